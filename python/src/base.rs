//! Loads a knowledge base.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;

use certes::{KnowledgeBase, Loader};

use crate::cells::Table;
use crate::format_options::FormatOptions;
use crate::worker::{Settings, once};

#[derive(FromPyObject)]
pub struct Sources<'py> {
    files: Vec<PathBuf>,
    texts: Vec<String>,
    data: Vec<PathBuf>,
    tables: Vec<(String, PyRef<'py, Table>)>,
    theories: Vec<String>,
    /// The structures to use, or `None` for all.
    structures: Option<Vec<String>>,
    goals: Vec<String>,
    facts: Vec<String>,
    habits: Option<FormatOptions>,
    sqlite_reader: Vec<OsString>,
    schemas: Vec<String>,
    checks: Vec<String>,
    dependencies: Vec<String>,
    tolerates: bool,
}

impl Sources<'_> {
    pub fn loader(self, settings: &Settings) -> PyResult<Loader> {
        let loader = self.files.into_iter().fold(KnowledgeBase::loader(), Loader::file);
        let loader = self.texts.into_iter().fold(loader, |loader, text| loader.text("text", text));
        let loader = self.data.into_iter().fold(loader, Loader::data);
        let loader = self.tables.into_iter().fold(loader, |loader, (name, table)| loader.table(name, table.0.clone()));
        let loader = self.theories.into_iter().fold(loader, Loader::theory);
        let loader = self
            .structures
            .into_iter()
            .fold(loader, |loader, names| names.into_iter().fold(loader.without_structures(), Loader::structure));
        let loader = self.goals.into_iter().fold(loader, Loader::goal);
        let loader = self.facts.into_iter().fold(loader, Loader::assert);
        let loader = loader.sqlite_reader(self.sqlite_reader);
        let loader = self.habits.unwrap_or_default().apply(loader)?;
        let loader = self.schemas.into_iter().fold(loader, |loader, text| loader.schema("schema", text));
        let loader = self.checks.into_iter().fold(loader, Loader::constraint);
        let loader = self.dependencies.into_iter().fold(loader, Loader::depends);
        let loader = if self.tolerates { loader.tolerate() } else { loader };
        Ok(settings.timeout()?.into_iter().fold(loader, Loader::timeout))
    }
}

#[pyfunction]
pub fn load(py: Python<'_>, sources: Sources<'_>, settings: Settings) -> PyResult<Base> {
    let loader = sources.loader(&settings)?;
    once(py, settings, move |_| loader.load().map(|base| Base(Arc::new(base))))
}

/// A loaded knowledge base. Its methods are in [`inferences`](crate::inferences).
#[pyclass(frozen, module = "certes._native")]
pub struct Base(pub Arc<KnowledgeBase>);
