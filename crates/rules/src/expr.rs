//! Expressions over known values.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use certes_base::value::hull::{self, Ends};
use certes_base::value::interval::IntervalArithmetic;
use certes_base::value::{Comparison, Decimal, Direction, Element, Operator, Overflow, Pool, Value};

use crate::{ColumnId, SortId, Universe, cells};

/// A variable, which ranges over its sort. A variable without a sort holds a computed value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Var {
    pub id: u32,
    pub sort: Option<SortId>,
    /// The text that the user wrote as its name.
    pub name: Value,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Expr {
    Var(Var),
    Const(Value),
    Call(Builtin, Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Builtin {
    Operator(Operator),
    /// An operator on the ends of intervals, rounded outwards: a result that overflows, or that infinities
    /// leave open, errs in this direction.
    Outward(Operator, Direction),
    /// One end of the [hull](hull::hull) of an operation. The arguments are the two ends of each operand.
    Hull(Operation, Direction),
    /// An end of one operand, moved past the integers that take the result beyond a limit. The arguments are those of
    /// the hull, and the limit.
    Narrowed {
        operation: Operation,
        operand: u8,
        end: Direction,
        limit: Direction,
        strict: bool,
    },
    /// Its argument, which is undefined if it overflows by far. No listed type has such an element.
    Moderate,
    Abs,
    /// The least ([`Direction::Down`]) or greatest of the arguments.
    Extreme(Direction),
    /// Builds the compound with this name.
    Construct(Value),
    /// Takes an argument of a compound with this name.
    Field(Value, usize),
    /// The nearest element of a sort. See [`Universe::nearest`].
    Nearest {
        sort: SortId,
        direction: Direction,
        strict: bool,
    },
    /// Packs the two ends of an interval into one value.
    Interval,
    /// A coarse magnitude that never falls as its argument rises.
    Bucket,
    /// The scale of the interval between its two arguments: see `cells.rs`.
    Scale,
    /// The cell of its first argument, at the scale that is its second.
    Cell,
    /// The cell of a column in the row that is its argument. It is undefined where the column has none.
    Column(ColumnId),
    Logic(Logic),
}

/// A condition as a value, which is one or zero and never undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Logic {
    Holds(Comparison),
    Within(SortId),
    IsDefined,
    Not,
    All,
    Any,
}

impl Logic {
    pub fn of(self, args: impl IntoIterator<Item = Expr>) -> Expr {
        match (self, <[Expr; 1]>::try_from(Vec::from_iter(args))) {
            (Logic::All | Logic::Any, Ok([only])) => only,
            (Logic::Not, Ok([Expr::Call(Builtin::Logic(Logic::Not), mut inner)])) => inner.remove(0),
            (_, args) => Expr::Call(Builtin::Logic(self), args.map_or_else(|args| args, Vec::from)),
        }
    }

    fn holds(self, args: &[Expr], universe: &Universe, row: &[Value]) -> Result<bool, Overflow> {
        let value = |position: usize| args[position].evaluate(universe, row);
        Ok(match self {
            Logic::Holds(comparison) => args[0].compare(comparison, &args[1], universe, row)?,
            Logic::Within(sort) => value(0)?.is_some_and(|element| universe.contains(sort, element)),
            Logic::IsDefined => value(0).map_or_else(
                |_| args[0].compare(Comparison::Equal, &args[0], universe, row),
                |value| Ok(value.is_some()),
            )?,
            Logic::Not => value(0)? == Some(Value::ZERO),
            Logic::All | Logic::Any => {
                for position in 0..args.len() {
                    if (value(position)? == Some(Value::ONE)) == (self == Logic::Any) {
                        return Ok(self == Logic::Any);
                    }
                }
                self == Logic::All
            }
        })
    }
}

/// An operator, with whether its second operand is known to be an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Operation {
    pub operator: Operator,
    pub is_whole: bool,
}

