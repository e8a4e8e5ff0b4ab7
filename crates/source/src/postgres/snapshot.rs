//! Begins the transaction in which all tables are read.
//!
//! After `TRUNCATE` or a rewriting `ALTER TABLE`, an older snapshot sees a table as empty (PostgreSQL manual,
//! "Concurrency Control", "Caveats"). So the tables are locked before the snapshot is taken. `LOCK` needs a grant on
//! the whole table and refuses some kinds of relation, so the snapshot is also compared with the live catalog.

use postgres::error::SqlState;
use postgres::{Client, Error};

use crate::dialect::quoted;

const BEGIN: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY;
    SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 1; SET LOCAL synchronize_seqscans = off";

/// Finds replaced tables: `pg_class` is read in the snapshot, and the functions read the present catalog.
const REPLACED: &str = "SELECT l.relation::regclass::text
    FROM pg_catalog.pg_locks l LEFT JOIN pg_catalog.pg_class c ON c.oid = l.relation
    WHERE l.pid = pg_catalog.pg_backend_pid() AND l.locktype = 'relation'
    AND CASE WHEN c.oid IS NULL THEN pg_catalog.pg_get_indexdef(l.relation) IS NULL
        ELSE c.relkind IN ('r', 'm') AND c.relfilenode NOT IN (0, pg_catalog.pg_relation_filenode(c.oid)) END";

/// Begins a transaction that holds locks on the tables. `limits` gives the statements that bound a wait.
///
/// It waits for one lock at a time, and holds no other meanwhile, so that no writer is cancelled to end a deadlock.
pub fn begin(
    client: &mut Client,
    tables: &[&str],
    exported: Option<&str>,
    limits: impl Fn() -> String,
) -> Result<(), Error> {
    let mut tables = tables.to_vec();
    let import =
        exported.map(|name| format!("SET TRANSACTION SNAPSHOT '{}';", name.replace('\'', "''"))).unwrap_or_default();
    loop {
        client.batch_execute(&format!("{BEGIN}; {import} {}", limits()))?;
        match first_busy(client, &tables)? {
            Some(position) => tables.swap(0, position),
            None => {
                tables.iter().try_for_each(|table| client.batch_execute(&touch(table)))?;
                // An exported snapshot cannot be taken again, so the scan has to report a table that was replaced.
                if exported.is_some() || replaced(client)?.is_none() {
                    return Ok(());
                }
            }
        }
        client.batch_execute("ROLLBACK")?;
    }
}

/// Returns a statement that locks all that the table is made of, and reads no row.
fn touch(table: &str) -> String {
    format!("SELECT FROM {} LIMIT 0", quoted(table))
}

/// Locks the tables that `LOCK` takes. Returns the position of the first for which it would have to wait again.
fn first_busy(client: &mut Client, tables: &[&str]) -> Result<Option<usize>, Error> {
    for (position, table) in tables.iter().enumerate() {
        let wait = if position == 0 { "" } else { "NOWAIT" };
        let lock = format!("SAVEPOINT locking; LOCK {} IN ACCESS SHARE MODE {wait}; RELEASE locking", quoted(table));
        let Err(error) = client.batch_execute(&lock) else { continue };
        match error.code() {
            Some(&SqlState::LOCK_NOT_AVAILABLE) if position > 0 => return Ok(Some(position)),
            Some(&SqlState::INSUFFICIENT_PRIVILEGE | &SqlState::WRONG_OBJECT_TYPE) => {
                client.batch_execute("ROLLBACK TO locking")?;
            }
            _ => return Err(error),
        }
    }
    Ok(None)
}

/// Returns a table that the transaction has used, and that has been replaced since its snapshot was taken.
pub fn replaced(client: &mut Client) -> Result<Option<String>, Error> {
    client.query(REPLACED, &[])?.first().map(|row| row.try_get(0)).transpose()
}

/// Returns whether row-level security applies to a table that the user may read, or to one behind this view.
pub fn is_filtered(client: &mut Client, table: &str) -> Result<bool, Error> {
    let probe = client.batch_execute(&format!("SAVEPOINT probing; SET LOCAL row_security = off; {}", touch(table)));
    client.batch_execute("ROLLBACK TO probing")?;
    match probe {
        Err(error) if error.code() == Some(&SqlState::INSUFFICIENT_PRIVILEGE) => Ok(true),
        probe => probe.map(|()| false),
    }
}
