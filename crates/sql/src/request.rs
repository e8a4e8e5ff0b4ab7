//! The two entry points, which take a query through every stage, or describe the tables.

use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;

use certes_base::value::{Operator, Table};
use certes_base::{Diagnostic, Error, Severity, Sources, Span, Statistics, Status};
use certes_compile::Questions;
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_data::{Loaded, Request, Survey};
use certes_lang::logic::{Formula, Part, Printer, Sentence, SymbolId, Term, Theory};
use certes_propagate::propagator::{Propagator, Settings};
use certes_solve::options::Options;

use crate::answer::{Answer, Cell, PlainAnswer, Row};
use crate::bind::Binder;
use crate::evaluate::{Asked, Queries};
use crate::knowledge::{self, Symbols, VOCABULARY, has_missing};
use crate::plan::{Expr, Plan};
use crate::schema::{Fault, Schema};
use crate::text::{Text, too_large};
use crate::translate::{Branch, Translator};

/// Groups with uncertain keys inside each other multiply their cases. This many steps take the compiler some seconds.
const MOST_COMPILER_STEPS: u32 = 1 << 17;

/// Tables, and what the user says about them.
#[derive(Clone, Default)]
pub struct Database {
    /// The data, and any knowledge base that narrows it. Without one, the tables get the one that they describe.
    pub request: Request,
    /// The name and the text of each file of `CREATE TABLE` statements.
    pub schemas: Vec<(String, String)>,
    /// Constraints, each as `TABLE: CONDITION`.
    pub checks: Vec<String>,
    /// The columns in which NULL means that there is no value, each as `TABLE.COLUMN`, or `*` for all.
    pub none: Vec<String>,
}

/// A `CHECK` on the rows of a scan.
struct Constraint {
    scan: Plan,
    condition: Expr,
    span: Span,
    is_given: bool,
}

fn error(fault: Fault, schema: &Schema) -> Error {
    match fault {
        Fault::InText(diagnostic) => Error::new(&schema.sources, vec![diagnostic]),
        Fault::InData(error) => error,
    }
}

/// Returns the same place in other sources, which get a copy of its text.
fn copied(span: Span, from: &Sources, to: &mut Sources) -> Span {
    Span { file: to.add(from.locate(span).0, from.contents(span.file).to_owned()), ..span }
}

/// Binds the constraints on the columns that are read, and has the other columns in those read too.
fn constraints(schema: &mut Schema) -> Result<Vec<Constraint>, Fault> {
    let mut constraints = Vec::new();
    for table in 0..schema.tables.len() {
        let mut waiting = Vec::new();
        for check in schema.tables[table].checks.clone() {
            match Binder::check(schema, table, &check) {
                Ok((scan, condition, columns)) => {
                    let span = check.text.of(&*check.condition);
                    waiting.push((Constraint { scan, condition, span, is_given: check.is_given }, columns));
                }
                Err(fault) if check.is_given => return Err(fault),
                Err(_) => {}
            }
        }
        let columns = &mut schema.tables[table].columns;
        while let Some(next) = waiting.iter().position(|(_, read)| read.iter().any(|&at| columns[at].is_read)) {
            let (constraint, read) = waiting.remove(next);
            read.into_iter().for_each(|at| columns[at].is_read = true);
            constraints.push(constraint);
        }
    }
    Ok(constraints)
}

/// Returns the sentences for a constraint. A database has enforced its own on what is there, by its own idea of each
/// function, so only what those say about a missing number or text is kept.
fn sentences(translator: &mut Translator<'_>, constraint: &Constraint) -> Result<Vec<Formula>, Diagnostic> {
    let mut sentences = translator.constraint(&constraint.scan, &constraint.condition)?;
    sentences.retain(|sentence| {
        let mut has_function = false;
        sentence
            .visit(&mut |part| has_function |= matches!(part, Part::Term(Term::Arithmetic(Operator::Function(_), _))));
        constraint.is_given || !has_function && !translator.is_known(&sentence.symbols())
    });
    Ok(sentences)
}

fn compare(plain: &[Row], rows: &[Row]) -> PlainAnswer {
    let mut certain = rows.iter().filter(|row| row.least > 0).map(|row| &row.cells).counts();
    let is_doubtful =
        |row: &&Row| certain.get_mut(&row.cells).filter(|left| **left > 0).map(|left| *left -= 1).is_none();
    let (count, most) = (plain.len() as u64, rows.iter().map(|row| row.most).sum::<u64>());
    PlainAnswer {
        rows: count,
        doubtful: plain.iter().filter(is_doubtful).count() as u64,
        lacking: most.saturating_sub(count),
    }
}

