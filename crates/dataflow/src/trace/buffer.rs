//! Updates that wait to be sorted.
//!
//! Many updates are kept in blocks of one size. Those are never copied to grow, and the allocator reuses them exactly.

use std::borrow::Cow;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use certes_base::value::radix;

use super::Sorted;
use super::layout::Layout;
use crate::row::{Row, Update};

/// Below this many updates, growing is cheaper than looking for repeats.
const CONSOLIDATE_FROM: usize = 1 << 22;
/// The number of updates in a block.
const BLOCK: usize = 1 << 14;

#[derive(Default, Serialize, Deserialize)]
#[serde(bound(deserialize = "R: Deserialize<'de> + Default"))]
pub struct UpdateBuffer<R> {
    /// The updates that add one copy. Most do, and they take less room.
    rows: Vec<[R; 2]>,
    others: Vec<Update<R>>,
    /// A buffer that is sent to another process has no earlier updates.
    #[serde(skip)]
    earlier: Option<Box<Earlier<R>>>,
}

#[derive(Default)]
struct Earlier<R> {
    /// Blocks of `rows` that take one word each.
    words: Vec<(Layout, Vec<R>)>,
    rows: Vec<Vec<[R; 2]>>,
    /// The number of rows in all blocks.
    length: usize,
    /// The sum of the updates before those, if they were very many.
    consolidated: Sorted<R>,
}

impl<R: Row> UpdateBuffer<R> {
    #[inline]
    pub fn push(&mut self, (row, copies): &Update<R>) {
        if *copies == 1 { self.rows.push(row.clone().into()) } else { self.others.push((row.clone(), *copies)) }
    }

    pub fn extend(&mut self, updates: &[Update<R>]) {
        self.make_room(updates.len());
        updates.iter().for_each(|update| self.push(update));
    }

    /// Makes room for more updates. It consolidates a large buffer, so that repeats and cancellations keep it within a
    /// few times the size of its sum.
    pub fn make_room(&mut self, more: usize) {
        let loose = self.len() - self.earlier.as_ref().map_or(0, |earlier| earlier.consolidated.len());
        if loose + more > CONSOLIDATE_FROM && 2 * loose > self.len() {
            self.earlier = Some(Box::new(Earlier { consolidated: std::mem::take(self).sort(), ..Earlier::default() }));
        } else if self.rows.len() + more > BLOCK && !self.rows.is_empty() {
            self.close_block();
            self.rows.reserve_exact(BLOCK);
        }
    }

    fn close_block(&mut self) {
        let earlier = self.earlier.get_or_insert_default();
        earlier.length += self.rows.len();
        match Layout::of(&self.rows) {
            _ if self.rows.is_empty() => {}
            Layout::Pairs => earlier.rows.push(std::mem::take(&mut self.rows)),
            layout => earlier.words.push((layout, layout.pack(&self.rows))),
        }
        self.rows.clear();
    }

    /// Returns the sum, in pieces of at most this many updates that can be sent.
    pub fn split(self, most: usize) -> impl Iterator<Item = UpdateBuffer<R>> {
        let sorted = self.sort();
        (0..sorted.len()).step_by(most).map(move |start| {
            let mut buffer = UpdateBuffer::default();
            (start..sorted.len().min(start + most)).for_each(|at| buffer.push(&sorted.update(at)));
            buffer
        })
    }

    /// Adds the updates of other buffers, and leaves those empty.
    pub fn with(mut self, parts: &mut dyn Iterator<Item = &mut UpdateBuffer<R>>) -> UpdateBuffer<R> {
        for part in parts {
            let mut part = std::mem::take(part);
            // The larger buffer takes the other, so that it is not copied.
            if part.len() > self.len() {
                std::mem::swap(&mut self, &mut part);
            }
            if self.rows.len() + part.rows.len() > BLOCK {
                part.close_block();
            }
            self.rows.append(&mut part.rows);
            self.others.append(&mut part.others);
            if let Some(mut theirs) = part.earlier {
                let ours = self.earlier.get_or_insert_default();
                ours.words.append(&mut theirs.words);
                ours.rows.append(&mut theirs.rows);
                ours.length += theirs.length;
                ours.consolidated = std::mem::take(&mut ours.consolidated).plus(theirs.consolidated);
            }
        }
        self
    }

