//! Linear constraints over real numbers, solved exactly.
//!
//! See Dutertre and de Moura, *A Fast Linear-Arithmetic Solver for DPLL(T)*, 2006. Each sum is a variable of the
//! [`simplex`] tableau, and each literal is a bound on one variable. The bounds that the trail asserts are checked
//! whenever the other propagators are done, and those that contradict each other are the conflict. The bounds on one
//! variable imply each other by clauses. A check takes few pivots in practice, and exponentially many at worst.

mod number;
mod simplex;

use std::collections::BTreeMap;

use hashbrown::HashMap;
use num_traits::{One, Zero};

use certes_base::value::{Direction, Number, Overflow};
use certes_base::{Semantics, Tuning};

use self::number::{DeltaRational, Rational, number, rational};
use self::simplex::{Bound, Simplex, is_beyond};
use crate::engine::{Conflict, Engine, Trail};
use crate::propagator::{Figures, Host, Propagator};
use crate::{Lit, Real, Var};

/// How far a sum can go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Attains(Number),
    /// It comes as close to this as one likes, and never gets there.
    Approaches(Number),
    Unbounded,
}

#[derive(Clone, Default)]
pub struct Reals {
    simplex: Simplex,
    sums: HashMap<Vec<(Real, Rational)>, Real>,
    /// For each real, the literals that say that it is at most a value.
    literals: HashMap<Real, BTreeMap<DeltaRational, Lit>>,
    /// The same, by the variable of the literal.
    meanings: HashMap<Var, (Real, DeltaRational)>,
    /// How much of the trail has been read.
    read: usize,
    /// The bounds that have been replaced, each with the position of the literal that did it.
    undo: Vec<(usize, Real, Direction, Option<Bound>)>,
    /// The values in the last model, and the tableau with its bounds.
    model: (Vec<Rational>, Simplex),
}

pub fn new_real(solver: &mut impl Host<Reals>) -> Real {
    Real(solver.parts().0.simplex.add_variable() as u32)
}

/// Returns the literal that says that a sum is at most `bound`, or below it if `strict`.
pub fn sum_at_most(solver: &mut impl Host<Reals>, terms: &[(Real, Number)], bound: Number, strict: bool) -> Lit {
    let mut merged = BTreeMap::new();
    terms.iter().for_each(|&(x, factor)| *merged.entry(x).or_insert_with(Rational::zero) += rational(factor));
    merged.retain(|_, factor| !factor.is_zero());
    let Some((&first, scale)) = merged.first_key_value() else {
        return Lit::constant(if strict { Number::ZERO < bound } else { Number::ZERO <= bound });
    };
    // Sums that differ by a factor share a variable.
    let terms = Vec::from_iter(merged.iter().map(|(&x, factor)| (x, factor / scale)));
    let Reals { simplex, sums, .. } = solver.parts().0;
    let add =
        |terms: &Vec<(Real, Rational)>| Real(simplex.add_sum(terms.iter().map(|(x, n)| (x.index(), n.clone()))) as u32);
    let x = if terms.len() == 1 { first } else { *sums.entry(terms).or_insert_with_key(add) };
    let is_positive = *scale > Rational::zero();
    at_most(solver, x, DeltaRational::new(rational(bound) / scale, -i8::from(strict == is_positive)))
        .signed(is_positive)
}

fn at_most(solver: &mut impl Host<Reals>, x: Real, bound: DeltaRational) -> Lit {
    let (reals, engine) = solver.parts();
    let known = reals.literals.entry(x).or_default();
    if let Some(&lit) = known.get(&bound) {
        return lit;
    }
    let lit = engine.new_var().positive();
    engine.mention(lit.var());
    let tighter = known.range(..&bound).next_back().map(|(_, &tighter)| [!tighter, lit]);
    let looser = known.range(&bound..).next().map(|(_, &looser)| [!lit, looser]);
    known.insert(bound.clone(), lit);
    reals.meanings.insert(lit.var(), (x, bound));
    tighter.into_iter().chain(looser).for_each(|clause| solver.add_clause(&clause));
    lit
}

