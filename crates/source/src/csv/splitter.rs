//! Splits CSV and TSV text into records, from any offset at which one starts.
//!
//! Only separators, quotes and line breaks are visited. They are found 64 bytes at a time, as a bit mask: the
//! structural index of Langdale and Lemire, "Parsing gigabytes of JSON per second", 2019. A cell is not looked at until
//! it is asked for, so a column that nothing needs costs next to nothing.
//!
//! The grammar is that of RFC 4180, except that spaces around a cell are dropped and blank records are skipped.
//! `tests.rs` compares the records with those of the `csv` crate, and `benches/csv.rs` the speed. The benchmark
//! includes this file, so it may import only from `std`.

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::Range;

const BLOCK: usize = 64;

pub const SEPARATORS: [u8; 4] = *b",;\t|";

/// What a text file writes for a missing value.
pub const MISSING_MARKS: [&str; 4] = ["", "NULL", "NA", "\\N"];

/// The characters that delimit the cells of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Syntax {
    pub separator: u8,
    /// Whether quotes may enclose a cell. If not, a quote is a character like any other.
    pub has_quotes: bool,
    /// Whether a backslash starts an escape, as in the text format of PostgreSQL's `COPY`.
    pub has_escapes: bool,
}

impl Syntax {
    /// Returns the syntax of RFC 4180, with any separator.
    pub fn quoting(separator: u8) -> Syntax {
        Syntax { separator, has_quotes: true, has_escapes: false }
    }
}

/// The offset of a cell whose quotes do not match.
pub struct BadQuotes(pub usize);

