//! An arrangement inside a loop. Its rows come a few at a time, so it is a hash table.
//!
//! Rounds never overlap, so it holds just the net change to each value at each timestamp.

use std::hash::Hash;
use std::num::NonZeroU32;

use hashbrown::hash_map::Entry;
use hashbrown::{HashMap, HashSet, hash_set};
use smallvec::{SmallVec, smallvec};

use certes_base::Tuning;

use crate::row::Row;
use crate::timestamp::Timestamp;

pub struct Index<R> {
    bags: HashMap<R, Bag<R>>,
    /// The lists lie together, so that dropping millions is a walk through memory and frees little.
    lists: boxcar::Vec<Changes<R>>,
    /// The lists that no key has. They are empty.
    free: Vec<usize>,
    /// The most changes of one key that are searched one by one.
    few_changes: usize,
}

/// The changes of one key. There is at least one.
enum Bag<R> {
    /// One copy of one value, as most keys have. The outer iteration is counted from 1, so that the enum takes no room
    /// for a tag.
    Single { value: R, outer: NonZeroU32, inner: u32 },
    /// The position of a list of changes.
    List(usize),
}

enum Changes<R> {
    Few(SmallVec<[Change<R>; 2]>),
    Many(Box<Many<R>>),
}

struct Change<R> {
    value: R,
    time: Timestamp,
    copies: i64,
}

#[derive(Default)]
struct Many<R> {
    /// The changes by one copy, as most are.
    ones: HashSet<(R, Timestamp)>,
    others: HashMap<(R, Timestamp), i64>,
    /// No change comes after this timestamp.
    latest: Timestamp,
    /// The sum from there on, kept once many changes cancel in it. A count that changes at every iteration has a long
    /// history and one value.
    total: Option<HashMap<R, i64>>,
}

fn add<K: Hash + Eq>(counts: &mut HashMap<K, i64>, key: K, copies: i64) {
    match counts.entry(key) {
        Entry::Occupied(entry) if *entry.get() == -copies => drop(entry.remove()),
        entry => *entry.or_default() += copies,
    }
}

impl<R: Row> Index<R> {
    pub fn new(tuning: &Tuning) -> Index<R> {
        Index { bags: HashMap::new(), lists: boxcar::Vec::new(), free: Vec::new(), few_changes: tuning.few_changes }
    }

    pub fn is_empty(&self) -> bool {
        self.bags.is_empty()
    }

    pub fn keys(&self) -> impl ExactSizeIterator<Item = &R> {
        self.bags.keys()
    }

    #[inline]
    pub fn add(&mut self, (key, value): &(R, R), time: Timestamp, copies: i64) {
        let Index { bags, lists, free, few_changes } = self;
        let change = Change { value: value.clone(), time, copies };
        let mut list = |few| match free.pop() {
            Some(at) => {
                *list_mut(lists, at) = Changes::Few(few);
                Bag::List(at)
            }
            None => Bag::List(lists.push(Changes::Few(few))),
        };
        let mut entry = match bags.entry(key.clone()) {
            Entry::Vacant(entry) => {
                let outer = NonZeroU32::MIN.saturating_add(time.outer);
                entry.insert(match copies {
                    1 => Bag::Single { value: change.value, outer, inner: time.inner },
                    _ => list(smallvec![change]),
                });
                return;
            }
            Entry::Occupied(entry) => entry,
        };
        match entry.get_mut() {
            Bag::Single { value, outer, inner } => {
                let time = Timestamp { outer: outer.get() - 1, inner: *inner };
                let only = Change { value: std::mem::take(value), time, copies: 1 };
                match only.is_like(&change) {
                    true if copies == -1 => drop(entry.remove()),
                    true => *entry.get_mut() = list(smallvec![Change { copies: 1 + copies, ..only }]),
                    false => *entry.get_mut() = list(smallvec![only, change]),
                }
            }
            &mut Bag::List(at) => {
                let changes = list_mut(lists, at);
                if !changes.add(change, *few_changes) {
                    *changes = Changes::Few(SmallVec::new());
                    free.push(at);
                    entry.remove();
                }
            }
        }
    }

    /// Visits changes that add up to the key's values at each timestamp from `time` on. None comes before that one.
    #[inline]
    pub fn since(&self, key: &R, time: Timestamp, mut visit: impl FnMut(&R, Timestamp, i64)) {
        match self.bags.get(key) {
            None => {}
            Some(Bag::Single { value, outer, inner }) => {
                visit(value, time.join(Timestamp { outer: outer.get() - 1, inner: *inner }), 1)
            }
            Some(&Bag::List(at)) => match &self.lists[at] {
                Changes::Few(few) => {
                    few.iter().for_each(|change| visit(&change.value, change.time.join(time), change.copies))
                }
                Changes::Many(many) => many.since(time, &mut visit),
            },
        }
    }
}

