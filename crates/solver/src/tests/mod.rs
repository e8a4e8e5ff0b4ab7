//! Tests of the solver as a whole, and the harness that the propagators' tests share.

mod calls;
mod definition;
mod families;
mod integer;
mod real;
mod threshold;
mod trial;

pub use self::calls::{AnyLit, check, enumeration, lits, searches};
pub use self::trial::{Change, Tally, Trial, World, explanations};
