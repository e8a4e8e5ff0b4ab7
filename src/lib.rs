//! Certes reasons about knowledge that is incomplete and keeps changing.

mod data;
mod dataflow;
mod error;
mod infer;
mod logic;
mod rules;
mod syntax;
mod value;

pub use error::Error;
