//! The control channel: a connection for all but the dataflow's rows, on which silence means that the other end is gone.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

const HEARTBEAT: Duration = Duration::from_secs(2);
const SILENCE: Duration = Duration::from_secs(20);

/// Writes a message as its length and then its bytes.
pub fn write(mut stream: &TcpStream, body: &[u8]) -> io::Result<()> {
    stream.write_all(&[&(body.len() as u64).to_le_bytes()[..], body].concat())
}

/// Reads a message, and nothing beyond it.
pub fn read(mut stream: &TcpStream, longest: u64) -> io::Result<Vec<u8>> {
    let mut length = [0; 8];
    let mut body = Vec::new();
    stream.read_exact(&mut length)?;
    stream.take(u64::from_le_bytes(length).min(longest)).read_to_end(&mut body)?;
    Ok(body)
}

pub struct ControlChannel {
    stream: TcpStream,
    /// The lock that is held while a message is written.
    writing: Mutex<()>,
}

impl ControlChannel {
    pub fn open(stream: TcpStream) -> io::Result<Arc<ControlChannel>> {
        stream.set_read_timeout(Some(SILENCE))?;
        stream.set_write_timeout(Some(SILENCE))?;
        let control = Arc::new(ControlChannel { stream, writing: Mutex::new(()) });
        let weak = Arc::downgrade(&control);
        std::thread::Builder::new().name("heartbeat".to_owned()).spawn(move || {
            while weak.upgrade().is_some_and(|control| control.put(None::<&()>)) {
                std::thread::sleep(HEARTBEAT);
            }
        })?;
        Ok(control)
    }

    /// Sends a message. A failure shows as the end of the channel, to whoever reads it.
    pub fn send(&self, message: &impl Serialize) {
        self.put(Some(message));
    }

    fn put(&self, message: Option<&impl Serialize>) -> bool {
        let _writing = self.writing.lock().unwrap_or_else(PoisonError::into_inner);
        bincode::serialize(&message)
            .map_err(io::Error::other)
            .and_then(|body| write(&self.stream, &body))
            .inspect_err(|_| self.close())
            .is_ok()
    }

    /// Waits for the next message, and returns `None` once the other end is gone.
    pub fn receive<T: DeserializeOwned>(&self) -> Option<T> {
        std::iter::from_fn(|| bincode::deserialize::<Option<T>>(&read(&self.stream, u64::MAX).ok()?).ok())
            .flatten()
            .next()
    }

    /// Closes this direction. What has been sent still arrives.
    pub fn close(&self) {
        _ = self.stream.shutdown(Shutdown::Write);
    }
}
