//! The result of one round of propagation.

use std::time::Duration;

use certes_base::Status;
use certes_base::value::{ElementSet, Table, Value};
use certes_data::state::edit::{Candidates, Conflict};
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_data::state::products::Part;
use certes_lang::logic::{Query, SymbolId, Truth};

/// How the rounds report a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// The symbol is not reported: it is closed and has no missing value, so its value is the input's.
    Given,
    /// The symbol is in [`Round::rows`], under the two values other than `rest`.
    Rows { rest: Truth },
    /// The symbol is a function into a large range of integers, and is in [`Round::values`].
    Values,
}

/// The net change to the rows of one symbol that have one value. The tables are in no particular order.
#[derive(Debug)]
pub struct RowChange {
    pub symbol: SymbolId,
    pub truth: Truth,
    /// The factor of a product of unknown rows that the tables change, if any. Only missing values lead to products.
    pub part: Option<Part>,
    pub added: Table,
    pub removed: Table,
}

/// The new candidates for the value of a function at one tuple of arguments.
#[derive(Debug)]
pub struct ValueChange {
    pub symbol: SymbolId,
    pub args: Vec<Value>,
    /// This is `None` when an argument has left its type.
    pub candidates: Option<Candidates>,
}

/// The net change to the certain rows of a query, or to its possible rows, which include the certain ones.
///
/// A number that is uncertain and has too many values to list is one [interval](certes_base::value::Pool::as_interval)
/// in a possible row. Its ends may be infinite, and are integers if its variable's type holds only integers.
#[derive(Clone, Debug)]
pub struct AnswerChange {
    /// The position of the query among the questions.
    pub query: usize,
    pub certain: bool,
    pub added: Table,
    pub removed: Table,
}

impl AnswerChange {
    /// Returns the certain and the possible rows of a query, from its changes in a first round.
    pub fn first_rows(query: &Query, changes: impl IntoIterator<Item = AnswerChange>) -> [Table; 2] {
        let mut rows = [(); 2].map(|()| Table::new(query.variables.len()));
        changes.into_iter().for_each(|change| rows[usize::from(!change.certain)] = change.added);
        rows
    }
}

/// How a round ended.
#[derive(Debug)]
pub enum Outcome {
    Consistent,
    /// The changes still add up over the rounds, but the state that they give means nothing until a consistent one.
    Inconsistent(Conflict),
    /// Time ran out. The changes give a sound state that may be less precise than the fixpoint.
    CutShort,
    /// Time or the budget ran out, and there are no changes: only the input is known.
    Abandoned,
}

impl Outcome {
    /// Returns the status for the user. A conflict within the input comes before any that was derived.
    pub fn status(&self, input: &Input, origin: &Origin) -> Status {
        let inconsistent = |conflict: &Conflict| Status::Inconsistent(origin.describe(conflict, input));
        match (input.conflict(), self) {
            (Some(conflict), _) => inconsistent(&conflict),
            (None, Outcome::Inconsistent(conflict)) => inconsistent(conflict),
            (None, Outcome::Consistent) => Status::Ok,
            (None, Outcome::CutShort | Outcome::Abandoned) => Status::Unknown,
        }
    }
}

/// The changes since the previous round, or since the empty state.
#[derive(Debug)]
pub struct Round {
    pub outcome: Outcome,
    pub rows: Vec<RowChange>,
    pub values: Vec<ValueChange>,
    /// The functions whose range has changed, each with its elements. They are the candidates for every missing value.
    pub ranges: Vec<(SymbolId, ElementSet)>,
    pub answers: Vec<AnswerChange>,
    pub phases: Vec<(&'static str, Duration)>,
    pub sizes: Vec<(&'static str, u64)>,
}
