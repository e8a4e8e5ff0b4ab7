//! Recursion: a loop, with the loops inside it, as one timely operator.
//!
//! A loop is evaluated semi-naively: an iteration joins only what has changed. It is differential too (McSherry,
//! Murray, Isaacs and Isard, *Differential Dataflow*, 2013): state is kept as differences at partially ordered
//! timestamps, and a later round corrects just those. Unlike there, a row need not be at the first iteration that
//! derives it, so a round does not pay for rows that only could come earlier: `fold/keep.rs` says why that is right. An
//! inner loop is a least fixpoint within one iteration of the outer, which gives unfounded sets and the alternating
//! fixpoint.
//!
//! Timely's coordination would cost tens of microseconds for each iteration. So a loop keeps its own agenda of
//! `layer`s, and runs only the operators of its `graph` that have work. What is loop-invariant is read from
//! differential's arrangements.
//!
//! The `sharding` cuts each worker's keys into `shard`s. Once its input is complete, a worker hands them to the first
//! worker of its process, whose `driver` runs them all: alone while a layer is small, and else side by side.
//!
//! # Why the first value wins
//!
//! A *fact* is a row with a truth, ct or cf. Wittocx, Denecker and Bruynooghe (*Constraint Propagation for First-Order
//! Logic and Inductive Definitions*, Proposition 4.7) show that propagation is the least fixpoint L, above the input,
//! of a positive rule set. Write D(S) for what those rules derive from the facts S, so that D is monotone. The rules
//! for definitions and aggregates are monotone too, and count as part of D. The rules may derive ⊥, which here is a row
//! of a conflict relation. L is *inconsistent* if it holds ⊥, or a row with both truths.
//!
//! The loop differs in two ways. It keeps only the first truth of a row, and records the opposite as a clash that no
//! rule reads ([`Fold::FirstWins`](crate::plan::Fold::FirstWins)). And its rules, R, may ask whether a row is still
//! undecided, so R is not monotone. The compiler guarantees for every S:
//!
//! - (a) R(S) ⊆ D(S).
//! - (b) Unless R(S) holds ⊥, D(S) ⊆ R(S) ∪ S.
//!
//! For example, from ∃y φ(y) the paper derives φ(y) if all other instances are cf. R derives it if all but one are cf
//! and φ(y) is not, which needs only a count. That is the paper's body and one more test, hence (a). Where only that
//! test fails, all instances are cf, and a second rule derives ⊥, hence (b). The rules for the members of an aggregate
//! do the same: one that skips a decided member comes with a rule that derives ⊥ once the limit cannot be kept.
//!
//! **Claim.** If the loop ends with the facts S, it reports a clash or ⊥ just if L is inconsistent, and otherwise S =
//! L.
//!
//! 1. All that is ever derived, kept or not, is in L. The input is. Every iteration reads one state S' of kept facts,
//!    since views are exact at each timestamp. By induction S' ⊆ L, so R(S') ⊆ D(S') ⊆ D(L) ⊆ L, by (a).
//! 2. So if ⊥ or both truths of a row are derived, L is inconsistent.
//! 3. Suppose that nothing is reported. Then no fact that S derives was turned away, so S holds the input, and R(S) ⊆ S
//!    because the loop has ended. By (b) D(S) ⊆ S, so L ⊆ S because L is least. With 1, S = L. It has no ⊥ and one
//!    truth for each row, so L is consistent.
//!
//! The proof does not use the order in which rules fire, or which truth wins a tie. Those decide only which rows clash
//! when L is inconsistent. By 1, a loop that is stopped early is still sound. Kept facts only grow, so with finitely
//! many rows the loop ends.

mod driver;
pub mod graph;
mod index;
mod layer;
mod router;
mod shard;
mod sharding;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use differential_dataflow::trace::TraceReader;
use timely::dataflow::Scope;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::frontier::{AntichainRef, MutableAntichain};
use timely::scheduling::SyncActivator;

