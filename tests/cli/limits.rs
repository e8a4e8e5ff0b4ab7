//! What lies beyond a limit is refused by name, and what is merely long is ordinary.

use std::fs::File;

use itertools::Itertools;

use crate::{COURSES, Folder, Run};

fn assert_refused(run: Run, cause: &str) {
    assert!(run.exit == 2 && run.stderr.contains(cause), "{}", run.stderr);
    assert!(run.stderr.len() < 2_000, "the message repeats the input");
}

#[test]
fn arguments_and_variables() {
    let check = |text: String| Folder::new(&text).run(&["check", "kb.idp"]);
    let symbol = |arity| format!("vocabulary V {{ type T  P({}) }}", vec!["T"; arity].join(", "));
    assert_eq!(check(symbol(255)).exit, 0);
    assert_refused(check(symbol(256)), "255");
    let binders = (0..256).map(|n| format!("x{n}[T]")).join(" ");
    assert_refused(check(format!("vocabulary V {{ type T }} theory X : V {{ !{binders}: true. }}")), "255");
}

#[test]
fn includes() {
    let including = |n| format!("include \"{}.idp\"", n + 1);
    let folder = (0..200).fold(Folder::new(&including(0)), |folder, n| folder.with(&format!("{n}.idp"), including(n)));
    assert_refused(folder.run(&["check", "kb.idp"]), "more than 128 deep");
}

#[test]
fn a_line() {
    let folder = Folder::new("");
    File::create(folder.0.path().join("kb.idp")).unwrap().set_len(257 << 20).unwrap();
    assert_refused(folder.run(&["check", "kb.idp"]), "a line of more than 256 MiB");
}

#[test]
fn a_request_costs_only_its_own_reply() {
    let folder = Folder::new(COURSES).with("requests", "x".repeat(65 << 20) + "\n{\"op\": \"facts\"}\n");
    let requests = File::open(folder.0.path().join("requests")).unwrap();
    let run = Run::new(folder.command(&["session", "kb.idp"]).stdin(requests).output().unwrap());
    let (first, second) = run.stdout.lines().collect_tuple().unwrap();
    assert!(first.contains("64 MiB") && second.contains("~Selected(art)"), "{}", run.stdout);
}

#[test]
fn memory_names_the_sentence() {
    let folder = Folder::new(
        "vocabulary V { type N = {1..400} isa int  P(N)  R(N, N) }
        theory T : V {
            ?x: P(x).
            !x y z: R(x, y) & R(y, z) => R(x, z) | P(y).
            !x: P(x) => R(x, x).
        }",
    );
    let run = folder.run(&["expand", "kb.idp", "--ground", "eager", "--memory", "200M", "--json"]);
    assert!(run.exit == 3 && run.stderr.contains("200 MiB") && run.stderr.contains("kb.idp:4:"), "{}", run.stderr);
    assert_eq!(run.json()["status"], "unknown");
    assert_eq!(Folder::new(COURSES).run(&["expand", "kb.idp", "--memory", "1G"]).exit, 0);
}

#[test]
fn a_hundred_thousand_conjuncts_sentences_or_rules() {
    const N: usize = 100_000;
    let steps = |step: fn(usize, usize) -> String, between| (1..N).map(|n| step(n - 1, n)).join(between);
    let theories = [
        format!("p0 & {}.", steps(|a, b| format!("(p{a} => p{b})"), " & ")),
        format!("p0. {}", steps(|a, b| format!("p{a} => p{b}."), "\n")),
        format!("{{ p0. {} }}", steps(|a, b| format!("p{b} <- p{a}."), "\n")),
    ];
    for theory in theories {
        let text =
            format!("vocabulary V {{ {} }} theory T : V {{ {theory} }}", (0..N).map(|n| format!("p{n}")).join(" "));
        let run = Folder::new(&text).run(&["propagate", "kb.idp"]);
        assert_eq!(run.stdout.matches("= true").count(), N, "{}", run.stderr);
    }
}
