//! Reads CSV and TSV files.
//!
//! A large file is cut at line breaks, and the chunks are read in parallel, on the speculation that no cut falls inside
//! quotes. If one does, the chunk before it ends elsewhere, and the one after it is read again from there. So the rows
//! are those of a sequential reading, and no byte is read more than twice.

mod layout;
pub mod splitter;
mod tabs;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use certes_base::value::Number;
use certes_base::{Diagnostic, FileId, Span, activity, counted};

use self::layout::Layout;
use self::splitter::{BadQuotes, Records, Syntax};
use super::cells::{CellKind, Decoder};
use super::format::FormatOptions;
use super::frame::{ColumnSpec, Field, Header, Places, Scan};
use super::{DataSource, Driver, Storage};
use crate::decode::{Decoded, normalize, normalize_table, read_table};
use crate::disk::{add_source, chunk_count, has_extension, unreadable};
use crate::report::Report;

pub const DRIVER: Driver = Driver {
    storage: Storage::TableFile,
    accepts: |path| has_extension(path, &["csv", "tsv"]),
    open: |path, options, _| Ok(Box::new(CsvFile { path: path.to_owned(), format: options.format })),
};

/// The header is sought in this many bytes first.
const BEGINNING: u64 = 1 << 18;

struct CsvFile {
    path: PathBuf,
    format: FormatOptions,
}

impl CsvFile {
    fn register(&self, Decoded { text, is_converted }: Decoded, report: &mut Report) -> Result<CsvText, Diagnostic> {
        let layout = Layout::of(&text, has_extension(&self.path, &["tsv"]), self.format.header_line);
        let text = Arc::new(text);
        let file = add_source(&self.path, text.clone(), report)?;
        Ok(CsvText { file, text, layout, syntax: Syntax::quoting(layout.separator), format: self.format, is_converted })
    }

    fn whole(&self, report: &mut Report) -> Result<CsvText, Diagnostic> {
        self.register(read_table(&self.path, self.format.encoding, &mut report.diagnostics)?, report)
    }

    /// Returns as much of the file as its header needs.
    fn top(&self, report: &mut Report) -> Result<CsvText, Diagnostic> {
        let beginning = self.beginning().map_err(|error| unreadable(&self.path, &error))?;
        let early = beginning.and_then(|text| self.register(text, report).ok()).filter(|text| text.header().is_ok());
        early.map_or_else(|| self.whole(report), Ok)
    }

    /// Returns the whole lines at the start of a long file, if they are plain UTF-8 and many.
    fn beginning(&self) -> std::io::Result<Option<Decoded>> {
        let mut bytes = Vec::new();
        File::open(&self.path)?.take(BEGINNING).read_to_end(&mut bytes)?;
        let is_enough =
            bytes.len() as u64 == BEGINNING && !bytes.contains(&0) && memchr::memchr_iter(b'\n', &bytes).count() > 100;
        bytes.truncate(memchr::memrchr(b'\n', &bytes).map_or(0, |end| end + 1));
        Ok(String::from_utf8(bytes).ok().filter(|_| is_enough).map(normalize_table))
    }
}

impl DataSource for CsvFile {
    fn tables(&mut self) -> Result<Vec<String>, Diagnostic> {
        Ok(vec![normalize(self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned())])
    }

    fn header(&mut self, _: &str, report: &mut Report) -> Result<Header, Diagnostic> {
        self.top(report)?.header().map(|(header, _)| header)
    }

    fn read_as_one_column(&mut self, fits: &dyn Fn(&Header) -> bool, report: &mut Report) -> bool {
        let untitled =
            CsvFile { path: self.path.clone(), format: FormatOptions { header_line: Some(1), ..self.format } };
        let Ok(CsvText { layout: Layout { has_title: true, .. }, .. }) = self.top(report) else { return false };
        let header = untitled.top(report).and_then(|text| text.header());
        let is_better = header.is_ok_and(|(header, _)| header.columns.len() == 1 && fits(&header));
        if is_better {
            *self = untitled;
        }
        is_better
    }

