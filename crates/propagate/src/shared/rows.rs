//! A set of rows that changes, and can be searched by any of its columns.
//!
//! The rows lie in a table that is shared with whoever made it, and only the difference from that is stored apart. A
//! search scans them. Columns that are searched again and again get a hash index, which costs a few scans to build.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::{HashMap, HashSet};

use certes_base::Tuning;
use certes_base::value::{Table, Value};
use certes_lang::logic::Tuple;

pub struct IndexedRows {
    base: Arc<Table>,
    /// The rows of `base` that are gone.
    removed: HashSet<Tuple>,
    /// The rows that `base` lacks.
    added: HashSet<Tuple>,
    access: Mutex<HashMap<Vec<usize>, Access>>,
    tuning: &'static Tuning,
}

/// How the rows are found by some columns.
enum Access {
    /// They have been scanned this often.
    Scans(usize),
    Index(Index),
}

/// A hash table with chaining for the rows of `base`, and a tree for the added ones. Both go by the hash of the key.
struct Index {
    /// The first row of each chain, and the next one of each row, counted from 1.
    heads: Vec<u32>,
    next: Vec<u32>,
    added: BTreeSet<(u64, Tuple)>,
}

fn hash(cells: impl Iterator<Item = Value>) -> u64 {
    cells.fold(0, |hash, cell| (hash.rotate_left(29) ^ u64::from(cell.to_bits())).wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

fn hash_of(row: &[Value], columns: &[usize]) -> u64 {
    hash(columns.iter().map(|&column| row[column]))
}

/// Spreads hashes evenly over this many buckets.
fn bucket(hash: u64, buckets: usize) -> usize {
    (((hash >> 32) * buckets as u64) >> 32) as usize
}

impl IndexedRows {
    pub fn new(base: Arc<Table>, tuning: &'static Tuning) -> IndexedRows {
        IndexedRows { base, removed: HashSet::new(), added: HashSet::new(), access: Mutex::default(), tuning }
    }

    pub fn len(&self) -> usize {
        self.base.len() - self.removed.len() + self.added.len()
    }

    fn is_kept(&self, row: &[Value]) -> bool {
        self.removed.is_empty() || !self.removed.contains(row)
    }

    /// Removes rows that are present, and adds rows that are not.
    pub fn apply(&mut self, added: &Table, removed: &Table) {
        let loose = self.removed.len() + self.added.len() + added.len() + removed.len();
        if loose > self.tuning.loose_rows + self.base.len() / 4 {
            let mut base = Table::new(self.base.arity());
            if removed.len() < self.len() {
                let gone: HashSet<&[Value]> = removed.rows().collect();
                let present =
                    self.base.rows().filter(|row| self.is_kept(row)).chain(self.added.iter().map(Tuple::as_slice));
                present.filter(|row| !gone.contains(row)).for_each(|row| base.push(row));
            }
            base.append(added);
            *self = IndexedRows::new(Arc::new(base), self.tuning);
            return;
        }
        removed.rows().for_each(|row| self.set(row, false));
        added.rows().for_each(|row| self.set(row, true));
    }

    fn set(&mut self, row: &[Value], is_present: bool) {
        if is_present && self.removed.remove(row) {
            return;
        } else if is_present {
            self.added.insert(row.into());
        } else if !self.added.remove(row) {
            self.removed.insert(row.into());
            return;
        }
        for (columns, access) in self.access.get_mut().unwrap_or_else(PoisonError::into_inner) {
            if let Access::Index(Index { added, .. }) = access {
                let entry = (hash_of(row, columns), row.into());
                _ = if is_present { added.insert(entry) } else { added.remove(&entry) };
            }
        }
    }

    /// Returns the rows whose cells in these columns are one of the `keys`, which are distinct.
    pub fn select(&self, columns: &[usize], keys: &Table) -> Table {
        if columns.is_empty() || keys.len() > self.len() / 4 {
            return self.scan(columns, keys);
        }
        let mut access = self.access.lock().unwrap_or_else(PoisonError::into_inner);
        let access = access.entry_ref(columns).or_insert(Access::Scans(0));
        if matches!(access, Access::Scans(scans) if *scans >= self.tuning.scans_before_index) {
            *access = Access::Index(self.index(columns));
        }
        match access {
            Access::Scans(scans) => {
                *scans += 1;
                self.scan(columns, keys)
            }
            Access::Index(index) => self.probe(index, columns, keys),
        }
    }

    fn scan(&self, columns: &[usize], keys: &Table) -> Table {
        let mut found = Table::new(self.base.arity());
        let wanted: HashSet<&[Value]> = keys.rows().collect();
        // Most rows fail on their first cell, which a small filter tells far sooner than the set does.
        let mut filter = vec![false; 1024 + 16 * keys.len()];
        let place = |cell: Value| bucket(hash([cell].into_iter()), 1024 + 16 * keys.len());
        keys.rows().filter_map(<[Value]>::first).for_each(|&cell| filter[place(cell)] = true);
        let is_wanted = |row: &&[Value]| {
            columns.first().is_none_or(|&first| filter[place(row[first])])
                && wanted.contains(&Tuple::from_iter(columns.iter().map(|&column| row[column]))[..])
        };
        self.base.rows().filter(is_wanted).filter(|row| self.is_kept(row)).for_each(|row| found.push(row));
        self.added.iter().map(Tuple::as_slice).filter(is_wanted).for_each(|row| found.push(row));
        found
    }

    fn index(&self, columns: &[usize]) -> Index {
        let buckets = self.base.len() / 2 + 1;
        let mut heads = vec![0; buckets];
        let link = |(row, number)| std::mem::replace(&mut heads[bucket(hash_of(row, columns), buckets)], number);
        let next = self.base.rows().zip(1..).map(link).collect();
        Index { heads, next, added: self.added.iter().map(|row| (hash_of(row, columns), row.clone())).collect() }
    }

    fn probe(&self, Index { heads, next, added }: &Index, columns: &[usize], keys: &Table) -> Table {
        let mut found = Table::new(self.base.arity());
        for key in keys.rows() {
            let hash = hash(key.iter().copied());
            let position = |number: u32| (number as usize).checked_sub(1);
            let chain = std::iter::successors(position(heads[bucket(hash, heads.len())]), |&at| position(next[at]));
            let has_key = |row: &&[Value]| columns.iter().zip(key).all(|(&column, &cell)| row[column] == cell);
            let stored = chain.map(|at| self.base.row(at)).filter(has_key).filter(|row| self.is_kept(row));
            let later = added.range((hash, Tuple::new())..).take_while(|entry| entry.0 == hash);
            stored.chain(later.map(|entry| &entry.1[..]).filter(has_key)).for_each(|row| found.push(row));
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table<'a>(arity: usize, rows: impl IntoIterator<Item = &'a [Value]>) -> Table {
        let mut table = Table::new(arity);
        rows.into_iter().for_each(|row| table.push(row));
        table
    }

    #[test]
    fn scans_and_indexes_find_the_present_rows() {
        let row = |n: i64| [n % 7, n % 11].map(|cell| Value::small(cell).unwrap());
        for (scans, loose) in [(0, 1000), (1000, 1000), (3, 0)] {
            let tuning = Tuning::with(&[("scans_before_index", scans), ("loose_rows", loose)]);
            let mut expected = BTreeSet::from_iter((0..40).map(row));
            let mut rows = IndexedRows::new(Arc::new(table(2, expected.iter().map(|row| &row[..]))), tuning);
            for toggled in (0..300).map(|n| row(n * n / 3)) {
                let mut change = [table(2, [&toggled[..]]), Table::new(2)];
                if !expected.insert(toggled) {
                    expected.remove(&toggled);
                    change.reverse();
                }
                rows.apply(&change[0], &change[1]);
                let found = rows.select(&[1], &table(1, [&toggled[1..]]));
                let wanted = expected.iter().filter(|row| row[1] == toggled[1]).map(|row| &row[..]);
                assert!(itertools::sorted(found.rows()).eq(wanted));
                assert_eq!(rows.len(), expected.len());
            }
        }
    }
}
