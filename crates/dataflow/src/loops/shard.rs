//! Some of a worker's keys of a loop: their state, and the work on it.
//!
//! Joins are semi-naive. A change to one side meets the other side as it is at that moment, so each pair of changes
//! meets once, at the least upper bound of their timestamps.

use std::sync::Arc;

use certes_base::Span;

use super::graph::LoopGraph;
use super::index::Index;
use super::layer::{Delivery, Layer};
use super::router::Router;
use crate::fold::{Reduce, Step, reducer};
use crate::job::Job;
use crate::plan::Node;
use crate::row::{Row, Update};
use crate::runner::Runner;
use crate::selection::{Selection, SharedTables};
use crate::signals::Signals;
use crate::timestamp::Timestamp;
use crate::trace::Sorted;

enum State<R> {
    Nothing,
    Fold {
        fold: Box<dyn Reduce<R>>,
        origin: Option<Span>,
        /// The timestamp at which it has last asked to be run.
        wakeup: Option<Timestamp>,
    },
    Varying(Box<Index<R>>),
    /// The batches of a trace, while a round runs.
    Invariant(Vec<Arc<Sorted<R>>>),
    Lookup(Box<Selection>),
}

/// What the driver tells each shard that has work in a layer.
#[derive(Clone, Copy)]
pub struct Turn<'a> {
    pub layer: Layer,
    /// How many iterations each level of the loop has run.
    pub iterations: [u32; 2],
    /// The outer iteration before which no new row is to be kept.
    pub horizon: u32,
    pub tables: Option<&'a dyn SharedTables>,
}

pub struct Shard<R> {
    graph: Arc<LoopGraph>,
    states: Vec<State<R>>,
    /// The kernel of each operator that is a join.
    joins: Vec<Option<Runner>>,
    pub router: Router<R>,
    /// The deliveries of the layer that comes next.
    pub due: Vec<Delivery<R>>,
    signals: Arc<Signals>,
    is_once: bool,
}

impl<R: Row> Shard<R> {
    pub fn new(graph: Arc<LoopGraph>, job: &Job) -> Shard<R> {
        let operators = &graph.operators;
        let mut states = Vec::new();
        let mut joins = Vec::new();
        for operator in operators {
            let node = &job.plan.nodes[operator.node.0];
            // Only a change to the other side of a join would read it.
            let is_read =
                |&(join, side): &(usize, usize)| !job.is_once || operators[operators[join].inputs[1 - side]].is_varying;
            states.push(match node {
                Node::Arrange(_) if !operator.is_varying => State::Invariant(Vec::new()),
                Node::Arrange(_) if operator.readers.iter().any(is_read) => {
                    State::Varying(Box::new(Index::new(job.tuning())))
                }
                Node::Lookup(input) => State::Lookup(Box::new(Selection::new(job, *input, true))),
                Node::Fold(_, fold) if operator.is_varying => State::Fold {
                    fold: reducer(*fold, job, operator.level),
                    origin: job.plan.origins[operator.node.0],
                    wakeup: None,
                },
                _ => State::Nothing,
            });
            joins.push(match node {
                Node::Join(_, kernel) if operator.is_varying => Some(Runner::new(job, operator.node, kernel)),
                _ => None,
            });
        }
        let router = Router::new(graph.clone(), job);
        Shard { graph, states, joins, router, due: Vec::new(), signals: job.signals.clone(), is_once: job.is_once }
    }

    /// Takes a change to a loop-invariant stream.
    pub fn enter(&mut self, operator: usize, updates: &[Update<R>]) {
        self.router.send(operator, Timestamp::default(), updates);
    }

    /// Takes a change to a loop-invariant arrangement, before the round runs.
    pub fn change_invariant(&mut self, operator: usize, changes: &Sorted<R>) {
        (0..2).for_each(|side| self.join(operator, side, changes, Timestamp::default(), None));
    }

