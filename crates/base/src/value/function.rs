//! The built-in functions on texts and dates.
//!
//! Each takes two operands, and one that needs only the first ignores the second. It is undefined on operands of
//! another kind. A date is its ISO text or its days since 1970, and a timestamp its ISO text or its seconds.
//!
//! None has bounds, so it tells something only once its operands are known.

use serde::{Deserialize, Serialize};

use super::{Element, Number, Pool, Value, calendar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Function {
    Concat,
    /// One if a text fits a pattern of SQL's `LIKE`, in which a backslash escapes, and otherwise zero.
    Like,
    Lower,
    Upper,
    Length,
    /// The first so many characters.
    Take,
    /// All but the first so many characters.
    Skip,
    /// Where the second text starts in the first, from 1, or zero.
    Position,
    /// Drops the characters of the second text from the start of the first.
    TrimStart,
    TrimEnd,
    /// Makes one operand of two.
    Pair,
    /// Replaces one text of a pair by the other.
    Replace,
    NumberText,
    DateText,
    TimestampText,
    ReadNumber,
    /// Reads a text as one for true or zero for false.
    ReadTruth,
    /// Reads a text as [days](calendar).
    ReadDate,
    /// Reads a text as [seconds](calendar).
    ReadTimestamp,
    Year,
    Month,
    Day,
    AddMonths,
    Hour,
    Minute,
    /// Reads a text as the seconds that it lasts.
    ReadDuration,
    /// The position, from zero, of a text among labels that zero bytes separate.
    Rank,
    /// The label at a position.
    Label,
}

impl Function {
    /// The functions of the logic, each with the number of its arguments.
    pub const OF_LOGIC: [(Function, usize); 24] = {
        use Function::*;
        [
            (Concat, 2),
            (Like, 2),
            (Lower, 1),
            (Upper, 1),
            (Length, 1),
            (Take, 2),
            (Skip, 2),
            (Position, 2),
            (TrimStart, 2),
            (TrimEnd, 2),
            (Replace, 3),
            (NumberText, 1),
            (DateText, 1),
            (TimestampText, 1),
            (ReadNumber, 1),
            (ReadDate, 1),
            (ReadTimestamp, 1),
            (ReadDuration, 1),
            (Year, 1),
            (Month, 1),
            (Day, 1),
            (Hour, 1),
            (Minute, 1),
            (AddMonths, 2),
        ]
    };

    /// Returns whether the logic has a way to write it.
    pub fn is_of_logic(self) -> bool {
        self == Function::Pair || Function::OF_LOGIC.iter().any(|known| known.0 == self)
    }

    pub fn name(self) -> &'static str {
        match self {
            Function::Concat => "concat",
            Function::Like => "like",
            Function::Lower => "lower",
            Function::Upper => "upper",
            Function::Length => "length",
            Function::Take => "left",
            Function::Skip => "skip",
            Function::Position => "position",
            Function::TrimStart => "ltrim",
            Function::TrimEnd => "rtrim",
            Function::Pair => "pair",
            Function::Replace => "replace",
            Function::NumberText => "text",
            Function::DateText => "date",
            Function::TimestampText => "timestamp",
            Function::ReadNumber => "number",
            Function::ReadTruth => "truth",
            Function::ReadDate => "days",
            Function::ReadTimestamp => "seconds",
            Function::ReadDuration => "duration",
            Function::Year => "year",
            Function::Month => "month",
            Function::Day => "day",
            Function::Hour => "hour",
            Function::Minute => "minute",
            Function::AddMonths => "add_months",
            Function::Rank => "rank",
            Function::Label => "label",
        }
    }

    /// Returns whether its results are integers, or `None` if they are no numbers.
    pub fn is_integral(self) -> Option<bool> {
        use Function::*;
        match self {
            Like | Length | Position | ReadTruth | ReadDate | Year | Month | Day | Hour | Minute | AddMonths | Rank => {
                Some(true)
            }
            ReadNumber | ReadTimestamp | ReadDuration => Some(false),
            _ => None,
        }
    }

    /// Returns the result, or `None` where it is undefined.
    pub fn apply(self, pool: &Pool, a: Value, b: Value) -> Option<Value> {
        let text = |value| if let Element::Text(text) = pool.get(value) { Some(text) } else { None };
        let length = |text: &str| pool.integer(text.chars().count() as i64);
        let split = || {
            let (whole, count) = (text(a)?, usize::try_from(pool.as_integer(b)?).unwrap_or(0));
            Some(whole.split_at(whole.char_indices().nth(count).map_or(whole.len(), |(at, _)| at)))
        };
        let days = || text(a).map_or_else(|| pool.as_integer(a), |date| calendar::days(date.get(..10)?));
        let part = |position: usize| Some(pool.integer(calendar::parts(days()?)?[position]));
        let clock = |unit: i128, units: i128| {
            let seconds = text(a).map_or_else(|| pool.as_number(a), calendar::seconds)?;
            Some(pool.integer(seconds.floor().div_euclid(unit).rem_euclid(units) as i64))
        };
        Some(match self {
            Function::Concat => pool.text(&[text(a)?, text(b)?].concat()),
            Function::Like => pool.integer(fits(text(a)?, text(b)?).into()),
            Function::Lower => pool.text(&text(a)?.to_lowercase()),
            Function::Upper => pool.text(&text(a)?.to_uppercase()),
            Function::Length => length(text(a)?),
            Function::Take => pool.text(split()?.0),
            Function::Skip => pool.text(split()?.1),
            Function::Position => {
                let whole = text(a)?;
                pool.integer(whole.find(text(b)?).map_or(0, |at| whole[..at].chars().count() as i64 + 1))
            }
            Function::TrimStart | Function::TrimEnd => {
                let (whole, dropped) = (text(a)?, text(b)?);
                let is_dropped = |c| dropped.contains(c);
                let at_start = self == Function::TrimStart;
                pool.text(if at_start {
                    whole.trim_start_matches(is_dropped)
                } else {
                    whole.trim_end_matches(is_dropped)
                })
            }
            Function::Pair => pool.intern(Element::Compound(Value::ONE, &[a, b])),
            Function::Replace => match pool.get(b) {
                Element::Compound(_, &[old, _]) if text(old)?.is_empty() => a,
                Element::Compound(_, &[old, new]) => pool.text(&text(a)?.replace(text(old)?, text(new)?)),
                _ => return None,
            },
            Function::NumberText => pool.text(&pool.as_number(a)?.rounded_decimal()),
            Function::DateText => pool.text(&calendar::date_text(pool.as_integer(a)?)?),
            Function::TimestampText => pool.text(&calendar::timestamp_text(pool.as_number(a)?)?),
            Function::ReadNumber => pool.number(Number::parse(text(a)?.trim())?.ok()?),
            Function::ReadTruth => pool.integer(truth(text(a)?)?.into()),
            Function::ReadDate => pool.integer(calendar::days(text(a)?.get(..10)?)?),
            Function::ReadTimestamp => pool.number(calendar::seconds(text(a)?)?),
            Function::Year => part(0)?,
            Function::Month => part(1)?,
            Function::Day => part(2)?,
            Function::AddMonths => pool.integer(calendar::add_months(days()?, pool.as_integer(b)?)?),
            Function::Hour => clock(3600, 24)?,
            Function::Minute => clock(60, 60)?,
            Function::ReadDuration => pool.number(calendar::duration(text(a)?)?),
            Function::Rank => pool.integer(text(b)?.split('\0').position(|label| Some(label) == text(a))? as i64),
            Function::Label => pool.text(text(b)?.split('\0').nth(pool.as_integer(a)?.try_into().ok()?)?),
        })
    }
}

