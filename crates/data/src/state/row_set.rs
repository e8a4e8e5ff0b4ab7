//! A large set of rows that changes a little.
//!
//! The rows that it started with stay in their sorted table, which is shared and never copied. Only the difference
//! from that table is stored apart, so neither the cost of a change nor that of a clone follows the size of the set.

use std::collections::BTreeSet;
use std::ops::Bound;
use std::sync::Arc;

use hashbrown::HashSet;
use itertools::{EitherOrBoth, Itertools};

use certes_base::value::{Pool, Table, Value};
use certes_lang::logic::Tuple;

/// A change is made row by row unless it has more than one row for this many of the set.
const ROWS_PER_EDIT: usize = 32;

#[derive(Clone, Debug)]
pub struct RowSet {
    base: Arc<Table>,
    /// The positions in `base` of the rows that were removed.
    removed: HashSet<usize>,
    /// The rows that were added. None of them is in `base`.
    added: BTreeSet<Tuple>,
}

impl RowSet {
    /// Wraps a table that is in the domain's order, without repeats.
    pub fn new(sorted: Arc<Table>) -> RowSet {
        RowSet { base: sorted, removed: HashSet::new(), added: BTreeSet::new() }
    }

    pub fn len(&self) -> usize {
        self.base.whole_len() - self.removed.len() + self.added.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the position of the first row of `base` that is not below `prefix`.
    fn seek(&self, pool: &Pool, prefix: &[Value]) -> usize {
        let (mut low, mut high) = (0, self.base.len());
        while low < high {
            let middle = low + (high - low) / 2;
            if pool.compare_rows(self.base.row(middle), prefix).is_lt() { low = middle + 1 } else { high = middle }
        }
        low
    }

    fn position(&self, pool: &Pool, row: &[Value]) -> Option<usize> {
        Some(self.seek(pool, row)).filter(|&at| at < self.base.len() && self.base.row(at) == row)
    }

    pub fn contains(&self, pool: &Pool, row: &[Value]) -> bool {
        self.position(pool, row).map_or_else(|| self.added.contains(row), |at| !self.removed.contains(&at))
    }

    /// Returns some row that starts with `prefix`.
    pub fn find(&self, pool: &Pool, prefix: &[Value]) -> Option<&[Value]> {
        let stored = (self.seek(pool, prefix)..self.base.len())
            .take_while(|&at| self.base.row(at).starts_with(prefix))
            .find(|at| !self.removed.contains(at));
        let added = || self.added.range::<[Value], _>((Bound::Included(prefix), Bound::Unbounded)).next();
        stored.map(|at| self.base.row(at)).or_else(|| added().map(Tuple::as_slice).filter(|r| r.starts_with(prefix)))
    }

    /// Makes `row` present or absent, and returns whether that changed the set.
    pub fn set(&mut self, pool: &Pool, row: &[Value], present: bool) -> bool {
        match (self.position(pool, row), present) {
            (Some(at), true) => self.removed.remove(&at),
            (Some(at), false) => self.removed.insert(at),
            (None, true) => self.added.insert(row.into()),
            (None, false) => self.added.remove(row),
        }
    }

    /// Removes some rows, and then adds others.
    pub fn apply(&mut self, pool: &Pool, mut added: Table, mut removed: Table) {
        if (added.len() + removed.len()) * ROWS_PER_EDIT < self.len() {
            removed.rows().for_each(|row| _ = self.set(pool, row, false));
            added.rows().for_each(|row| _ = self.set(pool, row, true));
            return;
        }
        added.sort(pool);
        if !self.is_empty() {
            removed.sort(pool);
            let mut gone = removed.rows().peekable();
            let kept = self.sorted(pool).filter(|row| {
                while gone.next_if(|other| pool.compare_rows(other, row).is_lt()).is_some() {}
                gone.peek() != Some(row)
            });
            let mut all = Table::new(added.arity());
            kept.merge_by(added.rows(), |a, b| pool.compare_rows(a, b).is_le()).dedup().for_each(|row| all.push(row));
            added = all;
        }
        *self = RowSet::new(Arc::new(added));
    }

    /// Returns the rows that are in just one of two sets. If both started from one table, it reads only their changes.
    pub fn differing<'a>(&'a self, other: &'a RowSet, pool: &'a Pool) -> Vec<&'a [Value]> {
        if Arc::ptr_eq(&self.base, &other.base) {
            let removed =
                self.removed.symmetric_difference(&other.removed).sorted_unstable().map(|&at| self.base.row(at));
            return removed.chain(self.added.symmetric_difference(&other.added).map(Tuple::as_slice)).collect();
        }
        let merged = self.sorted(pool).merge_join_by(other.sorted(pool), |a, b| pool.compare_rows(a, b));
        merged.filter(|row| !row.is_both()).map(EitherOrBoth::into_left).collect()
    }

    fn kept(&self) -> impl Iterator<Item = &[Value]> {
        self.base
            .rows()
            .enumerate()
            .filter(|(at, _)| self.removed.is_empty() || !self.removed.contains(at))
            .map(|(_, row)| row)
    }

    /// Returns the rows in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &[Value]> {
        self.kept().chain(self.added.iter().map(Tuple::as_slice))
    }

    /// Returns the rows in the domain's order.
    pub fn sorted<'a>(&'a self, pool: &'a Pool) -> impl Iterator<Item = &'a [Value]> {
        let added = self.added.iter().map(Tuple::as_slice).sorted_unstable_by(|a, b| pool.compare_rows(a, b));
        self.kept().merge_by(added, |a, b| pool.compare_rows(a, b).is_lt())
    }

    pub fn to_table(&self, pool: &Pool) -> Arc<Table> {
        if self.removed.is_empty() && self.added.is_empty() {
            return self.base.clone();
        }
        let mut table = Table::new(self.base.arity());
        self.sorted(pool).for_each(|row| table.push(row));
        Arc::new(table)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changes_merge_with_the_table_in_order() {
        let pool = Pool::default();
        let [c, a, d, b] = ["c", "a", "d", "b"].map(|text| pool.text(text));
        let mut table = Table::new(2);
        [[a, a], [c, a], [c, d]].iter().for_each(|row| table.push(row));
        let mut set = RowSet::new(Arc::new(table));

        assert!(set.set(&pool, &[d, a], true) && set.set(&pool, &[b, c], true) && set.set(&pool, &[c, a], false));
        assert!(!set.set(&pool, &[a, a], true) && !set.set(&pool, &[c, a], false));
        assert_eq!(set.sorted(&pool).collect::<Vec<_>>(), [[a, a], [b, c], [c, d], [d, a]]);
        assert_eq!((set.find(&pool, &[c]), set.find(&pool, &[b])), (Some(&[c, d][..]), Some(&[b, c][..])));

        assert!(set.set(&pool, &[c, d], false));
        assert_eq!((set.len(), set.find(&pool, &[c]), set.contains(&pool, &[c, d])), (3, None, false));
    }
}
