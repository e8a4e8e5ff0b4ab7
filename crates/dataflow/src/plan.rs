//! The physical plan: plain data that prints.
//!
//! Every collection holds pairs of a key and a value. Equal operators are one operator.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use certes_base::Span;
use certes_base::value::Value;
use certes_rules::{ColumnId, Expr, Grouped, Printer, Reducer, RelationId, SortId, Universe};

use crate::kernel::Kernel;
use crate::timestamp::Level;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Node {
    /// The rows of a relation, as keys.
    Input {
        relation: RelationId,
        width: usize,
    },
    /// One empty row.
    Unit,
    /// The rows of a table that pass some tests, each of which is a truth of register 0, and what a kernel makes of them.
    Scan(SelectionId, Kernel),
    Map(NodeId, Kernel),
    Union(Vec<NodeId>),
    /// An arrangement: an index by key, which all joins on that key share.
    Arrange(NodeId),
    /// An arrangement of an input, or of a map of one, that is not stored. The owner of the input is asked for each
    /// key.
    Lookup(NodeId),
    /// Pairs the rows of two arrangements that have the same key.
    Join([NodeId; 2], Kernel),
    Fold(NodeId, Fold),
    /// What [`Plan::loops`] feeds to it, one iteration later.
    Feedback(Feedback),
    /// The rows of a stream once the loop at this level has reached its fixpoint.
    Leave(NodeId, Level),
}

/// Reduces all the values of a key, to at most one unless it is [`Fold::Grouped`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Fold {
    Distinct,
    /// Keeps a key from an iteration at which it is present.
    Keep,
    /// Keeps a key with the first of two values, as an [`Arrivals`]. The documentation of [`crate::loops`] proves that
    /// this gives the least fixpoint.
    FirstWins,
    Reduce(Reducer),
    /// Its values are the rows of both its relations, less the key. [`Value::MISSING`] fills up those of the second: it
    /// is the weight of a probe, and the source of a seed.
    Grouped(Grouped),
}

/// Which of two opposite relations a row has been derived for, and in which order. Each of "the first won", "both came"
/// and "the second won" is a range of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrivals {
    First,
    FirstThenSecond,
    SecondThenFirst,
    Second,
}

impl Arrivals {
    /// Returns the arrivals once the row has been `derived` for these sides too. The first side wins a tie.
    #[inline]
    pub fn after(before: Option<Arrivals>, derived: [bool; 2]) -> Option<Arrivals> {
        match (before, derived) {
            (None | Some(Arrivals::First), [_, true]) if before.is_some() || derived[0] => {
                Some(Arrivals::FirstThenSecond)
            }
            (Some(Arrivals::Second), [true, _]) => Some(Arrivals::SecondThenFirst),
            (None, [true, _]) => Some(Arrivals::First),
            (None, [_, true]) => Some(Arrivals::Second),
            _ => before,
        }
    }

