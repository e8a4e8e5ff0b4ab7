//! Interval arithmetic: the least and the greatest value that a term can still take.
//!
//! Each member of an aggregate is taken on its own. A bound means something only if the term is defined.

use certes_base::value::interval::IntervalArithmetic;
use certes_base::value::{Direction, Operator, Value};
use certes_rules::cond::{Algebra, Cond, Source};
use certes_rules::{Builtin, Expr, Extent, Operation, SortId, Var};

use super::Unfolder;
use crate::enf::{Members, Quantity};

/// The values that the expression for a bound refers to.
pub struct Lets {
    pub bindings: Vec<(Var, Source)>,
    /// Whether a bound that is too wide does no harm.
    pub loose: bool,
    /// Whether a sum's bound must be that of its members, each taken on its own, because one is to be left out of it.
    pub tightens: bool,
}

impl Lets {
    pub fn exact() -> Lets {
        Lets { bindings: Vec::new(), loose: false, tightens: false }
    }

    pub fn loose() -> Lets {
        Lets { loose: true, ..Lets::exact() }
    }

    pub fn bind(&mut self, algebra: &Algebra, name: &str, source: Source) -> Expr {
        let position = self.bindings.iter().position(|(_, other)| *other == source).unwrap_or_else(|| {
            self.bindings.push((algebra.var(name, None), source));
            self.bindings.len() - 1
        });
        self.bindings[position].0.into()
    }

    pub fn around(self, body: Cond) -> Cond {
        self.bindings.into_iter().rfold(body, |body, (var, source)| Cond::binding(var, source, body, Cond::FALSE))
    }

    /// Returns the bindings as a condition that leaves their variables free, for a rule's head to use.
    pub fn bindings(self, algebra: &Algebra) -> Cond {
        Cond::and(self.bindings.into_iter().map(|(var, source)| algebra.holds(var, source)))
    }
}

impl Unfolder<'_> {
    /// Returns a value that the term does not pass in a direction.
    pub(super) fn term_bound(&mut self, term: &Quantity, direction: Direction, lets: &mut Lets) -> Expr {
        let algebra = self.algebra;
        let back = direction.reversed();
        match term {
            Quantity::Known(expr) => expr.clone(),
            Quantity::Apply(id, _)
                if let Some((ranged, application)) = self.predicates[*id].ranged().zip(term.as_application()) =>
            {
                lets.bind(algebra, ["least", "most"][direction as usize], ranged.end(direction, &application.args))
            }
            Quantity::Call(Builtin::Operator(operator @ (Operator::Add | Operator::Subtract)), args) => {
                algebra.additive_end(*operator, direction, |operand, side| self.term_bound(&args[operand], side, lets))
            }
            Quantity::Call(Builtin::Operator(Operator::Multiply), factors) => {
                let [left, right] =
                    [0, 1].map(|side| self.factor_ends(&factors[side], &factors[1 - side], direction, lets));
                algebra.product_end(direction, &left, &right)
            }
            Quantity::Call(_, args) if term.is_average() => self.average_bound(args[0].members(), direction, lets),
            Quantity::Call(Builtin::Operator(operator), args) => {
                let (operation, ends) = self.operation(*operator, args, lets);
                algebra.call(Builtin::Hull(operation, direction), ends)
            }
            Quantity::Call(Builtin::Abs, args) => {
                let ends = [
                    self.term_bound(&args[0], direction, lets),
                    algebra.opposite(self.term_bound(&args[0], back, lets)),
                ];
                algebra.extreme(Direction::Up, ends.into_iter().chain([Value::ZERO.into()]).collect())
            }
            Quantity::Aggregate(aggregator, _) => self.aggregate_bound(*aggregator, term, direction, lets),
            Quantity::Choice(part) if let Some(sort) = self.whole_sort(part) => algebra.end(sort, direction),
            Quantity::Choice(_) => self.extreme_bound(term, direction, direction, lets),
            _ => unreachable!("the normal form compares only terms that have bounds"),
        }
    }

    /// Returns what `body` says of the least and the greatest value of a term.
    pub fn with_ends(&mut self, term: &Quantity, body: impl FnOnce([Expr; 2]) -> Cond) -> Cond {
        let mut lets = Lets::exact();
        let ends = [Direction::Down, Direction::Up].map(|direction| self.term_bound(term, direction, &mut lets));
        lets.around(body(ends))
    }

    /// Returns the sort of a choice that may be any of its elements, if those are fixed.
    fn whole_sort(&mut self, part: &Members) -> Option<SortId> {
        let sort = part.weight.as_known()?.as_var().filter(|&var| part.vars == [var])?.sort?;
        let declared = &self.algebra.universe[sort];
        let has_ends =
            declared.is_decimal() || matches!(declared.extent, Extent::Listed(_) | Extent::Naturals | Extent::Integers);
        (has_ends && self.possible(part.condition) == Cond::TRUE).then_some(sort)
    }

    /// Returns the ends of a factor at which the product can be furthest in a direction.
    fn factor_ends(&mut self, factor: &Quantity, other: &Quantity, direction: Direction, lets: &mut Lets) -> Vec<Expr> {
        let signs = [Direction::Down, Direction::Up].into_iter().filter(|&sign| self.may_have_sign(other, sign));
        let mut ends: Vec<Direction> =
            signs.map(|sign| if sign == Direction::Up { direction } else { direction.reversed() }).collect();
        ends.extend(ends.is_empty().then_some(direction));
        ends.into_iter().map(|end| self.term_bound(factor, end, lets)).collect()
    }

    /// Returns whether the term can lie beyond zero in a direction, for all that its sorts say.
    pub(super) fn may_have_sign(&self, term: &Quantity, sign: Direction) -> bool {
        term.may_have_sign(self.context, self.predicates, sign)
    }

    /// Returns an operation on two terms, and the ends of both.
    pub(super) fn operation(
        &mut self,
        operator: Operator,
        args: &[Quantity],
        lets: &mut Lets,
    ) -> (Operation, Vec<Expr>) {
        let ends = args.iter().flat_map(|arg| Direction::BOTH.map(|end| self.term_bound(arg, end, lets))).collect();
        (Operation { operator, is_whole: args[1].is_integral(self.context, self.predicates) }, ends)
    }
}
