//! A session, which keeps its propagation up to date from one call to the next.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use certes::{Certainty, Update};

use crate::base::Base;
use crate::cells::{element, owned, tuple};
use crate::results::{Answer, Source, Structure, Verdict, as_bool, verdict};
use crate::worker::Worker;

#[pyclass(frozen, module = "certes._native")]
pub struct Session(pub Worker<certes::Session>);

/// The names of tables, each with one row.
type TableRows<'py> = Vec<(String, Bound<'py, PyDict>)>;
/// The changes to rows, to elements and to watched answers, and then the warnings.
type Changes<'py> = (
    Vec<(String, Bound<'py, PyTuple>, Option<bool>)>,
    Vec<(String, Bound<'py, PyAny>, bool)>,
    Vec<(String, Bound<'py, PyTuple>, bool, bool)>,
    Vec<String>,
);

#[pymethods]
impl Session {
    fn update<'py>(
        &self,
        py: Python<'py>,
        add: Vec<String>,
        retract: Vec<String>,
        insert: TableRows<'py>,
        delete: TableRows<'py>,
        upsert: TableRows<'py>,
    ) -> PyResult<Changes<'py>> {
        let mut update =
            add.into_iter().fold(retract.into_iter().fold(Update::default(), Update::retract), Update::assert);
        type Add = fn(Update, &str, Vec<(String, certes::Cell<'static>)>) -> Update;
        let kinds: [(_, Add); 3] = [(insert, Update::insert), (delete, Update::delete), (upsert, Update::upsert)];
        for (rows, add) in kinds {
            for (table, row) in rows {
                let cells = row
                    .iter()
                    .map(|(column, cell)| Ok((column.extract::<String>()?, owned(&cell)?)))
                    .collect::<PyResult<Vec<_>>>()?;
                update = add(update, &table, cells);
            }
        }
        let changes = self.0.ask(py, move |session| session.apply(&update))?;
        let rows = changes.rows().map(|(symbol, truth, row)| Ok((symbol.to_owned(), tuple(py, row)?, as_bool(truth))));
        let elements = changes.elements().map(|(ty, added, value)| Ok((ty.to_owned(), element(py, value)?, added)));
        let answers = changes.answers().map(|(name, certainty, added, row)| {
            Ok((name.to_owned(), tuple(py, row)?, certainty == Certainty::Certain, added))
        });
        Ok((
            rows.collect::<PyResult<_>>()?,
            elements.collect::<PyResult<_>>()?,
            answers.collect::<PyResult<_>>()?,
            changes.warnings().to_vec(),
        ))
    }

    fn watch(&self, py: Python<'_>, name: String, query: String) -> PyResult<Answer> {
        self.0.ask(py, move |session| session.watch(&name, &query).map(Answer))
    }

    fn unwatch(&self, py: Python<'_>, name: String) -> PyResult<()> {
        self.0.ask(py, move |session| session.unwatch(&name))
    }

    fn query(&self, py: Python<'_>, query: String) -> PyResult<Answer> {
        self.0.ask(py, move |session| session.query(&query).map(Answer))
    }

    fn status(&self, py: Python<'_>) -> PyResult<Verdict> {
        self.0.ask(py, |session| Ok(verdict(session.status())))
    }

    fn snapshot(&self, py: Python<'_>) -> PyResult<(Verdict, Option<Structure>)> {
        self.0.ask(py, |session| {
            let snapshot = session.snapshot();
            Ok((verdict(snapshot.status()), Structure::new(Source::Propagation(Box::new(snapshot)))))
        })
    }

    fn base(&self, py: Python<'_>) -> PyResult<Base> {
        self.0.ask(py, |session| Ok(Base(Arc::new(session.knowledge_base()))))
    }
}
