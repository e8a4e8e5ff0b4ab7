//! Ranges of decimals with a fixed number of places, such as `0.00..99.99`.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Direction, Number};

/// The multiples of a step between two ends. The step is a tenth, a hundredth and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Grid {
    /// The first element, in steps from zero.
    pub from: i64,
    pub to: i64,
    pub places: u8,
}

impl Grid {
    /// Returns the grid between two decimals, unless one has more than 18 digits with that many places.
    pub fn new(ends: [Number; 2], places: u8) -> Option<Grid> {
        let scale = Number::from(10i64.checked_pow(places.into())?);
        let steps = |end: Number| end.times(scale).ok()?.as_integer().filter(|steps| steps.abs() < 10i128.pow(18));
        Some(Grid { from: steps(ends[0])? as i64, to: steps(ends[1])? as i64, places })
    }

    pub fn size(self) -> u128 {
        u128::from(self.to.abs_diff(self.from)) + 1
    }

    /// Returns the number of steps in 1.
    pub fn scale(self) -> Number {
        10i64.pow(self.places.into()).into()
    }

    /// Returns the number that lies so many steps from zero.
    pub fn at(self, steps: i64) -> Number {
        Number::from(steps).over(self.scale()).and_then(Result::ok).expect("a quotient of 64 bits fits")
    }

    pub fn ends(self) -> [Number; 2] {
        [self.at(self.from), self.at(self.to)]
    }

    pub fn iter(self) -> impl Iterator<Item = Number> {
        (self.from..=self.to).map(move |steps| self.at(steps))
    }

    pub fn contains(self, number: Number) -> bool {
        self.nearest(number, Direction::Up, false).is_some_and(|steps| self.at(steps) == number)
    }

    /// Returns the steps of the first element from `start` in a direction, `start` itself included unless `strict`.
    pub fn nearest(self, start: Number, direction: Direction, strict: bool) -> Option<i64> {
        // Clamping first keeps the product small, unless the denominator is huge. Bisection needs no product at all.
        let start = start.clamp(self.at(self.from - 1), self.at(self.to + 1));
        let floor = start.times(self.scale()).map(|steps| steps.floor() as i64).unwrap_or_else(|_| {
            let (mut below, mut above) = (self.from - 1, self.to + 2);
            while above - below > 1 {
                let middle = below.midpoint(above);
                *(if self.at(middle) <= start { &mut below } else { &mut above }) = middle;
            }
            below
        });
        let is_on_step = self.at(floor) == start;
        match direction {
            Direction::Up => Some((floor + i64::from(strict || !is_on_step)).max(self.from)).filter(|&n| n <= self.to),
            Direction::Down => Some((floor - i64::from(strict && is_on_step)).min(self.to)).filter(|&n| n >= self.from),
        }
    }
}

/// Prints both ends with all their places, so that the text gives the same grid again.
impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scale, places) = (10u64.pow(self.places.into()), usize::from(self.places));
        let [from, to] = [self.from, self.to].map(|steps| {
            let (sign, size) = (if steps < 0 { "-" } else { "" }, steps.unsigned_abs());
            format!("{sign}{}.{:0places$}", size / scale, size % scale)
        });
        write!(f, "{from}..{to}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_element_is_the_one_that_a_scan_finds() {
        let number = |text| Number::parse(text).unwrap().unwrap();
        let grid = Grid::new([number("-0.25"), number("0.3")], 2).unwrap();
        assert_eq!((grid.to_string().as_str(), grid.size()), ("-0.25..0.30", 56));
        let awkward = Number::integer(10i128.pow(37) + 1).unwrap().over(number("7e37")).unwrap().unwrap();
        for start in
            ["-9", "-0.25", "-0.125", "0", "0.1", "0.3", "0.301", "1e30"].map(number).into_iter().chain([awkward])
        {
            for strict in [false, true] {
                let is_equal = |n: Number| !strict && n == start;
                let nearest = |direction| grid.nearest(start, direction, strict).map(|steps| grid.at(steps));
                assert_eq!(nearest(Direction::Up), grid.iter().find(|&n| n > start || is_equal(n)));
                assert_eq!(nearest(Direction::Down), grid.iter().filter(|&n| n < start || is_equal(n)).last());
            }
        }
    }
}
