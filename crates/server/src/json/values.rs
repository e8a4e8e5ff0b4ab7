//! The JSON of the values within replies: elements, rows, counts, models and statistics.

use serde::ser::Error;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use certes_api::{Count, Element, Model, Row, Statistics, Truth};

use super::stream::{array, object};

/// A number that is written with exactly these digits.
struct Digits<T>(T);

impl<T: AsRef<str>> Serialize for Digits<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serde_json::from_str::<&RawValue>(self.0.as_ref()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

pub struct ElementJson<'a>(pub Element<'a>);

#[derive(Serialize)]
struct Fraction {
    over: [i128; 2],
}

/// An end that is `null` is unbounded.
#[derive(Serialize)]
struct Range<T> {
    from: Option<T>,
    to: Option<T>,
}

impl Serialize for ElementJson<'_> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Element::Integer(integer) => serializer.serialize_i128(*integer),
            Element::Text(text) => serializer.serialize_str(text),
            Element::Decimal(digits) => Digits(digits).serialize(serializer),
            &Element::Fraction(numerator, denominator) => {
                Fraction { over: [numerator, denominator] }.serialize(serializer)
            }
            &Element::Constructed(name, arguments) => serializer.collect_map([(name, RowJson(arguments))]),
            &Element::Run { from, to } => Range { from, to }.serialize(serializer),
            Element::Interval { from, to } => {
                let [from, to] = [from, to].map(|end| end.as_deref().cloned().map(ElementJson));
                Range { from, to }.serialize(serializer)
            }
            Element::Unknown => serializer.collect_map([((), ()); 0]),
            other => serializer.collect_str(other),
        }
    }
}

pub struct RowJson<'a>(pub Row<'a>);

impl Serialize for RowJson<'_> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.elements().map(ElementJson))
    }
}

pub fn rows<'a>(rows: impl Iterator<Item = Row<'a>>) -> impl Serialize {
    array(rows.map(RowJson))
}

/// A number of any size, or `"infinite"`.
pub struct CountJson(pub Count);

impl Serialize for CountJson {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.is_infinite() {
            true => serializer.serialize_str("infinite"),
            false => Digits(self.0.to_string()).serialize(serializer),
        }
    }
}

/// Maps each symbol to its true rows, or with `counts` to their number.
pub fn model(model: &Model, counts: bool) -> impl Serialize {
    #[derive(Serialize)]
    #[serde(untagged)]
    enum TrueRows<R> {
        Counted(CountJson),
        Listed(Option<R>),
    }
    object(model.structure().symbols().map(move |symbol| match counts {
        true => (symbol.name(), TrueRows::Counted(CountJson(symbol.count(Truth::True)))),
        false => (symbol.name(), TrueRows::Listed(symbol.rows(Truth::True).map(rows))),
    }))
}

/// The value of a model's only objective, or a list with the value of each. An undefined value is `null`.
pub struct CostJson<'a>(pub &'a Model);

impl Serialize for CostJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let values = Vec::from_iter(self.0.cost().map(|value| value.map(ElementJson)));
        match &values[..] {
            [only] => only.serialize(serializer),
            all => all.serialize(serializer),
        }
    }
}

pub fn statistics(statistics: Statistics) -> impl Serialize {
    #[derive(Serialize)]
    struct Stats<P, S> {
        seconds: P,
        #[serde(flatten)]
        sizes: S,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        detected: Vec<String>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        delayed: Vec<String>,
    }
    let Statistics { phases, sizes, detected, delayed, .. } = statistics;
    let seconds = phases.into_iter().map(|(phase, time)| (phase, Digits(format!("{:.6}", time.as_secs_f64()))));
    Stats { seconds: object(seconds), sizes: object(sizes), detected, delayed }
}
