//! The rule language: Datalog with negation, arithmetic and aggregates, and two kinds of recursion.
//!
//! Every cycle of rules passes through a [`Kind::Growing`] or a [`Kind::Least`] relation. All else is a view of those,
//! so one iteration of a loop reads one state, however many negations and aggregates lie in between.

mod cells;
mod column;
pub mod cond;
mod confine;
mod constants;
mod constructed;
mod expr;
mod grouped;
mod ids;
mod magic;
mod optimise;
mod program;
mod ranges;
mod reducer;
mod revised;
mod sort;
mod strata;
mod text;

pub use self::column::Column;
pub use self::confine::{Confinement, Limits, solve};
pub use self::constructed::expand_constructed;
pub use self::expr::{Builtin, Expr, Logic, Operation, Var};
pub use self::grouped::{Grouped, Paths, Prefix};
pub use self::ids::{ColumnId, RelationId, SortId};
pub use self::magic::restrict_to_demand;
pub use self::optimise::optimise;
pub use self::program::{Atom, Kind, Literal, Program, Relation, Rule, Test};
pub use self::ranges::finite_ends;
pub use self::reducer::Reducer;
pub use self::revised::{expand_revised, revised_sorts};
pub use self::sort::{Extent, Revision, Sort, Universe};
pub use self::strata::{Stratum, stratify};
pub use self::text::{Printer, under_headings};
