//! The requests that are put to an SQLite file, and their replies. Both are plain data, so they can cross a pipe.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::ErrorCode;
use rusqlite::types::ValueRef;
use serde::{Deserialize, Serialize};

use certes_base::activity;

use super::math;
use super::open::{Opened, Stamp, open};
use crate::decoder::Decoder;
use crate::dialect::quoted;
use crate::header::{Declared, ForeignKey};
use crate::kind::CellKind;

#[derive(Serialize, Deserialize)]
pub enum ReadRequest {
    Tables,
    Columns(String),
    /// A table, and the columns to read.
    Rows(String, Vec<(String, CellKind)>),
    /// Ends the transaction, and asks for a number that differs once another connection has committed.
    Version,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Tables(Vec<String>),
    Columns { names: Vec<String>, has_rowid: bool, declared: Declared },
    Rows(Rows),
    Version(i64),
}

#[derive(Serialize, Deserialize)]
pub struct Rows {
    pub decoders: Vec<Decoder>,
    pub len: usize,
    /// The largest integer in each column, or zero.
    pub largest: Vec<i64>,
    /// For each column, whether it holds a floating-point number that SQLite casts to another text than is read.
    pub has_other_text: Vec<bool>,
    pub is_utf16: bool,
}

#[derive(Serialize, Deserialize)]
pub enum Failure {
    NoDatabase,
    Locked,
    /// The file was read without locks, and has changed meanwhile.
    Changed,
    Binary {
        row: usize,
        column: usize,
    },
    Other(String),
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Failure {
        match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => Failure::NoDatabase,
            Some(ErrorCode::DatabaseBusy) => Failure::Locked,
            _ => Failure::Other(error.to_string()),
        }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Failure {
        Failure::Other(error.to_string())
    }
}

/// One transaction on a file.
pub struct Database {
    path: PathBuf,
    opened: Opened,
}

impl Database {
    /// Begins the transaction. `wait` is how long a writer may keep the file locked.
    pub fn open(path: &Path, wait: Duration) -> Result<Database, Failure> {
        // SQLite takes an empty file for an empty database.
        if !path.metadata().is_ok_and(|file| file.is_file() && file.len() > 1) {
            return Err(Failure::NoDatabase);
        }
        let path = path.canonicalize()?;
        let opened = open(&path)?;
        opened.connection.busy_timeout(wait)?;
        math::install(&opened.connection)?;
        opened.connection.execute_batch("BEGIN")?;
        Ok(Database { path, opened })
    }

    pub fn answer(&self, request: &ReadRequest) -> Result<Reply, Failure> {
        let reply = match request {
            ReadRequest::Tables => self.tables(),
            ReadRequest::Columns(table) => self.columns(table),
            ReadRequest::Rows(table, columns) => self.rows(table, columns).map(Reply::Rows),
            ReadRequest::Version => self.version(),
        };
        let has_changed = self.opened.unlocked.as_ref().is_some_and(|stamp| *stamp != Stamp::of(&self.path));
        if has_changed { Err(Failure::Changed) } else { reply }
    }

    fn texts(&self, sql: &str, parameters: impl rusqlite::Params) -> rusqlite::Result<Vec<String>> {
        self.opened.connection.prepare(sql)?.query_map(parameters, |row| row.get(0))?.collect()
    }

    fn version(&self) -> Result<Reply, Failure> {
        let connection = &self.opened.connection;
        if !connection.is_autocommit() {
            connection.execute_batch("COMMIT")?;
        }
        Ok(Reply::Version(connection.query_row("PRAGMA data_version", [], |row| row.get(0))?))
    }

    fn tables(&self) -> Result<Reply, Failure> {
        let sql =
            "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY 1";
        Ok(Reply::Tables(self.texts(sql, [])?))
    }

