//! What one step of a session is to change.

use crate::data::{Datum, TableRow};

/// Changes to facts and to the tables behind `table` lines, for [`Session::apply`](crate::Session::apply).
///
/// Whatever the order of the calls, deletes come first, then inserts, retractions and assertions. Tables change in
/// memory only.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Update {
    pub(super) delete: Vec<TableRow>,
    pub(super) insert: Vec<TableRow>,
    pub(super) retract: Vec<String>,
    pub(super) assert: Vec<String>,
}

/// A cell of a table. The type of its column decides which element it is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cell {
    /// A text, read as a quoted cell of a CSV file is.
    Text(String),
    /// The digits of a number, such as `-12.5`.
    Number(String),
    /// A value that exists and is not known.
    Missing,
}

impl Update {
    /// Asserts a literal, as [`Session::update`](crate::Session::update) does.
    pub fn assert(mut self, literal: impl Into<String>) -> Update {
        self.assert.push(literal.into());
        self
    }

    /// Retracts a literal.
    pub fn retract(mut self, literal: impl Into<String>) -> Update {
        self.retract.push(literal.into());
        self
    }

    /// Adds a row to a table. The columns that are not named get missing values.
    pub fn insert(mut self, table: &str, cells: impl IntoIterator<Item = (impl Into<String>, Cell)>) -> Update {
        self.insert.push(row(table, cells));
        self
    }

    /// Takes from a table one row that has these cells, if there is one.
    pub fn delete(mut self, table: &str, cells: impl IntoIterator<Item = (impl Into<String>, Cell)>) -> Update {
        self.delete.push(row(table, cells));
        self
    }

    pub(super) fn of_literals(retract: &[&str], assert: &[&str]) -> Update {
        let update = retract.iter().copied().fold(Update::default(), Update::retract);
        assert.iter().copied().fold(update, Update::assert)
    }
}

fn row(table: &str, cells: impl IntoIterator<Item = (impl Into<String>, Cell)>) -> TableRow {
    let datum = |cell| match cell {
        Cell::Text(text) => Datum::Text(text),
        Cell::Number(digits) => Datum::Number(digits),
        Cell::Missing => Datum::Null,
    };
    let cells = cells.into_iter().map(|(column, cell)| (column.into(), datum(cell)));
    TableRow { table: table.to_owned(), cells: cells.collect() }
}