impl Var {
    /// Returns the nameless variable at a position.
    pub fn numbered(position: usize, sort: Option<SortId>) -> Var {
        Var { id: position as u32, sort, name: Value::ZERO }
    }
}

impl From<Var> for Expr {
    fn from(var: Var) -> Expr {
        Expr::Var(var)
    }
}

impl From<&Var> for Expr {
    fn from(var: &Var) -> Expr {
        Expr::Var(*var)
    }
}

impl From<Value> for Expr {
    fn from(value: Value) -> Expr {
        Expr::Const(value)
    }
}

impl Expr {
    pub fn binary(operator: Operator, left: impl Into<Expr>, right: impl Into<Expr>) -> Expr {
        Expr::Call(Builtin::Operator(operator), vec![left.into(), right.into()])
    }

    pub fn as_var(&self) -> Option<Var> {
        match self {
            Expr::Var(var) => Some(*var),
            _ => None,
        }
    }

    pub fn as_const(&self) -> Option<Value> {
        match self {
            Expr::Const(value) => Some(*value),
            _ => None,
        }
    }

    /// Returns whether the expression may be the argument of an atom. Such an expression is always defined.
    pub fn is_plain(&self) -> bool {
        !matches!(self, Expr::Call(..))
    }

    pub fn visit(&self, visitor: &mut impl FnMut(Var)) {
        match self {
            Expr::Var(var) => visitor(*var),
            Expr::Const(_) => {}
            Expr::Call(_, args) => args.iter().for_each(|arg| arg.visit(visitor)),
        }
    }

    /// Returns each variable once, in the order of appearance.
    pub fn vars_of<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Var> {
        let mut vars = Vec::new();
        for expr in exprs {
            expr.visit(&mut |var| {
                if !vars.contains(&var) {
                    vars.push(var);
                }
            });
        }
        vars
    }

    pub fn mentions(&self, var: Var) -> bool {
        !self.only_uses(&|other| other != var)
    }

    pub fn only_uses(&self, allowed: &impl Fn(Var) -> bool) -> bool {
        let mut all = true;
        self.visit(&mut |var| all &= allowed(var));
        all
    }

    pub fn replaced(&self, replace: &mut impl FnMut(Var) -> Expr) -> Expr {
        match self {
            Expr::Var(var) => replace(*var),
            Expr::Const(_) => self.clone(),
            Expr::Call(builtin, args) => Expr::Call(*builtin, args.iter().map(|arg| arg.replaced(replace)).collect()),
        }
    }

    /// Returns the value, or `None` if it is undefined. A variable's id is its position in `row`.
    #[inline]
    pub fn evaluate(&self, universe: &Universe, row: &[Value]) -> Result<Option<Value>, Overflow> {
        match self {
            Expr::Var(var) => Ok(Some(row[var.id as usize])),
            Expr::Const(value) => Ok(Some(*value)),
            Expr::Call(Builtin::Column(column), args) if let [Expr::Var(var)] = args[..] => {
                Ok(universe[*column].get(row[var.id as usize]))
            }
            Expr::Call(builtin, args) => builtin.call(universe, args, row),
        }
    }

    /// Returns the value without the pool, if it is a sum or a product of short decimals. Otherwise it gives nothing.
    #[inline]
    pub fn decimal(&self, universe: &Universe, row: &[Value]) -> Option<Decimal> {
        match self {
            Expr::Var(var) => row[var.id as usize].as_decimal(),
            Expr::Const(value) => value.as_decimal(),
            Expr::Call(Builtin::Column(column), args) if let [Expr::Var(var)] = args[..] => {
                universe[*column].get(row[var.id as usize])?.as_decimal()
            }
            Expr::Call(builtin, args) => builtin.decimal(universe, args, row),
        }
    }

