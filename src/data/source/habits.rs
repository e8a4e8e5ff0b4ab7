//! What the user says about how text files were written, where that cannot be told from them.

use encoding_rs::Encoding;

/// How to read dates such as `01/02/2024` in text files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dates {
    /// That is in February.
    DayFirst,
    /// That is in January.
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

#[derive(Clone, Copy, Default)]
pub struct Habits {
    pub encoding: Option<&'static Encoding>,
    pub decimal_mark: Option<DecimalMark>,
    pub dates: Option<Dates>,
    /// Counted from 1.
    pub header_line: Option<usize>,
}
