//! Text to tree, with spans and diagnostics.

mod diagnostic;
mod sources;

pub use diagnostic::{Diagnostic, FileId, Severity, Span};
pub use sources::Sources;
