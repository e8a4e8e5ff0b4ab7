//! Gives `from..to` its meaning.
//!
//! A range of integers stays a run in a type, and as the false or unknown values of a function. Anywhere else it is
//! written out.

use std::borrow::Cow;

use crate::logic::resolve::{Given, Target};
use crate::logic::{Truth, Vocabulary};
use crate::syntax::{Cell, Diagnostic, Rows, Span};
use crate::value::{Element, Pool, Run, Value};

const MOST_WRITTEN_OUT: u128 = 20_000_000;

/// What one line of a structure or one table lists, with no range left in its rows.
pub struct Listed<'a> {
    pub target: Target,
    pub side: Option<Truth>,
    pub span: Span,
    /// The position of its structure, or `None` for a table.
    pub structure: Option<usize>,
    pub rows: Cow<'a, Rows>,
    /// Rows that end in a run. A run that ends at `i64::MIN` or `i64::MAX` has no end on that side.
    pub runs: Vec<(Vec<Value>, Run, Span)>,
    /// The arguments for which a function's table has a missing value.
    pub missing: Rows,
}

impl<'a> Listed<'a> {
    pub fn new(target: Target, side: Option<Truth>, span: Span) -> Listed<'a> {
        Listed { target, side, span, structure: None, rows: Cow::default(), runs: Vec::new(), missing: Rows::default() }
    }

    /// Every row with its place. One that ends in a run or a missing value stops short of that.
    pub fn all_rows(&self, width: usize) -> impl Iterator<Item = (&[Value], Span)> {
        let before_runs = self.runs.iter().map(|(args, _, span)| (&args[..], *span));
        self.rows.plain(width).chain(before_runs).chain(self.missing.plain(width.saturating_sub(1)))
    }
}

pub fn is_endless(run: Run) -> bool {
    run.from == i64::MIN || run.to == i64::MAX
}

enum Range {
    Integers(Run),
    Elements(Vec<Value>),
}

fn range(pool: &Pool, cell: Cell, span: Span) -> Result<Range, Diagnostic> {
    let (from, to) = match cell {
        Cell::One(value) => return Ok(Range::Elements(vec![value])),
        Cell::Range(from, to) => (from, to),
    };
    let letter = |value| match pool.get(value) {
        Element::Text(text) => text.parse::<char>().ok(),
        _ => None,
    };
    let low = if from == Value::NEG_INFINITY { Some(i64::MIN) } else { pool.as_integer(from) };
    let high = if pool.get(to) == Element::Text("inf") { Some(i64::MAX) } else { pool.as_integer(to) };
    match (low.zip(high), letter(from).zip(letter(to))) {
        (Some((from, to)), _) if from <= to => Ok(Range::Integers(Run { from, to })),
        (_, Some((from, to))) if from <= to => {
            Ok(Range::Elements((from..=to).map(|c| pool.text(&c.to_string())).collect()))
        }
        (None, None) => Err(Diagnostic::error(format!("`{}..{}` is no range", pool.display(from), pool.display(to)))
            .at(span, "its ends must be two integers of 64 bits, or two single letters")),
        _ => Err(Diagnostic::error("this range runs backwards").at(span, "put the smaller end first")),
    }
}

pub fn unfold<'a>(
    given: &'a Given,
    structure: usize,
    vocabulary: &Vocabulary,
    pool: &Pool,
) -> Result<Listed<'a>, Diagnostic> {
    let mut listed = Listed {
        structure: Some(structure),
        rows: Cow::Borrowed(&given.rows),
        ..Listed::new(given.target, given.side, given.span)
    };
    let is_type = matches!(given.target, Target::Type(_));
    let keeps_runs =
        is_type || given.target.shape(vocabulary).arrow && matches!(given.side, Some(Truth::False | Truth::Unknown));
    let mut written_out = 0u128;
    for (cells, span) in &given.rows.ranged {
        let mut ranges = cells.iter().map(|&cell| range(pool, cell, *span)).collect::<Result<Vec<_>, _>>()?;
        let kept = match ranges.last() {
            Some(&Range::Integers(run)) if keeps_runs && !(is_type && is_endless(run)) => ranges.pop().map(|_| run),
            _ => None,
        };
        if ranges.iter().any(|range| matches!(range, Range::Integers(run) if is_endless(*run))) {
            let label = "only the false or unknown values of a function can run to `inf`";
            return Err(Diagnostic::error("this range has no end").at(*span, label));
        }
        let sizes = ranges.iter().map(|range| match range {
            Range::Integers(run) => run.size(),
            Range::Elements(elements) => elements.len() as u128,
        });
        written_out = written_out.saturating_add(sizes.fold(1, u128::saturating_mul));
        if written_out > MOST_WRITTEN_OUT {
            let message = format!(
                "the ranges of `{}` stand for more than {MOST_WRITTEN_OUT} rows",
                given.target.name(vocabulary)
            );
            return Err(Diagnostic::error(message)
                .at(*span, "make it a subtype, whose ranges take no space, or compare in the theory"));
        }
        each_row(pool, &ranges, &mut Vec::new(), &mut |row| match kept {
            Some(run) => listed.runs.push((row.to_vec(), run, *span)),
            None => listed.rows.to_mut().push(row, *span),
        });
    }
    Ok(listed)
}

fn each_row(pool: &Pool, ranges: &[Range], row: &mut Vec<Value>, visit: &mut impl FnMut(&[Value])) {
    let Some((first, rest)) = ranges.split_first() else { return visit(row) };
    let descend = |value| {
        row.push(value);
        each_row(pool, rest, row, visit);
        row.pop();
    };
    match first {
        Range::Integers(run) => (run.from..=run.to).map(|n| pool.integer(n)).for_each(descend),
        Range::Elements(elements) => elements.iter().copied().for_each(descend),
    }
}
