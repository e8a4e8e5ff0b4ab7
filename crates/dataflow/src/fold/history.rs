//! What a fold remembers about one key, and how its output changes when its input does.
//!
//! Rounds never overlap, so a history needs no rounds: it is the net change at each timestamp of the loops. A change
//! that follows all others takes constant time. An earlier one is answered in one of two ways.
//!
//! - **At once.** The outputs are computed before and after it on the grid of the later timestamps, and
//!   inclusion-exclusion turns their difference into updates. That reads the whole history.
//! - **When the time comes.** If the history is long and its timestamps form a chain, the later changes are taken out,
//!   and their outputs retracted. The caller gives each back at its own timestamp, where it follows all others. So a
//!   round reads such a history once, however many changes it brings.

use smallvec::{SmallVec, smallvec};

use certes_base::value::{Overflow, Value};

use crate::timestamp::Timestamp;

/// The laws of a fold: how it sums up the values of a key, and what it outputs for the sum.
pub trait FoldLaws: Send + Sync + 'static {
    /// The sum of some values. It forms a commutative group, so that a retraction undoes an insertion.
    type Tally: Default + Send + Sync;

    fn count(&self, tally: &mut Self::Tally, value: Value, copies: i64) -> Result<(), Overflow>;

    /// Adds another tally if `sign` is 1, and subtracts it if `sign` is -1.
    fn merge(&self, tally: &mut Self::Tally, other: &Self::Tally, sign: i64) -> Result<(), Overflow>;

    fn is_empty(&self, tally: &Self::Tally) -> bool;

    /// Returns the output for a tally.
    fn read(&self, tally: &Self::Tally) -> Result<Option<Value>, Overflow>;
}

/// The changes to one key's tally. Nearly all keys change at one timestamp only, and those allocate nothing.
pub enum History<T> {
    Short(Timestamp, T),
    Long(Box<Long<T>>),
}

#[derive(Default)]
pub struct Long<T> {
    /// The net changes, sorted by timestamp.
    changes: Vec<(Timestamp, T)>,
    /// No change comes after this timestamp. From there on the tally is `total` and the output `output`.
    latest: Timestamp,
    total: T,
    output: Option<Value>,
    /// Whether it has ever had two timestamps of which neither precedes the other.
    has_branched: bool,
}

impl<T: Default> History<T> {
    pub fn new(time: Timestamp) -> History<T> {
        History::Short(time, T::default())
    }

    pub fn is_empty(&self, fold: &impl FoldLaws<Tally = T>) -> bool {
        match self {
            History::Short(_, tally) => fold.is_empty(tally),
            History::Long(long) => long.changes.is_empty(),
        }
    }

    /// Takes out the changes after `time`, if there are more than `few` in all and they form a chain with it. It tells
    /// `emit` how that changes the output, and hands each to `defer`.
    #[inline]
    pub fn rewind<F: FoldLaws<Tally = T>>(
        &mut self,
        fold: &F,
        time: Timestamp,
        few: usize,
        emit: &mut impl FnMut(Timestamp, Value, i64),
        mut defer: impl FnMut(Timestamp, T),
    ) -> Result<(), Overflow> {
        let History::Long(long) = self else { return Ok(()) };
        if long.latest.precedes(time) || long.changes.len() <= few || long.has_branched || !long.fits_chain(time) {
            return Ok(());
        }
        while let Some((later, tally)) = long.changes.pop_if(|(other, _)| *other > time) {
            fold.merge(&mut long.total, &tally, -1)?;
            let old = std::mem::replace(&mut long.output, fold.read(&long.total)?);
            replace(later, old, long.output, emit);
            defer(later, tally);
        }
        long.latest = time;
        Ok(())
    }

    /// Adds `change` at `time`, and tells `emit` how the output changes at that timestamp and after it. Returns how
    /// many entries it has read.
    #[inline]
    pub fn apply<F: FoldLaws<Tally = T>>(
        &mut self,
        fold: &F,
        time: Timestamp,
        change: &T,
        emit: &mut impl FnMut(Timestamp, Value, i64),
    ) -> Result<usize, Overflow> {
        match self {
            History::Short(only, tally) if *only == time => {
                let old = fold.read(tally)?;
                fold.merge(tally, change, 1)?;
                replace(time, old, fold.read(tally)?, emit);
                Ok(0)
            }
            History::Long(long) => long.apply(fold, time, change, emit),
            History::Short(only, tally) => {
                let mut long = Long::new(fold, *only, std::mem::take(tally))?;
                let read = long.apply(fold, time, change, emit)?;
                *self = History::Long(long);
                Ok(read)
            }
        }
    }
}

