//! Powers whose size matters only up to a limit, as that of `2^X` does in `2^X < Y`.

use certes_base::value::{Comparison, Number, Operator, Value, hull};

use super::{GroundTerm, TermBuilder};
use crate::fault::{Fault, Outcome};
use crate::polarity::Polarity;

/// No number that a limit can be has more binary digits.
const HUGE_EXPONENT: i64 = 128;

impl TermBuilder<'_> {
    /// Returns a number that no finite value of the term is further from zero than, unless it has reals.
    pub fn magnitude(&self, term: &GroundTerm) -> Option<Number> {
        let ends = term.numeric_ends(self.pool, self.solver()).ok()?;
        Some(ends.map_or(Number::ZERO, |[least, most]| least.negated().max(most)))
    }

    /// Returns a power, in which any value that is further from zero than `limit` may be another such of the same sign.
    pub fn clamped_power(&mut self, base: &GroundTerm, exponent: &GroundTerm, limit: Number) -> Outcome<GroundTerm> {
        if matches!(exponent, GroundTerm::Known(_)) && !base.is_listed() {
            return self.apply(Operator::Power, base, exponent);
        }
        let pool = self.pool;
        let beyond = Number::integer(limit.floor())?.plus(Number::ONE)?;
        let [lowest, highest] = [beyond.negated(), beyond].map(|end| pool.number(end));
        let power = |base, exponent| {
            let Some(ends) = hull::enclosure(pool, Operator::Power, base, exponent) else { return Ok(None) };
            match ends {
                [least, _] if pool.compare(least, highest).is_ge() => Ok(Some(highest)),
                [_, most] if pool.compare(most, lowest).is_le() => Ok(Some(lowest)),
                [least, most] => (least == most).then_some(Some(least)).ok_or(Fault::Overflow),
            }
        };
        let exponent = self.clamped_exponent(base, exponent)?;
        self.by_cases([base, &exponent], power)
    }

    /// Returns the exponent with all its huge values as one, if every base then gives the same clamped power.
    fn clamped_exponent(&mut self, base: &GroundTerm, exponent: &GroundTerm) -> Outcome<GroundTerm> {
        let pool = self.pool;
        let least = |term: &GroundTerm| Some(term.numeric_ends(pool, self.solver()).ok()??[0]);
        let is_whole = matches!(exponent, GroundTerm::Symbolic(symbolic) if symbolic.cases.is_empty()
            && symbolic.sum.as_ref().is_some_and(|(_, sum)| sum.denominator().is_ok_and(|n| n == Number::ONE)));
        if !is_whole || least(base) < Some(2.into()) || least(exponent) < Some(Number::ZERO) {
            return Ok(exponent.clone());
        }
        let huge = pool.integer(HUGE_EXPONENT);
        let mut cases = self.cases_among(exponent, (0..HUGE_EXPONENT).filter_map(Value::small).collect())?;
        cases.push((huge, self.compare(Comparison::AtMost, &GroundTerm::Known(huge), exponent, Polarity::Both)?));
        self.merge(cases, Vec::new(), Some(exponent.defined()))
    }
}