    pub fn len(&self) -> usize {
        let earlier = self.earlier.as_ref().map_or(0, |earlier| earlier.length + earlier.consolidated.len());
        self.rows.len() + self.others.len() + earlier
    }

    /// Returns the consolidated sum of the updates.
    pub fn sort(mut self) -> Sorted<R> {
        let sorted = match self.take_blocks() {
            None => {
                radix::sort(&mut self.rows, |row| row[0].prefix());
                Sorted::of_rows(self.rows)
            }
            Some(Earlier { words, mut rows, consolidated, .. }) => {
                let sorted = match words.iter().map(|block| block.0).all_equal_value() {
                    Ok(layout) if rows.is_empty() => {
                        let blocks = words.into_iter().map(|block| block.1).collect();
                        Sorted::of_words(layout, radix::sort_blocks(blocks, R::prefix))
                    }
                    _ => {
                        for (layout, words) in words {
                            let pair = |at| [layout.key(&words, at), layout.value(&words, at)].map(Cow::into_owned);
                            rows.push((0..words.len()).map(pair).collect());
                        }
                        Sorted::of_rows(radix::sort_blocks(rows, |row| row[0].prefix()))
                    }
                };
                sorted.plus(consolidated)
            }
        };
        if self.others.is_empty() { sorted } else { sorted.plus(Sorted::of_updates(self.others)) }
    }

    /// Returns the same sum one update at a time.
    pub fn into_sum(self) -> impl Iterator<Item = Update<R>> {
        let sorted = self.sort();
        (0..sorted.len()).map(move |at| sorted.update(at))
    }

    /// Takes all rows with one copy, if some are in blocks.
    fn take_blocks(&mut self) -> Option<Earlier<R>> {
        self.earlier.is_some().then(|| self.close_block())?;
        self.earlier.take().map(|earlier| *earlier)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn blocks_of_every_layout_sum_alike() {
        let shapes = [(0, [0, 0]), (32, [1, 2]), (0, [1, 2]), (32, [0, 1])];
        for (length, (shift, values)) in [BLOCK - 1, 3 * BLOCK].into_iter().cartesian_product(shapes) {
            let row = |at: usize| (((at * at % 5003) as u64) << shift, values[2 * at / length] << shift);
            let fill = || {
                let mut buffer = UpdateBuffer::default();
                (0..length).for_each(|at| buffer.extend(&[(row(at), 1)]));
                buffer
            };
            let expected = (0..length).map(row).sorted().dedup_with_count().map(|(copies, row)| (row, copies as i64));
            assert!(fill().into_sum().eq(expected));
        }
    }

    #[test]
    fn buffers_sum_their_updates_and_the_sum_finds_every_key() {
        let mut random = StdRng::seed_from_u64(1);
        for (length, keys, gap) in [(0, 1, 1), (20, 5, 1), (3000, 40, 1 << 32), (3000, 2000, 7)] {
            let mut buffers = [UpdateBuffer::<u64>::default(), UpdateBuffer::default()];
            let mut expected = BTreeMap::new();
            for turn in 0..length {
                let row = ((1 + random.random_range(0..keys)) * gap, random.random_range(0..4) * gap);
                let copies = [1, 1, -1, 3][random.random_range(0..4)];
                *expected.entry(row).or_insert(0) += copies;
                let buffer = &mut buffers[turn % 2];
                buffer.push(&(row, copies));
                if turn % 701 == 700 {
                    let consolidated = std::mem::take(buffer).sort();
                    buffer.earlier = Some(Box::new(Earlier { consolidated, ..Earlier::default() }));
                } else if turn % 7 == 6 {
                    buffer.close_block();
                }
            }
            expected.retain(|_, copies| *copies != 0);
            let sorted = UpdateBuffer::default().with(&mut buffers.iter_mut()).sort();
            assert!(sorted.iter().eq(expected.iter().map(|(row, copies)| (*row, *copies))));
            for key in (0..keys + 3).map(|key| key * gap) {
                let rows = expected.range((key, 0)..(key, u64::MAX)).map(|(row, copies)| (row.1, *copies));
                assert!(sorted.values(sorted.find(&key)).map(|(value, copies)| (*value, copies)).eq(rows));
            }
        }
    }
}
