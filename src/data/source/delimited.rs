//! Splits CSV and TSV text into records, from any offset at which one starts.
//!
//! Only separators, quotes and line breaks are visited, and they are found 64 bytes at a time. A cell is not looked at
//! until it is asked for, so a column that nothing needs costs next to nothing.

use std::borrow::Cow;
use std::ops::Range;

const BLOCK: usize = 64;

pub const SEPARATORS: [u8; 3] = *b",;\t";

/// The offset of a cell whose quotes do not match.
pub struct BadQuotes(pub usize);

pub struct Records<'a> {
    text: &'a str,
    separator: u8,
    /// The offset of the current block, and a bit for each mark in it that has not been visited.
    block: usize,
    marks: u64,
    /// Where each cell of the current record starts, and then where the next record does.
    starts: Vec<usize>,
    /// The first record that was passed because it holds only separators.
    pub hollow: Option<Range<usize>>,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: u8, offset: usize) -> Records<'a> {
        let marks = marks(text.as_bytes().get(offset..).unwrap_or_default(), separator);
        Records { text, separator, block: offset, marks, starts: vec![offset], hollow: None }
    }

    /// Where the next record starts.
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
                    Some(&byte) if byte == self.separator => self.starts.push(mark + 1),
                    Some(b'"') => self.pass_quotes(mark)?,
                    _ => break mark,
                }
            };
            self.starts.push(end + 1);
            let is_blank = |c: char| c == char::from(self.separator) || c.is_whitespace();
            if !self.text[start..end].chars().all(is_blank) {
                return Ok(Some(start..end));
            } else if self.width() > 1 {
                self.hollow.get_or_insert(start..end);
            }
        }
        Ok(None)
    }

    /// The length of the text if there is no other.
    #[inline]
    fn next_mark(&mut self) -> usize {
        while self.marks == 0 {
            self.block += BLOCK;
            let Some(rest) = self.text.as_bytes().get(self.block..) else { return self.text.len() };
            self.marks = marks(rest, self.separator);
        }
        let mark = self.block + self.marks.trailing_zeros() as usize;
        self.marks &= self.marks - 1;
        mark
    }

    /// Moves to the end of the cell that this quote opens. A quote in the middle of a bare cell is text.
    fn pass_quotes(&mut self, quote: usize) -> Result<(), BadQuotes> {
        let (bytes, start) = (self.text.as_bytes(), self.starts[self.width()]);
        if !self.text[start..quote].trim_start().is_empty() {
            return Ok(());
        }
        loop {
            let mark = self.next_mark();
            match &bytes[mark..] {
                [b'"', b'"', ..] => _ = self.next_mark(),
                [b'"', rest @ ..] => {
                    let next = rest.iter().find(|&&byte| byte != b' ');
                    let ends = next.is_none_or(|&next| [self.separator, b'\n', b'\r'].contains(&next));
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
        if let [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] = written.as_bytes() { written } else { written.trim() }
    }

    /// The cell's text, without its quotes or the spaces around it.
    #[inline]
    pub fn text(&self, column: usize) -> Cow<'a, str> {
        let written = self.written(column);
        match written.as_bytes() {
            [b'"', inside @ .., _] if inside.contains(&b'"') => written[1..=inside.len()].replace("\"\"", "\"").into(),
            [b'"', inside @ .., _] => written[1..=inside.len()].into(),
            _ => written.into(),
        }
    }

    /// The cell's text, or `None` for a missing value.
    #[inline]
    pub fn cell(&self, column: usize) -> Option<Cow<'a, str>> {
        let text = self.text(column);
        (!matches!(&*text, "" | "NULL" | "NA" | "\\N") || self.written(column).starts_with('"')).then_some(text)
    }
}

/// A bit for each separator, quote and line break in the first block of `bytes`.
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
