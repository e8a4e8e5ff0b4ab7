//! Finds the functions into `float` that an equation or a definition fixes.
//!
//! Such a function needs no variable of its own: its value is the ground term that it equals, which is mostly a scaled
//! integer. So it can be multiplied by any other. The equation is still grounded, so nothing here changes the models.

use certes_base::Span;
use certes_base::value::{Aggregator, Comparison};
use certes_lang::logic::{
    Aggregate, Component, Formula, Loops, Members, Problem, Sentence, SymbolId, Term, Truth, TypeId, Variable,
    row_variables, terms, unused_id,
};

use crate::bound::Bound;
use crate::input::MOST_ROWS;

/// In every model the function has the value of the term where that is a finite number, and no value elsewhere.
pub struct Equation {
    pub function: SymbolId,
    /// One variable for each argument, of that argument's type.
    pub variables: Vec<Variable>,
    pub term: Term,
    pub span: Span,
}

/// Returns at most one equation for each function. None reads a function whose equation comes later.
pub fn equations(
    problem: &Problem,
    bounds: &[Bound],
    sentences: &[Sentence],
    components: &[Component],
) -> Vec<Equation> {
    let vocabulary = &problem.vocabulary;
    let is_real = |&symbol: &SymbolId| {
        vocabulary[symbol].output.is_some_and(|output| output.ty == TypeId::FLOAT)
            && bounds[symbol.index()].rest == Truth::Unknown
            && problem.extents().rows(vocabulary[symbol].args.iter().copied()).is_some_and(|rows| rows <= MOST_ROWS)
    };
    if !vocabulary.in_use.iter().any(is_real) {
        return Vec::new();
    }
    let mut found = Vec::from_iter(components.iter().filter_map(|component| defined_by(problem, component)));
    sentences.iter().for_each(|sentence| stated_by(problem, &sentence.formula, &[], sentence.span, &mut found));
    found.retain(|equation| is_real(&equation.function));
    let mut waiting = Vec::from_iter(found.into_iter().map(|equation| (equation.term.symbols(), equation)));
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let is_fixed = |symbol: &SymbolId| waiting.iter().any(|(_, other)| other.function == *symbol);
        // On a cycle of equations, one function stays a real.
        let ready = waiting.iter().position(|(reads, _)| !reads.iter().any(is_fixed));
        let (_, equation) = waiting.remove(ready.unwrap_or(0));
        waiting.retain(|(_, other)| other.function != equation.function);
        ordered.extend(ready.map(|_| equation));
    }
    ordered
}

/// Adds the equations that a formula states for all values of the `bound` variables.
fn stated_by(problem: &Problem, formula: &Formula, bound: &[Variable], span: Span, found: &mut Vec<Equation>) {
    match formula {
        Formula::And(parts) => parts.iter().for_each(|part| stated_by(problem, part, bound, span, found)),
        Formula::Forall(variables, body) => stated_by(problem, body, &[bound, variables].concat(), span, found),
        Formula::Compare(Comparison::Equal, sides) => found.extend((0..2).filter_map(|side| {
            let Term::Apply(function, args) = &sides[side] else { return None };
            let variables = args.iter().zip(&problem.vocabulary[*function].args).map(|(arg, &ty)| match arg {
                Term::Variable(variable) if variable.ty == ty => Some(variable.clone()),
                _ => None,
            });
            let variables: Vec<Variable> = variables.collect::<Option<_>>()?;
            let is_general = variables.len() == bound.len() && bound.iter().all(|other| variables.contains(other));
            is_general.then(|| Equation { function: *function, variables, term: sides[1 - side].clone(), span })
        })),
        _ => {}
    }
}

/// Returns the equation of a function that is defined without recursion. Its rules give one value or none in a model,
/// so the least of them will do.
fn defined_by(problem: &Problem, component: &Component) -> Option<Equation> {
    let (&[function], Loops::None) = (&component.members[..], component.loops) else { return None };
    problem.vocabulary[function].output?;
    let mut variables = row_variables(&problem.vocabulary, function, component.rules.iter().map(unused_id).max()?);
    let first = variables.pop()?.id;
    let parts = component.rules.iter().filter_map(|rule| {
        let (weight, args) = rule.args.split_last()?;
        let equations = args.iter().cloned().zip(terms(&variables)).map(|(arg, cell)| Formula::equal(arg, cell));
        let condition = Formula::all(equations.chain([rule.body.clone()]));
        Some(Members { variables: rule.variables.clone(), condition, weight: weight.clone() })
    });
    let least = Term::Aggregate(Aggregate { aggregator: Aggregator::Min, parts: parts.collect() });
    let Formula::Member(_, term) = Formula::Member(TypeId::FLOAT, least).renumbered(first) else { return None };
    Some(Equation { function, variables, term, span: component.rules[0].span })
}
