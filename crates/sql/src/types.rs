//! The types of SQL, and how the logic holds their values.

use std::fmt;

use serde::{Deserialize, Serialize};

use certes_base::value::{Element, Function, Number, Pool, Value, calendar, truth};
use certes_data::{CellKind, MISSING_MARKS, is_not_finite};
use certes_lang::logic::TypeId;

/// A truth is zero or one, a date is a number of days, and a timestamp and an interval are numbers of seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Type {
    /// The type of `NULL` itself, which goes with any other.
    Null,
    Boolean,
    Integer,
    Decimal,
    Text,
    Date,
    Timestamp,
    Interval,
    /// A value is the position of its label. The schema has the labels, at this position.
    Enum(usize),
    /// A type of the database whose values are held as texts, and whose order is not known.
    Unordered,
}

impl Type {
    /// Returns the type with a name such as `VARCHAR(25)` or `int4`.
    pub fn named(name: &str) -> Option<Type> {
        let name = name.to_lowercase();
        let mut words = name.split([' ', '(']).filter(|_| !name.contains('['));
        Some(match words.next()? {
            "bool" | "boolean" => Type::Boolean,
            "int" | "integer" | "tinyint" | "smallint" | "mediumint" | "bigint" | "hugeint" | "int2" | "int4"
            | "int8" | "serial" | "bigserial" => Type::Integer,
            "numeric" | "decimal" | "real" | "double" | "dec" | "float" | "float4" | "float8" => Type::Decimal,
            "text" | "varchar" | "nvarchar" | "char" | "character" | "bpchar" | "string" | "uuid" | "time" => {
                Type::Text
            }
            "date" => Type::Date,
            "timestamp" | "timestamptz" | "datetime" => Type::Timestamp,
            "interval" => Type::Interval,
            _ => return None,
        })
    }

    /// Returns the narrowest type that a cell of a file has, or `None` if it may be a missing value of any.
    fn of_cell(element: Element<'_>) -> Option<Type> {
        let of_number = |n: Number| if n.as_integer().is_some() { Type::Integer } else { Type::Decimal };
        let text = match element {
            Element::Number(n) => return Some(of_number(n)),
            Element::Text(text) if !MISSING_MARKS.contains(&text) && !is_not_finite(text) => text,
            _ => return None,
        };
        // A code such as `007` would lose its zeros as a number.
        let is_code = matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
        Some(match Number::parse(text) {
            Some(_) if !is_code => Type::Decimal,
            _ if text.len() > 3 && truth(text).is_some() => Type::Boolean,
            _ if calendar::days(text).is_some() => Type::Date,
            _ if calendar::seconds(text).is_some() => Type::Timestamp,
            _ => Type::Text,
        })
    }

    /// Returns the type of a column with these distinct elements. If only a few keep it from having another type than
    /// text, or only numbers with units or with groups of digits, it also returns the first of those.
    pub fn inferred(elements: &[Value], pool: &Pool) -> (Type, Option<Value>) {
        let typed = elements.iter().filter_map(|&element| Some((element, Type::of_cell(pool.get(element))?)));
        let (texts, others): (Vec<_>, Vec<_>) = typed.partition(|&(_, ty)| ty == Type::Text);
        let common = others.iter().try_fold(Type::Null, |common, &(_, ty)| common.with(ty));
        let has_unit = |element| {
            let Element::Text(text) = pool.get(element) else { return false };
            let digits = text.trim_matches(['$', '€', '£', '¥', '%', ' ']).replace([',', '\u{a0}', '\u{202f}'], "");
            digits != text && Number::parse(&digits).is_some()
        };
        match (common, texts.first()) {
            (_, Some(&(odd, _))) if texts.iter().all(|text| has_unit(text.0)) => (Type::Text, Some(odd)),
            (Some(Type::Null), Some(_)) | (None, _) => (Type::Text, None),
            (Some(common), None) => (common, None),
            (Some(_), Some(&(odd, _))) => (Type::Text, Some(odd).filter(|_| texts.len() <= 3)),
        }
    }

    /// Returns the type in which values of two types can be compared.
    pub fn with(self, other: Type) -> Option<Type> {
        match (self, other) {
            _ if self == other => Some(self),
            (Type::Null, ty) | (ty, Type::Null) => Some(ty),
            (Type::Integer, Type::Decimal) | (Type::Decimal, Type::Integer) => Some(Type::Decimal),
            (Type::Date, Type::Timestamp) | (Type::Timestamp, Type::Date) => Some(Type::Timestamp),
            (Type::Text | Type::Enum(_), Type::Text | Type::Enum(_)) => Some(Type::Text),
            (Type::Text, Type::Unordered) | (Type::Unordered, Type::Text) => Some(Type::Unordered),
            _ => None,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Type::Integer | Type::Decimal | Type::Null)
    }

    /// Returns the type of the logic that holds its values.
    pub fn logical(self) -> TypeId {
        match self {
            Type::Null | Type::Boolean | Type::Integer | Type::Date | Type::Enum(_) => TypeId::INT,
            Type::Decimal | Type::Timestamp | Type::Interval => TypeId::FLOAT,
            Type::Text | Type::Unordered => TypeId::STRING,
        }
    }

    /// Returns the function that reads a value from its text, if it is held as a number that it does not spell.
    pub fn reader(self) -> Option<Function> {
        match self {
            Type::Boolean => Some(Function::ReadTruth),
            Type::Date => Some(Function::ReadDate),
            Type::Timestamp => Some(Function::ReadTimestamp),
            Type::Interval => Some(Function::ReadDuration),
            _ => None,
        }
    }

    /// Returns how a column of this type is read, if its `table` line has to say so.
    pub fn kind(self) -> Option<CellKind> {
        match self {
            Type::Boolean => Some(CellKind::Truths),
            Type::Date => Some(CellKind::Days),
            Type::Timestamp => Some(CellKind::Seconds),
            Type::Interval => Some(CellKind::Durations),
            _ => None,
        }
    }

    /// Returns the type of the logic in which a column is loaded.
    pub fn stored(self) -> TypeId {
        if matches!(self, Type::Enum(_)) { TypeId::STRING } else { self.logical() }
    }

    /// Returns its name in SQL. An enum and a type without an order give texts.
    pub fn name(self) -> &'static str {
        match self {
            Type::Boolean => "boolean",
            Type::Null | Type::Integer => "integer",
            Type::Decimal => "decimal",
            Type::Date => "date",
            Type::Timestamp => "timestamp",
            Type::Interval => "interval",
            Type::Text | Type::Enum(_) | Type::Unordered => "text",
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Type::Null => "NULL",
            Type::Boolean => "a boolean",
            Type::Integer => "an integer",
            Type::Decimal => "a decimal",
            Type::Text => "a text",
            Type::Date => "a date",
            Type::Timestamp => "a timestamp",
            Type::Interval => "an interval",
            Type::Enum(_) => "a label of an enum",
            Type::Unordered => "a value of another type",
        })
    }
}