/// Returns the warnings about the columns that are read, and about aggregates that have no ends.
fn warnings(schema: &Schema, symbols: &Symbols, unbounded: &[SymbolId]) -> Vec<String> {
    let mut warnings = schema.warnings.clone();
    for (&(table, column), function) in symbols.columns.iter().sorted() {
        let (table, column) = (&schema.tables[table].name, &schema.tables[table].columns[column]);
        let name = &column.name;
        warnings.extend(column.odd_cell.as_ref().map(|cell| {
            Diagnostic::warning(format!("`{table}.{name}` is read as texts, because one of its cells is {cell}"))
                .note("correct that cell, or give the column its type with `--schema`")
        }));
        warnings.extend(unbounded.contains(function).then(|| {
            Diagnostic::warning(format!(
                "an aggregate has no ends, because a missing `{table}.{name}` can be any number"
            ))
            .note(format!("bound it with `--check '{table}: {name} between LOW and HIGH'`"))
            .note(format!("or, if a NULL there means that there is no value, say `--none {table}.{name}`"))
        }));
    }
    warnings.iter().map(|warning| schema.sources.render(warning)).collect()
}

/// Returns the symbols under the aggregates that lack an end.
fn unbounded(asked: &Asked, rows: &[Row]) -> Vec<SymbolId> {
    let is_open = |cell: &Cell| matches!(cell, Cell::Range { from: None, .. } | Cell::Range { to: None, .. });
    let columns = rows.iter().filter(|row| row.least > 0).flat_map(|row| row.cells.iter().positions(is_open)).unique();
    columns.flat_map(|column| asked.aggregated[column].clone()).collect()
}

impl Database {
    fn schema(&self, query: Option<Text>, sources: Sources) -> Result<Schema, Error> {
        let mut schema = Schema::new(Survey::open(&self.request)?, query, sources);
        let declared = (self.schemas.iter().try_for_each(|(name, text)| schema.declare(name, text)))
            .and_then(|()| self.checks.iter().try_for_each(|check| schema.add_check(check)))
            .and_then(|()| self.none.iter().try_for_each(|column| schema.add_none(column)));
        declared.map_err(|fault| error(fault, &schema))?;
        Ok(schema)
    }

    fn load(&self, schema: &mut Schema) -> Result<(Loaded, Symbols), Error> {
        schema.close();
        let mut request = Request { ignores_other_tables: true, ..self.request.clone() };
        if request.inputs.is_empty() {
            let text = knowledge::declarations(&schema.tables).concat();
            request.inputs.push(certes_data::Input::Text { name: "tables".to_owned(), text });
        }
        let loaded = certes_data::load(&request)?;
        let symbols = Symbols::find(&schema.tables, &loaded.extracts, &loaded.problem)?;
        Ok((loaded, symbols))
    }

    /// Prints the vocabulary, the constraints and the structure that a query gets, for all tables.
    pub fn describe(&self) -> Result<String, Error> {
        let mut schema = self.schema(None, Sources::default())?;
        let span = schema.sources.add("--data", String::new()).span(0, 0);
        let examined = schema.table_names().iter().try_for_each(|name| schema.table(name, span).map(drop));
        schema.tables.iter_mut().flat_map(|table| &mut table.columns).for_each(|column| column.is_read = true);
        let constraints = examined.and_then(|()| constraints(&mut schema)).map_err(|fault| error(fault, &schema))?;
        let (loaded, symbols) = self.load(&mut schema)?;
        let mut translator = Translator::new(loaded.problem, &schema.tables, &symbols, [span; 2]);
        let mut theory = Theory::default();
        for Constraint { scan, condition, span, .. } in &constraints {
            let sentences = translator.constraint(scan, condition).map_err(|fault| error(fault.into(), &schema))?;
            theory
                .sentences
                .extend(sentences.into_iter().map(|formula| Sentence { formula: formula.into(), span: *span }));
        }
        let problem = &translator.problem;
        theory.sentences.retain(|sentence| {
            let mut is_printable = sentence.formula.symbols().iter().all(|&id| problem.vocabulary[id].span.is_some());
            sentence.formula.visit(&mut |part| {
                is_printable &= !matches!(part, Part::Term(Term::Arithmetic(Operator::Function(_), _)));
            });
            is_printable
        });
        let lines = Printer::new(problem).statements(&theory).into_iter().map(|line| format!("  {line}\n")).join("");
        let [vocabulary, structure] = knowledge::declarations(&schema.tables);
        Ok(format!("{vocabulary}theory Checks : {VOCABULARY} {{\n{lines}}}\n{structure}"))
    }

