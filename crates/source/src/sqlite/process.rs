//! Reads an SQLite file in a process of its own.
//!
//! POSIX locks belong to a process. If a program has the file open through a second copy of SQLite, as Python's
//! `sqlite3` is, each copy releases the locks of the other, and committed rows get lost.

use std::ffi::OsString;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::time::Duration;

use serde::Serialize;

use super::database::{Database, Failure, ReadRequest, Reply};

/// The first argument with which the `certes` command is such a process. The second is the file.
pub const READER_FLAG: &str = "--sqlite-reader";

pub struct Process {
    child: Child,
    replies: BufReader<ChildStdout>,
}

fn send(stream: impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut stream = BufWriter::with_capacity(1 << 16, stream);
    bincode::serialize_into(&mut stream, message).map_err(io::Error::other)?;
    stream.flush()
}

fn lost(cause: impl std::fmt::Display) -> Failure {
    Failure::Other(format!("the process that reads it has failed: {cause}"))
}

impl Process {
    /// Starts the process. `command` is a program, with its first arguments, that acts as the `certes` command.
    pub fn start(command: &[OsString], path: &Path, wait: Duration) -> Result<Process, Failure> {
        let (program, arguments) = command.split_first().ok_or_else(|| lost("no program was named"))?;
        let mut command = Command::new(program);
        command.args(arguments).arg(READER_FLAG).arg(path).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().map_err(lost)?;
        let replies = BufReader::with_capacity(1 << 16, child.stdout.take().ok_or_else(|| lost("it has no output"))?);
        let mut process = Process { child, replies };
        send(process.requests()?, &wait).map_err(lost).map(|()| process)
    }

    fn requests(&mut self) -> Result<&mut ChildStdin, Failure> {
        self.child.stdin.as_mut().ok_or_else(|| lost("it has no input"))
    }

    pub fn answer(&mut self, request: &ReadRequest) -> Result<Reply, Failure> {
        send(self.requests()?, &Some(request)).map_err(lost)?;
        bincode::deserialize_from(&mut self.replies).map_err(lost)?
    }
}

/// The process is told to end, since a fork of this one may keep the pipe open. It then closes the database.
impl Drop for Process {
    fn drop(&mut self) {
        _ = self.requests().map(|requests| send(requests, &None::<ReadRequest>));
        _ = self.child.wait();
    }
}

/// Answers the requests on standard input until they end.
pub fn serve(path: &Path) -> io::Result<()> {
    let mut input = io::stdin().lock();
    let wait: Duration = bincode::deserialize_from(&mut input).map_err(io::Error::other)?;
    let database = Database::open(path, wait);
    while let Ok(Some(request)) = bincode::deserialize_from(&mut input) {
        match &database {
            Ok(database) => send(io::stdout().lock(), &database.answer(&request))?,
            Err(failure) => send(io::stdout().lock(), &Err::<Reply, _>(failure))?,
        }
    }
    Ok(())
}
