//! The planning pass: from formulas and terms to plans.
//!
//! The plans are those of relational algebra grounding (Mohebali, *A Method for Solving NP Search Based on Model
//! Expansion and Grounding*, chapter 5). Each quantifier is a join over the bounds, in which each conjunct is tested as
//! soon as its variables have values. The result of a subformula is kept under its free variables alone, so all others
//! are hidden variables: see [`Memo`].
//!
//! Planning applies only laws that hold in Kleene's three values, so a plan means what its formula does, in a rule body
//! too. Estimates affect only the cost. Planning reads the sizes of the bounds and of their columns, and enumerates no
//! instance. A plan is plain data, which [`print::plans`](crate::print::plans) prints.

mod delay;
mod order;
mod statement;
mod translate;

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

pub use self::delay::{Defaults, Delay, DelayId, LARGEST_SUM};
pub use self::statement::{EquationPlan, RowPlan, RulePlans, SentencePlan, work};

use certes_base::value::{Aggregator, Comparison, Direction, Operator, Value};
use certes_lang::logic::{Constructor, Problem, SymbolId, Truth, TypeId};

use crate::bound::{Bound, Index};
use crate::polarity::Polarity;

/// Where a variable's value is kept: its id.
pub type Slot = usize;

pub enum FormulaPlan {
    Atom(Access, Polarity),
    Member(TypeId, TermPlan, Polarity),
    Compare(Comparison, Box<[TermPlan; 2]>, Polarity),
    /// A comparison inside [`FormulaPlan::Recursive`], with which of its sides mention the recursion.
    CompareInRecursion(Comparison, Box<[TermPlan; 2]>, Polarity, [bool; 2]),
    /// An atom, a membership test or a comparison whose terms depend on the recursion that it is in.
    Recursive(Box<FormulaPlan>),
    Not(Box<FormulaPlan>),
    All(Vec<FormulaPlan>),
    Equivalent(Box<[FormulaPlan; 2]>),
    Exists(Rc<Join>),
}

pub enum TermPlan {
    Slot(Slot),
    Element(Value),
    Apply(Access),
    Construct(Value, Vec<Argument>),
    Arithmetic(Operator, Box<[TermPlan; 2]>),
    Abs(Box<TermPlan>),
    End(Direction, TypeId),
    Neighbour(Direction, Box<Argument>),
    Aggregate(Aggregator, Vec<Rc<Join>>, Option<Memo>),
}

/// A symbol applied to arguments.
pub struct Access {
    pub symbol: SymbolId,
    pub args: Vec<Argument>,
    /// Whether the symbol is part of the recursion around the access. A row that is certainly true then still needs
    /// support.
    pub is_recursive: bool,
}

pub struct Argument {
    pub term: TermPlan,
    pub ty: TypeId,
    /// Whether its value is sure to be in that type.
    pub fits: bool,
}

/// Says that a result is kept under the values of these slots, the only ones that it depends on. All other variables in
/// scope are hidden variables, which multiply neither the work nor the grounding.
pub struct Memo {
    pub id: usize,
    pub slots: Vec<Slot>,
}

/// The instances of a conjunction: those of an existential, or the members of an aggregate.
pub struct Join {
    pub steps: Vec<JoinStep>,
    /// The weight of a member, if the join is that of an aggregate.
    pub weight: Option<TermPlan>,
    pub memo: Option<Memo>,
    pub delay: Option<DelayId>,
}

pub enum JoinStep {
    Test(FormulaPlan),
    /// A test that holds for every row of the generator before it. Only an instance that the caller supplies must pass
    /// it.
    Implied(FormulaPlan),
    Generate(Generator),
}

/// Enumerates values for some slots. It may give too many, since the tests follow, but it gives none twice.
pub enum Generator {
    /// The rows of a bound. A slot comes with its type if the column's type is wider.
    Rows { symbol: SymbolId, index: Rc<Index>, key: Vec<TermPlan>, out: Vec<(Slot, Option<TypeId>)> },
    /// The elements of a type. Each limit is a term that they do not pass in its direction. If `is_gradual`, only a few
    /// are asked for at a time, so the type may be infinite.
    Elements { slot: Slot, ty: TypeId, name: Rc<str>, limits: Vec<(Direction, TermPlan)>, is_gradual: bool },
    /// The values that a term may have. If it `is_recursive`, the term depends on the recursion that it is in.
    Values { slot: Slot, of: Argument, is_recursive: bool },
    /// The arguments of a constructed element.
    Parts { term: TermPlan, constructor: Constructor, out: Vec<Option<(Slot, TypeId)>> },
}

/// The planner's state: what all plans of one grounding share.
#[derive(Default)]
pub struct Catalog {
    indexes: HashMap<(SymbolId, Vec<usize>, Vec<usize>), Rc<Index>>,
    /// How many memos and slots the plans use.
    pub memos: usize,
    pub slots: usize,
    pub delays: Vec<Delay>,
    pub defaults: Defaults,
    /// The predicates with unknown rows that follow from their rules.
    computed: HashSet<SymbolId>,
    /// How many instances an eager grounding of all plans would have, by estimate.
    pub eager_instances: f64,
    /// How many steps all their joins would take, including joins over known symbols, by estimate.
    eager_work: f64,
}

pub struct Planner<'a> {
    pub problem: &'a Problem,
    /// The bounds, indexed by [`SymbolId`].
    pub bounds: &'a [Bound],
    pub catalog: &'a mut Catalog,
}

impl Catalog {
    pub fn new(bounds: &[Bound], defined: impl Iterator<Item = SymbolId>) -> Catalog {
        let computed = defined.filter(|symbol| bounds[symbol.index()].has(Truth::Unknown)).collect();
        Catalog { computed, ..Catalog::default() }
    }
}
