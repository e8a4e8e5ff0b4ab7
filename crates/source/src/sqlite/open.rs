//! Opens an SQLite file so that nothing is left beside it, and nobody's lock is lost.
//!
//! Only SQLite touches the file. Closing any descriptor of a file drops all POSIX locks that the process has on it
//! (sqlite.org/howtocorrupt.html, 2.2), and SQLite guards against that only for its own descriptors.
//!
//! Reading a database in WAL mode makes the files `-wal` and `-shm`, which a read-only connection cannot remove
//! (sqlite.org/wal.html, 5). If they belong to another user, the owner can no longer write.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};

/// The time of a change is stored no finer than this.
const CLOCK_TICK: Duration = Duration::from_millis(20);

/// The sizes and the times of change of a database and of its `-wal` file.
#[derive(PartialEq, Eq)]
pub struct Stamp([Option<(u64, SystemTime)>; 2]);

pub struct Opened {
    pub connection: Connection,
    /// For a connection that takes no locks, the state of the files. What it reads is valid only in that state.
    pub unlocked: Option<Stamp>,
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl Stamp {
    pub fn of(path: &Path) -> Stamp {
        let stamp = |path: PathBuf| path.metadata().and_then(|file| Ok((file.len(), file.modified()?))).ok();
        // A reader makes an empty `-wal` file, which changes nothing.
        Stamp(["", "-wal"].map(|suffix| stamp(beside(path, suffix)).filter(|(length, _)| *length > 0)))
    }
}

fn connect(path: &Path, parameters: &str, access: OpenFlags) -> rusqlite::Result<Connection> {
    let name = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    let flags = access | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    Connection::open_with_flags(format!("file:{name}?{parameters}"), flags)
}

/// Tells the mode without making any file: without locks, SQLite refuses a database in WAL mode.
fn is_in_wal_mode(path: &Path) -> rusqlite::Result<bool> {
    let probe = connect(path, "nolock=1", OpenFlags::SQLITE_OPEN_READ_ONLY)?.execute_batch("PRAGMA schema_version");
    Ok(probe.is_err_and(|error| error.sqlite_error_code() == Some(ErrorCode::CannotOpen)))
}

/// Returns whether the files that this process would make beside the database are its owner's, and can be removed.
#[cfg(unix)]
fn is_owner(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    use rustix::fs::{Access, access};
    let user = rustix::process::geteuid();
    // For root, SQLite gives them the owner of the database.
    (user.is_root() || path.metadata().is_ok_and(|file| file.uid() == user.as_raw()))
        && path.ancestors().take(2).all(|path| access(path, Access::WRITE_OK).is_ok())
}

#[cfg(not(unix))]
fn is_owner(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| !file.permissions().readonly())
}

/// Opens the database at a canonical path.
pub fn open(path: &Path) -> rusqlite::Result<Opened> {
    let [has_log, has_index] = ["-wal", "-shm"].map(|suffix| beside(path, suffix).exists());
    let locked = |connection| Ok(Opened { connection, unlocked: None });
    if (has_log && has_index) || !is_in_wal_mode(path)? {
        return locked(connect(path, "", OpenFlags::SQLITE_OPEN_READ_ONLY)?);
    } else if !has_log && is_owner(path) {
        // The last connection that may write removes both files as it closes.
        let connection = connect(path, "", OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        connection.pragma_update(None, "query_only", true)?;
        return locked(connection);
    }
    // No connection shares the database now. One that comes later shows in the stamp, once the clock has moved on.
    let stamp = Stamp::of(path);
    std::thread::sleep(CLOCK_TICK);
    let lockless = if cfg!(unix) { "vfs=unix-none" } else { "vfs=win32-none" };
    let connection = connect(path, if has_log { lockless } else { "immutable=1" }, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    // In this mode the index of the log is kept in memory.
    connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
    Ok(Opened { connection, unlocked: Some(stamp) })
}
