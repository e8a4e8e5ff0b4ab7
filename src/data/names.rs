//! Reads a literal, such as `~P(a, 1)` or `F(a) = 2`, or a query, over the vocabularies in use.

use std::sync::Arc;

use super::assemble::Choice;
use super::report::Report;
use super::{is_name, query_named};
use crate::error::Error;
use crate::logic::resolve::{self, Block, Blocks, Catalog, Lookup, Members, Scope, Target, VocabularyId};
use crate::logic::{Problem, Query};
use crate::syntax::{Cell, Diagnostic, FileId, Sources, parse_literal, parse_query};
use crate::value::{Pool, Value};

/// A literal. A function's row has its value last. Its elements need not be in their types.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    pub target: Target,
    pub row: Vec<Value>,
    pub positive: bool,
}

/// The names that a literal or a query may use.
#[derive(Clone)]
pub struct Names {
    catalog: Arc<Catalog>,
    members: Arc<Members>,
    vocabularies: Vec<VocabularyId>,
    queries: Arc<[Block<Query>]>,
    sources: Sources,
}

impl Names {
    pub(super) fn new(blocks: &Blocks, choice: &Choice, sources: Sources) -> Names {
        Names {
            catalog: Arc::new(blocks.catalog.clone()),
            members: Arc::new(choice.members(blocks)),
            vocabularies: choice.vocabularies(blocks),
            queries: blocks.queries[..].into(),
            sources,
        }
    }

    /// `{x[T]: φ}` or the name of a query block, and the knowledge base's sources with that text added.
    pub fn query(&self, text: &str, problem: &Problem) -> Result<(Query, Sources), Error> {
        let mut report = Report { sources: self.sources.clone(), diagnostics: Vec::new() };
        let query = self.read_query(text, &problem.pool, &mut report);
        if let Some(query) = &query {
            report.diagnostics.extend(self.out_of_use(query, problem));
        }
        report.verdict()?;
        query.map(|query| (query, report.sources)).ok_or_else(|| Diagnostic::error("this is no query").into())
    }

    pub(super) fn read_query(&self, text: &str, pool: &Pool, report: &mut Report) -> Option<Query> {
        if is_name(text) {
            return report.accept(query_named(&self.queries, text)).map(|block| block.contents.clone());
        }
        let file = report.sources.add("query", text.to_owned());
        let set = parse_query(file, text, pool, &mut report.diagnostics)?;
        let lookup = Lookup { catalog: &self.catalog, scope: &Scope::default(), members: &self.members };
        resolve::query(&set, lookup, pool, &mut report.diagnostics)
    }

    /// A query block may be over another vocabulary, and an earlier query may have left tables unread.
    fn out_of_use(&self, query: &Query, problem: &Problem) -> Option<Diagnostic> {
        let vocabulary = &problem.vocabulary;
        let is_in_use = |target: &Target| match *target {
            Target::Symbol(id) => vocabulary.in_use.contains(&id),
            Target::Type(ty) => {
                let is_constructed = !vocabulary[ty].constructors.is_empty();
                ty.is_builtin() || is_constructed || problem.structure.domains[ty.index()].elements().is_some()
            }
        };
        let name = query.targets().into_iter().find(|target| !is_in_use(target))?.name(vocabulary);
        let error = Diagnostic::error(format!("this query needs `{name}`, which was not loaded"));
        Some(error.at(query.span, "name the query when you load the knowledge base"))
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
