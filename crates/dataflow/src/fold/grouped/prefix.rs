//! Running aggregates: a prefix sum, or a prefix minimum or maximum.
//!
//! The positions are kept in order, each with the aggregate up to it. A change is carried on until that aggregate is
//! what it was. So the first round costs a sort, and a later one the positions whose aggregate changes: all later ones
//! for a rank, one or two for a nearest neighbour, and `k` for the top `k`.

use std::cmp::Ordering;

use certes_base::value::{Direction, Operator, Overflow, Pool, Value};
use certes_rules::{Prefix, Reducer};

use super::{Input, Output};

/// Up to this many positions come or go one by one. More are merged with the others in one pass.
const FEW_POSITIONS: usize = 8;

pub struct Sequence {
    prefix: Prefix,
    /// The weights that count for an entry come before it.
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Entry {
    position: Value,
    weight: Option<Value>,
    is_probe: bool,
    /// The aggregate of its own weight and all earlier ones.
    total: Option<Value>,
    /// The value that has been output for it.
    shown: Option<Value>,
}

impl Sequence {
    pub fn new(prefix: Prefix) -> Sequence {
        Sequence { prefix, entries: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn apply(&mut self, pool: &Pool, changes: &mut [Input], out: &mut Vec<Output>) -> Result<u64, Overflow> {
        let side = self.prefix.side;
        let order = |a: Value, b: Value| if side == Direction::Down { pool.compare(a, b) } else { pool.compare(b, a) };
        changes.sort_unstable_by(|a, b| order(a.0[0], b.0[0]).then(a.1.cmp(&b.1)));
        let runs = || changes.chunk_by(|a, b| a.0[0] == b.0[0]);
        self.make_room(runs().map(|run| run[0].0[0]), &order);
        let mut touched = Vec::new();
        for run in runs() {
            let next = touched.last().map_or(0, |last| last + 1);
            let at = match self.entries[next].position == run[0].0[0] {
                true => next,
                false => self.entries.partition_point(|entry| order(entry.position, run[0].0[0]).is_lt()),
            };
            for &([_, weight, _], copies) in run {
                match weight {
                    Value::MISSING => self.entries[at].is_probe = copies > 0,
                    _ => self.entries[at].weight = (copies > 0).then_some(weight),
                }
            }
            touched.push(at);
        }
        let (mut next, mut work) = (0, 0);
        for &at in &touched {
            if at >= next {
                next = self.carry(pool, at, out)?;
                work += (next - at) as u64;
            }
        }
        let is_idle = |entry: &Entry| entry.weight.is_none() && !entry.is_probe;
        touched.retain(|&at| is_idle(&self.entries[at]));
        match touched.len() {
            ..=FEW_POSITIONS => touched.iter().rev().for_each(|&at| _ = self.entries.remove(at)),
            _ => self.entries.retain(|entry| !is_idle(entry)),
        }
        Ok(work)
    }

    /// Adds an entry without a weight for each of these positions, which are in order, unless it has one.
    fn make_room(&mut self, positions: impl Iterator<Item = Value>, order: &impl Fn(Value, Value) -> Ordering) {
        let entries = &mut self.entries;
        let places = positions.filter_map(|position| {
            let at = entries.binary_search_by(|entry| order(entry.position, position)).err()?;
            let total = entries[..at].last().and_then(|before| before.total);
            Some((at, Entry { position, weight: None, is_probe: false, total, shown: None }))
        });
        let places = Vec::from_iter(places);
        let mut end = entries.len();
        entries.extend(places.iter().map(|(_, entry)| entry));
        for (earlier, &(at, entry)) in places.iter().enumerate().rev() {
            entries.copy_within(at..end, at + earlier + 1);
            entries[at + earlier] = entry;
            end = at;
        }
    }

    /// Computes the totals from an entry on, until one has not changed. Returns the position after that.
    fn carry(&mut self, pool: &Pool, from: usize, out: &mut Vec<Output>) -> Result<usize, Overflow> {
        let Prefix { reducer, strict, cap, .. } = self.prefix;
        let mut before = self.entries[..from].last().and_then(|entry| entry.total);
        for (at, entry) in self.entries.iter_mut().enumerate().skip(from) {
            let total = match (before.zip(entry.weight), reducer) {
                (Some((a, b)), Reducer::Extreme(direction)) => Some(direction.further(pool, a, b)),
                (Some((a, b)), _) => Some(Operator::Add.apply(pool, a, b)?.unwrap_or(Value::INFINITY)),
                (None, _) => before.or(entry.weight),
            };
            let total = total.map(|total| cap.map_or(total, |cap| Direction::Down.further(pool, total, cap)));
            let shown = if strict { before } else { total }.filter(|_| entry.is_probe);
            if shown != entry.shown {
                out.extend(entry.shown.map(|old| ([entry.position, old], -1)));
                out.extend(shown.map(|new| ([entry.position, new], 1)));
            }
            entry.shown = shown;
            if std::mem::replace(&mut entry.total, total) == total {
                return Ok(at + 1);
            }
            before = total;
        }
        Ok(self.entries.len())
    }
}
