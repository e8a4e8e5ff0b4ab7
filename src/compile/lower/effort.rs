//! How long one statement may be worked on. Aggregates inside each other can make that exponential.

use hashbrown::HashMap;

use crate::stop::Stop;
use crate::syntax::{Diagnostic, Span};

/// Ordinary statements take fewer steps than this, and so never look at the clock.
const GLANCE: u32 = 1 << 11;
/// About a second's worth.
const BRIEF: u32 = 8 * GLANCE;

/// The default has no limit.
#[derive(Default)]
pub struct Effort {
    stop: Stop,
    /// Whether the caller can do without a statement that takes long. Unlike time, that is the same in every run.
    is_brief: bool,
    steps: HashMap<Span, u32>,
    /// Once there is one, no more rules are made, and those so far mean nothing.
    pub refusal: Option<Diagnostic>,
}

impl Effort {
    pub fn new(stop: Stop, is_brief: bool) -> Effort {
        Effort { stop, is_brief, ..Effort::default() }
    }

    /// Returns whether the work goes on.
    pub(super) fn step(&mut self, origin: Option<Span>) -> bool {
        let Some(span) = origin else { return self.refusal.is_none() };
        let steps = self.steps.entry(span).or_default();
        *steps = steps.wrapping_add(1);
        if steps.is_multiple_of(GLANCE) && (self.stop.is_due() || (self.is_brief && *steps >= BRIEF)) {
            let error = Diagnostic::timeout("time ran out while the rules were being made");
            self.refusal.get_or_insert(error.at(span, "for this statement"));
        }
        self.refusal.is_none()
    }
}
