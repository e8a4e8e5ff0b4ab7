//! Aggregates over ground members: the encoding of each kind of monoid.
//!
//! A sum is linear in its members, a product is a fold, and a minimum or a maximum is an order encoding or one
//! constraint of the solver.

use std::rc::Rc;

use itertools::Itertools;

use certes_base::value::{Aggregator, Direction, Monoid, Number, Operator, Value};
use certes_solver::Constraint;

use super::sum::common_denominator;
use super::{GroundTerm, OrderEncoding, Sum, TermBuilder, reciprocal};
use crate::circuit::Signal;
use crate::fault::Outcome;

/// A weight, with whether it is in the set. It counts only where it is defined.
pub type Member = (Signal, GroundTerm);

impl TermBuilder<'_> {
    pub fn aggregate(&mut self, aggregator: Aggregator, members: Vec<Member>) -> Outcome<GroundTerm> {
        let identity = aggregator.identity();
        match aggregator.monoid() {
            Monoid::Arithmetic(Operator::Add) => self.total(members),
            Monoid::Arithmetic(operator) => self.fold(operator, identity, GroundTerm::Known(identity), members),
            Monoid::Extreme(direction) => self.extremum(members, identity, direction == Direction::Up),
        }
    }

    fn total(&mut self, members: Vec<Member>) -> Outcome<GroundTerm> {
        let mut total = Sum::constant(Number::ZERO);
        let mut others = Vec::new();
        let pool = self.pool;
        for (present, weight) in members {
            match &weight {
                &GroundTerm::Known(value) if let Some(number) = pool.as_number(value) => {
                    total.count(present, number)?
                }
                GroundTerm::Symbolic(symbolic) if weight.is_finite(self.pool) => {
                    let present = self.circuit().all([present, symbolic.defined]);
                    // Integers do not depend on a recursion, so there just one of their cases is ever a member.
                    let has_cases =
                        symbolic.sum.as_ref().is_none_or(|(_, sum)| self.in_recursion && sum.signals.is_empty());
                    if present != Signal::TRUE && has_cases {
                        let cases = self.cases(&weight)?;
                        for (number, guard) in cases.iter().filter_map(|c| Some((pool.as_number(c.0)?, c.1))) {
                            total.count(self.circuit().all([present, guard]), number)?;
                        }
                    } else if let Some((_, sum)) = &self.linear(&weight)?.sum {
                        let options = [(present, sum.clone()), (!present, Sum::constant(Number::ZERO))];
                        match present {
                            Signal::TRUE => total = total.plus(Number::ONE, sum)?,
                            _ if self.in_recursion => others.push((present, weight)),
                            _ => total = total.plus(Number::ONE, &self.one_of(&options)?)?,
                        }
                    }
                }
                _ => others.push((present, weight)),
            }
        }
        let total = self.merge(Vec::new(), vec![(Signal::TRUE, total)], Some(Signal::TRUE))?;
        self.fold(Operator::Add, Aggregator::Sum.identity(), total, others)
    }

    /// Applies the operator to each member in turn. An absent member counts as the operator's identity.
    fn fold(
        &mut self,
        operator: Operator,
        identity: Value,
        start: GroundTerm,
        members: Vec<Member>,
    ) -> Outcome<GroundTerm> {
        members.into_iter().try_fold(start, |total, (present, weight)| {
            let present = self.circuit().all([present, weight.defined()]);
            let operand = if present == Signal::TRUE { weight } else { self.or_else(present, &weight, identity)? };
            self.apply(operator, &total, &operand)
        })
    }

    /// Returns the weight if it is present, and otherwise the identity.
    fn or_else(&mut self, present: Signal, weight: &GroundTerm, identity: Value) -> Outcome<GroundTerm> {
        if self.in_recursion {
            let switch = OrderEncoding {
                levels: vec![(Value::ZERO, Signal::TRUE), (Value::ONE, present)],
                defined: Signal::TRUE,
            };
            let weight = OrderEncoding { levels: self.order_encoding(weight)?.levels.clone(), defined: Signal::TRUE };
            if weight.levels.is_empty() {
                return Ok(GroundTerm::Known(identity));
            }
            let [switch, weight] = [switch, weight].map(|ordered| GroundTerm::Ordered(Rc::new(ordered)));
            return self.apply_to_intervals([&switch, &weight], |on, weight| {
                Ok(Some(if on == Value::ONE { weight } else { identity }))
            });
        }
        let (mut cases, mut sums) = (vec![(identity, !present)], Vec::new());
        self.push_guarded(present, weight, &mut cases, &mut sums)?;
        self.merge(cases, sums, Some(Signal::TRUE))
    }

    fn extremum(&mut self, members: Vec<Member>, identity: Value, greatest: bool) -> Outcome<GroundTerm> {
        let are_numbers = members.iter().all(|(_, weight)| weight.is_finite(self.pool));
        let are_listed = members.iter().all(|(_, weight)| weight.is_listed());
        if are_listed || !are_numbers || self.in_recursion || self.is_plain() {
            let mut cases = vec![(identity, Signal::TRUE)];
            for (present, weight) in members {
                let weights = self.cases(&weight)?;
                cases.extend(weights.into_iter().map(|(value, guard)| (value, self.circuit().all([present, guard]))));
            }
            return Ok(self.extremum_of_cases(cases, greatest));
        }
        let mut sums = Vec::new();
        for (present, weight) in members {
            let sum = self.linear(&weight)?.sum.clone();
            sums.extend(sum.map(|(guard, sum)| (self.circuit().all([present, guard]), sum)));
        }
        let some = self.circuit().any(sums.iter().map(|member| member.0));
        let cases = Vec::from_iter((some != Signal::TRUE).then_some((identity, !some)));
        if sums.iter().any(|(_, sum)| sum.has_reals()) {
            let result = self.real_extremum(&sums, if greatest { Direction::Up } else { Direction::Down })?;
            return Ok(GroundTerm::symbolic(cases, Some((some, result)), Signal::TRUE));
        }
        let units: Vec<Number> = sums.iter().map(|(_, sum)| reciprocal(sum.denominator()?)).try_collect()?;
        let scale = common_denominator(units.into_iter())?;
        let mut members = Vec::new();
        for (present, sum) in sums {
            members.push((self.encoder.literal(present), self.scaled_variable(&[(Signal::TRUE, sum)], scale)?));
        }
        let ends = members.iter().flat_map(|&(_, int)| <[i64; 2]>::from(self.encoder.solver.int_range(int)));
        let (from, to) = ends.minmax().into_option().unwrap_or_default();
        let result = self.encoder.solver.new_int(from, to);
        self.encoder.add(Constraint::Extreme { result, members, greatest });
        Ok(GroundTerm::symbolic(cases, Some((some, Sum::of(result).times(reciprocal(scale)?)?)), Signal::TRUE))
    }
}
