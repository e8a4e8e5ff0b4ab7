//! Keeps the tables that were read, as a session changes them. Their sources are never touched.
//!
//! Loading builds nothing for this. The first changes to a table each scan one of its columns. Once those have cost
//! as much, the table gets counts and an index, and from then on a change costs what its own rows cost.

mod counts;
mod difference;
mod fingerprint;
mod names;
mod rows;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use certes_base::value::{Pool, Run, Value};
use certes_base::{Diagnostic, Error, Sources, suggest};
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Problem, Truth};

pub use self::fingerprint::Fingerprint;
pub use self::names::RowName;

use self::counts::{Counts, Key, ValueCounts};
use self::rows::{EditableTable, Pattern, Record, RowId};
use crate::extract::Written;
use crate::integrity::{cells, functions};
use crate::lint;
use crate::names::Strictness;
use crate::tables::{Projection, ranges_over_active_domain};
use certes_source::{Field, Frame, matching};

/// A cell, before the type of a column says which element it is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Datum {
    Text(String),
    /// A number, by its digits as JSON writes them.
    Number(String),
    Null,
}

/// Cells of one table, under the names of their columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableRow {
    pub table: String,
    pub cells: Cells,
}

pub type Cells = Vec<(String, Datum)>;

/// One of several changes to tables that are made in order.
#[derive(Clone, Debug)]
pub enum Step {
    Insert(TableRow),
    Delete(TableRow),
    /// Puts a row in the place of the one that has the `old` cells, or else inserts it. The columns that the new row
    /// does not name keep their cells if it `keeps_others`.
    Replace {
        old: TableRow,
        new: Cells,
        keeps_others: bool,
    },
    Truncate(String),
}

/// The net change to a table since it was read. Journals store it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TableChange {
    table: String,
    /// The deletes that have taken a row that was read, in order.
    deleted: Vec<Cells>,
    /// The inserted rows that are left, in order, each with the number of inserts before it.
    inserted: Vec<(usize, Cells)>,
    /// The number of all inserts, from which later rows get their `rowid`.
    inserts: usize,
}

/// A row that the tables began or ceased to give. One with a missing value ends in its id.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableEdit {
    pub target: Target,
    pub side: Option<Truth>,
    pub row: Vec<Value>,
    pub added: bool,
}

/// One side of a target.
type List = (Target, Option<Truth>);

/// The tables of a session. It turns the rows that are inserted and deleted into edits of the targets.
#[derive(Clone, Default)]
pub struct Tables {
    tables: Vec<EditableTable>,
    projections: Arc<[Projection]>,
    written: Arc<[Written]>,
    /// The counts of each list, as far as they are `counted`.
    counts: HashMap<List, Counts>,
    /// The keys of each target whose rows have been counted, or `None` once all have.
    counted: HashMap<Target, Option<HashSet<(List, Key)>>>,
    /// The last change: each row with its table, and whether it was inserted.
    undo_log: Vec<(usize, RowId, Record, bool)>,
    /// The counts that the last change touched, as they were before it.
    before: HashMap<(List, Key), ValueCounts>,
}

impl Tables {
    pub(crate) fn new(frames: Vec<Frame>, projections: Vec<Projection>, written: Vec<Written>) -> Tables {
        let tables = frames.into_iter().map(EditableTable::new).collect();
        Tables { tables, projections: projections.into(), written: written.into(), ..Tables::default() }
    }

