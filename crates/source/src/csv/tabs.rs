//! Tells apart the three kinds of tab-separated file.
//!
//! Spreadsheets put quotes around a cell, as in CSV. In IANA's `text/tab-separated-values` a quote is an ordinary
//! character. So it is in the text that PostgreSQL and MySQL export, where a backslash starts an escape.

use std::ops::Range;

use certes_base::{Diagnostic, FileId};

use super::splitter::{Records, Syntax};

/// Returns the syntax of the table that starts with its header at `start`, and a warning if another is plausible too.
pub fn syntax(file: FileId, text: &str, start: usize) -> (Syntax, Option<Diagnostic>) {
    let warning = |place: Range<usize>, reading: &str, advice: &str| {
        Diagnostic::warning(reading).at(file.span(place.start, place.end), advice)
    };
    let quoting = Syntax::quoting(b'\t');
    let table = &text[start..];
    let header = table.lines().next().unwrap_or_default();
    if header.contains(['"', '\\']) {
        return (quoting, None);
    }
    let tabs = |line: &str| memchr::memchr_iter(b'\t', line.as_bytes()).count();
    let is_even = || table.lines().filter(|line| !line.trim().is_empty()).all(|line| tabs(line) == tabs(header));
    let escapes = Escapes::of(table);
    if escapes.are_valid && escapes.has_null && is_even() && escapes.first_other.is_some() {
        return (Syntax { has_quotes: false, has_escapes: true, ..quoting }, None);
    }
    let literal = Syntax { has_quotes: false, ..quoting };
    let backslash = escapes.first_doubled.filter(|_| escapes.are_valid).map(|at| {
        let advice = "if a database wrote one as two, export the table as CSV instead";
        warning(start + at..start + at + 2, "these are read as two backslashes", advice)
    });
    if !table.contains('"') {
        return (quoting, backslash);
    }
    match first_multiline(text, start) {
        Err(()) if is_even() => (literal, backslash),
        Ok(Some(place)) if is_even() && tabs(header) > 0 => {
            let advice = "if they are one cell with a line break, save the table as CSV";
            (literal, Some(warning(place, "these lines are read as rows, and their quotes as text", advice)))
        }
        Ok(Some(place)) if tabs(header) == 0 => {
            let advice = "if each line is a row, put it in quotes and double those inside";
            (quoting, Some(warning(place, "these lines are read as one cell, since they are in quotes", advice)))
        }
        _ => (quoting, backslash),
    }
}

/// Returns the first record that quotes carry over a line break, or an error if some quotes do not match.
fn first_multiline(text: &str, start: usize) -> Result<Option<Range<usize>>, ()> {
    let mut records = Records::new(text, Syntax::quoting(b'\t'), start);
    let mut first = None;
    while let Some(place) = records.advance(text.len()).map_err(drop)? {
        if first.is_none() && text[place.clone()].contains('\n') {
            first = Some(place);
        }
    }
    Ok(first)
}

/// What the backslashes of a table would be as escapes.
struct Escapes {
    are_valid: bool,
    /// Whether a cell is `\N`.
    has_null: bool,
    /// The offset of the first escape other than `\N`.
    first_other: Option<usize>,
    first_doubled: Option<usize>,
}

impl Escapes {
    fn of(table: &str) -> Escapes {
        let bytes = table.as_bytes();
        let is_edge = |byte: Option<&u8>| byte.is_none_or(|byte| b"\t\r\n".contains(byte));
        let mut escapes = Escapes { are_valid: true, has_null: false, first_other: None, first_doubled: None };
        let mut end = 0;
        for at in memchr::memchr_iter(b'\\', bytes) {
            match bytes.get(at + 1) {
                _ if at < end => continue,
                Some(b'N') if is_edge(bytes[..at].last()) && is_edge(bytes.get(at + 2)) => escapes.has_null = true,
                Some(escaped) if b"\\bfnrtv".contains(escaped) => {
                    escapes.first_other.get_or_insert(at);
                    escapes.first_doubled = escapes.first_doubled.or((*escaped == b'\\').then_some(at));
                }
                _ => return Escapes { are_valid: false, ..escapes },
            }
            end = at + 2;
        }
        escapes
    }
}
