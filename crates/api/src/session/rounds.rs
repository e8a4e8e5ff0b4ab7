//! Takes the edits of an update through the propagator, the watches and the search, and reports what has changed.
//!
//! `reported` only ever moves from one consistent state to the next. The rounds in between are held back in
//! `running` and in the watches, so an inconsistency or a failed update leaves it as it was.
//!
//! An exact session leaves the propagator's whole state in `running`, and reports what the [`Backbone`] makes of that.

use std::time::Instant;

use certes_base::{Diagnostic, Error, Statistics, Status, Stop};
use certes_data::state::edit::Edit;
use certes_data::state::input::NetEdits;
use certes_lang::logic::Query;
use certes_propagate::derived::{Delta, Derived};
use certes_propagate::difference::{Difference, StateChanges};
use certes_propagate::round::{Outcome, Round};
use certes_propagate::session::SessionPropagator;
use certes_propagate::watches::{WatchId, WatchRound, Watches};
use certes_solve::exact::{Backbone, Propagated, Refined};
use certes_solve::search::Task;

use super::Session;
use super::watch::Watch;
use crate::changes::Changes;

/// A propagator, with its watches and with what it has derived since the last report.
pub struct Running {
    pub propagator: SessionPropagator,
    pub watches: Watches,
    unreported: Unreported,
    /// How its last round ended.
    pub outcome: Outcome,
}

enum Unreported {
    /// The whole state of a propagator that has not yet had a consistent round.
    State(Derived),
    /// The sum of the rounds since the reported state.
    Delta(Delta),
}

impl Running {
    /// Marks everything as reported, and returns the whole state if none of it had been.
    pub fn take_state(&mut self) -> Option<Derived> {
        match std::mem::replace(&mut self.unreported, Unreported::Delta(Delta::default())) {
            Unreported::State(state) => Some(state),
            Unreported::Delta(_) => None,
        }
    }

    /// Returns whether another round can follow. A propagator that was stopped halfway is at no fixpoint to go on from.
    pub fn is_resumable(&self) -> bool {
        !matches!(self.outcome, Outcome::CutShort | Outcome::Abandoned)
    }

    /// Returns whether its last round gives a state that may be shown to the user.
    fn is_reportable(&self, status: &Status) -> bool {
        !matches!(self.outcome, Outcome::Abandoned) && !matches!(status, Status::Inconsistent(_))
    }
}

/// Adds to one of the sizes.
fn count(statistics: &mut Statistics, name: &'static str, more: u64) {
    match statistics.sizes.iter_mut().find(|size| size.0 == name) {
        Some((_, size)) => *size += more,
        None => statistics.sizes.push((name, more)),
    }
}

impl Session {
    /// Finds the first state.
    pub(super) fn begin(&mut self, task: &Task) -> Result<(), Error> {
        let mut statistics = Statistics::default();
        let mut running = self.start(None, &task.stop, &mut statistics)?;
        let (status, refined) = self.conclude(&running, task, &mut statistics)?;
        if running.is_reportable(&status) {
            self.reported = refined.and_then(Refined::into_state).or_else(|| running.take_state());
        }
        self.finish_round(running, status, statistics);
        Ok(())
    }

