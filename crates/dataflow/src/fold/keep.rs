//! The folds of the relations that a loop carries. A row stays from the iteration at which it is kept.
//!
//! # Stable iterations
//!
//! Differential's `iterate` keeps each row from the first iteration that derives it. So a shortcut moves every row
//! behind it, though no row changes. But the fixpoint does not depend on when a rule fires (it is a chaotic iteration:
//! Cousot and Cousot, *Automatic Synthesis of Optimal Invariant Assertions*, 1977). Call the derivations of a row at an
//! iteration its *support* there. These two invariants are enough:
//!
//! - **Founded.** A row has support at the iteration from which it is kept. That support reads only earlier iterations,
//!   so by induction every kept row is in the least fixpoint.
//! - **Closed.** A row that has support once all iterations are over is kept. So the kept rows are a fixpoint.
//!
//! A row therefore stays where it is for as long as it is founded, whatever other support it gains. It moves only to a
//! later iteration, and only when it loses all support up to its own. An insertion then costs the rows that it adds. A
//! retraction costs the rows that it removes, and those whose every early derivation used it.
//!
//! # What is stored
//!
//! A row has two counts in place of a history: its support at its own iteration, and its support in the end. Once the
//! first is zero the row is retracted, and looked at again at the last iteration at which its support has ever changed.
//! By then the derivations that depended on the row itself are gone too, and the second count is its support. This is
//! the delete-and-rederive algorithm with counters (Hu, Motik and Horrocks, *Optimised Maintenance of Datalog
//! Materialisations*, 2018), with iterations that keep it from deleting rows that are still founded.
//!
//! In one round a row is retracted at most once and kept at most once. A row whose counts are both zero is forgotten.
//! Support that came and went is then missing from its counts, which can only make the row wait for a later iteration.

use std::borrow::Cow;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use certes_base::value::{Overflow, Value};

use super::history::replace;
use super::{Emit, Reduce, Step};
use crate::agenda::Agenda;
use crate::plan::Arrivals;
use crate::row::{Row, RowMap};
use crate::timestamp::{Level, Timestamp};
use crate::trace::Sorted;

/// Keeps the rows of one relation, or of two opposite ones, under retractions. `SIDES` is the number of relations.
///
/// It serves an outer loop over many rounds. It also serves an inner loop in a single round, where each outer iteration
/// takes the place of a round.
pub struct Keep<R, const SIDES: usize> {
    level: Level,
    /// The [`Support`] of each row, packed into a word.
    rows: RowMap<R, u64>,
    /// The rows whose support does not fit in a word. In `rows` they are marked as [`LARGE`].
    large: HashMap<R, Support<SIDES>>,
    visits: Agenda<Timestamp, R>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Support<const SIDES: usize> {
    /// Twice the iteration from which the row is kept, plus the side that keeps it, or else [`NOT_KEPT`].
    kept: u32,
    /// No change to the support comes after this iteration.
    latest: u32,
    /// The support of the side that keeps the row, at the iteration from which it does.
    early: i64,
    /// The support of each side from `latest` on.
    totals: [i64; SIDES],
}

const NOT_KEPT: u32 = u32::MAX;
const LARGE: u64 = u64::MAX;

/// Returns the change to the support of each side.
#[inline]
pub fn by_side<'a, R: Row, const SIDES: usize>(values: impl Iterator<Item = (Cow<'a, R>, i64)>) -> [i64; SIDES] {
    let mut change = [0; SIDES];
    for (value, copies) in values {
        change[usize::from(SIDES > 1 && value.get(0) == Arrivals::Second.value())] += copies;
    }
    change
}

impl<const SIDES: usize> Support<SIDES> {
    const NONE: Self = Support { kept: NOT_KEPT, latest: 0, early: 0, totals: [0; SIDES] };
    /// The bits in a word for `kept`, for how much later `latest` is, for `early`, and for each of the `totals`.
    const BITS: [u32; 4] = [24, 14, 6, 20 / SIDES as u32];

