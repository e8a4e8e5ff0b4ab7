//! Exact rationals. An operation gives the exact result or [`Overflow`], never a rounded or wrapped one.

use std::fmt;

use num_rational::Ratio;
use num_traits::{CheckedAdd, CheckedDiv, CheckedMul, CheckedSub, Signed, Zero};
use serde::{Deserialize, Serialize};

/// A fraction in lowest terms whose numerator and denominator each fit in 127 bits and a sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Number(Ratio<i128>);

/// The exact result does not fit in a [`Number`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overflow;

impl Number {
    pub const ZERO: Number = Number(Ratio::new_raw(0, 1));
    pub const ONE: Number = Number(Ratio::new_raw(1, 1));
    pub const HALF: Number = Number(Ratio::new_raw(1, 2));

    /// Keeps `i128::MIN` out, so that negation cannot overflow.
    fn checked(result: Option<Ratio<i128>>) -> Result<Number, Overflow> {
        result.filter(|ratio| *ratio.numer() != i128::MIN).map(Number).ok_or(Overflow)
    }

    pub fn integer(n: i128) -> Result<Number, Overflow> {
        Self::checked(Some(Ratio::from_integer(n)))
    }

    /// Reads `12`, `-0.25` or `1.5e3`. Returns `None` if the text is no such numeral.
    pub fn parse(text: &str) -> Option<Result<Number, Overflow>> {
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
            None => (text, 0),
        };
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        if whole.len() + fraction.len() == 0 || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit()) {
            return None;
        }
        let fraction = fraction.trim_end_matches('0');
        let mut digits = whole.bytes().chain(fraction.bytes());
        let numerator = digits.try_fold(0i128, |n, digit| n.checked_mul(10)?.checked_add(i128::from(digit - b'0')));
        if let (Some(above @ ..=0xFFFF_FFFF_FFFF_FFFF), 0, places @ ..=18) = (numerator, exponent, fraction.len()) {
            // The usual case. Only twos and fives can cancel, so it needs no general arithmetic.
            let (mut above, mut below) = (above as u64, 10u64.pow(places as u32));
            for factor in [2, 5] {
                while above.is_multiple_of(factor) && below.is_multiple_of(factor) {
                    (above, below) = (above / factor, below / factor);
                }
            }
            let sign = if mantissa.starts_with('-') { -1 } else { 1 };
            return Some(Ok(Number(Ratio::new_raw(sign * i128::from(above), below.into()))));
        }
        let scale = Number::from(10).power(i128::from(exponent) - fraction.len() as i128);
        let magnitude = numerator.ok_or(Overflow).and_then(|n| Number::integer(n)?.times(scale?));
        Some(magnitude.map(|n| if mantissa.starts_with('-') { n.negated() } else { n }))
    }

    pub fn numerator(self) -> i128 {
        *self.0.numer()
    }

    pub fn denominator(self) -> i128 {
        *self.0.denom()
    }

    pub fn as_integer(self) -> Option<i128> {
        self.0.is_integer().then(|| self.numerator())
    }

    pub fn plus(self, other: Number) -> Result<Number, Overflow> {
        match (self.as_integer(), other.as_integer()) {
            (Some(a), Some(b)) => Self::checked(a.checked_add(b).map(Ratio::from_integer)),
            _ => Self::checked(self.0.checked_add(&other.0)),
        }
    }

    pub fn minus(self, other: Number) -> Result<Number, Overflow> {
        Self::checked(self.0.checked_sub(&other.0))
    }

    pub fn times(self, other: Number) -> Result<Number, Overflow> {
        match (self.as_integer(), other.as_integer()) {
            (Some(a), Some(b)) => Self::checked(a.checked_mul(b).map(Ratio::from_integer)),
            _ => Self::checked(self.0.checked_mul(&other.0)),
        }
    }

    /// Returns the quotient, or `None` for a division by zero.
    pub fn over(self, other: Number) -> Option<Result<Number, Overflow>> {
        (!other.0.is_zero()).then(|| Self::checked(self.0.checked_div(&other.0)))
    }

    /// Raises to a power by squaring. The caller rules out zero to a negative power.
    pub fn power(self, exponent: i128) -> Result<Number, Overflow> {
        let mut base = if exponent < 0 { Number(self.0.recip()) } else { self };
        let (mut result, mut rest) = (Number::ONE, exponent.unsigned_abs());
        while rest > 0 {
            if rest % 2 == 1 {
                result = result.times(base)?;
            }
            rest /= 2;
            if rest > 0 {
                base = base.times(base)?;
            }
        }
        Ok(result)
    }

    pub fn negated(self) -> Number {
        Number(-self.0)
    }

    pub fn floor(self) -> i128 {
        self.numerator().div_euclid(self.denominator())
    }

    pub fn ceiling(self) -> i128 {
        -self.negated().floor()
    }

    /// Returns the exact decimal digits, unless they would repeat for ever.
    pub fn decimal(self) -> Option<String> {
        let denominator = self.denominator().unsigned_abs();
        let mut odd = denominator >> denominator.trailing_zeros();
        while odd.is_multiple_of(5) {
            odd /= 5;
        }
        if odd != 1 {
            return None;
        }
        let magnitude = self.numerator().unsigned_abs();
        let mut text = format!("{}{}", if self.0.is_negative() { "-" } else { "" }, magnitude / denominator);
        let mut rest = magnitude % denominator;
        if rest != 0 {
            text.push('.');
        }
        while rest != 0 {
            // Ten additions in place of one multiplication, which could overflow.
            let (digit, next) = (0..10).fold((b'0', 0), |(digit, sum), _| {
                if sum + rest >= denominator { (digit + 1, sum + rest - denominator) } else { (digit, sum + rest) }
            });
            text.push(char::from(digit));
            rest = next;
        }
        Some(text)
    }
}

