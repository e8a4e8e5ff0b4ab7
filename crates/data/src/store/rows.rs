//! The rows of one table: those that were read, less the deleted ones, and the inserted ones.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashMap};
use itertools::Itertools;

use certes_base::value::{Pool, Value};
use certes_base::{Diagnostic, Tuning};

use super::{Cells, Datum, TableChange};
use crate::names::Strictness;
use certes_source::{BadCell, CellKind, ColumnSpec, Field, Frame, MISSING_MARKS, ROWID};

/// A row's position in the frame, which holds the columns as they were read, or a later number for an inserted one. It
/// is not used again after a delete.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowId(pub usize);

#[derive(Clone)]
pub struct Record {
    /// The element in each column of the frame.
    pub values: Vec<Value>,
    /// An inserted row as it was given, since a delete may name any of its columns.
    given: Arc<[(Field, Datum)]>,
}

/// What a delete looks for: columns of the frame, in ascending order, with their values.
pub type Pattern = Vec<(usize, Value)>;

/// The rows under the hash of some of their cells.
type Index = BTreeSet<(u64, RowId)>;

#[derive(Clone)]
pub struct EditableTable {
    pub frame: Frame,
    /// The rows that were read and are gone, each with the number of those before it, and the cells of its delete.
    deleted: HashMap<RowId, (usize, Cells)>,
    inserted: HashMap<RowId, Record>,
    next: RowId,
    /// An index for each set of columns that a delete has named.
    indices: HashMap<Vec<usize>, Index>,
    hasher: DefaultHashBuilder,
    /// How many deletes have done without an index.
    scans: usize,
}

/// Reads a cell as the frame's column at this position was read.
fn element(
    frame: &Frame,
    position: usize,
    cells: &[(Field, Datum)],
    pool: &Pool,
    strictness: Strictness,
) -> Result<Value, Diagnostic> {
    let ColumnSpec { field, kind } = frame.specs[position];
    let column = frame.header.name(field);
    let (text, kind) = match datum(cells, field) {
        None | Some(Datum::Null) => return Ok(Value::MISSING),
        Some(Datum::Text(text) | Datum::Number(text)) if field != Field::Rowid && frame.nulls.contains(text) => {
            return Ok(Value::MISSING);
        }
        Some(Datum::Text(text))
            if frame.header.is_text && !kind.has_texts() && MISSING_MARKS.contains(&text.as_str()) =>
        {
            return Ok(Value::MISSING);
        }
        Some(Datum::Number(digits)) => (digits.into(), kind.of_number()),
        Some(Datum::Text(text)) => match frame.conventions[position].plain(text) {
            Ok(plain) => (plain, kind),
            Err(_) if strictness == Strictness::Lenient => (text.into(), kind),
            Err(BadCell { fault, advice, .. }) => {
                return Err(BadCell { text, fault, advice }.error(column, &frame.name).note(advice));
            }
        },
    };
    kind.read(&text, pool).ok_or_else(|| {
        let cell = kind.bad_cell(&text);
        cell.error(column, &frame.name).note(cell.advice)
    })
}

fn datum(cells: &[(Field, Datum)], field: Field) -> Option<&Datum> {
    cells.iter().find(|(given, _)| *given == field).map(|(_, datum)| datum)
}

fn hash(hasher: &DefaultHashBuilder, values: impl Iterator<Item = Value>) -> u64 {
    let mut hasher = hasher.build_hasher();
    values.for_each(|value| hasher.write_u32(value.to_bits()));
    hasher.finish()
}

impl EditableTable {
    pub fn new(frame: Frame) -> EditableTable {
        EditableTable {
            next: RowId(frame.len),
            frame,
            deleted: HashMap::new(),
            inserted: HashMap::new(),
            indices: HashMap::new(),
            hasher: DefaultHashBuilder::default(),
            scans: 0,
        }
    }

    pub fn fields(&self, cells: &[(String, Datum)]) -> Result<Vec<(Field, Datum)>, Diagnostic> {
        let mut fields = Vec::new();
        for (name, cell) in cells {
            let field =
                self.frame.header.field(name, &self.frame.name).map_err(|(error, advice)| error.note(advice))?;
            if datum(&fields, field).is_some() {
                return Err(Diagnostic::error(format!("column `{name}` is given twice")));
            }
            fields.push((field, cell.clone()));
        }
        Ok(fields)
    }

    pub fn insert(
        &mut self,
        cells: &[(String, Datum)],
        pool: &Pool,
        strictness: Strictness,
    ) -> Result<(RowId, Record), Diagnostic> {
        let given = self.fields(cells)?;
        // A net change gives the `rowid` that a row has taken over from the one that it has replaced.
        if datum(&given, Field::Rowid).is_some() && strictness == Strictness::Strict {
            return Err(Diagnostic::error("an inserted row gets a new `rowid`").note("leave that column out"));
        }
        self.insert_fields(given, pool, strictness)
    }

