//! CDCL(ID): clause learning with definitions, thresholds and integers. It knows literals, never formulas.

mod constraint;
mod definition;
mod literal;

pub use constraint::{Body, Constraint, DefinitionId, Semantics, Threshold};
pub use definition::{Rule, RuleId, Rules};
pub use literal::{Int, Lit, Var};
