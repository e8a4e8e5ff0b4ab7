//! `certes witness` on the examples, and with bad options.

use serde_json::{Value, json};

use super::{Folder, Run};

fn example(name: &str, arguments: &[&str]) -> Run {
    let text = std::fs::read_to_string(format!("rulesets/conformant/{name}.idp")).unwrap();
    Folder::new(&text).run(&[&["witness", "kb.idp", "--assume", "Assume", "--goal", "Goal"], arguments].concat())
}

fn game(assume: &str, goal: &str, arguments: &[&str]) -> Run {
    let text = format!("vocabulary V {{ P Q R }} theory A : V {{ {assume} }} theory G : V {{ {goal} }}");
    Folder::new(&text).run(&[&["witness", "kb.idp", "--goal", "G", "--json"], arguments].concat())
}

fn status(run: &Run) -> (i32, Value) {
    (run.exit, run.json()["status"].clone())
}

#[test]
fn each_example_has_its_shortest_plan() {
    for (name, actions, steps) in
        [("bomb", "Do", 4), ("ring", "Do", 8), ("cleaner", "Do", 5), ("domino", "Touch", 1), ("gas_pipe", "Do", 4)]
    {
        let reply = example(name, &["--exists", actions, "--horizon", "Time", "--optimal", "--json"]).json();
        assert_eq!(
            [&reply["status"], &reply["horizon"], &reply["vacuous"]],
            [&json!("found"), &json!(steps), &json!(false)],
            "{name}"
        );
    }
}

#[test]
fn the_gas_pipe_needs_more_than_the_completion() {
    let found = |method| status(&example("gas_pipe", &["--exists", "Do", "--method", method, "--json"]));
    assert_eq!(found("tseitin"), (0, json!("found")));
    assert_eq!(found("completion"), (3, json!("unknown")));
}

#[test]
fn a_printed_witness_loads_again_and_entails_the_goal() {
    let printed = example("ring", &["--exists", "Do", "--horizon", "Time"]).stdout;
    let folder =
        Folder::new(&std::fs::read_to_string("rulesets/conformant/ring.idp").unwrap()).with("plan.idp", printed);
    let run = folder.run(&["witness", "kb.idp", "plan.idp", "--structure", "Witness1", "--goal", "Goal", "--json"]);
    assert_eq!(status(&run), (0, json!("entailed")));
}

#[test]
fn reasoning_by_cases_is_unknown_until_it_is_exact() {
    let (assume, goal) = ("P & Q => R. P & ~Q => R.", "R.");
    assert_eq!(status(&game(assume, goal, &["--exists", "P"])), (3, json!("unknown")));
    assert_eq!(game(assume, goal, &["--exists", "P", "--exact"]).json()["witness"], json!({"P": [[]]}));
    assert_eq!(status(&game(assume, "Q.", &["--exists", "P", "--exact"])), (1, json!("none")));
}

#[test]
fn the_naive_method_derives_nothing_from_the_assumptions() {
    assert_eq!(status(&game("P => Q.", "Q.", &["--exists", "P"])), (0, json!("found")));
    assert_eq!(status(&game("P => Q.", "Q.", &["--exists", "P", "--method", "naive"])), (3, json!("unknown")));
}

#[test]
fn a_witness_that_contradicts_the_assumptions_comes_last_and_is_flagged() {
    assert_eq!(game("~P.", "Q.", &["--exists", "P"]).json()["vacuous"], true);
    assert_eq!(status(&game("~P.", "Q.", &["--exists", "P", "--consistent", "--exact"])), (1, json!("none")));
    let reply = game("~P. R => Q.", "Q.", &["--exists", "P,R"]).json();
    assert_eq!([&reply["witness"], &reply["vacuous"]], [&json!({"P": [], "R": [[]]}), &json!(false)]);
}

