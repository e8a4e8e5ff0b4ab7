//! Where tables come from: text files, SQLite, PostgreSQL and memory.
//!
//! Nothing is ever written. Opening a source only lists its tables. A table is then read once, and only the columns
//! that are asked for.
//!
//! A new kind of source is a module that implements [`DataSource`] and defines a [`Driver`], and an entry in
//! [`DRIVERS`].

mod catalog;
mod cells;
mod convention;
mod csv;
pub mod dates;
mod format;
mod frame;
mod memory;
mod notation;
mod postgres;
mod sqlite;

use std::ffi::OsString;
use std::path::Path;
use std::time::Instant;

use certes_base::Diagnostic;

pub use self::catalog::{Discovery, TableCatalog, TableId};
pub use self::cells::{BadCell, CellKind, Decoder, as_text};
pub use self::convention::Convention;
pub use self::csv::splitter::MISSING_MARKS;
pub use self::format::{Dates, DecimalMark, FormatOptions};
pub use self::frame::{Column, ColumnSpec, Declared, Field, Frame, Header, Places, matching};
pub use self::memory::MemoryTable;
pub use self::sqlite::{READER_FLAG, serve as serve_sqlite};

use self::frame::Scan;
use crate::extract::Dialect;
use crate::report::Report;

/// The first driver that accepts an argument of `--data` opens it. SQLite accepts every file, so it stays last.
const DRIVERS: &[Driver] = &[postgres::DRIVER, csv::DRIVER, sqlite::DRIVER];

/// Recognises and opens one kind of source.
struct Driver {
    storage: Storage,
    /// Returns whether a path or a URL is of this kind, by its text alone.
    accepts: fn(&Path) -> bool,
    open: fn(&Path, &SourceOptions, &mut Report) -> OpenResult,
}

type OpenResult = Result<Box<dyn DataSource>, Diagnostic>;

/// How a source holds its tables.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Storage {
    /// A file holds one table. Such files are also found in a folder.
    TableFile,
    /// A file holds many tables, of which some may serve other purposes.
    DatabaseFile,
    /// A URL names a database, and queries are exported in its dialect.
    Server(Dialect),
}

/// What a driver may need to know of the request.
pub struct SourceOptions {
    pub format: FormatOptions,
    /// When a wait for a connection or a lock is given up.
    pub deadline: Option<Instant>,
    /// See [`Request::sqlite_reader`](crate::Request::sqlite_reader).
    pub sqlite_reader: Vec<OsString>,
}

/// An open source of tables.
trait DataSource {
    /// Returns the names of its tables.
    fn tables(&mut self) -> Result<Vec<String>, Diagnostic>;

    /// Returns the names of a table's columns, and reads as few rows as it can.
    fn header(&mut self, table: &str, report: &mut Report) -> Result<Header, Diagnostic>;

    /// Switches to a second reading of the header, in which the table has one column. Returns whether there is one.
    fn read_as_one_column(&mut self, _fits: &dyn Fn(&Header) -> bool, _: &mut Report) -> bool {
        false
    }

    /// Prepares to read these tables in one snapshot. It is called once, before any scan.
    fn begin(&mut self, _tables: &[&str], _: &mut Report) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// Reads these columns of all rows of a table, each into a [`Decoder`] of its kind.
    fn scan(
        &mut self,
        header: &Header,
        table: &str,
        specs: &[ColumnSpec],
        report: &mut Report,
    ) -> Result<Scan, Diagnostic>;
}

/// Returns a name as an SQL identifier.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