/// Emits the updates that replace one output by another.
#[inline]
pub fn replace(time: Timestamp, old: Option<Value>, new: Option<Value>, emit: &mut impl FnMut(Timestamp, Value, i64)) {
    if old != new {
        if let Some(value) = old {
            emit(time, value, -1);
        }
        if let Some(value) = new {
            emit(time, value, 1);
        }
    }
}

/// The output at each point of a [`Grid`], with the outer iteration running fastest.
type Outputs = SmallVec<[Option<Value>; 8]>;

/// The timestamps at which a change can change the output: where an outer and an inner iteration of the history meet.
struct Grid {
    outers: SmallVec<[u32; 8]>,
    inners: SmallVec<[u32; 8]>,
}

impl Grid {
    /// Creates the grid for a change at `time`, with that timestamp alone.
    fn new(time: Timestamp) -> Grid {
        Grid { outers: smallvec![time.outer], inners: smallvec![time.inner] }
    }

    /// Adds the iterations of another change, where they are later than the first.
    fn include(&mut self, other: Timestamp) {
        for (axis, iteration) in [(&mut self.outers, other.outer), (&mut self.inners, other.inner)] {
            if iteration > axis[0] {
                axis.push(iteration);
            }
        }
    }

    fn sort(&mut self) {
        for axis in [&mut self.outers, &mut self.inners] {
            axis.sort_unstable();
            axis.dedup();
        }
    }

    /// Emits the updates that turn the old outputs into the new ones.
    fn emit_difference(&self, old: &Outputs, new: &Outputs, emit: &mut dyn FnMut(Timestamp, Value, i64)) {
        for (row, &inner) in self.inners.iter().enumerate() {
            for (column, &outer) in self.outers.iter().enumerate() {
                let mut net = SmallVec::<[(Value, i64); 8]>::new();
                for (up, left, sign) in [(0, 0, 1), (0, 1, -1), (1, 0, -1), (1, 1, 1)] {
                    if row >= up && column >= left {
                        let cell = (row - up) * self.outers.len() + column - left;
                        net.extend(new[cell].map(|value| (value, sign)));
                        net.extend(old[cell].map(|value| (value, -sign)));
                    }
                }
                let kept = differential_dataflow::consolidation::consolidate_slice(&mut net);
                net[..kept].iter().for_each(|&(value, copies)| emit(Timestamp { outer, inner }, value, copies));
            }
        }
    }
}

impl<T: Default> Long<T> {
    fn new(fold: &impl FoldLaws<Tally = T>, time: Timestamp, tally: T) -> Result<Box<Long<T>>, Overflow> {
        let mut long = Long { latest: time, output: fold.read(&tally)?, ..Long::default() };
        fold.merge(&mut long.total, &tally, 1)?;
        long.changes.reserve_exact(2);
        long.changes.push((time, tally));
        Ok(Box::new(long))
    }

    #[inline]
    fn apply<F: FoldLaws<Tally = T>>(
        &mut self,
        fold: &F,
        time: Timestamp,
        change: &T,
        emit: &mut impl FnMut(Timestamp, Value, i64),
    ) -> Result<usize, Overflow> {
        if self.latest.precedes(time) {
            self.record(fold, time, change)?;
            let old = self.output;
            self.output = fold.read(&self.total)?;
            replace(time, old, self.output, emit);
            return Ok(0);
        }
        self.revise(fold, time, change, emit)
    }

    /// Applies a change that does not follow all others.
    fn revise<F: FoldLaws<Tally = T>>(
        &mut self,
        fold: &F,
        time: Timestamp,
        change: &T,
        emit: &mut dyn FnMut(Timestamp, Value, i64),
    ) -> Result<usize, Overflow> {
        let mut grid = Grid::new(time);
        for (other, _) in &self.changes {
            grid.include(*other);
        }
        grid.sort();
        let old = self.outputs(fold, &grid)?;
        self.record(fold, time, change)?;
        let new = self.outputs(fold, &grid)?;
        self.output = new[new.len() - 1];
        grid.emit_difference(&old, &new, emit);
        Ok(grid.inners.len() * (self.changes.len() + grid.outers.len()))
    }

