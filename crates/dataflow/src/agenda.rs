//! A priority queue of lists.

use std::collections::BTreeMap;

/// Work that waits, in the order of its keys.
///
/// The tree holds only positions, so it is compiled once and not for each type of row.
pub struct Agenda<K, T> {
    positions: BTreeMap<K, usize>,
    lists: Vec<Vec<T>>,
    /// The positions of the lists that no key has. They are empty.
    free: Vec<usize>,
}

impl<K: Ord + Copy, T> Agenda<K, T> {
    pub fn new() -> Agenda<K, T> {
        Agenda { positions: BTreeMap::new(), lists: Vec::new(), free: Vec::new() }
    }

    pub fn first_key(&self) -> Option<K> {
        self.positions.first_key_value().map(|(key, _)| *key)
    }

    /// Returns the list of a key, which is empty if the key is new.
    pub fn entry(&mut self, key: K) -> &mut Vec<T> {
        let unused = self.free.last().copied().unwrap_or(self.lists.len());
        let position = *self.positions.entry(key).or_insert(unused);
        if position == unused && self.free.pop().is_none() {
            self.lists.push(Vec::new());
        }
        &mut self.lists[position]
    }

    pub fn remove(&mut self, key: K) -> Vec<T> {
        let Some(position) = self.positions.remove(&key) else { return Vec::new() };
        self.take(position)
    }

    pub fn pop_first(&mut self) -> Option<(K, Vec<T>)> {
        let (key, position) = self.positions.pop_first()?;
        Some((key, self.take(position)))
    }

    fn take(&mut self, position: usize) -> Vec<T> {
        self.free.push(position);
        std::mem::take(&mut self.lists[position])
    }
}
