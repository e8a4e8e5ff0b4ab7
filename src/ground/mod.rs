//! Grounding.

pub mod export;
