//! `--why`: what the rows of an answer rest on, for people to read.

use std::io::{self, Write};

use itertools::Itertools;

use certes::audit::{Excerpt, MissingCell, Reason, Stored, Why};
use certes::{Statistics, Status};
use certes_base::counted;
use certes_server::json;

use super::exit::{Exit, Failure};
use super::output::Output;
use super::report::{self, Report};
use super::{table, terminal};

/// A list shows this many items. JSON has all.
const MOST_ITEMS: usize = 20;

/// `cells` are those that the rows begin with. Without any, it is about the whole answer.
pub fn report(why: &Why, cells: Option<&str>, report: Report, out: &mut Output) -> Result<Exit, Failure> {
    why.warnings.iter().for_each(terminal::print_warning);
    let write_text = |out: &mut Output| match (&why.status, cells) {
        (Status::Ok, Some(cells)) if why.reasons.is_empty() => {
            writeln!(out, "No certain or possible row begins with {cells}.")
        }
        (Status::Ok, Some(_)) => list("", why.reasons.iter(), out, |reason, out| {
            let mark = if reason.is_certain { "certain" } else { "possible" };
            let cells = reason.cells.iter().map(|cell| cell.escape_debug()).join(", ");
            writeln!(out, "{}{mark}", if cells.is_empty() { cells } else { format!("{cells}: ") })?;
            write_reason(reason, out)
        }),
        (Status::Ok, None) => write_ranking(&why.ranking, out),
        (status, _) => writeln!(out, "{}", report::failure(status)),
    };
    report.write(out, write_text, || json::why(why), Statistics::default)?;
    Ok(Exit::of(&why.status))
}

fn list<T, W: Write>(
    indent: &str,
    items: impl ExactSizeIterator<Item = T>,
    out: &mut W,
    write_item: impl Fn(T, &mut W) -> io::Result<()>,
) -> io::Result<()> {
    let rest = items.len().saturating_sub(MOST_ITEMS);
    items.take(MOST_ITEMS).try_for_each(|item| write_item(item, out))?;
    if rest > 0 { writeln!(out, "{indent}and {rest} more, which `--json` lists") } else { Ok(()) }
}

pub fn write_reason(reason: &Reason, out: &mut impl Write) -> io::Result<()> {
    let sections: [(&str, Vec<String>); 3] = [
        ("rests on", reason.support.iter().map(|own| format!("{}{}", own.row, after_colon(excerpt(own)))).collect()),
        ("hangs on", reason.missing.iter().map(missing_cell).collect()),
        ("hangs on what no table gives", reason.open.clone()),
    ];
    for (heading, lines) in sections.iter().filter(|(_, lines)| !lines.is_empty()) {
        writeln!(out, "  {heading}")?;
        list("    ", lines.iter(), out, |line, out| writeln!(out, "    {line}"))?;
    }
    Ok(())
}

fn write_ranking(ranking: &[MissingCell], out: &mut impl Write) -> io::Result<()> {
    if ranking.is_empty() {
        return writeln!(out, "The answer hangs on no missing cell.");
    }
    writeln!(
        out,
        "The answer hangs on {}. Those that most rows hang on come first.",
        counted(ranking.len(), "missing cell")
    )?;
    list("  ", ranking.iter(), out, |cell, out| {
        writeln!(out, "  {}: {}", counted(cell.rows, "row"), missing_cell(cell))
    })
}

fn after_colon(text: String) -> String {
    if text.is_empty() { text } else { format!(": {text}") }
}

/// Spells cells as `origin EWR, distance 1726`.
pub fn cells(cells: &[(String, Stored)]) -> String {
    let spelt =
        |cell: &Stored| if let Stored::Text(text) = cell { table::spelt_text(text.clone()) } else { cell.to_string() };
    cells.iter().map(|(column, cell)| format!("{column} {}", spelt(cell))).join(", ")
}

fn excerpt(excerpt: &Excerpt) -> String {
    cells(&excerpt.cells)
}

fn missing_cell(cell: &MissingCell) -> String {
    let place = cell.row.as_ref().map_or(cell.column.clone(), |row| format!("{row}, column {}", cell.column));
    let values = cell.values.as_ref().map(|values| format!(" ({values})")).unwrap_or_default();
    let cases = [("true", &cell.true_if), ("false", &cell.false_if)];
    let cases = cases.iter().filter_map(|(truth, values)| Some(format!("{truth} if {}", values.as_ref()?))).join("; ");
    format!("{place}{values}{}", after_colon(cases))
}
