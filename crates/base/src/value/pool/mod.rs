//! The interner for every element that is not stored inline.
//!
//! It only grows, and all threads share it: reading takes no lock. In a cluster a value means the same in all
//! processes. Either one gives out the values and the others keep replicas, or the elements are `divided` among them.

mod divided;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use hashbrown::{DefaultHashBuilder, HashTable};
use serde::{Deserialize, Serialize};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use self::divided::Division;
use super::{Decimal, Number, Overflow, Value};

/// What a [`Value`] stands for. The variants are listed in the domain's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Element<'a> {
    NegInfinity,
    Number(Number),
    Infinity,
    /// A name, a string, or a constructor without arguments.
    Text(&'a str),
    /// A constructor, named by a text value, and its arguments.
    Compound(Value, &'a [Value]),
}

/// An [`Element`] that owns its parts.
#[derive(Clone, Serialize, Deserialize)]
pub enum Stored {
    NegInfinity,
    Number(Box<Number>),
    Infinity,
    Text(Box<str>),
    Compound(Value, Box<[Value]>),
}

/// Interns an element in the original pool, and gives [`Pool::since`] that position. It gives nothing once the work
/// is over, and what the replica then says is never used.
type Original = Box<dyn Fn(usize, Option<Stored>) -> Vec<Stored> + Send + Sync>;
/// Each value with the low half of its hash, so that growing the table reads no element.
type Index = HashTable<(Value, u32)>;

pub struct Pool {
    stored: boxcar::Vec<Stored>,
    index: Mutex<Index>,
    hasher: DefaultHashBuilder,
    original: Option<Original>,
    /// The position of the first element that is stored here.
    first: AtomicUsize,
    division: OnceLock<Division>,
    pub(super) rounds: bool,
}

impl Default for Pool {
    fn default() -> Pool {
        let (stored, index, hasher, first, division) = Default::default();
        let pool = Pool { stored, index, hasher, original: None, first, division, rounds: false };
        pool.intern(Element::NegInfinity);
        pool.intern(Element::Infinity);
        pool
    }
}

impl Stored {
    fn of(element: Element<'_>) -> Stored {
        match element {
            Element::NegInfinity => Stored::NegInfinity,
            Element::Number(n) => Stored::Number(Box::new(n)),
            Element::Infinity => Stored::Infinity,
            Element::Text(text) => Stored::Text(text.into()),
            Element::Compound(name, args) => Stored::Compound(name, args.into()),
        }
    }

    #[inline]
    fn element(&self) -> Element<'_> {
        match self {
            Stored::NegInfinity => Element::NegInfinity,
            Stored::Number(n) => Element::Number(**n),
            Stored::Infinity => Element::Infinity,
            Stored::Text(text) => Element::Text(text),
            Stored::Compound(name, args) => Element::Compound(*name, args),
        }
    }
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Pool {
    /// Returns an empty pool. If it `rounds`, a result beyond 38 digits becomes a double, as in SQL.
    pub fn rounding(rounds: bool) -> Pool {
        Pool { rounds, ..Pool::default() }
    }

    /// Returns a pool that fetches elements from the original when it first misses one.
    pub fn replica(original: Original) -> Pool {
        Pool { original: Some(original), ..Pool::default() }
    }

    /// Returns a new pool with the elements at the first positions, which keep their values.
    pub fn prefix(&self, size: usize) -> Pool {
        let pool = Pool::rounding(self.rounds);
        (pool.size()..size).for_each(|position| _ = pool.intern(self.stored[position].element()));
        pool
    }

    pub fn intern(&self, element: Element<'_>) -> Value {
        if let Element::Number(n) = element
            && let Some(inline) = Decimal::of(n, Value::PLACES).and_then(Value::decimal)
        {
            return inline;
        }
        let hash = self.hasher.hash_one(element) as u32;
        let find = |index: &Index| {
            index
                .find(spread(hash), |&(value, stored)| stored == hash && self.get(value) == element)
                .map(|found| found.0)
        };
        let mut index = self.lock();
        find(&index).unwrap_or_else(|| match self.original {
            None if let Some(division) = self.division.get() => self.claim(division, &mut index, element, hash),
            None => self.push(&mut index, Stored::of(element), hash),
            Some(_) => {
                self.fetch(&mut index, Some(Stored::of(element)));
                find(&index).unwrap_or(Value::ZERO)
            }
        })
    }

    fn lock(&self) -> MutexGuard<'_, Index> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn push(&self, index: &mut Index, stored: Stored, hash: u32) -> Value {
        let value = Value::at(self.stored.push(stored));
        index.insert_unique(spread(hash), (value, hash), |&(_, hash)| spread(hash));
        value
    }

    fn fetch(&self, index: &mut Index, wanted: Option<Stored>) {
        for stored in self.original.as_ref().map_or_else(Vec::new, |original| original(index.len(), wanted)) {
            let hash = self.hasher.hash_one(stored.element()) as u32;
            self.push(index, stored, hash);
        }
    }

    #[cold]
    fn catch_up(&self, position: usize) -> &Stored {
        if let Some(division) = self.division.get() {
            return self.foreign(division, Value::at(position));
        }
        assert!(self.original.is_some(), "a value is read in the pool that gave it");
        let mut index = self.lock();
        if index.len() <= position {
            self.fetch(&mut index, None);
        }
        self.stored.get(position).unwrap_or(&Stored::Infinity)
    }

    /// Returns how many positions the pool has given out.
    pub fn size(&self) -> usize {
        self.lock().len()
    }

    /// Interns the element that is `wanted`, and returns all elements from a position on.
    pub fn since(&self, position: usize, wanted: Option<&Stored>) -> Vec<Stored> {
        wanted.inspect(|stored| _ = self.intern(stored.element()));
        (position..self.size()).map(|position| self.stored[position].clone()).collect()
    }

    /// Returns the value here of another pool's value.
    pub fn import(&self, other: &Pool, value: Value) -> Value {
        match value.position().map(|_| other.get(value)) {
            None => value,
            Some(Element::Compound(name, args)) => {
                let args = Vec::from_iter(args.iter().map(|&arg| self.import(other, arg)));
                self.intern(Element::Compound(self.import(other, name), &args))
            }
            Some(element) => self.intern(element),
        }
    }

    pub fn text(&self, text: &str) -> Value {
        self.intern(Element::Text(&composed(text)))
    }

    pub fn number(&self, n: Number) -> Value {
        self.intern(Element::Number(n))
    }

    #[inline]
    pub fn integer(&self, n: i64) -> Value {
        Value::small(n).unwrap_or_else(|| self.number(n.into()))
    }

    #[inline]
    pub fn decimal(&self, decimal: Decimal) -> Value {
        Value::decimal(decimal).unwrap_or_else(|| self.number(decimal.into()))
    }

    pub fn wide_integer(&self, n: i128) -> Result<Value, Overflow> {
        Number::integer(n).map(|n| self.number(n))
    }

    #[inline]
    pub fn get(&self, value: Value) -> Element<'_> {
        if let Some(n) = value.as_small() {
            return Element::Number(n.into());
        }
        if let Some(decimal) = value.as_decimal() {
            return Element::Number(decimal.into());
        }
        let position = (value.0 - Value::POOLED) as usize;
        self.stored
            .get(position.wrapping_sub(self.first.load(Relaxed)))
            .unwrap_or_else(|| self.catch_up(position))
            .element()
    }

    pub fn as_number(&self, value: Value) -> Option<Number> {
        match self.get(value) {
            Element::Number(n) => Some(n),
            _ => None,
        }
    }

    /// Packs the two ends of an interval into one value.
    pub fn interval(&self, ends: [Value; 2]) -> Value {
        self.intern(Element::Compound(Value::ZERO, &ends))
    }

    pub fn as_interval(&self, value: Value) -> Option<[Value; 2]> {
        if let Element::Compound(Value::ZERO, &[low, high]) = self.get(value) { Some([low, high]) } else { None }
    }

    /// Returns the integer that `value` is, if it fits in 64 bits.
    #[inline]
    pub fn as_integer(&self, value: Value) -> Option<i64> {
        value.as_small().or_else(|| self.as_number(value)?.as_integer()?.try_into().ok())
    }

    /// Compares in the domain's order: numbers by size, then texts by code point, then compounds by name and arguments.
    #[inline]
    pub fn compare(&self, a: Value, b: Value) -> Ordering {
        if a == b || (a.0 | b.0) < Value::POOLED { a.cmp(&b) } else { self.compare_pooled(a, b) }
    }

    fn compare_pooled(&self, a: Value, b: Value) -> Ordering {
        if let Some((a, b)) = a.as_units().zip(b.as_units()) {
            return a.cmp(&b);
        }
        let rank = |element: Element<'_>| match element {
            Element::NegInfinity => 0,
            Element::Number(_) => 1,
            Element::Infinity => 2,
            Element::Text(_) => 3,
            Element::Compound(..) => 4,
        };
        match (self.get(a), self.get(b)) {
            (Element::Number(a), Element::Number(b)) => a.cmp(&b),
            (Element::Text(a), Element::Text(b)) => a.cmp(b),
            (Element::Compound(f, a), Element::Compound(g, b)) => {
                self.compare(f, g).then_with(|| self.compare_rows(a, b))
            }
            (a, b) => rank(a).cmp(&rank(b)),
        }
    }

    pub fn compare_rows(&self, a: &[Value], b: &[Value]) -> Ordering {
        let mut columns = a.iter().zip(b).map(|(&a, &b)| self.compare(a, b));
        columns.find(|order| order.is_ne()).unwrap_or_else(|| a.len().cmp(&b.len()))
    }

    /// Returns the element as a structure spells it.
    pub fn display(&self, value: Value) -> impl fmt::Display + '_ {
        Spelling(self, value)
    }
}

