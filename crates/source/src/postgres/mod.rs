//! Reads the tables of a PostgreSQL server, all in one read-only snapshot.
//!
//! No message holds the URL as it was given. Every setting is local to a transaction, since a pooler may hand the
//! connection to another client afterwards.

#[cfg(feature = "postgres")]
mod certificate;
#[cfg(feature = "postgres")]
mod connect;
#[cfg(feature = "postgres")]
mod parameters;
#[cfg(feature = "postgres")]
mod password;
#[cfg(feature = "postgres")]
mod server;
#[cfg(feature = "postgres")]
mod snapshot;
#[cfg(feature = "postgres")]
mod tls;

use crate::dialect::Dialect;
use crate::driver::{Driver, Storage};

/// A build without the feature still recognises the URL, to say what it lacks.
pub const DRIVER: Driver = Driver {
    storage: Storage::Server(Dialect::Postgres),
    accepts: |path| path.to_str().is_some_and(|url| url.starts_with("postgres://") || url.starts_with("postgresql://")),
    #[cfg(feature = "postgres")]
    open: |url, options, report| {
        Ok(Box::new(server::Postgres::open(&url.to_string_lossy(), options.deadline, report)?))
    },
    #[cfg(not(feature = "postgres"))]
    open: |_, _, _| {
        let error = certes_base::Diagnostic::error("this build cannot read PostgreSQL");
        Err(error.note("build it with the feature `postgres`"))
    },
};
