//! Inductive definitions.

mod rules;

pub use rules::{Rule, RuleId, Rules};
