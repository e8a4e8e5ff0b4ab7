//! An answer as columns of plain values, for formats that have no ranges.
//!
//! A column `c` that has a range anywhere is followed by `c_from` and `c_to`, and by `c_known`, which is false where
//! `c` is empty because it is a range. The last two columns are `least` and `most`.

use crate::answer::{Answer, Cell, Datum, Row};
use crate::fill::Filled;

pub struct Column {
    pub name: String,
    /// As in [`Answer::types`].
    pub ty: &'static str,
    pub values: Vec<Option<Datum>>,
}

/// Returns the value, the two ends, and whether it is known.
fn parts(cell: &Cell) -> [Option<Datum>; 4] {
    let known = Some(Datum::Boolean(true));
    match cell {
        Cell::Null => [None, None, None, known],
        Cell::Value(value) => [Some(value.clone()), Some(value.clone()), Some(value.clone()), known],
        Cell::Range { from, to, .. } => [None, from.clone(), to.clone(), Some(Datum::Boolean(false))],
    }
}

pub fn columns(answer: &Answer) -> Vec<Column> {
    let mut columns: Vec<Column> = Vec::new();
    let mut add = |mut name: String, is_own: bool, ty, value: &dyn Fn(&Row) -> Option<Datum>| {
        while columns.iter().any(|other| other.name == name) || !is_own && answer.columns.contains(&name) {
            name.push('_');
        }
        columns.push(Column { name, ty, values: answer.rows.iter().map(value).collect() });
    };
    for (at, (name, &ty)) in answer.columns.iter().zip(&answer.types).enumerate() {
        let has_range = answer.rows.iter().any(|row| matches!(row.cells[at], Cell::Range { .. }));
        let has_range = has_range || answer.may_have_ranges.as_ref().is_some_and(|columns| columns[at]);
        let suffixes = [("", ty), ("_from", ty), ("_to", ty), ("_known", "boolean")];
        for (part, (suffix, ty)) in suffixes.into_iter().enumerate().filter(|(part, _)| has_range || *part == 0) {
            add(format!("{name}{suffix}"), part == 0, ty, &|row| parts(&row.cells[at])[part].take());
        }
    }
    let count = |n: u64| Some(Datum::Number(i64::try_from(n).ok()?.into()));
    add("least".to_owned(), false, "integer", &|row| count(row.least));
    add("most".to_owned(), false, "integer", &|row| count(row.most));
    columns
}

pub fn filled(table: &Filled) -> Vec<Column> {
    let values = |column: usize| (0..table.rows()).map(|row| table.cell(row, column)).collect();
    table
        .columns()
        .enumerate()
        .map(|(at, (name, ty))| Column { name: name.to_owned(), ty, values: values(at) })
        .collect()
}
