//! Selects the rows of a table by tests on its columns.
//!
//! Each worker has a stretch of the rows. A test gives a bit for each of those, a column at a time, and a connective
//! combines such bitmaps. The rules of one query repeat their tests many times over, so each bitmap is made once.

use std::hash::Hash;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use hashbrown::{HashMap, HashSet};

use certes_base::value::peers::locked;
use certes_base::value::{Comparison, Value};
use certes_rules::{Builtin, ColumnId, Expr, Logic, SortId, Var};

use crate::plan::{Keys, Node, Plan, SelectionId};

/// The outcome of a test on one column is remembered for this many of its cells.
const REMEMBERED: usize = 1 << 12;
const WORD: usize = u64::BITS as usize;

/// A bit for each row of a stretch. Those beyond its end mean nothing.
type Bitmap = Arc<[u64]>;

/// Values that are each made once, by the first worker that needs it.
struct Shared<K, V>(Mutex<HashMap<K, Arc<OnceLock<V>>>>);

impl<K: Hash + Eq, V: Clone> Shared<K, V> {
    fn get(&self, key: K, make: impl FnOnce() -> V) -> V {
        let cell = locked(&self.0).entry(key).or_default().clone();
        cell.get_or_init(make).clone()
    }
}

enum KeySet {
    /// A bit for each code from the least on.
    Dense(u32, Vec<u64>),
    Sparse(HashSet<Value>),
}

/// The bitmaps of one process, each under the number of the worker whose stretch it is for.
pub struct Bitmaps {
    plan: Arc<Plan>,
    workers: usize,
    tests: Shared<(usize, SortId, Expr), Bitmap>,
    selections: Shared<(usize, SelectionId), Bitmap>,
    keys: Shared<Vec<Keys>, Arc<KeySet>>,
}

impl KeySet {
    /// Makes a set in which so many values will be looked up.
    fn new(values: Vec<Value>, lookups: usize) -> KeySet {
        let (least, most) = values
            .iter()
            .fold((u32::MAX, 0), |(least, most), value| (value.to_bits().min(least), value.to_bits().max(most)));
        let words = most.saturating_sub(least) as usize / WORD + 1;
        if words > values.len() + lookups {
            return KeySet::Sparse(values.into_iter().collect());
        }
        let mut bits = vec![0; words];
        values
            .iter()
            .map(|value| (value.to_bits() - least) as usize)
            .for_each(|at| bits[at / WORD] |= 1 << (at % WORD));
        KeySet::Dense(least, bits)
    }

    #[inline]
    fn contains(&self, value: Value) -> bool {
        match self {
            KeySet::Dense(least, bits) => {
                let at = value.to_bits().wrapping_sub(*least) as usize;
                bits.get(at / WORD).is_some_and(|word| word >> (at % WORD) & 1 == 1)
            }
            KeySet::Sparse(values) => values.contains(&value),
        }
    }
}

/// The rows that are still to come.
pub struct Selected {
    first: Value,
    bits: Bitmap,
    /// The number of words that have been taken, and what is left of the last.
    word: usize,
    left: u64,
}

#[inline]
fn bitmap(length: usize, mut holds: impl FnMut(usize) -> bool) -> Bitmap {
    let word = |start: usize| {
        (start..length.min(start + WORD)).fold(0, |word, at| word | u64::from(holds(at)) << (at - start))
    };
    (0..length).step_by(WORD).map(word).collect()
}

/// Does the same for a test that the compiler can turn into vector instructions.
#[inline]
fn bitmap_of(cells: &[Value], holds: impl Fn(Value) -> bool) -> Bitmap {
    let word = |cells: &[Value]| {
        let mut flags = [0; WORD];
        flags.iter_mut().zip(cells).for_each(|(flag, &cell)| *flag = u8::from(holds(cell)));
        // The product gathers the low bits of eight bytes in the top one.
        let gather = |flags: &[u8; 8]| u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        flags.as_chunks().0.iter().rev().fold(0, |word, flags| word << 8 | gather(flags))
    };
    cells.chunks(WORD).map(word).collect()
}

/// Clears each bit whose position fails a test.
#[inline]
fn retain(bits: &mut [u64], keeps: impl Fn(usize) -> bool) {
    for (word, start) in bits.iter_mut().zip((0..).step_by(WORD)) {
        let mut left = *word;
        while left != 0 {
            let at = left.trailing_zeros();
            *word ^= u64::from(!keeps(start + at as usize)) << at;
            left &= left - 1;
        }
    }
}

