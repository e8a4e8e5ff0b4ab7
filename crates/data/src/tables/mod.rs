//! Reads each table once, for all that it interprets, and lists its rows under each target.

mod divisible;
mod plan;
pub mod relevance;
mod warnings;

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use certes_base::Diagnostic;
use certes_base::value::{Pool, Value};
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Domain, Extents, Truth, TypeId, Vocabulary};

pub use self::plan::{NoneColumns, Planner};
pub use self::warnings::warnings;

use self::plan::{Binding, BoundTo, Selection};
use crate::extract::Extract;
use crate::integrity::cells;
use crate::row_list::{Numbering, RowList};
use certes_source::{CellKind, Column, ColumnSpec, Field, Frame, TableId};

/// The columns of one frame that interpret a target. It is an [`Extract`] by positions in place of names.
#[derive(Clone)]
pub struct Projection {
    pub target: Target,
    pub side: Option<Truth>,
    pub frame: usize,
    pub columns: Vec<usize>,
    pub flag: Option<usize>,
    /// The columns in which a missing value means that there is none, so that the row is not listed.
    pub none: Vec<usize>,
    /// Whether a `table` line says how some column is read.
    has_reader: bool,
    pub numbering: Numbering,
}

impl Projection {
    /// Returns the side on which a row with this cell in the flag column is listed, or `None` if it is not listed.
    pub fn side_for(&self, flag: Value) -> Option<Option<Truth>> {
        (flag != Value::ZERO).then_some(if flag == Value::MISSING { Some(Truth::Unknown) } else { self.side })
    }

    /// Returns whether a row has no value where the target needs one.
    pub fn leaves_out(&self, cell: impl Fn(usize) -> Value) -> bool {
        self.none.iter().any(|&column| cell(column) == Value::MISSING)
    }

    /// Returns the columns that can have no missing value, and why.
    pub fn required_columns(&self, vocabulary: &Vocabulary) -> cells::Required {
        cells::required(self.target, self.side, &self.columns, self.flag.is_some(), vocabulary).without(&self.none)
    }

