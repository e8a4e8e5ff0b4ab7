//! Builds the operators that a plan names. It makes no decisions.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use differential_dataflow::AsCollection;
use differential_dataflow::hashable::Hashable;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::operators::join::join_traces;
use differential_dataflow::trace::implementations::ValSpine;
use hashbrown::HashMap;
use timely::container::{CapacityContainerBuilder, PushInto};
use timely::dataflow::channels::pact::{Exchange, Pipeline};
use timely::dataflow::operators::core::unordered_input::{UnorderedHandle, UnorderedInput};
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::dataflow::operators::{ActivateCapability, CapabilitySet, Concatenate, Operator, Probe};
use timely::dataflow::{ProbeHandle, Scope, Stream};
use timely::progress::operate::FrontierInterest;
use timely::progress::{Antichain, PathSummary};

use super::folds::{Count, Distinct, FirstWins, Keep, Sum, Weights};
use super::kernel::{Kernel, column};
use super::plan::{Feedback, Fold, Node, NodeId, Plan};
use super::reduce::reduce;
use super::row::{Row, Update};
use super::signals::{Cause, Signals};
use super::time::{Path, Time};
use crate::rules::{Reducer, RelationId, Universe};
use crate::syntax::Span;
use crate::value::Value;

pub type Updates<'scope, R> = Stream<'scope, Time, Vec<Update<R>>>;
type Arrangement<'scope, R> = Arranged<'scope, TraceAgent<ValSpine<R, R, Time, i64>>>;
type Buffered<R> = CapacityContainerBuilder<Vec<Update<R>>>;
/// Rows that have reached an output, with their copies.
pub type Collected<R> = Rc<RefCell<Vec<(R, i64)>>>;

pub type Inlet<R> = (UnorderedHandle<Time, Buffered<R>>, ActivateCapability<Time>);

/// A worker's ends of the dataflow.
pub struct Ports<R: Row> {
    /// The one under `None` takes the unit row.
    pub inputs: HashMap<Option<RelationId>, Inlet<R>>,
    /// In the order of the plan's outputs.
    pub outputs: Vec<Collected<R>>,
    pub probe: ProbeHandle<Time>,
}

/// An operator reports its rows to the budget this many at a time.
const REPORTED: u64 = 1 << 12;
/// One step of one loop takes about as long as making this many rows.
const ROWS_PER_STEP: u64 = 100;

pub fn render<R: Row>(scope: Scope<'_, Time>, plan: &Plan, signals: &Arc<Signals>) -> Ports<R> {
    let mut ports = Ports { inputs: HashMap::new(), outputs: Vec::new(), probe: ProbeHandle::new() };
    let mut streams = HashMap::<NodeId, Updates<'_, R>>::new();
    let mut arrangements = HashMap::<NodeId, Arrangement<'_, R>>::new();
    let mut loops = Vec::new();
    for (id, node) in plan.live() {
        let origin = plan.origins[id.0];
        let runner = |kernel: &Kernel| Runner {
            registers: vec![Value::ZERO; kernel.registers()],
            kernel: kernel.clone(),
            universe: plan.universe.clone(),
            signals: signals.clone(),
            made: 0,
            origin,
        };
        let mut input = |relation: Option<RelationId>| {
            let (inlet, stream) = scope.new_unordered_input::<Buffered<R>>();
            ports.inputs.insert(relation, inlet);
            stream
        };
        let stream = match node {
            Node::Input { relation, .. } => input(Some(*relation)),
            Node::Unit => input(None),
            Node::Map(input, kernel) => map(streams[input].clone(), runner(kernel)),
            Node::Union(inputs) => scope.concatenate(inputs.iter().map(|input| streams[input].clone())),
            Node::Arrange(input) => {
                arrangements.insert(id, streams[input].clone().as_collection().arrange_by_key());
                continue;
            }
            Node::Join(inputs, kernel) => join(inputs.map(|input| arrangements[&input].clone()), runner(kernel)),
            Node::Fold(input, kind) => fold(streams[input].clone(), *kind, plan, signals.clone(), origin),
            Node::Feedback(feedback) => {
                let (connect, stream) =
                    retime(scope, Path::step(feedback.level), gate(*feedback, signals.clone(), origin));
                loops.push((connect, plan.loops[&id]));
                stream
            }
            Node::Leave(input, level) => {
                let (connect, stream) = retime(scope, Path::leave(*level), |_| {});
                connect(streams[input].clone());
                stream
            }
        };
        streams.insert(id, stream);
    }
    loops.into_iter().for_each(|(connect, source)| connect(streams[&source].clone()));
    ports.outputs = plan.outputs.iter().map(|output| collect(streams[&output.node].clone(), &ports.probe)).collect();
    ports
}

/// A kernel with all that it needs to run.
struct Runner {
    kernel: Kernel,
    registers: Vec<Value>,
    universe: Arc<Universe>,
    signals: Arc<Signals>,
    /// The rows that it has yet to report to the budget.
    made: u64,
    origin: Option<Span>,
}

