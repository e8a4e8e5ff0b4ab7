//! What the answers of several commands have in common: the choice of text or JSON, statistics, and counts.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use serde::Serialize;

use certes::{Statistics, Status, Structure};
use certes_base::counted;
use certes_server::json::{Outcome, Reply, TRUTHS};

use super::exit::{Exit, Failure};
use super::output::Output;
use super::terminal;

/// Follows the cause where a command finds no model.
pub const EXPLAIN_HINT: &str = " = `certes explain` on the same input tells why, and what to give up";

/// Follows the cause where tables break a constraint.
pub const VIOLATIONS_HINT: &str =
    " = `certes violations` lists the rows that break a constraint, and `--tolerate` answers all the same";

/// What `--json` and `--stats` ask for.
#[derive(Clone, Copy)]
pub struct Report {
    pub json: bool,
    pub stats: bool,
    pub doubted: Option<usize>,
}

/// Says why there is no answer.
pub fn failure(status: &Status) -> String {
    match status {
        Status::Inconsistent(cause) => format!("inconsistent: {cause}"),
        Status::Truncated(why) => format!("unknown: {why}"),
        _ => "unknown: time ran out".to_owned(),
    }
}

/// Says how many cells are set aside.
pub fn print_doubted(cells: usize) {
    let verb = if cells == 1 { "is in doubt and counts" } else { "are in doubt and count" };
    let hint = if cells == 0 { "" } else { ": `certes violations` lists them" };
    terminal::print(format_args!("{} {verb} as missing{hint}", counted(cells, "cell")));
}

impl Report {
    /// Adds the number of cells that are set aside, if broken constraints are tolerated.
    pub fn doubted(self, doubted: Option<usize>) -> Report {
        Report { doubted, ..self }
    }

    /// Writes an answer in one of its two forms. The statistics are taken afterwards.
    pub fn write<B: Serialize>(
        self,
        out: &mut Output,
        write_text: impl FnOnce(&mut Output) -> io::Result<()>,
        json: impl FnOnce() -> B,
        statistics: impl Fn() -> Statistics,
    ) -> io::Result<()> {
        if self.json {
            return Reply::new(json()).doubted(self.doubted).statistics(self.stats, statistics).write(out);
        }
        write_text(out)?;
        self.doubted.into_iter().for_each(print_doubted);
        if self.stats {
            print_statistics(&statistics());
        }
        Ok(())
    }

    /// Writes an answer that is one text. In JSON it is the value of `key`.
    pub fn write_text(
        self,
        out: &mut Output,
        key: &'static str,
        text: &str,
        phases: &[(&'static str, Duration)],
    ) -> Result<Exit, Failure> {
        let json = || Outcome::OK.with_field(key, text);
        self.write(out, |out| out.write_all(text.as_bytes()), json, || of_phases(phases))?;
        Ok(Exit::Ok)
    }
}

pub fn of_phases(phases: &[(&'static str, Duration)]) -> Statistics {
    Statistics::new(phases.to_vec(), Vec::new())
}

/// Puts the time that loading took before the library's phases.
pub fn with_loading(statistics: &Statistics, loading: Duration) -> Statistics {
    let mut statistics = statistics.clone();
    statistics.phases.insert(0, ("load", loading));
    statistics
}

/// Puts the library's phases between the time that loading took and the time since `writing` began.
pub fn with_loading_and_writing(statistics: &Statistics, loading: Duration, writing: Instant) -> Statistics {
    let mut statistics = with_loading(statistics, loading);
    statistics.phases.push(("write", writing.elapsed()));
    statistics
}

pub fn print_statistics(Statistics { phases, sizes, detected, delayed, .. }: &Statistics) {
    let names = phases.iter().map(|(name, _)| name).chain(sizes.iter().map(|(name, _)| name));
    let width = names.map(|name| name.len()).max().unwrap_or(0);
    for (name, time) in phases {
        terminal::print(format_args!("{name:<width$}{:>14.3} s", time.as_secs_f64()));
    }
    sizes.iter().for_each(|(name, size)| terminal::print(format_args!("{name:<width$}{size:>14}")));
    detected.iter().for_each(|finding| terminal::print(format_args!("detected: {finding}")));
    delayed.iter().for_each(|statement| terminal::print(format_args!("delayed: {statement}")));
}

/// Writes a table with the numbers of true, false and unknown rows of each symbol.
pub fn write_counts(structure: Structure<'_>, out: &mut impl Write) -> io::Result<()> {
    let mut lines = vec![("symbol", TRUTHS.map(|(_, name)| name.to_owned()))];
    for symbol in structure.symbols() {
        lines.push((symbol.name(), TRUTHS.map(|(truth, _)| symbol.count(truth).to_string())));
    }
    let names = lines.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let width = lines.iter().flat_map(|(_, counts)| counts).map(String::len).max().unwrap_or(0);
    lines.iter().try_for_each(|(name, [a, b, c])| writeln!(out, "{name:names$}  {a:>width$}  {b:>width$}  {c:>width$}"))
}
