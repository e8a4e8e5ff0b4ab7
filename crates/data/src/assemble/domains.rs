//! Works out the elements of every type, and checks that each row stays within its types.
//!
//! A type is enumerated by the input, constructed, built in, or collected. A collected type is an active domain: it has
//! the elements that occur in its columns and in its subtypes.

use certes_base::Diagnostic;
use certes_base::value::{Element, ElementSet, Pool, Value};
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Domain, Extents, TypeId, Vocabulary};

use super::ranges::is_endless;
use crate::integrity::types;
use crate::row_list::RowList;
use certes_source::Report;

/// A supertype lists the elements of a constructed subtype, so there must not be too many.
const MOST_CONSTRUCTED: u128 = 20_000_000;

/// Returns the domain of each type. Only the `used` ones get elements.
pub fn domains(
    vocabulary: &Vocabulary,
    pool: &Pool,
    used: &[TypeId],
    lists: &[RowList],
    labels: &[(TypeId, Value)],
    report: &mut Report,
) -> Vec<Domain> {
    let mut domains = vec![Domain::Implicit; vocabulary.types.len()];
    for &ty in used {
        let of_type: Vec<&RowList> = lists.iter().filter(|list| list.target == Target::Type(ty)).collect();
        domains[ty.index()] = report.accept(listed_domain(vocabulary, pool, ty, &of_type)).unwrap_or(Domain::Implicit);
    }
    if report.has_errors() {
        return domains;
    }
    collect(vocabulary, pool, lists, labels, &mut domains);
    let mut lowest_first = used.to_vec();
    lowest_first.sort_by_cached_key(|&ty| std::cmp::Reverse(vocabulary.ancestors(ty).len()));
    for ty in lowest_first {
        for &parent in vocabulary[ty].parents.iter().filter(|parent| parent.is_builtin() || used.contains(parent)) {
            let gained = report.accept(inherit(Extents { pool, vocabulary, domains: &domains }, ty, parent, lists));
            if let (Some(Some(gained)), Domain::Collected(elements)) = (gained, &mut domains[parent.index()]) {
                elements.extend(&gained);
            }
        }
    }
    let extents = Extents { pool, vocabulary, domains: &domains };
    report.diagnostics.extend(lists.iter().filter_map(|list| types::check_list(extents, list).err()));
    domains
}

fn elements_of(pool: &Pool, list: &RowList) -> ElementSet {
    let mut elements = list.columns[0].elements(pool).clone();
    list.runs.iter().for_each(|(_, run, _)| elements.insert_run(*run));
    elements
}

/// Returns the domain of a type before any element is collected. The vocabulary and the structures must agree on it.
/// Tables add to it, unless the vocabulary fixes it.
fn listed_domain(vocabulary: &Vocabulary, pool: &Pool, ty: TypeId, lists: &[&RowList]) -> Result<Domain, Diagnostic> {
    let name = &vocabulary[ty].name;
    let declared_at = vocabulary[ty].span;
    let constructors = &vocabulary[ty].constructors;
    if let Some((first, grid)) = lists.iter().find_map(|list| Some((list.span, list.grid?))) {
        let is_within = |list: &RowList| {
            let is_inside = |value| pool.as_number(value).is_some_and(|number| grid.contains(number));
            list.structure.is_none() && list.columns[0].elements(pool).iter(pool).all(is_inside)
        };
        return match lists.iter().find(|list| list.grid != Some(grid) && !is_within(list)) {
            Some(other) => Err(Diagnostic::error(format!("type `{name}` is given elements beside its range"))
                .at(other.span, "")
                .at(first, "this range is all of it")),
            None => Ok(Domain::Grid(grid)),
        };
    }
    let constants = ElementSet::from_values(pool, constructors.iter().map(|constructor| constructor.name));
    let has_arguments = constructors.iter().any(|constructor| !constructor.args.is_empty());
    let mut known = declared_at.filter(|_| !constructors.is_empty()).map(|span| (constants, span));
    for list in lists {
        let elements = elements_of(pool, list);
        let (so_far, first) = match &mut known {
            _ if has_arguments => {
                let error = Diagnostic::error(format!("type `{name}` is constructed, so it cannot be listed"));
                return Err(error.at(list.span, "leave this out"));
            }
            None => {
                known = Some((elements, list.span));
                continue;
            }
            Some((so_far, first)) => (so_far, *first),
        };
        let is_fixed = Some(first) == declared_at;
        match list.structure {
            None if !is_fixed => so_far.extend(&elements),
            None if elements.is_subset(so_far) => {}
            Some(_) if elements == *so_far => {}
            _ => {
                let advice = if is_fixed { "the vocabulary fixes them here" } else { "they are first listed here" };
                let error = Diagnostic::error(format!("type `{name}` is given other elements than before"));
                let error = error.at(list.span, "").at(first, advice);
                return Err(if is_fixed { error } else { error.note("choose one structure with `--structure`") });
            }
        }
    }
    Ok(match known {
        _ if has_arguments => Domain::Implicit,
        Some((elements, _)) => Domain::Enumerated(elements),
        None => Domain::Collected(ElementSet::default()),
    })
}

