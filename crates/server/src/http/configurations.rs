//! The session of each visitor, which is called a configuration.
//!
//! The journal has them all. The most recently used ones are open, each on a thread of its own. The others are resumed
//! from the journal when they are next used.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use axum::http::StatusCode;

use certes_api::{KnowledgeBase, Options, SourceChange};
use certes_base::Diagnostic;

use super::guard::random_secret;
use super::rejection::Rejection;
use crate::error::WarningSink;
use crate::handler::{Context, SessionHandler};
use crate::journal::Journal;
use crate::json;
use crate::protocol::{Message, Request};
use crate::questions::{ReplyOptions, Responder, STACK_SIZE};

/// No configuration has this name, so the journal has no updates for it.
const SOURCES: &str = "sources";

/// What the sessions of a server share. It owns what a [`Context`] borrows.
pub struct Backend {
    pub base: KnowledgeBase,
    pub options: Options,
    pub replies: ReplyOptions,
    pub journal: Journal,
    pub warn: Box<WarningSink>,
    /// Whether the server will be given a feed of changes to the sources.
    pub is_followed: bool,
}

impl Backend {
    fn context(&self) -> Context<'_> {
        let Backend { base, options, replies, journal, warn, .. } = self;
        Context { base, options, replies: *replies, journal: Some(journal), warn }
    }
}

pub struct Configurations {
    backend: Arc<Backend>,
    most_open: usize,
    /// The open sessions, from the least to the most recently used.
    open: Mutex<Vec<Arc<SessionThread>>>,
    /// If the sources are followed: a session that has their changes and no others, for new ones to start from.
    sources: Option<SessionThread>,
}

impl Configurations {
    pub fn new(backend: Backend, most_open: usize) -> Result<Configurations, Rejection> {
        let backend = Arc::new(backend);
        let sources = backend.is_followed.then(|| SessionThread::spawn(backend.clone(), SOURCES, None)).transpose()?;
        Ok(Configurations { backend, most_open, open: Mutex::default(), sources })
    }

    /// Gives a change to the sources to every open configuration. Those that are opened later have it too.
    pub fn catch_up(&self, change: &SourceChange) {
        let open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        for thread in open.iter() {
            let change = change.clone();
            _ = thread.jobs.send(Box::new(move |handler| _ = handler.catch_up(&change, false, &mut io::sink())));
        }
        let (change, backend) = (change.clone(), self.backend.clone());
        let job = move |handler: &mut SessionHandler<'_>| match handler
            .session()
            .and_then(|session| session.catch_up(&change))
        {
            Ok(changes) => changes
                .warnings()
                .iter()
                .for_each(|warning| (backend.warn)(Diagnostic::warning(warning.trim_start_matches("warning: ")))),
            Err(error) => {
                (backend.warn)(Diagnostic::warning("a change to the sources is not applied").note(error.message()))
            }
        };
        _ = self.sources.as_ref().map(|sources| sources.jobs.send(Box::new(job)));
    }

    /// Returns the knowledge base with all changes to the sources so far, if they are followed.
    fn latest(&self) -> Result<Option<KnowledgeBase>, Rejection> {
        let Some(sources) = &self.sources else { return Ok(None) };
        Ok(Some(sources.run(|handler| handler.session().map(|session| session.knowledge_base()))??))
    }

