//! Warnings for what is legal, and seldom meant.

mod constants;

use hashbrown::HashSet;
use itertools::Itertools;

use certes_base::value::{Comparison, Element, ElementSet, Value};
use certes_base::{Diagnostic, Span, suggest};
use certes_lang::logic::resolve::{Blocks, Target};
use certes_lang::logic::{
    Domain, Extents, Formula, Loops, Part, Problem, Query, SymbolId, Term, Theory, TypeId, Variable, Vocabulary,
    components,
};

pub use self::constants::type_of;

use self::constants::{Constants, Values};
use certes_source::Header;

/// No larger type is searched for an element that a name resembles.
pub const MOST_COMPARED: usize = 10_000;

pub fn text(extents: Extents<'_>, value: Value) -> Option<&str> {
    if let Element::Text(text) = extents.pool.get(value) { Some(text) } else { None }
}

/// Warns of a free variable whose name is, or resembles, that of an element.
pub fn mistaken_for_element(extents: Extents, variable: &Variable, span: Span) -> Option<Diagnostic> {
    let name = &variable.name;
    let elements = extents.domains[variable.ty.index()].elements()?;
    let warning = Diagnostic::warning(format!("`{name}` is a variable here, and stands for every element of its type"));
    if elements.contains(extents.pool, extents.pool.text(name)) {
        return Some(warning.at(span, format!("write `\"{name}\"` for the element, or quantify the variable")));
    }
    let is_worthwhile = name.len() > 3
        && elements.others().len() <= MOST_COMPARED
        && extents.vocabulary[variable.ty].constructors.is_empty();
    let label =
        suggest(name, elements.others().take_while(|_| is_worthwhile).filter_map(|element| text(extents, element)), "");
    (!label.is_empty()).then(|| warning.at(span, label).note("an element is written in double quotes"))
}

/// Warns of a table whose columns are taken in order, and are named after the types in another order.
pub fn misplaced(header: &Header, target: Target, vocabulary: &Vocabulary) -> Option<Diagnostic> {
    let types = target.columns(vocabulary);
    let names = |name: &str, ty: TypeId| vocabulary[ty].name.eq_ignore_ascii_case(name);
    let is_misplaced = |&(name, &read_as): &(&String, &TypeId)| {
        types.iter().any(|&ty| names(name, ty) && !vocabulary.related(ty, read_as))
    };
    let (name, &ty) = header.columns.iter().zip(&types).find(is_misplaced)?;
    let warning = Diagnostic::warning(format!("column `{name}` is read as type `{}`", vocabulary[ty].name));
    Some(
        warning
            .at(header.span, format!("columns go in the order of `{}`", target.declaration(vocabulary)))
            .note("a `table` line takes them by name"),
    )
}

/// Warns of a missing value in this column, whose type has only the values that occur.
pub fn active_domain(vocabulary: &Vocabulary, target: Target, column: usize) -> Diagnostic {
    let ty = target.columns(vocabulary)[column];
    let name = &vocabulary[ty].name;
    let (values, consequence, advice) = if vocabulary.is_subtype(ty, TypeId::FLOAT) {
        let range =
            if vocabulary.is_subtype(ty, TypeId::INT) { "{from..to} isa int" } else { "{0.00..99.99} isa float" };
        let advice = format!("give the type its range: `type {name} = {range}`");
        ("numbers", "the largest and the smallest of those count as certain bounds", advice)
    } else {
        (
            "values",
            "what holds for all of those counts as certain",
            format!("list all that `{name}` may hold, or use `string` in its place"),
        )
    };
    let symbol = target.name(vocabulary);
    Diagnostic::warning(format!("a missing value of `{symbol}` is taken to be one of the {values} that occur"))
        .note(format!("so {consequence}"))
        .note(format!("to allow others, {advice}"))
}

/// Returns the warnings about the theory that depend on the elements of its types.
pub fn of_theory<'a>(
    problem: &'a Problem,
    is_closed: &dyn Fn(SymbolId) -> bool,
    values: Values<'a>,
) -> Vec<Diagnostic> {
    let mut warnings = empty_types(problem, || problem.theory.targets());
    let mut constants = Constants::new(problem, values);
    problem.theory.sentences.iter().for_each(|sentence| constants.formula(&sentence.formula, sentence.span));
    problem.theory.rules().chain(&problem.theory.completeness).for_each(|rule| constants.rule(rule));
    warnings.extend(constants.warnings);
    warnings.extend(computed_into_collected(problem, is_closed));
    warnings
}

