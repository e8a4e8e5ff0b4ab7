//! Instantiates a comparison. Its quotients and powers need not be worked out, if their values would be too many or too
//! large.

use certes_base::value::{Comparison, Number, Operator};

use super::Instantiator;
use crate::circuit::Signal;
use crate::fault::Outcome;
use crate::plan::TermPlan;
use crate::polarity::Polarity;
use crate::term::{Fraction, GroundTerm};

/// Returns whether a term has an operator, under sums, products and quotients alone.
fn has(plan: &TermPlan, wanted: Operator) -> bool {
    let TermPlan::Arithmetic(operator, sides) = plan else { return false };
    *operator == wanted || (is_rational(*operator) && sides.iter().any(|side| has(side, wanted)))
}

fn is_rational(operator: Operator) -> bool {
    matches!(operator, Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide)
}

/// Returns which of two terms has a power, if just one has.
fn side_with_power(sides: &[TermPlan; 2]) -> Option<usize> {
    let [left, right] = sides.each_ref().map(|side| has(side, Operator::Power));
    (left != right).then_some(usize::from(right))
}

impl Instantiator<'_> {
    pub(super) fn comparison(
        &mut self,
        comparison: Comparison,
        sides: &[TermPlan; 2],
        polarity: Polarity,
    ) -> Outcome<Signal> {
        let may_rewrite = self.terms.has_integers();
        let [a, b] = match side_with_power(sides) {
            _ if may_rewrite && sides.iter().any(|side| has(side, Operator::Divide)) => {
                let sides = [self.fraction(&sides[0])?, self.fraction(&sides[1])?];
                return self.terms.compare_fractions(comparison, sides, polarity);
            }
            Some(side) if may_rewrite => self.with_clamped(sides, side, Some)?,
            _ => [self.term(&sides[0])?, self.term(&sides[1])?],
        };
        self.terms.compare(comparison, &a, &b, polarity)
    }

    fn fraction(&mut self, plan: &TermPlan) -> Outcome<Fraction> {
        match plan {
            TermPlan::Arithmetic(operator, sides) if has(plan, Operator::Divide) => {
                let (a, b) = (self.fraction(&sides[0])?, self.fraction(&sides[1])?);
                self.terms.apply_to_fractions(*operator, a, b)
            }
            _ => self.term(plan).map(Fraction::from),
        }
    }

    /// Returns two terms, of which one is clamped. `limit` gives its limit from the magnitude of the other.
    fn with_clamped(
        &mut self,
        sides: &[TermPlan; 2],
        side: usize,
        limit: impl FnOnce(Number) -> Option<Number>,
    ) -> Outcome<[GroundTerm; 2]> {
        let other = self.term(&sides[1 - side])?;
        let own = match self.terms.magnitude(&other).and_then(limit) {
            Some(limit) => self.clamped(&sides[side], limit)?,
            None => self.term(&sides[side])?,
        };
        Ok(if side == 0 { [own, other] } else { [other, own] })
    }

    /// Returns a term, in which any value that is further from zero than `limit` may be another such of the same sign.
    fn clamped(&mut self, plan: &TermPlan, limit: Number) -> Outcome<GroundTerm> {
        let TermPlan::Arithmetic(operator, sides) = plan else { return self.term(plan) };
        let [a, b] = match (operator, side_with_power(sides)) {
            (Operator::Power, _) => {
                let (base, exponent) = (self.term(&sides[0])?, self.term(&sides[1])?);
                return self.terms.clamped_power(&base, &exponent, limit);
            }
            (Operator::Add | Operator::Subtract, Some(side)) => {
                self.with_clamped(sides, side, |other| limit.plus(other).ok())?
            }
            (Operator::Multiply, Some(side)) if matches!(sides[1 - side], TermPlan::Element(_)) => {
                self.with_clamped(sides, side, |factor| limit.over(factor)?.ok())?
            }
            _ => return self.term(plan),
        };
        self.terms.apply(*operator, &a, &b)
    }
}
