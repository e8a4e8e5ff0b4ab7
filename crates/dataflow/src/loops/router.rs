//! Takes updates through the stateless operators, up to those that have to wait for their layer.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use certes_base::{Span, Tuning};

use super::graph::{LoopGraph, Operator};
use super::layer::{Delivery, Layer};
use super::sharding::Sharding;
use crate::agenda::Agenda;
use crate::job::Job;
use crate::plan::{Feedback, Node};
use crate::row::{Row, Update};
use crate::runner::Runner;
use crate::signals::{Cause, Signals};
use crate::timestamp::{Level, Timestamp};
use crate::trace::UpdateBuffer;

enum Route {
    Pass,
    Map(Box<Runner>),
    Feedback(Feedback, Option<Span>),
    LeaveInner,
    /// An exit, with its position among the exits.
    Exit(usize),
    Wait,
}

fn routes(graph: &LoopGraph, job: &Job) -> Vec<Route> {
    let route = |(position, operator): (usize, &Operator)| match &job.plan.nodes[operator.node.0] {
        _ if !operator.is_varying => Route::Pass,
        _ if let Ok(exit) = graph.exits.binary_search(&position) => Route::Exit(exit),
        Node::Map(_, kernel) => Route::Map(Box::new(Runner::new(job, operator.node, kernel))),
        Node::Feedback(feedback) => Route::Feedback(*feedback, job.plan.origins[operator.node.0]),
        Node::Leave(_, Level::Inner) => Route::LeaveInner,
        Node::Arrange(_) | Node::Fold(..) => Route::Wait,
        _ => Route::Pass,
    };
    graph.operators.iter().enumerate().map(route).collect()
}

pub struct Router<R> {
    graph: Arc<LoopGraph>,
    routes: Vec<Route>,
    signals: Arc<Signals>,
    sharding: Sharding,
    tuning: &'static Tuning,
    /// For each operator in a layer, a buffer for each shard.
    waiting: Agenda<(Layer, usize), UpdateBuffer<R>>,
    /// Single updates wait here while they are few, so that an iteration of a chain makes no buffers for the other
    /// shards.
    singles: Vec<Delivery<R>>,
    pub exits: Vec<UpdateBuffer<R>>,
    /// Whether the feedbacks that may stop take nothing more.
    pub is_stopping: bool,
    /// How many iterations each level of the loop has run.
    pub iterations: [u32; 2],
    /// What one operator has output at one timestamp, and has not been routed yet.
    output: PendingOutput<R>,
}

#[derive(Default)]
struct PendingOutput<R> {
    operator: usize,
    time: Timestamp,
    updates: Vec<Update<R>>,
}

impl<R: Row> Router<R> {
    pub fn new(graph: Arc<LoopGraph>, job: &Job) -> Router<R> {
        Router {
            routes: routes(&graph, job),
            signals: job.signals.clone(),
            sharding: Sharding::new(job.topology, graph.operators.len()),
            tuning: job.tuning(),
            waiting: Agenda::new(),
            singles: Vec::new(),
            exits: graph.exits.iter().map(|_| UpdateBuffer::default()).collect(),
            is_stopping: false,
            iterations: [0; 2],
            output: Default::default(),
            graph,
        }
    }

    /// Returns the buffer for what an operator outputs at a timestamp.
    #[inline]
    pub fn output(&mut self, operator: usize, time: Timestamp) -> &mut Vec<Update<R>> {
        if (self.output.operator, self.output.time) != (operator, time)
            || self.output.updates.len() >= self.tuning.chunk
        {
            self.flush();
            (self.output.operator, self.output.time) = (operator, time);
        }
        &mut self.output.updates
    }

    fn flush(&mut self) {
        let mut updates = std::mem::take(&mut self.output.updates);
        self.send(self.output.operator, self.output.time, &updates);
        updates.clear();
        updates.shrink_to(2 * self.tuning.chunk);
        self.output.updates = updates;
    }

    /// Passes an operator's output to its readers.
    pub fn send(&mut self, operator: usize, time: Timestamp, updates: &[Update<R>]) {
        let readers = if updates.is_empty() { 0 } else { self.graph.operators[operator].readers.len() };
        for reader in 0..readers {
            let (reader, _) = self.graph.operators[operator].readers[reader];
            match &mut self.routes[reader] {
                Route::Pass => self.send(reader, time, updates),
                Route::Map(runner) => {
                    let mapped = runner.map(updates);
                    self.send(reader, time, &mapped);
                }
                Route::Feedback(feedback, _) if feedback.may_stop && self.is_stopping => self.signals.hold_back(),
                &mut Route::Feedback(Feedback { relation, level, may_diverge, .. }, origin) => {
                    let steps = self.signals.max_iterations.load(Ordering::Relaxed);
                    if (may_diverge && self.iterations[level as usize] >= steps) || time.at(level) >= Timestamp::LAST {
                        self.signals.fail(Cause::Diverged { relation, steps }, origin);
                    } else {
                        self.send(reader, time.next(level), updates);
                    }
                }
                Route::LeaveInner => self.send(reader, Timestamp { inner: 0, ..time }, updates),
                Route::Exit(exit) => self.exits[*exit].extend(updates),
                Route::Wait => self.queue(reader, time, updates),
            }
        }
    }

    fn queue(&mut self, operator: usize, time: Timestamp, updates: &[Update<R>]) {
        let layer = Layer::new(time, &self.graph.operators[operator]);
        let sharding = self.sharding;
        if let [update] = updates
            && self.waiting.first_key().is_none()
            && self.singles.len() < self.tuning.single_updates
        {
            let mut buffer = UpdateBuffer::default();
            buffer.push(update);
            return self.singles.push(Delivery { layer, operator, shard: sharding.owner(&update.0.0), buffer });
        }
        let buffers = self.waiting.entry((layer, operator));
        if buffers.is_empty() {
            buffers.reserve_exact(sharding.shards());
            buffers.resize_with(sharding.shards(), UpdateBuffer::default);
        }
        match &mut buffers[..] {
            [only] => only.extend(updates),
            buffers => {
                buffers.iter_mut().for_each(|buffer| buffer.make_room(updates.len()));
                updates.iter().for_each(|update| buffers[sharding.owner(&update.0.0)].push(update));
            }
        }
    }

    /// Has an operator of a shard run at a timestamp, even if nothing reaches it.
    pub fn wake(&mut self, operator: usize, shard: usize, time: Timestamp) {
        let layer = Layer::new(time, &self.graph.operators[operator]);
        self.singles.push(Delivery { layer, operator, shard, buffer: UpdateBuffer::default() });
    }

    /// Hands over all that waits.
    pub fn deliver(&mut self, mut take: impl FnMut(Delivery<R>)) {
        self.flush();
        self.singles.drain(..).for_each(&mut take);
        while let Some(((layer, operator), buffers)) = self.waiting.pop_first() {
            for (shard, buffer) in buffers.into_iter().enumerate() {
                if buffer.len() > 0 {
                    take(Delivery { layer, operator, shard, buffer });
                }
            }
        }
    }
}
