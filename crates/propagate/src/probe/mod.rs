//! Probing: a value whose assumption propagates to a conflict is ruled out, until no such value is left.
//!
//! This is singleton consistency (Debruyne and Bessière, 1997), or failed literal detection. An assumption is a row of an
//! input, so each probe is a round of the same dataflow. Propagation is monotone, so the result does not depend on the
//! order, and whatever holds in a consistent state passes its own probe. Many assumptions are therefore made on top of
//! each other, and only those that fail there are tried alone (Lecoutre and Cardon, *A Greedy Approach to Establish
//! Singleton Arc Consistency*, 2005). A pass takes a number of rounds linear in the undecided rows, and each pass but the
//! last decides one.
//!
//! A function into a large range is tried value by value once few are left. Until then each end is moved by bisection,
//! past the values that fail together, a limited number of times.
//!
//! What has been ruled out rests on the present facts, so an update takes all of it back and probes again.

mod state;

use hashbrown::HashSet;

use certes_base::Stop;
use certes_base::value::{Direction, Run, Value};
use certes_compile::{Compiled, Probed};
use certes_dataflow::{Batch, Cause, Engine, Fault, Progress};
use certes_lang::logic::Tuple;
use certes_rules::SortId;

use self::state::{Assumption, Interrupted, State, Trial};

/// The passes in which the ends of wide functions are moved, and the bisections for one end in each.
const NARROWING_PASSES: usize = 8;

pub struct Prober {
    state: State,
    work: u64,
    rounds: u64,
}

/// Something to assume, about the probed predicate at a position.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Candidate {
    /// A row has this truth.
    Row(bool, usize, Tuple),
    /// A function has this value at these arguments.
    Value(Value, usize, Tuple),
}

impl Prober {
    pub fn new(compiled: &Compiled) -> Prober {
        Prober { state: State::new(compiled), work: 0, rounds: 0 }
    }

    pub fn work_before_probing(&self) -> u64 {
        self.work
    }

    /// Returns how many rounds the last probing took.
    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// Does what [`Engine::round`] does, and then probes. If time runs out, the result has what was ruled out by then.
    pub fn round(
        &mut self,
        engine: &mut Engine,
        compiled: &Compiled,
        mut batches: Vec<Batch>,
        most_work: Option<u64>,
        stop: &Stop,
    ) -> Result<Progress, Fault> {
        batches.extend(self.state.forget());
        let progress = engine.round(batches, most_work, stop);
        self.work = engine.work();
        let Ok(Progress::Complete(changes)) = progress else { return progress };
        self.state.absorb(&changes);
        let mut trial = Trial::new(&mut self.state, engine, changes, stop);
        let result = Search { trial: &mut trial, compiled, passed: HashSet::new() }.run();
        self.rounds = trial.rounds;
        match result {
            Ok(()) => Ok(Progress::Complete(trial.into_changes())),
            Err(Interrupted::Failed(fault)) if matches!(fault.cause, Cause::WorkerLost | Cause::PeerLost(_)) => {
                Err(fault)
            }
            Err(_) => Ok(Progress::CutShort(trial.into_changes())),
        }
    }
}

struct Search<'a, 'b> {
    trial: &'a mut Trial<'b>,
    compiled: &'a Compiled,
    /// The candidates that have held in a consistent state during this pass.
    passed: HashSet<Candidate>,
}

impl Search<'_, '_> {
    fn run(&mut self) -> Result<(), Interrupted> {
        for pass in 0.. {
            let learnt = self.trial.learnt();
            if self.trial.is_consistent() {
                self.pass(pass < NARROWING_PASSES)?;
            }
            if self.trial.learnt() == learnt {
                break;
            }
        }
        Ok(())
    }

    fn pass(&mut self, narrows: bool) -> Result<(), Interrupted> {
        self.passed.clear();
        let (mut pending, wide) = self.candidates();
        while self.trial.is_consistent() && !pending.is_empty() {
            let failed = self.branch(&mut pending)?;
            for candidate in failed {
                self.probe(&candidate)?;
            }
            pending.retain(|candidate| !self.passed.contains(candidate) && self.is_undecided(candidate));
        }
        for (at, args) in wide.into_iter().filter(|_| narrows) {
            Direction::BOTH.into_iter().try_for_each(|end| self.narrow(at, &args, end))?;
        }
        Ok(())
    }

    /// Returns all candidates, and the applications that have too many values to be among them.
    fn candidates(&self) -> (Vec<Candidate>, Vec<(usize, Tuple)>) {
        let universe = &self.compiled.program.universe;
        let (mut candidates, mut wide) = (Vec::new(), Vec::new());
        for (at, probed) in self.compiled.probed.iter().enumerate() {
            let &Probed::Values { range, .. } = probed else {
                let rows = self.trial.state.undecided(at);
                candidates
                    .extend(rows.flat_map(|row| [false, true].map(|holds| Candidate::Row(holds, at, row.clone()))));
                continue;
            };
            for args in self.trial.state.applications(at) {
                match self.window(range, at, args) {
                    Some(window) if window.size() > universe.tuning.small_range => wide.push((at, args.clone())),
                    Some(Run { from, to }) if from < to => candidates.extend(
                        (from..=to).filter_map(|n| Some(Candidate::Value(self.value(range, n)?, at, args.clone()))),
                    ),
                    _ => {}
                }
            }
        }
        candidates.sort_unstable();
        wide.sort_unstable();
        (candidates, wide)
    }

