//! Keeps the search of an explanation for the next one. The facts are its assumptions, so it serves while only they
//! change.
//!
//! A search stays on the thread that made it, and questions come from any. So it gets a thread of its own, which starts
//! with the first question and ends with the explainer.

use std::sync::Mutex;
use std::sync::mpsc::{Sender, channel};

use certes_base::Diagnostic;
use certes_data::state::edit::InputTable;
use certes_data::state::input::Input;
use certes_lang::logic::Truth;

use super::parts::{self, Fact};
use super::{Diagnosis, Suspects, explain, explain_with};
use crate::options::Options;

/// Inference recurses as deep as formulas nest, so the thread gets the stack that a main thread has.
const STACK_SIZE: usize = 8 << 20;

/// Explains inputs that differ only by edits that it [survives](Explainer::survives).
#[derive(Default)]
pub struct Explainer(Mutex<Option<Sender<Question>>>);

struct Question {
    input: Input,
    goal: Option<Fact>,
    options: Options,
    reply: Sender<Result<Diagnosis, Diagnostic>>,
}

impl Explainer {
    /// Returns whether an edit to this table of the input changes nothing but a fact that an explanation may name.
    pub fn survives(input: &Input, source: InputTable) -> bool {
        matches!(source, InputTable::Rows(symbol, _)
            if parts::has_facts(input, symbol) && input.listing(symbol).rest == Truth::Unknown)
    }

    /// Does what [`explain`] does for statements and facts. If the thread is busy, it starts a search of its own.
    pub fn explain(&self, input: &Input, goal: Option<&Fact>, options: &Options) -> Result<Diagnosis, Diagnostic> {
        let kept = self.0.try_lock().ok().and_then(|mut questions| {
            *questions = questions.take().or_else(start);
            let (reply, answer) = channel();
            let question = Question { input: input.clone(), goal: goal.cloned(), options: options.clone(), reply };
            questions.as_ref()?.send(question).ok()?;
            answer.recv().ok()
        });
        kept.unwrap_or_else(|| explain(input, goal, Suspects::StatementsAndFacts, options))
    }
}

fn start() -> Option<Sender<Question>> {
    let (sender, questions) = channel();
    let serve = move || {
        let mut kept = None;
        for Question { input, goal, options, reply } in questions {
            _ = reply.send(explain_with(&mut kept, &input, goal.as_ref(), Suspects::StatementsAndFacts, &options));
        }
    };
    std::thread::Builder::new().stack_size(STACK_SIZE).spawn(serve).ok().map(|_| sender)
}
