//! Rows of one arity, stored end to end.

use hashbrown::HashMap;
use rayon::prelude::*;

use super::{Element, Pool, Run, Summary, Value, radix};

/// Threads share the work on a large table by parts of this many rows.
const PART: usize = 1 << 13;
const FEW_RUNS: usize = 16;

/// A list of rows. It may hold a row twice until [`Table::sort`] is called.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    arity: usize,
    len: usize,
    values: Vec<Value>,
    part: Option<Box<Part>>,
}

/// Says that a table has only one process's share of a relation's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    /// The relation has this number in all processes.
    pub id: usize,
    /// If its first column numbers the rows of a table, the numbers that this process has.
    pub span: Option<Run>,
    /// It is about all rows.
    pub summary: Summary,
}

impl Table {
    pub fn new(arity: usize) -> Table {
        Table { arity, len: 0, values: Vec::new(), part: None }
    }

    /// Returns an empty table with room for this many rows.
    pub fn with_capacity(arity: usize, rows: usize) -> Table {
        Table { arity, len: 0, values: Vec::with_capacity(arity * rows), part: None }
    }

    /// Transposes columns, each of which holds `len` values.
    pub fn from_columns(len: usize, columns: &[&[Value]]) -> Table {
        let (arity, mut values) = (columns.len(), vec![Value::default(); len * columns.len()]);
        let fill = |(part, values): (usize, &mut [Value])| {
            for (position, column) in columns.iter().enumerate() {
                values
                    .chunks_exact_mut(arity)
                    .zip(&column[part * PART..])
                    .for_each(|(row, &value)| row[position] = value);
            }
        };
        match values.len() > 8 * PART {
            true => values.par_chunks_mut(arity * PART).enumerate().for_each(fill),
            false => values.chunks_mut((arity * PART).max(1)).enumerate().for_each(fill),
        }
        Table { arity, len, values, part: None }
    }

    pub fn part(&self) -> Option<&Part> {
        self.part.as_deref()
    }

    pub fn as_part(self, part: Part) -> Table {
        Table { part: Some(Box::new(part)), ..self }
    }

    /// Returns the number of rows, with those that other processes hold.
    pub fn whole_len(&self) -> usize {
        self.part().map_or(self.len, |part| part.summary.rows)
    }

    pub fn values(&self) -> &[Value] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [Value] {
        &mut self.values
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

    /// `keep` is asked once about each row, in order, and is told its position.
    pub fn retain(&mut self, mut keep: impl FnMut(usize, &[Value]) -> bool) {
        let (arity, mut kept) = (self.arity, 0);
        for index in 0..self.len {
            if keep(index, self.row(index)) {
                (0..arity).for_each(|column| self.values[kept * arity + column] = self.values[index * arity + column]);
                kept += 1;
            }
        }
        self.len = kept;
        self.values.truncate(kept * arity);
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
        let is_sorted = |part: usize| {
            let rows = (part * PART..self.len.min((part + 1) * PART + 1)).map(|index| self.row(index));
            rows.is_sorted_by(|a, b| pool.compare_rows(a, b).is_lt())
        };
        let mut parts = 0..self.len.div_ceil(PART);
        if if parts.len() > 8 { parts.into_par_iter().all(is_sorted) } else { parts.all(is_sorted) } {
            return;
        }
        // Comparing two pooled elements reads both, so each distinct one is ranked once, and the ranks are sorted.
        let orders: Vec<Option<Vec<Value>>> = (0..self.arity).map(|column| self.rank(column, pool)).collect();
        self.sort_by_bits();
        for (column, ordered) in orders.iter().enumerate() {
            let Some(ordered) = ordered else { continue };
            self.column(column).for_each(|rank| *rank = ordered[rank.to_bits() as usize]);
        }
    }

    fn column(&mut self, column: usize) -> impl Iterator<Item = &mut Value> {
        self.values.chunks_exact_mut(self.arity).map(move |row| &mut row[column])
    }

    /// Replaces a column's values by their ranks and returns them in order, unless their bits are in order already.
    fn rank(&mut self, column: usize, pool: &Pool) -> Option<Vec<Value>> {
        self.column(column).find(|value| value.as_small().is_none())?;
        let mut ranks: HashMap<Value, u32> = HashMap::new();
        self.column(column).for_each(|value| _ = ranks.insert(*value, 0));
        let ordered = in_order(pool, ranks.keys().copied());
        ordered.iter().zip(0..).for_each(|(&value, rank)| _ = ranks.insert(value, rank));
        self.column(column).for_each(|value| *value = Value::from_bits(ranks[&*value]));
        Some(ordered)
    }

    pub fn sort_by_bits(&mut self) {
        match self.arity {
            1 => self.sort_inline::<1>(),
            2 => self.sort_inline::<2>(),
            3 => self.sort_inline::<3>(),
            4 => self.sort_inline::<4>(),
            _ => {
                let mut rows: Vec<&[Value]> = self.rows().collect();
                rows.sort_unstable();
                rows.dedup();
                (self.len, self.values) = (rows.len(), rows.concat());
            }
        }
    }

    fn sort_inline<const ARITY: usize>(&mut self)
    where
        [Value; ARITY]: Default,
    {
        let (rows, _) = self.values.as_chunks_mut::<ARITY>();
        if rows.chunk_by(|a, b| a <= b).nth(FEW_RUNS).is_none() {
            // The shards of several workers are each in order, and this sort just merges them.
            if rows.len() > 8 * PART { rows.par_sort() } else { rows.sort() }
        } else {
            radix::sort_shared(rows, |row| {
                row.iter().take(2).fold(0, |key, value| key << 32 | u64::from(value.to_bits()))
            });
        }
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

/// Returns the values in the domain's order. Most texts and numbers differ in a prefix, which is stored beside each.
fn in_order(pool: &Pool, values: impl Iterator<Item = Value>) -> Vec<Value> {
    let beginning = |value| match pool.get(value) {
        Element::Text(text) => {
            Some(1 << 127 | u128::from_be_bytes(std::array::from_fn(|i| *text.as_bytes().get(i).unwrap_or(&0))) >> 1)
        }
        Element::Number(n) if !n.is_double() => i64::try_from(n.numerator())
            .ok()
            .map(|above| ((i128::from(above) << 32).div_euclid(n.denominator()) + (1 << 100)) as u128),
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
        let fractions = ["-2.5", "1.0000000000002", "1.0000000000001", "1e30"]
            .map(|text| pool.number(super::super::Number::parse(text).unwrap().unwrap()));
        let values = [&texts[..], &[pool.integer(1 << 40), Value::ONE, pool.integer(-3)], &fractions].concat();
        for arity in 1..=5 {
            let mut rows: Vec<Vec<Value>> =
                (0..40).map(|n| (1..=arity).map(|step| values[n / step % 12]).collect()).collect();
            let mut table = Table::new(arity);
            rows.iter().for_each(|row| table.push(row));
            table.sort(&pool);
            rows.sort_by(|a, b| pool.compare_rows(a, b));
            rows.dedup();
            assert_eq!(table.rows().collect::<Vec<_>>(), rows);
        }
    }
}
