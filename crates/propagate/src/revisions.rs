//! Keeps the [`Revision`]s of a large type of integers up to date. An edit changes a constant number of their rows.

use std::collections::{BTreeMap, BTreeSet};

use certes_base::value::{Direction, ElementSet, Pool, Run, Value};
use certes_rules::Revision;

const DIRECTIONS: [Direction; 2] = [Direction::Down, Direction::Up];

pub struct RevisedType {
    listed: ElementSet,
    present: ElementSet,
}

/// Returns 1 for up, and -1 for down.
fn step(direction: Direction) -> i128 {
    if direction == Direction::Up { 1 } else { -1 }
}

fn nearest(set: &ElementSet, from: i128, direction: Direction) -> Option<i128> {
    if direction == Direction::Up { set.at_or_above(from) } else { set.at_or_below(from) }.map(i128::from)
}

fn end(set: &ElementSet, direction: Direction) -> Option<i128> {
    nearest(set, step(direction) * i128::MAX, direction.reversed())
}

/// Returns where the gap that leads up to an element starts, unless it has no start. `None` stands for the infinity.
fn gap_before(set: &ElementSet, element: Option<i128>, direction: Direction) -> Option<i128> {
    let before = element.map_or(step(direction) * i128::MAX, |element| element - step(direction));
    nearest(set, before, direction.reversed()).map(|previous| previous + step(direction))
}

/// Returns the row of [`Revision::Cells`] that an integer falls in, with `None` for an infinity.
fn cell(set: &ElementSet, integer: i128, direction: Direction) -> [Option<i128>; 3] {
    let run = nearest(set, integer, direction).and_then(|element| set.runs_from(element as i64).next());
    let [first, last] =
        direction.orient([run.map(|run| run.from), run.map(|run| run.to)]).map(|end| end.map(i128::from));
    [gap_before(set, first, direction), first, last]
}

/// Returns what the rules assume of a set with these ends and this size: its signs, and whether it has gaps.
fn profile([from, to]: [i128; 2], size: u128) -> [bool; 3] {
    [from < 0, to > 0, to - from + 1 == size as i128]
}

impl RevisedType {
    pub fn new(listed: &ElementSet) -> RevisedType {
        RevisedType { listed: listed.clone(), present: listed.clone() }
    }

    /// Returns whether the rules still hold after these elements have been added (`true`) or removed, in order.
    pub fn fits(&self, pool: &Pool, edits: impl Iterator<Item = (Value, bool)>) -> bool {
        let mut size = self.present.len();
        let mut net = BTreeMap::new();
        for (element, added) in edits {
            let Some(integer) = pool.as_integer(element) else { return false };
            size = if added { size + 1 } else { size - 1 };
            net.insert(i128::from(integer), added);
        }
        let new_end = |direction: Direction| {
            let inwards = |&element: &i128| nearest(&self.present, element - step(direction), direction.reversed());
            let kept =
                std::iter::successors(end(&self.present, direction), inwards).find(|n| net.get(n) != Some(&false));
            net.iter().filter(|edit| *edit.1).map(|edit| *edit.0).chain(kept).max_by_key(|n| n * step(direction))
        };
        let ([Some(from), Some(to)], [Some(old_from), Some(old_to)]) =
            (DIRECTIONS.map(new_end), DIRECTIONS.map(|direction| end(&self.listed, direction)))
        else {
            return false;
        };
        profile([from, to], size) == profile([old_from, old_to], self.listed.len())
    }

    /// Adds an integer or removes it, and returns the rows that come (`true`) and go.
    pub fn edit(&mut self, pool: &Pool, element: Value, added: bool) -> Vec<(Revision, Vec<Value>, bool)> {
        let integer = pool.as_integer(element).expect("an edit that fits is of an integer");
        let before = self.rows_near(pool, integer);
        let run = Run { from: integer, to: integer };
        if added {
            self.present.insert_run(run)
        } else {
            self.present.remove_run(run)
        }
        let after = self.rows_near(pool, integer);
        let changed = before.symmetric_difference(&after);
        changed.map(|row| (row.0, row.1.clone(), after.contains(row))).collect()
    }

