//! A term as the bounds that it reaches. A minimum or a maximum of known weights is one by nature.

use std::rc::Rc;

use itertools::Itertools;

use super::{Cases, MOST_CASES, Open, Quantity, Sum};
use crate::ground::Grounder;
use crate::ground::circuit::Signal;
use crate::ground::fault::{Fault, Outcome};
use crate::ground::plan::Polarity;
use crate::value::{Comparison, Value};

pub struct Ladder {
    /// Ascending values, each with whether the term is at least that. The first always holds.
    pub rungs: Cases,
    pub defined: Signal,
}

impl Grounder {
    /// The greatest or the least of the members that are present, of which one always is.
    pub(super) fn extreme_case(&mut self, mut members: Cases, greatest: bool) -> Quantity {
        members.sort_by(|a, b| self.problem.pool.compare(a.0, b.0));
        if greatest {
            members.reverse();
        }
        // From the best value on: whether some member is better, and whether some member is as good.
        let (mut rungs, mut better) = (Vec::new(), Signal::FALSE);
        for same in members.chunk_by(|a, b| a.0 == b.0) {
            let as_good = self.circuit().any(same.iter().map(|member| member.1).chain([better]));
            rungs.push((same[0].0, if greatest { as_good } else { !better }));
            better = as_good;
            if as_good == Signal::TRUE {
                break;
            }
        }
        if greatest {
            rungs.reverse();
        }
        match rungs[..] {
            [(only, _)] => Quantity::Known(only),
            _ => Quantity::Ladder(Rc::new(Ladder { rungs, defined: Signal::TRUE })),
        }
    }

    /// Whether the term is at least `value`, or above it if `strictly`. It says nothing of whether it is defined.
    pub(super) fn reaches(&self, ladder: &Ladder, value: Value, strictly: bool) -> Signal {
        let short = if strictly { Comparison::AtMost } else { Comparison::Less };
        let position = ladder.rungs.partition_point(|rung| short.holds(&self.problem.pool, rung.0, value));
        ladder.rungs.get(position).map_or(Signal::FALSE, |rung| rung.1)
    }

    pub(super) fn ladder_cases(&mut self, ladder: &Ladder) -> Cases {
        let above = ladder.rungs.iter().skip(1).map(|rung| rung.1).chain([Signal::FALSE]);
        let cases = ladder.rungs.iter().zip(above);
        cases.map(|(&(value, reached), above)| (value, self.circuit().all([ladder.defined, reached, !above]))).collect()
    }

    /// Each rung adds its distance from the one below.
    pub(super) fn ladder_as_sum(&mut self, ladder: &Ladder) -> Outcome<Rc<Open>> {
        let pool = self.problem.pool.clone();
        let mut others = self.ladder_cases(ladder);
        others.retain(|case| pool.as_number(case.0).is_none());
        let numbers = ladder.rungs.iter().filter_map(|&(value, reached)| Some((pool.as_number(value)?, reached)));
        let mut sum = numbers.clone().next().map(|(first, _)| Sum::constant(first));
        for ((below, _), (number, reached)) in numbers.tuple_windows() {
            sum.iter_mut().try_for_each(|sum| sum.count(reached, number.minus(below)?))?;
        }
        let guard = self.circuit().all(others.iter().map(|case| !case.1).chain([ladder.defined]));
        Ok(Open::new(others, sum.map(|sum| (guard, sum)), ladder.defined))
    }

    pub(super) fn ladder(&mut self, quantity: &Quantity) -> Outcome<Rc<Ladder>> {
        if let Quantity::Ladder(ladder) = quantity {
            return Ok(ladder.clone());
        }
        let mut rungs = self.cases(quantity)?;
        for (position, (value, reached)) in rungs.iter_mut().enumerate() {
            *reached = match position {
                0 => Signal::TRUE,
                _ => self.compare(Comparison::AtMost, &Quantity::Known(*value), quantity, Polarity::Both)?,
            };
        }
        Ok(Rc::new(Ladder { rungs, defined: quantity.defined() }))
    }

    /// Whether `holds` is true at the term's rung. That is decided as soon as the rungs that are left agree.
    pub(super) fn at_rung(&mut self, ladder: &Ladder, holds: &mut dyn FnMut(&mut Self, usize) -> Signal) -> Signal {
        ladder.rungs.iter().enumerate().fold(Signal::FALSE, |below, (position, &(_, reached))| {
            let here = holds(self, position);
            self.circuit().either(reached, here, below)
        })
    }

    /// A function of two intervals, as an interval.
    pub(super) fn combine(
        &mut self,
        [a, b]: [&Quantity; 2],
        function: impl Fn(Value, Value) -> Outcome<Option<Value>>,
    ) -> Outcome<Quantity> {
        let (a, b, pool) = (self.ladder(a)?, self.ladder(b)?, self.problem.pool.clone());
        let pairs = a.rungs.iter().cartesian_product(&b.rungs).take(MOST_CASES);
        let results: Vec<Option<Value>> = pairs.map(|(a, b)| function(a.0, b.0)).try_collect()?;
        let values = results.iter().flatten().copied().sorted_by(|&a, &b| pool.compare(a, b)).dedup().collect_vec();
        if results.len() * values.len().max(1) >= MOST_CASES {
            return Err(Fault::TooManyValues);
        }
        let mut wherever = |holds: &dyn Fn(Option<Value>) -> bool| {
            self.at_rung(&a, &mut |own, i| {
                own.at_rung(&b, &mut |_, j| Signal::constant(holds(results[i * b.rungs.len() + j])))
            })
        };
        let reaches = |result: Option<Value>, value| pool.compare(result.unwrap_or(values[0]), value).is_ge();
        let rungs: Cases = values.iter().map(|&value| (value, wherever(&|result| reaches(result, value)))).collect();
        let defined = [wherever(&|result| result.is_some()), a.defined, b.defined];
        Ok(match self.circuit().all(defined) {
            Signal::FALSE => Quantity::Undefined,
            defined => Quantity::Ladder(Rc::new(Ladder { rungs, defined })),
        })
    }
}
