//! One dataflow over several processes.
//!
//! The first process leads: it compiles, feeds its rows in and gets the answer. The others follow: they feed in their
//! shares of any divided tables, and hold their keys of the arrangements. Each follower has a `control` channel to the
//! leader, for plans, faults and new elements. The leader also passes on what followers have to say to each other.
//! Each dataflow has a mesh of `link`s, on which timely's own networking runs.
//!
//! A round counts only once every follower has said that it met no fault, so no answer is ever partial.

mod control;
mod encoding;
mod follower;
mod hosts;
mod leader;
mod link;

use serde::{Deserialize, Serialize};

use certes_base::value::Stored;
use certes_base::value::peers::Message;

pub use self::follower::Follower;
pub use self::leader::{Leader, RemoteJob};
use crate::signals::Fault;

type JobId = u64;

#[derive(Serialize, Deserialize)]
enum ToFollower {
    /// Starts a job. The plan is left encoded, so that it is encoded once for all followers.
    Start {
        job: JobId,
        threads: usize,
        is_once: bool,
        plan: Vec<u8>,
    },
    /// Says that the round has ended in the leader, and asks for [`ToLeader::Confirmed`].
    Confirm(JobId),
    Stop(JobId),
    /// The answer to [`ToLeader::Intern`].
    Elements(JobId, Vec<Stored>),
    /// Ends the run, with the cause if it has failed.
    End(Option<String>),
    /// A message from the process with this number.
    From(usize, Message),
}

#[derive(Serialize, Deserialize)]
enum ToLeader {
    /// A message for the process with this number.
    For(usize, Message),
    Failed(JobId, Fault),
    /// Says that the round met no fault, and whether a soft stop has held anything back.
    Confirmed(JobId, bool),
    /// Asks for the elements from this position on, with this one among them.
    Intern(JobId, usize, Option<Stored>),
}
