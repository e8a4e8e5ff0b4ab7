//! The rows of one table: those that were read, less the deleted ones, and the inserted ones.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashMap, HashSet};

use super::Datum;
use crate::data::source::{Field, Frame, Kind, Pick};
use crate::syntax::Diagnostic;
use crate::value::{Pool, Value};

/// A row's position in the frame, or a later number for an inserted one. It is not used again after a delete.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowId(pub usize);

#[derive(Clone)]
pub struct Record {
    /// One for each pick of the frame.
    pub values: Vec<Value>,
    /// An inserted row as it was given, since a delete may name any of its columns.
    given: Arc<[(Field, Datum)]>,
}

/// Positions of picks, ascending, with their values.
pub type Pattern = Vec<(usize, Value)>;

/// The rows under the hash of some of their cells.
type Index = BTreeSet<(u64, RowId)>;

#[derive(Clone)]
pub struct Live {
    pub frame: Frame,
    deleted: HashSet<RowId>,
    inserted: HashMap<RowId, Record>,
    next: RowId,
    /// Under the positions of their picks.
    indices: HashMap<Vec<usize>, Index>,
    hasher: DefaultHashBuilder,
}

fn element(datum: Option<&Datum>, kind: Kind, pool: &Pool) -> Option<Value> {
    match datum {
        None | Some(Datum::Null) => Some(Value::MISSING),
        Some(Datum::Text(text)) => kind.read(text, pool),
        Some(Datum::Number(digits)) => kind.of_number().read(digits, pool),
    }
}

fn datum(cells: &[(Field, Datum)], field: Field) -> Option<&Datum> {
    cells.iter().find(|(own, _)| *own == field).map(|(_, datum)| datum)
}

fn hash(hasher: &DefaultHashBuilder, values: impl Iterator<Item = Value>) -> u64 {
    let mut hasher = hasher.build_hasher();
    values.for_each(|value| hasher.write_u32(value.to_bits()));
    hasher.finish()
}

impl Live {
    pub fn new(frame: Frame) -> Live {
        let (deleted, inserted, indices, hasher) = Default::default();
        Live { next: RowId(frame.len), frame, deleted, inserted, indices, hasher }
    }

