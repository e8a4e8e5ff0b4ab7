//! Warnings for what a table holds and a formula does not see: repeated rows, and the order of a column's type.

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::value::{Aggregator, Comparison};
use certes_base::{Diagnostic, Span};
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Formula, Interpretation, Members, Part, Problem, Query, SymbolId, Term, Truth, TypeId};
use certes_source::Field;

use super::TableData;
use crate::lint::type_of;

/// Returns the warnings about the theory and a query.
pub fn warnings(problem: &Problem, query: Option<&Query>, read: &TableData) -> Vec<Diagnostic> {
    let (repeated, unordered) = (repeated(problem, read), unordered(problem, read));
    let mut warnings = Vec::new();
    if repeated.is_empty() && unordered.is_empty() {
        return warnings;
    }
    let mut check = |part: Part<'_>, span: Span| match part {
        Part::Term(Term::Aggregate(sum)) if sum.aggregator == Aggregator::Sum => {
            for (symbol, table) in sum.parts.iter().flat_map(summed).filter_map(|id| Some((id, repeated.get(&id)?))) {
                let name = &problem.vocabulary[symbol].name;
                let warning = Diagnostic::warning(format!(
                    "table `{table}` repeats rows of `{name}`, and this sum takes each once"
                ));
                warnings.push(
                    warning
                        .at(span, "")
                        .note(format!("to take them all, give `{name}` the column `rowid` too, or ask in SQL")),
                );
            }
        }
        Part::Formula(Formula::Compare(Comparison::Less | Comparison::AtMost, sides)) => {
            let found = sides.iter().find_map(|side| unordered.get(&type_of(problem, side)?));
            warnings.extend(found.map(|(column, advice)| {
                let warning = Diagnostic::warning(format!(
                    "the values of `{column}` are ordered as texts, and not as the database orders them"
                ));
                warning.at(span, "in this comparison").note(*advice)
            }));
        }
        _ => {}
    };
    let sentences = problem.theory.sentences.iter().map(|sentence| (&*sentence.formula, sentence.span));
    for (formula, span) in sentences.chain(query.map(|query| (&query.formula, query.span))) {
        formula.visit(&mut |part| check(part, span));
    }
    problem.theory.rules().for_each(|rule| rule.visit(&mut |part| check(part, rule.span)));
    warnings
}

/// Returns the predicates from whose rows a sum takes its weights.
fn summed(members: &Members) -> Vec<SymbolId> {
    let is_weight = |arg: &Term| matches!(arg, Term::Variable(own) if members.variables.contains(own) && members.weight.mentions(own));
    let mut symbols = Vec::new();
    members.condition.visit(&mut |part| match part {
        Part::Formula(Formula::Atom(symbol, args)) if args.iter().any(is_weight) => symbols.push(*symbol),
        _ => {}
    });
    symbols
}

/// Returns each predicate that has fewer rows than its one table, with the name of that.
fn repeated<'r>(problem: &Problem, read: &'r TableData) -> HashMap<SymbolId, &'r str> {
    let by_target = read.projections.iter().into_group_map_by(|projection| projection.target);
    let repeated = by_target.into_iter().filter_map(|(target, projections)| {
        let (Target::Symbol(id), [projection]) = (target, &projections[..]) else { return None };
        let Interpretation::Closed(rows) = &problem.structure.symbols[id.index()] else { return None };
        let (frame, missing) = (&read.frames[projection.frame], problem.structure.missing.get(&(id, Truth::True)));
        let is_plain = projection.flag.is_none() && projection.none.is_empty();
        (is_plain && rows.len() + missing.map_or(0, |rows| rows.len()) < frame.len).then_some((id, &*frame.name))
    });
    repeated.collect()
}

/// Returns each type that holds the texts of an enum or of an interval, with the name of the column and what to do.
fn unordered(problem: &Problem, read: &TableData) -> HashMap<TypeId, (String, &'static str)> {
    let columns = read.projections.iter().flat_map(|projection| {
        let typed = projection.columns.iter().zip(projection.target.columns(&problem.vocabulary));
        typed.map(|(&column, ty)| (&read.frames[projection.frame], column, ty))
    });
    let unordered = columns.filter(|(frame, column, ty)| frame.specs[*column].kind.has_texts() && !ty.is_builtin());
    let unordered = unordered.filter_map(|(frame, column, ty)| {
        let (Field::At(position), declared) = (frame.specs[column].field, &frame.header.declared) else { return None };
        let advice = match declared.types.get(position)?.as_str() {
            "interval" => "to compare their lengths, read the column as `duration(COLUMN)`",
            _ if declared.enums.iter().any(|own| own.0 == position) => {
                "give each label a rank in a function, or ask in SQL"
            }
            _ => return None,
        };
        Some((ty, (format!("{}.{}", frame.name, frame.header.columns[position]), advice)))
    });
    unordered.collect()
}