    /// Deletes, inserts, and then takes the further steps. Returns the net change, removals first. After an error
    /// nothing has changed.
    ///
    /// A delete takes the latest row that matches, if there is one. An insert's other columns are missing values.
    pub fn change(
        &mut self,
        delete: &[TableRow],
        insert: &[TableRow],
        steps: &[Step],
        problem: &Problem,
        strictness: Strictness,
    ) -> Result<Vec<TableEdit>, Error> {
        self.transact(problem, |tables| {
            let pattern = |step: &Step| match step {
                Step::Delete(row) | Step::Replace { old: row, .. } => {
                    let table = tables.named(&row.table)?;
                    tables.tables[table].pattern(&row.cells, &problem.pool, strictness)
                }
                Step::Insert(_) | Step::Truncate(_) => Ok(Pattern::new()),
            };
            let patterns = steps.iter().map(pattern).collect::<Result<Vec<_>, Diagnostic>>()?;
            tables.delete(delete, problem, strictness)?;
            insert
                .iter()
                .try_for_each(|row| tables.insert(tables.named(&row.table)?, &row.cells, problem, strictness))?;
            steps.iter().zip(&patterns).try_for_each(|(step, pattern)| tables.take(step, pattern, problem, strictness))
        })
    }

    fn take(
        &mut self,
        step: &Step,
        pattern: &Pattern,
        problem: &Problem,
        strictness: Strictness,
    ) -> Result<(), Diagnostic> {
        let (Step::Insert(TableRow { table, .. })
        | Step::Delete(TableRow { table, .. })
        | Step::Replace { old: TableRow { table, .. }, .. }
        | Step::Truncate(table)) = step;
        let table = self.named(table)?;
        let old = match step {
            Step::Insert(row) => return self.insert(table, &row.cells, problem, strictness),
            Step::Truncate(_) => {
                return self.tables[table].ids().into_iter().try_for_each(|id| self.remove(table, id, problem));
            }
            Step::Delete(row) | Step::Replace { old: row, .. } => {
                self.tables[table].delete(pattern, &row.cells, problem.tuning)
            }
        };
        old.iter().try_for_each(|(id, record)| self.count_row(table, *id, record, false, problem))?;
        let Step::Replace { new, keeps_others, .. } = step else { return Ok(()) };
        let mut cells = self.tables[table].fields(new)?;
        let kept = old.into_iter().flat_map(|(_, record)| self.tables[table].cells(&record.values, &problem.pool));
        let kept = Vec::from_iter(kept.filter(|(field, _)| *keeps_others || *field == Field::Rowid));
        cells.retain(|(field, _)| *field != Field::Rowid);
        cells.extend(kept);
        let (id, record) = self.tables[table].insert_fields(cells, &problem.pool, strictness)?;
        self.count_row(table, id, &record, true, problem)
    }

    fn remove(&mut self, table: usize, id: RowId, problem: &Problem) -> Result<(), Diagnostic> {
        let record = self.tables[table].remove(id, &problem.pool);
        self.count_row(table, id, &record, false, problem)
    }

