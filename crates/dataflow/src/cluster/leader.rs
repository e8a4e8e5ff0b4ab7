//! The leader: process 0 of a cluster, which starts each job on the followers, interns their new elements and hears of
//! their faults.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, bounded};

use certes_base::value::Pool;
use certes_base::value::peers::Peers;

use super::control::ControlChannel;
use super::hosts::{Hosts, STARTUP_TIMEOUT, retry};
use super::{JobId, ToFollower, ToLeader, encoding};
use crate::job::Job;
use crate::signals::{Cause, Fault, Signals};
use crate::worker::Network;

/// How often it looks for a fault while it waits for its followers.
const POLL_INTERVAL: Duration = Duration::from_millis(5);

pub struct Leader {
    hosts: Hosts,
    /// The control channels to process 1 and up.
    controls: Vec<Arc<ControlChannel>>,
    /// The number of the last job. The lock is held while a job is started.
    last_job: Mutex<JobId>,
    jobs: Mutex<HashMap<JobId, Running>>,
    pub peers: Arc<Peers>,
    /// The first process that was lost.
    lost: OnceLock<usize>,
}

#[derive(Clone)]
struct Running {
    signals: Arc<Signals>,
    pool: Arc<Pool>,
    confirmed: Sender<()>,
}

/// The followers' part of one job. It ends when this is dropped.
pub struct RemoteJob {
    leader: Arc<Leader>,
    job: JobId,
    signals: Arc<Signals>,
    confirmed: Receiver<()>,
}

impl Leader {
    /// Waits for every follower.
    pub fn wait_for_followers(addresses: &[String]) -> Result<Arc<Leader>, String> {
        let hosts = Hosts::listen(addresses, 0)?;
        let mut controls = vec![None; addresses.len() - 1];
        if let Err(cause) = accept_followers(&hosts, &mut controls) {
            controls.iter().flatten().for_each(|control| control.send(&ToFollower::End(Some(cause.clone()))));
            return Err(cause);
        }
        let controls = Vec::from_iter(controls.into_iter().flatten());
        let channels = controls.clone();
        let post = move |to: usize, message| channels[to - 1].send(&ToFollower::From(0, message));
        let leader = Arc::new(Leader {
            peers: Arc::new(Peers::new(0, hosts.names(), Box::new(post))),
            hosts,
            controls,
            last_job: Mutex::default(),
            jobs: Mutex::default(),
            lost: OnceLock::new(),
        });
        for process in 1..leader.processes() {
            let listener = leader.clone();
            let thread = std::thread::Builder::new().name("cluster".to_owned()).spawn(move || listener.listen(process));
            thread.map_err(|error| format!("a thread could not start: {error}"))?;
        }
        Ok(leader)
    }

    pub fn processes(&self) -> usize {
        self.hosts.addresses.len()
    }

    pub fn lost(&self, process: usize) -> String {
        self.hosts.lost(process)
    }

    /// Returns why the cluster can do no more, if a process is lost.
    pub fn failure(&self) -> Option<String> {
        self.lost.get().map(|&process| self.lost(process))
    }

    /// Ends the run for the followers.
    pub fn end(&self, failure: Option<String>) {
        self.peers.close("the run has ended".to_owned());
        self.broadcast(&ToFollower::End(failure));
        self.controls.iter().for_each(|control| control.close());
    }

    pub fn start(self: &Arc<Leader>, job: &Job) -> Result<(Network, RemoteJob), Fault> {
        let mut next = self.last_job.lock().unwrap_or_else(PoisonError::into_inner);
        *next += 1;
        let (sender, confirmed) = bounded(self.controls.len());
        let signals = job.signals.clone();
        let running = Running { signals: signals.clone(), pool: job.plan.universe.pool.clone(), confirmed: sender };
        self.jobs().insert(*next, running);
        let remote = RemoteJob { leader: self.clone(), job: *next, signals, confirmed };
        if let Some(&process) = self.lost.get() {
            return Err(Fault { cause: Cause::PeerLost(process), origin: None });
        }
        self.broadcast(&ToFollower::Start {
            job: *next,
            threads: job.topology.threads,
            is_once: job.is_once,
            plan: encoding::encode(&job.plan),
        });
        Ok((self.hosts.connect_mesh(*next, job)?, remote))
    }

