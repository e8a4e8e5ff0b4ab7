//! Function detection, counts and Skolem functions.

use itertools::Itertools;

use certes_base::Tuning;
use certes_lang::logic::{Formula, Part, Term};

use super::random::Generator;
use super::{EAGER, meaning, problem, with_questions};
use crate::rewrite::{Limits, Rewritten};

const TYPES: &str = "type N = {0..2} isa int  type M = {1..2} isa N  type E = {} isa N";

/// Ways to say something of `At(M, N)`, and whether that makes it a total function, a partial one or none.
const BINARY: [(&str, Option<bool>); 24] = [
    ("!s: ?1 x: At(s, x).", Some(true)),
    ("!s: ?=<1 x: At(s, x).", Some(false)),
    ("!s: ?<2 x: At(s, x). !s[M]: ?x: At(s, x) & x ~= s.", Some(true)),
    ("!s: 1 = #{x: At(s, x)}.", Some(true)),
    ("!s: 0 < #{x: At(s, x)} < 2.", Some(true)),
    ("~?s: ?>=2 x: At(s, x).", Some(false)),
    ("!s x y: At(s, x) & At(s, y) => x = y.", Some(false)),
    ("!s x: At(s, x) => !y: At(s, y) => y = x.", Some(false)),
    ("!s x y: x < y => ~At(s, y) | ~At(s, x).", Some(false)),
    ("!s: ?x: At(s, x) & !y: At(s, y) => y = x.", Some(true)),
    ("!s: ?x: !y: At(s, y) <=> x = y.", Some(true)),
    ("!x: ?=<1 s: At(s, x).", Some(false)),
    ("!s: ?=<1 x: At(s, x). ?s x: At(s, x).", Some(false)),
    ("!s: ?=<1 x: At(s, x). !s e[E]: ?x: At(s, x).", Some(false)),
    ("!s: ?=<1 x: At(s, x). !s[M]: ?x: At(s, x) | Q(x).", Some(false)),
    ("?1 s x: At(s, x).", Some(true)),
    ("!s: ?1 x[M]: At(s, x).", None),
    ("!s e[E]: ?1 x: At(s, x).", None),
    ("!s[M]: Q(s) => ?1 x: At(s, x).", None),
    ("!s: ?1 x: At(s, x) & Q(x).", None),
    ("!s: ?2 x: At(s, x).", None),
    ("!s: ?=3 x: At(s, x).", None),
    ("!s x y: At(s, x) & At(s, y) => x =< y + 1.", None),
    ("!s: ?x: !y: At(s, y) & Q(y) => y = x.", None),
];

/// The same for `At(M, M, M)`.
const TERNARY: [(&str, Option<bool>); 7] = [
    ("!s: ?1 x y: At(s, x, y).", Some(true)),
    ("!s: ?=<1 x y: At(x, s, y).", Some(false)),
    ("!s x y u v: At(s, x, y) & At(s, u, v) => x = u & v = y.", Some(false)),
    ("!s: (?1 x: ?y: At(s, x, y)) & (?1 y: ?x: At(s, x, y)).", Some(true)),
    ("!s x y u v: At(s, x, y) & At(s, u, v) => x = u. !s x: ?=<1 y: At(s, x, y).", Some(false)),
    ("!s: ?1 x: ?y: At(s, x, y).", None),
    ("!s: ?1 x: At(s, x, x).", None),
];

fn text(columns: &str, theory: &str, data: &str) -> String {
    format!(
        "vocabulary V {{ {TYPES} At({columns}) Q(N) partial C : N }} theory T : V {{ {theory} }} structure S : V {{ {data} }}"
    )
}

fn rewritten(text: &str, limits: &Limits) -> Rewritten {
    Rewritten::new(problem(text), &[], &[]).for_search(limits)
}

fn assert_same_meaning(text: &str, after: &Rewritten) {
    assert_eq!(meaning(&Rewritten::new(problem(text), &[], &[])), meaning(after), "{text}");
}

