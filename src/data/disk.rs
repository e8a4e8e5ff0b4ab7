//! Reads a file as text, and names it in messages.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use super::report::Report;
use crate::syntax::{Diagnostic, FileId};

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

pub fn add_source(path: &Path, text: Arc<String>, report: &mut Report) -> Result<FileId, Diagnostic> {
    if u32::try_from(text.len()).is_err() {
        return Err(
            Diagnostic::error(format!("`{}` is larger than 4 GiB", path.display())).note("split it into several files")
        );
    }
    Ok(report.sources.add(path.display().to_string(), text))
}

/// Whether every reader agrees on where the credentials of a URL end.
pub fn is_unambiguous(url: &str) -> bool {
    url.rsplit_once('@').is_none_or(|(credentials, _)| !credentials.contains(['@', '?']))
}

/// A path as messages show it. If it may be meant for a server, all that could be a password is left out.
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

pub fn unreadable(path: &Path, error: &std::io::Error) -> Diagnostic {
    let cause = match error.kind() {
        ErrorKind::NotFound => "there is no such file".to_owned(),
        ErrorKind::IsADirectory => "it is a folder".to_owned(),
        _ => error.to_string(),
    };
    Diagnostic::error(format!("cannot read `{}`: {cause}", shown(path)))
}

/// Into how many parts a text of this length is cut. Several for each thread let a quick one make up for a slow one.
pub fn stretches(length: usize) -> usize {
    const LEAST: usize = 1 << 20;
    if length < 2 * LEAST { 1 } else { (4 * rayon::current_num_threads() - 3).next_power_of_two().min(length / LEAST) }
}

/// Most of the time goes into touching fresh memory, which threads can do side by side.
fn read_bytes(path: &Path) -> std::io::Result<Vec<u8>> {
    let length = usize::try_from(path.metadata()?.len()).unwrap_or(usize::MAX);
    if u32::try_from(length).is_err() {
        return Err(std::io::Error::other("it is larger than 4 GiB; split it, or load it into a database"));
    } else if stretches(length) == 1 {
        return std::fs::read(path);
    }
    let (mut bytes, share) = (vec![0; length], length.div_ceil(stretches(length)));
    let fill = |index: usize, part: &mut [u8]| {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start((index * share) as u64))?;
        file.read_exact(part)
    };
    bytes.par_chunks_mut(share).enumerate().try_for_each(|(index, part)| fill(index, part))?;
    Ok(bytes)
}

pub fn read_text(path: &Path) -> Result<String, Diagnostic> {
    decode(path, read_bytes(path).map_err(|error| unreadable(path, &error))?)
}

/// UTF-8, or UTF-16 with a byte-order mark. Any other encoding would be a guess, and is refused.
pub fn decode(path: &Path, mut bytes: Vec<u8>) -> Result<String, Diagnostic> {
    let refuse = |before: &[u8]| {
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        Diagnostic::error(format!("{}:{line}: this is not UTF-8 text", path.display())).note("save the file as UTF-8")
    };
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>().ok(),
        _ => None,
    };
    let text = match &bytes[..] {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes).ok_or_else(|| refuse(&[]))?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes).ok_or_else(|| refuse(&[]))?,
        _ => {
            bytes.drain(..if bytes.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 });
            String::from_utf8(bytes).map_err(|error| refuse(&error.as_bytes()[..error.utf8_error().valid_up_to()]))?
        }
    };
    match memchr::memchr(0, text.as_bytes()) {
        Some(offset) => Err(refuse(&text.as_bytes()[..offset]).note("it holds a zero byte")),
        // Lines that end in a carriage return alone.
        None if !text.contains('\n') => Ok(text.replace('\r', "\n")),
        None => Ok(text),
    }
}
