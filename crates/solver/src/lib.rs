//! A CDCL(ID) solver: conflict-driven clause learning with definitions, thresholds and integers. It knows literals,
//! never formulas, and takes constraints at any time.
//!
//! | Notion | Where |
//! |---|---|
//! | The CDCL loop, assumptions, restarts, chronological backtracking | `solver/cdcl.rs` |
//! | The trail, two watched literals, unit propagation | `engine/` |
//! | 1UIP learning, clause minimisation, unsatisfiable cores | `learn/` |
//! | LBD (glue) and the reduction of learnt clauses | `reduce.rs` |
//! | VSIDS, VMTF, phase saving, target phases | `decide/` |
//! | Failed literal probing, vivification | `solver/simplify.rs` |
//! | What a propagator is, and the list of them | `propagator.rs`, `propagators.rs` |
//! | Cardinality and pseudo-Boolean constraints | `threshold/` |
//! | Justifications, source pointers, unfounded sets, loop formulas, the well-founded check | `definition/` |
//! | Repairing a model near a change | `repair.rs` |
//! | Integers, by lazy clause generation | `integer/` |
//! | Linear real arithmetic, by the simplex method | `real/` |

mod constraint;
mod decide;
mod definition;
mod engine;
mod integer;
mod learn;
mod literal;
mod local_search;
mod model;
#[cfg(test)]
mod parity;
mod propagator;
mod propagators;
mod real;
mod reduce;
mod repair;
mod schedule;
mod solver;
#[cfg(test)]
mod tests;
mod threshold;

pub use self::constraint::{Body, Constraint, DefinitionId, Threshold};
pub use self::definition::{Rule, RuleId, Rules};
pub use self::literal::{Int, Lit, Real, Var};
pub use self::real::Reach;
pub use self::repair::{ConstraintGraph, Repair};
pub use self::solver::{Projection, PropagationOutcome, Solver, Verdict};