    fn columns(&self, table: &str) -> Result<Reply, Failure> {
        let select = |columns| self.opened.connection.prepare(&format!("SELECT {columns} FROM {} AS t", quoted(table)));
        Ok(Reply::Columns {
            names: select("*")?.column_names().map(str::to_owned).collect(),
            has_rowid: select("t.rowid").is_ok(),
            declared: Declared {
                types: self.texts("SELECT type FROM pragma_table_xinfo(?) WHERE hidden <> 1", [table])?,
                definition: self
                    .texts("SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = ?", [table])?
                    .concat(),
                not_null: self.texts("SELECT name FROM pragma_table_info(?) WHERE \"notnull\"", [table])?,
                primary_key: self.texts("SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk", [table])?,
                unique: self.unique(table)?,
                foreign_keys: self.foreign_keys(table)?,
                ..Declared::default()
            },
        })
    }

    /// Returns the columns of each unique index that covers all rows and has no expression.
    fn unique(&self, table: &str) -> rusqlite::Result<Vec<Vec<String>>> {
        let sql = "SELECT name FROM pragma_index_list(?) AS i WHERE \"unique\" AND NOT partial AND origin <> 'pk'
            AND NOT EXISTS (SELECT 1 FROM pragma_index_info(i.name) WHERE cid < 0) ORDER BY seq DESC";
        let columns = |index: &String| self.texts("SELECT name FROM pragma_index_info(?) ORDER BY seqno", [index]);
        self.texts(sql, [table])?.iter().map(columns).collect()
    }

    /// SQLite checks a foreign key only in connections that ask for it, so none counts as enforced.
    fn foreign_keys(&self, table: &str) -> rusqlite::Result<Vec<ForeignKey>> {
        let sql = "SELECT seq, \"table\", \"from\", \"to\" FROM pragma_foreign_key_list(?) ORDER BY id DESC, seq";
        let (mut statement, mut keys) = (self.opened.connection.prepare(sql)?, Vec::new());
        let mut rows = statement.query([table])?;
        while let Some(row) = rows.next()? {
            let first = ForeignKey { columns: Vec::new(), table: row.get(1)?, targets: Vec::new(), is_enforced: false };
            let is_later = row.get::<_, i64>(0)? > 0;
            let mut key = keys.pop_if(|_| is_later).unwrap_or(first);
            key.columns.push(row.get(2)?);
            key.targets.extend(row.get::<_, Option<String>>(3)?);
            keys.push(key);
        }
        Ok(keys)
    }

    fn rows(&self, table: &str, columns: &[(String, CellKind)]) -> Result<Rows, Failure> {
        let names: String = columns.iter().map(|(name, _)| format!("t.{}, ", quoted(name))).collect();
        let sql = format!("SELECT {} FROM {} AS t NOT INDEXED", names.strip_suffix(", ").unwrap_or("1"), quoted(table));
        let mut statement = self.opened.connection.prepare(&sql)?;
        let mut found = statement.query([])?;
        let mut rows = Rows {
            decoders: columns.iter().map(|(_, kind)| Decoder::new(*kind)).collect(),
            len: 0,
            largest: vec![0; columns.len()],
            has_other_text: vec![false; columns.len()],
            is_utf16: self.texts("PRAGMA encoding", [])? != ["UTF-8"],
        };
        let mut digits = String::new();
        while let Some(row) = found.next()? {
            for (column, decoder) in rows.decoders.iter_mut().enumerate() {
                let binary = Failure::Binary { row: rows.len, column };
                match row.get_ref(column)? {
                    ValueRef::Null => decoder.missing(),
                    ValueRef::Integer(n) => {
                        rows.largest[column] = rows.largest[column].max(n);
                        decoder.integer(n);
                    }
                    ValueRef::Real(x) => {
                        // This writes the shortest decimal that reads back as the number, which is what was stored.
                        digits.clear();
                        _ = write!(digits, "{}", x + 0.0);
                        decoder.text(&digits);
                        rows.has_other_text[column] |= x.fract() == 0.0 || x.abs() < 1e-4 || digits.len() > 16;
                    }
                    ValueRef::Text(bytes) => decoder.text(str::from_utf8(bytes).map_err(|_| binary)?),
                    ValueRef::Blob(_) => return Err(binary),
                }
            }
            rows.len += 1;
            activity::count_rows(rows.len);
        }
        Ok(rows)
    }
}
