//! The laws of each fold: what it tallies, and how it reads its output from the tally.

use std::collections::BTreeMap;
use std::sync::Arc;

use certes_base::value::interval::IntervalArithmetic;
use certes_base::value::{Direction, Operator, Overflow, Pool, Total, Value};

use super::history::FoldLaws;
use crate::plan::Arrivals;

/// Outputs a key while it has any copies.
pub struct Distinct;
/// Outputs the number of copies of a key.
pub struct Count(pub Arc<Pool>);

/// Implements the parts of a fold whose tally is a number of copies.
macro_rules! counts_copies {
    () => {
        type Tally = i64;

        fn count(&self, tally: &mut i64, _: Value, copies: i64) -> Result<(), Overflow> {
            self.merge(tally, &copies, 1)
        }

        fn merge(&self, tally: &mut i64, other: &i64, sign: i64) -> Result<(), Overflow> {
            *tally += sign * other;
            Ok(())
        }

        fn is_empty(&self, tally: &i64) -> bool {
            *tally == 0
        }
    };
}

impl FoldLaws for Distinct {
    counts_copies!();

    fn read(&self, tally: &i64) -> Result<Option<Value>, Overflow> {
        Ok((*tally > 0).then_some(Value::ZERO))
    }
}

impl FoldLaws for Count {
    counts_copies!();

    fn read(&self, tally: &i64) -> Result<Option<Value>, Overflow> {
        Ok((*tally != 0).then(|| self.0.integer(*tally)))
    }
}

/// Outputs the [`Arrivals`] of two opposite relations outside a loop, where all rows come at once.
///
/// Its input values are [`Arrivals::First`] and [`Arrivals::Second`].
pub struct FirstWins;

impl FoldLaws for FirstWins {
    type Tally = [i64; 2];

    fn count(&self, tally: &mut [i64; 2], value: Value, copies: i64) -> Result<(), Overflow> {
        tally[usize::from(value == Arrivals::Second.value())] += copies;
        Ok(())
    }

    fn merge(&self, tally: &mut [i64; 2], other: &[i64; 2], sign: i64) -> Result<(), Overflow> {
        *tally = [0, 1].map(|side| tally[side] + sign * other[side]);
        Ok(())
    }

    fn is_empty(&self, tally: &[i64; 2]) -> bool {
        *tally == [0, 0]
    }

    fn read(&self, tally: &[i64; 2]) -> Result<Option<Value>, Overflow> {
        Ok(Arrivals::after(None, tally.map(|copies| copies > 0)).map(Arrivals::value))
    }
}

/// Outputs the sum of the weights of a key.
pub struct Sum(pub Arc<Pool>);

/// The tally of a [`Sum`].
#[derive(Default)]
pub struct Members {
    count: i64,
    finite: Total,
    /// How many weights are negative infinity, and how many positive.
    infinite: [i64; 2],
}

impl FoldLaws for Sum {
    type Tally = Members;

    #[inline]
    fn count(&self, tally: &mut Members, value: Value, copies: i64) -> Result<(), Overflow> {
        tally.count += copies;
        match value {
            Value::NEG_INFINITY => tally.infinite[0] += copies,
            Value::INFINITY => tally.infinite[1] += copies,
            _ => tally.finite.add(&self.0, value, copies),
        }
        Ok(())
    }

    fn merge(&self, tally: &mut Members, other: &Members, sign: i64) -> Result<(), Overflow> {
        tally.count += sign * other.count;
        tally.finite.merge(&other.finite, sign);
        tally.infinite = [0, 1].map(|side| tally.infinite[side] + sign * other.infinite[side]);
        Ok(())
    }

    fn is_empty(&self, tally: &Members) -> bool {
        tally.count == 0 && tally.finite.is_zero() && tally.infinite == [0, 0]
    }

    fn read(&self, tally: &Members) -> Result<Option<Value>, Overflow> {
        let sum = || match tally.infinite {
            [0, 0] => tally.finite.read(&self.0),
            [_, 0] => Ok(Value::NEG_INFINITY),
            _ => Ok(Value::INFINITY),
        };
        (tally.count != 0).then(sum).transpose()
    }
}

/// A minimum, a maximum or a product. Its tally is the multiset of the weights.
pub struct Weights {
    pub pool: Arc<Pool>,
    pub direction: Direction,
    /// Whether it takes that end of the product, and not the extreme weight.
    pub multiplies: bool,
}

impl FoldLaws for Weights {
    type Tally = BTreeMap<Value, i64>;

    fn count(&self, tally: &mut Self::Tally, value: Value, copies: i64) -> Result<(), Overflow> {
        let total = tally.entry(value).or_default();
        *total += copies;
        if *total == 0 {
            tally.remove(&value);
        }
        Ok(())
    }

    fn merge(&self, tally: &mut Self::Tally, other: &Self::Tally, sign: i64) -> Result<(), Overflow> {
        other.iter().try_for_each(|(&value, &copies)| self.count(tally, value, sign * copies))
    }

    fn is_empty(&self, tally: &Self::Tally) -> bool {
        tally.is_empty()
    }

    fn read(&self, tally: &Self::Tally) -> Result<Option<Value>, Overflow> {
        if self.multiplies {
            return (!tally.is_empty()).then(|| self.product(tally)).transpose();
        }
        // The map keeps small integers in order, so of those only the two ends can be the extreme.
        let present = |(&value, &copies): (&Value, &i64)| (copies > 0).then_some(value);
        let mut small = tally.range(..Value::NEG_INFINITY).filter_map(present);
        let ends = small.next().into_iter().chain(small.next_back());
        let candidates = ends.chain(tally.range(Value::NEG_INFINITY..).filter_map(present));
        Ok(candidates.reduce(|a, b| self.direction.further(&self.pool, a, b)))
    }
}

impl Weights {
    /// Returns one end of the product. A product of known factors that overflows is an error. While some are open, an
    /// overflow only loosens the bound.
    fn product(&self, tally: &BTreeMap<Value, i64>) -> Result<Value, Overflow> {
        let ends = |factor: Value| self.pool.as_interval(factor).unwrap_or([factor; 2]);
        let factors =
            || tally.iter().map(|(&factor, &copies)| (ends(factor), copies)).filter(|(_, copies)| *copies > 0);
        if factors().any(|(factor, _)| factor == [Value::ZERO; 2]) {
            return Ok(Value::ZERO);
        }
        let repeated = || factors().flat_map(|(factor, copies)| std::iter::repeat_n(factor, copies as usize));
        if factors().all(|([low, high], _)| low == high) {
            let times = |product, [factor, _]: [Value; 2]| Operator::Multiply.apply(&self.pool, product, factor);
            // A factor that is no number leaves the product undefined, and then only its sign is bounded.
            let exact = repeated().try_fold(Some(Value::ONE), |product, factor| {
                product.map_or(Ok(None), |product| times(product, factor))
            })?;
            if let Some(product) = exact {
                return Ok(product);
            }
        }
        let product = repeated().fold([Value::ONE; 2], |product, factor| self.pool.product(&product, &factor));
        Ok(self.direction.orient(product)[1])
    }
}
