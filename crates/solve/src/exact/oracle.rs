//! A SAT oracle that finds out which of many literals hold in some model.
//!
//! This is the iterative backbone algorithm with chunks: see Janota, Lynce and Marques-Silva, *Algorithms for Computing
//! Backbones of Propositional Formulae*, 2015. Each model decides all the literals that are true in it, so the solver's
//! phases favour those that are still wanted. A refutation comes with its core, and stands for as long as those
//! assumptions do. Every call of the solver decides at least one literal.
//!
//! In a session most models still hold nearly everywhere after a change. So the oracle first [repairs](ConstraintGraph)
//! those that have a wanted literal, and then repairs a model for each literal that is left. It asks the solver about
//! the rest, and once the repairs have cost as much as a search.

use std::cell::Cell;
use std::sync::Arc;

use hashbrown::HashMap;

use certes_base::{Diagnostic, Status};
use certes_solver::{ConstraintGraph, Lit, Repair, Var, Verdict};

use super::model_cache::ModelCache;
use crate::search::Search;

pub struct SatOracle {
    pub search: Search,
    assumptions: Vec<Lit>,
    /// The same assumptions, by their variables.
    assumed: HashMap<Var, bool>,
    cache: ModelCache,
    /// Whether the cached models have all variables, and can be repaired.
    repairs: bool,
    /// The work of the repairs since the assumptions were set.
    repair_work: usize,
    /// The literals that no model of the assumptions has, each with the assumptions that this rests on.
    refuted: HashMap<Lit, Arc<[Lit]>>,
    /// This is anything but `Ok` if a question about these assumptions was left open.
    status: Status,
    /// Whether some answer about these assumptions has been that there is no such model.
    has_refuted: Cell<bool>,
    pub counters: Counters,
}

/// What the oracle has done since the assumptions were set.
#[derive(Clone, Copy, Default)]
pub struct Counters {
    pub reused: u64,
    pub found: u64,
    pub repaired: u64,
    pub refutations: u64,
}

impl SatOracle {
    pub fn new(search: Search) -> SatOracle {
        SatOracle {
            repairs: search.constraint_graph().is_some(),
            repair_work: 0,
            search,
            assumptions: Vec::new(),
            assumed: HashMap::new(),
            cache: ModelCache::default(),
            refuted: HashMap::new(),
            status: Status::Ok,
            has_refuted: Cell::new(false),
            counters: Counters::default(),
        }
    }

    /// Replaces the assumptions.
    pub fn assume(&mut self, assumptions: Vec<Lit>) -> Result<(), Diagnostic> {
        self.assumed = assumptions.iter().map(|lit| (lit.var(), lit.is_positive())).collect();
        let mut sorted = assumptions.clone();
        sorted.sort_unstable();
        self.refuted.retain(|_, core| core.iter().all(|lit| sorted.binary_search(lit).is_ok()));
        self.assumptions = assumptions;
        (self.status, self.repair_work) = (Status::Ok, 0);
        self.has_refuted.set(false);
        self.catch_up()?;
        self.counters = Counters { reused: self.cache.assume(&self.assumptions) as u64, ..Counters::default() };
        Ok(())
    }

    /// Tells the cache of what has been ground since, if models are repaired. Returns whether there are new
    /// constraints.
    fn catch_up(&mut self) -> Result<bool, Diagnostic> {
        if !self.repairs {
            return Ok(false);
        }
        self.search.ground_pending()?;
        let size = self.search.constraint_graph().filter(|_| !self.search.is_stopped()).map(ConstraintGraph::size);
        let Some(size) = size else {
            (self.repairs, self.cache) = (false, ModelCache::default());
            return Ok(true);
        };
        self.cache.track_all(self.search.solver());
        Ok(std::mem::replace(&mut self.cache.constraints, size) != size)
    }

    /// Returns whether the assumptions have a model, unless that cannot be told.
    pub fn is_satisfiable(&mut self) -> Result<Option<bool>, Diagnostic> {
        let latest = self.cache.models.len().checked_sub(1);
        if self.counters.reused + self.counters.found > 0 || latest.is_some_and(|latest| self.repair(latest, None)) {
            return Ok(Some(true));
        }
        self.allows(&[])
    }

    /// Repairs a cached model for the assumptions, or a copy of one for a `goal` too. Returns whether that has worked.
    fn repair(&mut self, position: usize, goal: Option<Lit>) -> bool {
        let affordable = |graph: &&ConstraintGraph| self.repairs && self.repair_work <= graph.literals();
        let Some(graph) = self.search.constraint_graph().filter(affordable) else { return false };
        let model = &self.cache.models[position];
        let goal_of = |var: Var| goal.filter(|goal| goal.var() == var).map(Lit::is_positive);
        let required = |var: Var| self.assumed.get(&var).copied().or(goal_of(var));
        let violated = Vec::from_iter(self.assumptions.iter().chain(&goal).filter(|&&lit| !self.cache.has(model, lit)));
        let repair = Repair {
            model: &|var| [true, false].into_iter().find(|&holds| self.cache.has(model, var.positive().signed(holds))),
            satisfied: model.satisfied,
            required: &required,
            violated: violated.iter().map(|lit| lit.var()).collect(),
        };
        let Some(values) = graph.repair(repair, self.search.tuning(), &mut self.repair_work) else { return false };
        // Two requirements can contradict each other, and one can be the constant false.
        let has = |lit: Lit| values.contains(&lit) || (self.cache.has(model, lit) && !values.contains(&!lit));
        if !self.assumptions.iter().chain(&goal).all(|&lit| has(lit)) {
            return false;
        }
        let position = if goal.is_some() { self.cache.copy(position) } else { position };
        self.cache.patch(position, &values);
        self.counters.repaired += 1;
        true
    }

