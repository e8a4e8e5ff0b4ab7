//! A running plan, as its caller sees it: rounds go in, and changes come out.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, RecvTimeoutError, Sender, unbounded};
use hashbrown::HashSet;
use timely::CommunicationConfig;

use certes_base::Stop;
use certes_rules::RelationId;

use crate::cluster::{Leader, RemoteJob};
use crate::job::{Job, Topology};
use crate::plan::{Node, Plan};
use crate::round::{Batch, Change};
use crate::signals::{Cause, Fault, Signals};
use crate::worker::{Request, launch, spin_wait};

/// A loop that may diverge gets this many iterations, and some more for each row of input, so that a long chain is not
/// taken for divergence.
const MAX_ITERATIONS: u32 = 200_000;
const ITERATIONS_PER_ROW: u32 = 4;
/// How long the loops get to finish their iteration once time is up.
const GRACE: Duration = Duration::from_millis(250);
/// How often a wait looks at the flag that may end it.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// How a round ended.
pub enum Progress {
    Complete(Vec<Change>),
    /// The loops that may stop early did so. No round can follow.
    CutShort(Vec<Change>),
    /// The round has no result, and no round can follow.
    Abandoned,
}

/// How to run a plan.
#[derive(Clone)]
pub struct Setup {
    /// The number of workers in each process. If it is `None`, a large job of one round gets all cores, and any other
    /// job one.
    pub workers: Option<usize>,
    /// A round is abandoned once the operators have made this many rows in all. Unlike time, that is the same in every
    /// run.
    pub budget: Option<u64>,
    /// Whether rounds may follow the first.
    pub is_changing: bool,
    /// The other processes that share the work. Without the feature `cluster` it can only be `None`.
    pub cluster: Option<Arc<Leader>>,
}

pub struct Engine {
    plan: Arc<Plan>,
    setup: Setup,
    /// The relations that the plan reads.
    inputs: HashSet<RelationId>,
    /// The workers, which start with the first round.
    pool: Option<WorkerPool>,
}

/// The workers of this process.
struct WorkerPool {
    requests: Vec<Sender<Request>>,
    replies: Receiver<Vec<Change>>,
    signals: Arc<Signals>,
    remote: Option<RemoteJob>,
}

impl Engine {
    pub fn new(plan: Plan, setup: Setup) -> Engine {
        let read = |(_, node): (_, &Node)| if let Node::Input { relation, .. } = node { Some(*relation) } else { None };
        Engine { inputs: plan.live().filter_map(read).collect(), plan: Arc::new(plan), setup, pool: None }
    }

    pub fn workers(&self) -> usize {
        let processes = self.setup.cluster.as_ref().map_or(1, |leader| leader.processes());
        self.pool.as_ref().map_or(0, |pool| pool.requests.len() * processes)
    }

    /// Returns the work of the last round in this process, in rows.
    pub fn work(&self) -> u64 {
        self.pool.as_ref().map_or(0, |pool| pool.signals.work())
    }

    /// Applies the batches and waits for the outputs. A round after the first is abandoned beyond `most_work`.
    pub fn round(&mut self, mut batches: Vec<Batch>, most_work: Option<u64>, stop: &Stop) -> Result<Progress, Fault> {
        self.pool.iter().for_each(|pool| pool.signals.begin_round(most_work, Stop::default()));
        // Even an idle round moves every operator's frontier, and most changes to a table leave its projections alone.
        batches.retain(|batch| self.inputs.contains(&batch.relation));
        match &self.pool {
            Some(_) if batches.is_empty() => Ok(Progress::Complete(Vec::new())),
            Some(pool) => pool.round(Arc::new(batches), stop, false),
            None => self.first_round(Arc::new(batches), stop),
        }
    }

    /// Starts the workers and runs their first round. A small input can make a large job, and only trying shows that:
    /// so one worker tries first, and all cores start over if it exceeds a small budget.
    fn first_round(&mut self, batches: Request, stop: &Stop) -> Result<Progress, Fault> {
        let Setup { workers, budget, is_changing, .. } = self.setup;
        let tuning = self.plan.universe.tuning;
        let workers = workers.or(is_changing.then_some(1));
        if workers.is_none() && self.setup.cluster.is_none() && rows(&batches) + cells(&self.plan) <= tuning.small_input
        {
            let trial =
                WorkerPool::start(&self.plan, &self.setup, 1, Some(budget.unwrap_or(u64::MAX).min(tuning.small_work)))?;
            let progress = self.pool.insert(trial).round(batches.clone(), stop, true)?;
            if !matches!(progress, Progress::Abandoned) || stop.is_due() {
                return Ok(progress);
            }
        }
        let workers = workers.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let progress = self
            .pool
            .insert(WorkerPool::start(&self.plan, &self.setup, workers, budget)?)
            .round(batches, stop, true)?;
        if let Progress::Complete(changes) | Progress::CutShort(changes) = &progress {
            changes.iter().for_each(|change| self.plan.universe.pool.prefetch(change.added.values()));
        }
        Ok(progress)
    }
}

