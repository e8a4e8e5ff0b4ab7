//! The requests of a session. Each is one JSON object, whose field `op` says what it asks for.
//!
//! A journal stores updates as their requests, so whatever is accepted here must stay accepted.

mod fields;
mod lines;
mod request;

pub use self::lines::LineReader;
pub use self::request::{Message, Query, Question, Request};
