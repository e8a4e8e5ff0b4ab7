//! Rewrites dates from their usual spellings to ISO 8601, whose texts sort as the dates do.

use chrono::{Datelike, NaiveDate, NaiveTime};

use certes_base::value::calendar;

use super::format::Dates;

/// The formats that can be read in one way only.
const UNAMBIGUOUS: [&str; 12] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%Y年%m月%d日",
    "%d.%m.%Y",
    "%d. %m. %Y",
    "%d %B %Y",
    "%d %B, %Y",
    "%d-%B-%Y",
    "%d. %B %Y",
    "%B %d, %Y",
    "%B %d %Y",
];
const DAY_FIRST: [&str; 2] = ["%d/%m/%Y", "%d-%m-%Y"];
const MONTH_FIRST: [&str; 2] = ["%m/%d/%Y", "%m-%d-%Y"];
/// With a year of two digits, any part could be the year.
const SHORT_DAY_FIRST: [&str; 3] = ["%d/%m/%y", "%d-%B-%y", "%d.%m.%y"];
const SHORT_MONTH_FIRST: [&str; 3] = ["%m/%d/%y", "%d-%B-%y", "%B %d, %y"];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];

/// Returns whether the text starts as `2024-01-31` does.
pub fn is_iso(text: &str) -> bool {
    let fits = |(at, byte): (usize, &u8)| if at == 4 || at == 7 { *byte == b'-' } else { byte.is_ascii_digit() };
    text.as_bytes().first_chunk::<10>().is_some_and(|date| date.iter().enumerate().all(fits))
}

/// Writes a timestamp that starts with an ISO date as `2024-01-31 14:05:00`, in UTC.
pub fn in_utc(text: &str) -> Option<String> {
    calendar::timestamp_text(calendar::seconds(text)?)
}

/// Returns what two ISO timestamps must have in common to compare as their texts do, or `None` for any other text.
pub fn spelling(text: &str) -> Option<(u8, usize, &str)> {
    let time = text.get(11..).filter(|time| is_iso(text) && time.contains(':'))?;
    let (clock, zone) = time.split_at(time.find([' ', '+', '-', 'Z']).unwrap_or(time.len()));
    // A fraction may have any length if nothing follows it.
    let length = clock.find('.').filter(|_| zone.is_empty()).unwrap_or(clock.len());
    Some((text.as_bytes()[10], length, zone))
}

fn read<'a>(text: &str, formats: impl IntoIterator<Item = &'a &'a str>) -> Option<String> {
    formats.into_iter().find_map(|format| {
        let (date, rest) = NaiveDate::parse_and_remainder(text, format)
            .ok()
            .filter(|(date, _)| (1000..10_000).contains(&date.year()))?;
        if rest.is_empty() {
            return Some(date.to_string());
        }
        let time = rest.trim_start_matches(',').strip_prefix([' ', 'T'])?;
        TIMES.iter().find_map(|format| match NaiveTime::parse_and_remainder(time, format).ok()? {
            (time, "") => Some(format!("{date} {time}")),
            (time, zone) => in_utc(&format!("{date} {time}{zone}")).filter(|_| zone.starts_with([' ', '+', '-', 'Z'])),
        })
    })
}

/// Reads a date whose year has four digits, and perhaps a time.
pub fn full(text: &str, order: Dates) -> Option<String> {
    let ordered = if order == Dates::MonthFirst { &MONTH_FIRST } else { &DAY_FIRST };
    if is_iso(text) { Some(text.to_owned()) } else { read(text, UNAMBIGUOUS.iter().chain(ordered)) }
}

/// Reads a date whose year has two digits, as one from 1970 to 2069.
pub fn short(text: &str, order: Dates) -> Option<String> {
    let has_two = text.split(' ').any(|word| word.rsplit(['/', '-', '.']).next().is_some_and(|year| year.len() == 2));
    read(text, if order == Dates::MonthFirst { &SHORT_MONTH_FIRST } else { &SHORT_DAY_FIRST }).filter(|_| has_two)
}

/// Returns whether the text is a date in any spelling. A version such as `1.2.10` is none.
pub fn is_date(text: &str) -> bool {
    let may_be_short = !text.contains('.') || text.bytes().position(|byte| byte == b'.') == Some(2) && text.len() == 8;
    (6..40).contains(&text.len())
        && text.bytes().filter(u8::is_ascii_digit).count() >= 3
        && [Dates::DayFirst, Dates::MonthFirst]
            .iter()
            .any(|&order| full(text, order).is_some() || (may_be_short && short(text, order).is_some()))
}
