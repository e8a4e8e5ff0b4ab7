//! What is wrong with the data, and what an answer rests on.
//!
//! Everything here asks queries of the one compiler. A constraint is the sentences that share a place in the theory,
//! whether a user has written them or a key of a database has given them.
//!
//! - `evidence` turns each constraint into queries for its violations, and [`violations`] lists those.
//! - [`Doubts`] makes missing values of the cells in those violations, and follows edits.
//! - `lineage` finds the cells that a formula depends on, and [`why`] puts them into words.
//! - [`Narrowing`] gives the values that are left for missing cells.

mod ask;
mod doubts;
mod evidence;
mod lineage;
mod narrowing;
mod relaxation;
mod rows;
mod violations;
mod why;

pub use self::doubts::Doubts;
pub use self::lineage::{Subject, without_equated};
pub use self::narrowing::{Narrowing, Values};
pub use self::rows::{Data, Excerpt};
pub use self::violations::{Violation, status, violations};
pub use self::why::{AnswerRow, MissingCell, Reason, Template, Why, begins_with, why};
