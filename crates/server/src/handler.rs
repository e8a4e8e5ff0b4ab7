//! A session that answers requests, whether they come by line or by HTTP.
//!
//! An update is applied, then written to the journal, and only then acknowledged. If it cannot be written, the session
//! is dropped, and the next request makes a new one by replaying the journal.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use certes_api::{KnowledgeBase, Options, Session};
use certes_base::Diagnostic;
use certes_data::Strictness;

use crate::error::{Error, WarningSink};
use crate::journal::Journal;
use crate::json::{self, Outcome};
use crate::protocol::{Message, Request};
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
    watches: BTreeMap<String, String>,
}

#[derive(Serialize)]
struct ExportFields {
    /// An inconsistent session has no structure to export.
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
}

impl<'a> SessionHandler<'a> {
    pub fn new(context: Context<'a>, configuration: &str) -> SessionHandler<'a> {
        SessionHandler { context, configuration: configuration.to_owned(), session: None, watches: BTreeMap::new() }
    }

    /// Returns the session. If there is none yet, it is started and the journal is replayed.
    pub fn session(&mut self) -> Result<&mut Session, certes_api::Error> {
        let session = self.session.take().map_or_else(|| self.resume(), Ok)?;
        Ok(self.session.insert(session))
    }

    /// Writes the reply to a message, and returns whether the request succeeded.
    pub fn handle(&mut self, Message { text, id, request }: Message<'_>, out: &mut impl Write) -> io::Result<bool> {
        let responder = Responder { out, id, options: self.context.replies };
        responder.attempt(|responder| self.answer(request.map_err(Error::Request)?, text, responder))
    }

    fn answer(
        &mut self,
        request: Request,
        text: &[u8],
        responder: &mut Responder<'_, impl Write>,
    ) -> Result<(), Error> {
        let context = self.context;
        let configuration = self.configuration.clone();
        let session = self.session()?;
        match request {
            Request::State { counts } => {
                let body = json::propagation(session.status(), session.structure(), responder.wants_counts(counts));
                responder.write(body, &session.warnings(), session.statistics())
            }
            Request::Export => {
                let text = session.structure().map(|structure| format!("{structure}\n"));
                let body = Outcome::of(session.status()).with(ExportFields { text });
                responder.write(body, &session.warnings(), session.statistics())
            }
            Request::Update(update) => {
                let changes = session.apply(&update)?;
                if let Some(journal) = context.journal
                    && let Err(error) = journal.append(&configuration, &String::from_utf8_lossy(text.trim_ascii()))
                {
                    self.session = None;
                    return Err(error.into());
                }
                responder.write(json::changes(session.status(), &changes), changes.warnings(), session.statistics())
            }
            Request::Watch { name, query, counts } => {
                let answer = session.watch(&name, &query)?;
                let warnings = session.warnings();
                self.watches.insert(name, query);
                responder.write_answer(&answer, &warnings, counts)
            }
            Request::Question(question) => responder.ask(session.knowledge_base(), question, context.options),
        }
    }

    fn resume(&self) -> Result<Session, certes_api::Error> {
        let Context { base, options, journal, warn, .. } = self.context;
        let updates = journal.map(|journal| journal.updates(&self.configuration)).transpose()?.unwrap_or_default();
        let journal = journal.map_or("", Journal::name);
        // In an exact session only the last state needs a search.
        let defers_search = options.is_exact && !updates.is_empty();
        let mut session = base.session(&if defers_search { Options::default() } else { options.clone() })?;
        for (number, text) in (1..).zip(&updates) {
            let objection = replay(&mut session, text).map_err(|cause| {
                Diagnostic::error(format!(
                    "the knowledge base no longer fits {journal}, whose update {number} now fails\n{cause}\n\
                     = the journal is unchanged: go back to the files that it was made with, or use another"
                ))
            })?;
            if let Some(objection) = objection {
                warn(Diagnostic::warning(format!(
                    "update {number} of {journal} is replayed as it was accepted then\n{}",
                    objection.render_as("today: ")
                )));
            }
        }
        if defers_search {
            session = session.knowledge_base().session(options)?;
        }
        for (name, query) in &self.watches {
            session.watch(name, query)?;
        }
        Ok(session)
    }
}

/// Applies a stored update. If only a lenient reading accepts it, returns the error that a new request would get.
fn replay(session: &mut Session, text: &str) -> Result<Option<certes_api::Error>, Error> {
    let Request::Update(mut update) = Message::parse(text.as_bytes()).request.map_err(Error::Request)? else {
        return Err(Error::Request("it is no update".to_owned()));
    };
    if update.is_empty() {
        return Ok(None);
    }
    let Err(objection) = session.apply(&update) else { return Ok(None) };
    update.strictness = Strictness::Lenient;
    session.apply(&update)?;
    Ok(Some(objection))
}
