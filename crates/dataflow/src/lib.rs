//! Rules to plan to running dataflow. Nothing else imports timely.
//!
//! [`plan()`] turns a stratified rule set into operators, and an [`Engine`] keeps their outputs up to date, by
//! differential dataflow (McSherry, Murray, Isaacs and Isard, *Differential Dataflow*, 2013).
//!
//! The dataflow works on one round at a time: it is idle when the next begins. So a timestamp outside the loops is just
//! a round, and neither an update nor a trace has to store one.
//!
//! A query that comes later is [`Attached`]: it reads the relations that the caller keeps, on the caller's thread.
//!
//! The feature `cluster` lets several processes share a dataflow.

mod agenda;
mod attached;
#[cfg_attr(not(feature = "cluster"), path = "no_cluster.rs")]
mod cluster;
mod engine;
mod exchange;
mod fold;
mod job;
mod kernel;
mod loops;
mod plan;
mod planner;
mod render;
mod rendered;
mod round;
mod row;
mod runner;
mod scan;
mod selection;
mod signals;
mod timestamp;
mod trace;
mod worker;

pub use self::attached::{Attached, Interest};
#[cfg(feature = "cluster")]
pub use self::cluster::Follower;
pub use self::cluster::Leader;
pub use self::engine::{Engine, Progress, Setup};
pub use self::planner::{plan, plan_attached};
pub use self::round::{Batch, Change};
pub use self::selection::SharedTables;
pub use self::signals::{Cause, Fault};
