//! Terms, formulas and definitions, with every name resolved and every variable typed and bound.
//!
//! The syntax's shorthands are gone, but nothing is simplified: inside a recursion that would change the meaning.

use std::sync::Arc;

use certes_base::Span;
use certes_base::value::{Aggregator, Comparison, Direction, Operator, Value};

use super::{Constructor, SymbolId, TypeId};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable {
    /// The id is unique within its sentence or rule, and numbered from 0 there.
    pub id: u32,
    pub ty: TypeId,
    pub name: Arc<str>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Variable(Variable),
    Element(Value),
    /// A function's value. It is undefined if an argument is undefined or outside its type.
    Apply(SymbolId, Vec<Term>),
    /// A constructor of the type, with at least one argument. It is undefined where `Apply` would be.
    Construct(TypeId, Constructor, Vec<Term>),
    /// `-t` is `0 - t`.
    Arithmetic(Operator, Box<[Term; 2]>),
    Abs(Box<Term>),
    /// `MIN` (towards [`Direction::Down`]) or `MAX`. It is undefined if the type has no such end.
    End(Direction, TypeId),
    /// `PRED` ([`Direction::Down`]) or `SUCC`. It is undefined at that end of the type, and outside it.
    Neighbour(Direction, TypeId, Box<Term>),
    Aggregate(Aggregate),
}

/// An aggregate over the members of all its parts. A list such as `sum(t1, t2)` has one part for each entry.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Aggregate {
    pub aggregator: Aggregator,
    pub parts: Vec<Members>,
}

/// `{variables: condition: weight}`: one member for each tuple that meets the condition and has a defined weight.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Members {
    pub variables: Vec<Variable>,
    pub condition: Formula,
    pub weight: Term,
}

/// `a => b` is `~a | b`, a chain is a conjunction, and a counting quantifier compares a sum.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    /// A predicate's row. It is false if an argument is undefined or outside its type.
    Atom(SymbolId, Vec<Term>),
    /// A type used as a predicate.
    Member(TypeId, Term),
    /// A comparison. It is false if a side is undefined.
    Compare(Comparison, Box<[Term; 2]>),
    Not(Box<Formula>),
    /// A conjunction, which is `true` when empty.
    And(Vec<Formula>),
    /// A disjunction, which is `false` when empty.
    Or(Vec<Formula>),
    Equivalent(Box<[Formula; 2]>),
    Forall(Vec<Variable>, Box<Formula>),
    Exists(Vec<Variable>, Box<Formula>),
}

#[derive(Clone, Debug)]
pub struct Sentence {
    /// The formula has no free variable. It is shared, since each pass that changes one sentence copies the theory.
    pub formula: Arc<Formula>,
    pub span: Span,
}

/// `!variables: head(args) <- body.`
#[derive(Clone, Debug)]
pub struct Rule {
    /// Every variable that is free in `args` or `body`, and any other that the rule quantifies.
    pub variables: Vec<Variable>,
    pub head: SymbolId,
    /// A row of `head`: a function's value comes last.
    pub args: Vec<Term>,
    pub body: Formula,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Definition {
    pub rules: Vec<Rule>,
    /// Whether any stable model will do. That is so only for definitions that Certes makes for a search.
    pub is_stable: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Theory {
    pub sentences: Vec<Sentence>,
    pub definitions: Vec<Definition>,
    /// `complete head(args) <- body.`: the data lists every true row for which the body holds.
    pub completeness: Vec<Rule>,
}

/// `{variables: formula}`, in which no other variable is free.
#[derive(Clone, Debug)]
pub struct Query {
    pub variables: Vec<Variable>,
    pub formula: Formula,
    pub span: Span,
    /// Whether only the certain rows are wanted. Propagation then gives those as the possible ones too.
    pub is_certain_only: bool,
}
