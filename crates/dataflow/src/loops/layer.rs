//! The order in which a loop works.

use serde::{Deserialize, Serialize};

use super::graph::Operator;
use crate::timestamp::Timestamp;
use crate::trace::UpdateBuffer;

/// Operators that can work at once, at one timestamp. All that they output goes to later layers.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Layer {
    outer: u32,
    rank: u32,
    inner: u32,
    depth: u32,
}

impl Layer {
    pub fn new(Timestamp { outer, inner }: Timestamp, operator: &Operator) -> Layer {
        Layer { outer, rank: operator.rank, inner, depth: operator.depth }
    }

    pub fn time(self) -> Timestamp {
        Timestamp { outer: self.outer, inner: self.inner }
    }
}

/// Updates on their way to an operator of one shard.
#[derive(Serialize, Deserialize)]
#[serde(bound(deserialize = "R: Deserialize<'de> + Default"))]
pub struct Delivery<R> {
    pub layer: Layer,
    pub operator: usize,
    pub shard: usize,
    pub buffer: UpdateBuffer<R>,
}
