//! Reads one line of a session.
//!
//! A field that is not understood is an error, since a misspelt `retract` must not pass for an empty update.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

pub enum Request {
    State { counts: Option<bool> },
    Update { retract: Vec<String>, assert: Vec<String> },
}

struct Fields<'a>(BTreeMap<String, &'a RawValue>);

/// The request's `id` as it was written, which a bad request may have too, and the request or what is wrong with it.
pub fn read(line: &[u8]) -> (Option<&RawValue>, Result<Request, String>) {
    match serde_json::from_slice(line).map(Fields) {
        Ok(mut fields) => (fields.0.remove("id"), fields.request()),
        Err(error) => {
            (None, Err(format!(r#"a request is a JSON object on one line, such as {{"op": "state"}}: {error}"#)))
        }
    }
}

impl Fields<'_> {
    fn request(mut self) -> Result<Request, String> {
        let op: Option<String> = self.take("op", "a string")?;
        let (request, known) = match op.as_deref() {
            Some("state") => (Request::State { counts: self.take("counts", "true or false")? }, "`counts`"),
            Some("update") if self.0.contains_key("insert") || self.0.contains_key("delete") => {
                return Err("`insert` and `delete` are not supported yet: use `assert` and `retract`".to_owned());
            }
            Some("update") => {
                let mut literals = |key| self.take(key, r#"a list of literals, such as ["P(a)", "~Q"]"#);
                let (retract, assert) = (literals("retract")?, literals("assert")?);
                let (retract, assert) = (retract.unwrap_or_default(), assert.unwrap_or_default());
                (Request::Update { retract, assert }, "`assert` and `retract`")
            }
            Some(op @ ("query" | "watch" | "expand" | "explain")) => {
                return Err(format!("`{op}` is not supported yet: use `state` or `update`"));
            }
            Some(op) => return Err(format!("there is no op `{op}`: use `state` or `update`")),
            None => return Err("the request has no `op`: give `state` or `update`".to_owned()),
        };
        match self.0.first_key_value() {
            Some((key, _)) => Err(format!("this request has no field `{key}`: it takes {known}")),
            None => Ok(request),
        }
    }

    fn take<T: DeserializeOwned>(&mut self, key: &str, expected: &str) -> Result<Option<T>, String> {
        let Some(raw) = self.0.remove(key) else { return Ok(None) };
        serde_json::from_str(raw.get()).map_err(|_| format!("`{key}` must be {expected}"))
    }
}
