//! Dates as days since 1970, and instants as seconds since then in UTC, to and from their ISO 8601 texts.

use chrono::{Datelike, Months, NaiveDate};

use super::Number;

pub const SECONDS_PER_DAY: i64 = 86_400;

pub(super) fn date(days: i64) -> Option<NaiveDate> {
    NaiveDate::from_epoch_days(days.try_into().ok()?)
}

fn digits(text: &str) -> Option<u32> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Reads `2024-01-31`.
pub fn days(text: &str) -> Option<i64> {
    let [_, _, _, _, b'-', _, _, b'-', _, _] = text.as_bytes() else { return None };
    let date = NaiveDate::from_ymd_opt(digits(&text[..4])? as i32, digits(&text[5..7])?, digits(&text[8..])?)?;
    Some(date.to_epoch_days().into())
}

/// Reads `9:05`, `09:05:00` or `09:05:00.25` as seconds.
pub fn clock(text: &str) -> Option<Number> {
    let mut parts = text.splitn(3, ':');
    let (hours, minutes) = (digits(parts.next()?)?, digits(parts.next()?).filter(|&minutes| minutes < 60)?);
    let seconds = parts.next().unwrap_or("0");
    digits(seconds.split('.').next()?).filter(|&whole| whole <= 60)?;
    Number::parse(seconds)?.ok()?.plus((i64::from(hours) * 3600 + i64::from(minutes) * 60).into()).ok()
}

/// Reads `Z`, `UTC`, `+01`, `+0100` or `-01:00` as seconds east of UTC.
fn offset(text: &str) -> Option<i64> {
    if matches!(text, "" | "Z" | "UTC") {
        return Some(0);
    }
    let (sign, rest) =
        text.strip_prefix('+').map(|rest| (1, rest)).or(text.strip_prefix('-').map(|rest| (-1, rest)))?;
    let (hours, minutes) = rest.split_at_checked(2)?;
    let minutes = if minutes.is_empty() { 0 } else { digits(minutes.trim_start_matches(':')).filter(|&n| n < 60)? };
    Some(sign * i64::from(digits(hours)? * 3600 + minutes * 60))
}

/// Reads a date, which may have a time and then an offset. Without an offset it is in UTC.
pub fn seconds(text: &str) -> Option<Number> {
    let (date, rest) = text.split_at_checked(10)?;
    let midnight = days(date)? * SECONDS_PER_DAY;
    if rest.is_empty() {
        return Some(midnight.into());
    }
    let rest = rest.strip_prefix([' ', 'T'])?;
    let (time, zone) = rest.split_at(rest.find([' ', '+', '-', 'Z']).unwrap_or(rest.len()));
    let time = clock(time).filter(|&time| time <= SECONDS_PER_DAY.into())?;
    time.plus((midnight - offset(zone.trim_start())?).into()).ok()
}

/// The length of a unit of time.
#[derive(Clone, Copy)]
pub enum Unit {
    Months(i64),
    Seconds(i64),
}

pub fn unit(name: &str) -> Option<Unit> {
    Some(match name.to_lowercase().trim_end_matches([',']).trim_end_matches('s') {
        "year" => Unit::Months(12),
        "quarter" => Unit::Months(3),
        "month" | "mon" => Unit::Months(1),
        "week" => Unit::Seconds(7 * SECONDS_PER_DAY),
        "day" => Unit::Seconds(SECONDS_PER_DAY),
        "hour" => Unit::Seconds(3600),
        "minute" | "min" => Unit::Seconds(60),
        "second" | "sec" => Unit::Seconds(1),
        _ => return None,
    })
}

