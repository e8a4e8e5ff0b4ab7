//! The symbols as the compiler sees them: each is a predicate, a function being its graph.
//!
//! This module says where a predicate's certain rows are read from, and where derived ones go.

mod rows;

use std::fmt;
use std::ops::{Index, IndexMut};
use std::rc::Rc;

use hashbrown::HashMap;

use certes_base::Span;
use certes_base::value::Direction;
use certes_lang::logic::{Problem, SymbolId};
use certes_rules::cond::{Algebra, Cond, Source};
use certes_rules::{Expr, Kind, RelationId, SortId, Var};

use crate::conflicts::Subject;
use crate::input_relations::InputSource;
use crate::lower::Lowering;
use crate::shape::sort_of;
use crate::tabulate::Stored;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PredicateId(pub u32);

pub struct Predicate {
    pub name: String,
    pub span: Option<Span>,
    pub subject: Subject,
    /// A variable for each column. The conditions in `state` are over these.
    pub params: Vec<Var>,
    pub function: Option<Function>,
    pub state: State,
}

#[derive(Clone, Copy)]
pub struct Function {
    pub range: SortId,
    pub partial: bool,
    /// The predicate that says where an open partial function has a value.
    pub defined: Option<PredicateId>,
    /// Whether rules may go through all the values of an open function, for all its arguments.
    pub enumerable: bool,
}

#[derive(Clone)]
pub enum State {
    /// It is not yet known to be computed or open.
    Unclassified,
    /// It is given or computed, and true just where the condition holds. A function's condition is an atom.
    Known(Cond),
    Open(Box<Open>),
    /// An open function into a large range of integers.
    Ranged(Ranged),
    /// It is closed, but has missing values. `derived` keeps what the theory says of its rows, if it says anything.
    Gapped {
        stored: Stored,
        derived: Option<PredicateId>,
    },
    /// A missing value or another unknown that nothing constrains, with where a row is false and where it is true all the same.
    Free([Cond; 2]),
}

/// The relations and bounds of an open predicate. Each pair is indexed by truth: `cf` comes first, and then `ct`.
#[derive(Clone)]
pub struct Open {
    pub stored: [RelationId; 2],
    /// Rows that are certain without being stored.
    pub bounds: [Cond; 2],
    /// The stored rows that come straight from the input, where bounds may build on those.
    pub given: [Cond; 2],
    /// Whether rows are stored at all.
    pub is_derivable: [bool; 2],
    /// Whether the bound on the false rows includes the stored ones.
    pub covered: bool,
}

/// The values that a function may still take, if it has one. Each pair is indexed by [`Direction`].
#[derive(Clone, Copy)]
pub struct Ranged {
    /// For all arguments, the least and the greatest value.
    pub ends: [RelationId; 2],
    /// The limits that each end has moved to.
    pub steps: [RelationId; 2],
    /// Values that the function does not pass.
    pub limits: [RelationId; 2],
    /// The first and last value of runs that the function does not take.
    pub holes: RelationId,
}

/// Says that a predicate's rows have a truth value wherever a condition over its parameters holds.
pub struct Fact {
    pub predicate: PredicateId,
    pub holds: bool,
    pub cond: Cond,
}

/// All predicates: one for each symbol in use, and the auxiliary ones.
pub struct Predicates {
    algebra: Rc<Algebra>,
    all: Vec<Predicate>,
    of_symbol: HashMap<SymbolId, PredicateId>,
    closed: HashMap<SymbolId, RelationId>,
    /// The functions for the ends and the neighbours of each type whose order is input.
    pub order: HashMap<InputSource, PredicateId>,
    /// The false rows of missing keys that are too many to store, as conditions over the parameters. Only queries read them.
    pub exclusions: HashMap<PredicateId, Cond>,
}

impl Predicates {
    pub fn new(algebra: Rc<Algebra>) -> Predicates {
        Predicates {
            algebra,
            all: Vec::new(),
            of_symbol: HashMap::new(),
            closed: HashMap::new(),
            order: HashMap::new(),
            exclusions: HashMap::new(),
        }
    }

    /// Returns the predicate that stands for a symbol in use.
    pub fn of(&self, symbol: SymbolId) -> PredicateId {
        self.of_symbol[&symbol]
    }

    /// Returns the input relation of a closed symbol without missing values.
    pub fn closed_relation(&self, symbol: SymbolId) -> Option<RelationId> {
        self.closed.get(&symbol).copied()
    }

