//! A solver with integers, next to the list of its models.
//!
//! Brute force knows a few neighbouring values of each integer. The solver may know a far wider range, and is then kept
//! to those values by assumptions.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use certes_base::{Semantics, Stop};

use crate::engine::Conflict;
use crate::tests::explanations;
use crate::{Constraint, Int, Lit, Projection, Solver, Var, Verdict};

/// The variables that are free. They come first, and those that the solver makes come after.
pub const VARS: u32 = 4;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct IntWorld {
    /// Bit `v` is the value of variable `v`.
    bits: u32,
    pub values: Vec<i64>,
}

impl IntWorld {
    pub fn of(solver: &Solver, ints: usize) -> IntWorld {
        let bits = (0..=VARS).map(|var| u32::from(solver.value(Var(var).positive())) << var).sum();
        IntWorld { bits, values: (0..ints as u32).map(|x| solver.int_value(Int(x))).collect() }
    }

    /// None for a variable that the solver made for a choice of its own.
    fn value(&self, solver: &Solver, lit: Lit) -> Option<bool> {
        let holds = match solver.meaning(lit.var()) {
            Some((x, value, true)) => self.values[x.index()] == value,
            Some((x, value, false)) => self.values[x.index()] <= value,
            None if lit.var().0 <= VARS => self.bits >> lit.var().0 & 1 == 1,
            None => return None,
        };
        Some(holds == lit.is_positive())
    }

    pub fn holds(&self, solver: &Solver, lit: Lit) -> bool {
        self.value(solver, lit) == Some(true)
    }

    fn allows(&self, solver: &Solver, lit: Lit) -> bool {
        self.value(solver, lit) != Some(false)
    }

    fn under(&self, solver: &Solver, lits: &[Lit]) -> bool {
        lits.iter().all(|&lit| self.holds(solver, lit))
    }

    pub fn satisfies(&self, solver: &Solver, constraint: &Constraint) -> bool {
        let holds = |lit| self.holds(solver, lit);
        let value = |x: Int| i128::from(self.values[x.index()]);
        match constraint {
            Constraint::Clause(lits) => lits.iter().any(|&lit| holds(lit)),
            Constraint::Linear { guard, terms, bound } => {
                let sum: i128 = terms.iter().map(|&(x, factor)| value(x) * i128::from(factor)).sum();
                !holds(*guard) || sum <= i128::from(*bound)
            }
            Constraint::Product { result, factors } => {
                let product = factors.iter().fold(1i128, |product, &x| product.saturating_mul(value(x)));
                product.clamp((-Int::LIMIT).into(), Int::LIMIT.into()) == value(*result)
            }
            Constraint::Extreme { result, members, greatest } => {
                let present = members.iter().filter(|member| holds(member.0)).map(|member| value(member.1));
                (if *greatest { present.max() } else { present.min() }).is_none_or(|extreme| extreme == value(*result))
            }
            Constraint::Threshold { .. } | Constraint::Rule { .. } => unreachable!("no trial has these"),
        }
    }

    fn restricted(&self, projection: &Projection) -> IntWorld {
        let bits = projection.vars.iter().fold(0, |bits, var| bits | self.bits & 1 << var.0);
        IntWorld { bits, values: projection.ints.iter().map(|x| self.values[x.index()]).collect() }
    }
}

pub struct IntTrial {
    pub random: StdRng,
    pub solver: Solver,
    pub models: Vec<IntWorld>,
    /// Indexed by integer: the values that brute force knows.
    pub windows: Vec<(i64, i64)>,
    pub reasons_checked: usize,
    seed: u64,
}

impl IntTrial {
    pub fn new(seed: u64) -> IntTrial {
        let mut solver = Solver::new(Semantics::default());
        (0..VARS).for_each(|_| _ = solver.new_var());
        let models = (0..1 << VARS).map(|bits| IntWorld { bits: bits << 1 | 1, values: Vec::new() }).collect();
        IntTrial { random: StdRng::seed_from_u64(seed), solver, models, windows: Vec::new(), reasons_checked: 0, seed }
    }

    pub fn new_int(&mut self, (from, to): (i64, i64), margin: i64) {
        self.solver.new_int(from.saturating_sub(margin), to.saturating_add(margin));
        self.windows.push((from, to));
        let with =
            |world: &IntWorld, value| IntWorld { bits: world.bits, values: [&world.values[..], &[value]].concat() };
        self.models = self.models.iter().flat_map(|world| (from..=to).map(move |value| with(world, value))).collect();
    }

    pub fn int(&mut self) -> Int {
        Int(self.random.random_range(0..self.windows.len() as u32))
    }

    /// A constant, a free variable or a statement about an integer.
    pub fn lit(&mut self) -> Lit {
        let x = self.int();
        let (from, to) = self.windows[x.index()];
        let value = self.random.random_range(from - 1..=to);
        let lit = match self.random.random_range(0..10) {
            0..2 => self.solver.equals(x, value),
            2..5 => self.solver.at_most(x, value),
            _ => Var(self.random.random_range(0..=VARS)).positive(),
        };
        lit.signed(self.random.random())
    }

    pub fn lits(&mut self, lengths: std::ops::RangeInclusive<usize>) -> Vec<Lit> {
        (0..self.random.random_range(lengths)).map(|_| self.lit()).collect()
    }

    pub fn some_model(&mut self) -> Option<IntWorld> {
        self.models.choose(&mut self.random).cloned()
    }

