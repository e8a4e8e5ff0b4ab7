//! The built-in operators and comparisons, as the language defines them.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::{Element, Function, Number, Overflow, Pool, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    /// Rounds the first operand to as many decimal places as the second says, which is a constant.
    Round(Rounding),
    Function(Function),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Rounding {
    Floor,
    Ceiling,
    /// A tie goes away from zero, as it does in SQL and in spreadsheets.
    Nearest,
}

impl Rounding {
    pub const ALL: [Rounding; 3] = [Rounding::Floor, Rounding::Ceiling, Rounding::Nearest];

    /// Returns how many steps the result can lie below its operand, and how many above it.
    pub fn errors(self) -> [Number; 2] {
        match self {
            Rounding::Floor => [Number::ONE, Number::ZERO],
            Rounding::Ceiling => [Number::ZERO, Number::ONE],
            Rounding::Nearest => [Number::HALF; 2],
        }
    }

    fn apply(self, number: Number, places: i128) -> Result<Number, Overflow> {
        let steps = number.times(Number::from(10).power(places)?)?;
        let steps = match self {
            Rounding::Floor => steps.floor(),
            Rounding::Ceiling => steps.ceiling(),
            Rounding::Nearest if steps < Number::ZERO => steps.minus(Number::HALF)?.ceiling(),
            Rounding::Nearest => steps.plus(Number::HALF)?.floor(),
        };
        Number::integer(steps)?.times(Number::from(10).power(-places)?)
    }
}

/// `s ~= t` is `~(s = t)`, and `s > t` is `t < s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Comparison {
    Equal,
    Less,
    AtMost,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Remainder => "%",
            Operator::Power => "^",
            Operator::Round(Rounding::Floor) => "floor",
            Operator::Round(Rounding::Ceiling) => "ceil",
            Operator::Round(Rounding::Nearest) => "round",
            Operator::Function(function) => function.name(),
        }
    }

    /// Returns whether it stands between its operands. If not, it is written as a function.
    pub fn is_infix(self) -> bool {
        !matches!(self, Operator::Round(_) | Operator::Function(_))
    }

    /// Returns whether the result is undefined if the second operand is 0.
    pub fn divides(self) -> bool {
        matches!(self, Operator::Divide | Operator::Remainder)
    }

    /// Returns the result, or `None` where it is undefined.
    #[inline]
    pub fn apply(self, pool: &Pool, a: Value, b: Value) -> Result<Option<Value>, Overflow> {
        match (self, a.as_small(), b.as_small()) {
            (Operator::Add, Some(a), Some(b)) => Ok(Some(pool.integer(a + b))),
            (Operator::Subtract, Some(a), Some(b)) => Ok(Some(pool.integer(a - b))),
            (Operator::Multiply, Some(a), Some(b)) => Ok(Some(pool.integer(a * b))),
            (Operator::Function(function), ..) => Ok(function.apply(pool, a, b)),
            _ if let Some(result) = a.as_decimal().zip(b.as_decimal()).and_then(|(a, b)| a.apply(self, b)) => {
                Ok(Some(pool.decimal(result)))
            }
            _ => match (pool.get(a), pool.get(b)) {
                (Element::Number(a), Element::Number(b)) => Ok(match self.on_numbers(a, b) {
                    Some(Err(_)) if pool.rounds || a.is_double() || b.is_double() => Some(self.on_doubles(a, b)?),
                    result => result.transpose()?,
                }
                .map(|n| pool.number(n))),
                _ => Ok(self.on_infinity(pool, a, b)),
            },
        }
    }

    fn on_numbers(self, a: Number, b: Number) -> Option<Result<Number, Overflow>> {
        match self {
            Operator::Add => Some(a.plus(b)),
            Operator::Subtract => Some(a.minus(b)),
            Operator::Multiply => Some(a.times(b)),
            Operator::Divide => a.over(b),
            Operator::Remainder => Some(Number::integer(a.as_integer()?.checked_rem_euclid(b.as_integer()?)?)),
            Operator::Power => b.as_integer().filter(|&b| b >= 0 || a != Number::ZERO).map(|b| a.power(b)),
            Operator::Round(rounding) => b.as_integer().map(|places| rounding.apply(a, places)),
            Operator::Function(_) => None,
        }
    }

    #[cold]
    fn on_doubles(self, a: Number, b: Number) -> Result<Number, Overflow> {
        let (x, y) = (a.to_f64(), b.to_f64());
        let result = match self {
            Operator::Add => x + y,
            Operator::Subtract => x - y,
            Operator::Multiply => x * y,
            Operator::Divide => x / y,
            Operator::Power => x.powf(y),
            Operator::Round(rounding) => {
                let steps = x * 10f64.powf(y);
                [steps.floor(), steps.ceil(), steps.round()][rounding as usize] / 10f64.powf(y)
            }
            Operator::Remainder | Operator::Function(_) => f64::NAN,
        };
        Number::of_double(result).ok_or(Overflow)
    }

    /// The minimum and maximum of the empty set absorb finite numbers, wherever the sign of the result is clear.
    fn on_infinity(self, pool: &Pool, a: Value, b: Value) -> Option<Value> {
        let sign = |value: Value| match pool.get(value) {
            Element::Text(_) | Element::Compound(..) => None,
            _ => Some(pool.compare(value, Value::ZERO) as i8),
        };
        let (sign_a, sign_b) = (sign(a)?, sign(b)?);
        let (pull_a, pull_b) = (sign_a * i8::from(a.is_infinite()), sign_b * i8::from(b.is_infinite()));
        let direction = match self {
            Operator::Add => pull_a + pull_b,
            Operator::Subtract => pull_a - pull_b,
            Operator::Multiply if sign_a * sign_b == 0 => return Some(Value::ZERO),
            Operator::Multiply => sign_a * sign_b,
            Operator::Divide if !b.is_infinite() => sign_a * sign_b,
            Operator::Divide | Operator::Remainder | Operator::Power | Operator::Round(_) | Operator::Function(_) => 0,
        };
        match direction.cmp(&0) {
            Ordering::Less => Some(Value::NEG_INFINITY),
            Ordering::Equal => None,
            Ordering::Greater => Some(Value::INFINITY),
        }
    }
}

