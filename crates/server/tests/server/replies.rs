//! The exact bytes of replies.

use std::time::Duration;

use certes_api::{Goal, Options};
use certes_server::json::{self, Unfinished};
use certes_server::{ExpandArgs, ReplyOptions};

use crate::{COURSES, SELECT_SOLVERS, load, replies};

#[test]
fn each_op_has_its_reply_with_and_without_a_time_limit() {
    let (requests, expected): (Vec<_>, Vec<_>) = [
        (
            r#"{"op": "watch", "name": "w", "query": "{c[Course]: Selected(c)}", "counts": true}"#,
            r#"{"status": "ok", "columns": ["c"], "counts": {"certain": 0, "possible": 2}}"#,
        ),
        (
            r#"{"id": [1,  2.50], "op": "expand", "count": true}"#,
            r#"{"id": [1,  2.50], "status": "satisfiable", "count": 3, "exhausted": true}"#,
        ),
        (
            SELECT_SOLVERS,
            concat!(
                r#"{"status": "ok", "changes": {"Selected": {"true": [["logic"], ["solvers"]], "false": [], "#,
                r#""unknown": []}}, "answers": {"w": {"certain": {"added": [["logic"], ["solvers"]], "removed": []}, "#,
                r#""possible": {"added": [], "removed": []}}}}"#
            ),
        ),
        (r#"{"op": "facts", "id": "a"}"#, r#"{"id": "a", "status": "ok", "facts": ["Selected(solvers)"]}"#),
        (r#"{"op": "explain"}"#, r#"{"status": "none", "facts": [], "sentences": [], "steps": [], "repairs": []}"#),
        (
            r#"{"id": 7, "op": "export", "to": 1}"#,
            r#"{"id": 7, "status": "error", "message": "this request has no field `to`: it takes none"}"#,
        ),
    ]
    .into_iter()
    .unzip();
    for timeout in [None, Some(Duration::from_secs(60))] {
        let options = ReplyOptions { timeout, ..ReplyOptions::default() };
        assert_eq!(replies(&load(COURSES), None, options, &requests), expected);
    }
}

#[test]
fn numbers_keep_their_digits() {
    let base = load("vocabulary V { type N = {1..1000000000} isa int  P(N, N, N) }");
    let state = &replies(&base, None, ReplyOptions::default(), &[r#"{"op": "state", "counts": true}"#])[0];
    assert!(state.contains(r#""unknown": 1000000000000000000000000000}"#), "{state}");

    let base = load("vocabulary V { type R isa float  P(R) } structure S : V { R = {0.10000000000000001}  P = {} }");
    let query = r#"{"op": "query", "query": "{r[R]: ~P(r)}"}"#;
    let answer = &replies(&base, None, ReplyOptions::default(), &[query])[0];
    assert!(answer.contains(r#""certain": [[0.10000000000000001]]"#), "{answer}");
}

#[test]
fn a_list_of_models_can_be_ended_after_each() {
    let args = ExpandArgs { models: Some(0), count_models: false, count_rows: false, goal: Goal::default() };
    let mut models = load(COURSES).expand(&args.limited_goal(), &Options::default()).unwrap();
    let mut counts = Vec::new();
    let end_a_copy = |written: &mut Vec<u8>, count| {
        let mut copy = written.clone();
        Unfinished::AfterModels(count).end(&mut copy, None, "stopped")?;
        let reply: serde_json::Value = serde_json::from_slice(&copy)?;
        assert_eq!((&reply["status"], &reply["count"]), (&"unknown".into(), &count.into()));
        counts.push(reply["models"].as_array().unwrap().len());
        Ok(())
    };
    json::write_models(&mut Vec::new(), None, &mut models, &args, end_a_copy).unwrap();
    assert_eq!(counts, [1, 2, 3]);
}

#[test]
fn a_reply_that_is_given_up_claims_nothing() {
    for (reply, fields) in [
        (Unfinished::Bare, ""),
        (Unfinished::Propagation { counts: false }, r#""symbols": {}, "#),
        (Unfinished::Propagation { counts: true }, r#""counts": {}, "#),
        (Unfinished::Answer { counts: false }, r#""certain": [], "possible": null, "#),
        (Unfinished::Answer { counts: true }, r#""counts": {"certain": 0, "possible": null}, "#),
        (Unfinished::Explanation, r#""facts": [], "sentences": [], "steps": [], "repairs": [], "#),
        (Unfinished::Models { count_only: false }, r#""models": [], "count": 0, "exhausted": false, "#),
        (Unfinished::Models { count_only: true }, r#""count": 0, "exhausted": false, "#),
    ] {
        let mut out = Vec::new();
        reply.end(&mut out, None, "late").unwrap();
        assert_eq!(
            str::from_utf8(&out).unwrap(),
            format!("{{{fields}\"status\": \"unknown\", \"message\": \"late\"}}\n")
        );
    }
}
