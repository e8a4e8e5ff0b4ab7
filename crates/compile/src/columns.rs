//! Chooses the closed symbols that are also stored as [`Column`]s.
//!
//! Those are the functions and predicates of one argument whose type numbers the rows of a table: its elements are small
//! integers, and some symbol has rows for a fair share of all from the least to the greatest.

use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;
use rayon::prelude::*;

use certes_base::value::{Run, Table, Value};
use certes_lang::logic::{Interpretation, SymbolId};
use certes_rules::{Column, ColumnId, SortId, Universe};

use crate::tabulate::Tabulated;

/// A column takes at most this many cells for each row of the fullest one.
const CELLS_PER_ROW: u128 = 8;

/// Gives the universe its columns, and returns the one of each symbol. Symbols with the same rows share one.
pub fn add_columns(tabulated: &Tabulated, universe: &mut Universe) -> HashMap<SymbolId, ColumnId> {
    let problem = &tabulated.problem;
    let is_divided = problem.structure.is_divided();
    universe.is_divided = is_divided;
    let unary =
        problem.vocabulary.in_use.iter().filter(|symbol| !tabulated.stored.contains_key(symbol)).filter_map(|&id| {
            let (Interpretation::Closed(rows), [ty]) =
                (&problem.structure.symbols[id.index()], &problem.vocabulary[id].args[..])
            else {
                return None;
            };
            Some((id, SortId(ty.0), rows))
                .filter(|_| !is_divided || rows.part().is_some_and(|part| part.span.is_some()))
        });
    let mut unary: Vec<(SymbolId, SortId, &Arc<Table>)> = unary.collect();
    let fullest = unary.iter().map(|(_, sort, rows)| (*sort, rows.whole_len() as u128)).into_grouping_map().max();
    let span = |sort: SortId| {
        let is_small = |span: &Run| Value::small(span.from).and(Value::small(span.to)).is_some();
        universe[sort].span().filter(|span| is_small(span) && span.size() <= CELLS_PER_ROW * fullest[&sort])
    };
    unary.retain(|&(_, sort, _)| span(sort).is_some());
    let distinct = Vec::from_iter(unary.iter().unique_by(|(_, sort, rows)| (*sort, Arc::as_ptr(rows))));
    let column = |&&(id, sort, rows): &&(SymbolId, SortId, &Arc<Table>)| {
        Some(Column::new(problem.vocabulary[id].label.clone(), sort, span(sort)?, rows, &problem.pool))
    };
    let columns = match fullest.values().any(|&rows| rows > problem.tuning.small_input as u128) {
        true => distinct.par_iter().filter_map(column).collect(),
        false => distinct.iter().filter_map(column).collect(),
    };
    universe.columns = columns;
    distinct.iter().for_each(|(_, sort, _)| universe.sorts[sort.0 as usize].is_table = true);
    let ids: HashMap<_, _> =
        distinct.iter().map(|(_, sort, rows)| (*sort, Arc::as_ptr(rows))).zip((0..).map(ColumnId)).collect();
    unary.iter().map(|(id, sort, rows)| (*id, ids[&(*sort, Arc::as_ptr(rows))])).collect()
}
