//! What every part of Certes shares: values, diagnostics, statistics, thresholds, and when to stop.

pub mod activity;
mod diagnostic;
mod error;
mod groups;
mod semantics;
mod sources;
mod statistics;
mod status;
mod stop;
mod tuning;
pub mod value;

pub use self::diagnostic::{Diagnostic, FileId, Severity, Span, counted, suggest};
pub use self::error::{Cause, Error, Place};
pub use self::groups::grouped;
pub use self::semantics::Semantics;
pub use self::sources::Sources;
pub use self::statistics::Statistics;
pub use self::status::Status;
pub use self::stop::Stop;
pub use self::tuning::Tuning;
