//! From the rows of symbols back to the rows of tables.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::value::Value;
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_data::{CellKind, Datum, RowName, Tables};
use certes_lang::logic::{SymbolId, Tuple};

/// A problem, with where it has come from.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub input: &'a Input,
    pub tables: &'a Tables,
    pub origin: &'a Origin,
}

/// A function with its arguments, or a predicate with a row.
pub type Application = (SymbolId, Tuple);

/// Some cells of one row of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Excerpt {
    /// Where the row is.
    pub row: RowName,
    /// Each cell, after the name of its column.
    pub cells: Vec<(String, Datum)>,
}

/// The rows of tables behind some applications.
pub struct RowNames(HashMap<SymbolId, HashMap<Tuple, Vec<RowName>>>);

impl RowNames {
    /// Reads each table once for each symbol.
    pub fn find<'a>(data: Data<'_>, applications: impl Iterator<Item = &'a Application>) -> RowNames {
        let keys = applications.cloned().into_group_map().into_iter();
        RowNames(keys.map(|(id, keys)| (id, data.tables.rows_giving(id, keys, &data.input.problem))).collect())
    }

    pub fn of(&self, (symbol, key): &Application) -> &[RowName] {
        self.0.get(symbol).and_then(|rows| rows.get(key)).map_or(&[], Vec::as_slice)
    }

    /// Returns the cells that give some applications, row by row.
    pub fn excerpts<'a>(&self, data: Data<'_>, applications: impl Iterator<Item = &'a Application>) -> Vec<Excerpt> {
        let mut rows = BTreeMap::new();
        for application @ (symbol, key) in applications {
            let is_function = data.input.problem.vocabulary[*symbol].output.is_some();
            let value = || data.input.value_row(*symbol, key).map(|(_, row)| (key.len(), row[key.len()]));
            let cells = if is_function { Vec::from_iter(value()) } else { key.iter().copied().enumerate().collect() };
            for name in self.of(application) {
                let row = rows.entry(name.position).or_insert_with(|| Excerpt { row: name.clone(), cells: Vec::new() });
                for cell in cells.iter().map(|&(column, value)| data.cell(*symbol, column, value)) {
                    row.cells.extend((!row.cells.contains(&cell)).then_some(cell));
                }
            }
        }
        rows.into_values().collect()
    }
}

impl Data<'_> {
    /// Returns the name of the column that gives a column of a symbol, and how it spells a value.
    pub(crate) fn cell(self, symbol: SymbolId, column: usize, value: Value) -> (String, Datum) {
        let problem = &self.input.problem;
        let (name, kind) =
            self.tables.column_of(symbol, column).unwrap_or((&problem.vocabulary[symbol].label, CellKind::Any));
        (name.to_owned(), Datum::of(value, kind, &problem.pool))
    }
}
