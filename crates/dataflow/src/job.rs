//! What the workers of one dataflow have in common.

use std::sync::Arc;

use certes_base::Tuning;

use crate::plan::Plan;
use crate::row::Row;
use crate::signals::Signals;

/// The timestamp of timely's dataflow: the number of the round.
pub type Round = u32;

pub struct Job {
    pub plan: Arc<Plan>,
    pub signals: Arc<Signals>,
    /// Whether no round follows the first. Nothing is then kept for a retraction.
    pub is_once: bool,
    pub topology: Topology,
}

impl Job {
    pub fn tuning(&self) -> &'static Tuning {
        self.plan.universe.tuning
    }
}

/// The workers of a dataflow. They are numbered process by process. Those of the first process take the input and give
/// the output, unless these are divided.
#[derive(Clone, Copy)]
pub struct Topology {
    /// The number of workers in each process.
    pub threads: usize,
    pub processes: usize,
    /// The number of this process.
    pub process: usize,
    /// Whether the input is divided among the processes.
    pub is_divided: bool,
}

impl Topology {
    pub fn workers(self) -> usize {
        self.threads * self.processes
    }

    /// Returns the worker that holds a key. The first process gets fewer keys if it has all the input.
    #[inline]
    pub fn owner(self, key: &impl Row) -> usize {
        const LEADER: usize = 3;
        const FOLLOWER: usize = 4;
        if self.is_divided {
            return ((u64::from(key.digest()) * self.workers() as u64) >> 32) as usize;
        }
        let parts = self.threads * (LEADER + FOLLOWER * (self.processes - 1));
        let part = ((u64::from(key.digest()) * parts as u64) >> 32) as usize;
        part.checked_sub(self.threads * LEADER).map_or(part / LEADER, |later| self.threads + later / FOLLOWER)
    }
}
