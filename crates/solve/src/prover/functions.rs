//! Function detection: asks a prover which predicates are functions, where no sentence says so in a recognised form.
//!
//! See De Cat, *Separating Knowledge from Computation*, 2014. Each attempt at a proof gets one second.

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use certes_base::value::{Comparison, Value};
use certes_base::{Diagnostic, Stop};
use certes_ground::rewrite::find_keys;
use certes_lang::logic::{
    Formula, Interpretation, Problem, Sentence, SymbolId, Term, Theory, Variable, row_variables, terms,
};

use super::process::Prover;
use super::tptp;

const FOR_EACH_PROOF: Duration = Duration::from_secs(1);

/// Adds what the prover proves as sentences, which changes no model. Only columns with many integers are tried as
/// values.
pub fn state_functions(problem: &mut Problem, prover: &str, stop: &Stop) -> Result<(), Diagnostic> {
    let prover = Prover::named(prover)?;
    let keys = find_keys(problem);
    let mut proved = Vec::new();
    let Problem { vocabulary, theory, structure, .. } = &*problem;
    let is_candidate = |&id: &SymbolId| {
        vocabulary[id].output.is_none()
            && matches!(structure.symbols[id.index()], Interpretation::Open(_))
            && keys.iter().all(|key| key.predicate != id)
            && theory.rules().all(|rule| rule.head != id)
    };
    let is_wide = |variable: &&Variable| {
        problem.extents().integer_ends(variable.ty).is_some()
            && problem.extents().size(variable.ty).is_none_or(|size| size > problem.tuning.rewritten_numbers)
    };
    for predicate in vocabulary.declared().filter(is_candidate) {
        let row = row_variables(vocabulary, predicate, 0);
        let atom = Formula::Atom(predicate, terms(&row));
        let wide = row.iter().filter(is_wide).cloned().collect_vec();
        let mut prove = |values: &[Variable], claim: Formula| {
            let args = row.iter().filter(|variable| !values.contains(variable)).cloned().collect_vec();
            let formula = if args.is_empty() { claim } else { Formula::Forall(args, Box::new(claim)) };
            let sentences =
                vec![Sentence { formula: formula.into(), span: vocabulary[predicate].span.unwrap_or_default() }];
            let goal = Theory { sentences, ..Theory::default() };
            let holds = prover.proves(&tptp(problem, &goal), FOR_EACH_PROOF, stop)?;
            proved.extend(goal.sentences.into_iter().filter(|_| holds));
            Ok::<_, Diagnostic>(holds)
        };
        for values in [&wide[..]].into_iter().chain(wide.chunks(1).rev()).filter(|values| !values.is_empty()).unique() {
            let count = Term::count([(values.to_vec(), atom.clone())]);
            if prove(values, Formula::Compare(Comparison::AtMost, Box::new([count, Term::Element(Value::ONE)])))? {
                prove(values, Formula::Exists(values.to_vec(), Box::new(atom.clone())))?;
                break;
            }
        }
    }
    Arc::make_mut(&mut problem.theory).sentences.extend(proved);
    Ok(())
}
