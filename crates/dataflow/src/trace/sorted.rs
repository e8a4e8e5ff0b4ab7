//! Consolidated updates: they are in order, each pair of a key and a value occurs once, and none has zero copies.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::OnceLock;

use certes_base::value::radix::{self, Scale};

use crate::row::{Row, Update};

/// A directory has an entry for this many rows, and pays only for a few times as many.
const ROWS_PER_ENTRY: usize = 2;
const FEW: usize = 32;

#[derive(Default)]
pub struct Sorted<R> {
    rows: Vec<(R, R)>,
    /// The multiplicity of each row. The vector ends where all the rest are 1.
    copies: Vec<i64>,
    /// Where the keys of each bucket start.
    directory: OnceLock<(Scale, Vec<u32>)>,
}

impl<R: Row> Sorted<R> {
    /// Sums up one copy of each of these keys, which are in order and have no values.
    pub fn of_keys(keys: Vec<R>) -> Sorted<R> {
        let groups = || keys.chunk_by(|a, b| a == b);
        let length = groups().count();
        let copies = Vec::with_capacity(if length < keys.len() { length } else { 0 });
        let mut sorted = Sorted { rows: Vec::with_capacity(length), copies, directory: OnceLock::new() };
        groups().for_each(|same| sorted.push(&(same[0].clone(), R::default()), same.len() as i64));
        sorted
    }

    /// Sums up one copy of each of these rows, which are in order.
    pub fn of_rows(mut rows: Vec<(R, R)>) -> Sorted<R> {
        let mut copies = Vec::new();
        let mut kept = 0;
        for at in 0..rows.len() {
            if kept > 0 && rows[at] == rows[kept - 1] {
                copies.resize(kept, 1);
                copies[kept - 1] += 1;
            } else {
                rows.swap(kept, at);
                kept += 1;
            }
        }
        let is_mostly_repeats = kept < rows.len() / 2;
        rows.truncate(kept);
        if is_mostly_repeats {
            rows.shrink_to_fit();
        }
        Sorted { rows, copies, directory: OnceLock::new() }
    }

    pub fn of_updates(mut updates: Vec<Update<R>>) -> Sorted<R> {
        radix::sort(&mut updates, |update| update.0.0.prefix());
        let mut sorted = Sorted { rows: Vec::with_capacity(updates.len()), ..Sorted::default() };
        for same in updates.chunk_by(|a, b| a.0 == b.0) {
            sorted.push(&same[0].0, same.iter().map(|update| update.1).sum());
        }
        sorted
    }

    #[inline]
    fn push(&mut self, row: &(R, R), copies: i64) {
        if copies != 0 {
            if copies != 1 {
                self.copies.resize(self.rows.len(), 1);
                self.copies.push(copies);
            }
            self.rows.push(row.clone());
        }
    }

    pub fn plus(self, other: Sorted<R>) -> Sorted<R> {
        match (self.len(), other.len()) {
            (_, 0) => self,
            (0, _) => other,
            _ => {
                let mut merge = Merge::of([&self, &other]);
                merge.advance([&self, &other], &mut { isize::MAX });
                merge.result
            }
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub fn row(&self, at: usize) -> &(R, R) {
        &self.rows[at]
    }

    #[inline]
    pub fn copies(&self, at: usize) -> i64 {
        self.copies.get(at).copied().unwrap_or(1)
    }

    #[inline]
    pub fn values(&self, range: Range<usize>) -> impl Iterator<Item = (&R, i64)> {
        range.map(|at| (&self.rows[at].1, self.copies(at)))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&(R, R), i64)> {
        self.rows.iter().enumerate().map(|(at, row)| (row, self.copies(at)))
    }

    /// Returns each key, with the positions of its rows.
    #[inline]
    pub fn groups(&self) -> impl Iterator<Item = (&R, Range<usize>)> {
        self.rows.chunk_by(|a, b| a.0 == b.0).scan(0, |end, rows| {
            *end += rows.len();
            Some((&rows[0].0, *end - rows.len()..*end))
        })
    }

    /// Returns the positions of the rows of a key.
    #[inline]
    pub fn find(&self, key: &R) -> Range<usize> {
        let near = self.near(key);
        let start = near.start + self.rows[near.clone()].partition_point(|row| row.0 < *key);
        start..start + self.rows[start..near.end].iter().take_while(|row| row.0 == *key).count()
    }

    /// Returns a range that holds the rows of a key, from a directory that the first lookup builds.
    #[inline]
    fn near(&self, key: &R) -> Range<usize> {
        if self.len() < FEW || u32::try_from(self.len()).is_err() {
            return 0..self.len();
        }
        let (scale, starts) = self.directory.get_or_init(|| {
            let [least, most] = [0, self.len() - 1].map(|at| self.rows[at].0.prefix());
            let scale = Scale::new(least, most, self.len() / ROWS_PER_ENTRY);
            let starts = scale.starts(self.rows.iter().map(|row| row.0.prefix()));
            (scale, starts)
        });
        match scale.bucket(key.prefix()) {
            bucket if bucket < scale.buckets => starts[bucket] as usize..starts[bucket + 1] as usize,
            _ => 0..0,
        }
    }
}

/// The sum of two batches, which is made a little at a time.
pub struct Merge<R> {
    next: [usize; 2],
    pub result: Sorted<R>,
}

impl<R: Row> Merge<R> {
    pub fn of([first, second]: [&Sorted<R>; 2]) -> Merge<R> {
        let rows = Vec::with_capacity(first.len() + second.len());
        Merge { next: [0, 0], result: Sorted { rows, ..Sorted::default() } }
    }

    /// Merges more rows, each for one unit of fuel. The merge is done if some fuel is left.
    pub fn advance(&mut self, [first, second]: [&Sorted<R>; 2], fuel: &mut isize) {
        let [a, b] = &mut self.next;
        while *fuel > 0 {
            let (order, row) = match (first.rows.get(*a), second.rows.get(*b)) {
                (Some(one), Some(other)) => (one.cmp(other), one.min(other)),
                (Some(one), None) => (Ordering::Less, one),
                (None, Some(other)) => (Ordering::Greater, other),
                (None, None) => return,
            };
            let (takes_first, takes_second) = (order.is_le(), order.is_ge());
            self.result
                .push(row, i64::from(takes_first) * first.copies(*a) + i64::from(takes_second) * second.copies(*b));
            (*a, *b, *fuel) = (*a + usize::from(takes_first), *b + usize::from(takes_second), *fuel - 1);
        }
    }
}
