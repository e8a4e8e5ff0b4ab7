//! Equivalence normal form (ENF): each subformula is a node that is equivalent to one connective over literals.
//!
//! See Wittocx, Denecker and Bruynooghe, "Constraint Propagation for First-Order Logic and Inductive Definitions",
//! section 4.3.1. This is Tseitin's transformation with variables: the models stay the same on the original symbols.
//! Its result is linear in the formula, apart from the case distinctions on unknown terms, which the tuning limits.
//!
//! A subformula of known symbols is one node, however large. Nothing else is simplified classically, because inside a
//! recursion that would change the meaning.

mod comparison;
mod formula;
mod gaps;
mod hull;
mod leaf;
mod normaliser;
mod quantity;
mod text;
mod theory;
mod weight;

use std::ops::{Index, Not};
use std::rc::Rc;

use hashbrown::HashMap;
use itertools::Itertools;

pub use self::formula::{Names, conjuncts};
pub use self::normaliser::{Bodies, Normaliser};
pub use self::quantity::{Application, Members, Quantity};
pub use self::text::EnfPrinter;
pub use self::theory::{DefinedPredicate, EnfTheory, Listed, Recursion, Root};

use certes_rules::cond::{Algebra, Cond, Source};
use certes_rules::{Expr, Var};

use crate::predicates::PredicateId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

/// A node or its negation, over the node's own variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit {
    pub node: NodeId,
    pub holds: bool,
}

#[derive(Clone, Debug)]
pub enum Node {
    Known(Cond),
    /// A row of an open predicate, within its types.
    Atom(PredicateId, Vec<Expr>),
    /// A conjunction, of which at most one part is known.
    And(Vec<Lit>),
    Equivalent([Lit; 2]),
    /// The first literal where the condition holds, and the second elsewhere.
    Either(Cond, [Lit; 2]),
    Forall(Vec<Var>, Lit),
    /// The first literal holds for the value of a known term, or the second where it has none.
    Bind(Var, Source, [Lit; 2]),
    /// An open function has a value, for which the literal holds.
    Case(Case),
    /// The literal holds for the value of an aggregate.
    AggregateValue(Var, Quantity, Lit),
    Compare(Inequality),
    /// Several ways to say one thing, which propagate differently.
    Same(Vec<Lit>),
}

#[derive(Clone, Debug)]
pub struct Case {
    pub var: Var,
    pub application: Application,
    pub body: Lit,
    /// Whether the rules may go through the function's whole range.
    pub enumerates: bool,
}

/// The first side is below the second, or at most that. Both are sums and products of things that have bounds.
#[derive(Clone, Debug)]
pub struct Inequality {
    pub sides: [Quantity; 2],
    pub strict: bool,
    /// The applications of partial functions and the divisions, each with the literal that says that it has a value.
    pub partial: Vec<(Quantity, Lit)>,
}

/// An arena of nodes.
pub struct Enf {
    algebra: Rc<Algebra>,
    /// A node refers to earlier ones only.
    nodes: Vec<Entry>,
    atoms: HashMap<(PredicateId, Vec<Expr>), Lit>,
    /// The nodes that have a predicate of their own, which stores what is derived for them.
    pub tseitin_symbols: HashMap<NodeId, PredicateId>,
}

struct Entry {
    node: Node,
    /// The node's free variables.
    params: Vec<Var>,
    leaves: usize,
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        Lit { holds: !self.holds, ..self }
    }
}

impl Lit {
    /// Returns the literal if `holds`, or else its negation.
    pub fn signed(self, holds: bool) -> Lit {
        if holds { self } else { !self }
    }
}

impl Index<NodeId> for Enf {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.0 as usize].node
    }
}

impl Node {
    /// Returns the node's literals, each with whether it can be required in either sign when the node is required in
    /// one.
    pub fn children(&self) -> Vec<(Lit, bool)> {
        let members = |quantity: &Quantity| quantity.literals().into_iter().map(|lit| (lit, true));
        match self {
            Node::Known(_) | Node::Atom(..) => Vec::new(),
            Node::And(parts) | Node::Same(parts) => parts.iter().map(|&part| (part, false)).collect(),
            Node::Either(_, cases) | Node::Bind(_, _, cases) => cases.map(|case| (case, false)).to_vec(),
            Node::Equivalent(sides) => sides.map(|side| (side, true)).to_vec(),
            Node::Forall(_, body) | Node::Case(Case { body, .. }) => vec![(*body, false)],
            Node::AggregateValue(_, quantity, body) => members(quantity).chain([(*body, false)]).collect(),
            Node::Compare(Inequality { sides, partial, .. }) => {
                sides.iter().flat_map(members).chain(partial.iter().map(|&(_, defined)| (defined, false))).collect()
            }
        }
    }
}

impl Enf {
    pub fn new(algebra: Rc<Algebra>) -> Enf {
        Enf { algebra, nodes: Vec::new(), atoms: HashMap::new(), tseitin_symbols: HashMap::new() }
    }

    pub fn params(&self, lit: Lit) -> &[Var] {
        &self.nodes[lit.node.0 as usize].params
    }

    /// Returns how many atoms and comparisons a literal has when it is written out.
    pub fn leaves(&self, lit: Lit) -> usize {
        self.nodes[lit.node.0 as usize].leaves
    }

