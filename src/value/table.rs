//! Rows of one arity, stored end to end.

use hashbrown::HashMap;

use super::{Element, Pool, Value};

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
        if self.values.iter().all(|value| value.as_small().is_some()) {
            return self.sort_by_bits();
        }
        // Comparing two pooled elements reads both, so each distinct one is ranked once, and the ranks are sorted.
        let mut ranks: HashMap<Value, u32> = HashMap::new();
        self.values.iter().for_each(|&value| _ = ranks.insert(value, 0));
        let ordered = in_order(pool, ranks.keys().copied());
        ordered.iter().zip(0..).for_each(|(&value, rank)| _ = ranks.insert(value, rank));
        self.values.iter_mut().for_each(|value| *value = Value::from_bits(ranks[value]));
        self.sort_by_bits();
        self.values.iter_mut().for_each(|rank| *rank = ordered[rank.to_bits() as usize]);
    }

    fn sort_by_bits(&mut self) {
        match self.arity {
            1 => self.sort_inline::<1>(),
            2 => self.sort_inline::<2>(),
            3 => self.sort_inline::<3>(),
            _ => {
                let mut rows: Vec<&[Value]> = self.rows().collect();
                rows.sort_unstable();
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

/// The values in the domain's order. Most texts are told apart by their first bytes, which are kept at hand.
fn in_order(pool: &Pool, values: impl Iterator<Item = Value>) -> Vec<Value> {
    let beginning = |value| match pool.get(value) {
        Element::Text(text) => {
            Some(u128::from_be_bytes(std::array::from_fn(|i| *text.as_bytes().get(i).unwrap_or(&0))))
        }
        _ => None,
    };
    let mut keyed: Vec<(Option<u128>, Value)> = values.map(|value| (beginning(value), value)).collect();
    keyed.sort_unstable_by(|a, b| match (a.0, b.0) {
        (Some(first), Some(second)) if first != second => first.cmp(&second),
        _ => pool.compare(a.1, b.1),
    });
    keyed.into_iter().map(|(_, value)| value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_sort_in_the_order_of_the_domain() {
        let pool = Pool::default();
        let texts =
            ["a long name that ends in b", "b", "a long name that ends in a", "a", ""].map(|text| pool.text(text));
        let values = [&texts[..], &[pool.integer(1 << 40), Value::ONE, pool.integer(-3)]].concat();
        for arity in 1..=4 {
            let mut rows: Vec<Vec<Value>> =
                (0..40).map(|n| (1..=arity).map(|step| values[n / step % 8]).collect()).collect();
            let mut table = Table::new(arity);
            rows.iter().for_each(|row| table.push(row));
            table.sort(&pool);
            rows.sort_by(|a, b| pool.compare_rows(a, b));
            rows.dedup();
            assert_eq!(table.rows().collect::<Vec<_>>(), rows);
        }
    }
}
