//! The options that every command on a knowledge base takes.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use certes::{KnowledgeBase, Loader, Options};
use certes_base::Diagnostic;
use certes_server::ReplyOptions;

use super::choices::GroundingName;
use super::file_format::FormatOptions;
use super::quantities::{parse_seconds, parse_size};
use super::schema::SchemaArgs;
use crate::cli::cluster::Holding;
use crate::cli::report::Report;
use crate::cli::watchdog::watch_interrupts;

#[derive(Args)]
pub struct CommonArgs {
    /// IDP3 or DIMACS CNF files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// A theory block to use; repeatable [default: all]
    #[arg(long, value_name = "NAME")]
    theory: Vec<String>,
    /// A structure block to use; repeatable [default: all]
    #[arg(long, value_name = "NAME")]
    structure: Vec<String>,
    /// A CSV or Parquet file, a folder of them, a SQLite file, a PostgreSQL URL, or - for standard input; repeatable
    #[arg(long, value_name = "PATH")]
    pub data: Vec<PathBuf>,
    /// One more fact, such as 'P(a)', '~P(a)' or 'F(a) = 2'; repeatable
    #[arg(long, value_name = "LITERAL")]
    pub assert: Vec<String>,
    /// Print sizes instead of rows
    #[arg(long)]
    pub counts: bool,
    /// Print one JSON object, and nothing else
    #[arg(long)]
    pub json: bool,
    /// Report times and sizes by phase
    #[arg(long)]
    pub stats: bool,
    /// Stop then, with what is known so far; in a session, for each request
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
    /// End the run if it grows beyond this, such as 512M or 2G, and name the statement at fault
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<u64>,
    /// Threads for loading and for the dataflow [default: all cores for a large job; one in a session's dataflow]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    pub workers: Option<u16>,
    /// Solvers that race on a hard search; with several, the model found may differ from run to run
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: u16,
    /// How a search grounds; no effect on propagation
    #[arg(long, value_name = "HOW", value_enum, default_value = "auto")]
    ground: GroundingName,
    /// The complete answer, by search, in place of the polynomial one
    #[arg(long)]
    pub exact: bool,
    /// Also rule out each value whose assumption propagates to a conflict; still polynomial
    #[arg(long)]
    probe: bool,
    /// Have a prover detect functions: eprover, SPASS, or a command with %i for a TPTP file [default: the one
    /// installed]
    #[arg(long, value_name = "PROVER", num_args = 0..=1, default_missing_value = "")]
    prover: Option<String>,
    #[command(flatten)]
    schema: SchemaArgs,
    #[command(flatten)]
    pub file_format: FormatOptions,
}

impl CommonArgs {
    /// Returns a loader of the input. With `--workers`, it first sets up the threads that loading uses.
    pub fn loader(&self) -> Result<Loader, Diagnostic> {
        if let Some(workers) = self.workers {
            // With one, the main thread does the work itself. If the pool cannot be set up, rayon's own will do.
            _ = rayon::ThreadPoolBuilder::new().num_threads(workers.into()).use_current_thread().build_global();
        }
        let loader = self.files.iter().fold(self.file_format.apply(KnowledgeBase::loader()), Loader::file);
        let loader = self.theory.iter().fold(loader, Loader::theory);
        let loader = self.structure.iter().fold(loader, Loader::structure);
        let loader = self.data.iter().fold(loader, Loader::data);
        let loader = self.timeout.into_iter().fold(loader, Loader::timeout);
        self.schema.apply(self.assert.iter().fold(loader, Loader::assert))
    }

    /// Returns the options of an inference. The time that is already `spent` counts against the timeout.
    pub fn options(&self, spent: Duration) -> Options {
        let options = Options::default().threads(self.threads.into()).grounding(self.ground.into());
        let options = self.workers.map(usize::from).into_iter().fold(options, Options::workers);
        let options = self.prover.iter().fold(options, Options::prover);
        let options = if self.probe { options.probe() } else { options };
        let options = if self.exact { options.exact() } else { options };
        self.timeout.into_iter().fold(options, |options, timeout| options.timeout(timeout.saturating_sub(spent)))
    }

    /// Returns the options of a search. From here on, Ctrl-C stops the search with what it has found, and a second one
    /// ends the process.
    pub fn search_options(&self, spent: Duration) -> Options {
        self.options(spent).interrupt(watch_interrupts())
    }

    /// Returns the options of an inference that searches only with `--exact`.
    pub fn propagation_options(&self, spent: Duration) -> Options {
        if self.exact { self.search_options(spent) } else { self.options(spent) }
    }

    /// Returns how a cluster holds the tables for one question. A search and a prober need all rows.
    pub fn holding(&self, prints_tables: bool) -> Holding {
        if prints_tables || self.exact || self.probe { Holding::Gathered } else { Holding::Shares }
    }

    pub fn report(&self) -> Report {
        Report { json: self.json, stats: self.stats, doubted: None }
    }

    pub fn reply_options(&self) -> ReplyOptions {
        ReplyOptions { counts: self.counts, stats: self.stats, timeout: self.timeout }
    }
}
