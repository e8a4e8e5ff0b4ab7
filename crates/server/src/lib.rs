//! Certes for other programs: answers as JSON, and sessions over lines of text or over HTTP.
//!
//! A request is read by [`protocol`], carried out by a [`SessionHandler`], and answered in [`json`]. Each update is
//! written to a [`Journal`] before it is acknowledged. The feature `http` adds a server that keeps one handler for each
//! visitor, and serves the configurator's page.
//!
//! The crate prints nothing and keeps no process-wide state. Replies go to the caller's writer, and warnings to the
//! caller's [`WarningSink`].

mod error;
mod expand;
mod handler;
#[cfg(feature = "http")]
pub mod http;
mod journal;
pub mod json;
pub mod protocol;
mod questions;

pub use self::error::{Error, WarningSink};
pub use self::expand::{ExpandArgs, ModelTally};
pub use self::handler::{Context, SessionHandler};
pub use self::journal::{Journal, OnChangedTables};
pub use self::questions::{GRACE_PERIOD, ReplyOptions};