pub use self::driver::Driver;
pub use self::shard::Shard;

use self::graph::LoopGraph;
use self::sharding::Sharding;
use crate::job::{Job, Round};
use crate::rendered::Rendered;
use crate::row::{Chunk, Row};
use crate::trace::{Sorted, Trace, UpdateBuffer};

/// The most chunks that one exit sends before the other operators run.
const CHUNKS_PER_TURN: usize = 16;

/// The logic of a timely operator, and what makes it. They are boxed, so that timely's code is compiled once.
type Logic = Box<dyn FnMut(&[MutableAntichain<Round>])>;
type Constructor = Box<dyn FnOnce(Vec<Capability<Round>>) -> Logic>;

/// What the workers of one process have in common.
pub struct Loop<R> {
    pub graph: Arc<LoopGraph>,
    handoffs: Vec<Mutex<Handoff<R>>>,
}

/// The place where a worker and the driver pass its shards to each other.
#[derive(Default)]
struct Handoff<R> {
    ready: Option<Vec<Shard<R>>>,
    done: Option<Vec<Shard<R>>>,
    waker: Option<SyncActivator>,
}

impl<R: Row> Loop<R> {
    pub fn all(job: &Job) -> Vec<Arc<Loop<R>>> {
        let mut loops = Vec::new();
        for graph in graph::find(&job.plan) {
            let mut handoffs = Vec::new();
            handoffs.resize_with(job.topology.threads, Mutex::default);
            loops.push(Arc::new(Loop { graph: Arc::new(graph), handoffs }));
        }
        loops
    }

