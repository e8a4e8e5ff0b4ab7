//! Linear expressions over signals, integer variables and real variables, with rational factors.

use itertools::Itertools;
use num_rational::Ratio;

use certes_base::value::interval::{Exact, IntervalArithmetic};
use certes_base::value::{Comparison, Direction, Number};
use certes_solver::{Int, Real, Solver};

use super::TermBuilder;
use crate::circuit::{Inequality, Signal, Wire};
use crate::fault::{Fault, Outcome};

/// A signal may occur twice, since in a recursion each occurrence is a separate member.
#[derive(Clone, Debug)]
pub struct Sum {
    pub constant: Number,
    /// Each weight counts if its signal is true. No signal is a constant.
    pub signals: Vec<(Signal, Number)>,
    pub ints: Vec<(Int, Number)>,
    pub reals: Vec<(Real, Number)>,
}

impl Sum {
    pub fn constant(constant: Number) -> Sum {
        Sum { constant, signals: Vec::new(), ints: Vec::new(), reals: Vec::new() }
    }

    pub fn of(int: Int) -> Sum {
        Sum { ints: vec![(int, Number::ONE)], ..Sum::constant(Number::ZERO) }
    }

    pub fn of_real(real: Real) -> Sum {
        Sum { reals: vec![(real, Number::ONE)], ..Sum::constant(Number::ZERO) }
    }

    pub fn has_reals(&self) -> bool {
        !self.reals.is_empty()
    }

    pub fn as_constant(&self) -> Option<Number> {
        (self.signals.is_empty() && self.ints.is_empty() && !self.has_reals()).then_some(self.constant)
    }

    pub fn count(&mut self, signal: Signal, weight: Number) -> Outcome<()> {
        match signal {
            Signal::TRUE => self.constant = self.constant.plus(weight)?,
            _ if signal == Signal::FALSE || weight == Number::ZERO => {}
            _ => self.signals.push((signal, weight)),
        }
        Ok(())
    }

    /// Adds a multiple of another sum.
    pub fn plus(mut self, factor: Number, other: &Sum) -> Outcome<Sum> {
        self.constant = self.constant.plus(other.constant.times(factor)?)?;
        other.signals.iter().try_for_each(|&(signal, weight)| self.count(signal, weight.times(factor)?))?;
        for &(int, coefficient) in other.ints.iter().filter(|_| factor != Number::ZERO) {
            self.ints.push((int, coefficient.times(factor)?));
        }
        for &(real, coefficient) in other.reals.iter().filter(|_| factor != Number::ZERO) {
            self.reals.push((real, coefficient.times(factor)?));
        }
        Ok(self)
    }

    pub fn minus(&self, other: &Sum) -> Outcome<Sum> {
        self.clone().plus(Number::ONE.negated(), other)
    }

    pub fn times(&self, factor: Number) -> Outcome<Sum> {
        Sum::constant(Number::ZERO).plus(factor, self)
    }

    /// Returns the least number whose product with each factor and with the constant is an integer.
    pub fn denominator(&self) -> Outcome<Number> {
        if self.has_reals() {
            return Err(Fault::NotLinear);
        }
        let factors = self.signals.iter().map(|term| term.1).chain(self.ints.iter().map(|term| term.1));
        common_denominator(factors.chain([self.constant]))
    }

    /// Returns the least and the greatest value, by interval arithmetic.
    pub fn ends(&self, solver: &Solver) -> Outcome<[Number; 2]> {
        if self.has_reals() {
            return Err(Fault::NotLinear);
        }
        let ints = self.ints.iter().map(|&(int, factor)| (solver.int_range(int), factor));
        let terms = self.signals.iter().map(|&(_, weight)| ((0, 1), weight)).chain(ints);
        let [least, greatest] = terms.fold([Ok(self.constant); 2], |total, ((from, to), factor)| {
            let range = [from, to].map(|end| Ok(end.into()));
            Exact.sum(&total, &Direction::BOTH.map(|direction| Exact.product_end(direction, &[Ok(factor)], &range)))
        });
        Ok([least?, greatest?])
    }

    /// Returns the value in the last model. The signals must be literals.
    pub(super) fn in_model(&self, solver: &Solver) -> Option<Number> {
        let signals = self.signals.iter().map(|&(signal, weight)| (i64::from(holds(solver, signal)), weight));
        let ints = self.ints.iter().map(|&(int, factor)| (solver.int_value(int), factor));
        let reals = self.reals.iter().map(|&(real, factor)| (solver.real_value(real), factor));
        let mut terms = signals.chain(ints).map(|(n, factor)| (Ok(n.into()), factor)).chain(reals);
        terms.try_fold(self.constant, |total, (n, factor)| total.plus(factor.times(n?)?)).ok()
    }
}

/// Returns whether a signal is a literal that holds in the last model.
pub(super) fn holds(solver: &Solver, signal: Signal) -> bool {
    matches!(signal.wire(), Wire::Input(lit) if solver.value(lit))
}

