//! The worker threads, and one round of work on them.
//!
//! A timely worker cannot leave its thread, so each is fed through a channel.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, RecvTimeoutError, Sender, unbounded};
use differential_dataflow::consolidation::consolidate;
use hashbrown::HashSet;
use timely::worker::Worker;

use super::plan::{Node, Plan};
use super::render::{Ports, render};
use super::row::{Row, Wide};
use super::signals::{Cause, Fault, Signals};
use super::time::Time;
use crate::rules::RelationId;
use crate::value::{Table, Value};

/// A loop that may run away gets this many steps, and some more for each row of input: a long chain is no runaway.
const PATIENCE: u32 = 30_000;
const PATIENCE_PER_ROW: u32 = 4;
/// How long the loops get to come to rest once time is up.
const GRACE: Duration = Duration::from_millis(250);
/// How often a worker that waits for its peers looks for a signal.
const NAP: Duration = Duration::from_millis(5);

/// Rows that an input lacks and gains, or has and loses.
pub struct Batch {
    pub relation: RelationId,
    pub rows: Arc<Table>,
    pub added: bool,
}

/// The net change to an output.
pub struct Change {
    pub relation: RelationId,
    pub added: Table,
    pub removed: Table,
}

pub enum Progress {
    Complete(Vec<Change>),
    /// The loops that may stop early did so. No round can follow.
    CutShort(Vec<Change>),
    /// No round can follow.
    Abandoned,
}

struct Request {
    batches: Vec<Batch>,
    last: bool,
}

pub struct Engine {
    requests: Vec<Sender<Arc<Request>>>,
    replies: Receiver<Vec<Change>>,
    signals: Arc<Signals>,
    /// The relations that the plan reads.
    inputs: HashSet<RelationId>,
    started: bool,
}

impl Engine {
    /// With a `budget`, a round is abandoned once the operators have made that many rows in all.
    pub fn start(plan: Plan, workers: usize, budget: Option<u64>) -> Engine {
        let (requests, inboxes): (Vec<_>, Vec<_>) = (0..workers.max(1)).map(|_| unbounded()).unzip();
        let (reply, replies) = unbounded();
        let signals = Arc::new(Signals::new(PATIENCE, budget));
        let serve = match plan.width() {
            width if width <= u64::WIDTH => serve::<u64>,
            width if width <= u128::WIDTH => serve::<u128>,
            _ => serve::<Wide>,
        };
        let config =
            if requests.len() == 1 { timely::Config::thread() } else { timely::Config::process(requests.len()) };
        let inputs = plan
            .live()
            .filter_map(|(_, node)| if let Node::Input { relation, .. } = node { Some(*relation) } else { None });
        let (inputs, shared) = (inputs.collect(), signals.clone());
        // This thread waits for the workers, so that the caller need not wait while they free their memory.
        // If it cannot start, the channels close and the first round says so.
        let _ = std::thread::Builder::new().name("dataflow".to_owned()).spawn(move || {
            timely::execute(config, move |worker| {
                let _watch = Watch(&shared);
                serve(worker, &plan, &shared, &inboxes[worker.index()], &reply);
                worker.installed_dataflows().into_iter().for_each(|dataflow| worker.drop_dataflow(dataflow));
            })
            .map(drop)
        });
        Engine { requests, replies, signals, inputs, started: false }
    }

