//! The answer to a query: rows whose cells may be ranges, each with how often it can occur.

use std::fmt;

use certes_base::value::calendar;
use certes_base::value::{Element, Number, Pool, Value};
use certes_base::{Statistics, Status};

use crate::order::Range;
use crate::types::Type;

/// A value of SQL.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Datum {
    /// An integer, a decimal or a fraction.
    Number(Number),
    /// A text, a label, or the ISO text of a date, a timestamp in UTC or an interval.
    Text(String),
    /// A truth value.
    Boolean(bool),
}

/// What is known of one value in a row.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    /// NULL in every completion.
    Null,
    /// This value in every completion.
    Value(Datum),
    /// Some value between two ends.
    Range {
        /// The least value, if there is one that is known.
        from: Option<Datum>,
        /// The greatest value, likewise.
        to: Option<Datum>,
        /// Whether it may also be NULL.
        may_be_null: bool,
    },
}

/// In every completion of the data, SQL's rows can be dealt out over these so that each fits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    /// One for each column.
    pub cells: Vec<Cell>,
    /// At least this many of SQL's rows go to this one. It is certain if that is above zero.
    pub least: u64,
    /// At most this many do.
    pub most: u64,
}

/// How the answer of plain SQL, in which a missing value is NULL, differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlainAnswer {
    /// How many rows it has.
    pub rows: u64,
    /// How many of those are not certain as they stand.
    pub doubtful: u64,
    /// How many more rows are possible.
    pub lacking: u64,
}

/// The answer to a `SELECT` statement.
#[derive(Debug)]
#[non_exhaustive]
pub struct Answer {
    /// There are rows only if this is [`Status::Ok`].
    pub status: Status,
    /// The name of each column.
    pub columns: Vec<String>,
    /// The type of each column: `boolean`, `integer`, `decimal`, `text`, `date`, `timestamp` or `interval`.
    pub types: Vec<&'static str>,
    /// The rows, in the query's order.
    pub rows: Vec<Row>,
    /// It is there if it was asked for, and the query has read a missing value.
    #[doc(hidden)]
    pub plain: Option<PlainAnswer>,
    /// If the rows are only a part, the columns that may have a range in some part.
    #[doc(hidden)]
    pub may_have_ranges: Option<Vec<bool>>,
    /// The number of cells that were set aside, if broken constraints are tolerated.
    pub doubted: Option<usize>,
    /// What looked suspicious, ready to print.
    pub warnings: Vec<String>,
    /// Where the work went.
    pub statistics: Statistics,
}

impl Datum {
    /// Returns `None` for an infinite end, and for a time beyond the calendar.
    pub(crate) fn new(value: Value, ty: Type, enums: &[Vec<String>], pool: &Pool) -> Option<Datum> {
        Some(match (pool.get(value), ty) {
            (Element::Number(n), Type::Enum(position)) => Datum::Text(enums[position].get(n.floor() as usize)?.clone()),
            (Element::Text(text), _) => Datum::Text(text.to_owned()),
            (Element::Number(n), Type::Boolean) => Datum::Boolean(n > Number::ZERO),
            (Element::Number(_), Type::Date) => Datum::Text(calendar::date_text(pool.as_integer(value)?)?),
            (Element::Number(n), Type::Timestamp) => Datum::Text(calendar::timestamp_text(n)?),
            (Element::Number(n), Type::Interval) => Datum::Text(calendar::duration_text(n)?),
            (Element::Number(n), _) => Datum::Number(n),
            _ => return None,
        })
    }
}

impl Cell {
    pub(crate) fn new(Range { ends, may_be_null }: Range, ty: Type, enums: &[Vec<String>], pool: &Pool) -> Cell {
        match ends.map(|ends| ends.map(|end| Datum::new(end, ty, enums, pool))) {
            None => Cell::Null,
            Some([Some(from), Some(to)]) if from == to && !may_be_null => Cell::Value(from),
            Some([from, to]) => Cell::Range { from, to, may_be_null },
        }
    }
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Datum::Number(n) => f.write_str(&n.rounded_decimal()),
            Datum::Text(text) => f.write_str(text),
            Datum::Boolean(holds) => write!(f, "{holds}"),
        }
    }
}

/// Writes a range as `650..1050`, without an end that is not known, and any value as `?`.
impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = |end: &Option<Datum>| end.as_ref().map(Datum::to_string).unwrap_or_default();
        match self {
            Cell::Null => f.write_str("NULL"),
            Cell::Value(value) => write!(f, "{value}"),
            Cell::Range { from, to, may_be_null } => {
                match (from, to) {
                    (None, None) => f.write_str("?")?,
                    _ if from == to => f.write_str(&end(from))?,
                    _ => write!(f, "{}..{}", end(from), end(to))?,
                }
                f.write_str(if *may_be_null { " or NULL" } else { "" })
            }
        }
    }
}
