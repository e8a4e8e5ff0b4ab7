//! A solver next to the list of its models, which brute force keeps.

use std::fmt::Debug;
use std::ops::Add;

use certes_base::{Semantics, Stop};

use super::calls::{AnyLit, Enumeration, Search};
use super::definition::oracle::Definition;
use crate::engine::Reason;
use crate::{Constraint, Lit, Projection, Solver, Threshold, Var, Verdict};

/// An assignment: bit `v` is the value of variable `v`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct World(pub u32);

impl World {
    pub fn all(vars: usize) -> impl Iterator<Item = World> {
        (0..1 << (vars - 1)).map(|bits| World(bits << 1 | 1))
    }

    pub fn holds(self, lit: Lit) -> bool {
        (self.0 >> lit.var().0 & 1 == 1) == lit.is_positive()
    }

    pub fn meets(self, threshold: &Threshold) -> bool {
        threshold.terms.iter().filter(|term| self.holds(term.0)).map(|term| term.1).sum::<i64>() >= threshold.bound
    }

    fn restricted(self, vars: &[Var]) -> World {
        World(vars.iter().fold(0, |bits, var| bits | self.0 & 1 << var.0))
    }
}

/// Every clause that a propagator has given as a lazy reason, or would give for what is on the trail.
pub fn explanations(solver: &mut Solver) -> Vec<Vec<Lit>> {
    let trail = &solver.engine.trail;
    for &lit in &trail.lits()[trail.end_of(0)..] {
        if let reason @ Reason::Lazy(..) = trail.origin(lit).reason {
            let mut rest = Vec::new();
            solver.propagators.explain(&solver.engine, lit, reason, &mut rest);
            assert!(rest.iter().all(|&other| trail.is_false(other) && trail.position(other) < trail.position(lit)));
        }
    }
    solver.propagators.explained.append(&mut solver.propagators.definitions.explained);
    std::mem::take(&mut solver.propagators.explained)
}

/// A generated change to the problem, such as a new constraint.
pub trait Change: Debug {
    fn apply(&self, trial: &mut Trial);
}

/// How much was checked. A test asks for enough of each, so that a generator cannot become trivial unnoticed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub models: usize,
    pub cores: usize,
    pub enumerated: usize,
    pub reasons: usize,
}

impl Add for Tally {
    type Output = Tally;

    fn add(self, other: Tally) -> Tally {
        Tally {
            models: self.models + other.models,
            cores: self.cores + other.cores,
            enumerated: self.enumerated + other.enumerated,
            reasons: self.reasons + other.reasons,
        }
    }
}

pub struct Trial {
    pub solver: Solver,
    pub semantics: Semantics,
    /// The rules that were added, by definition.
    pub definitions: [Definition; 2],
    pub tally: Tally,
    models: Vec<World>,
    /// What each constraint means.
    meanings: Vec<Box<dyn Fn(World) -> bool>>,
}

impl Trial {
    pub fn new(semantics: Semantics, vars: usize) -> Trial {
        let mut trial = Trial {
            solver: Solver::new(semantics),
            semantics,
            definitions: Default::default(),
            tally: Tally::default(),
            models: vec![World(1)],
            meanings: Vec::new(),
        };
        (0..vars).for_each(|_| _ = trial.new_var());
        trial
    }

    pub fn new_var(&mut self) -> Var {
        let var = self.solver.new_var();
        self.models = self.models.iter().flat_map(|&world| [world, World(world.0 | 1 << var.0)]).collect();
        var
    }

    pub fn lit(&self, lit: AnyLit) -> Lit {
        lit.among(self.solver.vars())
    }

    pub fn lits(&self, lits: &[AnyLit]) -> Vec<Lit> {
        lits.iter().map(|&lit| self.lit(lit)).collect()
    }

    pub fn add_clause(&mut self, lits: &[AnyLit]) {
        let lits = self.lits(lits);
        self.add(Constraint::Clause(lits.clone()), move |world| lits.iter().any(|&lit| world.holds(lit)));
    }

    pub fn add(&mut self, constraint: Constraint, meaning: impl Fn(World) -> bool + 'static) {
        self.add_with(|solver| solver.add(constraint), meaning);
    }

