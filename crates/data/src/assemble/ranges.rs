//! Gives `from..to` its meaning.
//!
//! A range of integers stays a run in a type, and as the false or unknown values of a function. A long range of
//! decimals stays a grid if it is all of a type. Anything else is written out.

use std::sync::Arc;

use certes_base::value::{Element, Grid, Pool, Run, Value};
use certes_base::{Diagnostic, Span, Tuning};
use certes_lang::logic::resolve::{Given, Target};
use certes_lang::logic::{Truth, TypeId, Vocabulary};
use certes_lang::syntax::Cell;

use crate::row_list::{Numbering, RowList};
use certes_source::{CellKind, Column, Places, as_text};

const MOST_WRITTEN_OUT: u128 = 20_000_000;

pub fn is_endless(run: Run) -> bool {
    run.from == i64::MIN || run.to == i64::MAX
}

enum Range {
    Integers(Run),
    Decimals(Grid),
    Elements(Vec<Value>),
}

/// Returns what a cell stands for. In a column that is not `of_decimals`, the places of whole ends do not count.
fn range(pool: &Pool, cell: Cell, of_decimals: bool, span: Span) -> Result<Range, Diagnostic> {
    let (from, to, places) = match cell {
        Cell::One(value) => return Ok(Range::Elements(vec![value])),
        Cell::Range(from, to, places) => (from, to, places),
    };
    if let Some(ends) = pool.as_number(from).zip(pool.as_number(to)).filter(|(from, to)| places > 0 && from <= to)
        && (of_decimals || ends.0.as_integer().and(ends.1.as_integer()).is_none())
    {
        return Grid::new(ends.into(), places).map(Range::Decimals).ok_or_else(|| {
            let label = "its ends must be decimals of at most 18 digits, such as `0.00..99.99`";
            Diagnostic::error("this range of decimals is too long or too fine").at(span, label)
        });
    }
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
        (None, None) if places == 0 || pool.as_number(from).and(pool.as_number(to)).is_none() => {
            Err(Diagnostic::error(format!("`{}..{}` is no range", pool.display(from), pool.display(to)))
                .at(span, "its ends must be two integers of 64 bits, two decimals, or two single letters"))
        }
        _ => Err(Diagnostic::error("this range runs backwards").at(span, "put the smaller end first")),
    }
}

/// Returns the rows that one line of a structure lists, with its ranges expanded.
pub fn expand(given: &Given, structure: usize, vocabulary: &Vocabulary, pool: &Pool) -> Result<RowList, Diagnostic> {
    let width = given.target.shape(vocabulary).width;
    let mut columns = Vec::from_iter((0..width).map(|column| given.rows.column(column, width)));
    let mut places = given.rows.places().to_vec();
    let mut runs = Vec::new();
    let mut push = |row: &[Value], span: Span| {
        columns.iter_mut().zip(row).for_each(|(column, &value)| column.push(value));
        places.push(span.start..span.end);
    };
    let is_type = matches!(given.target, Target::Type(_));
    let are_strings = Vec::from_iter(
        given.target.columns(vocabulary).into_iter().map(|ty| CellKind::of(vocabulary, ty) == CellKind::Strings),
    );
    let keeps_runs = are_strings.last() == Some(&false)
        && (is_type
            || given.target.shape(vocabulary).arrow && matches!(given.side, Some(Truth::False | Truth::Unknown)));
    let is_decimal = |ty| vocabulary.is_subtype(ty, TypeId::FLOAT) && !vocabulary.is_subtype(ty, TypeId::INT);
    let are_decimals = Vec::from_iter(given.target.columns(vocabulary).into_iter().map(is_decimal));
    let mut grid = None;
    let mut written_out = 0u128;
    for (cells, span) in &given.rows.ranged {
        let ranges = cells.iter().zip(&are_decimals).map(|(&cell, &is_decimal)| range(pool, cell, is_decimal, *span));
        let mut ranges = ranges.collect::<Result<Vec<_>, _>>()?;
        if let [Range::Decimals(only)] = ranges[..]
            && (is_type && keeps_runs && only.size() > Tuning::DEFAULT.small_range)
            && given.rows.ranged.len() + given.rows.places().len() == 1
        {
            grid = Some(only);
            continue;
        }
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
            Range::Decimals(grid) => grid.size(),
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
            Some(run) => runs.push((row.to_vec(), run, *span)),
            None => push(row, *span),
        });
    }
    for position in (0..width).filter(|&position| are_strings[position]) {
        let before_runs = runs.iter_mut().filter_map(|(args, ..)| args.get_mut(position));
        columns[position].iter_mut().chain(before_runs).for_each(|value| *value = as_text(pool, *value));
    }
    Ok(RowList {
        target: given.target,
        side: given.side,
        span: given.span,
        structure: Some(structure),
        len: places.len(),
        columns: columns.into_iter().map(Column::new).collect(),
        runs,
        grid,
        places: Arc::new(Places::Text(given.span.file, places)),
        subset: None,
        numbering: Numbering::default(),
    })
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
        Range::Decimals(grid) => grid.iter().map(|number| pool.number(number)).for_each(descend),
        Range::Elements(elements) => elements.iter().copied().for_each(descend),
    }
}
