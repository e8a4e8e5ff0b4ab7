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

    /// Returns one row with this one in its first half and `value` in its second, if both fit.
    fn with_half(&self, value: &Self) -> Option<Self>;

    /// Undoes [`Row::with_half`].
    fn halves(&self) -> [Self; 2];

    /// Splits the row into a block and a position within that. The rows of a block differ only in these low `bits` of
    /// their last column.
    fn block(&self, bits: u32) -> (Self, u32);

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

            #[inline]
            fn with_half(&self, value: &$word) -> Option<$word> {
                ((self | value) << (<$word>::BITS / 2) == 0).then_some(self | value >> (<$word>::BITS / 2))
            }

            #[inline]
            fn halves(&self) -> [$word; 2] {
                [self >> (<$word>::BITS / 2), *self].map(|half| half << (<$word>::BITS / 2))
            }

            #[inline]
            fn block(&self, bits: u32) -> ($word, u32) {
                // The last column is the last that is not zero. The block has its low bits set, so that it stays so.
                let (shift, low) = (self.trailing_zeros() % <$word>::BITS / 32 * 32, (1 << bits) - 1);
                (self | low << shift, (self >> shift & low) as u32)
            }
        }
    )*};
}

packed!(u64: U64, u128: U128);

impl Row for Wide {
    const WIDTH: usize = usize::MAX;

    chunk_variant!(Wide);

    #[inline]
    fn pack(mut values: impl Iterator<Item = Value>) -> Wide {
        let mut inline = [0; 6];
        let mut length = 0;
        for (word, value) in inline.iter_mut().zip(&mut values) {
            (*word, length) = (value.to_bits(), length + 1);
        }
        let mut row = Wide::from_buf_and_len(inline, length);
        if length == inline.len() {
            row.extend(values.map(Value::to_bits));
        }
        row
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

    fn with_half(&self, _: &Wide) -> Option<Wide> {
        None
    }

    fn halves(&self) -> [Wide; 2] {
        unreachable!("a wide row has no halves")
    }

    fn block(&self, bits: u32) -> (Wide, u32) {
        let (mut block, low) = (self.clone(), (1 << bits) - 1);
        let position = block.last_mut().map_or(0, |last| std::mem::replace(last, *last | low) & low);
        (block, position)
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    fn rows<R: Row>() -> Vec<R> {
        let cells = [0, 1, 5, 63, 64, 69, u32::MAX].map(Value::from_bits);
        cells.into_iter().cartesian_product(cells).map(|(a, b)| R::pack([a, b].into_iter())).collect()
    }

    #[test]
    fn a_block_and_a_position_tell_the_row() {
        assert!(rows::<u64>().iter().map(|row| row.block(6)).all_unique());
        assert!(rows::<u128>().iter().map(|row| row.block(6)).all_unique());
        assert!(rows::<Wide>().iter().map(|row| row.block(6)).all_unique());
    }

    #[test]
    fn halves_keep_a_pair_and_its_order() {
        let pairs = rows::<u128>().into_iter().cartesian_product(rows::<u128>());
        let words = Vec::from_iter(pairs.clone().filter_map(|(key, value)| key.with_half(&value)));
        assert!(words.is_sorted() && words.iter().map(Row::halves).eq(pairs.map(<[u128; 2]>::from)));
        assert_eq!(1u64.with_half(&0), None);
    }
}
