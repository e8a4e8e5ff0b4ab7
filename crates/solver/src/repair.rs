//! Repairs a model near a change, at a cost that does not follow the size of the problem.
//!
//! This is large neighbourhood search (Shaw, *Using Constraint Programming and Local Search Methods to Solve Vehicle
//! Routing Problems*, 1998), guided by cores. A solver of its own gets the constraints on the free variables, and
//! assumes that all others keep their values. Every other constraint still holds, so the result is a model. If there is
//! none, the variables of the unsatisfiable core are freed too, up to a limit.
//!
//! A failure proves nothing. Only clauses and thresholds can be repaired, since support is not local.

use hashbrown::{HashMap, HashSet};

use certes_base::{Semantics, Stop, Tuning};

use crate::{Constraint, Lit, Solver, Threshold, Var, Verdict};

/// A neighbourhood is given up if its constraints have more literals than this for each variable that it may have.
const LITERALS_PER_VARIABLE: usize = 256;
/// The conflicts that one call of the solver gets, and the work that each stands for.
const CONFLICTS: u64 = 100;
const WORK_PER_CONFLICT: usize = 64;

/// Clauses and thresholds, with the occurrences of each variable in them.
#[derive(Default)]
pub struct ConstraintGraph {
    /// The literals of all constraints. Those of a threshold begin with its guard.
    occurrences: Vec<Occurrence>,
    /// Where the literals of each constraint end.
    ends: Vec<u32>,
    /// The weights and the bound of each constraint that is a threshold.
    thresholds: HashMap<u32, (Vec<i64>, i64)>,
    /// The last occurrence of each variable, counted from 1.
    last: Vec<u32>,
}

struct Occurrence {
    lit: Lit,
    constraint: u32,
    /// The occurrence of the same variable before this one, counted from 1.
    previous: u32,
}

/// A model that is to be repaired.
pub struct Repair<'a> {
    /// Its value for each variable that it has one for.
    pub model: &'a dyn Fn(Var) -> Option<bool>,
    /// It satisfies this many of the first constraints.
    pub satisfied: usize,
    /// The value that each variable must have, if any.
    pub required: &'a dyn Fn(Var) -> Option<bool>,
    /// The variables that lack the value that they must have.
    pub violated: Vec<Var>,
}

impl ConstraintGraph {
    /// Returns the number of constraints.
    pub fn size(&self) -> usize {
        self.ends.len()
    }

    /// Returns the number of literals, which is about the work of one search without conflicts.
    pub fn literals(&self) -> usize {
        self.occurrences.len()
    }

    /// Adds a constraint, and returns whether it is of a kind that can be repaired.
    pub fn add(&mut self, constraint: &Constraint) -> bool {
        match constraint {
            Constraint::Clause(lits) => self.add_clause(lits),
            Constraint::Threshold { guard, threshold: Threshold { terms, bound } } => {
                self.thresholds.insert(self.size() as u32, (terms.iter().map(|term| term.1).collect(), *bound));
                self.add_clause(&Vec::from_iter([*guard].into_iter().chain(terms.iter().map(|term| term.0))));
            }
            _ => return false,
        }
        true
    }

    pub fn add_clause(&mut self, lits: &[Lit]) {
        for &lit in lits {
            let var = lit.var().index();
            self.last.resize(self.last.len().max(var + 1), 0);
            let previous = std::mem::replace(&mut self.last[var], self.occurrences.len() as u32 + 1);
            self.occurrences.push(Occurrence { lit, constraint: self.ends.len() as u32, previous });
        }
        self.ends.push(self.occurrences.len() as u32);
    }

    fn lits(&self, constraint: u32) -> impl ExactSizeIterator<Item = Lit> {
        let start = constraint.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        self.occurrences[start as usize..self.ends[constraint as usize] as usize]
            .iter()
            .map(|occurrence| occurrence.lit)
    }

