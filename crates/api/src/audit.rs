//! Looking after data: its violations, the values that its constraints settle, and what an answer rests on.

use std::rc::Rc;

pub use certes_audit::{Excerpt, MissingCell, Reason, Violation, Why};
pub use certes_data::{Datum as Stored, RowName};
pub use certes_sql::{Fill, Filled};

use certes_audit::{AnswerRow, Data, Subject, Template, begins_with, without_equated};
use certes_base::value::{UNKNOWN_TEXT, Value};
use certes_base::{Error, Sources, Status};
use certes_compile::Questions;
use certes_data::{Strictness, Target};
use certes_lang::logic::{Formula, Members, Query, Term, Tuple};
use certes_propagate::propagator::Propagator;
use certes_propagate::round::AnswerChange;
use certes_solve::options::Options;
use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use crate::knowledge_base::KnowledgeBase;
use crate::loader::Loader;
use crate::row::Row;

/// All the places where the data breaks a constraint.
#[derive(Debug)]
#[non_exhaustive]
pub struct Violations {
    /// They are in the order of their constraints, and then of their rows.
    pub violations: Vec<Violation>,
    /// What looked suspicious, ready to print.
    pub warnings: Vec<String>,
}

impl Loader {
    /// Adds a functional dependency, as `TABLE: A, B -> C`.
    pub fn depends(mut self, dependency: impl Into<String>) -> Loader {
        self.declarations.dependencies.push(dependency.into());
        self
    }

    /// Has the keys and the checks of databases narrow the missing values of a knowledge base from a file. Without a
    /// file, or beside any other constraint, they always do.
    pub fn database_constraints(mut self) -> Loader {
        self.declarations.uses_database = true;
        self
    }

    /// Has the cells that break a constraint count as missing, so that there are answers all the same.
    pub fn tolerate(mut self) -> Loader {
        self.declarations.tolerates = true;
        self
    }

    /// Lists the violations of the constraints on the tables, and of the sentences of any files.
    ///
    /// # Errors
    ///
    /// As [`Loader::load`], and if a sentence cannot be compiled.
    pub fn violations(&self, options: &Options) -> Result<Violations, Error> {
        let (violations, warnings) = self.database().violations(options)?;
        Ok(Violations { violations, warnings })
    }

    /// Returns a table with each missing value that the constraints settle.
    ///
    /// # Errors
    ///
    /// As [`Loader::violations`], and if there is no such table.
    pub fn fill(&self, fill: &Fill, options: &Options) -> Result<Filled, Error> {
        self.database().fill(fill, options)
    }

    /// Says what the rows of an answer rest on that begin with some cells, which commas separate. Without cells it
    /// ranks the missing cells of the whole answer. The query is `{x[T]: φ}`, or the name of a query block.
    ///
    /// # Errors
    ///
    /// As [`Loader::load`] and [`KnowledgeBase::query`].
    pub fn why(&self, query: &str, cells: Option<&str>, options: &Options) -> Result<Why, Error> {
        let base = self.clone().query(query).naming_rows().load()?;
        let (query, sources) = base.origin.names.query(query, &base.input.problem)?;
        let mut why = base.why(&query, &sources, cells, options)?;
        why.warnings = base.warnings;
        Ok(why)
    }

    /// Does the same for a `SELECT` statement.
    ///
    /// # Errors
    ///
    /// As [`Loader::select`].
    pub fn why_selected(&self, query: &str, cells: Option<&str>, options: &Options) -> Result<Why, Error> {
        self.database().why(query, cells, options)
    }

    /// Also reads the keys and the lines of the rows.
    #[doc(hidden)]
    pub fn naming_rows(mut self) -> Loader {
        (self.request.extras.has_keys, self.request.extras.has_lines) = (true, true);
        self
    }
}

