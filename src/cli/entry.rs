//! Runs a command from its arguments to its exit code. A failure becomes text here.

use std::ffi::OsString;
use std::io::{self, Write};

use certes_base::Diagnostic;
use certes_server::json::{self, Unfinished};

use super::commands::{Cli, Command};
use super::exit::{Exit, Failure};
use super::monitor::Monitor;
use super::output::{Buffering, Output};
use super::report::VIOLATIONS_HINT;
use super::watchdog::{self, Watchdog};
use super::{memory, terminal};

/// Runs the `certes` command on this process's standard streams, and returns its exit code. The first argument is the
/// program's name. It installs handlers for signals, so it should be all that the process does.
pub fn command(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    run(&Vec::from_iter(arguments.into_iter().map(Into::into))) as u8
}

fn run(arguments: &[OsString]) -> Exit {
    if let [_, flag, path] = arguments
        && flag == certes_data::READER_FLAG
    {
        return certes_data::serve_sqlite(path.as_ref()).map_or(Exit::Error, |()| Exit::Ok);
    }
    // A write beyond the limit on the size of files then fails as on a full disk, and does not end the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(
        signal_hook::consts::SIGXFSZ,
        std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false)),
    );
    match Cli::read(arguments) {
        Ok(command) => {
            let mut out = Output::new(buffering(&command), command.unfinished_reply());
            let result = run_within_limits(&command, &mut out);
            result.unwrap_or_else(|failure| report(failure, command.wants_json(), &mut out))
        }
        Err(error) => {
            let wants_json = arguments.iter().any(|argument| argument == "--json");
            // For clap, a request for help is an error too, but one that goes to standard output.
            let result = match error.use_stderr() {
                true => Err(Failure::Usage(error)),
                false => error.print().map(|()| Exit::Ok).map_err(Failure::Output),
            };
            let mut out = Output::new(Buffering::Bytes, Unfinished::Bare);
            result.unwrap_or_else(|failure| report(failure, wants_json, &mut out))
        }
    }
}

fn buffering(command: &Command) -> Buffering {
    match (command.has_one_answer(), command.wants_json()) {
        (true, false) => Buffering::Lines,
        (true, true) if command.timeout().is_some() => Buffering::UntilFlush,
        _ => Buffering::Bytes,
    }
}

/// Runs the command and flushes its answer, while `--timeout` and `--memory` are enforced.
fn run_within_limits(command: &Command, out: &mut Output) -> Result<Exit, Failure> {
    let _watchdog = command.has_one_answer().then(|| Watchdog::start(command.timeout(), command.wants_json()));
    let monitor = Monitor::install(command.memory().is_some());
    if let Some(limit) = command.memory() {
        memory::watch(limit, command.wants_json(), monitor.clone());
    }
    terminal::show_progress(command.is_batch(), monitor);
    let result = command.run(out);
    terminal::end_progress();
    let exit = result?;
    out.flush()?;
    if matches!(exit, Exit::Inconsistent) && command.may_have_violations() {
        terminal::print(VIOLATIONS_HINT);
    }
    Ok(exit)
}

fn report(failure: Failure, wants_json: bool, out: &mut Output) -> Exit {
    let (text, message) = match failure {
        // The reader has seen all that it wants, as `head` does.
        Failure::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => return Exit::Ok,
        Failure::Output(error) => {
            terminal::print(certes::Error::from(Diagnostic::error(format!("cannot write the answer: {error}"))));
            return Exit::Error;
        }
        Failure::Error(error) if error.is_timeout() => {
            watchdog::report_unknown(&error, wants_json);
            return Exit::Unknown;
        }
        Failure::Error(error) => (error.to_string(), error.message()),
        Failure::Usage(error) => {
            // clap offers its error only as text.
            let text = error.to_string().trim_end().to_owned();
            (text.clone(), text.strip_prefix("error: ").unwrap_or(&text).to_owned())
        }
    };
    terminal::print(&text);
    if wants_json {
        _ = json::write_error(out, None, &message);
    }
    _ = out.flush();
    Exit::Error
}