    fn constraints_on(&self, var: Var) -> impl Iterator<Item = u32> {
        let at = |number: u32| number.checked_sub(1).map(|position| &self.occurrences[position as usize]);
        let last = self.last.get(var.index()).and_then(|&last| at(last));
        std::iter::successors(last, move |occurrence| at(occurrence.previous)).map(|occurrence| occurrence.constraint)
    }

    /// Returns a constraint with each literal replaced.
    fn mapped(&self, constraint: u32, map: impl Fn(Lit) -> Lit) -> Constraint {
        let mut lits = self.lits(constraint).map(map);
        match self.thresholds.get(&constraint) {
            None => Constraint::Clause(lits.collect()),
            Some((weights, bound)) => Constraint::Threshold {
                guard: lits.next().unwrap_or(Lit::TRUE),
                threshold: Threshold { terms: lits.zip(weights.iter().copied()).collect(), bound: *bound },
            },
        }
    }

    /// Returns whether a constraint holds whatever the variables are that have no value.
    fn holds(&self, constraint: u32, model: &dyn Fn(Var) -> Option<bool>) -> bool {
        let is_true = |lit: Lit| lit == Lit::TRUE || model(lit.var()) == Some(lit.is_positive());
        match self.mapped(constraint, |lit| lit) {
            Constraint::Clause(lits) => lits.into_iter().any(is_true),
            Constraint::Threshold { guard, threshold: Threshold { terms, bound } } => {
                is_true(!guard) || terms.iter().filter(|term| is_true(term.0)).map(|term| term.1).sum::<i64>() >= bound
            }
            _ => false,
        }
    }

    /// Returns new values that make the model satisfy all constraints and requirements, if it finds any near the
    /// change. A variable that has no value then is false. It adds to `work` the number of literals that it has read.
    pub fn repair(&self, repair: Repair<'_>, tuning: &'static Tuning, work: &mut usize) -> Option<Vec<Lit>> {
        let most = tuning.largest_neighbourhood;
        let mut freed = repair.violated.clone();
        for constraint in repair.satisfied as u32..self.size() as u32 {
            *work += self.lits(constraint).len();
            if freed.len() > most {
                return None;
            } else if !self.holds(constraint, repair.model) {
                freed.extend(self.lits(constraint).map(Lit::var));
            }
        }
        let mut near = Neighbourhood::new(self, &repair, tuning);
        loop {
            let is_small = freed.drain(..).all(|var| near.free(var, most));
            *work += near.vars.len();
            if !is_small {
                return None;
            }
            let conflicts = near.solver.conflicts();
            let verdict = near.solve();
            *work += WORK_PER_CONFLICT * (1 + near.solver.conflicts() - conflicts) as usize;
            match verdict {
                Verdict::Satisfiable => return Some(near.values()),
                Verdict::Unsatisfiable if !near.solver.core().is_empty() => freed = near.core(),
                _ => return None,
            }
        }
    }
}

/// The constraints on the free variables, in a solver of their own.
struct Neighbourhood<'a> {
    graph: &'a ConstraintGraph,
    repair: &'a Repair<'a>,
    solver: Solver,
    /// The variables of those constraints, each with its literal in that solver and with whether it is free.
    vars: Vec<(Var, Lit, bool)>,
    places: HashMap<Var, usize>,
    constraints: HashSet<u32>,
    free_vars: usize,
    literals: usize,
}

