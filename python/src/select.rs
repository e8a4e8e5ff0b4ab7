//! `SELECT` statements.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use certes::select::Datum;
use certes_base::value::calendar;
use certes_sql::flat;

use crate::base::Sources;
use crate::results::{Verdict, verdict};
use crate::worker::{Settings, once};

/// The name, the type and the values. A time or an interval is its microseconds, and a date its days.
type Column<'py> = (String, &'static str, Vec<Option<Bound<'py, PyAny>>>);

fn value<'py>(py: Python<'py>, datum: Datum, ty: &str) -> PyResult<Bound<'py, PyAny>> {
    let microseconds = |seconds: Option<certes::select::Number>| Some(seconds?.times(1_000_000.into()).ok()?.floor());
    match (datum, ty) {
        (Datum::Boolean(holds), _) => holds.into_bound_py_any(py),
        (Datum::Number(n), "integer") if let Some(n) = n.as_integer() => n.into_bound_py_any(py),
        (Datum::Number(n), _) => n.to_f64().into_bound_py_any(py),
        (Datum::Text(text), "date") => calendar::days(&text).into_bound_py_any(py),
        (Datum::Text(text), "timestamp") => microseconds(calendar::seconds(&text)).into_bound_py_any(py),
        (Datum::Text(text), "interval") => microseconds(calendar::duration(&text)).into_bound_py_any(py),
        (Datum::Text(text), _) => text.into_bound_py_any(py),
    }
}

/// Returns how it ended, the columns and the warnings.
#[pyfunction]
pub fn select<'py>(
    py: Python<'py>,
    query: String,
    sources: Sources<'_>,
    settings: Settings,
) -> PyResult<(Verdict, Vec<Column<'py>>, Vec<String>)> {
    let loader = sources.loader(&settings)?;
    let answer = once(py, settings, move |options| loader.select(&query, options))?;
    let column = |flat::Column { name, ty, values }| {
        let values = values.into_iter().map(|datum| datum.map(|datum| value(py, datum, ty)).transpose());
        Ok((name, ty, values.collect::<PyResult<_>>()?))
    };
    let columns = flat::columns(&answer).into_iter().map(column).collect::<PyResult<_>>()?;
    Ok((verdict(&answer.status), columns, answer.warnings))
}
