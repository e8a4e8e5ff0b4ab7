//! Tables that have not been loaded yet: a query reads the columns that it needs, and a description has them all.

use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;

use certes_audit::{Data, Doubts, Violation, Why};
use certes_base::value::Operator;
use certes_base::value::peers::Peers;
use certes_base::{Error, Sources};
use certes_data::state::input::Input as Facts;
use certes_data::state::origin::Origin;
use certes_data::{ColumnSpec, Field, Input, Loaded, ROWID, Request, Survey, Target};
use certes_lang::logic::{Part, Printer, Problem, Term, Theory};
use certes_solve::options::Options;

use crate::answer::Answer;
use crate::catalog::Catalog;
use crate::constraints::{Trust, add_sentences, constraints};
use crate::fill::{self, Fill, Filled};
use crate::knowledge::{self, VOCABULARY};
use crate::schema::{Schema, Table};
use crate::statement::{Declarations, Statement};

/// How an answer is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Whole,
    /// With how plain SQL's answer differs.
    Compared,
    /// Each process of a cluster gets some of the rows.
    InParts,
}

/// Tables, and what the user says about them.
#[derive(Clone, Copy)]
pub struct Database<'a> {
    /// The data, and any knowledge base that narrows it. Without one, the tables get the one that they describe.
    pub request: &'a Request,
    pub declarations: &'a Declarations,
}

/// What the tables are loaded for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// One answer, which needs the constraints on the columns that it reads.
    Answer,
    /// Finding all violations.
    Audit,
    /// Answers while the source changes.
    Following,
    /// Answers while the user changes any rows.
    Editing,
    Description,
}

/// Tables that have been loaded, with the cells in doubt set aside if that was asked for.
struct Prepared {
    loaded: Loaded,
    origin: Origin,
    doubted: Option<usize>,
}