impl<'a> Neighbourhood<'a> {
    fn new(graph: &'a ConstraintGraph, repair: &'a Repair<'a>, tuning: &'static Tuning) -> Neighbourhood<'a> {
        let solver = Solver::tuned(Semantics::default(), tuning);
        let (vars, places, constraints) = Default::default();
        Neighbourhood { graph, repair, solver, vars, places, constraints, free_vars: 0, literals: 0 }
    }

    /// Returns the position of a variable in `vars`, and adds it if it is new.
    fn place(&mut self, var: Var) -> usize {
        *self.places.entry(var).or_insert_with(|| {
            let lit = self.solver.new_var().positive();
            let required = if var == Lit::TRUE.var() { Some(true) } else { (self.repair.required)(var) };
            required.into_iter().for_each(|holds| self.solver.add_clause(&[lit.signed(holds)]));
            self.vars.push((var, lit, var == Lit::TRUE.var()));
            self.vars.len() - 1
        })
    }

    /// Frees a variable, and returns whether the neighbourhood is still small enough for `most` of them.
    fn free(&mut self, var: Var, most: usize) -> bool {
        let place = self.place(var);
        if std::mem::replace(&mut self.vars[place].2, true) {
            return true;
        }
        self.free_vars += 1;
        let graph = self.graph;
        for constraint in graph.constraints_on(var) {
            if !self.constraints.insert(constraint) {
                continue;
            }
            self.literals += graph.lits(constraint).len();
            if self.literals > most * LITERALS_PER_VARIABLE {
                return false;
            }
            graph.lits(constraint).for_each(|lit| _ = self.place(lit.var()));
            let local = |lit: Lit| self.vars[self.places[&lit.var()]].1.signed(lit.is_positive());
            self.solver.add(graph.mapped(constraint, local));
        }
        self.free_vars <= most
    }

    /// Seeks values for the free variables. They try their old ones first, so that the change stays small.
    fn solve(&mut self) -> Verdict {
        let [kept, free] = [false, true].map(|is_free| {
            let vars = self.vars.iter().filter(|entry| entry.2 == is_free);
            Vec::from_iter(vars.map(|&(var, lit, _)| lit.signed((self.repair.model)(var) == Some(true))))
        });
        self.solver.decide_first(free);
        self.solver.solve(&kept, CONFLICTS, &Stop::default())
    }

    fn core(&self) -> Vec<Var> {
        let core = HashSet::<Var>::from_iter(self.solver.core().iter().map(|lit| lit.var()));
        self.vars.iter().filter(|(_, lit, _)| core.contains(&lit.var())).map(|entry| entry.0).collect()
    }

    fn values(&self) -> Vec<Lit> {
        let free = self.vars.iter().filter(|(var, _, is_free)| *is_free && *var != Lit::TRUE.var());
        free.map(|&(var, lit, _)| var.positive().signed(self.solver.value(lit))).collect()
    }
}
#[cfg(test)]
mod tests {
    use super::*;

    /// Returns implications from each variable to the next.
    fn chain(length: u32) -> ConstraintGraph {
        let mut graph = ConstraintGraph::default();
        (1..length).for_each(|n| graph.add_clause(&[!Var(n).positive(), Var(n + 1).positive()]));
        graph
    }

    /// Makes one variable true in a model in which all are false, and returns the true ones with the work.
    fn make_true(graph: &ConstraintGraph, wanted: u32) -> (Option<Vec<u32>>, usize) {
        let required = &|var: Var| (var.0 == wanted).then_some(true);
        let repair = Repair { model: &|_| Some(false), satisfied: graph.size(), required, violated: vec![Var(wanted)] };
        let mut work = 0;
        let values = graph.repair(repair, Tuning::DEFAULT, &mut work);
        let true_vars =
            |values: Vec<Lit>| values.iter().filter(|lit| lit.is_positive()).map(|lit| lit.var().0).collect();
        (values.map(true_vars), work)
    }

    #[test]
    fn a_repair_changes_what_it_must_and_costs_the_same_at_any_size() {
        let [small, large] = [1000, 100_000].map(|length| make_true(&chain(length), length - 3));
        assert_eq!(small.0, Some(vec![997, 998, 999, 1000]));
        assert_eq!(small.1, large.1);
    }

    #[test]
    fn a_neighbourhood_grows_up_to_its_limit() {
        assert_eq!(make_true(&chain(1000), 901).0.map(|vars| vars.len()), Some(100));
        assert_eq!(make_true(&chain(1000), 1).0, None);
    }
}
