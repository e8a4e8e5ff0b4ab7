//! The fields that any reply may have: the request's `id`, a status with its message, warnings and statistics.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use certes_api::{Statistics, Status};

use super::{stream, values};

/// A reply: the fields of `body`, between those that all replies share.
#[derive(Serialize)]
#[must_use]
pub struct Reply<'a, B> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a RawValue>,
    #[serde(flatten)]
    body: B,
    #[serde(skip_serializing_if = "Option::is_none")]
    doubted: Option<usize>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    warnings: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    stats: Option<DeferredStatistics<'a>>,
}

struct DeferredStatistics<'a>(Box<dyn Fn() -> Statistics + 'a>);

impl Serialize for DeferredStatistics<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        values::statistics(self.0()).serialize(serializer)
    }
}

impl<'a, B: Serialize> Reply<'a, B> {
    pub fn new(body: B) -> Reply<'a, B> {
        Reply { id: None, body, doubted: None, warnings: &[], stats: None }
    }

    pub fn id(self, id: Option<&'a RawValue>) -> Reply<'a, B> {
        Reply { id, ..self }
    }

    /// Adds the number of cells that are set aside, if broken constraints are tolerated.
    pub fn doubted(self, doubted: Option<usize>) -> Reply<'a, B> {
        Reply { doubted, ..self }
    }

    pub fn warnings(self, warnings: &'a [String]) -> Reply<'a, B> {
        Reply { warnings, ..self }
    }

    /// Adds statistics if they are wanted. They are taken after the body is written, so they can include that time.
    pub fn statistics(self, are_wanted: bool, statistics: impl Fn() -> Statistics + 'a) -> Reply<'a, B> {
        Reply { stats: are_wanted.then(|| DeferredStatistics(Box::new(statistics))), ..self }
    }

    /// Writes the reply as a line, and flushes it.
    pub fn write(self, out: &mut impl Write) -> io::Result<()> {
        stream::write(out, &self)?;
        out.write_all(b"\n")?;
        out.flush()
    }

    /// Returns the line that [`Reply::write`] would write.
    pub fn into_line(self) -> Vec<u8> {
        let mut line = Vec::new();
        self.write(&mut line).expect("a reply is valid JSON, and a vector takes every byte");
        line
    }

    /// Writes these fields as the last ones of an object that is already open, and ends the line.
    pub fn write_as_ending(self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&self.into_line()["{".len()..])?;
        out.flush()
    }
}

/// The status of a reply, and the reason for it if there is one.
#[derive(Serialize)]
pub struct Outcome {
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
}

impl Outcome {
    pub const OK: Outcome = Outcome { status: "ok", message: None };

    pub fn new(status: &'static str, message: Option<&str>) -> Outcome {
        Outcome { status, message: message.map(str::to_owned) }
    }

    pub fn of(status: &Status) -> Outcome {
        match status {
            Status::Ok => Outcome::OK,
            Status::Inconsistent(_) => Outcome::named("inconsistent", status),
            _ => Outcome::named("unknown", status),
        }
    }

    /// Returns the outcome of an inference that has a word of its own for `status`, such as `unsatisfiable`.
    pub fn named(name: &'static str, status: &Status) -> Outcome {
        match status {
            Status::Inconsistent(cause) | Status::Truncated(cause) => Outcome::new(name, Some(cause)),
            _ => Outcome::new(name, None),
        }
    }

    pub fn error(message: &str) -> Outcome {
        Outcome { status: "error", message: Some(message.to_owned()) }
    }

    /// Returns the body of a reply that has this outcome, followed by `fields`.
    pub fn with(self, fields: impl Serialize) -> impl Serialize {
        Concatenation { first: self, second: fields }
    }

    /// Returns the body of a reply that has this outcome and one more field.
    pub fn with_field(self, key: &'static str, value: impl Serialize) -> impl Serialize {
        self.with(stream::object([(key, value)]))
    }
}

/// An object with the fields of two others.
#[derive(Serialize)]
pub struct Concatenation<A, B> {
    #[serde(flatten)]
    pub first: A,
    #[serde(flatten)]
    pub second: B,
}

/// Writes the reply to a request that failed.
pub fn write_error(out: &mut impl Write, id: Option<&RawValue>, message: &str) -> io::Result<()> {
    Reply::new(Outcome::error(message)).id(id).write(out)
}
