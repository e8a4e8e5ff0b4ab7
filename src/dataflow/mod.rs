//! Rules to plan to running dataflow. Nothing else imports timely.

mod engine;
mod flow;
mod folds;
mod history;
mod kernel;
mod order;
mod plan;
mod planner;
mod reduce;
mod render;
mod row;
mod signals;
mod time;

pub use engine::{Batch, Change, Engine, Progress};
pub use planner::plan;
pub use signals::{Cause, Fault};
