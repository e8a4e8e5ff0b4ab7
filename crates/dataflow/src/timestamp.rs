//! Timestamps inside a loop. Loops nest at most two deep, so two counters are enough.

use serde::{Deserialize, Serialize};

/// The iterations of the outer and the inner loop. Timestamps form a lattice under the product order, which is
/// [`Timestamp::precedes`]. The derived order is a total one that extends it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    pub outer: u32,
    pub inner: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Level {
    Outer,
    Inner,
}

impl Timestamp {
    /// No iteration is later than this. Rows only ever move to later ones, so a very long session could get here.
    pub const LAST: u32 = 1 << 30;

    #[inline]
    pub fn precedes(self, other: Timestamp) -> bool {
        self.outer <= other.outer && self.inner <= other.inner
    }

    /// Returns the least upper bound.
    #[inline]
    pub fn join(self, other: Timestamp) -> Timestamp {
        Timestamp { outer: self.outer.max(other.outer), inner: self.inner.max(other.inner) }
    }

    pub fn at(self, level: Level) -> u32 {
        match level {
            Level::Outer => self.outer,
            Level::Inner => self.inner,
        }
    }

    /// Returns the timestamp with another iteration at one level.
    #[inline]
    pub fn with(self, level: Level, iteration: u32) -> Timestamp {
        match level {
            Level::Outer => Timestamp { outer: iteration, ..self },
            Level::Inner => Timestamp { inner: iteration, ..self },
        }
    }

    pub fn next(self, level: Level) -> Timestamp {
        self.with(level, self.at(level) + 1)
    }

    /// Returns the part that has to be remembered. Without a later round, the outer loop never comes back to an earlier
    /// iteration.
    #[inline]
    pub fn remembered(self, is_once: bool) -> Timestamp {
        if is_once { Timestamp { outer: 0, ..self } } else { self }
    }
}