    /// Builds the timely operator, and adds the streams of its exits to `rendered`.
    pub fn render<'scope>(self: &Arc<Self>, scope: Scope<'scope, Round>, job: &Job, rendered: &mut Rendered<'scope>) {
        let shared = self.clone();
        let graph = &*self.graph;
        let thread = scope.index() % job.topology.threads;
        let node = |operator: &usize| graph.operators[*operator].node;
        // It holds a capability until its inputs have passed the round, so those need no connection to its outputs.
        let mut builder = OperatorBuilder::new("Loop".to_owned(), scope);
        let mut outputs = Vec::new();
        let mut entries = Vec::new();
        let mut arrangements = Vec::new();
        for exit in &graph.exits {
            let (output, stream) = builder.new_output_connection::<Chunk, _>([]);
            rendered.streams.insert(node(exit), stream);
            outputs.push(output);
        }
        for operator in &graph.entries {
            let stream = rendered.streams[&node(operator)].clone();
            entries.push((*operator, builder.new_input_connection(stream, Pipeline, [])));
        }
        for operator in &graph.invariants {
            let mut arranged = rendered.arrangements[&node(operator)].clone();
            // It reads a trace only as a whole, so it holds no merge back.
            arranged.trace.set_logical_compaction(AntichainRef::new(&[]));
            arranged.trace.set_physical_compaction(AntichainRef::new(&[]));
            arrangements.push((*operator, builder.new_input_connection(arranged.stream, Pipeline, []), arranged.trace));
        }
        let address = builder.operator_info().address;
        self.handoff(thread).waker = Some(scope.worker().sync_activator_for(address.to_vec()));
        let sharding = Sharding::new(job.topology, graph.operators.len());
        let is_once = job.is_once;
        let chunk = job.tuning().chunk;
        let mut driver = Driver::new(job, graph);
        let activator = scope.activator_for(address.clone());
        // The results of a round go out a few chunks at a time, so that those are taken in before more are made.
        let mut leaving = None;
        driver.connect(scope.worker(), address);
        let mut shards = Some(Vec::from_iter((0..sharding.count).map(|_| Shard::new(self.graph.clone(), job))));
        let constructor: Constructor = Box::new(move |mut capabilities| {
            Box::new(move |frontiers| {
                let Some(&round) = capabilities.first().map(|capability| capability.time()) else { return };
                if let Some(present) = &mut shards {
                    for (operator, input) in &mut entries {
                        input.for_each(|_, chunk| present[0].enter(*operator, R::updates(chunk)));
                    }
                    for (operator, input, _) in &mut arrangements {
                        input.for_each(|_, spans| {
                            for span in spans.drain(..) {
                                let Some(batch) = span.inner else { continue };
                                present.iter_mut().for_each(|shard| shard.change_invariant(*operator, batch.sorted()));
                            }
                        });
                    }
                    if frontiers.iter().any(|frontier| frontier.less_equal(&round)) {
                        return;
                    }
                    for (operator, _, trace) in &arrangements {
                        present.iter_mut().for_each(|shard| shard.read_invariant(*operator, batches(trace)));
                    }
                    shared.handoff(thread).ready = shards.take();
                    shared.wake(0, thread);
                }
                if thread == 0 {
                    shared.drive(&mut driver);
                }
                let is_last = is_once || frontiers.iter().all(|frontier| frontier.is_empty());
                if let Some(mut done) = shared.handoff(thread).done.take() {
                    if is_last {
                        arrangements.clear();
                    }
                    done.iter_mut().for_each(Shard::leave);
                    let sums = Vec::from_iter((0..outputs.len()).map(|exit| {
                        let mut parts = done.iter_mut().map(|shard| &mut shard.router.exits[exit]);
                        UpdateBuffer::default().with(&mut parts).into_sum()
                    }));
                    leaving = Some((done, sums));
                }
                let Some((done, mut sums)) = leaving.take() else { return };
                let mut is_empty = true;
                for ((output, capability), sum) in outputs.iter_mut().zip(&capabilities).zip(&mut sums) {
                    let mut output = output.activate();
                    is_empty &= (0..CHUNKS_PER_TURN).any(|_| {
                        let mut updates = Vec::with_capacity(sum.size_hint().1.map_or(chunk, |most| most.min(chunk)));
                        updates.extend(sum.by_ref().take(chunk));
                        let is_short = updates.len() < chunk;
                        if !updates.is_empty() {
                            output.give(capability, &mut R::chunk(updates));
                        }
                        is_short
                    });
                }
                if !is_empty {
                    leaving = Some((done, sums));
                    return activator.activate();
                }
                if is_last {
                    capabilities.clear();
                } else {
                    capabilities.iter_mut().for_each(|capability| capability.downgrade(&(round + 1)));
                    shards = Some(done);
                }
            })
        });
        builder.build(constructor);
    }

    /// Starts the driver once every worker has handed over its shards, and hands them back once it is done.
    fn drive(&self, driver: &mut Driver<R>) {
        let threads = 0..self.handoffs.len();
        if driver.is_idle() && threads.clone().all(|thread| self.handoff(thread).ready.is_some()) {
            let mut shards = Vec::new();
            for thread in threads.clone() {
                shards.append(&mut self.handoff(thread).ready.take().unwrap_or_default());
            }
            driver.begin(shards);
        }
        let mut done = driver.advance(None);
        let count = done.len() / threads.len();
        for thread in threads.filter(|_| count > 0) {
            self.handoff(thread).done = Some(done.drain(..count).collect());
            self.wake(thread, 0);
        }
    }

    fn handoff(&self, thread: usize) -> MutexGuard<'_, Handoff<R>> {
        self.handoffs[thread].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Wakes another worker. One that has no waker yet will look at the handoffs when it starts, and one that has ended
    /// is halted.
    fn wake(&self, thread: usize, caller: usize) {
        if thread != caller {
            self.handoff(thread).waker.iter().for_each(|waker| _ = waker.activate());
        }
    }
}

fn batches<R: Row>(trace: &Trace) -> Vec<Arc<Sorted<R>>> {
    let mut batches = Vec::new();
    trace.map_spans(|span| batches.extend(span.inner.clone().map(|batch| batch.into_sorted())));
    batches
}
