//! Prints an answer as an aligned table.
//!
//! Possible rows that differ only by consecutive integers in their last column share a line, so an uncertain number
//! reads as a range whether or not its values were listed.

use std::fmt::{self, Display, Formatter, Write};

use itertools::Itertools;

use certes_base::value::{Element, Run, Value};
use certes_data::state::listing::Tail;

use super::Answer;
use crate::certainty::Certainty;
use crate::row::Row;

/// The text of every cell, end to end, so that each is spelt once and none is allocated.
struct Cells {
    text: String,
    ends: Vec<usize>,
    widths: Vec<usize>,
    /// For each column, whether it holds only numbers, which are set to the right.
    is_numeric: Vec<bool>,
}

impl Display for Answer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let width = self.columns().len();
        let mut cells =
            Cells { text: String::new(), ends: vec![0], widths: vec![0; width], is_numeric: vec![true; width] };
        self.columns().iter().enumerate().try_for_each(|(column, name)| cells.push(column, name))?;
        let mut marks = vec!["answer"];
        for (row, certainty) in self.lines() {
            for (column, cell) in row.cells().enumerate() {
                match cell {
                    Tail::Value(value) if value.as_small().is_none() && self.pool.as_interval(value).is_none() => {
                        let element = self.pool.get(value);
                        cells.is_numeric[column] &= !matches!(element, Element::Text(_) | Element::Compound(..));
                        match element {
                            Element::Text(certes_base::value::UNKNOWN_TEXT) => cells.push(column, "?")?,
                            Element::Text("?") => cells.push(column, self.pool.display(value))?,
                            Element::Text(text) if is_legible(text) => cells.push(column, text)?,
                            _ => cells.push(column, self.pool.display(value))?,
                        }
                    }
                    _ => cells.push(column, Row::new(&self.pool, &[], Some(cell)))?,
                }
            }
            marks.push(if certainty == Certainty::Certain { "certain" } else { "possible" });
        }
        let mut line = String::new();
        for (number, mark) in marks.into_iter().enumerate() {
            line.clear();
            (0..width).for_each(|column| cells.pad(number * width + column, column, &mut line));
            line.extend([mark, "\n"]);
            if number == 0 {
                line.extend(cells.widths.iter().map(|&width| "-".repeat(width) + "  "));
                line.push_str("--------\n");
            }
            f.write_str(&line)?;
        }
        Ok(())
    }
}

impl Answer {
    /// Returns the rows to print, with consecutive possible integers joined into runs.
    fn lines(&self) -> impl Iterator<Item = (Row<'_>, Certainty)> {
        let pool = &*self.pool;
        let keys = self.columns().len().saturating_sub(1);
        let run = move |row: &Row<'_>| match row.cells().last()? {
            Tail::Value(value) => Value::as_small(value).map(|n| Run { from: n, to: n }),
            Tail::Run(run) => Some(run),
        };
        self.marked_rows().coalesce(move |above, below| {
            let are_open = [above.1, below.1] == [Certainty::Possible; 2];
            match run(&above.0).zip(run(&below.0)).filter(|_| are_open && above.0.prefix(keys) == below.0.prefix(keys))
            {
                Some((Run { from, to: last }, Run { from: next, to })) if last + 1 == next => {
                    Ok((Row::new(pool, above.0.prefix(keys), Some(Tail::Run(Run { from, to }))), above.1))
                }
                _ => Err((above, below)),
            }
        })
    }
}

impl Cells {
    fn push(&mut self, column: usize, cell: impl Display) -> fmt::Result {
        let start = self.text.len();
        write!(self.text, "{cell}")?;
        self.widths[column] = self.widths[column].max(self.text[start..].chars().count());
        self.ends.push(self.text.len());
        Ok(())
    }

    /// Appends a cell at the width of its column, and the gap after it.
    fn pad(&self, index: usize, column: usize, line: &mut String) {
        let cell = &self.text[self.ends[index]..self.ends[index + 1]];
        let slack = self.widths[column] - cell.chars().count();
        let before = if self.is_numeric[column] { slack } else { 0 };
        line.extend(std::iter::repeat_n(' ', before));
        line.push_str(cell);
        line.extend(std::iter::repeat_n(' ', slack - before + 2));
    }
}

/// Returns whether a text shows all of itself, on one line, without quotes.
fn is_legible(text: &str) -> bool {
    !text.is_empty() && text.trim() == text && !text.starts_with('"') && !text.contains(char::is_control)
}
