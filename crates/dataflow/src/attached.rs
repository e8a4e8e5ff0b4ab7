//! A plan without recursion that runs on the caller's thread, over relations that the caller keeps.
//!
//! It is how a query reads what a dataflow has derived. The operators are those of a [loop](crate::loops), in a single
//! iteration. Each rule draws its first rows from one input, by that atom's constants. Every later atom on an input is
//! an index join ([`Node::Lookup`]), so the plan stores and reads only the rows that its constants lead to.
//!
//! The shared tables are changed before a plan hears of it. A change to a lookup therefore meets the other side of its
//! join first, as that was, and the changes to that side then meet the tables as they are. So each pair meets once.
//!
//! A plan tells which rows of its inputs it would do anything with, as [`Interest`]s. It need not be run for others.

use std::sync::Arc;

use itertools::Itertools;

use certes_base::Stop;
use certes_base::value::Value;
use certes_rules::RelationId;

use crate::job::{Job, Topology};
use crate::loops::graph::{self, LoopGraph};
use crate::loops::{Driver, Shard};
use crate::plan::{Node, Plan};
use crate::round::Change;
use crate::row::{Row, Wide};
use crate::selection::{Selection, SharedTables};
use crate::signals::{Fault, Signals};
use crate::trace::Sorted;

/// The rows of a relation that have these cells in these columns.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Interest {
    pub relation: RelationId,
    pub columns: Vec<usize>,
    pub cells: Vec<Value>,
}

/// A running plan from [`plan_attached`](crate::plan_attached).
pub struct Attached {
    job: Job,
    graph: Arc<LoopGraph>,
    /// The selection of each entry and each lookup, with its operator. The entry of the unit row has none.
    inputs: Vec<(usize, Option<Selection>)>,
    /// This is `None` after a round that has no result.
    shard: Option<AnyShard>,
    has_run: bool,
}

enum AnyShard {
    U64(Shard<u64>),
    U128(Shard<u128>),
    Wide(Shard<Wide>),
}

impl Attached {
    /// Prepares a plan. Unless it `is_changing`, it keeps nothing for a second round.
    pub fn new(plan: Plan, is_changing: bool) -> Attached {
        let graph = Arc::new(graph::whole(&plan));
        let signals = Arc::new(Signals::new(u32::MAX, None));
        let topology = Topology { threads: 1, processes: 1, process: 0, is_divided: false };
        let job = Job { plan: Arc::new(plan), signals, is_once: !is_changing, topology };
        let selection = |&operator: &usize| {
            let node = graph.operators[operator].node;
            match job.plan.nodes[node.0] {
                Node::Unit => (operator, None),
                Node::Lookup(input) => (operator, Some(Selection::new(&job, input, true))),
                _ => (operator, Some(Selection::new(&job, node, false))),
            }
        };
        let inputs = graph.entries.iter().chain(&graph.lookups).map(selection).collect();
        let shard = match job.plan.width() {
            width if width <= u64::WIDTH => AnyShard::U64(Shard::new(graph.clone(), &job)),
            width if width <= u128::WIDTH => AnyShard::U128(Shard::new(graph.clone(), &job)),
            _ => AnyShard::Wide(Shard::new(graph.clone(), &job)),
        };
        Attached { job, graph, inputs, shard: Some(shard), has_run: false }
    }

    /// Returns the work of the last round, in rows.
    pub fn work(&self) -> u64 {
        self.job.signals.work()
    }

