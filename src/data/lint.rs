//! Warnings for what is legal, and seldom meant.

use hashbrown::HashSet;
use itertools::Itertools;

use super::source::{Header, dates};
use crate::logic::resolve::{Blocks, Target};
use crate::logic::{
    Domain, Extents, Formula, Loops, Part, Problem, Query, Term, Theory, TypeId, Variable, Vocabulary, components,
};
use crate::syntax::{Diagnostic, Span, suggest};
use crate::value::{Comparison, Element, Value};

/// No larger type is searched for an element that a name resembles.
const MOST_COMPARED: usize = 10_000;

fn text(extents: Extents<'_>, value: Value) -> Option<&str> {
    if let Element::Text(text) = extents.pool.get(value) { Some(text) } else { None }
}

/// For a variable that no quantifier binds.
pub fn mistaken_for_element(extents: Extents, variable: &Variable, span: Span) -> Option<Diagnostic> {
    let (name, elements) = (&variable.name, extents.domains[variable.ty.index()].elements()?);
    let warning = Diagnostic::warning(format!("`{name}` is a variable here, and stands for every element of its type"));
    if elements.contains(extents.pool, extents.pool.text(name)) {
        return Some(warning.at(span, format!("write `\"{name}\"` for the element, or quantify the variable")));
    }
    let is_worthwhile = name.len() > 3
        && elements.others().len() <= MOST_COMPARED
        && extents.vocabulary[variable.ty].constructors.is_empty();
    let label = suggest(name, elements.others().take_while(|_| is_worthwhile).filter_map(|own| text(extents, own)), "");
    (!label.is_empty()).then(|| warning.at(span, label).note("an element is written in double quotes"))
}

/// For a table whose columns are taken in order, and are named after the types in another.
pub fn misplaced(header: &Header, target: Target, vocabulary: &Vocabulary) -> Option<Diagnostic> {
    let types = target.columns(vocabulary);
    let names = |name: &str, ty: TypeId| vocabulary[ty].name.eq_ignore_ascii_case(name);
    let is_astray =
        |&(name, &own): &(&String, &TypeId)| types.iter().any(|&ty| names(name, ty) && !vocabulary.related(ty, own));
    let (name, &ty) = header.columns.iter().zip(&types).find(is_astray)?;
    let warning = Diagnostic::warning(format!("column `{name}` is read as type `{}`", vocabulary[ty].name));
    Some(
        warning
            .at(header.span, format!("columns go in the order of `{}`", target.declaration(vocabulary)))
            .note("a `table` line takes them by name"),
    )
}

/// Empty types, and dates that would be compared as texts.
pub fn with_data(problem: &Problem, query: Option<&Query>) -> Vec<Diagnostic> {
    let Problem { vocabulary, theory, structure, .. } = problem;
    let is_empty = |ty: &TypeId| matches!(&structure.domains[ty.index()], Domain::Collected(own) | Domain::Enumerated(own) if own.is_empty());
    let mut warnings = Vec::new();
    if vocabulary.type_ids().any(|ty| is_empty(&ty)) {
        let targets = theory.targets().into_iter().chain(query.into_iter().flat_map(Query::targets)).unique();
        let empty = targets.flat_map(|target| target.columns(vocabulary)).filter(is_empty).sorted().dedup();
        warnings.extend(empty.filter_map(|ty| {
            let warning = Diagnostic::warning(format!("type `{}` is empty", vocabulary[ty].name));
            Some(warning.at(
                vocabulary[ty].span?,
                "so `!` over it is true, `?` is false, and no function can have a value in it",
            ))
        }));
    }
    let sentences = theory.sentences.iter().map(|own| (&own.formula, own.span));
    let (all, mut seen) = (sentences.chain(theory.rules().map(|own| (&own.body, own.span))), HashSet::new());
    for (formula, span) in all.chain(query.map(|own| (&own.formula, own.span))) {
        formula.visit(&mut |part| {
            if let Part::Formula(Formula::Compare(comparison, sides)) = part {
                warnings.extend(
                    misordered(problem.extents(), *comparison, sides, &mut seen)
                        .map(|own| own.at(span, "in this comparison")),
                );
            }
        });
    }
    warnings
}

/// `seen` are the types that have been gone through.
fn misordered(
    extents: Extents,
    comparison: Comparison,
    sides: &[Term; 2],
    seen: &mut HashSet<TypeId>,
) -> Option<Diagnostic> {
    let constant = sides.iter().find_map(|side| {
        if let Term::Element(own) = side { text(extents, *own).filter(|own| dates::is_date(own)) } else { None }
    });
    let ty = sides.iter().find_map(|side| match side {
        Term::Variable(variable) => Some(variable.ty),
        Term::Apply(symbol, _) => Some(extents.vocabulary[*symbol].output?.ty),
        _ => None,
    })?;
    let elements = extents.domains[ty.index()].elements()?;
    let warning = |stray: &dyn std::fmt::Display| {
        Diagnostic::warning(format!("`{stray}` is not compared as a date"))
            .note("only a date that is written as `2024-01-31` is")
    };
    let is_ordered = comparison != Comparison::Equal;
    match constant {
        Some(own)
            if !dates::is_iso(own) && (is_ordered || !elements.contains(extents.pool, extents.pool.text(own))) =>
        {
            Some(warning(&own))
        }
        _ if !is_ordered || !seen.insert(ty) && constant.is_none() => None,
        Some(_) => {
            let stray = elements.iter(extents.pool).find(|&own| !text(extents, own).is_some_and(dates::is_iso))?;
            Some(warning(&extents.pool.display(stray)))
        }
        None => Some(warning(
            &text(extents, elements.others().min()?).filter(|own| !dates::is_iso(own) && dates::is_date(own))?,
        )),
    }
}

/// Definitions whose well-founded model may leave a row open, in which case there is no model.
pub fn undecided(problem: &Problem) -> impl Iterator<Item = Diagnostic> {
    components(problem).into_iter().filter(|component| component.loops == Loops::Any).map(|component| {
        let name = &problem.vocabulary[component.members[0]].name;
        let warning = Diagnostic::warning(format!("the definition of `{name}` may not be total"));
        let recursive =
            component.rules.iter().find(|rule| rule.reads().iter().any(|read| component.members.contains(read)));
        let warning = warning.at(
            recursive.unwrap_or(&component.rules[0]).span,
            "a row may depend on itself through a negation or a term",
        );
        warning.note("where that leaves a row undecided there is no model")
    })
}

/// Symbols that no theory, term or query names, unless there are no theories, or a procedure could read them.
pub fn unused(blocks: &Blocks) -> Vec<Diagnostic> {
    if blocks.theories.is_empty() || !blocks.procedures.is_empty() {
        return Vec::new();
    }
    let mut used: HashSet<Target> = blocks.theories.iter().flat_map(|block| Theory::targets(&block.contents)).collect();
    used.extend(blocks.terms.iter().flat_map(|block| block.contents.0.targets()));
    used.extend(blocks.queries.iter().flat_map(|block| block.contents.targets()));
    let (catalog, vocabularies) = (&blocks.catalog, blocks.theories.iter().map(|block| block.vocabulary).unique());
    let declared = vocabularies.flat_map(|id| catalog.members(id).symbols()).unique();
    let warning = |id| {
        let symbol: &crate::logic::Symbol = &catalog.vocabulary[id];
        Some(
            Diagnostic::warning(format!("no sentence uses `{}`", symbol.name))
                .at(symbol.span?, "so it can be anything that the data allows"),
        )
    };
    declared.filter(|&id| !used.contains(&Target::Symbol(id))).filter_map(warning).collect()
}
