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
use crate::header::Declared;
use crate::kind::CellKind;

#[derive(Serialize, Deserialize)]
pub enum ReadRequest {
    Tables,
    Columns(String),
    /// A table, and the columns to read.
    Rows(String, Vec<(String, CellKind)>),
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Tables(Vec<String>),
    Columns { names: Vec<String>, not_null: Vec<String>, has_rowid: bool, declared: Declared },
    Rows(Rows),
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
        };
        let has_changed = self.opened.unlocked.as_ref().is_some_and(|stamp| *stamp != Stamp::of(&self.path));
        if has_changed { Err(Failure::Changed) } else { reply }
    }

    fn texts(&self, sql: &str, parameters: impl rusqlite::Params) -> rusqlite::Result<Vec<String>> {
        self.opened.connection.prepare(sql)?.query_map(parameters, |row| row.get(0))?.collect()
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
            not_null: self.texts("SELECT name FROM pragma_table_info(?) WHERE \"notnull\"", [table])?,
            has_rowid: select("t.rowid").is_ok(),
            declared: Declared {
                types: self.texts("SELECT type FROM pragma_table_xinfo(?) WHERE hidden <> 1", [table])?,
                definition: self
                    .texts("SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = ?", [table])?
                    .concat(),
                ..Declared::default()
            },
        })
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
