//! Exact rationals. An operation gives the exact result or [`Overflow`], never a rounded or wrapped one.
//!
//! A number may also be a double that no such fraction equals, as `1e-50` is. It compares and prints as any other, but
//! every operation here overflows on it. [`Operator::apply`](super::Operator::apply) computes with it as a double.

use std::cmp::Ordering;
use std::fmt;

use num_rational::Ratio;
use num_traits::{CheckedAdd, CheckedDiv, CheckedMul, CheckedSub};
use serde::{Deserialize, Serialize};

use super::Decimal;

/// The most significant digits in the shortest decimal of a double.
const DOUBLE_DIGITS: usize = 17;

/// A fraction in lowest terms whose numerator and denominator each fit in 127 bits and a sign, or else a double.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Number {
    /// The numerator, or the bits of the double.
    above: i128,
    /// The denominator, or zero for a double.
    below: i128,
}

/// The exact result does not fit in a [`Number`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overflow;

impl Number {
    pub const ZERO: Number = Number::reduced(0, 1);
    pub const ONE: Number = Number::reduced(1, 1);
    pub const HALF: Number = Number::reduced(1, 2);

    pub(super) const fn reduced(above: i128, below: i128) -> Number {
        Number { above, below }
    }

    /// Keeps `i128::MIN` out, so that negation cannot overflow.
    fn checked(result: Option<Ratio<i128>>) -> Result<Number, Overflow> {
        let result = result.filter(|ratio| *ratio.numer() != i128::MIN).ok_or(Overflow)?;
        Ok(Number::reduced(*result.numer(), *result.denom()))
    }

    fn ratio(self) -> Result<Ratio<i128>, Overflow> {
        if self.is_double() { Err(Overflow) } else { Ok(Ratio::new_raw(self.above, self.below)) }
    }

    pub fn integer(n: i128) -> Result<Number, Overflow> {
        Self::checked(Some(Ratio::from_integer(n)))
    }

    /// Returns the shortest decimal that reads back as a double, unless that is infinite or no number.
    pub fn of_double(double: f64) -> Option<Number> {
        Number::parse(&format!("{double:e}"))?.ok()
    }

    /// Returns whether it is a double that no fraction of 38 digits equals.
    #[inline]
    pub fn is_double(self) -> bool {
        self.below == 0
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
        let sign = if mantissa.starts_with('-') { -1 } else { 1 };
        if let (Some(Ok(above)), 0, places @ ..=18) = (numerator.map(i64::try_from), exponent, fraction.len()) {
            return Decimal::new(sign * above, places as u8).map(|decimal| Ok(decimal.into()));
        }
        let scale = Number::from(10).power(i128::from(exponent) - fraction.len() as i128);
        let exact = numerator.ok_or(Overflow).and_then(|n| Number::integer(i128::from(sign) * n)?.times(scale?));
        Some(exact.or_else(|overflow| {
            let is_short = [whole, fraction].concat().trim_matches('0').len() <= DOUBLE_DIGITS;
            let double = text.parse::<f64>().ok().filter(|double| is_short && double.is_finite() && *double != 0.0);
            // Several numerals can give one double, and its shortest may be a fraction after all.
            match double.map(|double| (double, format!("{double:e}"))).ok_or(overflow)? {
                (double, shortest) if shortest == text => Ok(Number { above: double.to_bits().into(), below: 0 }),
                (_, shortest) => Number::parse(&shortest).unwrap_or(Err(overflow)),
            }
        }))
    }

    /// Returns the numerator. For a double it is that of the nearest fraction with a numerator or a denominator of 1.
    #[inline]
    pub fn numerator(self) -> i128 {
        if self.is_double() { self.nearest().above } else { self.above }
    }

    #[inline]
    pub fn denominator(self) -> i128 {
        if self.is_double() { self.nearest().below } else { self.below }
    }

    #[cold]
    fn nearest(self) -> Number {
        let double = self.to_f64();
        let [size, sign] = [double.abs(), double.signum()];
        match size < 1.0 {
            true => Number::reduced(sign as i128, size.recip() as i128),
            false => Number::reduced(sign as i128 * size as i128, 1),
        }
    }

    #[inline]
    pub fn as_integer(self) -> Option<i128> {
        (self.below == 1).then_some(self.above)
    }

    pub fn plus(self, other: Number) -> Result<Number, Overflow> {
        match (self.as_integer(), other.as_integer()) {
            (Some(a), Some(b)) => Self::checked(a.checked_add(b).map(Ratio::from_integer)),
            _ => Self::checked(self.ratio()?.checked_add(&other.ratio()?)),
        }
    }