/// Returns the text in Unicode's composed form (NFC), so that texts that look alike are equal.
#[inline]
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) { text.into() } else { text.nfc().collect::<String>().into() }
}

struct Spelling<'a>(&'a Pool, Value);

impl fmt::Display for Spelling<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Spelling(pool, value) = *self;
        if let Some(n) = value.as_small() {
            return write!(f, "{n}");
        }
        match pool.get(value) {
            Element::NegInfinity => f.write_str("-inf"),
            Element::Number(n) => write!(f, "{n}"),
            Element::Infinity => f.write_str("inf"),
            Element::Text(text) if is_bare(text) => f.write_str(text),
            Element::Text(text) => {
                let needs_escape = |c: char| c.is_control() || c == '\\' || c == '"';
                f.write_str("\"")?;
                for part in text.split_inclusive(needs_escape) {
                    let plain = part.strip_suffix(needs_escape).unwrap_or(part);
                    write!(f, "{plain}{}", part[plain.len()..].escape_default())?;
                }
                f.write_str("\"")
            }
            Element::Compound(name, args) => {
                write!(f, "{}", pool.display(name))?;
                for (position, &arg) in args.iter().enumerate() {
                    write!(f, "{}{}", if position == 0 { "(" } else { ", " }, pool.display(arg))?;
                }
                f.write_str(")")
            }
        }
    }
}

/// Whether a structure reads `text` back as the same element without quotes.
fn is_bare(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
        && !matches!(text, "true" | "false" | "inf" | "procedure" | "table")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_elements_get_equal_values() {
        let pool = Pool::default();
        assert_eq!(pool.text("a"), pool.text("a"));
        assert_ne!(pool.text("7"), pool.integer(7));
        assert_eq!(pool.integer(1 << 40), pool.number(Number::from(1 << 40)));
        assert_eq!(pool.intern(Element::Infinity), Value::INFINITY);
    }

    #[test]
    fn the_order_ignores_when_an_element_was_interned() {
        let pool = Pool::default();
        let compound = pool.intern(Element::Compound(pool.text("f"), &[Value::ONE]));
        let half = pool.number(Number::parse("0.5").unwrap().unwrap());
        let (b, a, huge) = (pool.text("b"), pool.text("a"), pool.integer(1 << 40));
        let sorted = [Value::NEG_INFINITY, Value::ZERO, half, Value::ONE, huge, Value::INFINITY, a, b, compound];
        assert!(sorted.windows(2).all(|pair| pool.compare(pair[0], pair[1]).is_lt()));
    }
}
