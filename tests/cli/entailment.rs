//! `certes entails`, where no prover is installed. The system tests have those that need one.

use crate::{Folder, Run};

fn entails(vocabulary: &str, assumed: &str, goal: &str, more: &[&str]) -> Run {
    let folder =
        Folder::new(&format!("vocabulary V {{ {vocabulary} }} theory A : V {{ {assumed} }} theory G : V {{ {goal} }}"));
    let args = [&["entails", "kb.idp", "--goal", "G"], more].concat();
    Run::new(folder.command(&args).env("PATH", "").output().unwrap())
}

#[test]
fn a_small_countermodel_refutes() {
    let run = entails("type X  P(X)", "?x: P(x).", "!x: P(x).", &["--json"]);
    assert_eq!((run.exit, run.json()["status"].as_str()), (1, Some("refuted")));
    assert_eq!(run.json()["countermodel"]["P"].as_array().map(Vec::len), Some(1));
    assert_eq!(entails("type X  P(X)", "!x: P(x).", "?x: P(x).", &[]).exit, 1, "a type may be empty");
}

#[test]
fn over_fixed_types_the_search_decides() {
    assert_eq!(entails("type X = {1..3}  P(X)", "!x: P(x).", "#{x: P(x)} = 3.", &[]).exit, 0);
    assert_eq!(entails("P Q", "{ P <- P. }", "~P.", &[]).exit, 0);
}

#[test]
fn the_missing_prover_is_named() {
    let run = entails("type X  P(X)", "!x: P(x).", "~?x: ~P(x).", &["--timeout", "2"]);
    assert!(run.exit == 3 && run.stdout.contains("`eprover` or `spass`"), "{}", run.stdout);
    let run = entails("P", "P.", "P.", &["--prover", "eprover"]);
    assert!(run.exit == 2 && run.stderr.contains("not installed"), "{}", run.stderr);
}

#[test]
fn the_problem_prints_as_tptp() {
    let run = entails("type X  P(X)", "?x: P(x).", "!x: P(x).", &["--format", "tptp"]);
    assert!(run.exit == 0 && run.stdout.matches(", conjecture,").count() == 1 && run.stdout.contains(", axiom,"));
}