    #[inline]
    pub fn value(self) -> Value {
        Value::from_bits(Value::ZERO.to_bits() + self as u32)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Feedback {
    pub relation: RelationId,
    pub level: Level,
    /// Whether its rows can take more values than a loop could go through.
    pub may_diverge: bool,
    /// Whether stopping early leaves a sound answer.
    pub may_stop: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Output {
    pub relation: RelationId,
    pub node: NodeId,
    pub width: usize,
    /// Whether its rows stay in the process that holds their first cell, and do not go to the leader.
    pub is_divided: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SelectionId(pub usize);

/// A column of a table, or `None` for the number of the row.
pub type Field = Option<ColumnId>;

/// The cells that a field has in some selected rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Keys {
    pub field: Field,
    pub rows: SelectionId,
}

/// Some rows of a table.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Selection {
    pub sort: SortId,
    /// Truths about the row, which is their only variable.
    pub tests: Vec<Expr>,
    /// Each of these fields has a cell that is in one of its sets of keys.
    pub links: Vec<(Field, Vec<Keys>)>,
}

pub struct Plan {
    pub universe: Arc<Universe>,
    /// The operators, each of which reads only earlier ones.
    pub nodes: Vec<Node>,
    /// For each node, the first rule's sentence that needed it.
    pub origins: Vec<Option<Span>>,
    /// Each feedback, with what goes into it.
    pub loops: BTreeMap<NodeId, NodeId>,
    pub outputs: Vec<Output>,
    pub selections: Vec<Selection>,
    /// The inputs that all processes feed, each with the number of its [part](certes_base::value::Part).
    pub parts: Vec<(RelationId, usize)>,
    /// The name of each relation.
    pub names: Vec<String>,
}

impl Node {
    pub fn inputs(&self) -> &[NodeId] {
        match self {
            Node::Input { .. } | Node::Unit | Node::Scan(..) | Node::Feedback(_) => &[],
            Node::Map(input, _)
            | Node::Arrange(input)
            | Node::Lookup(input)
            | Node::Fold(input, _)
            | Node::Leave(input, _) => std::slice::from_ref(input),
            Node::Union(inputs) => inputs,
            Node::Join(inputs, _) => inputs,
        }
    }
}

/// Returns whether a node is an input, or a map of one.
pub fn is_selection(nodes: &[Node], id: NodeId) -> bool {
    let source = if let Node::Map(input, _) = nodes[id.0] { input } else { id };
    matches!(nodes[source.0], Node::Input { .. })
}

/// Returns whether a node is a selection whose key is some cells of the input.
pub fn can_be_looked_up(nodes: &[Node], id: NodeId) -> bool {
    match &nodes[id.0] {
        Node::Map(input, kernel) if let Node::Input { width, .. } = nodes[input.0] => {
            kernel.key.iter().all(|cell| cell.as_var().is_some_and(|var| (var.id as usize) < width))
        }
        node => matches!(node, Node::Input { .. }),
    }
}

impl Plan {
    /// Has the outputs for some relations stay divided, unless the leader needs the rows of one among the `others`.
    pub fn divide_outputs(&mut self, relations: &[RelationId], others: &[RelationId]) {
        let is_empty = |output: &Output| matches!(&self.nodes[output.node.0], Node::Union(inputs) if inputs.is_empty());
        let is_needed = |output: &Output| {
            relations.contains(&output.relation) && others.contains(&output.relation) && !is_empty(output)
        };
        if !self.outputs.iter().any(is_needed) {
            self.outputs.iter_mut().for_each(|output| output.is_divided = relations.contains(&output.relation));
        }
    }

    /// Returns the nodes that an output depends on, in order.
    pub fn live(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        let mut live = vec![false; self.nodes.len()];
        let mut next: Vec<NodeId> = self.outputs.iter().map(|output| output.node).collect();
        while let Some(id) = next.pop() {
            if !std::mem::replace(&mut live[id.0], true) {
                next.extend(self.nodes[id.0].inputs().iter().chain(self.loops.get(&id)));
            }
        }
        self.nodes.iter().enumerate().filter(move |(index, _)| live[*index]).map(|(index, node)| (NodeId(index), node))
    }

    /// Returns the most columns in any key or value.
    pub fn width(&self) -> usize {
        let width = |node: &Node| match node {
            Node::Input { width, .. } => *width,
            Node::Scan(.., kernel) | Node::Map(_, kernel) | Node::Join(_, kernel) => {
                kernel.key.len().max(kernel.value.len())
            }
            Node::Fold(_, Fold::Grouped(_)) => 2,
            _ => 1,
        };
        self.live().map(|(_, node)| width(node)).max().unwrap_or(0)
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "%{}", self.0)
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lower = |thing: &dyn fmt::Debug| format!("{thing:?}").to_lowercase();
        for (id, node) in self.live() {
            let inputs: String = node.inputs().iter().map(|input| format!(" {input}")).collect();
            let operator = match node {
                Node::Input { relation, .. } => format!("input {}", self.names[relation.index()]),
                Node::Unit => "unit".to_owned(),
                Node::Scan(rows, kernel) => {
                    let Selection { sort, tests, links } = &self.selections[rows.0];
                    let printer = Printer::for_registers(&self.universe);
                    let tests: String = tests.iter().map(|test| format!(" if {}", printer.expr(test))).collect();
                    let name = |field: &Field| field.map_or("row", |column| &self.universe[column].name);
                    let keys = |keys: &[Keys]| keys.iter().map(|keys| name(&keys.field)).join(", ");
                    let links: String =
                        links.iter().map(|link| format!(" if {} among {}", name(&link.0), keys(&link.1))).collect();
                    format!("scan {}{tests}{links} {}", self.universe[*sort].name, kernel.describe(&self.universe))
                }
                Node::Map(_, kernel) => format!("map{inputs} {}", kernel.describe(&self.universe)),
                Node::Union(_) => format!("union{inputs}"),
                Node::Arrange(_) => format!("arrange{inputs}"),
                Node::Lookup(_) => format!("lookup{inputs}"),
                Node::Join(_, kernel) => format!("join{inputs} {}", kernel.describe(&self.universe)),
                Node::Fold(_, Fold::FirstWins) => format!("first-wins{inputs}"),
                Node::Fold(_, Fold::Reduce(reducer)) => format!("{reducer}{inputs}"),
                Node::Fold(_, Fold::Grouped(operation)) => format!("{operation}{inputs}"),
                Node::Fold(_, fold) => format!("{}{inputs}", lower(fold)),
                Node::Feedback(Feedback { relation, level, .. }) => {
                    format!("feedback {} {} into {}", lower(level), self.loops[&id], self.names[relation.index()])
                }
                Node::Leave(_, level) => format!("leave {}{inputs}", lower(level)),
            };
            writeln!(f, "{id} = {operator}")?;
        }
        self.outputs.iter().try_for_each(|out| writeln!(f, "output {} {}", self.names[out.relation.index()], out.node))
    }
}
