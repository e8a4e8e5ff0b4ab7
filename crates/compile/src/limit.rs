//! One side of an interval, as a constraint on a term.

use certes_base::value::{Comparison, Direction, Value};
use certes_rules::Expr;
use certes_rules::cond::{Algebra, Cond};

/// A value that a term does not pass in a direction, nor reach if the limit is strict.
#[derive(Clone)]
pub struct Limit {
    pub direction: Direction,
    pub value: Expr,
    pub strict: bool,
}

impl Limit {
    /// Returns the condition that `value` is beyond the limit.
    pub fn is_passed(&self, algebra: &Algebra, value: Expr) -> Cond {
        let [near, far] = self.direction.orient([self.value.clone(), value]);
        algebra.compare(if self.strict { Comparison::AtMost } else { Comparison::Less }, near, far)
    }

    /// Returns the limit that a value passes if it has this direction's sign.
    pub fn zero(direction: Direction) -> Limit {
        Limit { direction, value: Value::ZERO.into(), strict: false }
    }

    /// Returns a limit that is as strict as this one.
    pub fn at(&self, direction: Direction, value: Expr) -> Limit {
        Limit { direction, value, strict: self.strict }
    }
}