    /// Returns whether a comparison holds. It does not if a side is undefined.
    #[inline]
    pub fn compare(
        &self,
        comparison: Comparison,
        other: &Expr,
        universe: &Universe,
        row: &[Value],
    ) -> Result<bool, Overflow> {
        let is_computed = |side: &Expr| matches!(side, Expr::Call(Builtin::Operator(_) | Builtin::Outward(..), _));
        if (is_computed(self) || is_computed(other))
            && let Some(left) = self.decimal(universe, row)
            && let Some(right) = other.decimal(universe, row)
        {
            return Ok(comparison.accepts(left.compare(right)));
        }
        match (self.evaluate(universe, row), other.evaluate(universe, row)) {
            (Ok(Some(left)), Ok(Some(right))) => Ok(comparison.holds(&universe.pool, left, right)),
            (Ok(None), _) | (_, Ok(None)) => Ok(false),
            _ => self.compare_despite_overflow(comparison, other, universe, row).ok_or(Overflow),
        }
    }

    /// Returns the outcome of a comparison whose sides are too far apart for an overflow to matter.
    #[cold]
    fn compare_despite_overflow(
        &self,
        comparison: Comparison,
        other: &Expr,
        universe: &Universe,
        row: &[Value],
    ) -> Option<bool> {
        let [left, right] = [self.enclosure(universe, row)?, other.enclosure(universe, row)?];
        if self == other {
            return Some(comparison != Comparison::Less);
        }
        let is_below = |a: [Value; 2], b: [Value; 2]| universe.pool.compare(a[1], b[0]).is_lt();
        (is_below(left, right) || is_below(right, left))
            .then(|| comparison != Comparison::Equal && is_below(left, right))
    }

    /// Calls `visitor` on the expression and on all those inside it, the outer ones first.
    pub fn walk<'e>(&'e self, visitor: &mut impl FnMut(&'e Expr)) {
        visitor(self);
        if let Expr::Call(_, args) = self {
            args.iter().for_each(|arg| arg.walk(visitor));
        }
    }

    /// Returns each column that it reads, with the row.
    pub fn columns(&self) -> Vec<(ColumnId, &Expr)> {
        let mut columns = Vec::new();
        self.walk(&mut |inner| {
            if let Expr::Call(Builtin::Column(column), args) = inner {
                columns.push((*column, &args[0]));
            }
        });
        columns
    }

