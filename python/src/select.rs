//! What comes back as a frame: the answer to a `SELECT` statement, the violations of constraints, and a filled table.

use itertools::Itertools;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use certes::Status;
use certes::audit::{Fill, Stored};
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

/// How it ended, the columns, the warnings, and the number of cells in doubt.
type Frame<'py> = (Verdict, Vec<Column<'py>>, Vec<String>, Option<usize>);

fn convert(py: Python<'_>, columns: impl IntoIterator<Item = flat::Column>) -> PyResult<Vec<Column<'_>>> {
    let column = |flat::Column { name, ty, values }| {
        let values = values.into_iter().map(|datum| datum.map(|datum| value(py, datum, ty)).transpose());
        Ok((name, ty, values.collect::<PyResult<_>>()?))
    };
    columns.into_iter().map(column).collect()
}

#[pyfunction]
pub fn select<'py>(py: Python<'py>, query: String, sources: Sources<'_>, settings: Settings) -> PyResult<Frame<'py>> {
    let loader = sources.loader(&settings)?;
    let answer = once(py, settings, move |options| loader.select(&query, options))?;
    Ok((verdict(&answer.status), convert(py, flat::columns(&answer))?, answer.warnings, answer.doubted))
}

#[pyfunction]
pub fn violations<'py>(py: Python<'py>, sources: Sources<'_>, settings: Settings) -> PyResult<Frame<'py>> {
    let loader = sources.loader(&settings)?;
    let found = once(py, settings, move |options| loader.violations(options))?;
    let columns =
        [("violation", "integer"), ("constraint", "text"), ("table", "text"), ("row", "text"), ("cells", "text")];
    let mut columns = columns.map(|(name, ty)| flat::Column { name: name.to_owned(), ty, values: Vec::new() });
    let spelt = |cells: &[(String, Stored)]| cells.iter().map(|(column, cell)| format!("{column} {cell}")).join(", ");
    for (violation, number) in found.violations.iter().zip(1_i64..) {
        let rows = violation.rows.iter().map(|own| (Some(&own.row), &own.cells));
        for (row, cells) in rows.chain(violation.rows.is_empty().then_some((None, &violation.instance))) {
            let place = row.map(|row| row.line.map_or_else(|| spelt(&row.key), |line| format!("line {line}")));
            let texts =
                [Some(violation.constraint.clone()), row.map(|row| row.table.clone()), place, Some(spelt(cells))];
            let values =
                [Some(Datum::Number(number.into()))].into_iter().chain(texts.map(|text| text.map(Datum::Text)));
            columns.iter_mut().zip(values).for_each(|(column, value)| column.values.push(value));
        }
    }
    Ok((verdict(&Status::Ok), convert(py, columns)?, found.warnings, None))
}

#[pyfunction]
pub fn fill<'py>(
    py: Python<'py>,
    table: String,
    has_ranges: bool,
    has_reasons: bool,
    sources: Sources<'_>,
    settings: Settings,
) -> PyResult<Frame<'py>> {
    let (loader, fill) = (sources.loader(&settings)?, Fill::table(table).typed());
    let fill = if has_ranges { fill.ranges() } else { fill };
    let fill = if has_reasons { fill.reasons() } else { fill };
    let table = once(py, settings, move |options| loader.fill(&fill, options))?;
    Ok((verdict(&table.status), convert(py, flat::filled(&table))?, table.warnings, table.doubted))
}
