//! Describes which columns of which tables interpret a type or a symbol, for SQL.

use certes_base::value::{Printing, Run, Table, Value};
use certes_lang::logic::Truth;
use certes_lang::logic::resolve::Target;
use certes_source::{CellKind, Declared};

/// The columns of one table that interpret one target. It comes from a `table` line, from a table that is named after a
/// symbol, or from one column of a type's table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extract {
    pub target: Target,
    /// The truth value under which the rows are listed, or `None` if they give the whole target.
    pub side: Option<Truth>,
    pub table: String,
    /// Whether the table is a CSV or TSV file.
    pub is_text: bool,
    /// A column that SQL would read otherwise than Certes has, and why.
    pub misreading: Option<(String, &'static str)>,
    /// For each column of a table in PostgreSQL, how it is turned into text.
    pub printings: Vec<(String, Printing)>,
    /// The table's column for each column of the target.
    pub columns: Vec<String>,
    /// How the last of those is read.
    pub kind: CellKind,
    /// What the database says about the last of those alone, and about the table's constraints.
    pub declared: Declared,
    /// All the columns of the table.
    pub header: Vec<String>,
    /// For a predicate in a type's table: the column that says whether the row is true, false or, if missing, unknown.
    pub flag: Option<String>,
}

/// What one line of the text lists for a target that also has an extract.
#[derive(Clone, Debug)]
pub struct Written {
    pub target: Target,
    pub side: Option<Truth>,
    pub rows: Table,
    /// Further rows, each as a prefix and the run of its last element.
    pub runs: Vec<(Vec<Value>, Run)>,
}
