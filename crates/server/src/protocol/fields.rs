//! Reads the fields of a request into a type that derives `Deserialize`, with errors that name the field at fault.
//!
//! A field that is not understood is an error, since a misspelt `retract` must not pass for an empty update. A field
//! that is `null` counts as absent, and of two fields with one name the last counts.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::de::value::MapDeserializer;
use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

/// The fields that have not been read yet, as they were written.
#[derive(Deserialize)]
#[serde(transparent)]
pub struct Fields<'a>(#[serde(borrow)] BTreeMap<String, &'a RawValue>);

/// Describes the value that a field must have.
pub fn expected(field: &str) -> &'static str {
    match field {
        "op" | "name" => "a string",
        "count" | "counts" | "exact" => "true or false",
        "assert" | "retract" => r#"a list of literals, such as ["P(a)", "~Q"]"#,
        "insert" | "upsert" | "delete" => r#"the rows of each table, such as {"flights": [{"origin": "JFK"}]}"#,
        "query" => r#"a query such as "{x[T]: P(x)}", or the name of a query block"#,
        "sql" => "a SELECT statement",
        "literal" => r#"a literal such as "~P(a)""#,
        "models" => "a number, or 0 for all",
        "output" => "the name of a vocabulary",
        "minimize" | "maximize" => "a term, or a list of terms",
        "objectives" => r#"a list such as [{"maximize": "Profit"}, {"minimize": "Cost"}]"#,
        "semantics" => "`well-founded`, `stable` or `completion`",
        _ => "a value of another type",
    }
}

impl<'a> Fields<'a> {
    pub fn take_raw(&mut self, field: &str) -> Option<&'a RawValue> {
        self.0.remove(field)
    }

    /// Reads the fields that the struct `T` declares, and leaves the others.
    pub fn take<T: Deserialize<'a>>(&mut self) -> Result<T, String> {
        StructReader::new(self).read()
    }

    /// Reads the fields that the struct `T` declares, and refuses any other.
    pub fn take_all<T: Deserialize<'a>>(mut self) -> Result<T, String> {
        let mut reader = StructReader::new(&mut self);
        let value = reader.read()?;
        let declared = reader.declared;
        let Some(unknown) = self.0.keys().next() else { return Ok(value) };
        let known = match declared {
            [] => "none".to_owned(),
            [only] => format!("`{only}`"),
            [others @ .., last] => format!("`{}` and `{last}`", others.iter().join("`, `")),
        };
        Err(format!("this request has no field `{unknown}`: it takes {known}"))
    }
}

/// Hands a struct its fields in the order of their declaration, with `null` for each that is absent.
struct StructReader<'f, 'a> {
    fields: &'f mut Fields<'a>,
    declared: &'static [&'static str],
    /// The field that was handed over last, which is the one at fault after an error.
    current: (&'static str, &'a RawValue),
}

impl<'f, 'a> StructReader<'f, 'a> {
    fn new(fields: &'f mut Fields<'a>) -> StructReader<'f, 'a> {
        StructReader { fields, declared: &[], current: ("", RawValue::NULL) }
    }

    fn read<T: Deserialize<'a>>(&mut self) -> Result<T, String> {
        T::deserialize(&mut *self).map_err(|_| match self.current {
            (field, value) if value.get() == "null" => format!("this request needs a `{field}`: {}", expected(field)),
            (field, _) => format!("`{field}` must be {}", expected(field)),
        })
    }
}

impl<'a> Deserializer<'a> for &mut StructReader<'_, 'a> {
    type Error = serde_json::Error;

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _name: &'static str,
        declared: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        self.declared = declared;
        visitor.visit_map(MapDeserializer::new(declared.iter().map(|&field| {
            self.current = (field, self.fields.take_raw(field).unwrap_or(RawValue::NULL));
            self.current
        })))
    }

    fn deserialize_any<V: Visitor<'a>>(self, _: V) -> Result<V::Value, Self::Error> {
        Err(Error::custom("the fields of a request can only be read into a struct"))
    }

    serde::forward_to_deserialize_any! {
        <V: Visitor<'a>>
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}
