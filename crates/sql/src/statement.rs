//! Takes one `SELECT` statement through the stages: it is bound, translated for some data, run, and read off.

use std::time::Instant;

use hashbrown::HashMap;

use certes_audit::{Data, Why};
use certes_base::value::peers::Peers;
use certes_base::value::{Pool, Table};
use certes_base::{Diagnostic, Error, Severity, Sources, Span, Statistics, Status};
use certes_compile::Questions;
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_data::{Extract, Tables};
use certes_lang::logic::{Problem, Query, SymbolId};
use certes_propagate::parts::{announce, receive};
use certes_propagate::propagator::{Propagator, Settings};
use certes_propagate::round::{Outcome, Round};
use certes_solve::options::Options;

use crate::answer::Answer;
use crate::answer::Cell;
use crate::bind::{Binder, Relation};
use crate::catalog::Catalog;
use crate::evaluate::{Asked, Queries};
use crate::knowledge::{Symbols, has_missing};
use crate::remarks;
use crate::schema::Schema;
use crate::text::{Text, too_large};
use crate::translate::{Branch, Translator};
use crate::why::answer_rows;

/// Groups with uncertain keys inside each other multiply their cases. This many steps take the compiler some seconds.
const MOST_COMPILER_STEPS: u32 = 1 << 17;

/// What the user says about tables, in SQL.
#[derive(Clone, Debug, Default)]
pub struct Declarations {
    /// The name and the text of each file of `CREATE TABLE` statements.
    pub schemas: Vec<(String, String)>,
    /// Constraints, each as `TABLE: CONDITION`.
    pub checks: Vec<String>,
    /// Functional dependencies, each as `TABLE: A, B -> C`.
    pub dependencies: Vec<String>,
    /// Whether the constraints of databases narrow the missing values in a user's knowledge base too.
    pub uses_database: bool,
    /// Whether the cells that break a constraint are set aside.
    pub tolerates: bool,
    /// Whether the sources will be followed as they change.
    pub is_followed: bool,
}

pub struct Statement {
    pub schema: Schema,
    text: Text,
    relation: Relation,
}

/// The questions that a statement asks of one problem.
pub struct Translation {
    pub problem: Problem,
    pub origin: Origin,
    pub queries: Vec<Query>,
    /// For each symbol that is not fully known, a closed one with the rows that are listed for it.
    pub listed: HashMap<SymbolId, SymbolId>,
    symbols: Symbols,
    asked: Asked,
    /// The same statement as plain SQL reads it.
    plain: Option<Asked>,
    /// The queries that have a certain row if the subquery at a place has more than one.
    faults: Vec<(usize, Span)>,
}

/// Returns the same place in other sources, which get a copy of its text.
fn copied(span: Span, from: &Sources, to: &mut Sources) -> Span {
    Span { file: to.add(from.locate(span).0, from.contents(span.file).to_owned()), ..span }
}

impl Declarations {
    pub fn is_empty(&self) -> bool {
        self.schemas.is_empty() && self.checks.is_empty() && self.dependencies.is_empty()
    }

    pub(crate) fn schema(
        &self,
        catalog: Catalog,
        query: Option<Text>,
        none: &[String],
        sources: Sources,
    ) -> Result<Schema, Error> {
        let mut schema = Schema::new(catalog, query, sources);
        let declared = (self.schemas.iter().try_for_each(|(name, text)| schema.declare(name, text)))
            .and_then(|()| self.checks.iter().try_for_each(|check| schema.add_check(check)))
            .and_then(|()| self.dependencies.iter().try_for_each(|own| schema.add_dependency(own)))
            .and_then(|()| none.iter().try_for_each(|column| schema.add_none(column)));
        declared.map_err(|fault| schema.error(fault))?;
        Ok(schema)
    }
}

impl Translation {
    /// Returns the certain and the possible rows of each query, before the first round.
    pub fn no_rows(&self) -> Vec<[Table; 2]> {
        Vec::from_iter(self.queries.iter().map(|query| [(); 2].map(|()| Table::new(query.variables.len()))))
    }

    /// Returns whether the statement reads a column, if only to ask whether a cell is missing.
    pub fn has_column(&self, function: SymbolId) -> bool {
        self.symbols.columns.values().any(|&own| own == function)
    }

    pub fn status(&self, outcome: &Outcome) -> Status {
        match outcome {
            Outcome::Consistent => Status::Ok,
            _ => outcome.status(&Input::new(self.problem.clone()), &self.origin),
        }
    }
}

