//! Follows a server by logical decoding, from the snapshot of a temporary slot.
//!
//! Whatever the log does not tell row by row makes the reading outdated, and a new one starts from a new slot. The log
//! has no changes to the schema, so those are found in the catalog.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossbeam::channel::Sender;
use hashbrown::HashMap;
use itertools::Itertools;
use postgres::Client;

use certes_base::Diagnostic;

use super::connect::connect_with_route;
use super::decoding::{Line, Tuple, parse};
use super::replication::Replication;
use super::server::cause;
use crate::dialect::quoted;
use crate::disk::shown;
use crate::event::{Cell, Event, RowChange};
use crate::frame::Frame;

/// How often the catalog is looked at, and the server is asked for a sign of life.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
/// To read the tables again is faster than to make more changes than this.
const MOST_CHANGES: usize = 200_000;

/// Gives each table a text that changes with its columns, its constraints and its partitions, but not with its rows.
const SIGNATURES: &str = "SELECT relname::text, concat(c.oid, relreplident, relpersistence, relrowsecurity,
    ARRAY(SELECT concat(a.xmin, ARRAY(SELECT enumlabel FROM pg_catalog.pg_enum WHERE enumtypid = atttypid ORDER BY oid))
        FROM pg_catalog.pg_attribute a WHERE attrelid = c.oid AND attnum > 0 ORDER BY attnum),
    ARRAY(SELECT concat(oid, convalidated) FROM pg_catalog.pg_constraint WHERE conrelid = c.oid ORDER BY oid),
    ARRAY(SELECT concat(indexrelid, indisvalid) FROM pg_catalog.pg_index WHERE indrelid = c.oid AND indisunique ORDER BY 1),
    ARRAY(SELECT relid FROM pg_catalog.pg_partition_tree(c.oid) ORDER BY 1), relhassubclass)
    FROM pg_catalog.pg_class c WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND pg_catalog.pg_table_is_visible(c.oid)
    AND relnamespace <> 'pg_catalog'::regnamespace AND ($1::text[] IS NULL OR relname = ANY($1))";

/// Gives each relation that holds rows of a table: its name in the log, whether it is logged, whether the log has just
/// the rows that a scan gives, whether the whole row is its replica identity, and otherwise the columns that are.
const PARTS: &str = "SELECT quote_ident(nspname) || '.' || quote_ident(relname), relpersistence = 'p',
    relkind = 'r' AND NOT relhassubclass AND NOT pg_catalog.row_security_active($1::text::regclass), relreplident = 'f',
    ARRAY(SELECT attname::text FROM pg_catalog.pg_index JOIN pg_catalog.pg_attribute ON attrelid = indrelid
        WHERE indrelid = c.oid AND attnum = ANY((indkey::int2[])[0:indnkeyatts - 1]) AND indimmediate
        AND CASE relreplident WHEN 'd' THEN indisprimary WHEN 'i' THEN indisreplident END ORDER BY attnum)
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE relkind <> 'p'
    AND (c.oid = $1::text::regclass OR c.oid IN (SELECT relid FROM pg_catalog.pg_partition_tree($1::text::regclass)))";

/// A slot whose changes have not been asked for yet.
pub struct Slot {
    /// The URL without its credentials.
    name: String,
    slot: String,
    pub snapshot: String,
    replication: Replication,
    client: Client,
    signatures: HashMap<String, String>,
}

/// A table, or one of its partitions.
struct Part {
    table: String,
    is_whole_table: bool,
    /// The number of all its columns, and the names of those that have been read.
    width: usize,
    read: Vec<String>,
    /// The columns by which the log says which row is meant. There are none if it does not.
    identity: Vec<String>,
}

struct Decoder {
    parts: HashMap<String, Part>,
    /// Whether some table is computed from others, so that any transaction may change it.
    has_views: bool,
    changes: Vec<RowChange>,
    has_rows: bool,
    is_outdated: bool,
}

fn signatures(client: &mut Client, tables: Option<&[String]>) -> Result<HashMap<String, String>, postgres::Error> {
    client.query(SIGNATURES, &[&tables])?.iter().map(|row| Ok((row.try_get(0)?, row.try_get(1)?))).collect()
}

