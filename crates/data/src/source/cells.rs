//! Turns the text of a cell into the element that it stands for.
//!
//! This is dictionary encoding. A column repeats its texts, so a [`Decoder`] only numbers them as they come, and each
//! is interpreted once, later. Readers therefore never wait for the pool, and it fills in the same order however a
//! table was split among them.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use certes_base::Diagnostic;
use certes_base::value::{Number, Pool, Value, composed, truth};
use certes_lang::logic::{TypeId, Vocabulary};
use certes_lang::syntax::parse_element;

use super::notation::Notation;

/// How the cells of a column are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum CellKind {
    Numbers,
    Strings,
    Compounds,
    /// A number if it is written just as that number prints, and otherwise text.
    Any,
    /// A number however it is written, and otherwise text.
    Loose,
    /// One for true and zero for false.
    Truths,
}

impl CellKind {
    pub fn of(vocabulary: &Vocabulary, ty: TypeId) -> CellKind {
        match ty {
            _ if vocabulary.is_subtype(ty, TypeId::FLOAT) => CellKind::Numbers,
            _ if vocabulary.is_subtype(ty, TypeId::STRING) => CellKind::Strings,
            _ if vocabulary[ty].constructors.iter().any(|constructor| !constructor.args.is_empty()) => {
                CellKind::Compounds
            }
            _ => CellKind::Any,
        }
    }

    /// Returns the kind for a cell that its source knows to be a number.
    pub fn of_number(self) -> CellKind {
        if self == CellKind::Any { CellKind::Loose } else { self }
    }

    /// Returns whether a cell may be a text. If not, `""` and `"NA"` are missing values although they have quotes.
    pub fn has_texts(self) -> bool {
        !matches!(self, CellKind::Numbers | CellKind::Truths)
    }

    /// Returns the element that the text stands for, unless it is no cell of this kind.
    pub fn read(self, text: &str, pool: &Pool) -> Option<Value> {
        let element = match self {
            CellKind::Numbers => return number(text.trim()).map(|n| pool.number(n)),
            CellKind::Truths => return truth(text).map(|holds| pool.integer(holds.into())),
            CellKind::Any => number(text).filter(|n| n.to_string() == text).map(|n| pool.number(n)),
            CellKind::Loose => number(text).map(|n| pool.number(n)),
            CellKind::Compounds => parse_element(text, pool),
            CellKind::Strings => None,
        };
        Some(element.unwrap_or_else(|| pool.text(text)))
    }

    /// Says why [`CellKind::read`] gave nothing for this text.
    pub fn bad_cell(self, text: &str) -> BadCell<'_> {
        let (fault, advice) = match self {
            CellKind::Truths => {
                ("is neither true nor false", "a predicate's column holds `true` or `false`, or `1` or `0`")
            }
            _ => (
                "is no number",
                "its type is numeric: write up to 38 digits with no unit, or leave a missing value empty",
            ),
        };
        BadCell { text, fault, advice }
    }
}

/// A cell that cannot be read.
#[derive(Clone, Copy)]
pub struct BadCell<'a> {
    pub text: &'a str,
    /// What is wrong with it, for instance "is no date".
    pub fault: &'static str,
    pub advice: &'static str,
}

impl BadCell<'_> {
    /// Returns the error. The caller adds the advice, as a label if it knows the place and otherwise as a note.
    pub fn error(self, column: &str, table: &str) -> Diagnostic {
        Diagnostic::error(format!("`{}` {}, in column `{column}` of table `{table}`", self.text, self.fault))
    }
}

/// Returns a number as its digits, which is what it stands for in a subtype of `string`. Any other element stays.
pub fn as_text(pool: &Pool, value: Value) -> Value {
    pool.as_number(value).map_or(value, |number| pool.text(&number.to_string()))
}

/// Parses an integer, a decimal or a fraction.
fn number(text: &str) -> Option<Number> {
    match text.split_once('/') {
        None => Number::parse(text)?.ok(),
        Some((above, below)) => Number::parse(above)?.ok()?.over(Number::parse(below)?.ok()?)?.ok(),
    }
}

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
    /// For each cell a small integer, a missing value, or a position among the texts.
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
        !matches!(self.kind, CellKind::Strings | CellKind::Truths)
    }

    #[inline]
    pub fn integer(&mut self, n: i64) {
        match Value::small(n).filter(|_| self.keeps_integers()) {
            Some(value) => self.codes.push(value),
            None => self.text(&n.to_string()),
        }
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
