//! Runs a fold over the changes to its input.
//!
//! It stands in for differential's `reduce`, which arranges both its input and its output and reads a key's whole group
//! on each change. This one keeps a tally for each key, so a change to a large sum costs what one to a small sum does.
//! Each fold's `laws` say what the tally is, and inside a loop a key has a `history` of tallies. The relations that a
//! loop carries need less than that: see `keep`, `nested` for an inner loop, and `once` for a single round.
//! A fold with many rows for a key is in `grouped`.

mod combiner;
mod grouped;
mod history;
mod keep;
mod laws;
mod nested;
mod once;

use std::ops::Range;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use certes_base::value::{Overflow, Value};
use certes_rules::Reducer;

pub use self::combiner::Combiner;
use self::history::{FoldLaws, History, replace};
use self::keep::Keep;
use self::laws::{Count, Distinct, FirstWins, Sum, Weights};
use self::nested::NestedKeep;
use self::once::{FirstWinsOnce, KeepOnce};
use crate::agenda::Agenda;
use crate::job::Job;
use crate::plan::Fold;
use crate::row::{Row, Update};
use crate::timestamp::{Level, Timestamp};
use crate::trace::Sorted;

/// Reading this many entries of a history takes about as long as making a row.
const ENTRIES_PER_ROW: u64 = 4;

pub type Emit<'a, R> = &'a mut dyn FnMut(Timestamp, Update<R>);

/// Where a loop is when it runs a fold.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub time: Timestamp,
    /// The outer iteration before which no new row is to be kept.
    pub horizon: u32,
}

/// A running fold, with what it keeps for each key.
pub trait Reduce<R>: Send + Sync {
    /// Takes in all the changes at one timestamp, and tells how the output changes at that timestamp and after it.
    /// Returns the work that it has done beyond those changes, in rows.
    fn absorb(&mut self, changes: &Sorted<R>, step: Step, emit: Emit<R>) -> Result<u64, Overflow>;

    /// Returns the next timestamp at which it has to run even if no change comes.
    fn next_visit(&self) -> Option<Timestamp> {
        None
    }
}

/// What is kept for each key.
enum Memory<R, T> {
    /// Nothing is kept, since all the changes to a key come at once.
    Nothing,
    /// The changes come in order, so their sum is enough.
    Tallies(HashMap<R, T>),
    Histories(Histories<R, T>),
}

struct Histories<R, T> {
    histories: HashMap<R, History<T>>,
    /// The changes that have been taken out of their histories until their timestamps come.
    deferred: Agenda<Timestamp, (R, T)>,
    is_once: bool,
    short_history: usize,
}

struct Reduction<R, F: FoldLaws> {
    fold: F,
    /// Whether the incoming rows have a value, and whether the outgoing ones do.
    valued: [bool; 2],
    memory: Memory<R, F::Tally>,
}

/// Starts a fold. `level` is that of the innermost loop in which its input varies.
pub fn reducer<R: Row>(fold: Fold, job: &Job, level: Option<Level>) -> Box<dyn Reduce<R>> {
    fn boxed<R: Row, F: FoldLaws>(fold: F, valued: [bool; 2], job: &Job, level: Option<Level>) -> Box<dyn Reduce<R>> {
        let memory = match (job.is_once, level) {
            (true, None) => Memory::Nothing,
            (true, Some(Level::Outer)) | (false, None) => Memory::Tallies(HashMap::new()),
            (is_once, Some(_)) => Memory::Histories(Histories {
                histories: HashMap::new(),
                deferred: Agenda::new(),
                is_once,
                short_history: job.tuning().short_history,
            }),
        };
        Box::new(Reduction { fold, valued, memory })
    }
    let pool = job.plan.universe.pool.clone();
    match (fold, level) {
        (Fold::Distinct, _) | (Fold::Keep, None) => boxed(Distinct, [false, false], job, level),
        (Fold::Keep, Some(Level::Outer)) if job.is_once => Box::new(KeepOnce::default()),
        (Fold::Keep, Some(Level::Inner)) if !job.is_once => Box::new(NestedKeep::default()),
        (Fold::Keep, Some(level)) => Box::new(Keep::<R, 1>::new(level)),
        (Fold::FirstWins, None) => boxed(FirstWins, [true, true], job, level),
        (Fold::FirstWins, Some(_)) if job.is_once => Box::new(FirstWinsOnce::default()),
        (Fold::FirstWins, Some(level)) => Box::new(Keep::<R, 2>::new(level)),
        (Fold::Grouped(operation), _) => grouped::start(operation, job, level),
        (Fold::Reduce(Reducer::Count), _) => boxed(Count(pool), [false, true], job, level),
        (Fold::Reduce(Reducer::Sum), _) => boxed(Sum(pool), [true, true], job, level),
        (Fold::Reduce(reducer @ (Reducer::Extreme(direction) | Reducer::Product(direction))), _) => {
            let multiplies = reducer == Reducer::Product(direction);
            boxed(Weights { pool, direction, multiplies }, [true, true], job, level)
        }
    }
}

