//! The rewritings that both propagation and search begin with. Each keeps the answers, and every symbol keeps its id.

mod dependencies;
mod equations;
mod goals;
mod inclusions;
mod texts;

pub use self::dependencies::{Dependency, Origin, type_of};
pub use self::goals::Purpose;
pub use self::inclusions::Inclusion;
pub use self::texts::confine_texts;

use std::sync::Arc;

use itertools::Itertools;

use certes_base::value::{Comparison, Operator, Value};

use super::{Formula, Problem, Query, Sentence, SymbolId, Term, Variable};

/// A problem, with what is asked about it.
pub struct Asked {
    pub problem: Problem,
    pub queries: Vec<Query>,
    pub terms: Vec<Term>,
    /// The symbols that stand for functional and inclusion dependencies, each with its sentence.
    pub dependencies: Vec<(SymbolId, Origin)>,
}

impl Asked {
    pub fn new(problem: Problem, queries: &[Query], terms: &[Term]) -> Asked {
        Asked { problem, queries: queries.to_vec(), terms: terms.to_vec(), dependencies: Vec::new() }
    }
}

/// Returns formulas whose conjunction is the formula if `holds`, and else its negation.
pub fn conjuncts(formula: &Formula, holds: bool) -> Vec<Formula> {
    match (formula, holds) {
        (Formula::Not(inner), _) => conjuncts(inner, !holds),
        (Formula::And(parts), true) | (Formula::Or(parts), false) => {
            parts.iter().flat_map(|part| conjuncts(part, holds)).collect()
        }
        _ => vec![formula.clone().signed(holds)],
    }
}

/// Splits a long conjunction into its conjuncts.
pub fn split(Sentence { formula, span }: Sentence, alike: usize) -> Vec<Sentence> {
    let parts = |formula: &Formula| split(Sentence { formula: formula.clone().into(), span }, alike);
    match &*formula {
        Formula::Forall(variables, body) if matches!(&**body, Formula::And(parts) if parts.len() >= alike * alike) => {
            let universal = |part: Sentence| {
                let body = Box::new(Arc::unwrap_or_clone(part.formula));
                Sentence { formula: Formula::Forall(variables.clone(), body).into(), span }
            };
            parts(body).into_iter().map(universal).collect()
        }
        Formula::And(conjuncts) if conjuncts.len() >= alike => conjuncts.iter().flat_map(parts).collect(),
        _ => vec![Sentence { formula, span }],
    }
}

/// Returns the one summand that is `wanted`, and the sum of the others. It must be added, and not subtracted.
pub fn split_sum<'t>(term: &'t Term, wanted: &impl Fn(&Term) -> bool) -> Option<(&'t Term, Option<Term>)> {
    let Term::Arithmetic(operator, sides) = term else { return Some((term, None)) };
    let at = (0..2).filter(|&at| wanted(&sides[at])).exactly_one().ok()?;
    (*operator == Operator::Add || (*operator, at) == (Operator::Subtract, 0)).then_some(())?;
    let (found, rest) = split_sum(&sides[at], wanted)?;
    let rest =
        Term::Arithmetic(*operator, Box::new([rest.unwrap_or(Term::Element(Value::ZERO)), sides[1 - at].clone()]));
    Some((found, Some(rest)))
}

/// Returns the position of a conjunct that gives the variable its value, and that value.
pub fn equation(parts: &[Formula], variable: &Variable) -> Option<(usize, Term)> {
    parts.iter().enumerate().find_map(|(position, part)| {
        let Formula::Compare(Comparison::Equal, sides) = part else { return None };
        let other = &sides[1 - sides.iter().position(|side| *side == variable.into())?];
        (!other.mentions(variable)).then(|| (position, other.clone()))
    })
}
