//! Translates between a user's words and a loaded problem.

use certes_base::{Diagnostic, Error, Sources};

use super::edit::{Conflict, Edit};
use super::facts::Facts;
use super::input::Input;
use crate::names::{Fact, Names, Strictness};
use crate::spelling::{application, name};
use crate::store::TableEdit;

/// The text behind a problem: what it takes to read a user's words, and to answer in them.
#[derive(Clone)]
pub struct Origin {
    pub sources: Sources,
    pub names: Names,
    /// The warnings that no update can outdate.
    pub warnings: Vec<String>,
}

impl Origin {
    pub fn error(&self, diagnostic: Diagnostic) -> Error {
        Error::new(&self.sources, vec![diagnostic])
    }

    /// Puts a conflict into words, with the file and the line of its sentence.
    pub fn describe(&self, conflict: &Conflict, input: &Input) -> String {
        let row = conflict.missing.and_then(|(symbol, truth, id)| {
            let row = input.missing(symbol, truth).find(|row| row.last() == Some(&id))?;
            let problem = &input.problem;
            Some(application(problem, &name(problem, symbol), &row[..problem.vocabulary[symbol].args.len()]))
        });
        let subject =
            row.or_else(|| conflict.subject.clone()).or_else(|| conflict.span.map(|span| self.sources.quote(span)));
        let place = conflict.span.map(|span| self.sources.locate(span)).map(|(file, line)| format!(" ({file}:{line})"));
        format!("`{}` {}{}", subject.unwrap_or_default(), conflict.complaint, place.unwrap_or_default())
    }

    /// Reads the literals of an update, and applies them after the edits that its tables made.
    pub fn edit(
        &self,
        facts: &mut Facts,
        rows: &[TableEdit],
        retract: &[String],
        assert: &[String],
        strictness: Strictness,
    ) -> Result<Vec<Edit>, Error> {
        let read = |literals: &[String]| -> Result<Vec<Fact>, Error> {
            literals.iter().map(|literal| self.names.fact(literal, &facts.input().problem, strictness)).collect()
        };
        let retract = read(retract)?;
        let assert = read(assert)?;
        facts.update(rows, &retract, &assert, strictness).map_err(|diagnostic| self.error(diagnostic))
    }
}
