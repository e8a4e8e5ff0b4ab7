//! A hash map from rows, which is cut into parts by their first column once it is large.
//!
//! Each part grows alone, so growing needs little room. Updates come sorted, so a part stays in the cache while it is
//! used.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::Row;

/// A map is cut when it has this many rows.
const LARGE: usize = 1 << 15;
/// It is cut into two to this power parts.
const BITS: u32 = 8;

pub struct RowMap<R, V> {
    /// The rows while they are few.
    whole: HashMap<R, V>,
    parts: Vec<HashMap<R, V>>,
}

impl<R, V> Default for RowMap<R, V> {
    fn default() -> Self {
        RowMap { whole: HashMap::new(), parts: Vec::new() }
    }
}

#[inline]
fn part(row: &impl Row) -> usize {
    (row.get(0).to_bits().wrapping_mul(0x9E37_79B1) >> (u32::BITS - BITS)) as usize
}

impl<R: Row, V> RowMap<R, V> {
    #[inline]
    pub fn entry(&mut self, row: R) -> Entry<'_, R, V, hashbrown::DefaultHashBuilder> {
        if self.whole.len() >= LARGE {
            self.cut();
        }
        if self.parts.is_empty() { &mut self.whole } else { &mut self.parts[part(&row)] }.entry(row)
    }

    #[cold]
    fn cut(&mut self) {
        self.parts.resize_with(1 << BITS, HashMap::new);
        std::mem::take(&mut self.whole)
            .into_iter()
            .for_each(|(row, value)| _ = self.parts[part(&row)].insert(row, value));
    }

    #[cfg(test)]
    pub fn is_empty(&self) -> bool {
        self.whole.is_empty() && self.parts.iter().all(HashMap::is_empty)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_map_keeps_its_rows_when_it_is_cut() {
        for rows in [LARGE - 1, LARGE + 1] {
            let mut map = RowMap::<u64, u32>::default();
            for turn in 1..=2 {
                for row in 0..rows as u64 {
                    let visits = map.entry(row << 30).or_default();
                    *visits += 1;
                    assert_eq!(*visits, turn);
                }
            }
            assert_eq!(map.parts.is_empty(), rows < LARGE);
        }
    }
}