impl KnowledgeBase {
    /// Returns the number of cells that are set aside, if broken constraints are [tolerated](Loader::tolerate).
    pub fn doubted(&self) -> Option<usize> {
        self.stated.as_ref().map(|stated| stated.1)
    }

    /// Says what a literal rests on, if it is possible.
    #[doc(hidden)]
    pub fn why_literal(&self, literal: &str, options: &Options) -> Result<Why, Error> {
        let problem = &self.input.problem;
        let fact = self.origin.names.fact(literal, problem, Strictness::Strict)?;
        let Target::Symbol(symbol) = fact.target else { return Ok(Why::without_answer(Status::Ok)) };
        let formula = Formula::row(&problem.vocabulary, symbol, fact.row.iter().copied().map(Term::Element).collect());
        let query =
            Query::new(Vec::new(), formula.signed(fact.positive), problem.vocabulary[symbol].span.unwrap_or_default());
        self.why(&query, &self.origin.sources, Some(""), options)
    }

    fn why(&self, query: &Query, sources: &Sources, cells: Option<&str>, options: &Options) -> Result<Why, Error> {
        let (problem, error) = (self.input.to_problem(), |diagnostic| Error::new(sources, vec![diagnostic]));
        let questions = Questions { symbols: false, queries: std::slice::from_ref(query) };
        let (_, round) = Propagator::start(&problem, questions, options.settings(false)).map_err(error)?;
        let status = round.outcome.status(&self.input, &self.origin);
        if status != Status::Ok {
            return Ok(Why::without_answer(status));
        }
        let [certain, mut possible] = AnswerChange::first_rows(query, round.answers);
        possible.sort(&problem.pool);
        let (certain, unknown) = (HashSet::<_>::from_iter(certain.rows()), problem.pool.text(UNKNOWN_TEXT));
        let (mut templates, mut rows) = (HashMap::new(), Vec::new());
        for row in possible.rows() {
            let printed = Vec::from_iter(Row::new(&problem.pool, row, None).elements().map(|cell| cell.to_string()));
            let is_certain = certain.contains(row);
            if cells.map_or(is_certain, |cells| !row.is_empty() && !begins_with(&printed, cells)) {
                continue;
            }
            let is_element =
                Vec::from_iter(row.iter().map(|&cell| cell != unknown && problem.pool.as_interval(cell).is_none()));
            let values = Tuple::from_iter(row.iter().zip(&is_element).filter(|cell| *cell.1).map(|cell| *cell.0));
            let (condition, terms) =
                &*templates.entry(is_element).or_insert_with_key(|is_element| templates_for(query, is_element));
            let terms = terms.iter().map(|term| (term.clone(), values.clone(), false)).collect();
            rows.push(AnswerRow { cells: printed, is_certain, conditions: vec![(condition.clone(), values)], terms });
        }
        let data = Data { input: &self.input, tables: &self.tables, origin: &self.origin };
        certes_audit::why(data, &problem, &rows, cells.is_none(), query.span, options).map_err(error)
    }
}

/// Returns a query's condition on the variables that a row has elements for, and the terms that give its other cells.
fn templates_for(query: &Query, is_element: &[bool]) -> (Template, Vec<Template>) {
    let sides = query.variables.iter().cloned().zip(is_element);
    let (given, variables): (Vec<_>, Vec<_>) =
        sides.partition_map(|(own, &is)| if is { itertools::Either::Left(own) } else { itertools::Either::Right(own) });
    let (rest, terms) =
        without_equated(Members { variables, condition: query.formula.clone(), weight: Term::Element(Value::ONE) });
    let template = |subject| Template::new((given.clone(), Rc::new(subject)));
    let term = |weight| template(Subject::Members(Members { weight, ..rest.clone() }));
    let condition = if rest.variables.is_empty() {
        rest.condition.clone()
    } else {
        Formula::exists(rest.variables.clone(), vec![rest.condition.clone()])
    };
    (template(Subject::Formula(condition)), terms.into_iter().map(term).collect())
}
