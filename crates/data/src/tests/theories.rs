//! Names and types in theories.

use certes_lang::logic::{Formula, Term};
use certes_lang::syntax::DEEPEST;

use super::loaded;

/// Returns the types of the variables of the outermost quantifier.
fn types(sentence: &str) -> String {
    let vocabulary = "type Animal  type Dog isa Animal  type Cat isa Animal  type Age isa nat
        Barks(Dog)  Purrs(Cat)  Old(Animal) : Age  Likes(Dog)  Likes(Age)  Best : Dog  Best : Age";
    let problem = loaded(&format!("vocabulary V {{ {vocabulary} }} theory T : V {{ {sentence} }}")).problem;
    let (Formula::Forall(variables, _) | Formula::Exists(variables, _)) = &*problem.theory.sentences[0].formula else {
        panic!("no quantifier in {sentence}")
    };
    variables.iter().map(|variable| problem.vocabulary[variable.ty].name.as_str()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_variable_gets_the_least_common_supertype_of_its_places() {
    assert_eq!(types("!x: Barks(x)."), "Dog");
    assert_eq!(types("!x: Barks(x) | Purrs(x)."), "Animal");
    assert_eq!(types("!x[Cat]: Barks(x)."), "Cat");
    assert_eq!(types("Purrs(x) => Old(y) = n."), "Cat Animal Age");
}

#[test]
fn a_variable_without_a_place_takes_after_what_it_is_compared_with() {
    assert_eq!(types("!x y z: z = y & y = x & Barks(x)."), "Dog Dog Dog");
    assert_eq!(types("?n m: n = m / 2."), "float int");
    assert_eq!(types("!x n: Old(x) = n & n < 3."), "Animal Age");
}

#[test]
fn types_pick_among_overloaded_names() {
    assert_eq!(types("!x y: Likes(Old(x)) & Likes[Dog](y)."), "Animal Dog");
    assert_eq!(types("!x: Likes(x) & Purrs(x)."), "Animal");
    assert_eq!(types("!x: x = Best & Purrs(x)."), "Animal");
    assert_eq!(types("!x y: Barks(x) & SUCC(x) = y."), "Dog Dog");
}

#[test]
fn a_quantifier_hides_a_constant() {
    let problem = loaded("vocabulary V { type T  c : T  P(T) } theory T : V { P(c) & ?c: P(c). }").problem;
    let Formula::And(parts) = &*problem.theory.sentences[0].formula else { panic!("no conjunction") };
    assert!(matches!(&parts[0], Formula::Atom(_, args) if matches!(args[0], Term::Apply(..))));
    let Formula::Exists(_, inner) = &parts[1] else { panic!("no quantifier") };
    assert!(matches!(&**inner, Formula::Atom(_, args) if matches!(args[0], Term::Variable(_))));
}

#[test]
fn keywords_are_names_where_they_have_no_meaning() {
    let text = "vocabulary V { type term  in(term)  sat  complete  define  query : term  from }
        theory theory : V { complete & sat. define | from. !table sat in(table): table = query. !x in in: true. }";
    assert_eq!(loaded(text).problem.theory.sentences.len(), 4);
}

#[test]
fn comments_and_procedures_are_passed_over() {
    let text = r#"/**/ vocabulary V { P } -- }
        procedure main() { local t = {"}", [==[ ]] } ]==]} --[[ }
        ]] return '}' // }
        }
        theory T : V { /**// P. //*/ ~P. /* /* */ }"#;
    assert_eq!(loaded(text).problem.theory.sentences.len(), 1);
}

#[test]
fn namespaces_and_extern_share_symbols() {
    let text = "namespace A { vocabulary V { type T  P(T)  Q } }
        namespace B { using namespace A  vocabulary W { extern V::P/1  R(T) } }
        theory T : B::W { !x: A::V::P(x) => R(x). } structure S : B::W { P = {1} }";
    let loaded = loaded(text);
    assert_eq!(
        (loaded.problem.vocabulary.in_use.len(), loaded.names.vocabularies().next().unwrap().name.as_str()),
        (2, "B::W")
    );
}

#[test]
fn a_long_chain_is_one_level() {
    let problem = loaded(&format!("vocabulary V {{ P }} theory T : V {{ {}P. }}", "P & ".repeat(20_000))).problem;
    assert!(matches!(&*problem.theory.sentences[0].formula, Formula::And(parts) if parts.len() == 20_001));
}

#[test]
fn the_deepest_nesting_fits_the_stack() {
    let vocabulary = "vocabulary V { type N = {1} isa int  P  F(N) : N }";
    for (open, inner, close, end) in
        [("~", "P", "", ""), ("F(", "1", ")", "= 1"), ("!x[N]:", "P", "", ""), ("sum{:P:", "1", "}", "= 1")]
    {
        let nested = format!("{}{inner}{} {end}.", open.repeat(DEEPEST - 2), close.repeat(DEEPEST - 2));
        assert_eq!(loaded(&format!("{vocabulary} theory T : V {{ {nested} }}")).problem.theory.sentences.len(), 1);
    }
}

#[test]
fn a_vocabulary_with_time_implies_those_of_one_state_and_of_two() {
    let text = "LTCvocabulary V { type Time  type A  Start : Time  Next(Time) : Time  P(A, Time)  Q(A) }
        structure Now : V_ss { P = {a}  Q = {b} }  structure Then : V_bs { P_next = {b} }";
    let problem = loaded(text).problem;
    assert_eq!(["P", "Q", "P_next"].map(|label| super::rows(&problem, label)), ["{(a)}", "{(b)}", "{(b)}"]);
    assert_eq!(problem.vocabulary.in_use.len(), 3);
}

#[test]
#[cfg(feature = "lua")]
fn a_procedure_is_called_for_each_tuple_of_arguments() {
    let text = "vocabulary V { type N isa int  type Name  Less(N, N)  partial Even(N) : Name  Q }
        procedure less(a, b) { return a < b }  procedure yes() { return less(1, 2) }
        namespace Own { procedure even(n) { if n % 2 == 0 then return 'n' .. n end } }
        structure S : V { N = {1..3}  Less = procedure less  Even = procedure Own::even  Q = procedure yes }";
    let problem = loaded(text).problem;
    let rows = ["Less", "Even", "Q"].map(|label| super::rows(&problem, label));
    assert_eq!(rows, ["{(1,2)(1,3)(2,3)}", "{(2,n2)}", "{()}"]);
}
