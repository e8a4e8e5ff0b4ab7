//! The input as a session edits it, and the three-valued tables that hold what is known.

pub mod count;
pub mod coverage;
pub mod edit;
pub mod facts;
pub mod input;
pub mod listing;
pub mod net;
pub mod origin;
pub mod products;
pub mod row_set;
pub mod space;
pub mod usage;
mod validate;