impl Statement {
    /// Parses a query, and only then opens the catalog.
    pub fn bind(
        query: &str,
        declarations: &Declarations,
        none: &[String],
        catalog: impl FnOnce() -> Result<Catalog, Error>,
    ) -> Result<Statement, Error> {
        let mut sources = Sources::default();
        let parsed = Text::new("query", query, &mut sources).and_then(|text| Ok((text.query()?, text)));
        let (syntax, text) = parsed.map_err(|diagnostic| Error::new(&sources, vec![diagnostic]))?;
        let mut schema = declarations.schema(catalog()?, Some(text.clone()), none, sources)?;
        let bound = Binder::new(&mut schema, &text).query(&syntax);
        let relation = bound.map_err(|fault| schema.error(fault))?;
        Ok(Statement { schema, text, relation })
    }

    pub fn translate(
        &self,
        problem: Problem,
        extracts: &[Extract],
        mut origin: Origin,
        compares: bool,
    ) -> Result<Translation, Error> {
        let Statement { schema, text, relation } = self;
        let in_text = |diagnostic: Diagnostic| schema.error(diagnostic);
        let symbols = Symbols::find(&schema.tables, extracts, &problem)?;
        let compares = compares && symbols.columns.values().any(|&id| has_missing(&problem, id));
        let span = copied(text.whole(), &schema.sources, &mut origin.sources);
        let mut translator = Translator::new(problem, schema, &symbols, [text.whole(), span]);
        translator.use_settled_values();
        let mut queries = Queries { all: Vec::new(), span };
        let asked = queries.add_relation(&mut translator, relation).map_err(in_text)?;
        let faults = std::mem::take(&mut translator.faults).into_iter();
        let faults =
            faults.map(|(formula, span)| (queries.add(&mut translator, &Branch::outermost(), formula, &[]), span));
        let faults = Vec::from_iter(faults);
        translator.is_plain = true;
        let plain = compares.then(|| queries.add_relation(&mut translator, relation)).transpose().map_err(in_text)?;
        let Translator { problem, listed, .. } = translator;
        Ok(Translation { problem, origin, queries: queries.all, listed, symbols, asked, plain, faults })
    }

    /// Compiles the queries, and runs their first round.
    fn start(&self, translation: &Translation, settings: Settings) -> Result<(Propagator, Round), Error> {
        let questions = Questions { symbols: false, queries: &translation.queries };
        let (clock, timeout) = (Instant::now(), settings.timeout);
        let settings = Settings { compiler_steps: Some(MOST_COMPILER_STEPS), ..settings };
        Propagator::start(&translation.problem, questions, settings).map_err(|diagnostic| {
            let has_time = timeout.is_none_or(|timeout| clock.elapsed() < timeout);
            match diagnostic.severity == Severity::Timeout && has_time {
                true => self.schema.error(too_large("cases for its missing values", self.text.whole())),
                false => translation.origin.error(diagnostic),
            }
        })
    }

    /// Answers once. If there are processes that want `parts`, the answer has only this one's.
    pub fn answer(
        &self,
        translation: Translation,
        mut settings: Settings,
        parts: Option<&Peers>,
    ) -> Result<Answer, Error> {
        if parts.is_some() && self.relation.window.keeps_all() {
            settings.divided_queries = translation.asked.keyed_queries();
        }
        let (propagator, round) = self.start(&translation, settings)?;
        let mut rows = translation.no_rows();
        round.answers.into_iter().for_each(|change| rows[change.query][usize::from(!change.certain)] = change.added);
        let mut answer = self.read(
            &translation,
            &mut rows,
            translation.status(&round.outcome),
            Statistics::new(round.phases, round.sizes),
        )?;
        if let Some(peers) = parts {
            announce(peers, (answer.status == Status::Ok).then_some((&propagator, &translation.asked)))?;
            answer.may_have_ranges = Some(self.ranges(&translation.asked));
        }
        Ok(answer)
    }

