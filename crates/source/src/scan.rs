//! What a source has read of one table, before its texts are interpreted.

use std::ops::Range;

use certes_base::{Diagnostic, FileId, Span};

use crate::csv::{CsvRows, CsvText};
use crate::decoder::Decoder;
use crate::header::{ColumnSpec, Header};

/// Where each row of a list stands.
pub enum Places {
    Text(FileId, Vec<Range<u32>>),
    /// The rows of a table may be millions, so their places are found again when one is needed.
    Records(CsvText),
    /// The rows of a database have no text, so they are counted under their header.
    Counted(Span),
}

impl Places {
    /// Points the diagnostic at a row.
    pub fn mark(&self, row: usize, diagnostic: Diagnostic, label: impl Into<String>) -> Diagnostic {
        match self {
            Places::Text(file, ranges) => {
                diagnostic.at(Span { file: *file, start: ranges[row].start, end: ranges[row].end }, label)
            }
            Places::Records(text) => diagnostic.at(text.place(row), label),
            Places::Counted(header) => {
                let label: String = label.into();
                diagnostic.at(*header, format!("in row {}{}{label}", row + 1, if label.is_empty() { "" } else { ": " }))
            }
        }
    }
}

pub struct Scan {
    /// The chunks of each column that was asked for. A `rowid` that has none numbers the rows as they came.
    pub columns: Vec<Vec<Decoder>>,
    pub len: usize,
    /// The number of the table's rows that come before these, and that other processes read.
    pub skipped: usize,
    /// An upper bound on the `rowid` of every row.
    pub last_rowid: i64,
    pub places: Places,
    pub text: Option<CsvText>,
    /// For each column, why SQL would read its cells otherwise, as far as the source can tell.
    pub misreadings: Vec<Option<&'static str>>,
    /// For each column, the first row in which `NA` stands for a missing text.
    pub marked: Vec<Option<usize>>,
}

impl Scan {
    /// Returns the scan of a source that is no text file.
    pub fn of_chunks(columns: Vec<Vec<Decoder>>, len: usize, last_rowid: i64, places: Places) -> Scan {
        let (misreadings, marked) = (vec![None; columns.len()], vec![None; columns.len()]);
        Scan { columns, len, skipped: 0, last_rowid, places, text: None, misreadings, marked }
    }

    /// Returns the scan of a table that another process reads.
    pub fn empty(columns: usize, header: &Header) -> Scan {
        Scan::of_chunks((0..columns).map(|_| Vec::new()).collect(), 0, 0, Places::Counted(header.span))
    }

    /// Returns the scan of a database, which has one decoder for each column.
    pub fn of_database(decoders: Vec<Decoder>, len: usize, last_rowid: i64, places: Places) -> Scan {
        Scan::of_chunks(decoders.into_iter().map(|decoder| vec![decoder]).collect(), len, last_rowid, places)
    }

    /// Reads these columns of all rows of a text.
    pub fn of_text(text: &CsvText, specs: &[ColumnSpec], warnings: &mut Vec<Diagnostic>) -> Result<Scan, Diagnostic> {
        let CsvRows { columns, len, misreadings, marked } = text.rows(specs, warnings)?;
        let scan = Scan::of_chunks(columns, len, len as i64, Places::Records(text.clone()));
        Ok(Scan { text: Some(text.clone()), misreadings, marked, ..scan })
    }

    /// Inserts a column that numbers the rows in the order in which they came.
    pub fn number_rows(&mut self, position: usize) {
        self.last_rowid = self.len as i64;
        self.columns.insert(position, Vec::new());
        self.misreadings.insert(position, Some("the database does not number these rows"));
        self.marked.insert(position, None);
    }
}
