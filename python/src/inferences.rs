//! The inferences on a knowledge base.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use certes::{Claim, Error, Finding, Goal, KnowledgeBase, Options};

use crate::base::Base;
use crate::cells::element;
use crate::models::Models;
use crate::results::{Answer, Source, Structure, Verdict, verdict};
use crate::session::Session;
use crate::worker::{Settings, Worker, once};

/// The arguments of `witness`.
#[derive(FromPyObject)]
pub struct Choice {
    exists: Vec<String>,
    horizon: Option<String>,
    shortest: bool,
    consistent: bool,
}

impl Base {
    /// Runs one inference on a thread of its own.
    fn ask<R: Send + 'static>(
        &self,
        py: Python<'_>,
        settings: Settings,
        job: impl FnOnce(&KnowledgeBase, &Options) -> Result<R, Error> + Send + 'static,
    ) -> PyResult<R> {
        let base = self.0.clone();
        once(py, settings, move |options| job(&base, options))
    }
}

#[pymethods]
impl Base {
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn doubted(&self) -> Option<usize> {
        self.0.doubted()
    }

    fn propagate(&self, py: Python<'_>, settings: Settings) -> PyResult<(Verdict, Option<Structure>)> {
        let found = self.ask(py, settings, |base, options| base.propagate(options))?;
        Ok((verdict(found.status()), Structure::new(Source::Propagation(Box::new(found)))))
    }

    fn query(&self, py: Python<'_>, query: String, settings: Settings) -> PyResult<Answer> {
        self.ask(py, settings, move |base, options| base.query(&query, options).map(Answer))
    }

    /// Starts model expansion. Each objective comes with whether it is to be minimised.
    fn expand(
        &self,
        py: Python<'_>,
        limit: u64,
        output: Option<String>,
        objectives: Vec<(String, bool)>,
        settings: Settings,
    ) -> PyResult<Models> {
        let base = self.0.clone();
        let goal = output.into_iter().fold(Goal::default().models(limit), Goal::output);
        let goal = objectives
            .into_iter()
            .fold(goal, |goal, (term, is_least)| if is_least { goal.minimize(term) } else { goal.maximize(term) });
        Worker::start(py, settings, move |options| base.expand(&goal, &options)).map(Models)
    }

    fn session(&self, py: Python<'_>, settings: Settings) -> PyResult<Session> {
        let base = self.0.clone();
        Worker::start(py, settings, move |options| base.session(&options)).map(Session)
    }

    fn explain<'py>(
        &self,
        py: Python<'py>,
        literal: Option<String>,
        settings: Settings,
    ) -> PyResult<(Verdict, Option<Bound<'py, PyDict>>)> {
        let why = self.ask(py, settings, move |base, options| base.explain(literal.as_deref(), options))?;
        let fields = PyDict::new(py);
        let mut statements = Vec::new();
        for instance in &why.sentences {
            let bindings = PyDict::new(py);
            instance.bindings().try_for_each(|(name, value)| bindings.set_item(name, element(py, value)?))?;
            statements.push((&instance.file, instance.line, &instance.reading, bindings, &instance.unsupported));
        }
        fields.set_item("facts", &why.facts)?;
        fields.set_item("statements", statements)?;
        fields.set_item("steps", Vec::from_iter(why.steps.iter().map(|step| (&step.derives, &step.from, &step.by))))?;
        fields.set_item("repairs", &why.repairs)?;
        fields.set_item("text", why.to_string())?;
        Ok((verdict(&why.status), why.is_found.then_some(fields)))
    }

    fn witness<'py>(&self, py: Python<'py>, choice: Choice, settings: Settings) -> PyResult<Bound<'py, PyDict>> {
        let claim = choice
            .horizon
            .into_iter()
            .fold(choice.exists.into_iter().fold(Claim::default(), Claim::exists), Claim::horizon);
        let claim = if choice.shortest { claim.shortest() } else { claim };
        let claim = if choice.consistent { claim.consistent() } else { claim };
        fields(py, self.ask(py, settings, move |base, options| base.witness(&claim, options))?)
    }

    fn entails<'py>(&self, py: Python<'py>, settings: Settings) -> PyResult<Bound<'py, PyDict>> {
        fields(py, self.ask(py, settings, |base, options| base.entails(options))?)
    }
}

fn fields(py: Python<'_>, finding: Finding) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("holds", finding.holds())?;
    fields.set_item("doubt", finding.doubt())?;
    fields.set_item("is_vacuous", finding.is_vacuous())?;
    fields.set_item("horizon", finding.horizon().map(|horizon| element(py, horizon)).transpose()?)?;
    let key = if finding.witness().is_some() { "witness" } else { "countermodel" };
    fields.set_item(key, Structure::new(Source::Finding(Arc::new(finding))))?;
    Ok(fields)
}
