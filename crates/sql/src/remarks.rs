//! What a user is told beside the rows.

use itertools::Itertools;

use certes_base::Diagnostic;
use certes_lang::logic::SymbolId;

use crate::answer::{Cell, PlainAnswer, Row};
use crate::evaluate::Asked;
use crate::knowledge::Symbols;
use crate::schema::Schema;

pub fn compare(plain: &[Row], rows: &[Row]) -> PlainAnswer {
    let mut certain = rows.iter().filter(|row| row.least > 0).map(|row| &row.cells).counts();
    let is_doubtful =
        |row: &&Row| certain.get_mut(&row.cells).filter(|left| **left > 0).map(|left| *left -= 1).is_none();
    let (count, most) = (plain.len() as u64, rows.iter().map(|row| row.most).sum::<u64>());
    PlainAnswer {
        rows: count,
        doubtful: plain.iter().filter(is_doubtful).count() as u64,
        lacking: most.saturating_sub(count),
    }
}

/// Returns the warnings about the columns that are read, and about aggregates that have no ends.
pub fn warnings(schema: &Schema, symbols: &Symbols, unbounded: &[SymbolId]) -> Vec<String> {
    let mut warnings = Vec::new();
    for (&(table, column), function) in symbols.columns.iter().sorted() {
        let (table, column) = (&schema.tables[table].name, &schema.tables[table].columns[column]);
        let name = &column.name;
        warnings.extend(column.odd_cell.as_ref().map(|cell| {
            Diagnostic::warning(format!("`{table}.{name}` is read as texts, because one of its cells is {cell}"))
                .note("correct that cell, or give the column its type with `--schema`")
        }));
        warnings.extend(unbounded.contains(function).then(|| {
            Diagnostic::warning(format!(
                "an aggregate has no ends, because a missing `{table}.{name}` can be any number"
            ))
            .note(format!("bound it with `--check '{table}: {name} between LOW and HIGH'`"))
            .note(format!("or, if a NULL there means that there is no value, say `--none {table}.{name}`"))
        }));
    }
    warnings.iter().map(|warning| schema.sources.render(warning)).collect()
}

/// Returns the symbols under the aggregates that lack an end.
pub fn unbounded(asked: &Asked, rows: &[Row]) -> Vec<SymbolId> {
    let is_open = |cell: &Cell| matches!(cell, Cell::Range { from: None, .. } | Cell::Range { to: None, .. });
    let columns = rows.iter().filter(|row| row.least > 0).flat_map(|row| row.cells.iter().positions(is_open)).unique();
    columns.flat_map(|column| asked.aggregated[asked.cells[column]].clone()).collect()
}
