//! Numbers with a fixed number of decimal places, in one machine word.
//!
//! Most numbers in tables are such, and so are their sums and products. Arithmetic on them needs no pool and no greatest
//! common divisor. An operation that does not fit gives `None`, and is then done on [`Number`]s.

use std::cmp::Ordering;

use super::{Number, Operator};

const POWERS: [i64; 19] = {
    let (mut powers, mut at) = ([1; 19], 1);
    while at < powers.len() {
        powers[at] = 10 * powers[at - 1];
        at += 1;
    }
    powers
};

/// The number `digits` over ten to the power `places`. It may have trailing zeros.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decimal {
    pub(super) digits: i64,
    pub(super) places: u8,
}

impl Decimal {
    #[inline]
    pub fn new(digits: i64, places: u8) -> Option<Decimal> {
        (usize::from(places) < POWERS.len()).then_some(Decimal { digits, places })
    }

    /// Returns the same number, if it has at most this many places.
    #[inline]
    pub fn of(number: Number, places: u8) -> Option<Decimal> {
        let (above, below) = (i64::try_from(number.numerator()).ok()?, i64::try_from(number.denominator()).ok()?);
        let scale = *POWERS.get(usize::from(places)).filter(|&scale| scale % below == 0)?;
        Some(Decimal { digits: above.checked_mul(scale / below)?, places })
    }

    /// Returns its digits at as many places or more.
    #[inline]
    pub fn digits_at(self, places: u8) -> Option<i64> {
        self.digits.checked_mul(POWERS[usize::from(places.checked_sub(self.places)?)])
    }

    /// Drops the trailing zeros.
    #[inline]
    pub(super) fn trimmed(mut self) -> Decimal {
        while self.places > 0 && self.digits % 10 == 0 {
            self = Decimal { digits: self.digits / 10, places: self.places - 1 };
        }
        self
    }

    /// Adds, subtracts or multiplies.
    #[inline]
    pub fn apply(self, operator: Operator, other: Decimal) -> Option<Decimal> {
        let places = self.places.max(other.places);
        let digits = match operator {
            Operator::Add => self.digits_at(places)?.checked_add(other.digits_at(places)?)?,
            Operator::Subtract => self.digits_at(places)?.checked_sub(other.digits_at(places)?)?,
            Operator::Multiply => {
                return Decimal::new(self.digits.checked_mul(other.digits)?, self.places + other.places);
            }
            _ => return None,
        };
        Some(Decimal { digits, places })
    }

    #[inline]
    pub fn compare(self, other: Decimal) -> Ordering {
        let scaled = |own: Decimal, by: Decimal| i128::from(own.digits) * i128::from(POWERS[usize::from(by.places)]);
        scaled(self, other).cmp(&scaled(other, self))
    }
}

impl From<i64> for Decimal {
    #[inline]
    fn from(digits: i64) -> Decimal {
        Decimal { digits, places: 0 }
    }
}

impl From<Decimal> for Number {
    /// Only twos and fives can cancel, so it needs no general arithmetic.
    #[inline]
    fn from(Decimal { mut digits, places }: Decimal) -> Number {
        let twos = digits.trailing_zeros().min(places.into());
        let mut below = POWERS[usize::from(places)] >> twos;
        digits >>= twos;
        while digits % 5 == 0 && below % 5 == 0 {
            (digits, below) = (digits / 5, below / 5);
        }
        Number::reduced(digits.into(), below.into())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::value::Pool;
    use crate::value::tests::seeded;

    fn decimals() -> impl Strategy<Value = Decimal> {
        let digits = prop_oneof![
            -2000i64..2000,
            (1i64 << 27) - 3..(1 << 27) + 3,
            -(1i64 << 27) - 3..3 - (1 << 27),
            any::<i64>()
        ];
        (digits, 0u8..7).prop_map(|(digits, places)| Decimal { digits, places })
    }

    fn exact(Decimal { digits, places }: Decimal) -> Number {
        Number::from(digits).over(POWERS[usize::from(places)].into()).unwrap().unwrap()
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn decimals_do_what_fractions_do(a in decimals(), b in decimals()) {
            let (pool, x, y) = (Pool::default(), exact(a), exact(b));
            prop_assert_eq!(Number::from(a), x);
            prop_assert_eq!(pool.decimal(a), pool.number(x));
            prop_assert_eq!(pool.as_number(pool.decimal(a)), Some(x));
            prop_assert_eq!([a.compare(b), pool.compare(pool.decimal(a), pool.decimal(b))], [x.cmp(&y); 2]);
            for (operator, result) in [(Operator::Add, x.plus(y)), (Operator::Subtract, x.minus(y)), (Operator::Multiply, x.times(y))] {
                prop_assert!(a.apply(operator, b).is_none_or(|found| Ok(found.into()) == result));
            }
        }
    }
}