    /// Takes all of a loop-invariant arrangement, with its changes.
    pub fn read_invariant(&mut self, operator: usize, batches: Vec<Arc<Sorted<R>>>) {
        self.states[operator] = State::Invariant(batches);
    }

    /// Returns the keys that an arrangement holds, if it is stored here.
    pub fn keys(&self, operator: usize) -> Option<impl ExactSizeIterator<Item = &R>> {
        if let State::Varying(index) = &self.states[operator] { Some(index.keys()) } else { None }
    }

    /// Runs the operators that are due.
    pub fn work(&mut self, Turn { layer, iterations, horizon, tables }: Turn<'_>) {
        let time = layer.time();
        self.router.iterations = iterations;
        self.due.sort_unstable_by_key(|delivery| delivery.operator);
        while let Some(Delivery { operator, shard, buffer, .. }) = self.due.pop() {
            let others = self.due.partition_point(|more| more.operator < operator);
            let changes = buffer.with(&mut self.due[others..].iter_mut().map(|more| &mut more.buffer)).sort();
            self.due.truncate(others);
            if let State::Fold { fold, origin, wakeup } = &mut self.states[operator] {
                let emit = &mut |time, update| self.router.output(operator, time).push(update);
                match fold.absorb(&changes, Step { time, horizon }, emit) {
                    Ok(work) => _ = self.signals.spend(0, work),
                    Err(overflow) => self.signals.fail(overflow.into(), *origin),
                }
                let next = fold.next_visit();
                if std::mem::replace(wakeup, next) != next {
                    next.into_iter().for_each(|next| self.router.wake(operator, shard, next));
                }
                continue;
            }
            // Where it is joined with itself, the changes meet each other on one side only.
            self.join(operator, 0, &changes, time, tables);
            if let State::Varying(index) = &mut self.states[operator] {
                changes.iter().for_each(|(row, copies)| index.add(&row, time.remembered(self.is_once), copies));
            }
            self.join(operator, 1, &changes, time, tables);
        }
    }

    /// Runs the joins that have an arrangement on this side.
    fn join(
        &mut self,
        operator: usize,
        side: usize,
        changes: &Sorted<R>,
        time: Timestamp,
        tables: Option<&dyn SharedTables>,
    ) {
        let Shard { graph, states, joins, router, .. } = self;
        for &(join, _) in graph.operators[operator].readers.iter().filter(|reader| reader.1 == side) {
            let Some(runner) = &mut joins[join] else { unreachable!("only joins read an arrangement") };
            let mut pair = |key: &R, range: std::ops::Range<usize>, other: &R, time: Timestamp, times: i64| {
                for (value, copies) in changes.values(range) {
                    if !runner.should_continue() {
                        break;
                    }
                    let rows = if side == 0 { [key, &value, other] } else { [key, other, &value] };
                    runner.run(rows, copies * times, router.output(join, time));
                }
            };
            let groups = || changes.groups().take_while(|_| !self.signals.is_halted());
            let fetched;
            let batches = match (&mut states[graph.operators[join].inputs[1 - side]], tables) {
                (State::Varying(index), _) if !index.is_empty() => {
                    for (key, range) in groups() {
                        index.since(&key, time, |other, time, times| pair(&key, range.clone(), other, time, times));
                    }
                    &[][..]
                }
                (State::Invariant(batches), _) => &batches[..],
                (State::Lookup(selection), Some(tables)) => {
                    fetched = [Arc::new(selection.fetch(tables, changes))];
                    &fetched[..]
                }
                _ => &[],
            };
            for batch in batches {
                for (key, range) in groups() {
                    batch
                        .values(batch.find(&key))
                        .for_each(|(other, times)| pair(&key, range.clone(), &other, time, times));
                }
            }
            runner.report();
        }
    }

    /// Ends the round. What has reached the exits stays with the router.
    pub fn leave(&mut self) {
        if self.is_once {
            self.states.clear();
        } else {
            self.graph.invariants.iter().for_each(|&operator| self.states[operator] = State::Invariant(Vec::new()));
        }
        self.router.is_stopping = false;
    }
}
