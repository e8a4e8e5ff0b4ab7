//! Sums with real variables. The simplex method knows only reals, so the rest of such a sum is turned into them.
//!
//! A signal becomes a real that is 0 or 1, and an integer becomes its binary digits. The product of a real and a signal
//! is that real or zero. So a real can be multiplied by any sum without reals, at a variable for each of its digits.

use certes_base::value::{Comparison, Direction, Number};
use certes_solver::Int;

use super::{GroundTerm, Sum, TermBuilder};
use crate::circuit::Signal;
use crate::fault::{Fault, Outcome};

impl TermBuilder<'_> {
    pub(super) fn is_nonnegative_real(&mut self, sum: &Sum) -> Outcome<Signal> {
        // The literal for the comparison would hide a loop through the signals.
        if self.in_recursion && !sum.signals.is_empty() {
            return Err(Fault::NotLinear);
        }
        let Sum { constant, signals, mut reals, .. } = self.without_integers(sum)?;
        reals.extend(signals.into_iter().map(|(signal, weight)| (self.encoder.real_indicator(signal), weight)));
        Ok((!self.encoder.solver.sum_at_most(&reals, constant.negated(), true)).into())
    }

    fn without_integers(&mut self, sum: &Sum) -> Outcome<Sum> {
        let start = Sum { ints: Vec::new(), ..sum.clone() };
        sum.ints.iter().try_fold(start, |total, &(int, factor)| total.plus(factor, &self.digits(int)?))
    }

    /// Returns an integer as a sum of signals. Where none of them holds, it has its value nearest to zero from above.
    fn digits(&mut self, int: Int) -> Outcome<Sum> {
        let (from, to) = self.encoder.solver.int_range(int);
        let base = from.max(0);
        let width = (to - base).max(-from - 1).checked_ilog2().map_or(0, |highest| highest + 1);
        let weights = (0..width).map(|digit| 1 << digit).chain((from < 0).then_some(-1 << width));
        let is_new = !self.encoder.digits.contains_key(&int);
        if is_new {
            let lits = weights.clone().map(|_| self.encoder.fresh()).collect();
            self.encoder.digits.insert(int, lits);
        }
        let signals =
            self.encoder.digits[&int].iter().zip(weights).map(|(&lit, weight): (_, i64)| (lit.into(), weight.into()));
        let digits = Sum { signals: signals.collect(), ..Sum::constant(base.into()) };
        if is_new {
            self.require(Signal::TRUE, Comparison::Equal, &Sum::of(int), &digits)?;
        }
        Ok(digits)
    }

    /// Requires that `a <comparison> b` wherever the guard holds.
    pub(super) fn require(&mut self, guard: Signal, comparison: Comparison, a: &Sum, b: &Sum) -> Outcome<()> {
        let holds = self.compare_with_zero(comparison, &a.minus(b)?)?;
        self.encoder.clause([!guard, holds]);
        Ok(())
    }

    /// Returns a real that equals each sum whose guard holds.
    pub(super) fn one_of_reals(&mut self, options: &[(Signal, Sum)]) -> Outcome<Sum> {
        if self.in_recursion {
            return Err(Fault::NotLinear);
        }
        let result = Sum::of_real(self.encoder.solver.new_real());
        options.iter().try_for_each(|(guard, sum)| self.require(*guard, Comparison::Equal, &result, sum))?;
        Ok(result)
    }

    /// Multiplies two sums, of which one has reals.
    pub(super) fn real_product(&mut self, a: &Sum, b: &Sum) -> Outcome<Sum> {
        let [real, other] = if a.has_reals() { [a, b] } else { [b, a] };
        if other.has_reals() {
            return Err(Fault::NotLinear);
        }
        let Sum { constant, signals, .. } = self.without_integers(other)?;
        signals.into_iter().try_fold(real.times(constant)?, |total, (signal, weight)| {
            total.plus(weight, &self.one_of_reals(&[(signal, real.clone()), (!signal, Sum::constant(Number::ZERO))])?)
        })
    }

    /// Returns a real that is the furthest of the sums whose guards hold, if any does.
    pub(super) fn real_extremum(&mut self, members: &[(Signal, Sum)], direction: Direction) -> Outcome<Sum> {
        let result = Sum::of_real(self.encoder.solver.new_real());
        let mut ways = vec![!self.circuit().any(members.iter().map(|member| member.0))];
        for (present, sum) in members {
            let [low, high] = direction.orient([sum, &result]);
            self.require(*present, Comparison::AtMost, low, high)?;
            let is_reached = self.compare_with_zero(Comparison::AtMost, &high.minus(low)?)?;
            ways.push(self.circuit().all([*present, is_reached]));
        }
        self.encoder.clause(ways);
        Ok(result)
    }
}

impl GroundTerm {
    /// Returns its sum, if that has reals.
    pub fn real_sum(&self) -> Option<&Sum> {
        let GroundTerm::Symbolic(symbolic) = self else { return None };
        symbolic.sum.as_ref().map(|(_, sum)| sum).filter(|sum| sum.has_reals())
    }
}
