//! What a source that is followed has to tell.

use certes_base::Diagnostic;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cell {
    Null,
    Number(String),
    Text(String),
}

/// A change to a table, with cells under the names of their columns.
pub enum RowChange {
    Insert(String, Vec<(String, Cell)>),
    Delete(String, Vec<(String, Cell)>),
    /// It has the cells that identify the row, and then those that it has now. The others have not changed.
    Update(String, Vec<(String, Cell)>, Vec<(String, Cell)>),
    Truncate(String),
}

pub enum Event {
    Transaction(Vec<RowChange>),
    /// The tables have to be read again, under a new monitor.
    Outdated(Option<Diagnostic>),
    Warning(Diagnostic),
}
