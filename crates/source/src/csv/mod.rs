//! Reads the rows of a CSV text, or of one with other separators.
//!
//! A large file is cut at line breaks, and the chunks are read in parallel, on the speculation that no cut falls inside
//! quotes. If one does, the chunk before it ends elsewhere, and the one after it is read again from there. So the rows
//! are those of a sequential reading, and no byte is read more than twice.

mod layout;
pub mod splitter;
mod tabs;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use certes_base::value::Number;
use certes_base::{Diagnostic, FileId, Span, activity, counted};

use self::layout::Layout;
use self::splitter::{BadQuotes, Records, Syntax};
use crate::decoder::Decoder;
use crate::disk::chunk_count;
use crate::format::FormatOptions;
use crate::header::{ColumnSpec, Field, Header};
use crate::kind::CellKind;

/// The contents of a file.
#[derive(Clone)]
pub struct CsvText {
    file: FileId,
    text: Arc<String>,
    pub layout: Layout,
    pub syntax: Syntax,
    pub format: FormatOptions,
    /// Whether the text differs from the bytes of the file.
    is_converted: bool,
    /// Whether the [`MISSING_MARKS`](splitter::MISSING_MARKS) are missing values. If not, only an empty cell is.
    pub has_usual_marks: bool,
}

/// Some columns of all rows. The fields are those of a [`Scan`](crate::scan::Scan).
pub struct CsvRows {
    pub columns: Vec<Vec<Decoder>>,
    pub len: usize,
    pub misreadings: Vec<Option<&'static str>>,
    pub marked: Vec<Option<usize>>,
}

/// The records that start in one range of the text.
struct Chunk {
    decoders: Vec<Decoder>,
    len: usize,
    /// Where the next record starts.
    end: usize,
    empty_row: Option<Range<usize>>,
    /// For each column, why a database that imports the file would hold other cells.
    misreadings: Vec<Option<&'static str>>,
    marked: Vec<Option<usize>>,
}

impl CsvText {
    /// Finds the layout of a text. The `separator` is the one that the name of its file gives.
    pub fn new(
        file: FileId,
        text: Arc<String>,
        separator: Option<u8>,
        format: FormatOptions,
        is_converted: bool,
    ) -> CsvText {
        let layout = Layout::of(&text, separator, format.header_line);
        CsvText {
            file,
            text,
            layout,
            syntax: Syntax::quoting(layout.separator),
            format,
            is_converted,
            has_usual_marks: true,
        }
    }

    /// Finds out whether cells between tabs have quotes or escapes. Returns a warning if that is a guess.
    pub fn detect_escapes(&mut self) -> Option<Diagnostic> {
        (self.layout.separator == b'\t').then_some(())?;
        let warning;
        (self.syntax, warning) = tabs::syntax(self.file, &self.text, self.layout.start);
        warning
    }

    /// Returns the header, and the offset of the first row.
    pub fn header(&self) -> Result<(Header, usize), Diagnostic> {
        let mut records = Records::new(&self.text, self.syntax, self.layout.start);
        let place = records.advance(self.text.len()).map_err(|fault| self.bad_quotes(fault))?.unwrap_or_default();
        let span = self.file.span(place.start, place.end);
        let columns: Vec<String> = (0..records.width() - self.layout.unnamed_columns)
            .map(|column| records.text(column).into_owned())
            .collect();
        if place.is_empty() || columns.iter().all(|name| Number::parse(name).is_some()) {
            return Err(Diagnostic::error("this table has no header").at(span, "its first line must name the columns"));
        }
        Ok((
            Header {
                columns,
                span,
                has_rowid: true,
                is_text: true,
                printings: Vec::new(),
                declared: Default::default(),
            },
            records.offset(),
        ))
    }

    /// Returns all that comes before the first row.
    pub fn head(&self) -> Result<&str, Diagnostic> {
        Ok(&self.text[..self.header()?.1])
    }

