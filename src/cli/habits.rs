//! The options that say how files were written.

use certes::{Dates, DecimalMark, Loader};
use clap::{Args, ValueEnum};

#[derive(Args, Clone)]
#[command(next_help_heading = "Where a file is ambiguous")]
pub struct Habits {
    /// That of files that are neither UTF-8 nor UTF-16, such as windows-1252 [default: a guess, with a warning]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// How tables write numbers
    #[arg(long, value_name = "MARK", value_enum)]
    decimal_mark: Option<MarkName>,
    /// How tables write dates such as 01/02/2024
    #[arg(long, value_name = "ORDER", value_enum)]
    dates: Option<DatesName>,
    /// The line on which tables have their header [default: the first that is no title]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    header_line: Option<u32>,
}

#[derive(Clone, Copy, ValueEnum)]
enum MarkName {
    Point,
    Comma,
}

#[derive(Clone, Copy, ValueEnum)]
enum DatesName {
    DayFirst,
    MonthFirst,
    Text,
}

impl Habits {
    pub fn apply(&self, loader: Loader) -> Loader {
        let mark = self.decimal_mark.map(|name| match name {
            MarkName::Point => DecimalMark::Point,
            MarkName::Comma => DecimalMark::Comma,
        });
        let dates = self.dates.map(|name| match name {
            DatesName::DayFirst => Dates::DayFirst,
            DatesName::MonthFirst => Dates::MonthFirst,
            DatesName::Text => Dates::Text,
        });
        let loader = dates.into_iter().fold(mark.into_iter().fold(loader, Loader::decimal_mark), Loader::dates);
        self.header_line
            .into_iter()
            .fold(self.encoding.iter().fold(loader, Loader::encoding), |loader, line| loader.header_line(line as usize))
    }
}
