//! A search for models: propagation, lazy grounding and the solver, working together.
//!
//! The dataflow gives the `bounds` before the search, takes the solver's units as `feedback` at restarts, and finds the
//! instances that a model breaks at a `checkpoint`. Whatever [`Search::solve`] calls a model is one of the whole
//! theory.

mod bounds;
mod checkpoint;
mod conjuncts;
mod export;
mod extended_model;
mod feedback;
mod models;
mod rewritten;
mod symmetry;

use std::time::{Duration, Instant};

use itertools::Itertools;

pub use certes_ground::Grounding;

use certes_base::value::{Comparison, Direction, Number, Value};
use certes_base::{Diagnostic, Semantics, Sources, Statistics, Status, Stop, Tuning};
use certes_data::state::edit::Conflict;
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_ground as ground;
use certes_ground::{Fault, Grounder, Objective, Outcome, RowPlan};
use certes_lang::logic::{Query, SymbolId, Term, Tuple};
use certes_propagate::derived::Derived;
use certes_propagate::propagator::Settings;
use certes_solver::{ConstraintGraph, Lit, Reach, Solver, Verdict};

use self::bounds::{Bounded, End};
use self::checkpoint::Checkpoints;
use self::feedback::Feedback;
use self::rewritten::Replaced;
use self::symmetry::Symmetry;
use crate::clauses;

/// What a search will be asked.
#[derive(Clone)]
pub struct Task<'a> {
    pub semantics: Semantics,
    pub grounding: Grounding,
    pub workers: Option<usize>,
    /// How many solvers may race.
    pub threads: usize,
    pub stop: Stop,
    /// The symbols that are read from its models.
    pub shown: &'a [SymbolId],
    /// Whether no other symbol is asked about in any way, so that its definition may be cut down to what is needed.
    pub reads_only_shown: bool,
    /// The terms to optimise, which have no variables.
    pub costs: &'a [Term],
    pub queries: &'a [Query],
    /// Whether one model is enough, or one of the best, so that others may be left out.
    pub any_will_do: bool,
    /// Whether the caller will repair models, and so needs the [constraints](Search::constraint_graph).
    pub repairs_models: bool,
    /// Whether propagation bounds the grounding. If not, it just computes what is defined from known symbols.
    pub propagates: bool,
    /// The consistent state that propagation of the whole theory reaches on the input, if that is known.
    pub fixpoint: Option<&'a Derived>,
    /// The prover to ask which predicates are functions.
    pub prover: Option<String>,
}

/// A problem that is ground as far as needed, with its solver. It can be solved many times, under any assumptions.
pub struct Search {
    grounder: Grounder,
    grounding: Grounding,
    workers: Option<usize>,
    threads: usize,
    end: Option<End>,
    replaced: Replaced,
    symmetry: Symmetry,
    shown: Vec<SymbolId>,
    costs: Vec<Objective>,
    queries: Vec<RowPlan>,
    checkpoints: Checkpoints,
    feedback: Feedback,
    /// The number of conflicts at which the solver next hands back control.
    next_pause: u64,
    /// The shown symbols that the dataflow has computed from the last model.
    computed: Option<Derived>,
    /// Why an enumeration or an optimisation cannot be completed, if it cannot.
    unvaried: Option<String>,
    /// The statistics of all that came before the first call of `solve`.
    statistics: Statistics,
    searching: Duration,
}

impl Task<'_> {
    fn settings(&self, changing: bool) -> Settings {
        settings(self.workers, &self.stop, changing)
    }
}

fn settings(workers: Option<usize>, stop: &Stop, is_changing: bool) -> Settings {
    let timeout = stop.deadline.map(|end| end.saturating_duration_since(Instant::now()));
    // A dataflow with further rounds is still needed after an interrupt, to read the last model.
    let interrupt = stop.flag.clone().filter(|_| !is_changing);
    Settings { timeout, interrupt, ..Settings::local(workers, is_changing) }
}

impl Search {
    /// Returns the status of a search that found no model at all.
    pub fn unsatisfiable(&self, input: &Input, origin: &Origin) -> Status {
        match input.conflict().as_ref().or(self.conflict()) {
            Some(conflict) => Status::Inconsistent(origin.describe(conflict, input)),
            None => self.unless_truncated(Status::Inconsistent("a search has ruled out every model".to_owned())),
        }
    }

