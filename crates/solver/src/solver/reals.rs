//! The solver's methods for real numbers.

use certes_base::value::{Direction, Number, Overflow};

use crate::{Lit, Reach, Real, Solver, real};

impl Solver {
    /// Makes a real number without bounds.
    pub fn new_real(&mut self) -> Real {
        real::new_real(self)
    }

    /// Returns the number of reals, those that stand for sums included.
    pub fn reals(&self) -> usize {
        self.propagators.reals.count()
    }

    /// Returns the literal that says that a sum is at most `bound`, or below it if `strict`. It is the same on each call.
    pub fn sum_at_most(&mut self, terms: &[(Real, Number)], bound: Number, strict: bool) -> Lit {
        real::sum_at_most(self, terms, bound, strict)
    }

    /// Returns the value in the last model. A newer real reads as zero.
    pub fn real_value(&self, x: Real) -> Result<Number, Overflow> {
        self.propagators.reals.value(x)
    }

    /// Returns how far a sum can go while every literal keeps the value that it has in the last model.
    pub fn reach(&self, terms: &[(Real, Number)], direction: Direction) -> Result<Reach, Overflow> {
        self.propagators.reals.reach(terms, direction)
    }
}