impl Comparison {
    pub fn symbol(self) -> &'static str {
        match self {
            Comparison::Equal => "=",
            Comparison::Less => "<",
            Comparison::AtMost => "=<",
        }
    }

    /// Returns whether it holds for two values in this order.
    #[inline]
    pub fn accepts(self, order: Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::Less => order.is_lt(),
            Comparison::AtMost => order.is_le(),
        }
    }

    #[inline]
    pub fn holds(self, pool: &Pool, a: Value, b: Value) -> bool {
        match self {
            Comparison::Equal => a == b,
            Comparison::Less => pool.compare(a, b).is_lt(),
            Comparison::AtMost => pool.compare(a, b).is_le(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn apply(a: i64, operator: Operator, b: i64) -> Option<String> {
        let pool = Pool::default();
        let result = operator.apply(&pool, pool.integer(a), pool.integer(b)).unwrap();
        result.map(|value| pool.display(value).to_string())
    }

    #[test]
    fn division_and_remainder_follow_the_language() {
        assert_eq!(apply(9, Operator::Divide, 2).unwrap(), "4.5");
        assert_eq!(apply(-7, Operator::Remainder, 2).unwrap(), "1");
        assert_eq!(apply(7, Operator::Remainder, -2).unwrap(), "1");
        assert_eq!(apply(2, Operator::Power, -2).unwrap(), "0.25");
        assert_eq!(apply(1, Operator::Divide, 0), None);
        assert_eq!(apply(1, Operator::Remainder, 0), None);
        assert_eq!(apply(0, Operator::Power, -1), None);
    }

    #[test]
    fn a_tie_is_rounded_away_from_zero() {
        let number = |text| Number::parse(text).unwrap().unwrap();
        let rounded = |text, places| Rounding::ALL.map(|way| way.apply(number(text), places).unwrap().to_string());
        assert_eq!(rounded("2.5", 0), ["2", "3", "3"]);
        assert_eq!(rounded("-2.5", 0), ["-3", "-2", "-3"]);
        assert_eq!(rounded("1.005", 2), ["1", "1.01", "1.01"]);
        assert_eq!(rounded("1249", -2), ["1200", "1300", "1200"]);
    }

    #[test]
    fn infinities_absorb_numbers_but_do_not_cancel() {
        let pool = Pool::default();
        let subtract = |a, b| Operator::Subtract.apply(&pool, a, b);
        assert_eq!(subtract(Value::ONE, Value::INFINITY), Ok(Some(Value::NEG_INFINITY)));
        assert_eq!(subtract(Value::INFINITY, Value::INFINITY), Ok(None));
    }
}
