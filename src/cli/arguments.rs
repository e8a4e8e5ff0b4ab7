//! The commands and their options.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use certes::{Claim, Goal, KnowledgeBase, Loader, Options};
use clap::{ArgGroup, Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use itertools::Itertools;

use super::choices::{AnswerFormat, FormatName, GroundFormat, GroundingName, MethodName, SemanticsName, StageName};
use super::expand::Wish;
use super::hosts::Hosts;

/// Reasons about knowledge that is incomplete and keeps changing.
#[derive(Parser)]
#[command(name = "certes", version, after_help = "Exit codes: 0 ok, 1 no model, 2 error, 3 unknown.")]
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
    Propagate(Distributed),
    /// Keep that up to date: one JSON request a line in, one reply a line out
    Session(super::session::Session),
    /// List the rows of a query that are certain, and those that are possible
    Query(Query),
    /// Find one model, several, all, or the best
    Expand(Expand),
    /// Tell why there is no model, or why a literal holds in every one
    Explain(super::explain::Explain),
    /// Serve an interactive configurator, and its HTTP API
    #[cfg(feature = "serve")]
    Serve(super::serve::Serve),
    /// Print the ground problem, for people or for another solver
    Ground(Ground),
    /// Find a choice with which every model of the assumptions satisfies a goal
    Witness(Witness),
    /// Find a plan for a PDDL problem that works from every initial state
    Plan(super::plan::Plan),
    /// Tell whether a theory entails another in every structure
    Entails(super::entails::Entails),
    /// Run a procedure in Lua, or open a shell
    #[cfg(feature = "lua")]
    Run(super::run::Run),
}

#[derive(Args, Clone)]
pub struct Shared {
    /// IDP3 or DIMACS CNF files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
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
    pub timeout: Option<Duration>,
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
    /// Have a prover detect functions: eprover, SPASS, or a command with %i for a TPTP file [default: the one installed]
    #[arg(long, value_name = "PROVER", num_args = 0..=1, default_missing_value = "")]
    prover: Option<String>,
}

#[derive(Args)]
pub struct Distributed {
    #[command(flatten)]
    pub shared: Shared,
    #[command(flatten)]
    pub hosts: Hosts,
}

#[derive(Args)]
pub struct Rules {
    /// The step of the compiler to print; with --goal, the definition in which `witness` searches is printed
    #[arg(long, value_enum, default_value = "rules", conflicts_with = "goal")]
    pub stage: StageName,
    /// The notation
    #[arg(long, value_enum, default_value = "text", conflicts_with = "goal")]
    pub format: FormatName,
    #[command(flatten)]
    pub claim: ClaimOptions,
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
    #[arg(long, conflicts_with_all = ["counts", "exact", "hosts"])]
    pub sql: bool,
    #[command(flatten)]
    pub shared: Shared,
    #[command(flatten)]
    pub hosts: Hosts,
}

#[derive(Args)]
#[command(group = ArgGroup::new("objective").args(["minimize", "maximize"]).multiple(true))]
pub struct Expand {
    /// How many models to find, or 0 for all [default: 1, or all with --count]
    #[arg(long, value_name = "N")]
    models: Option<u64>,
    /// Print how many models there are, instead of the models
    #[arg(long, conflicts_with = "counts")]
    count: bool,
    /// Show only the symbols of this vocabulary; models that agree on those count as one
    #[arg(long, value_name = "VOCABULARY")]
    output: Option<String>,
    /// A term to make least, or the name of a term block; repeatable, the most important first
    #[arg(long, value_name = "TERM")]
    minimize: Vec<String>,
    /// The same for a term to make greatest
    #[arg(long, value_name = "TERM")]
    maximize: Vec<String>,
    /// For each objective, in the order of the command line, whether it is to be maximised.
    #[arg(skip)]
    rising: Vec<bool>,
    /// Print every model on the way to the optimum, and not only its cost
    #[arg(long, requires = "objective", conflicts_with_all = ["count", "json"])]
    pub improving: bool,
    /// What a definition means
    #[arg(long, value_enum, default_value = "well-founded")]
    semantics: SemanticsName,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Args)]
pub struct Ground {
    /// The notation
    #[arg(long, value_enum, default_value = "text")]
    pub format: GroundFormat,
    /// What a definition means
    #[arg(long, value_enum, default_value = "well-founded")]
    pub semantics: SemanticsName,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Args)]
pub struct ClaimOptions {
    /// The symbols to choose; all other open symbols may be anything
    #[arg(long, value_name = "P,Q", requires = "goal")]
    exists: Vec<String>,
    /// A theory to assume; repeatable [default: all but the goal]
    #[arg(long, value_name = "THEORY", requires = "goal")]
    assume: Vec<String>,
    /// A theory to show; repeatable
    #[arg(long, value_name = "THEORY")]
    pub goal: Vec<String>,
    /// How to approximate
    #[arg(long, value_enum, default_value = "well-founded", requires = "goal")]
    method: MethodName,
}

