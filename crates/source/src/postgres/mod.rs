//! Reads the tables of a PostgreSQL server, all in one read-only snapshot.
//!
//! No message holds the URL as it was given. Every setting is local to a transaction, since a pooler may hand the
//! connection to another client afterwards.

#[cfg(feature = "postgres")]
mod certificate;
#[cfg(feature = "postgres")]
mod connect;
#[cfg(feature = "postgres")]
mod constraints;
#[cfg(feature = "postgres")]
mod decoding;
#[cfg(feature = "postgres")]
mod follow;
#[cfg(feature = "postgres")]
mod parameters;
#[cfg(feature = "postgres")]
mod password;
#[cfg(feature = "postgres")]
mod replication;
#[cfg(feature = "postgres")]
mod server;
#[cfg(feature = "postgres")]
mod snapshot;
#[cfg(feature = "postgres")]
mod tls;

#[cfg(feature = "postgres")]
pub use self::follow::Slot;
use crate::dialect::Dialect;
use crate::driver::{Driver, Storage};

/// A build without the feature still recognises the URL, to say what it lacks.
pub const DRIVER: Driver = Driver {
    storage: Storage::Server(Dialect::Postgres),
    accepts: |path| path.to_str().is_some_and(|url| url.starts_with("postgres://") || url.starts_with("postgresql://")),
    #[cfg(feature = "postgres")]
    open: |url, options, report| {
        let snapshot = options.snapshots.iter().find(|own| own.0 == url).map(|own| own.1.clone());
        Ok(Box::new(server::Postgres::open(&url.to_string_lossy(), options.deadline, snapshot, report)?))
    },
    #[cfg(not(feature = "postgres"))]
    open: |_, _, _| Err(lacking()),
};

#[cfg(not(feature = "postgres"))]
fn lacking() -> certes_base::Diagnostic {
    certes_base::Diagnostic::error("this build cannot read PostgreSQL").note("build it with the feature `postgres`")
}

/// Without the feature there is never one.
#[cfg(not(feature = "postgres"))]
pub struct Slot {
    pub snapshot: String,
}

#[cfg(not(feature = "postgres"))]
impl Slot {
    pub fn create(_: &str, _: &dyn Fn() -> bool) -> Result<Slot, certes_base::Diagnostic> {
        Err(lacking())
    }

    pub fn listen<F, E, O, W>(self, _: F, _: E, _: O, _: W) -> Result<(), certes_base::Diagnostic> {
        Err(lacking())
    }
}
