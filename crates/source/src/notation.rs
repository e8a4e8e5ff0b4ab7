//! Finds the notation in which one column of a text file writes its numbers or its dates. All its cells decide that
//! together.

use std::borrow::Cow;

use itertools::Itertools;

use certes_base::value::calendar;

use super::dates;
use super::format::{Dates, DecimalMark, FormatOptions};
use crate::kind::{BadCell, CellKind};

/// This many of a column's texts are looked at to see whether it may hold dates.
const DATE_SAMPLE: usize = 64;
/// Unless `--dates` is given, digits such as `10-25-1001` are codes if most of their years are outside this range.
const USUAL_YEARS: std::ops::Range<&str> = "1600".."2200";
const SPACES: [char; 4] = [' ', '\u{a0}', '\u{202f}', '\''];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Plain,
    Numbers(DecimalMark),
    Dates(Dates),
    /// ISO timestamps that differ in their offsets or in their spelling, and so would not sort as texts.
    Timestamps,
}

/// Returns some texts from all over a column.
pub fn sample<'a>(texts: impl Iterator<Item = &'a str> + Clone) -> impl Iterator<Item = &'a str> {
    // An odd step does not keep to every second text.
    let step = (texts.clone().count() / DATE_SAMPLE) | 1;
    texts.step_by(step)
}

impl Notation {
    /// Returns the notation of a column with these distinct texts.
    pub fn of<'a>(
        texts: impl Iterator<Item = &'a str> + Clone,
        kind: CellKind,
        separator: u8,
        format: FormatOptions,
    ) -> Result<Notation, BadCell<'a>> {
        let is_continental = format.decimal_mark.map_or(separator == b';', |mark| mark == DecimalMark::Comma);
        match kind {
            CellKind::Numbers => number_notation(texts, is_continental, format.decimal_mark),
            _ if kind.has_dates() && format.dates != Some(Dates::Text) && sample(texts.clone()).any(dates::is_date) => {
                let is_mixed = kind.has_texts()
                    && !texts.clone().filter_map(dates::spelling).all_equal()
                    && texts.clone().all(|text| calendar::seconds(text).is_some());
                if is_mixed { Ok(Notation::Timestamps) } else { date_notation(texts, format.dates) }
            }
            CellKind::Any
                if is_continental
                    && texts.clone().all(|text| number(text, DecimalMark::Comma).is_some())
                    && texts.clone().any(|text| text.contains(',')) =>
            {
                Ok(Notation::Numbers(DecimalMark::Comma))
            }
            _ => Ok(Notation::Plain),
        }
    }

    /// Returns the text in the plain notation, as in `1234.5` and `2024-01-31`. A text that is not in this notation
    /// stays.
    pub fn plain(self, text: &str) -> Cow<'_, str> {
        let rewritten = match self {
            Notation::Plain => None,
            Notation::Numbers(mark) => number(text, mark),
            Notation::Dates(order) => date(text, order),
            Notation::Timestamps => dates::in_utc(text),
        };
        rewritten.map_or(text.into(), Cow::Owned)
    }
}

/// Rewrites a number with a decimal point, and without the marks between groups of three digits.
fn number(text: &str, mark: DecimalMark) -> Option<String> {
    let (mark, other) = if mark == DecimalMark::Comma { (',', '.') } else { ('.', ',') };
    let (sign, unsigned) =
        text.strip_prefix(['-', '−']).map_or(("", text.strip_prefix('+').unwrap_or(text)), |rest| ("-", rest));
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = digits.split_once(mark).map_or((digits, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups = Vec::from_iter(whole.split(|c| c == other || SPACES.contains(&c)));
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let are_digits =
        groups.iter().chain(&fraction).all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()));
    let fraction = fraction.map(|digits| format!(".{digits}")).unwrap_or_default();
    (are_digits
        && (groups.len() == 1 || is_grouped)
        && exponent.bytes().skip(1).all(|byte| b"+-0123456789".contains(&byte)))
    .then(|| format!("{sign}{}{fraction}{exponent}", groups.concat()))
}

