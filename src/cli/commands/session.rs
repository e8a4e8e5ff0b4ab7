//! `certes session`: one reply a line to one request a line, until the input ends.

use std::time::Duration;

use clap::Args;

use certes::Cluster;
use certes_base::Diagnostic;
use certes_data::reads_standard_input;
use certes_server::protocol::LineReader;
use certes_server::{Context, Journal, SessionHandler, json};

use crate::cli::args::{CommonArgs, JournalArgs, SchemaArgs};
use crate::cli::cluster::{ClusterArgs, Holding, Loaded};
use crate::cli::exit::{Exit, Failure};
use crate::cli::input::SpinningStdin;
use crate::cli::output::Output;
use crate::cli::terminal;

#[derive(Args)]
pub struct SessionCommand {
    #[command(flatten)]
    journal: JournalArgs,
    #[command(flatten)]
    schema: SchemaArgs,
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
    SessionCommand { journal, schema, common, cluster }: &SessionCommand,
    out: &mut Output,
) -> Result<Exit, Failure> {
    let loader = schema.apply(common.loader())?;
    if loader.request.data.iter().any(|path| reads_standard_input(path)) {
        return Err(Diagnostic::error(
            "a session reads its requests from standard input, so no table can come from there",
        )
        .into());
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
    let unreadable = |error| Diagnostic::error(format!("cannot read a request: {error}"));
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