    /// Reads these columns of all rows.
    pub fn rows(&self, specs: &[ColumnSpec], warnings: &mut Vec<Diagnostic>) -> Result<CsvRows, Diagnostic> {
        let bytes = self.text.as_bytes();
        let (header, start) = self.header()?;
        let next_line = |from: usize| memchr::memchr(b'\n', &bytes[from..]).map_or(bytes.len(), |at| from + at + 1);
        let count = chunk_count(bytes.len());
        let cuts = (1..count).map(|index| next_line(start + (bytes.len() - start) / count * index));
        let cuts: Vec<usize> = [start].into_iter().chain(cuts).chain([bytes.len()]).collect();
        let read = |from, to| self.chunk(&header, from..to, specs);
        let mut guesses = match cuts[..] {
            [from, to] => vec![read(from, to)],
            _ => cuts.par_windows(2).map(|cut| read(cut[0], cut[1])).collect(),
        };
        let first = guesses.remove(0);
        let Chunk { decoders, mut len, mut end, mut empty_row, mut misreadings, mut marked } = first?;
        let mut columns: Vec<Vec<Decoder>> = decoders.into_iter().map(|decoder| vec![decoder]).collect();
        for (guess, cut) in guesses.into_iter().zip(cuts[1..].windows(2)) {
            let chunk = if end == cut[0] { guess } else { read(end, cut[1]) }?;
            columns.iter_mut().zip(chunk.decoders).for_each(|(column, decoder)| column.push(decoder));
            marked
                .iter_mut()
                .zip(chunk.marked)
                .for_each(|(first, later)| *first = first.or(later.map(|row| len + row)));
            len += chunk.len;
            misreadings.iter_mut().zip(chunk.misreadings).for_each(|(first, later)| *first = first.or(later));
            (end, empty_row) = (chunk.end, empty_row.or(chunk.empty_row));
        }
        warnings.extend(empty_row.map(|row| {
            let warning = Diagnostic::warning("a row whose cells are all empty is left out");
            warning.at(self.file.span(row.start, row.end), "write `NULL` in one of them to keep it")
        }));
        for (column, _) in columns.iter_mut().zip(specs).filter(|(_, spec)| spec.field == Field::Rowid) {
            column.clear();
        }
        if self.is_converted {
            misreadings.fill(Some("its file is not in UTF-8 with composed accents and lines that end in LF"));
        } else if self.syntax != Syntax::quoting(self.layout.separator) {
            misreadings.fill(Some("its file has quotes or backslashes that an import reads otherwise"));
        }
        Ok(CsvRows { columns, len, misreadings, marked })
    }

    fn chunk(&self, header: &Header, range: Range<usize>, specs: &[ColumnSpec]) -> Result<Chunk, Diagnostic> {
        let mut records = Records::new(&self.text, self.syntax, range.start);
        let mut decoders = Vec::from_iter(specs.iter().map(|spec| Decoder::new(spec.kind)));
        let mut len = 0;
        let (mut misreadings, mut marked) = (vec![None; specs.len()], vec![None; specs.len()]);
        while let Some(place) = records.advance(range.end).map_err(|fault| self.bad_quotes(fault))? {
            let named = header.columns.len();
            let width = records.width();
            if width != named
                && (width < named
                    || (named..width).any(|column| !records.text(column).is_empty())
                    || width > named + self.layout.unnamed_columns)
            {
                return Err(bad_width(width, self.file.span(place.start, place.end), header));
            }
            for (position, (spec, decoder)) in specs.iter().zip(&mut decoders).enumerate() {
                let Field::At(column) = spec.field else { continue };
                let cell = records.cell(column, spec.kind.has_texts(), self.has_usual_marks);
                // SQL casts a number with spaces around it as it is read here.
                if records.was_padded.take()
                    && (spec.kind != CellKind::Numbers || cell.is_none() || self.text[place.clone()].contains('"'))
                {
                    misreadings[position] = Some("it has spaces around a cell, which an import keeps");
                }
                match cell {
                    Some(text) => decoder.text(&text),
                    None if marked[position].is_none() && spec.kind.has_texts() && records.text(column) == "NA" => {
                        marked[position] = Some(len);
                        decoder.missing();
                    }
                    None => decoder.missing(),
                }
            }
            len += 1;
            activity::count_rows(len);
        }
        if records.has_skipped {
            misreadings.fill(Some("its file has an empty row, which an import keeps"));
        }
        Ok(Chunk { decoders, len, end: records.offset(), empty_row: records.empty_row, misreadings, marked })
    }

