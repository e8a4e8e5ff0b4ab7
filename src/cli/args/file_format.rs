//! The options that say how files were written.

use std::str::FromStr;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use certes::{Dates, DecimalMark, Loader};

#[derive(Args)]
#[command(next_help_heading = "Where a file is ambiguous")]
pub struct FormatOptions {
    /// That of files that are neither UTF-8 nor UTF-16, such as windows-1252 [default: a guess, with a warning]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// How tables write numbers
    #[arg(long, value_name = "MARK", value_parser = one_of(&DecimalMark::NAMES))]
    decimal_mark: Option<DecimalMark>,
    /// How tables write dates such as 01/02/2024
    #[arg(long, value_name = "ORDER", value_parser = one_of(&Dates::NAMES))]
    dates: Option<Dates>,
    /// The line on which tables have their header [default: the first that is no title]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    header_line: Option<u32>,
    /// A cell with this text is a missing value, in place of NULL, NA and \N; repeatable
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    null: Vec<String>,
    /// A NULL in this column means that there is no value, as in plain SQL; '*' for all; repeatable
    #[arg(long, value_name = "TABLE.COLUMN")]
    none: Vec<String>,
}

fn one_of<T>(choices: &[(&'static str, T)]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = certes::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name)).try_map(|name| name.parse())
}

impl FormatOptions {
    pub fn apply(&self, loader: Loader) -> Loader {
        let loader = self.decimal_mark.into_iter().fold(loader, Loader::decimal_mark);
        let loader = self.dates.into_iter().fold(loader, Loader::dates);
        let loader = self.encoding.iter().fold(loader, Loader::encoding);
        let loader = self.null.iter().fold(loader, Loader::null);
        let loader = self.none.iter().fold(loader, Loader::none);
        self.header_line.into_iter().fold(loader, |loader, line| loader.header_line(line as usize))
    }
}