/// Finds the decimal mark that fits all of these distinct texts.
fn number_notation<'a>(
    mut texts: impl Iterator<Item = &'a str> + Clone,
    is_continental: bool,
    chosen: Option<DecimalMark>,
) -> Result<Notation, BadCell<'a>> {
    let is_unusual = |text: &str| text.bytes().any(|byte| !byte.is_ascii() || b", '".contains(&byte));
    if !is_continental && !texts.clone().any(is_unusual) {
        return Ok(Notation::Plain);
    }
    let readings = |text| [DecimalMark::Point, DecimalMark::Comma].map(|mark| number(text, mark));
    let only =
        |mark: usize| texts.clone().find(|text| readings(text).iter().map(Option::is_some).eq([mark == 0, mark == 1]));
    match (chosen, only(0), only(1)) {
        (Some(DecimalMark::Comma), Some(text), _) => {
            Err(BadCell { text, fault: "has a decimal point", advice: "`--decimal-mark` says comma" })
        }
        (Some(mark), ..) => Ok(Notation::Numbers(mark)),
        (None, Some(_), Some(text)) => Err(BadCell {
            text,
            fault: "has a decimal comma",
            advice: "other cells of the column have a decimal point",
        }),
        (None, Some(_), None) if !texts.clone().any(is_unusual) => Ok(Notation::Plain),
        (None, Some(_), None) => Ok(Notation::Numbers(DecimalMark::Point)),
        (None, None, Some(_)) => Ok(Notation::Numbers(DecimalMark::Comma)),
        (None, None, None) => match texts.find(|text| matches!(readings(text), [a, b] if a != b)) {
            Some(text) => Err(BadCell {
                text,
                fault: "may have decimals or thousands",
                advice: "say which with `--decimal-mark point` or `--decimal-mark comma`",
            }),
            None => Ok(Notation::Numbers(DecimalMark::Point)),
        },
    }
}

fn date(text: &str, order: Dates) -> Option<String> {
    dates::full(text, order).or_else(|| dates::short(text, order))
}

