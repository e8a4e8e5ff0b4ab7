//! An entailment as a problem in untyped first-order logic, which is a theorem only if the entailment holds.
//!
//! Every structure is a model of the `axioms` once undefined terms stand for one more element, and there each formula
//! has the value of its translation. So only definitions need care: one that is assumed is weakened to its completion,
//! and one in the goal is taken for its completion only if it has no recursion.

mod axioms;
mod formulas;

pub use self::axioms::types_of;

use std::fmt::Write;
use std::sync::Arc;

use hashbrown::HashSet;
use itertools::Itertools;

use certes_lang::logic::{Definition, Formula, Problem, Rule, Theory, components};

use self::formulas::{Writer, canonical};

/// A comparison of a count to a larger number is left uninterpreted, as other aggregates are.
const LARGEST_COUNT: i64 = 5;

/// Returns the TPTP problem which claims that the problem's theory entails the goal.
pub fn tptp(problem: &Problem, goal: &Theory) -> String {
    let mut writer = Writer::new(problem);
    let mut translate = |formula: Formula| writer.formula(&formula.without_counts(LARGEST_COUNT, 0));
    let assumed = sentences(problem, &problem.theory).into_iter().map(&mut translate).collect_vec();
    let known = problem.theory.definitions.iter().map(outline).collect_vec();
    let mut claimed = goal.clone();
    claimed.definitions.retain(|definition| !known.contains(&outline(definition)));
    let is_recursive = components(&Problem { theory: Arc::new(claimed.clone()), ..problem.clone() })
        .iter()
        .any(|component| component.is_recursive);
    let is_beyond = is_recursive || !goal.completeness.is_empty();
    let claims = sentences(problem, &claimed).into_iter().chain(is_beyond.then_some(Formula::FALSE));
    let conjecture = formulas::joined(claims.map(translate), " & ", "$true");
    let mut text = String::new();
    for (name, formulas) in
        [("vocabulary", writer.axioms(&[problem.theory.targets(), goal.targets()].concat())), ("theory", assumed)]
    {
        (1..).zip(formulas).for_each(|(number, formula)| _ = writeln!(text, "fof({name}_{number}, axiom, {formula})."));
    }
    text + &format!("fof(goal, conjecture, {conjecture}).\n")
}

/// Returns the sentences of a theory, and the completion of each of its definitions.
fn sentences(problem: &Problem, theory: &Theory) -> Vec<Formula> {
    let components = components(&Problem { theory: Arc::new(theory.clone()), ..problem.clone() });
    let completions = components.iter().flat_map(|component| component.completion(&problem.vocabulary));
    theory
        .sentences
        .iter()
        .cloned()
        .chain(completions)
        .map(|sentence| Formula::clone(&sentence.formula).renumbered(0))
        .collect()
}

/// Returns a key that is equal for definitions that differ only in the names of variables and in the order of rules.
fn outline(definition: &Definition) -> HashSet<Formula> {
    let rule = |rule: &Rule| {
        let both = Formula::And(vec![Formula::Atom(rule.head, rule.args.clone()), rule.body.clone()]);
        canonical(&Formula::Forall(rule.variables.clone(), Box::new(both))).0
    };
    definition.rules.iter().map(rule).collect()
}
