//! Reads a literal, such as `~P(a, 1)` or `F(a) = 2`, a query or a term, over the vocabularies in use.

use std::sync::Arc;

use hashbrown::HashSet;

use certes_base::value::{Element, Pool, Value};
use certes_base::{Diagnostic, Error, FileId, Sources, Span};
use certes_lang::logic::resolve::{
    self, Block, Blocks, Catalog, Lookup, Meaning, Scope, Target, VocabularyId, VocabularyMembers,
};
use certes_lang::logic::{Problem, Query, Term, TypeId, Vocabulary};
use certes_lang::syntax::{Cell, parse_literal, parse_query, parse_term};

use crate::choice::{Choice, is_name, only_named, positions};
use crate::lint;
use crate::tables::TableData;
use certes_source::Report;
use certes_source::{BadCell, CellKind, Convention, as_text};

/// A literal. A function's row has its value last. Its elements need not be in their types.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    pub target: Target,
    pub row: Vec<Value>,
    pub positive: bool,
}

/// How an update is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strictness {
    #[default]
    Strict,
    /// A cell that does not fit its column's notation stays as it is written, and a fact that cannot be kept has no
    /// effect. A journal may hold such updates, which earlier releases accepted.
    Lenient,
}

/// A column of a type or a symbol that a table fills.
struct TableColumn {
    target: Target,
    position: usize,
    ty: TypeId,
    convention: Convention,
}

/// The names that a literal, a query or a term may use.
#[derive(Clone)]
pub struct Names {
    catalog: Arc<Catalog>,
    members: Arc<VocabularyMembers>,
    vocabularies: Vec<VocabularyId>,
    terms: Arc<[Block<(Term, Span)>]>,
    queries: Arc<[Block<Query>]>,
    sources: Sources,
    table_columns: Arc<[TableColumn]>,
    /// The targets that were not loaded, because the request's query did not need them.
    pub(crate) left_out: Arc<HashSet<Target>>,
}

impl Names {
    pub(crate) fn new(blocks: &Blocks, choice: &Choice, sources: Sources) -> Names {
        Names {
            catalog: Arc::new(blocks.catalog.clone()),
            members: Arc::new(choice.members(blocks)),
            vocabularies: choice.vocabularies(blocks),
            terms: blocks.terms[..].into(),
            queries: blocks.queries[..].into(),
            sources,
            table_columns: Arc::default(),
            left_out: Arc::default(),
        }
    }

    /// Records the notation of each table column, so that the cells of a literal are read in the same way.
    pub(crate) fn note_tables(&mut self, read: &TableData, vocabulary: &Vocabulary) {
        let columns = read.projections.iter().flat_map(|projection| {
            let typed = projection.columns.iter().zip(projection.target.columns(vocabulary)).enumerate();
            typed.map(|(position, (&column, ty))| TableColumn {
                target: projection.target,
                position,
                ty,
                convention: read.frames[projection.frame].conventions[column],
            })
        });
        self.table_columns = columns.collect();
    }

    /// Returns the warnings about a query that [`Names::query`] accepts.
    pub fn query_warnings(&self, text: &str, problem: &Problem) -> Vec<String> {
        let mut report = Report::over(&self.sources);
        let query = self.read_query(text, &problem.pool, &mut report);
        report
            .diagnostics
            .extend(query.iter().flat_map(|query| lint::of_query(problem, query, &|_| Box::new(std::iter::empty()))));
        report.into_warnings().unwrap_or_default()
    }

    /// Reads `{x[T]: φ}` or the name of a query block. Returns the query, and the knowledge base's sources with that
    /// text added.
    pub fn query(&self, text: &str, problem: &Problem) -> Result<(Query, Sources), Error> {
        let mut report = Report::over(&self.sources);
        let query = self.read_query(text, &problem.pool, &mut report);
        if let Some(query) = &query {
            let absent = query.targets().into_iter().find_map(|target| self.require(target, query.span).err());
            report.diagnostics.extend(absent);
        }
        report.fail_on_error()?;
        query.map(|query| (query, report.sources)).ok_or_else(|| Diagnostic::error("this is no query").into())
    }

    pub(crate) fn read_query(&self, text: &str, pool: &Pool, report: &mut Report) -> Option<Query> {
        if is_name(text) {
            return report.accept(only_named(&self.queries, text, "query")).map(|block| block.contents.clone());
        }
        let file = report.sources.add("query", text.to_owned());
        let set = parse_query(file, text, pool, &mut report.diagnostics)?;
        let lookup = Lookup { catalog: &self.catalog, scope: &Scope::default(), members: &self.members };
        resolve::query(&set, lookup, pool, &mut report.diagnostics)
    }

    /// Returns the term block with this name, or else the term that the text spells.
    pub fn term(&self, text: &str, problem: &Problem) -> Result<Term, Error> {
        let mut report = Report::over(&self.sources);
        let term = self.read_term(text, &problem.pool, &mut report);
        if let Some((term, span)) = &term {
            report.diagnostics.extend(term.targets().into_iter().find_map(|target| self.require(target, *span).err()));
        }
        report.fail_on_error()?;
        term.map(|(term, _)| term).ok_or_else(|| Diagnostic::error("this is no term").into())
    }

