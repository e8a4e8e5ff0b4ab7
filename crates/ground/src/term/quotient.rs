//! Comparisons with quotients. A quotient by an unknown has a case for each pair of values, and a sum of those has the
//! common denominator of them all. Where that is too much, a quotient stays a [`Fraction`], and both sides of the
//! comparison are multiplied by its divisor in the end.

use certes_base::value::{Comparison, Number, Operator, Value};

use super::sum::common_denominator;
use super::{GroundTerm, TermBuilder};
use crate::circuit::Signal;
use crate::fault::Outcome;
use crate::polarity::Polarity;

/// The greatest common denominator of the cases of a quotient that is computed with.
const SMALL_DENOMINATOR: i64 = 1 << 24;

/// A quotient that has not been worked out. If it has a divisor, both parts are finite.
pub struct Fraction {
    dividend: GroundTerm,
    divisor: Option<GroundTerm>,
}

impl From<GroundTerm> for Fraction {
    fn from(dividend: GroundTerm) -> Fraction {
        Fraction { dividend, divisor: None }
    }
}

impl TermBuilder<'_> {
    /// Adds, subtracts, multiplies or divides two fractions.
    pub fn apply_to_fractions(&mut self, operator: Operator, a: Fraction, b: Fraction) -> Outcome<Fraction> {
        let [a, b] = [self.simplified(a)?, self.simplified(b)?];
        let divides = operator == Operator::Divide && !matches!(b.dividend, GroundTerm::Known(_));
        let are_finite = a.dividend.is_finite(self.pool) && b.dividend.is_finite(self.pool);
        if !are_finite || (!divides && a.divisor.is_none() && b.divisor.is_none()) {
            let [a, b] = [self.divided(a)?, self.divided(b)?];
            return self.apply(operator, &a, &b).map(Fraction::from);
        }
        let (dividend, divisor) = match (operator, &b.divisor) {
            (Operator::Divide, divisor) => {
                let is_defined = match divisor {
                    Some(divisor) => !self.has_value(divisor, Value::ZERO)?,
                    None => Signal::TRUE,
                };
                let below = self.times(&b.dividend, &a.divisor)?;
                (self.times(&a.dividend, divisor)?, Some(self.guarded(is_defined, &below)?))
            }
            (_, divisor) => {
                let sides = match operator {
                    Operator::Multiply => [a.dividend, b.dividend],
                    _ => [self.times(&a.dividend, divisor)?, self.times(&b.dividend, &a.divisor)?],
                };
                let below = divisor.as_ref().map(|divisor| self.times(divisor, &a.divisor)).transpose()?;
                (self.apply(operator, &sides[0], &sides[1])?, below.or(a.divisor))
            }
        };
        Ok(Fraction { dividend, divisor })
    }

    pub fn compare_fractions(
        &mut self,
        comparison: Comparison,
        [a, b]: [Fraction; 2],
        polarity: Polarity,
    ) -> Outcome<Signal> {
        let zero = GroundTerm::Known(Value::ZERO);
        let (fraction, other, is_left) = match (&a.divisor, &b.divisor) {
            (_, None) => (a, b.dividend, true),
            (None, _) => (b, a.dividend, false),
            _ => (self.apply_to_fractions(Operator::Subtract, a, b)?, zero.clone(), true),
        };
        let placed = |quotient, other| if is_left { [quotient, other] } else { [other, quotient] };
        let is_constant = matches!(other, GroundTerm::Known(_));
        let fraction = if is_constant && self.has_few_cases(&fraction)? {
            self.divided(fraction)?.into()
        } else {
            self.simplified(fraction)?
        };
        let Fraction { dividend, divisor: Some(divisor) } = &fraction else {
            let [a, b] = placed(&fraction.dividend, &other);
            return self.compare(comparison, a, b, polarity);
        };
        let product = self.apply(Operator::Multiply, &other, divisor)?;
        let [a, b] = placed(dividend, &product);
        let mut ways = Vec::new();
        for ([low, high], [a, b]) in [([&zero, divisor], [a, b]), ([divisor, &zero], [b, a])] {
            let has_sign = self.compare(Comparison::Less, low, high, polarity)?;
            let holds = self.compare(comparison, a, b, polarity)?;
            ways.push(self.circuit().all([has_sign, holds]));
        }
        Ok(self.circuit().any(ways))
    }

    fn times(&mut self, term: &GroundTerm, factor: &Option<GroundTerm>) -> Outcome<GroundTerm> {
        factor.as_ref().map_or(Ok(term.clone()), |factor| self.apply(Operator::Multiply, term, factor))
    }

    fn divided(&mut self, Fraction { dividend, divisor }: Fraction) -> Outcome<GroundTerm> {
        divisor.map_or(Ok(dividend.clone()), |divisor| self.apply(Operator::Divide, &dividend, &divisor))
    }

    fn has_few_cases(&self, Fraction { dividend, divisor }: &Fraction) -> Outcome<bool> {
        let divisors = divisor.as_ref().map_or(Ok(1), |divisor| self.count_values(divisor))?;
        Ok(self.count_values(dividend)?.saturating_mul(divisors) <= self.problem.tuning.few_quotients)
    }

    /// Works a quotient out, if its cases are few and have a small common denominator.
    fn simplified(&mut self, fraction: Fraction) -> Outcome<Fraction> {
        let Some(divisor) = &fraction.divisor else { return Ok(fraction) };
        if !self.has_few_cases(&fraction)? || self.count_values(divisor)? > self.problem.tuning.few_divisors {
            return Ok(fraction);
        }
        let pool = self.pool;
        let divisors =
            self.cases(divisor)?.into_iter().filter_map(|case| Number::ONE.over(pool.as_number(case.0)?)?.ok());
        let is_small = common_denominator(divisors).is_ok_and(|common| common <= SMALL_DENOMINATOR.into());
        Ok(if is_small { self.divided(fraction)?.into() } else { fraction })
    }
}
