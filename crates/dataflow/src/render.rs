//! Builds the operators that a plan names. It makes no decisions.
//!
//! Timely's operators are large, and are compiled once for each type of container and closure. So they see only a
//! [`Chunk`] and boxed closures here, which hide the type of the rows.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::join::join_with_tactic;
use hashbrown::HashMap;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::core::unordered_input::{UnorderedHandle, UnorderedInput};
use timely::dataflow::operators::generic::source;
use timely::dataflow::operators::{ActivateCapability, Capability, Concatenate, Operator, Probe};
use timely::dataflow::{ProbeHandle, Scope};

use certes_base::value::Overflow;
use certes_rules::{Reducer, RelationId};

use crate::exchange::{by_cells, by_key};
use crate::fold::{Combiner, Step, reducer};
use crate::job::{Job, Round, Topology};
use crate::loops::Loop;
use crate::plan::{Fold, Node, NodeId};
use crate::rendered::{Rendered, Updates};
use crate::row::{Chunk, Row, with_updates};
use crate::runner::Runner;
use crate::scan::Bitmaps;
use crate::trace::{AnyBuffer, Arrangement, ChunkBatcher, Joiner, TraceBatch, UpdateBuffer};

type Buffered = CapacityContainerBuilder<Chunk>;
pub type InputPort = (UnorderedHandle<Round, Buffered>, ActivateCapability<Round>);

/// Takes the changes of a round, and passes on those of a fold's output.
type FoldLogic = Box<dyn FnMut(&TraceBatch, &mut dyn FnMut(Chunk)) -> Result<(), Overflow>>;

/// Takes members out of a chunk. Without a chunk, it returns what those add up to.
type CombinerLogic = Box<dyn FnMut(Option<&mut Chunk>) -> Result<Chunk, Overflow>>;

/// A worker's ends of the dataflow.
#[derive(Default)]
pub struct Ports<R> {
    /// The input of each relation. The one under `None` takes the unit row.
    pub inputs: HashMap<Option<RelationId>, InputPort>,
    /// What has reached each of the plan's outputs.
    pub outputs: Vec<Rc<RefCell<UpdateBuffer<R>>>>,
    pub probe: ProbeHandle<Round>,
}

pub fn render<R: Row>(scope: Scope<'_, Round>, job: &Job, loops: &[Arc<Loop<R>>], bitmaps: &Arc<Bitmaps>) -> Ports<R> {
    let mut ports = Ports::default();
    let mut rendered = Rendered::default();
    let worker = scope.index() % job.topology.threads;
    let mut loop_of = HashMap::new();
    for (position, found) in loops.iter().enumerate() {
        for id in found.graph.members() {
            loop_of.insert(id, position);
        }
    }
    for (id, node) in job.plan.live() {
        if let Some(&position) = loop_of.get(&id) {
            // All that a loop reads comes before the first of its exits.
            if loops[position].graph.first_exit() == id {
                loops[position].render(scope, job, &mut rendered);
            }
            continue;
        }
        let mut input = |relation: Option<RelationId>| {
            let (port, stream) = scope.new_unordered_input::<Buffered>();
            ports.inputs.insert(relation, port);
            stream
        };
        let Rendered { streams, arrangements } = &mut rendered;
        let stream = match node {
            Node::Input { relation, .. } => input(Some(*relation)),
            Node::Unit => input(None),
            Node::Scan(rows, kernel) => {
                let (bitmaps, rows) = (bitmaps.clone(), *rows);
                let (mut runner, mut selected) = (Runner::new(job, id, kernel), None);
                scan(
                    scope,
                    Box::new(move || {
                        let rows = selected.get_or_insert_with(|| {
                            let (rows, all) = bitmaps.select(rows, worker);
                            runner.count_scan(all);
                            rows
                        });
                        runner.scan::<R>(rows).map(R::chunk)
                    }),
                )
            }
            Node::Map(input, kernel) => map(streams[input].clone(), Runner::new(job, id, kernel)),
            Node::Union(inputs) => union(scope, inputs, streams),
            Node::Arrange(input) => {
                arrangements.insert(id, arrange(streams[input].clone(), job.topology, ChunkBatcher::new::<R>()));
                continue;
            }
            Node::Join(inputs, kernel) => {
                let [left, right] = inputs.map(|input| arrangements[&input].clone());
                join_with_tactic(left, right, "Join", Joiner::new(Runner::new(job, id, kernel)))
            }
            Node::Fold(input, kind) => {
                let mut input = streams[input].clone();
                if let (Fold::Reduce(reducer), true) = (kind, job.is_once && job.topology.processes > 1) {
                    input = combine(input, job, id, combiner_logic::<R>(*reducer, job));
                }
                fold(input, job, id, ChunkBatcher::new::<R>(), fold_logic::<R>(*kind, job))
            }
            Node::Leave(input, _) => streams[input].clone(),
            Node::Feedback(_) => unreachable!("a feedback is in a loop"),
            Node::Lookup(_) => unreachable!("only an attached plan has lookups"),
        };
        streams.insert(id, stream);
    }
    for output in &job.plan.outputs {
        let collected = Rc::new(RefCell::new(UpdateBuffer::default()));
        collect(rendered.streams[&output.node].clone(), job, output.is_divided, &ports.probe, collected.clone());
        ports.outputs.push(collected);
    }
    ports
}

