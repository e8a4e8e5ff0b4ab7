//! Where the processes listen, and how they connect. Of two processes, the later one connects to the earlier.

use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks};

use super::link::Link;
use super::{JobId, control};
use crate::job::Job;
use crate::signals::{Cause, Fault};
use crate::worker::Network;

/// Rises with each change to what the processes send, so that builds which would misread each other refuse to join.
const PROTOCOL: u32 = 7;
/// How long a process waits for the others to start.
pub const STARTUP_TIMEOUT: Duration = Duration::from_secs(60);
/// How long one attempt to connect may take, or a peer to send its handshake.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A connection keeps this many of the buffers that a burst has needed.
const SPARE_BUFFERS: usize = 2;
const PAUSE: Duration = Duration::from_millis(2);

#[derive(Serialize, Deserialize)]
pub struct Handshake {
    pub version: String,
    pub process: usize,
    pub processes: usize,
    /// The job that the connection is for, or `None` for the control channel.
    job: Option<JobId>,
}

pub struct Hosts {
    pub addresses: Vec<String>,
    process: usize,
    listener: TcpListener,
}

impl Hosts {
    pub fn listen(addresses: &[String], process: usize) -> Result<Hosts, String> {
        let Some(local) = addresses.get(process) else {
            return Err(format!("there is no process {process} among {} hosts: they count from 0", addresses.len()));
        };
        for address in addresses {
            address.to_socket_addrs().map_err(|error| format!("`{address}` is no host and port: {error}"))?;
        }
        let listener = TcpListener::bind(local).and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
        let listener = listener.map_err(|error| format!("process {process} cannot listen at `{local}`: {error}"))?;
        Ok(Hosts { addresses: addresses.to_vec(), process, listener })
    }

    /// Names a process in a message.
    pub fn name(&self, process: usize) -> String {
        format!("process {process} at `{}`", self.addresses[process])
    }

    pub fn names(&self) -> Vec<String> {
        (0..self.addresses.len()).map(|process| self.name(process)).collect()
    }

    /// Returns the message that a process is lost.
    pub fn lost(&self, process: usize) -> String {
        format!("{} has ended, or cannot be reached", self.name(process))
    }

    pub fn handshake(&self, job: Option<JobId>) -> Handshake {
        let version = format!("{} (protocol {PROTOCOL})", env!("CARGO_PKG_VERSION"));
        Handshake { version, process: self.process, processes: self.addresses.len(), job }
    }

    pub fn connect(&self, peer: usize, job: Option<JobId>) -> Option<TcpStream> {
        let mut addresses = self.addresses[peer].to_socket_addrs().ok()?;
        let stream = addresses.find_map(|address| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT).ok())?;
        // Every version can read JSON, and so can say that it is another.
        let handshake = serde_json::to_vec(&self.handshake(job)).ok()?;
        stream.set_nodelay(true).and_then(|()| control::write(&stream, &handshake)).ok().map(|()| stream)
    }

    /// Accepts a connection for this job, if one is waiting. Whatever else has connected is turned away.
    pub fn accept(&self, job: Option<JobId>) -> Option<(Handshake, TcpStream)> {
        let (stream, _) = self.listener.accept().ok()?;
        stream.set_nonblocking(false).and_then(|()| stream.set_read_timeout(Some(CONNECT_TIMEOUT))).ok()?;
        let handshake: Handshake = serde_json::from_slice(&control::read(&stream, 1 << 10).ok()?).ok()?;
        stream.set_read_timeout(None).and_then(|()| stream.set_nodelay(true)).ok()?;
        (handshake.job == job).then_some((handshake, stream))
    }

    /// Connects with every other process, for one dataflow.
    pub fn connect_mesh(&self, id: JobId, job: &Job) -> Result<Network, Fault> {
        let lost = |peer| job.signals.fault().unwrap_or(Fault { cause: Cause::PeerLost(peer), origin: None });
        let mut links = Vec::from_iter(self.addresses.iter().map(|_| None));
        for (peer, link) in links[..self.process].iter_mut().enumerate() {
            *link = Some(Link::new(self.connect(peer, Some(id)).ok_or_else(|| lost(peer))?, peer, job.signals.clone()));
        }
        while let Some(missing) = (self.process + 1..links.len()).find(|&peer| links[peer].is_none()) {
            let accepted = retry(|| if job.signals.is_halted() { Some(None) } else { self.accept(Some(id)).map(Some) });
            let (Handshake { process, .. }, stream) = accepted.flatten().ok_or_else(|| lost(missing))?;
            if let Some(link) = links.get_mut(process) {
                *link = Some(Link::new(stream, process, job.signals.clone()));
            }
        }
        let threads = job.topology.threads;
        let mut hooks = Hooks::default();
        hooks.refill.limit = Some(SPARE_BUFFERS);
        let local = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), None);
        let (builders, guard) = initialize_networking_from_sockets(local, links, self.process, threads, hooks)
            .map_err(|_| Fault { cause: Cause::WorkerLost, origin: None })?;
        Ok((builders.into_iter().map(AllocatorBuilder::Tcp).collect(), Box::new(guard)))
    }
}

pub fn retry<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    while start.elapsed() < STARTUP_TIMEOUT {
        if let Some(outcome) = attempt() {
            return Some(outcome);
        }
        std::thread::sleep(PAUSE.max(start.elapsed() / 50));
    }
    None
}
