//! The cells of a table that say which row is meant have no missing value.

use certes_base::Diagnostic;
use certes_base::value::Value;
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Truth, Vocabulary};

use certes_source::{Frame, Places};

/// Columns of a frame that can have no missing value.
pub struct Required {
    columns: Vec<usize>,
    reason: String,
}

/// Returns the required ones among the columns that give a target its rows. `has_flag` says whether a further column
/// holds the truth value of each row.
pub fn required(
    target: Target,
    side: Option<Truth>,
    columns: &[usize],
    has_flag: bool,
    vocabulary: &Vocabulary,
) -> Required {
    let name = target.name(vocabulary);
    let shape = target.shape(vocabulary);
    let (columns, reason) = match side {
        _ if has_flag => (columns, format!("it says which element `{name}` is about")),
        Some(Truth::Unknown) => (columns, format!("it says which row of `{name}` is unknown")),
        _ if shape.arrow => (&columns[..shape.width - 1], format!("it is an argument of function `{name}`")),
        _ => (&[][..], String::new()),
    };
    Required { columns: columns.to_vec(), reason }
}

impl Required {
    pub fn without(mut self, columns: &[usize]) -> Required {
        self.columns.retain(|column| !columns.contains(column));
        self
    }

    /// Checks all rows of a table that was just read.
    pub fn check_frame(self, frame: &Frame, places: &Places) -> Result<(), Diagnostic> {
        let missing = self.columns.iter().find_map(|&column| Some((column, frame.columns[column].first_missing()?)));
        let Some((column, row)) = missing else { return Ok(()) };
        let error = places.mark(row, missing_value(frame, column), self.reason);
        Err(error.note("fill the cell in, or read these columns as a predicate"))
    }

    /// Checks one row of an update, which has a value for each column of the frame.
    pub fn check_row(self, frame: &Frame, row: &[Value]) -> Result<(), Diagnostic> {
        let missing = self.columns.iter().find(|&&column| row[column] == Value::MISSING);
        missing.map_or(Ok(()), |&column| Err(missing_value(frame, column).note(self.reason)))
    }
}

/// Returns the error for an update that leaves out the truth value of a row of a closed predicate.
pub fn missing_flag(frame: &Frame, flag: usize) -> Diagnostic {
    missing_value(frame, flag).note("it had none at the start, so its predicate is closed")
}

fn missing_value(frame: &Frame, column: usize) -> Diagnostic {
    let name = frame.header.name(frame.specs[column].field);
    Diagnostic::error(format!("column `{name}` of table `{}` cannot have a missing value", frame.name))
}