fn rows(batches: &[Batch]) -> usize {
    batches.iter().filter(|batch| batch.added).map(|batch| batch.rows.len()).sum()
}

fn iterations_for(rows: usize) -> u32 {
    u32::try_from(rows).unwrap_or(u32::MAX).saturating_mul(ITERATIONS_PER_ROW)
}

fn cells(plan: &Plan) -> usize {
    plan.universe.columns.iter().map(|column| column.summary.rows).sum()
}

impl WorkerPool {
    fn start(plan: &Arc<Plan>, setup: &Setup, threads: usize, budget: Option<u64>) -> Result<WorkerPool, Fault> {
        let processes = setup.cluster.as_ref().map_or(1, |leader| leader.processes());
        let signals = Arc::new(Signals::new(MAX_ITERATIONS.saturating_add(iterations_for(cells(plan))), budget));
        let topology = Topology { threads, processes, process: 0, is_divided: plan.universe.is_divided };
        let job = Job { plan: plan.clone(), signals: signals.clone(), is_once: !setup.is_changing, topology };
        let (network, remote) = match &setup.cluster {
            Some(leader) => leader.start(&job).map(|(network, remote)| (network, Some(remote)))?,
            None => {
                let local =
                    if threads == 1 { CommunicationConfig::Thread } else { CommunicationConfig::Process(threads) };
                (local.try_build().map_err(|_| Fault { cause: Cause::WorkerLost, origin: None })?, None)
            }
        };
        let (requests, inboxes) = (0..threads).map(|_| unbounded()).unzip();
        let (reply, replies) = unbounded();
        launch(job, network, inboxes, reply);
        Ok(WorkerPool { requests, replies, signals, remote })
    }

    /// Runs a round. Only a first round `may_stop_softly`: stopping a later one early would leave conclusions standing
    /// whose causes are gone.
    fn round(&self, batches: Request, stop: &Stop, mut may_stop_softly: bool) -> Result<Progress, Fault> {
        let WorkerPool { signals, .. } = self;
        let more = iterations_for(rows(&batches));
        signals
            .max_iterations
            .store(signals.max_iterations.load(Ordering::Relaxed).saturating_add(more), Ordering::Relaxed);
        // A worker that has gone shows as a missing reply.
        self.requests.iter().for_each(|requests| drop(requests.send(batches.clone())));
        drop(batches);
        spin_wait(&self.replies);
        let mut changes = Vec::new();
        let mut replies = 0;
        let mut stop = stop.clone();
        while replies < self.requests.len() && !signals.is_halted() {
            let reply = match stop.flag.iter().map(|_| Instant::now() + POLL_INTERVAL).chain(stop.deadline).min() {
                Some(deadline) => self.replies.recv_deadline(deadline),
                None => self.replies.recv().map_err(RecvTimeoutError::from),
            };
            match reply {
                Ok(reply) => {
                    changes.extend(reply);
                    replies += 1;
                }
                Err(RecvTimeoutError::Timeout) if !stop.is_due() => {}
                Err(RecvTimeoutError::Timeout) if std::mem::take(&mut may_stop_softly) => {
                    signals.request_soft_stop();
                    stop = Stop { deadline: Some(Instant::now() + GRACE), flag: None };
                }
                Err(RecvTimeoutError::Timeout) => signals.halt(),
                Err(RecvTimeoutError::Disconnected) => signals.fail(Cause::WorkerLost, None),
            }
        }
        self.remote.iter().for_each(RemoteJob::confirm);
        match signals.is_halted() {
            true => signals.fault().map_or(Ok(Progress::Abandoned), Err),
            false if signals.end_soft_stop() => Ok(Progress::CutShort(changes)),
            false => Ok(Progress::Complete(changes)),
        }
    }
}

impl Drop for WorkerPool {
    fn drop(&mut self) {
        self.signals.halt();
    }
}
