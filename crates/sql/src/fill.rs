//! A table with each missing value that the constraints settle.
//!
//! The other cells are read a second time just as they are written, so that they come out as they went in. A value that
//! is filled in is spelt as another row spells it, if one has it.

use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;

use certes_audit::{Data, Narrowing, Values};
use certes_base::value::{Pool, Value};
use certes_base::{Diagnostic, Span, Status};
use certes_data::{CellKind, ColumnSpec, Field, Frame, Target};
use certes_lang::logic::{Problem, SymbolId, Truth, Tuple};
use certes_solve::options::Options;

use crate::answer::Datum;
use crate::types::Type;

/// What to fill, and how to give it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Fill {
    pub(crate) table: String,
    pub(crate) is_typed: bool,
    pub(crate) has_ranges: bool,
    pub(crate) has_reasons: bool,
}

impl Fill {
    /// Fills this table. Its cells come as texts, just as they are written.
    pub fn table(name: impl Into<String>) -> Fill {
        Fill { table: name.into(), is_typed: false, has_ranges: false, has_reasons: false }
    }

    /// Gives each column the type that it has in SQL.
    pub fn typed(self) -> Fill {
        Fill { is_typed: true, ..self }
    }

    /// Adds `c_from` and `c_to` after each column `c` that has missing values under a constraint. They have the ends of
    /// each.
    pub fn ranges(self) -> Fill {
        Fill { has_ranges: true, ..self }
    }

    /// Adds `c_reason` likewise, with the constraints that settle or narrow each.
    pub fn reasons(self) -> Fill {
        Fill { has_reasons: true, ..self }
    }
}

/// A table with the missing values that the constraints settle.
#[non_exhaustive]
pub struct Filled {
    /// There are columns only if this is [`Status::Ok`].
    pub status: Status,
    /// The number of missing values that were filled in.
    pub filled: usize,
    /// The number of those that stay missing.
    pub open: usize,
    /// The number of cells that were set aside. They are among the missing values.
    pub doubted: Option<usize>,
    /// What looked suspicious, ready to print.
    pub warnings: Vec<String>,
    columns: Vec<(String, Type, Vec<Value>)>,
    pool: Arc<Pool>,
}

impl Filled {
    pub(crate) fn without_columns(status: Status, pool: Arc<Pool>) -> Filled {
        Filled { status, filled: 0, open: 0, doubted: None, warnings: Vec::new(), columns: Vec::new(), pool }
    }

    pub(crate) fn with(self, doubted: Option<usize>, warnings: Vec<String>) -> Filled {
        Filled { doubted, warnings, ..self }
    }

    /// Returns the name of each column, with its type as in [`Answer::types`](crate::Answer::types).
    pub fn columns(&self) -> impl ExactSizeIterator<Item = (&str, &'static str)> {
        self.columns.iter().map(|(name, ty, _)| (name.as_str(), ty.name()))
    }

    /// Returns the number of rows.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.2.len())
    }

    /// Returns a cell, or `None` if it is missing.
    pub fn cell(&self, row: usize, column: usize) -> Option<Datum> {
        let (_, ty, values) = &self.columns[column];
        Datum::new(Some(values[row]).filter(|&value| value != Value::MISSING)?, *ty, &[], &self.pool)
    }
}

impl std::fmt::Debug for Filled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Filled").field("status", &self.status).field("filled", &self.filled).finish_non_exhaustive()
    }
}

/// Returns how to read a column that is to be written with a type, or without.
pub fn kind(ty: Option<Type>) -> CellKind {
    let plain = |ty: Type| if ty.is_number() { CellKind::Numbers } else { CellKind::Strings };
    ty.map_or(CellKind::Verbatim, |ty| ty.kind().unwrap_or(plain(ty)))
}

/// A function whose values are a column of the table.
struct Source<'a> {
    function: SymbolId,
    frame: &'a Frame,
    args: Vec<usize>,
    value: usize,
}

impl Source<'_> {
    fn cell(&self, row: usize) -> (SymbolId, Tuple) {
        (self.function, self.args.iter().map(|&column| self.frame.columns[column].values[row]).collect())
    }
}

/// Returns the constraints that each narrow a cell as far as all do. If there are none, it returns those that narrow it
/// on their own or that the others need, or else all that mention its function.
fn reasons(
    problem: &Problem,
    function: SymbolId,
    cells: &[(SymbolId, Tuple)],
    options: &Options,
) -> Result<Vec<Vec<Span>>, Diagnostic> {
    let mentions = problem.theory.sentences.iter().filter(|sentence| sentence.formula.symbols().contains(&function));
    let spans = Vec::from_iter(mentions.map(|sentence| sentence.span).unique());
    let under = |is_kept: &dyn Fn(Span) -> bool| {
        let mut problem = problem.clone();
        Arc::make_mut(&mut problem.theory).sentences.retain(|sentence| is_kept(sentence.span));
        Narrowing::find(problem, cells.iter(), options).map(Option::unwrap_or_default)
    };
    let (unconstrained, all) = (under(&|_| false)?, under(&|_| true)?);
    let alone: Vec<_> = spans.iter().map(|&span| under(&|own| own == span)).try_collect()?;
    let are_plain = cells.iter().all(|cell| alone.iter().any(|own| own.of(cell) == all.of(cell)));
    let without: Vec<_> = spans.iter().filter(|_| !are_plain).map(|&span| under(&|own| own != span)).try_collect()?;
    let of_cell = |cell| {
        let those =
            |test: &dyn Fn(usize) -> bool| Vec::from_iter((0..spans.len()).filter(|&at| test(at)).map(|at| spans[at]));
        let is_needed = |at: usize| without.get(at).is_some_and(|others| others.of(cell) != all.of(cell));
        let found = [
            those(&|at| alone[at].of(cell) == all.of(cell)),
            those(&|at| alone[at].of(cell) != unconstrained.of(cell) || is_needed(at)),
            spans.clone(),
        ];
        found.into_iter().find(|spans| !spans.is_empty() && all.of(cell) != unconstrained.of(cell)).unwrap_or_default()
    };
    Ok(cells.iter().map(of_cell).collect())
}

