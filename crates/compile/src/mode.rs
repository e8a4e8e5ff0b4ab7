//! What the caller wants from the compiler.

use certes_lang::logic::Query;

use crate::fallback::Fallback;

/// What the rules are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The rules run once, on the input as it is.
    Once,
    /// The rules follow an input whose tables change.
    Incremental,
    /// The types change too, and queries may come later.
    Session,
    /// The rules are printed. Data may be missing, so every table is read and an empty collected type is not taken as
    /// empty.
    Display,
    /// Another engine runs the rules. Where ours ask whether a row is still undecided, these count all the other rows
    /// instead. That is quadratic, but needs no negation.
    Export,
    /// A database runs the rules. Each collected type is read from it, and so is every table.
    Sql,
    /// The rules become one definition for a search. They are as positive as those of [`Mode::Export`], and are not
    /// lowered.
    Definition { unfolds: bool },
}

impl Mode {
    /// Returns whether the rules run for more than one round.
    pub(crate) fn is_incremental(self) -> bool {
        matches!(self, Mode::Incremental | Mode::Session)
    }

    /// Returns whether recursive rules must do without negation and falling counts.
    pub(crate) fn is_positive(self) -> bool {
        matches!(self, Mode::Export | Mode::Definition { .. })
    }
}

/// What the outputs are to tell. They always tell whether there is a conflict.
#[derive(Clone, Copy)]
pub struct Questions<'a> {
    /// Whether to report the value of every symbol.
    pub symbols: bool,
    pub queries: &'a [Query],
}

impl Questions<'_> {
    pub const SYMBOLS: Questions<'static> = Questions { symbols: true, queries: &[] };
}

/// What sets the rules apart from the usual ones for their mode.
#[derive(Clone, Default)]
pub struct Variant {
    pub fallbacks: Vec<Fallback>,
    /// Whether the rules take assumptions, for probing.
    pub is_probed: bool,
    /// Whether the rules may read the input as [columns](certes_rules::Column). It must not change.
    pub has_columns: bool,
}