#[derive(Args)]
#[command(mut_arg("goal", |goal| goal.required(true)))]
pub struct Witness {
    #[command(flatten)]
    pub claim: ClaimOptions,
    /// Try ever longer beginnings of this type
    #[arg(long, value_name = "TYPE", requires = "exists")]
    pub horizon: Option<String>,
    /// Find the shortest horizon that the method admits
    #[arg(long, requires = "horizon")]
    pub optimal: bool,
    /// Leave out choices that contradict the assumptions
    #[arg(long, requires = "exists")]
    pub consistent: bool,
    #[command(flatten)]
    pub shared: Shared,
}

impl ClaimOptions {
    pub fn loader(&self, shared: &Shared) -> Loader {
        self.goal.iter().fold(self.assume.iter().fold(shared.loader(), Loader::theory), Loader::goal)
    }

    pub fn has_choice(&self) -> bool {
        !self.exists.is_empty()
    }

    /// A comma within brackets is part of a name, as in `P[A,B]`.
    pub fn claim(&self) -> Claim {
        let mut depth = 0;
        let mut is_separator = |c: char| {
            depth += i32::from(c == '[') - i32::from(c == ']');
            c == ',' && depth == 0
        };
        let mut claim = Claim::default().method(self.method.into());
        for list in &self.exists {
            claim = list.split(&mut is_separator).map(str::trim).fold(claim, Claim::exists);
        }
        claim
    }
}

impl Arguments {
    /// Parses the command line. The derived parser alone would lose the order between two different options.
    pub fn read(words: &[OsString]) -> Result<Arguments, clap::Error> {
        let matches = Arguments::command().try_get_matches_from(words)?;
        let mut arguments = Arguments::from_arg_matches(&matches)?;
        if let (Command::Expand(expand), Some((_, own))) = (&mut arguments.command, matches.subcommand()) {
            let places = |option, rises| own.indices_of(option).into_iter().flatten().map(move |place| (place, rises));
            expand.rising = places("minimize", false).merge(places("maximize", true)).map(|found| found.1).collect();
        }
        Ok(arguments)
    }
}

impl Expand {
    pub fn wish(&self) -> Wish {
        let goal = self.output.iter().fold(Goal::default().semantics(self.semantics.into()), Goal::output);
        let (mut falling, mut rising) = (self.minimize.iter(), self.maximize.iter());
        let goal = self.rising.iter().fold(goal, |goal, rises| match rises {
            true => rising.next().into_iter().fold(goal, Goal::maximize),
            false => falling.next().into_iter().fold(goal, Goal::minimize),
        });
        Wish { models: self.models, count: self.count, counts: self.shared.counts, goal }
    }
}

impl Command {
    pub fn wants_json(&self) -> bool {
        match self {
            Command::Check(shared) => shared.json,
            Command::Propagate(own) => own.shared.json,
            Command::Session(own) => own.distributed.shared.json,
            Command::Explain(own) => own.shared.json,
            #[cfg(feature = "serve")]
            Command::Serve(own) => own.shared.json,
            Command::Rules(rules) => rules.shared.json,
            Command::Query(query) => query.shared.json,
            Command::Expand(expand) => expand.shared.json,
            Command::Ground(ground) => ground.shared.json,
            Command::Witness(witness) => witness.shared.json,
            Command::Plan(plan) => plan.json,
            Command::Entails(own) => own.shared.json,
            #[cfg(feature = "lua")]
            Command::Run(own) => own.shared.json,
        }
    }
}

impl Shared {
    pub fn loader(&self) -> Loader {
        if let Some(workers) = self.workers {
            // With one, the main thread does the work itself. If the pool cannot be set up, rayon's own will do.
            _ = rayon::ThreadPoolBuilder::new().num_threads(workers.into()).use_current_thread().build_global();
        }
        let loader = self.files.iter().fold(KnowledgeBase::loader().progress(), Loader::file);
        let loader = self.theory.iter().fold(loader, Loader::theory);
        let loader = self.structure.iter().fold(loader, Loader::structure);
        let loader = self.data.iter().fold(loader, Loader::data);
        let loader = self.timeout.into_iter().fold(loader, Loader::timeout);
        self.assert.iter().fold(loader, Loader::assert)
    }

    /// `spent` counts against the timeout.
    pub fn options(&self, spent: Duration) -> Options {
        let options = Options::default().threads(self.threads.into()).grounding(self.ground.into());
        let options = self.workers.map(usize::from).into_iter().fold(options, Options::workers);
        let options = self.prover.iter().fold(options, Options::prover);
        let options = if self.exact { options.exact() } else { options };
        self.timeout.into_iter().fold(options, |options, timeout| options.timeout(timeout.saturating_sub(spent)))
    }
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".to_owned())
}