    /// The assumptions that keep the solver to the values that brute force knows.
    pub fn fences(&mut self) -> Vec<Lit> {
        let ends = |(x, &(from, to))| [self.solver.at_most(Int(x), to), !self.solver.at_most(Int(x), from - 1)];
        (0..).zip(&self.windows).flat_map(ends).filter(|&lit| lit != Lit::TRUE).collect()
    }

    pub fn add(&mut self, constraint: Constraint) {
        self.check_reasons();
        self.models.retain(|world| world.satisfies(&self.solver, &constraint));
        self.solver.add(constraint);
    }

    /// Solves, and checks the verdict, the model or the core, the facts and the reasons. The models that agree on
    /// `projection` with one in `excluded` do not count.
    pub fn solve(&mut self, assumptions: &[Lit], projection: &Projection, excluded: &[IntWorld]) -> Option<IntWorld> {
        let verdict = self.solver.solve(assumptions, u64::MAX, &Stop::default());
        self.check_reasons();
        let solver = &self.solver;
        let seed = self.seed;
        let allows_facts = |world: &IntWorld| solver.units().iter().all(|&lit| world.allows(solver, lit));
        assert!(self.models.iter().all(allows_facts), "seed {seed}: a wrong fact");
        let is_left = |world: &IntWorld| excluded.binary_search(&world.restricted(projection)).is_err();
        if verdict == Verdict::Unsatisfiable {
            assert!(solver.core().iter().all(|lit| assumptions.contains(lit)), "seed {seed}: a foreign core");
            let is_missed = |world: &IntWorld| world.under(solver, solver.core()) && is_left(world);
            assert!(!self.models.iter().any(is_missed), "seed {seed}: the core has a model");
            return None;
        }
        let world = IntWorld::of(solver, self.windows.len());
        assert!(world.under(solver, assumptions) && self.models.contains(&world), "seed {seed}: a wrong model");
        assert!(is_left(&world), "seed {seed}: a duplicate");
        let mut lits = (0..solver.vars() as u32).map(|var| Var(var).positive());
        assert!(lits.all(|lit| world.allows(solver, lit.signed(solver.value(lit)))), "seed {seed}: a wrong literal");
        Some(world)
    }

    /// Enumerates to the end or gives up early, and lets `change` change the problem on the way.
    pub fn enumerate(&mut self, assumptions: &[Lit], mut change: impl FnMut(&mut IntTrial)) -> usize {
        let vars = (1..=VARS).map(Var).filter(|_| self.random.random_bool(0.4)).collect();
        let ints = (0..self.windows.len() as u32).map(Int).filter(|_| self.random.random_bool(0.7)).collect();
        let projection = Projection { vars, ints, reals: Vec::new() };
        self.solver.begin_enumeration(projection.clone());
        let mut excluded = Vec::new();
        while let Some(world) = self.solve(assumptions, &projection, &excluded) {
            if self.random.random_bool(0.1) {
                change(self);
            }
            if self.random.random_bool(0.9) {
                self.solver.exclude_model();
                let seen = world.restricted(&projection);
                excluded.insert(excluded.partition_point(|other| *other < seen), seen);
            }
            if self.random.random_bool(0.05) {
                change(self);
            }
            if self.random.random_bool(0.01) {
                break;
            }
        }
        self.solver.end_enumeration();
        excluded.len()
    }

    /// Decides these literals in turn without learning, and checks every bound and reason, and the conflict if one
    /// comes. Learning would soon make clauses do the propagators' work.
    pub fn decide_in_turn(&mut self, lits: &[Lit]) {
        self.solver.backtrack(0);
        let mut lits = lits.iter();
        while !self.solver.refuted {
            let solver = &mut self.solver;
            if let Err(Conflict { lit, reason }) = solver.propagators.propagate(&mut solver.engine) {
                let mut clause = vec![lit];
                solver.propagators.explain(&solver.engine, lit, reason, &mut clause);
                assert!(clause.iter().all(|&lit| solver.engine.trail.is_false(lit)), "seed {}", self.seed);
                solver.refuted |= solver.engine.trail.level() == 0;
                self.check_clause(&clause);
                break;
            }
            self.check_bounds();
            let Some(&lit) = lits.find(|&&lit| self.solver.engine.trail.is_open(lit)) else { break };
            self.solver.engine.mention(lit.var());
            self.solver.decide(lit);
        }
        self.check_reasons();
        self.solver.backtrack(0);
    }

    fn check_bounds(&self) {
        let trail = &self.solver.engine.trail;
        let decisions: Vec<_> = (1..=trail.level()).map(|level| trail.decision(level)).collect();
        for world in self.models.iter().filter(|world| world.under(&self.solver, &decisions)) {
            for (x, value) in (0..).map(Int).zip(&world.values) {
                assert!(self.solver.propagators.integers.range(x).contains(value), "seed {}: a wrong bound", self.seed);
            }
        }
    }

    fn check_reasons(&mut self) {
        explanations(&mut self.solver).iter().for_each(|clause| self.check_clause(clause));
    }

    /// A reason may pass through several constraints, so it need only hold in every model.
    fn check_clause(&mut self, clause: &[Lit]) {
        let holds = |world: &IntWorld| clause.iter().any(|&lit| world.allows(&self.solver, lit));
        assert!(self.models.iter().all(holds), "seed {}: a model breaks {clause:?}", self.seed);
        self.reasons_checked += usize::from(!self.models.is_empty());
    }
}
