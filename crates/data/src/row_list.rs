//! The rows that one line of a structure or one table lists for a target, column by column.

use std::sync::Arc;

use certes_base::value::{Grid, Pool, Run, Table, Value};
use certes_base::{Diagnostic, Span};
use certes_lang::logic::Truth;
use certes_lang::logic::resolve::Target;

use certes_source::{Column, Places};

/// Gives every row of every extract a number of its own, which tells rows with missing values apart.
#[derive(Clone, Copy, Default)]
pub struct Numbering {
    pub extract: usize,
    pub extracts: usize,
    /// The number of the table's rows that other processes read, before those of this one.
    pub skipped: usize,
}

impl Numbering {
    pub fn id(self, row: usize) -> i64 {
        ((self.skipped + row) * self.extracts + self.extract) as i64
    }
}

/// Rows in which every range is expanded or kept as a run. Only the rows of a table have missing values, and never as
/// the argument of a function.
pub struct RowList {
    pub target: Target,
    pub side: Option<Truth>,
    pub span: Span,
    /// The position of its structure, or `None` for a table that is read by its name.
    pub structure: Option<usize>,
    pub len: usize,
    pub columns: Vec<Arc<Column>>,
    /// Rows that end in a run. A run that ends at `i64::MIN` or `i64::MAX` has no end on that side.
    pub runs: Vec<(Vec<Value>, Run, Span)>,
    /// The range of decimals that is all of a type, in place of any rows.
    pub grid: Option<Grid>,
    pub places: Arc<Places>,
    /// The position of each row in its table, if only some rows of the table are listed.
    pub subset: Option<Vec<usize>>,
    pub numbering: Numbering,
}

impl RowList {
    pub fn row(&self, row: usize) -> impl Iterator<Item = Value> {
        self.columns.iter().map(move |column| column.values[row])
    }

    /// Returns the position of a row in its table.
    pub fn position(&self, row: usize) -> usize {
        self.subset.as_ref().map_or(row, |subset| subset[row])
    }

    /// Returns the list of some of the rows of a table.
    pub fn with_rows(&self, rows: Vec<usize>) -> RowList {
        let column = |column: &Arc<Column>| Column::new(rows.iter().map(|&row| column.values[row]).collect());
        RowList {
            len: rows.len(),
            columns: self.columns.iter().map(column).collect(),
            runs: Vec::new(),
            places: self.places.clone(),
            subset: Some(rows.iter().map(|&row| self.position(row)).collect()),
            ..*self
        }
    }

    pub fn find(&self, wanted: &[Value]) -> Option<usize> {
        (0..self.len).find(|&row| self.row(row).eq(wanted.iter().copied()))
    }

    /// Points the diagnostic at a row.
    pub fn mark(&self, row: usize, diagnostic: Diagnostic, label: impl Into<String>) -> Diagnostic {
        self.places.mark(self.position(row), diagnostic, label)
    }

    /// Adds each row to `known`, or with its id to `missing`.
    pub fn split(&self, pool: &Pool, known: &mut Table, missing: &mut Table) {
        let columns: Vec<&[Value]> = self.columns.iter().map(|column| &column.values[..]).collect();
        let mut rows = Table::from_columns(self.len, &columns);
        if columns.iter().any(|column| column.contains(&Value::MISSING)) {
            rows.retain(|position, row| {
                let is_known = !row.contains(&Value::MISSING);
                if !is_known {
                    missing.push(&[row, &[pool.integer(self.numbering.id(self.position(position)))]].concat());
                }
                is_known
            });
        }
        if known.is_empty() { *known = rows } else { known.append(&rows) }
    }
}
