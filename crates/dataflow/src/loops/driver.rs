//! Runs the shards of one process through the layers of a round.
//!
//! Every shard sees every iteration whole, so the result does not depend on how many shards there are. After each layer
//! the drivers of a cluster tell each other their frontier, and the least of those is the next layer.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use timely::Bincode;
use timely::communication::{Pull, Push};
use timely::worker::Worker;

use certes_base::Tuning;

use super::graph::LoopGraph;
use super::layer::{Delivery, Layer};
use super::shard::{Shard, Turn};
use super::sharding::Sharding;
use crate::agenda::Agenda;
use crate::job::{Job, Topology};
use crate::row::Row;
use crate::selection::SharedTables;
use crate::signals::Signals;

/// A layer takes about as long as making this many rows.
const ROWS_PER_LAYER: u64 = 20;
/// The most updates in one message. The buffers of a connection grow to the longest, and stay so.
const MAX_MESSAGE: usize = 1 << 13;

pub struct Driver<R> {
    sharding: Sharding,
    tuning: &'static Tuning,
    signals: Arc<Signals>,
    /// The shards, which it holds only during a round.
    shards: Vec<Shard<R>>,
    /// The positions of the shards that have worked since their deliveries were taken.
    busy: Vec<usize>,
    agenda: Agenda<Layer, Delivery<R>>,
    /// The layer that it has reached.
    layer: Layer,
    /// How many outer iterations have had work in this round, and how many inner ones in this run of an inner loop.
    iterations: [u32; 2],
    /// The outer iteration from which new rows are kept, in a loop that is not monotone.
    ///
    /// A row that is kept early changes a count at every later iteration, and can block a derivation that another row
    /// rests on. After the last iteration it does neither. The horizon moves only when the loop has got twice as far,
    /// so it stays below twice the longest derivation.
    horizon: Option<u32>,
    channel: Option<Channel<R>>,
    /// The frontier that it has sent to the other drivers, while it waits for theirs.
    sent: Option<Frontier>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Frontier {
    /// The first layer for which the sender has kept or sent anything.
    next: Option<Layer>,
    /// Whether a soft stop is requested. Only the first process decides this and the next field.
    is_stopping: bool,
    max_iterations: u32,
}

/// After each layer a driver sends its deliveries, and then its frontier.
#[derive(Serialize, Deserialize)]
#[serde(bound(deserialize = "R: Deserialize<'de> + Default"))]
enum Payload<R> {
    Delivery(Delivery<R>),
    Frontier(Frontier),
}

/// A payload, with the process that sent it.
type Message<R> = Bincode<(usize, Payload<R>)>;

/// A timely channel between the drivers.
struct Channel<R> {
    /// A pusher to each worker.
    pushers: Vec<Box<dyn Push<Message<R>>>>,
    puller: Box<dyn Pull<Message<R>>>,
    /// The frontiers received from each process, which may be a layer ahead.
    frontiers: Vec<VecDeque<Frontier>>,
}

impl<R: Row> Driver<R> {
    pub fn new(job: &Job, graph: &LoopGraph) -> Driver<R> {
        Driver {
            sharding: Sharding::new(job.topology, graph.operators.len()),
            tuning: job.tuning(),
            signals: job.signals.clone(),
            shards: Vec::new(),
            busy: Vec::new(),
            agenda: Agenda::new(),
            layer: Layer::default(),
            iterations: [0; 2],
            horizon: (!graph.is_monotone(&job.plan)).then_some(0),
            channel: None,
            sent: None,
        }
    }

    /// Opens the channel to the other processes, if there are any. Their messages wake the timely operator at
    /// `address`.
    pub fn connect(&mut self, worker: &Worker, address: Rc<[usize]>) {
        let processes = self.sharding.topology.processes;
        if cfg!(feature = "cluster") && processes > 1 {
            let (pushers, puller) = worker.allocate(worker.new_identifier(), address);
            self.channel = Some(Channel { pushers, puller, frontiers: vec![VecDeque::new(); processes] });
        }
    }

    pub fn is_idle(&self) -> bool {
        self.shards.is_empty()
    }

    pub fn begin(&mut self, shards: Vec<Shard<R>>) {
        self.busy = (0..shards.len()).collect();
        self.shards = shards;
        let reached = std::mem::take(&mut self.layer).time().outer;
        self.horizon = self.horizon.map(|horizon| if reached > 2 * horizon { reached } else { horizon });
        self.iterations = [0; 2];
    }

