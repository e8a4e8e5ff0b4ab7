//! The tree that the grammar builds. Names are still text; elements are already interned.
//!
//! The parser moves the largest node's size at every step, so what would make a node large is boxed.

pub use super::expression::{Binder, Connective, Expr, Guard, Kind, Quantified, Quantifier, Relation, Set};
use certes_base::Span;
use certes_base::value::Value;

use super::Rows;
use super::rows::Cells;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `A::B::name`.
#[derive(Debug)]
pub struct Path {
    pub qualifiers: Vec<Name>,
    pub name: Name,
}

impl Path {
    pub fn span(&self) -> Span {
        self.qualifiers.first().unwrap_or(&self.name).span.to(self.name.span)
    }
}

/// A path to a type or symbol, with what tells it from others of its name.
#[derive(Debug)]
pub struct Reference {
    pub path: Path,
    pub signature: Option<Signature>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Signature {
    /// `[A,B]` or `[A:B]`.
    Types { args: Vec<Path>, output: Option<Box<Path>> },
    /// `/2` or `/1:1`.
    Arity { args: usize, function: bool },
}

#[derive(Debug)]
pub enum Item {
    /// `include "file"`, until the loader puts the file's items in its place.
    Include(Name),
    /// `include <mx>`. The procedures of IDP3's libraries are built in.
    Library,
    Using(Using),
    Namespace(Name, Vec<Item>),
    Vocabulary(Vocabulary),
    /// A name, the vocabulary that it is over, and its contents.
    Block(Name, Box<Path>, Block),
    /// A procedure's name, its parameters, and its Lua text in braces.
    Procedure(Name, Vec<Name>, Span),
    Cnf(Cnf),
}

#[derive(Debug)]
pub enum Using {
    Namespace(Path),
    Vocabulary(Path),
}

#[derive(Debug)]
pub enum Block {
    Theory(Vec<Statement>),
    Structure(Vec<Entry>),
    Factlist(Vec<Literal>),
    Term(Expr),
    Query(Box<Set>),
}

#[derive(Debug)]
pub struct Vocabulary {
    pub name: Name,
    /// For an `LTCvocabulary`: the names of time, its start and its successor, if they are given.
    pub linear_time: Option<Vec<Name>>,
    pub declarations: Vec<Declaration>,
}

#[derive(Debug)]
pub enum Declaration {
    Type(Name, Vec<Trait>),
    Symbol { name: Name, args: Vec<Path>, output: Option<Box<Path>>, partial: bool },
    ExternType(Path),
    ExternSymbol(Box<Reference>),
    ExternVocabulary(Path),
    Using(Using),
}

/// What follows a type's name.
#[derive(Debug)]
pub enum Trait {
    Isa(Vec<Path>),
    Contains(Vec<Path>),
    Constructed(Vec<Constructor>),
    Fixed(Box<Rows>),
}

#[derive(Debug)]
pub struct Constructor {
    pub name: Name,
    pub args: Vec<Path>,
}

#[derive(Debug)]
pub enum Statement {
    Sentence(Expr, Span),
    Definition(Vec<Rule>),
    /// `complete P(x) <- φ.`
    Complete(Rule),
    Using(Using),
}

/// A rule, whose head still has the rule's quantifiers around it.
#[derive(Debug)]
pub struct Rule {
    pub head: Expr,
    pub body: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Entry {
    /// `P = …` or `P<ct> = …`.
    Interpretation(Box<Reference>, Option<Side>, Listing),
    Using(Using),
}

/// `<ct>`, `<cf>` or `<u>`.
#[derive(Clone, Copy, Debug)]
pub enum Side {
    CertainlyTrue,
    CertainlyFalse,
    Unknown,
}

#[derive(Debug)]
pub enum Listing {
    Rows(Box<Rows>),
    /// A constant's value, or `true` or `false`.
    Element(Value, Span),
    Procedure(Path),
    Table(Box<TableLine>),
}

/// `table name(a, b -> c)`.
#[derive(Clone, Debug)]
pub struct TableLine {
    pub table: Name,
    pub columns: Vec<Name>,
    /// For each column, the name around it, as in `days(shipped)`.
    pub readers: Vec<Option<Name>>,
    /// Whether `->` stands before the last column.
    pub arrow: bool,
    pub span: Span,
}

/// `P(a, 1)`, `F(a) = 2`, or the negation of one.
#[derive(Debug)]
pub struct Literal {
    pub symbol: Box<Reference>,
    /// A function's value comes last.
    pub row: Cells,
    pub has_value: bool,
    pub positive: bool,
    pub span: Span,
}

/// A DIMACS file.
#[derive(Debug)]
pub struct Cnf {
    /// The place of the header.
    pub span: Span,
    /// Variable `n` is at `n - 1`.
    pub variables: Vec<Name>,
    pub clauses: Vec<(Vec<i32>, Span)>,
}
