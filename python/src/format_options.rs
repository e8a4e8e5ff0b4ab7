//! The options for what a data file leaves ambiguous, such as its encoding and its marks for missing values.

use std::str::FromStr;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use certes::Loader;

/// The fields of Python's `certes.FormatOptions`.
#[derive(Default, FromPyObject)]
pub struct FormatOptions {
    encoding: Option<String>,
    decimal_mark: Option<String>,
    dates: Option<String>,
    header_line: Option<usize>,
    null: Vec<String>,
    none: Vec<String>,
}

fn parse<T: FromStr<Err = certes::Error>>(name: Option<String>) -> PyResult<Option<T>> {
    name.map(|name| name.parse().map_err(|error| PyValueError::new_err(format!("{error}")))).transpose()
}

impl FormatOptions {
    pub fn apply(self, loader: Loader) -> PyResult<Loader> {
        let loader = self.encoding.into_iter().fold(loader, Loader::encoding);
        let loader = parse(self.decimal_mark)?.into_iter().fold(loader, Loader::decimal_mark);
        let loader = parse(self.dates)?.into_iter().fold(loader, Loader::dates);
        let loader = self.none.into_iter().fold(self.null.into_iter().fold(loader, Loader::null), Loader::none);
        Ok(self.header_line.into_iter().fold(loader, Loader::header_line))
    }
}
