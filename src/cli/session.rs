//! `certes session`: one reply a line to one request a line, until the input ends.

use std::io::{self, BufRead, Write};
use std::time::Duration;

use certes::Session;

use super::arguments::Shared;
use super::json::{self, Object};
use super::request::{self, Request};
use super::{Exit, Failure, load};

pub fn run(shared: &Shared, out: &mut impl Write) -> Result<Exit, Failure> {
    let mut session = load(shared)?.0.session(&shared.options(Duration::ZERO))?;
    for line in io::stdin().lock().split(b'\n') {
        let line = line.map_err(|error| Failure::Input(format!("error: cannot read a request: {error}")))?;
        if line.trim_ascii().is_empty() {
            continue;
        }
        let (id, request) = request::read(&line);
        json::line(out, |reply| {
            if let Some(id) = id {
                reply.key("id")?.write_all(id.get().as_bytes())?;
            }
            match request {
                Ok(request) => answer(&mut session, request, shared, reply),
                Err(message) => reply.error(&message),
            }
        })?;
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
        Request::Update { retract, assert } => {
            let [retract, assert] = [&retract, &assert].map(|list| list.iter().map(String::as_str).collect::<Vec<_>>());
            match session.update(&retract, &assert) {
                Ok(changes) => reply.status(session.status()).and_then(|()| reply.changes(&changes))?,
                Err(error) => return reply.error(&error.to_string()),
            }
        }
    }
    if shared.stats { reply.statistics(session.statistics()) } else { Ok(()) }
}
