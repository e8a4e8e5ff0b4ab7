//! The commands. Each has a file with its options and a function `run`.

mod check;
mod entails;
mod examples;
mod expand;
mod explain;
mod fill;
mod ground;
mod plan;
mod propagate;
pub mod query;
mod rules;
#[cfg(feature = "lua")]
mod run;
#[cfg(feature = "serve")]
mod serve;
mod session;
#[cfg(feature = "lua")]
mod shell;
mod sql;
mod violations;
mod witness;

use std::ffi::OsString;
use std::io::Write;
use std::time::Duration;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use certes_server::json::Unfinished;

use super::args::CommonArgs;
use super::exit::{Exit, Failure};
use super::output::Output;

/// Reasons about knowledge that is incomplete and keeps changing.
#[derive(Parser)]
#[command(name = "certes", version, after_help = "Exit codes: 0 ok, 1 no model, 2 error, 3 unknown.")]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Report every error and warning in the input
    Check(CommonArgs),
    /// Print the rule set that the theory compiles to
    Rules(rules::RulesCommand),
    /// Derive what is certainly true and certainly false
    Propagate(propagate::PropagateCommand),
    /// Keep that up to date: one JSON request a line in, one reply a line out
    Session(session::SessionCommand),
    /// List the rows of a query that are certain, and those that are possible
    Query(query::QueryCommand),
    /// Answer a SELECT statement over tables with missing values
    Sql(sql::SqlCommand),
    /// Print the knowledge base that `sql` infers from the tables
    Describe(sql::DatabaseArgs),
    /// List every place where the data breaks a constraint
    Violations(violations::ViolationsCommand),
    /// Write a table with the missing values that the constraints settle
    Fill(fill::FillCommand),
    /// Find one model, several, all, or the best
    Expand(expand::ExpandCommand),
    /// Tell why there is no model, or why a literal holds in every one
    Explain(explain::ExplainCommand),
    /// Serve an interactive configurator, and its HTTP API
    #[cfg(feature = "serve")]
    Serve(serve::ServeCommand),
    /// Print the ground problem, for people or for another solver
    Ground(ground::GroundCommand),
    /// Find a choice with which every model of the assumptions satisfies a goal
    Witness(witness::WitnessCommand),
    /// Find a plan for a PDDL problem that works from every initial state
    Plan(plan::PlanCommand),
    /// Tell whether a theory entails another in every structure
    Entails(entails::EntailsCommand),
    /// Run a procedure in Lua, or open a shell
    #[cfg(feature = "lua")]
    Run(run::RunCommand),
    /// Print a script that completes the commands and options in a shell
    Completions { shell: clap_complete::Shell },
}

impl Cli {
    fn with_examples() -> clap::Command {
        let command = Cli::command()
            .mut_subcommand("sql", sql::adapt)
            .mut_subcommand("describe", sql::adapt)
            .mut_subcommand("violations", sql::adapt_for_constraints)
            .mut_subcommand("fill", sql::adapt_for_constraints)
            .mut_subcommand("session", session::adapt);
        examples::add(
            command.mut_subcommand("describe", |describe| describe.mut_arg("files", |files| files.hide(true))),
        )
    }

    /// Parses the command line.
    pub fn read(arguments: &[OsString]) -> Result<Command, clap::Error> {
        let matches = Cli::with_examples().try_get_matches_from(arguments)?;
        let mut command = Cli::from_arg_matches(&matches)?.command;
        if let (Command::Expand(args), Some((_, matches))) = (&mut command, matches.subcommand()) {
            args.order_objectives(matches);
        }
        Ok(command)
    }
}

