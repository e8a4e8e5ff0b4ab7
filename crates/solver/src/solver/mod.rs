//! The solver as its callers see it. Variables and constraints may be added at any time.
//!
//! The files of this folder are the parts of `impl Solver`. The search itself is in `cdcl.rs`.

mod causes;
mod cdcl;
mod enumerate;
mod integers;
mod portfolio;
mod priority;
mod reals;
mod simplify;

pub use self::causes::PropagationOutcome;
pub use self::enumerate::Projection;

use certes_base::{Semantics, Tuning};

use self::enumerate::Enumeration;
use self::portfolio::Worker;
use self::priority::PriorityLiterals;
use crate::engine::Engine;
use crate::learn::Learner;
use crate::model::Model;
use crate::propagator::{ClauseHost, Figures, Host};
use crate::propagators::Propagators;
use crate::schedule::Schedule;
use crate::{Constraint, DefinitionId, Lit, Var, definition, integer, threshold};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Satisfiable,
    Unsatisfiable,
    /// The budget of conflicts or the time ran out. Another call goes on from here.
    Paused,
}

#[derive(Clone)]
pub struct Solver {
    pub tuning: &'static Tuning,
    pub(crate) engine: Engine,
    pub(crate) propagators: Propagators,
    learner: Learner,
    schedule: Schedule,
    /// The caller's assumptions, followed by the path of the enumeration.
    assumptions: Vec<Lit>,
    priority: PriorityLiterals,
    enumeration: Option<Enumeration>,
    model: Model,
    core: Vec<Lit>,
    conflict: Vec<Lit>,
    /// Whether there is no model under any assumptions.
    pub(crate) refuted: bool,
    /// The caller has changed the phases or the order, so the decisions on the trail are out of date.
    has_stale_decisions: bool,
    decisions: u64,
    /// How many local searches satisfied all the constraints that they were given.
    local_search_successes: u64,
    /// This solver's part in a portfolio, while one runs.
    worker: Option<Worker>,
    /// How many clauses came from the other workers of a portfolio.
    imported: u64,
    /// The last literal that was probed.
    probed: u32,
    /// How many clauses vivification shortened, and how many facts probing found.
    strengthened: u64,
}

impl Solver {
    pub fn new(semantics: Semantics) -> Solver {
        Solver::tuned(semantics, Tuning::DEFAULT)
    }

    pub fn tuned(semantics: Semantics, tuning: &'static Tuning) -> Solver {
        Solver {
            tuning,
            engine: Engine::new(),
            propagators: Propagators::new(semantics, tuning),
            learner: Learner::default(),
            schedule: Schedule::new(tuning),
            assumptions: Vec::new(),
            priority: PriorityLiterals::default(),
            enumeration: None,
            model: Model::default(),
            core: Vec::new(),
            conflict: Vec::new(),
            refuted: false,
            has_stale_decisions: false,
            decisions: 0,
            local_search_successes: 0,
            worker: None,
            imported: 0,
            probed: 0,
            strengthened: 0,
        }
    }

    /// Makes a variable. It is branched on only once a constraint, an assumption or a projection mentions it. Until
    /// then it reads false.
    pub fn new_var(&mut self) -> Var {
        self.engine.new_var()
    }

    pub fn vars(&self) -> usize {
        self.engine.trail.vars()
    }

    /// Adds a clause. That undoes no more of the trail than it takes for the clause not to be false, unless the clause
    /// is a fact.
    pub fn add_clause(&mut self, lits: &[Lit]) {
        let trail = &self.engine.trail;
        if trail.level() > 0 {
            let unrefuted = lits.iter().filter(|&&lit| trail.fixed(lit) != Some(false));
            if unrefuted.count() <= 1 && !lits.iter().any(|&lit| trail.fixed(lit) == Some(true)) {
                self.backtrack(0);
            } else if lits.iter().all(|&lit| trail.is_false(lit)) {
                self.backtrack(lits.iter().map(|&lit| trail.level_of(lit)).max().unwrap_or(0).saturating_sub(1));
            }
        }
        self.engine.add_clause(lits);
    }