    /// Propagates these edits, and returns what changed, or `None` if time ran out. If it gives no changes, only the
    /// propagator is lost.
    pub(super) fn follow(&mut self, edits: &[Edit], task: &Task) -> Result<Option<Changes>, Error> {
        self.backbone.iter_mut().for_each(|backbone| edits.iter().for_each(|edit| backbone.record_edit(edit)));
        let mut statistics = Statistics::default();
        let mut running = self.run(edits, &task.stop, &mut statistics)?;
        let (status, refined) = self.conclude(&running, task, &mut statistics)?;
        // An empty update tries a start again that had run out of time, and keeps whatever it finds.
        if status == Status::Unknown && (!edits.is_empty() || self.state_status != Status::Unknown) {
            self.statistics = statistics;
            return Ok(None);
        }
        let clock = Instant::now();
        let input = self.input.current();
        let mut changes = Changes::new(&input.problem, StateChanges::default());
        if running.is_reportable(&status) {
            let difference = Difference::new(input, &self.edits);
            let changed = match (&mut running.unreported, &refined, &mut self.reported) {
                (_, Some(Refined::Rows(rows)), Some(state)) => Ok(difference.patch(state, rows)),
                (_, Some(Refined::State(new)), old) => difference.between(old.as_ref(), new),
                (Unreported::Delta(delta), None, Some(state)) => difference.advance(state, delta),
                (Unreported::State(new), None, old) => difference.between(old.as_ref(), new),
                (.., None) => unreachable!("changes follow a reported state"),
            };
            changes = Changes::new(&input.problem, changed.map_err(|error| self.input.origin.error(error))?);
            let state = refined.map_or_else(|| running.take_state(), Refined::into_state);
            self.reported = state.or(self.reported.take());
            self.edits = NetEdits::default();
            self.watches.report(&input.problem, &mut changes);
        }
        let mut changes = changes.sorted();
        changes.warnings = self.input.warnings_about(edits);
        statistics.phases.push(("changes", clock.elapsed()));
        self.finish_round(running, status, statistics);
        Ok(Some(changes))
    }

    /// Returns the status after a round. An exact session also gets the state to report, and gives the watches their
    /// exact rows.
    fn conclude(
        &mut self,
        running: &Running,
        task: &Task,
        statistics: &mut Statistics,
    ) -> Result<(Status, Option<Refined>), Error> {
        let input = self.input.current();
        let origin = &*self.input.origin;
        let mut status = running.outcome.status(input, origin);
        let backbone = self.backbone.as_mut().filter(|_| running.is_reportable(&status));
        let (Some(backbone), Unreported::State(state)) = (backbone, &running.unreported) else {
            return Ok((status, None));
        };
        let mut questions = Vec::from_iter(self.watches.iter().map(Watch::question));
        let refined = if status == Status::Ok {
            let propagated = Propagated { input, origin, state: None, questions: &mut questions, statistics };
            let (found, refined) = backbone.follow(propagated, state, task).map_err(|error| origin.error(error))?;
            status = found;
            refined
        } else {
            Refined::State(state.clone())
        };
        let rows = Vec::from_iter(questions.into_iter().map(|question| question.rows));
        self.watches.propose(&rows);
        Ok((status, Some(refined)))
    }

    /// Runs a round on the present propagator, or else on an earlier one whose rules hold again, or else on a new one.
    fn run(&mut self, edits: &[Edit], stop: &Stop, statistics: &mut Statistics) -> Result<Running, Error> {
        if self.input.facts.is_reshaped() {
            self.running = None;
            self.standby.clear();
        }
        self.standby.record(edits);
        let unfit = self.running.take_if(|running| !running.propagator.propagator().fits(edits));
        let earlier = unfit.as_ref().and_then(|_| self.standby.take());
        if let Some(running) = unfit.and_then(|running| self.detached(running)) {
            self.standby.add(running, edits, self.input.current());
        }
        let (running, missed) =
            earlier.map_or((self.running.take(), None), |(running, missed)| (Some(running), Some(missed)));
        let accepts = |running: &Running| self.watches.iter().all(|watch| running.propagator.accepts(&watch.query));
        if let Some(mut running) = running.filter(|running| missed.is_none() || accepts(running)) {
            match running.propagator.update(missed.as_deref().unwrap_or(edits), stop) {
                Ok((round, _)) if missed.is_some() => return self.take_over(running, round, stop, statistics),
                Ok((round, changes)) => {
                    self.absorb(&mut running, round, statistics);
                    for (id, changes) in running.watches.route(&changes) {
                        let round = running.watches.follow(id, &changes, &mut running.propagator, stop);
                        self.absorb_watch(&mut running, id, round, statistics)?;
                    }
                    return Ok(running);
                }
                Err(_) if stop.is_due() => return Ok(Running { outcome: Outcome::Abandoned, ..running }),
                Err(work) => count(statistics, "work", work),
            }
        }
        self.start(None, stop, statistics)
    }

