//! Names the rows and the cells of tables as a user can find them.

use hashbrown::HashMap;

use certes_base::value::{Element, Pool, Value, calendar};
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Problem, SymbolId, Tuple};
use certes_source::{CellKind, Field, Frame};

use super::rows::{EditableTable, RowId};
use super::{Datum, Tables};

/// What a `table` line interprets, and the columns of the frame that it reads.
type Line<'a> = (Target, &'a [usize]);

/// One row of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RowName {
    /// The name of the table.
    pub table: String,
    /// Its file or its database.
    pub source: String,
    /// The line on which the row starts, if it is in a text file.
    pub line: Option<u32>,
    /// Otherwise the columns of the primary key, each with its cell, or else the `rowid`.
    pub key: Vec<(String, Datum)>,
    /// The positions of the table and of the row, which order the rows.
    #[doc(hidden)]
    pub position: (usize, usize),
}

impl Datum {
    /// Returns a cell that is read as this value in a column of a kind.
    pub fn of(value: Value, kind: CellKind, pool: &Pool) -> Datum {
        if value == Value::MISSING {
            return Datum::Null;
        }
        let spelt = match (pool.get(value), kind) {
            (Element::Number(_), CellKind::Days) => pool.as_integer(value).and_then(calendar::date_text),
            (Element::Number(n), CellKind::Seconds) => calendar::timestamp_text(n).or(Some(format!("@{n}"))),
            (Element::Number(n), CellKind::Durations) => calendar::duration_text(n),
            (Element::Number(_), CellKind::Truths) => Some((value != Value::ZERO).to_string()),
            (Element::Number(n), _) => return Datum::Number(n.to_string()),
            (Element::Text(text), _) => Some(text.to_owned()),
            _ => None,
        };
        Datum::Text(spelt.unwrap_or_else(|| pool.display(value).to_string()))
    }
}

impl std::fmt::Display for Datum {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Datum::Text(text) | Datum::Number(text) => f.write_str(text),
            Datum::Null => f.write_str("?"),
        }
    }
}

/// Writes `sales.csv line 3`, or `sales with id 7`.
impl std::fmt::Display for RowName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Some(line) = self.line {
            return write!(f, "{} line {line}", self.source);
        }
        let cells = Vec::from_iter(self.key.iter().map(|(column, cell)| format!("{column} {cell}")));
        write!(f, "{} with {}", self.table, cells.join(", "))
    }
}

impl EditableTable {
    fn name(&self, table: usize, id: RowId, pool: &Pool) -> RowName {
        let frame = &self.frame;
        let cell = |field: Field| {
            let position = frame.specs.iter().position(|spec| spec.field == field)?;
            Some((
                frame.header.name(field).to_owned(),
                Datum::of(self.cell(id, position), frame.specs[position].kind, pool),
            ))
        };
        let key = frame.header.declared.primary_key.iter().map(|column| cell(frame.header.field(column, "").ok()?));
        let key = key
            .collect::<Option<Vec<_>>>()
            .filter(|key| !key.is_empty() && key.iter().all(|cell| cell.1 != Datum::Null));
        let rowid = cell(Field::Rowid).unwrap_or_else(|| ("row".to_owned(), Datum::Number((id.0 + 1).to_string())));
        let line = frame.lines.get(id.0).copied();
        let key = if line.is_some() { Vec::new() } else { key.unwrap_or(vec![rowid]) };
        RowName { table: frame.name.clone(), source: frame.place.clone(), line, key, position: (table, id.0) }
    }
}

impl Tables {
    /// Returns whether a table gives rows to a symbol.
    pub fn interprets(&self, symbol: SymbolId) -> bool {
        self.projections.iter().any(|projection| projection.target == Target::Symbol(symbol))
    }

    /// Returns a table as it was read, and each target that it gives rows to, with the positions of its columns.
    pub fn lines(&self, table: &str) -> Option<(&Frame, Vec<Line<'_>>)> {
        let position = self.frames().position(|frame| frame.name == table)?;
        let own =
            self.projections.iter().filter(|own| own.frame == position && own.side.is_none() && own.flag.is_none());
        Some((&self.tables[position].frame, own.map(|own| (own.target, &own.columns[..])).collect()))
    }

    /// Returns the name of the table's column that gives a column of a symbol, and how that is read.
    pub fn column_of(&self, symbol: SymbolId, column: usize) -> Option<(&str, CellKind)> {
        let projection = self.projections.iter().find(|projection| projection.target == Target::Symbol(symbol))?;
        let frame = &self.tables[projection.frame].frame;
        let spec = frame.specs[*projection.columns.get(column)?];
        Some((frame.header.name(spec.field), spec.kind))
    }

    /// Returns the rows of tables that give a symbol each of some keys: the arguments of a function, or a predicate's
    /// row.
    pub fn rows_giving(
        &self,
        symbol: SymbolId,
        keys: impl IntoIterator<Item = Tuple>,
        problem: &Problem,
    ) -> HashMap<Tuple, Vec<RowName>> {
        let mut found = HashMap::<Tuple, Vec<RowName>>::from_iter(keys.into_iter().map(|key| (key, Vec::new())));
        let width = problem.vocabulary[symbol].args.len();
        for projection in self.projections.iter().filter(|projection| projection.target == Target::Symbol(symbol)) {
            let table = &self.tables[projection.frame];
            for id in table.ids() {
                let key = Tuple::from_iter(projection.columns.iter().take(width).map(|&column| table.cell(id, column)));
                found
                    .get_mut(&key)
                    .into_iter()
                    .for_each(|rows| rows.push(table.name(projection.frame, id, &problem.pool)));
            }
        }
        found
    }
}
