//! The fixpoint of a long theory of propositional clauses, such as a DIMACS file.
//!
//! Its rules would do unit propagation and nothing else. The solver does the same in a tenth of the memory.

use certes_base::Semantics;
use certes_data::state::input::Input;
use certes_data::state::listing::Listing;
use certes_lang::logic::{Formula, Problem, SymbolId, Truth};
use certes_propagate::derived::Derived;
use certes_solver::{Lit, PropagationOutcome, Solver};

/// Visits the literals of a clause over propositions, and returns whether the formula is one. If not `holds`, it is the
/// formula's negation that counts.
fn literals(formula: &Formula, holds: bool, visit: &mut impl FnMut(SymbolId, bool)) -> bool {
    match (formula, holds) {
        (Formula::Atom(symbol, _), _) => visit(*symbol, holds),
        (Formula::Not(inner), _) => return literals(inner, !holds, visit),
        (Formula::Or(parts), true) | (Formula::And(parts), false) => {
            return parts.iter().all(|part| literals(part, holds, visit));
        }
        _ => return false,
    }
    true
}

/// Returns whether a problem has only propositions and clauses, and many of those.
pub fn is_clausal(Problem { vocabulary, theory, tuning, .. }: &Problem) -> bool {
    theory.sentences.len().max(vocabulary.in_use.len()) >= tuning.many_clauses
        && theory.definitions.len() + theory.completeness.len() == 0
        && vocabulary.in_use.iter().all(|&symbol| vocabulary[symbol].width() == 0)
        && theory.sentences.iter().all(|sentence| literals(&sentence.formula, true, &mut |_, _| ()))
}

/// Returns what propagation derives, if the problem [is clausal](is_clausal). It returns `None` for a conflict too, since
/// only the rules can name its sentence.
pub fn fixpoint(input: &Input) -> Option<Derived> {
    let problem = &input.problem;
    (is_clausal(problem) && input.conflict().is_none()).then_some(())?;
    let mut solver = Solver::tuned(Semantics::default(), problem.tuning);
    let mut lits = vec![None::<Lit>; problem.vocabulary.symbols.len()];
    let mut clause = Vec::new();
    for &symbol in &problem.vocabulary.in_use {
        match input.stated(symbol, &[], true) {
            [true, true] => return None,
            [false, false] => {}
            [holds, _] => lits[symbol.index()] = Some(Lit::constant(holds)),
        }
    }
    for sentence in &problem.theory.sentences {
        clause.clear();
        literals(&sentence.formula, true, &mut |symbol, holds| {
            clause.push(lits[symbol.index()].get_or_insert_with(|| solver.new_var().positive()).signed(holds))
        });
        solver.add_clause(&clause);
    }
    matches!(solver.propagate_assumptions(&[]), PropagationOutcome::Fixpoint).then_some(())?;
    let listings = [Some(true), Some(false), None].map(|value| {
        let mut listing = Listing::new(0, Truth::Unknown);
        value.into_iter().for_each(|holds| listing.decide(&problem.pool, &[], Truth::of(holds)));
        listing
    });
    let mut derived = Derived::empty(input);
    for &symbol in problem.vocabulary.in_use.iter().filter(|&&symbol| !input.is_given(symbol)) {
        let value = lits[symbol.index()].and_then(|lit| solver.fixed(lit));
        derived.insert(symbol, listings[value.map_or(2, |holds| usize::from(!holds))].clone());
    }
    Some(derived)
}
