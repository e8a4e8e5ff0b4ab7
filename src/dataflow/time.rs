//! One timestamp for the whole dataflow.
//!
//! Loops nest at most two deep, so three counters do for every operator. All operators then live in one scope and
//! share arrangements without wrappers. Entering a loop costs nothing, and leaving one resets its counter.

use differential_dataflow::lattice::Lattice;
use serde::{Deserialize, Serialize};
use timely::PartialOrder;
use timely::progress::timestamp::Refines;
use timely::progress::{PathSummary, Timestamp};

/// How far the two loops have come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Step {
    pub outer: u32,
    pub inner: u32,
}

/// The dataflow works on one round at a time: it is idle when the next begins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time {
    pub round: u32,
    pub step: Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Level {
    Outer,
    Inner,
}

/// What a path through the dataflow does to a time: it leaves some loops, and then takes some steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Path {
    /// The outermost loop that is left.
    leaves: Option<Level>,
    advance: Step,
}

impl Step {
    #[inline]
    pub fn precedes(self, other: Step) -> bool {
        self.outer <= other.outer && self.inner <= other.inner
    }

    #[inline]
    pub fn join(self, other: Step) -> Step {
        Step { outer: self.outer.max(other.outer), inner: self.inner.max(other.inner) }
    }

    pub fn at(self, level: Level) -> u32 {
        match level {
            Level::Outer => self.outer,
            Level::Inner => self.inner,
        }
    }
}

impl Path {
    pub fn leave(level: Level) -> Path {
        Path { leaves: Some(level), advance: Step::default() }
    }

    pub fn step(level: Level) -> Path {
        let advance = Step { outer: u32::from(level == Level::Outer), inner: u32::from(level == Level::Inner) };
        Path { leaves: None, advance }
    }

    #[inline]
    fn apply(self, step: Step) -> Option<Step> {
        let kept = match self.leaves {
            None => step,
            Some(Level::Inner) => Step { inner: 0, ..step },
            Some(Level::Outer) => Step::default(),
        };
        Some(Step {
            outer: kept.outer.checked_add(self.advance.outer)?,
            inner: kept.inner.checked_add(self.advance.inner)?,
        })
    }
}

impl PathSummary<Time> for Path {
    #[inline]
    fn results_in(&self, time: &Time) -> Option<Time> {
        Some(Time { round: time.round, step: self.apply(time.step)? })
    }

    fn followed_by(&self, next: &Path) -> Option<Path> {
        Some(Path { leaves: self.leaves.into_iter().chain(next.leaves).min(), advance: next.apply(self.advance)? })
    }
}

impl PartialOrder for Path {
    fn less_equal(&self, other: &Path) -> bool {
        self.leaves == other.leaves && self.advance.precedes(other.advance)
    }
}

impl PartialOrder for Time {
    #[inline]
    fn less_equal(&self, other: &Time) -> bool {
        self.round <= other.round && self.step.precedes(other.step)
    }
}

impl Timestamp for Time {
    type Summary = Path;

    fn minimum() -> Time {
        Time::default()
    }
}

impl Refines<()> for Time {
    fn to_inner((): ()) -> Time {
        Time::default()
    }

    fn to_outer(self) {}

    fn summarize(_: Path) {}
}

impl Lattice for Time {
    #[inline]
    fn join(&self, other: &Time) -> Time {
        Time { round: self.round.max(other.round), step: self.step.join(other.step) }
    }

    #[inline]
    fn meet(&self, other: &Time) -> Time {
        let step = Step { outer: self.step.outer.min(other.step.outer), inner: self.step.inner.min(other.step.inner) };
        Time { round: self.round.min(other.round), step }
    }
}
