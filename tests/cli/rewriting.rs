//! Detected functions, Skolem functions and symmetry change no answer, and `--stats` names them.

use serde_json::{Value, json};

use super::{Folder, truth};

fn expand(text: &str, options: &[&str]) -> Value {
    Folder::new(text).run(&[&["expand", "kb.idp", "--json", "--stats"], options].concat()).json()
}

fn places(range: u32, theory: &str, data: &str) -> String {
    format!(
        "vocabulary V {{ type Thing = {{a; b}}  type Length = {{0..{range}}} isa int  At(Length, Thing, Length) }}
        theory T : V {{ {theory} }} structure S : V {{ {data} }}"
    )
}

#[test]
fn a_model_gives_the_rows_of_a_detected_function() {
    let theory = "!t: ?1 x y: At(x, t, y).
        !s t x y u v: s < t & At(x, s, y) & At(u, t, v) => u = x + 500000 & v + y = 999999.";
    let reply = expand(&places(1_000_000, theory, "At<ct> = {7, a, 9}"), &["--models", "0"]);
    assert_eq!(reply["stats"]["detected"], json!(["function At(-> Length, Thing, -> Length)"]));
    assert_eq!(reply["count"], 1);
    assert_eq!(reply["models"][0]["At"], json!([[7, "a", 9], [500_007, "b", 999_990]]));
}

#[test]
fn a_partial_function_is_counted_and_optimised() {
    let theory = "!t x y u v: At(x, t, y) & At(u, t, v) => x = u & y = v.  !x t y: At(x, t, y) => x + y =< 1.";
    let text = places(1_000_000, theory, "At<cf> = {0, b, 1}");
    assert_eq!(expand(&text, &["--count"])["count"], 4 * 3);
    let best = expand(&text, &["--maximize", "sum{x t y: At(x, t, y): x + 2 * y}"]);
    assert_eq!(best["models"][0]["At"], json!([[0, "a", 1], [1, "b", 0]]));
}

#[test]
fn exact_answers_speak_of_the_predicate() {
    let theory = "!t: ?1 x y: At(x, t, y).  sum{x t y: At(x, t, y): x + y} = 1.";
    let folder = Folder::new(&places(70, theory, "At<cf> = {0, a, 0}"));
    let state = folder.run(&["propagate", "kb.idp", "--exact", "--json", "--stats"]).json();
    assert!(state["stats"]["detected"].is_array());
    let rows = [json!([0, "b", 0]), json!([1, "a", 0]), json!([0, "a", 1]), json!([1, "a", 1]), json!([1, "b", 0])];
    assert_eq!(rows.map(|row| truth(&state, "At", &row)), ["true", "unknown", "unknown", "false", "false"]);
}

#[test]
fn a_skolem_function_is_neither_shown_nor_counted() {
    let text = "vocabulary V { type Time = {0..1000000} isa int  type Digit = {0..9} isa int  A : Digit  B : Digit }
        theory T : V { ?t[Time]: 100000 * A < t & t < 100000 * B. }";
    let reply = expand(text, &["--models", "0"]);
    assert_eq!((&reply["count"], &reply["stats"]["detected"]), (&json!(45), &json!(["Skolem function for ?t"])));
    assert_eq!(reply["models"][0].as_object().unwrap().len(), 2);
}

fn pigeons(pigeons: u32, holes: u32, symbol: &str, theory: &str) -> String {
    let types = format!("type Pigeon = {{1..{pigeons}}} isa int  type Hole = {{1..{holes}}} isa int");
    format!("vocabulary V {{ {types}  {symbol} }} theory T : V {{ {theory} }}")
}

#[test]
fn thirty_pigeons_do_not_fit_in_any_encoding() {
    for (symbol, theory) in [
        ("Sits(Pigeon, Hole)", "!p: ?h: Sits(p, h).  !h: #{p: Sits(p, h)} =< 1."),
        ("Sits(Pigeon, Hole)", "!p: ?1 h: Sits(p, h).  !p q h: Sits(p, h) & Sits(q, h) => p = q."),
        ("Of(Pigeon) : Hole", "!p q: p < q => Of(p) ~= Of(q)."),
        ("Of(Pigeon) : Hole", "!h: ?=<1 p: Of(p) = h."),
    ] {
        let reply = expand(&pigeons(30, 29, symbol, theory), &[]);
        assert_eq!(reply["status"], "unsatisfiable", "{theory}");
        assert!(reply["stats"]["detected"].to_string().contains("30 interchangeable elements of Pigeon"), "{reply}");
    }
}

#[test]
fn a_cost_tells_elements_apart() {
    let text = pigeons(12, 11, "partial Of(Pigeon) : Hole", "!h: ?=<1 p: Of(p) = h.");
    let reply = expand(&text, &["--maximize", "sum{p h: Of(p) = h: p}"]);
    assert_eq!(reply["cost"], 77);
    assert_eq!(reply["stats"]["detected"], json!(["11 interchangeable elements of Hole"]));
}