/// Fills each collected type from its own columns and their labels, and from the arguments of constructed elements.
fn collect(
    vocabulary: &Vocabulary,
    pool: &Pool,
    lists: &[RowList],
    labels: &[(TypeId, Value)],
    domains: &mut [Domain],
) {
    let mut found = vec![Vec::new(); domains.len()];
    labels.iter().for_each(|&(ty, label)| found[ty.index()].push(label));
    for list in lists {
        for (position, (ty, column)) in list.target.columns(vocabulary).into_iter().zip(&list.columns).enumerate() {
            let before_runs = list.runs.iter().filter_map(|(args, ..)| args.get(position).copied());
            match &mut domains[ty.index()] {
                Domain::Collected(elements) => {
                    elements.extend(column.elements(pool));
                    found[ty.index()].extend(before_runs);
                }
                Domain::Implicit if !ty.is_builtin() => {
                    let values = column.elements(pool).others().chain(before_runs);
                    values.for_each(|value| collect_arguments(vocabulary, pool, ty, value, &mut found));
                }
                Domain::Implicit | Domain::Enumerated(_) | Domain::Grid(_) => {}
            }
        }
    }
    for (domain, values) in domains.iter_mut().zip(found) {
        if let Domain::Collected(elements) = domain {
            elements.extend(&ElementSet::from_values(pool, values));
        }
    }
    for list in lists {
        if let Some(Domain::Collected(elements)) =
            list.target.columns(vocabulary).last().map(|ty| &mut domains[ty.index()])
        {
            list.runs.iter().filter(|(_, run, _)| !is_endless(*run)).for_each(|(_, run, _)| elements.insert_run(*run));
        }
    }
}

fn collect_arguments(vocabulary: &Vocabulary, pool: &Pool, ty: TypeId, value: Value, found: &mut [Vec<Value>]) {
    let Element::Compound(name, args) = pool.get(value) else { return };
    let constructor = vocabulary[ty]
        .constructors
        .iter()
        .find(|constructor| constructor.name == name && constructor.args.len() == args.len());
    for (&ty, &arg) in constructor.into_iter().flat_map(|constructor| &constructor.args).zip(args) {
        found[ty.index()].push(arg);
        collect_arguments(vocabulary, pool, ty, arg, found);
    }
}

/// Returns the elements that a collected `parent` gains from `ty`. Any other parent must have them already.
fn inherit(extents: Extents, ty: TypeId, parent: TypeId, lists: &[RowList]) -> Result<Option<ElementSet>, Diagnostic> {
    let Extents { pool, vocabulary, domains } = extents;
    let at_declaration = |error: Diagnostic, label: &str| {
        vocabulary[ty].span.into_iter().fold(error, |error, span| error.at(span, label))
    };
    let elements = match domains[ty.index()].elements() {
        Some(elements) => elements.clone(),
        // A built-in type or a grid that has both ends and their neighbours has all between them.
        None if let Some(grid) =
            domains[ty.index()].grid().filter(|_| domains[parent.index()].elements().is_none()) =>
        {
            let some = [grid.from, grid.from + 1, grid.to].map(|steps| pool.number(grid.at(steps)));
            ElementSet::from_values(pool, some)
        }
        None if extents.size(ty).is_some_and(|size| size <= MOST_CONSTRUCTED) => {
            ElementSet::from_values(pool, extents.elements(ty).unwrap_or_default())
        }
        None => {
            let message = format!("type `{}` has too many elements to be a subtype", vocabulary[ty].name);
            return Err(at_declaration(
                Diagnostic::error(message),
                &format!("`{}` would have to list them", vocabulary[parent].name),
            ));
        }
    };
    if let Domain::Collected(_) = domains[parent.index()] {
        return Ok(Some(elements));
    }
    let Some(outsider) = types::least_outsider(extents, parent, &elements) else { return Ok(None) };
    let cause = format!("`{}` is a subtype of `{}`", vocabulary[ty].name, vocabulary[parent].name);
    let (error, label) = outsider.at_load(extents);
    Err(match at_origin(extents, ty, outsider.value, lists, &error, &label) {
        Some(error) => error.note(cause),
        None => at_declaration(error, &cause),
    })
}

/// Points the error at the row that brought an element into a type, if a row did.
fn at_origin(
    extents: Extents,
    ty: TypeId,
    value: Value,
    lists: &[RowList],
    error: &Diagnostic,
    label: &str,
) -> Option<Diagnostic> {
    let below = |column: &TypeId| extents.vocabulary.is_subtype(*column, ty);
    let integer = extents.pool.as_integer(value);
    lists.iter().find_map(|list| {
        let columns = list.target.columns(extents.vocabulary);
        let brings = |(cell, column): (Value, &TypeId)| cell == value && below(column);
        let row = (0..list.len).find(|&row| list.row(row).zip(&columns).any(brings));
        let run = list.runs.iter().find(|(args, run, _)| {
            args.iter().copied().zip(&columns).any(brings)
                || columns.last().is_some_and(below) && integer.is_some_and(|n| (run.from..=run.to).contains(&n))
        });
        row.map(|row| list.mark(row, error.clone(), label)).or(run.map(|(.., span)| error.clone().at(*span, label)))
    })
}