    /// Finds models for some of these literals by repairs, and drops those.
    fn repair_for(&mut self, wanted: &mut Vec<Lit>) {
        let set = self.cache.set_of(wanted);
        for position in (0..self.cache.models.len()).rev() {
            let model = &self.cache.models[position];
            if !model.fits && self.cache.has_unseen(model, &set) {
                self.repair(position, None);
            }
        }
        self.drop_decided(wanted);
        let tuning = self.search.tuning();
        let fitting = self.cache.models.iter().rposition(|model| model.fits);
        if let Some(position) = fitting.filter(|_| wanted.len() <= tuning.repaired_literals) {
            wanted.retain(|&lit| !self.cache.has_seen(lit) && !self.repair(position, Some(lit)));
            self.cache.trim(tuning.remembered_models);
        }
    }

    /// Returns whether a model has all these literals, unless that cannot be told. If so, it is the search's last
    /// model.
    pub fn allows(&mut self, lits: &[Lit]) -> Result<Option<bool>, Diagnostic> {
        match (self.search.solve(&[&self.assumptions[..], lits].concat())?, self.search.truncation()) {
            (Verdict::Satisfiable, _) => {
                self.counters.found += 1;
                return Ok(Some(true));
            }
            (Verdict::Unsatisfiable, None) => {
                self.counters.refutations += 1;
                self.has_refuted.set(true);
                return Ok(Some(false));
            }
            (Verdict::Unsatisfiable, Some(why)) => self.mark_truncated(why.to_owned()),
            (Verdict::Paused, _) => self.status = Status::Unknown,
        }
        Ok(None)
    }

    /// Notes that a question is left open for another reason than time.
    pub fn mark_truncated(&mut self, why: String) {
        if self.status == Status::Ok {
            self.status = Status::Truncated(why);
        }
    }

    pub fn status(&self) -> &Status {
        &self.status
    }

    pub fn is_stopped(&self) -> bool {
        self.status == Status::Unknown
    }

    /// Returns whether [`SatOracle::examine`] showed that no model has this literal.
    pub fn is_refuted(&self, lit: Lit) -> bool {
        let is_refuted = !self.cache.has_seen(lit) && self.refuted.contains_key(&lit);
        self.has_refuted.set(self.has_refuted.get() || is_refuted);
        is_refuted
    }

    /// Returns whether any answer since the assumptions were set has rested on a refutation.
    pub fn has_refuted(&self) -> bool {
        self.has_refuted.get()
    }

    /// Finds a model for each of these literals, or refutes it.
    ///
    /// They are tried in chunks, which grow while they are refuted: where little is open, few calls prove all of it.
    pub fn examine(&mut self, lits: impl IntoIterator<Item = Lit>) -> Result<(), Diagnostic> {
        if self.catch_up()? {
            self.cache.assume(&self.assumptions);
        }
        let mut wanted =
            Vec::from_iter(lits.into_iter().filter(|&lit| !self.cache.has_seen(lit) && !self.is_refuted(lit)));
        wanted.iter().for_each(|lit| self.cache.track(lit.var()));
        if self.repairs {
            self.repair_for(&mut wanted);
        }
        let mut chunk_size = 1;
        while !self.is_stopped() {
            if chunk_size == 1 {
                self.drop_decided(&mut wanted);
                self.set_phases(&wanted);
            }
            if wanted.is_empty() {
                break;
            }
            let start = wanted.len().saturating_sub(chunk_size);
            if self.try_any(&wanted[start..])? {
                chunk_size = 1;
            } else {
                wanted.truncate(start);
                chunk_size *= 2;
            }
        }
        Ok(())
    }

    /// Drops the literals that need no search.
    fn drop_decided(&mut self, wanted: &mut Vec<Lit>) {
        let is_whole = self.search.truncation().is_none();
        let no_core = Arc::<[Lit]>::default();
        wanted.retain(|&lit| {
            if is_whole && self.search.solver().fixed(lit) == Some(false) {
                self.refuted.insert(lit, no_core.clone());
                return false;
            }
            !self.cache.has_seen(lit)
        });
    }

    /// Has the solver decide these literals first, and make them true.
    fn set_phases(&mut self, wanted: &[Lit]) {
        let solver = self.search.solver();
        for &lit in wanted {
            solver.prefer(lit);
            solver.prioritise(lit.var());
        }
    }

    /// Seeks a model with one of these literals, and returns whether there was one.
    fn try_any(&mut self, chunk: &[Lit]) -> Result<bool, Diagnostic> {
        let solver = self.search.solver();
        let guard = (chunk.len() > 1).then(|| solver.new_var().positive());
        guard.into_iter().for_each(|guard| solver.add_clause(&[chunk, &[!guard]].concat()));
        let demand = guard.unwrap_or(chunk[0]);
        let verdict = self.allows(&[demand])?;
        let solver = self.search.solver();
        match verdict {
            Some(true) => self.cache.record(solver),
            Some(false) => {
                let core: Arc<[Lit]> = solver.core().iter().copied().filter(|&lit| lit != demand).collect();
                chunk.iter().filter(|_| core.is_empty()).for_each(|&lit| solver.add_clause(&[!lit]));
                self.refuted.extend(chunk.iter().map(|&lit| (lit, core.clone())));
            }
            None => {}
        }
        guard.into_iter().for_each(|guard| solver.add_clause(&[!guard]));
        Ok(verdict == Some(true))
    }
}
