//! The commands and their options.

use std::path::PathBuf;
use std::time::Duration;

use certes::{Format, KnowledgeBase, Loader, Options, Stage};
use clap::{Args, Parser, Subcommand, ValueEnum};

/// Reasons about knowledge that is incomplete and keeps changing.
#[derive(Parser)]
#[command(name = "certes", version, after_help = "Exit codes: 0 ok, 1 inconsistent, 2 error, 3 unknown.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Report every error and warning in the input
    Check(Shared),
    /// Print the rule set that the theory compiles to
    Rules(Rules),
    /// Derive what is certainly true and certainly false
    Propagate(Shared),
    /// Keep that up to date: one JSON request a line in, one reply a line out
    Session(Shared),
    /// List the rows of a query that are certain, and those that are possible
    Query(Query),
}

#[derive(Args)]
pub struct Shared {
    /// IDP3 or DIMACS CNF files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A theory block to use; repeatable [default: all]
    #[arg(long, value_name = "NAME")]
    theory: Vec<String>,
    /// A structure block to use; repeatable [default: all]
    #[arg(long, value_name = "NAME")]
    structure: Vec<String>,
    /// A CSV or TSV file with a header, a folder of them, a SQLite file or a PostgreSQL URL; repeatable
    #[arg(long, value_name = "PATH")]
    data: Vec<PathBuf>,
    /// One more fact, such as 'P(a)', '~P(a)' or 'F(a) = 2'; repeatable
    #[arg(long, value_name = "LITERAL")]
    assert: Vec<String>,
    /// Print sizes instead of rows
    #[arg(long)]
    pub counts: bool,
    /// Print one JSON object, and nothing else
    #[arg(long)]
    pub json: bool,
    /// Report times and sizes by phase
    #[arg(long)]
    pub stats: bool,
    /// Stop then, with what is known so far; in a session, for each update
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Dataflow threads
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=256))]
    workers: u16,
    /// How a search grounds; no effect on propagation
    #[arg(long, value_name = "HOW", value_parser = ["auto", "lazy", "eager"], default_value = "auto")]
    ground: String,
    /// The complete answer, by search (not supported yet)
    #[arg(long)]
    pub exact: bool,
}

#[derive(Args)]
pub struct Rules {
    /// The step of the compiler to print
    #[arg(long, value_enum, default_value = "rules")]
    pub stage: StageName,
    /// The notation
    #[arg(long, value_enum, default_value = "text")]
    pub format: FormatName,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Args)]
pub struct Query {
    /// '{x[T]: formula}', or the name of a query block
    #[arg(long, value_name = "QUERY")]
    pub query: String,
    /// How to print the rows
    #[arg(long, value_enum, default_value = "table", conflicts_with_all = ["json", "sql"])]
    pub format: AnswerFormat,
    /// Print two SELECT statements that give the rows, instead of the rows
    #[arg(long, conflicts_with = "counts")]
    pub sql: bool,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum AnswerFormat {
    /// Aligned, for people to read
    Table,
    /// With a header, and a last column that says `certain` or `possible`
    Csv,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum StageName {
    /// Equivalences with one connective each
    Enf,
    /// The implications that propagate them
    Inf,
    /// What bounds each open symbol, whatever the data
    Bounds,
    /// The rule set
    Rules,
    /// The dataflow's operators
    Plan,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FormatName {
    /// For people to read
    Text,
    /// An answer set program, with the data
    Asp,
    /// A Soufflé program, with the data
    Souffle,
}

impl Command {
    pub fn shared(&self) -> &Shared {
        match self {
            Command::Check(shared) | Command::Propagate(shared) | Command::Session(shared) => shared,
            Command::Rules(rules) => &rules.shared,
            Command::Query(query) => &query.shared,
        }
    }
}

impl Shared {
    pub fn loader(&self) -> Loader {
        let loader = self.files.iter().fold(KnowledgeBase::loader().progress(), Loader::file);
        let loader = self.theory.iter().fold(loader, Loader::theory);
        let loader = self.structure.iter().fold(loader, Loader::structure);
        let loader = self.data.iter().fold(loader, Loader::data);
        self.assert.iter().fold(loader, Loader::assert)
    }

    /// `spent` counts against the timeout.
    pub fn options(&self, spent: Duration) -> Options {
        let options = Options::default().workers(self.workers.into());
        self.timeout.into_iter().fold(options, |options, timeout| options.timeout(timeout.saturating_sub(spent)))
    }
}

impl From<StageName> for Stage {
    fn from(name: StageName) -> Stage {
        match name {
            StageName::Enf => Stage::Enf,
            StageName::Inf => Stage::Inf,
            StageName::Bounds => Stage::Bounds,
            StageName::Rules => Stage::Rules,
            StageName::Plan => Stage::Plan,
        }
    }
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Format {
        match name {
            FormatName::Text => Format::Text,
            FormatName::Asp => Format::Asp,
            FormatName::Souffle => Format::Souffle,
        }
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".to_owned())
}
