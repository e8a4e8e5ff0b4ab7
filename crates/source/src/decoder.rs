//! Collects the cells of a column.
//!
//! This is dictionary encoding. A column repeats its texts, so a [`Decoder`] only numbers them as they come, and each
//! is interpreted once, later. Readers therefore never wait for the pool, and it fills in the same order however a
//! table was split among them.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use certes_base::value::calendar::{self, SECONDS_PER_DAY};
use certes_base::value::{Decimal, Number, Pool, Value, composed};

use crate::kind::{CellKind, number};
use crate::notation::Notation;

/// Parses an integer of at most nine digits that is written just as it prints.
#[inline]
fn plain_integer(text: &[u8]) -> Option<Value> {
    let (sign, digits) = match text {
        [b'0'] | [b'1'..=b'9', ..] => (1, text),
        [b'-', digits @ ..] if matches!(digits, [b'1'..=b'9', ..]) => (-1, digits),
        _ => return None,
    };
    let next = |n: i64, digit: &u8| digit.is_ascii_digit().then(|| n * 10 + i64::from(digit - b'0'));
    if digits.len() > 9 { None } else { Value::small(sign * digits.iter().try_fold(0, next)?) }
}

/// Packs a text of up to 15 bytes into two words: its two ends, which may overlap, with its length in place of a byte
/// that both have.
#[inline]
fn short_key(text: &[u8]) -> Option<(u64, u64)> {
    let length = text.len() as u64;
    let (half, word) =
        (|bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes)), |bytes: &[u8; 8]| u64::from_le_bytes(*bytes));
    Some(match length {
        0..4 => (text.iter().fold(0, |key, &byte| key << 8 | u64::from(byte)), length),
        4..=8 => (half(text.first_chunk()?) << 32 | half(text.last_chunk()?), length),
        9..16 => (word(text.first_chunk()?), word(text.last_chunk()?) & !0xFF | length),
        _ => return None,
    })
}

/// Collects the cells of one column, or of a chunk of it.
#[derive(Serialize, Deserialize)]
pub struct Decoder {
    kind: CellKind,
    /// For each cell a number that needs no pool, a missing value, or a position among the texts.
    codes: Vec<Value>,
    /// The distinct texts, end to end.
    texts: String,
    ends: Vec<usize>,
    /// The codes of the short texts, under their [`short_key`].
    #[serde(skip)]
    short: HashMap<(u64, u64), Value>,
    #[serde(skip)]
    long: HashMap<String, Value>,
}

impl Decoder {
    pub fn new(kind: CellKind) -> Decoder {
        Decoder {
            kind,
            codes: Vec::new(),
            texts: String::new(),
            ends: Vec::new(),
            short: HashMap::new(),
            long: HashMap::new(),
        }
    }

    /// Returns the same cells, to be read as another kind. This decoder's own kind must keep integers as integers.
    pub fn read_as(&self, kind: CellKind) -> Decoder {
        let mut copy = Decoder { texts: self.texts.clone(), ends: self.ends.clone(), ..Decoder::new(kind) };
        copy.codes = match copy.keeps_integers() {
            true => self.codes.clone(),
            false => {
                self.codes.iter().map(|&code| code.as_small().map_or(code, |n| copy.code(&n.to_string()))).collect()
            }
        };
        copy
    }

    pub fn reserve(&mut self, cells: usize) {
        self.codes.reserve(cells);
    }

