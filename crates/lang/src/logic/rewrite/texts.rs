//! Lets a query select a text that may be missing.
//!
//! A variable of type `string` cannot be gone through. If it is only ever compared for equality, all texts that nothing
//! lists are alike to it. So it takes the listed ones, and [`UNKNOWN_TEXT`] stands for the others, in a row that is
//! only possible. Where the variable occurs once, that row stands for the listed texts too.

use certes_base::value::{Comparison, UNKNOWN_TEXT};

use crate::logic::{
    Formula, Interpretation, Knowledge, Part, PartMut, Problem, Query, Symbol, SymbolId, Term, Truth, TypeId, Variable,
    terms,
};

/// Returns the other side of an equation with a variable.
fn equated<'f>(formula: &'f Formula, variable: &Variable) -> Option<&'f Term> {
    let Formula::Compare(Comparison::Equal, sides) = formula else { return None };
    sides.iter().position(|side| *side == variable.into()).map(|own| &sides[1 - own])
}

fn has_missing(problem: &Problem, symbol: SymbolId) -> bool {
    problem.structure.missing.contains_key(&(symbol, Truth::True))
}

/// Returns the terms that a variable is equated with, if it has no other use, and they are texts and closed
/// functions with missing values.
fn partners(problem: &Problem, formula: &Formula, variable: &Variable) -> Option<Vec<Term>> {
    let (mut partners, mut occurrences) = (Vec::new(), 0);
    formula.visit(&mut |part| match part {
        Part::Formula(formula) => partners.extend(equated(formula, variable).cloned()),
        Part::Term(term) => occurrences += usize::from(*term == variable.into()),
    });
    let is_closed = |symbol: &SymbolId| matches!(problem.structure.symbols[symbol.index()], Interpretation::Closed(_));
    let has_texts =
        |symbol: &SymbolId| problem.vocabulary[*symbol].output.is_some_and(|output| output.ty == TypeId::STRING);
    let may_miss = |term: &Term| matches!(term, Term::Apply(symbol, _) if is_closed(symbol) && has_texts(symbol) && has_missing(problem, *symbol));
    let are_plain = partners.iter().all(|term| may_miss(term) || matches!(term, Term::Element(_)));
    (partners.len() == occurrences && are_plain && partners.iter().any(may_miss)).then_some(partners)
}

/// Rewrites a query so that each of its variables that would range over all texts is confined. Its certain rows alone
/// need none of that.
pub fn confine_texts(problem: &mut Problem, query: &mut Query) {
    for variable in query.variables.iter().filter(|variable| variable.ty == TypeId::STRING && !query.is_certain_only) {
        let Some(partners) = partners(problem, &query.formula, variable) else { continue };
        let name = format!("#other{}", problem.vocabulary.symbols.len());
        let symbol = Symbol { label: name.clone(), name, span: None, args: Vec::new(), output: None };
        let is_unknown = Formula::Atom(problem.introduce(symbol, Interpretation::unknown(0)), Vec::new());
        let (mut known, mut other, mut values) = (query.formula.clone(), query.formula.clone(), Vec::new());
        let is_conjunct = |formula: &Formula| equated(formula, variable).is_some();
        let is_sole = partners.len() == 1
            && (is_conjunct(&known) || matches!(&known, Formula::And(parts) if parts.iter().any(is_conjunct)));
        let mut twins = Vec::new();
        for partner in &partners {
            let Term::Apply(function, own) = partner else {
                values.push(Formula::equal(variable.into(), partner.clone()));
                continue;
            };
            let twin = problem.twin(*function, Knowledge::Listed);
            let fresh = |(&ty, at): (&TypeId, u32)| Variable { id: u32::MAX / 4 + at, ty, name: "row".into() };
            let args = Vec::from_iter(problem.vocabulary[twin].args.iter().zip(0..).map(fresh));
            let is_value =
                Formula::equal(variable.into(), Term::Apply(twin, if is_sole { own.clone() } else { terms(&args) }));
            values.push(if is_sole || args.is_empty() { is_value } else { Formula::Exists(args, Box::new(is_value)) });
            twins.push((*function, twin));
        }
        other.visit_mut(&mut |part| {
            let PartMut::Formula(formula) = part else { return };
            let twin = |function: &SymbolId| {
                twins.iter().find(|own| own.0 == *function && has_missing(problem, own.0)).map(|own| own.1)
            };
            *formula = match equated(formula, variable) {
                Some(Term::Apply(function, args)) if let Some(twin) = twin(function) => {
                    let value = Term::Apply(twin, args.clone());
                    Formula::all([Formula::equal(value.clone(), value).negated(), is_unknown.clone()])
                }
                Some(_) => Formula::FALSE,
                None => return,
            };
        });
        let stands_for_others = Formula::equal(variable.into(), Term::Element(problem.pool.text(UNKNOWN_TEXT)));
        known = Formula::all([Formula::any(values), known]);
        let first = query.variables.iter().map(|variable| variable.id + 1).max().unwrap_or(0);
        query.formula = Formula::any([known, Formula::all([stands_for_others, is_unknown, other])]).renumbered(first);
    }
}