    /// Answers a `SELECT` statement. With `compares`, it also finds out how plain SQL's answer differs.
    pub fn select(&self, query: &str, compares: bool, options: impl FnOnce() -> Options) -> Result<Answer, Error> {
        let clock = Instant::now();
        let mut sources = Sources::default();
        let parsed = Text::new("query", query, &mut sources).and_then(|text| Ok((text.query()?, text)));
        let (syntax, text) = parsed.map_err(|diagnostic| Error::new(&sources, vec![diagnostic]))?;
        let mut schema = self.schema(Some(text.clone()), sources)?;
        let bound = Binder::new(&mut schema, &text).query(&syntax);
        let bound = bound.and_then(|relation| Ok((relation, constraints(&mut schema)?)));
        let (relation, constraints) = bound.map_err(|fault| error(fault, &schema))?;
        let (Loaded { problem, mut sources, names, warnings: earlier, missing, .. }, symbols) =
            self.load(&mut schema)?;
        let loading = clock.elapsed();

        let in_text = |diagnostic: Diagnostic| error(diagnostic.into(), &schema);
        let is_missing = |(&(table, at), &id): (&(usize, usize), _)| {
            !schema.tables[table].columns[at].is_none && has_missing(&problem, id)
        };
        let compares = compares && symbols.columns.iter().any(is_missing);
        let span = copied(text.whole(), &schema.sources, &mut sources);
        let mut translator = Translator::new(problem, &schema.tables, &symbols, [text.whole(), span]);
        for constraint in &constraints {
            let span = copied(constraint.span, &schema.sources, &mut sources);
            let formulas = sentences(&mut translator, constraint).map_err(in_text)?;
            let theory = Arc::make_mut(&mut translator.problem.theory);
            theory.sentences.extend(formulas.into_iter().map(|formula| Sentence { formula: formula.into(), span }));
        }
        let mut queries = Queries { all: Vec::new(), span };
        let asked = queries.add_relation(&mut translator, &relation).map_err(in_text)?;
        let faults = std::mem::take(&mut translator.faults).into_iter();
        let faults =
            faults.map(|(formula, span)| (queries.add(&mut translator, &Branch::outermost(), formula, &[]), span));
        let faults = Vec::from_iter(faults);
        translator.is_plain = true;
        let plain = compares.then(|| queries.add_relation(&mut translator, &relation)).transpose().map_err(in_text)?;

        let (problem, origin) = (translator.problem, Origin { sources, names, warnings: Vec::new() });
        let questions = Questions { symbols: false, queries: &queries.all };
        let settings = Settings { compiler_steps: Some(MOST_COMPILER_STEPS), ..options().settings(false) };
        let (clock, timeout) = (Instant::now(), settings.timeout);
        let (_, round) = Propagator::start(&problem, questions, settings).map_err(|diagnostic| {
            let has_time = timeout.is_none_or(|timeout| clock.elapsed() < timeout);
            match diagnostic.severity == Severity::Timeout && has_time {
                true => in_text(too_large("cases for its missing values", text.whole())),
                false => origin.error(diagnostic),
            }
        })?;
        let mut answers =
            Vec::from_iter(queries.all.iter().map(|query| [(); 2].map(|()| Table::new(query.variables.len()))));
        round.answers.into_iter().for_each(|change| answers[change.query][usize::from(!change.certain)] = change.added);
        if let Some((_, span)) = faults.iter().find(|(query, _)| !answers[*query][0].is_empty()) {
            let advice = "use `IN`, an aggregate or `LIMIT 1`";
            return Err(in_text(Diagnostic::error("this subquery gives more than one row").at(*span, advice)));
        }

        let clock = Instant::now();
        let pool = problem.pool.clone();
        let gapped = Vec::from_iter(symbols.columns.values().copied().filter(|&id| has_missing(&problem, id)));
        let status = round.outcome.status(&Input::new(problem), &origin);
        let mut rows_of =
            |asked: &Asked| if status == Status::Ok { asked.rows(&relation, &mut answers, &pool) } else { Vec::new() };
        let rows = rows_of(&asked);
        let plain = plain.map(|plain| compare(&rows_of(&plain), &rows));
        let unbounded = Vec::from_iter(unbounded(&asked, &rows).into_iter().filter(|id| gapped.contains(id)));
        let warnings = [earlier, missing, warnings(&schema, &symbols, &unbounded)].concat();
        let phases = [("load", loading)].into_iter().chain(round.phases).chain([("sort", clock.elapsed())]);
        let statistics = Statistics::new(phases.collect(), round.sizes);
        let columns = relation.columns.into_iter().map(|column| column.0).collect();
        Ok(Answer { status, columns, rows, plain, warnings, statistics })
    }
}
