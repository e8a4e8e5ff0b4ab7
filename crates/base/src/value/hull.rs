//! The bounds of any operation on two intervals: its *hull*.
//!
//! A hull holds every result that is defined. It never widens as the operands narrow, and for two single numbers it is
//! their result, unless that overflows. An overflow only loosens the hull, and keeps its sign and that it is huge.

use std::cmp::Ordering;

use itertools::Itertools;

use super::{Direction, Number, Operator, Pool, Value};

/// The least and the greatest value. Either may be infinite.
pub type Ends = [Value; 2];

const ANYTHING: Ends = [Value::NEG_INFINITY, Value::INFINITY];
/// A result that is too large to hold is taken to be at least 2 to this power.
const HUGE_BITS: u32 = 124;

fn sign(pool: &Pool, value: Value) -> Ordering {
    pool.compare(value, Value::ZERO)
}

fn negated(pool: &Pool, value: Value) -> Value {
    Operator::Subtract.apply(pool, Value::ZERO, value).ok().flatten().unwrap_or(value)
}

/// Returns the least interval that holds all these. It is [`ANYTHING`] if there are none.
fn union(pool: &Pool, intervals: impl IntoIterator<Item = Ends>) -> Ends {
    let widen = |a: Ends, b: Ends| Direction::BOTH.map(|end| end.further(pool, a[end as usize], b[end as usize]));
    intervals.into_iter().reduce(widen).unwrap_or(ANYTHING)
}

pub fn contains(pool: &Pool, [low, high]: Ends, value: Value) -> bool {
    pool.compare(low, value).is_le() && pool.compare(value, high).is_le()
}

/// Returns whether every value of an interval is further from zero than any that a type is expected to hold.
pub fn is_huge(pool: &Pool, ends: Ends) -> bool {
    let huge = |end: Value| pool.as_number(end).is_none_or(|n| n.floor().unsigned_abs() >> (HUGE_BITS - 2) > 0);
    ends.into_iter().all(huge) && sign(pool, ends[0]) == sign(pool, ends[1])
}

/// Returns an interval that holds the result for two values, or `None` if that is undefined.
pub fn enclosure(pool: &Pool, operator: Operator, a: Value, b: Value) -> Option<Ends> {
    if let Ok(result) = operator.apply(pool, a, b) {
        return result.map(|result| [result; 2]);
    }
    let [x, y] = [a, b].map(|value| pool.as_number(value).map_or(0.0, Number::to_f64));
    let is_odd = pool.as_number(b).and_then(Number::as_integer).is_some_and(|n| n % 2 != 0);
    // The estimate has 53 good bits, or at worst the right side of 1 for a power.
    let estimate = match operator {
        Operator::Add => x + y,
        Operator::Subtract => x - y,
        Operator::Multiply => x * y,
        Operator::Divide => x / y,
        Operator::Power if x.abs() >= 2.0 || x.abs() <= 0.5 => x.abs().powf(y) * if is_odd { x.signum() } else { 1.0 },
        _ => return Some(ANYTHING),
    };
    let is_cancelled = matches!(operator, Operator::Add | Operator::Subtract) && estimate.abs() < x.abs() / 4.0;
    let size = match estimate.abs().log2() {
        _ if is_cancelled => return Some(ANYTHING),
        bits if bits > f64::from(HUGE_BITS + 1) => [pool.wide_integer(1 << HUGE_BITS).ok()?, Value::INFINITY],
        bits if bits < -1.0 => [Value::ZERO, Value::ONE],
        _ => [Value::ZERO, Value::INFINITY],
    };
    Some(if estimate.is_sign_negative() { [size[1], size[0]].map(|end| negated(pool, end)) } else { size })
}

