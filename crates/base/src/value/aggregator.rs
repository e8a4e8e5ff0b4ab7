//! The aggregate functions and their laws.
//!
//! An aggregate folds the weights of its members with a commutative monoid. Each stage asks this module for the
//! function's name, identity and operation, and picks its algorithm by the kind of [`Monoid`].

use serde::{Deserialize, Serialize};

use super::{Direction, Operator, Value};

/// An aggregate function. A cardinality, `#`, is a sum of ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Aggregator {
    Sum,
    Product,
    Min,
    Max,
    /// The minimum of a set that has exactly one member in every structure. A conditional term is one.
    Only,
}

/// The operation that combines two weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Monoid {
    /// An operator on numbers. A weight counts as often as it occurs.
    Arithmetic(Operator),
    /// The further of two elements in a direction. It is idempotent, so a weight may be counted twice, and monotone: a
    /// new member only moves the result this way. The result is one of the weights, or the identity.
    Extreme(Direction),
}

struct Laws {
    keyword: &'static str,
    monoid: Monoid,
    identity: Value,
}

impl Aggregator {
    /// Those that the language has a name for.
    pub const ALL: [Aggregator; 4] = [Aggregator::Sum, Aggregator::Product, Aggregator::Min, Aggregator::Max];

    fn laws(self) -> Laws {
        let (keyword, monoid, identity) = match self {
            Aggregator::Sum => ("sum", Monoid::Arithmetic(Operator::Add), Value::ZERO),
            Aggregator::Product => ("prod", Monoid::Arithmetic(Operator::Multiply), Value::ONE),
            Aggregator::Min | Aggregator::Only => ("min", Monoid::Extreme(Direction::Down), Value::INFINITY),
            Aggregator::Max => ("max", Monoid::Extreme(Direction::Up), Value::NEG_INFINITY),
        };
        Laws { keyword, monoid, identity }
    }

    /// Returns the function that the language calls `keyword`.
    pub fn named(keyword: &str) -> Option<Aggregator> {
        Aggregator::ALL.into_iter().find(|aggregator| aggregator.keyword() == keyword)
    }

    /// Returns the minimum for [`Direction::Down`], and the maximum for [`Direction::Up`].
    pub fn extreme(direction: Direction) -> Aggregator {
        [Aggregator::Min, Aggregator::Max][direction as usize]
    }

    pub fn keyword(self) -> &'static str {
        self.laws().keyword
    }

    pub fn monoid(self) -> Monoid {
        self.laws().monoid
    }

    /// Returns the aggregate of the empty set, which is also what an absent member contributes.
    pub fn identity(self) -> Value {
        self.laws().identity
    }

    /// Returns the direction in which a new member moves the result, if it is monotone. The weights of a sum are taken to
    /// be positive. A negative factor reverses a product, so that is not monotone.
    pub fn growth(self) -> Option<Direction> {
        match self.monoid() {
            Monoid::Extreme(direction) => Some(direction),
            Monoid::Arithmetic(operator) => (operator == Operator::Add).then_some(Direction::Up),
        }
    }

    /// Returns whether it can be infinite when all weights are finite.
    pub fn may_be_infinite(self) -> bool {
        matches!(self, Aggregator::Min | Aggregator::Max)
    }

    /// Returns the direction of a minimum or a maximum.
    pub fn direction(self) -> Option<Direction> {
        match self.monoid() {
            Monoid::Extreme(direction) => Some(direction),
            Monoid::Arithmetic(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::value::Pool;
    use crate::value::tests::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn each_aggregator_is_a_commutative_monoid(weights in prop::array::uniform3(-50i64..50)) {
            let pool = Pool::default();
            let [a, b, c] = weights.map(|weight| pool.integer(weight));
            for aggregator in Aggregator::ALL {
                let combine = |a, b| match aggregator.monoid() {
                    Monoid::Arithmetic(operator) => operator.apply(&pool, a, b).unwrap().unwrap(),
                    Monoid::Extreme(direction) => direction.further(&pool, a, b),
                };
                prop_assert_eq!(combine(aggregator.identity(), a), a);
                prop_assert_eq!(combine(a, b), combine(b, a));
                prop_assert_eq!(combine(combine(a, b), c), combine(a, combine(b, c)));
                prop_assert_eq!(Aggregator::named(aggregator.keyword()), Some(aggregator));
            }
        }
    }
}