impl<'a> Database<'a> {
    fn peers(self) -> Option<&'a Arc<Peers>> {
        self.request.division.as_ref().map(|division| &division.peers)
    }

    fn catalog(self) -> Result<Catalog, Error> {
        Ok(Catalog::Sources(Box::new(Survey::open(self.request)?), self.peers().cloned()))
    }

    fn bind(self, query: &str) -> Result<Statement, Error> {
        Statement::bind(query, self.declarations, &self.request.none, || self.catalog())
    }

    /// Returns a schema that has looked at all tables, or at the one with this name. With a `query`, it finds only the
    /// types of the columns which that may read.
    fn schema(self, catalog: Catalog, table: Option<&str>, wants_types: bool) -> Result<Schema, Error> {
        let mut schema = self.declarations.schema(catalog, None, &self.request.none, Sources::default())?;
        schema.wants_all_types = wants_types;
        let text = table.unwrap_or_default();
        let span =
            schema.sources.add(if table.is_some() { "--table" } else { "--data" }, text.to_owned()).span(0, text.len());
        let names = table.map_or_else(|| schema.table_names(), |table| vec![table.to_owned()]);
        names.iter().try_for_each(|name| schema.table(name, span).map(drop)).map_err(|fault| schema.error(fault))?;
        Ok(schema)
    }

    /// Returns a schema in which all columns are read.
    fn whole_schema(self) -> Result<Schema, Error> {
        let mut schema = self.schema(self.catalog()?, None, true)?;
        schema.tables.iter_mut().flat_map(|table| &mut table.columns).for_each(|column| column.is_read = true);
        Ok(schema)
    }

    /// Loads the columns that a schema reads, with the constraints on those.
    fn load_schema(self, schema: &mut Schema, mut request: Request, purpose: Purpose) -> Result<Loaded, Error> {
        let takes_all = matches!(purpose, Purpose::Audit | Purpose::Editing | Purpose::Description);
        let is_edited = matches!(purpose, Purpose::Editing | Purpose::Description);
        let constraints = constraints(schema, takes_all || self.declarations.tolerates, is_edited)
            .map_err(|fault| schema.error(fault))?;
        (request.ignores_other_tables, request.rounds) = (true, true);
        if request.inputs.is_empty() {
            let text = knowledge::declarations(schema).concat();
            request.inputs.push(Input::Text { name: "tables".to_owned(), text });
        }
        let mut loaded = schema.take_survey().load(&request)?;
        let trust = if matches!(purpose, Purpose::Answer | Purpose::Audit) { Trust::Enforced } else { Trust::None };
        let may_change =
            self.declarations.tolerates || matches!(purpose, Purpose::Following | Purpose::Editing | Purpose::Audit);
        self.constrain(&constraints, schema, &mut loaded, trust, may_change)?;
        Ok(loaded)
    }

    fn constrain(
        self,
        constraints: &[crate::constraints::Constraint],
        schema: &mut Schema,
        loaded: &mut Loaded,
        trust: Trust,
        may_change: bool,
    ) -> Result<(), Error> {
        // Only the first process of a cluster has a whole problem.
        if self.peers().is_none_or(|peers| peers.process == 0) {
            // A cell that is set aside is missing, whatever the database has promised.
            let trust = if self.declarations.tolerates && self.has_others(schema, &loaded.problem) {
                Trust::None
            } else {
                trust
            };
            let target = (&mut loaded.problem, &mut loaded.sources, &loaded.extracts[..]);
            add_sentences(constraints, schema, target, trust, may_change).map_err(|error| schema.error(error))?;
            loaded.names.set_sources(loaded.sources.clone());
        }
        let warnings = std::mem::take(&mut schema.warnings);
        loaded.warnings.extend(warnings.iter().map(|warning| schema.sources.render(warning)));
        Ok(())
    }

    /// Returns whether there are constraints that a database may not have kept.
    fn has_others(self, schema: &Schema, problem: &Problem) -> bool {
        let is_enforced =
            |own: &crate::stated::Stated| own.authority == crate::stated::Authority::Database { is_enforced: true };
        !problem.theory.sentences.is_empty()
            || !schema.tables.iter().flat_map(|table| &table.constraints).all(is_enforced)
    }

    /// Loads a knowledge base with the constraints on its tables. Without any file, all columns are loaded, or those
    /// that a `SELECT` statement needs.
    pub fn load(self, statement: Option<&str>) -> Result<Loaded, Error> {
        let Declarations { is_followed, tolerates, .. } = *self.declarations;
        let purpose = if is_followed { Purpose::Following } else { Purpose::Editing };
        if let Some(query) = statement {
            return self.load_schema(&mut self.bind(query)?.schema, self.request.clone(), purpose);
        } else if self.request.inputs.is_empty() && !(self.request.data.is_empty() && self.request.tables.is_empty()) {
            let request = Request { reads_all: true, ..self.request.clone() };
            return self.load_schema(&mut self.whole_schema()?, request, purpose);
        }
        let trust = match (is_followed, tolerates) {
            (true, _) => Trust::None,
            (_, true) => Trust::Enforced,
            _ => Trust::Whole,
        };
        self.load_files(self.request.clone(), trust)
    }

    /// Loads a user's knowledge base. The constraints hold for the columns that its functions of one argument read.
    fn load_files(self, request: Request, trust: Trust) -> Result<Loaded, Error> {
        let is_stated = !self.declarations.is_empty();
        let mut request = Request { reads_all: is_stated, ..request };
        let mut loaded = certes_data::load(&request)?;
        if self.declarations.uses_database && !is_stated && request.query.is_some() && lacks_target(&loaded) {
            // A table that the query does not need is no reason to fail.
            request.reads_all = true;
            loaded = certes_data::load(&request).unwrap_or(loaded);
        }
        if is_stated || self.declarations.uses_database || trust != Trust::Whole {
            let catalog = Catalog::of_functions(&loaded.extracts, &loaded.problem.vocabulary);
            let mut schema = Database { request: &Request::default(), ..self }.schema(catalog, None, true)?;
            let constraints = constraints(&mut schema, true, false).map_err(|fault| schema.error(fault))?;
            self.constrain(&constraints, &mut schema, &mut loaded, trust, true)?;
        }
        Ok(loaded)
    }

    /// Prints the vocabulary, the constraints and the structure that a query gets, for all tables.
    pub fn describe(self) -> Result<String, Error> {
        let mut schema = self.whole_schema()?;
        let mut lines = String::new();
        if schema.tables.iter().any(|table| !table.constraints.is_empty()) {
            let problem = self.load_schema(&mut schema, self.request.clone(), Purpose::Description)?.problem;
            let mut theory = Theory::clone(&problem.theory);
            theory.sentences.retain(|sentence| {
                let mut is_printable =
                    sentence.formula.symbols().iter().all(|&id| problem.vocabulary[id].span.is_some());
                sentence.formula.visit(&mut |part| {
                    if let Part::Term(Term::Arithmetic(Operator::Function(function), _)) = part {
                        is_printable &= function.is_of_logic();
                    }
                });
                is_printable
            });
            lines = Printer::new(&problem).statements(&theory).into_iter().map(|line| format!("  {line}\n")).join("");
        }
        let [vocabulary, structure] = knowledge::declarations(&schema);
        Ok(format!("{vocabulary}theory Checks : {VOCABULARY} {{\n{lines}}}\n{structure}"))
    }

    /// Returns the request that also reads what names each row.
    fn naming_rows(self) -> Request {
        let mut request = self.request.clone();
        (request.extras.has_keys, request.extras.has_lines) = (true, true);
        request
    }

    fn prepare(self, mut loaded: Loaded, options: impl FnOnce() -> Options) -> Result<Prepared, Error> {
        let origin = Origin { sources: loaded.sources.clone(), names: loaded.names.clone(), warnings: Vec::new() };
        let mut doubted = None;
        loaded.warnings.append(&mut loaded.missing);
        if self.declarations.tolerates {
            let doubts = Doubts::once(&Facts::new(loaded.problem), &loaded.tables, &options())
                .map_err(|error| origin.error(error))?;
            loaded.warnings.extend(doubts.warnings(&origin.sources));
            (loaded.problem, doubted) = (doubts.input.to_problem(), Some(doubts.cells));
        }
        Ok(Prepared { loaded, origin, doubted })
    }

    /// Answers a `SELECT` statement. In a cluster, a process other than the first gets only its part of the rows, if
    /// any.
    pub fn select(self, query: &str, form: Form, options: impl Fn() -> Options) -> Result<Option<Answer>, Error> {
        let clock = Instant::now();
        let mut statement = self.bind(query)?;
        let loaded = self.load_schema(&mut statement.schema, self.request.clone(), Purpose::Answer)?;
        let Prepared { loaded: Loaded { problem, warnings, extracts, tables, .. }, origin, doubted } =
            self.prepare(loaded, &options)?;
        drop(tables);
        let loading = clock.elapsed();
        if let Some(peers) = self.peers() {
            statement.agree(peers)?;
        }
        let parts = self.peers().filter(|_| form == Form::InParts);
        if self.peers().is_some_and(|peers| peers.process > 0) {
            return parts.map(|peers| statement.own_part(peers, &problem.pool)).transpose();
        }
        // Plain SQL would read the cells in doubt, which the problem no longer has.
        let compares = form == Form::Compared && doubted.unwrap_or(0) == 0;
        let translation = statement.translate(problem, &extracts, origin, compares)?;
        let mut answer = statement.answer(translation, options().settings(false), parts.map(Arc::as_ref))?;
        answer.warnings.splice(..0, warnings);
        answer.statistics.phases.insert(0, ("load", loading));
        Ok(Some(Answer { doubted, ..answer }))
    }

    /// Says what the rows of an answer rest on that begin with some cells, or else ranks the missing cells of all.
    pub fn why(self, query: &str, cells: Option<&str>, options: &Options) -> Result<Why, Error> {
        let mut statement = self.bind(query)?;
        let loaded = self.load_schema(&mut statement.schema, self.naming_rows(), Purpose::Answer)?;
        let Prepared { loaded, origin, .. } = self.prepare(loaded, || options.clone())?;
        let translation = statement.translate(loaded.problem.clone(), &loaded.extracts, origin, false)?;
        let mut why = statement.why(&translation, &Facts::new(loaded.problem), &loaded.tables, cells, options)?;
        why.warnings = loaded.warnings;
        Ok(why)
    }

    /// Returns the violations of all constraints, and the warnings.
    pub fn violations(self, options: &Options) -> Result<(Vec<Violation>, Vec<String>), Error> {
        let find = |Loaded { problem, sources, names, tables, warnings, .. }| {
            let origin = &Origin { sources, names, warnings: Vec::new() };
            let found =
                certes_audit::violations(Data { input: &Facts::new(problem), tables: &tables, origin }, options);
            Ok::<_, Error>((found.map_err(|error| origin.error(error))?, warnings))
        };
        let of_tables = |request: &Request| {
            let tables = Database { request, ..self };
            find(tables.load_schema(
                &mut tables.schema(tables.catalog()?, None, false)?,
                tables.naming_rows(),
                Purpose::Audit,
            )?)
        };
        if self.request.inputs.is_empty() {
            return of_tables(self.request);
        }
        let (of_files, warnings) = find(self.load_files(self.naming_rows(), Trust::Enforced)?)?;
        // The files may read only some of the tables, and standard input cannot be read twice.
        let (data, mut found) = (&self.request.data, Vec::new());
        if !(data.is_empty() && self.request.tables.is_empty()
            || data.iter().any(|path| certes_data::reads_standard_input(path)))
        {
            let (inputs, theories, structures, literals) = Default::default();
            found = of_tables(&Request { inputs, theories, structures, literals, ..self.request.clone() })?.0;
        }
        let identity = |own: &Violation| {
            let rows = own.rows.iter().map(|own| (own.row.table.clone(), own.row.position.1));
            (own.constraint.clone(), Vec::from_iter(rows))
        };
        let known = hashbrown::HashSet::<_>::from_iter(found.iter().map(identity));
        found.extend(of_files.into_iter().filter(|own| !known.contains(&identity(own))));
        Ok((found, warnings))
    }

    pub fn fill(self, fill: &Fill, options: &Options) -> Result<Filled, Error> {
        let mut schema = self.schema(self.catalog()?, Some(&fill.table), fill.is_typed)?;
        let (mut request, table) = (self.request.clone(), &mut schema.tables[0]);
        let types = Vec::from_iter(table.columns.iter().map(|column| column.ty.filter(|_| fill.is_typed)));
        let spec = |(at, &ty)| (table.name.clone(), ColumnSpec { field: Field::At(at), kind: fill::kind(ty) });
        request.extras.columns = types.iter().enumerate().map(spec).collect();
        let fill = &Fill { table: table.name.clone(), ..fill.clone() };
        let loaded = match request.inputs.is_empty() {
            true => self.load_schema(&mut schema, request, Purpose::Audit)?,
            false => self.load_files(request, Trust::Enforced)?,
        };
        let Prepared { loaded, origin, doubted } = self.prepare(loaded, || options.clone())?;
        let data = Data { input: &Facts::new(loaded.problem), tables: &loaded.tables, origin: &origin };
        let filled = fill::fill(data, fill, &types, options).map_err(|error| origin.error(error))?;
        Ok(filled.with(doubted, loaded.warnings))
    }

    /// Returns the name of each table, with the columns that identify a row: those of its key, or else the arguments of
    /// a function that it gives.
    pub fn keys(declarations: &Declarations, loaded: &Loaded) -> Vec<(String, Vec<String>)> {
        let arguments = |table: &str| {
            let is_function =
                |target| matches!(target, Target::Symbol(id) if loaded.problem.vocabulary[id].output.is_some());
            let lines = loaded.extracts.iter().filter(|line| line.table == table && is_function(line.target));
            lines
                .map(|line| line.columns[..line.columns.len() - 1].to_vec())
                .find(|args| !args.iter().any(|arg| arg == ROWID))
        };
        let key = |table: &Table| Some(table.key()).filter(|key| !key.is_empty()).or_else(|| arguments(&table.name));
        let catalog = Catalog::of_functions(&loaded.extracts, &loaded.problem.vocabulary);
        let schema = Database { request: &Request::default(), declarations }.schema(catalog, None, true);
        schema
            .iter()
            .flat_map(|schema| &schema.tables)
            .filter_map(|table| Some((table.name.clone(), key(table)?)))
            .collect()
    }
}

/// Returns whether a foreign key would narrow some missing value, if the table that it refers to had been read.
fn lacks_target(Loaded { extracts, problem, .. }: &Loaded) -> bool {
    extracts.iter().any(|line| {
        let mut keys =
            line.declared.foreign_keys.iter().filter(|key| line.columns.iter().any(|own| key.columns.contains(own)));
        matches!(line.target, certes_data::Target::Symbol(id) if crate::knowledge::has_missing(problem, id))
            && keys.any(|key| !extracts.iter().any(|other| other.table.eq_ignore_ascii_case(&key.table)))
    })
}
