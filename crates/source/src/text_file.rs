//! Opens CSV files, and those with tabs or pipes between their cells. They may be compressed with gzip.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use certes_base::Diagnostic;
use certes_base::value::peers::Peers;

use crate::csv::CsvText;
use crate::decode::{Decoded, decode_table, normalize, normalize_table};
use crate::disk::{has_extension, read_bytes, uncompressed, unreadable};
use crate::driver::{DataSource, Driver, Share, SourceOptions, Storage};
use crate::format::FormatOptions;
use crate::header::{ColumnSpec, Header};
use crate::report::Report;
use crate::scan::Scan;
use crate::text_share;

pub const DRIVER: Driver = Driver {
    storage: Storage::TableFile,
    accepts: |path| has_extension(&without_gz(path), &["csv", "tsv", "psv"]),
    open: |path, options, _| Ok(Box::new(TextFile::new(path, None, options))),
};

/// The header is sought in this many bytes first.
const BEGINNING: u64 = 1 << 18;

#[derive(Clone)]
pub struct TextFile {
    path: PathBuf,
    format: FormatOptions,
    has_usual_marks: bool,
    /// The contents, if they came from a stream and are still to be decoded.
    bytes: Option<Vec<u8>>,
    /// The whole text once it has been read, with the warnings about its encoding.
    decoded: Option<(Arc<String>, bool, Vec<Diagnostic>)>,
    is_stream: bool,
    peers: Option<Arc<Peers>>,
    /// Whether the processes divide its rows among them.
    is_divided: bool,
}

fn without_gz(path: &Path) -> PathBuf {
    if has_extension(path, &["gz"]) { path.with_extension("") } else { path.to_owned() }
}

impl TextFile {
    pub fn new(path: &Path, bytes: Option<Vec<u8>>, options: &SourceOptions) -> TextFile {
        let has_usual_marks = options.nulls.is_empty();
        let (path, peers, is_stream) = (path.to_owned(), options.peers.clone(), bytes.is_some());
        TextFile {
            path,
            format: options.format,
            has_usual_marks,
            bytes,
            decoded: None,
            is_stream,
            peers,
            is_divided: false,
        }
    }

    fn register(&self, text: Arc<String>, is_converted: bool, report: &mut Report) -> Result<CsvText, Diagnostic> {
        let named = [("tsv", b'\t'), ("psv", b'|')].into_iter();
        let separator = named.filter(|(extension, _)| has_extension(&without_gz(&self.path), &[extension]));
        let separator = separator.map(|(_, separator)| separator).next();
        let file = crate::disk::add_source(&self.path, text.clone(), report)?;
        let mut text = CsvText::new(file, text, separator, self.format, is_converted);
        text.has_usual_marks = self.has_usual_marks;
        Ok(text)
    }

    fn whole(&mut self, report: &mut Report) -> Result<CsvText, Diagnostic> {
        let (text, is_converted, warnings) = match self.decoded.clone() {
            Some(decoded) => decoded,
            None => {
                let bytes = self.bytes.take().map_or_else(|| read_bytes(&self.path), Ok).and_then(uncompressed);
                let (bytes, mut warnings) = (bytes.map_err(|error| unreadable(&self.path, &error))?, Vec::new());
                let Decoded { text, is_converted } =
                    decode_table(&self.path, bytes, self.format.encoding, &mut warnings)?;
                self.decoded.insert((Arc::new(text), is_converted, warnings)).clone()
            }
        };
        report.diagnostics.extend(warnings);
        self.register(text, is_converted, report)
    }

    /// Returns as much of the file as its header needs.
    fn top(&mut self, report: &mut Report) -> Result<CsvText, Diagnostic> {
        let beginning = if self.decoded.is_none() { self.beginning() } else { Ok(None) };
        let beginning = beginning.map_err(|error| unreadable(&self.path, &error))?;
        let early = beginning.and_then(|early| self.register(Arc::new(early.text), early.is_converted, report).ok());
        early.filter(|text| text.header().is_ok()).map_or_else(|| self.whole(report), Ok)
    }

