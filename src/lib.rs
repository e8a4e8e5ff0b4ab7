//! Certes reasons about knowledge that is incomplete and keeps changing.

mod infer;
mod logic;
mod syntax;
mod value;