/// Returns the hull of an operation. `is_whole` says that the second operand is an integer. That must be so for a power,
/// whose exponent must also not be negative, and both operands of a remainder must be integers.
pub fn hull(pool: &Pool, operator: Operator, a: Ends, b: Ends, is_whole: bool) -> Ends {
    let corners = |b: Ends| a.into_iter().cartesian_product(b);
    match operator {
        Operator::Divide => {
            let [below, above] = if is_whole { [pool.integer(-1), Value::ONE] } else { [Value::ZERO; 2] };
            let negative = sign(pool, b[0]).is_lt().then(|| (-1, [b[0], Direction::Down.further(pool, b[1], below)]));
            let positive = sign(pool, b[1]).is_gt().then(|| (1, [Direction::Up.further(pool, b[0], above), b[1]]));
            let sides = negative.into_iter().chain(positive);
            union(pool, sides.flat_map(|(side, b)| corners(b).map(move |(a, b)| quotient(pool, a, b, side))))
        }
        Operator::Remainder => remainders(pool, a, b),
        Operator::Power => powers(pool, a, b),
        Operator::Round(_) => Direction::BOTH.map(|end| {
            let own = a[end as usize];
            enclosure(pool, operator, own, b[0]).map_or(own, |rounded| rounded[end as usize])
        }),
        _ => union(pool, corners(b).map(|(a, b)| enclosure(pool, operator, a, b).unwrap_or(ANYTHING))),
    }
}

/// Returns the limit of a quotient at a corner. The divisor has the sign of `side` on its way there.
fn quotient(pool: &Pool, a: Value, b: Value, side: i8) -> Ends {
    let infinity = if sign(pool, a) as i8 == side { Value::INFINITY } else { Value::NEG_INFINITY };
    match (a, b) {
        (Value::ZERO, _) => [Value::ZERO; 2],
        (_, Value::ZERO) => [infinity; 2],
        // Another corner has the infinity, if there is any.
        _ if b.is_infinite() => [Value::ZERO; 2],
        _ => enclosure(pool, Operator::Divide, a, b).unwrap_or(ANYTHING),
    }
}

fn remainders(pool: &Pool, a: Ends, b: Ends) -> Ends {
    let [[low, high], [from, to]] = [a, b].map(|ends| ends.map(|end| pool.as_number(end).map(Number::floor)));
    let largest = from.zip(to).map(|(from, to)| from.abs().max(to.abs()));
    let smallest = from.into_iter().chain(to.map(|to| -to)).fold(1, i128::max);
    let [least, most] = match (low.zip(high), largest) {
        (Some((low, high)), _) if 0 <= low && high < smallest => [Some(low), Some(high)],
        (Some((low, high)), Some(size)) if size == smallest && low.div_euclid(size) == high.div_euclid(size) => {
            [low, high].map(|end| Some(end.rem_euclid(size)))
        }
        _ => {
            let dividend = high.filter(|_| low.is_some_and(|low| low >= 0));
            [Some(0), largest.map(|size| (size - 1).max(0)).into_iter().chain(dividend).min()]
        }
    };
    [least, most].map(|end| end.and_then(|end| pool.wide_integer(end).ok()).unwrap_or(Value::INFINITY))
}

/// A power is furthest out at an end of its base or at 0, and at the first or last exponent of each parity.
fn powers(pool: &Pool, a: Ends, b: Ends) -> Ends {
    let bases = a.into_iter().chain(contains(pool, a, Value::ZERO).then_some(Value::ZERO));
    let inwards = [(Operator::Add, b[0]), (Operator::Subtract, b[1])];
    let inwards = inwards.into_iter().filter_map(|(step, end)| step.apply(pool, end, Value::ONE).ok()?);
    let exponents = Vec::from_iter(b.into_iter().chain(inwards).filter(|&exponent| contains(pool, b, exponent)));
    let power = |(base, exponent): (Value, &Value)| {
        let is_negative = sign(pool, base).is_lt();
        let size = Direction::Up.further(pool, base, negated(pool, base));
        let limit = match (*exponent, pool.compare(size, Value::ONE)) {
            (Value::ZERO, _) => return [Value::ONE; 2],
            (Value::INFINITY, Ordering::Less) => return [Value::ZERO; 2],
            (Value::INFINITY, Ordering::Equal) => Value::ONE,
            (Value::INFINITY, Ordering::Greater) => Value::INFINITY,
            _ if base.is_infinite() => {
                let is_odd = pool.as_number(*exponent).is_some_and(|n| n.floor() % 2 != 0);
                return [if is_odd { base } else { Value::INFINITY }; 2];
            }
            _ => return enclosure(pool, Operator::Power, base, *exponent).unwrap_or(ANYTHING),
        };
        [if is_negative { negated(pool, limit) } else { limit }, limit]
    };
    union(pool, bases.cartesian_product(&exponents).map(power))
}

