//! What each kind of source provides.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use certes_base::Diagnostic;
use certes_base::value::peers::Peers;

use crate::dialect::Dialect;
use crate::format::FormatOptions;
use crate::header::{ColumnSpec, Header};
use crate::report::Report;
use crate::scan::Scan;

/// Recognises and opens one kind of source.
pub struct Driver {
    pub storage: Storage,
    /// Returns whether a path or a URL is of this kind, by its text alone.
    pub accepts: fn(&Path) -> bool,
    pub open: fn(&Path, &SourceOptions, &mut Report) -> OpenResult,
}

pub type OpenResult = Result<Box<dyn DataSource>, Diagnostic>;

/// How a source holds its tables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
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
    /// The texts that are missing values in any source. If there are any, they replace the usual markers.
    pub nulls: Vec<String>,
    /// The processes that share the reading.
    pub peers: Option<Arc<Peers>>,
    /// The exported snapshots in which some servers are to be read, each after its URL.
    pub snapshots: Vec<(PathBuf, String)>,
    /// When a wait for a connection or a lock is given up.
    pub deadline: Option<Instant>,
    /// A command that reads each SQLite file in a process of its own, or nothing.
    pub sqlite_reader: Vec<OsString>,
}

/// The part of the tables that one process of a cluster reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    pub process: usize,
    pub processes: usize,
}

impl Default for Share {
    fn default() -> Share {
        Share { process: 0, processes: 1 }
    }
}

/// An open source of tables.
pub trait DataSource {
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

    /// Has later scans read only this share of the rows. Returns whether they can.
    fn divide(&mut self, _: Share) -> bool {
        false
    }

    /// Reads these columns of all rows of a table, each into a [`Decoder`](crate::Decoder) of its kind.
    fn scan(
        &mut self,
        header: &Header,
        table: &str,
        specs: &[ColumnSpec],
        report: &mut Report,
    ) -> Result<Scan, Diagnostic>;
}
