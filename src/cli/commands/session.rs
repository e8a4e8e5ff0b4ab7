//! `certes session`: one reply a line to one request a line, until the input ends.

use std::io;
use std::sync::mpsc::sync_channel;
use std::thread;
use std::time::Duration;

use clap::Args;

use certes::{Cluster, Loader, SourceChange};
use certes_base::Diagnostic;
use certes_data::reads_standard_input;
use certes_server::protocol::{LineReader, Message};
use certes_server::{Context, Journal, SessionHandler, json};

use crate::cli::args::{CommonArgs, JournalArgs, TolerateArgs};
use crate::cli::cluster::{ClusterArgs, Holding, Loaded};
use crate::cli::exit::{Exit, Failure};
use crate::cli::input::SpinningStdin;
use crate::cli::output::Output;
use crate::cli::terminal;

#[derive(Args)]
pub struct SessionCommand {
    #[command(flatten)]
    journal: JournalArgs,
    /// Keep following the sources, and print a line for each change
    #[arg(long, conflicts_with_all = ["store", "hosts"])]
    follow: bool,
    #[command(flatten)]
    tolerate: TolerateArgs,
    #[command(flatten)]
    pub common: CommonArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

/// Lets tables stand in for a knowledge base.
pub fn adapt(command: clap::Command) -> clap::Command {
    let help = "IDP3 or DIMACS CNF files [default: what `describe` prints for the data]";
    command.mut_arg("files", |files| files.required(false).required_unless_present("data").help(help))
}

pub fn run(
    SessionCommand { journal, follow, tolerate, common, cluster }: &SessionCommand,
    out: &mut Output,
) -> Result<Exit, Failure> {
    let loader = tolerate.apply(common.loader()?);
    if loader.request.data.iter().any(|path| reads_standard_input(path)) {
        return Err(Diagnostic::error(
            "a session reads its requests from standard input, so no table can come from there",
        )
        .into());
    }
    if *follow {
        return follow_sources(&loader, common, out);
    }
    cluster.run(
        loader,
        Holding::Copies,
        |_| common.options(Duration::ZERO),
        |loaded| answer_requests(loaded, common, journal.open(&loaded.base)?.as_ref(), out),
    )
}

fn answer_requests(
    Loaded { base, options, cluster, .. }: &Loaded,
    common: &CommonArgs,
    journal: Option<&Journal>,
    out: &mut Output,
) -> Result<Exit, Failure> {
    let context = Context { base, options, replies: common.reply_options(), journal, warn: &terminal::warn };
    let mut handler = SessionHandler::new(context, "");
    // The tables are recorded only once the journal has been replayed on them.
    handler.session()?;
    journal.into_iter().try_for_each(Journal::record_tables)?;

    let encoding = common.file_format.encoding.as_deref().map(certes_data::encoding).transpose()?;
    let mut input = LineReader::new(SpinningStdin::lock(), encoding);
    let check_cluster = || cluster.iter().try_for_each(Cluster::check);
    while let Some(message) = input.next_message().map_err(unreadable)? {
        match check_cluster() {
            Ok(()) => _ = handler.handle(message, out)?,
            Err(error) => json::write_error(out, message.id, &error.message())?,
        }
        check_cluster()?;
    }
    // The process is about to end, which frees a large dataflow much faster.
    std::mem::forget(handler);
    Ok(Exit::Ok)
}

fn unreadable(error: io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot read a request: {error}"))
}

enum Event {
    /// The text of a request, or why it has none.
    Request(Result<Vec<u8>, String>),
    Change(SourceChange),
    EndOfInput(io::Result<()>),
}

/// Takes requests and changes to the sources in the order in which they come, until the input ends.
fn follow_sources(loader: &Loader, common: &CommonArgs, out: &mut Output) -> Result<Exit, Failure> {
    let ((base, mut feed), options) = (loader.follow()?, common.options(Duration::ZERO));
    base.warnings().iter().for_each(terminal::print_warning);
    let context = Context {
        base: &base,
        options: &options,
        replies: common.reply_options(),
        journal: None,
        warn: &terminal::warn,
    };
    let mut handler = SessionHandler::new(context, "");
    handler.session()?;

    let encoding = common.file_format.encoding.as_deref().map(certes_data::encoding).transpose()?;
    let (requests, events) = sync_channel(0);
    let changes = requests.clone();
    thread::spawn(move || feed.try_for_each(|change| changes.send(Event::Change(change)).ok()));
    thread::spawn(move || {
        let mut input = LineReader::new(io::stdin().lock(), encoding);
        let end = loop {
            _ = requests.send(Event::Request(match input.next_message() {
                Ok(Some(Message { text: [], request: Err(reason), .. })) => Err(reason),
                Ok(Some(message)) => Ok(message.text.to_owned()),
                end => break end.map(drop),
            }));
        };
        _ = requests.send(Event::EndOfInput(end));
    });
    for event in events {
        match event {
            Event::Request(Ok(text)) => _ = handler.handle(Message::parse(&text), out)?,
            Event::Request(Err(reason)) => json::write_error(out, None, &reason)?,
            Event::Change(change) => handler.catch_up(&change, true, out)?,
            Event::EndOfInput(end) => {
                end.map_err(unreadable)?;
                break;
            }
        }
    }
    std::mem::forget(handler);
    Ok(Exit::Ok)
}
