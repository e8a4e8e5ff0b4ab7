//! The options that several commands share.

mod choices;
mod claim;
mod common;
mod file_format;
mod journal;
mod quantities;
mod schema;

pub use self::choices::{AnswerFormat, FormatName, GroundFormat, GroundingName, SemanticsName, StageName};
pub use self::claim::ClaimArgs;
pub use self::common::CommonArgs;
pub use self::journal::JournalArgs;
pub use self::quantities::{parse_seconds, parse_size};
pub use self::schema::TolerateArgs;