    /// Returns the same in one word, if it fits. That word is never [`LARGE`].
    #[inline]
    fn packed(self) -> Option<u64> {
        let [kept, lag, early, total] = Self::BITS;
        let since = self.kept().map_or(0, |(since, _)| since);
        let fields = [
            (i64::from(self.kept.wrapping_add(1)), kept),
            (i64::from(self.latest) - i64::from(since) + (1 << (lag - 1)), lag),
            (self.early, early),
        ];
        let mut fields = fields.into_iter().chain(self.totals.map(|count| (count, total)));
        let word = fields.try_fold(0, |word, (field, bits)| (field >> bits == 0).then(|| word << bits | field as u64));
        word.filter(|&word| word != LARGE)
    }

    #[inline]
    fn unpacked(mut word: u64) -> Self {
        let mut take = |bits: u32| {
            let field = word & ((1 << bits) - 1);
            word >>= bits;
            field as i64
        };
        let [kept, lag, early, total] = Self::BITS;
        let mut support = Self::NONE;
        support.totals.iter_mut().rev().for_each(|count| *count = take(total));
        support.early = take(early);
        let lag = take(lag) - (1 << (lag - 1));
        support.kept = (take(kept) as u32).wrapping_sub(1);
        support.latest = (i64::from(support.kept().map_or(0, |(since, _)| since)) + lag) as u32;
        support
    }

    /// Returns the iteration from which the row is kept, and the side that keeps it.
    #[inline]
    fn kept(&self) -> Option<(u32, usize)> {
        (self.kept != NOT_KEPT).then_some((self.kept / 2, self.kept as usize % SIDES))
    }

    /// Returns the fold's output. No rule reads a clash, so the iteration at which one shows does not matter.
    #[inline]
    fn output(&self) -> Option<Value> {
        let (_, side) = self.kept()?;
        let winner = [Arrivals::First, Arrivals::Second][side];
        Arrivals::after(Some(winner), [0, SIDES - 1].map(|side| SIDES > 1 && self.totals[side] > 0))
            .map(Arrivals::value)
    }

    /// Takes the change at the iteration `now`, and restores the invariants up to there. Returns the iteration at which
    /// the row has to be looked at again, if any. A new row waits for the `horizon`.
    #[inline]
    fn advance(&mut self, change: [i64; SIDES], now: u32, horizon: u32) -> Option<u32> {
        if change != [0; SIDES] {
            self.latest = self.latest.max(now);
            self.totals = std::array::from_fn(|side| self.totals[side] + change[side]);
        }
        if let Some((since, side)) = self.kept() {
            self.early += if now <= since { change[side] } else { 0 };
            if self.early > 0 {
                return None;
            } else if now < since {
                return Some(since);
            }
            self.kept = NOT_KEPT;
        }
        let supported = self.totals.iter().position(|&total| total > 0);
        let due = self.latest.max(supported.map_or(0, |_| horizon));
        if now < due {
            return Some(due);
        }
        let side = supported?;
        (self.kept, self.early) = (2 * now + side as u32, self.totals[side]);
        None
    }
}

impl<R: Row, const SIDES: usize> Keep<R, SIDES> {
    pub fn new(level: Level) -> Keep<R, SIDES> {
        Keep { level, rows: RowMap::default(), large: HashMap::new(), visits: Agenda::new() }
    }

    #[inline]
    fn visit(&mut self, key: &R, change: [i64; SIDES], Step { time, horizon }: Step, emit: Emit<R>) {
        let (mut support, mut entry) = match self.rows.entry(key.clone()) {
            Entry::Occupied(entry) if *entry.get() == LARGE => {
                (self.large.remove(key).expect("a row that is marked as large is among the large ones"), entry)
            }
            Entry::Occupied(entry) => (Support::unpacked(*entry.get()), entry),
            Entry::Vacant(entry) => (Support::NONE, entry.insert_entry(LARGE)),
        };
        let old = support.output();
        let horizon = if self.level == Level::Outer { horizon } else { 0 };
        let next = support.advance(change, time.at(self.level), horizon);
        replace(time, old, support.output(), &mut |time, value, copies| {
            emit(time, ((key.clone(), R::pack(Some(value).filter(|_| SIDES > 1).into_iter())), copies));
        });
        match next {
            Some(iteration) => self.visits.entry(time.with(self.level, iteration)).push(key.clone()),
            None if support.kept().is_none() && support.totals == [0; SIDES] => {
                entry.remove();
                return;
            }
            None => {}
        }
        *entry.get_mut() = support.packed().unwrap_or_else(|| {
            self.large.insert(key.clone(), support);
            LARGE
        });
    }
}

