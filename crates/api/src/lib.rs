//! Certes as a library, without the command line.
//!
//! The package `certes` re-exports all of this crate, and adds the command line and the PDDL planner. A program that
//! needs neither depends on this crate under that name, and compiles less:
//!
//! ```toml
//! [dependencies]
//! certes = { package = "certes-api", version = "0.1" }
//! ```
//!
//! A [`Loader`] reads a [`KnowledgeBase`], which answers each kind of question with a type of its own:
//!
//! | Inference | Method | Result |
//! |---|---|---|
//! | Propagation | [`KnowledgeBase::propagate`] | [`Propagation`], with a three-valued [`Structure`] |
//! | Certain and possible answers | [`KnowledgeBase::query`] | [`Answer`] |
//! | Model expansion and optimisation | [`KnowledgeBase::expand`] | [`Models`] |
//! | Explanation and repair | [`KnowledgeBase::explain`] | [`Explanation`] |
//! | ∃∀ problems and entailment | [`KnowledgeBase::witness`], [`KnowledgeBase::entails`] | [`Finding`] |
//! | Propagation under updates | [`KnowledgeBase::session`] | [`Session`], with [`Changes`] |
//!
//! | Feature | Adds |
//! |---|---|
//! | `cluster` | `Cluster`, with which several processes share the dataflow |
//! | `lua` | Symbols that a Lua procedure interprets |
//! | `postgres` | Tables from PostgreSQL |
//! | `sql` | `KnowledgeBase::sql`, which writes a query as SQL |

#![warn(missing_docs)]

mod answer;
pub mod audit;
mod certainty;
mod changes;
#[cfg(feature = "cluster")]
mod cluster;
mod explanation;
mod finding;
mod follow;
mod goal;
mod knowledge_base;
mod loader;
mod model;
mod models;
mod parts;
mod propagation;
mod row;
pub mod select;
mod session;
#[cfg(test)]
mod soundness;
#[cfg(feature = "sql")]
mod sql;
mod stages;
mod structure;
mod table;
mod update;

pub use certes_base::{Cause, Error, Place, Semantics, Statistics, Status};
pub use certes_data::state::count::Count;
pub use certes_data::{Dates, DecimalMark};
#[cfg(feature = "sql")]
pub use certes_export::query::Sql;
pub use certes_ground::Grounding;
pub use certes_lang::logic::Truth;
pub use certes_solve::options::Options;
pub use certes_solve::witness::{Claim, Method};

pub use self::answer::Answer;
pub use self::certainty::Certainty;
pub use self::changes::Changes;
#[cfg(feature = "cluster")]
pub use self::cluster::Cluster;
pub use self::explanation::{Explanation, Instance, Step};
pub use self::finding::Finding;
pub use self::follow::{Feed, SourceChange};
pub use self::goal::Goal;
pub use self::knowledge_base::KnowledgeBase;
pub use self::loader::Loader;
pub use self::model::Model;
pub use self::models::Models;
pub use self::propagation::Propagation;
pub use self::row::{Element, Row};
pub use self::session::Session;
#[doc(hidden)]
pub use self::session::SessionInput;
pub use self::stages::{Format, Stage};
pub use self::structure::{Column, Structure, Symbol};
pub use self::table::{Cell, Table};
pub use self::update::Update;
