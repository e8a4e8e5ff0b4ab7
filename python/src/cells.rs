//! Python's values as cells, and elements as Python's values.

use std::sync::OnceLock;

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PySlice, PyString, PyTuple};
use pyo3::{IntoPyObjectExt, intern};

use certes::{Cell, Element, Row};

/// Objects go from Python's thread to the interning thread in batches of this many, which fit in the CPU's cache.
const BATCH: usize = 1 << 12;

/// Copies of some objects, which need no interpreter.
#[derive(Default)]
struct Batch {
    /// The objects if all are texts, each followed by a zero byte.
    texts: String,
    /// The objects if some are not texts.
    others: Vec<Cell<'static>>,
}

impl Batch {
    /// Python joins texts much faster than they can be asked for one by one.
    fn new(values: &Bound<'_, PyAny>, start: usize) -> PyResult<Batch> {
        let py = values.py();
        let some = values.get_item(PySlice::new(py, start as isize, (start + BATCH) as isize, 1))?;
        let some = if some.hasattr(intern!(py, "tolist"))? { some.call_method0(intern!(py, "tolist"))? } else { some };
        if let Ok(joined) = intern!(py, "\0").call_method1(intern!(py, "join"), (&some,)) {
            let texts = [joined.extract()?, "\0"].concat();
            if memchr::memchr_iter(0, texts.as_bytes()).count() == some.len()? {
                return Ok(Batch { texts, others: Vec::new() });
            }
        }
        Ok(Batch {
            texts: String::new(),
            others: some.try_iter()?.map(|value| owned(&value?)).collect::<PyResult<_>>()?,
        })
    }

    fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        let mut start = 0;
        let text = move |end| self.texts[std::mem::replace(&mut start, end + 1)..end].into();
        memchr::memchr_iter(0, self.texts.as_bytes()).map(text).chain(self.others.iter().cloned())
    }
}

#[pyclass(module = "certes._native")]
#[derive(Default)]
pub struct Table(pub certes::Table);

impl Table {
    fn add<'a>(&mut self, name: String, cells: impl IntoIterator<Item = impl Into<Cell<'a>>>) {
        self.0 = std::mem::take(&mut self.0).column(name, cells);
    }

    /// `positions` are integers, which are negative for a missing value.
    fn add_coded(&mut self, name: String, distinct: &[Cell<'_>], positions: &[u8]) {
        let position = |&word| usize::try_from(i64::from_ne_bytes(word)).unwrap_or(usize::MAX);
        self.0 = std::mem::take(&mut self.0).coded(name, distinct, positions.as_chunks().0.iter().map(position));
    }
}

#[pymethods]
impl Table {
    #[new]
    fn new() -> Table {
        Table::default()
    }

    /// Reads the columns of an Arrow frame whose names a function accepts.
    #[staticmethod]
    fn arrow(frame: &Bound<'_, PyAny>, wanted: &Bound<'_, PyAny>) -> PyResult<Table> {
        crate::arrow::table(frame, wanted).map(Table)
    }

    /// Gives the last column its type in SQL, and the labels that its cells are among.
    fn typed(&mut self, name: String, labels: Vec<String>) {
        self.0 = std::mem::take(&mut self.0).typed(name, &labels);
    }

    /// Adds a column of objects. Another thread interns the cells while this one reads the next objects.
    fn objects(&mut self, name: String, values: Bound<'_, PyAny>) -> PyResult<()> {
        let batches = Vec::from_iter((0..values.len()?.div_ceil(BATCH)).map(|_| OnceLock::<Batch>::new()));
        std::thread::scope(|scope| {
            let intern = || self.add(name, batches.iter().flat_map(|batch| batch.wait().cells()));
            std::thread::Builder::new().spawn_scoped(scope, intern)?;
            // The other thread waits for every batch, so those after an error are there too, and empty.
            let mut result = Ok(());
            for (at, place) in batches.iter().enumerate() {
                result = result.and_then(|()| Batch::new(&values, at * BATCH)).map(|batch| _ = place.set(batch));
                place.get_or_init(Batch::default);
            }
            result
        })
    }

    /// Adds a column of 64-bit integers, in the machine's byte order.
    fn integers(&mut self, py: Python<'_>, name: String, bytes: &[u8]) {
        py.detach(|| self.add(name, bytes.as_chunks().0.iter().map(|&word| i64::from_ne_bytes(word))));
    }

    /// Adds a dictionary-encoded column of floats, so that each distinct number is converted once.
    fn floats(&mut self, py: Python<'_>, name: String, distinct: &[u8], positions: &[u8]) {
        py.detach(|| {
            let distinct =
                Vec::from_iter(distinct.as_chunks().0.iter().map(|&word| Cell::from(f64::from_ne_bytes(word))));
            self.add_coded(name, &distinct, positions);
        });
    }

    /// Adds a dictionary-encoded column of objects, so that only the distinct ones are read.
    fn coded(
        &mut self,
        py: Python<'_>,
        name: String,
        distinct: Vec<Bound<'_, PyAny>>,
        positions: &[u8],
    ) -> PyResult<()> {
        let distinct = distinct.iter().map(cell).collect::<PyResult<Vec<_>>>()?;
        py.detach(|| self.add_coded(name, &distinct, positions));
        Ok(())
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

/// Converts an object to a cell that can go to another thread.
pub fn owned(value: &Bound<'_, PyAny>) -> PyResult<Cell<'static>> {
    Ok(match cell(value)? {
        Cell::Text(text) => text.into_owned().into(),
        Cell::Number(digits) => Cell::Number(digits.into_owned().into()),
        Cell::Integer(n) => n.into(),
        _ => Cell::Missing,
    })
}

pub fn tuple<'py>(py: Python<'py>, row: Row<'_>) -> PyResult<Bound<'py, PyTuple>> {
    PyTuple::new(py, row.elements().map(|cell| element(py, cell)).collect::<PyResult<Vec<_>>>()?)
}

pub fn element<'py>(py: Python<'py>, value: Element<'_>) -> PyResult<Bound<'py, PyAny>> {
    let class = |module, name| py.import(module)?.getattr(name);
    let end = |end: Option<Box<Element<'_>>>| end.map(|end| element(py, *end)).transpose();
    match value {
        Element::Integer(n) if let Ok(small) = i64::try_from(n) => small.into_bound_py_any(py),
        Element::Integer(n) => n.into_bound_py_any(py),
        Element::Text(text) => text.into_bound_py_any(py),
        Element::Decimal(digits) => class("decimal", "Decimal")?.call1((digits,)),
        Element::Fraction(above, below) => class("fractions", "Fraction")?.call1((above, below)),
        Element::Constructed(name, args) => class("certes.elements", "Constructed")?.call1((name, tuple(py, args)?)),
        Element::Run { from, to } => class("certes.elements", "Interval")?.call1((from, to)),
        Element::Interval { from, to } => class("certes.elements", "Interval")?.call1((end(from)?, end(to)?)),
        Element::Unknown => class("certes.elements", "Interval")?.call1((py.None(), py.None())),
        other => other.to_string().into_bound_py_any(py),
    }
}
