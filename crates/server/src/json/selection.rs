//! The answer to a `SELECT` statement.

use serde::ser::{Error, SerializeMap};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use certes_api::Status;
use certes_api::select::{Answer, Cell, Datum, Row};

use super::envelope::Outcome;
use super::stream::array;

/// Returns the body for `sql`. It has rows only if its status is `ok`.
pub fn selection(answer: &Answer) -> impl Serialize {
    #[derive(Serialize)]
    struct Fields<'a, R> {
        columns: &'a [String],
        #[serde(skip_serializing_if = "Option::is_none")]
        rows: Option<R>,
    }
    let rows = (answer.status == Status::Ok).then(|| array(answer.rows.iter().map(Json)));
    Outcome::of(&answer.status).with(Fields { columns: &answer.columns, rows })
}

#[derive(Clone, Copy)]
pub(super) struct Json<T>(pub T);

impl Serialize for Json<&Row> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_map(None)?;
        fields.serialize_entry("cells", &array(self.0.cells.iter().map(Json)))?;
        fields.serialize_entry("least", &self.0.least)?;
        fields.serialize_entry("most", &self.0.most)?;
        fields.end()
    }
}

impl Serialize for Json<&Cell> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (from, to, may_be_null) = match self.0 {
            Cell::Null => return serializer.serialize_none(),
            Cell::Value(value) => return Json(value).serialize(serializer),
            Cell::Range { from, to, may_be_null } => (from, to, may_be_null),
        };
        let mut fields = serializer.serialize_map(None)?;
        from.iter().try_for_each(|end| fields.serialize_entry("from", &Json(end)))?;
        to.iter().try_for_each(|end| fields.serialize_entry("to", &Json(end)))?;
        if *may_be_null {
            fields.serialize_entry("null", &true)?;
        }
        fields.end()
    }
}

impl Serialize for Json<&Datum> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Datum::Text(text) => serializer.serialize_str(text),
            Datum::Boolean(holds) => serializer.serialize_bool(*holds),
            Datum::Number(n) => match (n.as_integer(), n.decimal()) {
                _ if n.is_double() => serializer.serialize_f64(n.to_f64()),
                (Some(integer), _) => serializer.serialize_i128(integer),
                (_, Some(digits)) => RawValue::from_string(digits).map_err(S::Error::custom)?.serialize(serializer),
                _ => serializer.collect_map([("over", [n.numerator(), n.denominator()])]),
            },
        }
    }
}
