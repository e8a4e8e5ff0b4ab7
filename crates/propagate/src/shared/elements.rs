//! The elements of a type that changes, and their order as relations.
//!
//! The order is worked out when it is first read. From then on an element that comes or goes changes only the rows of
//! its two neighbours.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use itertools::Itertools;

use certes_base::value::{Direction, ElementSet, Pool, Table, Value};

/// Up to this many elements are put into the order or taken out one at a time. For more it is sorted again.
const FEW_EDITS: usize = 32;

pub struct Elements {
    pub set: ElementSet,
    sorted: OnceLock<Vec<Value>>,
}

/// The rows that the relations of an order had before a change, or have after it, as far as the change can touch them.
#[derive(Default)]
pub struct OrderRows {
    /// Pairs of neighbours, the lower first.
    pub pairs: BTreeSet<[Value; 2]>,
    /// The least and the greatest element, indexed by [`Direction`].
    pub ends: [Option<Value>; 2],
}

impl Elements {
    pub fn new(set: ElementSet) -> Elements {
        Elements { set, sorted: OnceLock::new() }
    }

    pub fn sorted(&self, pool: &Pool) -> &[Value] {
        self.sorted.get_or_init(|| {
            let mut rows = Table::new(1);
            self.set.iter(pool).for_each(|element| rows.push(&[element]));
            rows.sort(pool);
            rows.rows().map(|row| row[0]).collect()
        })
    }

    pub fn end(&self, pool: &Pool, direction: Direction) -> Option<Value> {
        let sorted = self.sorted(pool);
        direction.orient([sorted.first(), sorted.last()])[1].copied()
    }

    /// Returns the nearest element beyond a value, which need not be an element itself.
    pub fn beyond(&self, pool: &Pool, value: Value, direction: Direction) -> Option<Value> {
        let sorted = self.sorted(pool);
        match (sorted.binary_search_by(|&other| pool.compare(other, value)), direction) {
            (Ok(at) | Err(at), Direction::Down) => at.checked_sub(1).map(|below| sorted[below]),
            (Ok(at), Direction::Up) => sorted.get(at + 1).copied(),
            (Err(at), Direction::Up) => sorted.get(at).copied(),
        }
    }

    /// Adds and removes elements. If the order has been read, it returns its rows before and after.
    pub fn apply(&mut self, pool: &Pool, added: &[Value], removed: &[Value]) -> Option<[OrderRows; 2]> {
        let edited = || added.iter().chain(removed).copied();
        let touched = self.sorted.get().map(|_| {
            let below = edited().filter_map(|element| self.beyond(pool, element, Direction::Down));
            let touched = edited().chain(below).collect_vec();
            (self.rows_from(pool, &touched), touched)
        });
        removed.iter().for_each(|&element| _ = self.set.remove(pool, element));
        added.iter().for_each(|&element| _ = self.set.insert(pool, element));
        let (before, touched) = touched?;
        match self.sorted.get_mut().filter(|_| edited().count() <= FEW_EDITS) {
            Some(sorted) => {
                edited().for_each(|element| match sorted.binary_search_by(|&other| pool.compare(other, element)) {
                    Ok(at) => _ = sorted.remove(at),
                    Err(at) => sorted.insert(at, element),
                })
            }
            None => self.sorted = OnceLock::new(),
        }
        Some([before, self.rows_from(pool, &touched)])
    }

    /// Returns the ends, and the pair that each of these values is the lower element of.
    fn rows_from(&self, pool: &Pool, values: &[Value]) -> OrderRows {
        let present = values.iter().copied().filter(|&value| self.set.contains(pool, value));
        OrderRows {
            pairs: present.filter_map(|low| Some([low, self.beyond(pool, low, Direction::Up)?])).collect(),
            ends: [Direction::Down, Direction::Up].map(|direction| self.end(pool, direction)),
        }
    }
}
