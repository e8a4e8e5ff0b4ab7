//! Consolidated updates: they are in order, each pair of a key and a value occurs once, and none has zero copies.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::OnceLock;

use certes_base::value::radix::{self, Scale};

use super::layout::Layout;
use crate::row::{Row, Update};

/// A directory has an entry for this many rows, and pays only for a few times as many.
const ROWS_PER_ENTRY: usize = 2;
const FEW: usize = 32;

#[derive(Default)]
pub struct Sorted<R> {
    words: Vec<R>,
    layout: Layout,
    /// The multiplicity of each row. The vector ends where all the rest are 1.
    copies: Vec<i64>,
    /// Where the keys of each bucket start.
    directory: OnceLock<(Scale, Vec<u32>)>,
}

/// Drops the repeats among items that are in order, and returns how often each has occurred, as far as any is repeated.
fn count_repeats<T: Eq>(items: &mut Vec<T>) -> Vec<i64> {
    let mut copies = Vec::new();
    let mut kept = 0;
    for at in 0..items.len() {
        if kept > 0 && items[at] == items[kept - 1] {
            if copies.capacity() == 0 {
                copies.reserve_exact(kept + items[at..].chunk_by(T::eq).count());
            }
            copies.resize(kept, 1);
            copies[kept - 1] += 1;
        } else {
            items.swap(kept, at);
            kept += 1;
        }
    }
    let is_mostly_repeats = kept < items.len() / 2;
    items.truncate(kept);
    if is_mostly_repeats {
        items.shrink_to_fit();
    }
    copies
}

impl<R: Row> Sorted<R> {
    fn with_capacity(layout: Layout, rows: usize) -> Sorted<R> {
        Sorted { words: Vec::with_capacity(rows << layout.shift()), layout, ..Sorted::default() }
    }

    /// Sums up one copy of each of these rows, which are in order and take one word each.
    pub fn of_words(layout: Layout, mut words: Vec<R>) -> Sorted<R> {
        let copies = count_repeats(&mut words);
        Sorted { words, layout, copies, directory: OnceLock::new() }
    }

    /// Sums up one copy of each of these rows, which are in order.
    pub fn of_rows(mut rows: Vec<[R; 2]>) -> Sorted<R> {
        let copies = count_repeats(&mut rows);
        let (length, layout) = (rows.len(), Layout::of(&rows));
        let mut words = rows.into_flattened();
        for at in (0..length).filter(|_| layout != Layout::Pairs) {
            let key = std::mem::take(&mut words[2 * at]);
            let packed = if layout == Layout::Halves { key.with_half(&words[2 * at + 1]) } else { None };
            words[at] = packed.unwrap_or(key);
        }
        words.truncate(length << layout.shift());
        Sorted { words, layout, copies, directory: OnceLock::new() }
    }

    pub fn of_updates(mut updates: Vec<Update<R>>) -> Sorted<R> {
        radix::sort(&mut updates, |update| update.0.0.prefix());
        let layout = |((key, value), _): &Update<R>| Layout::of(&[[key.clone(), value.clone()]]);
        let layout = updates.iter().map(layout).reduce(Layout::common).unwrap_or_default();
        let mut sorted = Sorted::with_capacity(layout, updates.len());
        for same in updates.chunk_by(|a, b| a.0 == b.0) {
            sorted.push(&same[0].0.0, &same[0].0.1, same.iter().map(|update| update.1).sum());
        }
        sorted
    }

    #[inline]
    fn push(&mut self, key: &R, value: &R, copies: i64) {
        if copies != 0 {
            if copies != 1 {
                self.copies.resize(self.len(), 1);
                self.copies.push(copies);
            }
            self.layout.push(&mut self.words, key, value);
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

    #[inline]
    pub fn len(&self) -> usize {
        self.words.len() >> self.layout.shift()
    }

    #[inline]
    pub fn key(&self, at: usize) -> Cow<'_, R> {
        self.layout.key(&self.words, at)
    }

    #[inline]
    pub fn value(&self, at: usize) -> Cow<'_, R> {
        self.layout.value(&self.words, at)
    }

    #[inline]
    pub fn copies(&self, at: usize) -> i64 {
        self.copies.get(at).copied().unwrap_or(1)
    }

    #[inline]
    pub fn update(&self, at: usize) -> Update<R> {
        ((self.key(at).into_owned(), self.value(at).into_owned()), self.copies(at))
    }

    #[inline]
    pub fn values(&self, range: Range<usize>) -> impl Iterator<Item = (Cow<'_, R>, i64)> {
        range.map(|at| (self.value(at), self.copies(at)))
    }

    pub fn iter(&self) -> impl Iterator<Item = Update<R>> {
        (0..self.len()).map(|at| self.update(at))
    }

    /// Returns each key, with the positions of its rows.
    #[inline]
    pub fn groups(&self) -> impl Iterator<Item = (Cow<'_, R>, Range<usize>)> {
        let mut end = 0;
        std::iter::from_fn(move || {
            let key = (end < self.len()).then(|| self.key(end))?;
            let start = end;
            end = self.end_of(&key, start + 1..self.len());
            Some((key, start..end))
        })
    }

    /// Returns the first position in a range that has another key, or else the end of the range.
    #[inline]
    fn end_of(&self, key: &R, mut range: Range<usize>) -> usize {
        range.find(|&at| *self.key(at) != *key).unwrap_or(range.end)
    }

    /// Returns the positions of the rows of a key.
    #[inline]
    pub fn find(&self, key: &R) -> Range<usize> {
        let Range { mut start, end } = self.near(key);
        let mut size = end - start;
        while size > 1 {
            let half = size / 2;
            start += std::hint::select_unpredictable(*self.key(start + half - 1) < *key, half, 0);
            size -= half;
        }
        start += usize::from(size == 1 && *self.key(start) < *key);
        start..self.end_of(key, start..end)
    }

    /// Returns a range that holds the rows of a key, from a directory that the first lookup builds.
    #[inline]
    fn near(&self, key: &R) -> Range<usize> {
        if self.len() < FEW || u32::try_from(self.len()).is_err() {
            return 0..self.len();
        }
        let (scale, starts) = self.directory.get_or_init(|| {
            let prefix = |at: usize| self.key(at).prefix();
            let scale = Scale::new(prefix(0), prefix(self.len() - 1), self.len() / ROWS_PER_ENTRY);
            let starts = scale.starts((0..self.len()).map(prefix));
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
        let layout = first.layout.common(second.layout);
        Merge { next: [0, 0], result: Sorted::with_capacity(layout, first.len() + second.len()) }
    }

    /// Merges more rows, each for one unit of fuel. The merge is done if some fuel is left.
    pub fn advance(&mut self, [first, second]: [&Sorted<R>; 2], fuel: &mut isize) {
        let [a, b] = &mut self.next;
        while *fuel > 0 {
            let order = match (*a < first.len(), *b < second.len()) {
                (true, true) => first.key(*a).cmp(&second.key(*b)).then_with(|| first.value(*a).cmp(&second.value(*b))),
                (true, false) => Ordering::Less,
                (false, true) => Ordering::Greater,
                (false, false) => return,
            };
            let (takes_first, takes_second) = (order.is_le(), order.is_ge());
            let (side, at) = if takes_first { (first, *a) } else { (second, *b) };
            let copies = i64::from(takes_first) * first.copies(*a) + i64::from(takes_second) * second.copies(*b);
            self.result.push(&side.key(at), &side.value(at), copies);
            (*a, *b, *fuel) = (*a + usize::from(takes_first), *b + usize::from(takes_second), *fuel - 1);
        }
    }
}
