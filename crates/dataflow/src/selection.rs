//! Reads an input of an attached plan from the tables that the caller keeps.

use certes_base::value::{Comparison, Table, Value};
use certes_rules::{Expr, Literal, RelationId, Test};

use crate::job::Job;
use crate::kernel::Instruction;
use crate::plan::{Node, NodeId};
use crate::row::{Row, Update};
use crate::runner::Runner;
use crate::trace::Sorted;

/// The present rows of the inputs of attached plans.
pub trait SharedTables: Sync {
    /// Returns the rows of a relation whose cells in these columns are one of the `keys`, which are distinct.
    fn select(&self, relation: RelationId, columns: &[usize], keys: &Table) -> Table;
}

/// An input, or a map of one, with the columns by which its rows are asked for.
pub struct Selection {
    pub relation: RelationId,
    /// The columns that must equal the `constants`, and then those of the key.
    pub columns: Vec<usize>,
    pub constants: Vec<Value>,
    runner: Option<Runner>,
}

impl Selection {
    /// Makes the selection for a node. Unless it `is_keyed`, it asks by its constants alone.
    pub fn new(job: &Job, node: NodeId, is_keyed: bool) -> Selection {
        let (input, kernel) = match &job.plan.nodes[node.0] {
            Node::Map(input, kernel) => (*input, Some(kernel)),
            _ => (node, None),
        };
        let Node::Input { relation, width } = job.plan.nodes[input.0] else { unreachable!("it selects from an input") };
        let column = |expr: &Expr| Some(expr.as_var()?.id as usize).filter(|&column| column < width);
        let equations = kernel.into_iter().flat_map(|kernel| &kernel.instructions).filter_map(|step| match step {
            Instruction::Filter(Literal { test: Test::Compare(Comparison::Equal, [left, right]), holds: true }) => {
                column(left).zip(right.as_const())
            }
            _ => None,
        });
        let (mut columns, constants): (Vec<usize>, Vec<Value>) = equations.unzip();
        match kernel {
            _ if !is_keyed => {}
            Some(kernel) => columns
                .extend(kernel.key.iter().map(|cell| column(cell).expect("the key of an atom is some of its cells"))),
            None => columns.extend(0..width),
        }
        Selection { relation, columns, constants, runner: kernel.map(|kernel| Runner::new(job, node, kernel)) }
    }

    /// Returns what `columns` holds in the rows of a key.
    pub fn cells<R: Row>(&self, key: &R) -> impl Iterator<Item = Value> {
        let key = (0..self.columns.len() - self.constants.len()).map(|column| key.get(column));
        self.constants.iter().copied().chain(key)
    }

    /// Returns the updates that rows of the input give, each with this many copies.
    pub fn updates<R: Row>(&mut self, rows: &mut dyn Iterator<Item = &[Value]>, copies: i64) -> Vec<Update<R>> {
        let updates = Vec::from_iter(rows.map(|row| ((R::pack(row.iter().copied()), R::default()), copies)));
        self.runner.as_mut().map(|runner| runner.map(&updates)).unwrap_or(updates)
    }

    /// Returns the rows of the input that have one of these keys.
    pub fn select<R: Row>(&self, tables: &dyn SharedTables, keys: &mut dyn Iterator<Item = &R>) -> Table {
        let mut wanted = Table::new(self.columns.len());
        let mut cells = Vec::new();
        for key in keys {
            cells.clear();
            cells.extend(self.cells(key));
            wanted.push(&cells);
        }
        tables.select(self.relation, &self.columns, &wanted)
    }

    /// Returns the part of the arrangement that these changes can meet in a join.
    pub fn fetch<R: Row>(&mut self, tables: &dyn SharedTables, changes: &Sorted<R>) -> Sorted<R> {
        let keys = Vec::from_iter(changes.groups().map(|(key, _)| key));
        let rows = self.select(tables, &mut keys.iter().map(|key| &**key));
        Sorted::of_updates(self.updates(&mut rows.rows(), 1))
    }
}
