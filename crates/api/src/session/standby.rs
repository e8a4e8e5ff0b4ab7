//! Keeps the propagators whose assumptions an update has broken, in case a later update restores them.
//!
//! Rules are compiled for a range of sizes, such as "no row has a blank". Data that goes back and forth across such a
//! threshold would be compiled each time. Widening the range would not do, because a session has to be exactly as
//! precise as a fresh start. So the old propagator waits, and catches up on the net change when it fits again.

use certes_data::state::edit::Edit;
use certes_data::state::input::{Input, NetEdits};

use super::rounds::Running;

/// A type can be empty, have one element or have more, so two wait at most.
const MOST_WAITING: usize = 2;
/// A propagator is dropped once there has been an edit for this many rows of the input. A start then costs little for
/// each of those edits.
const ROWS_PER_EDIT: usize = 16;

#[derive(Default)]
pub struct Standby(Vec<Waiting>);

struct Waiting {
    /// It has its whole state, and no watches.
    running: Running,
    /// The edits since its last round.
    missed: NetEdits,
    /// How many more it waits through.
    edits_left: usize,
}

impl Standby {
    /// Takes a propagator that has had every edit but these.
    pub fn add(&mut self, running: Running, edits: &[Edit], input: &Input) {
        let edits_left = input.problem.tuning.loose_rows + input.size() / ROWS_PER_EDIT;
        let mut waiting = Waiting { running, missed: NetEdits::default(), edits_left };
        if waiting.miss(edits) {
            self.0.push(waiting);
            self.0.drain(..self.0.len().saturating_sub(MOST_WAITING));
        }
    }

    /// Takes note of the edits of an update.
    pub fn record(&mut self, edits: &[Edit]) {
        self.0.retain_mut(|waiting| waiting.miss(edits));
    }

    /// Returns a propagator whose rules hold for the present input, with the edits that it has missed.
    pub fn take(&mut self) -> Option<(Running, Vec<Edit>)> {
        let (position, edits) = self.0.iter().enumerate().find_map(|(position, Waiting { running, missed, .. })| {
            Some((position, missed.to_edits())).filter(|(_, edits)| running.propagator.propagator().fits(edits))
        })?;
        Some((self.0.remove(position).running, edits))
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

impl Waiting {
    /// Returns whether it goes on waiting.
    fn miss(&mut self, edits: &[Edit]) -> bool {
        let Some(left) = self.edits_left.checked_sub(edits.len()) else { return false };
        self.edits_left = left;
        edits.iter().for_each(|edit| self.missed.record(edit.source, &edit.row, edit.added));
        true
    }
}
