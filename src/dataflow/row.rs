//! Rows packed into machine words.
//!
//! A dataflow uses the narrowest type that fits all its rows. A row does not know its own length: the plan does.

use std::hash::Hash;

use differential_dataflow::ExchangeData;
use smallvec::SmallVec;

use super::time::Time;
use crate::value::Value;

pub trait Row: ExchangeData + Hash + Default {
    /// The most columns that it can hold.
    const WIDTH: usize;

    fn pack(values: impl Iterator<Item = Value>) -> Self;

    fn get(&self, column: usize) -> Value;

    #[inline]
    fn unpack(&self, into: &mut [Value]) {
        into.iter_mut().enumerate().for_each(|(column, value)| *value = self.get(column));
    }
}

/// A key and a value, when they change, and by how many copies.
pub type Update<R> = ((R, R), Time, i64);

pub type Wide = SmallVec<[u32; 6]>;

/// The first column takes the highest bits, so that input that is sorted stays sorted.
macro_rules! packed {
    ($($word:ty),*) => {$(
        impl Row for $word {
            const WIDTH: usize = size_of::<$word>() / 4;

            #[inline]
            fn pack(values: impl Iterator<Item = Value>) -> $word {
                let shifts = (0..Self::WIDTH).rev().map(|position| 32 * position);
                values.zip(shifts).fold(0, |word, (value, shift)| word | <$word>::from(value.to_bits()) << shift)
            }

            #[inline]
            fn get(&self, column: usize) -> Value {
                Value::from_bits((self >> (32 * (Self::WIDTH - 1 - column))) as u32)
            }
        }
    )*};
}

packed!(u64, u128);

impl Row for Wide {
    const WIDTH: usize = usize::MAX;

    fn pack(values: impl Iterator<Item = Value>) -> Wide {
        values.map(Value::to_bits).collect()
    }

    fn get(&self, column: usize) -> Value {
        Value::from_bits(self[column])
    }
}