/// Finds the order of day and month that fits all of these distinct texts, if most of them are dates.
pub fn date_notation<'a>(
    mut texts: impl Iterator<Item = &'a str> + Clone,
    chosen: Option<Dates>,
) -> Result<Notation, BadCell<'a>> {
    const CHOOSE: &str = "say how to read the column with `--dates day-first`, `--dates month-first` or `--dates text`";
    let all = texts.clone().count();
    let others = texts.clone().filter(|text| !dates::is_iso(text));
    let spelt = others.clone().filter(|text| dates::is_date(text)).count();
    let is_code = |text: &&str| {
        let mut readings =
            [Dates::DayFirst, Dates::MonthFirst].into_iter().filter_map(|order| dates::full(text, order));
        !text.contains(char::is_alphabetic) && readings.next().is_some_and(|date| !USUAL_YEARS.contains(&&date[..4]))
    };
    let are_codes =
        || sample(others.clone()).any(|text| is_code(&text)) && 2 * others.clone().filter(is_code).count() > all;
    if spelt == 0 || 2 * (others.clone().count() - spelt) > all || (chosen.is_none() && are_codes()) {
        return Ok(Notation::Plain);
    }
    let first_mismatch = |order| {
        texts.clone().find(|text| if chosen.is_some() { date(text, order) } else { dates::full(text, order) }.is_none())
    };
    match [Dates::DayFirst, Dates::MonthFirst].map(|order| first_mismatch(chosen.unwrap_or(order))) {
        [None, None] if chosen.is_none() => {
            match texts.find(|text| date(text, Dates::DayFirst) != date(text, Dates::MonthFirst)) {
                Some(text) => Err(BadCell { text, fault: "may have its day or its month first", advice: CHOOSE }),
                None => Ok(Notation::Dates(Dates::DayFirst)),
            }
        }
        [None, _] => Ok(Notation::Dates(chosen.unwrap_or(Dates::DayFirst))),
        [_, None] => Ok(Notation::Dates(Dates::MonthFirst)),
        [Some(text), _] => Err(match texts.find(|text| !dates::is_date(text)) {
            Some(text) => {
                let advice = "the other cells are: correct it, or keep them all as written with `--dates text`";
                BadCell { text, fault: "is no date", advice }
            }
            None if chosen.is_some() => BadCell { text, fault: "does not fit `--dates`", advice: CHOOSE },
            None => BadCell { text, fault: "is a date whose parts cannot be told apart", advice: CHOOSE },
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cells: &str, kind: CellKind, separator: u8, format: FormatOptions) -> String {
        match Notation::of(cells.split('|'), kind, separator, format) {
            Ok(notation) => Vec::from_iter(cells.split('|').map(|cell| notation.plain(cell))).join("|"),
            Err(BadCell { text, fault, .. }) => format!("{text} {fault}"),
        }
    }

    #[test]
    fn a_column_has_one_decimal_mark() {
        let numbers = |cells, separator| read(cells, CellKind::Numbers, separator, FormatOptions::default());
        assert_eq!(numbers("12,5|1.234|−1 234,56|1,5E+3|1/3", b';'), "12.5|1234|-1234.56|1.5E+3|1/3");
        assert_eq!(numbers("1,234.5|1,234", b','), "1234.5|1234");
        assert_eq!([numbers("1.234", b','), numbers("1.234|0.125", b';')], ["1.234", "1.234|0.125"]);
        assert_eq!(numbers("1.234|2.500", b';'), "1.234 may have decimals or thousands");
        assert_eq!(numbers("1,234", b','), "1,234 may have decimals or thousands");
        assert_eq!(numbers("1.5|2,5", b';'), "2,5 has a decimal comma");
        let comma = FormatOptions { decimal_mark: Some(DecimalMark::Comma), ..FormatOptions::default() };
        assert_eq!(read("1.234|1,234", CellKind::Numbers, b'\t', comma), "1234|1.234");
        assert_eq!(read("1,5|a,b", CellKind::Any, b';', comma), "1,5|a,b");
    }

    #[test]
    fn a_column_has_one_order_of_day_and_month() {
        let days = |cells, dates| read(cells, CellKind::Any, b',', FormatOptions { dates, ..FormatOptions::default() });
        for cells in [
            "31/01/2024|1/2/2024",
            "1/31/2024|02/01/2024",
            "31.01.2024|1.2.2024",
            "2024/1/31|2024-02-01",
            "31 Jan 2024|February 1, 2024",
        ] {
            assert_eq!(days(cells, None), "2024-01-31|2024-02-01");
        }
        assert_eq!(days("1/31/2024 2:05 PM|2/1/2024 09:00:01", None), "2024-01-31 14:05:00|2024-02-01 09:00:01");
        assert_eq!(days("1/1/2024|1/2/2024", None), "1/2/2024 may have its day or its month first");
        assert_eq!(days("31/01/24", None), "31/01/24 is a date whose parts cannot be told apart");
        assert_eq!(days("1/2/24|1/3/2024", Some(Dates::MonthFirst)), "2024-01-02|2024-01-03");
        assert_eq!(days("10-25-1001|11-30-1002", None), "10-25-1001|11-30-1002");
        assert_eq!(days("10-25-1001", Some(Dates::MonthFirst)), "1001-10-25");
        assert_eq!(days("12-31-9999|10-25-1999|11-30-2001", None), "9999-12-31|1999-10-25|2001-11-30");
        assert_eq!(days("31/01/2024|30/01/2024|soon", None), "soon is no date");
        assert_eq!(days("-|?|(none)|21/01/2024|22/01/2024|23/01/2024|24/01/2024", None), "- is no date");
        assert_eq!(
            days("31/01/2024 10:00:00 +0100|13/03/2024 10:00 PM", None),
            "2024-01-31 09:00:00|2024-03-13 22:00:00"
        );
        let mixed = days("2024-01-31T09:00:00|2024-01-31 9:05|2024-01-31 01:10:00-05", None);
        assert_eq!(mixed, "2024-01-31 09:00:00|2024-01-31 09:05:00|2024-01-31 06:10:00");
        for alike in
            ["2024-01-31T09:00:00Z|2024-02-01T10:00:00Z", "2024-01-31|2024-01-31 09:00:00|2024-01-31 09:00:00.5"]
        {
            assert_eq!(days(alike, None), alike);
        }
        assert_eq!([days("1/2/2024", Some(Dates::Text)), days("1.2.10|1.2.11", None)], ["1/2/2024", "1.2.10|1.2.11"]);
    }
}
