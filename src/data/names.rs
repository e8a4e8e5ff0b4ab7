//! Reads a literal, such as `~P(a, 1)` or `F(a) = 2`, over the vocabularies in use.

use std::sync::Arc;

use crate::error::Error;
use crate::logic::Problem;
use crate::logic::resolve::{Catalog, Lookup, Members, Scope, Target, VocabularyId};
use crate::syntax::{Cell, Diagnostic, FileId, Sources, parse_literal};
use crate::value::Value;

/// A literal. A function's row has its value last. Its elements need not be in their types.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    pub target: Target,
    pub row: Vec<Value>,
    pub positive: bool,
}

/// The names that a literal may use.
#[derive(Clone)]
pub struct Names {
    catalog: Arc<Catalog>,
    members: Arc<Members>,
    vocabularies: Vec<VocabularyId>,
}

impl Names {
    pub(super) fn new(members: Members, vocabularies: Vec<VocabularyId>, catalog: Catalog) -> Names {
        Names { catalog: Arc::new(catalog), members: Arc::new(members), vocabularies }
    }

    pub fn fact(&self, text: &str, problem: &Problem) -> Result<Fact, Error> {
        self.read(FileId(0), text, problem).map_err(|error| {
            let mut sources = Sources::default();
            sources.add("literal", text.to_owned());
            Error::new(&sources, vec![error])
        })
    }

    fn read(&self, file: FileId, text: &str, problem: &Problem) -> Result<Fact, Diagnostic> {
        let literal = parse_literal(file, text, &problem.pool)?;
        let row = literal.row.iter().map(|cell| match cell {
            Cell::One(value) => Ok(*value),
            Cell::Range(..) => {
                Err(Diagnostic::error("a literal is about one row").at(literal.span, "this has a range"))
            }
        });
        let row = row.collect::<Result<Vec<Value>, _>>()?;
        let lookup = Lookup { catalog: &self.catalog, scope: &Scope::default(), members: &self.members };
        let mut targets = lookup.literal_targets(&literal)?;
        let fits = |target: &Target| {
            target
                .columns(&problem.vocabulary)
                .into_iter()
                .zip(&row)
                .all(|(ty, &value)| problem.extents().contains(ty, value))
        };
        if targets.len() > 1 && targets.iter().any(fits) {
            targets.retain(fits);
        }
        Ok(Fact { target: lookup.only_target(&literal.symbol, &targets)?, row, positive: literal.positive })
    }

    /// The vocabularies in use, the largest first.
    pub fn vocabularies(&self) -> impl Iterator<Item = &Members> {
        self.vocabularies.iter().map(|&id| self.catalog.members(id))
    }
}
