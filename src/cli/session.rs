//! `certes session`: one reply a line to one request a line, until the input ends.

use std::io::{self, BufRead, BufReader, Write};
use std::time::Duration;

use certes::{Answer, Cluster, Error, Session};

use super::arguments::{Distributed, Shared};
use super::hosts::Work;
use super::json::{self, Object};
use super::linger::Lingering;
use super::request::{self, Request};
use super::{Exit, Failure, expand};

pub fn run(Distributed { shared, hosts }: &Distributed, out: &mut impl Write) -> Result<Exit, Failure> {
    hosts.run(shared.loader(), |_| shared.options(Duration::ZERO), |work| converse(work, shared, out))
}

fn converse(work: &Work, shared: &Shared, out: &mut impl Write) -> Result<Exit, Failure> {
    let (mut session, check) = (work.base.session(&work.options)?, || work.cluster.iter().try_for_each(Cluster::check));
    for line in BufReader::with_capacity(1 << 16, Lingering::stdin()).split(b'\n') {
        let line = line.map_err(|error| Failure::Input(format!("error: cannot read a request: {error}")))?;
        if line.trim_ascii().is_empty() {
            continue;
        }
        let (id, request) = request::read(&line);
        let request = check().map_err(|error| error.to_string()).and(request);
        json::line(out, |reply| {
            if let Some(id) = id {
                reply.key("id")?.write_all(id.get().as_bytes())?;
            }
            match request {
                Ok(request) => answer(&mut session, request, shared, reply),
                Err(message) => reply.error(&message),
            }
        })?;
        check()?;
    }
    // The process is about to end, which frees a large dataflow much faster.
    std::mem::forget(session);
    Ok(Exit::Ok)
}

fn answer(
    session: &mut Session,
    request: Request,
    shared: &Shared,
    reply: &mut Object<'_, impl Write>,
) -> io::Result<()> {
    match request {
        Request::State { counts } => {
            reply.status(session.status())?;
            reply.structure(session.structure(), counts.unwrap_or(shared.counts))?;
        }
        Request::Update(update) => match session.apply(&update) {
            Ok(changes) => reply.status(session.status()).and_then(|()| reply.changes(&changes))?,
            Err(error) => return reply.error(&error.to_string()),
        },
        Request::Query { query, counts } => return rows(session.query(&query), counts, shared, reply),
        Request::Watch { name, query, counts } => return rows(session.watch(&name, &query), counts, shared, reply),
        Request::Expand(wish) => {
            let mut models = match session.expand(&wish.goal()) {
                Ok(models) => models,
                Err(error) => return reply.error(&error.to_string()),
            };
            expand::write_json(&mut models, &wish, reply)?;
            return if shared.stats { reply.statistics(&models.statistics()) } else { Ok(()) };
        }
    }
    if shared.stats { reply.statistics(session.statistics()) } else { Ok(()) }
}

fn rows(
    answer: Result<Answer, Error>,
    counts: Option<bool>,
    shared: &Shared,
    reply: &mut Object<'_, impl Write>,
) -> io::Result<()> {
    let answer = match answer {
        Ok(answer) => answer,
        Err(error) => return reply.error(&error.to_string()),
    };
    reply.answer(&answer, counts.unwrap_or(shared.counts))?;
    if shared.stats { reply.statistics(answer.statistics()) } else { Ok(()) }
}
