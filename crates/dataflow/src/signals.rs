//! What the workers and their caller tell each other in the middle of a round.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{OnceLock, PoisonError, RwLock};

use serde::{Deserialize, Serialize};

use certes_base::value::{Overflow, Value};
use certes_base::{Span, Stop};
use certes_rules::RelationId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    Overflow,
    /// The limits on the variable with this name left it too many values.
    TooMany {
        variable: Value,
    },
    /// The relation still changed after this many iterations.
    Diverged {
        relation: RelationId,
        steps: u32,
    },
    /// The system refused a thread, or one ended early.
    WorkerLost,
    /// This process of the cluster has ended, or cannot be reached.
    PeerLost(usize),
}

/// Why a round has no result.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Fault {
    pub cause: Cause,
    pub origin: Option<Span>,
}

#[derive(Default)]
pub struct Signals {
    halted: AtomicBool,
    fault: OnceLock<Fault>,
    /// How many iterations a loop that may diverge is given.
    pub max_iterations: AtomicU32,
    /// Whether a soft stop is requested: the loops that may stop then feed nothing more back.
    soft_stop: AtomicBool,
    /// Whether a soft stop has kept rows from being fed back.
    held_back: AtomicBool,
    /// How many rows the operators may make, if there is a limit, and about how many they have made.
    budget: Option<u64>,
    spent: AtomicU64,
    /// The work of this round.
    work: Work,
    /// When to halt, for work on the caller's own thread, which cannot watch the clock meanwhile.
    stop: RwLock<Stop>,
}

/// Work is counted in rows that the operators make. Whatever else they do counts as the rows that take as long.
#[derive(Default)]
struct Work {
    done: AtomicU64,
    limit: AtomicU64,
}

/// The clock is read once for this much work.
const WORK_PER_CLOCK_CHECK: u64 = 1 << 12;

impl From<Overflow> for Cause {
    fn from(Overflow: Overflow) -> Cause {
        Cause::Overflow
    }
}

impl Signals {
    pub fn new(max_iterations: u32, budget: Option<u64>) -> Signals {
        let work = Work { done: 0.into(), limit: u64::MAX.into() };
        Signals { max_iterations: max_iterations.into(), budget, work, ..Signals::default() }
    }

    /// Counts the work from zero again, and has the round halted beyond a `limit` or once `stop` is due.
    pub fn begin_round(&self, limit: Option<u64>, stop: Stop) {
        self.work.done.store(0, Ordering::Relaxed);
        self.work.limit.store(limit.unwrap_or(u64::MAX), Ordering::Relaxed);
        *self.stop.write().unwrap_or_else(PoisonError::into_inner) = stop;
    }

    /// Returns the work of this round so far.
    pub fn work(&self) -> u64 {
        self.work.done.load(Ordering::Relaxed)
    }

    /// Counts `rows` that were made, and `other` work. Halts once the budget or the round's limit is spent, and returns
    /// whether the round goes on.
    #[inline]
    pub fn spend(&self, rows: u64, other: u64) -> bool {
        if self.budget.is_some_and(|budget| self.spent.fetch_add(rows, Ordering::Relaxed) + rows > budget) {
            self.halt();
        }
        if rows + other > 0 {
            let before = self.work.done.fetch_add(rows + other, Ordering::Relaxed);
            let after = before + rows + other;
            let is_late = || self.stop.read().unwrap_or_else(PoisonError::into_inner).is_due();
            if after > self.work.limit.load(Ordering::Relaxed)
                || (before / WORK_PER_CLOCK_CHECK < after / WORK_PER_CLOCK_CHECK && is_late())
            {
                self.halt();
            }
        }
        !self.is_halted()
    }

    pub fn halt(&self) {
        self.halted.store(true, Ordering::Release);
    }

    #[inline]
    pub fn is_halted(&self) -> bool {
        self.halted.load(Ordering::Acquire)
    }

    pub fn fail(&self, cause: Cause, origin: Option<Span>) {
        self.fault.get_or_init(|| Fault { cause, origin });
        self.halt();
    }

    pub fn fault(&self) -> Option<Fault> {
        self.fault.get().copied()
    }

    /// Ends the loops that may stop, at their next iteration.
    pub fn request_soft_stop(&self) {
        self.soft_stop.store(true, Ordering::Relaxed);
    }

    pub fn is_stopping(&self) -> bool {
        self.soft_stop.load(Ordering::Relaxed)
    }

    /// Records that a soft stop has kept rows from being fed back.
    pub fn hold_back(&self) {
        self.held_back.store(true, Ordering::Release);
    }

    /// Withdraws the request for a soft stop, and returns whether it has held anything back.
    pub fn end_soft_stop(&self) -> bool {
        self.soft_stop.store(false, Ordering::Relaxed);
        self.held_back.swap(false, Ordering::Acquire)
    }
}