/// Reads a text that says true or false.
pub fn truth(text: &str) -> Option<bool> {
    let is = |words: [&str; 4]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    if is(["true", "t", "yes", "1"]) { Some(true) } else { is(["false", "f", "no", "0"]).then_some(false) }
}

/// Returns whether a text fits a pattern. After a mismatch only the last `%` takes one more character, so the cost is
/// at most the product of the two lengths.
fn fits(text: &str, pattern: &str) -> bool {
    let (mut text, mut pattern) = (text.chars(), pattern.chars());
    let mut retry = None;
    loop {
        let is_match = match pattern.next() {
            Some('%') => {
                retry = Some((text.clone(), pattern.clone()));
                true
            }
            Some('_') => text.next().is_some(),
            Some('\\') => text.next() == pattern.next().or(Some('\\')),
            None if text.as_str().is_empty() => return true,
            literal => literal.is_some() && text.next() == literal,
        };
        if !is_match {
            let Some((rest, after)) = &mut retry else { return false };
            if rest.next().is_none() {
                return false;
            }
            (text, pattern) = (rest.clone(), after.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_covers_the_whole_text() {
        for (text, pattern) in [("", "%"), ("abab", "%ab"), ("né", "__"), ("5%", "_\\%"), ("xaybz", "%a%b_")] {
            assert!(fits(text, pattern), "{text} {pattern}");
        }
        for (text, pattern) in [("a", ""), ("", "_"), ("aba", "%ab"), ("5x", "_\\%"), ("Ab", "a%")] {
            assert!(!fits(text, pattern), "{text} {pattern}");
        }
    }
}
