//! Decodes a file into text: in UTF-8, with accents composed (NFC), and with a line feed in every line end.

use std::borrow::Cow;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use itertools::Itertools;

use certes_base::Diagnostic;
use certes_base::value::composed;

use crate::disk::{read_bytes, unreadable};

/// A code page is guessed from this many bytes, starting at the first line that is not UTF-8.
const SAMPLE: usize = 1 << 16;

/// Returns the encoding that a label such as `latin2` names.
pub fn encoding(label: &str) -> Result<&'static Encoding, Diagnostic> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Diagnostic::error(format!("`{label}` is no known encoding"))
            .note("some are `windows-1252`, `cp1251`, `latin2`, `gbk` and `shift_jis`")
    })
}

/// Reads a knowledge base or another text that is no table.
pub fn read_text(
    path: &Path,
    encoding: Option<&'static Encoding>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<String, Diagnostic> {
    let bytes = read_bytes(path).map_err(|error| unreadable(path, &error))?;
    decode(path, bytes, encoding, warnings).map(|decoded| normalize(decoded.text))
}

/// The text of a file.
pub struct Decoded {
    pub text: String,
    /// Whether the text differs from the file's bytes by more than a byte-order mark.
    pub is_converted: bool,
}

/// Decodes the contents of a file that holds a table.
pub fn decode_table(
    path: &Path,
    bytes: Vec<u8>,
    encoding: Option<&'static Encoding>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Decoded, Diagnostic> {
    let decoded = decode(path, bytes, encoding, warnings)?;
    let normalized = normalize_table(decoded.text);
    Ok(Decoded { is_converted: decoded.is_converted || normalized.is_converted, ..normalized })
}

/// Decodes the contents of a file. If it has no byte-order mark and is not UTF-8, it is read in the `chosen` encoding, or else in one
/// that is guessed, with a warning.
fn decode(
    path: &Path,
    mut bytes: Vec<u8>,
    chosen: Option<&'static Encoding>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Decoded, Diagnostic> {
    let place = |before: &[u8]| format!("{}:{}", path.display(), 1 + memchr::memchr_iter(b'\n', before).count());
    let (marked, mark) =
        Encoding::for_bom(&bytes).map_or((unmarked_utf16(&bytes), 0), |(encoding, mark)| (Some(encoding), mark));
    let convert = |bytes: &[u8], encoding: &'static Encoding| {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes).map(Cow::into_owned);
        text.map(|text| Decoded { text, is_converted: true }).ok_or_else(|| {
            Diagnostic::error(format!("`{}` is not {} text", path.display(), encoding.name()))
                .note("save it as UTF-8, or name its `--encoding`")
        })
    };
    bytes.drain(..mark);
    let Decoded { text, is_converted } = match marked.filter(|&encoding| encoding != UTF_8) {
        Some(utf16) => convert(&bytes, utf16)?,
        None => match String::from_utf8(bytes) {
            Ok(text) => Decoded { text, is_converted: false },
            Err(error) => {
                let (before, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
                let start = memchr::memrchr(b'\n', before).map_or(0, |end| end + 1);
                let sample = &error.as_bytes()[start..error.as_bytes().len().min(before.len() + SAMPLE)];
                // Earlier lines with accents in UTF-8 would be garbled by any code page.
                if chosen.is_none() && (marked.is_some() || !before[..start].is_ascii() || rest.contains(&0)) {
                    return Err(Diagnostic::error(format!("{}: this is not UTF-8 text", place(before)))
                        .note("save the file as UTF-8, or name its `--encoding`"));
                }
                let encoding = chosen.unwrap_or_else(|| guess(sample));
                warnings.extend(chosen.is_none().then(|| guess_warning(&place(before), encoding, sample)));
                convert(error.as_bytes(), encoding)?
            }
        },
    };
    match memchr::memchr(0, text.as_bytes()) {
        Some(offset) => Err(Diagnostic::error(format!("{}: this is not text", place(&text.as_bytes()[..offset])))
            .note("it holds a zero byte")),
        None => Ok(Decoded { text, is_converted }),
    }
}

/// Recognises UTF-16 without a byte-order mark: text that is mostly ASCII has a zero in every other byte.
pub fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=127, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, _, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn guess(sample: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    detector.guess(None, Utf8Detection::Deny)
}

/// Returns the warning that an encoding was guessed. It quotes the first word that depends on the guess.
fn guess_warning(place: &str, encoding: &'static Encoding, sample: &[u8]) -> Diagnostic {
    let text = encoding.decode_without_bom_handling(sample).0;
    let mut words = text.split(|c: char| c.is_ascii() && !c.is_alphanumeric());
    let word = words.find(|word| !word.is_ascii()).unwrap_or_default().chars().take(40).join("");
    Diagnostic::warning(format!("{place}: this is not UTF-8, so it is read as {}: `{word}`", encoding.name()))
        .note("if that is wrong, save the file as UTF-8, or name its `--encoding`")
}

/// Composes accents, turns a lone CR into a line feed, and drops a byte-order mark.
pub fn normalize(text: String) -> String {
    normalize_with(text, true).text
}

/// Normalises the text of a table. There a lone CR is a character of its cell, unless the first line ends in one.
pub fn normalize_table(text: String) -> Decoded {
    let first_end = text.find(['\r', '\n']).map_or("", |at| &text[at..]);
    let ends_lines = first_end.starts_with('\r') && !first_end.starts_with("\r\n");
    normalize_with(text, ends_lines)
}

fn normalize_with(mut text: String, has_cr_line_ends: bool) -> Decoded {
    text.drain(..if text.starts_with('\u{feff}') { 3 } else { 0 });
    let length = text.len();
    // DOS ended a file with this character.
    text.truncate(text.trim_end_matches('\x1a').len());
    let mut is_converted = text.len() < length;
    if has_cr_line_ends
        && memchr::memchr_iter(b'\r', text.as_bytes()).any(|at| text.as_bytes().get(at + 1) != Some(&b'\n'))
    {
        text = text.split("\r\n").map(|part| part.replace('\r', "\n")).join("\r\n");
        is_converted = true;
    }
    match composed(&text) {
        Cow::Owned(text) => Decoded { text, is_converted: true },
        Cow::Borrowed(_) => Decoded { text, is_converted },
    }
}