    #[cold]
    fn bad_quotes(&self, BadQuotes(start): BadQuotes) -> Diagnostic {
        let label = "quotes go around a whole cell, and a quote inside is doubled";
        Diagnostic::error("the quotes of this cell do not match").at(self.file.span(start, start), label)
    }

    /// Returns where the header and then each row stands, in a text that has been scanned.
    fn places(&self) -> impl Iterator<Item = Range<usize>> {
        let mut records = Records::new(&self.text, self.syntax, self.layout.start);
        std::iter::from_fn(move || records.advance(self.text.len()).ok()?)
    }

    /// Returns the line on which each row starts.
    pub fn lines(&self) -> Vec<u32> {
        let (mut line, mut counted) = (1, 0);
        let line_of = |place: Range<usize>| {
            line += memchr::memchr_iter(b'\n', &self.text.as_bytes()[counted..place.start]).count() as u32;
            counted = place.start;
            line
        };
        self.places().skip(1).map(line_of).collect()
    }

    pub fn place(&self, row: usize) -> Span {
        self.places().nth(row + 1).map_or(self.file.span(0, 0), |place| self.file.span(place.start, place.end))
    }

    /// Warns of a last row that looks like the sums of a spreadsheet.
    pub fn totals_warning(&self) -> Option<Diagnostic> {
        const WORDS: [&str; 9] =
            ["total", "totals", "grand total", "sum", "totaal", "totale", "summe", "gesamt", "итого"];
        let text = self.text.trim_end_matches(['\n', '\r', ' ', char::from(self.layout.separator)]);
        let start = text.rfind('\n')? + 1;
        let first = text[start..].split(char::from(self.layout.separator)).find(|cell| !cell.is_empty())?;
        WORDS.contains(&&*first.trim_matches([' ', '"', ':']).to_lowercase()).then(|| {
            let warning = Diagnostic::warning("this row is read like any other");
            warning.at(self.file.span(start, text.len()), "if it holds the totals, delete it")
        })
    }

    /// Warns of a blank line in a table of one column, which is how some programs write a missing value.
    pub fn blank_line_warning(&self, rows: usize) -> Option<Diagnostic> {
        if memchr::memchr_iter(b'\n', self.text.trim_end().as_bytes()).count() <= rows {
            return None;
        }
        let mut gaps = self.places().tuple_windows().map(|(above, below)| above.end..below.start);
        let gap = gaps.find(|gap| gap.len() > 1 && self.text[gap.clone()].matches('\n').count() > 1)?;
        let warning = Diagnostic::warning("a blank line is skipped, also in a table of one column");
        Some(warning.at(self.file.span(gap.end - 1, gap.end - 1), "write `NULL` for a missing value"))
    }
}

#[cold]
fn bad_width(found: usize, row: Span, header: &Header) -> Diagnostic {
    let width = header.columns.len();
    let advice = if found > width {
        "put a cell that holds the separator in double quotes"
    } else {
        "a missing value needs an empty cell"
    };
    let error = Diagnostic::error(format!("this row has {}, and the header has {width}", counted(found, "cell")));
    error.at(row, advice).at(header.span, "this is the header; `--header-line` can name another line")
}
