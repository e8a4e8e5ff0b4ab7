//! What the workers and their caller tell each other in the middle of a round.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::rules::RelationId;
use crate::syntax::Span;
use crate::value::{Overflow, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Overflow,
    /// The limits on the variable with this name left it too many values.
    TooMany {
        variable: Value,
    },
    /// The relation still changed after this many steps.
    Runaway {
        relation: RelationId,
        steps: u32,
    },
    /// The system refused a thread, or one ended early.
    WorkerLost,
}

/// Why a round has no result.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub cause: Cause,
    pub origin: Option<Span>,
}

#[derive(Default)]
pub struct Signals {
    halted: AtomicBool,
    fault: OnceLock<Fault>,
    /// How many steps a loop that may run away is given.
    pub patience: AtomicU32,
    brake: Mutex<Brake>,
    /// How many rows the operators may make, if there is a limit, and about how many they have made.
    budget: Option<u64>,
    spent: AtomicU64,
}

#[derive(Default)]
struct Brake {
    furthest: u32,
    applied: bool,
    dropped: bool,
}

impl From<Overflow> for Cause {
    fn from(Overflow: Overflow) -> Cause {
        Cause::Overflow
    }
}

impl Signals {
    pub fn new(patience: u32, budget: Option<u64>) -> Signals {
        Signals { patience: patience.into(), budget, ..Signals::default() }
    }

    /// Halts once the budget is spent. Returns whether the round goes on.
    pub fn spend(&self, rows: u64) -> bool {
        if self.budget.is_some_and(|budget| self.spent.fetch_add(rows, Ordering::Relaxed) > budget) {
            self.halt();
        }
        !self.is_halted()
    }

    pub fn halt(&self) {
        self.halted.store(true, Ordering::Release);
    }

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

    /// Ends the loops that may stop, at the furthest step that any of them has begun.
    pub fn brake(&self) {
        self.brake.lock().unwrap_or_else(PoisonError::into_inner).applied = true;
    }

    /// Returns whether the brake has held anything back.
    pub fn release_brake(&self) -> bool {
        std::mem::take(&mut *self.brake.lock().unwrap_or_else(PoisonError::into_inner)).dropped
    }

    /// The last step that a loop may take, when it wants to take `step`.
    ///
    /// A step is taken by all workers or by none. Half a step could keep a row and lose the update that cancels it.
    pub fn admit(&self, step: u32) -> u32 {
        let mut brake = self.brake.lock().unwrap_or_else(PoisonError::into_inner);
        if !brake.applied {
            brake.furthest = brake.furthest.max(step);
        }
        brake.dropped |= step > brake.furthest;
        brake.furthest
    }
}
