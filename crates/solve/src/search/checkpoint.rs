//! Lazy grounding: checks a model of the ground part against the instances that are not ground.
//!
//! See De Cat and others, *Lazy Model Expansion: Interleaving Grounding with Search*, 2015. The ground part is weaker
//! than the theory, so a refutation stands, but a model has to be checked.
//!
//! Each delayed quantifier is a standing query on the [`ExtendedModel`]. What changed since the last model goes in, and
//! the instances that have become true come out. Those that came out earlier are ground already. So a checkpoint sends
//! the dataflow only the difference between two models, and each failed one adds an instance.

use std::sync::Arc;

use hashbrown::HashSet;
use itertools::Itertools;

use certes_base::Diagnostic;
use certes_base::value::{Table, Value};
use certes_compile::Questions;
use certes_data::state::edit::{Edit, InputTable};
use certes_ground::{DelayId, Fault, Grounder, Outcome};
use certes_lang::logic::{Formula, Interpretation, Query, Symbol, SymbolId, Truth, Tuple, terms};
use certes_propagate::propagator::{Propagator, Settings};
use certes_propagate::round::{self, Round};

use super::extended_model::{ExtendedModel, sources};
use super::{Grounding, Search};

/// Each row that goes into a checkpoint or comes out costs as much as grounding this many instances.
const ROW: f64 = 4.0;
/// Grounding an instance costs as much as this many propagations in the solver.
const PROPAGATIONS: f64 = 4.0;

/// The state that one checkpoint leaves to the next.
#[derive(Default)]
pub struct Checkpoints {
    standing: Option<StandingQueries>,
    pub count: u64,
    /// What the checkpoints have cost so far, in instances.
    cost: f64,
}

/// A dataflow with one query for each watched delay.
struct StandingQueries {
    propagator: Propagator,
    /// The delay of each query.
    watched: Vec<DelayId>,
    /// How many delays there were when the dataflow started. A later delay may change a default.
    delays: usize,
    /// Each input of the dataflow: what it tracks, its closed symbol, and the rows that it was last given.
    inputs: Vec<(TrackedRows, SymbolId, HashSet<Tuple>)>,
}

/// Which rows of a model a closed symbol of the extended model tracks.
#[derive(Clone, Copy)]
enum TrackedRows {
    Exceptions(SymbolId),
    Exposed(DelayId),
}

impl TrackedRows {
    fn rows(self, grounder: &Grounder) -> HashSet<Tuple> {
        match self {
            TrackedRows::Exceptions(symbol) => grounder.exceptions(symbol).rows().map(Tuple::from_slice).collect(),
            TrackedRows::Exposed(delay) => grounder.assumed_false(delay).map(Tuple::from_slice).collect(),
        }
    }
}

impl Search {
    /// Returns whether the last model is one of the whole theory. If not, more has been ground or is about to be.
    pub(super) fn checkpoint(&mut self) -> Outcome<bool> {
        let watched = self.grounder.delays().map(|(id, _)| id).filter(|&id| self.grounder.is_watched(id)).collect_vec();
        if watched.iter().all(|&delay| self.grounder.assumed_false(delay).next().is_none()) {
            return Ok(true);
        }
        let delays = self.grounder.delays().count();
        let is_current = |standing: &StandingQueries| standing.watched == watched && standing.delays == delays;
        let outcome = match self.checkpoints.standing.take().filter(is_current) {
            Some(standing) => standing.update(&self.grounder, &mut self.checkpoints.cost),
            None if self.read_functions(conditions(&self.grounder, &watched))? => return Ok(false),
            None => StandingQueries::start(&self.grounder, watched.clone(), self.dataflow(true)),
        };
        let Ok((standing, round)) = outcome else {
            // The grounder's joins may be able to evaluate what the dataflow cannot.
            watched.into_iter().for_each(|delay| self.grounder.make_eager(delay));
            return Ok(false);
        };
        match round.outcome {
            round::Outcome::Consistent => {}
            round::Outcome::CutShort | round::Outcome::Abandoned if self.grounder.stop.is_due() => {
                return Err(Fault::Stopped);
            }
            round::Outcome::CutShort | round::Outcome::Abandoned => return Ok(false),
            round::Outcome::Inconsistent(_) => {
                unreachable!("an extended model has no sentence, and only total definitions")
            }
        }
        self.checkpoints.count += 1;
        self.checkpoints.cost +=
            self.grounder.problem.tuning.checkpoint_cost + self.grounder.solver().vars() as f64 / ROW;
        let mut is_model = true;
        let found = round.answers.into_iter().filter(|change| change.certain);
        for mut change in found.sorted_by_key(|change| change.query) {
            let delay = watched[change.query];
            change.added.sort(&self.grounder.problem.pool);
            self.checkpoints.cost += ROW * (change.added.len() + change.removed.len()) as f64;
            if self.grounder.ground_instances(delay, &change.added)? {
                is_model = false;
                self.grounder.ground_instances(delay, &self.grounder.siblings(delay, &change.added))?;
            }
        }
        self.checkpoints.standing = Some(standing);
        if !is_model {
            self.ground_costly_delays();
        }
        Ok(is_model)
    }