    /// Applies the batches and waits for the outputs. After the `last` round, state is freed as soon as it is spent.
    pub fn round(
        &mut self,
        mut batches: Vec<Batch>,
        last: bool,
        mut deadline: Option<Instant>,
    ) -> Result<Progress, Fault> {
        // Even an idle round moves every operator's frontier, and most changes to a table leave its projections alone.
        batches.retain(|batch| self.inputs.contains(&batch.relation));
        if self.started && batches.is_empty() {
            return Ok(Progress::Complete(Vec::new()));
        }
        let rows: usize = batches.iter().filter(|batch| batch.added).map(|batch| batch.rows.len()).sum();
        let more = u32::try_from(rows).unwrap_or(u32::MAX).saturating_mul(PATIENCE_PER_ROW);
        let patience = &self.signals.patience;
        patience.store(patience.load(Ordering::Relaxed).saturating_add(more), Ordering::Relaxed);
        let request = Arc::new(Request { batches, last });
        // A worker that has gone shows as a missing reply.
        self.requests.iter().for_each(|requests| drop(requests.send(request.clone())));
        drop(request);

        // Stopping a later round would leave conclusions standing whose causes are gone.
        let mut may_brake = !std::mem::replace(&mut self.started, true);
        let (mut changes, mut replies) = (Vec::new(), 0);
        while replies < self.requests.len() {
            let reply = match deadline {
                Some(deadline) => self.replies.recv_deadline(deadline),
                None => self.replies.recv().map_err(RecvTimeoutError::from),
            };
            match reply {
                Ok(reply) => {
                    changes.extend(reply);
                    replies += 1;
                }
                Err(RecvTimeoutError::Timeout) if std::mem::take(&mut may_brake) => {
                    self.signals.brake();
                    deadline = Some(Instant::now() + GRACE);
                }
                Err(RecvTimeoutError::Timeout) => self.signals.halt(),
                Err(RecvTimeoutError::Disconnected) => self.signals.fail(Cause::WorkerLost, None),
            }
            if self.signals.is_halted() {
                return self.signals.fault().map_or(Ok(Progress::Abandoned), Err);
            }
        }
        Ok(if self.signals.release_brake() { Progress::CutShort(changes) } else { Progress::Complete(changes) })
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.signals.halt();
    }
}

/// Tells the other workers if this one dies, since they would wait for it for ever.
struct Watch<'a>(&'a Signals);

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.fail(Cause::WorkerLost, None);
        }
    }
}

fn serve<R: Row>(
    worker: &mut Worker,
    plan: &Plan,
    signals: &Arc<Signals>,
    requests: &Receiver<Arc<Request>>,
    replies: &Sender<Vec<Change>>,
) {
    let mut ports: Ports<R> = worker.dataflow(|scope| render(scope, plan, signals));
    for (round, request) in (0..).zip(requests) {
        let now = Time { round, ..Time::default() };
        let next = Time { round: round + 1, ..now };
        feed(worker, &mut ports, &request.batches, now);
        if request.last {
            ports.inputs.clear();
        }
        ports.inputs.values_mut().for_each(|(_, capability)| capability.downgrade(&next));
        while ports.probe.less_equal(&now) && !signals.is_halted() {
            worker.step_or_park(Some(NAP));
        }
        if signals.is_halted() {
            // An empty reply wakes the caller, which then finds the fault.
            return drop(replies.send(Vec::new()));
        }
        let _ = replies.send(harvest(plan, &ports));
    }
}

/// Gives the inputs this worker's share of the batches.
fn feed<R: Row>(worker: &mut Worker, ports: &mut Ports<R>, batches: &[Batch], now: Time) {
    // Stepping now and then lets the rows reach their arrangements while they are still in the cache.
    const STRIDE: usize = 1 << 15;
    if let Some((unit, capability)) = ports.inputs.get_mut(&None).filter(|_| now.round == 0 && worker.index() == 0) {
        unit.activate().session(capability).give((Default::default(), now, 1));
    }
    for Batch { relation, rows, added } in batches {
        let Some((input, capability)) = ports.inputs.get_mut(&Some(*relation)) else { continue };
        let [start, end] = [0, 1].map(|next| rows.len() * (worker.index() + next) / worker.peers());
        let update =
            |index| ((R::pack(rows.row(index).iter().copied()), R::default()), now, if *added { 1 } else { -1 });
        for from in (start..end).step_by(STRIDE) {
            if from > start {
                worker.step();
            }
            input.activate().session(capability).give_iterator((from..end.min(from + STRIDE)).map(update));
        }
    }
}

fn harvest<R: Row>(plan: &Plan, ports: &Ports<R>) -> Vec<Change> {
    let filled = plan.outputs.iter().zip(&ports.outputs).filter(|(_, rows)| !rows.borrow().is_empty());
    let changes = filled.map(|(output, rows)| {
        let mut rows = rows.take();
        consolidate(&mut rows);
        let (mut added, mut removed) = (Table::new(output.width), Table::new(output.width));
        let mut values = vec![Value::ZERO; output.width];
        for (row, copies) in rows {
            row.unpack(&mut values);
            if copies > 0 { &mut added } else { &mut removed }.push(&values);
        }
        Change { relation: output.relation, added, removed }
    });
    changes.collect()
}
