//! How structures, elements and counts are written.

use serde_json::json;

use crate::{COURSES, Folder};

/// Propagates the text that `propagate` prints, and expects the same counts.
fn assert_loads_again(folder: Folder, file: &str) {
    let printed = folder.run(&["propagate", file]);
    assert_eq!(printed.exit, 0, "{}", printed.stderr);
    let folder = folder.with("out.idp", &printed.stdout);
    let blocks = printed.stdout.lines().filter_map(|line| line.strip_prefix("structure ")?.split(' ').next());
    let chosen: Vec<_> = blocks.flat_map(|name| ["--structure", name]).collect();
    let again = folder.run(&[&["propagate", file, "out.idp", "--counts"], &chosen[..]].concat());
    let first = folder.run(&["propagate", file, "--counts"]);
    assert_eq!(again.stdout, first.stdout, "{}{}", printed.stdout, again.stderr);
}

#[test]
fn text_sets_the_derived_rows_apart() {
    let run = Folder::new(COURSES).run(&["propagate", "kb.idp", "--assert", "Selected(solvers)"]);
    let expected = "structure Propagated : V {
  Course = { art; logic; solvers }
  Selected<ct> = {
    solvers;
    // derived
    logic
  }
  Selected<cf> = { art }
  Needs = { solvers, logic }
}
";
    assert_eq!(run.stdout, expected);
}

#[test]
fn text_loads_again() {
    let text = r#"vocabulary V {
        type Word  type Small = {1..3} isa int  type Real isa float  type Big isa int  type Empty
        type Shape constructed from {Dot, Box(Small, Small)}
        Said(Word)  Said(Word, Word)  Near(Small)  Near(Word)  Drawn(Shape)  Share(Real)  None(Empty)
        Yes  No  Maybe  Fixed : Small  Free : Small  partial Missing : Small  partial Some(Small) : Word  At(Small) : Big
        Top : int
    }
    theory T : V {
        Yes.  ~No.  Free > 1.  !w[Word]: Said(w) => Said(w, w).  Drawn(Box(1, 2)).  ~Drawn(Dot).
        !s[Small]: At(s) >= s * 1000 & At(s) ~= 5000.  !s[Small]: s > 1 => Near(s).  Top > 7.
    }
    structure S : V {
        Word = {"two words"; "quo\"te"; "true"; "7"; 7; plain}  Big = {-10..1000000}  Empty = {}
        Said[Word]<ct> = {"two words"; "7"}  Share = {-0.25; 3}  Fixed = 2  Missing = {}  Some = {1 -> "true"}
    }"#;
    assert_loads_again(Folder::new(text), "kb.idp");
}

#[test]
fn the_text_for_dimacs_loads_again() {
    let cnf = "c 1 Big Tower\nc 2 fan\nc 3 type\np cnf 4 3\n1 0\n-1 2 0\n-2 -3 0\n";
    assert_loads_again(Folder::new("").with("pc.cnf", cnf), "pc.cnf");
}

#[test]
fn text_leaves_out_the_types_of_other_vocabularies() {
    let text = "vocabulary W { type Other = {1..3} }  vocabulary V { type T  P(T) }  structure S : V { T = {a} }";
    assert_loads_again(Folder::new(text), "kb.idp");
}

#[test]
fn text_has_a_block_for_each_vocabulary_that_needs_one() {
    let text = r#"vocabulary A { type T  P(T)  "a b"(T)  "a b" }  vocabulary B { type T  P(T) }
        vocabulary C { extern type B::T }
        theory X : A { !x: P(x) & "a b"(x). }  structure S : A { T = {a} }
        structure R : B { P<cf> = {b} }  structure Q : C { T = {b; c} }"#;
    assert_eq!(Folder::new(text).run(&["propagate", "kb.idp"]).stdout.matches("structure").count(), 2);
    assert_loads_again(Folder::new(text), "kb.idp");
}

#[test]
fn json_keeps_numbers_exact() {
    let text = "vocabulary V { type Cell constructed from {At(int, string)}  Third : float  Seen(float)  Marked(Cell) }
        theory T : V { { Third = 1 / 3. } }
        structure S : V { Seen = {0.1; 123456789012345678901234567890}  Marked = {At(-1, \"a\\\"b\")} }";
    let run = Folder::new(text).run(&["propagate", "kb.idp", "--json"]);
    assert!(run.stdout.contains("[[0.1], [123456789012345678901234567890]]"), "{}{}", run.stdout, run.stderr);
    assert_eq!(run.json()["symbols"]["Third"]["true"], json!([[{"over": [1, 3]}]]));
    assert_eq!(run.json()["symbols"]["Marked"]["true"], json!([[{"At": [-1, "a\"b"]}]]));
}

#[test]
fn a_large_range_prints_as_runs_and_is_counted_without_a_list() {
    let folder = Folder::new(
        "vocabulary V { type N = {0..1000000000000} isa int  X : N  Low : int  Any : int  Huge(N, N, N, N) }
        theory T : V { X >= 3.  X ~= 4.  X =< 900.  Low < 0. }",
    );
    let state = folder.run(&["propagate", "kb.idp", "--json"]).json();
    assert_eq!(state["symbols"]["X"], json!({"true": [], "unknown": [[3], [{"from": 5, "to": 900}]], "rest": "false"}));
    assert_eq!(state["symbols"]["Low"]["unknown"], json!([[{"from": null, "to": -1}]]));
    assert!(folder.run(&["propagate", "kb.idp"]).stdout.contains("X<u> = { -> 3; -> 5..900 }"));

    let run = folder.run(&["propagate", "kb.idp", "--json", "--counts"]);
    let counts = &run.json()["counts"];
    assert_eq!(counts["X"], json!({"true": 0, "false": 1_000_000_000_001u64 - 897, "unknown": 897}));
    assert_eq!(counts["Low"], json!({"true": 0, "false": "infinite", "unknown": "infinite"}));
    assert_eq!(counts["Any"], json!({"true": 0, "false": 0, "unknown": "infinite"}));
    assert!(run.stdout.contains(r#""unknown": 1000000000004000000000006000000000004000000000001}"#));
}
