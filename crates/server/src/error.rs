//! Why a request failed, and where warnings go.

use std::{fmt, io};

use certes_base::Diagnostic;

/// Receives the warnings that belong to no reply, such as those about a journal.
pub type WarningSink = dyn Fn(Diagnostic) + Send + Sync;

#[derive(Debug)]
pub enum Error {
    /// The request was not carried out, for this reason. The text quotes the request exactly, so it is meant for a
    /// reply and not for a terminal.
    Request(String),
    /// The engine, the journal or the operating system reported an error.
    Engine(certes_api::Error),
    /// The reply could not be written.
    Output(io::Error),
}

impl Error {
    /// Returns the `message` of the reply.
    pub fn message(&self) -> String {
        match self {
            Error::Engine(error) => error.message(),
            Error::Request(_) | Error::Output(_) => self.to_string(),
        }
    }
}

impl From<certes_api::Error> for Error {
    fn from(error: certes_api::Error) -> Error {
        Error::Engine(error)
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error::Engine(diagnostic.into())
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Error {
        Error::Output(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Request(reason) => f.write_str(reason),
            Error::Engine(error) => error.fmt(f),
            Error::Output(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {}
