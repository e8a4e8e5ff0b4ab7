//! Compiles a theory to the rules that propagate it: from FO(ID) to ENF, to INF, to rules over `ct` and `cf`.
//!
//! The method is that of
//! Wittocx, Denecker and Bruynooghe, "Constraint Propagation for First-Order Logic and Inductive Definitions".
//! [`compile_within`] runs these passes:
//!
//! | Pass | Result | What it does |
//! |---|---|---|
//! | `tabulate` | `Tabulated` | Turns sentences of one shape into one sentence over a table. |
//! | `classify` | `Classified` | Finds the given, computed and open symbols, and the views. |
//! | `normalise` | `Normalised` | Brings sentences and completions into equivalence normal form (`enf`). |
//! | `bounds` | `Predicates` | Finds formulas for certain rows, by symbolic propagation. |
//! | `support` | `Supported` | Adds the unfounded sets of recursive definitions. |
//! | `propagators` | `ConflictSites` | Unfolds implicational normal form (`inf`), and lowers it to rules (`lower`). |
//! | `views`, `settled` | `Predicates` | Defines the predicates that nothing constrains. |
//! | `queries`, `reports` | Relations, `Report` | Adds the outputs. |
//!
//! Each pass after the first reads one `Context`, and adds its relations and rules to one `Lowering`, the program under
//! construction. [`approximate`] runs most of the same passes for the ∃∀ approximation, and a
//! [`QueryCompiler`] runs `queries` alone, for a query that comes later.
//!
//! The rules depend on the data only through what `shape` records, so they stay right while the data changes.

mod approximation;
mod bounds;
mod classify;
mod columns;
mod components;
mod conflicts;
mod context;
mod dependencies;
mod enf;
mod fallback;
mod inf;
mod input_relations;
mod later;
mod limit;
mod lower;
mod mode;
mod normalise;
mod pipeline;
mod predicates;
mod probes;
mod propagators;
mod queries;
mod reports;
mod settled;
mod shape;
mod stages;
mod support;
mod tabulate;
#[cfg(test)]
mod tests;
mod views;

pub use self::approximation::{Approximation, Raised, approximate};
pub use self::conflicts::{ConflictSite, Subject};
pub use self::fallback::{Fallback, Premise};
pub use self::input_relations::{InputRelations, InputSource};
pub use self::later::{CompiledQuery, QueryCompiler};
pub use self::lower::WorkLimit;
pub use self::mode::{Mode, Questions, Variant};
pub use self::pipeline::{Compiled, compile, compile_session, compile_within};
pub use self::probes::Probed;
pub use self::reports::Report;
pub use self::stages::{bounds_text, enf_text, inf_text};
pub use self::tabulate::{Tabulated, without_gaps};
