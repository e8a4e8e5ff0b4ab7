//! `certes session`: one reply a line to one request a line, until the input ends.

use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::time::Duration;

use certes::Cluster;
use clap::Args;

use super::arguments::{Distributed, Shared};
use super::conversation::{Conversation, Setting, reply};
use super::hosts::Work;
use super::journal::Journal;
use super::linger::Lingering;
use super::{Exit, Failure, request};

#[derive(Args)]
pub struct Session {
    /// A SQLite journal: resume from it, and write each update to it before the reply
    #[arg(long, value_name = "FILE")]
    store: Option<PathBuf>,
    #[command(flatten)]
    pub distributed: Distributed,
}

pub fn run(
    Session { store, distributed: Distributed { shared, hosts } }: &Session,
    out: &mut impl Write,
) -> Result<Exit, Failure> {
    hosts.run(
        shared.loader(),
        |_| shared.options(Duration::ZERO),
        |work| converse(work, shared, store.as_deref().map(Journal::open).transpose()?.as_ref(), out),
    )
}

fn converse(work: &Work, shared: &Shared, journal: Option<&Journal>, out: &mut impl Write) -> Result<Exit, Failure> {
    let mut conversation = Conversation::new(Setting { base: &work.base, options: &work.options, shared, journal }, "");
    let check = || work.cluster.iter().try_for_each(Cluster::check);
    conversation.session()?;
    for line in BufReader::with_capacity(1 << 16, Lingering::stdin()).split(b'\n') {
        let line = line.map_err(|error| Failure::Input(format!("error: cannot read a request: {error}")))?;
        if line.trim_ascii().is_empty() {
            continue;
        }
        let (id, request) = request::read(&line);
        reply(out, id, |reply| {
            check()?;
            conversation.answer(request.map_err(Failure::Input)?, &line, reply)
        })?;
        check()?;
    }
    // The process is about to end, which frees a large dataflow much faster.
    std::mem::forget(conversation);
    Ok(Exit::Ok)
}
