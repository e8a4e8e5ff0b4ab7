//! The present rows of the relations that queries read: the inputs of a theory's rules, and what those derive about
//! each symbol. All queries and watches of a session share them, with their indexes.

mod elements;
mod rows;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use certes_base::value::{Direction, Pool, Table, Value};
use certes_compile::{Compiled, InputSource};
use certes_dataflow::{Change, SharedTables};
use certes_lang::logic::TypeId;
use certes_rules::RelationId;

use self::elements::{Elements, OrderRows};
use self::rows::IndexedRows;

pub struct SharedRelations {
    pool: Arc<Pool>,
    relations: HashMap<RelationId, Relation>,
    types: HashMap<TypeId, Elements>,
    /// The relations of the order of each type.
    orders: HashMap<TypeId, Vec<RelationId>>,
}

enum Relation {
    Rows(Box<IndexedRows>),
    Elements(TypeId),
    End(TypeId, Direction),
    Neighbours(TypeId, Direction),
}

impl SharedRelations {
    /// Returns the `shared` relations of a program before its first round, when only the inputs have rows.
    pub fn new(compiled: &Compiled, shared: &[RelationId]) -> SharedRelations {
        let problem = &compiled.tabulated.problem;
        let inputs = &compiled.input_relations;
        let sources: HashMap<_, _> = inputs.relations.iter().copied().collect();
        let mut types = HashMap::new();
        let mut orders = HashMap::<_, Vec<_>>::new();
        let mut relation = |id: RelationId| match (inputs.type_of(id), sources.get(&id)) {
            (Some(ty), _) => {
                let set = problem.structure.domains[ty.index()].elements().cloned().unwrap_or_default();
                types.insert(ty, Elements::new(set));
                Relation::Elements(ty)
            }
            (_, Some(&InputSource::End(ty, direction))) => {
                orders.entry(ty).or_default().push(id);
                Relation::End(ty, direction)
            }
            (_, Some(&InputSource::Neighbours(ty, direction))) => {
                orders.entry(ty).or_default().push(id);
                Relation::Neighbours(ty, direction)
            }
            _ => {
                let empty = || Arc::new(Table::new(compiled.program[id].columns.len()));
                Relation::Rows(Box::new(IndexedRows::new(
                    inputs.table(id).cloned().unwrap_or_else(empty),
                    problem.tuning,
                )))
            }
        };
        let relations = shared.iter().map(|&id| (id, relation(id))).collect();
        SharedRelations { pool: problem.pool.clone(), relations, types, orders }
    }

    /// Returns the relations of the orders of all types.
    pub fn orders(&self) -> impl Iterator<Item = RelationId> {
        self.orders.values().flatten().copied()
    }

    /// Returns the number of rows of a relation.
    pub fn len(&self, id: RelationId) -> usize {
        match &self.relations[&id] {
            Relation::Rows(rows) => rows.len(),
            Relation::Elements(ty) => self.types[ty].set.len() as usize,
            Relation::End(ty, _) => self.types[ty].set.len().min(1) as usize,
            Relation::Neighbours(ty, _) => self.types[ty].set.len().saturating_sub(1) as usize,
        }
    }

    /// Returns all rows of a relation.
    pub fn rows(&self, id: RelationId) -> Table {
        let mut everything = Table::new(0);
        everything.push(&[]);
        self.select(id, &[], &everything)
    }

    /// Applies the changes to shared relations, and appends the changes that those bring to the orders of types.
    pub fn apply(&mut self, changes: &mut Vec<Change>) {
        let mut implied = Vec::new();
        for Change { relation, added, removed } in changes.iter() {
            match self.relations.get_mut(relation) {
                Some(Relation::Rows(rows)) => rows.apply(added, removed),
                Some(&mut Relation::Elements(ty)) => {
                    let [added, removed] = [added, removed].map(|rows| Vec::from_iter(rows.rows().map(|row| row[0])));
                    let rows =
                        self.types.get_mut(&ty).and_then(|elements| elements.apply(&self.pool, &added, &removed));
                    let ids = self.orders.get(&ty).into_iter().flatten();
                    implied.extend(ids.filter_map(|&id| self.order_change(id, rows.as_ref()?)));
                }
                _ => {}
            }
        }
        changes.append(&mut implied);
    }

    fn order_change(&self, relation: RelationId, [before, after]: &[OrderRows; 2]) -> Option<Change> {
        let [added, removed] =
            [(after, before), (before, after)].map(|(ours, theirs)| match self.relations[&relation] {
                Relation::End(_, direction) => {
                    let end = ours.ends[direction as usize].filter(|&end| Some(end) != theirs.ends[direction as usize]);
                    table(end.map(|end| [end]))
                }
                Relation::Neighbours(_, direction) => {
                    table(ours.pairs.difference(&theirs.pairs).map(|&pair| direction.orient(pair)))
                }
                _ => unreachable!("it is the relation of an order"),
            });
        (added.len() + removed.len() > 0).then_some(Change { relation, added, removed })
    }
}

fn table<const N: usize>(rows: impl IntoIterator<Item = [Value; N]>) -> Table {
    let mut table = Table::new(N);
    rows.into_iter().for_each(|row| table.push(&row));
    table
}

impl SharedTables for SharedRelations {
    fn select(&self, id: RelationId, columns: &[usize], keys: &Table) -> Table {
        let pool = &*self.pool;
        // The first column of a key gives at most one row of a type or of its order. The others are tested below.
        let firsts = |elements: &Elements| {
            let firsts = keys.rows().map(|key| key[0]).filter(|&cell| elements.set.contains(pool, cell));
            Vec::from_iter(HashSet::<Value>::from_iter(firsts))
        };
        let mut found = match (&self.relations[&id], columns.first()) {
            (Relation::Rows(rows), _) => return rows.select(columns, keys),
            (Relation::Elements(ty), None) => table(self.types[ty].set.iter(pool).map(|element| [element])),
            (Relation::Elements(ty), Some(_)) => table(firsts(&self.types[ty]).into_iter().map(|element| [element])),
            (Relation::End(ty, direction), _) => table(self.types[ty].end(pool, *direction).map(|end| [end])),
            (Relation::Neighbours(ty, direction), None) => {
                table(self.types[ty].sorted(pool).windows(2).map(|pair| direction.orient([pair[0], pair[1]])))
            }
            (Relation::Neighbours(ty, direction), Some(&column)) => {
                let elements = &self.types[ty];
                // A watch that has asked for a key has to hear of its row later, even if no key is an element yet.
                elements.sorted(pool);
                let row = |cell| match column {
                    0 => Some([cell, elements.beyond(pool, cell, *direction)?]),
                    _ => Some([elements.beyond(pool, cell, direction.reversed())?, cell]),
                };
                table(firsts(elements).into_iter().filter_map(row))
            }
        };
        if !columns.is_empty() {
            let wanted: HashSet<&[Value]> = keys.rows().collect();
            found.retain(|_, row| wanted.contains(&Vec::from_iter(columns.iter().map(|&column| row[column]))[..]));
        }
        found
    }
}
