//! The columns of a table, and which of them are asked for.

use serde::{Deserialize, Serialize};

use certes_base::value::Printing;
use certes_base::{Diagnostic, Span, suggest};

use crate::kind::CellKind;
use crate::report::Report;

/// The column that numbers the rows of a table, unless the table has one of this name.
pub const ROWID: &str = "rowid";

/// A column of a source's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    Rowid,
    At(usize),
}

/// A column, and how to read it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColumnSpec {
    pub field: Field,
    pub kind: CellKind,
}

#[derive(Clone)]
pub struct Header {
    pub columns: Vec<String>,
    /// The place of a text that lists the columns.
    pub span: Span,
    pub has_rowid: bool,
    pub is_text: bool,
    /// For a table in PostgreSQL, how each column is turned into text.
    pub printings: Vec<Printing>,
    pub declared: Declared,
}

/// What a database says about a table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Declared {
    /// The name of each column's type, which is empty if it has none.
    pub types: Vec<String>,
    /// SQL in which each of its constraints stands as `CHECK (…)`.
    pub definition: String,
    /// Each column that is an enum, by its position, with its labels in their order.
    pub enums: Vec<(usize, Vec<String>)>,
    /// Whether the database holds each cell to its type, and orders it by that.
    pub is_strict: bool,
    /// The columns in which the database allows no missing value.
    pub not_null: Vec<String>,
    /// The columns of the primary key, which are none if it has none.
    pub primary_key: Vec<String>,
    /// The other lists of columns on which no two rows agree.
    pub unique: Vec<Vec<String>>,
    pub foreign_keys: Vec<ForeignKey>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ForeignKey {
    pub columns: Vec<String>,
    pub table: String,
    /// The columns of that table. If there are none, its primary key is meant.
    pub targets: Vec<String>,
    /// Whether the database has checked it on all rows.
    pub is_enforced: bool,
}

impl Declared {
    /// Returns what it says about the type of this column alone, and about the constraints of the table.
    pub fn of(&self, field: Field) -> Declared {
        let Field::At(column) = field else { return Declared { types: Vec::new(), enums: Vec::new(), ..self.clone() } };
        let enums = self.enums.iter().filter(|own| own.0 == column).map(|own| (0, own.1.clone())).collect();
        Declared { types: Vec::from_iter(self.types.get(column).cloned()), enums, ..self.clone() }
    }
}

/// Returns the positions of the names that equal `wanted`, or else of those that differ from it in case alone.
pub fn matching<'a>(names: impl Iterator<Item = &'a str> + Clone, wanted: &str) -> Vec<usize> {
    let positions = |is_equal: fn(&str, &str) -> bool| -> Vec<usize> {
        names.clone().enumerate().filter(|(_, name)| is_equal(name, wanted)).map(|(position, _)| position).collect()
    };
    Some(positions(str::eq))
        .filter(|exact| !exact.is_empty())
        .unwrap_or_else(|| positions(|a, b| a.to_lowercase() == b.to_lowercase()))
}

impl Header {
    /// Returns the header of a database's table, with a text of its own for messages to point at.
    pub fn of_database(
        database: &str,
        table: &str,
        columns: Vec<String>,
        has_rowid: bool,
        report: &mut Report,
    ) -> Header {
        let span = report.sources.add(database, format!("{table}({})", columns.join(", "))).span(0, table.len());
        Header { columns, span, has_rowid, is_text: false, printings: Vec::new(), declared: Declared::default() }
    }

    /// Finds the column with this name. The error comes with its advice.
    pub fn field(&self, name: &str, table: &str) -> Result<Field, (Diagnostic, String)> {
        let names = self.columns.iter().map(String::as_str);
        let (count, advice) = match matching(names.clone(), name)[..] {
            [position] => return Ok(Field::At(position)),
            [] if name == ROWID => return Ok(Field::Rowid),
            [] => {
                let hint = if self.is_text { "; `--header-line` can name another header" } else { "" };
                ("no", suggest(name, names, &format!("its columns are `{}`{hint}", self.columns.join("`, `"))))
            }
            _ => ("more than one", "rename all but one of them".to_owned()),
        };
        Err((Diagnostic::error(format!("table `{table}` has {count} column `{name}`")), advice))
    }

    pub fn name(&self, field: Field) -> &str {
        if let Field::At(position) = field { &self.columns[position] } else { ROWID }
    }
}
