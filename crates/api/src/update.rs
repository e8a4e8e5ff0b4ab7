//! The changes that one step of a session is to make.

use certes_data::{Datum, Step, Strictness, TableRow};

use crate::table::Cell;

/// Changes to facts and to the tables behind `table` lines, for [`Session::apply`](crate::session::Session::apply).
///
/// Whatever the order of the calls, deletes come first, then inserts, upserts, retractions and assertions. Tables
/// change in memory only.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Update {
    pub(crate) delete: Vec<TableRow>,
    pub(crate) insert: Vec<TableRow>,
    pub(crate) upsert: Vec<TableRow>,
    /// The changes of a transaction in a source.
    pub(crate) steps: Vec<Step>,
    pub(crate) retract: Vec<String>,
    pub(crate) assert: Vec<String>,
    #[doc(hidden)]
    pub strictness: Strictness,
}

impl Update {
    /// Returns whether the update names no change at all.
    #[doc(hidden)]
    pub fn is_empty(&self) -> bool {
        [&self.delete, &self.insert, &self.upsert].iter().all(|rows| rows.is_empty())
            && self.retract.is_empty()
            && self.assert.is_empty()
    }

    /// Asserts a literal, as [`Session::update`](crate::session::Session::update) does.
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
    pub fn insert<'a>(mut self, table: &str, cells: impl IntoIterator<Item = (impl Into<String>, Cell<'a>)>) -> Update {
        self.insert.push(row(table, cells));
        self
    }

    /// Puts a row in the place of the one with the same key, or else inserts it. The key is the table's primary key or
    /// its first unique one, or else the arguments of a function that the table gives.
    pub fn upsert<'a>(mut self, table: &str, cells: impl IntoIterator<Item = (impl Into<String>, Cell<'a>)>) -> Update {
        self.upsert.push(row(table, cells));
        self
    }

    /// Takes from a table one row that has these cells, if there is one.
    pub fn delete<'a>(mut self, table: &str, cells: impl IntoIterator<Item = (impl Into<String>, Cell<'a>)>) -> Update {
        self.delete.push(row(table, cells));
        self
    }

    pub(crate) fn of_literals(retract: &[&str], assert: &[&str]) -> Update {
        let update = retract.iter().copied().fold(Update::default(), Update::retract);
        assert.iter().copied().fold(update, Update::assert)
    }
}

fn row<'a>(table: &str, cells: impl IntoIterator<Item = (impl Into<String>, Cell<'a>)>) -> TableRow {
    let datum = |cell: Cell<'_>| match cell {
        Cell::Text(text) => Datum::Text(text.into_owned()),
        Cell::Integer(n) => Datum::Number(n.to_string()),
        Cell::Number(digits) => Datum::Number(digits.into_owned()),
        Cell::Missing => Datum::Null,
    };
    let cells = cells.into_iter().map(|(column, cell)| (column.into(), datum(cell)));
    TableRow { table: table.to_owned(), cells: cells.collect() }
}
