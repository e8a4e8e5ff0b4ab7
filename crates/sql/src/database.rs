//! Tables that have not been loaded yet: a query reads the columns that it needs, and a description has them all.

use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;

use certes_base::value::Operator;
use certes_base::value::peers::Peers;
use certes_base::{Error, Sources};
use certes_data::state::origin::Origin;
use certes_data::{Input, Loaded, Request, Survey};
use certes_lang::logic::{Part, Printer, Sentence, Term, Theory};
use certes_solve::options::Options;

use crate::answer::Answer;
use crate::catalog::Catalog;
use crate::constraints::constraints;
use crate::knowledge::{self, Symbols, VOCABULARY};
use crate::schema::Schema;
use crate::statement::{Declarations, Statement};
use crate::translate::Translator;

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

impl<'a> Database<'a> {
    fn peers(self) -> Option<&'a Arc<Peers>> {
        self.request.division.as_ref().map(|division| &division.peers)
    }

    fn catalog(self) -> Result<Catalog, Error> {
        Ok(Catalog::Sources(Box::new(Survey::open(self.request)?), self.peers().cloned()))
    }

    fn load(self, schema: &mut Schema) -> Result<Loaded, Error> {
        let mut request = Request { ignores_other_tables: true, rounds: true, ..self.request.clone() };
        if request.inputs.is_empty() {
            let text = knowledge::declarations(schema).concat();
            request.inputs.push(Input::Text { name: "tables".to_owned(), text });
        }
        schema.take_survey().load(&request)
    }

    /// Prints the vocabulary, the constraints and the structure that a query gets, for all tables.
    pub fn describe(self) -> Result<String, Error> {
        let mut schema = self.declarations.schema(self.catalog()?, None, &self.request.none, Sources::default())?;
        let span = schema.sources.add("--data", String::new()).span(0, 0);
        let examined = schema.table_names().iter().try_for_each(|name| schema.table(name, span).map(drop));
        schema.tables.iter_mut().flat_map(|table| &mut table.columns).for_each(|column| column.is_read = true);
        let constraints = examined.and_then(|()| constraints(&mut schema)).map_err(|fault| schema.error(fault))?;
        let mut lines = String::new();
        if !constraints.is_empty() {
            let loaded = self.load(&mut schema)?;
            let symbols = Symbols::find(&schema.tables, &loaded.extracts, &loaded.problem)?;
            let mut translator = Translator::new(loaded.problem, &schema, &symbols, [span; 2]);
            let mut theory = Theory::default();
            for constraint in &constraints {
                let sentences = constraint.sentences(&mut translator, true).map_err(|fault| schema.error(fault))?;
                theory
                    .sentences
                    .extend(sentences.into_iter().map(|formula| Sentence { formula: formula.into(), span }));
            }
            let problem = &translator.problem;
            theory.sentences.retain(|sentence| {
                let symbols = sentence.formula.symbols();
                let mut is_printable = symbols.iter().all(|id| !translator.listed.values().contains(id));
                sentence.formula.visit(&mut |part| {
                    if let Part::Term(Term::Arithmetic(Operator::Function(function), _)) = part {
                        is_printable &= function.is_of_logic();
                    }
                });
                is_printable
            });
            lines = Printer::new(problem).statements(&theory).into_iter().map(|line| format!("  {line}\n")).join("");
        }
        let [vocabulary, structure] = knowledge::declarations(&schema);
        Ok(format!("{vocabulary}theory Checks : {VOCABULARY} {{\n{lines}}}\n{structure}"))
    }

    /// Answers a `SELECT` statement. In a cluster, a process other than the first gets only its part of the rows, if any.
    pub fn select(self, query: &str, form: Form, options: impl FnOnce() -> Options) -> Result<Option<Answer>, Error> {
        let clock = Instant::now();
        let mut statement = Statement::bind(query, self.declarations, &self.request.none, || self.catalog())?;
        let Loaded { problem, sources, names, warnings, missing, extracts, tables, .. } =
            self.load(&mut statement.schema)?;
        drop(tables);
        let loading = clock.elapsed();
        if let Some(peers) = self.peers() {
            statement.agree(peers)?;
        }
        let parts = self.peers().filter(|_| form == Form::InParts);
        if self.peers().is_some_and(|peers| peers.process > 0) {
            return parts.map(|peers| statement.own_part(peers, &problem.pool)).transpose();
        }
        let origin = Origin { sources, names, warnings: Vec::new() };
        let translation = statement.translate(problem, &extracts, origin, form == Form::Compared)?;
        let mut answer = statement.answer(translation, options().settings(false), parts.map(Arc::as_ref))?;
        answer.warnings.splice(..0, warnings.into_iter().chain(missing));
        answer.statistics.phases.insert(0, ("load", loading));
        Ok(Some(answer))
    }
}
