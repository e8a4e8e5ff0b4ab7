//! Interval arithmetic (Moore, *Interval Analysis*, 1966), once for every kind of endpoint.
//!
//! A sum is monotone in each operand, so each of its ends comes from one end of each. A product is linear in each factor,
//! so each of its ends is at one of the four corners. Both results are the least intervals that hold every value, and
//! each costs a constant number of operations on endpoints.
//!
//! The laws are the provided methods of [`IntervalArithmetic`]. The solver applies them to [`Saturating`] integers, the
//! grounder to [`Exact`] numbers, and the dataflow to the values of a [`Pool`], which may be infinite. The compiler and
//! the SQL export apply them to expressions, and so get the rules that compute an interval.

use super::hull::enclosure;
use super::{Direction, Number, Operator, Overflow, Pool, Value};

/// An interval is a pair `[least, greatest]` of endpoints.
pub trait IntervalArithmetic {
    type End: Clone;

    /// Adds, subtracts or multiplies two endpoints. A result that is not exact errs in `direction`.
    fn outward(&self, operator: Operator, direction: Direction, a: Self::End, b: Self::End) -> Self::End;

    /// Returns the endpoint that lies furthest in `direction`. There is at least one.
    fn furthest(&self, direction: Direction, ends: impl Iterator<Item = Self::End>) -> Self::End;

    /// Returns one end of a product. A factor may list just one of its ends, if the other cannot decide.
    #[inline]
    fn product_end(&self, direction: Direction, left: &[Self::End], right: &[Self::End]) -> Self::End {
        let corners = left.iter().flat_map(|a| right.iter().map(move |b| (a.clone(), b.clone())));
        self.furthest(direction, corners.map(|(a, b)| self.outward(Operator::Multiply, direction, a, b)))
    }

    #[inline]
    fn product(&self, left: &[Self::End; 2], right: &[Self::End; 2]) -> [Self::End; 2] {
        Direction::BOTH.map(|direction| self.product_end(direction, left, right))
    }

    /// Returns one end of a sum or a difference. `end` gives an end of operand 0 or 1, and is asked only for those needed.
    #[inline]
    fn additive_end(
        &self,
        operator: Operator,
        direction: Direction,
        mut end: impl FnMut(usize, Direction) -> Self::End,
    ) -> Self::End {
        let left = end(0, direction);
        let right = end(1, if operator == Operator::Subtract { direction.reversed() } else { direction });
        self.outward(operator, direction, left, right)
    }

    #[inline]
    fn sum(&self, left: &[Self::End; 2], right: &[Self::End; 2]) -> [Self::End; 2] {
        let end = |operand: usize, direction: Direction| [left, right][operand][direction as usize].clone();
        Direction::BOTH.map(|direction| self.additive_end(Operator::Add, direction, end))
    }
}

fn furthest<T: Ord>(direction: Direction, ends: impl Iterator<Item = T>) -> T {
    let end = if direction == Direction::Up { ends.max() } else { ends.min() };
    end.expect("an interval has an endpoint")
}

/// Integers that stop at a limit and at its negation. The limit stands for itself and for all beyond it.
#[derive(Clone, Copy)]
pub struct Saturating(pub i64);

impl IntervalArithmetic for Saturating {
    type End = i64;

    #[inline]
    fn outward(&self, operator: Operator, _: Direction, a: i64, b: i64) -> i64 {
        let result = match operator {
            Operator::Add => a.saturating_add(b),
            Operator::Subtract => a.saturating_sub(b),
            _ => a.saturating_mul(b),
        };
        result.clamp(-self.0, self.0)
    }

    #[inline]
    fn furthest(&self, direction: Direction, ends: impl Iterator<Item = i64>) -> i64 {
        furthest(direction, ends)
    }
}

/// Exact numbers. An overflow at any corner makes the end an error.
#[derive(Clone, Copy)]
pub struct Exact;

impl IntervalArithmetic for Exact {
    type End = Result<Number, Overflow>;

    #[inline]
    fn outward(&self, operator: Operator, _: Direction, a: Self::End, b: Self::End) -> Self::End {
        match operator {
            Operator::Add => a?.plus(b?),
            Operator::Subtract => a?.minus(b?),
            _ => a?.times(b?),
        }
    }

    #[inline]
    fn furthest(&self, direction: Direction, ends: impl Iterator<Item = Self::End>) -> Self::End {
        let end = ends.reduce(|a, b| Ok(furthest(direction, [a?, b?].into_iter())));
        end.expect("an interval has an endpoint")
    }
}

/// Numbers and infinities. An overflow loosens the bound.
impl IntervalArithmetic for Pool {
    type End = Value;

    fn outward(&self, operator: Operator, direction: Direction, a: Value, b: Value) -> Value {
        enclosure(self, operator, a, b).map_or(direction.infinity(), |ends| ends[direction as usize])
    }

    fn furthest(&self, direction: Direction, ends: impl Iterator<Item = Value>) -> Value {
        ends.fold(direction.reversed().infinity(), |a, b| direction.further(self, a, b))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::value::tests::seeded;

    fn interval() -> impl Strategy<Value = [i64; 2]> {
        (-6i64..6, 0i64..6).prop_map(|(least, width)| [least, least + width])
    }

    /// Returns the sum, the product and the difference.
    fn results<A: IntervalArithmetic>(
        arithmetic: &A,
        operands: [[i64; 2]; 2],
        end: impl Fn(i64) -> A::End,
    ) -> [[A::End; 2]; 3] {
        let [a, b] = operands.map(|operand| operand.map(&end));
        let difference = Direction::BOTH.map(|direction| {
            arithmetic.additive_end(Operator::Subtract, direction, |at, side| end(operands[at][side as usize]))
        });
        [arithmetic.sum(&a, &b), arithmetic.product(&a, &b), difference]
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn each_result_is_the_least_interval_that_holds_every_value(a in interval(), b in interval()) {
            let pairs = || (a[0]..=a[1]).flat_map(|x| (b[0]..=b[1]).map(move |y| (x, y)));
            let values: [Vec<i64>; 3] = [
                pairs().map(|(x, y)| x + y).collect(),
                pairs().map(|(x, y)| x * y).collect(),
                pairs().map(|(x, y)| x - y).collect(),
            ];
            let expected = values.map(|values| [*values.iter().min().unwrap(), *values.iter().max().unwrap()]);
            prop_assert_eq!(results(&Saturating(1000), [a, b], |n| n), expected);
            let exact = |n| Ok(Number::from(n));
            prop_assert_eq!(results(&Exact, [a, b], exact), expected.map(|ends| ends.map(exact)));
            let pool = Pool::default();
            let value = |n| pool.integer(n);
            prop_assert_eq!(results(&pool, [a, b], value), expected.map(|ends| ends.map(value)));
        }
    }

    #[test]
    fn each_kind_of_endpoint_has_its_answer_to_an_overflow() {
        assert_eq!(Saturating(100).product(&[-20, 3], &[2, i64::MAX]), [-100, 100]);
        let huge = Number::from(2).power(100);
        assert_eq!(Exact.product(&[Ok(Number::ONE), huge], &[Ok(Number::ONE), huge]), [Err(Overflow); 2]);
        let pool = Pool::default();
        let [above, below] = [huge.unwrap(), huge.unwrap().negated()].map(|number| [pool.number(number); 2]);
        let [most, least] = [1, -1].map(|sign| pool.wide_integer(sign << 124).unwrap());
        assert_eq!(pool.product(&above, &above), [most, Value::INFINITY]);
        assert_eq!(pool.product(&above, &below), [Value::NEG_INFINITY, least]);
    }
}
