//! `certes expand`. Each model is written when it is found, so the status comes after the models.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use clap::{ArgGroup, ArgMatches, Args};
use itertools::Itertools;

use certes::{Goal, Model, Models, Status};
use certes_server::json::{self, Reply, Unfinished};
use certes_server::{ExpandArgs, ModelTally};

use crate::cli::args::{CommonArgs, SemanticsName};
use crate::cli::exit::{Exit, Failure};
use crate::cli::load::load;
use crate::cli::output::Output;
use crate::cli::report::{self, EXPLAIN_HINT, write_counts};
use crate::cli::terminal;

/// Models in JSON are passed on to the reader this often.
const CHECKPOINT_PERIOD: Duration = Duration::from_millis(20);

#[derive(Args)]
#[command(group = ArgGroup::new("objective").args(["minimize", "maximize"]).multiple(true))]
pub struct ExpandCommand {
    /// How many models to find, or 0 for all [default: 1, or all with --count]
    #[arg(long, value_name = "N")]
    models: Option<u64>,
    /// Print how many models there are, instead of the models
    #[arg(long, conflicts_with = "counts")]
    pub count: bool,
    /// Show only the symbols of this vocabulary; models that agree on those count as one
    #[arg(long, value_name = "VOCABULARY")]
    output: Option<String>,
    /// A term to make least, or the name of a term block; repeatable, the most important first
    #[arg(long, value_name = "TERM", allow_hyphen_values = true, value_parser = parse_term)]
    minimize: Vec<String>,
    /// The same for a term to make greatest
    #[arg(long, value_name = "TERM", allow_hyphen_values = true, value_parser = parse_term)]
    maximize: Vec<String>,
    /// The terms of `minimize` and `maximize`, in the order of the command line.
    #[arg(skip)]
    objectives: Vec<Objective>,
    /// Print every model on the way to the optimum, and not only its cost
    #[arg(long, requires = "objective", conflicts_with_all = ["count", "json"])]
    improving: bool,
    /// What a definition means
    #[arg(long, value_enum, default_value = "well-founded")]
    semantics: SemanticsName,
    #[command(flatten)]
    pub common: CommonArgs,
}

enum Objective {
    Minimize(String),
    Maximize(String),
}

/// A term may start with a minus sign, but what starts with two is the next option.
fn parse_term(text: &str) -> Result<String, &'static str> {
    let is_option = text
        .strip_prefix("--")
        .is_some_and(|name| name.starts_with(|c: char| c.is_ascii_lowercase()) && !name.contains(['(', '{', ' ']));
    if is_option { Err("expected a term, or the name of a term block") } else { Ok(text.to_owned()) }
}

impl ExpandCommand {
    /// Fills in `objectives`. The derived parser alone would lose the order between two different options.
    pub fn order_objectives(&mut self, matches: &ArgMatches) {
        let positions = |option| matches.indices_of(option).into_iter().flatten();
        let minimized = positions("minimize").zip(self.minimize.drain(..).map(Objective::Minimize));
        let maximized = positions("maximize").zip(self.maximize.drain(..).map(Objective::Maximize));
        self.objectives = minimized.merge_by(maximized, |a, b| a.0 < b.0).map(|(_, objective)| objective).collect();
    }

    fn expand_args(&self) -> ExpandArgs {
        let goal = self.output.iter().fold(Goal::default().semantics(self.semantics.into()), Goal::output);
        let goal = self.objectives.iter().fold(goal, |goal, objective| match objective {
            Objective::Minimize(term) => goal.minimize(term),
            Objective::Maximize(term) => goal.maximize(term),
        });
        ExpandArgs { models: self.models, count_models: self.count, count_rows: self.common.counts, goal }
    }
}

pub fn run(command: &ExpandCommand, out: &mut Output) -> Result<Exit, Failure> {
    let common = &command.common;
    let args = command.expand_args();
    let clock = Instant::now();
    let (base, loading) = load(common.loader()?)?;
    let mut models = base.expand(&args.limited_goal(), &common.search_options(loading))?;
    while let Some(model) = models.improve()? {
        terminal::print(format_args!("found cost {} after {:.2} s", cost(model), clock.elapsed().as_secs_f64()));
        if command.improving {
            write_model(model, args.count_rows, out)?;
        }
    }
    let statistics = |models: &Models| report::with_loading(&models.statistics(), loading);
    let error = if common.json {
        let listed = json::write_models(out, None, &mut models, &args, periodic_checkpoint())?;
        Reply::new(listed.summary(&models)).statistics(common.stats, || statistics(&models)).write_as_ending(out)?;
        listed.error
    } else {
        write_text(&mut models, &args, out)?;
        if common.stats {
            report::print_statistics(&statistics(&models));
        }
        None
    };
    let exit = error.inspect(|error| terminal::print(error)).map_or(Exit::of(models.status()), |_| Exit::Error);
    // The process is about to end, which frees the grounding much faster.
    std::mem::forget(models);
    Ok(exit)
}

/// Returns what to call after each model, with the number written so far. It passes the first one on at once.
fn periodic_checkpoint() -> impl FnMut(&mut Output, u64) -> io::Result<()> {
    let mut last = None::<Instant>;
    move |out, count| {
        if last.is_some_and(|last| last.elapsed() < CHECKPOINT_PERIOD) {
            return Ok(());
        }
        last = Some(Instant::now());
        out.checkpoint(Unfinished::AfterModels(count))
    }
}

fn cost(model: &Model) -> String {
    model.cost().map(|value| value.map_or("undefined".to_owned(), |value| value.to_string())).join(", ")
}

fn write_model(model: &Model, counts: bool, out: &mut impl Write) -> io::Result<()> {
    if counts {
        write_counts(model.structure(), out)?
    } else {
        writeln!(out, "{model}")?
    }
    writeln!(out)?;
    out.flush()
}

/// Writes all but the structures as comments, so that the output can be loaded again.
fn write_text(models: &mut Models, args: &ExpandArgs, out: &mut impl Write) -> Result<(), Failure> {
    let mut tally = ModelTally::default();
    for model in &mut *models {
        let model = model?;
        if !args.count_models {
            write_model(&model, args.count_rows, out)?;
        }
        tally.add(model);
    }
    let found = match (tally.count(), models.is_exhausted()) {
        (0, _) => "no model".to_owned(),
        (1, true) => "1 model, and there is no other".to_owned(),
        (1, false) => "1 model".to_owned(),
        (count, true) => format!("{count} models, and there are no more"),
        (count, false) => format!("{count} models"),
    };
    let found = tally.best().map(|model| format!("cost {}; {found}", cost(model))).unwrap_or(found);
    match models.status() {
        Status::Ok => writeln!(out, "// {}: {found}", tally.verdict(models.status()))?,
        Status::Inconsistent(cause) => writeln!(out, "unsatisfiable: {cause}\n{EXPLAIN_HINT}")?,
        Status::Truncated(why) => writeln!(out, "// unknown: {why}. So far: {found}")?,
        _ => writeln!(out, "// unknown: the search was stopped. So far: {found}")?,
    }
    Ok(out.flush()?)
}