    /// Returns whether `time` follows the change that sorts before it, and precedes the next.
    fn fits_chain(&self, time: Timestamp) -> bool {
        let (earlier, later) = self.changes.split_at(self.changes.partition_point(|(other, _)| *other < time));
        earlier.last().is_none_or(|(other, _)| other.precedes(time))
            && later.first().is_none_or(|(other, _)| time.precedes(*other))
    }

    fn record(&mut self, fold: &impl FoldLaws<Tally = T>, time: Timestamp, change: &T) -> Result<(), Overflow> {
        let position = self.changes.binary_search_by_key(&time, |(time, _)| *time).unwrap_or_else(|position| {
            self.has_branched = self.has_branched || !self.fits_chain(time);
            self.changes.insert(position, (time, T::default()));
            position
        });
        fold.merge(&mut self.changes[position].1, change, 1)?;
        if fold.is_empty(&self.changes[position].1) {
            self.changes.remove(position);
        }
        self.latest = self.latest.join(time);
        fold.merge(&mut self.total, change, 1)
    }

    fn outputs<F: FoldLaws<Tally = T>>(&self, fold: &F, grid: &Grid) -> Result<Outputs, Overflow> {
        let mut outputs = Outputs::new();
        for &inner in &grid.inners {
            let mut changes = self.changes.iter().filter(|(time, _)| time.inner <= inner).peekable();
            let mut tally = T::default();
            for &outer in &grid.outers {
                while let Some((_, change)) = changes.next_if(|(time, _)| time.outer <= outer) {
                    fold.merge(&mut tally, change, 1)?;
                }
                outputs.push(fold.read(&tally)?);
            }
        }
        Ok(outputs)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::super::laws::Count;
    use super::*;

    /// Runs rounds of random changes, and compares what was emitted up to each timestamp with the count there. Returns
    /// how many entries were read.
    fn check_rounds(times: &[Timestamp], few: usize) -> usize {
        let fold = &Count(Default::default());
        let mut random = StdRng::seed_from_u64(1);
        let mut history = History::new(Timestamp::default());
        let mut changes = Vec::new();
        let mut emitted = Vec::new();
        let mut read = 0;
        for _ in 0..30 {
            let mut due = BTreeMap::new();
            for &time in times {
                let change = random.random_range(-1..2);
                changes.push((time, change));
                due.insert(time, change);
            }
            while let Some((time, change)) = due.pop_first() {
                let emit = &mut |time, value, copies| emitted.push((time, value, copies));
                history.rewind(fold, time, few, emit, |later, tally| *due.entry(later).or_default() += tally).unwrap();
                read += history.apply(fold, time, &change, emit).unwrap();
            }
            for &at in times {
                let mut found = BTreeMap::new();
                for (_, value, copies) in emitted.iter().filter(|(time, ..)| time.precedes(at)) {
                    *found.entry(*value).or_insert(0) += copies;
                }
                found.retain(|_, copies| *copies != 0);
                let count: i64 = changes.iter().filter(|(time, _)| time.precedes(at)).map(|(_, change)| change).sum();
                assert_eq!(found, Value::small(count).filter(|_| count != 0).map(|n| (n, 1)).into_iter().collect());
            }
        }
        read
    }

    #[test]
    fn a_count_is_right_at_every_timestamp_of_two_loops() {
        let times = Vec::from_iter((0..4).flat_map(|outer| (0..3).map(move |inner| Timestamp { outer, inner })));
        for few in [0, 2, 100] {
            check_rounds(&times, few);
        }
    }

    #[test]
    fn a_long_chain_is_not_read_again_for_each_change() {
        let times = Vec::from_iter((0..40).map(|outer| Timestamp { outer, inner: 0 }));
        assert_eq!(check_rounds(&times, 8), 0);
        assert!(check_rounds(&times, 40) > 30 * 40 * 20);
    }
}
