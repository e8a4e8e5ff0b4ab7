//! Follows the sources of the tables as they change.
//!
//! A thread reads the tables under a [`Monitor`], and passes on the transactions that it hears of. Once the reading is
//! outdated, for whatever reason, the thread makes a new one. A session applies only the difference to that, so no
//! change is lost or made twice.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use certes_base::{Diagnostic, Error, Sources};
use certes_data::monitor::{Cell, Event, Monitor, RowChange};
use certes_data::{Datum, Step, Strictness, TableRow};

use crate::knowledge_base::KnowledgeBase;
use crate::loader::Loader;
use crate::update::Update;

/// The pause after a failed reading doubles from the first to the last of these.
const PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(5)];
const STACK_SIZE: usize = 8 << 20;

/// The changes to the sources of a knowledge base, in order. As an iterator it waits for each, and has no end.
///
/// Dropping it ends the following.
#[derive(Debug)]
pub struct Feed {
    changes: Receiver<SourceChange>,
    flags: Arc<Flags>,
}

#[derive(Debug, Default)]
struct Flags {
    is_dropped: AtomicBool,
    /// Whether a session has missed a change, and needs a new reading.
    is_missed: AtomicBool,
}

/// One change to the sources, for [`Session::catch_up`](crate::Session::catch_up).
#[derive(Clone, Debug)]
pub struct SourceChange {
    pub(crate) news: Arc<News>,
    flags: Arc<Flags>,
}

#[derive(Debug)]
pub(crate) enum News {
    Transaction(Update),
    /// All tables as they are now, and whether their `rowid` shows in answers.
    Reading(Box<KnowledgeBase>, bool),
    Warning(String),
}

impl SourceChange {
    pub(crate) fn note_missed(&self) {
        self.flags.is_missed.store(true, Ordering::Relaxed);
    }
}

impl Feed {
    /// Returns the next change, unless none comes in this time.
    pub fn next_within(&mut self, time: Duration) -> Option<SourceChange> {
        self.changes.recv_timeout(time).ok()
    }
}

impl Iterator for Feed {
    type Item = SourceChange;

    fn next(&mut self) -> Option<SourceChange> {
        self.changes.recv().ok()
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.flags.is_dropped.store(true, Ordering::Relaxed);
    }
}

impl Loader {
    /// Loads, and keeps following the files and the databases. Start a [session](KnowledgeBase::session) on the
    /// knowledge base, and give it each change.
    ///
    /// # Errors
    ///
    /// As [`Loader::load`], and if a server lacks a setting or a grant. Later failures are warnings, and are tried
    /// again.
    pub fn follow(&self) -> Result<(KnowledgeBase, Feed), Error> {
        self.follow_for(None)
    }

    /// Does the same for the columns that a `SELECT` statement needs, if there is one.
    #[doc(hidden)]
    pub fn follow_for(&self, statement: Option<&str>) -> Result<(KnowledgeBase, Feed), Error> {
        if self.request.data.is_empty() {
            return Err(Diagnostic::error("there is nothing to follow")
                .note("give files or databases with `--data`")
                .into());
        }
        let (mut loader, flags) = (self.clone(), Arc::<Flags>::default());
        (loader.declarations.is_followed, loader.request.extras.has_keys) = (true, true);
        let ((first, loaded), (changes, receiver)) = (sync_channel(1), sync_channel(1));
        let follower = Follower {
            loader,
            statement: statement.map(str::to_owned),
            changes,
            flags: flags.clone(),
            warned: Vec::new(),
        };
        let failed = |cause: &dyn std::fmt::Display| Diagnostic::error(format!("cannot follow the sources: {cause}"));
        let thread = std::thread::Builder::new().name("follow".to_owned()).stack_size(STACK_SIZE);
        thread.spawn(move || follower.run(&first)).map_err(|error| failed(&error))?;
        let base = loaded.recv().map_err(|error| failed(&error))??;
        Ok((base.with_doubts()?, Feed { changes: receiver, flags }))
    }
}

struct Follower {
    loader: Loader,
    statement: Option<String>,
    changes: SyncSender<SourceChange>,
    flags: Arc<Flags>,
    /// The warnings since the last reading, which are not repeated.
    warned: Vec<String>,
}

impl Follower {
    fn is_dropped(&self) -> bool {
        self.flags.is_dropped.load(Ordering::Relaxed)
    }

