//! Why a grounding ends early.

use std::sync::Arc;

use certes_base::value::Overflow;
use certes_base::{Diagnostic, Span};

pub type Outcome<T> = Result<T, Fault>;

/// The type is kept small, since every step of a join returns an [`Outcome`].
#[derive(Clone, Debug)]
pub enum Fault {
    /// Time ran out.
    Stopped,
    Overflow,
    /// A term would have to be split into too many cases.
    TooManyValues,
    /// An unknown real number stands where only linear arithmetic will not do.
    NotLinear,
    /// The variable with this name has infinitely many values.
    Unconfined(Arc<String>),
    /// The symbol with this name has too many rows or values to go through.
    TooManyRows(Arc<String>),
}

impl From<Overflow> for Fault {
    fn from(Overflow: Overflow) -> Fault {
        Fault::Overflow
    }
}

impl Fault {
    /// Returns the diagnostic. `origin` is the statement that was being grounded.
    pub fn explain(&self, origin: Option<Span>) -> Diagnostic {
        let (message, label, note) = match self {
            Fault::Stopped => ("time ran out".to_owned(), "while this was grounded", "allow more with `--timeout`"),
            Fault::Overflow => (
                "a number is too large for the search".to_owned(),
                "the arithmetic here overflows",
                "a term whose value is not known can have up to 18 digits, once its fractions are multiplied out",
            ),
            Fault::TooManyValues => (
                "a term has too many values to try one by one".to_owned(),
                "in this statement",
                "an argument, a divisor, an exponent or a side of a recursive comparison needs a smaller range",
            ),
            Fault::NotLinear => (
                "the search solves only linear constraints over an unknown `float`".to_owned(),
                "here one is multiplied by another, or is in a power, a remainder, a divisor or a recursion",
                "give it a range of decimals such as `{0.00..99.99}`, or fix it by an equation",
            ),
            Fault::Unconfined(name) => (
                format!("nothing confines the variable `{name}`, and its type is too large to go through"),
                "it can take too many values here",
                "confine it by an atom, an equation or two inequalities",
            ),
            Fault::TooManyRows(name) => (
                format!("`{name}` has too many undecided rows for the search to go through"),
                "it is needed here",
                "give it smaller types, or leave it out of the answer with `--output`",
            ),
        };
        let error = if let Fault::Stopped = self { Diagnostic::timeout(message) } else { Diagnostic::error(message) };
        origin.into_iter().fold(error.note(note), |error, span| error.at(span, label))
    }
}
