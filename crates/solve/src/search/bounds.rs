//! Grounding with bounds: propagation runs before a search, and only the rows that it leaves unknown are ground.
//!
//! See Wittocx, Mariën and Denecker, *Grounding FO and FO(ID) with Bounds*, 2010. Here the bounds are tables, which the
//! dataflow computes.
//!
//! Any part of the theory gives sound bounds. So propagation gets a budget, which is linear in the size of the input,
//! and if that runs out it starts again with the cheaper conjuncts alone. What it leaves out, or refuses, the search
//! handles on demand.

use std::sync::Arc;

use itertools::Itertools;

use certes_base::value::{ElementSet, Pool, Table};
use certes_base::{Diagnostic, Semantics, Statistics};
use certes_compile::{Questions, without_gaps};
use certes_data::state::edit::Conflict;
use certes_data::state::input::Input;
use certes_data::state::listing::Listing;
use certes_data::state::space;
use certes_ground::Bound;
use certes_ground::classify::ClassifiedTheory;
use certes_lang::logic::{Problem, SymbolId, ThreeValued, Truth, Tuple};
use certes_propagate::derived::Derived;
use certes_propagate::propagator::Propagator;
use certes_propagate::round::Outcome;

use super::Task;
use super::conjuncts::{Conjunct, Conjuncts, Rank};

/// What propagation leaves to the grounder.
pub struct Bounded {
    pub workload: ClassifiedTheory,
    /// The problem whose fixpoint the bounds are.
    pub propagated: Problem,
    /// Why there is nothing to search, if so.
    pub end: Option<End>,
}

/// Why a search is over before it has begun.
pub enum End {
    Conflict(Conflict),
    Stopped,
}

/// Propagates as much of the theory as the budget allows.
pub fn bound(problem: Problem, task: &Task, statistics: &mut Statistics) -> Result<Bounded, Diagnostic> {
    let problem = without_gaps(problem);
    let given = (0..).map(SymbolId).zip(&problem.structure.symbols).map(|(symbol, given)| {
        with_values_listed(&problem, symbol, Bound::given(given)).ok_or_else(|| {
            let name = &problem.vocabulary[symbol].label;
            Diagnostic::error(format!("`{name}` has too many rows to list")).note(format!("give `{name}<ct>`"))
        })
    });
    let mut bounds: Vec<Bound> = given.try_collect()?;
    let budget = problem.tuning.bounds_budget
        + problem.tuning.bounds_budget_per_row * bounds.iter().map(Bound::len).sum::<usize>() as u64;
    let mut conjuncts = Conjuncts::new(&problem, task.semantics);
    let mut last = Rank::Other;
    if !task.propagates {
        conjuncts.keep_computable(&problem);
        last = Rank::Computable;
    }
    let is_whole = task.semantics == Semantics::WellFounded && conjuncts.up_to(last).count() == conjuncts.0.len();
    let fixpoint = task.fixpoint.filter(|fixpoint| is_whole && fixpoint.symbols() == bounds.len());
    let (propagated, end) = loop {
        let part = conjuncts.problem(&problem, last);
        if let Some(fixpoint) = fixpoint {
            tighten(&mut bounds, &Input::new(part.clone()), fixpoint);
            break (part, None);
        }
        let mut settings = task.settings(false);
        settings.setup.budget = (last > Rank::Computable).then_some(budget);
        let (propagator, mut round) = match Propagator::start(&part, Questions::SYMBOLS, settings) {
            Ok(started) => started,
            Err(_) if task.stop.is_due() => break (part, Some(End::Stopped)),
            Err(error) if conjuncts.refuse(error.labels.first().map(|label| label.0), last) => continue,
            // The facts alone may be in conflict, so they are propagated without a budget.
            Err(_) if last > Rank::Computable => {
                last = Rank::Computable;
                continue;
            }
            Err(_) => break (part, None),
        };
        statistics.phases.append(&mut round.phases);
        match round.outcome {
            Outcome::Consistent => {
                let input = Input::new(part.clone());
                let mut derived = Derived::new(&input, &propagator);
                derived.apply(&part.pool, round.rows, round.values);
                tighten(&mut bounds, &input, &derived);
                break (part, None);
            }
            Outcome::Inconsistent(conflict) => break (part, Some(End::Conflict(conflict))),
            Outcome::Abandoned if last > Rank::Computable && !task.stop.is_due() => {
                conjuncts.rank(&problem, &bounds);
                let is_fewer = conjuncts.up_to(Rank::Cheap).count() < conjuncts.up_to(last).count();
                last = if is_fewer { Rank::Cheap } else { Rank::Computable };
            }
            Outcome::CutShort | Outcome::Abandoned => break (part, Some(End::Stopped)),
        }
    };
    if end.is_some() {
        conjuncts.0.clear();
    }
    Ok(Bounded { workload: remaining(problem, bounds, conjuncts, last), propagated, end })
}

