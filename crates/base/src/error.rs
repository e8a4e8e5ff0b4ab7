//! The one error that the public API returns. It is data, and becomes text only when it is displayed.

use std::fmt;

use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::sources::Sources;

/// Bad input or bad usage. It prints the place, the cause and, where there is one, the way out.
#[derive(Clone)]
pub struct Error {
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
}

/// One fault that an [`Error`] reports, for a program that shows errors in its own way, such as an editor.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cause<'a> {
    /// What is wrong, in one line.
    pub message: &'a str,
    /// Where it is wrong. The first place is the one at fault, and the others are related to it.
    pub places: Vec<Place<'a>>,
    /// Explanations and ways out that belong to no place.
    pub hints: &'a [String],
}

/// A span of a file or of a text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place<'a> {
    /// The path of the file, or the name of the text.
    pub file: &'a str,
    /// The line on which the span starts, counted from 1.
    pub line: usize,
    /// The column at which it starts, in characters and counted from 1.
    pub column: usize,
    /// The text that it covers, which may be empty.
    pub text: &'a str,
    /// What to say there, such as "did you mean `Selected`?". It may be empty.
    pub label: &'a str,
}

impl Error {
    #[doc(hidden)]
    pub fn new(sources: &Sources, diagnostics: Vec<Diagnostic>) -> Error {
        Error { sources: sources.clone(), diagnostics }
    }

    /// Returns whether time ran out, so that the input may well be fine.
    pub fn is_timeout(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Timeout)
    }

    /// Returns the faults, in the order in which they print.
    pub fn causes(&self) -> impl Iterator<Item = Cause<'_>> {
        self.diagnostics.iter().map(|diagnostic| Cause {
            message: &diagnostic.message,
            places: diagnostic.labels.iter().filter_map(|(span, label)| self.place(*span, label)).collect(),
            hints: &diagnostic.notes,
        })
    }

    /// Returns the text of the error, with `heading` in place of the `error: ` before its first fault. Warnings may
    /// come before that fault.
    #[doc(hidden)]
    pub fn render_as(&self, heading: &str) -> String {
        let first = self.diagnostics.iter().position(|diagnostic| diagnostic.severity != Severity::Warning);
        let render = |(position, diagnostic)| match first == Some(position) {
            true => format!("{heading}{}", self.sources.render_body(diagnostic)),
            false => self.sources.render(diagnostic),
        };
        Vec::from_iter(self.diagnostics.iter().enumerate().map(render)).join("\n\n")
    }

    /// Returns the text for a reply whose status already says that it is an error, so it does not begin with `error: `.
    #[doc(hidden)]
    pub fn message(&self) -> String {
        let begins_with_warning = self.diagnostics.first().is_some_and(|first| first.severity == Severity::Warning);
        if begins_with_warning { self.to_string() } else { self.render_as("") }
    }

    fn place<'a>(&'a self, span: Span, label: &'a str) -> Option<Place<'a>> {
        self.sources.has(span).then(|| {
            let (file, line) = self.sources.locate(span);
            Place { file, line, column: self.sources.column(span), text: self.sources.text(span), label }
        })
    }
}

/// Converts a diagnostic without a place: any that it has is left out.
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error::new(&Sources::default(), vec![diagnostic])
    }
}

/// Two errors are equal if they print alike.
impl PartialEq for Error {
    fn eq(&self, other: &Error) -> bool {
        self.is_timeout() == other.is_timeout() && self.to_string() == other.to_string()
    }
}

impl Eq for Error {}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render_as("error: "))
    }
}

/// Prints as `Display` does, so that `unwrap` and a `main` that returns this error stay readable.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_first_fault_takes_another_heading() {
        let late = Diagnostic::timeout("time ran out").note("error: is kept here");
        assert_eq!(Error::from(late.clone()).message(), "time ran out\n = error: is kept here");
        let diagnostics = vec![Diagnostic::warning("odd\nerror: quoted"), late, Diagnostic::error("wrong")];
        let error = Error::new(&Sources::default(), diagnostics);
        assert_eq!(
            error.render_as("unknown: "),
            "warning: odd\nerror: quoted\n\nunknown: time ran out\n = error: is kept here\n\nerror: wrong"
        );
        assert_eq!(error.message(), error.to_string());
    }

    #[test]
    fn a_cause_has_its_places_and_hints() {
        let mut sources = Sources::default();
        let file = sources.add("a.idp", "P.\né & Selcted.".to_owned());
        let diagnostic = Diagnostic::error("no such name").at(file.span(8, 15), "here").note("declare it");
        let error = Error::new(&sources, vec![diagnostic.clone()]);
        let place = Place { file: "a.idp", line: 2, column: 5, text: "Selcted", label: "here" };
        let cause = Cause { message: "no such name", places: vec![place], hints: &["declare it".to_owned()] };
        assert_eq!(Vec::from_iter(error.causes()), [cause]);
        assert!(error.to_string().contains("a.idp:2:5"));
        assert!(Error::from(diagnostic).causes().all(|cause| cause.places.is_empty()));
    }
}
