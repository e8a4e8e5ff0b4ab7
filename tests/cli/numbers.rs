//! Decimals, averages, ranges and probing, on inputs whose right answers can be worked out by hand.

use serde_json::{Value, json};

use crate::{Folder, truth};

fn theory(symbols: &str, sentences: &str) -> Folder {
    Folder::new(&format!("vocabulary V {{ {symbols} }} theory T : V {{ {sentences} }}"))
}

fn reply(folder: &Folder, command: &str, options: &[&str]) -> Value {
    folder.run(&[&[command, "kb.idp", "--json"], options].concat()).json()
}

fn possible(folder: &Folder, query: &str) -> Value {
    reply(folder, "query", &["--query", query])["possible"].take()
}

const BILL: &str = "vocabulary V { type Part  type Cost isa float  Price(Part) : Cost  Take(Part)  Bill : float }
theory T : V { Bill = sum{p: Take(p): Price(p)}.  Bill > 0.35. }
structure S : V { Price = {nut -> 0.10; bolt -> 0.20; gear -> 7.45} }";

#[test]
fn a_sum_of_prices_is_exact_in_every_inference() {
    let folder = Folder::new(BILL);
    assert_eq!(reply(&folder, "expand", &["--count"])["count"], 4);
    assert_eq!(reply(&folder, "expand", &["--maximize", "Bill"])["cost"], 7.75);
    let exact = reply(&folder, "propagate", &["--exact"]);
    assert_eq!(exact["symbols"]["Bill"]["unknown"], json!([[7.45], [7.55], [7.65], [7.75]]));
    let choices = ["Take(nut)", "Take(gear)", "~Take(bolt)"];
    let chosen = reply(&folder, "propagate", &choices.map(|choice| ["--assert", choice]).concat());
    assert_eq!(chosen["symbols"]["Bill"]["true"], json!([[7.55]]));
    for options in [&[][..], &["--exact"]] {
        let replies = folder.session(options, &[json!({"op": "update", "assert": choices})]).replies();
        assert_eq!(replies[0]["changes"]["Bill"]["true"], json!([[7.55]]), "{options:?}");
    }
}

#[test]
fn a_sum_into_a_type_that_holds_only_the_prices_is_warned_of() {
    let warnings = |text: &str| Folder::new(text).run(&["explain", "kb.idp"]).stderr;
    assert!(warnings(&BILL.replace("Bill : float", "Bill : Cost")).contains("may fall outside `Cost`"));
    assert!(!warnings(BILL).contains("may fall outside"));
}

#[test]
fn linear_constraints_over_reals_are_solved_exactly() {
    let expand = |sentences, options| reply(&theory("X : float  Y : float", sentences), "expand", options);
    assert_eq!(expand("3 * X + Y = 1.  X - Y = 0.5.", &[])["models"], json!([{"X": [[0.375]], "Y": [[-0.125]]}]));
    assert_eq!(expand("X < Y.  Y < X.", &[])["status"], "unsatisfiable");
    let best = expand("3 * X + Y =< 1.  X =< Y.", &["--maximize", "X"]);
    assert_eq!((&best["status"], &best["cost"]), (&json!("optimal"), &json!(0.25)));
    for (option, reason) in [(&["--maximize", "X"], "approaches 0.25"), (&["--minimize", "X"], "has no bound")] {
        let best = expand("3 * X + Y < 1.  X =< Y.", option);
        assert!(best["status"] == "unknown" && best["message"].as_str().unwrap().contains(reason), "{best}");
    }
}

#[test]
fn a_range_of_decimals_has_the_steps_that_are_written() {
    let folder = theory("type Money = {0.00..99.99} isa float  X : Money", "3 * X > 1.  X < 0.37.");
    assert_eq!(possible(&folder, "{x[Money]: x = X}"), json!([[0.34], [0.35], [0.36]]));
    assert_eq!(reply(&folder, "expand", &["--minimize", "X"])["cost"], 0.34);
}

#[test]
fn roundings_and_conditional_terms_have_their_values() {
    let folder = theory("A", "");
    let values = [("round(2.345, 2)", json!(2.35)), ("round(-2.5)", json!(-3)), ("floor(-2.1)", json!(-3))];
    let more = [("ceil(7 / 2)", json!(4)), ("if(1 < 2, 3, 1 / 0)", json!(3)), ("avg(1, 2)", json!(1.5))];
    for (term, value) in values.into_iter().chain(more) {
        assert_eq!(possible(&folder, &format!("{{v[float]: v = {term}}}")), json!([[value]]), "{term}");
    }
    assert_eq!(possible(&folder, "{v[int]: v = if(A, 3, 4)}"), json!([[3], [4]]));
}