/// Returns an end of an interval of integers, moved inwards past the values for which `fails` holds. `fails` is asked
/// about intervals that start at that end, and must hold for each part of one that it holds for.
pub fn narrowed(pool: &Pool, ends: Ends, end: Direction, fails: impl Fn(Ends) -> bool) -> Value {
    const FAR: i64 = 1 << 61;
    let [inner, outer] = end.orient(ends);
    let clamped = |value| pool.as_integer(value).unwrap_or(FAR * sign(pool, value) as i64).clamp(-FAR, FAR);
    let fails_up_to = |n: i64| contains(pool, ends, pool.integer(n)) && fails(end.orient([pool.integer(n), outer]));
    let step = if end == Direction::Down { 1 } else { -1 };
    let (mut failing, mut other) = (clamped(outer), clamped(inner) + step);
    if !fails_up_to(failing) {
        return outer;
    }
    while failing.abs_diff(other) > 1 {
        let middle = failing.midpoint(other);
        *if fails_up_to(middle) { &mut failing } else { &mut other } = middle;
    }
    pool.integer(failing + step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hull_holds_every_result_and_narrows_with_its_operands() {
        let pool = &Pool::default();
        let points =
            [&[Value::NEG_INFINITY][..], &[-7, -2, -1, 0, 1, 2, 3, 8].map(|n| pool.integer(n)), &[Value::INFINITY]];
        let points = points.concat();
        let intervals = (0..9).flat_map(|from| (from.max(1)..10).map(move |to| (from, to)));
        let intervals = intervals.map(|(from, to)| [points[from], points[to]]).collect_vec();
        let inside = |ends: Ends| (-9..=9).map(|n| pool.integer(n)).filter(move |&n| contains(pool, ends, n));
        for (operator, &a, &b) in
            itertools::iproduct!([Operator::Divide, Operator::Remainder, Operator::Power], &intervals, &intervals)
        {
            if operator == Operator::Power && sign(pool, b[0]).is_lt() {
                continue;
            }
            let [whole, fractional] = [true, operator != Operator::Divide].map(|is| hull(pool, operator, a, b, is));
            for (x, y) in inside(a).cartesian_product(inside(b).collect_vec()) {
                let Some(result) = operator.apply(pool, x, y).unwrap() else { continue };
                assert!(
                    contains(pool, whole, result) && contains(pool, fractional, result),
                    "{operator:?} {a:?} {b:?}"
                );
                assert_eq!(hull(pool, operator, [x; 2], [y; 2], true), [result; 2]);
                let narrower = [hull(pool, operator, [x, a[1]], b, true), hull(pool, operator, a, [b[0], y], true)];
                assert!(
                    narrower.concat().into_iter().all(|end| contains(pool, whole, end)),
                    "{operator:?} {a:?} {b:?}"
                );
            }
        }
    }

    #[test]
    fn an_overflow_keeps_the_sign_and_the_size() {
        let pool = &Pool::default();
        let power =
            |base, exponent| enclosure(pool, Operator::Power, pool.integer(base), pool.integer(exponent)).unwrap();
        assert!(is_huge(pool, power(2, 500)) && power(-2, 500)[1] == Value::INFINITY);
        assert!(is_huge(pool, power(-2, 501)) && power(-2, 501)[0] == Value::NEG_INFINITY);
        assert_eq!(power(2, -500), [Value::ZERO, Value::ONE]);
        assert!(!is_huge(pool, power(2, 100)) && !is_huge(pool, ANYTHING));
    }

    #[test]
    fn an_end_moves_past_the_values_that_fail() {
        let pool = &Pool::default();
        let two = [pool.integer(2); 2];
        let fails = |part| pool.compare(hull(pool, Operator::Power, part, two, true)[0], pool.integer(50)).is_gt();
        assert_eq!(Direction::BOTH.map(|end| narrowed(pool, ANYTHING, end, fails)), [-7, 7].map(|n| pool.integer(n)));
    }
}
