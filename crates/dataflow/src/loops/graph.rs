//! Which nodes of a plan make up each loop, and the order in which they work within an iteration.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;

use crate::plan::{Fold, Node, NodeId, Plan, is_selection};
use crate::timestamp::Level;

/// The nodes that vary with a feedback, and the loop-invariant nodes that they read. An operator is known by its
/// position.
#[derive(Default)]
pub struct LoopGraph {
    /// The operators, in the order of the plan.
    pub operators: Vec<Operator>,
    /// The loop-invariant streams.
    pub entries: Vec<usize>,
    /// The loop-invariant arrangements.
    pub invariants: Vec<usize>,
    /// The arrangements that an attached plan looks up.
    pub lookups: Vec<usize>,
    /// The operators whose rows leave the loop.
    pub exits: Vec<usize>,
}

#[derive(Clone)]
pub struct Operator {
    pub node: NodeId,
    pub is_varying: bool,
    /// The innermost loop in which it varies. An attached plan has no loop.
    pub level: Option<Level>,
    /// What it reads, if it varies. A feedback reads what goes into it.
    pub inputs: Vec<usize>,
    /// The operators that read it, each with the position of this one among its inputs.
    pub readers: Vec<(usize, usize)>,
    /// In an outer iteration, all that reaches an operator comes from lower ranks. An inner loop has one rank.
    pub rank: u32,
    /// In an inner iteration, all that reaches an operator comes from lower depths.
    pub depth: u32,
}

/// Returns whether each node depends on a loop at this level that is still iterating.
fn varying(plan: &Plan, level: Level) -> Vec<bool> {
    let mut varies = vec![false; plan.nodes.len()];
    for (id, node) in plan.live() {
        varies[id.0] = match node {
            Node::Feedback(feedback) => feedback.level >= level,
            Node::Leave(_, left) if *left <= level => false,
            _ => node.inputs().iter().any(|input| varies[input.0]),
        };
    }
    varies
}

/// Returns the graph of each outer loop.
pub fn find(plan: &Plan) -> Vec<LoopGraph> {
    let varies = varying(plan, Level::Outer);
    let is_inner = varying(plan, Level::Inner);
    let inputs = |id: NodeId| plan.nodes[id.0].inputs().iter().chain(plan.loops.get(&id)).copied();
    let is_member = |id: &NodeId| varies[id.0] || inputs(*id).any(|input| varies[input.0]);
    let members = Vec::from_iter(plan.live().map(|(id, _)| id).filter(is_member));
    let mut groups = UnionFind::new(plan.nodes.len());
    for &id in &members {
        inputs(id).filter(|input| varies[input.0]).for_each(|input| _ = groups.union(id.0, input.0));
    }
    // For each loop, its nodes and whether they are members.
    let mut loops = BTreeMap::<usize, BTreeMap<NodeId, bool>>::new();
    for &id in &members {
        let nodes = loops.entry(groups.find(id.0)).or_default();
        nodes.extend(inputs(id).map(|input| (input, varies[input.0])).chain([(id, true)]));
    }
    let level = |node: NodeId| Some(if is_inner[node.0] { Level::Inner } else { Level::Outer });
    loops.into_values().map(|nodes| LoopGraph::new(plan, nodes, &level)).collect()
}

/// Returns the graph of a whole attached plan. What only selects from an input is invariant, and all else varies.
pub fn whole(plan: &Plan) -> LoopGraph {
    let mut nodes = BTreeMap::new();
    let mut next = Vec::from_iter(plan.outputs.iter().map(|output| output.node));
    while let Some(id) = next.pop() {
        let is_varying = !matches!(plan.nodes[id.0], Node::Unit | Node::Lookup(_)) && !is_selection(&plan.nodes, id);
        if nodes.insert(id, is_varying).is_none() && is_varying {
            next.extend(plan.nodes[id.0].inputs());
        }
    }
    LoopGraph::new(plan, nodes, &|_| None)
}

impl LoopGraph {
    /// Makes the graph of these nodes, each of which comes with whether it varies.
    fn new(plan: &Plan, nodes: BTreeMap<NodeId, bool>, level: &dyn Fn(NodeId) -> Option<Level>) -> LoopGraph {
        let mut graph = LoopGraph::default();
        let ids = Vec::from_iter(nodes.keys().copied());
        for (position, (node, is_varying)) in nodes.into_iter().enumerate() {
            let inputs = plan.nodes[node.0].inputs().iter().chain(plan.loops.get(&node)).filter(|_| is_varying);
            let inputs = inputs.filter_map(|input| ids.binary_search(input).ok()).collect();
            let level = level(node);
            graph.operators.push(Operator { node, is_varying, level, inputs, readers: Vec::new(), rank: 0, depth: 0 });
            match plan.nodes[node.0] {
                Node::Lookup(_) => graph.lookups.push(position),
                Node::Arrange(_) if !is_varying => graph.invariants.push(position),
                _ if !is_varying => graph.entries.push(position),
                Node::Leave(_, Level::Outer) => graph.exits.push(position),
                _ => {}
            }
        }
        graph.connect(plan);
        graph
    }

    /// Returns whether a new row can only add rows to each operator: nothing is counted, and nothing that varies is
    /// negated.
    pub fn is_monotone(&self, plan: &Plan) -> bool {
        self.operators.iter().filter(|operator| operator.is_varying).all(|operator| {
            match &plan.nodes[operator.node.0] {
                Node::Fold(_, Fold::Reduce(_) | Fold::Grouped(_)) => false,
                Node::Join(_, kernel) => !kernel.negated || !self.operators[operator.inputs[1]].is_varying,
                _ => true,
            }
        })
    }

    /// Fills in the readers of each operator, and gives it the least rank and depth that follow its inputs.
    fn connect(&mut self, plan: &Plan) {
        let operators = &mut self.operators;
        let mut edges = Vec::new();
        for reader in 0..operators.len() {
            for (side, input) in operators[reader].inputs.clone().into_iter().enumerate() {
                operators[input].readers.push((reader, side));
                let [from, to] = [input, reader].map(|operator| operators[operator].node.0);
                let waits = matches!(plan.nodes[from], Node::Arrange(_) | Node::Fold(..));
                let is_inner = [input, reader].map(|operator| operators[operator].level == Some(Level::Inner));
                let is_within = is_inner == [true; 2];
                match plan.nodes[to] {
                    Node::Feedback(feedback) if feedback.level == Level::Outer => continue,
                    Node::Feedback(_) => {}
                    _ if is_within => {
                        operators[reader].depth =
                            operators[reader].depth.max(operators[input].depth + u32::from(waits));
                    }
                    _ => {}
                }
                edges.push((input, reader, u32::from(!is_within && (waits || is_inner[0]))));
                edges.extend(is_within.then_some((reader, input, 0)));
            }
        }
        let mut is_stable = false;
        while !std::mem::replace(&mut is_stable, true) {
            for &(from, to, gap) in edges.iter().chain(edges.iter().rev()) {
                if operators[to].rank < operators[from].rank + gap {
                    (operators[to].rank, is_stable) = (operators[from].rank + gap, false);
                }
            }
        }
    }

    pub fn members(&self) -> impl Iterator<Item = NodeId> {
        self.operators.iter().filter(|operator| operator.is_varying).map(|operator| operator.node)
    }

    pub fn first_exit(&self) -> NodeId {
        self.operators[self.exits[0]].node
    }
}
