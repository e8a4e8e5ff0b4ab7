//! The inferences that need a search. Each returns plain data: `certes-api` has the types that users see.
//!
//! | Module | Inference | Method |
//! |---|---|---|
//! | [`expand`] | Model expansion and optimisation | Enumeration, branch and bound, core-guided search (OLL) |
//! | [`exact`] | Complete propagation, exact answers | The backbone |
//! | [`explain`] | Explanations and repairs | A MUS over selectors, minimal correction sets |
//! | [`witness`] | ∃∀ problems, such as conformant planning | An approximating definition, then CEGAR |
//! | [`entail`] | Entailment | Small countermodels, and a theorem [`prover`] |
//!
//! All of them ask a [`search`], which joins propagation, lazy grounding and the solver.

pub mod clauses;
pub mod entail;
pub mod exact;
pub mod expand;
pub mod explain;
pub mod options;
pub mod prover;
pub mod search;
pub mod witness;
