//! The folds of the relations that an outer loop carries if it runs only once, so that nothing is ever retracted.
//!
//! A row then needs a few bits. Elements are numbered densely, so the rows that differ only in the low bits of their
//! last column share a word.

use certes_base::value::Overflow;

use super::history::replace;
use super::keep::by_side;
use super::{Emit, Reduce, Step};
use crate::plan::Arrivals;
use crate::row::{Row, RowMap};
use crate::trace::Sorted;

/// Keeps the rows of one relation, with a bit for each.
#[derive(Default)]
pub struct KeepOnce<R>(RowMap<R, u64>);

/// Keeps the rows of two opposite relations, with four bits for each: its position in [`ARRIVALS`].
#[derive(Default)]
pub struct FirstWinsOnce<R>(RowMap<R, u64>);

const ARRIVALS: [Option<Arrivals>; 5] = [
    None,
    Some(Arrivals::First),
    Some(Arrivals::FirstThenSecond),
    Some(Arrivals::SecondThenFirst),
    Some(Arrivals::Second),
];

impl<R: Row> Reduce<R> for KeepOnce<R> {
    fn absorb(&mut self, changes: &Sorted<R>, step: Step, emit: Emit<R>) -> Result<u64, Overflow> {
        for (row, _) in changes.iter().filter(|(_, copies)| *copies > 0) {
            let (block, position) = row.0.block(u64::BITS.ilog2());
            let word = self.0.entry(block).or_default();
            if *word >> position & 1 == 0 {
                *word |= 1 << position;
                emit(step.time, (row, 1));
            }
        }
        Ok(0)
    }
}

impl<R: Row> Reduce<R> for FirstWinsOnce<R> {
    fn absorb(&mut self, changes: &Sorted<R>, step: Step, emit: Emit<R>) -> Result<u64, Overflow> {
        for (key, rows) in changes.groups() {
            let derived = by_side::<R, 2>(changes.values(rows)).map(|copies| copies > 0);
            let (block, position) = key.block((u64::BITS / 4).ilog2());
            let word = self.0.entry(block).or_default();
            let old = ARRIVALS[(*word >> (4 * position) & 15) as usize];
            if let Some(new) = Arrivals::after(old, derived).filter(|&new| Some(new) != old) {
                *word = *word & !(15 << (4 * position)) | (new as u64 + 1) << (4 * position);
                replace(step.time, old.map(Arrivals::value), Some(new.value()), &mut |time, value, copies| {
                    emit(time, ((R::clone(&key), R::pack([value].into_iter())), copies));
                });
            }
        }
        Ok(0)
    }
}
