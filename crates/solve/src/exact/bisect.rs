//! Bisection: finds the points of a box of numbers that some model has.
//!
//! A part without such a point goes at once, however large it is, but each point that stays needs a model of its own.
//! So the two ends are always found, and the rest only while a [`Budget`] lasts. What is not tried stays, which keeps
//! the result sound.

use std::collections::VecDeque;

use certes_base::Diagnostic;
use certes_base::value::{Number, Pool, Value};
use certes_data::state::coverage::Scale;

/// The numbers of a column from one end to the other. On a dense scale, two ends that differ are left out.
pub type Piece = [Value; 2];

/// One piece for each column.
pub type Region = Vec<Piece>;

/// How many points in a row, without a gap, suggest that the rest has none either.
const GAPLESS_POINTS: u32 = 32;

/// How many more points one answer may try.
pub struct Budget(u64);

impl Default for Budget {
    fn default() -> Budget {
        Budget(20_000)
    }
}

pub struct Bisection<'a> {
    pub pool: &'a Pool,
    pub scales: &'a [&'a Scale],
    pub budget: &'a mut Budget,
}

impl Bisection<'_> {
    /// Returns what is left of some ascending regions, and whether that is nothing but points which `allows` confirmed.
    ///
    /// `allows` says whether a model has a point in a region. If it cannot tell, the search ends there.
    pub fn run(
        &mut self,
        mut open: VecDeque<Region>,
        mut allows: impl FnMut(&Region) -> Result<Option<bool>, Diagnostic>,
    ) -> Result<(Vec<Region>, bool), Diagnostic> {
        let mut found = Vec::new();
        let mut top = None;
        let mut streak = 0;
        while found.is_empty() || self.is_worthwhile(&open, streak) {
            let Some(region) = (if top.is_none() { open.pop_back() } else { open.pop_front() }) else { break };
            let is_point = region.iter().all(|[low, high]| low == high);
            let verdict = allows(&region)?;
            match (verdict, self.split(&region).filter(|_| verdict == Some(true)), top.is_none()) {
                (Some(false), ..) => streak = 0,
                (Some(true), _, true) if is_point => top = Some(region),
                (Some(true), ..) if is_point => {
                    found.push(region);
                    self.budget.0 = self.budget.0.saturating_sub(1);
                    streak += 1;
                }
                (_, Some(parts), true) => open.extend(parts),
                (_, Some(parts), false) => parts.into_iter().rev().for_each(|part| open.push_front(part)),
                (_, None, is_from_top) => {
                    open.insert(if is_from_top { open.len() } else { 0 }, region);
                    break;
                }
            }
        }
        let is_complete = open.is_empty();
        found.extend(open.into_iter().chain(top));
        Ok((found, is_complete))
    }

    fn is_worthwhile(&self, open: &VecDeque<Region>, streak: u32) -> bool {
        let size = |region: &Region| {
            let spans = region.iter().zip(self.scales).filter_map(|(&piece, scale)| scale.positions(self.pool, piece));
            spans.fold(1u128, |size, [from, to]| size.saturating_mul(to.abs_diff(from)))
        };
        let left = || open.iter().map(size).fold(0, u128::saturating_add);
        self.budget.0 > 0 && (streak != GAPLESS_POINTS || left() <= self.budget.0.into())
    }

    /// Cuts the first column that is no point. Returns `None` if there is none, or on overflow.
    fn split(&self, region: &Region) -> Option<Vec<Region>> {
        let pool = self.pool;
        let column = region.iter().position(|[low, high]| low != high)?;
        let piece @ [low, high] = region[column];
        let pieces = match self.scales[column] {
            scale @ Scale::Listed(elements) => {
                let [from, to] = scale.positions(pool, piece)?.map(|position| position as usize);
                let inside = elements.get(from..to)?;
                let (lower, upper) = inside.split_at(inside.len() / 2);
                [lower, upper].iter().filter_map(|half| Some([*half.first()?, *half.last()?])).collect()
            }
            scale @ Scale::Grid(grid) => {
                let [from, after] = scale.positions(pool, piece)?.map(|steps| steps as i64);
                let [below, above] = [-1, 0].map(|offset| pool.number(grid.at(from + (after - from) / 2 + offset)));
                vec![[low, below], [above, high]]
            }
            Scale::Integers => {
                let middle = middle(pool, piece)?.floor();
                vec![[low, pool.wide_integer(middle).ok()?], [pool.wide_integer(middle.checked_add(1)?).ok()?, high]]
            }
            Scale::Dense => {
                let ends = pool.as_number(low).zip(pool.as_number(high));
                let cut = pool.number(ends.map_or_else(|| middle(pool, piece), |(low, high)| simple_cut(low, high))?);
                vec![[low, cut], [cut, cut], [cut, high]]
            }
        };
        Some(pieces.into_iter().map(|piece| [&region[..column], &[piece], &region[column + 1..]].concat()).collect())
    }
}

