//! CSV and TSV files.
//!
//! A large file is cut at line breaks, and the stretches are read side by side. A cut may fall inside quotes. The
//! stretch before it then ends elsewhere, and the one after it is read again from there.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use super::Source;
use super::cells::Decoder;
use super::delimited::{BadQuotes, Records, separator};
use super::frame::{Field, Header, Pick, Places, Scan};
use super::progress::Progress;
use crate::data::disk::{add_source, decode, has_extension, read_text, stretches, unreadable};
use crate::data::report::Report;
use crate::syntax::{Diagnostic, FileId, Span, counted};
use crate::value::Number;

pub struct TextFile(pub PathBuf);

impl TextFile {
    fn hold(&self, text: String, report: &mut Report) -> Result<Text, Diagnostic> {
        let (separator, text) = (separator(&text, has_extension(&self.0, &["tsv"])), Arc::new(text));
        Ok(Text { file: add_source(&self.0, text.clone(), report)?, text, separator })
    }
}

impl Source for TextFile {
    fn tables(&mut self) -> Result<Vec<String>, Diagnostic> {
        Ok(vec![self.0.file_stem().unwrap_or_default().to_string_lossy().into_owned()])
    }

    fn header(&mut self, _: &str, report: &mut Report) -> Result<Header, Diagnostic> {
        let bytes = first_record(&self.0).map_err(|error| unreadable(&self.0, &error))?;
        self.hold(decode(&self.0, bytes)?, report)?.header().map(|(header, _)| header)
    }

    fn scan(
        &mut self,
        header: &Header,
        _: &str,
        picks: &[Pick],
        progress: &Progress,
        report: &mut Report,
    ) -> Result<Scan, Diagnostic> {
        let text = self.hold(read_text(&self.0)?, report)?;
        if text.header()?.0.columns != header.columns {
            return Err(Diagnostic::error(format!("`{}` changed while it was read", self.0.display())));
        }
        let scan = text.scan(picks, progress)?;
        if header.columns.len() == 1 {
            report.diagnostics.extend(text.doubtful_blank(scan.len));
        }
        Ok(scan)
    }
}

