//! What goes into a round, and what comes out.

use std::sync::Arc;

use certes_base::value::{Table, Value};
use certes_rules::RelationId;

use crate::plan::Output;
use crate::row::{Row, Update};

/// Rows that an input lacks and gains, or has and loses.
pub struct Batch {
    pub relation: RelationId,
    pub rows: Arc<Table>,
    pub added: bool,
}

/// The net change to a relation.
pub struct Change {
    pub relation: RelationId,
    pub added: Table,
    pub removed: Table,
}

impl Batch {
    /// Returns the batches that make these changes.
    pub fn all(changes: &[Change]) -> Vec<Batch> {
        let sides = changes
            .iter()
            .flat_map(|change| [(change.relation, &change.removed, false), (change.relation, &change.added, true)]);
        let sides = sides.filter(|(_, rows, _)| !rows.is_empty());
        sides.map(|(relation, rows, added)| Batch { relation, rows: Arc::new(rows.clone()), added }).collect()
    }
}

impl Change {
    /// Unpacks the updates that have reached an output, of which there are at `most` so many.
    pub(crate) fn of<R: Row>(output: &Output, most: usize, updates: impl Iterator<Item = Update<R>>) -> Change {
        let mut added = Table::with_capacity(output.width, most);
        let mut removed = Table::new(output.width);
        let mut values = vec![Value::ZERO; output.width];
        for ((row, _), copies) in updates {
            row.unpack(&mut values);
            if copies > 0 { &mut added } else { &mut removed }.push(&values);
        }
        Change { relation: output.relation, added, removed }
    }
}