    fn scan(
        &mut self,
        header: &Header,
        _: &str,
        specs: &[ColumnSpec],
        report: &mut Report,
    ) -> Result<Scan, Diagnostic> {
        let mut text = self.whole(report)?;
        if text.layout.separator == b'\t' {
            let (syntax, warning) = tabs::syntax(text.file, &text.text, text.layout.start);
            text.syntax = syntax;
            report.diagnostics.extend(warning);
        }
        if text.header()?.0.columns != header.columns {
            return Err(Diagnostic::error(format!("`{}` changed while it was read", self.path.display())));
        }
        report.diagnostics.extend(text.layout.has_title.then(|| {
            let warning = Diagnostic::warning("the lines above this header are left out");
            warning.at(header.span, "if it is not the header, say which is with `--header-line`")
        }));
        let scan = text.scan(specs, &mut report.diagnostics)?;
        report.diagnostics.extend(if header.columns.len() == 1 {
            text.blank_line_warning(scan.len)
        } else {
            text.totals_warning()
        });
        Ok(scan)
    }
}

/// The contents of a file.
#[derive(Clone)]
pub struct CsvText {
    file: FileId,
    text: Arc<String>,
    pub layout: Layout,
    syntax: Syntax,
    pub format: FormatOptions,
    /// Whether the text differs from the bytes of the file.
    is_converted: bool,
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
}

impl CsvText {
    /// Returns the header, and the offset of the first row.
    fn header(&self) -> Result<(Header, usize), Diagnostic> {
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
                not_null: Vec::new(),
                printings: Vec::new(),
                declared: Default::default(),
            },
            records.offset(),
        ))
    }

    /// Reads these columns of all rows.
    pub fn scan(&self, specs: &[ColumnSpec], warnings: &mut Vec<Diagnostic>) -> Result<Scan, Diagnostic> {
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
        let Chunk { decoders, mut len, mut end, mut empty_row, mut misreadings } = first?;
        let mut columns: Vec<Vec<Decoder>> = decoders.into_iter().map(|decoder| vec![decoder]).collect();
        for (guess, cut) in guesses.into_iter().zip(cuts[1..].windows(2)) {
            let chunk = if end == cut[0] { guess } else { read(end, cut[1]) }?;
            columns.iter_mut().zip(chunk.decoders).for_each(|(column, decoder)| column.push(decoder));
            len += chunk.len;
            misreadings.iter_mut().zip(chunk.misreadings).for_each(|(first, later)| *first = first.or(later));
            (end, empty_row) = (chunk.end, empty_row.or(chunk.empty_row));
        }
        warnings.extend(empty_row.map(|row| {
            let warning = Diagnostic::warning("a row whose cells are all empty is left out");
            warning.at(self.file.span(row.start, row.end), "write `NULL` in one of them to keep it")
        }));
        for (column, _) in columns.iter_mut().zip(specs).filter(|(_, spec)| spec.field == Field::Rowid) {
            (1..=len as i64).for_each(|rowid| column[0].integer(rowid));
        }
        if self.is_converted {
            misreadings.fill(Some("its file is not in UTF-8 with composed accents and lines that end in LF"));
        } else if self.syntax != Syntax::quoting(self.layout.separator) {
            misreadings.fill(Some("its file has quotes or backslashes that an import reads otherwise"));
        }
        let places = Places::Records(self.clone());
        Ok(Scan { columns, len, last_rowid: len as i64, places, text: Some(self.clone()), misreadings })
    }

    fn chunk(&self, header: &Header, range: Range<usize>, specs: &[ColumnSpec]) -> Result<Chunk, Diagnostic> {
        let mut records = Records::new(&self.text, self.syntax, range.start);
        let mut decoders = Vec::from_iter(specs.iter().map(|spec| Decoder::new(spec.kind)));
        let mut len = 0;
        let mut misreadings = vec![None; specs.len()];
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
                let cell = records.cell(column, spec.kind.has_texts());
                // SQL casts a number with spaces around it as it is read here.
                if records.was_padded.take()
                    && (spec.kind != CellKind::Numbers || cell.is_none() || self.text[place.clone()].contains('"'))
                {
                    misreadings[position] = Some("it has spaces around a cell, which an import keeps");
                }
                match cell {
                    Some(text) => decoder.text(&text),
                    None => decoder.missing(),
                }
            }
            len += 1;
            activity::count_rows(len);
        }
        if records.has_skipped {
            misreadings.fill(Some("its file has an empty row, which an import keeps"));
        }
        Ok(Chunk { decoders, len, end: records.offset(), empty_row: records.empty_row, misreadings })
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

    pub fn place(&self, row: usize) -> Span {
        self.places().nth(row + 1).map_or(self.file.span(0, 0), |place| self.file.span(place.start, place.end))
    }

    /// Warns of a last row that looks like the sums of a spreadsheet.
    fn totals_warning(&self) -> Option<Diagnostic> {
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
    fn blank_line_warning(&self, rows: usize) -> Option<Diagnostic> {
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
