//! Frees the elements that a session no longer uses.
//!
//! A pool only grows, so that any thread can read it without a lock, and answers that were given out still read theirs.
//! So this is a copying collection: the session starts again from its net change, with a new pool. That waits until the
//! unused elements are a fixed share of all that the session holds, and so costs a constant for each of them.

use std::sync::Arc;

use hashbrown::HashSet;

use certes_base::Status;
use certes_data::state::input::Input;
use certes_solve::search::Task;

use super::Session;

/// A session may have one unused element for this many rows and elements.
const ROWS_PER_UNUSED: usize = 32;

/// The sizes of the pool that decide when to collect.
#[derive(Default)]
pub struct Collector {
    /// The size after the session's start. The elements up to there count as used.
    start: usize,
    /// The size at which the unused elements are next counted.
    next_count: usize,
}

fn allowance(input: &Input) -> usize {
    input.problem.tuning.least_garbage.max((input.size() + input.problem.pool.size()) / ROWS_PER_UNUSED)
}

impl Collector {
    pub fn new(input: &Input) -> Collector {
        let start = input.problem.pool.size();
        Collector { start, next_count: start + allowance(input) }
    }

    fn is_due(&mut self, input: &Input) -> bool {
        let size = input.problem.pool.size();
        if size < self.next_count {
            return false;
        }
        let allowance = allowance(input);
        self.next_count = size + allowance;
        let types = input.problem.structure.domains.iter().filter_map(|domain| domain.elements());
        let values = input.listed_rows().flatten().copied().chain(types.flat_map(|elements| elements.others()));
        let used =
            values.filter(|value| value.position().is_some_and(|position| (self.start..size).contains(&position)));
        size - self.start - HashSet::<_>::from_iter(used).len() >= allowance.div_ceil(2)
    }
}

impl Session {
    /// Starts again with a new pool if that is due. If it fails or takes too long, only the propagator is lost.
    pub(super) fn collect_garbage(&mut self, task: &Task) {
        if self.state_status != Status::Ok || !self.collector.is_due(self.input.current()) {
            return;
        }
        // The new dataflow reuses the memory of the old one.
        self.running = None;
        if let Some(session) = self.copy(task) {
            *self = Session { statistics: std::mem::take(&mut self.statistics), ..session };
            self.statistics.sizes.push(("collections", 1));
        }
    }

    fn copy(&self, task: &Task) -> Option<Session> {
        let pool = self.input.current().problem.pool.prefix(self.input.loaded.pool_size);
        let mut input = self.input.reloaded(Arc::new(pool));
        input.restore(&self.input.net_change()?).ok()?;
        let mut session =
            Session::new(input, &self.options, task).ok().filter(|session| session.status == Status::Ok)?;
        for watch in self.watches.iter() {
            session.add_watch(&watch.name, &watch.text, task).ok().filter(|answer| *answer.status() == Status::Ok)?;
        }
        for (name, watch) in &self.selections {
            session.watch_select(name, &watch.text).ok().filter(|answer| answer.status == Status::Ok)?;
        }
        Some(session)
    }
}