    /// Adds a node as it is.
    pub fn add(&mut self, node: Node) -> Lit {
        let of = |lits: &[Lit]| lits.iter().flat_map(|&lit| self.params(lit)).copied().collect::<Vec<_>>();
        let (bound, mentioned) = match &node {
            Node::Known(cond) => (Vec::new(), cond.free()),
            Node::Atom(_, row) => (Vec::new(), Expr::vars_of(row)),
            Node::And(parts) | Node::Same(parts) => (Vec::new(), of(parts)),
            Node::Equivalent(sides) => (Vec::new(), of(sides)),
            Node::Either(cond, cases) => (Vec::new(), [cond.free(), of(cases)].concat()),
            Node::Forall(vars, body) => (vars.clone(), of(&[*body])),
            Node::Bind(var, source, cases) => (vec![*var], [source.free(), of(cases)].concat()),
            Node::Case(case) => (vec![case.var], [Expr::vars_of(&case.application.args), of(&[case.body])].concat()),
            Node::AggregateValue(var, quantity, body) => (vec![*var], [quantity.free(self), of(&[*body])].concat()),
            Node::Compare(Inequality { sides, partial, .. }) => {
                let quantities = sides.iter().chain(partial.iter().map(|(application, _)| application));
                (Vec::new(), quantities.flat_map(|quantity| quantity.free(self)).collect())
            }
        };
        let mut params: Vec<Var> = mentioned.into_iter().filter(|var| !bound.contains(var)).collect();
        params.sort_unstable();
        params.dedup();
        let as_leaf =
            usize::from(matches!(node, Node::Atom(..) | Node::Case(_) | Node::Compare(_) | Node::AggregateValue(..)));
        let leaves =
            node.children().iter().fold(as_leaf, |leaves, &(child, _)| leaves.saturating_add(self.leaves(child)));
        self.nodes.push(Entry { node, params, leaves });
        Lit { node: NodeId(self.nodes.len() as u32 - 1), holds: true }
    }

    pub fn atom(&mut self, predicate: PredicateId, row: Vec<Expr>) -> Lit {
        let key = (predicate, row);
        self.atoms.get(&key).copied().unwrap_or_else(|| {
            let lit = self.add(Node::Atom(predicate, key.1.clone()));
            self.atoms.insert(key, lit);
            lit
        })
    }

    /// Returns whether a literal comes down to one atom, once its known parts are evaluated.
    pub fn is_atomic(&self, lit: Lit) -> bool {
        match &self[lit.node] {
            Node::Known(_) | Node::Atom(..) => true,
            Node::Bind(_, _, cases) => self.leaves(lit) == 1 && cases.iter().all(|&case| self.is_atomic(case)),
            Node::And(parts) => self.leaves(lit) == 1 && parts.iter().all(|&part| self.is_atomic(part)),
            _ => false,
        }
    }

    pub fn known(&mut self, cond: Cond) -> Lit {
        self.add(Node::Known(cond))
    }

    pub fn as_known(&self, lit: Lit) -> Option<Cond> {
        if let Node::Known(cond) = &self[lit.node] { Some(cond.clone().signed(lit.holds)) } else { None }
    }

    pub fn and(&mut self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        let mut conds = Vec::new();
        let mut open = Vec::new();
        for part in parts.into_iter().unique() {
            match self.as_known(part) {
                Some(cond) => conds.push(cond),
                None => open.push(part),
            }
        }
        let known = Cond::and(conds);
        if open.is_empty() || known.is_false() {
            return self.known(known);
        }
        let widest = self.algebra.universe.tuning.widest_conjunction;
        while open.len() > widest {
            open = open.chunks(widest).map(|chunk| self.and(chunk.to_vec())).collect();
        }
        if known != Cond::TRUE {
            open.insert(0, self.known(known));
        }
        if let [only] = open[..] { only } else { self.add(Node::And(open)) }
    }

    pub fn or(&mut self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        !self.and(parts.into_iter().map(Not::not))
    }

    pub fn either(&mut self, cond: Cond, cases: [Lit; 2]) -> Lit {
        match cond.as_constant() {
            Some(holds) => cases[usize::from(!holds)],
            None => self.add(Node::Either(cond, cases)),
        }
    }

    pub fn equivalent(&mut self, left: Lit, right: Lit) -> Lit {
        match (self.as_known(left), self.as_known(right)) {
            (Some(cond), _) if let Some(value) = cond.as_constant() => right.signed(value),
            (_, Some(cond)) if let Some(value) = cond.as_constant() => left.signed(value),
            (Some(a), Some(b)) => self.known(Cond::or([a.negated().with(b.negated()), a.with(b)])),
            _ => self.add(Node::Equivalent([left, right])),
        }
    }

    pub fn forall(&mut self, vars: &[Var], body: Lit) -> Lit {
        if self.algebra.count_up_to_two(vars) == 0 {
            return self.known(Cond::TRUE);
        }
        let vars: Vec<Var> = vars.iter().copied().filter(|var| self.params(body).contains(var)).collect();
        match self.as_known(body) {
            _ if vars.is_empty() => body,
            Some(cond) => self.known(self.algebra.forall(&vars, cond)),
            None => self.add(Node::Forall(vars, body)),
        }
    }

    pub fn exists(&mut self, vars: &[Var], body: Lit) -> Lit {
        !self.forall(vars, !body)
    }

    pub fn bind(&mut self, var: Var, source: Source, body: Lit) -> Lit {
        let never = self.known(Cond::FALSE);
        self.bind_or(var, source, body, never)
    }

    pub fn bind_or(&mut self, var: Var, source: Source, body: Lit, otherwise: Lit) -> Lit {
        match self.as_known(body).zip(self.as_known(otherwise)) {
            Some((body, otherwise)) => self.known(Cond::binding(var, source, body, otherwise)),
            None => self.add(Node::Bind(var, source, [body, otherwise])),
        }
    }

    pub fn same(&mut self, ways: Vec<Lit>) -> Lit {
        match ways.iter().find(|&&way| ways.len() == 1 || self.as_known(way).is_some()) {
            Some(&only) => only,
            None => self.add(Node::Same(ways)),
        }
    }
}
