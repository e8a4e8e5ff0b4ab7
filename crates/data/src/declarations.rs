//! Keeps every block that some files declare, for a program that puts them together in many ways.

use std::sync::Arc;

use certes_base::value::Pool;
use certes_base::{Error, Sources};
use certes_lang::logic::Problem;
use certes_lang::logic::resolve::{Blocks, VocabularyId};

use crate::assemble::{Assembly, assemble};
use crate::choice::{Choice, named};
use crate::files;
use crate::names::Names;
use crate::request::{Input, Request};
use certes_source::Report;
use certes_source::TableCatalog;

#[derive(Default)]
pub struct Declarations {
    pub pool: Arc<Pool>,
    pub blocks: Blocks,
    pub sources: Sources,
}

impl Declarations {
    /// Adds the blocks of these inputs, and returns the warnings.
    pub fn add(&mut self, inputs: &[Input], request: &Request) -> Result<Vec<String>, Error> {
        let mut report = self.report();
        let declared = files::declare(inputs, request, &mut self.blocks, &self.pool, &mut report);
        self.sources = report.sources.clone();
        declared.and_then(|()| report.into_warnings())
    }

    /// Merges these structure blocks, and returns the problem with the warnings. They get the request's tables if it
    /// chooses the first of them.
    pub fn structure(&self, structures: Vec<usize>, request: &Request) -> Result<(Problem, Vec<String>), Error> {
        let mut report = self.report();
        let chosen = named(&self.blocks.structures, &request.structures, "structure")?;
        let catalog = request.open_catalog(&mut report);
        let catalog = if chosen.contains(&structures[0]) { catalog } else { catalog.without_tables() };
        self.assemble(&Choice { structures, ..Choice::default() }, catalog, report)
    }

    /// Returns the problem in which nothing is known but what the vocabulary says.
    pub fn blank(&self, vocabulary: VocabularyId) -> Result<Problem, Error> {
        Ok(self.assemble(&over(vocabulary), TableCatalog::default(), self.report())?.0)
    }

    pub fn names(&self, vocabulary: VocabularyId) -> Names {
        Names::new(&self.blocks, &over(vocabulary), self.sources.clone())
    }

    fn report(&self) -> Report {
        Report::over(&self.sources)
    }

    fn assemble(
        &self,
        choice: &Choice,
        mut catalog: TableCatalog,
        mut report: Report,
    ) -> Result<(Problem, Vec<String>), Error> {
        report.fail_on_error()?;
        let Assembly { problem, missing, .. } =
            assemble(&self.blocks, choice, &mut catalog, None, &[], &self.pool, &mut report);
        report.diagnostics.extend(missing);
        Ok((problem, report.into_warnings()?))
    }
}

fn over(vocabulary: VocabularyId) -> Choice {
    Choice { vocabulary: Some(vocabulary), ..Choice::default() }
}
