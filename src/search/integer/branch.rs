//! Decisions on integers, once every literal is assigned.
//!
//! No literal lies within the bounds then, so any values there agree with the trail. Those nearest to zero are a model
//! unless they break a constraint, and only the integers of such a constraint are decided. So a schedule whose order is
//! settled takes no decision and no literal.

use super::bounds::Side;
use super::literals::Meaning;
use super::{Integers, Kind};
use crate::search::engine::{Engine, Trail};
use crate::search::{Int, Lit};

#[derive(Default)]
pub struct Branching {
    /// The constraint that was broken last. It is the likeliest to be broken still.
    cursor: usize,
    /// By integer: the last decision that it take its value outright.
    guesses: Vec<Option<Lit>>,
    /// The integers that an enumeration tells apart, sorted.
    pub projected: Vec<Int>,
}

impl Branching {
    pub fn new_int(&mut self) {
        self.guesses.push(None);
    }
}

impl Integers {
    /// None if the values nearest to zero are a model.
    pub(super) fn decide(&mut self, engine: &mut Engine) -> Option<Lit> {
        let bounds = &self.store.bounds;
        // An enumeration visits every value, and a balanced tree of literals makes each a small step from the last.
        if let Some(&x) = self.branching.projected.iter().find(|&&x| !bounds.is_fixed(Side::new(x, true))) {
            return Some(self.halve(engine, x));
        }
        let (cursor, count) = (self.branching.cursor, self.constraints.len());
        let mut lap = (cursor..count).chain(0..cursor);
        let x;
        (self.branching.cursor, x) =
            lap.find_map(|at| Some((at, self.culprit(&self.constraints[at], &engine.trail)?)))?;
        if self.branching.guesses[x.index()].is_some_and(|guess| engine.trail.is_false(guess)) {
            // Value by value it could take as long as the domain is wide.
            return Some(self.halve(engine, x));
        }
        let side = Side::new(x, true);
        let value = self.store.bounds.value(side);
        let guess = self.split(engine, x, value.min(self.store.bounds.upper(side) - 1));
        self.branching.guesses[x.index()] = Some(guess);
        Some(guess)
    }

    /// An integer to decide, if the constraint is broken. One is open, since a conflict is never put off.
    fn culprit(&self, constraint: &Kind, trail: &Trail) -> Option<Int> {
        let bounds = &self.store.bounds;
        let (value, is_open) = (|side| bounds.value(side), |side: &Side| !bounds.is_fixed(*side));
        let side = match constraint {
            Kind::Linear(linear) if trail.is_true(linear.guard) && linear.slack(value) < 0 => {
                linear.terms.iter().map(|term| term.side).find(|&side| value(side) > bounds.lower(side))
            }
            Kind::Product(product) if !product.holds(value) => product.ints().map(|x| Side::new(x, true)).find(is_open),
            Kind::Extreme(extreme) if !extreme.holds(trail, value) => {
                let present = extreme.members.iter().filter(|(lit, _)| trail.is_true(*lit)).map(|&(_, side)| side);
                present.chain([extreme.result]).find(is_open)
            }
            _ => return None,
        };
        Some(side.expect("propagation refutes a constraint that its bounds break").int())
    }

    /// Splits where the bounds first differ in binary, so that other bounds lead to the same literals.
    fn halve(&mut self, engine: &mut Engine, x: Int) -> Lit {
        let side = Side::new(x, true);
        let (lower, upper) = (self.store.bounds.lower(side), self.store.bounds.upper(side));
        let above = if lower < 0 && upper >= 0 { 0 } else { upper & -1 << (lower ^ upper).ilog2() };
        self.split(engine, x, above - 1)
    }

    /// Of the parts up to `last` and after it, the one with the value nearest to zero.
    fn split(&mut self, engine: &mut Engine, x: Int, last: i64) -> Lit {
        let at_most = self.store.literals.make(engine, Meaning::AtMost(x, last));
        at_most.signed(self.store.bounds.value(Side::new(x, true)) <= last)
    }
}