    /// Returns `status`, which presumes an exhaustive search, unless part of a range was left out.
    pub fn unless_truncated(&self, status: Status) -> Status {
        self.truncation().map_or(status, |why| Status::Truncated(why.to_owned()))
    }

    /// Propagates and grounds. If time runs out during that, every call of [`Search::solve`] pauses at once.
    pub fn new(input: &Input, task: &Task) -> Result<Search, Diagnostic> {
        let semantics = task.semantics;
        let grounding = task.grounding;
        Search::with_settings(input, task, ground::Settings { semantics, grounding, is_logged: false, is_plain: false })
    }

    fn with_settings(input: &Input, task: &Task, settings: ground::Settings) -> Result<Search, Diagnostic> {
        let mut statistics = Statistics::default();
        let of_clauses = (task.fixpoint.is_none() && task.propagates).then(|| clauses::fixpoint(input)).flatten();
        let mut problem = input.to_problem();
        if let Some(prover) = task.prover.as_ref().filter(|_| !settings.is_plain) {
            crate::prover::state_functions(&mut problem, prover, &task.stop)?;
        }
        let rewritten = rewritten::rewrite(problem, task, settings.is_plain, &mut statistics);
        let replaced = Replaced::new(&rewritten);
        let shown = replaced.symbols(task.shown);
        // A replaced predicate has another meaning in the search.
        let fixpoint = task.fixpoint.or(of_clauses.as_ref()).filter(|_| rewritten.graphs.is_empty());
        let task =
            &Task { fixpoint, shown: &shown, costs: &rewritten.costs, queries: &rewritten.queries, ..task.clone() };
        let Bounded { workload, propagated, end } = bounds::bound(rewritten.problem.clone(), task, &mut statistics)?;
        let clock = Instant::now();
        let mut grounder = Grounder::new(workload, settings);
        grounder.stop = task.stop.clone();
        if task.repairs_models {
            grounder.keep_constraint_graph();
        }
        let mut search = Search {
            queries: task.queries.iter().map(|query| grounder.plan_query(query)).collect(),
            grounder,
            grounding: settings.grounding,
            workers: task.workers,
            threads: task.threads,
            end: input.conflict().map(End::Conflict).or(end),
            replaced,
            symmetry: if task.any_will_do { Symmetry::Pending(Box::new(rewritten.clone())) } else { Symmetry::Kept },
            shown: task.shown.to_vec(),
            costs: Vec::new(),
            checkpoints: Checkpoints::default(),
            feedback: Feedback::new(propagated),
            next_pause: rewritten.problem.tuning.first_pause,
            computed: None,
            unvaried: None,
            statistics,
            searching: Duration::ZERO,
        };
        match search.start(task) {
            Ok(()) => search.statistics.phases.push(("ground", clock.elapsed())),
            Err(Fault::Stopped) => search.end = Some(End::Stopped),
            Err(fault) => return Err(search.grounder.explain(&fault)),
        }
        Ok(search)
    }

    fn start(&mut self, task: &Task) -> Outcome<()> {
        self.check_not_stopped()?;
        if self.end.is_some() {
            self.grounder.refute();
            return Ok(());
        }
        self.costs = task.costs.iter().map(|term| self.grounder.objective(term)).collect::<Outcome<_>>()?;
        self.prepare(task.shown)
    }

    fn check_not_stopped(&self) -> Outcome<()> {
        if matches!(self.end, Some(End::Stopped)) { Err(Fault::Stopped) } else { Ok(()) }
    }

    /// Returns why there is no model, if propagation alone has shown that.
    pub fn conflict(&self) -> Option<&Conflict> {
        if let Some(End::Conflict(conflict)) = &self.end { Some(conflict) } else { None }
    }

    /// Returns what has been left out of the search, if anything. Its models are still models, but its refutations then
    /// prove nothing.
    pub fn truncation(&self) -> Option<&str> {
        self.grounder.truncation.as_deref().or(self.unvaried.as_deref())
    }

    /// Notes why the search cannot be completed.
    pub fn truncate(&mut self, why: String) {
        self.unvaried.get_or_insert(why);
    }

