//! Ground terms: the value of a term without variables, as far as it depends on the search.
//!
//! | Representation | Used for | Size |
//! |---|---|---|
//! | Cases (the direct encoding) | Few values | A signal for each value |
//! | [`Sum`] | Many numbers | A weight for each signal and integer variable |
//! | [`OrderEncoding`] | Minima, maxima, and intervals in a recursion | A signal for each value |
//!
//! Inside a recursion an aggregate is an interval, and a signal about it must be decided exactly when the whole
//! interval agrees. Sums and order encodings keep that property, and cases do not.

mod aggregate;
mod arithmetic;
mod comparison;
mod order;
mod power;
mod quotient;
mod real;
mod rounding;
mod sum;
mod value;

use std::rc::Rc;

use itertools::Itertools;

pub use self::aggregate::Member;
pub use self::quotient::Fraction;
pub use self::sum::{Sum, narrow};
pub use self::value::{Cases, GroundTerm};

use certes_base::value::{Comparison, Number, Pool, Value};
use certes_lang::logic::Problem;
use certes_solver::{Projection, Solver};

use self::value::{OrderEncoding, SymbolicTerm};
use crate::circuit::{Circuit, Signal};
use crate::clock::Clock;
use crate::encode::Encoder;
use crate::fault::{Fault, Outcome};
use crate::polarity::Polarity;

/// The most cases that a term is split into.
pub const MOST_CASES: usize = 2_000_000;

/// Builds ground terms, and the signals that compare them. It knows nothing of symbols, bounds or plans.
pub struct TermBuilder<'a> {
    pub problem: &'a Problem,
    pub pool: &'a Pool,
    pub encoder: &'a mut Encoder,
    pub clock: Clock<'a>,
    /// Whether the terms depend on the definition whose body they are in, so that they must be right in three values.
    pub in_recursion: bool,
    truncation: &'a mut Option<String>,
}