    fn broadcast(&self, message: &ToFollower) {
        self.controls.iter().for_each(|control| control.send(message));
    }

    fn jobs(&self) -> MutexGuard<'_, HashMap<JobId, Running>> {
        self.jobs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn listen(&self, process: usize) {
        let control = &self.controls[process - 1];
        let find = |job| self.jobs().get(&job).cloned();
        while let Some(message) = control.receive() {
            match message {
                ToLeader::For(0, message) => self.peers.deliver(process, message),
                ToLeader::For(to, message) if let Some(other) = self.controls.get(to - 1) => {
                    other.send(&ToFollower::From(process, message))
                }
                ToLeader::Failed(job, Fault { cause, origin }) if let Some(running) = find(job) => {
                    running.signals.fail(cause, origin)
                }
                ToLeader::Confirmed(job, has_held_back) if let Some(running) = find(job) => {
                    if has_held_back {
                        running.signals.hold_back();
                    }
                    _ = running.confirmed.try_send(());
                }
                ToLeader::Intern(job, known, element) if let Some(running) = find(job) => {
                    control.send(&ToFollower::Elements(job, running.pool.since(known, element.as_ref())));
                }
                // The message is about a job that has been stopped.
                _ => {}
            }
        }
        let first = *self.lost.get_or_init(|| process);
        self.jobs().values().for_each(|running| running.signals.fail(Cause::PeerLost(first), None));
        self.peers.close(self.lost(first));
    }
}

impl fmt::Debug for Leader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(&self.hosts.addresses).finish()
    }
}

fn accept_followers(hosts: &Hosts, controls: &mut [Option<Arc<ControlChannel>>]) -> Result<(), String> {
    let ours = hosts.handshake(None);
    while let Some(missing) = controls.iter().position(Option::is_none) {
        let absent = || format!("{} has not joined within {} s", hosts.name(missing + 1), STARTUP_TIMEOUT.as_secs());
        let (handshake, stream) = retry(|| hosts.accept(None)).ok_or_else(absent)?;
        let process = handshake.process;
        let control = ControlChannel::open(stream).map_err(|error| error.to_string())?;
        let complaint = match controls.get_mut(process.wrapping_sub(1)) {
            _ if handshake.version != ours.version => {
                format!("is version {}, and not {}", handshake.version, ours.version)
            }
            Some(place @ None) if handshake.processes == ours.processes => {
                *place = Some(control);
                continue;
            }
            Some(Some(_)) => "has been started twice".to_owned(),
            _ => format!("has {} hosts, and not {}", handshake.processes, ours.processes),
        };
        let cause = format!("the processes disagree: process {process} {complaint}");
        control.send(&ToFollower::End(Some(cause.clone())));
        return Err(cause);
    }
    Ok(())
}

impl RemoteJob {
    /// Returns once no follower has met a fault in the round, or once the job is halted.
    pub fn confirm(&self) {
        let mut waiting = self.leader.controls.len();
        if !self.signals.is_halted() {
            self.leader.broadcast(&ToFollower::Confirm(self.job));
        }
        while waiting > 0 && !self.signals.is_halted() {
            waiting -= usize::from(self.confirmed.recv_timeout(POLL_INTERVAL).is_ok());
        }
    }
}

impl Drop for RemoteJob {
    fn drop(&mut self) {
        if let Some(Fault { cause: Cause::PeerLost(process), .. }) = self.signals.fault() {
            self.leader.lost.get_or_init(|| process);
        }
        self.leader.jobs().remove(&self.job);
        self.leader.broadcast(&ToFollower::Stop(self.job));
    }
}
