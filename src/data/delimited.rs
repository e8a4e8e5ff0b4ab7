//! Splits CSV and TSV text into cells.
//!
//! The `csv` crate finds the records. It accepts any quoting and forgets which cells had quotes, so a record with a
//! quote in it is gone over once more.

use csv::{Reader, ReaderBuilder, StringRecord};

use crate::syntax::{Diagnostic, FileId, Span, counted};

pub struct Records<'a> {
    file: FileId,
    text: &'a str,
    reader: Reader<&'a [u8]>,
    has_quotes: bool,
    header: Option<(usize, Span)>,
    record: StringRecord,
    /// Empty if no cell of the record has quotes.
    quoted: Vec<bool>,
}

impl<'a> Records<'a> {
    /// Cells are separated by tabs, or else by whichever of comma, semicolon and tab the header uses.
    pub fn new(file: FileId, text: &'a str, tabs: bool) -> Records<'a> {
        let header = text.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
        let is_used =
            |&delimiter: &u8| header.split('"').step_by(2).any(|unquoted| unquoted.contains(char::from(delimiter)));
        let delimiter = if tabs { b'\t' } else { b",;\t".iter().copied().find(is_used).unwrap_or(b',') };
        let reader =
            ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
        Records {
            file,
            text,
            reader,
            has_quotes: text.contains('"'),
            header: None,
            record: StringRecord::new(),
            quoted: Vec::new(),
        }
    }

    /// Moves to the next record that is not blank, and returns its place. The first is the header.
    pub fn advance(&mut self) -> Result<Option<Span>, Diagnostic> {
        loop {
            let before = self.reader.position().byte() as usize;
            let more = self.reader.read_record(&mut self.record);
            if !more.map_err(|error| Diagnostic::error(error.to_string()).at(self.file.span(before, before), ""))? {
                return Ok(None);
            }
            let is_break = |c| c == '\n' || c == '\r';
            let raw = self.text[before..self.reader.position().byte() as usize].trim_end_matches(is_break);
            let (end, raw) = (before + raw.len(), raw.trim_start_matches(is_break));
            let span = self.file.span(end - raw.len(), end);
            if self.record.len() == 1 && raw.trim().is_empty() {
                continue;
            }
            self.quoted.clear();
            if self.has_quotes && raw.contains('"') {
                self.find_quotes(raw, span)?;
            }
            let (width, header) = *self.header.get_or_insert((self.record.len(), span));
            if self.record.len() != width {
                let message =
                    format!("this row has {}, and the header has {width}", counted(self.record.len(), "cell"));
                let advice = if self.record.len() > width {
                    "put a cell that holds the separator in double quotes"
                } else {
                    "a missing value needs an empty cell"
                };
                return Err(Diagnostic::error(message).at(span, advice).at(header, "the first line is the header"));
            }
            return Ok(Some(span));
        }
    }

    fn find_quotes(&mut self, raw: &str, span: Span) -> Result<(), Diagnostic> {
        let mut offset = 0;
        for cell in &self.record {
            let rest = raw.get(offset..).unwrap_or_default();
            let quoted = rest.starts_with('"');
            let length = if quoted { cell.len() + cell.matches('"').count() + 2 } else { cell.len() };
            let is_sound = match rest.get(..length) {
                Some(written) if quoted => written.ends_with('"') && written.matches('"').count().is_multiple_of(2),
                written => written.is_some() && !cell.trim_start().starts_with('"'),
            };
            if !is_sound {
                let start = span.start as usize + raw.len() - rest.len();
                let label = "quotes go around a whole cell, with no space outside them, and a quote inside is doubled";
                return Err(
                    Diagnostic::error("the quotes of this cell do not match").at(self.file.span(start, start), label)
                );
            }
            self.quoted.push(quoted);
            offset += length + 1;
        }
        Ok(())
    }

    /// About how many records of the header's width there are, and never more than the text has room for.
    pub fn estimate(&self) -> usize {
        self.text.bytes().filter(|&byte| byte == b'\n').count().min(self.text.len() / self.width())
    }

    pub fn width(&self) -> usize {
        self.record.len()
    }

    /// The cell's text, without the spaces around it unless it is quoted.
    #[inline]
    pub fn text(&self, column: usize) -> &str {
        if self.is_quoted(column) { &self.record[column] } else { self.record[column].trim() }
    }

    /// The cell's text, or `None` for a missing value.
    #[inline]
    pub fn cell(&self, column: usize) -> Option<&str> {
        Some(self.text(column)).filter(|text| !matches!(*text, "" | "NULL" | "NA" | "\\N") || self.is_quoted(column))
    }

    #[inline]
    fn is_quoted(&self, column: usize) -> bool {
        self.quoted.get(column) == Some(&true)
    }
}
