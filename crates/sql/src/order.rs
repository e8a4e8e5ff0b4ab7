//! `ORDER BY`, `OFFSET` and `LIMIT` of the outermost query, on rows whose keys are ranges.
//!
//! A row has an earliest and a latest place in the order. Another is certainly before it if that one is certain, and
//! its latest place is before this one's earliest. It is possibly before if its earliest is before this one's latest.
//! Two sorts give both counts, and so the ends of each rank. Ties go by the order in which the rows came.

use std::cmp::Ordering;

use certes_base::value::{Direction, Pool, Value};

use crate::plan::{SortKey, Window};

/// The values that a cell can have.
#[derive(Clone, Copy, Default)]
pub struct Range {
    /// The least and the greatest value, or `None` if it can have none. An unknown end is infinite, also for a text.
    pub ends: Option<[Value; 2]>,
    pub may_be_null: bool,
}

#[derive(Clone)]
pub struct Candidate {
    /// The selected columns, and then the keys of the order.
    pub cells: Vec<Range>,
    pub is_certain: bool,
    /// Its branch, and its position among the possible rows of that.
    pub source: (usize, usize),
}

/// Compares two ends. Infinity is above texts too.
fn compare(pool: &Pool, a: Value, b: Value) -> Ordering {
    (a == Value::INFINITY).cmp(&(b == Value::INFINITY)).then_with(|| pool.compare(a, b))
}

impl Range {
    pub fn is_known(self) -> bool {
        self.ends.is_none_or(|[least, most]| least == most && !self.may_be_null)
    }

    pub fn include(&mut self, [low, high]: [Value; 2], pool: &Pool) {
        let [least, most] = self.ends.unwrap_or([low, high]);
        let order = |a: &Value, b: &Value| compare(pool, *a, *b);
        self.ends = Some([std::cmp::min_by(least, low, order), std::cmp::max_by(most, high, order)]);
    }

    /// Returns the value at its earliest ([`Direction::Down`]) or its latest place, which is `None` for NULL.
    fn place(self, key: &SortKey, end: Direction) -> Option<Value> {
        let is_null = self.may_be_null && key.has_nulls_first == (end == Direction::Down);
        let end = if key.is_descending { end.reversed() } else { end };
        self.ends.filter(|_| !is_null).map(|ends| ends[end as usize])
    }
}

/// Returns the rows that can be in the window, by their latest places. A row stays certain if it always is in it.
pub fn arrange(rows: Vec<Candidate>, window: &Window, pool: &Pool) -> Vec<Candidate> {
    let order = |(a, a_end): (usize, Direction), (b, b_end): (usize, Direction)| {
        let first = rows[a].cells.len() - window.order.len();
        let mut by_key = window.order.iter().zip(first..).map(|(key, column)| {
            match (rows[a].cells[column].place(key, a_end), rows[b].cells[column].place(key, b_end)) {
                (Some(a), Some(b)) if key.is_descending => compare(pool, b, a),
                (Some(a), Some(b)) => compare(pool, a, b),
                (a, b) if key.has_nulls_first => a.is_some().cmp(&b.is_some()),
                (a, b) => a.is_none().cmp(&b.is_none()),
            }
        });
        by_key.find(|order| order.is_ne()).unwrap_or(a.cmp(&b))
    };
    let sorted = |end| {
        let mut positions = Vec::from_iter(0..rows.len());
        positions.sort_by(|&a, &b| order((a, end), (b, end)));
        positions
    };
    let by_latest = sorted(Direction::Up);
    let mut kept = Vec::from_iter(by_latest.iter().map(|&row| (row, true)));
    if !window.keeps_all() {
        let by_earliest = sorted(Direction::Down);
        let certain = Vec::from_iter(by_latest.iter().copied().filter(|&row| rows[row].is_certain));
        let end = window.limit.map_or(u64::MAX, |limit| limit.saturating_add(window.offset));
        kept.retain_mut(|(row, is_within)| {
            let (earliest, latest) = ((*row, Direction::Down), (*row, Direction::Up));
            let least = certain.partition_point(|&other| order((other, Direction::Up), earliest).is_lt()) as u64;
            // This count includes the row itself.
            let most = by_earliest.partition_point(|&other| order((other, Direction::Down), latest).is_le()) as u64 - 1;
            *is_within = window.offset <= least && most < end;
            least.max(window.offset) < end && window.offset <= most
        });
    }
    let mut rows = Vec::from_iter(rows.into_iter().map(Some));
    let take = |(row, is_within): (usize, bool)| {
        rows[row].take().map(|row| Candidate { is_certain: row.is_certain && is_within, ..row })
    };
    kept.into_iter().filter_map(take).collect()
}