/// Reads an interval such as `1 year 2 days -03:00`, as months and seconds.
pub fn interval(text: &str) -> Option<(i64, Number)> {
    let (mut months, mut seconds) = (0_i64, Number::ZERO);
    let mut words = text.split_whitespace().peekable();
    words.peek()?;
    while let Some(word) = words.next() {
        if let Some(time) = clock(word.strip_prefix(['-', '+']).unwrap_or(word)) {
            seconds = seconds.plus(if word.starts_with('-') { time.negated() } else { time }).ok()?;
            continue;
        }
        let count = Number::parse(word)?.ok()?;
        match unit(words.next()?)? {
            Unit::Months(n) => {
                months = months.checked_add(count.times(n.into()).ok()?.as_integer()?.try_into().ok()?)?
            }
            Unit::Seconds(n) => seconds = seconds.plus(count.times(n.into()).ok()?).ok()?,
        }
    }
    Some((months, seconds))
}

/// Reads an interval as seconds. A month has 30 days, as it has where PostgreSQL and DuckDB compare intervals.
pub fn duration(text: &str) -> Option<Number> {
    let (months, seconds) = interval(text)?;
    seconds.plus(months.checked_mul(30 * SECONDS_PER_DAY)?.into()).ok()
}

pub fn date_text(days: i64) -> Option<String> {
    date(days).map(|date| date.to_string())
}

/// Writes a number of seconds that is not negative as `09:05:00`, with up to six decimals if it has any.
pub fn clock_text(seconds: Number) -> Option<String> {
    let whole = seconds.floor();
    let micros = seconds.times(1_000_000.into()).ok()?.floor() % 1_000_000;
    let fraction = if micros == 0 { String::new() } else { format!(".{micros:06}") };
    Some(format!("{:02}:{:02}:{:02}{}", whole / 3600, whole / 60 % 60, whole % 60, fraction.trim_end_matches('0')))
}

/// Writes a length of time as PostgreSQL does.
pub fn duration_text(seconds: Number) -> Option<String> {
    let (sign, size) = if seconds < Number::ZERO { ("-", seconds.negated()) } else { ("", seconds) };
    let days = i64::try_from(size.floor()).ok()? / SECONDS_PER_DAY;
    let clock = clock_text(size.minus((days * SECONDS_PER_DAY).into()).ok()?)?;
    Some(match days {
        0 => format!("{sign}{clock}"),
        _ => format!("{sign}{days} day{} {sign}{clock}", if days == 1 { "" } else { "s" }),
    })
}

pub fn timestamp_text(seconds: Number) -> Option<String> {
    let days = i64::try_from(seconds.floor()).ok()?.div_euclid(SECONDS_PER_DAY);
    Some(format!("{} {}", date_text(days)?, clock_text(seconds.minus((days * SECONDS_PER_DAY).into()).ok()?)?))
}

/// Returns the year, the month and the day.
pub(super) fn parts(days: i64) -> Option<[i64; 3]> {
    date(days).map(|date| [date.year().into(), date.month().into(), date.day().into()])
}

/// Adds months to a date. A day that the new month lacks becomes its last.
pub(super) fn add_months(days: i64, months: i64) -> Option<i64> {
    let (date, count) = (date(days)?, Months::new(months.unsigned_abs().try_into().ok()?));
    let moved = if months < 0 { date.checked_sub_months(count) } else { date.checked_add_months(count) };
    Some(moved?.to_epoch_days().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spellings_of_one_instant_are_equal() {
        let spellings = ["2024-02-29 23:30", "2024-02-29T23:30:00Z", "2024-03-01 0:30:00+01", "2024-02-29 18:00 -0530"];
        for text in spellings {
            assert_eq!(seconds(text).and_then(timestamp_text).unwrap(), "2024-02-29 23:30:00", "{text}");
        }
        assert_eq!(seconds("1969-12-31 23:59:59.250").and_then(timestamp_text).unwrap(), "1969-12-31 23:59:59.25");
        for text in ["2023-02-29", "2024-01-01 25:00", "2024-01-01 10:61", "2024-01-01 10:00 CET", "20é-01-01"] {
            assert_eq!(seconds(text), None, "{text}");
        }
    }

    #[test]
    fn a_month_later_is_at_most_the_end_of_that_month() {
        let later = |text, months| date_text(add_months(days(text).unwrap(), months).unwrap()).unwrap();
        assert_eq!([later("2024-01-31", 1), later("2024-03-31", -13)], ["2024-02-29", "2023-02-28"]);
    }
}
