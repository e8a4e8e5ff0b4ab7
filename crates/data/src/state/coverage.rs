//! Counts the rows that a table with intervals stands for.
//!
//! Its rows are boxes that may overlap, such as a known delay and the interval of a missing one. To count the points in
//! their union is Klee's measure problem. A sweep cuts the first dimension at every end of a box, and measures each
//! slab in the remaining dimensions. Slabs are disjoint, so no row is counted twice, and no interval is ever
//! enumerated. With n boxes in d dimensions it takes about n^d steps at worst, and a sort if d is 1.

use itertools::Itertools;

use certes_base::Tuning;
use certes_base::value::{Direction, Grid, Number, Pool, Table, Value};
use certes_lang::logic::{Problem, TypeId};

use super::count::Count;

/// The most numbers in an interval that is written out.
pub const SHORT: i128 = Tuning::DEFAULT.small_range as i128;

/// Which numbers an interval in a column stands for.
pub enum Scale {
    Integers,
    /// The elements of an enumerated type that has fractions, in order.
    Listed(Vec<Value>),
    Grid(Grid),
    /// Every number, so infinitely many.
    Dense,
}

impl Scale {
    pub fn of(problem: &Problem, ty: TypeId) -> Scale {
        let is_fraction = |value| problem.pool.as_number(value).is_some_and(|n| n.as_integer().is_none());
        match problem.structure.domains[ty.index()].elements() {
            None if let Some(grid) = problem.structure.domains[ty.index()].grid() => Scale::Grid(grid),
            None if ty == TypeId::FLOAT => Scale::Dense,
            Some(set) if problem.vocabulary.is_subtype(ty, TypeId::FLOAT) && set.others().any(is_fraction) => {
                Scale::Listed(problem.extents().elements(ty).unwrap_or_default())
            }
            _ => Scale::Integers,
        }
    }

    /// Returns the positions of a cell's first number and of the one after its last, unless it has infinitely many.
    fn span(&self, pool: &Pool, cell: Value) -> Option<[i128; 2]> {
        self.positions(pool, pool.as_interval(cell).unwrap_or([cell; 2]))
    }

    /// Returns the positions of the first number from `low` and of the one after the last up to `high`.
    pub fn positions(&self, pool: &Pool, [low, high]: [Value; 2]) -> Option<[i128; 2]> {
        match self {
            Scale::Integers => {
                Some([pool.as_number(low).map(Number::ceiling)?, pool.as_number(high)?.floor().saturating_add(1)])
            }
            Scale::Listed(elements) => Some([
                elements.partition_point(|&element| pool.compare(element, low).is_lt()) as i128,
                elements.partition_point(|&element| pool.compare(element, high).is_le()) as i128,
            ]),
            Scale::Grid(grid) => {
                let from = grid.nearest(pool.as_number(low)?, Direction::Up, false)?;
                Some([from.into(), i128::from(grid.nearest(pool.as_number(high)?, Direction::Down, false)?) + 1])
            }
            Scale::Dense => None,
        }
    }
}

/// Returns the rows that a row with intervals stands for. An interval of more than [`SHORT`] numbers stays as it is.
pub fn written_out(pool: &Pool, row: &[Value], scales: &[Scale]) -> impl Iterator<Item = Vec<Value>> + use<> {
    let values = |(&cell, scale): (&Value, &Scale)| {
        let span = pool.as_interval(cell).and_then(|_| scale.span(pool, cell));
        match (span.filter(|[from, to]| to.saturating_sub(*from) <= SHORT), scale) {
            (Some([from, to]), Scale::Listed(elements)) => elements[from as usize..to as usize].to_vec(),
            (Some([from, to]), Scale::Grid(grid)) => (from..to).map(|n| pool.number(grid.at(n as i64))).collect(),
            (Some([from, to]), _) => (from..to).filter_map(|n| pool.wide_integer(n).ok()).collect(),
            (None, _) => vec![cell],
        }
    };
    row.iter().zip(scales).map(values).collect_vec().into_iter().multi_cartesian_product()
}

