//! Rows on their way to the next stateful operator.
//!
//! A flow gathers tests and bindings until it is known which key is wanted, so that they all become one kernel.

use hashbrown::HashMap;

use certes_base::Span;
use certes_base::value::Comparison;
use certes_rules::{Expr, Limits, Literal, SortId, Test, Var};

use crate::kernel::{Combiner, Instruction, Kernel};
use crate::plan::{Node, NodeId, SelectionId};

/// The nodes of a plan under construction. They are hash-consed, so equal arrangements are shared.
#[derive(Default)]
pub struct Nodes {
    pub nodes: Vec<Node>,
    pub origins: Vec<Option<Span>>,
    /// The sentence that new nodes are made for.
    pub origin: Option<Span>,
    known: HashMap<Node, NodeId>,
}

impl Nodes {
    pub fn add(&mut self, node: Node) -> NodeId {
        *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.origins.push(self.origin);
            NodeId(self.nodes.len() - 1)
        })
    }

    pub fn union(&mut self, inputs: Vec<NodeId>) -> NodeId {
        let parts = inputs.iter().flat_map(|input| match &self.nodes[input.0] {
            Node::Union(parts) => &parts[..],
            _ => std::slice::from_ref(input),
        });
        match parts.copied().collect::<Vec<_>>()[..] {
            [only] => only,
            ref parts => self.add(Node::Union(parts.to_vec())),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Source {
    Stream(NodeId),
    Table(SelectionId),
    Join([NodeId; 2]),
    /// The rows of a stream that find no match when its arrangement, the first, is joined with the second.
    Antijoin(NodeId, [NodeId; 2]),
}

#[derive(Clone)]
pub struct Flow {
    pub source: Source,
    pub combiner: Option<Combiner>,
    incoming: [usize; 3],
    instructions: Vec<Instruction>,
    /// The variable in each register, if it has one.
    registers: Vec<Option<Var>>,
}

impl Flow {
    pub fn new(source: Source, [key, left, right]: [&[Var]; 3]) -> Flow {
        let registers = key.iter().chain(left).chain(right).copied().map(Some).collect();
        Flow {
            source,
            combiner: None,
            incoming: [key.len(), left.len(), right.len()],
            instructions: Vec::new(),
            registers,
        }
    }

    /// Returns the rows of a stream whose keys and values have these lengths, with no variables yet.
    pub fn scan(node: NodeId, key: usize, value: usize) -> Flow {
        Flow {
            incoming: [key, value, 0],
            registers: vec![None; key + value],
            ..Flow::new(Source::Stream(node), [&[]; 3])
        }
    }

    pub fn table(rows: SelectionId, row: Var) -> Flow {
        Flow::new(Source::Table(rows), [&[row], &[], &[]])
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.registers.iter().flatten().copied()
    }

    pub fn compare(&mut self, comparison: Comparison, sides: [Expr; 2]) {
        self.instructions.push(Instruction::Filter(Literal { test: Test::Compare(comparison, sides), holds: true }));
    }

    /// Matches the leading registers with the arguments of an atom.
    pub fn matching(mut self, args: &[Expr]) -> Flow {
        for (register, arg) in args.iter().enumerate() {
            match arg.as_var().filter(|&var| self.vars().all(|other| other != var)) {
                Some(var) => self.registers[register] = Some(var),
                None => self.compare(Comparison::Equal, [Var::numbered(register, None).into(), self.locate(arg)]),
            }
        }
        self
    }

    fn locate(&self, expr: &Expr) -> Expr {
        expr.replaced(&mut |var| {
            let register = self.registers.iter().position(|held| *held == Some(var));
            Var::numbered(register.expect("a variable is bound before it is used"), None).into()
        })
    }

    pub fn filter(&mut self, literal: &Literal) {
        let mut literal = literal.clone();
        literal.exprs_mut().iter_mut().for_each(|expr| *expr = self.locate(expr));
        self.instructions.push(Instruction::Filter(literal));
    }

    pub fn bind(&mut self, var: Var, expr: &Expr) {
        self.instructions.push(Instruction::Bind(self.locate(expr)));
        self.registers.push(Some(var));
    }

    pub fn walk(&mut self, var: Var, sort: SortId, limits: &Limits) {
        let [lower, upper] =
            [&limits.lower, &limits.upper].map(|ends| ends.iter().map(|end| self.locate(end)).collect());
        self.instructions.push(Instruction::Walk { sort, limits: Limits { lower, upper }, name: var.name });
        self.registers.push(Some(var));
    }

    /// Adds the nodes that make these keys and values, and returns their stream.
    pub fn emit<E: Into<Expr> + Clone>(&self, nodes: &mut Nodes, key: &[E], value: &[E]) -> NodeId {
        let [key, value] =
            [key, value].map(|exprs| exprs.iter().map(|expr| self.locate(&expr.clone().into())).collect());
        let instructions = self.instructions.clone();
        let kernel =
            Kernel { incoming: self.incoming, instructions, key, value, negated: false, combiner: self.combiner };
        let map = |nodes: &mut Nodes, input, kernel: Kernel| {
            if kernel.is_identity() { input } else { nodes.add(Node::Map(input, kernel)) }
        };
        match self.source {
            Source::Stream(input) => map(nodes, input, kernel),
            Source::Table(rows) => nodes.add(Node::Scan(rows, kernel)),
            Source::Join(inputs) => nodes.add(Node::Join(inputs, kernel)),
            Source::Antijoin(input, inputs) => {
                let matched = nodes.add(Node::Join(inputs, Kernel { negated: true, ..kernel.clone() }));
                let all = map(nodes, input, kernel);
                nodes.union(vec![all, matched])
            }
        }
    }
}
