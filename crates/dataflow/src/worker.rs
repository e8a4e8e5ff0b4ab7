//! The worker threads. A timely worker cannot leave its thread, so each is fed through a channel.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, Sender};
use timely::communication::AllocatorBuilder;
use timely::dataflow::Scope;
use timely::worker::Worker;

use crate::job::{Job, Round, Topology};
use crate::loops::Loop;
use crate::plan::Plan;
use crate::render::{Ports, render};
use crate::round::{Batch, Change};
use crate::row::{Row, Wide};
use crate::scan::Bitmaps;
use crate::signals::{Cause, Signals};

/// How often a worker that waits for its peers looks for a signal.
const POLL_INTERVAL: Duration = Duration::from_millis(5);
/// Waking a thread takes several times as long as a small round, so one that waits stays awake this long.
const SPIN_TIME: Duration = Duration::from_micros(150);

/// What connects the workers of a process with all others, and what keeps that open.
pub type Network = (Vec<AllocatorBuilder>, Box<dyn Any + Send>);
pub type Request = Arc<Vec<Batch>>;

/// What each worker thread runs. It is boxed, so that timely's code for threads is compiled once.
type WorkerMain = Box<dyn Fn(&mut Worker) + Send + Sync>;

/// Starts the workers of this process. Each has an inbox if the process has rows to feed in. Every worker replies when it has
/// ended a round or has been halted.
pub fn launch(job: Job, (builders, guard): Network, inboxes: Vec<Receiver<Request>>, replies: Sender<Vec<Change>>) {
    let worker_main = match job.plan.width() {
        width if width <= u64::WIDTH => worker_main::<u64>,
        width if width <= u128::WIDTH => worker_main::<u128>,
        _ => worker_main::<Wide>,
    };
    // This thread waits for the workers, so that the caller need not wait while they free their memory.
    // If it cannot start, the channels close and the first round says so.
    _ = std::thread::Builder::new().name("dataflow".to_owned()).spawn(move || {
        _ = timely::execute::execute_from(builders, guard, Default::default(), worker_main(job, inboxes, replies));
    });
}

fn worker_main<R: Row>(job: Job, inboxes: Vec<Receiver<Request>>, replies: Sender<Vec<Change>>) -> WorkerMain {
    let (loops, bitmaps) = (Loop::<R>::all(&job), Arc::new(Bitmaps::new(job.plan.clone(), job.topology.threads)));
    Box::new(move |worker| {
        let _guard = PanicGuard(&job.signals);
        let mut ports = Ports::default();
        let build: &mut dyn FnMut(Scope<'_, Round>) = &mut |scope| ports = render(scope, &job, &loops, &bitmaps);
        worker.dataflow(build);
        match inboxes.get(worker.index() % job.topology.threads) {
            Some(requests) => serve(worker, &job, ports, requests, &replies),
            None => drop(ports),
        }
        while job.topology.process > 0 && !job.signals.is_halted() && worker.step_or_park(Some(POLL_INTERVAL)) {}
        if job.signals.is_halted() {
            // An empty reply wakes the caller, which then finds the fault.
            _ = replies.send(Vec::new());
        }
        worker.installed_dataflows().into_iter().for_each(|dataflow| worker.drop_dataflow(dataflow));
    })
}

/// Tells the other workers if this one dies, since they would wait for it for ever.
struct PanicGuard<'a>(&'a Signals);

impl Drop for PanicGuard<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.fail(Cause::WorkerLost, None);
        }
    }
}

/// Returns once there is a message, or it is no longer worth staying awake for one.
pub fn spin_wait<T>(receiver: &Receiver<T>) {
    let start = Instant::now();
    while receiver.is_empty() && start.elapsed() < SPIN_TIME {
        std::thread::yield_now();
    }
}

fn serve<R: Row>(
    worker: &mut Worker,
    job: &Job,
    mut ports: Ports<R>,
    requests: &Receiver<Request>,
    replies: &Sender<Vec<Change>>,
) {
    for (round, batches) in (0..).zip(requests) {
        feed(worker, job, &mut ports, &batches, round);
        drop(batches);
        if job.is_once {
            ports.inputs.clear();
        }
        ports.inputs.values_mut().for_each(|(_, capability)| capability.downgrade(&(round + 1)));
        while ports.probe.less_equal(&round) && !job.signals.is_halted() {
            worker.step_or_park(Some(POLL_INTERVAL));
        }
        if job.signals.is_halted() {
            return;
        }
        _ = replies.send(take_changes(&job.plan, &ports));
        spin_wait(requests);
    }
}

/// Gives the inputs the rows whose first column this worker holds. An arrangement by that column then gets them in
/// order.
fn feed<R: Row>(worker: &mut Worker, job: &Job, ports: &mut Ports<R>, batches: &[Batch], round: Round) {
    // Stepping now and then lets the rows reach their arrangements while they are still in the cache.
    const STRIDE: usize = 4;
    if let Some((unit, capability)) = ports.inputs.get_mut(&None).filter(|_| round == 0 && worker.index() == 0) {
        unit.activate().session(capability).give_container(&mut R::chunk(vec![(Default::default(), 1)]));
    }
    let topology = Topology { processes: 1, ..job.topology };
    let index = worker.index() % topology.threads;
    for Batch { relation, rows, added } in batches {
        let Some((input, capability)) = ports.inputs.get_mut(&Some(*relation)) else { continue };
        let update = |at: usize| ((R::pack(rows.row(at).iter().copied()), R::default()), if *added { 1 } else { -1 });
        let is_local = |at: usize| topology.owner(&R::pack(rows.row(at).iter().copied().take(1))) == index;
        let starts =
            (0..rows.len()).step_by(job.tuning().chunk * topology.threads).take_while(|_| !job.signals.is_halted());
        for (count, start) in starts.enumerate() {
            if count > 0 && count % STRIDE == 0 {
                worker.step();
            }
            let stretch = start..rows.len().min(start + job.tuning().chunk * topology.threads);
            let updates: Vec<_> = match topology.threads {
                1 => stretch.map(update).collect(),
                _ => select(stretch, is_local).map(update).collect(),
            };
            input.activate().session(capability).give_container(&mut R::chunk(updates));
        }
    }
}

/// Filters positions without a branch, since no processor can predict which worker holds the next row.
fn select(positions: Range<usize>, keeps: impl Fn(usize) -> bool) -> impl Iterator<Item = usize> {
    let mut kept = vec![0; positions.len()];
    let mut count = 0;
    for at in positions {
        kept[count] = at;
        count += usize::from(keeps(at));
    }
    kept.into_iter().take(count)
}

/// Takes the net changes of the round from the outputs.
fn take_changes<R: Row>(plan: &Plan, ports: &Ports<R>) -> Vec<Change> {
    let changed = plan.outputs.iter().zip(&ports.outputs).filter(|(_, buffer)| buffer.borrow().len() > 0);
    let taken = changed.map(|(output, buffer)| (output, buffer.take()));
    taken.map(|(output, buffer)| Change::of(output, buffer.len(), buffer.into_sum())).collect()
}