fn as_column(expr: &Expr) -> Option<ColumnId> {
    if let Expr::Call(Builtin::Column(column), _) = expr { Some(*column) } else { None }
}

impl Bitmaps {
    /// Where processes have divided the rows, they all call this, and make each set of keys together.
    pub fn new(plan: Arc<Plan>, workers: usize) -> Bitmaps {
        let (tests, selections, keys) = (Shared(Mutex::default()), Shared(Mutex::default()), Shared(Mutex::default()));
        let bitmaps = Bitmaps { plan, workers, tests, selections, keys };
        for (_, node) in bitmaps.plan.live().filter(|_| bitmaps.plan.universe.is_divided) {
            if let Node::Scan(rows, _) = node {
                bitmaps.make_keys(*rows);
            }
        }
        bitmaps
    }

    /// Makes all the sets of keys that a selection needs, in an order that does not depend on the rows.
    fn make_keys(&self, id: SelectionId) {
        let selection = &self.plan.selections[id.0];
        for (_, sources) in selection.links.iter().filter(|link| !locked(&self.keys.0).contains_key(&link.1)) {
            sources.iter().for_each(|source| self.make_keys(source.rows));
            self.keys(sources, self.stretch(selection.sort, 0).1.len(), 0);
        }
    }

    /// Returns the first row of a worker's stretch, and the positions of that among the cells of a column.
    fn stretch(&self, sort: SortId, worker: usize) -> (Value, Range<usize>) {
        let column =
            self.plan.universe.columns.iter().find(|column| column.sort == sort).expect("a table has a column");
        let [start, end] = [0, 1].map(|next| column.cells.len() * (worker + next) / self.workers);
        (Value::from_bits(column.first.to_bits() + start as u32), start..end)
    }

    /// Returns the selected rows of a worker's stretch, and the number of all.
    pub fn select(&self, id: SelectionId, worker: usize) -> (Selected, usize) {
        let selection = &self.plan.selections[id.0];
        let (first, stretch) = self.stretch(selection.sort, worker);
        let bits = self.selections.get((worker, id), || {
            let mut bits = self
                .of(selection.sort, &Logic::Within(selection.sort).of([Var::numbered(0, None).into()]), worker)
                .to_vec();
            for test in &selection.tests {
                bits.iter_mut().zip(&*self.of(selection.sort, test, worker)).for_each(|(word, other)| *word &= other);
            }
            for (field, sources) in &selection.links {
                if bits.iter().all(|&word| word == 0) {
                    break;
                }
                let keys = self.keys(sources, stretch.len(), worker);
                match field.map(|column| &self.plan.universe[column].cells[stretch.clone()]) {
                    Some(cells) => retain(&mut bits, |at| keys.contains(cells[at])),
                    None => retain(&mut bits, |at| keys.contains(Value::from_bits(first.to_bits() + at as u32))),
                }
            }
            bits.into()
        });
        (Selected { first, bits, word: 0, left: 0 }, stretch.len())
    }

    fn keys(&self, sources: &[Keys], lookups: usize, worker: usize) -> Arc<KeySet> {
        // Each worker makes its own part of the selections before one of them gathers the keys.
        sources.iter().for_each(|source| _ = self.select(source.rows, worker));
        self.keys.get(sources.to_vec(), || {
            let mut values = Vec::new();
            for (Keys { field, rows }, worker) in
                sources.iter().flat_map(|source| (0..self.workers).map(move |worker| (source, worker)))
            {
                values.extend(
                    self.select(*rows, worker)
                        .0
                        .filter_map(|row| field.map_or(Some(row), |column| self.plan.universe[column].get(row))),
                );
            }
            // Once a process is lost, the round has no result.
            if let Some(peers) = self.plan.universe.pool.peers() {
                values.sort_unstable();
                values.dedup();
                values = peers.gather(&values).unwrap_or_default().concat();
            }
            Arc::new(KeySet::new(values, lookups))
        })
    }

