//! Cuts the domain's order into cells at many scales, so that a join on a range can be a join on equal cells.
//!
//! A scale for numbers is an exponent `e`, with cells that are `4^e` wide. A scale for texts is a length, with a cell for
//! each prefix. One more scale has a single cell. At the [`scale`] of an interval, each value in it shares its [`cell`]
//! with one of the two ends. A cell's number is a hash, so two cells may share one.

use std::ops::RangeInclusive;

use certes_base::value::{Element, Number, Pool, Value};

const EXPONENTS: RangeInclusive<i64> = -16..=63;
const SINGLE_CELL: i64 = 64;
/// Each scale in use costs a row for each value, so longer prefixes are cut to this many bytes.
const LONGEST_PREFIX: usize = 24;

/// Returns the finest scale at which an interval meets at most two cells, or `None` if it is empty.
pub fn scale(pool: &Pool, low: Value, high: Value) -> Option<Value> {
    let scale = match (pool.get(low), pool.get(high)) {
        _ if pool.compare(low, high).is_gt() => return None,
        (Element::Number(low), Element::Number(high)) => {
            let finest = match high.floor().abs_diff(low.floor()) {
                0 | 1 if low.as_integer().and(high.as_integer()).is_none() => *EXPONENTS.start(),
                width => i64::from(width.max(2).ilog2() - 1) / 2,
            };
            let fits = |&exponent: &i64| position(high, exponent).abs_diff(position(low, exponent)) <= 1;
            (finest..=*EXPONENTS.end()).find(fits).unwrap_or(SINGLE_CELL)
        }
        (Element::Text(low), Element::Text(high)) => {
            let shared = low.bytes().zip(high.bytes()).take(LONGEST_PREFIX).take_while(|(a, b)| a == b);
            SINGLE_CELL + shared.count() as i64
        }
        _ => SINGLE_CELL,
    };
    Some(pool.integer(scale))
}

/// Returns the cell of a value, or `None` if no interval of this scale can hold it.
pub fn cell(pool: &Pool, value: Value, scale: Value) -> Option<Value> {
    let hash = match (scale.as_small()?, pool.get(value)) {
        (SINGLE_CELL, _) => 0,
        (exponent, Element::Number(number)) if EXPONENTS.contains(&exponent) => position(number, exponent) as u64,
        (scale, Element::Text(text)) if scale > SINGLE_CELL => {
            let prefix = text.as_bytes().get(..(scale - SINGLE_CELL) as usize)?;
            prefix.iter().fold(0u64, |hash, &byte| hash.wrapping_mul(257).wrapping_add(byte.into()))
        }
        _ => return None,
    };
    Value::small((hash % 1_073_741_789) as i64)
}

/// Returns `number / 4^exponent`, rounded down. It saturates, so it never falls as the number rises.
fn position(number: Number, exponent: i64) -> i128 {
    if exponent >= 0 {
        return number.floor() >> (2 * exponent);
    }
    let denominator = number.denominator().unsigned_abs();
    let mut rest = number.numerator().rem_euclid(number.denominator()).unsigned_abs();
    (0..-2 * exponent).fold(number.floor(), |whole, _| {
        let bit = 2 * rest >= denominator;
        rest = 2 * rest - if bit { denominator } else { 0 };
        whole.saturating_mul(2).saturating_add(bit.into())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_of_an_interval_shares_a_cell_with_an_end() {
        let pool = Pool::default();
        let numbers = ["-1e30", "-70", "-1.5", "-0.001", "0", "0.0004", "0.0005", "1", "2", "3", "17", "4096", "1e37"];
        let numbers = numbers.map(|text| pool.number(Number::parse(text).unwrap().unwrap()));
        let texts =
            ["", "2023-12-31", "2024", "2024-01-09", "2024-01-10", "2024-02-01", "é"].map(|text| pool.text(text));
        let values = [&[Value::NEG_INFINITY], &numbers[..], &[Value::INFINITY], &texts].concat();
        for (from, to) in (0..values.len()).flat_map(|from| (0..values.len()).map(move |to| (from, to))) {
            let scale = scale(&pool, values[from], values[to]);
            assert_eq!(scale.is_some(), from <= to);
            for scale in scale.into_iter() {
                let cells = Vec::from_iter(values[from..=to].iter().map(|&value| cell(&pool, value, scale).unwrap()));
                assert!(cells.iter().all(|cell| [cells[0], cells[to - from]].contains(cell)), "{from} {to}");
            }
        }
    }

    #[test]
    fn a_narrow_interval_has_narrow_cells() {
        let pool = Pool::default();
        let scale = scale(&pool, pool.integer(1000), pool.integer(1010)).unwrap();
        let own = [1000, 1010].map(|end| cell(&pool, pool.integer(end), scale));
        let near = (0..10_000).filter(|&n| own.contains(&cell(&pool, pool.integer(n), scale)));
        assert_eq!(near.count(), 32);
    }
}
