//! A process of a cluster that runs its part of the leader's dataflows.

use std::collections::HashMap;
use std::sync::Arc;

use crossbeam::channel::{Sender, unbounded};

use certes_base::value::{Pool, Stored};

use super::control::ControlChannel;
use super::hosts::{Hosts, STARTUP_TIMEOUT, retry};
use super::{Identity, JobId, ToFollower, ToLeader, encoding};
use crate::job::{Job, Topology};
use crate::signals::{Cause, Fault, Signals};
use crate::worker::launch;

pub struct Follower {
    hosts: Hosts,
    process: usize,
    control: Arc<ControlChannel>,
}

/// A job, which is halted when this is dropped.
struct Running {
    signals: Arc<Signals>,
    elements: Sender<Vec<Stored>>,
}

impl Drop for Running {
    fn drop(&mut self) {
        self.signals.halt();
    }
}

impl Follower {
    pub fn join(addresses: &[String], process: usize) -> Result<Follower, String> {
        let hosts = Hosts::listen(addresses, process)?;
        let absent = || format!("{} has not answered within {} s", hosts.name(0), STARTUP_TIMEOUT.as_secs());
        let stream = retry(|| hosts.connect(0, None)).ok_or_else(absent)?;
        Ok(Follower { control: ControlChannel::open(stream).map_err(|error| error.to_string())?, hosts, process })
    }

    /// Runs the leader's jobs until the leader ends the run.
    pub fn serve(&self, identity: Identity) -> Result<(), String> {
        let mut jobs = HashMap::<JobId, Running>::new();
        self.control.send(&ToLeader::Loaded(identity));
        while let Some(message) = self.control.receive() {
            match message {
                ToFollower::Start { job, threads, is_once, plan } => match self.start(job, threads, is_once, &plan) {
                    Ok(running) => drop(jobs.insert(job, running)),
                    Err(fault) => self.control.send(&ToLeader::Failed(job, fault)),
                },
                ToFollower::Confirm(job) if let Some(Running { signals, .. }) = jobs.get(&job) => {
                    let confirmed = ToLeader::Confirmed(job, signals.end_soft_stop());
                    self.control.send(&signals.fault().map_or(confirmed, |fault| ToLeader::Failed(job, fault)));
                }
                ToFollower::Elements(job, elements) if let Some(running) = jobs.get(&job) => {
                    drop(running.elements.send(elements))
                }
                ToFollower::Stop(job) => drop(jobs.remove(&job)),
                ToFollower::End(failure) => return failure.map_or(Ok(()), Err),
                ToFollower::Confirm(_) | ToFollower::Elements(..) => {}
            }
        }
        Err(self.hosts.lost(0))
    }

    fn start(&self, id: JobId, threads: usize, is_once: bool, plan: &[u8]) -> Result<Running, Fault> {
        let unable = Fault { cause: Cause::WorkerLost, origin: None };
        let signals = Arc::new(Signals::new(u32::MAX, None));
        let (elements, answers) = unbounded();
        let control = self.control.clone();
        let pool = Pool::replica(Box::new(move |known, element| {
            control.send(&ToLeader::Intern(id, known, element));
            answers.recv().unwrap_or_default()
        }));
        let topology = Topology { threads, processes: self.hosts.addresses.len(), process: self.process };
        let job = Job {
            plan: Arc::new(encoding::decode(plan, pool).ok_or(unable)?),
            signals: signals.clone(),
            is_once,
            topology,
        };
        let network = self.hosts.connect_mesh(id, &job)?;
        let (reply, replies) = unbounded();
        launch(job, network, Vec::new(), reply);
        let control = self.control.clone();
        let running = Running { signals: signals.clone(), elements };
        let watch = move || {
            _ = replies.recv();
            signals.fault().into_iter().for_each(|fault| control.send(&ToLeader::Failed(id, fault)));
        };
        std::thread::Builder::new().name("cluster".to_owned()).spawn(watch).map(|_| running).map_err(|_| unable)
    }
}
