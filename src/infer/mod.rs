//! The questions that a user can ask, and the answers' types.
//!
//! A [`KnowledgeBase`] holds the loaded `input`. A `propagator` turns it into rounds of changes, which add up to what
//! is `derived`. A [`Session`] edits the input through `facts`, and reports the `difference` that each update makes.
//! A query has an [`Answer`], which a session can keep up to date in a `watch`. A `search` finds the models that
//! `expand` lists, and makes the other answers `exact`. It also finds a `witness` for an ∃∀ claim, and a
//! countermodel where a theory does not `entail` another.

mod answer;
mod changes;
mod cluster;
mod count;
mod coverage;
mod derived;
mod difference;
mod entail;
mod exact;
mod expand;
mod explain;
mod facts;
mod grid;
mod identity;
mod input;
mod integrity;
mod knowledge_base;
mod listing;
mod loader;
mod outline;
mod outputs;
mod products;
mod propagation;
mod propagator;
mod round;
mod row;
mod row_set;
mod search;
mod session;
#[cfg(test)]
mod soundness;
mod space;
mod spelling;
mod sql;
mod stages;
mod structure;
mod table;
mod text;
mod update;
mod usage;
mod watch;
mod witness;

pub use answer::{Answer, Certainty};
pub use changes::Changes;
pub use cluster::Cluster;
pub use count::Count;
pub use expand::{Goal, Model, Models};
pub use explain::parts::Fact;
pub use explain::{Explanation, Instance, Step};
pub use knowledge_base::KnowledgeBase;
#[cfg(feature = "lua")]
pub use listing::{Listing, TRUTHS};
pub use loader::Loader;
pub use outline::Column;
pub use propagation::{Options, Propagation, Statistics, Status};
pub use row::{Element, Row};
#[cfg(feature = "lua")]
pub use row_set::{RowSet, Tuple};
pub use search::Grounding;
pub use session::Session;
pub use sql::Sql;
pub use stages::{Format, Stage};
pub use structure::{Structure, Symbol};
pub use table::{Cell, Table};
pub use update::Update;
pub use witness::{Claim, Finding, Method};