/// Enough of a file to hold its header.
fn first_record(path: &Path) -> std::io::Result<Vec<u8>> {
    let (mut reader, mut bytes) = (BufReader::new(File::open(path)?), Vec::new());
    let (mut is_blank, mut quotes, mut start) = (true, 0, 0);
    while (is_blank || quotes % 2 == 1) && reader.read_until(b'\n', &mut bytes)? > 0 {
        let line = &bytes[std::mem::replace(&mut start, bytes.len())..];
        is_blank &= String::from_utf8_lossy(line).trim_start_matches('\u{feff}').trim().is_empty();
        quotes += memchr::memchr_iter(b'"', line).count();
    }
    // UTF-16 cannot be cut at a byte.
    if matches!(bytes[..], [0xFE | 0xFF, ..]) {
        reader.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// The contents of a file.
#[derive(Clone)]
pub struct Text {
    file: FileId,
    text: Arc<String>,
    separator: u8,
}

/// The records that start in one range of the text.
struct Stretch {
    decoders: Vec<Decoder>,
    len: usize,
    /// Where the next record starts.
    end: usize,
}

impl Text {
    /// With the offset of the first row.
    fn header(&self) -> Result<(Header, usize), Diagnostic> {
        let mut records = Records::new(&self.text, self.separator, 0);
        let place = records.advance(self.text.len()).map_err(|fault| self.bad_quotes(fault))?.unwrap_or_default();
        let span = self.file.span(place.start, place.end);
        let columns: Vec<String> = (0..records.width()).map(|column| records.text(column).into_owned()).collect();
        if place.is_empty() || columns.iter().all(|name| Number::parse(name).is_some()) {
            return Err(Diagnostic::error("this table has no header").at(span, "its first line must name the columns"));
        }
        Ok((Header { columns, span, has_rowid: true, is_text: true, not_null: Vec::new() }, records.offset()))
    }

    pub fn scan(&self, picks: &[Pick], progress: &Progress) -> Result<Scan, Diagnostic> {
        let (bytes, (header, start)) = (self.text.as_bytes(), self.header()?);
        let next_line = |from: usize| memchr::memchr(b'\n', &bytes[from..]).map_or(bytes.len(), |at| from + at + 1);
        let count = stretches(bytes.len());
        let cuts = (1..count).map(|index| next_line(start + (bytes.len() - start) / count * index));
        let cuts: Vec<usize> = [start].into_iter().chain(cuts).chain([bytes.len()]).collect();
        let read = |from, to| self.stretch(&header, from..to, picks, progress);
        let mut guesses = match cuts[..] {
            [from, to] => vec![read(from, to)],
            _ => cuts.par_windows(2).map(|cut| read(cut[0], cut[1])).collect(),
        };
        let first = guesses.remove(0);
        let Stretch { decoders, mut len, mut end } = first?;
        let mut columns: Vec<Vec<Decoder>> = decoders.into_iter().map(|decoder| vec![decoder]).collect();
        for (guess, cut) in guesses.into_iter().zip(cuts[1..].windows(2)) {
            let stretch = if end == cut[0] { guess } else { read(end, cut[1]) }?;
            columns.iter_mut().zip(stretch.decoders).for_each(|(column, decoder)| column.push(decoder));
            len += stretch.len;
            end = stretch.end;
        }
        for (column, _) in columns.iter_mut().zip(picks).filter(|(_, pick)| pick.field == Field::Rowid) {
            (1..=len as i64).for_each(|rowid| column[0].integer(rowid));
        }
        let places = Places::Records(self.clone());
        Ok(Scan { columns, len, last_rowid: len as i64, places, text: Some(self.clone()) })
    }

    fn stretch(
        &self,
        header: &Header,
        range: Range<usize>,
        picks: &[Pick],
        progress: &Progress,
    ) -> Result<Stretch, Diagnostic> {
        let mut records = Records::new(&self.text, self.separator, range.start);
        let (mut decoders, mut len) = (Vec::from_iter(picks.iter().map(|pick| Decoder::new(pick.kind))), 0);
        while let Some(place) = records.advance(range.end).map_err(|fault| self.bad_quotes(fault))? {
            if records.width() != header.columns.len() {
                return Err(bad_width(records.width(), self.file.span(place.start, place.end), header));
            }
            for (pick, decoder) in picks.iter().zip(&mut decoders) {
                let Field::At(column) = pick.field else { continue };
                match records.cell(column) {
                    Some(text) => decoder.text(&text),
                    None => decoder.missing(),
                }
            }
            len += 1;
            progress.reach(len);
        }
        Ok(Stretch { decoders, len, end: records.offset() })
    }

    #[cold]
    fn bad_quotes(&self, BadQuotes(start): BadQuotes) -> Diagnostic {
        let label = "quotes go around a whole cell, with no space outside them, and a quote inside is doubled";
        Diagnostic::error("the quotes of this cell do not match").at(self.file.span(start, start), label)
    }

    /// Where each row stands, in a text that has been scanned.
    fn places(&self) -> impl Iterator<Item = Range<usize>> {
        let mut records = Records::new(&self.text, self.separator, 0);
        std::iter::from_fn(move || records.advance(self.text.len()).ok()?).skip(1)
    }

    pub fn place(&self, row: usize) -> Span {
        self.places().nth(row).map_or(self.file.span(0, 0), |place| self.file.span(place.start, place.end))
    }

    /// Some programs write a missing value in a table of one column as a blank line.
    fn doubtful_blank(&self, rows: usize) -> Option<Diagnostic> {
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
    error.at(row, advice).at(header.span, "the first line is the header")
}