    pub fn extract(&self, frame: &Frame) -> Extract {
        let name = |&column: &usize| frame.header.name(frame.specs[column].field).to_owned();
        let last = self.columns.last().map(|&column| frame.specs[column]);
        Extract {
            kind: last.map_or(CellKind::Any, |spec| spec.kind),
            declared: last.map(|spec| frame.header.declared.of(spec.field)).unwrap_or_default(),
            target: self.target,
            side: self.side.filter(|_| self.flag.is_none()),
            table: frame.name.clone(),
            is_text: frame.header.is_text,
            misreading: self
                .columns
                .iter()
                .chain(&self.flag)
                .find_map(|column| Some((name(column), frame.misreadings[*column]?)))
                .or(self.none.first().map(|column| (name(column), "`--none` says that it has no missing values")))
                .or(self
                    .columns
                    .last()
                    .filter(|_| self.has_reader)
                    .map(|last| (name(last), "its `table` line converts it"))),
            printings: frame.header.columns.iter().cloned().zip(frame.header.printings.iter().copied()).collect(),
            header: frame.header.columns.clone(),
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
    /// The targets of which this process has read only its share, each with whether it starts with the row's number.
    pub divided: Vec<(Target, bool)>,
    /// The labels that columns can hold, each with the type of its column.
    pub labels: Vec<(TypeId, Value)>,
    pub lists: Vec<RowList>,
}

/// Reads the tables of these bindings. The text says something of the `written` targets. Errors go to the planner's
/// report.
pub fn read(
    bindings: &[Binding],
    written: &[Target],
    none: &NoneColumns,
    planner: &mut Planner,
    pool: &Pool,
) -> TableData {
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
    let uses = Vec::from_iter(by_table.values().flatten().map(|(binding, selection)| (*binding, selection)));
    let divided = if catalog.share.processes > 1 { divisible::tables(&uses, written, vocabulary) } else { Vec::new() };
    for (table, selections) in by_table {
        catalog.set_divided(table, divided.contains(&table));
        read.divided.extend(
            selections
                .iter()
                .filter(|_| divided.contains(&table))
                .map(|(binding, selection)| (binding.target, selection.fields[0] == Field::Rowid)),
        );
        let mut specs = Vec::new();
        let mut position_of = |field, kind| {
            specs.iter().position(|spec| *spec == ColumnSpec { field, kind }).unwrap_or_else(|| {
                specs.push(ColumnSpec { field, kind });
                specs.len() - 1
            })
        };
        let project = |((binding, selection), extract): (&(&Binding, Selection), usize)| {
            let specs = selection.fields.iter().zip(&selection.kinds);
            let columns = Vec::from_iter(specs.map(|(&field, &kind)| position_of(field, kind)));
            let flag = selection.flag.map(|field| position_of(field, CellKind::Truths));
            let fields = selection.fields.iter().chain(&selection.flag).zip(columns.iter().chain(&flag));
            Projection {
                target: binding.target,
                side: binding.side,
                frame: read.frames.len(),
                none: fields.filter(|(field, _)| none.contains(table, **field)).map(|(_, &column)| column).collect(),
                has_reader: matches!(binding.to, BoundTo::Line(line, _) if line.readers.iter().any(Option::is_some)),
                columns,
                flag,
                numbering: Numbering { extract, extracts: bindings.len(), skipped: 0 },
            }
        };
        let projections: Vec<Projection> = selections.iter().zip(read.projections.len()..).map(project).collect();
        let frame = catalog.read(table, specs, pool, report);
        let Some((frame, places)) = report.accept(frame) else { continue };
        let places = Arc::new(places);
        find_elements(&frame, &projections, vocabulary, pool);
        read.labels.extend(projections.iter().flat_map(|projection| labels(&frame, projection, vocabulary, pool)));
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
                numbering: Numbering { skipped: frame.skipped, ..projection.numbering },
            };
            report.diagnostics.extend(marked_warning(&frame, &projection, &list, vocabulary));
            let is_listed = |&row: &usize| !projection.leaves_out(|column| frame.columns[column].values[row]);
            let has_none = projection.none.iter().any(|&column| frame.columns[column].first_missing().is_some());
            let list = if has_none { list.with_rows((0..frame.len).filter(is_listed).collect()) } else { list };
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

/// Finds the elements of the columns whose types need them, side by side.
fn find_elements(frame: &Frame, projections: &[Projection], vocabulary: &Vocabulary, pool: &Pool) {
    let typed = projections.iter().flat_map(|own| own.columns.iter().zip(own.target.columns(vocabulary)));
    let columns = typed.filter(|(_, ty)| !ty.is_builtin()).map(|(&column, _)| column).unique();
    let columns = Vec::from_iter(columns.filter(|_| frame.len >= Frame::LARGE));
    if !columns.is_empty() {
        columns.par_iter().for_each(|&column| _ = frame.columns[column].elements(pool));
    }
}

fn labels(frame: &Frame, projection: &Projection, vocabulary: &Vocabulary, pool: &Pool) -> Vec<(TypeId, Value)> {
    let mut labels = Vec::new();
    for (&column, ty) in
        projection.columns.iter().zip(projection.target.columns(vocabulary)).filter(|(_, ty)| !ty.is_builtin())
    {
        let ColumnSpec { field, kind } = frame.specs[column];
        let texts = frame.header.declared.of(field).enums.into_iter().flat_map(|own| own.1);
        labels.extend(texts.filter_map(|text| Some((ty, kind.read(&text, pool)?))));
    }
    labels
}

/// Warns of an `NA` that a type leaves out, since it may be a code such as Namibia's.
fn marked_warning(
    frame: &Frame,
    projection: &Projection,
    list: &RowList,
    vocabulary: &Vocabulary,
) -> Option<Diagnostic> {
    let Target::Type(ty) = projection.target else { return None };
    let row = frame.marked[projection.columns[0]]?;
    let warning =
        Diagnostic::warning(format!("`NA` is read as a missing value, so it is not in `{}`", vocabulary[ty].name));
    Some(list.mark(row, warning, "if it is an element, put it in quotes or say `--null ''`"))
}

/// Returns the list of the elements for which a predicate is true, and that of those for which it is unknown. If there
/// are any of the latter, the predicate becomes open.
fn flagged(all: &RowList, flags: &Column, projection: &mut Projection) -> Vec<RowList> {
    let flag_of = |row: usize| flags.values[all.position(row)];
    let is_open = (0..all.len).any(|row| flag_of(row) == Value::MISSING);
    projection.side = is_open.then_some(Truth::True);
    let list = |flag: Value| RowList {
        side: projection.side_for(flag).flatten(),
        ..all.with_rows((0..all.len).filter(|&row| flag_of(row) == flag).collect())
    };
    [Value::ONE].into_iter().chain(is_open.then_some(Value::MISSING)).map(list).collect()
}
