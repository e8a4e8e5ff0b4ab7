//! `certes plan`. A plan is one action a line, and all else is a PDDL comment, so a validator can read the output.

use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use serde::Serialize;

use certes::{Options, Planning, Status};
use certes_server::json::Outcome;

use crate::cli::args::{GroundingName, parse_seconds, parse_size};
use crate::cli::exit::{Exit, Failure};
use crate::cli::output::Output;
use crate::cli::report::{self, Report};
use crate::cli::terminal;
use crate::cli::watchdog::watch_interrupts;

#[derive(Args)]
pub struct PlanCommand {
    /// The PDDL file with the actions
    domain: PathBuf,
    /// The PDDL file with the initial state and the goal
    problem: PathBuf,
    /// Print the problem as a knowledge base for `witness`, instead of a plan
    #[arg(long)]
    theory_only: bool,
    /// Print one JSON object, and nothing else
    #[arg(long)]
    pub json: bool,
    /// Report times and sizes by phase
    #[arg(long)]
    stats: bool,
    /// Stop then, with the status `unknown` unless a plan has been verified
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
    /// End the run if it grows beyond this, such as 512M or 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<u64>,
    /// No effect on planning
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    workers: Option<u16>,
    /// No effect on planning
    #[arg(long, value_name = "HOW", value_enum)]
    ground: Option<GroundingName>,
    /// No effect: the answer is always exact
    #[arg(long)]
    exact: bool,
}

#[derive(Serialize)]
struct PlanFields<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    plan: Option<&'a [String]>,
}

pub fn run(args: &PlanCommand, out: &mut Output) -> Result<Exit, Failure> {
    let clock = Instant::now();
    let planning = Planning::from_files(&args.domain, &args.problem)?;
    planning.warnings().iter().for_each(terminal::print_warning);
    let loading = clock.elapsed();
    let left = args.timeout.map(|timeout| timeout.saturating_sub(loading));
    let options = left.into_iter().fold(Options::default(), Options::timeout);
    let report = Report { json: args.json, stats: args.stats, doubted: None };

    if args.theory_only {
        let theory = planning.theory(&options)?;
        return report.write_text(out, "theory", &theory, &[("load", loading), ("ground", clock.elapsed() - loading)]);
    }

    let plan = planning.plan(&options.interrupt(watch_interrupts()))?;
    let (status, text) = match plan.status() {
        Status::Ok => ("found", plan.steps().into_iter().flatten().flat_map(|step| [step, "\n"]).collect()),
        Status::Inconsistent(cause) => ("none", format!("; none: {cause}\n")),
        Status::Truncated(cause) => ("unknown", format!("; unknown: {cause}\n")),
        _ => ("unknown", "; unknown: the search was stopped\n".to_owned()),
    };
    let text = if text.is_empty() { "; the goal holds from the start\n" } else { &text };
    report.write(
        out,
        |out| out.write_all(text.as_bytes()),
        || Outcome::named(status, plan.status()).with(PlanFields { plan: plan.steps() }),
        || report::with_loading(plan.statistics(), loading),
    )?;
    Ok(Exit::of(plan.status()))
}
