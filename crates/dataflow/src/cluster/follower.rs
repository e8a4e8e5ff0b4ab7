//! A process of a cluster that runs its part of the leader's dataflows.

use std::collections::HashMap;
use std::sync::Arc;
use std::thread::JoinHandle;

use crossbeam::channel::{Receiver, Sender, unbounded};

use certes_base::value::peers::{Outputs, Peers, locked};
use certes_base::value::{Pool, Stored};

use super::control::ControlChannel;
use super::hosts::{Hosts, STARTUP_TIMEOUT, retry};
use super::{JobId, ToFollower, ToLeader, encoding};
use crate::job::{Job, Topology};
use crate::round::{Batch, Change};
use crate::signals::{Cause, Fault, Signals};
use crate::worker::launch;

pub struct Follower {
    pub peers: Arc<Peers>,
    server: JoinHandle<Result<(), String>>,
}

/// Runs the leader's jobs.
struct Server {
    hosts: Hosts,
    control: Arc<ControlChannel>,
    peers: Arc<Peers>,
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
        let control = ControlChannel::open(stream).map_err(|error| error.to_string())?;
        let channel = control.clone();
        let peers = Arc::new(Peers::new(
            process,
            hosts.names(),
            Box::new(move |to, message| channel.send(&ToLeader::For(to, message))),
        ));
        let server = Arc::new(Server { hosts, control, peers: peers.clone() });
        let (listener, (sender, commands)) = (server.clone(), unbounded());
        let thread = || std::thread::Builder::new().name("cluster".to_owned());
        let server = thread()
            .spawn(move || listener.listen(&sender))
            .and_then(|_| thread().spawn(move || server.serve(&commands)));
        Ok(Follower { peers, server: server.map_err(|error| format!("a thread could not start: {error}"))? })
    }

    /// Waits until the leader ends the run.
    pub fn finish(self) -> Result<(), String> {
        self.server.join().unwrap_or_else(|_| Err("a thread has ended early".to_owned()))
    }
}

impl Server {
    /// Reads the control channel. It never waits for anything else, so the leader can always write.
    fn listen(&self, commands: &Sender<ToFollower>) {
        while let Some(message) = self.control.receive() {
            match message {
                ToFollower::From(process, message) => self.peers.deliver(process, message),
                ToFollower::End(failure) => {
                    self.peers.close(failure.clone().unwrap_or_else(|| "process 0 has ended the run".to_owned()));
                    _ = commands.send(ToFollower::End(failure));
                }
                command => _ = commands.send(command),
            }
        }
        self.peers.close(self.hosts.lost(0));
    }

    fn serve(&self, commands: &Receiver<ToFollower>) -> Result<(), String> {
        let mut jobs = HashMap::<JobId, Running>::new();
        for message in commands {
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
                ToFollower::Confirm(_) | ToFollower::Elements(..) | ToFollower::From(..) => {}
            }
        }
        Err(self.hosts.lost(0))
    }

    fn start(&self, id: JobId, threads: usize, is_once: bool, plan: &[u8]) -> Result<Running, Fault> {
        let unable = Fault { cause: Cause::WorkerLost, origin: None };
        let signals = Arc::new(Signals::new(u32::MAX, None));
        let (elements, answers) = unbounded();
        let control = self.control.clone();
        let replica = || {
            Arc::new(Pool::replica(Box::new(move |known, element| {
                control.send(&ToLeader::Intern(id, known, element));
                answers.recv().unwrap_or_default()
            })))
        };
        let (pool, tables) = self.peers.share.get().cloned().unwrap_or_else(|| (replica(), Vec::new()));
        let plan = Arc::new(encoding::decode(plan, pool, &tables).ok_or(unable)?);
        let batch =
            |&(relation, part): &(_, usize)| Some(Batch { relation, rows: tables.get(part)?.clone(), added: true });
        let batches = Arc::new(plan.parts.iter().map(batch).collect::<Option<Vec<_>>>().ok_or(unable)?);
        let inbox = |_| {
            let (requests, inbox) = unbounded();
            _ = requests.send(batches.clone());
            inbox
        };
        let inboxes = Vec::from_iter((0..threads).filter(|_| is_once).map(inbox));
        let (processes, process, is_divided) = (self.peers.count(), self.peers.process, plan.universe.is_divided);
        let topology = Topology { threads, processes, process, is_divided };
        let job = Job { plan, signals: signals.clone(), is_once, topology };
        let network = self.hosts.connect_mesh(id, &job)?;
        let ((reply, replies), (kept, outputs)) = (unbounded(), unbounded());
        launch(job, network, inboxes, reply);
        *locked(&self.peers.outputs) = is_once.then(|| Box::new(move || outputs.iter().collect()) as Outputs);
        let control = self.control.clone();
        let running = Running { signals: signals.clone(), elements };
        let watch = move || {
            for changes in replies.iter().take(threads) {
                if let Some(fault) = signals.fault() {
                    return control.send(&ToLeader::Failed(id, fault));
                }
                changes.into_iter().for_each(|Change { relation, added, .. }| _ = kept.send((relation.0, added)));
            }
        };
        std::thread::Builder::new().name("cluster".to_owned()).spawn(watch).map(|_| running).map_err(|_| unable)
    }
}