/// A cursor over the records of a text.
pub struct Records<'a> {
    text: &'a str,
    syntax: Syntax,
    /// The offset of the current block, and a bit for each mark in it that has not been visited.
    block: usize,
    marks: u64,
    /// Where each cell of the current record starts, and then where the next record does.
    starts: Vec<usize>,
    /// The first record that was skipped because it holds only separators.
    pub empty_row: Option<Range<usize>>,
    /// Whether a blank line, or such a record, was skipped.
    pub has_skipped: bool,
    /// Whether a cell that was asked for had spaces around it.
    pub was_padded: Cell<bool>,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, syntax: Syntax, offset: usize) -> Records<'a> {
        let marks = marks(text.as_bytes().get(offset..).unwrap_or_default(), syntax.separator);
        let starts = vec![offset];
        Records {
            text,
            syntax,
            block: offset,
            marks,
            starts,
            empty_row: None,
            has_skipped: false,
            was_padded: Cell::new(false),
        }
    }

    /// Returns where the next record starts.
    #[inline]
    pub fn offset(&self) -> usize {
        self.starts[self.width()].min(self.text.len())
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.starts.len() - 1
    }

    /// Moves to the next record that is not blank, if one starts before `limit`, and returns its place.
    #[inline]
    pub fn advance(&mut self, limit: usize) -> Result<Option<Range<usize>>, BadQuotes> {
        while self.offset() < limit {
            let start = self.offset();
            self.starts.clear();
            self.starts.push(start);
            let end = loop {
                let mark = self.next_mark();
                match self.text.as_bytes().get(mark) {
                    Some(&byte) if byte == self.syntax.separator => self.starts.push(mark + 1),
                    Some(b'"') if self.syntax.has_quotes => self.skip_quoted(mark)?,
                    Some(b'"') => {}
                    _ => break mark,
                }
            };
            self.starts.push(end + 1);
            let is_blank = |c: char| c == char::from(self.syntax.separator) || c.is_whitespace();
            if !self.text[start..end].chars().all(is_blank) {
                return Ok(Some(start..end));
            } else if self.width() > 1 {
                self.empty_row.get_or_insert(start..end);
            }
            // The two halves of CR LF have an empty record between them.
            self.has_skipped |= start < end || !self.text[..start].ends_with('\r');
        }
        Ok(None)
    }

    /// Returns the offset of the next separator, quote or line break, or the length of the text if there is none.
    #[inline]
    fn next_mark(&mut self) -> usize {
        while self.marks == 0 {
            self.block += BLOCK;
            let Some(rest) = self.text.as_bytes().get(self.block..) else { return self.text.len() };
            self.marks = marks(rest, self.syntax.separator);
        }
        let mark = self.block + self.marks.trailing_zeros() as usize;
        self.marks &= self.marks - 1;
        mark
    }

    /// Moves to the end of the cell that this quote opens. A quote in the middle of a bare cell is text.
    fn skip_quoted(&mut self, quote: usize) -> Result<(), BadQuotes> {
        let bytes = self.text.as_bytes();
        let start = self.starts[self.width()];
        if !self.text[start..quote].trim_start().is_empty() {
            return Ok(());
        }
        loop {
            let mark = self.next_mark();
            match &bytes[mark..] {
                [b'"', b'"', ..] => _ = self.next_mark(),
                [b'"', rest @ ..] => {
                    let next = rest.iter().find(|&&byte| byte != b' ');
                    let ends = next.is_none_or(|&next| [self.syntax.separator, b'\n', b'\r'].contains(&next));
                    return if ends { Ok(()) } else { Err(BadQuotes(start)) };
                }
                [] => return Err(BadQuotes(start)),
                _ => {}
            }
        }
    }

    #[inline]
    fn written(&self, column: usize) -> &'a str {
        let written = &self.text[self.starts[column]..self.starts[column + 1] - 1];
        if let [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] = written.as_bytes() {
            return written;
        }
        let trimmed = written.trim();
        self.was_padded.set(self.was_padded.get() || trimmed.len() < written.len());
        trimmed
    }

    /// Returns the cell's text, without its quotes or the spaces around it.
    #[inline]
    pub fn text(&self, column: usize) -> Cow<'a, str> {
        let written = self.written(column);
        match written.as_bytes() {
            bytes if self.syntax.has_escapes && bytes.contains(&b'\\') && written != "\\N" => unescape(written).into(),
            _ if !self.syntax.has_quotes => written.into(),
            [b'"', inside @ .., _] if inside.contains(&b'"') => written[1..=inside.len()].replace("\"\"", "\"").into(),
            [b'"', inside @ .., _] => written[1..=inside.len()].into(),
            _ => written.into(),
        }
    }

    /// Returns the cell's text, or `None` for a missing value. One of the [`MISSING_MARKS`] is a text if it has quotes
    /// and `may_be_text`. Unless it `has_usual_marks`, only the empty one counts.
    #[inline]
    pub fn cell(&self, column: usize, may_be_text: bool, has_usual_marks: bool) -> Option<Cow<'a, str>> {
        let text = self.text(column);
        let is_mark = if has_usual_marks { MISSING_MARKS.contains(&&*text) } else { text.is_empty() };
        (!is_mark || (may_be_text && self.written(column) != text)).then_some(text)
    }
}

/// Returns what a cell of `COPY`'s text format stands for.
pub fn unescape(cell: &str) -> String {
    let mut characters = cell.chars();
    let next = || match characters.next()? {
        '\\' => characters.next().map(|escaped| match escaped {
            'b' => '\x08',
            'f' => '\x0C',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\x0B',
            other => other,
        }),
        plain => Some(plain),
    };
    std::iter::from_fn(next).collect()
}

/// Returns a bit for each separator, quote and line break in the first block of `bytes`.
#[inline]
fn marks(bytes: &[u8], separator: u8) -> u64 {
    let padded = || std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0));
    let block: [u8; BLOCK] = bytes.first_chunk().copied().unwrap_or_else(padded);
    // This loop compiles to vector comparisons, and the product gathers the low bits of eight bytes in the top one.
    let mut flags = [0; BLOCK];
    for (flag, byte) in flags.iter_mut().zip(block) {
        *flag = u8::from((byte == separator) | (byte == b'"') | (byte == b'\n') | (byte == b'\r'));
    }
    let gather = |flags: &[u8; 8]| u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |marks, flags| marks << 8 | gather(flags))
}
