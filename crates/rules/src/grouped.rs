//! The operations whose result depends on the order or the paths among the rows of a group.
//!
//! Rules could express each of them, but only with a row for every pair of positions or for every length of a path.

use std::fmt;

use serde::{Deserialize, Serialize};

use certes_base::value::{Direction, Value};

use crate::Reducer;

/// An operation on two relations. Its result is functional.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Grouped {
    Prefix(Prefix),
    Paths(Paths),
}

/// A running aggregate. It reads *weights* `(keys…, position, weight)`, of which a position has at most one, and
/// *probes* `(keys…, position)`. A probe gets the aggregate of the weights that lie beyond it, if there are any.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Prefix {
    /// It is a sum or an extreme.
    pub reducer: Reducer,
    /// The side of a probe on which the weights count.
    pub side: Direction,
    /// Whether the weight at the probe's own position is left out.
    pub strict: bool,
    /// A sum of positive weights stops at this value.
    pub cap: Option<Value>,
}

/// The best paths in a graph. It reads *edges* `(from, to, weight)` and *seeds* `(vertex, value)`. A vertex gets the
/// best value of any path from a seed, and an infinite one if a cycle improves that for ever.
///
/// A seed with the worst infinity stands for some number that is not known. Only such a cycle gives it a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Paths {
    /// The direction in which values are better.
    pub best: Direction,
    /// Whether an edge gives the worse of the value and its weight, and not their sum.
    pub is_bottleneck: bool,
}

impl Paths {
    /// Returns the weight of an edge that passes any value on as it is.
    pub fn neutral(self) -> Value {
        if self.is_bottleneck { self.best.infinity() } else { Value::ZERO }
    }
}

impl fmt::Display for Grouped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Grouped::Prefix(Prefix { reducer, side, strict, .. }) => {
                write!(f, "{reducer}_{}{}", if strict { "" } else { "at_or_" }, ["below", "above"][side as usize])
            }
            Grouped::Paths(Paths { best, is_bottleneck }) => {
                let words = if is_bottleneck { ["minimax", "widest"] } else { ["shortest", "longest"] };
                write!(f, "{}_paths", words[best as usize])
            }
        }
    }
}