/// Builds an operator that sends some chunks in the first round. It lets their readers run now and then, so that they
/// do not pile up.
fn scan(scope: Scope<'_, Round>, mut next: Box<dyn FnMut() -> Option<Chunk>>) -> Updates<'_> {
    const STRIDE: usize = 16;
    source::<_, Buffered, _, _>(scope, "Scan", move |capability, operator| {
        let (mut capability, activator) = (Some(capability), scope.activator_for(operator.address));
        move |output| {
            let Some(held) = &capability else { return };
            let mut session = output.session(held);
            let sent =
                std::iter::from_fn(&mut next).take(STRIDE).map(|mut chunk| session.give_container(&mut chunk)).count();
            drop(session);
            if sent == STRIDE { activator.activate() } else { capability = None }
        }
    })
}

fn map(input: Updates<'_>, mut runner: Runner) -> Updates<'_> {
    input.unary::<Buffered, _, _, _>(Pipeline, "Map", move |_, _| {
        move |input, output| {
            input.for_each(|capability, chunk| {
                let mut mapped = with_updates!(chunk, updates => Row::chunk(runner.map(updates)));
                output.session(&capability).give_container(&mut mapped);
            });
        }
    })
}

fn union<'scope>(
    scope: Scope<'scope, Round>,
    inputs: &[NodeId],
    streams: &HashMap<NodeId, Updates<'scope>>,
) -> Updates<'scope> {
    scope.concatenate(inputs.iter().map(|input| streams[input].clone()))
}

fn arrange(input: Updates<'_>, topology: Topology, batcher: ChunkBatcher) -> Arrangement<'_> {
    arrange_core(input, by_key(topology), "Arrange", |_, _| batcher)
}

fn fold_logic<R: Row>(fold: Fold, job: &Job) -> FoldLogic {
    let mut state = reducer::<R>(fold, job, None);
    let chunk = job.tuning().chunk;
    Box::new(move |changes, send| {
        let mut out = Vec::new();
        let result = state.absorb(changes.sorted(), Step::default(), &mut |_, update| {
            out.push(update);
            if out.len() == chunk {
                send(R::chunk(std::mem::replace(&mut out, Vec::with_capacity(chunk))));
            }
        });
        send(R::chunk(out));
        result.map(drop)
    })
}

fn combiner_logic<R: Row>(reducer: Reducer, job: &Job) -> CombinerLogic {
    let mut combiner = Combiner::<R>::new((reducer == Reducer::Sum).then(|| job.plan.universe.pool.clone()));
    Box::new(move |chunk| match chunk {
        Some(chunk) => {
            combiner.absorb(R::updates(chunk));
            Ok(std::mem::take(chunk))
        }
        None => combiner.drain().map(R::chunk),
    })
}

/// Builds the operator that combines the members of an aggregate on the worker that has made them.
fn combine<'scope>(input: Updates<'scope>, job: &Job, id: NodeId, mut logic: CombinerLogic) -> Updates<'scope> {
    let (signals, origin) = (job.signals.clone(), job.plan.origins[id.0]);
    input.unary_frontier::<Buffered, _, _, _>(Pipeline, "Combine", move |_, _| {
        let mut held = None::<Capability<Round>>;
        move |(input, frontier), output| {
            let mut send = |capability: &Capability<Round>, chunk: Option<&mut Chunk>| match logic(chunk) {
                Ok(mut chunk) => output.session(capability).give_container(&mut chunk),
                Err(overflow) => signals.fail(overflow.into(), origin),
            };
            input.for_each(|capability, chunk| {
                held = held.take().or_else(|| capability.retain_least(0));
                held.iter().for_each(|held| send(held, Some(chunk)));
            });
            held.take_if(|held| !frontier.less_equal(held.time())).iter().for_each(|held| send(held, None));
        }
    })
}

/// Builds a fold outside the loops, which runs once its input's frontier has passed the round.
fn fold<'scope>(
    input: Updates<'scope>,
    job: &Job,
    id: NodeId,
    mut batcher: ChunkBatcher,
    mut logic: FoldLogic,
) -> Updates<'scope> {
    let signals = job.signals.clone();
    let origin = job.plan.origins[id.0];
    input.unary_frontier::<Buffered, _, _, _>(by_key(job.topology), "Fold", move |_, _| {
        let mut held = None::<Capability<Round>>;
        move |(input, frontier), output| {
            input.for_each(|capability, chunk| {
                held = held.take().or_else(|| capability.retain_least(0));
                batcher.0.add(chunk);
            });
            let Some(capability) = held.take_if(|held| !frontier.less_equal(held.time())) else { return };
            let Some(changes) = batcher.0.take_batch() else { return };
            let mut session = output.session(&capability);
            if let Err(overflow) = logic(&changes, &mut |mut chunk| session.give_container(&mut chunk)) {
                signals.fail(overflow.into(), origin);
            }
        }
    })
}

/// Gathers all updates to one row on one worker, where they can cancel. Unless the output `is_divided`, that is a
/// worker of the first process.
fn collect(
    input: Updates<'_>,
    job: &Job,
    is_divided: bool,
    probe: &ProbeHandle<Round>,
    collected: Rc<RefCell<dyn AnyBuffer>>,
) {
    let done = input.unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(
        by_cells(if is_divided { job.topology } else { Topology { processes: 1, ..job.topology } }, is_divided),
        "Collect",
        |_, _| move |input, _| input.for_each(|_, chunk| collected.borrow_mut().add(chunk)),
    );
    done.probe_with(probe);
}
