//! Each pass on a small theory, with its result printed.

use std::sync::Arc;

use hashbrown::HashSet;
use insta::assert_snapshot;

use certes_base::{Span, Stop};
use certes_data::{Input, Request, load};
use certes_lang::logic::Problem;

use crate::bounds::find_bounds;
use crate::classify::{Classified, classify};
use crate::components::Component;
use crate::conflicts::ConflictSites;
use crate::context::Context;
use crate::lower::Lowering;
use crate::mode::Mode;
use crate::normalise::{Normalised, normalise};
use crate::predicates::Predicates;
use crate::propagators::lower_propagators;
use crate::stages::{enf_text, inf_text, print_bounds};
use crate::support::find_unfounded_sets;
use crate::tabulate::tabulate;

const UP_NEEDS_LINK: &str = "!x y: Up(x, y) => Link(x, y).";
const REACH: &str = "{ !x: Reach(x) <- Start(x). !x y: Reach(y) <- Reach(x) & Up(x, y). }";

/// Loads a theory over a graph in which `Link` and `Start` are closed.
fn problem(symbols: &str, theory: &str) -> Problem {
    let text = format!(
        "vocabulary V {{ type Node isa int\n Link(Node, Node)\n Start(Node)\n {symbols}\n }}
         theory T : V {{ {theory} }}
         structure S : V {{ Node = {{1..100}}\n Link = {{1, 2; 2, 3}}\n Start = {{1}}\n }}"
    );
    let inputs = vec![Input::Text { name: "test.idp".to_owned(), text }];
    load(&Request { inputs, ..Request::default() }).unwrap().problem
}

fn quote(_: Span) -> String {
    "statement".to_owned()
}

fn with_classified(
    problem: &Problem,
    reports_symbols: bool,
    check: impl FnOnce(&Context<'_>, Classified<'_>, &mut Lowering),
) {
    let tabulated = tabulate(problem, &[], Mode::Display);
    let context = Context::new(&tabulated, Mode::Once, reports_symbols);
    let mut lower = Lowering::new(&context, Stop::default());
    let classified = classify(&context, &mut lower).unwrap();
    check(&context, classified, &mut lower);
}