/// Returns the error for a server that cannot be followed, with the setting or the grant that is lacking.
fn refusal(name: &str, cause: &str) -> Diagnostic {
    let advice = [
        ("wal_level", "run `ALTER SYSTEM SET wal_level = logical`, and restart the server"),
        ("max_wal_senders", "raise `max_wal_senders`, and restart the server"),
        ("replication slots", "raise `max_replication_slots`, and restart the server"),
        ("test_decoding", "install the server's additional modules, which have `test_decoding`"),
        ("replication role", "run `ALTER ROLE … REPLICATION` for this user"),
        ("permission denied to start", "run `ALTER ROLE … REPLICATION` for this user"),
    ];
    let error = Diagnostic::error(format!("cannot follow `{name}`: {cause}"));
    advice
        .into_iter()
        .find(|advice| cause.contains(advice.0))
        .into_iter()
        .fold(error, |error, advice| error.note(advice.1))
}

impl Slot {
    pub fn create(url: &str, gives_up: &dyn Fn() -> bool) -> Result<Slot, Diagnostic> {
        let name = shown(url.as_ref());
        let (mut client, route) = connect_with_route(url, &name, None, &mut Vec::new())?;
        let failure = |error: postgres::Error| refusal(&name, &cause(&error));
        let signatures = signatures(&mut client, None).map_err(failure)?;
        let row = client
            .query_one("SELECT pg_catalog.pg_backend_pid(), current_setting('wal_level')", &[])
            .map_err(failure)?;
        let (process, level): (i32, String) = (row.try_get(0).map_err(failure)?, row.try_get(1).map_err(failure)?);
        if level != "logical" {
            return Err(refusal(&name, &format!("its `wal_level` is `{level}`")));
        }
        let slot = format!("certes_{process}");
        let created = Replication::connect(&route).and_then(|mut own| Ok((own.create_slot(&slot, gives_up)?, own)));
        let (snapshot, replication) = created.map_err(|error| refusal(&name, &error.to_string()))?;
        Ok(Slot { name, slot, snapshot, replication, client, signatures })
    }

    /// Starts a thread that sends the changes to those of some tables that were read from this server, until they are
    /// outdated or it `is_over`.
    pub fn listen(
        mut self,
        frames: &[&Frame],
        events: Sender<Event>,
        is_over: Arc<AtomicBool>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let frames = Vec::from_iter(frames.iter().filter(|frame| frame.place == self.name));
        let mut decoder = Decoder {
            parts: HashMap::new(),
            has_views: false,
            changes: Vec::new(),
            has_rows: false,
            is_outdated: false,
        };
        for frame in &frames {
            decoder.add(frame, &mut self.client, warnings).map_err(|cause| refusal(&self.name, &cause))?;
        }
        let tables = Vec::from_iter(frames.iter().map(|frame| frame.name.clone()));
        self.signatures.retain(|table, _| tables.contains(table));
        let name = self.name.clone();
        let thread = move || {
            let cause = self.stream(decoder, &tables, &events, &is_over).err();
            let warning = |cause| Diagnostic::warning(format!("the connection to `{}` is lost: {cause}", self.name));
            _ = events.send(Event::Outdated(cause.map(warning)));
        };
        std::thread::Builder::new()
            .name("replication".to_owned())
            .spawn(thread)
            .map(drop)
            .map_err(|error| refusal(&name, &error.to_string()))
    }

    fn stream(
        &mut self,
        mut decoder: Decoder,
        tables: &[String],
        events: &Sender<Event>,
        is_over: &AtomicBool,
    ) -> Result<(), String> {
        let lost = |error: std::io::Error| error.to_string();
        self.replication.start(&self.slot).map_err(lost)?;
        let (mut heard, mut checked) = (Instant::now(), Instant::now());
        while !is_over.load(Ordering::Relaxed) {
            let line = self.replication.line().map_err(lost)?;
            heard = if line.is_some() { Instant::now() } else { heard };
            let line = String::from_utf8_lossy(line.as_deref().unwrap_or_default());
            let is_commit = line.starts_with("COMMIT");
            line.strip_prefix("table ").into_iter().for_each(|change| decoder.take(change));
            // A transaction that changes no row may have changed the schema.
            if is_commit && !std::mem::take(&mut decoder.has_rows) || checked.elapsed() > CHECK_INTERVAL {
                checked = Instant::now();
                self.replication.acknowledge(true).map_err(lost)?;
                if signatures(&mut self.client, Some(tables)).map_err(|error| cause(&error))? != self.signatures {
                    return Ok(());
                }
            }
            if is_commit && (decoder.is_outdated || decoder.has_views) {
                return Ok(());
            } else if is_commit && !decoder.changes.is_empty() {
                _ = events.send(Event::Transaction(std::mem::take(&mut decoder.changes)));
                heard = Instant::now();
            } else if heard.elapsed() > LONGEST_SILENCE {
                return Err("the server does not answer".to_owned());
            }
        }
        Ok(())
    }
}

