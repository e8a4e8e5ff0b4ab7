//! Writes JSON as it goes, so that an answer of millions of rows is never held twice.
//!
//! Numbers keep their exact digits, which no serialiser with machine numbers would.

use std::io::{self, Write};

use certes::{Changes, Element, Row, Statistics, Status, Structure, Truth};

pub const TRUTHS: [(Truth, &str); 3] = [(Truth::True, "true"), (Truth::False, "false"), (Truth::Unknown, "unknown")];

/// An object that has been opened.
pub struct Object<'a, W> {
    out: &'a mut W,
    is_empty: bool,
}

impl<W: Write> Object<'_, W> {
    /// Writes a key. The caller writes its value.
    pub fn key(&mut self, key: &str) -> io::Result<&mut W> {
        if !std::mem::take(&mut self.is_empty) {
            self.out.write_all(b", ")?;
        }
        string(self.out, key)?;
        self.out.write_all(b": ")?;
        Ok(self.out)
    }

    pub fn string(&mut self, key: &str, text: &str) -> io::Result<()> {
        string(self.key(key)?, text)
    }

    pub fn error(&mut self, message: &str) -> io::Result<()> {
        self.string("status", "error")?;
        self.string("message", message.strip_prefix("error: ").unwrap_or(message))
    }

    pub fn status(&mut self, status: &Status) -> io::Result<()> {
        match status {
            Status::Ok => self.string("status", "ok"),
            Status::Inconsistent(cause) => {
                self.string("status", "inconsistent")?;
                self.string("message", cause)
            }
            _ => self.string("status", "unknown"),
        }
    }

    /// The answer of `propagate`. An inconsistent input has no structure, and lists no symbol.
    pub fn structure(&mut self, structure: Option<Structure<'_>>, counts: bool) -> io::Result<()> {
        object(self.key(if counts { "counts" } else { "symbols" })?, |symbols| {
            structure.iter().flat_map(Structure::symbols).try_for_each(|symbol| {
                object(symbols.key(symbol.name())?, |entry| {
                    if counts {
                        return TRUTHS.iter().try_for_each(|&(truth, name)| match symbol.count(truth) {
                            count if count.is_infinite() => entry.string(name, "infinite"),
                            count => write!(entry.key(name)?, "{count}"),
                        });
                    }
                    for (truth, name) in TRUTHS {
                        if let Some(rows) = symbol.rows(truth) {
                            array(entry.key(name)?, rows, row)?;
                        }
                    }
                    let mut rest = TRUTHS.iter().filter(|(truth, _)| *truth == symbol.rest());
                    rest.try_for_each(|(_, name)| entry.string("rest", name))
                })
            })
        })
    }

    pub fn changes(&mut self, changes: &Changes) -> io::Result<()> {
        let rows: Vec<_> = changes.rows().collect();
        object(self.key("changes")?, |symbols| {
            rows.chunk_by(|a, b| a.0 == b.0).try_for_each(|rows| {
                object(symbols.key(rows[0].0)?, |entry| {
                    TRUTHS.iter().try_for_each(|&(truth, name)| {
                        array(entry.key(name)?, rows.iter().filter(|found| found.1 == truth).map(|found| found.2), row)
                    })
                })
            })
        })?;
        let elements: Vec<_> = changes.elements().collect();
        if elements.is_empty() {
            return Ok(());
        }
        object(self.key("types")?, |types| {
            elements.chunk_by(|a, b| a.0 == b.0).try_for_each(|elements| {
                object(types.key(elements[0].0)?, |entry| {
                    [(true, "added"), (false, "removed")].iter().try_for_each(|&(added, name)| {
                        let listed = elements.iter().filter(|found| found.1 == added).map(|found| found.2.clone());
                        array(entry.key(name)?, listed, element)
                    })
                })
            })
        })
    }

    pub fn statistics(&mut self, statistics: &Statistics) -> io::Result<()> {
        object(self.key("stats")?, |stats| {
            object(stats.key("seconds")?, |seconds| {
                let mut phases = statistics.phases.iter();
                phases.try_for_each(|(name, time)| write!(seconds.key(name)?, "{:.6}", time.as_secs_f64()))
            })?;
            statistics.sizes.iter().try_for_each(|(name, size)| write!(stats.key(name)?, "{size}"))
        })
    }
}

/// One object on a line of its own.
pub fn line<W: Write>(out: &mut W, fields: impl FnOnce(&mut Object<'_, W>) -> io::Result<()>) -> io::Result<()> {
    object(out, fields)?;
    out.write_all(b"\n")?;
    out.flush()
}

fn object<W: Write>(out: &mut W, fields: impl FnOnce(&mut Object<'_, W>) -> io::Result<()>) -> io::Result<()> {
    out.write_all(b"{")?;
    fields(&mut Object { out, is_empty: true })?;
    out.write_all(b"}")
}

pub fn array<W: Write, T>(
    out: &mut W,
    items: impl IntoIterator<Item = T>,
    write: impl Fn(&mut W, T) -> io::Result<()>,
) -> io::Result<()> {
    out.write_all(b"[")?;
    for (position, item) in items.into_iter().enumerate() {
        if position > 0 {
            out.write_all(b", ")?;
        }
        write(out, item)?;
    }
    out.write_all(b"]")
}

pub fn string<W: Write>(out: &mut W, text: &str) -> io::Result<()> {
    Ok(serde_json::to_writer(out, text)?)
}

fn row<W: Write>(out: &mut W, row: Row<'_>) -> io::Result<()> {
    array(out, row.elements(), element)
}

fn element<W: Write>(out: &mut W, element: Element<'_>) -> io::Result<()> {
    match element {
        Element::Integer(n) => Ok(serde_json::to_writer(out, &n)?),
        Element::Decimal(digits) => out.write_all(digits.as_bytes()),
        Element::Fraction(numerator, denominator) => write!(out, r#"{{"over": [{numerator}, {denominator}]}}"#),
        Element::Text(text) => string(out, text),
        Element::Constructed(name, args) => object(out, |compound| row(compound.key(name)?, args)),
        Element::Run { from, to } => object(out, |run| {
            serde_json::to_writer(run.key("from")?, &from)?;
            Ok(serde_json::to_writer(run.key("to")?, &to)?)
        }),
        other => Err(io::Error::other(format!("{other:?} has no form in JSON"))),
    }
}