/// Counts the rows that `rows` stands for. It must hold no row twice.
pub fn count(pool: &Pool, rows: &Table, scales: &[Scale]) -> Count {
    let is_interval = |cell: Value| cell.as_small().is_none() && pool.as_interval(cell).is_some();
    let (wide, plain): (Vec<usize>, Vec<usize>) =
        (0..rows.arity()).partition(|&column| rows.rows().any(|row| is_interval(row[column])));
    if wide.is_empty() {
        return Count::from(rows.len() as u64);
    }
    let key = |row: &'_ [Value]| plain.iter().map(|&column| row[column]).collect::<certes_lang::logic::Tuple>();
    let mut keyed: Vec<_> = rows.rows().map(|row| (key(row), row)).collect();
    keyed.sort_unstable();
    keyed.chunk_by(|a, b| a.0 == b.0).fold(Count::from(0), |sum, group| {
        let spans = |row: &[Value]| wide.iter().map(|&column| scales[column].span(pool, row[column])).collect();
        let (boxes, points): (Vec<_>, Vec<_>) =
            group.iter().map(|&(_, row)| row).partition_map(|row| match spans(row) {
                Some(spans) => itertools::Either::<Vec<[i128; 2]>, _>::Left(spans),
                None => itertools::Either::Right(row),
            });
        // A row that has no span is endless, unless it is a single point such as the maximum of the empty set.
        if points.iter().any(|row| row.iter().copied().any(is_interval)) {
            return Count::INFINITE;
        }
        sum.plus(&volume(boxes.iter().map(Vec::as_slice).collect())).plus(&Count::from(points.len() as u64))
    })
}

/// Counts the points in the union of some boxes, each a half-open span for every dimension.
fn volume(mut boxes: Vec<&[[i128; 2]]>) -> Count {
    if boxes.first().is_none_or(|spans| spans.is_empty()) {
        return Count::from(u64::from(!boxes.is_empty()));
    }
    boxes.sort_unstable();
    let cuts = boxes.iter().flat_map(|spans| spans[0]).sorted_unstable().dedup();
    let mut waiting = boxes.iter().copied().peekable();
    let mut open = Vec::new();
    cuts.tuple_windows().fold(Count::from(0), |sum, (from, to)| {
        open.extend(waiting.peeking_take_while(|spans| spans[0][0] <= from));
        open.retain(|spans| spans[0][1] > from);
        if open.first().is_some_and(|spans| spans.len() == 1) {
            // In the last dimension the box that reaches furthest covers the others.
            open = Vec::from_iter(open.iter().copied().max_by_key(|spans| spans[0][1]));
        }
        sum.plus(&volume(open.iter().map(|spans| &spans[1..]).collect()).times(&Count::wide(to.abs_diff(from))))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counted(rows: &[[[i64; 2]; 2]], scales: [Scale; 2]) -> String {
        let pool = Pool::default();
        let mut table = Table::new(2);
        let end = |n| if n == i64::MAX { Value::INFINITY } else { pool.integer(n) };
        let cell = |[low, high]: [i64; 2]| if low == high { end(low) } else { pool.interval([end(low), end(high)]) };
        rows.iter().for_each(|row| table.push(&row.map(cell)));
        count(&pool, &table, &scales).to_string()
    }

    #[test]
    fn overlapping_rows_count_once() {
        let integers = || [Scale::Integers, Scale::Integers];
        assert_eq!(
            counted(&[[[1, 1], [0, 9]], [[1, 1], [5, 5]], [[1, 1], [8, 12]], [[2, 2], [5, 5]]], integers()),
            "14"
        );
        assert_eq!(
            counted(&[[[0, 9], [3, 3]], [[4, 4], [0, 9]], [[4, 4], [3, 3]], [[20, 20], [3, 3]]], integers()),
            "20"
        );
        assert_eq!(counted(&[[[1, 1], [0, i64::MAX]], [[2, 2], [5, 5]]], integers()), "infinite");
    }

    #[test]
    fn an_interval_holds_the_numbers_of_its_type() {
        let listed = Scale::Listed([0, 5, 7, 20].map(|n| Value::small(n).unwrap()).to_vec());
        assert_eq!(counted(&[[[1, 1], [5, 20]], [[1, 1], [7, 7]]], [Scale::Dense, listed]), "3");
        assert_eq!(counted(&[[[1, 1], [5, 6]]], [Scale::Integers, Scale::Dense]), "infinite");
    }
}
