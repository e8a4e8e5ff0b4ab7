//! Reads a cell that comes later, in an update or a literal, as the column of its table was read.

use std::borrow::Cow;

use super::dates;
use super::format::{Dates, DecimalMark, FormatOptions};
use super::notation::{Notation, date_notation, sample};
use crate::kind::{BadCell, CellKind};

/// What the cells of a column show about its notation.
#[derive(Clone, Copy)]
pub enum Convention {
    /// Nothing is rewritten.
    Verbatim,
    /// No cell shows the notation, so each later cell has to be clear by itself.
    Undecided {
        kind: CellKind,
        separator: u8,
        format: FormatOptions,
    },
    Numbers(DecimalMark),
    /// The timestamps were rewritten to UTC.
    Timestamps,
    Dates {
        /// Whether the day or the month is first, if that is known.
        order: Option<Dates>,
        /// Whether the file's cells were rewritten, which they are only if all are dates.
        is_rewritten: bool,
    },
}

impl Convention {
    /// Returns the convention of a text file's column, whose distinct `texts` were read in this notation.
    pub fn of<'a>(
        notation: Notation,
        texts: impl Iterator<Item = &'a str> + Clone,
        kind: CellKind,
        separator: u8,
        format: FormatOptions,
    ) -> Convention {
        let undecided = Convention::Undecided { kind, separator, format };
        match (kind, notation) {
            (CellKind::Numbers, _) if !texts.clone().any(|text| text.contains(['.', ','])) => undecided,
            (_, Notation::Numbers(mark)) => Convention::Numbers(mark),
            (CellKind::Numbers, _) => Convention::Numbers(DecimalMark::Point),
            (_, Notation::Dates(order)) => {
                let other = if order == Dates::DayFirst { Dates::MonthFirst } else { Dates::DayFirst };
                let is_known = format.dates.is_some() || texts.clone().any(|text| dates::full(text, other).is_none());
                Convention::Dates { order: is_known.then_some(order), is_rewritten: true }
            }
            (_, Notation::Timestamps) => Convention::Timestamps,
            _ if kind.has_dates() && texts.clone().next().is_none() => undecided,
            _ if kind.has_dates() && format.dates != Some(Dates::Text) && sample(texts.clone()).all(dates::is_iso) => {
                Convention::Dates { order: format.dates, is_rewritten: false }
            }
            _ => Convention::Verbatim,
        }
    }

    /// Returns the text in the plain notation, as in `1234.5` and `2024-01-31`.
    pub fn plain(self, text: &str) -> Result<Cow<'_, str>, BadCell<'_>> {
        let alone = [text].into_iter();
        let notation = match self {
            Convention::Verbatim => Notation::Plain,
            Convention::Undecided { kind, separator, format } => Notation::of(alone, kind, separator, format)?,
            Convention::Numbers(mark) => Notation::Numbers(mark),
            Convention::Timestamps => Notation::Timestamps,
            Convention::Dates { is_rewritten: true, .. } if !dates::is_iso(text) && !dates::is_date(text) => {
                let advice = "the other cells are: write it as they do, or as `2024-01-31`";
                return Err(BadCell { text, fault: "is no date", advice });
            }
            Convention::Dates { order, .. } => {
                date_notation(alone, order).map_err(|BadCell { text, fault, .. }| {
                    let fault =
                        if order.is_some() { "has another order of day and month than its column" } else { fault };
                    BadCell { text, fault, advice: "write it as `2024-01-31`" }
                })?
            }
        };
        Ok(notation.plain(text))
    }
}