    /// Creates a configuration, and returns its name, which nobody can guess.
    pub fn create(&self) -> Result<String, Rejection> {
        let name = random_secret()?;
        self.backend.journal.append(&name, r#"{"op": "update"}"#)?;
        Ok(name)
    }

    /// Returns the reply to a request, and whether the request succeeded. A search stops once `is_abandoned` is set.
    pub fn answer(&self, name: &str, text: &[u8], is_abandoned: Arc<AtomicBool>) -> Result<(Vec<u8>, bool), Rejection> {
        let thread = self.open(name)?;
        let Message { id, request, .. } = Message::parse(text);
        let mut out = Vec::new();
        let has_succeeded = match request {
            Err(reason) => json::write_error(&mut out, id, &reason).map(|()| false),
            Ok(Request::Watch { .. } | Request::Unwatch { .. }) => {
                json::write_error(&mut out, id, "`watch` is for `certes session`: use `query`").map(|()| false)
            }
            Ok(Request::Question(question)) => {
                let started = Instant::now();
                let owned_id = id.map(ToOwned::to_owned);
                let (question, facts) = thread.run(move |handler| {
                    let reply = handler.attached_reply(owned_id.as_deref(), &question);
                    (question, reply.map_or_else(|| Ok(handler.session().map(|session| session.knowledge_base())), Err))
                })?;
                let facts = match facts {
                    Ok(facts) => facts,
                    Err(attached_reply) => return Ok((attached_reply, true)),
                };
                // Resuming the configuration counts against the time limit.
                let mut replies = self.backend.replies;
                replies.timeout = replies.timeout.map(|timeout| timeout.saturating_sub(started.elapsed()));
                let options = self.backend.options.clone().interrupt(is_abandoned);
                let options = replies.timeout.into_iter().fold(options, Options::timeout);
                let responder = Responder { out: &mut out, id, options: replies, doubted: None };
                responder.attempt(|responder| responder.ask(facts?, question, &options))
            }
            request => {
                let id = id.map(ToOwned::to_owned);
                let text = text.to_owned();
                let has_succeeded;
                (has_succeeded, out) = thread.run(move |handler| {
                    (handler.handle(Message { text: &text, id: id.as_deref(), request }, &mut out), out)
                })?;
                has_succeeded
            }
        };
        Ok((out, has_succeeded.map_err(Rejection::internal)?))
    }

    /// Returns the thread of a configuration. To make room for it, the least recently used idle one is closed.
    fn open(&self, name: &str) -> Result<Arc<SessionThread>, Rejection> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|thread| !thread.handle.is_finished());
        let thread = match open.iter().position(|thread| thread.configuration == name) {
            Some(position) => open.remove(position),
            // The empty name is that of `certes session`, which may have written the same journal.
            None if name.is_empty() || !self.backend.journal.contains(name)? => {
                return Err(Rejection(StatusCode::NOT_FOUND, "there is no such configuration".to_owned()));
            }
            None => {
                if open.len() >= self.most_open {
                    let idle = open.iter().position(|thread| Arc::strong_count(thread) == 1);
                    open.remove(idle.ok_or_else(Rejection::busy)?);
                }
                Arc::new(SessionThread::spawn(self.backend.clone(), name, self.latest()?)?)
            }
        };
        open.push(thread.clone());
        Ok(thread)
    }
}

type Job = Box<dyn FnOnce(&mut SessionHandler<'_>) + Send>;

/// The thread that owns the session of an open configuration. It ends when this is dropped.
struct SessionThread {
    configuration: String,
    jobs: Sender<Job>,
    handle: JoinHandle<()>,
}

impl SessionThread {
    fn spawn(
        backend: Arc<Backend>,
        configuration: &str,
        latest: Option<KnowledgeBase>,
    ) -> Result<SessionThread, Rejection> {
        let (jobs, queue) = channel::<Job>();
        let name = configuration.to_owned();
        let handle = thread::Builder::new().stack_size(STACK_SIZE).spawn(move || {
            let mut handler =
                latest.into_iter().fold(SessionHandler::new(backend.context(), &name), SessionHandler::following);
            while let Some(job) = (!handler.is_lost()).then(|| queue.recv().ok()).flatten() {
                job(&mut handler);
            }
        });
        Ok(SessionThread {
            configuration: configuration.to_owned(),
            jobs,
            handle: handle.map_err(|_| Rejection::busy())?,
        })
    }

    /// Runs a job on the thread, after those that came before it, and waits for its result.
    fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut SessionHandler<'_>) -> T + Send + 'static,
    ) -> Result<T, Rejection> {
        let (sender, result) = channel();
        _ = self.jobs.send(Box::new(move |handler| _ = sender.send(job(handler))));
        result.recv().map_err(|_| Rejection::internal("this configuration failed, and the next request will resume it"))
    }
}
