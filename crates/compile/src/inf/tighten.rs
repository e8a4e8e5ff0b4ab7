//! Bounds propagation, from a limit on a term to limits on its operands.
//!
//! Each operand gets the room that is left when all the others are as far from the limit as they can be.

use certes_base::value::interval::IntervalArithmetic;
use certes_base::value::{Direction, Operator};
use certes_rules::Builtin;
use certes_rules::cond::Cond;

use super::interval::Lets;
use super::{Effect, Implication, Unfolder};
use crate::enf::Quantity;
use crate::limit::Limit;

#[derive(Default)]
pub struct Tightening {
    /// The one application that may be limited, if not all may.
    pub only: Option<Quantity>,
    pub implications: Vec<Implication>,
}

impl Unfolder<'_> {
    /// Adds what follows if `term` keeps within `limit` wherever `given` holds.
    pub(super) fn tighten(&mut self, term: &Quantity, limit: &Limit, given: &Cond, out: &mut Tightening) {
        let is_skipped = out.only.as_ref().is_some_and(|only| !term.subterms().contains(&only));
        if is_skipped || given.is_false() || term.as_known().is_some() {
            return;
        }
        let only = out.only.take_if(|only| only == term);
        match term {
            Quantity::Apply(..) => {
                let effects = term.as_application().map(|application| Effect::Limit(application, limit.clone()));
                out.implications.extend(effects.map(|effect| Implication { cond: given.clone(), effect }));
            }
            Quantity::Call(Builtin::Operator(Operator::Multiply), factors) => {
                (0..2).for_each(|side| self.tighten_factor(&factors[side], &factors[1 - side], limit, given, out));
            }
            Quantity::Call(Builtin::Operator(operator @ (Operator::Add | Operator::Subtract)), args) => {
                (0..2).for_each(|side| self.tighten_summand(*operator, args, side, limit, given, out));
            }
            Quantity::Call(..) if term.is_average() => self.tighten_average(&term.operands()[0], limit, given, out),
            Quantity::Call(Builtin::Operator(operator), args) => {
                self.tighten_operands(*operator, args, limit, given, out)
            }
            Quantity::Call(_, args) => self.tighten_magnitude(&args[0], limit, given, out),
            Quantity::Aggregate(aggregator, _) => self.tighten_aggregate(*aggregator, term, limit, given, out),
            _ => term.members().iter().for_each(|part| self.tighten_every_member(part, limit, given, out)),
        }
        out.only = out.only.take().or(only);
    }

    /// Returns where even the nearer end of `term` is beyond the limit.
    pub(super) fn must_pass(&mut self, term: &Quantity, limit: &Limit) -> Cond {
        let mut lets = Lets::loose();
        let nearest = self.term_bound(term, limit.direction.reversed(), &mut lets);
        lets.around(limit.is_passed(self.algebra, nearest))
    }

    pub(super) fn tighten_summand(
        &mut self,
        operator: Operator,
        args: &[Quantity],
        side: usize,
        limit: &Limit,
        given: &Cond,
        out: &mut Tightening,
    ) {
        let direction = limit.direction;
        let back = limit.direction.reversed();
        let mut lets = Lets::loose();
        let subtracts_other = operator == Operator::Subtract && side == 0;
        let other = self.term_bound(&args[1 - side], if subtracts_other { direction } else { back }, &mut lets);
        let algebra = self.algebra;
        let value = limit.value.clone();
        let limit = match (operator, side) {
            (Operator::Add, _) => limit.at(direction, algebra.outward(Operator::Subtract, direction, value, other)),
            (_, 0) => limit.at(direction, algebra.outward(Operator::Add, direction, value, other)),
            _ => limit.at(back, algebra.outward(Operator::Subtract, back, other, value)),
        };
        self.tighten(&args[side], &limit, &given.with(lets.bindings(algebra)), out);
    }

    /// Limits one factor of a product, by dividing by the other once the sign of that is known.
    pub(super) fn tighten_factor(
        &mut self,
        factor: &Quantity,
        other: &Quantity,
        limit: &Limit,
        given: &Cond,
        out: &mut Tightening,
    ) {
        let algebra = self.algebra;
        let mut lets = Lets::loose();
        let ends = [Direction::Down, Direction::Up].map(|end| self.term_bound(other, end, &mut lets));
        let given = given.with(lets.bindings(algebra));
        for sign in [Direction::Down, Direction::Up] {
            let direction = if sign == Direction::Up { limit.direction } else { limit.direction.reversed() };
            let quotients =
                ends.clone().map(|end| algebra.outward(Operator::Divide, direction, limit.value.clone(), end));
            let has_sign = Limit::zero(sign).is_passed(algebra, ends[sign.reversed() as usize].clone());
            if self.may_have_sign(other, sign) {
                self.tighten(
                    factor,
                    &limit.at(direction, algebra.extreme(direction, quotients.to_vec())),
                    &given.with(has_sign),
                    out,
                );
            }
        }
    }

    /// Limits the operands of an operation that has a hull. Nothing is ruled out for which it may be undefined.
    fn tighten_operands(
        &mut self,
        operator: Operator,
        args: &[Quantity],
        limit: &Limit,
        given: &Cond,
        out: &mut Tightening,
    ) {
        let algebra = self.algebra;
        let mut lets = Lets::exact();
        let (operation, ends) = self.operation(operator, args, &mut lets);
        let given = given.with(lets.bindings(algebra));
        // Both ends of a second operand that sums unknown weights would take hundreds of rules, and seldom tell anything.
        let is_intricate = |term: &Quantity| term.members().iter().any(|part| part.weight.as_known().is_none());
        for (operand, term) in (0..).zip(args).filter(|(operand, term)| *operand == 0 || !term.contains(&is_intricate))
        {
            for end in Direction::BOTH {
                if let Operator::Round(rounding) = operator {
                    let pool = &algebra.universe.pool;
                    let step = algebra
                        .call(Builtin::Operator(Operator::Power), vec![pool.integer(10).into(), ends[2].clone()]);
                    let error = pool.number(rounding.errors()[end.reversed() as usize]).into();
                    let error = algebra.call(Builtin::Operator(Operator::Divide), vec![error, step]);
                    let value = algebra.outward(Operator::Add, end, limit.value.clone(), algebra.towards(end, error));
                    if end == limit.direction {
                        self.tighten(term, &Limit { direction: end, value, strict: false }, &given, out);
                    }
                } else if term.is_integral(self.context, self.predicates) {
                    let narrowed =
                        Builtin::Narrowed { operation, operand, end, limit: limit.direction, strict: limit.strict };
                    let value = algebra.call(narrowed, [&ends[..], std::slice::from_ref(&limit.value)].concat());
                    self.tighten(term, &Limit { direction: end, value, strict: false }, &given, out);
                } else if (operator, operand) == (Operator::Divide, 0) {
                    let sign = if end == limit.direction { Direction::Up } else { Direction::Down };
                    let has_sign = Limit::zero(sign).is_passed(algebra, ends[2 + sign.reversed() as usize].clone());
                    let value = algebra.product_end(end, std::slice::from_ref(&limit.value), &ends[2..]);
                    self.tighten(term, &limit.at(end, value), &given.with(has_sign), out);
                }
            }
        }
    }

    /// Limits `term` by a limit on its absolute value. A lower limit applies to one sign once the other sign cannot
    /// reach it.
    fn tighten_magnitude(&mut self, term: &Quantity, limit: &Limit, given: &Cond, out: &mut Tightening) {
        let mirrored = limit.at(limit.direction.reversed(), self.algebra.opposite(limit.value.clone()));
        for (applied, other) in [(limit, &mirrored), (&mirrored, limit)] {
            let applies = if limit.direction == Direction::Up { Cond::TRUE } else { self.must_pass(term, other) };
            self.tighten(term, applied, &given.with(applies), out);
        }
    }
}
