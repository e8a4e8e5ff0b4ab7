//! Adds up the members of an aggregate before they leave their process, as MapReduce's combiner does.
//!
//! Without it, the process that holds a large group would get all its members. Only the first few thousand groups that
//! a worker meets are combined, and the members of the others pass on. A large group is likely to be among the first.

use std::sync::Arc;

use hashbrown::HashMap;

use certes_base::value::{Overflow, Pool, Total, Value};

use crate::row::{Row, Update};

const GROUPS: usize = 1 << 12;

pub struct Combiner<R> {
    /// It is there if the weights are to be added up. Otherwise only equal members are combined.
    pool: Option<Arc<Pool>>,
    /// For each key and each weight that is not added up, the number of members and the sum of the weights that are.
    groups: HashMap<(R, R), (i64, Total)>,
}

impl<R: Row> Combiner<R> {
    pub fn new(pool: Option<Arc<Pool>>) -> Combiner<R> {
        Combiner { pool, groups: HashMap::new() }
    }

    /// Takes the members that it has room for out of `updates`.
    pub fn absorb(&mut self, updates: &mut Vec<Update<R>>) {
        let zero = R::pack([Value::ZERO].into_iter());
        updates.retain(|((key, weight), copies)| {
            let pool = self.pool.as_ref().filter(|_| !weight.get(0).is_infinite());
            let group = (key.clone(), if pool.is_some() { zero.clone() } else { weight.clone() });
            if self.groups.len() >= GROUPS && !self.groups.contains_key(&group) {
                return true;
            }
            let (members, total) = self.groups.entry(group).or_default();
            *members += copies;
            pool.into_iter().for_each(|pool| total.add(pool, weight.get(0), *copies));
            false
        });
    }

    /// Returns members that have the same number and the same sum as those that it has taken.
    pub fn drain(&mut self) -> Result<Vec<Update<R>>, Overflow> {
        let mut updates = Vec::new();
        for ((key, weight), (mut members, total)) in self.groups.drain() {
            if let Some(pool) = self.pool.as_ref().filter(|_| !total.is_zero()) {
                updates.push(((key.clone(), R::pack([total.read(pool)?].into_iter())), 1));
                members -= 1;
            }
            updates.extend((members != 0).then_some(((key, weight), members)));
        }
        Ok(updates)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_the_number_and_the_sum_of_each_group_and_shrinks_the_first_ones() {
        let pool = Arc::new(Pool::default());
        let row = |n: i64| u64::pack([pool.integer(n)].into_iter());
        let tallies = |updates: &[Update<u64>]| {
            let mut tallies = HashMap::<u64, [i64; 2]>::new();
            for ((key, weight), copies) in updates {
                let tally = tallies.entry(*key).or_default();
                *tally = [tally[0] + copies, tally[1] + copies * weight.get(0).as_small().unwrap()];
            }
            tallies
        };
        for groups in [GROUPS, GROUPS + 1].map(|groups| groups as i64) {
            let members =
                (0..10 * groups).map(|n| ((row(n % groups), row(n % 1001 - 500)), [1, 1, -1][n as usize % 3]));
            let (mut updates, mut combiner) = (Vec::from_iter(members), Combiner::new(Some(pool.clone())));
            let expected = tallies(&updates);
            combiner.absorb(&mut updates);
            assert_eq!(updates.len(), 10 * (groups as usize - GROUPS));
            updates.extend(combiner.drain().unwrap());
            assert!(updates.len() <= 2 * GROUPS + 10);
            assert_eq!(tallies(&updates), expected);
        }
    }
}
