//! The protocol of `certes session`.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::{COURSES, Folder, Run, truth};

const STAFF: &str = "vocabulary V {
        type Person  type Boss isa Person  type Room  type Skill
        Office(Person) : Room  partial Mentor(Person) : Person  Has(Person, Skill)  Busy(Person)  Open
    }
    theory T : V { !p: (?s: Has(p, s)) => Busy(p). }
    structure S : V {
        Person = {ann; bob}  Boss = {ann}  Room = {1; 2}
        Office = {ann -> 1; bob -> 1}  Mentor = {bob -> ann}  Has = {ann, rust}  Open = false
    }";

fn replies_to(text: &str, input: &[u8]) -> Vec<Value> {
    let folder = Folder::new(text).with("requests", input);
    let requests = File::open(folder.0.path().join("requests")).unwrap();
    let run = Run::new(folder.command(&["session", "kb.idp"]).stdin(requests).output().unwrap());
    assert_eq!(run.exit, 0, "{}", run.stderr);
    run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn session<const N: usize>(text: &str, requests: [Value; N]) -> [Value; N] {
    replies_to(text, requests.map(|request| format!("{request}\n")).concat().as_bytes()).try_into().unwrap()
}

fn update(retract: &[&str], assert: &[&str]) -> Value {
    json!({"op": "update", "retract": retract, "assert": assert})
}

fn state() -> Value {
    json!({"op": "state"})
}

fn rows(now_true: Value, now_false: Value, now_unknown: Value) -> Value {
    json!({"true": now_true, "false": now_false, "unknown": now_unknown})
}

#[test]
fn each_reply_comes_before_the_next_request() {
    let folder = Folder::new(COURSES);
    let mut child =
        folder.command(&["session", "kb.idp"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut replies = BufReader::new(child.stdout.take().unwrap()).lines();
    for id in ["7", r#""seven""#, "1.50", r#"{"k": [null]}"#] {
        writeln!(child.stdin.as_ref().unwrap(), r#"{{"op": "update", "id": {id}}}"#).unwrap();
        assert_eq!(replies.next().unwrap().unwrap(), format!(r#"{{"id": {id}, "status": "ok", "changes": {{}}}}"#));
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_watch_reports_until_it_is_ended() {
    let watch = json!({"op": "watch", "name": "chosen", "query": "{c: Selected(c)}"});
    let end = json!({"op": "unwatch", "name": "chosen"});
    let pick = ["Selected(solvers)"];
    let [_, watched, ended, unwatched, again] =
        session(COURSES, [watch, update(&[], &pick), end.clone(), update(&pick, &[]), end]);
    assert_eq!(watched["answers"]["chosen"]["certain"]["added"], json!([["logic"], ["solvers"]]));
    assert_eq!((ended, unwatched.get("answers")), (json!({"status": "ok"}), None));
    assert!(again["message"].as_str().unwrap().contains("there is no watch `chosen`"));
}

#[test]
fn facts_are_a_set_and_retractions_come_first() {
    let pick = update(&[], &["Selected(solvers)"]);
    let both = update(&["Selected(solvers)"], &["Selected(solvers)"]);
    let all = update(&["Selected(solvers)", "~Selected(art)"], &[]);
    let [first, twice, both, derived, all] =
        session(COURSES, [pick.clone(), pick, both, update(&["Selected(logic)"], &[]), all]);
    assert_eq!(first["changes"], json!({"Selected": rows(json!([["logic"], ["solvers"]]), json!([]), json!([]))}));
    assert_eq!([&twice, &both, &derived], [&json!({"status": "ok", "changes": {}}); 3]);
    assert_eq!(all["changes"]["Selected"]["unknown"], json!([["art"], ["logic"], ["solvers"]]));
}

#[test]
fn an_inconsistency_is_kept_and_the_next_consistent_reply_catches_up() {
    let [clash, more, during, mended] = session(
        COURSES,
        [
            update(&[], &["Selected(art)"]),
            update(&[], &["Needs(art, logic)"]),
            state(),
            update(&["~Selected(art)"], &[]),
        ],
    );
    assert_eq!([&clash["status"], &more["status"], &during["status"]], ["inconsistent"; 3]);
    assert_eq!([&clash["changes"], &more["changes"]], [&json!({}); 2]);
    let changes = json!({
        "Selected": rows(json!([["art"], ["logic"]]), json!([]), json!([])),
        "Needs": rows(json!([["art", "logic"]]), json!([]), json!([])),
    });
    assert_eq!(mended, json!({"status": "ok", "changes": changes}));
}

#[test]
fn a_session_may_start_inconsistent() {
    let text = COURSES.replace("Selected<cf>", "Selected<ct> = {art} Selected<cf>");
    let [before, mended, after] = session(&text, [state(), update(&["Selected(art)"], &[]), state()]);
    assert_eq!([&before["status"], &mended["status"]], ["inconsistent", "ok"]);
    assert_eq!(truth(&after, "Selected", &json!(["art"])), "false");
}

#[test]
fn closed_symbols_are_edited_in_place() {
    let [moved, gone, opened] = session(
        STAFF,
        [update(&[], &["Office(bob) = 2"]), update(&["Mentor(bob) = ann"], &[]), update(&[], &["Open"])],
    );
    assert_eq!(moved["changes"], json!({"Office": rows(json!([["bob", 2]]), json!([["bob", 1]]), json!([]))}));
    assert_eq!(gone["changes"], json!({"Mentor": rows(json!([]), json!([["bob", "ann"]]), json!([]))}));
    assert_eq!(opened["changes"], json!({"Open": rows(json!([[]]), json!([]), json!([]))}));
}

#[test]
fn types_change_with_their_facts() {
    let hired = ["Has(cy, law)", "Office(cy) = 2", "Person(cy)"];
    let [before, came, went, after] = session(STAFF, [state(), update(&[], &hired), update(&hired, &[]), state()]);
    let types = json!({"Person": {"added": ["cy"], "removed": []}, "Skill": {"added": ["law"], "removed": []}});
    assert_eq!((&came["types"], &came["changes"]["Busy"]), (&types, &rows(json!([["cy"]]), json!([]), json!([]))));
    assert_eq!((&went["types"]["Skill"]["removed"], &went["changes"]), (&json!(["law"]), &json!({})));
    assert_eq!(before, after);
}

#[test]
fn a_fact_that_only_the_rest_gives_can_be_retracted() {
    let text = "vocabulary V { type T = {a; b; c}  P(T)  type N = {0..9999} isa int  X : N }
        structure S : V { P<ct> = {a}  P<u> = {b}  X<ct> = {}  X<u> = {-> 10..20} }";
    let [clash, mended, cut, back] = session(
        text,
        [
            update(&[], &["P(c)"]),
            update(&["~P(c)"], &[]),
            update(&[], &["~(X = 15)"]),
            update(&["~(X = 15)", "~(X = 30)"], &[]),
        ],
    );
    assert_eq!(clash["status"], "inconsistent");
    assert_eq!(mended["changes"], json!({"P": rows(json!([["c"]]), json!([]), json!([]))}));
    assert_eq!(cut["changes"], json!({"X": rows(json!([]), json!([[15]]), json!([]))}));
    assert_eq!(back["changes"], json!({"X": rows(json!([]), json!([]), json!([[15], [30]]))}));
}

#[test]
fn an_overflow_is_an_error_that_changes_nothing() {
    let text = "vocabulary V { Given(int)  Power(int) }
        theory T : V { { !x[int] y[int]: Power(y) <- Given(x) & y = x ^ 20. } }  structure S : V { Given = {1} }";
    let [before, huge, after, next] =
        session(text, [state(), update(&[], &["Given(1000000)"]), state(), update(&[], &["Given(2)"])]);
    assert_eq!((&huge["status"], &before), (&json!("error"), &after));
    assert_eq!(next["changes"]["Power"], rows(json!([[1 << 20]]), json!([]), json!([])));
}

#[test]
fn a_bad_request_is_answered_and_changes_nothing() {
    let with = |retract: &[&str], literal| update(retract, &["Busy(bob)", "Has(bob, law)", literal]).to_string();
    let cases = [
        ("{".to_owned(), "JSON object"),
        ("[]".to_owned(), "JSON object"),
        ("[".repeat(100_000), "JSON object"),
        ("{}".to_owned(), "`op`"),
        (r#"{"op": 1}"#.to_owned(), "`op` must be a string"),
        (r#"{"op": "dance"}"#.to_owned(), "`dance`"),
        (r#"{"op": "state", "counts": "yes"}"#.to_owned(), "`counts`"),
        (r#"{"op": "update", "asert": ["Open"]}"#.to_owned(), "`asert`"),
        (r#"{"op": "update", "assert": "Open"}"#.to_owned(), "a list of literals"),
        (with(&[], "Busy(bob"), "Busy(bob"),
        (with(&[], "Bsy(bob)"), "`Bsy`"),
        (with(&[], "Busy(ann, bob)"), "Busy"),
        (with(&[], "Busy(cy)"), "`Person(cy)`"),
        (with(&[], "Boss(cy)"), "`Person`"),
        (with(&[], "Person(cy)"), "`Office(cy)` would have no value"),
        (with(&[], "Skill(chess)"), "collects"),
        (with(&["Office(ann) = 1"], "Open"), "total function"),
        (with(&["Room(1)"], "Open"), "`Office(ann) = 1`"),
        (with(&["Person(ann)"], "Open"), "`Boss`"),
    ];
    let lines = cases.each_ref().map(|(request, _)| request.as_str()).join("\n");
    let state = format!("{}\n", state());
    let input = [state.as_bytes(), lines.as_bytes(), b"\n\xff\xfe\n\n{\"op\": \"update\"}\n", state.as_bytes()];
    let replies = replies_to(STAFF, &input.concat());
    let [before, errors @ .., not_text, empty, after] = &replies[..] else { panic!("{replies:?}") };
    assert_eq!(errors.len(), cases.len());
    for (reply, (_, cause)) in errors.iter().zip(&cases) {
        assert!(reply["status"] == "error" && reply["message"].as_str().unwrap().contains(cause), "{cause}: {reply}");
    }
    assert_eq!((&not_text["status"], &empty["changes"], before), (&json!("error"), &json!({}), after));
}