/// Returns a warning for each unknown function that equals a computed decimal, but can only be one that the data has.
fn computed_into_collected(problem: &Problem, is_closed: &dyn Fn(SymbolId) -> bool) -> Vec<Diagnostic> {
    let vocabulary = &problem.vocabulary;
    let is_collected = |ty: TypeId| {
        matches!(problem.structure.domains[ty.index()], Domain::Collected(_))
            && vocabulary.is_subtype(ty, TypeId::FLOAT)
            && !vocabulary.is_subtype(ty, TypeId::INT)
    };
    let is_computed = |term: &Term| match term {
        Term::Aggregate(aggregate) => aggregate.aggregator.direction().is_none(),
        _ => matches!(term, Term::Arithmetic(..)),
    };
    let rules = problem.theory.rules().filter(|rule| rule.args.last().is_some_and(is_computed));
    let mut found = Vec::from_iter(rules.map(|rule| (rule.head, rule.span)));
    for sentence in problem.theory.sentences.iter().filter(|_| vocabulary.type_ids().any(is_collected)) {
        sentence.formula.visit(&mut |part| {
            if let Part::Formula(Formula::Compare(Comparison::Equal, sides)) = part
                && let [Term::Apply(symbol, _), other] | [other, Term::Apply(symbol, _)] = &**sides
                && is_computed(other)
            {
                found.push((*symbol, sentence.span));
            }
        });
    }
    let warning = |(symbol, span): (SymbolId, Span)| {
        let ty =
            vocabulary[symbol].output.map(|output| output.ty).filter(|&ty| is_collected(ty) && !is_closed(symbol))?;
        let (function, name) = (&vocabulary[symbol].label, &vocabulary[ty].name);
        let warning = Diagnostic::warning(format!("`{function}` can only be a number that the data has in `{name}`"));
        let advice =
            format!("to allow others, declare it as `float`, or give `{name}` a range such as `{{0.00..99.99}}`");
        Some(warning.at(span, format!("so the value that is computed here may fall outside `{name}`")).note(advice))
    };
    found.into_iter().unique_by(|found| found.0).filter_map(warning).collect()
}

/// Returns the same warnings about a query.
pub fn of_query<'a>(problem: &'a Problem, query: &Query, values: Values<'a>) -> Vec<Diagnostic> {
    let mut constants = Constants::new(problem, values);
    constants.formula(&query.formula, query.span);
    [empty_types(problem, || query.targets()), constants.warnings].concat()
}

fn empty_types(problem: &Problem, used: impl FnOnce() -> Vec<Target>) -> Vec<Diagnostic> {
    let vocabulary = &problem.vocabulary;
    let is_empty = |ty: &TypeId| problem.structure.domains[ty.index()].elements().is_some_and(ElementSet::is_empty);
    if !vocabulary.type_ids().any(|ty| is_empty(&ty)) {
        return Vec::new();
    }
    let types = used().into_iter().unique().flat_map(|target| target.columns(vocabulary));
    let warning =
        |ty: TypeId| {
            let warning = Diagnostic::warning(format!("type `{}` is empty", vocabulary[ty].name));
            Some(warning.at(
                vocabulary[ty].span?,
                "so `!` over it is true, `?` is false, and no function can have a value in it",
            ))
        };
    types.filter(is_empty).sorted().dedup().filter_map(warning).collect()
}

/// Warns of definitions that may not be total. If the well-founded model leaves a row undecided, there is no model.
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

/// Warns of symbols that no theory, term or query names, unless there are no theories, or a procedure could read them.
pub fn unused(blocks: &Blocks) -> Vec<Diagnostic> {
    if blocks.theories.is_empty() || !blocks.procedures.is_empty() {
        return Vec::new();
    }
    let mut used: HashSet<Target> = blocks.theories.iter().flat_map(|block| Theory::targets(&block.contents)).collect();
    used.extend(blocks.terms.iter().flat_map(|block| block.contents.0.targets()));
    used.extend(blocks.queries.iter().flat_map(|block| block.contents.targets()));
    let catalog = &blocks.catalog;
    let vocabularies = blocks.theories.iter().map(|block| block.vocabulary).unique();
    let declared = vocabularies.flat_map(|id| catalog.members(id).symbols()).unique();
    let warning = |id| {
        let symbol: &certes_lang::logic::Symbol = &catalog.vocabulary[id];
        Some(
            Diagnostic::warning(format!("no sentence uses `{}`", symbol.name))
                .at(symbol.span?, "so it can be anything that the data allows"),
        )
    };
    declared.filter(|&id| !used.contains(&Target::Symbol(id))).filter_map(warning).collect()
}
