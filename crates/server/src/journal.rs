//! The updates of each configuration, in SQLite. Once `append` has returned, no crash loses that update.
//!
//! An update is kept as the request that made it, so the format of requests is part of the journal's. From time to
//! time a snapshot replaces the updates of a configuration, in one transaction. SQLite uses their pages again.
//!
//! Format 1 has no snapshots. Such a journal becomes one of format 2 in the transaction of its first.
//!
//! An update means something only on the tables that it was made on, so their fingerprints are kept too. A journal of
//! the first release lacks that table, and gains it when it is opened.

use std::fmt::Display;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use certes_api::{Error, KnowledgeBase};
use certes_base::Diagnostic;
use certes_data::Fingerprint;

use crate::error::WarningSink;

/// The bytes `Cert`, in the file's header.
const APPLICATION_ID: i64 = 0x4365_7274;
const FORMAT: i64 = 2;
const SCHEMA: &str =
    "CREATE TABLE updates (position INTEGER PRIMARY KEY, configuration TEXT NOT NULL, request TEXT NOT NULL);
    CREATE INDEX by_configuration ON updates (configuration);";
const SNAPSHOTS: &str = "CREATE TABLE IF NOT EXISTS snapshots (configuration TEXT PRIMARY KEY, change TEXT NOT NULL)";
const FINGERPRINTS: &str = "CREATE TABLE IF NOT EXISTS fingerprints (tables TEXT NOT NULL)";
/// A journal in memory has at most this many pages of 4 kB.
const MOST_PAGES: i64 = 1 << 16;

pub struct Journal {
    connection: Mutex<Connection>,
    name: String,
    /// The fingerprints of the tables, if they are not yet those that the file has.
    unrecorded: Option<Vec<Fingerprint>>,
}

/// What to do with a journal whose updates were made on other tables than those of the knowledge base.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnChangedTables {
    Refuse,
    Replay,
}

impl Journal {
    /// Opens the journal of a knowledge base. Creates the file if there is none, and keeps other processes out of it.
    pub fn open(
        path: &Path,
        base: &KnowledgeBase,
        on_change: OnChangedTables,
        warn: &WarningSink,
    ) -> Result<Journal, Error> {
        let mut journal = Journal::open_file(path)?;
        let name = &journal.name;
        let (has_updates, recorded) = journal.contents().map_err(|error| cannot("read", name, cause(&error)))?;
        let recorded = recorded.map(|json| serde_json::from_str::<Vec<Fingerprint>>(&json)).transpose();
        let recorded = recorded.map_err(|error| cannot("read", name, error))?;
        let present = base.fingerprints();
        match &recorded {
            _ if !has_updates || present.is_empty() || on_change == OnChangedTables::Replay => {}
            None => warn(
                Diagnostic::warning(format!("{name} does not say what the tables held when it was written"))
                    .note("its updates are replayed on the tables as they are now, and a later change will be noticed"),
            ),
            Some(recorded) => refuse_changes(name, &present, recorded)?,
        }
        // A table that this run does not read keeps its fingerprint.
        let is_unread = |old: &&Fingerprint| present.iter().all(|new| new.table != old.table);
        let all = Vec::from_iter(present.iter().chain(recorded.iter().flatten().filter(is_unread)).cloned());
        journal.unrecorded = Some(all).filter(|all| Some(all) != recorded.as_ref());
        Ok(journal)
    }

    fn open_file(path: &Path) -> Result<Journal, Error> {
        let name = format!("the journal `{}`", path.display());
        // SQLite gives some relative names, such as `:memory:`, a meaning of their own.
        let path = std::path::absolute(path).map_err(|error| cannot("open", &name, error))?;
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
        let unopenable = |error| cannot("open", &name, cause(&error));
        let connection = Connection::open_with_flags(path, flags).map_err(unopenable)?;
        match lock_and_initialise(&connection).map_err(unopenable)? {
            (APPLICATION_ID, 1..=FORMAT) => Ok(Journal { connection: Mutex::new(connection), name, unrecorded: None }),
            (APPLICATION_ID, format) => Err(cannot(
                "open",
                &name,
                format!("it has format {format}, and this Certes reads up to format {FORMAT}"),
            )),
            _ => Err(cannot("open", &name, "it is a database of some other kind, and was left as it is")),
        }
    }

    /// Returns an empty journal that is lost when it is dropped.
    pub fn in_memory() -> Result<Journal, Error> {
        let connection = Connection::open_in_memory().and_then(|connection| {
            connection.pragma_update(None, "max_page_count", MOST_PAGES)?;
            connection.execute_batch(SCHEMA).map(|()| connection)
        });
        let connection = connection.map_err(|error| Diagnostic::error(error.to_string()))?;
        Ok(Journal { connection: Mutex::new(connection), name: "the journal in memory".to_owned(), unrecorded: None })
    }

    /// Returns what messages call this journal.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns whether the journal has any update, and its fingerprints as JSON.
    fn contents(&self) -> rusqlite::Result<(bool, Option<String>)> {
        let connection = self.connection();
        let has_rows = |table: &str| {
            let select = format!("SELECT EXISTS (SELECT 1 FROM {table})");
            Ok::<_, rusqlite::Error>(
                connection.table_exists(None, table)? && connection.query_row(&select, [], |row| row.get(0))?,
            )
        };
        let has_updates = has_rows("updates")? || has_rows("snapshots")?;
        if !connection.table_exists(None, "fingerprints")? {
            return Ok((has_updates, None));
        }
        Ok((has_updates, connection.query_row("SELECT max(tables) FROM fingerprints", [], |row| row.get(0))?))
    }

