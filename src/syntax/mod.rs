//! Text to tree, with spans and diagnostics.

mod diagnostic;

pub use diagnostic::{Diagnostic, FileId, Severity, Span};
