//! A session that answers requests, whether they come by line or by HTTP.
//!
//! An update is applied, then written to the journal, and only then acknowledged. If it cannot be written, the session
//! is dropped, and the next request makes a new one by replaying the journal.
//!
//! A replay changes the facts alone, and then propagates once. Once replaying the updates would take about as long as a
//! start, a snapshot of their net change takes their place.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::value::RawValue;

use certes_api::{KnowledgeBase, Options, Session, SessionInput, SourceChange, Status};
use certes_base::Diagnostic;
use certes_data::Strictness;

use crate::error::{Error, WarningSink};
use crate::journal::Journal;
use crate::json::{self, Concatenation, Outcome, Reply};
use crate::protocol::{Message, Query, Question, Request};
use crate::questions::{ReplyOptions, Responder};

/// What all sessions on one knowledge base share.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub base: &'a KnowledgeBase,
    pub options: &'a Options,
    pub replies: ReplyOptions,
    pub journal: Option<&'a Journal>,
    pub warn: &'a WarningSink,
}

pub struct SessionHandler<'a> {
    context: Context<'a>,
    /// The name under which the journal keeps this session's updates.
    configuration: String,
    session: Option<Session>,
    /// The query of each watch, by name, to be watched again after a replay.
    watches: BTreeMap<String, Query>,
    /// The bytes of the updates since the last snapshot, and how many there may be before the next.
    backlog: [usize; 2],
    /// If the session follows its sources: the knowledge base that it is still to start from.
    followed: Option<Option<KnowledgeBase>>,
}

/// Updates of this many bytes replay faster than the smallest knowledge base starts. A larger one may have one more for
/// each of its rows, and for each byte of its snapshot.
const LEAST_BACKLOG: usize = 1 << 14;

#[derive(Serialize)]
struct ExportFields {
    /// An inconsistent session has no structure to export.
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
}

impl<'a> SessionHandler<'a> {
    pub fn new(context: Context<'a>, configuration: &str) -> SessionHandler<'a> {
        let configuration = configuration.to_owned();
        SessionHandler {
            context,
            configuration,
            session: None,
            watches: BTreeMap::new(),
            backlog: [0, LEAST_BACKLOG],
            followed: None,
        }
    }

    /// Has the session start from the sources as they are now. It must then be given each later change to them.
    pub fn following(self, latest: KnowledgeBase) -> SessionHandler<'a> {
        SessionHandler { followed: Some(Some(latest)), ..self }
    }

    /// Returns whether a session that followed its sources has been dropped. Only a new handler can resume it.
    pub fn is_lost(&self) -> bool {
        self.session.is_none() && matches!(self.followed, Some(None))
    }

