//! Aligned tables, for people to read.

use std::io::{self, Write};

use certes::select::{Cell, Datum, Row};

/// Says whether a row is certain.
pub fn mark(row: &Row) -> String {
    match (row.least, row.most) {
        (0, 1) => "possible".to_owned(),
        (0, most) => format!("possible, up to {most} rows"),
        _ => "certain".to_owned(),
    }
}

/// Spells a cell. A text goes in quotes if it could be taken for something else.
pub fn spelt(cell: &Cell) -> String {
    let text = cell.to_string();
    if matches!(cell, Cell::Value(Datum::Text(_))) || text.contains(char::is_control) { spelt_text(text) } else { text }
}

pub fn spelt_text(text: String) -> String {
    let is_unclear =
        matches!(&*text, "" | "?" | "NULL") || text.trim() != text || text.contains("..") || text.starts_with('"');
    if is_unclear || text.contains(char::is_control) { format!("{text:?}") } else { text }
}

/// Writes a header, a rule and the lines. Each line ends in a cell of the column `last`, which is not padded.
pub fn write<'a>(
    columns: &'a [String],
    are_right: &[bool],
    last: &str,
    lines: impl Iterator<Item = (&'a Vec<String>, String)> + Clone,
    out: &mut impl Write,
) -> io::Result<()> {
    let cells = |at: usize| lines.clone().map(move |(line, _)| &line[at]).chain([&columns[at]]);
    let widths =
        Vec::from_iter((0..columns.len()).map(|at| cells(at).map(|cell| cell.chars().count()).max().unwrap_or(0)));
    let mut write_line = |line: &[String], last: &str| {
        for ((cell, width), &is_right) in line.iter().zip(&widths).zip(are_right) {
            let slack = " ".repeat(width - cell.chars().count());
            if is_right { write!(out, "{slack}{cell}  ")? } else { write!(out, "{cell}{slack}  ")? }
        }
        writeln!(out, "{last}")
    };
    write_line(columns, last)?;
    write_line(&Vec::from_iter(widths.iter().map(|&width| "-".repeat(width))), &"-".repeat(8))?;
    lines.into_iter().try_for_each(|(line, last)| write_line(line, &last))
}
