//! Rows of one arity, stored end to end.

use super::{Pool, Value};

/// A list of rows. It may hold a row twice until [`Table::sort`] is called.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    arity: usize,
    len: usize,
    values: Vec<Value>,
}

impl Table {
    pub fn new(arity: usize) -> Table {
        Table { arity, len: 0, values: Vec::new() }
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn push(&mut self, row: &[Value]) {
        debug_assert_eq!(row.len(), self.arity);
        self.values.extend_from_slice(row);
        self.len += 1;
    }

    pub fn append(&mut self, other: &Table) {
        debug_assert_eq!(other.arity, self.arity);
        self.values.extend_from_slice(&other.values);
        self.len += other.len;
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[Value] {
        &self.values[index * self.arity..][..self.arity]
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[Value]> + Clone {
        (0..self.len).map(|index| self.row(index))
    }

    /// Puts the rows in the domain's order and drops repeated ones.
    pub fn sort(&mut self, pool: &Pool) {
        let inline = self.values.iter().all(|value| value.as_small().is_some());
        match self.arity {
            1 if inline => self.sort_inline::<1>(),
            2 if inline => self.sort_inline::<2>(),
            3 if inline => self.sort_inline::<3>(),
            _ => {
                let mut rows: Vec<&[Value]> = self.rows().collect();
                rows.sort_unstable_by(|a, b| pool.compare_rows(a, b));
                rows.dedup();
                (self.len, self.values) = (rows.len(), rows.concat());
            }
        }
    }

    fn sort_inline<const ARITY: usize>(&mut self) {
        let (rows, _) = self.values.as_chunks_mut::<ARITY>();
        rows.sort_unstable_by_key(|row| row.iter().fold(0u128, |key, value| key << 32 | u128::from(value.to_bits())));
        let mut kept = 0;
        for index in 0..rows.len() {
            if kept == 0 || rows[kept - 1] != rows[index] {
                rows[kept] = rows[index];
                kept += 1;
            }
        }
        self.len = kept;
        self.values.truncate(kept * ARITY);
    }
}
