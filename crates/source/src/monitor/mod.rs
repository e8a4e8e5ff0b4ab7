//! Watches the sources of one reading of the tables.
//!
//! A monitor starts before the tables are read, so it misses no change. PostgreSQL then gives each transaction. For any
//! other change it says that the reading is outdated, once the sources can be read again.

mod files;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, Sender, bounded};

use certes_base::Diagnostic;

use self::files::{Stamp, ends_its_line, is_being_written, stamps};
use crate::catalog::{storage, unnamed};
use crate::driver::Storage;
pub use crate::event::{Cell, Event, RowChange};
use crate::frame::Frame;
use crate::postgres::Slot;
use crate::sqlite::DataVersion;
use crate::stream;

const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// A file is read once it has not changed for this long.
const QUIET: Duration = Duration::from_millis(100);
/// A file that seems half-written for this long gets a warning.
const LONG_WAIT: Duration = Duration::from_secs(5);
/// This many transactions may wait. Beyond that the server has to.
const BACKLOG: usize = 1 << 14;

pub struct Monitor {
    /// The files and the folders that hold tables.
    paths: Vec<PathBuf>,
    /// Their stamps before they were read.
    stamps: Vec<Stamp>,
    /// The files that ended in a line break then.
    ended: Vec<PathBuf>,
    /// Stamps that differ from those, and since when they have not changed.
    pending: Option<(Vec<Stamp>, Instant)>,
    has_warned: bool,
    databases: Vec<(PathBuf, Vec<Stamp>, DataVersion)>,
    slots: Vec<(PathBuf, Slot)>,
    events: (Sender<Event>, Receiver<Event>),
    polled: Instant,
    is_over: Arc<AtomicBool>,
}

fn table_stamps(paths: &[PathBuf]) -> Vec<Stamp> {
    paths.iter().flat_map(|path| stamps(path, 2, &|file| storage(file) == Storage::TableFile)).collect()
}

/// A database that cannot be locked shows its changes only here.
fn database_stamps(path: &Path) -> Vec<Stamp> {
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    let has_frames = |log: &&Path| log.metadata().is_ok_and(|log| log.len() > 0);
    [path]
        .into_iter()
        .chain(Some(log.as_ref()).filter(has_frames))
        .flat_map(|file| stamps(file, 0, &|_| true))
        .collect()
}

impl Monitor {
    /// Takes the arguments of `--data`. It stops waiting for a server once it `gives_up`.
    pub fn start(
        data: &[PathBuf],
        sqlite_reader: &[OsString],
        gives_up: &dyn Fn() -> bool,
    ) -> Result<Monitor, Diagnostic> {
        let (mut paths, mut databases, mut slots) = (Vec::new(), Vec::new(), Vec::new());
        for path in data.iter().map(|path| unnamed(path)) {
            match storage(path) {
                _ if (stream::DRIVER.accepts)(path) => {
                    return Err(Diagnostic::error("standard input and pipes cannot be followed"));
                }
                Storage::Server(_) => slots.push((path.to_owned(), Slot::create(&path.to_string_lossy(), gives_up)?)),
                Storage::DatabaseFile if path.is_file() => {
                    let version = DataVersion::open(path, sqlite_reader)?;
                    databases.push((path.to_owned(), database_stamps(path), version));
                }
                _ => paths.push(path.to_owned()),
            }
        }
        let (stamps, is_over, events) = (table_stamps(&paths), Arc::default(), bounded(BACKLOG));
        let ended = stamps.iter().map(|stamp| stamp.path.clone()).filter(|path| ends_its_line(path)).collect();
        Ok(Monitor {
            paths,
            stamps,
            ended,
            pending: None,
            has_warned: false,
            databases,
            slots,
            events,
            polled: Instant::now(),
            is_over,
        })
    }

    /// Returns the snapshot in which each server has to be read, after its URL.
    pub fn snapshots(&self) -> Vec<(PathBuf, String)> {
        self.slots.iter().map(|(url, slot)| (url.clone(), slot.snapshot.clone())).collect()
    }

    /// Returns whether a file has changed since the monitor started, and so perhaps while it was read.
    pub fn have_files_changed(&self) -> bool {
        table_stamps(&self.paths) != self.stamps
    }

    /// Returns whether only a change can make a failed reading succeed.
    pub fn has_only_files(&self) -> bool {
        self.slots.is_empty() && self.databases.is_empty()
    }

    /// Asks the servers for the changes to the tables that have been read. Returns the warnings.
    pub fn listen(&mut self, frames: &[&Frame]) -> Result<Vec<Diagnostic>, Diagnostic> {
        let mut warnings = Vec::new();
        for (_, slot) in self.slots.drain(..) {
            slot.listen(frames, self.events.0.clone(), self.is_over.clone(), &mut warnings)?;
        }
        Ok(warnings)
    }

    /// Waits a moment for the next event.
    pub fn poll(&mut self) -> Option<Event> {
        if self.polled.elapsed() < POLL_INTERVAL {
            return self.events.1.recv_timeout(POLL_INTERVAL).ok();
        }
        self.polled = Instant::now();
        let stamps = table_stamps(&self.paths);
        if stamps == self.stamps {
            self.pending = None;
            let has_changed = |(path, stamps, version): &mut (PathBuf, _, DataVersion)| {
                *stamps != database_stamps(path) || version.has_changed()
            };
            return self.databases.iter_mut().any(has_changed).then_some(Event::Outdated(None));
        }
        self.pending.take_if(|pending| pending.0 != stamps);
        let (stamps, since) = self.pending.get_or_insert((stamps, Instant::now()));
        (since.elapsed() >= QUIET).then_some(())?;
        let mut changed = stamps.iter().filter(|stamp| !self.stamps.contains(stamp)).map(|stamp| &stamp.path);
        let Some(path) =
            changed.find(|path| self.ended.contains(path) && !ends_its_line(path) || is_being_written(path))
        else {
            return Some(Event::Outdated(None));
        };
        (since.elapsed() >= LONG_WAIT && !std::mem::replace(&mut self.has_warned, true)).then(|| {
            let warning =
                Diagnostic::warning(format!("`{}` seems half-written, so its change is not read yet", path.display()));
            Event::Warning(
                warning.note("it is still open for writing, or its last line no longer ends in a line break"),
            )
        })
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::Relaxed);
    }
}