    /// Notes that the updates belong to the tables as they were when the journal was opened.
    pub fn record_tables(&self) -> Result<(), Error> {
        let Some(fingerprints) = &self.unrecorded else { return Ok(()) };
        let json = serde_json::to_string(fingerprints).expect("every key is a string");
        let mut connection = self.connection();
        let recorded = connection.transaction().and_then(|transaction| {
            transaction.execute_batch(&format!("{FINGERPRINTS}; DELETE FROM fingerprints"))?;
            transaction.execute("INSERT INTO fingerprints VALUES (?)", [json])?;
            transaction.commit()
        });
        recorded.map_err(|error| cannot("write", &self.name, cause(&error)))
    }

    pub fn append(&self, configuration: &str, request: &str) -> Result<(), Error> {
        let insert = "INSERT INTO updates (configuration, request) VALUES (?, ?)";
        self.connection().execute(insert, [configuration, request]).map(drop).map_err(|error| {
            let message = format!("nothing was changed, because {} cannot be written: {}", self.name, cause(&error));
            Diagnostic::error(message).into()
        })
    }

    /// Replaces the snapshot and the updates of a configuration by a new snapshot, as a whole or not at all.
    pub fn replace(&self, configuration: &str, snapshot: &str) -> Result<(), Error> {
        let mut connection = self.connection();
        let replaced = connection.transaction().and_then(|transaction| {
            transaction.execute_batch(&format!("{SNAPSHOTS}; PRAGMA user_version = {FORMAT}"))?;
            transaction.execute("DELETE FROM updates WHERE configuration = ?", [configuration])?;
            transaction.execute("INSERT OR REPLACE INTO snapshots VALUES (?, ?)", [configuration, snapshot])?;
            transaction.commit()
        });
        replaced.map_err(|error| cannot("write", &self.name, cause(&error)))
    }

    /// Returns the snapshot of a configuration, if it has one.
    pub fn snapshot(&self, configuration: &str) -> Result<Option<String>, Error> {
        let connection = self.connection();
        let select = "SELECT max(change) FROM snapshots WHERE configuration = ?";
        let snapshot = connection.table_exists(None, "snapshots").and_then(|exists| match exists {
            true => connection.query_row(select, [configuration], |row| row.get(0)),
            false => Ok(None),
        });
        snapshot.map_err(|error| cannot("read", &self.name, cause(&error)))
    }

    /// Returns the requests that have updated a configuration since its snapshot, oldest first.
    pub fn updates(&self, configuration: &str) -> Result<Vec<String>, Error> {
        let connection = self.connection();
        let select = connection.prepare("SELECT request FROM updates WHERE configuration = ? ORDER BY position");
        let rows = select.and_then(|mut select| select.query_map([configuration], |row| row.get(0))?.collect());
        rows.map_err(|error| cannot("read", &self.name, cause(&error)))
    }

    /// Returns whether a configuration has any update or a snapshot.
    pub fn contains(&self, configuration: &str) -> Result<bool, Error> {
        let select = "SELECT EXISTS (SELECT 1 FROM updates WHERE configuration = ?)";
        let exists = self.connection().query_row(select, [configuration], |row| row.get(0));
        Ok(exists.map_err(|error| cannot("read", &self.name, cause(&error)))?
            || self.snapshot(configuration)?.is_some())
    }

    fn connection(&self) -> MutexGuard<'_, Connection> {
        self.connection.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Fails if a table matches none of the fingerprints that are recorded under its name.
fn refuse_changes(name: &str, present: &[Fingerprint], recorded: &[Fingerprint]) -> Result<(), Diagnostic> {
    let difference = |new: &Fingerprint| {
        let namesakes = recorded.iter().filter(|old| old.table == new.table);
        namesakes.map(|old| new.difference(old)).collect::<Option<Vec<_>>>()?.into_iter().next()
    };
    let mut error = Diagnostic::error(format!("the tables have changed since {name} was written"));
    error.notes.extend(present.iter().filter_map(difference));
    if error.notes.is_empty() {
        return Ok(());
    }
    Err(error
        .note("if the tables now hold its updates, start a new journal: name another file with `--store`")
        .note("if its updates are still to be made, add `--replay-anyway`"))
}

/// Returns the file's application id and format. It writes only to a file that is empty or a journal that it can read.
fn lock_and_initialise(connection: &Connection) -> rusqlite::Result<(i64, i64)> {
    connection.busy_timeout(Duration::ZERO)?;
    connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
    let number = |pragma: &str| connection.pragma_query_value(None, pragma, |row| row.get::<_, i64>(0));
    let header = (number("application_id")?, number("user_version")?);
    let is_empty = header == (0, 0) && number("schema_version")? == 0;
    if !is_empty && !matches!(header, (APPLICATION_ID, 1..=FORMAT)) {
        return Ok(header);
    }
    connection.pragma_update(None, "journal_mode", "WAL")?;
    connection.pragma_update(None, "synchronous", "FULL")?;
    let setup =
        format!("{SCHEMA} {SNAPSHOTS}; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT};");
    connection.execute_batch(&format!("BEGIN EXCLUSIVE; {} COMMIT;", if is_empty { &setup } else { "" }))?;
    Ok((APPLICATION_ID, FORMAT))
}

fn cannot(action: &str, journal: &str, cause: impl Display) -> Error {
    Diagnostic::error(format!("cannot {action} {journal}: {cause}")).into()
}

/// Says what an error of SQLite means for the user.
fn cause(error: &rusqlite::Error) -> String {
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy) => "another process is using it".to_owned(),
        Some(ErrorCode::SystemIoFailure) => format!("{error}; the disk may be full"),
        _ => error.to_string(),
    }
}