impl From<i64> for Number {
    fn from(n: i64) -> Number {
        Number(Ratio::from_integer(i128::from(n)))
    }
}

/// Prints a decimal where that is exact, and otherwise `1/3`.
impl Number {
    /// Returns its decimal digits, or the first 15 if they do not end.
    pub fn rounded_decimal(self) -> String {
        self.decimal().unwrap_or_else(|| {
            let near = self.numerator() as f64 / self.denominator() as f64;
            format!("{near:.14e}").parse().unwrap_or(near).to_string()
        })
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.decimal() {
            Some(digits) => f.write_str(&digits),
            None => write!(f, "{}/{}", self.numerator(), self.denominator()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Number {
        Number::parse(text).unwrap().unwrap()
    }

    #[test]
    fn decimals_are_exact() {
        assert_eq!(number("0.1").plus(number("0.2")), Ok(number("0.3")));
        assert_eq!(number("-1.250").to_string(), "-1.25");
        assert_eq!(number("-0.5").to_string(), "-0.5");
        assert_eq!(number("1.5e3"), Number::from(1500));
        assert_eq!(number("1").over(number("3")).unwrap().unwrap().to_string(), "1/3");
    }

    #[test]
    fn only_numerals_parse() {
        for text in ["", ".", "-", "1e", "a1", "1.2.3", "1 "] {
            assert_eq!(Number::parse(text), None, "{text}");
        }
    }

    #[test]
    fn overflow_is_reported() {
        assert_eq!(Number::parse("1e40"), Some(Err(Overflow)));
        assert_eq!(Number::from(2).power(127), Err(Overflow));
        assert_eq!(Number::from(-2).power(127), Err(Overflow));
        assert_eq!(Number::from(-1).power(i128::MAX), Ok(Number::from(-1)));
    }

    #[test]
    fn rounding_goes_outward() {
        assert_eq!((number("-2.5").floor(), number("-2.5").ceiling()), (-3, -2));
        assert_eq!((number("2.5").floor(), number("2.5").ceiling()), (2, 3));
    }
}
