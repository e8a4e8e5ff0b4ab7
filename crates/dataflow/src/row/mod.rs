//! Rows packed into machine words.
//!
//! A dataflow uses the narrowest type that fits all its rows. A row does not know its own length: the plan does.

mod chunk;
mod map;

use std::hash::Hash;

use differential_dataflow::ExchangeData;
use smallvec::SmallVec;

use certes_base::value::Value;

pub use self::chunk::Chunk;
pub(crate) use self::chunk::with_updates;
pub use self::map::RowMap;

pub trait Row: ExchangeData + Hash + Default + Sync {
    /// The most columns that the type can hold.
    const WIDTH: usize;

    fn pack(values: impl Iterator<Item = Value>) -> Self;

    fn get(&self, column: usize) -> Value;

    /// Returns the first two columns, which order rows as far as they differ.
    fn prefix(&self) -> u64;

    /// Returns a hash that is the same in every process.
    fn digest(&self) -> u32;

    fn chunk(updates: Vec<Update<Self>>) -> Chunk;

    /// Returns the updates of a chunk that has this type or is empty.
    fn updates(chunk: &mut Chunk) -> &mut Vec<Update<Self>>;

    #[inline]
    fn unpack(&self, into: &mut [Value]) {
        into.iter_mut().enumerate().for_each(|(column, value)| *value = self.get(column));
    }
}

/// A key and a value, and by how many copies they change.
pub type Update<R> = ((R, R), i64);

pub type Wide = SmallVec<[u32; 6]>;

#[inline]
fn mix(state: u32, word: u32) -> u32 {
    (state.rotate_left(13) ^ word).wrapping_mul(0x9E37_79B1)
}

/// Implements the conversions between updates and their variant of [`Chunk`].
macro_rules! chunk_variant {
    ($variant:ident) => {
        fn chunk(updates: Vec<Update<Self>>) -> Chunk {
            Chunk::$variant(updates)
        }

        fn updates(chunk: &mut Chunk) -> &mut Vec<Update<Self>> {
            if !matches!(chunk, Chunk::$variant(_)) {
                assert!(chunk.len() == 0, "a dataflow has one type of row");
                *chunk = Chunk::$variant(Vec::new());
            }
            let Chunk::$variant(updates) = chunk else { unreachable!("it has just been given this type") };
            updates
        }
    };
}

/// Implements rows as one word. The first column takes the highest bits, so that input that is sorted stays sorted.
macro_rules! packed {
    ($($word:ty: $variant:ident),*) => {$(
        impl Row for $word {
            const WIDTH: usize = size_of::<$word>() / 4;

            chunk_variant!($variant);

            #[inline]
            fn pack(values: impl Iterator<Item = Value>) -> $word {
                let shifts = (0..Self::WIDTH).rev().map(|position| 32 * position);
                values.zip(shifts).fold(0, |word, (value, shift)| word | <$word>::from(value.to_bits()) << shift)
            }

            #[inline]
            fn get(&self, column: usize) -> Value {
                Value::from_bits((self >> (32 * (Self::WIDTH - 1 - column))) as u32)
            }

            #[inline]
            fn prefix(&self) -> u64 {
                (self >> (32 * (Self::WIDTH - 2))) as u64
            }

            #[inline]
            fn digest(&self) -> u32 {
                (0..Self::WIDTH).rev().map(|column| self.get(column).to_bits()).fold(0, mix)
            }
        }
    )*};
}

packed!(u64: U64, u128: U128);

impl Row for Wide {
    const WIDTH: usize = usize::MAX;

    chunk_variant!(Wide);

    fn pack(values: impl Iterator<Item = Value>) -> Wide {
        values.map(Value::to_bits).collect()
    }

    fn get(&self, column: usize) -> Value {
        Value::from_bits(self[column])
    }

    fn prefix(&self) -> u64 {
        u64::pack(self.iter().copied().map(Value::from_bits))
    }

    fn digest(&self) -> u32 {
        self.iter().copied().fold(0, mix)
    }
}