    pub fn minus(self, other: Number) -> Result<Number, Overflow> {
        Self::checked(self.ratio()?.checked_sub(&other.ratio()?))
    }

    pub fn times(self, other: Number) -> Result<Number, Overflow> {
        match (self.as_integer(), other.as_integer()) {
            (Some(a), Some(b)) => Self::checked(a.checked_mul(b).map(Ratio::from_integer)),
            _ => Self::checked(self.ratio()?.checked_mul(&other.ratio()?)),
        }
    }

    /// Returns the quotient, or `None` for a division by zero.
    pub fn over(self, other: Number) -> Option<Result<Number, Overflow>> {
        (other != Number::ZERO).then(|| Self::checked(self.ratio()?.checked_div(&other.ratio()?)))
    }

    /// Raises to a power by squaring. The caller rules out zero to a negative power.
    pub fn power(self, exponent: i128) -> Result<Number, Overflow> {
        let mut base = if exponent < 0 { Self::checked(Some(self.ratio()?.recip()))? } else { self };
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
        Number { above: if self.is_double() { self.above ^ 1 << 63 } else { -self.above }, ..self }
    }

    pub fn floor(self) -> i128 {
        self.numerator().div_euclid(self.denominator())
    }

    pub fn ceiling(self) -> i128 {
        -self.negated().floor()
    }

    /// Returns the exact decimal digits, unless they would repeat for ever. A double has an exponent.
    pub fn decimal(self) -> Option<String> {
        if self.is_double() {
            return Some(format!("{:e}", self.to_f64()));
        }
        let denominator = self.denominator().unsigned_abs();
        let mut odd = denominator >> denominator.trailing_zeros();
        while odd.is_multiple_of(5) {
            odd /= 5;
        }
        if odd != 1 {
            return None;
        }
        let magnitude = self.numerator().unsigned_abs();
        let mut text = format!("{}{}", if self.above < 0 { "-" } else { "" }, magnitude / denominator);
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

    /// Returns its decimal digits, or the first 15 if they do not end.
    pub fn rounded_decimal(self) -> String {
        self.decimal().unwrap_or_else(|| {
            let near = self.to_f64();
            format!("{near:.14e}").parse().unwrap_or(near).to_string()
        })
    }

    /// Returns a double that is near it.
    pub fn to_f64(self) -> f64 {
        if self.is_double() { f64::from_bits(self.above as u64) } else { self.above as f64 / self.below as f64 }
    }
}

impl From<i64> for Number {
    fn from(n: i64) -> Number {
        Number::reduced(n.into(), 1)
    }
}

impl Default for Number {
    fn default() -> Number {
        Number::ZERO
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Number) -> Ordering {
        match (self.ratio(), other.ratio()) {
            (Ok(_), Ok(_)) if self.below == other.below => self.above.cmp(&other.above),
            (Ok(a), Ok(b)) => match self.above.checked_mul(other.below).zip(other.above.checked_mul(self.below)) {
                Some((a, b)) => a.cmp(&b),
                None => a.cmp(&b),
            },
            _ => self.to_f64().total_cmp(&other.to_f64()).then(self.is_double().cmp(&other.is_double())),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Prints a decimal where that is exact, and otherwise `1/3`.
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
        assert_eq!(Number::parse("1e400"), Some(Err(Overflow)));
        assert_eq!(Number::parse("1.23456789012345678e40"), Some(Err(Overflow)));
        assert_eq!(number("1e40").plus(Number::ONE), Err(Overflow));
        assert_eq!(Number::from(2).power(127), Err(Overflow));
        assert_eq!(Number::from(-2).power(127), Err(Overflow));
        assert_eq!(Number::from(-1).power(i128::MAX), Ok(Number::from(-1)));
    }

    #[test]
    fn a_double_beyond_the_fractions_keeps_its_place_and_its_digits() {
        let texts = ["-1e300", "-1", "-1e-50", "0", "5e-324", "1e-50", "3.141592653589793e-24", "0.05", "1e40"];
        assert!(texts.map(number).is_sorted_by(|a, b| a < b));
        assert_eq!(texts.map(|text| number(text).to_string()), texts);
        assert_eq!(number(&1e-50.to_string()), number("-1e-50").negated());
        assert_eq!([number("1e-50").ceiling(), number("-1e-50").floor(), number("1e-50").floor()], [1, -1, 0]);
    }

    #[test]
    fn rounding_goes_outward() {
        assert_eq!((number("-2.5").floor(), number("-2.5").ceiling()), (-3, -2));
        assert_eq!((number("2.5").floor(), number("2.5").ceiling()), (2, 3));
    }
}