fn with_normalised(problem: &Problem, check: impl FnOnce(&Context<'_>, Normalised, &mut Lowering)) {
    with_classified(problem, true, |context, Classified { predicates, definitions, enf, .. }, lower| {
        let normalised = normalise(context, predicates, &definitions, enf, lower).unwrap();
        check(context, normalised, lower);
    });
}

/// Prints the rules so far, without optimising them.
fn rules(lower: &Lowering) -> String {
    let mut program = lower.program.clone();
    let named = program.relation_ids().filter(|&id| !program[id].name.is_empty());
    program.outputs = named.collect();
    program.text(&quote)
}

fn names(predicates: &Predicates, components: &[Component<'_>]) -> Vec<String> {
    components.iter().flat_map(Component::predicates).map(|id| predicates[id].name.clone()).collect()
}

#[test]
fn tabulation_merges_sentences_that_differ_in_their_constants() {
    let sentences: String = (1..100).map(|node| format!("Reach({node}) => Reach({}). ", node + 1)).collect();
    let problem = problem("Reach(Node)", &sentences);
    assert_eq!(problem.theory.sentences.len(), 99);
    let tabulated = tabulate(&problem, &[], Mode::Display);
    assert_eq!(tabulated.problem.theory.sentences.len(), 1);
    assert_snapshot!(tabulated, @r##"!v[#sentence6] v2[#c7] v3[#c8]: ~"#table1"(v, v2, v3) | (Reach(v2) | ~Reach(v3))."##);
}

#[test]
fn tabulation_keeps_a_small_theory() {
    let problem = problem("Up(Node, Node)", UP_NEEDS_LINK);
    let tabulated = tabulate(&problem, &[], Mode::Display);
    assert_eq!(tabulated.problem.theory.sentences[0].formula, problem.theory.sentences[0].formula);
    assert!(Arc::ptr_eq(&tabulated.problem.vocabulary, &problem.vocabulary));
}

#[test]
fn classification_computes_a_definition_over_known_symbols() {
    let theory = "{ !x: Near(x) <- Start(x). !x y: Near(y) <- Near(x) & Link(x, y). } Near(Chosen) & 0 < Budget.";
    with_classified(&problem("Near(Node)\n Chosen : Node\n Budget : int", theory), true, |_, classified, lower| {
        assert!(classified.definitions.is_empty());
        assert_snapshot!(classified.predicates, @r"
        Link: known
        Start: known
        Near: known
        Chosen: open
        Budget: open, between two ends
        ");
        assert_snapshot!(rules(lower), @r"
        // statement
        Near(x) <- Start(x).
        Near is the least fixpoint of its rules.

        // statement
        Near(x) <- Link(x', x) & Near(x').

        // Facts, answers and conflicts
        Near<pt> is the least fixpoint of its rules.
        Budget<min> = max of Budget<min>.steps.
        Budget<max> = min of Budget<max>.steps.
        ");
    });
}

#[test]
fn classification_makes_a_view_of_an_unread_definition_only_for_queries() {
    let problem = problem("Up(Node, Node)\n Reach(Node)", REACH);
    with_classified(&problem, true, |_, Classified { predicates, definitions, views, .. }, _| {
        assert_eq!(names(&predicates, &definitions), ["Reach"]);
        assert!(views.is_empty());
    });
    with_classified(&problem, false, |_, Classified { predicates, definitions, views, .. }, _| {
        assert_eq!(names(&predicates, &views), ["Reach"]);
        assert!(definitions.is_empty());
    });
}

#[test]
fn enf_has_one_connective_for_each_node() {
    let problem = problem("Up(Node, Node)\n Reach(Node)", "!x: Reach(x) => ?y: Up(x, y) & Link(x, y).");
    assert_snapshot!(enf_text(&problem, &quote).unwrap(), @r"
    // statement
    A7.
    A7 <=> !x: ~A6(x).
    A6(x) <=> Reach(x) & A5(x).
    A5(x) <=> !y: ~A4(x, y).
    A4(x, y) <=> Link(x, y) & Up(x, y).
    ");
}

#[test]
fn only_a_shared_subformula_of_both_signs_gets_a_tseitin_symbol() {
    let count = |theory: &str, expected: usize| {
        with_normalised(&problem("Up(Node, Node)\n Reach(Node)", theory), |_, normalised, _| {
            assert_eq!(normalised.theory.enf.tseitin_symbols.len(), expected, "{theory}");
        });
    };
    count("!x: Reach(x) <=> (?y: Up(y, y)).", 1);
    count("!x: Reach(x) => (?y: Up(y, y)).", 0);
    count("!x: Reach(x) <=> (?y: Up(x, y)).", 0);
}

#[test]
fn inf_goes_upwards_and_downwards() {
    assert_snapshot!(inf_text(&problem("P\n Q", "P | Q."), &quote).unwrap(), @r"
    // statement
    ~A2.
    P<cf> & Q<cf> => A2.
    A2<ct> => ~P.
    A2<ct> => ~Q.
    (P<ct> | Q<ct>) => ~A2.
    A2<cf> & Q<cf> => P.
    A2<cf> & P<cf> => Q.
    ");
}

#[test]
fn symbolic_propagation_bounds_a_predicate_by_a_closed_one() {
    with_normalised(
        &problem("Up(Node, Node)", UP_NEEDS_LINK),
        |context, Normalised { predicates, mut theory }, lower| {
            let predicates = find_bounds(context, predicates, &mut theory, &HashSet::new(), lower);
            assert_snapshot!(print_bounds(context, &predicates, &lower.program), @r"
            // Each bound is cut off at 40 literals, or after 8 rounds.

            Up<ct>(x, y) <=
                false.

            Up<cf>(x, y) <=
                ~Link(x, y).
            ");
        },
    );
}

#[test]
fn a_frozen_predicate_gets_no_bound() {
    with_normalised(
        &problem("Up(Node, Node)", UP_NEEDS_LINK),
        |context, Normalised { predicates, mut theory }, lower| {
            let before = print_bounds(context, &predicates, &lower.program);
            let frozen = predicates.ids().collect();
            let predicates = find_bounds(context, predicates, &mut theory, &frozen, lower);
            assert_eq!(print_bounds(context, &predicates, &lower.program), before);
        },
    );
}

#[test]
fn the_unfounded_set_of_a_recursion_is_a_bound() {
    with_normalised(
        &problem("Up(Node, Node)\n Reach(Node)", REACH),
        |context, Normalised { predicates, mut theory }, lower| {
            let supported = find_unfounded_sets(context, predicates, &mut theory, lower);
            assert!(supported.unfounded.is_empty());
            assert!(theory.roots[0].redundant.is_some());
            assert_snapshot!(rules(lower), @r"
            // statement
            Reach<pt>(x) <- ~Reach<cf>(x) & Start(x).
            Reach<pt>(x) <- ~Reach<cf>(x) & Reach<pt>(x') & ~Up<cf>(x', x) & Node(x).
            Reach<pt> is the least fixpoint of its rules.
            ");
            assert_snapshot!(print_bounds(context, &supported.predicates, &lower.program), @r"
            // Each bound is cut off at 40 literals, or after 8 rounds.

            Up<ct>(x, y) <=
                false.

            Up<cf>(x, y) <=
                false.

            Reach<ct>(x) <=
                false.

            Reach<cf>(x) <=
                ~Reach<pt>(x).
            ");
        },
    );
}

#[test]
fn a_clause_is_lowered_to_one_rule_for_each_literal() {
    with_normalised(
        &problem("P(Node)\n Q(Node)", "!x: P(x) | Q(x)."),
        |context, Normalised { mut predicates, mut theory }, lower| {
            let sites =
                lower_propagators(context, &mut predicates, &mut theory, [], ConflictSites::default(), lower).unwrap();
            assert_eq!(sites.0.len(), 2);
            assert_snapshot!(rules(lower), @r"
            // statement
            P<ct>(x) <- Q<cf>(x).
            Q<ct>(x) <- P<cf>(x).

            // Facts, answers and conflicts
            P<clash> = clash of P<ct> and P<cf>.
            Q<clash> = clash of Q<ct> and Q<cf>.
            ");
        },
    );
}