    /// Inserts a row, which has the first cell that is given for each field.
    pub fn insert_fields(
        &mut self,
        given: Vec<(Field, Datum)>,
        pool: &Pool,
        strictness: Strictness,
    ) -> Result<(RowId, Record), Diagnostic> {
        let numbered = given.into_iter().chain([(Field::Rowid, self.new_rowid(self.next))]);
        let given = Vec::from_iter(numbered.unique_by(|cell| cell.0));
        let read = |position| element(&self.frame, position, &given, pool, strictness);
        let values = (0..self.frame.specs.len()).map(read).collect::<Result<_, _>>()?;
        Ok(self.push(Record { values, given: given.into() }))
    }

    /// Inserts a row by its values. If it is `renumbered`, it gets a new `rowid`.
    pub fn insert_values(&mut self, mut values: Vec<Value>, is_renumbered: bool, pool: &Pool) -> (RowId, Record) {
        let rowid = [(Field::Rowid, self.new_rowid(self.next))];
        for position in self.frame.specs.iter().positions(|spec| is_renumbered && spec.field == Field::Rowid) {
            values[position] = element(&self.frame, position, &rowid, pool, Strictness::Lenient).unwrap_or(Value::ZERO);
        }
        self.push(Record { given: self.cells(&values, pool).into(), values })
    }

    fn push(&mut self, record: Record) -> (RowId, Record) {
        let id = self.next;
        self.next.0 += 1;
        self.restore(id, record.clone());
        (id, record)
    }

    fn new_rowid(&self, id: RowId) -> Datum {
        Datum::Number((i128::from(self.frame.last_rowid) + 1 + (id.0 - self.frame.len) as i128).to_string())
    }

    /// Returns cells that are read as these values.
    pub fn cells(&self, values: &[Value], pool: &Pool) -> Vec<(Field, Datum)> {
        let cells = self.frame.specs.iter().zip(values).unique_by(|(spec, _)| spec.field);
        cells.map(|(spec, &value)| (spec.field, Datum::of(value, spec.kind, pool))).collect()
    }

    /// Returns the rows that it has now, in order.
    pub fn ids(&self) -> Vec<RowId> {
        let read = (0..self.frame.len).map(RowId).filter(|id| !self.deleted.contains_key(id));
        read.chain(self.inserted.keys().copied().sorted_unstable()).collect()
    }

    /// Returns what a delete looks for. This may add columns to the frame, so all patterns of a change are made before
    /// any record is taken out.
    pub fn pattern(
        &mut self,
        cells: &[(String, Datum)],
        pool: &Pool,
        strictness: Strictness,
    ) -> Result<Pattern, Diagnostic> {
        let given = self.fields(cells)?;
        let mut wanted = Vec::new();
        if given.is_empty() {
            return Err(Diagnostic::error("a delete names no column").note("give the cells of the row"));
        }
        for (field, cell) in &given {
            let position = self.column_for(*field, cell, pool)?;
            wanted.push((position, element(&self.frame, position, &given, pool, strictness)?));
        }
        wanted.sort_unstable();
        Ok(wanted)
    }

    /// Removes the latest row that matches the pattern of these cells, and returns it.
    pub fn delete(&mut self, wanted: &Pattern, cells: &Cells, tuning: &Tuning) -> Option<(RowId, Record)> {
        self.scans += 1;
        let id = if self.scans <= tuning.scans_before_count { self.scan(wanted) } else { self.look_up(wanted) }?;
        Some((id, self.take_out(id, cells.clone())))
    }

    /// Removes a row of a table whose `rowid` has been read.
    pub fn remove(&mut self, id: RowId, pool: &Pool) -> Record {
        let rowids = self.frame.specs.iter().enumerate().filter(|(_, spec)| spec.field == Field::Rowid).take(1);
        let cells = rowids.map(|(at, spec)| (ROWID.to_owned(), Datum::of(self.cell(id, at), spec.kind, pool)));
        self.take_out(id, cells.collect())
    }

    fn take_out(&mut self, id: RowId, cells: Cells) -> Record {
        self.index(id, false);
        self.inserted.remove(&id).unwrap_or_else(|| {
            self.deleted.insert(id, (self.deleted.len(), cells));
            Record { values: self.frame.columns.iter().map(|column| column.values[id.0]).collect(), given: [].into() }
        })
    }

    fn matches(&self, id: RowId, wanted: &Pattern) -> bool {
        wanted.iter().all(|&(position, value)| self.cell(id, position) == value)
    }

