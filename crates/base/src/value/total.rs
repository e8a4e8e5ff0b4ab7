//! The sum of a multiset of numbers that changes.
//!
//! It is exact while that fits in a [`Number`]. Beside that it adds up the nearest doubles of the members, without
//! rounding, as a superaccumulator does. So a sum that has to be rounded depends neither on the order of its members, nor
//! on those that came and went.

use std::collections::BTreeMap;

use num_traits::float::FloatCore;

use super::{Decimal, Number, Overflow, Pool, Value};

/// Doubles whose exponents differ by less than this share a bin.
const BIN_BITS: i16 = 16;

#[derive(Default)]
pub struct Total {
    /// The sum of the members that are stored inline, in their units.
    units: i128,
    others: Option<Box<Others>>,
}

struct Others {
    exact: Result<Number, Overflow>,
    /// How many of them are doubles that no fraction equals.
    doubles: i64,
    /// For each exponent of two, the sum of the mantissas. No entry is zero.
    bins: BTreeMap<i16, i128>,
}

impl Default for Others {
    fn default() -> Others {
        Others { exact: Ok(Number::ZERO), doubles: 0, bins: BTreeMap::new() }
    }
}

impl Others {
    fn add(&mut self, exact: Result<Number, Overflow>, copies: i64, bins: impl Iterator<Item = (i16, i128)>) {
        self.exact = self.exact.and_then(|sum| sum.plus(exact?.times(copies.into())?));
        for (exponent, mantissa) in bins {
            let sum = self.bins.entry(exponent).or_default();
            *sum = sum.wrapping_add(mantissa.wrapping_mul(copies.into()));
            if *sum == 0 {
                self.bins.remove(&exponent);
            }
        }
        if self.exact.is_err() && self.bins.is_empty() {
            self.exact = Ok(Number::ZERO);
        }
    }
}

impl Total {
    /// Adds copies of a value, or takes them away. One that is no finite number counts as zero.
    #[inline]
    pub fn add(&mut self, pool: &Pool, value: Value, copies: i64) {
        if let Some(units) = value.as_units() {
            self.units += i128::from(units) * i128::from(copies);
        } else if let Some(number) = pool.as_number(value) {
            let (mantissa, exponent, sign) = number.to_f64().integer_decode();
            let shift = exponent.rem_euclid(BIN_BITS);
            let bin = (exponent - shift, i128::from(sign) * (i128::from(mantissa) << shift));
            let others = self.others.get_or_insert_default();
            others.doubles += i64::from(number.is_double()) * copies;
            others.add(Ok(if number.is_double() { Number::ZERO } else { number }), copies, [bin].into_iter());
        }
    }

    /// Adds copies of another total.
    pub fn merge(&mut self, other: &Total, copies: i64) {
        self.units += other.units * i128::from(copies);
        if let Some(theirs) = &other.others {
            let ours = self.others.get_or_insert_default();
            ours.doubles += theirs.doubles * copies;
            ours.add(theirs.exact, copies, theirs.bins.iter().map(|(&exponent, &mantissa)| (exponent, mantissa)));
        }
    }

    pub fn is_zero(&self) -> bool {
        let is_zero =
            |others: &Others| others.exact == Ok(Number::ZERO) && others.doubles == 0 && others.bins.is_empty();
        self.units == 0 && self.others.as_deref().is_none_or(is_zero)
    }

    /// Returns the sum. It is rounded to a double if a member is one, or if it overflows in a pool that rounds.
    pub fn read(&self, pool: &Pool) -> Result<Value, Overflow> {
        let inline = i64::try_from(self.units).ok().and_then(|units| Decimal::new(units, Value::PLACES));
        if let (Some(inline), None) = (inline, &self.others) {
            return Ok(pool.decimal(inline));
        }
        let inline = Number::integer(self.units)?.times(Number::from(10).power(-i128::from(Value::PLACES))?)?;
        let Some(others) = &self.others else { return Ok(pool.number(inline)) };
        let rounded = || {
            // A power in two steps, since one could leave the range of doubles.
            let bins = others.bins.iter().map(|(&exponent, &mantissa)| {
                let root = 2f64.powi(i32::from(exponent) / 2);
                mantissa as f64 * root * root
            });
            Number::of_double(bins.sum::<f64>() + inline.to_f64()).ok_or(Overflow)
        };
        let sum = match others.exact.and_then(|exact| exact.plus(inline)) {
            _ if others.doubles != 0 => rounded(),
            Err(_) if pool.rounds => rounded(),
            exact => exact,
        };
        sum.map(|sum| pool.number(sum))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(pool: &Pool, members: impl IntoIterator<Item = (Number, i64)>) -> Result<String, Overflow> {
        let mut total = Total::default();
        members.into_iter().for_each(|(number, copies)| total.add(pool, pool.number(number), copies));
        total.read(pool).map(|value| pool.display(value).to_string())
    }

    #[test]
    fn a_sum_is_exact_again_once_its_doubles_have_left() {
        let number = |text| Number::parse(text).unwrap().unwrap();
        let members = [("1e-50", 2), ("0.25", 1), ("0.123456", 1), ("1e-50", -2)].map(|(text, n)| (number(text), n));
        assert_eq!(sum(&Pool::default(), members[..1].to_vec()).unwrap(), "2e-50");
        assert_eq!(sum(&Pool::default(), members).unwrap(), "0.373456");
    }

    #[test]
    fn many_denominators_are_rounded_only_where_that_is_wanted() {
        let members = (1..=200).map(|n| (Number::ONE.over(n.into()).unwrap().unwrap(), 1));
        assert_eq!(sum(&Pool::default(), members.clone()), Err(Overflow));
        let pool = Pool::rounding(true);
        assert!(sum(&pool, members.clone()).unwrap().starts_with("5.87803094812144"));
        assert_eq!(sum(&pool, members.clone()), sum(&pool, members.rev()));
    }
}