pub fn common_denominator(numbers: impl Iterator<Item = Number>) -> Outcome<Number> {
    numbers.filter(|number| number.denominator() != 1).try_fold(Number::ONE, |common, number| {
        let missing = *Ratio::new(common.numerator(), number.denominator()).denom();
        Ok(common.times(Number::integer(missing)?)?)
    })
}

/// Converts an integer to the solver's range, or fails.
pub fn narrow(n: i128) -> Outcome<i64> {
    i64::try_from(n).ok().filter(|n| n.abs() <= Int::LIMIT).ok_or(Fault::Overflow)
}

impl TermBuilder<'_> {
    /// Returns whether `sum <comparison> 0`.
    pub(super) fn compare_with_zero(&mut self, comparison: Comparison, sum: &Sum) -> Outcome<Signal> {
        Ok(match comparison {
            Comparison::Less => !self.is_nonnegative(sum)?,
            Comparison::AtMost => self.is_nonnegative(&sum.times(Number::ONE.negated())?)?,
            Comparison::Equal if let ([], &[(int, factor)], []) = (&sum.signals[..], &sum.ints[..], &sum.reals[..]) => {
                let value = sum.constant.negated().over(factor).transpose()?.and_then(Number::as_integer);
                let value = value.and_then(|value| narrow(value).ok());
                value.map_or(Signal::FALSE, |value| self.encoder.solver.equals(int, value).into())
            }
            Comparison::Equal => {
                let sides = [self.is_nonnegative(sum)?, self.compare_with_zero(Comparison::AtMost, sum)?];
                self.circuit().all(sides)
            }
        })
    }

    fn is_nonnegative(&mut self, sum: &Sum) -> Outcome<Signal> {
        if sum.has_reals() {
            return self.is_nonnegative_real(sum);
        }
        let mut sum = sum.times(sum.denominator()?)?;
        let merged = sum.ints.iter().sorted_unstable().map(|&(int, factor)| (int, factor.numerator()));
        let merged = merged.coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1.saturating_add(b.1))) } else { Err((a, b)) });
        let ints: Vec<(Int, i64)> =
            merged.filter(|term| term.1 != 0).map(|(int, factor)| narrow(factor).map(|n| (int, n))).try_collect()?;
        sum.ints = ints.iter().map(|&(int, factor)| (int, factor.into())).collect();
        let [least, most] = sum.ends(self.solver())?;
        if least >= Number::ZERO || most < Number::ZERO {
            return Ok(Signal::constant(least >= Number::ZERO));
        }
        let mut bound = -sum.constant.numerator();
        if let ([], &[(int, factor)]) = (&sum.signals[..], &ints[..]) {
            let last = if factor > 0 { bound - 1 } else { -bound }.div_euclid(factor.abs().into());
            return Ok(Signal::from(self.encoder.solver.at_most(int, narrow(last)?)).signed(factor < 0));
        }
        let mut signals = Vec::with_capacity(sum.signals.len());
        let mut total = 0;
        for (signal, weight) in sum.signals {
            let weight = narrow(weight.numerator())?;
            bound -= i128::from(weight.min(0));
            total = narrow(i128::from(total + weight.abs()))?;
            signals.push((signal.signed(weight > 0), weight.abs()));
        }
        Ok(self.circuit().at_least(Inequality { signals, ints, bound: narrow(bound)? }))
    }

    /// Returns an integer variable and a scale. The variable equals the scale times each sum whose guard holds.
    pub(super) fn variable(&mut self, options: &[(Signal, Sum)]) -> Outcome<(Int, Number)> {
        let scales: Vec<Number> = options.iter().map(|(_, sum)| sum.denominator()).try_collect()?;
        let scale = common_denominator(scales.into_iter().filter_map(|scale| Number::ONE.over(scale)?.ok()))?;
        Ok((self.scaled_variable(options, scale)?, scale))
    }

    /// Returns a variable that equals `scale` times each sum whose guard holds. The scale must make each sum an
    /// integer.
    pub(super) fn scaled_variable(&mut self, options: &[(Signal, Sum)], scale: Number) -> Outcome<Int> {
        let options: Vec<(Signal, Sum)> =
            options.iter().map(|(guard, sum)| sum.times(scale).map(|sum| (*guard, sum))).try_collect()?;
        if let [(_, sum)] = &options[..]
            && let ([], &[(int, factor)]) = (&sum.signals[..], &sum.ints[..])
            && (factor, sum.constant) == (Number::ONE, Number::ZERO)
        {
            return Ok(int);
        }
        let ends: Vec<[Number; 2]> = options.iter().map(|(_, sum)| sum.ends(self.solver())).try_collect()?;
        let (least, most) = ends.into_iter().flatten().minmax().into_option().unwrap_or((Number::ZERO, Number::ZERO));
        let int = self.encoder.solver.new_int(narrow(least.numerator())?, narrow(most.numerator())?);
        for (guard, sum) in options {
            let is_equal = self.compare_with_zero(Comparison::Equal, &Sum::of(int).minus(&sum)?)?;
            self.encoder.clause([!guard, is_equal]);
        }
        Ok(int)
    }
}