    fn send(&self, news: News) {
        _ = self.changes.send(SourceChange { news: news.into(), flags: self.flags.clone() });
    }

    fn warn(&mut self, warning: String) {
        if !self.warned.contains(&warning) {
            self.warned.push(warning.clone());
            self.send(News::Warning(warning));
        }
    }

    fn monitor(&self) -> Result<Monitor, Error> {
        Ok(Monitor::start(&self.loader.request.data, &self.loader.request.sqlite_reader, &|| self.is_dropped())?)
    }

    fn read(&self, monitor: &mut Monitor) -> Result<KnowledgeBase, Error> {
        let mut loader = self.loader.clone();
        loader.request.snapshots = monitor.snapshots();
        let mut base = loader.load_as_stated(self.statement.as_deref())?;
        let warnings = monitor.listen(&Vec::from_iter(base.tables.frames()))?;
        base.warnings.extend(warnings.iter().map(|warning| Sources::default().render(warning)));
        Ok(base)
    }

    fn run(mut self, first: &SyncSender<Result<KnowledgeBase, Error>>) {
        let mut monitor = match self.monitor().and_then(|mut monitor| Ok((self.read(&mut monitor)?, monitor))) {
            Ok((base, monitor)) => first.send(Ok(base)).ok().map(|()| monitor),
            Err(error) => return drop(first.send(Err(error))),
        };
        let mut pause = PAUSES[0];
        while !self.is_dropped() {
            match monitor.take() {
                Some(monitor) => self.pass_on(monitor),
                None => {
                    std::thread::sleep(pause);
                    pause = PAUSES[1].min(2 * pause);
                }
            }
            self.flags.is_missed.store(false, Ordering::Relaxed);
            let read = self.monitor().map(|mut monitor| (self.read(&mut monitor), monitor));
            let failure = match read {
                // It waits until the file is whole, and then says that this reading is outdated.
                Ok((_, changed)) if changed.have_files_changed() => {
                    monitor = Some(changed);
                    continue;
                }
                Ok((Ok(base), new)) => {
                    (monitor, pause, self.warned) = (Some(new), PAUSES[0], Vec::new());
                    self.send(News::Reading(base.into(), !self.loader.request.inputs.is_empty()));
                    continue;
                }
                Ok((Err(error), failed)) => {
                    monitor = Some(failed).filter(Monitor::has_only_files);
                    error
                }
                Err(error) => error,
            };
            self.warn(format!(
                "warning: the answers stay as they are until the sources can be read\n{}",
                failure.render_as("cause: ")
            ));
        }
    }

    /// Passes on the transactions until the reading is outdated.
    fn pass_on(&mut self, mut monitor: Monitor) {
        let start = Instant::now();
        // A change that can never be made must not keep the sources busy.
        let is_missed = |flags: &Flags| flags.is_missed.load(Ordering::Relaxed) && start.elapsed() > 10 * PAUSES[0];
        while !self.is_dropped() && !is_missed(&self.flags) {
            match monitor.poll() {
                None => {}
                Some(Event::Transaction(changes)) => {
                    let steps = changes.into_iter().map(step).collect();
                    self.send(News::Transaction(Update {
                        steps,
                        strictness: Strictness::Lenient,
                        ..Update::default()
                    }));
                }
                Some(Event::Warning(warning)) => self.warn(Sources::default().render(&warning)),
                Some(Event::Outdated(cause)) => {
                    return cause.iter().for_each(|cause| self.warn(Sources::default().render(cause)));
                }
            }
        }
    }
}

fn step(change: RowChange) -> Step {
    let datum = |(column, cell): (String, Cell)| match cell {
        Cell::Null => (column, Datum::Null),
        Cell::Number(digits) => (column, Datum::Number(digits)),
        Cell::Text(text) => (column, Datum::Text(text)),
    };
    let cells = |cells: Vec<_>| cells.into_iter().map(datum).collect();
    match change {
        RowChange::Insert(table, new) => Step::Insert(TableRow { table, cells: cells(new) }),
        RowChange::Delete(table, old) => Step::Delete(TableRow { table, cells: cells(old) }),
        RowChange::Update(table, old, new) => {
            Step::Replace { old: TableRow { table, cells: cells(old) }, new: cells(new), keeps_others: true }
        }
        RowChange::Truncate(table) => Step::Truncate(table),
    }
}
