//! Runs a problem's rules, and keeps their fixpoint as the input changes.

use std::time::Duration;

use super::round::{Edit, Layout, Round};
use crate::logic::{Problem, SymbolId};
use crate::syntax::Diagnostic;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub workers: usize,
    /// For each round.
    pub timeout: Option<Duration>,
    /// Whether updates may follow the first round.
    pub changing: bool,
}

pub struct Propagator {}

fn unbuilt() -> Diagnostic {
    Diagnostic::error("propagation is not supported yet")
}

impl Propagator {
    pub fn start(_: &Problem, _: Settings) -> Result<(Propagator, Round), Diagnostic> {
        Err(unbuilt())
    }

    pub fn layout(&self, _: SymbolId) -> Layout {
        Layout::Given
    }

    /// Whether the rules still hold after these edits. If not, only a new start gives the right answer.
    pub fn fits(&self, _: &[Edit]) -> bool {
        false
    }

    pub fn update(&mut self, _: &[Edit]) -> Result<Round, Diagnostic> {
        Err(unbuilt())
    }
}
