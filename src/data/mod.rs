//! From files to a [`Problem`]: knowledge bases, DIMACS and tables.

use std::path::PathBuf;

use crate::error::Error;
use crate::logic::{Problem, SymbolId, TypeId};
use crate::syntax::{Diagnostic, Sources};
use crate::value::Value;

/// A knowledge base or a DIMACS formula.
#[derive(Clone, Debug)]
pub enum Input {
    File(PathBuf),
    Text { name: String, text: String },
}

/// What to load. An empty list of theories or structures means all of them.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub inputs: Vec<Input>,
    pub theories: Vec<String>,
    pub structures: Vec<String>,
    pub data: Vec<PathBuf>,
}

#[derive(Clone)]
pub struct Loaded {
    pub problem: Problem,
    pub sources: Sources,
    pub names: Names,
    /// Rendered.
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target {
    Type(TypeId),
    Symbol(SymbolId),
}

/// A literal. A function's row has its value last.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    pub target: Target,
    pub row: Vec<Value>,
    pub positive: bool,
}

/// The names that a literal may use.
#[derive(Clone)]
pub struct Names {
    vocabulary: String,
}

impl Names {
    pub fn fact(&self, _text: &str, _problem: &Problem) -> Result<Fact, Error> {
        Err(Diagnostic::error("literals cannot be read yet").into())
    }

    /// The name to print after `structure S :`.
    pub fn vocabulary(&self) -> &str {
        &self.vocabulary
    }
}

pub fn load(_request: &Request) -> Result<Loaded, Error> {
    Err(Diagnostic::error("files cannot be read yet").into())
}

/// The warnings, or every error and warning.
pub fn check(request: &Request) -> Result<Vec<String>, Error> {
    load(request).map(|loaded| loaded.warnings)
}
