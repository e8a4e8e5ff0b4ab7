//! Each element of a row is in its column's type, and each element of a type is in its supertypes.

use certes_base::value::{Element, ElementSet, Value};
use certes_base::{Diagnostic, Span, suggest};
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Domain, Extents, Problem, SymbolId, Truth, TypeId};

use crate::row_list::RowList;
use crate::spelling::literal;

/// An element that should be in a type, and is not.
#[derive(Clone, Copy)]
pub struct Outsider {
    pub ty: TypeId,
    pub value: Value,
}

/// Returns the cells that are not in their types. A missing value is in every type.
pub fn outsiders(extents: Extents, cells: impl Iterator<Item = (TypeId, Value)>) -> impl Iterator<Item = Outsider> {
    let outside = cells.filter(move |&(ty, value)| value != Value::MISSING && !extents.contains(ty, value));
    outside.map(|(ty, value)| Outsider { ty, value })
}

/// Returns the least of the elements that is not in `ty`.
pub fn least_outsider(extents: Extents, ty: TypeId, elements: &ElementSet) -> Option<Outsider> {
    // Only the ends of a run are tried. They are outside a listed type once that type's elements are taken away, and no
    // other type has a gap between its integers.
    let unlisted = extents.domains[ty.index()].elements().map(|listed| elements.difference(listed));
    let elements = unlisted.as_ref().unwrap_or(elements);
    let candidates =
        elements.runs().flat_map(|run| [run.from, run.to].map(|n| extents.pool.integer(n))).chain(elements.others());
    outsiders(extents, candidates.map(|value| (ty, value))).min_by(|a, b| extents.pool.compare(a.value, b.value))
}

/// Checks all rows of a symbol's list. It compares the set of each column's elements with the type, and looks at single
/// rows only to find the place of an error.
pub fn check_list(extents: Extents, list: &RowList) -> Result<(), Diagnostic> {
    let Target::Symbol(_) = list.target else { return Ok(()) };
    let pool = extents.pool;
    let columns = list.target.columns(extents.vocabulary);
    let columns_fit = columns.iter().zip(&list.columns).all(|(&ty, column)| match &extents.domains[ty.index()] {
        Domain::Collected(_) => true,
        Domain::Enumerated(allowed) => column.elements(pool).is_subset(allowed),
        Domain::Implicit if ty.is_builtin() && is_plainly_within(extents, ty, &column.values) => true,
        Domain::Implicit | Domain::Grid(_) => least_outsider(extents, ty, column.elements(pool)).is_none(),
    });
    let is_checked = |&(ty, _): &(TypeId, Value)| !matches!(extents.domains[ty.index()], Domain::Collected(_));
    let in_rows = (0..if columns_fit { 0 } else { list.len }).flat_map(|row| {
        let cells = columns.iter().copied().zip(list.row(row));
        outsiders(extents, cells.filter(is_checked)).map(move |outsider| (outsider, Place::Row(row)))
    });
    let in_runs = list.runs.iter().flat_map(|(args, run, span)| {
        let ends = [run.from, run.to].into_iter().filter(|end| ![i64::MIN, i64::MAX].contains(end));
        let ends = ends.map(|end| (columns[args.len()], pool.integer(end)));
        let cells = columns.iter().copied().zip(args.iter().copied()).chain(ends);
        outsiders(extents, cells.filter(is_checked)).map(|outsider| (outsider, Place::Run(*span)))
    });
    let mut found = in_rows.chain(in_runs);
    let Some((outsider, place)) = found.next() else { return Ok(()) };
    let (error, label) = outsider.at_load(extents);
    let error = match place {
        Place::Row(row) => list.mark(row, error, label),
        Place::Run(span) => error.at(span, label),
    };
    let error = error.note(format!("the declaration is `{}`", list.target.declaration(extents.vocabulary)));
    Err(match found.count() {
        0 => error,
        more => error.note(format!("{more} more like it follow")),
    })
}

/// Returns whether all cells are in a built-in type, without collecting their elements.
fn is_plainly_within(extents: Extents, ty: TypeId, cells: &[Value]) -> bool {
    let mut is_checked = vec![false; extents.pool.size().min(cells.len())];
    let mut was_checked =
        |position: usize| is_checked.get_mut(position).is_some_and(|flag| std::mem::replace(flag, true));
    cells.iter().all(|&cell| match (cell.position(), ty) {
        (Some(position), _) => was_checked(position) || extents.contains(ty, cell),
        (None, TypeId::FLOAT) => true,
        (None, TypeId::INT) if cell.as_small().is_some() => true,
        (None, _) => cell == Value::MISSING || extents.contains(ty, cell),
    })
}

