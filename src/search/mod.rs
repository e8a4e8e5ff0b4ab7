//! CDCL(ID): clause learning with definitions, thresholds and integers. It knows literals, never formulas.

mod causes;
mod cdcl;
mod constraint;
mod decide;
mod definition;
mod engine;
mod enumerate;
mod integer;
mod learn;
mod literal;
mod model;
mod portfolio;
mod propagator;
mod reduce;
mod schedule;
mod simplify;
mod solver;
#[cfg(test)]
mod tests;
mod threshold;
mod walk;

pub use causes::Ending;
pub use constraint::{Body, Constraint, DefinitionId, Semantics, Threshold};
pub use definition::{Rule, RuleId, Rules};
pub use enumerate::Projection;
pub use literal::{Int, Lit, Var};
pub use solver::{Solver, Verdict};
