//! The columns that were read from one table, and the places of its rows.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use certes_base::value::{ElementSet, Pool, Printing, Value};
use certes_base::{Diagnostic, FileId, Span, suggest};

use super::cells::{BadCell, CellKind, Decoder};
use super::convention::Convention;
use super::csv::CsvText;
use super::notation::Notation;
use crate::extract::ROWID;
use crate::report::Report;

/// From this many rows on, the columns are finished in parallel.
const LARGE: usize = 1 << 16;

/// A column of a source's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    Rowid,
    At(usize),
}

/// A column, and how to read it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColumnSpec {
    pub field: Field,
    pub kind: CellKind,
}

#[derive(Clone)]
pub struct Header {
    pub columns: Vec<String>,
    /// The place of a text that lists the columns.
    pub span: Span,
    pub has_rowid: bool,
    pub is_text: bool,
    /// The columns in which the database allows no missing value.
    pub not_null: Vec<String>,
    /// For a table in PostgreSQL, how each column is turned into text.
    pub printings: Vec<Printing>,
    pub declared: Declared,
}

/// What a database says about a table.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Declared {
    /// The name of each column's type, which is empty if it has none.
    pub types: Vec<String>,
    /// SQL in which each of its constraints stands as `CHECK (…)`.
    pub definition: String,
    /// Whether the database holds each cell to its type, and orders it by that.
    pub is_strict: bool,
}

/// Returns the positions of the names that equal `wanted`, or else of those that differ from it in case alone.
pub fn matching<'a>(names: impl Iterator<Item = &'a str> + Clone, wanted: &str) -> Vec<usize> {
    let positions = |is_equal: fn(&str, &str) -> bool| -> Vec<usize> {
        names.clone().enumerate().filter(|(_, name)| is_equal(name, wanted)).map(|(position, _)| position).collect()
    };
    Some(positions(str::eq))
        .filter(|exact| !exact.is_empty())
        .unwrap_or_else(|| positions(|a, b| a.to_lowercase() == b.to_lowercase()))
}

impl Header {
    /// Returns the header of a database's table, with a text of its own for messages to point at.
    pub fn of_database(
        database: &str,
        table: &str,
        columns: Vec<String>,
        has_rowid: bool,
        report: &mut Report,
    ) -> Header {
        let span = report.sources.add(database, format!("{table}({})", columns.join(", "))).span(0, table.len());
        Header {
            columns,
            span,
            has_rowid,
            is_text: false,
            not_null: Vec::new(),
            printings: Vec::new(),
            declared: Declared::default(),
        }
    }

    /// Finds the column with this name. The error comes with its advice.
    pub fn field(&self, name: &str, table: &str) -> Result<Field, (Diagnostic, String)> {
        let names = self.columns.iter().map(String::as_str);
        let (count, advice) = match matching(names.clone(), name)[..] {
            [position] => return Ok(Field::At(position)),
            [] if name == ROWID => return Ok(Field::Rowid),
            [] => {
                let hint = if self.is_text { "; `--header-line` can name another header" } else { "" };
                ("no", suggest(name, names, &format!("its columns are `{}`{hint}", self.columns.join("`, `"))))
            }
            _ => ("more than one", "rename all but one of them".to_owned()),
        };
        Err((Diagnostic::error(format!("table `{table}` has {count} column `{name}`")), advice))
    }

    pub fn name(&self, field: Field) -> &str {
        if let Field::At(position) = field { &self.columns[position] } else { ROWID }
    }
}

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

/// Elements and missing values. Every list that takes the column shares it, and with it the work on its elements.
pub struct Column {
    pub values: Vec<Value>,
    elements: OnceLock<ElementSet>,
}

impl Column {
    pub fn new(values: Vec<Value>) -> Arc<Column> {
        Arc::new(Column { values, elements: OnceLock::new() })
    }

    /// Joins chunks, each of which comes with the elements of its texts.
    fn decoded(chunks: Vec<(Decoder, Vec<Value>)>) -> Arc<Column> {
        let length: usize = chunks.iter().map(|(chunk, _)| chunk.len()).sum();
        let chunks = chunks.into_iter().map(|(chunk, elements)| chunk.finish(&elements));
        let values = chunks.reduce(|mut values, more| {
            values.reserve_exact(length - values.len());
            values.extend(more);
            values
        });
        Column::new(values.unwrap_or_default())
    }

    fn with_elements(self: Arc<Column>, pool: &Pool) -> Arc<Column> {
        self.elements(pool);
        self
    }

    pub fn elements(&self, pool: &Pool) -> &ElementSet {
        self.elements.get_or_init(|| {
            let known = self.values.iter().copied().filter(|&value| value != Value::MISSING);
            let widen = |(low, high): (u32, u32), value: Value| (low.min(value.to_bits()), high.max(value.to_bits()));
            let (low, high) = known.clone().fold((u32::MAX, 0), widen);
            if low > high || (high - low) as usize / 8 > self.values.len() {
                return ElementSet::from_values(pool, known);
            }
            // The codes of keys and texts lie close together, so a flag for each spares sorting and hashing their
            // repeats.
            let mut is_present = vec![false; (high - low) as usize + 1];
            known.for_each(|value| is_present[(value.to_bits() - low) as usize] = true);
            let present = (low..=high).zip(is_present).filter(|&(_, is_present)| is_present);
            ElementSet::from_values(pool, present.map(|(bits, _)| Value::from_bits(bits)))
        })
    }