/// Where in a list an outsider stands.
enum Place {
    Row(usize),
    Run(Span),
}

impl Outsider {
    /// Returns the error, and the label for the place that the caller finds.
    pub fn at_load(self, extents: Extents) -> (Diagnostic, String) {
        let Outsider { ty, value } = self;
        let Extents { pool, vocabulary, domains } = extents;
        let name = &vocabulary[ty].name;
        let advice = match domains[ty.index()] {
            _ if !vocabulary[ty].constructors.is_empty() => format!("no constructor of `{name}` gives this element"),
            Domain::Grid(grid) => format!("`{name}` is {grid}, in steps of {}", grid.at(1)),
            Domain::Enumerated(_) => format!("add it to `{name}`, or correct it"),
            _ => String::new(),
        };
        let text = |value| if let Element::Text(text) = pool.get(value) { Some(text) } else { None };
        let others = domains[ty.index()].elements().into_iter().flat_map(ElementSet::others).filter_map(text);
        let label = match text(value) {
            Some(written) => suggest(written, others, &advice),
            None => advice,
        };
        (Diagnostic::error(format!("`{}` is not in type `{name}`", pool.display(value))), label)
    }

    /// Returns the error for an update that adds `fact`.
    pub fn in_update(self, problem: &Problem, fact: &str) -> Diagnostic {
        let Outsider { ty, value } = self;
        let name = &problem.vocabulary[ty].name;
        let element = problem.pool.display(value);
        let error = Diagnostic::error(format!("`{fact}` needs `{element}` to be in type `{name}`, and it is not"));
        match problem.structure.domains[ty.index()] {
            Domain::Enumerated(_) if problem.vocabulary[ty].constructors.is_empty() => {
                error.note(format!("to add the element, assert `{name}({element})` as well"))
            }
            _ => error,
        }
    }
}

/// A reason why an element cannot leave a type.
pub enum Use {
    /// A row that is listed under `truth`, in a symbol whose unlisted rows have the value `rest`.
    Row {
        symbol: SymbolId,
        truth: Truth,
        rest: Truth,
        row: Vec<Value>,
    },
    /// A row of a table that has a missing value.
    Missing(SymbolId),
    Subtype(TypeId),
}

/// Returns the error for an update that takes an element out of a type while something uses it.
pub fn still_in_use(problem: &Problem, ty: TypeId, value: Value, user: Option<Use>) -> Diagnostic {
    let vocabulary = &problem.vocabulary;
    let element = problem.pool.display(value);
    let error =
        Diagnostic::error(format!("`{element}` cannot leave type `{}` while it is in use", vocabulary[ty].name));
    error.note(match user {
        Some(Use::Subtype(sub)) => format!("it is still in the subtype `{}`", vocabulary[sub].name),
        Some(Use::Row { symbol, truth: Truth::Unknown, rest, row }) => {
            let decided = literal(problem, symbol, &row, rest == Truth::True);
            format!("a `<u>` table lists it: assert `{decided}` to drop that row")
        }
        Some(Use::Row { symbol, truth, row, .. }) => {
            format!("retract `{}`, and any other fact about it", literal(problem, symbol, &row, truth == Truth::True))
        }
        Some(Use::Missing(symbol)) => {
            format!("a row of `{}` with a missing value has it: delete that row", vocabulary[symbol].label)
        }
        None => "retract the facts about it".to_owned(),
    })
}

/// Checks that an element is already `present` or absent, in a type that an update cannot edit.
pub fn check_unchanged(
    problem: &Problem,
    ty: TypeId,
    value: Value,
    present: bool,
    find_user: impl FnOnce() -> Option<Use>,
) -> Result<(), Diagnostic> {
    let name = &problem.vocabulary[ty].name;
    let element = problem.pool.display(value);
    match &problem.structure.domains[ty.index()] {
        _ if problem.extents().contains(ty, value) == present => Ok(()),
        Domain::Collected(_) if present => {
            Err(Diagnostic::error(format!("`{element}` cannot be added to `{name}`, which collects its elements"))
                .note(format!("assert a fact that mentions it, or enumerate `{name}` in the structure")))
        }
        Domain::Collected(_) => Err(still_in_use(problem, ty, value, find_user())),
        domain => {
            let origin = match domain {
                Domain::Grid(_) => "is a range of decimals",
                _ if ty.is_builtin() => "is built in",
                _ => "is constructed",
            };
            Err(Diagnostic::error(format!("the elements of `{name}` cannot be changed, because it {origin}")))
        }
    }
}
