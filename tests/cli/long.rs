//! Theories that are long because they are ground run on few rules.

use serde_json::{Value, json};

use super::{Folder, truth};

fn lines(numbers: std::ops::Range<usize>, line: impl Fn(usize) -> String) -> String {
    Vec::from_iter(numbers.map(line)).join("\n")
}

/// The reply, for which there must have been fewer rules than this.
fn propagated(folder: &Folder, rules: u64) -> Value {
    let reply = folder.run(&["propagate", "kb.idp", "--json", "--stats"]).json();
    assert!(reply["stats"]["rules"].as_u64().unwrap() < rules, "{}", reply["stats"]);
    reply
}

#[test]
fn many_small_predicates_share_their_rules() {
    let symbols = Vec::from_iter((0..400).map(|n| format!("P{n}(T)"))).join(" ");
    let steps = Vec::from_iter((1..400).map(|n| format!("!x: P{}(x) => P{n}(x).", n - 1))).join("\n");
    let folder = Folder::new(&format!(
        "vocabulary V {{ type T = {{a; b; c}} {symbols} }} theory X : V {{ {steps} }}
        structure S : V {{ P0<ct> = {{a}}  P399<cf> = {{b}} }}"
    ));
    let reply = propagated(&folder, 40);
    assert_eq!(["a", "b", "c"].map(|x| truth(&reply, "P200", &json!([x]))), ["true", "false", "unknown"]);
    let clash = folder.run(&["propagate", "kb.idp", "--assert", "~P1(a)"]);
    assert!(clash.exit == 1 && ["P0(a)", "P1(a)"].iter().any(|atom| clash.stdout.contains(atom)), "{}", clash.stdout);
    let reply = folder.run(&["expand", "kb.idp", "--json", "--assert", "P7(c)"]).json();
    assert_eq!(reply["models"][0]["P399"], json!([["a"], ["c"]]));
}

#[test]
fn many_constants_share_their_rules_whatever_their_range() {
    for last in [500, 1_000_000_000] {
        let (symbols, steps) =
            (lines(0..300, |n| format!("c{n} : T")), lines(1..300, |n| format!("c{} =< c{n}.", n - 1)));
        let folder = Folder::new(&format!(
            "vocabulary V {{ type T = {{{}..{last}}} isa int lone : T {symbols} }} theory X : V {{ {steps} c299 =< c0. }}",
            if last == 500 { 498 } else { 0 }
        ));
        propagated(&folder, 100);
        let reply = folder.run(&["propagate", "kb.idp", "--json", "--assert", "c7 = 499"]).json();
        assert_eq!(reply["symbols"]["c200"]["true"], json!([[499]]));
        let clash = folder.run(&["propagate", "kb.idp", "--assert", "lone = 499", "--assert", "lone = 500"]);
        assert!(clash.exit == 1 && clash.stdout.contains("`lone") && !clash.stdout.contains('#'), "{}", clash.stdout);
    }
}

#[test]
fn an_unknown_that_stands_twice_in_one_of_many_sentences_is_still_one() {
    let products = lines(0..20, |n| format!("F({n}) * F({}) = 4.", if n < 10 { n } else { n + 10 }));
    let folder = Folder::new(&format!(
        "vocabulary V {{ type N = {{0..29}} isa int  type T = {{1..4}} isa int  F(N) : T }} theory X : V {{ {products} }}"
    ));
    let reply = propagated(&folder, 60);
    assert_eq!([3, 13].map(|n| truth(&reply, "F", &json!([n, 2]))), ["true", "unknown"]);
}

#[test]
fn sentences_of_many_shapes_share_their_rules_and_a_conflict_names_its_own() {
    // Each says that `q` follows from `p`, in a way of its own.
    let follows =
        |n: usize| (0..9).fold("p".to_owned(), |inner, bit| format!("(t {} {inner})", ["=>", "<=>"][n >> bit & 1]));
    let folder = Folder::new(&format!(
        "vocabulary V {{ t p r {} }} theory X : V {{ t.\n{}\n~r | (q5 <=> ~p). }}",
        lines(0..400, |n| format!("q{n}")).replace('\n', " "),
        lines(0..400, |n| format!("{} => q{n}.", follows(n))),
    ));
    assert_eq!(truth(&propagated(&folder, 60), "q399", &json!([])), "unknown");
    let reply = folder.run(&["propagate", "kb.idp", "--json", "--assert", "~q3"]).json();
    assert_eq!(truth(&reply, "p", &json!([])), "false");
    assert_eq!(reply["symbols"].as_object().unwrap().len(), 403);
    let clash = folder.run(&["propagate", "kb.idp", "--assert", "p", "--assert", "r", "--assert", "q5"]);
    assert!(clash.exit == 1 && clash.stdout.contains("kb.idp:402"), "{}", clash.stdout);
}

#[test]
fn the_order_of_a_rules_literals_does_not_make_another_shape() {
    let body = |n: usize| lines(0..8, |bit| format!("& {}a{bit}", ["~", ""][n >> bit & 1]));
    let folder = Folder::new(&format!(
        "vocabulary V {{ {} {} }} theory X : V {{ {{ {} }} p77. }}",
        lines(0..8, |n| format!("a{n}")),
        lines(0..256, |n| format!("p{n}")),
        lines(0..256, |n| format!("p{n} <- true {}.", body(n))),
    ));
    let reply = propagated(&folder, 2000);
    assert_eq!(["a0", "a1", "p76"].map(|name| truth(&reply, name, &json!([]))), ["true", "false", "false"]);
}
