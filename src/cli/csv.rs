//! Writes rows as CSV.

use std::io::{self, Write};

use super::terminal;

pub struct CsvWriter<W> {
    out: W,
    keeps_formulas: bool,
    is_in_row: bool,
    /// The first text that was changed so that a spreadsheet does not run it.
    first_formula: Option<String>,
}

fn is_formula(text: &str) -> bool {
    text.len() > 1 && text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

impl<W: Write> CsvWriter<W> {
    pub fn new(out: W, keeps_formulas: bool) -> CsvWriter<W> {
        CsvWriter { out, keeps_formulas, is_in_row: false, first_formula: None }
    }

    pub fn empty(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.is_in_row, true) { self.out.write_all(b",") } else { Ok(()) }
    }

    pub fn integer(&mut self, n: i128) -> io::Result<()> {
        self.empty()?;
        Ok(serde_json::to_writer(&mut self.out, &n)?)
    }

    /// Writes a field as it is. Unlike a CSV library, it also quotes a text that would load as a missing value.
    pub fn field(&mut self, text: &str) -> io::Result<()> {
        self.empty()?;
        if matches!(text, "" | "NULL" | "NA" | "\\N")
            || text.contains([',', ';', '\t', '"', '\n', '\r'])
            || text.trim() != text
        {
            return write!(self.out, "\"{}\"", text.replace('"', "\"\""));
        }
        self.out.write_all(text.as_bytes())
    }

    /// Writes a user's text, with a `'` in front if a spreadsheet would run it.
    pub fn text(&mut self, text: &str) -> io::Result<()> {
        if self.keeps_formulas || !is_formula(text) {
            return self.field(text);
        }
        self.first_formula.get_or_insert_with(|| text.to_owned());
        self.field(&format!("'{text}"))
    }

    /// Writes a cell just as a table had it. A number is no formula, whatever marks it has between its digits.
    pub fn cell(&mut self, text: &str) -> io::Result<()> {
        if !is_formula(text) {
            return self.field(text);
        }
        let digits = text.trim().strip_prefix(['-', '+']).unwrap_or_default();
        let is_number = text.trim().parse::<f64>().is_ok()
            || digits.chars().all(|c| c.is_ascii_digit() || ".,".contains(c)) && !digits.is_empty();
        if is_number { self.field(text) } else { self.text(text) }
    }

    /// Ends the row with a word, such as `certain`.
    pub fn end_row(&mut self, last: &str) -> io::Result<()> {
        self.empty()?;
        self.out.write_all(last.as_bytes())?;
        self.end()
    }

    pub fn end(&mut self) -> io::Result<()> {
        self.is_in_row = false;
        self.out.write_all(b"\n")
    }

    /// Warns if a text was changed.
    pub fn finish(self) {
        if let Some(text) = self.first_formula {
            terminal::print(format_args!(
                "warning: texts such as {text:?} got a `'` in front, since a spreadsheet would run them"
            ));
            terminal::print(" = `--keep-formulas` leaves them as they are");
        }
    }
}
