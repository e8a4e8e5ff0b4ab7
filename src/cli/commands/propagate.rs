//! `certes propagate`.

use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use certes::{Propagation, Status};
use certes_server::json;

use crate::cli::args::{CommonArgs, TolerateArgs};
use crate::cli::cluster::{ClusterArgs, Loaded};
use crate::cli::exit::{Exit, Failure};
use crate::cli::output::Output;
use crate::cli::parts::Export;
use crate::cli::report::{self, EXPLAIN_HINT, write_counts};

#[derive(Args)]
pub struct PropagateCommand {
    /// Write a CSV file for each open symbol into this folder; with --hosts and a name with {}, each process writes a
    /// part
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["counts", "exact"])]
    output: Option<PathBuf>,
    #[command(flatten)]
    tolerate: TolerateArgs,
    #[command(flatten)]
    pub common: CommonArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

pub fn run(
    PropagateCommand { output, tolerate, common, cluster }: &PropagateCommand,
    out: &mut Output,
) -> Result<Exit, Failure> {
    let loader = tolerate.apply(common.loader()?);
    if let Some(path) = output {
        return Export { query: None, path, keeps_formulas: false }.run(loader, common, cluster, out);
    }
    cluster.run(
        loader,
        common.holding(!common.counts),
        |loading| common.propagation_options(loading),
        |loaded| answer(loaded, common, out),
    )
}

fn answer(loaded: &Loaded, common: &CommonArgs, out: &mut Output) -> Result<Exit, Failure> {
    // The process is about to end, which frees a large structure much faster.
    let propagation = ManuallyDrop::new(loaded.base.propagate(&loaded.options)?);
    let writing = Instant::now();
    common.report().doubted(loaded.base.doubted()).write(
        out,
        |out| write_text(&propagation, common.counts, out),
        || json::propagation(propagation.status(), propagation.structure(), common.counts),
        || report::with_loading_and_writing(propagation.statistics(), loaded.loading, writing),
    )?;
    Ok(Exit::of(propagation.status()))
}

fn write_text(propagation: &Propagation, counts: bool, out: &mut impl Write) -> io::Result<()> {
    match propagation.status() {
        Status::Ok => {}
        Status::Inconsistent(cause) => writeln!(out, "inconsistent: {cause}\n{EXPLAIN_HINT}")?,
        Status::Truncated(why) => writeln!(out, "// unknown: {why}. What follows is certain.")?,
        _ => writeln!(out, "// unknown: time ran out. What follows is certain, but more may be derivable.")?,
    }
    match propagation.structure() {
        Some(structure) if counts => write_counts(structure, out)?,
        Some(structure) => writeln!(out, "{structure}")?,
        None => {}
    }
    out.flush()
}
