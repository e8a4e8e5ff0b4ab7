//! How pairs of a key and a value are stored: in one word each where that is enough, and else in two.
//!
//! The words of either kind are in the same order as their pairs.

use std::borrow::Cow;

use crate::row::Row;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Layout {
    /// A word is a key, and there are no values.
    #[default]
    Keys,
    /// A word has a key in its first half and a value in its second.
    Halves,
    /// Keys and values take turns.
    Pairs,
}

impl Layout {
    /// Returns the narrowest layout for these pairs.
    pub fn of<R: Row>(pairs: &[[R; 2]]) -> Layout {
        if pairs.iter().all(|[_, value]| *value == R::default()) {
            Layout::Keys
        } else if pairs.iter().all(|[key, value]| key.with_half(value).is_some()) {
            Layout::Halves
        } else {
            Layout::Pairs
        }
    }

    /// Returns a layout for the pairs of both.
    pub fn common(self, other: Layout) -> Layout {
        if self == other { self } else { Layout::Pairs }
    }

    /// Returns the number of words for a pair, as a power of two.
    #[inline]
    pub fn shift(self) -> u32 {
        u32::from(self == Layout::Pairs)
    }

    /// Appends a pair that fits.
    #[inline]
    pub fn push<R: Row>(self, words: &mut Vec<R>, key: &R, value: &R) {
        match self {
            Layout::Keys => words.push(key.clone()),
            Layout::Halves => words.push(key.with_half(value).expect("the layout is one for this pair")),
            Layout::Pairs => words.extend([key.clone(), value.clone()]),
        }
    }

    /// Returns the words for pairs that fit.
    pub fn pack<R: Row>(self, pairs: &[[R; 2]]) -> Vec<R> {
        let mut words = Vec::with_capacity(pairs.len() << self.shift());
        pairs.iter().for_each(|[key, value]| self.push(&mut words, key, value));
        words
    }

    #[inline]
    pub fn key<R: Row>(self, words: &[R], at: usize) -> Cow<'_, R> {
        let word = &words[at << self.shift()];
        match self {
            _ if R::WIDTH == usize::MAX => Cow::Borrowed(word),
            Layout::Halves => Cow::Owned(word.halves()[0].clone()),
            Layout::Keys | Layout::Pairs => Cow::Owned(word.clone()),
        }
    }

    #[inline]
    pub fn value<R: Row>(self, words: &[R], at: usize) -> Cow<'_, R> {
        match self {
            Layout::Keys => Cow::Owned(R::default()),
            _ if R::WIDTH == usize::MAX => Cow::Borrowed(&words[2 * at + 1]),
            Layout::Halves => Cow::Owned(words[at].halves()[1].clone()),
            Layout::Pairs => Cow::Owned(words[2 * at + 1].clone()),
        }
    }
}
