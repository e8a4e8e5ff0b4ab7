//! Each operation against a naive program, after each of many random changes.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use certes_base::value::Direction;
use certes_rules::{Paths, Prefix, Reducer};

use super::*;

type Rows = BTreeSet<[Value; 3]>;

/// Applies the changes that `edit` makes to the rows, and checks the outputs so far against `expected`.
fn follow(
    operation: Grouped,
    seed: u64,
    edit: impl Fn(&mut StdRng, &mut Rows),
    expected: impl Fn(&Rows) -> BTreeMap<Value, Value>,
) {
    let (pool, mut random) = (Pool::default(), StdRng::seed_from_u64(seed));
    let (mut group, mut rows, mut shown) = (Group::new(operation), Rows::new(), HashMap::new());
    for round in 0..=30 {
        let before = rows.clone();
        (0..random.random_range(1..if round % 5 == 0 { 30 } else { 4 })).for_each(|_| edit(&mut random, &mut rows));
        rows.retain(|_| round < 30);
        let changes = before.symmetric_difference(&rows).map(|row| (*row, if rows.contains(row) { 1 } else { -1 }));
        let mut outputs = Vec::new();
        group.state.apply(&pool, &mut changes.collect_vec(), &mut outputs).unwrap();
        add(&mut shown, &outputs);
        let expected = expected(&rows).into_iter().map(|(key, value)| ([key, value], 1));
        assert_eq!(shown, expected.collect(), "{operation:?}, seed {seed}, round {round}");
    }
    assert!(group.is_empty());
}

fn small(n: i64) -> Value {
    Value::small(n).unwrap()
}

#[test]
fn a_probe_gets_the_aggregate_of_the_weights_beyond_it() {
    let reducers = [Reducer::Sum, Reducer::Extreme(Direction::Down), Reducer::Extreme(Direction::Up)];
    for (reducer, side, strict, seed) in itertools::iproduct!(reducers, Direction::BOTH, [false, true], 0..10) {
        let cap = (reducer == Reducer::Sum && seed % 2 == 0).then_some(9);
        let edit = |random: &mut StdRng, rows: &mut Rows| {
            let (position, is_probe) = (small(random.random_range(0..25)), random.random());
            rows.retain(|row| row[0] != position || (row[1] == Value::MISSING) != is_probe);
            let weight = if is_probe { Value::MISSING } else { small(random.random_range(1..6)) };
            rows.extend(random.random_bool(0.6).then_some([position, weight, Value::ZERO]));
        };
        let expected = |rows: &Rows| {
            let totals = rows.iter().filter(|row| row[1] == Value::MISSING).filter_map(|&[probe, ..]| {
                let counts =
                    |row: &&[Value; 3]| side.orient([probe, row[0]]).is_sorted() && !(strict && row[0] == probe);
                let weights = rows.iter().filter(counts).filter_map(|row| row[1].as_small());
                let total = match reducer {
                    Reducer::Extreme(Direction::Down) => weights.min(),
                    Reducer::Extreme(Direction::Up) => weights.max(),
                    _ => weights.sum1(),
                };
                Some((probe, small(total?.min(cap.unwrap_or(i64::MAX)))))
            });
            totals.collect()
        };
        follow(Grouped::Prefix(Prefix { reducer, side, strict, cap: cap.map(small) }), seed, edit, expected);
    }
}

#[test]
fn a_vertex_gets_the_value_of_its_best_path() {
    const VERTICES: i64 = 9;
    const UNKNOWN: i64 = -1_000_000;
    const UNBOUNDED: i64 = 1_000_000;
    for (best, is_bottleneck, seed) in itertools::iproduct!(Direction::BOTH, [false, true], 0..150) {
        // The naive program seeks the greatest value.
        let sign = if best == Direction::Up { 1 } else { -1 };
        let edit = |random: &mut StdRng, rows: &mut Rows| {
            if random.random_range(0..24) < rows.len() {
                let row = *rows.iter().nth(random.random_range(0..rows.len())).unwrap();
                rows.remove(&row);
                return;
            }
            let [from, to] = [(); 2].map(|()| small(random.random_range(0..VERTICES)));
            let weight = small(sign * random.random_range(-6..=seed as i64 % 4));
            rows.insert(match random.random_range(0..12) {
                0 if !is_bottleneck => [Value::MISSING, to, best.reversed().infinity()],
                0..3 => [Value::MISSING, to, weight],
                _ => [from, to, weight],
            });
        };
        let expected = |rows: &Rows| {
            let mut values = BTreeMap::<Value, i64>::new();
            for (pass, &[from, to, weight]) in (0..3 * VERTICES).cartesian_product(rows) {
                let weight = weight.as_small().map_or(UNKNOWN, |weight| sign * weight);
                let value = match values.get(&from) {
                    _ if from == Value::MISSING => weight,
                    Some(&value) if is_bottleneck => value.min(weight),
                    Some(&UNBOUNDED) => UNBOUNDED,
                    Some(value) => value + weight,
                    None => continue,
                };
                if values.get(&to).is_none_or(|&old| old < value) {
                    values.insert(to, if pass > VERTICES { UNBOUNDED } else { value });
                }
            }
            let shown = |value| if value == UNBOUNDED { best.infinity() } else { small(sign * value) };
            values.into_iter().filter(|row| row.1 > UNKNOWN / 2).map(|(vertex, value)| (vertex, shown(value))).collect()
        };
        follow(Grouped::Paths(Paths { best, is_bottleneck }), seed, edit, expected);
    }
}
