//! The columns that were read from one table.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use certes_base::Diagnostic;
use certes_base::value::{ElementSet, Pool, Run, Value};

use crate::convention::Convention;
use crate::csv::CsvText;
use crate::decoder::Decoder;
use crate::header::{ColumnSpec, Field, Header};
use crate::kind::{BadCell, CellKind};
use crate::notation::Notation;
use crate::scan::{Places, Scan};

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

    /// Returns the column that numbers some rows, which come after the `skipped` ones.
    fn numbers(skipped: usize, len: usize, kind: CellKind, pool: &Pool) -> Arc<Column> {
        let run = Run { from: skipped as i64 + 1, to: (skipped + len) as i64 };
        let numbers = run.from..run.to + 1;
        if kind == CellKind::Strings || len == 0 {
            return Column::new(numbers.map(|number| pool.text(&number.to_string())).collect());
        }
        let values = numbers.map(|number| pool.integer(number)).collect();
        Arc::new(Column { values, elements: ElementSet::from_run(run).into() })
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
    /// For each column that was read with the table, the first row in which `NA` stands for a missing text.
    pub marked: Vec<Option<usize>>,
    pub len: usize,
    /// The number of the table's rows that come before these, and that other processes read.
    pub skipped: usize,
    pub last_rowid: i64,
    /// The texts that the user has named as missing values.
    pub nulls: Arc<[String]>,
    /// The file, if some of its columns were not read.
    pub text: Option<CsvText>,
    /// The file or the database, without any password.
    pub place: String,
    /// The line of each row of a text file, if those were [asked for](crate::Extras).
    pub lines: Arc<[u32]>,
}

impl Frame {
    /// From this many rows on, the work on its columns is done in parallel.
    pub const LARGE: usize = 1 << 14;

    /// Reads one more column of its file.
    pub fn read_later(&self, text: &CsvText, spec: ColumnSpec, pool: &Pool) -> Result<Frame, Diagnostic> {
        let scan = Scan::of_text(text, &[spec], &mut Vec::new())?;
        Frame::new(&self.name, self.header.clone(), vec![spec], scan, &self.nulls, pool).map(|(frame, _)| frame)
    }

    /// Interprets the texts of a scan, each column in the notation that its cells show.
    pub(crate) fn new(
        name: &str,
        header: Header,
        specs: Vec<ColumnSpec>,
        scan: Scan,
        nulls: &Arc<[String]>,
        pool: &Pool,
    ) -> Result<(Frame, Places), Diagnostic> {
        let Scan { mut columns, len, skipped, last_rowid, places, text, mut misreadings, marked } = scan;
        let cells = columns.iter_mut().zip(&mut misreadings).zip(&specs).filter(|(_, spec)| spec.field != Field::Rowid);
        for ((chunks, misreading), _) in cells.filter(|_| !nulls.is_empty()) {
            chunks.iter_mut().for_each(|chunk| chunk.blank(nulls));
            *misreading = Some("`--null` says which of its cells are missing");
        }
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
        let finish = |(chunks, spec): (Vec<_>, &ColumnSpec)| match spec.field {
            Field::Rowid if chunks.is_empty() => Column::numbers(skipped, len, spec.kind, pool),
            _ => Column::decoded(chunks),
        };
        let columns = match len >= Frame::LARGE {
            true => coded.into_par_iter().zip(&specs).map(finish).collect(),
            false => coded.into_iter().zip(&specs).map(finish).collect(),
        };
        let is_read = |position| specs.iter().any(|spec| spec.field == Field::At(position));
        let text = text.filter(|_| !(0..header.columns.len()).all(is_read));
        let (name, nulls) = (name.to_owned(), nulls.clone());
        let frame = Frame {
            name,
            header,
            specs,
            columns,
            conventions,
            misreadings,
            marked,
            len,
            skipped,
            last_rowid,
            nulls,
            text,
            place: String::new(),
            lines: Arc::default(),
        };
        Ok((frame, places))
    }
}