    pub fn tuning(&self) -> &'static Tuning {
        self.grounder.problem.tuning
    }

    pub fn set_stop(&mut self, stop: Stop) {
        self.grounder.stop = stop;
    }

    /// Returns the solver. A clause that is added must follow from the theory, or be about variables that the caller
    /// has made.
    pub fn solver(&mut self) -> &mut Solver {
        self.grounder.solver_mut()
    }

    /// Returns the constraints so far, if an assignment that satisfies them is a model, and they are worth repairing.
    pub fn constraint_graph(&self) -> Option<&ConstraintGraph> {
        let is_large = self.grounder.solver().vars() >= self.tuning().repaired_variables;
        self.grounder.constraint_graph().filter(|_| is_large && self.end.is_none())
    }

    /// Seeks a model under these assumptions. It gives [`Verdict::Paused`] only when it has been stopped.
    pub fn solve(&mut self, assumptions: &[Lit]) -> Result<Verdict, Diagnostic> {
        self.solve_within(assumptions, u64::MAX)
    }

    /// Does what [`Search::solve`] does, but also pauses after about this many more conflicts.
    pub fn solve_within(&mut self, assumptions: &[Lit], conflicts: u64) -> Result<Verdict, Diagnostic> {
        let end = self.grounder.solver().conflicts().saturating_add(conflicts);
        let clock = Instant::now();
        let verdict = self.seek(assumptions, end);
        self.searching += clock.elapsed();
        self.computed = None;
        match verdict {
            Ok(Verdict::Satisfiable) => self.grounder.check_overflow().map(|()| Verdict::Satisfiable),
            Ok(verdict) => Ok(verdict),
            Err(Fault::Stopped) => Ok(Verdict::Paused),
            Err(fault) => Err(self.grounder.explain(&fault)),
        }
    }

    /// Solves within `budget`, and takes from it the conflicts and one more for the call. A pause empties it.
    pub fn solve_on_budget(&mut self, assumptions: &[Lit], budget: &mut u64) -> Result<Verdict, Diagnostic> {
        let before = self.grounder.solver().conflicts();
        let verdict = self.solve_within(assumptions, *budget)?;
        let spent =
            if verdict == Verdict::Paused { u64::MAX } else { 1 + self.solver().conflicts().saturating_sub(before) };
        *budget = budget.saturating_sub(spent);
        Ok(verdict)
    }

    /// Grounds what the literals that were asked for need.
    pub fn ground_pending(&mut self) -> Result<(), Diagnostic> {
        match self.check_not_stopped().and_then(|()| self.grounder.ground_pending()) {
            Ok(()) | Err(Fault::Stopped) => Ok(()),
            Err(fault) => Err(self.grounder.explain(&fault)),
        }
    }

    /// Returns the undecided rows of a symbol that have a variable, in the order in which they were ground.
    pub fn rows(&self, symbol: SymbolId) -> &[(Tuple, Lit)] {
        self.grounder.row_literals(symbol)
    }

    /// Returns [`Search::rows`], provided that every model takes the other undecided rows to be false.
    pub fn exceptional_rows(&self, symbol: SymbolId) -> Option<&[(Tuple, Lit)]> {
        (!self.grounder.default_of(symbol)).then(|| self.rows(symbol))
    }

    pub fn is_stopped(&self) -> bool {
        self.grounder.stop.is_due()
    }

    /// The loop of lazy grounding: solves the ground part, and grounds more until a model is one of the whole theory.
    fn seek(&mut self, assumptions: &[Lit], end: u64) -> Outcome<Verdict> {
        self.check_not_stopped()?;
        let stop = self.grounder.stop.clone();
        loop {
            self.grounder.ground_pending()?;
            if self.grounder.ground_residuals(|grounder, lit| grounder.solver().fixed(lit) == Some(false))? {
                continue;
            }
            let assumptions = Vec::from_iter(self.symmetry.assumption().into_iter().chain(assumptions.iter().copied()));
            let restraints = self.grounder.assumptions();
            let solver = self.grounder.solver_mut();
            solver.decide_first(restraints);
            let conflicts = self.next_pause.min(end).saturating_sub(solver.conflicts());
            match solver.solve_portfolio(self.threads, &assumptions, conflicts, &stop) {
                Verdict::Paused if !stop.is_due() && self.grounder.solver().conflicts() < end => self.pause()?,
                Verdict::Satisfiable
                    if self.grounder.ground_residuals(|grounder, lit| !grounder.solver().value(lit))? => {}
                Verdict::Satisfiable if self.grounder.refine_lookups()? => {}
                Verdict::Satisfiable if !self.checkpoint()? => {}
                verdict => return Ok(verdict),
            }
        }
    }

    /// Does the work between two stretches of solving. A search that takes long may be hard only for want of instances,
    /// so every quantifier gets more.
    fn pause(&mut self) -> Outcome<()> {
        self.next_pause = (2 * self.grounder.solver().conflicts()).max(1);
        self.ground_costly_delays();
        self.grounder.ground_residuals(|_, _| true)?;
        self.break_symmetry()?;
        let settings = self.dataflow(true);
        self.feedback.exchange(&mut self.grounder, settings)
    }

    fn dataflow(&self, changing: bool) -> Settings {
        settings(self.workers, &self.grounder.stop, changing)
    }

    /// Runs a step whose result the caller needs even when time is up.
    fn without_stop<T>(&mut self, step: impl FnOnce(&mut Search) -> Outcome<T>) -> Result<T, Diagnostic> {
        let stop = std::mem::take(&mut self.grounder.stop);
        let outcome = step(self);
        self.grounder.stop = stop;
        outcome.map_err(|fault| self.grounder.explain(&fault))
    }

    /// Returns a literal that holds in just the models in which this row answers one of the task's queries.
    pub fn answer_literal(&mut self, query: usize, row: &[Value]) -> Result<Lit, Diagnostic> {
        self.without_stop(|search| search.grounder.answer(&search.queries[query], row))
    }

    /// Returns a literal that holds where the function has a value, and that is at most `bound`.
    pub fn value_at_most(&mut self, function: SymbolId, args: &[Value], bound: Value) -> Result<Lit, Diagnostic> {
        self.without_stop(|Search { grounder, .. }| {
            let value = grounder.application(function, args)?;
            grounder.compare(&value, Comparison::AtMost, false, bound)
        })
    }

    /// Returns a function's value in the last model, if some literal has been made for that application.
    pub fn value(&self, function: SymbolId, args: &[Value]) -> Option<Value> {
        self.grounder.value(function, args)
    }

    /// Returns a literal that holds where `cost <comparison> value` does, or that with its sides swapped.
    pub fn bound(
        &mut self,
        cost: usize,
        comparison: Comparison,
        is_swapped: bool,
        value: Value,
    ) -> Result<Lit, Diagnostic> {
        self.without_stop(|search| search.grounder.compare(&search.costs[cost], comparison, is_swapped, value))
    }

    /// Returns the value of a cost in the last model.
    pub fn cost(&self, cost: usize) -> Option<Value> {
        self.grounder.cost(&self.costs[cost])
    }

    /// Returns how far a cost with reals can go while every literal keeps the value that it has in the last model.
    pub fn reach(&self, cost: usize, direction: Direction) -> Option<Reach> {
        self.grounder.reach(&self.costs[cost], direction)
    }

    /// Returns the arguments at which a function takes infinitely many values in models that are otherwise like the last.
    pub fn continuous(&self, function: SymbolId) -> impl Iterator<Item = &Tuple> {
        self.grounder.continuous(function)
    }

    /// Returns a cost as a constant plus the weights of the true ones among some literals, if it has that form.
    pub fn cost_terms(&mut self, cost: usize) -> Option<(Number, Vec<(Lit, Number)>)> {
        self.grounder.weighted_literals(&self.costs[cost])
    }

    /// Returns finite numbers between which a cost lies.
    pub fn cost_range(&self, cost: usize) -> Option<[Value; 2]> {
        self.grounder.range(&self.costs[cost])
    }

    pub fn statistics(&self, sources: &Sources) -> Statistics {
        let mut statistics = self.statistics.clone();
        let [made, eager] = self.grounder.instance_counts();
        statistics.phases.push(("search", self.searching));
        statistics.sizes.extend([
            ("delayed quantifiers", self.grounder.delays().count() as u64),
            ("instances made", made),
            ("instances if eager", eager),
            ("lookups", self.grounder.lookup_count() as u64),
            ("checkpoints", self.checkpoints.count),
            ("units to the dataflow", self.feedback.sent),
            ("units from the dataflow", self.feedback.received),
        ]);
        statistics.sizes.extend(self.grounder.solver().figures());
        let delays = self.grounder.delays().map(|(id, delay)| (delay.span, self.grounder.instances_made(id)));
        for (span, delays) in &delays.chunk_by(|&(span, _)| span) {
            let what = span.filter(|&span| sources.has(span)).map_or("the cost or query".to_owned(), |span| {
                let (file, line) = sources.locate(span);
                format!("{file}:{line}: {}", sources.quote(span))
            });
            statistics.delayed.push(format!("{what} ({} made)", delays.map(|(_, made)| made).sum::<u64>()));
        }
        statistics
    }
}