impl<R: Row, const SIDES: usize> Reduce<R> for Keep<R, SIDES> {
    fn absorb(&mut self, changes: &Sorted<R>, step: Step, emit: Emit<R>) -> Result<u64, Overflow> {
        for (key, rows) in changes.groups() {
            self.visit(&key, by_side(changes.values(rows)), step, emit);
        }
        let due = self.visits.remove(step.time);
        due.iter().for_each(|key| self.visit(key, [0; SIDES], step, emit));
        Ok(due.len() as u64)
    }

    fn next_visit(&self) -> Option<Timestamp> {
        self.visits.first_key()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs one round on changes to the support of a single row, and returns what is emitted at each iteration.
    fn round(fold: &mut Keep<u64, 1>, horizon: u32, changes: &[(u32, i64)]) -> Vec<(u32, i64)> {
        let mut emitted = Vec::new();
        for outer in 0..20 {
            let due = changes.iter().filter(|change| change.0 == outer).map(|change| ((7, 0), change.1));
            let step = Step { time: Timestamp { outer, inner: 0 }, horizon };
            let emit = &mut |time: Timestamp, (_, copies)| emitted.push((time.outer, copies));
            fold.absorb(&Sorted::of_updates(due.collect()), step, emit).unwrap();
        }
        assert!(fold.next_visit().is_none());
        emitted
    }

    #[test]
    fn a_row_moves_only_when_it_loses_all_support_up_to_its_iteration() {
        let fold = &mut Keep::new(Level::Outer);
        assert_eq!(round(fold, 0, &[(5, 1), (9, 1)]), [(5, 1)]);
        assert_eq!(round(fold, 0, &[(0, 1)]), []);
        assert_eq!(round(fold, 0, &[(0, -1), (3, 1), (5, -1)]), []);
        assert_eq!(round(fold, 0, &[(3, -1)]), [(5, -1), (9, 1)]);
        assert_eq!(round(fold, 0, &[(9, -1)]), [(9, -1)]);
        assert!(fold.rows.is_empty());
    }

    #[test]
    fn a_row_does_not_support_itself() {
        let fold = &mut Keep::new(Level::Outer);
        assert_eq!(round(fold, 0, &[(0, 1), (2, 1)]), [(0, 1)]);
        assert_eq!(round(fold, 0, &[(0, -1), (2, -1)]), [(0, -1)]);
    }

    #[test]
    fn a_new_row_waits_for_the_horizon() {
        assert_eq!(round(&mut Keep::new(Level::Outer), 12, &[(1, 1)]), [(12, 1)]);
    }

    #[test]
    fn a_support_is_the_same_after_packing_or_is_not_packed() {
        let iterations = [0, 1, 8191, 8192, 8193, (1 << 23) - 1, 1 << 23];
        let counts = [-1, 0, 63, 64, 1023, 1024];
        let mut packed = 0;
        for (since, latest, early, total) in itertools::iproduct!(iterations, iterations, counts, counts) {
            for kept in [NOT_KEPT, 2 * since, 2 * since + 1] {
                let support = Support::<2> { kept, latest, early, totals: [total, 7] };
                assert!(support.packed().is_none_or(|word| Support::unpacked(word) == support));
                packed += usize::from(support.packed().is_some());
            }
        }
        assert!(packed > 100);
    }

    #[test]
    fn counts_beyond_32_bits_are_exact() {
        let fold = &mut Keep::new(Level::Outer);
        assert_eq!(round(fold, 0, &[(1, 1 << 32)]), [(1, 1)]);
        assert_eq!(round(fold, 0, &[(1, 1 - (1 << 32))]), []);
        assert!(fold.large.is_empty());
        assert_eq!(round(fold, 0, &[(1, -1)]), [(1, -1)]);
    }
}