    /// Returns an interval that holds the value, for an expression that overflows, unless it may be undefined.
    pub fn enclosure(&self, universe: &Universe, row: &[Value]) -> Option<Ends> {
        let pool = &*universe.pool;
        match (self.evaluate(universe, row), self) {
            (Ok(value), _) => value.map(|value| [value; 2]),
            (_, Expr::Call(Builtin::Operator(operator), args)) => {
                let [a, b] = [args[0].enclosure(universe, row)?, args[1].enclosure(universe, row)?];
                match operator {
                    _ if a[0] == a[1] && b[0] == b[1] => hull::enclosure(pool, *operator, a[0], b[0]),
                    Operator::Add | Operator::Subtract => {
                        Some(Direction::BOTH.map(|end| {
                            pool.additive_end(*operator, end, |operand, side| [a, b][operand][side as usize])
                        }))
                    }
                    Operator::Multiply => Some(pool.product(&a, &b)),
                    Operator::Divide if !hull::contains(pool, b, Value::ZERO) => {
                        Some(hull::hull(pool, *operator, a, b, false))
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

impl Builtin {
    fn decimal(self, universe: &Universe, args: &[Expr], row: &[Value]) -> Option<Decimal> {
        match self {
            Builtin::Operator(operator) | Builtin::Outward(operator, _)
                if matches!(operator, Operator::Add | Operator::Subtract | Operator::Multiply) =>
            {
                args[0].decimal(universe, row)?.apply(operator, args[1].decimal(universe, row)?)
            }
            _ => None,
        }
    }

    fn call(self, universe: &Universe, args: &[Expr], row: &[Value]) -> Result<Option<Value>, Overflow> {
        if let Builtin::Logic(logic) = self {
            return logic.holds(args, universe, row).map(|holds| Some(if holds { Value::ONE } else { Value::ZERO }));
        } else if let Some(decimal) = self.decimal(universe, args, row) {
            return Ok(Some(universe.pool.decimal(decimal)));
        }
        let mut values = SmallVec::<[Value; 4]>::new();
        for arg in args {
            let is_huge = || arg.enclosure(universe, row).is_some_and(|ends| hull::is_huge(&universe.pool, ends));
            match arg.evaluate(universe, row) {
                Ok(Some(value)) => values.push(value),
                Err(overflow) if self != Builtin::Moderate || !is_huge() => return Err(overflow),
                _ => return Ok(None),
            }
        }
        let pool = &*universe.pool;
        let first = values[0];
        Ok(match self {
            Builtin::Operator(operator) => operator.apply(pool, first, values[1])?,
            Builtin::Outward(Operator::Divide, _) if values[1].is_infinite() && !first.is_infinite() => {
                Some(Value::ZERO)
            }
            Builtin::Outward(operator, direction) => Some(pool.outward(operator, direction, first, values[1])),
            Builtin::Hull(Operation { operator, is_whole }, end) => {
                Some(hull::hull(pool, operator, [first, values[1]], [values[2], values[3]], is_whole)[end as usize])
            }
            Builtin::Narrowed { operation: Operation { operator, is_whole }, operand, end, limit, strict } => {
                let operands = [[first, values[1]], [values[2], values[3]]];
                let fails = |part: Ends| {
                    let [a, b] = if operand == 0 { [part, operands[1]] } else { [operands[0], part] };
                    let nearest = hull::hull(pool, operator, a, b, is_whole)[limit.reversed() as usize];
                    let [near, far] = limit.orient([values[4], nearest]);
                    let is_defined = !operator.divides() || !hull::contains(pool, b, Value::ZERO);
                    is_defined && if strict { Comparison::AtMost } else { Comparison::Less }.holds(pool, near, far)
                };
                Some(hull::narrowed(pool, operands[usize::from(operand)], end, fails))
            }
            Builtin::Moderate => Some(first),
            Builtin::Abs => {
                let opposite = Operator::Subtract.apply(pool, Value::ZERO, first)?;
                opposite.map(|opposite| Direction::Up.further(pool, first, opposite))
            }
            Builtin::Extreme(direction) => values.into_iter().reduce(|a, b| direction.further(pool, a, b)),
            Builtin::Construct(name) => Some(pool.intern(Element::Compound(name, &values))),
            Builtin::Field(name, position) => match pool.get(first) {
                Element::Compound(found, fields) if found == name => fields.get(position).copied(),
                _ => None,
            },
            Builtin::Nearest { sort, direction, strict } => Some(universe.nearest(sort, first, direction, strict)?),
            Builtin::Interval => Some(pool.interval([first, values[1]])),
            Builtin::Bucket => Some(bucket(pool, first)),
            Builtin::Scale => cells::scale(pool, first, values[1]),
            Builtin::Cell => cells::cell(pool, first, values[1]),
            Builtin::Column(column) => universe[column].get(first),
            Builtin::Logic(_) => unreachable!("its operands need not be defined"),
        })
    }
}

/// Returns a number that encodes the sign, the binary exponent and the leading digits of a number's whole part.
fn bucket(pool: &Pool, value: Value) -> Value {
    const DIGITS: u32 = 7;
    let Some(whole) = pool.as_number(value).map(|n| n.floor()) else { return value };
    let magnitude = whole.unsigned_abs();
    let shift = magnitude.checked_ilog2().unwrap_or(0).saturating_sub(DIGITS);
    pool.integer(whole.signum() as i64 * ((i64::from(shift) << DIGITS) + (magnitude >> shift) as i64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buckets_keep_the_order_and_are_few() {
        let pool = Pool::default();
        let mut buckets: Vec<_> = (-100_000..100_000).map(|n| bucket(&pool, pool.integer(n))).collect();
        assert!(buckets.is_sorted());
        buckets.dedup();
        assert!(buckets.len() < 3000);
    }
}