    /// Grounds each watched quantifier whose grounding costs no more than the search has so far.
    ///
    /// So a delay never costs much more than twice what the better choice would have. A quantifier that needs no
    /// watching doubles its instances anyway.
    pub(super) fn ground_costly_delays(&mut self) {
        let spent = self.checkpoints.cost + self.grounder.solver().propagations() as f64 / PROPAGATIONS;
        let limit = if self.grounding == Grounding::Auto {
            spent.min(self.grounder.problem.tuning.given_up_instances)
        } else {
            -1.0
        };
        let costly =
            self.grounder.delays().filter(|&(id, delay)| self.grounder.is_watched(id) && delay.instances <= limit);
        costly.map(|(id, _)| id).collect_vec().into_iter().for_each(|delay| self.grounder.make_eager(delay));
    }

    /// Gives variables to every total function that these symbols are computed from. Returns whether any is new.
    pub(super) fn read_functions(&mut self, symbols: Vec<SymbolId>) -> Outcome<bool> {
        let mut is_new = false;
        for symbol in sources(&self.grounder, symbols) {
            let is_total = self.grounder.problem.vocabulary[symbol].output.is_some_and(|output| !output.partial);
            if is_total && self.grounder.bounds[symbol.index()].has(Truth::Unknown) {
                let before = self.grounder.count_read(symbol);
                self.grounder.materialise_all(symbol)?;
                is_new |= self.grounder.count_read(symbol) > before;
            }
        }
        Ok(is_new)
    }
}

/// Returns the symbols that the conditions of these delays read.
fn conditions(grounder: &Grounder, watched: &[DelayId]) -> Vec<SymbolId> {
    grounder.delays().filter(|(id, _)| watched.contains(id)).flat_map(|(_, delay)| delay.condition.symbols()).collect()
}

impl StandingQueries {
    fn start(
        grounder: &Grounder,
        watched: Vec<DelayId>,
        settings: Settings,
    ) -> Result<(StandingQueries, Round), Diagnostic> {
        let span = grounder.delays().find_map(|(_, delay)| delay.span).unwrap_or_default();
        let ExtendedModel { mut problem, chosen } = ExtendedModel::new(grounder, conditions(grounder, &watched), span);
        let mut feeds =
            chosen.into_iter().map(|(symbol, table)| (TrackedRows::Exceptions(symbol), table)).collect_vec();
        let mut queries = Vec::new();
        for (id, delay) in grounder.delays().filter(|(id, _)| watched.contains(id)) {
            let mut rows = Table::new(delay.free.len());
            grounder.assumed_false(id).for_each(|row| rows.push(row));
            rows.sort(&problem.pool);
            let name = format!("#exposed{}", id.0);
            let args = delay.free.iter().map(|var| var.ty).collect();
            let symbol = Symbol { label: name.clone(), name, span: None, args, output: None };
            let exposed = problem.introduce(symbol, Interpretation::Closed(Arc::new(rows)));
            let formula = Formula::And(vec![Formula::Atom(exposed, terms(&delay.free)), delay.condition.clone()]);
            queries.push(Query {
                is_certain_only: false,
                variables: [&delay.free[..], &delay.vars].concat(),
                formula,
                span: delay.span.unwrap_or(span),
            });
            feeds.push((TrackedRows::Exposed(id), exposed));
        }
        let (propagator, round) =
            Propagator::start(&problem, Questions { symbols: false, queries: &queries }, settings)?;
        let inputs = feeds.into_iter().map(|(feed, table)| (feed, table, feed.rows(grounder))).collect();
        Ok((StandingQueries { propagator, watched, delays: grounder.delays().count(), inputs }, round))
    }

    fn update(mut self, grounder: &Grounder, cost: &mut f64) -> Result<(StandingQueries, Round), Diagnostic> {
        let mut edits = Vec::new();
        for (feed, table, rows) in &mut self.inputs {
            let old = std::mem::replace(rows, feed.rows(grounder));
            let edit =
                |row: &[Value], added| Edit { source: InputTable::Rows(*table, Truth::True), row: row.to_vec(), added };
            edits.extend(old.difference(rows).map(|row| edit(row, false)));
            edits.extend(rows.difference(&old).map(|row| edit(row, true)));
        }
        *cost += ROW * edits.len() as f64;
        let round = self.propagator.update(&edits)?;
        Ok((self, round))
    }
}