    fn read_term(&self, text: &str, pool: &Pool, report: &mut Report) -> Option<(Term, Span)> {
        let is_symbol = || !self.members.named(text.rsplit("::").next().unwrap_or(text)).is_empty();
        if is_name(text) && !text.starts_with(|c: char| c.is_ascii_digit()) {
            let block = only_named(&self.terms, text, "term block");
            if block.is_ok() || !is_symbol() {
                return report.accept(block).map(|block| block.contents.clone());
            }
        }
        let file = report.sources.add("term", text.to_owned());
        let expr = parse_term(file, text, pool, &mut report.diagnostics)?;
        let lookup = Lookup { catalog: &self.catalog, scope: &Scope::default(), members: &self.members };
        Some((resolve::term(&expr, lookup, pool, &mut report.diagnostics)?, expr.span))
    }

    /// Returns the vocabulary with this name, all of whose symbols must be in use.
    pub fn vocabulary(&self, name: &str) -> Result<&VocabularyMembers, Error> {
        let all: Vec<&VocabularyMembers> = self.catalog.vocabulary_ids().map(|id| self.catalog.members(id)).collect();
        let declared = Vec::from_iter(all.iter().map(|members| members.name.as_str()));
        let members = all[positions(&declared, &[name.to_owned()], "vocabulary")?[0]];
        let absent = members.symbols().find_map(|id| {
            let error = self.require(Target::Symbol(id), self.catalog.vocabulary[id].span?).err()?;
            Some(error.note("an output vocabulary takes its symbols from the theory's, as in `extern V::P/1`"))
        });
        absent.map_or(Ok(members), |error| Err(Error::new(&self.sources, vec![error])))
    }

    /// Fails unless the target was loaded. A query block may be over another vocabulary, and an earlier query may have
    /// left tables unread.
    fn require(&self, target: Target, span: Span) -> Result<(), Diagnostic> {
        let name = target.name(&self.catalog.vocabulary);
        let is_member = match target {
            Target::Type(ty) => ty.is_builtin() || self.members.named(name).contains(&Meaning::Type(ty)),
            Target::Symbol(id) => self.members.named(name).contains(&Meaning::Symbol(id)),
        };
        let label = match (is_member, self.left_out.contains(&target)) {
            (true, false) => return Ok(()),
            (true, true) => "the knowledge base was loaded for one query, which does not need it",
            (false, _) => "no chosen theory or structure is over its vocabulary",
        };
        Err(Diagnostic::error(format!("`{name}` was not loaded")).at(span, label))
    }

    /// Returns the targets that a literal may be about, or none if it cannot be read.
    pub(crate) fn candidates(&self, text: &str, pool: &Pool) -> Vec<Target> {
        let lookup = Lookup { catalog: &self.catalog, scope: &Scope::default(), members: &self.members };
        parse_literal(FileId(0), text, pool).and_then(|literal| lookup.literal_targets(&literal)).unwrap_or_default()
    }

    /// Reads a literal.
    pub fn fact(&self, text: &str, problem: &Problem, strictness: Strictness) -> Result<Fact, Error> {
        self.read(FileId(0), text, problem, strictness).map_err(|error| {
            let mut sources = Sources::default();
            sources.add("literal", text.to_owned());
            Error::new(&sources, vec![error])
        })
    }

    fn read(&self, file: FileId, text: &str, problem: &Problem, strictness: Strictness) -> Result<Fact, Diagnostic> {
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
        let target = lookup.only_target(&literal.symbol, &targets)?;
        self.require(target, literal.span)?;
        let cells =
            row.into_iter().enumerate().map(|(position, value)| match self.element(target, position, value, problem) {
                Err(_) if strictness == Strictness::Lenient => Ok(value),
                element => element.map_err(|(error, advice)| error.at(literal.span, advice)),
            });
        Ok(Fact { target, row: cells.collect::<Result<_, _>>()?, positive: literal.positive })
    }

    /// Reads a cell of a literal as the table behind its column was read, or else a table behind its type.
    fn element(
        &self,
        target: Target,
        position: usize,
        value: Value,
        problem: &Problem,
    ) -> Result<Value, (Diagnostic, &'static str)> {
        let Problem { pool, vocabulary, .. } = problem;
        let ty = target.columns(vocabulary)[position];
        let exact = self.table_columns.iter().find(|column| (column.target, column.position) == (target, position));
        let column = exact.or_else(|| self.table_columns.iter().find(|column| column.ty == ty && !ty.is_builtin()));
        let kind = CellKind::of(vocabulary, ty);
        match (pool.get(value), column) {
            (Element::Text(_), _) if !ty.is_builtin() && problem.extents().contains(ty, value) => Ok(value),
            (Element::Text(text), Some(column)) if kind != CellKind::Compounds => match column.convention.plain(text) {
                Ok(plain) => Ok(kind.read(&plain, pool).unwrap_or(value)),
                Err(BadCell { text, fault, advice }) => Err((Diagnostic::error(format!("`{text}` {fault}")), advice)),
            },
            _ if kind == CellKind::Strings => Ok(as_text(pool, value)),
            _ => Ok(value),
        }
    }

    /// Has later texts come after these sources, which begin with its own.
    pub fn set_sources(&mut self, sources: Sources) {
        self.sources = sources;
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// Returns the names of the term blocks, and those of the query blocks.
    pub fn blocks(&self) -> [Vec<&str>; 2] {
        [self.terms.iter().map(|block| &*block.name).collect(), self.queries.iter().map(|block| &*block.name).collect()]
    }

    /// Returns the vocabularies in use, the largest first.
    pub fn vocabularies(&self) -> impl Iterator<Item = &VocabularyMembers> {
        self.vocabularies.iter().map(|&id| self.catalog.members(id))
    }
}
