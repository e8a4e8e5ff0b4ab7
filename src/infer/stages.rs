//! What a theory looks like on its way to a dataflow.

use crate::logic::Problem;
use crate::syntax::{Diagnostic, Sources};

/// A step of the compiler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Equivalences with one connective each.
    Enf,
    /// The implications that propagate them.
    Inf,
    /// What each open symbol's value is, whatever the data: symbolic propagation.
    Bounds,
    /// The rule set.
    Rules,
    /// The dataflow's operators.
    Plan,
}

/// A notation for the rule set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For people to read.
    Text,
    /// An answer set program, with the data.
    Asp,
    /// A Soufflé program, with the data.
    Souffle,
}

pub fn print(_: &Problem, _: &Sources, _: Stage, _: Format) -> Result<String, Diagnostic> {
    Err(Diagnostic::error("printing the rules is not supported yet"))
}
