//! What a caller asks to have loaded.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use certes_base::Diagnostic;

use certes_source::Report;
use certes_source::disk;
use certes_source::encoding;
use certes_source::{Dates, DecimalMark, Extras, FormatOptions, MemoryTable, SourceOptions, TableCatalog};

use crate::division::Division;

/// A knowledge base or a DIMACS formula, in a file or in memory.
#[derive(Clone, Debug)]
pub enum Input {
    File(PathBuf),
    Text { name: String, text: String },
}

/// What to load. An empty list of theories or structures means all of them.
#[derive(Clone, Default)]
pub struct Request {
    pub inputs: Vec<Input>,
    pub theories: Vec<String>,
    /// Theories that are to be shown, and are not assumed.
    pub goals: Vec<String>,
    pub structures: Vec<String>,
    /// Whether no structure is chosen by default.
    pub skips_structures: bool,
    pub data: Vec<PathBuf>,
    pub tables: Vec<MemoryTable>,
    /// This field and the next three are the [`FormatOptions`], with the encoding by its label.
    pub encoding: Option<String>,
    pub decimal_mark: Option<DecimalMark>,
    pub dates: Option<Dates>,
    pub header_line: Option<usize>,
    /// The texts that are missing values. If there are any, they replace the usual markers.
    pub nulls: Vec<String>,
    /// The columns in which a missing value means that there is none, each as `TABLE.COLUMN`, or `*` for all.
    pub none: Vec<String>,
    /// Whether a result beyond 38 digits becomes a double, as in SQL.
    pub rounds: bool,
    /// The processes that share the reading of the tables.
    pub division: Option<Division>,
    /// The time limit for the procedures that interpret symbols, and for waiting on a database.
    pub timeout: Option<Duration>,
    /// A command that acts as `certes`, and reads each SQLite file in a process of its own. If it is empty, this
    /// process reads them.
    pub sqlite_reader: Vec<OsString>,
    /// `{x[T]: φ}`, or the name of a query block. Tables that neither it nor the theory depends on are not read, and
    /// their symbols are then not in use.
    pub query: Option<String>,
    /// Literals that will be asserted. Their symbols are read whatever the query needs.
    pub literals: Vec<String>,
    /// Whether a table that interprets nothing goes without a message.
    pub ignores_other_tables: bool,
    /// Whether to read all tables, whatever the query depends on.
    pub reads_all: bool,
    pub extras: Extras,
    /// The exported snapshots in which some servers are to be read, each after its URL.
    pub snapshots: Vec<(PathBuf, String)>,
}

impl Request {
    pub(crate) fn format(&self) -> Result<FormatOptions, Diagnostic> {
        let Request { decimal_mark, dates, header_line, .. } = *self;
        let encoding = self.encoding.as_deref().map(encoding).transpose()?;
        Ok(FormatOptions { encoding, decimal_mark, dates, header_line })
    }

    /// Opens the data sources and lists their tables. The time limit starts here.
    pub(crate) fn open_catalog(&self, report: &mut Report) -> TableCatalog {
        let options = SourceOptions {
            deadline: self.timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            format: report.accept(self.format()).unwrap_or_default(),
            snapshots: self.snapshots.clone(),
            nulls: self.nulls.clone(),
            peers: self.division.as_ref().map(|division| division.peers.clone()),
            sqlite_reader: self.sqlite_reader.clone(),
        };
        let mut catalog = TableCatalog::open(&self.data, &self.tables, &options, report);
        catalog.ignores_others = self.ignores_other_tables;
        catalog
    }
}

/// Leaves out the passwords in `data`.
impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let data: Vec<String> = self.data.iter().map(|path| disk::shown(path)).collect();
        let mut fields = f.debug_struct("Request");
        fields.field("theories", &self.theories).field("structures", &self.structures).field("query", &self.query);
        fields
            .field("goals", &self.goals)
            .field("literals", &self.literals)
            .field("data", &data)
            .finish_non_exhaustive()
    }
}
