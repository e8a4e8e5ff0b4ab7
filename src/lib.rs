//! Certes reasons about knowledge that is incomplete and keeps changing.

mod data;
mod error;
mod infer;
mod logic;
mod syntax;
mod value;

pub use error::Error;
