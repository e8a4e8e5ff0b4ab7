//! Arithmetic on ground terms: case by case where the operands have few values, and on sums otherwise.

use itertools::Itertools;

use certes_base::value::interval::{IntervalArithmetic, Saturating};
use certes_base::value::{Comparison, Number, Operator, Value};
use certes_solver::Int;

use super::{GroundTerm, MOST_CASES, Sum, TermBuilder, reciprocal};
use crate::circuit::Signal;
use crate::fault::{Fault, Outcome};
use crate::polarity::Polarity;

impl TermBuilder<'_> {
    pub fn apply(&mut self, operator: Operator, a: &GroundTerm, b: &GroundTerm) -> Outcome<GroundTerm> {
        let (a, b) = match (a, b) {
            (GroundTerm::Undefined, _) | (_, GroundTerm::Undefined) => return Ok(GroundTerm::Undefined),
            (&GroundTerm::Known(a), &GroundTerm::Known(b)) => return Ok(operator.apply(self.pool, a, b)?.into()),
            sides => sides,
        };
        let pool = self.pool;
        let apply = |a, b| Ok(operator.apply(pool, a, b)?);
        let count =
            |side: &GroundTerm| if let GroundTerm::Symbolic(symbolic) = side { symbolic.cases.len() } else { 1 };
        let is_few = count(a).min(count(b)) == 1 || count(a) * count(b) <= self.problem.tuning.few_pairs;
        if a.is_listed() && b.is_listed() && is_few {
            return self.by_cases([a, b], apply);
        }
        match (operator, a.real_sum().is_some(), b.real_sum().is_some()) {
            (Operator::Divide, true, _) if !matches!(b, GroundTerm::Known(_)) || !b.is_finite(pool) => {
                return self.scale_by_cases(operator, a, b);
            }
            (Operator::Multiply, true, false) if !b.is_finite(pool) => return self.scale_by_cases(operator, a, b),
            (Operator::Multiply, false, true) if !a.is_finite(pool) => return self.scale_by_cases(operator, b, a),
            _ => {}
        }
        let is_ordered = [a, b].iter().any(|side| matches!(side, GroundTerm::Ordered(_)));
        if !(self.in_recursion && is_ordered)
            && let Some(result) = self.on_sums(operator, a, b)?
        {
            return Ok(result);
        }
        match operator {
            Operator::Remainder | Operator::Power | Operator::Round(_) | Operator::Function(_) => {
                self.by_cases([a, b], apply)
            }
            _ if self.in_recursion => self.apply_to_intervals([a, b], apply),
            _ => self.by_cases([a, b], apply),
        }
    }

    /// Multiplies or divides a real by each value of another term. With an infinite value, only its sign matters.
    fn scale_by_cases(&mut self, operator: Operator, real: &GroundTerm, other: &GroundTerm) -> Outcome<GroundTerm> {
        let (mut cases, mut sums) = (Vec::new(), Vec::new());
        for (value, guard) in self.cases(other)? {
            let mut scaled = real.clone();
            if self.pool.as_number(value).is_none() {
                let zero = GroundTerm::Known(Value::ZERO);
                let signs = [
                    (-1, Comparison::Less, real, &zero),
                    (0, Comparison::Equal, real, &zero),
                    (1, Comparison::Less, &zero, real),
                ];
                let signs = signs.into_iter().map(|(sign, comparison, a, b)| {
                    Ok((self.pool.integer(sign), self.compare(comparison, a, b, Polarity::Both)?))
                });
                let signs = signs.collect::<Outcome<_>>()?;
                scaled = self.merge(signs, Vec::new(), None)?;
            }
            let result = self.apply(operator, &scaled, &GroundTerm::Known(value))?;
            self.push_guarded(guard, &result, &mut cases, &mut sums)?;
        }
        self.merge(cases, sums, None)
    }

    pub(super) fn by_cases(
        &mut self,
        [a, b]: [&GroundTerm; 2],
        function: impl Fn(Value, Value) -> Outcome<Option<Value>>,
    ) -> Outcome<GroundTerm> {
        let (firsts, seconds) = (self.cases(a)?, self.cases(b)?);
        if firsts.len() * seconds.len() > MOST_CASES {
            return Err(Fault::TooManyValues);
        }
        let mut cases = Vec::with_capacity(firsts.len() * seconds.len());
        for (first, second) in firsts.iter().cartesian_product(&seconds) {
            self.clock.tick()?;
            cases.extend(function(first.0, second.0)?.map(|value| (value, self.circuit().all([first.1, second.1]))));
        }
        let is_total = cases.len() == firsts.len() * seconds.len();
        let defined = is_total.then(|| self.circuit().all([a.defined(), b.defined()]));
        self.merge(cases, Vec::new(), defined)
    }

    /// Applies an operator to the operands as sums. Returns `None` if the result is not a sum.
    fn on_sums(&mut self, operator: Operator, a: &GroundTerm, b: &GroundTerm) -> Outcome<Option<GroundTerm>> {
        let a = self.linear(a)?;
        let b = self.linear(b)?;
        let pool = self.pool;
        let (Some((if_a, x)), Some((if_b, y))) = (&a.sum, &b.sum) else { return Ok(None) };
        let is_additive = matches!(operator, Operator::Add | Operator::Subtract);
        let is_finite = a.cases.is_empty() && b.cases.is_empty();
        let has_integers = self.has_integers();
        let mut guard = self.circuit().all([*if_a, *if_b]);
        let sum = match (operator, x.as_constant(), y.as_constant()) {
            _ if !is_finite && !is_additive => return Ok(None),
            (Operator::Add, ..) => x.clone().plus(Number::ONE, y)?,
            (Operator::Subtract, ..) => x.minus(y)?,
            (Operator::Multiply, Some(factor), _) => y.times(factor)?,
            (Operator::Multiply, _, Some(factor)) => x.times(factor)?,
            (Operator::Multiply, ..) if x.has_reals() || y.has_reals() => self.real_product(x, y)?,
            (Operator::Round(rounding), _, Some(places)) if has_integers => self.round(rounding, x, places.floor())?,
            (Operator::Multiply, ..) if has_integers => self.product(&[x, y])?,
            (Operator::Divide | Operator::Remainder, _, Some(by)) if by == Number::ZERO => {
                return Ok(Some(GroundTerm::Undefined));
            }
            (Operator::Divide, _, Some(divisor)) => x.times(reciprocal(divisor)?)?,
            (Operator::Remainder, ..) if has_integers && let Some(rest) = self.remainder(x, y)? => rest,
            (Operator::Remainder, _, None)
                if has_integers && let Some((divides, rest)) = self.remainder_by(x, y)? =>
            {
                guard = self.circuit().all([guard, divides]);
                rest
            }
            (Operator::Power, _, Some(power)) if has_integers && let Some(n @ 1..=64) = power.as_integer() => {
                self.product(&vec![x; n as usize])?
            }
            _ => return Ok(None),
        };
        // An infinity absorbs any number that is added to it, so zero can stand for all.
        let [firsts, seconds] =
            [(&a, if_a), (&b, if_b)].map(|(side, &guard)| [&side.cases[..], &[(Value::ZERO, guard)]].concat());
        let mut cases = Vec::new();
        for (first, second) in firsts.iter().cartesian_product(&seconds) {
            let result = operator.apply(pool, first.0, second.0)?.filter(|result| result.is_infinite());
            cases.extend(result.map(|value| (value, self.circuit().all([first.1, second.1]))));
        }
        self.merge(cases, vec![(guard, sum)], None).map(Some)
    }

    fn product(&mut self, sums: &[&Sum]) -> Outcome<Sum> {
        let mut factors = Vec::new();
        let mut scale = Number::ONE;
        let mut ends = [1, 1];
        for &sum in sums {
            let (int, factor_scale) = self.variable(&[(Signal::TRUE, sum.clone())])?;
            scale = scale.times(factor_scale)?;
            ends = Saturating(Int::LIMIT).product(&ends, &self.encoder.solver.int_range(int).into());
            factors.push(int);
        }
        let result = self.encoder.product(factors, ends.into());
        Sum::of(result).times(reciprocal(scale)?)
    }

    /// Returns the remainder, if the dividend is an integer and the divisor is a known integer.
    fn remainder(&mut self, dividend: &Sum, divisor: &Sum) -> Outcome<Option<Sum>> {
        let Some(divisor) = divisor.as_constant().and_then(Number::as_integer) else { return Ok(None) };
        if dividend.denominator()? != Number::ONE {
            return Ok(None);
        }
        let [from, to] =
            dividend.ends(self.solver())?.map(|end| super::narrow(end.numerator().div_euclid(divisor.abs())));
        let divisor = super::narrow(divisor.abs())?;
        let solver = &mut self.encoder.solver;
        let (quotient, rest) = (Sum::of(solver.new_int(from?, to?)), Sum::of(solver.new_int(0, divisor - 1)));
        let whole = rest.clone().plus(divisor.into(), &quotient)?;
        let is_split = self.compare_with_zero(Comparison::Equal, &whole.minus(dividend)?)?;
        self.encoder.clause([is_split]);
        Ok(Some(rest))
    }

    /// Returns the remainder by an unknown divisor, with whether that divisor is not zero. Returns `None` unless both
    /// operands are integers with many values.
    fn remainder_by(&mut self, dividend: &Sum, divisor: &Sum) -> Outcome<Option<(Signal, Sum)>> {
        let [above, below] =
            [dividend.ends(self.solver())?, divisor.ends(self.solver())?].map(|ends| ends.map(Number::numerator));
        let widths = [above, below].map(|[from, to]| from.abs_diff(to));
        let sizes = [above, below].map(|[from, to]| from.unsigned_abs().max(to.unsigned_abs()));
        let are_whole = dividend.denominator()? == Number::ONE && divisor.denominator()? == Number::ONE;
        let fits = (sizes[0] + 1).checked_mul(sizes[1] + 1).is_some_and(|most| most < Int::LIMIT as u128);
        if !are_whole || !fits || (widths[0] + 1) * (widths[1] + 1) <= self.problem.tuning.few_remainders {
            return Ok(None);
        }
        let (is_negative, is_zero) =
            (self.compare_with_zero(Comparison::Less, divisor)?, self.compare_with_zero(Comparison::Equal, divisor)?);
        let is_positive = self.circuit().all([!is_negative, !is_zero]);
        let negated = divisor.times(Number::ONE.negated())?;
        let one = Sum::constant(Number::ONE);
        let size = Sum::of(self.variable(&[(is_negative, negated), (is_zero, one), (is_positive, divisor.clone())])?.0);
        let quotient = Sum::of(self.encoder.solver.new_int(above[0].min(0) as i64, above[1].max(0) as i64));
        let rest = Sum::of(self.encoder.solver.new_int(0, sizes[1].max(1) as i64 - 1));
        let whole = self.product(&[&quotient, &size])?.plus(Number::ONE, &rest)?;
        for (comparison, sum) in [(Comparison::Equal, whole.minus(dividend)?), (Comparison::Less, rest.minus(&size)?)] {
            let holds = self.compare_with_zero(comparison, &sum)?;
            self.encoder.clause([holds]);
        }
        Ok(Some((!is_zero, rest)))
    }

    pub fn absolute(&mut self, term: &GroundTerm) -> Outcome<GroundTerm> {
        let pool = self.pool;
        let absolute = |value: Value, _| {
            let negated = Operator::Subtract.apply(pool, Value::ZERO, value)?;
            Ok(negated.map(|negated| std::cmp::max_by(value, negated, |&a, &b| pool.compare(a, b))))
        };
        let sides = [term, &GroundTerm::Known(Value::ZERO)];
        if let GroundTerm::Known(value) = term {
            return Ok(absolute(*value, Value::ZERO)?.into());
        } else if term.is_listed() {
            return self.by_cases(sides, absolute);
        } else if self.in_recursion {
            return self.apply_to_intervals(sides, absolute);
        }
        let symbolic = self.linear(term)?;
        let Some((guard, sum)) = symbolic.sum.as_ref().filter(|_| symbolic.cases.is_empty()) else {
            return self.by_cases(sides, absolute);
        };
        let is_negative = self.compare_with_zero(Comparison::Less, sum)?;
        let [below, above] = [is_negative, !is_negative].map(|side| self.circuit().all([*guard, side]));
        self.merge(Vec::new(), vec![(below, sum.times(Number::ONE.negated())?), (above, sum.clone())], Some(*guard))
    }
}
