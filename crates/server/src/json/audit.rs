//! The violations of constraints, a filled table, and what an answer rests on.

use serde::ser::Error;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use certes_api::audit::{Excerpt, Filled, MissingCell, Reason, RowName, Stored, Violation, Why};

use super::envelope::{Concatenation, Outcome};
use super::selection::Json;
use super::stream::{array, object};

impl Serialize for Json<&Stored> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Stored::Null => serializer.serialize_none(),
            // A fraction has no JSON number.
            Stored::Number(digits) if !digits.contains('/') => {
                RawValue::from_string(digits.clone()).map_err(S::Error::custom)?.serialize(serializer)
            }
            Stored::Number(text) | Stored::Text(text) => serializer.serialize_str(text),
        }
    }
}

fn cells(cells: &[(String, Stored)]) -> impl Serialize {
    object(cells.iter().map(|(column, cell)| (column, Json(cell))))
}

/// The line of a row, or else its key, which is a list if it has several columns.
struct Identifier<'a>(&'a RowName);

impl Serialize for Identifier<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match (self.0.line, &self.0.key[..]) {
            (Some(line), _) => serializer.serialize_u32(line),
            (None, [(_, cell)]) => Json(cell).serialize(serializer),
            (None, key) => serializer.collect_seq(key.iter().map(|(_, cell)| Json(cell))),
        }
    }
}

fn row(name: &RowName) -> impl Serialize {
    #[derive(Serialize)]
    struct Fields<'a, K> {
        table: &'a str,
        row: Identifier<'a>,
        #[serde(skip_serializing_if = "Option::is_none")]
        file: Option<&'a str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        key: Option<K>,
    }
    let (file, key) = if name.line.is_some() { (Some(&*name.source), None) } else { (None, Some(cells(&name.key))) };
    Fields { table: &name.table, row: Identifier(name), file, key }
}

fn excerpt(excerpt: &Excerpt) -> impl Serialize {
    Concatenation { first: row(&excerpt.row), second: object([("cells", cells(&excerpt.cells))]) }
}

/// Returns the body for `violations`.
pub fn violations(violations: &[Violation]) -> impl Serialize {
    #[derive(Serialize)]
    struct Fields<V> {
        count: usize,
        violations: V,
    }
    #[derive(Serialize)]
    struct Entry<'a, I, R> {
        constraint: &'a str,
        instance: I,
        rows: R,
    }
    let entries = violations.iter().map(|violation| Entry {
        constraint: &violation.constraint,
        instance: cells(&violation.instance),
        rows: array(violation.rows.iter().map(excerpt)),
    });
    let outcome = if violations.is_empty() { Outcome::OK } else { Outcome::new("inconsistent", None) };
    outcome.with(Fields { count: violations.len(), violations: array(entries) })
}

/// Returns the body for `fill`.
pub fn filled(table: &Filled) -> impl Serialize {
    Outcome::of(&table.status).with(object([("rows", table.rows()), ("filled", table.filled), ("open", table.open)]))
}

fn missing_cell(cell: &MissingCell) -> impl Serialize {
    #[derive(Serialize)]
    struct Fields<'a, R> {
        #[serde(flatten)]
        row: Option<R>,
        column: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        values: Option<&'a String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        true_if: Option<&'a String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        false_if: Option<&'a String>,
        rows: usize,
    }
    Fields {
        row: cell.row.as_ref().map(row),
        column: &cell.column,
        values: cell.values.as_ref(),
        true_if: cell.true_if.as_ref(),
        false_if: cell.false_if.as_ref(),
        rows: cell.rows,
    }
}

fn reason(reason: &Reason) -> impl Serialize {
    #[derive(Serialize)]
    struct Fields<'a, S, M> {
        cells: &'a [String],
        certain: bool,
        support: S,
        missing: M,
        open: &'a [String],
    }
    Fields {
        cells: &reason.cells,
        certain: reason.is_certain,
        support: array(reason.support.iter().map(excerpt)),
        missing: array(reason.missing.iter().map(missing_cell)),
        open: &reason.open,
    }
}

/// Returns the body for `--why`.
pub fn why(why: &Why) -> impl Serialize {
    let reasons = object([("reasons", array(why.reasons.iter().map(reason)))]);
    let ranking = object([("ranking", array(why.ranking.iter().map(missing_cell)))]);
    Outcome::of(&why.status).with(Concatenation { first: reasons, second: ranking })
}
