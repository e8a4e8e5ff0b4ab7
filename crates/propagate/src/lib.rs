//! Polynomial propagation: runs a theory's rules on the dataflow, and adds up the changes that each round gives.
//!
//! A [`Propagator`](propagator::Propagator) turns edits to the input into a [`Round`](round::Round). The rounds add up
//! to a [`Derived`](derived::Derived) state, and a [`Difference`](difference::Difference) compares two such states. All
//! of it is plain data: `certes-api` has the types that users see.
//!
//! A [`SessionPropagator`](session::SessionPropagator) adds what a user's session needs: a bound on the cost of an
//! update, and queries and [`Watches`](watches::Watches) that come later.

mod budget;
pub mod derived;
pub mod difference;
pub mod net_rows;
mod outputs;
pub mod parts;
mod probe;
pub mod propagator;
mod revisions;
pub mod round;
pub mod session;
mod shared;
pub mod standing;
pub mod watches;