/// Returns where to cut a piece. Towards an infinite end the cut goes twice as far each time.
fn middle(pool: &Pool, [low, high]: Piece) -> Option<Number> {
    let beyond = |end: Number| Number::integer(end.ceiling().max(0).checked_mul(2)?.checked_add(1)?).ok();
    match (pool.as_number(low), pool.as_number(high)) {
        (Some(low), Some(high)) => low.plus(high).ok()?.over(Number::integer(2).ok()?)?.ok(),
        (Some(low), None) => beyond(low),
        (None, Some(high)) => beyond(high.negated()).map(Number::negated),
        (None, None) => Number::integer(0).ok(),
    }
}

/// Returns a cut between two numbers, such that any fraction is met in the end: it is the simplest one around once the
/// piece is small. The cut stays in the middle half, since 1/2, 1/3, 1/4 and so on would near an end far too slowly.
fn simple_cut(low: Number, high: Number) -> Option<Number> {
    let margin = high.minus(low).ok()?.over(Number::integer(4).ok()?)?.ok()?;
    simplest(low.plus(margin).ok()?, high.minus(margin).ok()?)
}

/// Returns a fraction with the least denominator from `low` to `high`, by their continued fractions.
fn simplest(low: Number, high: Number) -> Option<Number> {
    if low.ceiling() <= high.floor() {
        return Number::integer(low.ceiling().midpoint(high.floor())).ok();
    }
    let whole = Number::integer(low.floor()).ok()?;
    let one = Number::integer(1).ok()?;
    let [from, to] = [high, low].map(|end| one.over(end.minus(whole).ok()?)?.ok());
    let (from, to) = (from?, to?);
    let inverse = if from.ceiling() <= to.floor() { Number::integer(from.ceiling()).ok() } else { simplest(from, to) };
    whole.plus(one.over(inverse?)?.ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns what is left of `low..high` if just these fractions are possible, and the number of questions.
    fn left(scale: Scale, ends: Piece, pool: &Pool, possible: &[(i128, i128)]) -> (Vec<String>, usize) {
        let number = |n| Number::integer(n).unwrap();
        let possible: Vec<Value> =
            possible.iter().map(|&(a, b)| pool.number(number(a).over(number(b)).unwrap().unwrap())).collect();
        let is_open = matches!(scale, Scale::Dense);
        let mut questions = 0;
        let allows = |region: &Region| {
            let [low, high] = region[0];
            let is_inside = |&n: &Value| pool.compare(low, n).is_le() && pool.compare(n, high).is_le();
            questions += 1;
            Ok(Some(possible.iter().any(|n| is_inside(n) && !(is_open && low != high && region[0].contains(n)))))
        };
        let mut bisection = Bisection { pool, scales: &[&scale], budget: &mut Budget::default() };
        let (regions, is_complete) = bisection.run([vec![ends]].into(), allows).unwrap();
        assert!(is_complete);
        (regions.iter().map(|region| pool.display(region[0][0]).to_string()).collect(), questions)
    }

    #[test]
    fn few_integers_are_found_in_an_endless_range() {
        let pool = Pool::default();
        let ends = [Value::NEG_INFINITY, Value::INFINITY];
        let (found, questions) = left(Scale::Integers, ends, &pool, &[(-70_000, 1), (0, 1), (1, 1), (999_999, 1)]);
        assert_eq!(found, ["-70000", "0", "1", "999999"]);
        assert!(questions < 200, "{questions}");
    }

    #[test]
    fn every_fraction_is_met() {
        let pool = Pool::default();
        let possible = [(-22, 7), (1, 100_000), (1, 3), (1999, 100), (999_999, 1000)];
        let (found, questions) = left(Scale::Dense, [pool.integer(-1000), pool.integer(1000)], &pool, &possible);
        assert_eq!(found, ["-22/7", "0.00001", "1/3", "19.99", "999.999"]);
        assert!(questions < 1000, "{questions}");
    }

    #[test]
    fn of_a_full_range_of_a_million_only_the_ends_are_tried() {
        let pool = Pool::default();
        let at = |value| pool.as_integer(value).unwrap();
        let allows = |region: &Region| Ok(Some(at(region[0][1]) >= 17 && at(region[0][0]) <= 900_000));
        let mut bisection = Bisection { pool: &pool, scales: &[&Scale::Integers], budget: &mut Budget::default() };
        let (left, is_complete) =
            bisection.run([vec![[0, 1_000_000].map(|n| pool.integer(n))]].into(), allows).unwrap();
        assert!(!is_complete && left.len() < 100);
        assert_eq!((at(left[0][0][0]), at(left[left.len() - 1][0][1])), (17, 900_000));
        assert!(left.windows(2).all(|pair| at(pair[0][0][1]) + 1 == at(pair[1][0][0])));
    }
}
