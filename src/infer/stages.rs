//! What a theory looks like on its way to a dataflow.

use itertools::Itertools;

use crate::compile::{Mode, bounds_text, compile, enf_text, inf_text};
use crate::dataflow::plan;
use crate::logic::Problem;
use crate::syntax::{Diagnostic, Sources, Span};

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

pub fn print(problem: &Problem, sources: &Sources, stage: Stage, format: Format) -> Result<String, Diagnostic> {
    let quote = |span: Span| sources.text(span).split_whitespace().join(" ");
    match (stage, format) {
        (Stage::Enf, Format::Text) => enf_text(problem, &quote),
        (Stage::Inf, Format::Text) => inf_text(problem, &quote),
        (Stage::Bounds, Format::Text) => bounds_text(problem),
        (Stage::Rules, Format::Text) => Ok(compile(problem, Mode::Display)?.program.text(&quote)),
        (Stage::Plan, Format::Text) => Ok(plan(&compile(problem, Mode::Display)?.program).to_string()),
        _ => Err(Diagnostic::error("only the stage `rules` has other formats than `text`")),
    }
}