    /// Returns the changes to the outputs. The first round reads the `tables`, and each later one the `changes` that
    /// they have had since. If the round exceeds `most_work` or has to `stop`, it has no result, and neither has any
    /// later.
    pub fn round(
        &mut self,
        tables: &dyn SharedTables,
        changes: &[Change],
        most_work: Option<u64>,
        stop: &Stop,
    ) -> Result<Option<Vec<Change>>, Fault> {
        self.job.signals.begin_round(most_work, stop.clone());
        let mut outputs = Vec::new();
        self.shard = match self.shard.take() {
            Some(AnyShard::U64(shard)) => self.run(shard, tables, changes, &mut outputs).map(AnyShard::U64),
            Some(AnyShard::U128(shard)) => self.run(shard, tables, changes, &mut outputs).map(AnyShard::U128),
            Some(AnyShard::Wide(shard)) => self.run(shard, tables, changes, &mut outputs).map(AnyShard::Wide),
            None => None,
        };
        self.has_run = true;
        self.job.signals.fault().map_or(Ok(self.shard.is_some().then_some(outputs)), Err)
    }

    fn run<R: Row>(
        &mut self,
        mut shard: Shard<R>,
        tables: &dyn SharedTables,
        changes: &[Change],
        outputs: &mut Vec<Change>,
    ) -> Option<Shard<R>> {
        for (operator, selection) in &mut self.inputs {
            let is_lookup = self.graph.lookups.contains(operator);
            let Some(selection) = selection else {
                shard.enter(*operator, &Vec::from_iter((!self.has_run).then(|| (Default::default(), 1))));
                continue;
            };
            let first = (!self.has_run && !is_lookup).then(|| selection.select(tables, &mut [R::default()].iter()));
            let relation = selection.relation;
            let changed = changes.iter().filter(|change| change.relation == relation);
            let changed = changed.flat_map(|change| [(&change.added, 1), (&change.removed, -1)]);
            for (rows, copies) in first.iter().map(|rows| (rows, 1)).chain(changed) {
                for chunk in &rows.rows().chunks(self.job.tuning().chunk) {
                    let updates = selection.updates(&mut chunk.into_iter(), copies);
                    if !self.job.signals.spend(0, updates.len() as u64) {
                        return None;
                    } else if is_lookup {
                        shard.change_invariant(*operator, &Sorted::of_updates(updates));
                    } else {
                        shard.enter(*operator, &updates);
                    }
                }
            }
        }
        let mut driver = Driver::new(&self.job, &self.graph);
        driver.begin(vec![shard]);
        let mut shard = driver.advance(Some(tables)).pop().filter(|_| !self.job.signals.is_halted())?;
        for (exit, buffer) in self.graph.exits.iter().zip(&mut shard.router.exits) {
            let sorted = std::mem::take(buffer).sort();
            let fed = self.job.plan.outputs.iter().filter(|output| output.node == self.graph.operators[*exit].node);
            let change = |output| Change::of(output, sorted.len(), sorted.iter());
            outputs.extend(fed.filter(|_| sorted.len() > 0).map(change));
        }
        Some(shard)
    }

    /// Returns what the next round has to hear of, in order.
    pub fn interests(&self) -> Vec<Interest> {
        let mut interests = match &self.shard {
            Some(AnyShard::U64(shard)) => self.interests_of(shard),
            Some(AnyShard::U128(shard)) => self.interests_of(shard),
            Some(AnyShard::Wide(shard)) => self.interests_of(shard),
            None => Vec::new(),
        };
        interests.sort_unstable();
        interests.dedup();
        interests
    }

    fn interests_of<R: Row>(&self, shard: &Shard<R>) -> Vec<Interest> {
        let operators = &self.graph.operators;
        let mut interests = Vec::new();
        for (operator, selection) in &self.inputs {
            let Some(selection @ Selection { relation, columns, constants, .. }) = selection else { continue };
            let interest =
                |cells: Vec<Value>| Interest { relation: *relation, columns: columns[..cells.len()].into(), cells };
            for &(reader, _) in &operators[*operator].readers {
                let probing = self.graph.lookups.contains(operator).then(|| operators[reader].inputs[0]);
                let keys = probing.and_then(|probing| shard.keys(probing));
                match keys.filter(|keys| keys.len() <= self.job.tuning().watched_keys) {
                    Some(keys) => interests.extend(keys.map(|key| interest(selection.cells(key).collect()))),
                    None => interests.push(interest(constants.clone())),
                }
            }
        }
        interests
    }
}
