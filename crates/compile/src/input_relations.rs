//! The input relations, through which the structure reaches the rules.

use std::sync::Arc;

use hashbrown::HashMap;

use certes_base::value::{Direction, Table};
use certes_lang::logic::{Problem, SymbolId, Truth, TypeId};
use certes_rules::{Kind, RelationId, Revision, SortId};

use crate::lower::Lowering;

/// What an input relation holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InputSource {
    Type(TypeId),
    /// The last element of a type in a direction.
    End(TypeId, Direction),
    /// Each element of a type with the next one in a direction.
    Neighbours(TypeId, Direction),
    /// How a large type of integers differs from what it was at the start.
    Revision(TypeId, Revision),
    /// The rows without missing values that a symbol lists under a truth.
    Rows(SymbolId, Truth),
    /// The known cells and the number of each row in a gap, by its position among those of the tabulated problem.
    Gap(usize),
    /// The numbers of the rows in a gap.
    GapIds(usize),
    /// For SQL: the number of each row that is put into a gap although it has this column's cell, and that cell.
    Cells {
        gap: usize,
        column: usize,
    },
    /// The assumptions of a prober.
    Assumed,
    /// Rows that cannot change under the program.
    Fixed,
}

/// The input relations.
#[derive(Default)]
pub struct InputRelations {
    pub relations: Vec<(RelationId, InputSource)>,
    /// The rows that each relation holds at the start, except for the relations of types and of their order.
    tables: HashMap<RelationId, Arc<Table>>,
    types: HashMap<RelationId, TypeId>,
}

impl InputRelations {
    /// Declares an input relation that starts with these rows.
    pub(crate) fn add(
        &mut self,
        lower: &mut Lowering,
        input_source: InputSource,
        name: String,
        columns: Vec<Option<SortId>>,
        rows: Arc<Table>,
    ) -> RelationId {
        let relation = lower.declare(name, columns, Kind::Input { rows: rows.whole_len() });
        self.relations.push((relation, input_source));
        self.tables.insert(relation, rows);
        relation
    }

    /// Records that a relation holds the elements of a type.
    pub(crate) fn add_type(&mut self, relation: RelationId, input_source: InputSource, ty: TypeId) {
        self.relations.push((relation, input_source));
        self.types.insert(relation, ty);
    }

    pub(crate) fn tables(&self) -> impl Iterator<Item = (RelationId, &Arc<Table>)> {
        self.tables.iter().map(|(&relation, rows)| (relation, rows))
    }

    /// Returns the rows that a relation holds at the start, unless it is that of a type or of its order.
    pub fn table(&self, relation: RelationId) -> Option<&Arc<Table>> {
        self.tables.get(&relation)
    }

    /// Returns the type whose elements a relation holds.
    pub fn type_of(&self, relation: RelationId) -> Option<TypeId> {
        self.types.get(&relation).copied()
    }

    /// Returns the rows that the `wanted` relations hold at the start. The order of a type is left to the caller.
    pub fn rows(&self, problem: &Problem, wanted: &[bool]) -> Vec<(RelationId, Arc<Table>)> {
        let elements = |ty: TypeId| {
            let mut rows = Table::new(1);
            let set = problem.structure.domains[ty.index()].elements();
            set.into_iter().flat_map(|set| set.iter(&problem.pool)).for_each(|element| rows.push(&[element]));
            Arc::new(rows)
        };
        let relations = self.relations.iter().map(|(relation, _)| relation).filter(|relation| wanted[relation.index()]);
        let rows = |relation| self.table(relation).cloned().or_else(|| self.type_of(relation).map(elements));
        relations.filter_map(|&relation| Some((relation, rows(relation)?))).collect()
    }
}