impl<'a> TermBuilder<'a> {
    /// `truncation` receives the first reason for which an infinite range is cut off.
    pub fn new(
        problem: &'a Problem,
        encoder: &'a mut Encoder,
        clock: Clock<'a>,
        truncation: &'a mut Option<String>,
    ) -> TermBuilder<'a> {
        TermBuilder { problem, pool: &problem.pool, encoder, clock, in_recursion: false, truncation }
    }

    pub fn circuit(&mut self) -> &mut Circuit {
        &mut self.encoder.circuit
    }

    pub fn solver(&self) -> &Solver {
        &self.encoder.solver
    }

    /// Returns whether the grounding is for another solver, which has no integer variables.
    pub fn is_plain(&self) -> bool {
        self.encoder.is_plain
    }

    /// Returns whether a result may be a new integer variable. In a recursion, one would hide a loop.
    pub fn has_integers(&self) -> bool {
        !self.in_recursion && !self.is_plain()
    }

    pub fn note_truncation(&mut self, reason: impl FnOnce() -> String) {
        self.truncation.get_or_insert_with(reason);
    }

    /// Returns a term that equals this one where the guard holds, and is undefined elsewhere.
    pub fn guarded(&mut self, guard: Signal, term: &GroundTerm) -> Outcome<GroundTerm> {
        let defined = self.circuit().all([guard, term.defined()]);
        let mut cases = Vec::new();
        let mut sums = Vec::new();
        self.push_guarded(guard, term, &mut cases, &mut sums)?;
        self.merge(cases, sums, Some(defined))
    }

    /// Adds the cases and the sum of a term, each under one more guard.
    pub fn push_guarded(
        &mut self,
        guard: Signal,
        term: &GroundTerm,
        cases: &mut Cases,
        sums: &mut Vec<(Signal, Sum)>,
    ) -> Outcome<()> {
        let (unguarded, sum) = match term {
            GroundTerm::Symbolic(symbolic) => (symbolic.cases.clone(), symbolic.sum.clone()),
            other => (self.cases(other)?, None),
        };
        cases.extend(unguarded.into_iter().map(|(value, holds)| (value, self.circuit().all([guard, holds]))));
        sums.extend(sum.map(|(holds, sum)| (self.circuit().all([guard, holds]), sum)));
        Ok(())
    }

    /// Returns the term with these cases and guarded sums, of which at most one holds. `defined`, if given, says
    /// whether one does.
    pub fn merge(
        &mut self,
        mut cases: Cases,
        mut sums: Vec<(Signal, Sum)>,
        defined: Option<Signal>,
    ) -> Outcome<GroundTerm> {
        let pool = self.pool;
        cases.extend(sums.iter().filter_map(|(guard, sum)| Some((pool.number(sum.as_constant()?), *guard))));
        sums.retain(|(guard, sum)| *guard != Signal::FALSE && sum.as_constant().is_none());
        cases.retain(|&(_, guard)| guard != Signal::FALSE);
        cases.sort_by(|a, b| pool.compare(a.0, b.0));
        let merged = cases.chunk_by(|a, b| a.0 == b.0);
        let cases: Cases = merged.map(|same| (same[0].0, self.circuit().any(same.iter().map(|case| case.1)))).collect();
        let guards = cases.iter().map(|case| case.1).chain(sums.iter().map(|sum| sum.0));
        let defined = defined.unwrap_or_else(|| self.circuit().any(guards));
        let sum = match (&cases[..], sums.len()) {
            ([], 0) => return Ok(GroundTerm::Undefined),
            (&[(value, _)], 0) if defined == Signal::TRUE => return Ok(GroundTerm::Known(value)),
            (_, 0 | 1) => sums.pop(),
            ([], _) => Some((defined, self.one_of(&sums)?)),
            _ => Some((self.circuit().any(sums.iter().map(|sum| sum.0)), self.one_of(&sums)?)),
        };
        Ok(GroundTerm::symbolic(cases, sum, defined))
    }

    /// Returns the sum whose guard holds: an element constraint. Without integer variables, it adds up each option
    /// times its guard.
    fn one_of(&mut self, options: &[(Signal, Sum)]) -> Outcome<Sum> {
        if options.iter().any(|(_, sum)| sum.has_reals()) {
            return if let [(_, only)] = options { Ok(only.clone()) } else { self.one_of_reals(options) };
        }
        // An integer would hide a loop through the guards.
        let may_loop = self.in_recursion && options.iter().all(|(_, sum)| sum.ints.is_empty());
        if !self.is_plain() && !may_loop {
            let (int, scale) = self.variable(options)?;
            return Sum::of(int).times(reciprocal(scale)?);
        }
        let mut total = Sum::constant(Number::ZERO);
        for (guard, sum) in options {
            for &(signal, weight) in sum.signals.iter().chain(&[(Signal::TRUE, sum.constant)]) {
                total.count(self.circuit().all([*guard, signal]), weight)?;
            }
        }
        Ok(total)
    }

    /// Returns the term as a sum, with cases only for the values that are not numbers.
    fn linear(&mut self, term: &GroundTerm) -> Outcome<Rc<SymbolicTerm>> {
        let symbolic = match term {
            GroundTerm::Undefined => return Ok(SymbolicTerm::new(Vec::new(), None, Signal::FALSE)),
            &GroundTerm::Known(value) => {
                return Ok(match self.pool.as_number(value) {
                    Some(number) => {
                        SymbolicTerm::new(Vec::new(), Some((Signal::TRUE, Sum::constant(number))), Signal::TRUE)
                    }
                    None => SymbolicTerm::new(vec![(value, Signal::TRUE)], None, Signal::TRUE),
                });
            }
            GroundTerm::Ordered(ordered) => return self.order_as_sum(ordered),
            GroundTerm::Symbolic(symbolic) => symbolic,
        };
        if let Some(linear) = symbolic.linear.get() {
            return Ok(linear.clone());
        }
        let (others, mut options): (Cases, Vec<_>) =
            symbolic.cases.iter().partition_map(|&(value, guard)| match self.pool.as_number(value) {
                Some(number) => itertools::Either::Right((guard, Sum::constant(number))),
                None => itertools::Either::Left((value, guard)),
            });
        if options.is_empty() {
            return Ok(symbolic.clone());
        }
        options.extend(symbolic.sum.clone());
        let guard = if others.is_empty() {
            symbolic.defined
        } else {
            self.circuit().any(options.iter().map(|option| option.0))
        };
        let linear = SymbolicTerm::new(others, Some((guard, self.one_of(&options)?)), symbolic.defined);
        Ok(symbolic.linear.get_or_init(|| linear).clone())
    }

    /// Returns each value that the term may have, with whether it has it.
    pub fn cases(&mut self, term: &GroundTerm) -> Outcome<Cases> {
        match term {
            GroundTerm::Undefined => Ok(Vec::new()),
            GroundTerm::Known(value) => Ok(vec![(*value, Signal::TRUE)]),
            GroundTerm::Ordered(ordered) => Ok(self.order_cases(ordered)),
            GroundTerm::Symbolic(symbolic) => {
                let Some((_, sum)) = &symbolic.sum else { return Ok(symbolic.cases.clone()) };
                let values = self.possible_values(sum)?.into_iter().map(|number| self.pool.number(number));
                let values = values.chain(symbolic.cases.iter().map(|case| case.0)).collect();
                self.cases_among(term, values)
            }
        }
    }

    /// Returns the cases of the term that have one of these values.
    pub fn cases_among(&mut self, term: &GroundTerm, mut values: Vec<Value>) -> Outcome<Cases> {
        values.sort_by(|&a, &b| self.pool.compare(a, b));
        values.dedup();
        let cases = values.into_iter().map(|value| Ok((value, self.has_value(term, value)?)));
        cases.filter_ok(|case| case.1 != Signal::FALSE).collect()
    }

    /// Returns ascending numbers that include every value of the sum.
    fn possible_values(&self, sum: &Sum) -> Outcome<Vec<Number>> {
        let ([least, most], scale) = (sum.ends(self.solver())?, sum.denominator()?);
        let steps = most.minus(least)?.times(scale)?.numerator();
        if sum.ints.is_empty() && sum.signals.len() < steps.max(1).ilog2().min(MOST_CASES.ilog2()) as usize {
            let subsets = sum.signals.iter().powerset();
            let totals = subsets.map(|subset| subset.iter().try_fold(sum.constant, |total, term| total.plus(term.1)));
            return Ok(totals.process_results(|totals| totals.sorted().dedup().collect())?);
        }
        if steps >= MOST_CASES as i128 {
            return Err(Fault::TooManyValues);
        }
        let step = reciprocal(scale)?;
        (0..=steps as i64).map(|count| Ok(least.plus(step.times(count.into())?)?)).collect()
    }

    /// Returns whether the term has this value.
    pub fn has_value(&mut self, term: &GroundTerm, value: Value) -> Outcome<Signal> {
        self.compare(Comparison::Equal, term, &GroundTerm::Known(value), Polarity::Both)
    }

    /// Estimates how many values the term may have.
    pub fn count_values(&self, term: &GroundTerm) -> Outcome<u128> {
        Ok(match term {
            GroundTerm::Symbolic(symbolic) if symbolic.sum.is_none() => symbolic.cases.len() as u128,
            GroundTerm::Ordered(ordered) => ordered.levels.len() as u128,
            _ if term.real_sum().is_some() => u128::MAX,
            _ => term
                .numeric_ends(self.pool, self.solver())?
                .map_or(0, |[least, most]| most.ceiling().abs_diff(least.floor()))
                .saturating_add(1),
        })
    }

    /// Returns the finite numbers of a term as one that has variables of its own, and those variables. Different values
    /// of them are different values of the term. The term must have no reals.
    pub fn as_variables(&mut self, term: &GroundTerm) -> Outcome<(GroundTerm, Projection)> {
        let mut variables = Projection::default();
        let term = if matches!(term, GroundTerm::Symbolic(symbolic) if symbolic.sum.is_some()) {
            let (guard, sum) = self.linear(term)?.sum.clone().expect("the term has a sum");
            let least = Sum::constant(sum.ends(self.solver())?[0]);
            let options =
                Vec::from_iter([(guard, sum)].into_iter().chain((guard != Signal::TRUE).then_some((!guard, least))));
            let (int, scale) = self.variable(&options)?;
            let defined = self.encoder.literal(guard);
            variables.ints.push(int);
            variables.vars.push(defined.var());
            GroundTerm::symbolic(
                Vec::new(),
                Some((defined.into(), Sum::of(int).times(reciprocal(scale)?)?)),
                defined.into(),
            )
        } else {
            let mut cases = self.cases(term)?;
            cases.retain(|case| self.pool.as_number(case.0).is_some());
            let lits = Vec::from_iter(cases.iter().map(|case| self.encoder.literal(case.1)));
            variables.vars.extend(lits.iter().map(|lit| lit.var()));
            self.merge(cases.iter().zip(lits).map(|(case, lit)| (case.0, lit.into())).collect(), Vec::new(), None)?
        };
        Ok((term, variables))
    }

    /// Returns the same term over literals alone, so that its value can be read from a model.
    pub fn over_literals(&mut self, term: &GroundTerm) -> GroundTerm {
        let mut literal = |signal: Signal| Signal::from(self.encoder.literal(signal));
        let mut all = |cases: &Cases| cases.iter().map(|&(value, guard)| (value, literal(guard))).collect();
        match term {
            GroundTerm::Symbolic(symbolic) => {
                let cases = all(&symbolic.cases);
                let sum = symbolic.sum.clone().map(|(guard, mut sum)| {
                    sum.signals.iter_mut().for_each(|term| term.0 = literal(term.0));
                    (literal(guard), sum)
                });
                GroundTerm::symbolic(cases, sum, symbolic.defined)
            }
            GroundTerm::Ordered(ordered) => GroundTerm::Ordered(Rc::new(OrderEncoding {
                levels: all(&ordered.levels),
                defined: literal(ordered.defined),
            })),
            known => known.clone(),
        }
    }
}

/// The number must not be zero.
fn reciprocal(number: Number) -> Outcome<Number> {
    Ok(Number::ONE.over(number).ok_or(Fault::Overflow)??)
}
