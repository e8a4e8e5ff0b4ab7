//! The tables behind the extracts, as a session changes them.

use super::Target;
use crate::error::Error;
use crate::logic::{Problem, Truth};
use crate::syntax::Diagnostic;
use crate::value::Value;

/// A cell, before the type of a column says which element it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Datum {
    Text(String),
    /// Its digits, as JSON writes them.
    Number(String),
    Null,
}

/// Cells of one table, under the names of their columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableRow {
    pub table: String,
    pub cells: Vec<(String, Datum)>,
}

/// A row that the tables began or ceased to give. One with a missing value ends in its id.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableEdit {
    pub target: Target,
    pub side: Option<Truth>,
    pub row: Vec<Value>,
    pub added: bool,
}

#[derive(Clone, Default)]
pub struct Tables {}

impl Tables {
    /// Deletes and then inserts, and returns the net change, removals first. After an error nothing has changed.
    pub fn change(&mut self, _delete: &[TableRow], _insert: &[TableRow], _: &Problem) -> Result<Vec<TableEdit>, Error> {
        Err(Diagnostic::error("changing a table is not supported yet").into())
    }

    /// Takes back the last change.
    pub fn undo(&mut self) {}
}
