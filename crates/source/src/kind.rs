//! Turns the text of a cell into the element that it stands for.

use serde::{Deserialize, Serialize};

use certes_base::Diagnostic;
use certes_base::value::{Number, Pool, Value, calendar, truth};
use certes_lang::logic::{TypeId, Vocabulary};
use certes_lang::syntax::parse_element;

/// How the cells of a column are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum CellKind {
    Numbers,
    Strings,
    Compounds,
    /// A number if it is written just as that number prints, and otherwise text.
    Any,
    /// A number however it is written, and otherwise text.
    Loose,
    /// One for true and zero for false.
    Truths,
    /// A date, as its days since 1970.
    Days,
    /// A timestamp, as its seconds since 1970 in UTC.
    Seconds,
    /// A length of time, as its seconds.
    Durations,
    /// A text, just as the cell is written.
    Verbatim,
}

impl CellKind {
    /// The kinds that a `table` line can ask for, as in `days(shipped)`.
    pub const READERS: [(&str, CellKind); 4] = [
        ("days", CellKind::Days),
        ("duration", CellKind::Durations),
        ("seconds", CellKind::Seconds),
        ("truth", CellKind::Truths),
    ];

    pub fn of(vocabulary: &Vocabulary, ty: TypeId) -> CellKind {
        match ty {
            _ if vocabulary.is_subtype(ty, TypeId::FLOAT) => CellKind::Numbers,
            _ if vocabulary.is_subtype(ty, TypeId::STRING) => CellKind::Strings,
            _ if vocabulary[ty].constructors.iter().any(|constructor| !constructor.args.is_empty()) => {
                CellKind::Compounds
            }
            _ => CellKind::Any,
        }
    }

    /// Returns the kind for a cell that its source knows to be a number.
    pub fn of_number(self) -> CellKind {
        if self == CellKind::Any { CellKind::Loose } else { self }
    }

    /// Returns whether a cell may be a text. If not, `""` and `"NA"` are missing values although they have quotes.
    pub fn has_texts(self) -> bool {
        matches!(self, CellKind::Strings | CellKind::Compounds | CellKind::Any | CellKind::Loose | CellKind::Verbatim)
    }

    /// Returns whether a cell may be a date or a timestamp.
    pub fn has_dates(self) -> bool {
        matches!(self, CellKind::Any | CellKind::Strings | CellKind::Days | CellKind::Seconds)
    }

    /// Returns the element that the text stands for, unless it is no cell of this kind. Among numbers, a double that is
    /// not finite is a missing value.
    pub fn read(self, text: &str, pool: &Pool) -> Option<Value> {
        let element = match self {
            CellKind::Numbers if is_not_finite(text) => Some(Value::MISSING),
            CellKind::Days => {
                return calendar::seconds(text)
                    .and_then(|_| calendar::days(&text[..10]))
                    .map(|days| pool.integer(days));
            }
            CellKind::Seconds => {
                let seconds = text.strip_prefix('@').map_or_else(|| calendar::seconds(text), number);
                return seconds.map(|seconds| pool.number(seconds));
            }
            CellKind::Durations => return calendar::duration(text).map(|seconds| pool.number(seconds)),
            CellKind::Numbers => return number(text.trim()).map(|n| pool.number(n)),
            CellKind::Truths => return truth(text).map(|holds| pool.integer(holds.into())),
            CellKind::Any => number(text).filter(|n| n.to_string() == text).map(|n| pool.number(n)),
            CellKind::Loose => number(text).map(|n| pool.number(n)),
            CellKind::Compounds => parse_element(text, pool),
            CellKind::Strings | CellKind::Verbatim => None,
        };
        Some(element.unwrap_or_else(|| pool.text(text)))
    }

    /// Says why [`CellKind::read`] gave nothing for this text.
    pub fn bad_cell(self, text: &str) -> BadCell<'_> {
        let (fault, advice) = match self {
            CellKind::Truths => {
                ("is neither true nor false", "a predicate's column holds `true` or `false`, or `1` or `0`")
            }
            CellKind::Days => ("is no date", "write it as `2024-01-31`, or leave a missing value empty"),
            CellKind::Seconds => {
                ("is no timestamp", "write it as `2024-01-31 14:05:00`, or leave a missing value empty")
            }
            CellKind::Durations => ("is no length of time", "write it as `2 days 03:00:00`"),
            _ if Number::parse(text.trim()).is_some() => {
                ("has too many digits", "a number has up to 38, or is a double")
            }
            _ => (
                "is no number",
                "its type is numeric: write up to 38 digits with no unit, or leave a missing value empty",
            ),
        };
        BadCell { text, fault, advice }
    }
}

/// Returns whether the text is how some program writes a double that is NaN or infinite.
pub fn is_not_finite(text: &str) -> bool {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    ["nan", "inf", "infinity"].iter().any(|word| unsigned.eq_ignore_ascii_case(word))
}

/// A cell that cannot be read.
#[derive(Clone, Copy)]
pub struct BadCell<'a> {
    pub text: &'a str,
    /// What is wrong with it, for instance "is no date".
    pub fault: &'static str,
    pub advice: &'static str,
}

impl BadCell<'_> {
    /// Returns the error. The caller adds the advice, as a label if it knows the place and otherwise as a note.
    pub fn error(self, column: &str, table: &str) -> Diagnostic {
        Diagnostic::error(format!("`{}` {}, in column `{column}` of table `{table}`", self.text, self.fault))
    }
}

/// Returns a number as its digits, which is what it stands for in a subtype of `string`. Any other element stays.
pub fn as_text(pool: &Pool, value: Value) -> Value {
    pool.as_number(value).map_or(value, |number| pool.text(&number.to_string()))
}

/// Parses an integer, a decimal or a fraction.
pub fn number(text: &str) -> Option<Number> {
    match text.split_once('/') {
        None => Number::parse(text)?.ok(),
        Some((above, below)) => Number::parse(above)?.ok()?.over(Number::parse(below)?.ok()?)?.ok(),
    }
}
