//! The diagnostics of one load, with the texts that they point into.

use itertools::Itertools;

use certes_base::{Diagnostic, Error, Sources};

/// More would scroll the first, which is usually the cause, out of sight.
const MOST_SHOWN: usize = 50;

#[derive(Clone, Default)]
pub struct Report {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
}

impl Report {
    /// Returns an empty report over these texts.
    pub fn over(sources: &Sources) -> Report {
        Report { sources: sources.clone(), diagnostics: Vec::new() }
    }

    /// Returns the value, or else records the error.
    pub fn accept<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.diagnostics.push(error)).ok()
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Fails if an error was reported, with the errors and then the warnings.
    pub fn fail_on_error(&self) -> Result<(), Error> {
        if self.has_errors() { Err(Error::new(&self.sources, self.shown())) } else { Ok(()) }
    }

    /// Renders the warnings for a caller outside this crate, unless an error was reported.
    pub fn into_warnings(self) -> Result<Vec<String>, Error> {
        self.fail_on_error()?;
        Ok(self.shown().iter().map(|warning| self.sources.render(warning)).collect())
    }

    /// Returns the first distinct diagnostics, errors before warnings.
    fn shown(&self) -> Vec<Diagnostic> {
        let mut distinct: Vec<&Diagnostic> = self.diagnostics.iter().unique().collect();
        distinct.sort_by_key(|diagnostic| !diagnostic.is_error());
        let mut shown: Vec<Diagnostic> = distinct.iter().copied().take(MOST_SHOWN).cloned().collect();
        if distinct.len() > MOST_SHOWN {
            shown.push(Diagnostic::warning(format!("{} more messages are not shown", distinct.len() - MOST_SHOWN)));
        }
        shown
    }
}
