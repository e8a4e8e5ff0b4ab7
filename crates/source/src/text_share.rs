//! Reads one process's share of a large text file.
//!
//! The file is cut at line breaks that have an even number of quotes before them. If every share then parses, no cut
//! was inside a cell. How a column is read depends on all its cells, so the processes also compare that. If one of them
//! meets anything that a share cannot settle, all give up, and one process reads the whole file and reports as it would
//! alone.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use itertools::Itertools;

use certes_base::Diagnostic;
use certes_base::value::peers::Peers;

use crate::csv::CsvText;
use crate::decoder::Decoder;
use crate::header::ColumnSpec;
use crate::notation::{Notation, sample};
use crate::scan::Scan;

/// Returns what all processes have, unless one of them has nothing.
fn from_all<T>(peers: &Peers, own: Option<T>) -> Result<Option<Vec<T>>, Diagnostic>
where
    T: serde::Serialize + serde::de::DeserializeOwned,
{
    Ok(peers.exchange::<_, Option<T>>(|_| &own)?.into_iter().collect())
}

fn open_at(path: &Path, offset: u64) -> io::Result<BufReader<File>> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(offset))?;
    Ok(BufReader::with_capacity(1 << 16, file))
}

fn count_quotes(mut reader: impl BufRead) -> io::Result<usize> {
    let mut quotes = 0;
    while let block @ [_, ..] = reader.fill_buf()? {
        let length = block.len();
        quotes += memchr::memchr_iter(b'"', block).count();
        reader.consume(length);
    }
    Ok(quotes)
}

/// Returns where the first record after an offset starts, given the number of quotes before that offset.
fn next_record(path: &Path, offset: u64, mut quotes: usize) -> io::Result<u64> {
    let mut end = offset;
    for byte in open_at(path, offset)?.bytes() {
        end += 1;
        match byte? {
            b'"' => quotes += 1,
            b'\n' if quotes.is_multiple_of(2) => break,
            _ => {}
        }
    }
    Ok(end)
}

/// Returns the lines of this process's share, each on the line that it has in the file. `head` has all before the
/// rows, if the file is long and plain.
pub fn lines(path: &Path, head: Option<&str>, peers: &Peers) -> Result<Option<String>, Diagnostic> {
    let length = head.and_then(|_| path.metadata().ok()).map(|file| file.len());
    let Some((lengths, head)) = from_all(peers, length)?.zip(head) else { return Ok(None) };
    if let Some(other) = lengths.iter().position(|&length| length != lengths[0]) {
        let name = path.file_name().unwrap_or_default().display();
        return Err(peers.disagree(format_args!("{} has another `{name}` than process 0", peers.names[other])));
    }
    let (process, offset) = (peers.process, |process: usize| lengths[0] * process as u64 / peers.count() as u64);
    let own = open_at(path, offset(process)).map(|reader| reader.take(offset(process + 1) - offset(process)));
    let Some(quotes) = from_all(peers, own.and_then(count_quotes).ok())? else { return Ok(None) };
    let cut = |at: usize| if at == 0 { Ok(0) } else { next_record(path, offset(at), quotes[..at].iter().sum()) };
    let read = || {
        let (start, end) = (cut(process).ok()?, cut(process + 1).ok()?);
        let is_fitting = (process == 0 || start > head.len() as u64) && u32::try_from(end.checked_sub(start)?).is_ok();
        let mut text = String::with_capacity(is_fitting.then_some((end - start) as usize)?);
        open_at(path, start).ok()?.take(end - start).read_to_string(&mut text).ok()?;
        Some(text).filter(|text| !text.contains('\0'))
    };
    let count = |text: &str| memchr::memchr_iter(b'\n', text.as_bytes()).count();
    let text = read();
    let Some((counts, mut text)) = from_all(peers, text.as_deref().map(count))?.zip(text) else { return Ok(None) };
    if process > 0 {
        let before =
            head.to_owned() + &"\n".repeat(counts[..process].iter().sum::<usize>().saturating_sub(count(head)));
        text.reserve_exact(before.len());
        text.insert_str(0, &before);
    }
    Ok(Some(text))
}

/// Numbers the rows of a share after those of the others, if all have been scanned and are read in the same way.
pub fn agreed(scan: Option<Scan>, specs: &[ColumnSpec], peers: &Peers) -> Result<Option<Scan>, Diagnostic> {
    fn texts(chunks: &[Decoder]) -> impl Iterator<Item = &str> + Clone {
        chunks.iter().flat_map(Decoder::texts)
    }
    let samples = |scan: &Scan| -> Vec<Vec<String>> {
        scan.columns.iter().map(|chunks| sample(texts(chunks)).map(str::to_owned).collect()).collect()
    };
    let shares = from_all(peers, scan.as_ref().map(|scan| (scan.len, samples(scan))))?;
    let Some((shares, scan)) = shares.zip(scan) else { return Ok(None) };
    let reading = |CsvText { layout, format, syntax, .. }: &CsvText| {
        let notations = scan.columns.iter().zip(specs).enumerate().map(|(column, (chunks, spec))| {
            let others = shares.iter().flat_map(|share| share.1.get(column)).flatten().map(String::as_str);
            let with_others = Notation::of(texts(chunks).chain(others), spec.kind, layout.separator, *format).ok()?;
            let alone = Notation::of(texts(chunks), spec.kind, layout.separator, *format).ok()?;
            texts(chunks)
                .all(|text| alone == with_others || alone.plain(text) == with_others.plain(text))
                .then_some(with_others)
        });
        Some(format!("{syntax:?} {:?}", notations.collect::<Option<Vec<_>>>()?))
    };
    let is_agreed = from_all(peers, scan.text.as_ref().and_then(reading))?.is_some_and(|all| all.iter().all_equal());
    let rows = |shares: &[(usize, _)]| shares.iter().map(|share| share.0).sum::<usize>();
    Ok(is_agreed.then(|| Scan { skipped: rows(&shares[..peers.process]), last_rowid: rows(&shares) as i64, ..scan }))
}