    pub fn first_missing(&self) -> Option<usize> {
        self.values.iter().position(|&value| value == Value::MISSING)
    }
}

/// What a source read.
pub struct Scan {
    /// The chunks of each column that was asked for.
    pub columns: Vec<Vec<Decoder>>,
    pub len: usize,
    /// An upper bound on the `rowid` of every row.
    pub last_rowid: i64,
    pub places: Places,
    pub text: Option<CsvText>,
    /// For each column, why SQL would read its cells otherwise, as far as the source can tell.
    pub misreadings: Vec<Option<&'static str>>,
}

impl Scan {
    /// Returns the scan of a source that is no text file, with one decoder for each column.
    pub fn of_database(decoders: Vec<Decoder>, len: usize, last_rowid: i64, places: Places) -> Scan {
        let misreadings = vec![None; decoders.len()];
        let columns = decoders.into_iter().map(|decoder| vec![decoder]).collect();
        Scan { columns, len, last_rowid, places, text: None, misreadings }
    }

    /// Inserts a column that numbers the rows in the order in which they came.
    pub fn number_rows(&mut self, position: usize, kind: CellKind) {
        let mut numbers = Decoder::new(kind);
        self.last_rowid = self.len as i64;
        (1..=self.last_rowid).for_each(|number| numbers.integer(number));
        self.columns.insert(position, vec![numbers]);
        self.misreadings.insert(position, Some("the database does not number these rows"));
    }
}

/// The columns that were read from one table. `specs`, `columns` and `conventions` have one entry for each.
#[derive(Clone)]
pub struct Frame {
    pub name: String,
    pub header: Header,
    pub specs: Vec<ColumnSpec>,
    pub columns: Vec<Arc<Column>>,
    pub conventions: Vec<Convention>,
    /// For each column that was read with the table, why SQL would read its cells otherwise.
    pub misreadings: Vec<Option<&'static str>>,
    pub len: usize,
    pub last_rowid: i64,
    /// The file, if some of its columns were not read.
    pub text: Option<CsvText>,
}

impl Frame {
    /// Interprets the texts of a scan, each column in the notation that its cells show.
    pub fn new(
        name: &str,
        header: Header,
        specs: Vec<ColumnSpec>,
        scan: Scan,
        pool: &Pool,
    ) -> Result<(Frame, Places), Diagnostic> {
        let Scan { columns, len, last_rowid, places, text, mut misreadings } = scan;
        let mut conventions = Vec::new();
        let column = |((chunks, spec), misreading): ((Vec<Decoder>, &ColumnSpec), &mut Option<&'static str>)| {
            let column = header.name(spec.field);
            let refuse = |cell: BadCell| {
                let found = chunks.iter().enumerate().find_map(|(at, chunk)| Some((at, chunk.find(cell.text)?)));
                let (at, row) = found.unwrap_or_default();
                let rows_before: usize = chunks[..at].iter().map(Decoder::len).sum();
                places.mark(rows_before + row, cell.error(column, name), cell.advice)
            };
            let texts = || chunks.iter().flat_map(Decoder::texts);
            let notation = text.as_ref().map_or(Ok(Notation::Plain), |file| {
                Notation::of(texts(), spec.kind, file.layout.separator, file.format)
            });
            let notation = notation.map_err(refuse)?;
            conventions.push(text.as_ref().map_or(Convention::Verbatim, |file| {
                Convention::of(notation, texts(), spec.kind, file.layout.separator, file.format)
            }));
            let is_respelt = notation != Notation::Plain && texts().any(|cell| notation.plain(cell) != cell);
            *misreading = (is_respelt
                .then_some("it writes its numbers or dates otherwise than as `1234.5` and `2024-01-31`"))
            .or(*misreading)
            .or_else(|| chunks.iter().find_map(Decoder::misreading));
            let tables = chunks
                .iter()
                .map(|chunk| chunk.elements(notation, pool).map_err(|text| refuse(spec.kind.bad_cell(text))));
            let tables = tables.collect::<Result<Vec<_>, _>>()?;
            Ok(Vec::from_iter(chunks.into_iter().zip(tables)))
        };
        let coded = columns
            .into_iter()
            .zip(&specs)
            .zip(&mut misreadings)
            .map(column)
            .collect::<Result<Vec<_>, Diagnostic>>()?;
        let columns = match len >= LARGE {
            true => coded.into_par_iter().map(|chunks| Column::decoded(chunks).with_elements(pool)).collect(),
            false => coded.into_iter().map(Column::decoded).collect(),
        };
        let is_read = |position| specs.iter().any(|spec| spec.field == Field::At(position));
        let text = text.filter(|_| !(0..header.columns.len()).all(is_read));
        Ok((
            Frame { name: name.to_owned(), header, specs, columns, conventions, misreadings, len, last_rowid, text },
            places,
        ))
    }
}
