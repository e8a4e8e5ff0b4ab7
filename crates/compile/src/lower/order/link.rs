//! Inequalities, with the inner variables on one side and all others on the other.

use itertools::Itertools;

use certes_base::value::{Comparison, Direction, Operator, Value};
use certes_rules::cond::{Algebra, Cond};
use certes_rules::{Builtin, Expr, Literal, Test, Var};

/// Says that the inner expression lies on one side of the outer one. It fails if either is undefined.
#[derive(Clone, PartialEq)]
pub struct Link {
    pub inner: Expr,
    pub outer: Expr,
    pub side: Direction,
    pub strict: bool,
}

/// Returns whether arithmetic on the expression gives finite numbers. An element of a sort is never infinite.
pub fn is_finite(expr: &Expr) -> bool {
    use Operator::{Add, Multiply, Subtract};
    match expr {
        Expr::Var(var) => var.sort.is_some(),
        Expr::Const(value) => !value.is_infinite(),
        Expr::Call(Builtin::Abs | Builtin::Operator(Add | Subtract | Multiply), args) => args.iter().all(is_finite),
        Expr::Call(..) => false,
    }
}

/// Returns whether an expression always has a value.
pub fn is_total(expr: &Expr) -> bool {
    match expr {
        Expr::Call(Builtin::Outward(..) | Builtin::Extreme(_) | Builtin::Nearest { .. }, args) => {
            args.iter().all(is_total)
        }
        _ => expr.is_plain() || is_finite(expr),
    }
}

/// Returns the lower side of an inequality, its upper side and whether it is strict.
fn ascending(literal: &Literal) -> Option<([&Expr; 2], bool)> {
    let Test::Compare(comparison @ (Comparison::Less | Comparison::AtMost), [left, right]) = &literal.test else {
        return None;
    };
    let strict = *comparison == Comparison::Less;
    match literal.holds {
        true => Some(([left, right], strict)),
        false => (is_total(left) && is_total(right)).then_some(([right, left], !strict)),
    }
}

fn inequality(algebra: &Algebra, [low, high]: [Expr; 2], strict: bool) -> Cond {
    algebra.compare(if strict { Comparison::Less } else { Comparison::AtMost }, low, high)
}

pub fn negative(expr: &Expr) -> Expr {
    Expr::binary(Operator::Subtract, Value::ZERO, expr.clone())
}

/// Returns an inequality on an absolute value as two on its argument.
pub fn without_abs(algebra: &Algebra, literal: &Literal) -> Option<Cond> {
    let (sides, strict) = ascending(literal).filter(|(sides, _)| sides.iter().all(|side| is_finite(side)))?;
    (0..2).find_map(|at| {
        let Expr::Call(Builtin::Abs, args) = sides[at] else { return None };
        let parts = [args[0].clone(), negative(&args[0])].map(|signed| {
            let mut sides = sides.map(Expr::clone);
            sides[at] = signed;
            inequality(algebra, sides, strict)
        });
        Some(Cond::junction(at == 0, parts))
    })
}

/// Returns the summands of an expression, each with whether it is added.
fn summands(expr: &Expr, is_added: bool) -> Vec<(&Expr, bool)> {
    match expr {
        Expr::Call(Builtin::Operator(operator @ (Operator::Add | Operator::Subtract)), args) => {
            [summands(&args[0], is_added), summands(&args[1], is_added == (*operator == Operator::Add))].concat()
        }
        Expr::Const(Value::ZERO) => Vec::new(),
        _ => vec![(expr, is_added)],
    }
}

fn total(summands: &[(&Expr, bool)], is_added: bool) -> Expr {
    let signed = summands.iter().map(|&(expr, sign)| (expr, sign == is_added)).sorted_by_key(|(_, sign)| !sign);
    signed.fold(Value::ZERO.into(), |total, (expr, sign)| match sign {
        true if total == Value::ZERO.into() => expr.clone(),
        _ => Expr::binary(if sign { Operator::Add } else { Operator::Subtract }, total, expr.clone()),
    })
}

/// The summands that have only inner variables, and those that have none.
type Separated<'a> = [Vec<(&'a Expr, bool)>; 2];

fn separated<'a>(summands: Vec<(&'a Expr, bool)>, is_inner: &impl Fn(Var) -> bool) -> Option<Separated<'a>> {
    let (outer, inner): (Vec<_>, Vec<_>) = summands.iter().partition(|term| term.0.only_uses(&|var| !is_inner(var)));
    let is_separate = !inner.is_empty() && inner.iter().all(|term: &(&Expr, bool)| term.0.only_uses(is_inner));
    (is_separate && summands.iter().all(|term| is_finite(term.0))).then_some([inner, outer])
}

/// Returns an expression as the sum of an inner and an outer one.
pub fn as_sum(expr: &Expr, is_inner: &impl Fn(Var) -> bool) -> Option<[Expr; 2]> {
    Some(separated(summands(expr, true), is_inner)?.map(|summands| total(&summands, true)))
}

/// Returns the inner one of two expressions, the outer one, and whether they came in that order.
pub fn inner_and_outer<'a>(sides: [&'a Expr; 2], is_inner: &impl Fn(Var) -> bool) -> Option<([&'a Expr; 2], bool)> {
    let mut orders = [(sides, true), ([sides[1], sides[0]], false)].into_iter();
    orders.find(|([inner, outer], _)| inner.only_uses(is_inner) && outer.only_uses(&|var| !is_inner(var)))
}

impl Link {
    /// Returns the link that says the same as a literal with both inner and other variables.
    pub fn of(literal: &Literal, is_inner: &impl Fn(Var) -> bool) -> Option<Link> {
        let (sides, strict) = ascending(literal)?;
        let side = |is_below| if is_below { Direction::Down } else { Direction::Up };
        let difference = [summands(sides[0], true), summands(sides[1], false)].concat();
        if let Some([inner, outer]) = separated(difference, is_inner) {
            let is_below = inner[0].1;
            let (inner, outer) = (total(&inner, is_below), total(&outer, !is_below));
            return Some(Link { inner, outer, side: side(is_below), strict });
        }
        let ([inner, outer], is_below) = inner_and_outer(sides, is_inner)?;
        Some(Link { inner: inner.clone(), outer: outer.clone(), side: side(is_below), strict })
    }

    pub fn cond(&self, algebra: &Algebra) -> Cond {
        inequality(algebra, self.side.orient([self.outer.clone(), self.inner.clone()]), self.strict)
    }
}

/// Returns what the cycles among the inequalities of a conjunction say: that their sides are equal, or that it is false.
pub fn forced_equations(algebra: &Algebra, parts: &[Cond]) -> Vec<Cond> {
    let literals = parts.iter().filter_map(|part| if let Cond::Literal(literal) = part { Some(literal) } else { None });
    let steps = Vec::from_iter(literals.filter_map(ascending));
    let leads = |from: &Expr, to: &Expr| {
        let mut reached = vec![from];
        while let Some(([_, high], _)) =
            steps.iter().find(|([low, high], _)| reached.contains(low) && !reached.contains(high))
        {
            reached.push(high);
        }
        reached.contains(&to)
    };
    let on_cycles = steps.iter().filter(|([low, high], _)| leads(high, low));
    on_cycles.map(|&([a, b], strict)| if strict { Cond::FALSE } else { algebra.equal(a.clone(), b.clone()) }).collect()
}
