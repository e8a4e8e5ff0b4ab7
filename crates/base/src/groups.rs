//! Groups whose order does not depend on a hash table.

use hashbrown::HashMap;

/// Groups the items by key, in the order of each group's first member.
pub fn grouped<K: Eq + std::hash::Hash, T>(items: impl Iterator<Item = (K, T)>) -> Vec<Vec<T>> {
    let mut positions = HashMap::new();
    let mut groups = Vec::<Vec<T>>::new();
    for (key, item) in items {
        let position = *positions.entry(key).or_insert(groups.len());
        groups.resize_with(groups.len().max(position + 1), Vec::new);
        groups[position].push(item);
    }
    groups
}
