//! Which requests are accepted, and what is said about the others.

use certes_server::protocol::{LineReader, Message, Request};

fn complaint(text: &str) -> String {
    Message::parse(text.as_bytes()).request.err().unwrap_or_else(|| panic!("{text} was accepted"))
}

#[test]
fn a_bad_request_is_told_which_field_is_at_fault() {
    for (request, expected) in [
        ("[]", "a request is a JSON object on one line"),
        ("{}", "the request has no `op`: give `state`, "),
        (r#"{"op": 1}"#, "`op` must be a string"),
        (r#"{"op": "stat"}"#, "there is no op `stat`: use `state`, "),
        (r#"{"op": "state", "exact": 1}"#, "`exact` must be true or false"),
        (r#"{"op": "query"}"#, "this request needs a `query`: a query such as"),
        (r#"{"op": "watch", "name": null, "query": "Q"}"#, "this request needs a `name`: a string"),
        (r#"{"op": "update", "assert": "P"}"#, "`assert` must be a list of literals"),
        (r#"{"op": "update", "insert": {"t": [{"c": []}]}}"#, "the cell of column `c` must be a string"),
        (r#"{"op": "expand", "semantics": "stabel"}"#, "`semantics` must be `well-founded`, "),
        (r#"{"op": "expand", "minimize": "A", "maximize": "B"}"#, "these objectives have no order"),
        (r#"{"op": "facts", "all": true}"#, "this request has no field `all`: it takes none"),
        (r#"{"op": "explain", "why": "P"}"#, "this request has no field `why`: it takes `literal`"),
        (
            r#"{"op": "update", "retact": []}"#,
            "this request has no field `retact`: it takes `assert`, `retract`, `insert`, `delete` and `upsert`",
        ),
    ] {
        assert!(complaint(request).starts_with(expected), "{request}: {}", complaint(request));
    }
}

#[test]
fn every_field_says_what_it_must_be() {
    for op in ["state", "update", "query", "watch", "expand", "explain"] {
        let required = match op {
            "query" => r#""query": "Q", "#,
            "watch" => r#""query": "Q", "name": "w", "#,
            _ => "",
        };
        let listing = complaint(&format!(r#"{{"op": "{op}", {required}"?": 0}}"#));
        for field in listing.split_once("it takes ").unwrap().1.split('`').skip(1).step_by(2) {
            let message = complaint(&format!(r#"{{"op": "{op}", {required}"{field}": -0.5}}"#));
            assert!(message.starts_with(&format!("`{field}` must be ")) && !message.contains("another type"));
        }
    }
}

/// Journals may hold any of these.
#[test]
fn nulls_repeated_fields_and_escapes_are_accepted() {
    for (request, is_empty) in [
        (r#"{"op": "update", "assert": null, "insert": null}"#, true),
        (r#"{"op": "update", "assert": 1, "assert": []}"#, true),
        (r#"{"op": "state", "retract": ["P"], "op": "update"}"#, false),
        (r#"{"\u006fp": "upd\u0061te", "id": {"any": [1e999]}}"#, true),
        (r#"{"op": "update", "delete": {"t": [{"a": 1e999, "b": null, "c": true, "d": "\n"}]}}"#, false),
    ] {
        let parsed = Message::parse(request.as_bytes()).request;
        assert!(matches!(parsed, Ok(Request::Update(update)) if update.is_empty() == is_empty), "{request}");
    }
}

#[test]
fn lines_may_have_any_ending_and_encoding() {
    let ids = |bytes: &[u8], fallback| {
        let mut reader = LineReader::new(bytes, fallback);
        let mut ids = Vec::new();
        while let Some(message) = reader.next_message().unwrap() {
            ids.push(message.id.map_or_else(|| message.request.err().unwrap(), ToString::to_string));
        }
        ids
    };
    let text = "{\"id\": 1}\r\n \n{\"id\": \"é\"}\r{\"id\": 3}\n\x1a";
    let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    assert_eq!(ids(text.as_bytes(), None), ["1", "\"é\"", "3"]);
    assert_eq!(ids(&utf16, None), ["1", "\"é\"", "3"]);
    assert_eq!(ids(b"{\"id\": \"\xe9\"}", Some(encoding_rs::WINDOWS_1252)), ["\"é\""]);
    assert_eq!(ids(b"{\"id\": \"\xe9\"}", None), ["this request is not UTF-8: name its `--encoding`"]);
}
