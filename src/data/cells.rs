//! Which element the text of a cell stands for.

use std::cell::RefCell;

use hashbrown::HashMap;

use crate::logic::{TypeId, Vocabulary};
use crate::syntax::{Diagnostic, Span, parse_element};
use crate::value::{Number, Pool, Value};

/// Stands in front of the pool. Keys repeat all over a large table, and the pool follows three pointers to recognise
/// one; here a short text is its own key, with its length in the last byte.
pub struct Texts<'a> {
    pool: &'a Pool,
    short: RefCell<HashMap<[u8; 16], Value>>,
}

impl<'a> Texts<'a> {
    pub fn new(pool: &'a Pool) -> Texts<'a> {
        Texts { pool, short: RefCell::default() }
    }

    fn intern(&self, text: &str) -> Value {
        let mut key = [0; 16];
        let Some(start) = key[..15].get_mut(..text.len()) else { return self.pool.text(text) };
        start.copy_from_slice(text.as_bytes());
        key[15] = text.len() as u8;
        *self.short.borrow_mut().entry(key).or_insert_with(|| self.pool.text(text))
    }
}

/// Reads the cells of one type.
pub struct Column<'a> {
    pool: &'a Pool,
    texts: &'a Texts<'a>,
    type_name: &'a str,
    kind: Kind,
}

enum Kind {
    Numbers,
    Strings,
    Compounds,
    /// A number if it is written just as that number prints, and otherwise text.
    Any,
}

impl<'a> Column<'a> {
    pub fn new(vocabulary: &'a Vocabulary, texts: &'a Texts<'a>, ty: TypeId) -> Column<'a> {
        let kind = match ty {
            _ if vocabulary.is_subtype(ty, TypeId::FLOAT) => Kind::Numbers,
            _ if vocabulary.is_subtype(ty, TypeId::STRING) => Kind::Strings,
            _ if vocabulary[ty].constructors.iter().any(|constructor| !constructor.args.is_empty()) => Kind::Compounds,
            _ => Kind::Any,
        };
        Column { pool: texts.pool, texts, type_name: &vocabulary[ty].name, kind }
    }

    #[inline]
    pub fn read(&self, text: &str, row: Span) -> Result<Value, Diagnostic> {
        let pool = self.pool;
        let value = match (&self.kind, text.as_bytes()) {
            (Kind::Numbers, _) => return self.number(text.trim()).ok_or_else(|| self.no_number(text, row)),
            (Kind::Any, [b'1'..=b'9', ..] | [b'0']) if text.len() < 19 && text.bytes().all(|b| b.is_ascii_digit()) => {
                self.number(text)
            }
            (Kind::Any, [b'0'..=b'9' | b'-', ..]) => {
                self.number(text).filter(|&number| pool.display(number).to_string() == text)
            }
            (Kind::Compounds, _) => parse_element(text, pool),
            (Kind::Any | Kind::Strings, _) => None,
        };
        Ok(value.unwrap_or_else(|| self.texts.intern(text)))
    }

    /// An integer, a decimal or a fraction.
    #[inline]
    fn number(&self, text: &str) -> Option<Value> {
        if let Ok(n) = text.parse() {
            return Some(self.pool.integer(n));
        }
        let (above, below) = text.split_once('/').unwrap_or((text, "1"));
        Some(self.pool.number(Number::parse(above)?.ok()?.over(Number::parse(below)?.ok()?)?.ok()?))
    }

    #[cold]
    fn no_number(&self, text: &str, row: Span) -> Diagnostic {
        Diagnostic::error(format!("`{text}` is no number, and type `{}` is numeric", self.type_name))
            .at(row, "write at most 38 digits, with `.` as the decimal mark and no other sign between them")
            .note("a missing value is an empty cell, `NULL`, `NA` or `\\N`")
    }
}

/// A cell that says whether a predicate holds.
pub fn truth(text: &str, row: Span) -> Result<bool, Diagnostic> {
    let is = |words: [&str; 4]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    match (is(["true", "t", "yes", "1"]), is(["false", "f", "no", "0"])) {
        (false, false) => Err(Diagnostic::error(format!("`{text}` is neither true nor false"))
            .at(row, "a predicate's column holds `true` or `false`, or `1` or `0`")),
        (holds, _) => Ok(holds),
    }
}
