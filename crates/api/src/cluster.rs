//! Several processes that share the dataflow.

use std::fmt;
use std::sync::{Arc, OnceLock};

use certes_base::value::peers::Peers;
use certes_base::{Diagnostic, Error};
use certes_data::{Division, agree};
use certes_dataflow::{Follower, Leader};
use certes_solve::options::Options;

use crate::knowledge_base::KnowledgeBase;
use crate::loader::Loader;

/// One process's part in a cluster. Every process joins, and loads the same knowledge base. Process 0 then
/// [leads](Cluster::lead) and gets the answers, and the others [serve](Cluster::serve) until it drops its part.
///
/// Nothing is encrypted or authenticated, so the addresses must be on a trusted network.
pub struct Cluster(Role);

enum Role {
    /// Process 0, with whether the processes agree, once they have compared their knowledge bases.
    Leading(Arc<Leader>, OnceLock<Result<(), Diagnostic>>),
    /// It is `None` once it has served.
    Following(Option<Follower>),
}

fn error(cause: impl Into<String>) -> Error {
    Diagnostic::error(cause).into()
}

/// Compares the knowledge bases, unless that was done while their tables were divided.
fn compare(peers: &Peers, base: &KnowledgeBase) -> Result<(), Diagnostic> {
    if peers.share.get().is_some() { Ok(()) } else { agree(peers, &base.input.to_problem(), &base.origin.sources, &[]) }
}

impl Cluster {
    /// Listens at the address of this process, each being a `host:port`, and waits up to a minute for the others.
    ///
    /// # Errors
    ///
    /// If an address cannot be used, if a process does not come, or if it has another version or number of hosts.
    pub fn join(addresses: &[String], process: usize) -> Result<Cluster, Error> {
        let role = match process {
            0 => Leader::wait_for_followers(addresses).map(|leader| Role::Leading(leader, OnceLock::new())),
            _ => Follower::join(addresses, process).map(|follower| Role::Following(Some(follower))),
        };
        role.map(Cluster).map_err(error)
    }

    /// Returns to process 0 the options with which propagation, queries and sessions run on the cluster. Every process
    /// then has as many workers as they say. A search stays in this process.
    ///
    /// # Errors
    ///
    /// If this is another process, if one has loaded another theory or other data, or if one is lost.
    pub fn lead(&self, base: &KnowledgeBase, mut options: Options) -> Result<Options, Error> {
        let Role::Leading(leader, agreement) = &self.0 else { return Err(error("only process 0 can lead")) };
        agreement.get_or_init(|| compare(&leader.peers, base)).clone()?;
        options.cluster = Some(leader.clone());
        Ok(options)
    }

    /// Has any other process work until process 0 is done. The knowledge base is only compared, and then freed.
    ///
    /// # Errors
    ///
    /// If this is process 0, if the processes disagree, or if one is lost.
    pub fn serve(self, base: KnowledgeBase) -> Result<(), Error> {
        let Role::Following(Some(follower)) = &self.0 else { return Err(error("process 0 leads, so it cannot serve")) };
        compare(&follower.peers, &base)?;
        drop(base);
        self.finish()
    }

    /// Has a loader read only this process's share of the tables, for one question without a session. If it `gathers`,
    /// process 0 then gets all rows.
    #[doc(hidden)]
    pub fn divide(&self, mut loader: Loader, gathers: bool) -> Loader {
        let peers = match &self.0 {
            Role::Leading(leader, _) => Some(&leader.peers),
            Role::Following(follower) => follower.as_ref().map(|follower| &follower.peers),
        };
        loader.request.division = peers.map(|peers| Division { peers: peers.clone(), gathers });
        loader
    }

    /// Does what [`Cluster::lead`] does, for tables that will be divided.
    #[doc(hidden)]
    pub fn options(&self, mut options: Options) -> Options {
        if let Role::Leading(leader, _) = &self.0 {
            options.cluster = Some(leader.clone());
        }
        options
    }

    /// Ends this process's part in a run that has succeeded. Any but process 0 works until that one does so.
    #[doc(hidden)]
    pub fn finish(mut self) -> Result<(), Error> {
        match &mut self.0 {
            Role::Leading(leader, agreement) => Ok(agreement.get_or_init(|| leader.peers.check()).clone()?),
            Role::Following(follower) => follower.take().map_or(Ok(()), Follower::finish).map_err(error),
        }
    }

    /// Checks, for process 0, that all the others are still there.
    ///
    /// # Errors
    ///
    /// Once one is lost. Nothing more can then run on the cluster.
    pub fn check(&self) -> Result<(), Error> {
        let Role::Leading(leader, _) = &self.0 else { return Ok(()) };
        leader.failure().map_or(Ok(()), |cause| Err(error(cause)))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if let Role::Leading(leader, agreement) = &mut self.0 {
            let early = || leader.peers.check().and(Err(Diagnostic::error("process 0 has ended before the run did")));
            let failure = agreement.take().unwrap_or_else(early).err();
            leader.end(failure.map(|failure| failure.message).or(leader.failure()));
        }
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cluster").field("leads", &matches!(self.0, Role::Leading(..))).finish_non_exhaustive()
    }
}
