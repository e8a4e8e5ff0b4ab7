//! What the user says about how text files were written, where that cannot be told from them.

use std::str::FromStr;

use encoding_rs::Encoding;

use certes_base::{Diagnostic, Error};

/// How to read dates such as `01/02/2024` in text files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dates {
    /// `01/02/2024` is in February.
    DayFirst,
    /// `01/02/2024` is in January.
    MonthFirst,
    /// Nothing is a date: cells stay as they are written.
    Text,
}

/// What stands between the whole part of a number and its fraction. The other mark may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl Dates {
    #[doc(hidden)]
    pub const NAMES: [(&str, Dates); 3] =
        [("day-first", Dates::DayFirst), ("month-first", Dates::MonthFirst), ("text", Dates::Text)];
}

impl DecimalMark {
    #[doc(hidden)]
    pub const NAMES: [(&str, DecimalMark); 2] = [("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];
}

/// Parses `day-first`, `month-first` or `text`.
impl FromStr for Dates {
    type Err = Error;

    fn from_str(name: &str) -> Result<Dates, Error> {
        named(name, &Dates::NAMES)
    }
}

/// Parses `point` or `comma`.
impl FromStr for DecimalMark {
    type Err = Error;

    fn from_str(name: &str) -> Result<DecimalMark, Error> {
        named(name, &DecimalMark::NAMES)
    }
}

fn named<T: Copy>(name: &str, choices: &[(&str, T)]) -> Result<T, Error> {
    let names = || Vec::from_iter(choices.iter().map(|choice| choice.0)).join("`, `");
    let unknown = || Diagnostic::error(format!("`{name}` is none of `{}`", names())).into();
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or_else(unknown)
}

/// The user's options for text files. What is `None` is told from the file.
#[derive(Clone, Copy, Default)]
pub struct FormatOptions {
    pub encoding: Option<&'static Encoding>,
    pub decimal_mark: Option<DecimalMark>,
    pub dates: Option<Dates>,
    /// The line of the header, counted from 1.
    pub header_line: Option<usize>,
}