    /// Says what the rows rest on that begin with some cells, or else ranks the missing cells of all.
    pub fn why(
        &self,
        translation: &Translation,
        input: &Input,
        tables: &Tables,
        cells: Option<&str>,
        options: &Options,
    ) -> Result<Why, Error> {
        let Translation { problem, origin, queries, asked, .. } = translation;
        let (_, round) = self.start(translation, options.settings(false))?;
        let mut rows = translation.no_rows();
        round.answers.into_iter().for_each(|change| rows[change.query][usize::from(!change.certain)] = change.added);
        let (Status::Ok, Some(first)) = (translation.status(&round.outcome), queries.first()) else {
            return Ok(Why::without_answer(translation.status(&round.outcome)));
        };
        let rows = answer_rows(asked, &self.relation, &mut rows, (&self.schema.enums, &problem.pool), cells);
        let data = Data { input, tables, origin };
        certes_audit::why(data, problem, &rows, cells.is_none(), first.span, options)
            .map_err(|error| origin.error(error))
    }

    /// Checks that all processes were given the same query.
    pub fn agree(&self, peers: &Peers) -> Result<(), Diagnostic> {
        let words = Vec::from_iter(self.schema.sources.text(self.text.whole()).split_whitespace());
        let all: Vec<Vec<String>> = peers.exchange(|_| &words)?;
        let Some(other) = all.iter().position(|words| *words != all[0]) else { return Ok(()) };
        Err(peers.disagree(format_args!("{} has another query than process 0", peers.names[other])))
    }

    /// Waits for the rows that the dataflow leaves in a process other than the first.
    pub fn own_part(&self, peers: &Peers, pool: &Pool) -> Result<Answer, Error> {
        let Some((asked, mut tables)) = receive::<Asked>(peers, pool)? else {
            return Ok(self.without_rows(Status::Unknown));
        };
        let rows = asked.rows(&self.relation, &mut tables, &self.schema.enums, pool);
        peers.check()?;
        Ok(Answer { rows, may_have_ranges: Some(self.ranges(&asked)), ..self.without_rows(Status::Ok) })
    }

    fn ranges(&self, asked: &Asked) -> Vec<bool> {
        (0..self.relation.columns.len()).map(|cell| !asked.is_known(cell)).collect()
    }

    fn without_rows(&self, status: Status) -> Answer {
        let (columns, types) =
            self.relation.columns.iter().map(|(name, value)| (name.clone(), value.ty.name())).unzip();
        let (rows, plain, may_have_ranges, doubted, warnings, statistics) = Default::default();
        Answer { status, columns, types, rows, plain, may_have_ranges, doubted, warnings, statistics }
    }

    /// Returns the branch and the width of each query, if each row of the answer stands on its own.
    pub fn groups(&self, translation: &Translation) -> Option<Vec<(usize, usize)>> {
        let window = &self.relation.window;
        translation
            .asked
            .branches_of(translation.queries.len())
            .filter(|_| window.limit.is_none() && window.offset == 0)
    }

    /// Returns the cells of the rows that some rows of the queries give, each with whether it is certain.
    pub fn unmerged(&self, translation: &Translation, tables: &mut [[Table; 2]]) -> Vec<(Vec<Cell>, bool)> {
        let (asked, pool) = (&translation.asked, &translation.problem.pool);
        let cells = |row| asked.cells_of(row, &self.relation, &self.schema.enums, pool);
        asked.all_candidates(tables, pool).iter().map(|row| (cells(row), row.is_certain)).collect()
    }

    /// Puts the answer together from the rows of the queries.
    pub fn read(
        &self,
        translation: &Translation,
        tables: &mut [[Table; 2]],
        status: Status,
        mut statistics: Statistics,
    ) -> Result<Answer, Error> {
        let Translation { problem, symbols, asked, plain, faults, .. } = translation;
        if let Some((_, span)) = faults.iter().find(|(query, _)| status == Status::Ok && !tables[*query][0].is_empty())
        {
            let error = Diagnostic::error("this subquery gives more than one row");
            return Err(self.schema.error(error.at(*span, "use `IN`, an aggregate or `LIMIT 1`")));
        }
        let clock = Instant::now();
        let mut rows_of = |asked: &Asked| match status {
            Status::Ok => asked.rows(&self.relation, tables, &self.schema.enums, &problem.pool),
            _ => Vec::new(),
        };
        let rows = rows_of(asked);
        let plain = plain.as_ref().map(|plain| remarks::compare(&rows_of(plain), &rows));
        let mut unbounded = remarks::unbounded(asked, &rows);
        unbounded.retain(|&id| has_missing(problem, id));
        let warnings = remarks::warnings(&self.schema, symbols, &unbounded);
        statistics.phases.push(("sort", clock.elapsed()));
        Ok(Answer { rows, plain, warnings, statistics, ..self.without_rows(status) })
    }
}