    /// Adds a constraint to the solver by `add`, and to brute force by its meaning.
    pub fn add_with(&mut self, add: impl FnOnce(&mut Solver), meaning: impl Fn(World) -> bool + 'static) {
        self.check_reasons();
        add(&mut self.solver);
        self.models.retain(|&world| meaning(world));
        self.meanings.push(Box::new(meaning));
    }

    /// Runs the searches for as long as the problem has a model.
    pub fn search(&mut self, searches: &[Search<impl Change>]) {
        let mut assumptions = Vec::new();
        for search in searches {
            if self.models.is_empty() {
                break;
            }
            search.changes.iter().for_each(|change| change.apply(self));
            assumptions.truncate(search.keeps);
            assumptions.extend(self.lits(&search.assumes));
            self.solve(search.simplifies, &assumptions);
        }
    }

    /// Solves, and checks the verdict, the model or the core, the facts and the reasons.
    pub fn solve(&mut self, simplifies: bool, assumptions: &[Lit]) {
        match self.next_model(simplifies, assumptions, &[], &[]) {
            Some(_) => self.tally.models += 1,
            None => self.tally.cores += 1,
        }
    }

    /// Does as [`Trial::solve`], but the models that agree on `projection` with one in `excluded` do not count.
    fn next_model(
        &mut self,
        simplifies: bool,
        assumptions: &[Lit],
        projection: &[Var],
        excluded: &[World],
    ) -> Option<World> {
        if simplifies {
            self.solver.simplify(1000);
        }
        let verdict = self.solver.solve(assumptions, u64::MAX, &Stop::default());
        self.check_reasons();
        let solver = &self.solver;
        let under = |world: &World, lits: &[Lit]| lits.iter().all(|&lit| world.holds(lit));
        assert!(self.models.iter().all(|world| under(world, solver.units())), "a wrong fact");
        let mut left =
            self.models.iter().filter(|world| excluded.binary_search(&world.restricted(projection)).is_err());
        if verdict == Verdict::Unsatisfiable {
            assert!(solver.core().iter().all(|lit| assumptions.contains(lit)), "a foreign core");
            assert!(!left.any(|world| under(world, solver.core())), "the core has a model");
            return None;
        }
        let world =
            World((0..solver.vars() as u32).map(|var| u32::from(solver.value(Var(var).positive())) << var).sum());
        assert!(under(&world, assumptions) && left.any(|&model| model == world), "a wrong model");
        Some(world)
    }

    /// Checks that the enumeration gives each projection of a model once, while its visits change the problem.
    pub fn enumerate(&mut self, Enumeration { assumes, hidden, visits }: &Enumeration<impl Change>) {
        let assumptions = self.lits(assumes);
        let vars: Vec<_> = (0..self.solver.vars() as u32).filter(|var| hidden >> var & 1 == 0).map(Var).collect();
        self.solver.begin_enumeration(Projection { vars: vars.clone(), ints: Vec::new(), reals: Vec::new() });
        let mut visits = visits.iter();
        let mut excluded = Vec::new();
        let mut simplifies = false;
        while let Some(world) = self.next_model(simplifies, &assumptions, &vars, &excluded) {
            let visit = visits.next();
            visit.iter().flat_map(|visit| &visit.before).for_each(|change| change.apply(self));
            if !visit.is_some_and(|visit| visit.repeats) {
                self.solver.exclude_model();
                let seen = world.restricted(&vars);
                excluded.insert(excluded.partition_point(|&other| other < seen), seen);
            }
            visit.iter().flat_map(|visit| &visit.after).for_each(|change| change.apply(self));
            if visit.is_some_and(|visit| visit.stops) {
                break;
            }
            simplifies = visit.map_or(excluded.len() % 5 == 0, |visit| visit.simplifies);
        }
        self.solver.end_enumeration();
        self.tally.enumerated += excluded.len();
    }

    /// Each reason must follow from one constraint alone, given the facts.
    fn check_reasons(&mut self) {
        for clause in explanations(&mut self.solver) {
            let units = self.solver.units();
            let breaks = |world: &World| {
                units.iter().all(|&lit| world.holds(lit)) && !clause.iter().any(|&lit| world.holds(lit))
            };
            let against: Vec<_> = World::all(self.solver.vars()).filter(breaks).collect();
            let implied = self.meanings.iter().any(|meaning| !against.iter().any(|&world| meaning(world)));
            assert!(implied, "no constraint implies {clause:?}");
            self.tally.reasons += 1;
        }
    }
}