#[test]
fn a_definition_in_the_goal_is_a_claim() {
    assert_eq!(status(&game("Q <=> P.", "{ Q <- P. }", &[])), (0, json!("entailed")));
    assert_eq!(status(&game("Q <=> ~P.", "{ Q <- ~P. P <- ~Q. }", &[])), (1, json!("refuted")));
    assert_eq!(game("R. P => Q.", "{ Q <- P. }", &[]).json()["countermodel"], json!({"P": [], "Q": [[]], "R": [[]]}));
}

#[test]
fn the_rules_are_printed() {
    let folder = Folder::new("vocabulary V { P Q } theory A : V { P => Q. } theory G : V { Q. }");
    let text = folder.run(&["rules", "kb.idp", "--exists", "P", "--goal", "G"]).stdout;
    assert!(text.contains("Q<ct> <- P.") && text.contains("goal1 <- Q<ct>."), "{text}");
}

#[test]
fn a_wrong_name_is_an_error_that_says_so() {
    for (arguments, message) in [
        (&["--exists", "Doo"][..], "did you mean `Do`?"),
        (&["--exists", "Clogs"], "since the structure gives it"),
        (&["--exists", "Do", "--horizon", "Tim"], "did you mean `Time`?"),
        (&["--exists", "Do", "--horizon", "Package"], "this type is constructed from it"),
        (&["--exists", "Do", "--goal", "Gaol"], "there is no theory `Gaol`"),
    ] {
        let run = example("bomb", arguments);
        assert!(run.exit == 2 && run.stderr.contains(message), "{}", run.stderr);
    }
}

#[test]
fn aggregates_with_computed_weights_or_inside_each_other_can_be_searched_over() {
    let goals = [
        ("{ P(x) <- sum{y[N] z[N]: ~(z < G(y)): z + 0} =< x. }", "P(1) | ~P(0)."),
        ("", "prod{x[N]: C = 0 => C + 1 - G(1) =< -1: sum{y[N] z[N]: G(0) ~= C - C: C}} =< G(0) | G(1) < 2."),
    ];
    for (assumed, goal) in goals {
        let folder = Folder::new(&format!(
            "vocabulary V {{ type N = {{0..1}} isa int  type W = {{-1..1}} isa int  P(N)  G(N) : W  C : W }}
            theory T : V {{ {assumed} }}  theory Goal : V {{ {goal} }}"
        ));
        let run = folder.run(&["witness", "kb.idp", "--goal", "Goal", "--exists", "P", "--exact", "--json"]);
        assert_eq!(status(&run), (0, json!("found")), "{goal}");
    }
}

#[test]
fn functions_and_facts_that_reach_beyond_a_horizon_do_not_lengthen_it() {
    let cases = [
        ("", ""),
        ("", "Pos<ct> = {8 -> 2}"),
        ("{ !t: Late(t) <- t > 6. }", "Late<ct> = {8}"),
        ("{ !t: Late(t) <- t > 6. }", "Late = {7..9}"),
        ("{ Due = 8. }", ""),
        ("", "Due = 8"),
    ];
    for ((rules, facts), chosen) in cases.into_iter().flat_map(|case| [(case, "Step"), (case, "Step,Pos")]) {
        let folder = Folder::new(&format!(
            "vocabulary V {{ type T = {{0..9}} isa int  type X = {{0..9}} isa int  Step(T)  Pos(T) : X  Late(T)  Due : T }}
            theory Walk : V {{ {rules}
                {{ Pos(0) = 0.  !t: Pos(t + 1) = Pos(t) + 1 <- Step(t).  !t: Pos(t + 1) = Pos(t) <- ~Step(t). }} }}
            theory Goal : V {{ Pos(MAX[:T]) = 2. }}
            structure S : V {{ {facts} }}"
        ));
        let options = ["--goal", "Goal", "--horizon", "T", "--optimal", "--json"];
        let reply = folder.run(&[&["witness", "kb.idp", "--exists", chosen], &options[..]].concat()).json();
        assert_eq!((&reply["horizon"], &reply["vacuous"]), (&json!(2), &json!(false)), "{rules} {facts} {chosen}");
    }
}