/// Replaces the bounds of the input by those that have been derived.
fn tighten(bounds: &mut [Bound], input: &Input, derived: &Derived) {
    let problem = &input.problem;
    for (symbol, _, listing) in derived.iter() {
        let bound = combined(&problem.pool, input.listing(symbol), listing);
        if let Some(bound) = with_values_listed(problem, symbol, bound) {
            bounds[symbol.index()] = bound;
        }
    }
}

/// Lists the true rows of a function whose unlisted rows are true, since the grounder reads a known value from those.
/// Returns `None` if they are too many.
fn with_values_listed(problem: &Problem, symbol: SymbolId, bound: Bound) -> Option<Bound> {
    let declared = &problem.vocabulary[symbol];
    let Some(output) = declared.output.filter(|_| bound.rest == Truth::True) else { return Some(bound) };
    let pool = &problem.pool;
    let values = problem.structure.domains[output.ty.index()].elements();
    let values =
        values.cloned().or_else(|| Some(ElementSet::from_values(pool, problem.extents().elements(output.ty)?)))?;
    let listed = bound.listed().map(|(row, _)| (&row[..declared.args.len()], row[declared.args.len()]));
    let listed = listed.into_group_map();
    let mut true_rows = Table::new(declared.width());
    for args in space::rows(problem, &declared.args).ok()? {
        let mut others = ElementSet::from_values(pool, listed.get(&args[..]).into_iter().flatten().copied());
        let runs = [Truth::False, Truth::Unknown].map(|truth| bound.runs.get(&(truth, Tuple::from_slice(&args))));
        runs.into_iter().flatten().for_each(|runs| others.extend(runs));
        // A second value is enough for the conflict.
        values.difference(&others).iter(pool).take(2).for_each(|value| true_rows.push(&[&args[..], &[value]].concat()));
    }
    true_rows.sort(pool);
    let tables = [Arc::new(true_rows), Arc::new(Table::new(declared.width())), bound.table(Truth::Unknown).clone()];
    let mut runs = bound.runs.clone();
    runs.retain(|(truth, _), _| *truth == Truth::Unknown);
    Some(ThreeValued { listed: tables, runs, rest: Truth::False }.into())
}

/// Returns what is left to ground. A conjunct is done if propagation took it, and knew or computed all its symbols.
fn remaining(problem: Problem, bounds: Vec<Bound>, conjuncts: Conjuncts, last: Rank) -> ClassifiedTheory {
    let mut exact = conjuncts.computable(&problem, last);
    exact.retain(|symbol| !bounds[symbol.index()].has(Truth::Unknown));
    let mut sentences = Vec::new();
    let mut components = Vec::new();
    for (conjunct, rank) in conjuncts.0 {
        match conjunct {
            _ if rank <= last && conjunct.symbols().iter().all(|symbol| exact.contains(symbol)) => {}
            Conjunct::Sentence(sentence) => sentences.push(sentence),
            Conjunct::Component(component) => components.push(component),
        }
    }
    ClassifiedTheory::new(problem, bounds, sentences, &components)
}

/// Returns the bound that both listings give. A derived listing whose rest is unknown need not repeat the input.
fn combined(pool: &Pool, given: &Listing, derived: &Listing) -> Bound {
    let has_facts =
        given.rest != Truth::Unknown || given.has_runs() || given.listed().any(|truth| !given.rows(truth).is_empty());
    let merged = (derived.rest == Truth::Unknown && has_facts).then(|| {
        let mut merged = given.clone();
        for truth in derived.listed() {
            for row in derived.rows(truth).iter().filter(|row| given.truth(pool, row) == Truth::Unknown) {
                merged.cut(pool, Truth::Unknown, row);
                merged.decide(pool, row, truth);
            }
        }
        merged
    });
    merged.as_ref().unwrap_or(derived).to_three_valued(pool).into()
}
