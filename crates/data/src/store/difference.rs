//! Brings the tables in line with a later reading of their sources, by the rows in which the two differ.

use hashbrown::HashMap;

use certes_base::value::{Pool, Value};
use certes_base::{Diagnostic, Error};
use certes_lang::logic::{Problem, Tuple};
use certes_source::{Field, Frame};

use super::{TableEdit, Tables};

impl Tables {
    /// Returns whether another reading has the same tables, with the same columns and constraints.
    pub fn is_like(&self, other: &Tables) -> bool {
        let is_like = |(own, other): (&Frame, &Frame)| {
            (&own.name, &own.header.columns, &own.header.declared)
                == (&other.name, &other.header.columns, &other.header.declared)
                && own.specs.starts_with(&other.specs)
        };
        let sides = |tables: &Tables| Vec::from_iter(tables.projections.iter().map(|own| (own.target, own.side)));
        self.tables.len() == other.tables.len()
            && self.frames().zip(other.frames()).all(is_like)
            && sides(self) == sides(other)
    }

    /// Makes each table equal to that of a reading that [is like](Tables::is_like) this one, whose elements are in
    /// `pool`. Unless it `heeds_rowids`, a row that has only another `rowid` stays. It returns what [`Tables::change`]
    /// does.
    pub fn change_to(
        &mut self,
        later: &Tables,
        pool: &Pool,
        heeds_rowids: bool,
        problem: &Problem,
    ) -> Result<Vec<TableEdit>, Error> {
        let mut imported = vec![None; pool.size()];
        let mut import = |value: Value| match value.position() {
            Some(position) => *imported[position].get_or_insert_with(|| problem.pool.import(pool, value)),
            None => value,
        };
        self.transact(problem, |tables| {
            let mut frames = later.frames().enumerate();
            frames.try_for_each(|(table, frame)| tables.change_table(table, frame, &mut import, heeds_rowids, problem))
        })
    }

    fn change_table(
        &mut self,
        table: usize,
        later: &Frame,
        import: &mut dyn FnMut(Value) -> Value,
        heeds_rowids: bool,
        problem: &Problem,
    ) -> Result<(), Diagnostic> {
        let is_renumbered = !(heeds_rowids && later.header.has_rowid);
        let is_compared = |&column: &usize| !is_renumbered || later.specs[column].field != Field::Rowid;
        let compared = Vec::from_iter((0..later.specs.len()).filter(is_compared));
        let own = &self.tables[table];
        let mut new_cells =
            |row: usize| Tuple::from_iter(compared.iter().map(|&at| import(later.columns[at].values[row])));
        let old_cells = |id| Tuple::from_iter(compared.iter().map(|&at| own.cell(id, at)));
        // Most changes leave the first rows and the last ones as they are, and those need no hashing.
        let ids = own.ids();
        let first = ids.iter().zip(0..later.len).take_while(|&(&id, row)| old_cells(id) == new_cells(row)).count();
        let rest = ids[first..].iter().rev().zip((first..later.len).rev());
        let last = rest.take_while(|&(&id, row)| old_cells(id) == new_cells(row)).count();
        let (ids, rows) = (&ids[first..ids.len() - last], first..later.len - last);
        let mut surplus = HashMap::<Tuple, isize>::with_capacity(ids.len());
        ids.iter().for_each(|&id| *surplus.entry(old_cells(id)).or_default() += 1);
        let is_new =
            |row: &usize| surplus.get_mut(&new_cells(*row)).filter(|left| **left > 0).map(|left| *left -= 1).is_none();
        let added = Vec::from_iter(rows.filter(is_new));
        let is_gone =
            |id: &_| surplus.get_mut(&old_cells(*id)).filter(|left| **left > 0).map(|left| *left -= 1).is_some();
        let removed = Vec::from_iter(ids.iter().rev().copied().filter(is_gone));
        removed.into_iter().try_for_each(|id| self.remove(table, id, problem))?;
        added.into_iter().try_for_each(|row| {
            let mut values = Vec::from_iter(later.columns.iter().map(|column| import(column.values[row])));
            values.resize(self.tables[table].frame.specs.len(), Value::MISSING);
            let (id, record) = self.tables[table].insert_values(values, is_renumbered, &problem.pool);
            self.count_row(table, id, &record, true, problem)
        })
    }
}
