//! The fold of a relation that an inner loop carries, over many rounds.
//!
//! Each outer iteration has a least fixpoint of its own, so the two invariants of [`keep`](super::keep) hold for each.
//! A row has the history of its support, and the inner iteration from which it is kept in each stretch of outer ones.
//! It stays there while it is founded. A change is answered at once for all later timestamps, and the invariants hold
//! for any history, so more changes can correct that answer.
//!
//! A change that takes no support from the row's own iteration costs a search in its history. Any other reads that
//! history once for each later outer iteration in it.

use hashbrown::HashMap;
use smallvec::SmallVec;

use certes_base::value::Overflow;

use super::{Emit, Reduce, Step};
use crate::row::Row;
use crate::timestamp::Timestamp;
use crate::trace::Sorted;

#[derive(Default)]
pub struct NestedKeep<R>(HashMap<R, Support>);

/// The inner iteration of a row that is not kept.
const NEVER: u32 = u32::MAX;

#[derive(Default)]
struct Support {
    /// The net changes, sorted by timestamp.
    changes: SmallVec<[(Timestamp, i64); 1]>,
    /// Each outer iteration at which the row's inner iteration changes, with the new one, in order.
    kept: SmallVec<[Timestamp; 2]>,
}

impl Support {
    /// Returns the inner iteration from which the row is kept in an outer one.
    fn since(&self, outer: u32) -> u32 {
        self.kept.iter().rfind(|time| time.outer <= outer).map_or(NEVER, |time| time.inner)
    }

    fn at(&self, time: Timestamp) -> i64 {
        self.changes.iter().filter(|(changed, _)| changed.precedes(time)).map(|(_, copies)| copies).sum()
    }

    /// Returns the first inner iteration from `start` on that has support, if the row has any in the end.
    fn first_supported(&self, start: Timestamp) -> u32 {
        let visible = self.changes.iter().filter(|(time, _)| time.outer <= start.outer);
        let mut changes: SmallVec<[_; 8]> =
            visible.map(|(time, copies)| (time.inner.max(start.inner), *copies)).collect();
        changes.sort_unstable();
        let mut support = 0;
        let mut first = NEVER;
        for same in changes.chunk_by(|a, b| a.0 == b.0) {
            support += same.iter().map(|change| change.1).sum::<i64>();
            first = first.min(if support > 0 { same[0].0 } else { NEVER });
        }
        if support > 0 { first } else { NEVER }
    }

    /// Adds a change to the support, tells `emit` how the output changes, and returns how many entries it has read.
    fn apply(&mut self, time: Timestamp, copies: i64, emit: &mut dyn FnMut(Timestamp, i64)) -> usize {
        match self.changes.binary_search_by_key(&time, |change| change.0) {
            Ok(at) if self.changes[at].1 == -copies => drop(self.changes.remove(at)),
            Ok(at) => self.changes[at].1 += copies,
            Err(at) => self.changes.insert(at, (time, copies)),
        }
        let later = self.kept.iter().filter(|kept| kept.outer > time.outer);
        let latest = later.clone().map(|kept| kept.inner).fold(self.since(time.outer), u32::max);
        if latest != NEVER && (copies > 0 || latest < time.inner) {
            return 0;
        }
        let changed = self.changes.iter().map(|change| change.0.outer).filter(|&outer| outer > time.outer);
        let mut outers: SmallVec<[u32; 8]> = changed.chain(later.map(|kept| kept.outer)).chain([time.outer]).collect();
        outers.sort_unstable();
        outers.dedup();
        let mut kept: SmallVec<[Timestamp; 2]> =
            self.kept.iter().copied().filter(|kept| kept.outer < time.outer).collect();
        // The old and the new inner iteration in the outer one before.
        let mut before = [kept.last().map_or(NEVER, |kept| kept.inner); 2];
        for &outer in &outers {
            let old = self.since(outer);
            let is_founded = |&inner: &u32| inner != NEVER && self.at(Timestamp { outer, inner }) > 0;
            let unchanged = [if old == before[0] { before[1] } else { old }, old].into_iter().find(is_founded);
            let start = if outer == time.outer { time } else { Timestamp { outer, inner: 0 } };
            let new = unchanged.unwrap_or_else(|| self.first_supported(start));
            let mut net = [(new, 1), (old, -1), (before[1], -1), (before[0], 1)];
            let length = differential_dataflow::consolidation::consolidate_slice(&mut net);
            for &(inner, copies) in net[..length].iter().filter(|change| change.0 != NEVER) {
                emit(Timestamp { outer, inner }, copies);
            }
            kept.extend((new != before[1]).then_some(Timestamp { outer, inner: new }));
            before = [old, new];
        }
        self.kept = kept;
        outers.len() * self.changes.len()
    }
}

impl<R: Row> Reduce<R> for NestedKeep<R> {
    fn absorb(&mut self, changes: &Sorted<R>, step: Step, emit: Emit<R>) -> Result<u64, Overflow> {
        let mut read = 0;
        for (row, copies) in changes.iter() {
            let support = self.0.entry(row.0.clone()).or_default();
            read += support.apply(step.time, copies, &mut |time, copies| emit(time, (row.clone(), copies)));
            if support.changes.is_empty() {
                self.0.remove(&row.0);
            }
        }
        Ok(read as u64 / super::ENTRIES_PER_ROW)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn whatever_the_changes_a_row_is_founded_and_closed_in_each_outer_iteration() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..300 {
            let mut support = Support::default();
            let mut emitted = Support::default();
            for _ in 0..14 {
                let time = Timestamp { outer: random.random_range(0..4), inner: random.random_range(0..4) };
                support.apply(time, if random.random_bool(0.6) { 1 } else { -1 }, &mut |at, copies| {
                    assert!(at >= time, "nothing is emitted in the past");
                    emitted.changes.push((at, copies));
                });
                for outer in 0..4 {
                    let since = support.since(outer);
                    assert_eq!(support.at(Timestamp { outer, inner: since }) > 0, since != NEVER);
                    assert!((0..4).all(|inner| emitted.at(Timestamp { outer, inner }) == i64::from(since <= inner)));
                }
            }
        }
    }
}