    /// Returns the ends of an application, in the steps of its range, if that has steps and they are finite.
    fn window(&self, range: SortId, at: usize, args: &Tuple) -> Option<Run> {
        let universe = &self.compiled.program.universe;
        let steps =
            |end: Value| universe.pool.as_number(end)?.over(universe[range].step()?)?.ok()?.floor().try_into().ok();
        let [least, most] = self.trial.state.ends(at, args)?;
        Some(Run { from: steps(least)?, to: steps(most)? }).filter(|run| run.from <= run.to)
    }

    fn value(&self, range: SortId, steps: i64) -> Option<Value> {
        let universe = &self.compiled.program.universe;
        Some(universe.pool.number(universe[range].step()?.times(steps.into()).ok()?))
    }

    fn is_undecided(&self, candidate: &Candidate) -> bool {
        let pool = &self.compiled.program.universe.pool;
        match candidate {
            Candidate::Row(_, at, row) => self.trial.state.truth(*at, row).is_none(),
            Candidate::Value(value, at, args) => {
                self.trial.state.ends(*at, args).is_some_and(|[least, most]| {
                    least != most && pool.compare(least, *value).is_le() && pool.compare(*value, most).is_le()
                }) && !self.trial.has_learnt(&self.assumptions(candidate, false)[0])
            }
        }
    }

    /// Returns the rows that say that a candidate `holds`, or that it does not.
    fn assumptions(&self, candidate: &Candidate, holds: bool) -> Vec<Assumption> {
        let (Candidate::Row(_, at, row) | Candidate::Value(_, at, row)) = candidate;
        match (candidate, &self.compiled.probed[*at]) {
            (Candidate::Row(truth, ..), Probed::Rows { assumed, .. }) => {
                vec![(assumed[usize::from(*truth == holds)], row.clone())]
            }
            (Candidate::Value(value, ..), Probed::Values { limits, excluded, .. }) => {
                let relations = if holds { &limits[..] } else { std::slice::from_ref(excluded) };
                relations.iter().map(|&relation| (relation, row.iter().copied().chain([*value]).collect())).collect()
            }
            _ => unreachable!("a candidate is made for its predicate"),
        }
    }

    /// Takes note of all that holds under the present assumptions, which must be consistent.
    fn note_passed(&mut self) {
        for (at, row) in self.trial.take_touched() {
            self.passed.extend(match self.trial.state.ends(at, &row) {
                Some([least, most]) => (least == most).then_some(Candidate::Value(least, at, row)),
                None => self.trial.state.truth(at, &row).map(|holds| Candidate::Row(holds, at, row)),
            });
        }
    }

    /// Assumes as many of the candidates together as it can, in batches that double while they are consistent. It takes
    /// out those that it has tried, and returns those that failed.
    fn branch(&mut self, pending: &mut Vec<Candidate>) -> Result<Vec<Candidate>, Interrupted> {
        let (mut assumed, mut failed, mut left) = (Vec::new(), Vec::new(), Vec::new());
        let mut waiting = std::mem::take(pending);
        waiting.reverse();
        let mut size = 1;
        loop {
            let mut batch = Vec::new();
            while batch.len() < size
                && let Some(candidate) = waiting.pop()
            {
                if self.is_undecided(&candidate) { &mut batch } else { &mut left }.push(candidate);
            }
            if batch.is_empty() {
                break;
            }
            let more = Vec::from_iter(batch.iter().flat_map(|candidate| self.assumptions(candidate, true)));
            if self.trial.assume(&more)? {
                self.note_passed();
                assumed.extend(more);
                size *= 2;
                continue;
            }
            self.trial.retract(&more)?;
            size = (batch.len() / 2).max(1);
            if batch.len() == 1 { &mut failed } else { &mut waiting }.extend(batch.into_iter().rev());
        }
        self.trial.retract(&assumed)?;
        *pending = left;
        Ok(failed)
    }

    /// Tries one candidate alone, and rules it out if it fails.
    fn probe(&mut self, candidate: &Candidate) -> Result<(), Interrupted> {
        if self.passed.contains(candidate) || !self.trial.is_consistent() || !self.is_undecided(candidate) {
            return Ok(());
        }
        let assumptions = self.assumptions(candidate, true);
        let passes = self.trial.assume(&assumptions)?;
        if passes {
            self.note_passed();
        }
        self.trial.retract(&assumptions)?;
        if passes { Ok(()) } else { self.trial.learn(self.assumptions(candidate, false)) }
    }

    /// Moves one end of an application past the values that fail together.
    fn narrow(&mut self, at: usize, args: &Tuple, end: Direction) -> Result<(), Interrupted> {
        let Probed::Values { range, limits, .. } = self.compiled.probed[at] else { return Ok(()) };
        let step = if end == Direction::Down { 1 } else { -1 };
        for _ in 0..NARROWING_PASSES {
            let Some(Run { from, to }) = self.window(range, at, args).filter(|_| self.trial.is_consistent()) else {
                break;
            };
            let limit = |search: &Self, side: Direction, steps: i64| {
                let row = search.value(range, steps).map(|value| args.iter().copied().chain([value]).collect());
                Vec::from_iter(row.map(|row| (limits[side as usize], row)))
            };
            let [mut passing, outer] = end.orient([from, to]);
            let (mut failing, mut next) = (None, outer);
            while next != passing && failing != Some(next) {
                let assumptions = limit(self, end.reversed(), next);
                match self.trial.assume(&assumptions)? {
                    true => passing = next,
                    false => failing = Some(next),
                }
                self.trial.retract(&assumptions)?;
                next = failing.map_or(passing, |failing| failing.midpoint(passing));
            }
            let Some(failing) = failing else { break };
            self.trial.learn(limit(self, end, failing + step))?;
        }
        Ok(())
    }
}