    fn fields(&self, cells: &[(String, Datum)]) -> Result<Vec<(Field, Datum)>, Diagnostic> {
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

    fn read(&self, cells: &[(Field, Datum)], Pick { field, kind }: Pick, pool: &Pool) -> Result<Value, Diagnostic> {
        let cell = datum(cells, field);
        element(cell, kind, pool).ok_or_else(|| {
            let text = if let Some(Datum::Text(text) | Datum::Number(text)) = cell { text } else { "" };
            let (error, advice) = kind.refusal(text, self.frame.header.name(field), &self.frame.name);
            error.note(advice)
        })
    }

    pub fn insert(&mut self, cells: &[(String, Datum)], pool: &Pool) -> Result<(RowId, Record), Diagnostic> {
        let (mut given, id) = (self.fields(cells)?, self.next);
        if datum(&given, Field::Rowid).is_some() {
            return Err(Diagnostic::error("an inserted row gets a new `rowid`").note("leave that column out"));
        }
        let rowid = i128::from(self.frame.last_rowid) + 1 + (id.0 - self.frame.len) as i128;
        given.push((Field::Rowid, Datum::Number(rowid.to_string())));
        let values = self.frame.picks.iter().map(|&pick| self.read(&given, pick, pool)).collect::<Result<_, _>>()?;
        let record = Record { values, given: given.into() };
        self.next.0 += 1;
        self.restore(id, record.clone());
        Ok((id, record))
    }

    /// What a delete looks for. It may add picks, so all patterns of a change are made before any record is taken out.
    pub fn pattern(&mut self, cells: &[(String, Datum)], pool: &Pool) -> Result<Pattern, Diagnostic> {
        let (given, mut wanted) = (self.fields(cells)?, Vec::new());
        if given.is_empty() {
            return Err(Diagnostic::error("a delete names no column").note("give the cells of the row"));
        }
        for (field, cell) in &given {
            let position = self.pick_for(*field, cell, pool)?;
            wanted.push((position, self.read(&given, self.frame.picks[position], pool)?));
        }
        wanted.sort_unstable();
        Ok(wanted)
    }

    pub fn delete(&mut self, wanted: &Pattern) -> Option<(RowId, Record)> {
        let positions: Vec<usize> = wanted.iter().map(|&(position, _)| position).collect();
        if !self.indices.contains_key(&positions) {
            let read = (0..self.frame.len).map(RowId).filter(|id| !self.deleted.contains(id));
            let entry = |id| (hash(&self.hasher, positions.iter().map(|&position| self.cell(id, position))), id);
            let index = read.chain(self.inserted.keys().copied()).map(entry).collect();
            self.indices.insert(positions.clone(), index);
        }
        let key = hash(&self.hasher, wanted.iter().map(|&(_, value)| value));
        let candidates = self.indices[&positions].range((key, RowId(0))..(key, self.next)).map(|&(_, id)| id);
        let found =
            candidates.rev().find(|&id| wanted.iter().all(|&(position, value)| self.cell(id, position) == value));
        found.map(|id| (id, self.remove(id)))
    }

    /// The position of a pick to compare a cell with. A column of a text file that was left out is read now.
    fn pick_for(&mut self, field: Field, cell: &Datum, pool: &Pool) -> Result<usize, Diagnostic> {
        let Frame { name, header, picks, text, .. } = &self.frame;
        let pick = Pick { field, kind: if let Datum::Number(_) = cell { Kind::Loose } else { Kind::Strings } };
        let is_typed = |own: &Pick| own.field == field && !matches!(own.kind, Kind::Loose | Kind::Strings);
        let any = || picks.iter().position(|own| own.field == field).filter(|_| text.is_none());
        if let Some(position) = picks.iter().position(|own| is_typed(own) || *own == pick).or_else(any) {
            return Ok(position);
        }
        let Some(text) = text else {
            let read: Vec<&str> = picks.iter().map(|pick| header.name(pick.field)).collect();
            return Err(Diagnostic::error(format!("column `{}` of table `{name}` was not read", header.name(field)))
                .note(format!("a delete can name `{}`", read.join("`, `"))));
        };
        let scan = text.scan(&[pick], &mut Vec::new())?;
        let (late, _) = Frame::new(name, header.clone(), vec![pick], scan, pool)?;
        self.frame.picks.push(pick);
        self.frame.columns.extend(late.columns);
        self.inserted.values_mut().for_each(|record| record.fill(&self.frame.picks, pool));
        Ok(self.frame.picks.len() - 1)
    }

    fn cell(&self, id: RowId, position: usize) -> Value {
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

    fn remove(&mut self, id: RowId) -> Record {
        self.index(id, false);
        self.inserted.remove(&id).unwrap_or_else(|| {
            self.deleted.insert(id);
            Record { values: self.frame.columns.iter().map(|column| column.values[id.0]).collect(), given: [].into() }
        })
    }

    /// Takes back the latest insert.
    pub fn retract(&mut self, id: RowId) {
        self.remove(id);
        self.next = id;
    }

    pub fn restore(&mut self, id: RowId, record: Record) {
        if !self.deleted.remove(&id) {
            self.inserted.insert(id, record);
        }
        self.index(id, true);
    }
}

impl Record {
    /// Adds the values for the picks that it lacks. Those take any cell.
    fn fill(&mut self, picks: &[Pick], pool: &Pool) {
        let late = picks[self.values.len()..].iter();
        self.values.extend(late.filter_map(|pick| element(datum(&self.given, pick.field), pick.kind, pool)));
    }
}