    /// Returns the whole lines at the start of a long file, if they are plain UTF-8 and many.
    fn beginning(&self) -> std::io::Result<Option<Decoded>> {
        if self.is_stream || has_extension(&self.path, &["gz"]) {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        File::open(&self.path)?.take(BEGINNING).read_to_end(&mut bytes)?;
        let is_enough =
            bytes.len() as u64 == BEGINNING && !bytes.contains(&0) && memchr::memchr_iter(b'\n', &bytes).count() > 100;
        bytes.truncate(memchr::memrchr(b'\n', &bytes).map_or(0, |end| end + 1));
        Ok(String::from_utf8(bytes).ok().filter(|_| is_enough).map(normalize_table))
    }

    /// Reads this process's share of the rows, unless some process cannot read its own.
    fn scan_share(
        &self,
        header: &Header,
        specs: &[ColumnSpec],
        peers: &Peers,
        report: &mut Report,
    ) -> Result<Option<Scan>, Diagnostic> {
        let mut own = Report { sources: report.sources.clone(), diagnostics: Vec::new() };
        let top = self.beginning().ok().flatten().and_then(|top| self.register(top.text.into(), false, &mut own).ok());
        let head = top.as_ref().and_then(|top| top.head().ok());
        let Some(lines) = text_share::lines(&self.path, head, peers)? else { return Ok(None) };
        let Decoded { text, is_converted } = normalize_table(lines);
        let text = self.register(text.into(), is_converted, &mut own).ok();
        let text = text.filter(|text| Some(text.layout) == top.map(|top| top.layout));
        let scan = text.and_then(|text| self.scan_text(text, header, specs, &mut own).ok());
        let scan = text_share::agreed(scan, specs, peers)?;
        if scan.is_some() {
            report.sources = own.sources;
            report.diagnostics.extend(own.diagnostics);
        }
        Ok(scan)
    }

    fn scan_text(
        &self,
        mut text: CsvText,
        header: &Header,
        specs: &[ColumnSpec],
        report: &mut Report,
    ) -> Result<Scan, Diagnostic> {
        report.diagnostics.extend(text.detect_escapes());
        let (own, _) = text.header()?;
        if own.columns != header.columns {
            return Err(Diagnostic::error(format!("`{}` changed while it was read", self.path.display())));
        }
        report.diagnostics.extend(text.layout.has_title.then(|| {
            let warning = Diagnostic::warning("the lines above this header are left out");
            warning.at(own.span, "if it is not the header, say which is with `--header-line`")
        }));
        let scan = Scan::of_text(&text, specs, &mut report.diagnostics)?;
        report.diagnostics.extend(if header.columns.len() == 1 {
            text.blank_line_warning(scan.len)
        } else {
            text.totals_warning()
        });
        Ok(scan)
    }
}

impl DataSource for TextFile {
    fn tables(&mut self) -> Result<Vec<String>, Diagnostic> {
        Ok(vec![normalize(without_gz(&self.path).file_stem().unwrap_or_default().to_string_lossy().into_owned())])
    }

    fn header(&mut self, _: &str, report: &mut Report) -> Result<Header, Diagnostic> {
        self.top(report)?.header().map(|(header, _)| header)
    }

    fn read_as_one_column(&mut self, fits: &dyn Fn(&Header) -> bool, report: &mut Report) -> bool {
        if !self.top(report).is_ok_and(|text| text.layout.has_title) {
            return false;
        }
        let mut untitled = TextFile { format: FormatOptions { header_line: Some(1), ..self.format }, ..self.clone() };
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
        table: &str,
        specs: &[ColumnSpec],
        report: &mut Report,
    ) -> Result<Scan, Diagnostic> {
        if let Some(peers) = self.peers.clone().filter(|_| self.is_divided) {
            // A blank line in a table of one column gets a warning, and a share starts with such lines.
            let own = if header.columns.len() > 1 { self.scan_share(header, specs, &peers, report)? } else { None };
            if let Some(own) = own {
                return Ok(own);
            } else if table.bytes().map(usize::from).sum::<usize>() % peers.count() != peers.process {
                return Ok(Scan::empty(specs.len(), header));
            }
        }
        let text = self.whole(report)?;
        self.scan_text(text, header, specs, report)
    }

    fn divide(&mut self, share: Share) -> bool {
        self.is_divided = share.processes > 1;
        true
    }
}
