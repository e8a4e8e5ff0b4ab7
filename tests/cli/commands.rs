//! Options, statuses and exit codes.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::{COURSES, Folder, Run, truth};

#[test]
fn propagate_lists_two_values_and_names_the_third() {
    let run = Folder::new(COURSES).run(&["propagate", "kb.idp", "--json", "--assert", "Selected(solvers)"]);
    let symbols = json!({
        "Selected": {"true": [["logic"], ["solvers"]], "false": [["art"]], "rest": "unknown"},
        "Needs": {"true": [["solvers", "logic"]], "unknown": [], "rest": "false"},
    });
    assert_eq!((run.exit, run.json(), run.stderr.as_str()), (0, json!({"status": "ok", "symbols": symbols}), ""));
}

#[test]
fn an_inconsistency_exits_with_1() {
    let folder = Folder::new(COURSES);
    let args = ["propagate", "kb.idp", "--assert", "Selected(solvers)", "--assert", "~Selected(logic)"];
    let (text, json) = (folder.run(&args), folder.run(&[&args[..], &["--json"]].concat()));
    assert_eq!((text.exit, json.exit, &json.json()["status"]), (1, 1, &json!("inconsistent")));
    assert!(text.stdout.starts_with("inconsistent: "), "{}", text.stdout);
}

#[test]
fn a_timeout_exits_with_3_and_keeps_what_is_certain() {
    let text = "vocabulary V { type N = {0..1000000000000} isa int  R(N)  P }
        theory T : V { { R(0).  !x: R(x + 1) <- R(x). } }  structure S : V { P = true }";
    let run = Folder::new(text).run(&["propagate", "kb.idp", "--json", "--timeout", "0"]);
    assert_eq!((run.exit, &run.json()["status"]), (3, &json!("unknown")), "{}", run.stdout);
    assert_eq!(truth(&run.json(), "P", &json!([])), "true");
}

#[test]
fn blocks_and_tables_are_chosen_by_option() {
    let folder = Folder::new(COURSES)
        .with("more.idp", "theory Never : V { false. }  structure Bare : V { Course = {a; b} }")
        .with("Needs.csv", "course,needs\na,b\n")
        .with("Selected.ct.tsv", "course\na\n");
    let files = ["propagate", "kb.idp", "more.idp", "--json", "--structure", "Bare"];
    assert_eq!(folder.run(&files).exit, 1);
    let run =
        folder.run(&[&files[..], &["--theory", "T", "--data", "Needs.csv", "--data", "Selected.ct.tsv"]].concat());
    assert_eq!(run.json()["symbols"]["Selected"]["true"], json!([["a"], ["b"]]));
}

#[test]
fn every_command_takes_the_shared_options() {
    let folder = Folder::new(COURSES);
    for command in ["check", "rules", "propagate"] {
        let run = folder.run(&[command, "kb.idp", "--workers", "2", "--ground", "lazy", "--json", "--stats"]);
        assert_eq!((run.exit, &run.json()["status"], run.stderr.as_str()), (0, &json!("ok"), ""));
        assert!(run.json()["stats"]["seconds"]["load"].is_number());
        let (plain, timed) = (folder.run(&[command, "kb.idp"]), folder.run(&[command, "kb.idp", "--stats"]));
        assert!(plain.stdout == timed.stdout && timed.stderr.starts_with("load"), "{}", timed.stderr);
    }
}

#[test]
fn rules_prints_every_stage() {
    let folder = Folder::new(COURSES);
    for stage in ["enf", "inf", "bounds", "rules", "plan"] {
        let run = folder.run(&["rules", "kb.idp", "--stage", stage]);
        assert!(run.exit == 0 && run.stdout.contains("Selected"), "{stage}: {}{}", run.stdout, run.stderr);
    }
}

#[test]
fn bad_input_exits_with_2_and_names_its_cause() {
    let folder = Folder::new(COURSES)
        .with("syntax.idp", "theory U : V {\n  !c: Selected(c) &.\n}")
        .with("name.idp", "theory U : V {\n  !c: Selcted(c).\n}")
        .with("Selected.ct.csv", "course\nlogic\nart,solvers\n");
    let cases: [(&[&str], &[&str]); 11] = [
        (&["missing.idp"], &["missing.idp"]),
        (&["syntax.idp"], &["syntax.idp:2"]),
        (&["name.idp"], &["name.idp:2", "`Selcted`", "`Selected`"]),
        (&["--data", "Selected.ct.csv"], &["Selected.ct.csv", "3"]),
        (&["--theory", "Absent"], &["Absent"]),
        (&["--assert", "Selected(cooking)"], &["cooking", "`Course`"]),
        (&["--assert", "Selected("], &["Selected("]),
        (&["--workers", "0"], &["--workers"]),
        (&["--timeout", "soon"], &["a number of seconds"]),
        (&["--ground", "later"], &["later", "eager"]),
        (&["--fast"], &["--fast"]),
    ];
    for (args, causes) in cases {
        for command in ["check", "rules", "propagate", "session"] {
            let run = folder.run(&[&[command, "kb.idp"], args].concat());
            assert_eq!((run.exit, run.stdout.as_str()), (2, ""), "{command} {args:?}: {}", run.stderr);
            assert!(causes.iter().all(|cause| run.stderr.contains(cause)), "{command} {args:?}: {}", run.stderr);
        }
        let reply = folder.run(&[&["propagate", "kb.idp", "--json"], args].concat()).json();
        assert!(reply["status"] == "error" && reply["message"].as_str().unwrap().contains(causes[0]), "{reply}");
    }
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let rows: Vec<_> = (0..100_000).map(|n| (2 * n).to_string()).collect();
    let folder =
        Folder::new(&format!("vocabulary V {{ type T  P(T) }} structure S : V {{ P = {{{}}} }}", rows.join(";")));
    for args in [&["propagate", "kb.idp"][..], &["propagate", "kb.idp", "--json"]] {
        let mut child = folder.command(args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let run = Run::new(child.wait_with_output().unwrap());
        assert_eq!((run.exit, run.stderr.as_str()), (0, ""));
    }
}

#[test]
fn facts_that_contradict_each_other_are_named_only_where_they_are_needed() {
    let folder = Folder::new(
        "vocabulary V { type T = {a}  P(T)  Q } structure S : V { P<ct> = {a}  P<cf> = {a}  Q = true } theory X : V { }",
    );
    let facts = |more: &[&str]| folder.run(&[&["explain", "kb.idp", "--json"], more].concat()).json()["facts"].take();
    assert_eq!(facts(&[]), json!(["~P(a)", "P(a)"]));
    assert_eq!(facts(&["--literal", "P(a)"]), json!(["P(a)"]));
    assert_eq!(facts(&["--literal", "Q"]), json!([]));
}