    fn of(&self, sort: SortId, test: &Expr, worker: usize) -> Bitmap {
        let words = self.stretch(sort, worker).1.len().div_ceil(WORD);
        self.tests.get((worker, sort, test.clone()), || match test {
            Expr::Call(Builtin::Logic(Logic::Not), args) => {
                self.of(sort, &args[0], worker).iter().map(|word| !word).collect()
            }
            Expr::Call(Builtin::Logic(logic @ (Logic::All | Logic::Any)), args) => {
                let mut bits = vec![if *logic == Logic::All { u64::MAX } else { 0 }; words];
                for arg in args {
                    for (word, other) in bits.iter_mut().zip(&*self.of(sort, arg, worker)) {
                        *word = if *logic == Logic::All { *word & other } else { *word | other };
                    }
                }
                bits.into()
            }
            _ => self.of_leaf(sort, test, worker),
        })
    }

    fn of_leaf(&self, sort: SortId, test: &Expr, worker: usize) -> Bitmap {
        let (universe, (first, stretch)) = (&*self.plan.universe, self.stretch(sort, worker));
        let cells = |column: ColumnId| &universe[column].cells[stretch.clone()];
        let row = |at: usize| Value::from_bits(first.to_bits() + at as u32);
        let passes = |at: usize| test.evaluate(universe, &[row(at)]) == Ok(Some(Value::ONE));
        let Expr::Call(Builtin::Logic(logic), args) = test else { return bitmap(stretch.len(), passes) };
        let is_small = |column: ColumnId| {
            cells(column).iter().fold(true, |all, cell| all & (*cell == Value::MISSING || cell.as_small().is_some()))
        };
        match (*logic, &args[..], as_column(&args[0]), args.get(1).and_then(as_column)) {
            (Logic::Within(own), [Expr::Var(_)], ..)
                if own == sort && universe[sort].span().map(|span| span.size()) == universe[sort].size =>
            {
                let last = |word: usize| (stretch.len() - word * WORD).min(WORD);
                return (0..stretch.len().div_ceil(WORD)).map(|word| u64::MAX >> (WORD - last(word))).collect();
            }
            (Logic::IsDefined, _, Some(column), _) => return bitmap_of(cells(column), |cell| cell != Value::MISSING),
            (Logic::Holds(Comparison::Equal), [_, Expr::Const(value)], Some(column), _)
            | (Logic::Holds(Comparison::Equal), [Expr::Const(value), _], _, Some(column)) => {
                return bitmap_of(cells(column), |cell| cell == *value);
            }
            // Small integers are in the order of their bits, and a missing cell is above them all.
            (Logic::Holds(comparison), [_, Expr::Const(limit)], Some(column), _)
                if limit.as_small().is_some() && is_small(column) =>
            {
                let beyond = limit.to_bits() + u32::from(comparison == Comparison::AtMost);
                return bitmap_of(cells(column), |cell| cell.to_bits() < beyond);
            }
            (Logic::Holds(comparison), [Expr::Const(limit), _], _, Some(column))
                if limit.as_small().is_some() && is_small(column) =>
            {
                let least = limit.to_bits() + u32::from(comparison == Comparison::Less);
                return bitmap_of(cells(column), |cell| (least..u32::MAX).contains(&cell.to_bits()));
            }
            (Logic::Holds(comparison), _, Some(left), Some(right)) => {
                let (left, right) = (cells(left), cells(right));
                let holds = |a: Value, b: Value| {
                    a != Value::MISSING && b != Value::MISSING && comparison.holds(&universe.pool, a, b)
                };
                return bitmap(stretch.len(), |at| holds(left[at], right[at]));
            }
            _ => {}
        }
        let (columns, mut rows) = (test.columns(), 0);
        test.visit(&mut |_| rows += 1);
        match columns.first().filter(|only| rows == columns.len() && columns.iter().all(|other| other.0 == only.0)) {
            Some(&(column, _)) => {
                let (cells, mut outcomes) = (cells(column), vec![None; REMEMBERED]);
                bitmap(stretch.len(), |at| match &mut outcomes[cells[at].to_bits() as usize % REMEMBERED] {
                    Some((cell, outcome)) if *cell == cells[at] => *outcome,
                    place => place.insert((cells[at], passes(at))).1,
                })
            }
            None => bitmap(stretch.len(), passes),
        }
    }
}

impl Iterator for Selected {
    type Item = Value;

    #[inline]
    fn next(&mut self) -> Option<Value> {
        while self.left == 0 {
            (self.left, self.word) = (*self.bits.get(self.word)?, self.word + 1);
        }
        let at = (self.word - 1) * WORD + self.left.trailing_zeros() as usize;
        self.left &= self.left - 1;
        Some(Value::from_bits(self.first.to_bits() + at as u32))
    }
}