    /// Works until it has to wait for another process. It returns the shards once the round is done, and else none.
    /// `tables` answers the lookups of an attached plan.
    pub fn advance(&mut self, tables: Option<&dyn SharedTables>) -> Vec<Shard<R>> {
        while !self.is_idle() && !self.signals.is_halted() {
            let sent = self.sent.take().unwrap_or_else(|| self.distribute());
            let Some(Frontier { next, is_stopping, .. }) = self.global_frontier(sent) else {
                self.sent = Some(sent);
                break;
            };
            let Some(layer) = next else { return std::mem::take(&mut self.shards) };
            // An iteration is fed back whole or not at all. Half of it could keep a row and lose the update that
            // cancels it.
            let [before, now] = [std::mem::replace(&mut self.layer, layer), layer].map(Layer::time);
            if before.outer < now.outer {
                self.shards.iter_mut().for_each(|shard| shard.router.is_stopping = is_stopping);
                self.iterations[0] += 1;
            }
            self.iterations[1] = if now.inner == 0 { 0 } else { self.iterations[1] + u32::from(before != now) };
            self.work(Turn { layer, iterations: self.iterations, horizon: self.horizon.unwrap_or(0), tables });
        }
        Vec::new()
    }

    fn work(&mut self, turn: Turn<'_>) {
        let mut updates = 0;
        for delivery in self.agenda.remove(turn.layer) {
            updates += delivery.buffer.len();
            let at = delivery.shard % self.shards.len();
            self.busy.extend(self.shards[at].due.is_empty().then_some(at));
            self.shards[at].due.push(delivery);
        }
        match self.sharding.topology.threads.min(self.busy.len()) {
            threads if threads > 1 && updates >= self.tuning.shared_layer => {
                // Threads take the shards from both ends, so that each mostly stays in one cache.
                let waiting = Mutex::new(self.shards.iter_mut().filter(|shard| !shard.due.is_empty()));
                let next = |thread: usize| {
                    let mut waiting = waiting.lock().unwrap_or_else(PoisonError::into_inner);
                    if thread.is_multiple_of(2) { waiting.next() } else { waiting.next_back() }
                };
                on_threads(threads, &|thread| std::iter::from_fn(|| next(thread)).for_each(|shard| shard.work(turn)));
            }
            _ => self.busy.iter().for_each(|&at| self.shards[at].work(turn)),
        }
        self.signals.spend(ROWS_PER_LAYER, 0);
    }

    /// Puts what the shards have made on the agenda, or sends it to the process that it is for. Returns the frontier of
    /// this process.
    fn distribute(&mut self) -> Frontier {
        let Topology { threads, processes, process, .. } = self.sharding.topology;
        let per_process = self.sharding.per_process();
        let mut remote = Vec::new();
        for at in self.busy.drain(..) {
            self.shards[at].router.deliver(|delivery| match delivery.shard / per_process == process {
                true => self.agenda.entry(delivery.layer).push(delivery),
                false => remote.push(delivery),
            });
        }
        let frontier = Frontier {
            next: self.agenda.first_key().into_iter().chain(remote.iter().map(|delivery| delivery.layer)).min(),
            is_stopping: self.signals.is_stopping(),
            max_iterations: self.signals.max_iterations.load(Ordering::Relaxed),
        };
        if cfg!(feature = "cluster")
            && let Some(channel) = &mut self.channel
        {
            for other in (0..processes).filter(|&other| other != process) {
                let mut send = |message| channel.pushers[other * threads].send((process, message).into());
                for Delivery { layer, operator, shard, buffer } in
                    remote.extract_if(.., |delivery| delivery.shard / per_process == other)
                {
                    buffer
                        .split(MAX_MESSAGE)
                        .for_each(|buffer| send(Payload::Delivery(Delivery { layer, operator, shard, buffer })));
                }
                send(Payload::Frontier(frontier));
                channel.pushers[other * threads].done();
            }
        }
        frontier
    }

    /// Returns the frontier of the whole cluster, once every process has sent its own.
    fn global_frontier(&mut self, mut frontier: Frontier) -> Option<Frontier> {
        let Some(Channel { puller, frontiers, .. }) = &mut self.channel else { return Some(frontier) };
        while let Some(Bincode { payload: (from, message) }) = puller.recv() {
            match message {
                Payload::Delivery(delivery) => self.agenda.entry(delivery.layer).push(delivery),
                Payload::Frontier(theirs) => frontiers[from].push_back(theirs),
            }
        }
        if frontiers.iter().filter(|received| received.is_empty()).count() > 1 {
            return None;
        }
        for (from, received) in frontiers.iter_mut().enumerate() {
            let Some(theirs) = received.pop_front() else { continue };
            frontier.next = frontier.next.into_iter().chain(theirs.next).min();
            if from == 0 {
                frontier.is_stopping = theirs.is_stopping;
                self.signals.max_iterations.store(theirs.max_iterations, Ordering::Relaxed);
            }
        }
        Some(frontier)
    }
}

/// Runs `work` on this thread and on others of rayon's pool, each with its number.
fn on_threads(threads: usize, work: &(dyn Fn(usize) + Sync)) {
    rayon::in_place_scope(|scope| {
        (1..threads).for_each(|thread| scope.spawn(move |_| work(thread)));
        work(0);
    });
}
