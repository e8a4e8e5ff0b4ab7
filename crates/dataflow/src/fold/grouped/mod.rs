//! Runs the folds that give many rows for a key: running aggregates (`prefix`) and best paths (`paths`).
//!
//! Each keeps a state for each key, which follows changes in any order, and whose output depends only on the present
//! input. That is all that a fold outside a loop needs, or one in a loop that runs once. In a loop with further rounds,
//! a change can come before others that the state has seen. Those are then undone, their outputs are retracted, and
//! each is applied again when its iteration comes. So a round costs at most twice what its later iterations did.

mod paths;
mod prefix;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;

use certes_base::value::{Overflow, Pool, Value};
use certes_rules::Grouped;

use self::paths::Graph;
use self::prefix::Sequence;
use super::{Emit, Reduce, Step};
use crate::agenda::Agenda;
use crate::job::Job;
use crate::row::Row;
use crate::timestamp::{Level, Timestamp};
use crate::trace::Sorted;

/// A row of the input without its key, and whether it comes (1) or goes (-1).
type Input = ([Value; 3], i64);
type Output = ([Value; 2], i64);

/// The state of one key.
enum State {
    Prefix(Sequence),
    Paths(Box<Graph>),
}

struct Group {
    state: State,
    /// What came and went at each timestamp but the first, if a later round can come back to an earlier one.
    log: BTreeMap<Timestamp, Logged>,
}

#[derive(Default)]
struct Logged {
    inputs: HashMap<[Value; 3], i64>,
    outputs: HashMap<[Value; 2], i64>,
}

struct Groups<R> {
    operation: Grouped,
    pool: Arc<Pool>,
    groups: HashMap<R, Group>,
    /// The changes that have been undone until their timestamps come.
    deferred: Agenda<Timestamp, (R, Vec<Input>)>,
    /// Whether more changes can follow the first.
    is_kept: bool,
    is_logged: bool,
}

pub fn start<R: Row>(operation: Grouped, job: &Job, level: Option<Level>) -> Box<dyn Reduce<R>> {
    assert!(level != Some(Level::Inner), "the timestamps of `{operation}` must form a chain");
    Box::new(Groups {
        operation,
        pool: job.plan.universe.pool.clone(),
        groups: HashMap::new(),
        deferred: Agenda::new(),
        is_kept: !job.is_once || level.is_some(),
        is_logged: !job.is_once && level.is_some(),
    })
}

/// Adds changes to a sum of changes, which keeps no zero.
fn add<T: Copy + Eq + std::hash::Hash>(sum: &mut HashMap<T, i64>, changes: &[(T, i64)]) {
    for &(row, copies) in changes {
        let total = sum.entry(row).or_default();
        *total += copies;
        if *total == 0 {
            sum.remove(&row);
        }
    }
}

impl State {
    /// Takes in changes to distinct rows, and returns the work that it has done.
    fn apply(&mut self, pool: &Pool, changes: &mut [Input], out: &mut Vec<Output>) -> Result<u64, Overflow> {
        match self {
            State::Prefix(sequence) => sequence.apply(pool, changes, out),
            State::Paths(graph) => graph.apply(pool, changes, out),
        }
    }
}

impl Group {
    fn new(operation: Grouped) -> Group {
        let state = match operation {
            Grouped::Prefix(prefix) => State::Prefix(Sequence::new(prefix)),
            Grouped::Paths(paths) => State::Paths(Box::new(Graph::new(paths))),
        };
        Group { state, log: BTreeMap::new() }
    }

    fn is_empty(&self) -> bool {
        self.log.is_empty()
            && match &self.state {
                State::Prefix(sequence) => sequence.is_empty(),
                State::Paths(graph) => graph.is_empty(),
            }
    }

    /// Undoes all that came after `time`, and returns that with the work that it took.
    fn rewind(&mut self, pool: &Pool, time: Timestamp) -> Result<(BTreeMap<Timestamp, Logged>, u64), Overflow> {
        let later = self.log.split_off(&time.next(Level::Outer));
        let mut undone = HashMap::new();
        for logged in later.values() {
            add(&mut undone, &Vec::from_iter(logged.inputs.iter().map(|(&row, &copies)| (row, -copies))));
        }
        let mut undone = Vec::from_iter(undone);
        undone.sort_unstable();
        let work = if undone.is_empty() { 0 } else { self.state.apply(pool, &mut undone, &mut Vec::new())? };
        Ok((later, work))
    }

    fn record(&mut self, time: Timestamp, inputs: &[Input], outputs: &[Output]) {
        let logged = self.log.entry(time).or_default();
        add(&mut logged.inputs, inputs);
        add(&mut logged.outputs, outputs);
        if logged.inputs.is_empty() && logged.outputs.is_empty() {
            self.log.remove(&time);
        }
    }
}

impl<R: Row> Groups<R> {
    fn apply(&mut self, key: R, mut inputs: Vec<Input>, time: Timestamp, emit: Emit<R>) -> Result<u64, Overflow> {
        let mut emit = |time, (row, copies): Output| emit(time, ((key.clone(), R::pack(row.into_iter())), copies));
        let mut group = self.groups.remove(&key).unwrap_or_else(|| Group::new(self.operation));
        let (later, mut work) = group.rewind(&self.pool, time)?;
        for (time, Logged { inputs, outputs }) in later {
            work += (inputs.len() + outputs.len()) as u64;
            outputs.into_iter().for_each(|(row, copies)| emit(time, (row, -copies)));
            self.deferred.entry(time).push((key.clone(), Vec::from_iter(inputs)));
        }
        let mut outputs = Vec::new();
        work += group.state.apply(&self.pool, &mut inputs, &mut outputs)? + outputs.len() as u64;
        if self.is_logged && time != Timestamp::default() {
            group.record(time, &inputs, &outputs);
        }
        outputs.into_iter().for_each(|output| emit(time, output));
        if self.is_kept && !group.is_empty() {
            self.groups.insert(key, group);
        }
        Ok(work)
    }
}

impl<R: Row> Reduce<R> for Groups<R> {
    fn absorb(&mut self, changes: &Sorted<R>, Step { time, .. }: Step, emit: Emit<R>) -> Result<u64, Overflow> {
        let width = if matches!(self.operation, Grouped::Paths(_)) { 3 } else { 2 };
        let mut due = BTreeMap::from_iter(self.deferred.remove(time));
        let mut work = 0;
        // The same rows in the same order take the same work.
        let in_order = |inputs: &[Input], more: &[Input]| {
            let mut sum = HashMap::new();
            [inputs, more].into_iter().for_each(|changes| add(&mut sum, changes));
            let mut sum = Vec::from_iter(sum);
            sum.sort_unstable();
            sum
        };
        for (key, rows) in changes.groups() {
            let inputs = changes.values(rows).map(|(value, copies)| {
                let mut row = [Value::ZERO; 3];
                value.unpack(&mut row[..width]);
                (row, copies)
            });
            let inputs = Vec::from_iter(inputs);
            let inputs = due.remove(&*key).map(|earlier| in_order(&earlier, &inputs)).unwrap_or(inputs);
            work += self.apply(key.into_owned(), inputs, time, emit)?;
        }
        for (key, inputs) in due {
            work += self.apply(key, in_order(&inputs, &[]), time, emit)?;
        }
        Ok(work)
    }

    fn next_visit(&self) -> Option<Timestamp> {
        self.deferred.first_key()
    }
}