impl<R: Row, F: FoldLaws> Reduction<R, F> {
    #[inline]
    fn tally(&self, changes: &Sorted<R>, rows: Range<usize>) -> Result<F::Tally, Overflow> {
        let mut tally = F::Tally::default();
        for (value, copies) in changes.values(rows) {
            self.fold.count(&mut tally, if self.valued[0] { value.get(0) } else { Value::ZERO }, copies)?;
        }
        Ok(tally)
    }

    /// Takes in the change to one key, and returns how many entries of its history that has read.
    fn apply(&mut self, key: &R, change: &F::Tally, time: Timestamp, emit: Emit<R>) -> Result<usize, Overflow> {
        let Reduction { fold, valued, memory } = self;
        let emit = &mut |at: Timestamp, value, copies| {
            emit(at.join(time), ((key.clone(), R::pack(Some(value).filter(|_| valued[1]).into_iter())), copies));
        };
        match memory {
            _ if fold.is_empty(change) => {}
            Memory::Nothing => replace(time, None, fold.read(change)?, emit),
            Memory::Tallies(tallies) => {
                let tally = tallies.entry(key.clone()).or_default();
                let old = fold.read(tally)?;
                fold.merge(tally, change, 1)?;
                replace(time, old, fold.read(tally)?, emit);
                if fold.is_empty(tally) {
                    tallies.remove(key);
                }
            }
            Memory::Histories(Histories { histories, deferred, is_once, short_history }) => {
                let remembered = time.remembered(*is_once);
                let mut entry = match histories.entry(key.clone()) {
                    Entry::Occupied(entry) => entry,
                    Entry::Vacant(entry) => entry.insert_entry(History::new(remembered)),
                };
                let defer = |later: Timestamp, tally| deferred.entry(later.join(time)).push((key.clone(), tally));
                entry.get_mut().rewind(fold, remembered, *short_history, emit, defer)?;
                let read = entry.get_mut().apply(fold, remembered, change, emit)?;
                if entry.get().is_empty(fold) {
                    entry.remove();
                }
                return Ok(read);
            }
        }
        Ok(0)
    }
}

impl<R: Row, F: FoldLaws> Reduce<R> for Reduction<R, F> {
    fn absorb(&mut self, changes: &Sorted<R>, Step { time, .. }: Step, emit: Emit<R>) -> Result<u64, Overflow> {
        let due = match &mut self.memory {
            Memory::Histories(histories) => histories.deferred.remove(time),
            _ => Vec::new(),
        };
        let mut read = 0;
        for (key, change) in &due {
            read += self.apply(key, change, time, emit)?;
        }
        for (key, rows) in changes.groups() {
            read += self.apply(&key, &self.tally(changes, rows)?, time, emit)?;
        }
        Ok(due.len() as u64 + read as u64 / ENTRIES_PER_ROW)
    }

    fn next_visit(&self) -> Option<Timestamp> {
        if let Memory::Histories(histories) = &self.memory { histories.deferred.first_key() } else { None }
    }
}
