//! The updates of each configuration, in SQLite. Once `append` has returned, no crash loses that update.
//!
//! An update is kept as the request that made it, so the format of requests is part of the journal's.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::Failure;

/// `Cert`, in the file's header.
const APPLICATION: i64 = 0x4365_7274;
const VERSION: i64 = 1;
const SCHEMA: &str =
    "CREATE TABLE updates (position INTEGER PRIMARY KEY, configuration TEXT NOT NULL, request TEXT NOT NULL);
    CREATE INDEX by_configuration ON updates (configuration);";
/// A journal in memory has at most this many pages of 4 kB.
#[cfg(feature = "serve")]
const MOST_PAGES: i64 = 1 << 16;

pub struct Journal {
    connection: Mutex<Connection>,
    /// For messages.
    pub name: String,
}

impl Journal {
    /// Creates the file if there is none, and keeps other processes out of it.
    pub fn open(path: &Path) -> Result<Journal, Failure> {
        let name = format!("the journal `{}`", path.display());
        let fail = |cause: String| Failure::Input(format!("error: cannot open {name}: {cause}"));
        // SQLite gives some relative names, such as `:memory:`, a meaning of their own.
        let path = std::path::absolute(path).map_err(|error| fail(error.to_string()))?;
        let connection =
            Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE);
        let connection = connection.map_err(|error| fail(cause(&error)))?;
        match claim(&connection).map_err(|error| fail(cause(&error)))? {
            (APPLICATION, VERSION) => Ok(Journal { connection: Mutex::new(connection), name }),
            (APPLICATION, version) => {
                Err(fail(format!("it has format {version}, and this Certes reads format {VERSION}")))
            }
            _ => Err(fail("it is a database of some other kind, and was left as it is".to_owned())),
        }
    }

    /// One that ends with the process.
    #[cfg(feature = "serve")]
    pub fn in_memory() -> Result<Journal, Failure> {
        let connection = Connection::open_in_memory().and_then(|connection| {
            connection.pragma_update(None, "max_page_count", MOST_PAGES)?;
            connection.execute_batch(SCHEMA).map(|()| connection)
        });
        let (connection, name) =
            (connection.map_err(|error| Failure::Input(format!("error: {error}")))?, "the journal in memory");
        Ok(Journal { connection: Mutex::new(connection), name: name.to_owned() })
    }

    pub fn append(&self, configuration: &str, request: &str) -> Result<(), Failure> {
        let connection = self.connection();
        let insert = connection.prepare("INSERT INTO updates (configuration, request) VALUES (?, ?)");
        let refusal =
            |error| format!("error: nothing was changed, because {} cannot be written: {}", self.name, cause(&error));
        insert
            .and_then(|mut insert| insert.execute([configuration, request]))
            .map(drop)
            .map_err(|error| Failure::Input(refusal(error)))
    }

    /// The first `most`, or all.
    pub fn updates(&self, configuration: &str, most: Option<u32>) -> Result<Vec<String>, Failure> {
        let connection = self.connection();
        let select =
            connection.prepare("SELECT request FROM updates WHERE configuration = ? ORDER BY position LIMIT ?");
        let rows = select.and_then(|mut select| {
            select.query_map((configuration, most.map_or(-1, i64::from)), |row| row.get(0))?.collect()
        });
        rows.map_err(|error| Failure::Input(format!("error: cannot read {}: {}", self.name, cause(&error))))
    }

    fn connection(&self) -> MutexGuard<'_, Connection> {
        self.connection.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Returns the file's application and version. It writes only to one that is empty or a journal of this version.
fn claim(connection: &Connection) -> rusqlite::Result<(i64, i64)> {
    connection.busy_timeout(Duration::ZERO)?;
    connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
    let number = |pragma: &str| connection.pragma_query_value(None, pragma, |row| row.get::<_, i64>(0));
    let header = (number("application_id")?, number("user_version")?);
    let is_empty = header == (0, 0) && number("schema_version")? == 0;
    if !is_empty && header != (APPLICATION, VERSION) {
        return Ok(header);
    }
    connection.pragma_update(None, "journal_mode", "WAL")?;
    connection.pragma_update(None, "synchronous", "FULL")?;
    let setup = format!("{SCHEMA} PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {VERSION};");
    connection.execute_batch(&format!("BEGIN EXCLUSIVE; {} COMMIT;", if is_empty { &setup } else { "" }))?;
    Ok((APPLICATION, VERSION))
}

fn cause(error: &rusqlite::Error) -> String {
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy) => "another process is using it".to_owned(),
        Some(ErrorCode::SystemIoFailure) => format!("{error}; the disk may be full"),
        _ => error.to_string(),
    }
}
