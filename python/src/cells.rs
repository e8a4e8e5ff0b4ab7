//! Python's values as cells, and elements as Python's values.

use std::sync::OnceLock;

use certes::{Cell, Element, Row};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyString, PyTuple};

/// Objects go from Python's thread to the one that numbers them this many at a time.
const BATCH: usize = 1 << 13;
/// In place of where a cell's text ends, if it is no text.
const OTHER: usize = usize::MAX;

/// Copies of some objects, which need no interpreter.
#[derive(Default)]
struct Batch {
    texts: String,
    ends: Vec<usize>,
    others: Vec<Cell<'static>>,
}

impl Batch {
    fn push(&mut self, value: &Bound<'_, PyAny>) -> PyResult<()> {
        match value.cast::<PyString>() {
            Ok(text) => {
                self.texts.push_str(text.to_str()?);
                self.ends.push(self.texts.len());
            }
            Err(_) => {
                self.others.push(owned(value)?);
                self.ends.push(OTHER);
            }
        }
        Ok(())
    }

    fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        let (mut others, mut start) = (self.others.iter().cloned(), 0);
        self.ends.iter().map(move |&end| match end {
            OTHER => others.next().unwrap_or(Cell::Missing),
            end => self.texts[std::mem::replace(&mut start, end)..end].into(),
        })
    }
}

#[pyclass(module = "certes._native")]
#[derive(Default)]
pub struct Table(pub certes::Table);

impl Table {
    fn add<'a>(&mut self, name: String, cells: impl IntoIterator<Item = impl Into<Cell<'a>>>) {
        self.0 = std::mem::take(&mut self.0).column(name, cells);
    }
}

#[pymethods]
impl Table {
    #[new]
    fn new() -> Table {
        Table::default()
    }

    /// Another thread numbers the cells while this one reads the next objects.
    fn objects(&mut self, name: String, values: Bound<'_, PyAny>) -> PyResult<()> {
        let batches = Vec::from_iter((0..values.len()?.div_ceil(BATCH)).map(|_| OnceLock::<Batch>::new()));
        let (mut values, mut result) = (values.try_iter()?, Ok(()));
        std::thread::scope(|scope| {
            let number = || self.add(name, batches.iter().flat_map(|batch| batch.wait().cells()));
            std::thread::Builder::new().spawn_scoped(scope, number)?;
            // The other thread waits for every batch, so those after an error are there too, and empty.
            for place in &batches {
                let mut batch = Batch::default();
                result = result.and_then(|()| values.by_ref().take(BATCH).try_for_each(|value| batch.push(&value?)));
                place.get_or_init(|| batch);
            }
            result
        })
    }

    /// 64 bits each, in the machine's order.
    fn integers(&mut self, py: Python<'_>, name: String, bytes: &[u8]) {
        py.detach(|| self.add(name, bytes.as_chunks().0.iter().map(|&word| i64::from_ne_bytes(word))));
    }

    /// Each distinct number is spelt once. `positions` are integers, which are negative for a missing value.
    fn floats(&mut self, py: Python<'_>, name: String, distinct: &[u8], positions: &[u8]) {
        py.detach(|| {
            let distinct =
                Vec::from_iter(distinct.as_chunks().0.iter().map(|&word| Cell::from(f64::from_ne_bytes(word))));
            let position = |&word| usize::try_from(i64::from_ne_bytes(word)).unwrap_or(usize::MAX);
            self.0 = std::mem::take(&mut self.0).coded(name, &distinct, positions.as_chunks().0.iter().map(position));
        });
    }
}

pub fn cell<'a>(value: &'a Bound<'_, PyAny>) -> PyResult<Cell<'a>> {
    Ok(if let Ok(text) = value.cast::<PyString>() {
        text.to_str()?.into()
    } else if let Ok(truth) = value.cast::<PyBool>() {
        truth.is_true().into()
    } else if value.is_exact_instance_of::<PyInt>() {
        value.extract().map_or_else(|_| Cell::Number(value.to_string().into()), Cell::Integer)
    } else if let Ok(number) = value.cast::<PyFloat>() {
        number.value().into()
    } else if value.is_none() {
        Cell::Missing
    } else {
        match value
            .py()
            .import("certes._tables")?
            .call_method1("spell", (value,))?
            .extract::<Option<(String, bool)>>()?
        {
            Some((digits, true)) => Cell::Number(digits.into()),
            other => other.map(|(text, _)| text).into(),
        }
    })
}

pub fn owned(value: &Bound<'_, PyAny>) -> PyResult<Cell<'static>> {
    Ok(match cell(value)? {
        Cell::Text(text) => text.into_owned().into(),
        Cell::Number(digits) => Cell::Number(digits.into_owned().into()),
        Cell::Integer(n) => n.into(),
        _ => Cell::Missing,
    })
}

pub fn tuple<'py>(py: Python<'py>, row: Row<'_>) -> PyResult<Bound<'py, PyTuple>> {
    PyTuple::new(py, row.elements().map(|own| element(py, own)).collect::<PyResult<Vec<_>>>()?)
}

pub fn element<'py>(py: Python<'py>, own: Element<'_>) -> PyResult<Bound<'py, PyAny>> {
    let class = |module, name| py.import(module)?.getattr(name);
    let end = |end: Option<Box<Element<'_>>>| end.map(|end| element(py, *end)).transpose();
    match own {
        Element::Integer(n) if let Ok(small) = i64::try_from(n) => small.into_bound_py_any(py),
        Element::Integer(n) => n.into_bound_py_any(py),
        Element::Text(text) => text.into_bound_py_any(py),
        Element::Decimal(digits) => class("decimal", "Decimal")?.call1((digits,)),
        Element::Fraction(above, below) => class("fractions", "Fraction")?.call1((above, below)),
        Element::Constructed(name, args) => class("certes.elements", "Constructed")?.call1((name, tuple(py, args)?)),
        Element::Run { from, to } => class("certes.elements", "Interval")?.call1((from, to)),
        Element::Interval { from, to } => class("certes.elements", "Interval")?.call1((end(from)?, end(to)?)),
        other => other.to_string().into_bound_py_any(py),
    }
}
