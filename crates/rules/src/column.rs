//! The columns of a table whose rows are numbered.
//!
//! A closed function or predicate over such numbers is an array. In a single run the rules read it by
//! [`Builtin::Column`](crate::Builtin::Column), so a wide row costs no joins.

use certes_base::value::{Pool, Run, Summary, Table, Value};

use crate::SortId;

pub struct Column {
    pub name: String,
    /// The sort of the rows, whose elements are small integers.
    pub sort: SortId,
    /// The row of the first cell.
    pub first: Value,
    /// A cell for each integer from the first row to the last that this process holds. It is [`Value::MISSING`] where
    /// the relation has no row, and one where a predicate has.
    pub cells: Vec<Value>,
    /// The [part](certes_base::value::Part) that it was made from, if it was.
    pub part: Option<usize>,
    pub summary: Summary,
}

impl Column {
    /// Makes a column for the rows in `span`, from a relation whose first cells are among those. Of a relation that
    /// processes have divided, it takes the rows that this one holds.
    pub fn new(name: String, sort: SortId, span: Run, relation: &Table, pool: &Pool) -> Column {
        let span = relation.part().and_then(|part| part.span).unwrap_or(span);
        let first = Value::small(span.from).expect("the rows of a table are small integers");
        let mut cells = vec![Value::MISSING; (span.to + 1 - span.from) as usize];
        for row in relation.rows() {
            cells[(row[0].to_bits() - first.to_bits()) as usize] = row.get(1).copied().unwrap_or(Value::ONE);
        }
        let (part, summary) =
            relation.part().map_or_else(|| (None, Summary::of(relation, pool)), |part| (Some(part.id), part.summary));
        Column { name, sort, first, cells, part, summary }
    }

    #[inline]
    pub fn get(&self, row: Value) -> Option<Value> {
        let cell = self.cells.get(row.to_bits().wrapping_sub(self.first.to_bits()) as usize);
        cell.copied().filter(|&cell| cell != Value::MISSING)
    }
}
