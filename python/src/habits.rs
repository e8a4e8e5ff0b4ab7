//! How files were written.

use certes::{Dates, DecimalMark, Loader};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

const MARKS: [(&str, DecimalMark); 2] = [("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];
const ORDERS: [(&str, Dates); 3] =
    [("day-first", Dates::DayFirst), ("month-first", Dates::MonthFirst), ("text", Dates::Text)];

#[derive(Default, FromPyObject)]
pub struct Habits {
    encoding: Option<String>,
    decimal_mark: Option<String>,
    dates: Option<String>,
    header_line: Option<usize>,
}

fn choose<T: Copy>(name: Option<String>, choices: &[(&str, T)]) -> PyResult<Option<T>> {
    let Some(name) = name else { return Ok(None) };
    let unknown =
        || PyValueError::new_err(format!("{name:?} is none of {:?}", Vec::from_iter(choices.iter().map(|own| own.0))));
    choices.iter().find(|own| own.0 == name).map(|own| Some(own.1)).ok_or_else(unknown)
}

impl Habits {
    pub fn apply(self, loader: Loader) -> PyResult<Loader> {
        let loader = self.encoding.into_iter().fold(loader, Loader::encoding);
        let loader = choose(self.decimal_mark, &MARKS)?.into_iter().fold(loader, Loader::decimal_mark);
        let loader = choose(self.dates, &ORDERS)?.into_iter().fold(loader, Loader::dates);
        Ok(self.header_line.into_iter().fold(loader, Loader::header_line))
    }
}
