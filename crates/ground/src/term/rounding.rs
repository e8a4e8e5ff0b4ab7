//! Roundings of sums: a new integer, with two inequalities that keep it next to its operand.

use certes_base::value::{Comparison, Number, Operator, Rounding};

use super::{GroundTerm, Sum, TermBuilder, narrow, reciprocal};
use crate::circuit::Signal;
use crate::fault::Outcome;
use crate::polarity::Polarity;

/// The most steps from zero that the rounding of a real can take. A model that needs more ends in an overflow.
const MOST_STEPS: i64 = 1 << 48;

impl TermBuilder<'_> {
    pub(super) fn round(&mut self, rounding: Rounding, sum: &Sum, places: i128) -> Outcome<Sum> {
        let scale = Number::from(10).power(places)?;
        let steps = sum.times(scale)?;
        let (int, within) = if steps.has_reals() {
            let int = self.encoder.saturating_int(MOST_STEPS);
            let [is_first, is_before_last] =
                [-MOST_STEPS, MOST_STEPS - 1].map(|end| self.encoder.solver.at_most(int, end));
            (int, [(!is_first).into(), is_before_last.into()])
        } else if steps.denominator()? == Number::ONE {
            return Ok(sum.clone());
        } else {
            let [least, most] = steps.ends(self.solver())?;
            (self.encoder.solver.new_int(narrow(least.floor())?, narrow(most.ceiling())?), [Signal::TRUE; 2])
        };
        // The operands with one result are an interval. It has its lower end, or else its upper end.
        let has_lower_end = match rounding {
            Rounding::Nearest => !self.compare_with_zero(Comparison::Less, &steps)?,
            _ => Signal::constant(rounding == Rounding::Floor),
        };
        let [below, above] = rounding.errors().map(Sum::constant);
        let [first, last] = [Sum::of(int).minus(&above)?, Sum::of(int).plus(Number::ONE, &below)?];
        for (way, comparisons) in [
            (has_lower_end, [Comparison::AtMost, Comparison::Less]),
            (!has_lower_end, [Comparison::Less, Comparison::AtMost]),
        ] {
            let guards = within.map(|within| self.circuit().all([way, within]));
            self.require(guards[0], comparisons[0], &first, &steps)?;
            self.require(guards[1], comparisons[1], &steps, &last)?;
        }
        Sum::of(int).times(reciprocal(scale)?)
    }

    /// Returns whether a term is a number with at most so many decimal places.
    pub(super) fn has_places(&mut self, term: &GroundTerm, places: u8) -> Outcome<Signal> {
        let places = GroundTerm::Known(self.pool.integer(places.into()));
        let rounded = self.apply(Operator::Round(Rounding::Floor), term, &places)?;
        self.compare(Comparison::AtMost, term, &rounded, Polarity::Both)
    }
}
