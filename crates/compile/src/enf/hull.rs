//! Quotients, remainders, powers and roundings of unknowns with too many values to try. They get the bounds of their hull.
//!
//! Inside a recursion they get none, since there the language leaves them undecided until their operands have values.
//! Nor do they in rules for another engine, which has no function for a hull.

use certes_base::value::{Aggregator, Comparison, Direction, Operator, Value};
use certes_lang::logic::{Aggregate, Formula, Members, Problem, Term, TypeId};
use certes_rules::{Builtin, Expr, SortId};

use super::leaf::{Leaf, LeafKind, is_unknown};
use super::{Lit, Normaliser, Quantity};
use crate::mode::Mode;

impl Normaliser<'_> {
    /// Returns an unknown under an operation that gets no bounds.
    pub(super) fn without_bounds<'q>(&self, term: &'q Quantity) -> Option<&'q Quantity> {
        let is_obstacle = |inner: &&Quantity| {
            matches!(inner, Quantity::Call(..)) && !inner.is_interval_operation() && !self.has_hull(inner)
        };
        term.subterms().into_iter().find(is_obstacle)?.subterms().into_iter().find(|inner| is_unknown(inner))
    }

    pub(super) fn has_hull(&self, term: &Quantity) -> bool {
        let Quantity::Call(Builtin::Operator(operator), args) = term else { return false };
        let is_wide = |inner: &Quantity| match inner {
            Quantity::Apply(..) => inner.sort(self.predicates).is_some_and(|sort| self.context.shape.is_large(sort)),
            _ => matches!(inner, Quantity::Aggregate(..)),
        };
        let may_be_infinite =
            |inner: &Quantity| matches!(inner, Quantity::Aggregate(aggregator, _) if aggregator.may_be_infinite());
        // A known value without a sort may be that of an empty minimum.
        let is_finite =
            |inner: &Quantity| inner.as_known().is_none_or(|known| known.only_uses(&|var| var.sort.is_some()));
        let fits = match operator {
            Operator::Divide | Operator::Round(_) => true,
            Operator::Remainder => args.iter().all(|arg| self.is_integral(arg)),
            Operator::Power => {
                self.is_integral(&args[1]) && !args[1].may_have_sign(self.context, self.predicates, Direction::Down)
            }
            _ => false,
        };
        let ranges = term.subterms().into_iter().filter(|inner| matches!(inner, Quantity::Apply(..)));
        let ranges = Vec::from_iter(ranges.filter_map(|inner| inner.sort(self.predicates)));
        // These are too many to try beside another unknown of their size.
        let are_many = || self.context.shape.tuples(ranges).saturating_pow(2) > self.context.tuning.case_combinations;
        fits && self.recursive.is_empty()
            && !matches!(self.context.mode, Mode::Definition { .. } | Mode::Export)
            && (self.context.mode != Mode::Sql || term.is_average())
            && (term.contains(&is_wide) || are_many())
            && !term.contains(&may_be_infinite)
            && args[1].subterms().into_iter().all(is_finite)
    }

    /// Returns each quotient and remainder of unknowns in a leaf, with the literal that says that its divisor is not 0.
    pub(super) fn divisions(&mut self, leaf: &Leaf) -> Vec<(Quantity, Lit)> {
        let divisions = leaf.subterms().filter_map(|term| match term {
            Quantity::Call(Builtin::Operator(operator), args) if operator.divides() => Some((term, args[1].clone())),
            _ => None,
        });
        let zero = Quantity::Known(Value::ZERO.into());
        let is_defined = |(term, divisor): (&Quantity, Quantity)| {
            (term.clone(), !self.leaf(LeafKind::Compare(Comparison::Equal), vec![divisor, zero.clone()]))
        };
        divisions.map(is_defined).collect()
    }

    /// Returns an expression that is only wanted within a sort, such that a power may overflow if the sort is finite.
    pub(super) fn moderate(&self, expr: Expr, sort: Option<SortId>) -> Expr {
        fn has_power(expr: &Expr) -> bool {
            matches!(expr, Expr::Call(call, args) if *call == Builtin::Operator(Operator::Power) || args.iter().any(has_power))
        }
        let is_finite = sort.is_some_and(|sort| self.algebra.universe[sort].size.is_some());
        if is_finite && has_power(&expr) { Expr::Call(Builtin::Moderate, vec![expr]) } else { expr }
    }
}

/// Returns whether a quotient is a sum over the number of its own members.
pub fn is_average(problem: &Problem, sum: &Term, count: &Term) -> bool {
    let (Term::Aggregate(Aggregate { aggregator, parts }), Some(counted)) = (sum, count.counted()) else {
        return false;
    };
    let set = |members: &Members, condition: Formula| {
        let mut set = Formula::Exists(members.variables.clone(), Box::new(condition)).renumbered(u32::MAX / 2);
        set.forget_names();
        set
    };
    let [members @ Members { condition, weight, .. }] = &parts[..] else { return false };
    let weighed = Formula::And(vec![condition.clone(), Formula::Member(TypeId::FLOAT, weight.clone())]);
    let is_total = weight.is_total(&problem.vocabulary, &problem.pool, TypeId::FLOAT);
    let counted = set(counted, counted.condition.clone());
    *aggregator == Aggregator::Sum
        && (counted == set(members, weighed) || (is_total && counted == set(members, condition.clone())))
}