#[test]
fn an_uncertain_number_has_its_true_ends() {
    let folder = theory("type N = {1..4} isa int  P(N)", "P(4).");
    // The least average is that of 1, 4 and 16.
    for average in ["avg{n: P(n): n * n}", "sum{n: P(n): n * n} / #{n: P(n)}"] {
        assert_eq!(possible(&folder, &format!("{{a[float]: a = {average}}}")), json!([[{"from": 7, "to": 16}]]));
    }
    let narrowed = possible(&folder, "{s[int]: s = sum{n: P(n): 1000 * n} & s > 6000}");
    assert_eq!(narrowed, json!([[{"from": 6001, "to": 10000}]]));
}

#[test]
fn a_quotient_has_the_same_bounds_in_a_range_of_any_size() {
    for last in [999, 2999, 1_000_000_000] {
        let folder = theory(&format!("type N = {{1..{last}}} isa int  F : N  G : N"), "100 / F < G.  F < 5.  G < 28.");
        assert_eq!(possible(&folder, "{g[N]: g = G}"), json!([[26], [27]]), "{last}");
    }
}

#[test]
fn a_cycle_of_strict_inequalities_is_inconsistent() {
    let status = |sentences| {
        let folder = theory("type N = {0..1000000000} isa int  A : N  B : N  C : N", sentences);
        reply(&folder, "propagate", &[])["status"].take()
    };
    assert_eq!(status("A < B.  B < C.  C < A."), "inconsistent");
    assert_eq!(status("A < B.  B < C.  C =< A + 2."), "ok");
}

#[test]
fn probing_reasons_by_cases_and_follows_a_retraction() {
    let folder = theory("A  B  C  On", "On => A | B.  A => C.  B => C.");
    let value = |options: &[&str]| truth(&reply(&folder, "propagate", options), "C", &json!([])).to_owned();
    assert_eq!([value(&["--assert", "On"]), value(&["--assert", "On", "--probe"])], ["unknown", "true"]);
    let requests = ["assert", "retract"].map(|op| json!({"op": "update", op: ["On"]}));
    let replies = folder.session(&["--probe"], &requests).replies();
    assert_eq!([&replies[0]["changes"]["C"]["true"], &replies[1]["changes"]["C"]["unknown"]], [&json!([[]]); 2]);
}

#[test]
fn a_comparison_with_a_missing_value_is_possible_and_not_certain() {
    let folder = Folder::new(
        "vocabulary V { type R isa int  type U = {1..1} isa int  Limit(U) : int  Size(R) : int  Name(R) : string }
         theory T : V { !r: 0 =< Size(r) =< 2. }
         structure S : V {
           R = table t(rowid)  Size = table t(rowid -> size)  Name = table t(rowid -> name)  Limit = {1 -> 1}
         }",
    )
    .with("t.csv", "id,name,size\n1,,\n2,bo,2\n");
    for condition in ["~?u: Size(r) =< Limit(u)", r#"Name(r) =< "cy""#, r#"~(Name(r) > "cy")"#, r#""al" < Name(r)"#] {
        let answer = reply(&folder, "query", &["--data", "t.csv", "--query", &format!("{{r[R]: {condition}}}")]);
        assert_eq!([&answer["certain"], &answer["possible"]], [&json!([[2]]), &json!([[1], [2]])], "{condition}");
    }
}

#[test]
fn a_real_is_multiplied_and_divided_by_a_term_that_may_be_infinite() {
    for (sentence, models) in [
        ("X * if(B, 3, 2) = 6.", 2),
        ("X / if(B, 0.75, 2) + 1 = 3.", 2),
        ("min{: B: 3} * X > 5 & (X = 1 | X = 2 | X = -1).", 3),
        ("X / min{: B: 3} = 0 & (X = 0 | X = 1).", 1),
    ] {
        let folder = theory("X : float  B", &format!("-2 < X < 5. {sentence}"));
        assert_eq!(reply(&folder, "expand", &["--count"])["count"], models, "{sentence}");
    }
}
