//! The procedures that change theories.

use certes_lang::logic::{Formula, Problem, Sentence, Theory, components};

use super::Builtin;
use crate::call::{Call, Results};
use crate::object::{Object, TheoryBlock};

/// A comparison with this number takes half its square in inequalities.
const LARGEST_COUNT: i64 = 200;

pub const ALL: &[Builtin] = &[
    ("completion(T)", "replaces each definition by its completion", |call| change(call, complete)),
    ("flatten(T)", "joins nested connectives of one kind", |call| {
        change(call, |theory, _| theory.rewrite(|formula, _| formula.flattened()))
    }),
    ("pushnegations(T)", "moves negations to the atoms", |call| {
        change(call, |theory, _| theory.rewrite(|formula, _| formula.with_negations_pushed()))
    }),
    ("removenesting(T)", "moves terms out of arguments", |call| {
        change(call, |theory, blank| theory.unnest(&blank.vocabulary))
    }),
    ("removecardinalities(T, n)", "spells out comparisons of a count to n or less; 0 for any", |call| {
        let most = Some(call.integer(1)?).filter(|&most| most != 0).unwrap_or(i64::MAX).min(LARGEST_COUNT);
        change(call, |theory, _| theory.rewrite(|formula, first| formula.without_counts(most, first)))
    }),
    ("detectfunctions(T)", "a copy, since every search detects functions itself", super::clone),
];

pub fn merge(call: &Call) -> Results {
    let (mut first, second) = (call.theory(0)?.borrow().clone(), call.theory(1)?.borrow().clone());
    first.theory.extend(&second.theory);
    call.returns(Object::from(TheoryBlock::new(
        &first.name,
        call.env.join([first.vocabulary, second.vocabulary]),
        first.theory,
    )))
}

fn change(call: &Call, apply: impl Fn(&mut Theory, Problem)) -> Results {
    let shared = call.theory(0)?;
    let mut block = shared.borrow_mut();
    let blank = call.env.blank(block.vocabulary)?;
    apply(&mut block.theory, blank);
    block.grounding = None;
    call.returns(())
}

fn complete(theory: &mut Theory, blank: Problem) {
    let problem = Problem { theory: theory.clone().into(), ..blank };
    let sentences = components(&problem).into_iter().flat_map(|component| component.completion(&problem.vocabulary));
    theory.definitions.clear();
    theory.sentences.extend(
        sentences.map(|Sentence { formula, span }| Sentence {
            formula: Formula::clone(&formula).renumbered(0).into(),
            span,
        }),
    );
}