impl Runner {
    #[inline]
    fn run<R: Row>(&mut self, rows: &[&R], time: Time, copies: i64, mut give: impl FnMut(Update<R>)) {
        let Runner { kernel, registers, signals, made, .. } = self;
        // No one waits for the rest of a batch once the budget is spent, and it may be huge.
        let is_halted = |made: u64| made >= REPORTED;
        if is_halted(*made) {
            return;
        }
        let mut start = 0;
        for (row, length) in rows.iter().zip(kernel.incoming) {
            row.unpack(&mut registers[start..start + length]);
            start += length;
        }
        let copies = if kernel.negated { -copies } else { copies };
        let result = kernel.run(&self.universe, registers, &mut |registers| {
            *made += 1;
            if *made == REPORTED && signals.spend(REPORTED) {
                *made = 0;
            } else if is_halted(*made) {
                return;
            }
            let key = R::pack(kernel.key.iter().map(|expr| column(expr, registers)));
            give(((key, R::pack(kernel.value.iter().map(|expr| column(expr, registers)))), time, copies));
        });
        if let Err(cause) = result {
            self.signals.fail(cause, self.origin);
        }
    }
}

fn map<R: Row>(input: Updates<'_, R>, mut runner: Runner) -> Updates<'_, R> {
    input.unary(Pipeline, "Map", move |_, _| {
        move |input, output| {
            input.for_each_stamp(|capability, batches| {
                let mut session = output.session(&capability);
                for ((key, value), time, copies) in batches.flat_map(|batch| batch.drain(..)) {
                    runner.run(&[&key, &value], time, copies, |update| session.give(update));
                }
            });
        }
    })
}

fn join<R: Row>([left, right]: [Arrangement<'_, R>; 2], mut runner: Runner) -> Updates<'_, R> {
    join_traces::<_, _, _, _, Buffered<R>>(left, right, "Join", move |key, left, right, time, m, n, output| {
        runner.run(&[key, left, right], time, m * n, |update| output.push_into(update));
    })
}

fn fold<'scope, R: Row>(
    input: Updates<'scope, R>,
    fold: Fold,
    plan: &Plan,
    signals: Arc<Signals>,
    origin: Option<Span>,
) -> Updates<'scope, R> {
    let pool = plan.universe.pool.clone();
    match fold {
        Fold::Distinct => reduce(input, Distinct, [false, false], signals, origin),
        Fold::Keep => reduce(input, Keep, [false, false], signals, origin),
        Fold::FirstWins => reduce(input, FirstWins, [true, true], signals, origin),
        Fold::Reduce(Reducer::Count) => reduce(input, Count(pool), [false, true], signals, origin),
        Fold::Reduce(Reducer::Sum) => reduce(input, Sum(pool), [true, true], signals, origin),
        Fold::Reduce(reducer @ (Reducer::Extreme(direction) | Reducer::Product(direction))) => {
            let multiplies = reducer == Reducer::Product(direction);
            reduce(input, Weights { pool, direction, multiplies }, [true, true], signals, origin)
        }
    }
}

/// An operator that moves updates along `path`, and shows them to `gate`. Its input can be connected later.
fn retime<'scope, R: Row>(
    scope: Scope<'scope, Time>,
    path: Path,
    mut gate: impl FnMut(&mut Vec<Update<R>>) + 'static,
) -> (impl FnOnce(Updates<'scope, R>), Updates<'scope, R>) {
    let mut builder = OperatorBuilder::new("Retime".to_owned(), scope);
    let (mut output, stream) = builder.new_output::<Vec<Update<R>>>();
    let connect = move |source: Updates<'scope, R>| {
        let mut input = builder.new_input_connection(source, Pipeline, [(0, Antichain::from_elem(path))]);
        builder.set_notify_for(0, FrontierInterest::Never);
        builder.build(move |_| {
            move |_| {
                let mut output = output.activate();
                input.for_each(|capability, updates| {
                    updates.retain_mut(|(_, time, _)| path.results_in(time).map(|next| *time = next).is_some());
                    gate(updates);
                    let times = capability.stamp().iter().filter_map(|time| path.results_in(time));
                    let capabilities: CapabilitySet<_> = times.map(|time| capability.delayed(&time, 0)).collect();
                    if !updates.is_empty() {
                        output.give(&capabilities, updates);
                    }
                });
            }
        });
    };
    (connect, stream)
}

/// Ends a loop that runs away or is out of time.
fn gate<R: Row>(feedback: Feedback, signals: Arc<Signals>, origin: Option<Span>) -> impl FnMut(&mut Vec<Update<R>>) {
    move |updates| {
        let furthest = updates.iter().map(|(_, time, _)| time.step.at(feedback.level)).max().unwrap_or(0);
        let steps = signals.patience.load(Ordering::Relaxed);
        signals.spend(ROWS_PER_STEP);
        if feedback.may_run_away && furthest > steps {
            signals.fail(Cause::Runaway { relation: feedback.relation, steps }, origin);
        }
        if feedback.may_stop {
            let last = signals.admit(furthest);
            updates.retain(|(_, time, _)| time.step.at(feedback.level) <= last);
        }
    }
}

/// Gathers all updates to one row on one worker, where they can cancel.
fn collect<R: Row>(input: Updates<'_, R>, probe: &ProbeHandle<Time>) -> Collected<R> {
    let collected = Collected::default();
    let rows = collected.clone();
    let by_key = Exchange::new(|((key, _), ..): &Update<R>| key.hashed());
    let done = input.unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(by_key, "Collect", move |_, _| {
        move |input, _| {
            input.for_each(|_, updates| rows.borrow_mut().extend(updates.drain(..).map(|((row, _), _, n)| (row, n))));
        }
    });
    done.probe_with(probe);
    collected
}
