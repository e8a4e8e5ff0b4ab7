//! The propagator of a user's session: each update is bounded by a `budget`, and queries may come at any time.

use std::sync::Arc;
use std::time::Instant;

use certes_base::{Diagnostic, Stop};
use certes_compile::{CompiledQuery, QueryCompiler, compile_session};
use certes_data::state::edit::Edit;
use certes_dataflow::{Attached, Batch, Change, plan_attached};
use certes_lang::logic::{Problem, Query};
use certes_rules::RelationId;

use crate::budget::UpdateBudget;
use crate::propagator::{Propagator, Settings, with_fallbacks};
use crate::round::{AnswerChange, Outcome, Round};
use crate::shared::SharedRelations;

pub struct SessionPropagator {
    propagator: Propagator,
    compiler: QueryCompiler,
    shared: SharedRelations,
    budget: UpdateBudget,
}

/// The changes of one round to the relations that queries read, for [`Watches`](crate::watches::Watches).
pub struct SharedChanges(pub(crate) Vec<Change>);

/// A query that runs on the shared relations.
pub(crate) struct AttachedQuery {
    pub plan: Attached,
    /// The outputs with the possible rows and with the certain ones.
    answers: [RelationId; 2],
}

impl SessionPropagator {
    /// Compiles the rules for all symbols, and runs the first round. It is sure to [accept](Self::accepts) the queries
    /// that are `expected`.
    pub fn start(
        problem: &Problem,
        expected: &[&Query],
        settings: Settings,
        stop: &Stop,
    ) -> Result<(SessionPropagator, Round), Diagnostic> {
        let started = Instant::now();
        with_fallbacks(settings.probes, |variant| {
            let (compiled, compiler) = compile_session(problem, expected, variant, stop.clone())?;
            let mut shared = SharedRelations::new(&compiled, &compiler.shared);
            let live = compiled.program.live();
            let orders = shared.orders().filter(|relation| live[relation.index()]);
            let orders = orders.map(|relation| Batch { relation, rows: Arc::new(shared.rows(relation)), added: true });
            let (propagator, round, mut outputs) =
                Propagator::launch(compiled, orders.collect(), settings.clone(), started, stop)?;
            shared.apply(&mut outputs);
            let budget = UpdateBudget::new(&propagator.compiled().program, propagator.work());
            Ok((SessionPropagator { propagator, compiler, shared, budget }, round))
        })
    }

    pub fn propagator(&self) -> &Propagator {
        &self.propagator
    }

    /// Runs a round for edits that [fit](Propagator::fits). If it returns the work that was done in vain, only a new
    /// start can go on: the round has exceeded its budget, has failed, or has had to `stop`.
    pub fn update(&mut self, edits: &[Edit], stop: &Stop) -> Result<(Round, SharedChanges), u64> {
        let mut changes = self.propagator.take_edits(edits);
        self.shared.apply(&mut changes);
        if !self.budget.admit(&changes) {
            return Err(0);
        }
        let result = self.propagator.run(Batch::all(&changes), Some(self.budget.limit()), stop);
        let work = self.propagator.work();
        self.budget.spend(work);
        let (round, mut outputs) =
            result.ok().filter(|(round, _)| !matches!(round.outcome, Outcome::Abandoned)).ok_or(work)?;
        self.shared.apply(&mut outputs);
        changes.append(&mut outputs);
        Ok((round, SharedChanges(changes)))
    }

    /// Returns whether a query can be attached without a new start.
    pub fn accepts(&self, query: &Query) -> bool {
        self.compiler.accepts(&self.propagator.compiled().tabulated, query)
    }

    /// Returns the first rows of a query, and the work that they took, unless they take about as much as a start would,
    /// or cannot be had from the shared relations for any other reason.
    pub fn query(&self, query: &Query, stop: &Stop) -> Option<(Vec<AnswerChange>, u64)> {
        let compiled = self.accepts(query).then(|| self.compile(query, true, stop))?.ok()?;
        let mut attached = AttachedQuery::new(&compiled, false);
        let rows = self.run(&mut attached, &[], Some(self.budget.limit() / 2), stop).ok()??;
        Some((rows, attached.plan.work()))
    }

    /// Prepares a query for any number of rounds.
    pub(crate) fn attach(&mut self, query: &Query, stop: &Stop) -> Result<AttachedQuery, Diagnostic> {
        let compiled = self.compile(query, false, stop)?;
        self.propagator.assume(&compiled.assumptions);
        Ok(AttachedQuery::new(&compiled, true))
    }

    /// Runs a round of an attached query, and returns how its answer changes. See [`Attached::round`].
    pub(crate) fn run(
        &self,
        AttachedQuery { plan, answers }: &mut AttachedQuery,
        changes: &[Change],
        most_work: Option<u64>,
        stop: &Stop,
    ) -> Result<Option<Vec<AnswerChange>>, Diagnostic> {
        let outputs =
            plan.round(&self.shared, changes, most_work, stop).map_err(|fault| self.propagator.diagnose(fault))?;
        let answers = *answers;
        let to_answers = |Change { relation, added, removed }: Change| {
            let sides = [false, true].into_iter().filter(move |&certain| answers[usize::from(certain)] == relation);
            sides.map(move |certain| AnswerChange { query: 0, certain, added: added.clone(), removed: removed.clone() })
        };
        Ok(outputs.map(|outputs| outputs.into_iter().flat_map(to_answers).collect()))
    }

    /// Returns the most work that an update may do.
    pub(crate) fn most_work(&self) -> u64 {
        self.budget.limit()
    }

    fn compile(&self, query: &Query, is_once: bool, stop: &Stop) -> Result<CompiledQuery, Diagnostic> {
        let tabulated = &self.propagator.compiled().tabulated;
        self.compiler.compile(tabulated, query, &|relation| self.shared.len(relation), is_once, stop.clone())
    }
}

impl AttachedQuery {
    fn new(compiled: &CompiledQuery, is_changing: bool) -> AttachedQuery {
        AttachedQuery {
            plan: Attached::new(plan_attached(&compiled.program, is_changing), is_changing),
            answers: compiled.answers,
        }
    }
}