    pub fn add(&mut self, constraint: Constraint) {
        match constraint {
            Constraint::Clause(lits) => self.add_clause(&lits),
            Constraint::Threshold { guard, threshold } => threshold::add_threshold(self, guard, threshold),
            Constraint::Linear { guard, terms, bound } => integer::add_linear(self, guard, terms, bound),
            Constraint::Product { result, factors } => integer::add_product(self, result, factors),
            Constraint::Extreme { result, members, greatest } => integer::add_extreme(self, result, members, greatest),
            Constraint::Rule { definition, head, body } => definition::add_rule(self, definition, head, body),
        }
    }

    /// Lets any stable model of this definition do, whatever the semantics. Call it before adding the first rule.
    pub fn waive_totality(&mut self, definition: DefinitionId) {
        self.propagators.definitions.waive_totality(definition);
    }

    /// Returns the value in the last model, which stays readable until the next `solve`. A newer variable reads false.
    #[inline]
    pub fn value(&self, lit: Lit) -> bool {
        self.model.value(lit)
    }

    /// Returns the unsatisfiable core of the last search: assumptions that cannot hold together. If it is empty there
    /// is no model at all, or none left to enumerate.
    pub fn core(&self) -> &[Lit] {
        &self.core
    }

    /// Returns what holds under no assumption, in the order found, beginning with [`Lit::TRUE`]. It only grows.
    #[cfg(test)]
    pub fn units(&self) -> &[Lit] {
        &self.engine.trail.lits()[..self.engine.trail.end_of(0)]
    }

    #[inline]
    pub fn fixed(&self, lit: Lit) -> Option<bool> {
        self.engine.trail.fixed(lit)
    }

    /// Sets the saved phase.
    pub fn prefer(&mut self, lit: Lit) {
        self.has_stale_decisions |= self.engine.trail.is_false(lit);
        self.engine.prefer(lit);
    }

    /// Moves a variable to the front of the decision order, until conflicts say otherwise.
    pub fn prioritise(&mut self, var: Var) {
        self.has_stale_decisions = true;
        self.engine.brancher.prioritise(var);
    }

    /// Makes the search decide these literals before any other, in this order.
    pub fn decide_first(&mut self, lits: Vec<Lit>) {
        if lits != self.priority.lits() {
            lits.iter().for_each(|lit| self.engine.mention(lit.var()));
            self.priority = PriorityLiterals::new(lits);
        }
    }

    pub fn conflicts(&self) -> u64 {
        self.schedule.conflicts
    }

    pub fn propagations(&self) -> u64 {
        self.engine.propagations
    }

    pub fn figures(&self) -> Vec<(&'static str, u64)> {
        let Figures { before_search, after_search } = self.propagators.figures();
        let size = [("variables", self.engine.brancher.count()), ("clauses", self.engine.given)];
        let search = [
            ("conflicts", self.schedule.conflicts),
            ("decisions", self.decisions),
            ("propagations", self.engine.propagations),
            ("restarts", self.schedule.restarts),
            ("local search successes", self.local_search_successes),
            ("clauses strengthened", self.strengthened),
            ("clauses from other threads", self.imported),
        ];
        [&size[..], &before_search, &search, &after_search].concat()
    }
}

impl ClauseHost for Solver {
    fn tuning(&self) -> &'static Tuning {
        self.tuning
    }

    fn engine(&mut self) -> &mut Engine {
        &mut self.engine
    }

    fn add_clause(&mut self, lits: &[Lit]) {
        Solver::add_clause(self, lits);
    }

    fn backtrack(&mut self, level: u32) {
        Solver::backtrack(self, level);
    }
}

impl<P> Host<P> for Solver
where
    Propagators: AsMut<P>,
{
    fn parts(&mut self) -> (&mut P, &mut Engine) {
        (self.propagators.as_mut(), &mut self.engine)
    }
}
