//! Lets the callers of a search speak of a predicate that the search knows only as functions.
//!
//! A row of the predicate holds just if each of its functions has that value, so the two have the same models.

use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::value::{Table, Value};
use certes_base::{Diagnostic, Statistics};
use certes_data::state::listing::Listing;
use certes_data::state::row_set::RowSet;
use certes_ground::Outcome;
use certes_ground::rewrite::{Graph, Limits, Rewritten};
use certes_lang::logic::rewrite::{Asked, Purpose};
use certes_lang::logic::{Problem, SymbolId, Truth};
use certes_solver::Lit;

use super::{Search, Task};

/// The predicates that have been replaced.
pub struct Replaced(HashMap<SymbolId, Graph>);

/// Rewrites a problem for the search, and lists what was detected in `statistics`.
///
/// A plain grounding keeps the user's atoms and the number of models, so it gains and loses no symbol.
pub fn rewrite(problem: Problem, task: &Task, is_plain: bool, statistics: &mut Statistics) -> Rewritten {
    let limits = Limits::new(problem.tuning, task.any_will_do && task.costs.is_empty());
    let mut asked = Asked::new(problem, task.queries, task.costs).with_equations_apart();
    if task.reads_only_shown {
        asked = asked.towards_goals(task.shown, Purpose::Search);
    }
    let start = Rewritten::new(asked.problem, &asked.terms, &asked.queries);
    let rewritten = if is_plain { start.with_counts(&limits) } else { start.for_search(&limits) };
    let vocabulary = &rewritten.problem.vocabulary;
    for Graph { predicate, args, functions } in &rewritten.graphs {
        let predicate = &vocabulary[*predicate];
        let output = vocabulary[functions[0].1].output;
        let column = |column: usize| {
            let arrow = if args.contains(&column) { "" } else { "-> " };
            format!("{arrow}{}", vocabulary[predicate.args[column]].name)
        };
        let kind = if output.is_some_and(|output| output.partial) { "partial function" } else { "function" };
        let columns = (0..predicate.args.len()).map(column).format(", ");
        statistics.detected.push(format!("{kind} {}({columns})", predicate.label));
    }
    let skolems =
        rewritten.skolems.iter().map(|&function| format!("Skolem function for {}", vocabulary[function].label));
    statistics.detected.extend(skolems);
    match rewritten.counts {
        0 => {}
        1 => statistics.detected.push("uniqueness in 1 sentence".to_owned()),
        count => statistics.detected.push(format!("uniqueness in {count} sentences")),
    }
    rewritten
}

impl Replaced {
    pub fn new(rewritten: &Rewritten) -> Replaced {
        Replaced(rewritten.graphs.iter().map(|graph| (graph.predicate, graph.clone())).collect())
    }

    /// Returns the symbols of the search that stand for these.
    pub fn symbols(&self, symbols: &[SymbolId]) -> Vec<SymbolId> {
        let functions_of = |&symbol: &SymbolId| match self.0.get(&symbol) {
            Some(graph) => graph.functions.iter().map(|&(_, function)| function).collect(),
            None => vec![symbol],
        };
        symbols.iter().flat_map(functions_of).collect()
    }
}

impl Search {
    /// Returns a literal that holds in just the models that have this row. The row's elements must be in their types.
    pub fn literal(&mut self, symbol: SymbolId, row: &[Value]) -> Result<Lit, Diagnostic> {
        self.without_stop(|Search { grounder, replaced, .. }| match replaced.0.get(&symbol) {
            None => grounder.literal(symbol, row),
            Some(graph) => {
                let lits = graph.split(row).map(|(function, row)| grounder.literal(function, &row));
                let lits = lits.collect::<Outcome<Vec<Lit>>>()?;
                Ok(grounder.conjunction(&lits))
            }
        })
    }

    /// Returns a shown symbol's value in the last model, with no unknown row.
    pub fn model(&mut self, symbol: SymbolId) -> Result<Listing, Diagnostic> {
        let Some(graph) = self.replaced.0.get(&symbol).cloned() else { return self.listing(symbol) };
        let listings: Vec<Listing> =
            graph.functions.iter().map(|&(_, function)| self.listing(function)).try_collect()?;
        let pool = &self.grounder.problem.pool;
        let width = graph.args.len() + graph.functions.len();
        let mut table = Table::new(width);
        let mut listing = Listing::new(width, Truth::False);
        for first in listings[0].rows(Truth::True).iter() {
            let rows = listings.iter().map(|listing| listing.rows(Truth::True).find(pool, &first[..graph.args.len()]));
            table.push(&graph.join(&rows.collect::<Option<Vec<_>>>().expect("the functions are defined together")));
        }
        table.sort(pool);
        *listing.rows_mut(Truth::True) = RowSet::new(Arc::new(table));
        Ok(listing)
    }
}
