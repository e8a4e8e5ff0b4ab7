//! Reads a file, and names it in messages.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::bufread::MultiGzDecoder;
use rayon::prelude::*;

use certes_base::{Diagnostic, FileId};

use crate::report::Report;

/// The most bytes in a line. A file that is no text, or has no end, is refused after this much.
const LONGEST_LINE: usize = 1 << 28;

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|actual| extensions.iter().any(|extension| actual.eq_ignore_ascii_case(extension)))
}

/// Returns what a folder holds, in the order of the names, apart from hidden files and folders such as `_temporary`.
pub fn files_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    let starts =
        |file: &Path, mark: &[u8]| file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(mark));
    files.retain(|file| !(starts(file, b".") || starts(file, b"_") && file.is_dir()));
    files.sort();
    Ok(files)
}

/// Adds a file's text to those that diagnostics can point into.
pub fn add_source(path: &Path, text: Arc<String>, report: &mut Report) -> Result<FileId, Diagnostic> {
    if u32::try_from(text.len()).is_err() {
        return Err(
            Diagnostic::error(format!("`{}` is larger than 4 GiB", path.display())).note("split it into several files")
        );
    }
    Ok(report.sources.add(path.display().to_string(), text))
}

/// Returns whether every parser agrees on where the credentials of a URL end.
pub fn is_unambiguous(url: &str) -> bool {
    url.rsplit_once('@').is_none_or(|(credentials, _)| !credentials.contains(['@', '?']))
}

/// Returns a path as messages show it. If it may be meant for a server, all that could be a password is left out.
pub fn shown(path: &Path) -> String {
    let text = path.to_string_lossy();
    let is_scheme = |(scheme, _): &(&str, &str)| scheme.len() > 1 && !scheme.contains('=');
    let text = match (text.split_once(":/").filter(is_scheme), text.rsplit_once('@')) {
        (Some((scheme, rest)), _) if !is_unambiguous(rest) => format!("{scheme}://…"),
        (Some((scheme, rest)), _) => {
            let server = rest.rsplit('@').next().and_then(|rest| rest.split('?').next()).unwrap_or_default();
            format!("{scheme}://{}", server.trim_start_matches('/'))
        }
        (None, Some((before, server))) if before.contains(':') && !before.contains('=') => format!("…@{server}"),
        (None, _) => text.into_owned(),
    };
    let lowercase = text.to_ascii_lowercase();
    let mut ends = lowercase.match_indices("password").map(|(start, word)| start + word.len());
    ends.find(|&end| text[end..].trim_start().starts_with('='))
        .map_or(text.clone(), |end| format!("{}=…", &text[..end]))
}

pub fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    let cause = match error.kind() {
        ErrorKind::NotFound => "there is no such file".to_owned(),
        ErrorKind::IsADirectory => "it is a folder".to_owned(),
        _ => error.to_string(),
    };
    Diagnostic::error(format!("cannot read `{}`: {cause}", shown(path)))
}

/// Returns into how many chunks a text of this length is cut. With several for each thread, a quick thread makes up for
/// a slow one.
pub fn chunk_count(length: usize) -> usize {
    const LEAST: usize = 1 << 20;
    if length < 2 * LEAST { 1 } else { (4 * rayon::current_num_threads() - 3).next_power_of_two().min(length / LEAST) }
}

fn check_size(length: usize) -> io::Result<()> {
    let error = || io::Error::other("it is larger than 4 GiB; split it, or load it into a database");
    u32::try_from(length).map(drop).map_err(|_| error())
}

/// Reads a file to its end and checks the length of its lines. Appends its bytes to `kept`, if that is given.
fn stream(file: impl Read, mut kept: Option<&mut Vec<u8>>) -> io::Result<()> {
    let mut reader = BufReader::with_capacity(1 << 16, file);
    let mut line = 0;
    while let chunk @ [_, ..] = reader.fill_buf()? {
        let length = chunk.len();
        line = memchr::memrchr2(b'\n', b'\r', chunk).map_or(line + length, |end| length - end - 1);
        if line > LONGEST_LINE {
            return Err(io::Error::other(format!("it has a line of more than {} MiB", LONGEST_LINE >> 20)));
        } else if let Some(kept) = &mut kept {
            check_size(kept.len() + length)?;
            kept.try_reserve(length)?;
            kept.extend_from_slice(chunk);
        }
        reader.consume(length);
    }
    Ok(())
}

/// Reads all of a stream, such as standard input.
pub fn read_stream(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream(reader, Some(&mut bytes)).map(|()| bytes)
}

/// Returns what some bytes hold if they are compressed with gzip, and otherwise the bytes.
pub fn uncompressed(bytes: Vec<u8>) -> io::Result<Vec<u8>> {
    if bytes.starts_with(&[0x1F, 0x8B]) { read_stream(MultiGzDecoder::new(&bytes[..])) } else { Ok(bytes) }
}

/// Reads a whole file. Most of the time goes into touching fresh memory, so a large file is read in parallel.
pub fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let length = usize::try_from(path.metadata()?.len()).unwrap_or(usize::MAX);
    let mut bytes = Vec::new();
    check_size(length)?;
    if length > LONGEST_LINE {
        stream(File::open(path)?, None)?;
    } else if chunk_count(length) == 1 {
        bytes.reserve_exact(length);
        return stream(File::open(path)?, Some(&mut bytes)).map(|()| bytes);
    }
    // Only this way to ask for memory can fail without ending the process.
    Vec::<u8>::new().try_reserve_exact(length)?;
    let (mut bytes, chunk_size) = (vec![0; length], length.div_ceil(chunk_count(length)));
    let fill = |index: usize, part: &mut [u8]| {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start((index * chunk_size) as u64))?;
        file.read_exact(part)
    };
    bytes.par_chunks_mut(chunk_size).enumerate().try_for_each(|(index, part)| fill(index, part))?;
    Ok(bytes)
}