    /// Returns the tables as they were read.
    pub fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.tables.iter().map(|table| &table.frame)
    }

    /// Returns the net change to each table that has had any.
    pub fn net_changes(&self) -> Vec<TableChange> {
        self.tables.iter().filter_map(EditableTable::net_change).collect()
    }

    /// Makes such changes to the tables as they were read. It returns what [`Tables::change`] does.
    pub fn restore(&mut self, changes: &[TableChange], problem: &Problem) -> Result<Vec<TableEdit>, Error> {
        self.transact(problem, |tables| {
            for TableChange { table, deleted, inserted, inserts } in changes {
                let deleted = deleted.iter().map(|cells| TableRow { table: table.clone(), cells: cells.clone() });
                tables.delete(&Vec::from_iter(deleted), problem, Strictness::Lenient)?;
                let table = tables.named(table)?;
                for (number, cells) in inserted {
                    tables.tables[table].skip_to(*number);
                    tables.insert(table, cells, problem, Strictness::Lenient)?;
                }
                tables.tables[table].skip_to(*inserts);
            }
            Ok(())
        })
    }

    /// Makes a change as a whole or not at all, and returns its edits.
    fn transact(
        &mut self,
        problem: &Problem,
        change: impl FnOnce(&mut Tables) -> Result<(), Diagnostic>,
    ) -> Result<Vec<TableEdit>, Error> {
        self.undo_log = Vec::new();
        self.before = HashMap::new();
        let edits = change(self).and_then(|()| self.edits(problem));
        edits.map_err(|error| {
            self.undo();
            error.into()
        })
    }

    /// Returns what each table held when it was read.
    pub fn fingerprints(&self, pool: &Pool) -> Vec<Fingerprint> {
        self.tables.iter().map(|table| Fingerprint::of(&table.frame, pool)).collect()
    }

    /// Returns the warning for rows of the target, if one misses a value that can only be one of those that occur.
    pub fn warning_for<'a>(
        &self,
        target: Target,
        mut rows: impl Iterator<Item = &'a [Value]>,
        problem: &Problem,
    ) -> Option<String> {
        let width = target.shape(&problem.vocabulary).width;
        let columns = Vec::from_iter(
            (0..width)
                .filter(|&column| ranges_over_active_domain(&self.projections, problem.extents(), target, column)),
        );
        columns.first()?;
        let column = rows.find_map(|row| columns.iter().find(|&&column| row[column] == Value::MISSING))?;
        Some(Sources::default().render(&lint::active_domain(&problem.vocabulary, target, *column)))
    }

    /// Takes back the last change.
    pub fn undo(&mut self) {
        for (table, id, record, added) in self.undo_log.drain(..).rev() {
            if added { self.tables[table].retract(id) } else { self.tables[table].restore(id, record) }
        }
        for ((list, key), values) in self.before.drain() {
            self.counts.entry(list).or_default().set(key, values);
        }
    }

    fn named(&self, name: &str) -> Result<usize, Diagnostic> {
        let names = self.tables.iter().map(|table| table.frame.name.as_str());
        match matching(names.clone(), name)[..] {
            [position] => Ok(position),
            [] => Err(Diagnostic::error(format!("no table `{name}` was read")).note(suggest(
                name,
                names,
                "only a table that interprets a type or a symbol can change",
            ))),
            _ => Err(Diagnostic::error(format!("more than one table is called `{name}`")).note("join them into one")),
        }
    }

    fn delete(&mut self, rows: &[TableRow], problem: &Problem, strictness: Strictness) -> Result<(), Diagnostic> {
        let pattern = |row: &TableRow| {
            let table = self.named(&row.table)?;
            Ok((table, self.tables[table].pattern(&row.cells, &problem.pool, strictness)?))
        };
        let patterns = rows.iter().map(pattern).collect::<Result<Vec<_>, Diagnostic>>()?;
        for ((table, pattern), row) in patterns.into_iter().zip(rows) {
            if let Some((id, record)) = self.tables[table].delete(&pattern, &row.cells, problem.tuning) {
                self.count_row(table, id, &record, false, problem)?;
            }
        }
        Ok(())
    }

    fn insert(
        &mut self,
        table: usize,
        cells: &Cells,
        problem: &Problem,
        strictness: Strictness,
    ) -> Result<(), Diagnostic> {
        let (id, record) = self.tables[table].insert(cells, &problem.pool, strictness)?;
        self.count_row(table, id, &record, true, problem)
    }

    /// Records that a row came or went, and updates the counts of the targets that its table gives rows to.
    fn count_row(
        &mut self,
        table: usize,
        id: RowId,
        record: &Record,
        added: bool,
        problem: &Problem,
    ) -> Result<(), Diagnostic> {
        self.undo_log.push((table, id, record.clone(), added));
        for projection in self.projections.clone().iter().filter(|projection| projection.frame == table) {
            let frame = &self.tables[table].frame;
            let is_missing =
                |column: &usize| record.values[*column] == Value::MISSING && !projection.none.contains(column);
            projection.required_columns(&problem.vocabulary).check_row(frame, &record.values)?;
            if let Some(flag) = projection.flag.filter(is_missing).filter(|_| projection.side.is_none()) {
                return Err(cells::missing_flag(frame, flag));
            }
            let Some((list, key, value)) = counts::contribution(projection, |at| record.values[at], id, problem) else {
                continue;
            };
            self.ensure_counted(list, &key, problem);
            let counts = self.counts.entry(list).or_default();
            self.before.entry((list, key.clone())).or_insert_with(|| counts.get(&key));
            counts.change(key, value, projection.numbering.id(id.0), added);
        }
        Ok(())
    }

    /// Counts the rows that give a key of a list, in the tables as they were read, unless that has been done. After
    /// many keys of one target it counts all the others too.
    fn ensure_counted(&mut self, list: List, key: &Key, problem: &Problem) {
        let (target, _) = list;
        let Some(counted) = self.counted.entry(target).or_insert_with(|| Some(HashSet::new())) else { return };
        let wanted = (list, key.clone());
        if counted.contains(&wanted) {
            return;
        }
        let takes_all = counted.len() >= problem.tuning.scans_before_count;
        let first = key.first().filter(|_| !takes_all);
        let mut load = |place: (List, Key), value, id| {
            if if takes_all { !counted.contains(&place) } else { place == wanted } {
                self.counts.entry(place.0).or_default().load(place.1, value, id);
            }
        };
        for projection in self.projections.iter().filter(|projection| projection.target == target) {
            let frame = &self.tables[projection.frame].frame;
            let test = first.zip(projection.columns.first().map(|&column| &frame.columns[column].values[..]));
            for row in (0..frame.len).filter(|&row| test.is_none_or(|(first, cells)| cells[row] == *first)) {
                let cell = |column: usize| frame.columns[column].values[row];
                if let Some((list, key, value)) = counts::contribution(projection, cell, RowId(row), problem) {
                    load((list, key), value, projection.numbering.id(row));
                }
            }
        }
        for written in self.written.iter().filter(|written| written.target == target) {
            let list = (target, written.side);
            for row in written.rows.rows().filter(|row| first.is_none() || row.first() == first) {
                let (key, value) = counts::split(list, row.into(), problem);
                load((list, key), value, 0);
            }
        }
        if takes_all { drop(self.counted.insert(target, None)) } else { _ = counted.insert(wanted) }
    }

    /// Returns the net edits of the last change, removals first.
    fn edits(&self, problem: &Problem) -> Result<Vec<TableEdit>, Diagnostic> {
        let mut touched: Vec<_> = self.before.iter().collect();
        touched.sort_unstable_by_key(|(place, _)| *place);
        let mut edits = Vec::new();
        for ((list, key), before) in touched {
            let &(target, side) = list;
            let after = self.counts[list].get(key);
            let [before, after] = [before, &after].map(|values| values.rows(*list, key, problem));
            if let (Target::Symbol(id), None) = *list
                && let Some(violation) = functions::two_values(&problem.vocabulary[id], after.iter().map(Vec::as_slice))
            {
                return Err(violation.in_update(&problem.pool));
            }
            for (rows, others, added) in [(&before, &after, false), (&after, &before, true)] {
                let changed = rows.iter().filter(|row| !others.contains(row) && !self.is_in_run(*list, row, problem));
                edits.extend(changed.map(|row| TableEdit { target, side, row: row.clone(), added }));
            }
        }
        edits.sort_by_key(|edit| edit.added);
        Ok(edits)
    }

    /// Returns whether a range in the text gives the row, whatever the tables do.
    fn is_in_run(&self, list: List, row: &[Value], problem: &Problem) -> bool {
        let mut runs = self
            .written
            .iter()
            .filter(|written| (written.target, written.side) == list)
            .flat_map(|written| &written.runs);
        let Some((&last, prefix)) = row.split_last() else { return false };
        let is_within = |run: &Run| problem.pool.as_integer(last).is_some_and(|n| (run.from..=run.to).contains(&n));
        runs.any(|(args, run)| args == prefix && is_within(run))
    }
}