    /// Adds an unclassified predicate with a symbol's columns. The first stands for the symbol, and any other is a
    /// copy.
    pub fn add_for(&mut self, problem: &Problem, symbol: SymbolId, name: String) -> PredicateId {
        let declared = &problem.vocabulary[symbol];
        let names = ["x", "y", "z", "u"].into_iter().cycle().take(declared.args.len()).chain(["v"]);
        let params =
            declared.columns().zip(names).map(|(ty, name)| self.algebra.var(name, Some(sort_of(ty)))).collect();
        let function = declared.output.map(|output| Function {
            range: sort_of(output.ty),
            partial: output.partial,
            defined: None,
            enumerable: false,
        });
        let span = declared.span;
        let subject = Subject::Row(symbol);
        let id = self.add(Predicate { name, span, subject, params, function, state: State::Unclassified });
        self.of_symbol.entry(symbol).or_insert(id);
        id
    }

    /// Makes a closed symbol known: its true rows are those of an input relation.
    pub fn make_given(&mut self, symbol: SymbolId, relation: RelationId) {
        let id = self.of(symbol);
        self.closed.insert(symbol, relation);
        self[id].state = State::Known(Cond::atom(relation, &self[id].params));
    }

    /// Makes a predicate open, and declares its relations `cf` and `ct`.
    pub fn make_open(&mut self, lower: &mut Lowering, id: PredicateId) {
        let predicate = &self[id];
        let stored = ["cf", "ct"].map(|side| {
            let name = format!("{}<{side}>", predicate.name);
            lower.declare(name, predicate.columns(), Kind::Growing { partial: true })
        });
        self[id].state = State::Open(Box::new(Open {
            stored,
            bounds: [Cond::FALSE, Cond::FALSE],
            given: [Cond::FALSE, Cond::FALSE],
            is_derivable: [true; 2],
            covered: false,
        }));
    }

    pub fn add(&mut self, predicate: Predicate) -> PredicateId {
        self.all.push(predicate);
        PredicateId(self.all.len() as u32 - 1)
    }

    pub fn ids(&self) -> impl Iterator<Item = PredicateId> + use<> {
        (0..self.all.len() as u32).map(PredicateId)
    }
}

/// Prints the class of each predicate, one a line.
impl fmt::Display for Predicates {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.all.iter().try_for_each(|predicate| {
            let class = match predicate.state {
                State::Unclassified => "unclassified",
                State::Known(_) => "known",
                State::Open(_) => "open",
                State::Ranged(_) => "open, between two ends",
                State::Gapped { .. } => "closed, with missing values",
                State::Free(_) => "unconstrained",
            };
            writeln!(out, "{}: {class}", predicate.name)
        })
    }
}

impl Index<PredicateId> for Predicates {
    type Output = Predicate;

    fn index(&self, id: PredicateId) -> &Predicate {
        &self.all[id.0 as usize]
    }
}

impl IndexMut<PredicateId> for Predicates {
    fn index_mut(&mut self, id: PredicateId) -> &mut Predicate {
        &mut self.all[id.0 as usize]
    }
}

impl Predicate {
    pub fn row(&self) -> Vec<Expr> {
        self.params.iter().map(Expr::from).collect()
    }

    pub fn columns(&self) -> Vec<Option<SortId>> {
        self.params.iter().map(|param| param.sort).collect()
    }

    pub fn is_known(&self) -> bool {
        matches!(self.state, State::Known(_))
    }

    /// Returns whether rules derive its rows or its ends.
    pub fn is_derived(&self) -> bool {
        matches!(self.state, State::Open(_) | State::Ranged(_))
    }

    pub fn open(&self) -> Option<&Open> {
        if let State::Open(open) = &self.state { Some(open) } else { None }
    }

    pub fn open_mut(&mut self) -> Option<&mut Open> {
        if let State::Open(open) = &mut self.state { Some(open) } else { None }
    }

    pub fn ranged(&self) -> Option<Ranged> {
        if let State::Ranged(ranged) = self.state { Some(ranged) } else { None }
    }
}

impl Ranged {
    pub fn end(self, direction: Direction, args: &[Expr]) -> Source {
        Source::Lookup { relation: self.ends[direction as usize], args: args.to_vec(), total: true }
    }
}

/// Returns a function's row as its arguments and its value.
pub fn split_row<T>(row: &[T]) -> (&[T], &T) {
    (&row[..row.len() - 1], &row[row.len() - 1])
}

/// Returns the arguments followed by some values.
pub fn row_of(args: &[Expr], values: impl IntoIterator<Item = impl Into<Expr>>) -> Vec<Expr> {
    args.iter().cloned().chain(values.into_iter().map(Into::into)).collect()
}