#[inline]
fn list_mut<R>(lists: &mut boxcar::Vec<Changes<R>>, at: usize) -> &mut Changes<R> {
    lists.get_mut(at).expect("no list is taken out")
}

impl<R: Row> Change<R> {
    fn is_like(&self, other: &Change<R>) -> bool {
        self.time == other.time && self.value == other.value
    }
}

impl<R: Row> Changes<R> {
    /// Adds a change, and returns whether any change is left.
    fn add(&mut self, change: Change<R>, most: usize) -> bool {
        let few = match self {
            Changes::Few(few) => few,
            Changes::Many(many) => {
                many.add(change);
                return !many.ones.is_empty() || !many.others.is_empty();
            }
        };
        match few.iter().position(|other| other.is_like(&change)) {
            Some(at) if few[at].copies == -change.copies => {
                few.swap_remove(at);
                return !few.is_empty();
            }
            Some(at) => few[at].copies += change.copies,
            None if few.len() < most => few.push(change),
            None => {
                let mut many = Box::<Many<R>>::default();
                few.drain(..).chain([change]).for_each(|change| many.add(change));
                *self = Changes::Many(many);
            }
        }
        true
    }
}

impl<R: Row> Many<R> {
    fn add(&mut self, Change { value, time, copies }: Change<R>) {
        self.total.iter_mut().for_each(|total| add(total, value.clone(), copies));
        self.latest = self.latest.join(time);
        let change = (value, time);
        let other = if self.others.is_empty() { None } else { self.others.remove(&change) };
        let (change, sum) = match self.ones.entry(change) {
            hash_set::Entry::Occupied(one) => (one.remove(), copies + 1),
            hash_set::Entry::Vacant(place) if copies + other.unwrap_or(0) == 1 => {
                place.insert();
                return;
            }
            hash_set::Entry::Vacant(place) => (place.into_value(), copies + other.unwrap_or(0)),
        };
        self.others.extend((sum != 0).then_some((change, sum)));
        if sum < 0 && self.total.is_none() && time != Timestamp::default() && 4 * self.others.len() > self.ones.len() {
            let mut total = HashMap::new();
            self.changes().for_each(|((value, _), copies)| add(&mut total, value.clone(), copies));
            self.total = Some(total);
        }
    }

    fn changes(&self) -> impl Iterator<Item = (&(R, Timestamp), i64)> {
        self.ones.iter().map(|change| (change, 1)).chain(self.others.iter().map(|(change, copies)| (change, *copies)))
    }

    fn since(&self, time: Timestamp, visit: &mut dyn FnMut(&R, Timestamp, i64)) {
        match self.total.as_ref().filter(|_| self.latest.precedes(time)) {
            Some(total) => total.iter().for_each(|(value, copies)| visit(value, time, *copies)),
            None => self.changes().for_each(|((value, changed), copies)| visit(value, changed.join(time), copies)),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn a_key_has_the_sum_of_its_changes_at_every_later_timestamp_and_goes_with_the_last() {
        let mut random = StdRng::seed_from_u64(1);
        let times = Vec::from_iter((0..3).flat_map(|outer| (0..2).map(move |inner| Timestamp { outer, inner })));
        let sum = |changes: &[(u64, Timestamp, i64)], at: Timestamp| {
            let mut sum = BTreeMap::new();
            changes
                .iter()
                .filter(|change| change.1.precedes(at))
                .for_each(|change| *sum.entry(change.0).or_insert(0) += change.2);
            Vec::from_iter(sum.into_iter().filter(|total| total.1 != 0))
        };
        for values in [1, 3, 30] {
            let mut draw =
                || (random.random_range(0..values), times[random.random_range(0..6)], random.random_range(-1..3));
            let mut changes = Vec::from_iter((0..120).map(|_| draw()).filter(|change| change.2 != 0));
            changes.extend(changes.clone().into_iter().map(|(value, time, copies)| (value, time, -copies)));
            let mut index = Index::<u64>::new(Tuning::DEFAULT);
            for (count, &(value, time, copies)) in (1..).zip(&changes) {
                index.add(&(7, value), time, copies);
                for &from in &times {
                    let mut seen = Vec::new();
                    index.since(&7, from, |value, time, copies| seen.push((*value, time, copies)));
                    for &at in times.iter().filter(|&&at| from.precedes(at)) {
                        assert_eq!(sum(&seen, at), sum(&changes[..count], at));
                    }
                }
            }
            assert!(index.is_empty());
            assert_eq!(index.free.len(), index.lists.count());
        }
    }
}
