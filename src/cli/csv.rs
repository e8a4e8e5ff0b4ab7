//! Writes the rows of an answer as CSV. Each row ends in a word that says whether it is certain.

use std::io::{self, Write};

use super::terminal;

pub struct CsvWriter<W> {
    out: W,
    keeps_formulas: bool,
    /// The first text that was changed so that a spreadsheet does not run it.
    first_formula: Option<String>,
}

fn is_formula(text: &str) -> bool {
    text.len() > 1 && text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

impl<W: Write> CsvWriter<W> {
    pub fn new(out: W, keeps_formulas: bool) -> CsvWriter<W> {
        CsvWriter { out, keeps_formulas, first_formula: None }
    }

    pub fn empty(&mut self) -> io::Result<()> {
        self.out.write_all(b",")
    }

    pub fn integer(&mut self, n: i128) -> io::Result<()> {
        serde_json::to_writer(&mut self.out, &n)?;
        self.empty()
    }

    /// Writes a field as it is. Unlike a CSV library, it also quotes a text that would load as a missing value.
    pub fn field(&mut self, text: &str) -> io::Result<()> {
        if matches!(text, "" | "NULL" | "NA" | "\\N")
            || text.contains([',', ';', '\t', '"', '\n', '\r'])
            || text.trim() != text
        {
            return write!(self.out, "\"{}\",", text.replace('"', "\"\""));
        }
        self.out.write_all(text.as_bytes())?;
        self.empty()
    }

    /// Writes a user's text, with a `'` in front if a spreadsheet would run it.
    pub fn text(&mut self, text: &str) -> io::Result<()> {
        if self.keeps_formulas || !is_formula(text) {
            return self.field(text);
        }
        self.first_formula.get_or_insert_with(|| text.to_owned());
        self.field(&format!("'{text}"))
    }

    pub fn end_row(&mut self, last: &str) -> io::Result<()> {
        self.out.write_all(last.as_bytes())?;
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
