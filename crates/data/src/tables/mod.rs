//! Reads each table once, for all that it interprets, and lists its rows under each target.

mod plan;
pub mod relevance;

use std::collections::BTreeMap;
use std::sync::Arc;

use certes_base::value::{Pool, Value};
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Domain, Extents, Truth, Vocabulary};

pub use self::plan::Planner;

use self::plan::{Binding, BoundTo, Selection};
use crate::extract::Extract;
use crate::integrity::cells;
use crate::row_list::{Numbering, RowList};
use crate::source::{CellKind, Column, ColumnSpec, Frame, TableId};

/// The columns of one frame that interpret a target. It is an [`Extract`] by positions in place of names.
#[derive(Clone)]
pub struct Projection {
    pub target: Target,
    pub side: Option<Truth>,
    pub frame: usize,
    pub columns: Vec<usize>,
    pub flag: Option<usize>,
    pub numbering: Numbering,
}

impl Projection {
    /// Returns the side on which a row with this cell in the flag column is listed, or `None` if it is not listed.
    pub fn side_for(&self, flag: Value) -> Option<Option<Truth>> {
        (flag != Value::ZERO).then_some(if flag == Value::MISSING { Some(Truth::Unknown) } else { self.side })
    }

    /// Returns the columns that can have no missing value, and why.
    pub fn required_columns(&self, vocabulary: &Vocabulary) -> cells::Required<'_> {
        cells::required(self.target, self.side, &self.columns, self.flag.is_some(), vocabulary)
    }

    pub fn extract(&self, frame: &Frame) -> Extract {
        let name = |&column: &usize| frame.header.name(frame.specs[column].field).to_owned();
        Extract {
            target: self.target,
            side: self.side.filter(|_| self.flag.is_none()),
            table: frame.name.clone(),
            is_text: frame.header.is_text,
            misreading: self
                .columns
                .iter()
                .chain(&self.flag)
                .find_map(|column| Some((name(column), frame.misreadings[*column]?))),
            printings: frame.header.columns.iter().cloned().zip(frame.header.printings.iter().copied()).collect(),
            not_null: frame.header.not_null.clone(),
            columns: self.columns.iter().map(name).collect(),
            flag: self.flag.as_ref().map(name),
        }
    }
}

/// Returns whether a missing value in a column of the target ranges over the active domain, that is, over the values
/// that occur. It does if its type collects its elements, or takes them from that same column.
pub fn ranges_over_active_domain(projections: &[Projection], extents: Extents, target: Target, column: usize) -> bool {
    let ty = target.columns(extents.vocabulary)[column];
    let source = |projection: &Projection, column: usize| (projection.frame, projection.columns[column]);
    let of = |target: Target| projections.iter().filter(move |projection| projection.target == target);
    let is_fixed = !extents.vocabulary[ty].constructors.is_empty();
    matches!(extents.domains[ty.index()], Domain::Collected(_))
        || !is_fixed && of(Target::Type(ty)).any(|list| of(target).any(|rows| source(list, 0) == source(rows, column)))
}

/// The tables that were read, and what they list.
#[derive(Default)]
pub struct TableData {
    pub frames: Vec<Frame>,
    pub projections: Vec<Projection>,
    pub lists: Vec<RowList>,
}

/// Reads the tables of these bindings. Errors go to the planner's report.
pub fn read(bindings: &[Binding], planner: &mut Planner, pool: &Pool) -> TableData {
    let mut by_table: BTreeMap<TableId, Vec<(&Binding, Selection)>> = BTreeMap::new();
    for binding in bindings {
        match planner.select(binding) {
            Ok(selection) => by_table.entry(selection.table).or_default().push((binding, selection)),
            Err(error) => planner.report.diagnostics.push(error),
        }
    }
    let Planner { vocabulary, catalog, report, .. } = planner;
    let mut read = TableData::default();
    if !report.has_errors() {
        let begun = catalog.begin(by_table.keys().copied(), report);
        report.accept(begun);
    }
    if report.has_errors() {
        return read;
    }
    for (table, selections) in by_table {
        let mut specs = Vec::new();
        let mut position_of = |field, kind| {
            specs.iter().position(|spec| *spec == ColumnSpec { field, kind }).unwrap_or_else(|| {
                specs.push(ColumnSpec { field, kind });
                specs.len() - 1
            })
        };
        let project = |((binding, selection), extract): (&(&Binding, Selection), usize)| {
            let typed = selection.fields.iter().zip(binding.target.columns(vocabulary));
            Projection {
                target: binding.target,
                side: binding.side,
                frame: read.frames.len(),
                columns: typed.map(|(&field, ty)| position_of(field, CellKind::of(vocabulary, ty))).collect(),
                flag: selection.flag.map(|field| position_of(field, CellKind::Truths)),
                numbering: Numbering { extract, extracts: bindings.len() },
            }
        };
        let projections: Vec<Projection> = selections.iter().zip(read.projections.len()..).map(project).collect();
        let frame = catalog.read(table, specs, pool, report);
        let Some((frame, places)) = report.accept(frame) else { continue };
        let places = Arc::new(places);
        for (mut projection, (binding, selection)) in projections.into_iter().zip(&selections) {
            report.diagnostics.extend(projection.required_columns(vocabulary).check_frame(&frame, &places).err());
            let list = RowList {
                target: binding.target,
                side: binding.side,
                span: selection.span,
                structure: if let BoundTo::Line(_, structure) = binding.to { Some(structure) } else { None },
                len: frame.len,
                columns: projection.columns.iter().map(|&column| frame.columns[column].clone()).collect(),
                runs: Vec::new(),
                grid: None,
                places: places.clone(),
                subset: None,
                numbering: projection.numbering,
            };
            match projection.flag {
                None => read.lists.push(list),
                Some(flag) => read.lists.extend(flagged(&list, &frame.columns[flag], &mut projection)),
            }
            read.projections.push(projection);
        }
        read.frames.push(frame);
    }
    read
}

/// Returns the list of the elements for which a predicate is true, and that of those for which it is unknown. If there
/// are any of the latter, the predicate becomes open.
fn flagged(all: &RowList, flags: &Column, projection: &mut Projection) -> Vec<RowList> {
    let is_open = flags.first_missing().is_some();
    projection.side = is_open.then_some(Truth::True);
    let list = |flag: Value| {
        let subset: Vec<usize> = (0..all.len).filter(|&row| flags.values[row] == flag).collect();
        RowList {
            side: projection.side_for(flag).flatten(),
            len: subset.len(),
            columns: vec![Column::new(subset.iter().flat_map(|&row| all.row(row)).collect())],
            runs: Vec::new(),
            grid: None,
            places: all.places.clone(),
            subset: Some(subset),
            ..*all
        }
    };
    [Value::ONE].into_iter().chain(is_open.then_some(Value::MISSING)).map(list).collect()
}