impl Decoder {
    fn add(&mut self, frame: &Frame, client: &mut Client, warnings: &mut Vec<Diagnostic>) -> Result<(), String> {
        let (table, header) = (&frame.name, &frame.header);
        let read = frame.specs.iter().map(|spec| header.name(spec.field).to_owned());
        let read = Vec::from_iter(read.filter(|column| header.columns.contains(column)).unique());
        let rows = client.query(PARTS, &[&quoted(table)]).map_err(|error| cause(&error))?;
        for row in &rows {
            let fields = || Ok((row.try_get(0)?, row.try_get(1)?, row.try_get(2)?, row.try_get(3)?, row.try_get(4)?));
            let (name, is_logged, is_plain, is_full, mut identity): (String, bool, bool, bool, Vec<String>) =
                fields().map_err(|error: postgres::Error| cause(&error))?;
            if !is_logged {
                return Err(format!("table `{table}` is not logged; run `ALTER TABLE {name} SET LOGGED`"));
            } else if is_full {
                identity.clone_from(&read);
            }
            // The same part may be read under two names.
            self.has_views |= !is_plain || self.parts.contains_key(&name);
            let rereads = |when: &str| Diagnostic::warning(format!("all tables are read again after each {when}"));
            if !is_plain {
                warnings.push(
                    rereads("transaction")
                        .note(format!("the log does not have the rows of `{table}` as they are read")),
                );
            } else if identity.is_empty() && !is_full {
                let advice = format!("give it a primary key, or run `ALTER TABLE {name} REPLICA IDENTITY FULL`");
                warnings.push(rereads(&format!("update or delete in `{table}`")).note(advice));
            }
            let (width, read) = (header.columns.len(), read.clone());
            self.parts
                .insert(name, Part { table: table.clone(), is_whole_table: rows.len() == 1, width, read, identity });
        }
        Ok(())
    }

    fn take(&mut self, line: &str) {
        self.has_rows = true;
        if !self.is_outdated && (self.changes.len() >= MOST_CHANGES || self.record(line).is_none()) {
            (self.is_outdated, self.changes) = (true, Vec::new());
        }
    }

    /// Returns `None` if the line does not tell what has changed.
    fn record(&mut self, line: &str) -> Option<()> {
        let change = match parse(line)? {
            Line::Truncate(names) => {
                for part in names.iter().filter_map(|name| self.parts.get(*name)) {
                    self.changes.push(RowChange::Truncate(part.is_whole_table.then(|| part.table.clone())?));
                }
                return Some(());
            }
            Line::Insert(name, new) if let Some(part) = self.parts.get(name) => {
                RowChange::Insert(part.table.clone(), part.new_cells(new)?)
            }
            Line::Delete(name, old) if let Some(part) = self.parts.get(name) => {
                RowChange::Delete(part.table.clone(), part.old_cells(&old)?)
            }
            Line::Update(name, old, new) if let Some(part) = self.parts.get(name) => {
                let old = part.old_cells(old.as_ref().unwrap_or(&new))?;
                RowChange::Update(part.table.clone(), old, part.new_cells(new)?)
            }
            _ => return Some(()),
        };
        self.changes.push(change);
        Some(())
    }
}

impl Part {
    /// Returns the cells that are read, apart from those that have not changed.
    fn new_cells(&self, tuple: Tuple) -> Option<Vec<(String, Cell)>> {
        let is_whole =
            tuple.len() == self.width && self.read.iter().all(|column| tuple.iter().any(|cell| cell.0 == *column));
        let read = tuple.into_iter().filter(|cell| self.read.contains(&cell.0));
        is_whole.then(|| read.filter_map(|(column, cell)| Some((column, cell?))).collect())
    }

    fn old_cells(&self, tuple: &Tuple) -> Option<Vec<(String, Cell)>> {
        let cell = |column: &String| {
            let cell = tuple.iter().find(|cell| cell.0 == *column).map_or(Some(Cell::Null), |cell| cell.1.clone());
            Some((column.clone(), cell?)).filter(|_| self.read.contains(column))
        };
        self.identity
            .iter()
            .map(cell)
            .collect::<Option<Vec<_>>>()
            .filter(|cells| !cells.is_empty() && !tuple.is_empty())
    }
}
