//! Splits a quantifier or an aggregate on a disjunction of equations, such as `max{o[int]: o = 0 | o = t - 6: o}`.
//!
//! A variable of a huge type stands for the term that it equals, but it can stand for only one. So each disjunct gets its
//! own quantifier, or its own part of the aggregate. A member of a sum counts in the first part that has it.

use std::sync::Arc;

use certes_base::value::Comparison;

use super::{Asked, conjuncts};
use crate::logic::{Extents, Formula, Members, Part, PartMut, Term, TypeId, Variable, components, unused_id};

/// A type with more elements than this is better not gone through.
const MANY: u128 = 1000;
/// Each split copies the other conjuncts, so a formula gets no more than this many.
const MOST_SPLITS: usize = 64;

impl Asked {
    /// Splits in every statement but the recursive rules, where a variable and the term that it equals differ.
    #[must_use]
    pub fn with_equations_apart(mut self) -> Asked {
        let problem = self.problem.clone();
        let extents = problem.extents();
        for query in &mut self.queries {
            let first = query.variables.iter().map(|variable| variable.id + 1).max().unwrap_or(0);
            query.formula = split(extents, &query.formula, first).unwrap_or_else(|| query.formula.clone());
        }
        for term in &mut self.terms {
            if let Some(Formula::Member(_, new)) = split(extents, &Formula::Member(TypeId::FLOAT, term.clone()), 0) {
                *term = new;
            }
        }
        for (at, sentence) in problem.theory.sentences.iter().enumerate() {
            if let Some(formula) = split(extents, &sentence.formula, 0) {
                Arc::make_mut(&mut self.problem.theory).sentences[at].formula = formula.into();
            }
        }
        let mut recursive = None;
        for (definition, rules) in problem.theory.definitions.iter().enumerate() {
            for (at, rule) in rules.rules.iter().enumerate() {
                let whole = Formula::And(vec![Formula::Atom(rule.head, rule.args.clone()), rule.body.clone()]);
                let Some(Formula::And(mut parts)) = split(extents, &whole, unused_id(rule)) else { continue };
                let recursive = recursive.get_or_insert_with(|| {
                    let components = components(&problem).into_iter().filter(|component| component.is_recursive);
                    Vec::from_iter(components.flat_map(|component| component.members))
                });
                if let (false, Some(body), Some(Formula::Atom(_, args))) =
                    (recursive.contains(&rule.head), parts.pop(), parts.pop())
                {
                    let rule = &mut Arc::make_mut(&mut self.problem.theory).definitions[definition].rules[at];
                    (rule.args, rule.body) = (args, body);
                }
            }
        }
        self
    }
}

/// Returns the formula with all splits made, if there are any. No free variable has the id `first` or a greater one.
fn split(extents: Extents<'_>, formula: &Formula, first: u32) -> Option<Formula> {
    let mut has_any = false;
    formula.visit(&mut |part| match part {
        Part::Formula(Formula::Exists(variables, body)) => has_any |= cases(extents, variables, body, true).is_some(),
        Part::Formula(Formula::Forall(variables, body)) => has_any |= cases(extents, variables, body, false).is_some(),
        Part::Term(Term::Aggregate(aggregate)) => {
            has_any |=
                aggregate.parts.iter().any(|part| cases(extents, &part.variables, &part.condition, true).is_some())
        }
        _ => {}
    });
    let mut formula = has_any.then(|| formula.clone())?;
    let mut splits = 0..MOST_SPLITS;
    let mut cases =
        |variables: &[Variable], body: &Formula, holds| splits.next().zip(cases(extents, variables, body, holds));
    formula.visit_mut(&mut |part| match part {
        PartMut::Formula(formula) => {
            let holds = matches!(formula, Formula::Exists(..));
            if let Formula::Exists(variables, body) | Formula::Forall(variables, body) = formula
                && let Some((_, (options, rest))) = cases(variables, body, holds)
            {
                let case =
                    |option| Formula::exists(variables.clone(), [conjuncts(&option, true), rest.clone()].concat());
                *formula = Formula::Or(options.into_iter().map(case).collect()).signed(holds);
            }
        }
        PartMut::Term(Term::Aggregate(aggregate)) => {
            let may_repeat = aggregate.aggregator.direction().is_some();
            for part in std::mem::take(&mut aggregate.parts) {
                let Some((_, (options, rest))) = cases(&part.variables, &part.condition, true) else {
                    aggregate.parts.push(part);
                    continue;
                };
                aggregate.parts.extend(options.iter().enumerate().map(|(at, option)| {
                    let earlier = options[..at].iter().filter(|_| !may_repeat).map(|other| !other.clone());
                    let condition =
                        Formula::all(conjuncts(option, true).into_iter().chain(rest.clone()).chain(earlier));
                    Members { condition, ..part.clone() }
                }));
            }
        }
        PartMut::Term(_) => {}
    });
    Some(formula.renumbered(first))
}

/// Returns the disjuncts of a conjunct, if each equates the same huge variable, and the other conjuncts.
fn cases(
    extents: Extents<'_>,
    variables: &[Variable],
    body: &Formula,
    holds: bool,
) -> Option<(Vec<Formula>, Vec<Formula>)> {
    let mut huge = variables.iter().filter(|variable| extents.size(variable.ty).is_none_or(|size| size > MANY));
    huge.find_map(|variable| {
        let own = Term::from(variable);
        let is_equation =
            |formula: &Formula| matches!(formula, Formula::Compare(Comparison::Equal, sides) if sides.contains(&own));
        let mut rest = Some(conjuncts(body, holds)).filter(|all| !all.iter().any(is_equation))?;
        let (at, options) = rest.iter().enumerate().find_map(|(at, conjunct)| {
            let options = Vec::from_iter(conjuncts(conjunct, false).into_iter().map(|option| !option));
            let is_fixed = options.iter().all(|option| conjuncts(option, true).iter().any(is_equation));
            let is_open = options.iter().any(|option| !option.symbols().is_empty());
            (is_fixed && is_open && (2..=8).contains(&options.len())).then_some((at, options))
        })?;
        rest.remove(at);
        Some((options, rest))
    })
}