/// `columns` has the type with which each column of the table was read, if it has one.
pub fn fill(data: Data<'_>, request: &Fill, columns: &[Option<Type>], options: &Options) -> Result<Filled, Diagnostic> {
    let (problem, pool) = (data.input.to_problem(), &data.input.problem.pool);
    let Some((frame, lines)) = data.tables.lines(&request.table) else {
        let error = Diagnostic::error(format!("the knowledge base reads nothing of table `{}`", request.table));
        return Err(error.note("`certes describe` prints one that does"));
    };
    let source = |(target, columns): (Target, &[usize])| {
        let (Target::Symbol(function), Some((&value, args))) = (target, columns.split_last()) else { return None };
        let is_missing = problem.structure.missing.contains_key(&(function, Truth::True));
        (is_missing && problem.vocabulary[function].output.is_some()).then(|| Source {
            function,
            frame,
            args: args.to_vec(),
            value,
        })
    };
    let sources = Vec::from_iter(lines.into_iter().filter_map(source));
    let missing = |function| {
        data.input.missing(function, Truth::True).map(move |row| (function, Tuple::from_slice(&row[..row.len() - 2])))
    };
    let cells = Vec::from_iter(sources.iter().flat_map(|source| missing(source.function)));
    let Some(narrowing) = Narrowing::find(problem.clone(), cells.iter(), options)? else {
        return Ok(Filled::without_columns(certes_audit::status(data, options)?, pool.clone()));
    };
    let mut filled = Filled::without_columns(Status::Ok, pool.clone());
    for (position, (name, &ty)) in frame.header.columns.iter().zip(columns).enumerate() {
        let spec = ColumnSpec { field: Field::At(position), kind: kind(ty) };
        let read = frame.specs.iter().position(|own| *own == spec).expect("all columns of the table have been read");
        let (mut values, ty) =
            (frame.columns[read].values.clone(), ty.filter(|ty| !matches!(ty, Type::Enum(_))).unwrap_or(Type::Text));
        let mut added = Vec::new();
        if let Some(source) = sources.iter().find(|source| frame.specs[source.value].field == spec.field) {
            let typed = frame.columns[source.value].values.iter().copied();
            let spellings = HashMap::<_, _>::from_iter(typed.zip(values.iter().copied()).rev());
            let spelt = |value: Value| {
                let text = || certes_data::Datum::of(value, frame.specs[source.value].kind, pool).to_string();
                let own = || spec.kind.read(&text(), pool).filter(|_| !value.is_infinite());
                spellings.get(&value).copied().or_else(own).unwrap_or(Value::MISSING)
            };
            let keys = hashbrown::HashSet::<_>::from_iter(missing(source.function));
            let (rows, cells): (Vec<_>, Vec<_>) =
                (0..frame.len).map(|row| (row, source.cell(row))).filter(|(_, cell)| keys.contains(cell)).unzip();
            let column = |suffix: &str, ty: Type, of_cells: Vec<Value>| {
                let mut values = vec![Value::MISSING; frame.len];
                rows.iter().zip(of_cells).for_each(|(&row, value)| values[row] = value);
                let mut name = format!("{name}_{suffix}");
                while frame.header.columns.contains(&name) {
                    name.push('_');
                }
                (name, ty, values)
            };
            for (&row, cell) in rows.iter().zip(&cells) {
                // A text such as `NaN` is a missing number, and stays unless there is a value for it.
                let stays = if frame.columns[source.value].values[row] == Value::MISSING {
                    values[row]
                } else {
                    Value::MISSING
                };
                values[row] = narrowing.of(cell).only().map_or(stays, spelt);
                filled.filled += usize::from(narrowing.of(cell).only().is_some());
            }
            for (end, suffix) in ["from", "to"].into_iter().enumerate().filter(|_| request.has_ranges) {
                let of_cell = |cell| match narrowing.of(cell) {
                    Values::Between(ends) => spelt(ends[end]),
                    other => other.only().map_or(Value::MISSING, spelt),
                };
                added.push(column(suffix, ty, cells.iter().map(of_cell).collect()));
            }
            if request.has_reasons {
                let text =
                    |spans: Vec<Span>| pool.text(&spans.iter().map(|&span| data.origin.sources.quote(span)).join("; "));
                let reasons = reasons(&problem, source.function, &cells, options)?.into_iter();
                added.push(column(
                    "reason",
                    Type::Text,
                    reasons.map(|spans| if spans.is_empty() { Value::MISSING } else { text(spans) }).collect(),
                ));
            }
        }
        filled.open += values.iter().filter(|&&value| value == Value::MISSING).count();
        filled.columns.push((name.clone(), ty, values));
        filled.columns.extend(added);
    }
    Ok(filled)
}
