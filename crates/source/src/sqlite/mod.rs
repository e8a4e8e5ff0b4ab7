//! Reads the tables of an SQLite file, all in one transaction. None of its rows is changed.

mod database;
mod math;
mod open;
mod process;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use self::process::{READER_FLAG, serve};

use certes_base::Diagnostic;

use self::database::{Database, Failure, ReadRequest, Reply};
use self::process::Process;
use crate::disk::shown;
use crate::driver::{DataSource, Driver, Storage};
use crate::header::{ColumnSpec, Field, Header};
use crate::kind::CellKind;
use crate::report::Report;
use crate::scan::{Places, Scan};

/// A file of any name may be a database, which only its contents show.
pub const DRIVER: Driver = Driver {
    storage: Storage::DatabaseFile,
    accepts: |_| true,
    open: |path, options, _| Ok(Box::new(Sqlite::open(path, &options.sqlite_reader, options.deadline)?)),
};

/// How long a writer may keep the file locked, unless the deadline comes first.
const LONGEST_WAIT: Duration = Duration::from_secs(5);

enum Connection {
    Direct(Box<Database>),
    ThroughProcess(Process),
}

struct Sqlite {
    path: PathBuf,
    deadline: Option<Instant>,
    reader: Connection,
}

fn diagnostic(failure: Failure, path: &Path, deadline: Option<Instant>) -> Diagnostic {
    let name = shown(path);
    let unreadable = |cause: &str| Diagnostic::error(format!("cannot read `{name}`: {cause}"));
    match failure {
        Failure::NoDatabase => Diagnostic::error(format!(
            "`{name}` is no `.csv` or `.tsv` file, and no SQLite database"
        ))
        .note("export its tables as CSV or Parquet; a text file with another name can be given as `--data - < FILE`"),
        Failure::Locked if deadline.is_some_and(|end| Instant::now() >= end) => {
            Diagnostic::timeout(format!("time ran out while waiting for a lock on `{name}`"))
        }
        Failure::Locked => unreadable("database is locked").note("run the command again when its writer is done"),
        Failure::Changed => unreadable("it changed while it was read")
            .note("run the command again, or as the file's owner, who can lock it"),
        Failure::Binary { .. } => unreadable("it holds binary data"),
        Failure::Other(cause) => unreadable(&cause),
    }
}

impl Sqlite {
    /// Opens the file in this process if `command` is empty, and otherwise in a process that the command starts.
    fn open(path: &Path, command: &[OsString], deadline: Option<Instant>) -> Result<Sqlite, Diagnostic> {
        let left = deadline.map(|end| end.saturating_duration_since(Instant::now()) + Duration::from_millis(1));
        let wait = left.unwrap_or(LONGEST_WAIT).min(LONGEST_WAIT);
        let reader = match command {
            [] => Database::open(path, wait).map(Box::new).map(Connection::Direct),
            _ => Process::start(command, path, wait).map(Connection::ThroughProcess),
        };
        let reader = reader.map_err(|failure| diagnostic(failure, path, deadline))?;
        Ok(Sqlite { path: path.to_owned(), deadline, reader })
    }

    fn ask(&mut self, request: &ReadRequest) -> Result<Reply, Failure> {
        match &mut self.reader {
            Connection::Direct(database) => database.answer(request),
            Connection::ThroughProcess(process) => process.answer(request),
        }
    }

    /// Returns the error for anything but the reply that was asked for.
    fn unexpected(&self, reply: Result<Reply, Failure>) -> Diagnostic {
        let failure = reply.err().unwrap_or_else(|| Failure::Other("its reader gave another reply".to_owned()));
        diagnostic(failure, &self.path, self.deadline)
    }
}

/// A connection that holds no lock, and tells whether another has committed since it was opened.
pub struct DataVersion(Sqlite, i64);

impl DataVersion {
    pub fn open(path: &Path, command: &[OsString]) -> Result<DataVersion, Diagnostic> {
        let mut database = Sqlite::open(path, command, None)?;
        match database.ask(&ReadRequest::Version) {
            Ok(Reply::Version(version)) => Ok(DataVersion(database, version)),
            other => Err(database.unexpected(other)),
        }
    }

    /// A failure counts as a change, so that a new reading reports it.
    pub fn has_changed(&mut self) -> bool {
        !matches!(self.0.ask(&ReadRequest::Version), Ok(Reply::Version(version)) if version == self.1)
    }
}

impl DataSource for Sqlite {
    fn tables(&mut self) -> Result<Vec<String>, Diagnostic> {
        match self.ask(&ReadRequest::Tables) {
            Ok(Reply::Tables(names)) => Ok(names),
            other => Err(self.unexpected(other)),
        }
    }

    fn header(&mut self, table: &str, report: &mut Report) -> Result<Header, Diagnostic> {
        match self.ask(&ReadRequest::Columns(table.to_owned())) {
            Ok(Reply::Columns { names, has_rowid, declared }) => Ok(Header {
                declared,
                ..Header::of_database(&self.path.display().to_string(), table, names, has_rowid, report)
            }),
            other => Err(self.unexpected(other)),
        }
    }

    fn scan(&mut self, header: &Header, table: &str, specs: &[ColumnSpec], _: &mut Report) -> Result<Scan, Diagnostic> {
        let columns = specs.iter().map(|spec| (header.name(spec.field).to_owned(), spec.kind)).collect();
        let places = Places::Counted(header.span);
        let rows = match self.ask(&ReadRequest::Rows(table.to_owned(), columns)) {
            Ok(Reply::Rows(rows)) => rows,
            Err(Failure::Binary { row, column }) => {
                let name = header.name(specs[column].field);
                let error = Diagnostic::error(format!("column `{name}` of table `{table}` holds binary data"));
                return Err(places.mark(row, error, "only numbers and UTF-8 text can be read"));
            }
            other => return Err(self.unexpected(other)),
        };
        let rowid = specs.iter().position(|spec| spec.field == Field::Rowid);
        let misreading = |(spec, &has_other_text): (&ColumnSpec, &bool)| match spec.kind {
            CellKind::Numbers | CellKind::Truths => None,
            _ if rows.is_utf16 => Some("SQLite orders texts in UTF-16 by their bytes"),
            CellKind::Strings if has_other_text => Some("it holds floating-point numbers, and its type is a string"),
            _ => None,
        };
        let misreadings = specs.iter().zip(&rows.has_other_text).map(misreading).collect();
        let last_rowid = rowid.map_or(0, |position| rows.largest[position]);
        Ok(Scan { misreadings, ..Scan::of_database(rows.decoders, rows.len, last_rowid, places) })
    }
}
