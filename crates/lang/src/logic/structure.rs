//! What the input says about each type and symbol.
//!
//! Every element of a row is in its column's type, a type holds the elements of its subtypes, and every table is
//! sorted in the domain's order, without repeats.

use std::collections::BTreeMap;
use std::sync::Arc;

use certes_base::value::{ElementSet, Grid, Table, Value};

use super::SymbolId;
use super::three_valued::{ThreeValued, Truth};

#[derive(Clone, Debug)]
pub enum Domain {
    /// A built-in type, or a constructed one with arguments: the vocabulary says what its elements are. Also a type
    /// outside the vocabularies in use.
    Implicit,
    /// A type that is listed by the input, or constructed from constants alone.
    Enumerated(ElementSet),
    /// The elements of its columns and of its subtypes.
    Collected(ElementSet),
    /// A range of decimals that is too long to list.
    Grid(Grid),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Interpretation {
    /// `P = …`: all other rows are false. A function has at most one value for each argument, a total one exactly one.
    Closed(Arc<Table>),
    /// `<ct>`, `<cf>` and `<u>`. A row may be both true and false, which makes the structure inconsistent.
    Open(ThreeValued),
}

#[derive(Clone, Debug, Default)]
pub struct Structure {
    /// Indexed by [`TypeId`](super::TypeId).
    pub domains: Vec<Domain>,
    /// Indexed by [`SymbolId`].
    pub symbols: Vec<Interpretation>,
    /// The further rows of a symbol that have a missing value, under the truth that they are listed with.
    ///
    /// Such a cell is [`Value::MISSING`]. One more column holds an integer that no other row of the table has, so that
    /// equal rows stay apart. The rows are in no order. Of a function, only the value can be missing, and in a closed
    /// one those arguments have no other row.
    pub missing: BTreeMap<(SymbolId, Truth), Arc<Table>>,
    /// The labels of the enums in tables. Each is in the type of its column, if that is collected, though no row has it.
    pub labels: Vec<(super::TypeId, Value)>,
}

impl Structure {
    /// Returns whether other processes hold some of its rows.
    pub fn is_divided(&self) -> bool {
        self.symbols.iter().any(|symbol| matches!(symbol, Interpretation::Closed(rows) if rows.part().is_some()))
    }
}

impl Domain {
    pub fn grid(&self) -> Option<Grid> {
        if let Domain::Grid(grid) = self { Some(*grid) } else { None }
    }

    /// Returns the elements, if they are listed.
    pub fn elements(&self) -> Option<&ElementSet> {
        match self {
            Domain::Implicit | Domain::Grid(_) => None,
            Domain::Enumerated(elements) | Domain::Collected(elements) => Some(elements),
        }
    }
}

impl Interpretation {
    /// Returns the interpretation of a symbol that the input does not mention.
    pub fn unknown(width: usize) -> Interpretation {
        Interpretation::Open(ThreeValued::uniform(width, Truth::Unknown))
    }

    /// Returns whether it lists no row.
    pub fn is_empty(&self) -> bool {
        match self {
            Interpretation::Closed(rows) => rows.whole_len() == 0,
            Interpretation::Open(table) => !table.has_runs() && table.listed.iter().all(|rows| rows.is_empty()),
        }
    }

    /// Returns the same knowledge as a three-valued table, which shares the rows.
    pub fn three_valued(&self) -> ThreeValued {
        match self {
            Interpretation::Closed(rows) => {
                let mut table = ThreeValued::uniform(rows.arity(), Truth::False);
                table.listed[Truth::True as usize] = rows.clone();
                table
            }
            Interpretation::Open(table) => table.clone(),
        }
    }
}
