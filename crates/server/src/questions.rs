//! Answers the requests that need only the current facts.
//!
//! The engine looks at the clock in its long loops, but one step may be large, and so may the reply. Under a time limit
//! a question therefore gets a thread, which is left behind if it is late.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use itertools::Itertools;
use serde::Serialize;
use serde_json::value::RawValue;

use certes_api::{Answer, KnowledgeBase, Options, Statistics};
use certes_base::Diagnostic;

use crate::error::Error;
use crate::json::{self, Outcome, Reply, Unfinished};
use crate::protocol::Question;

/// How long past its time limit the engine may take to answer with what it has. Together with the time that the system
/// takes to end a process, this stays below a second.
pub const GRACE_PERIOD: Duration = Duration::from_millis(700);

/// Inference recurses as deep as formulas nest, so its threads get the stack that a main thread has.
pub const STACK_SIZE: usize = 8 << 20;

/// What holds for every reply of a session.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReplyOptions {
    /// Whether to give numbers in place of rows, where a request does not say.
    pub counts: bool,
    /// Whether to add statistics.
    pub stats: bool,
    /// The time limit of each question.
    pub timeout: Option<Duration>,
}

/// Writes the reply to one request.
pub struct Responder<'a, W> {
    pub out: &'a mut W,
    pub id: Option<&'a RawValue>,
    pub options: ReplyOptions,
    /// The number of cells that are set aside, if broken constraints are tolerated.
    pub doubted: Option<usize>,
}

impl<W: Write> Responder<'_, W> {
    /// Runs `answer`, and returns whether it succeeded. If it fails on its input it must have written nothing, and the
    /// error becomes the reply.
    pub fn attempt(mut self, answer: impl FnOnce(&mut Self) -> Result<(), Error>) -> io::Result<bool> {
        match answer(&mut self) {
            Ok(()) => Ok(true),
            Err(Error::Output(error)) => Err(error),
            Err(error) => json::write_error(self.out, self.id, &error.message()).map(|()| false),
        }
    }

    /// Returns whether to give numbers in place of rows, given what the request says.
    pub fn wants_counts(&self, requested: Option<bool>) -> bool {
        requested.unwrap_or(self.options.counts)
    }

    pub fn write(&mut self, body: impl Serialize, warnings: &[String], statistics: &Statistics) -> Result<(), Error> {
        let reply = Reply::new(body).id(self.id).doubted(self.doubted).warnings(warnings);
        Ok(reply.statistics(self.options.stats, || statistics.clone()).write(self.out)?)
    }

    /// Writes the answer to a query, with the warnings about the facts and those about the query.
    pub fn write_answer(&mut self, answer: &Answer, warnings: &[String], counts: Option<bool>) -> Result<(), Error> {
        let warnings = warnings.iter().chain(answer.warnings()).unique().cloned().collect_vec();
        self.write(json::answer(answer, self.wants_counts(counts)), &warnings, answer.statistics())
    }

    /// Answers a question about `facts` within the time limit.
    pub fn ask(&mut self, facts: KnowledgeBase, question: Question, options: &Options) -> Result<(), Error> {
        self.doubted = facts.doubted();
        let Some(timeout) = self.options.timeout else { return self.answer(&facts, question, options) };
        let unfinished = self.unfinished(&question);
        let id = self.id.map(ToOwned::to_owned);
        let (reply_options, doubted) = (self.options, self.doubted);
        let options = options.clone();
        let (sender, receiver) = channel();
        let work = move || {
            let mut line = Vec::new();
            let mut responder = Responder { out: &mut line, id: id.as_deref(), options: reply_options, doubted };
            let answered = responder.answer(&facts, question, &options);
            _ = sender.send(answered.map(|()| line));
        };
        let failed = |cause: &dyn Display| Diagnostic::error(format!("the request failed: {cause}"));
        thread::Builder::new().stack_size(STACK_SIZE).spawn(work).map_err(|error| failed(&error))?;
        match receiver.recv_timeout(timeout.saturating_add(GRACE_PERIOD)) {
            Ok(line) => Ok(self.out.write_all(&line?).and_then(|()| self.out.flush())?),
            Err(RecvTimeoutError::Timeout) => Ok(unfinished.end(self.out, self.id, "time ran out")?),
            Err(error) => Err(failed(&error).into()),
        }
    }

    fn unfinished(&self, question: &Question) -> Unfinished {
        match question {
            Question::Facts | Question::Select(_) => Unfinished::Bare,
            Question::Exact { counts } => Unfinished::Propagation { counts: self.wants_counts(*counts) },
            Question::Query { counts, .. } => Unfinished::Answer { counts: self.wants_counts(*counts) },
            Question::Expand(args) => Unfinished::Models { count_only: args.count_models },
            Question::Explain { .. } => Unfinished::Explanation,
        }
    }

    fn answer(&mut self, facts: &KnowledgeBase, question: Question, options: &Options) -> Result<(), Error> {
        match question {
            Question::Facts => {
                Ok(Reply::new(Outcome::OK.with_field("facts", facts.facts())).id(self.id).write(self.out)?)
            }
            Question::Exact { counts } => {
                let propagation = facts.propagate(&options.clone().exact())?;
                let body = json::propagation(propagation.status(), propagation.structure(), self.wants_counts(counts));
                self.write(body, facts.warnings(), propagation.statistics())
            }
            Question::Query { query, counts } => {
                self.write_answer(&facts.query(&query, options)?, facts.warnings(), counts)
            }
            Question::Select(sql) => {
                let answer = facts.select(&sql, options)?;
                self.write(json::selection(&answer), &answer.warnings, &answer.statistics)
            }
            Question::Expand(args) => {
                let mut models = facts.expand(&args.limited_goal(), options)?;
                let listed = json::write_models(self.out, self.id, &mut models, &args, |_, _| Ok(()))?;
                let reply = Reply::new(listed.summary(&models)).warnings(facts.warnings());
                Ok(reply.statistics(self.options.stats, || models.statistics()).write_as_ending(self.out)?)
            }
            Question::Explain { literal } => {
                let explanation = facts.explain(literal.as_deref(), options)?;
                self.write(json::explanation(&explanation), facts.warnings(), &explanation.statistics)
            }
        }
    }
}