/// Returns two literals that together give a real its value in the last model.
pub fn fixing(solver: &mut impl Host<Reals>, x: Real) -> [Lit; 2] {
    let value = solver.parts().0.model.0.get(x.index()).cloned().unwrap_or_else(Rational::zero);
    [!at_most(solver, x, DeltaRational::new(value.clone(), -1)), at_most(solver, x, DeltaRational::new(value, 0))]
}

impl Reals {
    pub fn count(&self) -> usize {
        self.simplex.len()
    }

    pub fn value(&self, x: Real) -> Result<Number, Overflow> {
        self.model.0.get(x.index()).map_or(Ok(Number::ZERO), number)
    }

    /// Returns how far a sum can go while every literal keeps the value that it has in the last model.
    pub fn reach(&self, terms: &[(Real, Number)], direction: Direction) -> Result<Reach, Overflow> {
        let mut simplex = self.model.1.clone();
        while simplex.len() < self.count() {
            simplex.add_variable();
        }
        let sum = simplex.add_sum(terms.iter().map(|&(x, factor)| (x.index(), rational(factor))));
        if !simplex.optimise(sum, direction) {
            return Ok(Reach::Unbounded);
        }
        let DeltaRational { base, delta } = simplex.value(sum);
        number(base).map(if delta.is_zero() { Reach::Attains } else { Reach::Approaches })
    }

    /// Asserts the bound that a literal stands for, or returns the literal of the opposite bound that it crosses.
    fn assert(&mut self, lit: Lit) -> Result<(), Lit> {
        let Some((x, mut bound)) = self.meanings.get(&lit.var()).cloned() else { return Ok(()) };
        let direction = if lit.is_positive() { Direction::Up } else { Direction::Down };
        if direction == Direction::Down {
            bound.delta += Rational::one();
        }
        match [direction, direction.reversed()].map(|end| self.simplex.bound(x.index(), end)) {
            [_, Some((opposite, reason))] if is_beyond(opposite, direction, &bound) => return Err(*reason),
            [Some((old, _)), _] if !is_beyond(old, direction, &bound) => {}
            _ => self.undo.push((
                self.read,
                x,
                direction,
                self.simplex.set_bound(x.index(), direction, Some((bound, lit))),
            )),
        }
        Ok(())
    }
}

impl Propagator for Reals {
    fn new(_semantics: Semantics, _tuning: &'static Tuning) -> Reals {
        Reals::default()
    }

    #[inline]
    fn propagate(&mut self, engine: &mut Engine) -> Result<(), Conflict> {
        if self.meanings.is_empty() {
            return Ok(());
        }
        let trail = &mut engine.trail;
        while let Some(&lit) = trail.lits().get(self.read) {
            self.assert(lit).map_err(|opposite| trail.fail(&[!lit, !opposite]))?;
            self.read += 1;
        }
        self.simplex.check().map_err(|lits| trail.fail(&Vec::from_iter(lits.into_iter().map(|lit| !lit))))
    }

    fn backtrack(&mut self, _trail: &Trail, kept: usize) {
        self.read = self.read.min(kept);
        while let Some((_, x, direction, old)) = self.undo.pop_if(|entry| entry.0 >= kept) {
            self.simplex.set_bound(x.index(), direction, old);
        }
    }

    fn record_model(&mut self, _trail: &Trail) {
        if self.count() > 0 {
            self.model = (self.simplex.solution(), self.simplex.clone());
        }
    }

    fn allows_local_search(&self) -> bool {
        self.meanings.is_empty()
    }

    fn report(&self, figures: &mut Figures) {
        if self.count() > 0 {
            figures.before_search.push(("reals", self.count() as u64));
            figures.after_search.push(("pivots", self.simplex.pivots));
        }
    }
}
