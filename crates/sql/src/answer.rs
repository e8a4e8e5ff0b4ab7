//! The answer to a query: rows whose cells may be ranges, each with how often it can occur.

use std::fmt;

use certes_base::value::calendar::{self, SECONDS_PER_DAY};
use certes_base::value::{Element, Number, Pool, Value};
use certes_base::{Statistics, Status};

use crate::order::Range;
use crate::types::Type;

/// A value of SQL. A date, a timestamp and an interval are texts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Datum {
    Number(Number),
    Text(String),
    Boolean(bool),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    /// NULL in every completion.
    Null,
    Value(Datum),
    /// Some value between two ends, of which either may be unknown.
    Range {
        from: Option<Datum>,
        to: Option<Datum>,
        may_be_null: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    pub cells: Vec<Cell>,
    /// In every completion, at least this many of SQL's rows go to this one.
    pub least: u64,
    pub most: u64,
}

/// How the answer of plain SQL, in which a missing value is NULL, differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlainAnswer {
    pub rows: u64,
    /// How many of its rows are not certain as they stand.
    pub doubtful: u64,
    /// How many more rows are possible.
    pub lacking: u64,
}

pub struct Answer {
    /// There are rows only if this is [`Status::Ok`].
    pub status: Status,
    pub columns: Vec<String>,
    pub rows: Vec<Row>,
    /// It is there if it was asked for, and the query has read a missing value.
    pub plain: Option<PlainAnswer>,
    pub warnings: Vec<String>,
    pub statistics: Statistics,
}

fn interval_text(seconds: Number) -> Option<String> {
    let (sign, size) = if seconds < Number::ZERO { ("-", seconds.negated()) } else { ("", seconds) };
    let days = i64::try_from(size.floor()).ok()? / SECONDS_PER_DAY;
    let clock = calendar::clock_text(size.minus((days * SECONDS_PER_DAY).into()).ok()?)?;
    Some(match days {
        0 => format!("{sign}{clock}"),
        _ => format!("{sign}{days} day{} {sign}{clock}", if days == 1 { "" } else { "s" }),
    })
}

impl Datum {
    /// Returns `None` for an infinite end, and for a time beyond the calendar.
    fn new(value: Value, ty: Type, pool: &Pool) -> Option<Datum> {
        Some(match (pool.get(value), ty) {
            (Element::Text(text), _) => Datum::Text(text.to_owned()),
            (Element::Number(n), Type::Boolean) => Datum::Boolean(n > Number::ZERO),
            (Element::Number(_), Type::Date) => Datum::Text(calendar::date_text(pool.as_integer(value)?)?),
            (Element::Number(n), Type::Timestamp) => Datum::Text(calendar::timestamp_text(n)?),
            (Element::Number(n), Type::Interval) => Datum::Text(interval_text(n)?),
            (Element::Number(n), _) => Datum::Number(n),
            _ => return None,
        })
    }
}

impl Cell {
    pub(crate) fn new(Range { ends, may_be_null }: Range, ty: Type, pool: &Pool) -> Cell {
        match ends.map(|ends| ends.map(|end| Datum::new(end, ty, pool))) {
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
