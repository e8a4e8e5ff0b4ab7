//! Statistics on the last column of a relation whose first column numbers its rows.

use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

use super::{Direction, Pool, Table, Value};

/// The number of distinct cells is estimated from this many.
const SAMPLE: usize = 1024;

/// What is known about all the cells of a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    pub rows: usize,
    /// An estimate of the number of different cells.
    pub distinct: usize,
    /// The least and the greatest cell, if there are some and all are numbers.
    pub ends: Option<[Value; 2]>,
}

/// Returns so many positions below `length`, or all of them. They follow the golden ratio, and so no period of the data.
pub fn scattered(length: usize, count: usize) -> impl Iterator<Item = usize> {
    let spread = move |at: usize| {
        ((u128::from((at as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)) * length as u128) >> 64) as usize
    };
    (0..length.min(count)).map(move |at| if length <= count { at } else { spread(at) })
}

impl Summary {
    pub fn of(relation: &Table, pool: &Pool) -> Summary {
        let rows = relation.len();
        let cell = |at: usize| relation.row(at).get(1).copied().unwrap_or(Value::ONE);
        let count = |positions: &mut dyn Iterator<Item = usize>| HashSet::<Value>::from_iter(positions.map(cell)).len();
        let ends = Summary::ends((0..rows).map(cell), pool);
        let taken = rows.clamp(1, SAMPLE);
        // Repeats in a sample from all over show a small number. Those among neighbours show a column that is sorted.
        let by_sample = match count(&mut scattered(rows, SAMPLE)) {
            found if rows <= SAMPLE || 2 * found < SAMPLE => found,
            found => SAMPLE * SAMPLE / (2 * (SAMPLE - found)).max(1),
        };
        let by_sample = if by_sample >= SAMPLE * SAMPLE / 8 { rows } else { by_sample };
        let by_neighbours = count(&mut (0..rows).skip((rows - taken.min(rows)) / 2).take(SAMPLE)) * rows / taken;
        let by_ends = ends.and_then(|[least, most]| Some((most.as_small()? - least.as_small()? + 1) as usize));
        let by_ends = by_ends.filter(|_| scattered(rows, SAMPLE).all(|at| cell(at).as_small().is_some()));
        Summary { rows, distinct: by_sample.min(by_neighbours).min(by_ends.unwrap_or(rows)), ends }
    }

    fn ends(cells: impl Iterator<Item = Value>, pool: &Pool) -> Option<[Value; 2]> {
        let (mut inline, mut pooled) = ([(i64::MAX, None), (i64::MIN, None)], None::<[Value; 2]>);
        let widened = |ends: Option<[Value; 2]>, cell: Value| {
            Some(Direction::BOTH.map(|end| ends.map_or(cell, |ends| end.further(pool, ends[end as usize], cell))))
        };
        for cell in cells {
            match cell.as_units() {
                Some(units) => {
                    inline[0] = if units < inline[0].0 { (units, Some(cell)) } else { inline[0] };
                    inline[1] = if units > inline[1].0 { (units, Some(cell)) } else { inline[1] };
                }
                None => pooled = pool.as_number(cell).map(|_| widened(pooled, cell))?,
            }
        }
        inline.into_iter().filter_map(|end| end.1).fold(pooled, widened)
    }

    /// Returns the summary of the cells of two parts of a column.
    pub fn with(self, other: Summary, pool: &Pool) -> Summary {
        let (rows, distinct) = (self.rows + other.rows, self.distinct.max(other.distinct));
        let ends = match (self.rows, other.rows) {
            (0, _) => other.ends,
            (_, 0) => self.ends,
            _ => self
                .ends
                .zip(other.ends)
                .map(|(a, b)| Direction::BOTH.map(|end| end.further(pool, a[end as usize], b[end as usize]))),
        };
        // Cells that seldom repeat within a part are taken not to be in the other.
        Summary { rows, distinct: if 16 * distinct > rows { self.distinct + other.distinct } else { distinct }, ends }
    }
}
