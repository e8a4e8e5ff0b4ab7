//! Domain elements, packed into 32 bits.
//!
//! Two [`Value`]s from one [`Pool`] are equal exactly if their elements are, so joins never look inside.

mod aggregator;
mod arithmetic;
pub mod calendar;
mod decimal;
mod direction;
mod function;
mod grid;
pub mod hull;
pub mod interval;
mod number;
pub mod peers;
mod pool;
mod printing;
pub mod radix;
mod set;
mod summary;
mod table;
mod total;

use serde::{Deserialize, Serialize};

pub use self::aggregator::{Aggregator, Monoid};
pub use self::arithmetic::{Comparison, Operator, Rounding};
pub use self::decimal::Decimal;
pub use self::direction::Direction;
pub use self::function::{Function, truth};
pub use self::grid::Grid;
pub use self::number::{Number, Overflow};
pub use self::pool::{Element, Pool, Stored, composed};
pub use self::printing::Printing;
pub use self::set::{ElementSet, Run};
pub use self::summary::{Summary, scattered};
pub use self::table::{Part, Table};

/// In the answer to a query, stands for a text that is not known. No source gives it: it is one of Unicode's noncharacters.
pub const UNKNOWN_TEXT: &str = "\u{10FFFF}";
pub use self::total::Total;

/// A small integer, a short decimal, or the index of an element in a [`Pool`].
///
/// The derived order is that of the bits. It is the domain's order only between small integers: see [`Pool::compare`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Value(u32);

impl Value {
    /// Integers in `-SMALL..SMALL` are stored inline.
    const SMALL: i64 = 1 << 30;
    const POOLED: u32 = 1 << 31;
    /// From here on, two bits give the places of a decimal, less one, and the others its digits. Those end in no zero.
    const DECIMALS: u32 = 3 << 30;
    const DIGIT_BITS: u32 = 28;
    /// The most places of a decimal that is stored inline.
    pub const PLACES: u8 = 4;

    /// Below every number: the maximum of the empty set, and the lower end of `int`.
    pub const NEG_INFINITY: Value = Value(Self::POOLED);
    /// Above every number: the minimum of the empty set, and the upper end of `int`.
    pub const INFINITY: Value = Value(Self::POOLED + 1);
    /// Marks a cell whose value exists and is not known. It is no element, so no pool can read it.
    pub const MISSING: Value = Value(u32::MAX);
    pub const ZERO: Value = Value(Self::SMALL as u32);
    pub const ONE: Value = Value(Self::SMALL as u32 + 1);

    /// Returns the integer `n`, if it needs no pool.
    #[inline]
    pub fn small(n: i64) -> Option<Value> {
        (-Self::SMALL..Self::SMALL).contains(&n).then(|| Value((n + Self::SMALL) as u32))
    }

    #[inline]
    pub fn as_small(self) -> Option<i64> {
        (self.0 < Self::POOLED).then(|| i64::from(self.0) - Self::SMALL)
    }

    /// Returns a decimal, if it needs no pool.
    #[inline]
    pub fn decimal(decimal: Decimal) -> Option<Value> {
        let half = 1 << (Self::DIGIT_BITS - 1);
        match decimal.trimmed() {
            Decimal { digits, places: 0 } => Value::small(digits),
            Decimal { digits, places } if places <= Self::PLACES && (-half..half - 1).contains(&digits) => {
                Some(Value(Self::DECIMALS | u32::from(places - 1) << Self::DIGIT_BITS | (digits + half) as u32))
            }
            _ => None,
        }
    }

    /// Returns the number that it is, if that is stored inline.
    #[inline]
    pub fn as_decimal(self) -> Option<Decimal> {
        if (Self::DECIMALS..u32::MAX).contains(&self.0) {
            let digits = i64::from(self.0 % (1 << Self::DIGIT_BITS)) - (1 << (Self::DIGIT_BITS - 1));
            return Some(Decimal { digits, places: (self.0 >> Self::DIGIT_BITS & 3) as u8 + 1 });
        }
        self.as_small().map(Decimal::from)
    }

    /// Returns the number of units in the last of [`Value::PLACES`] places, if it is a number that is stored inline.
    #[inline]
    pub fn as_units(self) -> Option<i64> {
        self.as_decimal().map(|Decimal { digits, places }| digits * [10_000, 1000, 100, 10, 1][usize::from(places)])
    }

    /// Returns the value at this [position](Value::position) of a pool.
    #[inline]
    pub fn at(position: usize) -> Value {
        Value(Self::POOLED + position as u32)
    }

    /// Returns its position in the pool. Positions are dense, so they suit an array where a hash table would miss the cache.
    #[inline]
    pub fn position(self) -> Option<usize> {
        (Self::POOLED..Self::DECIMALS).contains(&self.0).then(|| (self.0 - Self::POOLED) as usize)
    }

    #[inline]
    pub fn to_bits(self) -> u32 {
        self.0
    }

    #[inline]
    pub fn from_bits(bits: u32) -> Value {
        Value(bits)
    }

    pub fn is_infinite(self) -> bool {
        self == Self::INFINITY || self == Self::NEG_INFINITY
    }
}

#[cfg(test)]
mod tests {
    use proptest::test_runner::{Config, RngSeed};

    /// Returns settings under which a property test repeats, and writes no file.
    pub fn seeded() -> Config {
        Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
    }
}
