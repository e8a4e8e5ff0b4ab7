//! The folds that rules can ask of the dataflow. Each computes an [`Aggregator`], whose laws it follows.

use std::fmt;

use serde::{Deserialize, Serialize};

use certes_base::value::{Aggregator, Direction, Monoid, Value};

use crate::expr::Builtin;

/// The function that an aggregate applies to the weights of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Reducer {
    /// The number of members. It needs no column of weights.
    Count,
    Sum,
    /// The minimum ([`Direction::Down`]) or the maximum.
    Extreme(Direction),
    /// One end of the product of intervals. A weight is a number or a [`Builtin::Interval`].
    Product(Direction),
}

impl Reducer {
    /// Returns the reducer that computes an aggregate over known members.
    pub fn of(aggregator: Aggregator) -> Reducer {
        match aggregator {
            Aggregator::Sum => Reducer::Sum,
            Aggregator::Product => Reducer::Product(Direction::Up),
            Aggregator::Min | Aggregator::Only => Reducer::Extreme(Direction::Down),
            Aggregator::Max => Reducer::Extreme(Direction::Up),
        }
    }

    pub fn aggregator(self) -> Aggregator {
        match self {
            Reducer::Count | Reducer::Sum => Aggregator::Sum,
            Reducer::Extreme(direction) => Aggregator::extreme(direction),
            Reducer::Product(_) => Aggregator::Product,
        }
    }

    /// Returns the value of a group without members.
    pub fn identity(self) -> Value {
        self.aggregator().identity()
    }

    /// Returns the operation that gives the value over two disjoint sets of members from the value over each. A `partial`
    /// aggregate has no value for an empty set. One end of a product does not follow from that end of its parts.
    pub fn combiner(self, partial: bool) -> Option<Builtin> {
        match self.aggregator().monoid() {
            Monoid::Arithmetic(operator) if self == Reducer::Sum => Some(Builtin::Operator(operator)),
            Monoid::Extreme(direction) if !partial => Some(Builtin::Extreme(direction)),
            _ => None,
        }
    }
}

impl fmt::Display for Reducer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Reducer::Count => "count",
            Reducer::Product(Direction::Down) => "least_product",
            Reducer::Product(Direction::Up) => "greatest_product",
            _ => self.aggregator().keyword(),
        })
    }
}