impl Command {
    pub fn run(&self, out: &mut Output) -> Result<Exit, Failure> {
        match self {
            Command::Check(args) => check::run(args, out),
            Command::Rules(args) => rules::run(args, out),
            Command::Propagate(args) => propagate::run(args, out),
            Command::Session(args) => session::run(args, out),
            Command::Query(args) => query::run(args, out),
            Command::Sql(args) => sql::run(args, out),
            Command::Describe(args) => sql::describe(args, out),
            Command::Violations(args) => violations::run(args, out),
            Command::Fill(args) => fill::run(args, out),
            Command::Expand(args) => expand::run(args, out),
            Command::Explain(args) => explain::run(args, out),
            #[cfg(feature = "serve")]
            Command::Serve(args) => serve::run(args, out),
            Command::Ground(args) => ground::run(args, out),
            Command::Witness(args) => witness::run(args, out),
            Command::Plan(args) => plan::run(args, out),
            Command::Entails(args) => entails::run(args, out),
            #[cfg(feature = "lua")]
            Command::Run(args) => run::run(args, out),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Cli::with_examples(), "certes", &mut script);
                Ok(out.write_all(&script).map(|()| Exit::Ok)?)
            }
        }
    }

    fn common(&self) -> Option<&CommonArgs> {
        Some(match self {
            Command::Check(common) => common,
            Command::Propagate(args) => &args.common,
            Command::Session(args) => &args.common,
            Command::Explain(args) => &args.common,
            #[cfg(feature = "serve")]
            Command::Serve(args) => &args.common,
            Command::Rules(args) => &args.common,
            Command::Query(args) => &args.common,
            Command::Sql(args) => &args.database.common,
            Command::Describe(args) => &args.common,
            Command::Violations(args) => &args.database.common,
            Command::Fill(args) => &args.database.common,
            Command::Expand(args) => &args.common,
            Command::Ground(args) => &args.common,
            Command::Witness(args) => &args.common,
            Command::Entails(args) => &args.common,
            #[cfg(feature = "lua")]
            Command::Run(args) => &args.common,
            Command::Plan(_) | Command::Completions { .. } => return None,
        })
    }

    /// Returns whether its `inconsistent` is due to the tables, and to no `--assert`.
    pub fn may_have_violations(&self) -> bool {
        let answers = matches!(self, Command::Sql(_) | Command::Query(_) | Command::Propagate(_) | Command::Fill(_));
        answers && self.common().is_some_and(|common| !common.data.is_empty() && common.assert.is_empty())
    }

    pub fn wants_json(&self) -> bool {
        if let Command::Plan(plan) = self { plan.json } else { self.common().is_some_and(|common| common.json) }
    }

    pub fn memory(&self) -> Option<u64> {
        if let Command::Plan(plan) = self { plan.memory } else { self.common()?.memory }
    }

    pub fn timeout(&self) -> Option<Duration> {
        if let Command::Plan(plan) = self { plan.timeout } else { self.common()?.timeout }
    }

    /// Returns whether `--timeout` is for the whole run, and not for each request.
    pub fn has_one_answer(&self) -> bool {
        match self {
            #[cfg(feature = "lua")]
            Command::Run(run) => !run.interactive,
            _ => self.is_batch(),
        }
    }

    /// Returns the kind of JSON reply to give if the command is stopped before it has written anything.
    pub fn unfinished_reply(&self) -> Unfinished {
        match self {
            Command::Propagate(args) => Unfinished::Propagation { counts: args.common.counts },
            Command::Query(args) if !args.sql => Unfinished::Answer { counts: args.common.counts },
            Command::Expand(args) => Unfinished::Models { count_only: args.count },
            Command::Explain(_) => Unfinished::Explanation,
            _ => Unfinished::Bare,
        }
    }

    /// Returns whether the command works until it has one answer, and never waits for input.
    pub fn is_batch(&self) -> bool {
        match self {
            Command::Session(_) => false,
            Command::Sql(args) => !args.follow,
            Command::Query(args) => !args.follow,
            #[cfg(feature = "serve")]
            Command::Serve(_) => false,
            #[cfg(feature = "lua")]
            Command::Run(_) => false,
            _ => true,
        }
    }
}