    pub fn len(&self) -> usize {
        self.codes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn missing(&mut self) {
        self.codes.push(Value::MISSING);
    }

    /// Takes the cell of an earlier row again.
    #[inline]
    pub fn repeat(&mut self, row: usize) {
        self.codes.push(self.codes[row]);
    }

    #[inline]
    fn keeps_integers(&self) -> bool {
        matches!(self.kind, CellKind::Numbers | CellKind::Compounds | CellKind::Any | CellKind::Loose)
    }

    #[inline]
    pub fn integer(&mut self, n: i64) {
        match Value::small(n).filter(|_| self.keeps_integers()) {
            Some(value) => self.codes.push(value),
            None => self.text(&n.to_string()),
        }
    }

    #[inline]
    pub fn decimal(&mut self, decimal: Decimal) {
        match Value::decimal(decimal).filter(|_| self.keeps_integers()) {
            Some(value) => self.codes.push(value),
            None => self.text(&Number::from(decimal).to_string()),
        }
    }

    /// Takes the shortest decimal that reads back as a double. One that is not finite is a missing value.
    #[inline]
    pub fn double(&mut self, double: f64) {
        const SCALE: f64 = 10u32.pow(Value::PLACES as u32) as f64;
        let units = (double * SCALE).round();
        match Decimal::new(units as i64, Value::PLACES).filter(|_| units.abs() < 1e15 && units / SCALE == double) {
            Some(decimal) => self.decimal(decimal),
            None => match Number::of_double(double) {
                Some(number) => self.text(&number.to_string()),
                None => self.missing(),
            },
        }
    }

    /// Takes a date, as its days since 1970.
    #[inline]
    pub fn date(&mut self, days: i64) {
        match (self.kind, Value::small(days)) {
            (CellKind::Days, Some(value)) => self.codes.push(value),
            (CellKind::Seconds, _) => self.timestamp((days * SECONDS_PER_DAY).into()),
            _ => self.text(&calendar::date_text(days).unwrap_or_else(|| format!("day {days}"))),
        }
    }

    /// Takes a timestamp, as its seconds since 1970.
    pub fn timestamp(&mut self, seconds: Number) {
        let text = Some(seconds).filter(|_| self.kind != CellKind::Seconds).and_then(calendar::timestamp_text);
        self.text(&text.unwrap_or_else(|| format!("@{seconds}")));
    }

    /// Makes a missing value of each cell that is one of these texts.
    pub fn blank(&mut self, nulls: &[String]) {
        let numbers =
            nulls.iter().filter_map(|text| Decimal::of(number(text)?, Value::PLACES).and_then(Value::decimal));
        let numbers = Vec::from_iter(numbers.filter(|_| self.keeps_integers()));
        let mut kept = Decoder::new(self.kind);
        let code = |text: &str| if nulls.iter().any(|null| null == text) { Value::MISSING } else { kept.code(text) };
        let codes = Vec::from_iter(self.texts().map(code));
        let cells = self.codes.iter().map(|code| if numbers.contains(code) { Value::MISSING } else { *code });
        kept.codes = cells.map(|code| code.position().map_or(code, |position| codes[position])).collect();
        *self = kept;
    }

    #[inline]
    pub fn text(&mut self, text: &str) {
        let integer = if self.keeps_integers() { plain_integer(text.as_bytes()) } else { None };
        let code = integer.unwrap_or_else(|| self.code(text));
        self.codes.push(code);
    }

    #[inline]
    fn code(&mut self, text: &str) -> Value {
        let Decoder { texts, ends, short, long, .. } = self;
        let new = || {
            texts.push_str(text);
            ends.push(texts.len());
            Value::at(ends.len() - 1)
        };
        match short_key(text.as_bytes()) {
            Some(key) => *short.entry(key).or_insert_with(new),
            None => *long.entry_ref(text).or_insert_with(new),
        }
    }

    /// Returns the distinct texts, apart from plain integers.
    pub fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.texts[start..end])
    }

    /// Returns why a database would take one of its texts for another element than is read, if it would.
    pub fn misreading(&self) -> Option<&'static str> {
        let is_fraction = |text: &str| {
            text.contains('/')
                && number(text.trim()).is_some_and(|n| self.kind == CellKind::Numbers || n.to_string() == text)
        };
        if self.keeps_integers() && self.texts.contains('/') && self.texts().any(is_fraction) {
            Some("it writes a number as a fraction")
        } else if !self.texts.is_ascii() && self.texts().any(|text| composed(text) != text) {
            Some("it writes an accent apart from its letter")
        } else {
            None
        }
    }

    /// Returns the position of the first cell with this text.
    pub fn find(&self, text: &str) -> Option<usize> {
        let code = Value::at(self.texts().position(|known| known == text)?);
        self.codes.iter().position(|&cell| cell == code)
    }

    /// Returns the element of each distinct text, or else the first text that cannot be read.
    pub fn elements(&self, notation: Notation, pool: &Pool) -> Result<Vec<Value>, &str> {
        self.texts().map(|text| self.kind.read(&notation.plain(text), pool).ok_or(text)).collect()
    }

    /// Returns the cells, given the result of [`Decoder::elements`].
    pub fn finish(mut self, elements: &[Value]) -> Vec<Value> {
        for code in self.codes.iter_mut().take_while(|_| !elements.is_empty()) {
            *code = code.position().and_then(|position| elements.get(position).copied()).unwrap_or(*code);
        }
        self.codes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_that_differ_in_one_byte_or_in_length_stay_apart() {
        let text =
            |length: usize, odd: usize| String::from_iter((0..length).map(|at| if at == odd { 'b' } else { 'a' }));
        let variants = |length: usize| (0..=length).map(move |odd| text(length, odd));
        let texts = Vec::from_iter((0..18).flat_map(variants));
        let mut decoder = Decoder::new(CellKind::Strings);
        texts.iter().chain(&texts).for_each(|text| decoder.text(text));
        assert!(decoder.texts().eq(texts.iter().map(String::as_str)));
    }
}