#[test]
fn the_usual_ways_of_saying_it_are_recognised_and_no_others() {
    let cases = BINARY.map(|case| ("M, N", case)).into_iter().chain(TERNARY.map(|case| ("M, M, M", case)));
    for (columns, (theory, is_total)) in cases {
        let text = text(columns, theory, "Q = {0; 1} C = 1");
        let after = rewritten(&text, &EAGER);
        let output = after.graphs.first().and_then(|graph| after.problem.vocabulary[graph.functions[0].1].output);
        assert_eq!(output.map(|output| !output.partial), is_total, "{theory}");
        assert_same_meaning(&text, &after);
    }
}

#[test]
fn random_theories_keep_their_models_costs_and_answers() {
    let (mut replaced, mut satisfiable) = (0, 0);
    for seed in 0..80 {
        let mut generator = Generator::new(seed);
        generator.width = generator.pick(&[2, 2, 3]);
        let (columns, (uniqueness, _), data) = match generator.width {
            2 => (
                "M, N",
                generator.pick(&BINARY[..16]),
                ["At<ct> = {1, 2}", "At<cf> = {2, 0; 1, 1}", "At<ct> = {1, 0; 1, 1}"],
            ),
            _ => ("M, M, M", generator.pick(&TERNARY[..5]), ["At<ct> = {1, 2, 1}", "At<cf> = {2, 1, 1; 1, 1, 2}", ""]),
        };
        let data = generator.pick(&[data[0], data[0], data[1], data[1], data[2], "", "", ""]);
        let (definition, given) = match generator.width == 2 && generator.pick(&[true, false]) {
            true => (
                generator.scoped(2, |generator, variables| {
                    format!("{{ !{variables}: Q(v0) <- {}. }}", generator.formula(2))
                }),
                "",
            ),
            false => (String::new(), "Q = {0; 2}"),
        };
        let query = generator.scoped(1, |generator, variables| format!("!{variables}: {}", generator.formula(2)));
        let theory =
            format!("{uniqueness} {definition} {}. {query}. {} = 0.", generator.formula(3), generator.aggregate(1));
        let text = text(columns, &theory, &format!("{data} {given} {}", generator.pick(&["C = 1", "C = {}"])));
        let before = with_questions(&text);
        let (expected, after) = (meaning(&before), before.for_search(&EAGER));
        assert_eq!(meaning(&after), expected, "{text}");
        (replaced, satisfiable) = (replaced + after.graphs.len(), satisfiable + usize::from(!expected.is_empty()));
    }
    assert!(replaced > 60 && satisfiable > 25, "{replaced} {satisfiable}");
}

#[test]
fn no_quantifier_over_a_large_range_is_left() {
    let vocabulary = "vocabulary V { type S = {a; b} type L = {0..100000} isa int At(S, L, L) End(S, L) Late(S) }";
    let theory = "!s: ?1 x y: At(s, x, y).  !s x y: End(s, x) & End(s, y) => x = y.
        !s t x y u v: s < t & At(s, x, y) & At(t, u, v) => x + 5 =< u | y + 5 =< v.
        !s e: End(s, e) <=> ?x y: At(s, x, y) & e = x + y.
        sum{s x: ?y: At(s, x, y): x} < 900.
        { !s e: Late(s) <- End(s, e) & e > 70. }";
    let after = rewritten(&format!("{vocabulary} theory T : V {{ {theory} }}"), &Limits::new(Tuning::DEFAULT, false));
    let Rewritten { problem, graphs, .. } = &after;
    assert_eq!(graphs.len(), 2);
    let bodies = problem.theory.rules().map(|rule| &rule.body);
    for formula in problem.theory.sentences.iter().map(|sentence| &*sentence.formula).chain(bodies) {
        formula.visit(&mut |part| {
            if let Part::Term(Term::Variable(variable)) = part {
                assert_eq!(problem.vocabulary[variable.ty].name, "S", "{formula:?}");
            }
        });
    }
}