    /// Returns a propagator with its whole state and without its watches, unless some of its rounds are held back.
    fn detached(&self, running: Running) -> Option<Running> {
        let state = match running.unreported {
            Unreported::State(state) => state,
            Unreported::Delta(_) => self.reported.clone().filter(|_| self.is_current)?,
        };
        Some(Running { watches: Watches::default(), unreported: Unreported::State(state), ..running })
    }

    /// Starts a propagator, and attaches the watches to it. It also accepts the query that is `expected`.
    pub(super) fn start(
        &mut self,
        expected: Option<&Query>,
        stop: &Stop,
        statistics: &mut Statistics,
    ) -> Result<Running, Error> {
        let input = self.input.current();
        let queries = Vec::from_iter(self.watches.iter().map(|watch| &watch.query).chain(expected));
        let started = SessionPropagator::start(&input.to_problem(), &queries, self.options.settings(true), stop);
        let (propagator, round) = started.map_err(|error| self.input.origin.error(error))?;
        let unreported = Unreported::State(Derived::new(input, propagator.propagator()));
        let running = Running { propagator, watches: Watches::default(), unreported, outcome: Outcome::Consistent };
        if self.input.facts.is_reshaped() {
            self.standby.clear();
        }
        self.input.facts.mark_started();
        self.take_over(running, round, stop, statistics)
    }

    /// Goes on with another propagator, which has its whole state: adds its latest round, and attaches the watches.
    fn take_over(
        &mut self,
        mut running: Running,
        round: Round,
        stop: &Stop,
        statistics: &mut Statistics,
    ) -> Result<Running, Error> {
        self.backbone.iter_mut().for_each(Backbone::forget_state);
        self.absorb(&mut running, round, statistics);
        for id in self.watches.ids() {
            let round = match running.is_resumable() {
                true => running.watches.add(id, &self.watches[id].query, &mut running.propagator, stop),
                false => Ok(None),
            };
            self.absorb_watch(&mut running, id, round, statistics)?;
        }
        Ok(running)
    }

    /// Adds a round to what is not yet reported.
    fn absorb(&mut self, running: &mut Running, round: Round, statistics: &mut Statistics) {
        self.backbone.iter_mut().for_each(|backbone| backbone.record_round(&round));
        let Round { outcome, rows, values, ranges, phases, sizes, .. } = round;
        match &mut running.unreported {
            Unreported::State(state) => {
                state.apply(&self.input.current().problem.pool, rows, values);
                ranges.iter().for_each(|(symbol, elements)| state.set_range(*symbol, elements));
            }
            Unreported::Delta(delta) => delta.add(rows, values, ranges),
        }
        running.outcome = outcome;
        statistics.phases.extend(phases);
        sizes.into_iter().for_each(|(name, size)| count(statistics, name, size));
    }

    /// Does the same for the round of a watch. If that has had to stop, the propagator's round counts as abandoned.
    fn absorb_watch(
        &mut self,
        running: &mut Running,
        id: WatchId,
        round: Result<Option<WatchRound>, Diagnostic>,
        statistics: &mut Statistics,
    ) -> Result<(), Error> {
        match round.map_err(|error| self.watches[id].error(error))? {
            Some(round) => {
                count(statistics, "work", round.work);
                count(statistics, "watches", 1);
                self.watches.absorb(id, &round);
            }
            None => running.outcome = Outcome::Abandoned,
        }
        Ok(())
    }

    fn finish_round(&mut self, running: Running, status: Status, statistics: Statistics) {
        self.is_current = running.is_reportable(&status);
        self.running = running.is_resumable().then_some(running);
        self.state_status = status.clone();
        self.status = status;
        self.statistics = statistics;
    }
}