    /// Returns the present rows that an edit of this integer can change.
    fn rows_near(&self, pool: &Pool, integer: i64) -> BTreeSet<(Revision, Vec<Value>)> {
        let RevisedType { listed, present } = self;
        let value = |n: Option<i128>, direction: Direction| {
            n.and_then(|n| pool.wide_integer(n).ok()).unwrap_or(direction.infinity())
        };
        let element = pool.integer(integer);
        let mut rows = BTreeSet::from([(Revision::Size, vec![value(Some(present.len() as i128), Direction::Up)])]);
        match [listed, present].map(|set| set.contains(pool, element)) {
            [false, true] => _ = rows.insert((Revision::Added, vec![element])),
            [true, false] => _ = rows.insert((Revision::Removed, vec![element])),
            _ => {}
        }
        let integer = i128::from(integer);
        for direction in DIRECTIONS {
            rows.insert((Revision::End(direction), vec![value(end(present, direction), direction)]));
            let found = nearest(listed, integer, direction);
            let start = gap_before(listed, found, direction).unwrap_or(-step(direction) * i128::MAX);
            if nearest(present, start, direction) != found {
                rows.insert((Revision::Touched(direction), vec![value(found, direction)]));
            }
            for near in integer - 1..=integer + 1 {
                let new @ [start, first, last] = cell(present, near, direction);
                if new != cell(listed, near, direction) {
                    let row = vec![value(start, direction.reversed()), value(first, direction), value(last, direction)];
                    rows.insert((Revision::Cells(direction), row));
                }
            }
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Finds the nearest element as the rules do.
    fn search(rows: &BTreeSet<(Revision, Vec<Value>)>, listed: &ElementSet, from: i64, direction: Direction) -> Value {
        let pool = &Pool::default();
        let old = nearest(listed, from.into(), direction).map_or(direction.infinity(), |n| pool.integer(n as i64));
        if !rows.contains(&(Revision::Touched(direction), vec![old])) {
            return old;
        }
        let from = pool.integer(from);
        let holds =
            |row: &[Value]| [[row[0], from], [from, row[2]]].iter().all(|&[a, b]| direction.further(pool, a, b) == b);
        let cells = Vec::from_iter(rows.iter().filter(|row| row.0 == Revision::Cells(direction) && holds(&row.1)));
        assert_eq!(cells.len(), 1, "{from:?} in {rows:?}");
        direction.further(pool, from, cells[0].1[1])
    }

    #[test]
    fn the_revisions_lead_to_the_nearest_element_after_any_edits() {
        let pool = &Pool::default();
        let listed = &ElementSet::from_values(pool, [2, 3, 4, 7, 9, 10].map(|n| pool.integer(n)));
        let mut revised = RevisedType::new(listed);
        let mut rows = revised.rows_near(pool, 0);
        for turn in 0..400i64 {
            let element = pool.integer((turn * turn * 7 + turn / 3) % 13);
            let added = !revised.present.contains(pool, element);
            for (revision, row, comes) in revised.edit(pool, element, added) {
                assert!(if comes { rows.insert((revision, row)) } else { rows.remove(&(revision, row)) });
            }
            for (from, direction) in (-2..15).flat_map(|from| DIRECTIONS.map(|direction| (from, direction))) {
                let expected = nearest(&revised.present, from.into(), direction).map(|n| pool.integer(n as i64));
                assert_eq!(search(&rows, listed, from, direction), expected.unwrap_or(direction.infinity()));
            }
        }
    }

    #[test]
    fn the_rules_hold_until_a_sign_a_gap_or_another_kind_of_element_comes() {
        let pool = &Pool::default();
        let revised = RevisedType::new(&ElementSet::from_run(Run { from: 0, to: 9 }));
        let fits = |edits: &[(i64, bool)]| revised.fits(pool, edits.iter().map(|&(n, added)| (pool.integer(n), added)));
        assert!(fits(&[(11, true), (10, true), (0, false)]) && fits(&[(9, false), (8, false)]));
        assert!(!fits(&[(11, true)]) && !fits(&[(5, false)]) && !fits(&[(-1, true)]));
        assert!(!revised.fits(pool, [(pool.text("a"), true)].into_iter()));
    }
}