#[test]
fn a_predicate_stays_where_a_function_would_not_pay() {
    let count = |theory: &str, data: &str| {
        let vocabulary = "vocabulary V { type N isa int  In(N, N)  Edge(N, N) }";
        let text = format!("{vocabulary} theory T : V {{ !x: ?1 y: In(x, y). {theory} }} structure S : V {{ {data} }}");
        rewritten(&text, &Limits::new(Tuning::DEFAULT, false)).graphs.len()
    };
    assert_eq!(count("", "N = {1..5000}"), 1);
    assert_eq!(count("", "N = {1..500}"), 0);
    assert_eq!(count("!x y: In(x, y) => y < x + 9.", "N = {1..500}"), 0);
    assert_eq!(count("!y z: In(1, y) & In(2, z) => y < z + 9.", "N = {1..500}"), 1);
    assert_eq!(count("!y z: In(1, y) & In(2, z) => y < z + 9.", "N = {1..50}"), 0);
    assert_eq!(count("!x y: In(x, y) => Edge(x, y).", "N = {1..5000} Edge = {1, 2}"), 0);
    assert_eq!(count("{ In(x, y) <- Edge(x, y). }", "N = {1..5000}"), 0);
}

#[test]
fn pairs_become_counts() {
    let cases = [
        ("!s x y: At(s, x) & At(s, y) => x = y.", 1),
        ("!s[M] x y: Q(s) & x > y & Q(x) & At(s, y) & Q(y) => ~At(s, x).", 1),
        ("Q(0) <=> ?x y: x ~= y & At(1, x) & At(1, y).", 1),
        ("!x y: x ~= y => F(x) ~= F(y).", 1),
        ("!x y: Q(x) & Q(y) & F(y) = F(x) => x >= y.", 1),
        ("!x y: x ~= y => F(x) ~= F(y) + 1.", 0),
        ("!x y: x =< y => ~Q(x) | ~Q(y).", 0),
        ("!x y: At(1, x) & At(2, y) => x = y.", 0),
        ("!x[M] y[N]: Q(x) & Q(y) => x = y.", 0),
    ];
    for (theory, counts) in cases {
        let symbols = ["At(M, N)", "Q(N)", "partial F(N) : M"].into_iter();
        let used = symbols.zip(["At(", "Q(", "F("]).filter(|pair| theory.contains(pair.1)).map(|pair| pair.0).join(" ");
        let text = format!("vocabulary V {{ {TYPES} {used} }} theory T : V {{ {theory} }}");
        let after = Rewritten::new(problem(&text), &[], &[]).with_counts(&Limits { numbers: 2, ..EAGER });
        assert_eq!(after.counts, counts, "{theory}");
        assert_same_meaning(&text, &after);
    }
}

#[test]
fn only_a_demanded_number_gets_a_skolem_function() {
    let cases = [
        ("!s[M]: ?x[N]: s < x + C & x < 2.", 1),
        ("Q(0) | ~!x[N] y[N]: x + y ~= C + 2 | x < y.", 2),
        ("?x[N]: !s[M]: Q(s) => C + s =< x.", 1),
        ("?s[M]: Q(s) & ?x[N]: x * x > C + s.", 1),
        ("~?x[N]: x < C.", 0),
        ("Q(0) <=> ?x[N]: x < C.", 0),
        ("#{s[M]: ?x[N]: x + s < C} = 0.", 0),
        ("{ Q(0) <- ?x[N]: x < C. }", 0),
        ("?x[N]: x < C & Q(x).", 0),
        ("?x[N]: x = C + 1.", 0),
        ("?x[E]: x < C.", 0),
    ];
    for (theory, skolems) in cases {
        let text = text("M", theory, "At = {}");
        let after = rewritten(&text, &EAGER);
        assert_eq!(after.skolems.len(), skolems, "{theory}");
        assert_same_meaning(&text, &after);
    }
}

#[test]
fn copies_bind_variables_of_their_own() {
    let theory = "!s: ?1 x: At(s, x). !s[M] x[N]: (!y[N]: Q(y) | y < x) => (At(s, x) <=> x = s).";
    let text = text("M, N", theory, "C = 1");
    let after = rewritten(&text, &EAGER);
    let mut ids = Vec::new();
    after.problem.theory.sentences[1].formula.visit(&mut |part| {
        if let Part::Formula(Formula::Forall(variables, _) | Formula::Exists(variables, _)) = part {
            ids.extend(variables.iter().map(|variable| variable.id));
        }
    });
    assert!(ids.len() == 4 && ids.iter().all_unique(), "{ids:?}");
    assert_same_meaning(&text, &after);
}