    /// Returns the latest row that matches, by reading all.
    fn scan(&self, wanted: &Pattern) -> Option<RowId> {
        let &(position, first) = wanted.first()?;
        let cells = self.frame.columns[position].values.iter().enumerate().rev();
        let mut read = cells.filter(|(_, cell)| **cell == first).map(|(row, _)| RowId(row));
        let inserted = self.inserted.keys().copied().filter(|&id| self.matches(id, wanted));
        inserted.max().or_else(|| read.find(|&id| !self.deleted.contains_key(&id) && self.matches(id, wanted)))
    }

    /// Returns the same row by an index, which it builds if need be.
    fn look_up(&mut self, wanted: &Pattern) -> Option<RowId> {
        let positions: Vec<usize> = wanted.iter().map(|&(position, _)| position).collect();
        if !self.indices.contains_key(&positions) {
            let read = (0..self.frame.len).map(RowId).filter(|id| !self.deleted.contains_key(id));
            let entry = |id| (hash(&self.hasher, positions.iter().map(|&position| self.cell(id, position))), id);
            let index = read.chain(self.inserted.keys().copied()).map(entry).collect();
            self.indices.insert(positions.clone(), index);
        }
        let key = hash(&self.hasher, wanted.iter().map(|&(_, value)| value));
        let candidates = self.indices[&positions].range((key, RowId(0))..(key, self.next)).map(|&(_, id)| id);
        candidates.rev().find(|&id| self.matches(id, wanted))
    }

    /// Returns the column of the frame to compare a cell with. If that column of a text file was left out, it is read
    /// here.
    fn column_for(&mut self, field: Field, cell: &Datum, pool: &Pool) -> Result<usize, Diagnostic> {
        let Frame { name, header, specs, text, .. } = &self.frame;
        let spec =
            ColumnSpec { field, kind: if let Datum::Number(_) = cell { CellKind::Loose } else { CellKind::Strings } };
        let is_typed =
            |read: &ColumnSpec| read.field == field && !matches!(read.kind, CellKind::Loose | CellKind::Strings);
        let any = || specs.iter().position(|read| read.field == field).filter(|_| text.is_none());
        if let Some(position) = specs.iter().position(|read| is_typed(read) || *read == spec).or_else(any) {
            return Ok(position);
        }
        let Some(text) = text else {
            let read: Vec<&str> = specs.iter().map(|spec| header.name(spec.field)).collect();
            return Err(Diagnostic::error(format!("column `{}` of table `{name}` was not read", header.name(field)))
                .note(format!("a delete can name `{}`", read.join("`, `"))));
        };
        let late = self.frame.read_later(text, spec, pool)?;
        self.frame.specs.push(spec);
        self.frame.columns.extend(late.columns);
        self.frame.conventions.extend(late.conventions);
        let position = self.frame.specs.len() - 1;
        for record in self.inserted.values_mut() {
            record.values.push(element(&self.frame, position, &record.given, pool, Strictness::Lenient)?);
        }
        Ok(position)
    }

    pub fn cell(&self, id: RowId, position: usize) -> Value {
        self.frame.columns[position].values.get(id.0).copied().unwrap_or_else(|| self.inserted[&id].values[position])
    }

    fn index(&mut self, id: RowId, is_present: bool) {
        let mut indices = std::mem::take(&mut self.indices);
        for (positions, index) in &mut indices {
            let entry = (hash(&self.hasher, positions.iter().map(|&position| self.cell(id, position))), id);
            _ = if is_present { index.insert(entry) } else { index.remove(&entry) };
        }
        self.indices = indices;
    }

    /// Goes on as if there had been at least this many inserts.
    pub fn skip_to(&mut self, inserts: usize) {
        self.next = self.next.max(RowId(self.frame.len.saturating_add(inserts).min(usize::MAX / 4)));
    }

    /// Returns the net change since the table was read, if it has had any.
    pub fn net_change(&self) -> Option<TableChange> {
        let Frame { name, header, len, .. } = &self.frame;
        let deleted = self.deleted.values().sorted_unstable_by_key(|(number, _)| *number);
        let inserted = self.inserted.iter().sorted_unstable_by_key(|(id, _)| **id).map(|(id, record)| {
            let given = record.given.iter().filter(|cell| **cell != (Field::Rowid, self.new_rowid(*id)));
            (id.0 - len, given.map(|(field, cell)| (header.name(*field).to_owned(), cell.clone())).collect())
        });
        (self.next.0 > *len || !self.deleted.is_empty()).then(|| TableChange {
            table: name.clone(),
            deleted: deleted.map(|(_, cells)| cells.clone()).collect(),
            inserted: inserted.collect(),
            inserts: self.next.0 - len,
        })
    }

    /// Takes back the latest insert.
    pub fn retract(&mut self, id: RowId) {
        self.index(id, false);
        self.inserted.remove(&id);
        self.next = id;
    }

    pub fn restore(&mut self, id: RowId, record: Record) {
        if self.deleted.remove(&id).is_none() {
            self.inserted.insert(id, record);
        }
        self.index(id, true);
    }
}
