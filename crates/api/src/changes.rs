//! What one update of a session changed.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use certes_base::value::{Pool, Value};
use certes_data::state::listing::Tail;
use certes_lang::logic::{Problem, SymbolId, Truth, Tuple, TypeId, Vocabulary};
use certes_propagate::difference::StateChanges;

use crate::certainty::Certainty;
use crate::row::{Element, Row};

/// The net change since a session's last consistent state.
pub struct Changes {
    pool: Arc<Pool>,
    vocabulary: Arc<Vocabulary>,
    rows: Vec<(SymbolId, Truth, Tuple, Option<Tail>)>,
    elements: Vec<(TypeId, bool, Value)>,
    /// The added (`true`) and removed rows of each watch whose answer changed, by its name.
    answers: BTreeMap<String, Vec<(Certainty, bool, Tuple)>>,
    pub(crate) selections: Vec<(String, bool, certes_sql::Row)>,
    pub(crate) warnings: Vec<String>,
    pub(crate) is_restart: bool,
}

impl Changes {
    /// Returns each row whose value changed, with its symbol and its new value, sorted by symbol, value and row.
    ///
    /// A row of an element that was added or removed is here only if it became true.
    pub fn rows(&self) -> impl Iterator<Item = (&str, Truth, Row<'_>)> {
        self.rows.iter().map(|(symbol, truth, values, tail)| {
            (self.vocabulary[*symbol].label.as_str(), *truth, Row::new(&self.pool, values, *tail))
        })
    }

    /// Returns each element that was added to a type (`true`) or removed from it, sorted by type and element.
    pub fn elements(&self) -> impl Iterator<Item = (&str, bool, Element<'_>)> {
        let elements = self.elements.iter();
        elements.map(|&(ty, added, value)| (self.vocabulary[ty].name.as_str(), added, Element::new(&self.pool, value)))
    }

    /// Returns each row that was added (`true`) to the certain or the possible rows of a watched query, or removed from
    /// them, with the name of the watch. They are sorted by name, certainty and row.
    pub fn answers(&self) -> impl Iterator<Item = (&str, Certainty, bool, Row<'_>)> {
        self.answers.iter().flat_map(|(name, rows)| {
            rows.iter()
                .map(|(certainty, added, row)| (name.as_str(), *certainty, *added, Row::new(&self.pool, row, None)))
        })
    }

    /// Returns each row that was added (`true`) to the answer of a watched `SELECT` statement, or removed from it, with
    /// the name of the watch. They are sorted by name.
    pub fn selections(&self) -> impl Iterator<Item = (&str, bool, &crate::select::Row)> {
        self.selections.iter().map(|(name, added, row)| (name.as_str(), *added, row))
    }

    /// Returns what looked suspicious in the update, ready to print.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Returns whether the session has started again, since the schema of its sources has changed. Only the changes to
    /// the watches are listed then.
    pub fn is_restart(&self) -> bool {
        self.is_restart
    }

    pub(crate) fn new(problem: &Problem, StateChanges { rows, elements }: StateChanges) -> Changes {
        Changes {
            pool: problem.pool.clone(),
            vocabulary: problem.vocabulary.clone(),
            rows,
            elements,
            answers: BTreeMap::new(),
            selections: Vec::new(),
            warnings: Vec::new(),
            is_restart: false,
        }
    }

    pub(crate) fn add_answer(&mut self, name: &str, certainty: Certainty, added: bool, row: &[Value]) {
        match self.answers.get_mut(name) {
            Some(rows) => rows.push((certainty, added, row.into())),
            None => drop(self.answers.insert(name.to_owned(), vec![(certainty, added, row.into())])),
        }
    }

    /// Sorts everything. The sort of the rows is stable, because the tails of one argument were added in their order.
    pub(crate) fn sorted(mut self) -> Changes {
        let pool = &self.pool;
        self.rows.sort_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| pool.compare_rows(&a.2, &b.2)));
        self.rows.dedup();
        self.elements.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| pool.compare(a.2, b.2)));
        for rows in self.answers.values_mut() {
            rows.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| pool.compare_rows(&a.2, &b.2)));
        }
        self
    }
}

impl fmt::Debug for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.elements()).entries(self.rows()).entries(self.answers()).finish()
    }
}