    /// Takes a change to the sources, and writes a line if that has changed anything. It lists the rows of symbols
    /// only `with_symbols`.
    pub fn catch_up(&mut self, change: &SourceChange, with_symbols: bool, out: &mut impl Write) -> io::Result<()> {
        let responder = Responder { out, id: None, options: self.context.replies, doubted: None };
        let report = |responder: &mut Responder<'_, _>| {
            let session = self.session()?;
            let before = (session.status().clone(), session.doubted());
            let changes = match session.catch_up(change) {
                Ok(changes) => changes,
                Err(error) => {
                    let body = Concatenation {
                        first: json::object([("event", "source")]),
                        second: Outcome::error(&error.message()),
                    };
                    return Ok(Reply::new(body).write(responder.out)?);
                }
            };
            responder.doubted = session.doubted();
            let has_rows = with_symbols && (changes.rows().next().is_some() || changes.elements().next().is_some());
            let has_answers = changes.answers().next().is_some() || changes.selections().next().is_some();
            let has_news = changes.is_restart()
                || !changes.warnings().is_empty()
                || before != (session.status().clone(), session.doubted());
            if !(has_rows || has_answers || has_news) {
                return Ok(());
            }
            responder.write(
                json::source_event(session.status(), &changes, with_symbols),
                changes.warnings(),
                session.statistics(),
            )
        };
        responder.attempt(report).map(drop)
    }

    /// Returns the session. If there is none yet, it is started and the journal is replayed.
    pub fn session(&mut self) -> Result<&mut Session, certes_api::Error> {
        let session = self.session.take().map_or_else(|| self.resume(), Ok)?;
        Ok(self.session.insert(session))
    }

    /// Writes the reply to a message, and returns whether the request succeeded.
    pub fn handle(&mut self, Message { text, id, request }: Message<'_>, out: &mut impl Write) -> io::Result<bool> {
        let responder = Responder { out, id, options: self.context.replies, doubted: None };
        let has_succeeded =
            responder.attempt(|responder| self.answer(request.map_err(Error::Request)?, text, responder));
        self.compact();
        has_succeeded
    }

    /// Returns the reply to a query that the session can answer from what it has derived.
    pub fn attached_reply(&mut self, id: Option<&RawValue>, question: &Question) -> Option<Vec<u8>> {
        let Question::Query { query, counts } = question else { return None };
        let mut out = Vec::new();
        let session = self.session.as_ref()?;
        let mut responder = Responder { out: &mut out, id, options: self.context.replies, doubted: session.doubted() };
        responder.write_answer(&session.attached_query(query)?, &session.input().warnings(), *counts).ok()?;
        Some(out)
    }

    /// Replaces the journal's updates by a snapshot, if that is due. If it cannot, they stay, and it waits twice as
    /// long.
    fn compact(&mut self) {
        let [bytes, most] = self.backlog;
        // A snapshot would take in the changes to the sources.
        let is_due = bytes > most && self.followed.is_none();
        let (Some(journal), Some(session), true) = (self.context.journal, &self.session, is_due) else { return };
        let snapshot = session.input().net_change().and_then(|change| serde_json::to_string(&change).ok());
        self.backlog = match snapshot.filter(|snapshot| journal.replace(&self.configuration, snapshot).is_ok()) {
            Some(snapshot) => [0, most_backlog(session.input(), &snapshot)],
            None => [bytes, 2 * bytes],
        };
    }

    fn answer(
        &mut self,
        request: Request,
        text: &[u8],
        responder: &mut Responder<'_, impl Write>,
    ) -> Result<(), Error> {
        if let Request::Question(question) = &request
            && let Some(reply) = self.attached_reply(responder.id, question)
        {
            return Ok(responder.out.write_all(&reply).and_then(|()| responder.out.flush())?);
        }
        let context = self.context;
        let configuration = self.configuration.clone();
        let session = self.session()?;
        responder.doubted = session.doubted();
        match request {
            Request::State { counts } => {
                let body =
                    json::propagation(session.state_status(), session.structure(), responder.wants_counts(counts));
                responder.write(body, &session.input().warnings(), session.statistics())
            }
            Request::Export => {
                let text = session.structure().map(|structure| format!("{structure}\n"));
                let body = Outcome::of(session.state_status()).with(ExportFields { text });
                responder.write(body, &session.input().warnings(), session.statistics())
            }
            Request::Update(update) => {
                let changes = session.apply(&update)?;
                responder.doubted = session.doubted();
                let text = String::from_utf8_lossy(text.trim_ascii());
                // An update that ran out of time has been taken back.
                let journal = context.journal.filter(|_| *session.status() != Status::Unknown && !update.is_empty());
                if let Some(Err(error)) = journal.map(|journal| journal.append(&configuration, &text)) {
                    self.session = None;
                    return Err(error.into());
                }
                let body = json::changes(session.status(), &changes);
                let written = responder.write(body, changes.warnings(), session.statistics());
                self.backlog[0] += journal.map_or(0, |_| text.len());
                written
            }
            Request::Watch { name, query: Query::Sql(sql), .. } => {
                let answer = session.watch_select(&name, &sql)?;
                if answer.status != Status::Unknown {
                    self.watches.insert(name, Query::Sql(sql));
                }
                responder.write(json::selection(&answer), &answer.warnings, &answer.statistics)
            }
            Request::Watch { name, query: Query::Logic(query), counts } => {
                let answer = session.watch(&name, &query)?;
                let warnings = session.input().warnings();
                if *answer.status() != Status::Unknown {
                    self.watches.insert(name, Query::Logic(query));
                }
                responder.write_answer(&answer, &warnings, counts)
            }
            Request::Unwatch { name } => {
                session.unwatch(&name)?;
                self.watches.remove(&name);
                Ok(Reply::new(Outcome::OK).id(responder.id).write(responder.out)?)
            }
            Request::Question(question) => responder.ask(session.knowledge_base(), question, context.options),
        }
    }

    fn resume(&mut self) -> Result<Session, certes_api::Error> {
        let latest = self.followed.as_mut().and_then(Option::take);
        let mut input = SessionInput::new(latest.as_ref().unwrap_or(self.context.base));
        if let Some(journal) = self.context.journal {
            self.replay(journal, &mut input)?;
        }
        let mut session = input.start(self.context.options)?;
        for (name, query) in &self.watches {
            match query {
                Query::Logic(query) => session.watch(name, query).map(drop)?,
                Query::Sql(sql) => session.watch_select(name, sql).map(drop)?,
            }
        }
        Ok(session)
    }

    /// Makes the changes that the journal has for this configuration.
    fn replay(&mut self, journal: &Journal, input: &mut SessionInput) -> Result<(), certes_api::Error> {
        let name = journal.name();
        let misfit = |part: &str, cause: &dyn Display| {
            Diagnostic::error(format!(
                "the knowledge base no longer fits {name}, whose {part} now fails\n{cause}\n\
                 = the journal is unchanged: go back to the files that it was made with, or use another"
            ))
        };
        let snapshot = journal.snapshot(&self.configuration)?;
        if let Some(snapshot) = &snapshot {
            let change = serde_json::from_str(snapshot).map_err(|cause| misfit("snapshot", &cause))?;
            input.restore(&change).map_err(|cause| misfit("snapshot", &cause))?;
        }
        let updates = journal.updates(&self.configuration)?;
        for (number, text) in (1..).zip(&updates) {
            if let Some(objection) = replay(input, text).map_err(|cause| misfit(&format!("update {number}"), &cause))? {
                (self.context.warn)(Diagnostic::warning(format!(
                    "update {number} of {name} is replayed as it was accepted then\n{}",
                    objection.render_as("today: ")
                )));
            }
        }
        self.backlog = [updates.iter().map(String::len).sum(), most_backlog(input, &snapshot.unwrap_or_default())];
        Ok(())
    }
}

fn most_backlog(input: &SessionInput, snapshot: &str) -> usize {
    LEAST_BACKLOG + input.loaded_size() + snapshot.len()
}

/// Applies a stored update. If only a lenient reading accepts it, returns the error that a new request would get.
fn replay(input: &mut SessionInput, text: &str) -> Result<Option<certes_api::Error>, Error> {
    let Request::Update(mut update) = Message::parse(text.as_bytes()).request.map_err(Error::Request)? else {
        return Err(Error::Request("it is no update".to_owned()));
    };
    let Err(objection) = input.apply(&update) else { return Ok(None) };
    update.strictness = Strictness::Lenient;
    input.apply(&update)?;
    Ok(Some(objection))
}
