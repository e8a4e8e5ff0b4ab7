//! `certes witness`.

use std::io::{self, Write};
use std::time::Duration;

use clap::Args;

use certes::{Claim, Finding};
use certes_base::Diagnostic;
use certes_server::json;

use crate::cli::args::{ClaimArgs, CommonArgs};
use crate::cli::exit::{Exit, Failure};
use crate::cli::load::load;
use crate::cli::output::Output;
use crate::cli::report::{self, write_counts};

#[derive(Args)]
#[command(mut_arg("goal", |goal| goal.required(true)))]
pub struct WitnessCommand {
    #[command(flatten)]
    claim: ClaimArgs,
    /// Try ever longer beginnings of this type
    #[arg(long, value_name = "TYPE", requires = "exists")]
    horizon: Option<String>,
    /// Find the shortest horizon that the method admits
    #[arg(long, requires = "horizon")]
    optimal: bool,
    /// Leave out choices that contradict the assumptions
    #[arg(long, requires = "exists")]
    consistent: bool,
    #[command(flatten)]
    pub common: CommonArgs,
}

pub fn run(args: &WitnessCommand, out: &mut Output) -> Result<Exit, Failure> {
    let common = &args.common;
    let (base, loading) = load(args.claim.loader(common)?)?;
    let claim = args.horizon.iter().fold(args.claim.claim(), Claim::horizon);
    let claim = if args.optimal { claim.shortest() } else { claim };
    let claim = if args.consistent { claim.consistent() } else { claim };
    let finding = base.witness(&claim, &common.search_options(loading))?;
    write_finding(&finding, args.claim.has_choice(), common, loading, out)
}

/// Writes the answer of `witness` or `entails`. `has_choice` says whether there were symbols to choose.
pub fn write_finding(
    finding: &Finding,
    has_choice: bool,
    common: &CommonArgs,
    loading: Duration,
    out: &mut Output,
) -> Result<Exit, Failure> {
    let (status, exit) = match (finding.holds(), has_choice) {
        (Some(true), true) => ("found", Exit::Ok),
        (Some(true), false) => ("entailed", Exit::Ok),
        (Some(false), true) => ("none", Exit::Inconsistent),
        (Some(false), false) => ("refuted", Exit::Inconsistent),
        (None, _) => ("unknown", Exit::Unknown),
    };
    if common.json
        && !common.counts
        && let Some(name) = finding.witness().or(finding.countermodel()).and_then(json::endless_symbol)
    {
        let error = Diagnostic::error(format!("the true rows of `{name}` are too many to list"));
        return Err(error.note("ask for `--counts`, or leave out `--json` to see its false rows").into());
    }
    common.report().write(
        out,
        |out| write_text(finding, status, common.counts, out),
        || json::finding(status, finding, common.counts),
        || report::with_loading(finding.statistics(), loading),
    )?;
    Ok(exit)
}

/// Writes all but the structure as a comment, so that the output can be loaded again.
fn write_text(finding: &Finding, status: &str, counts: bool, out: &mut impl Write) -> io::Result<()> {
    match finding.witness().or(finding.countermodel()) {
        Some(model) if counts => write_counts(model.structure(), out).and_then(|()| writeln!(out))?,
        Some(model) => writeln!(out, "{model}\n")?,
        None => {}
    }
    let meaning = match (finding.doubt(), finding.holds(), finding.witness().is_some()) {
        (Some(doubt), ..) => doubt,
        (_, _, true) if finding.is_vacuous() => "but vacuous, since this choice contradicts the assumptions",
        (_, _, true) => "with this choice, every model of the assumptions satisfies the goal",
        _ if finding.is_vacuous() => "but vacuous, since the assumptions have no model",
        (_, Some(true), _) => "every model of the assumptions satisfies the goal",
        _ if finding.countermodel().is_some() => "this model of the assumptions does not satisfy the goal",
        _ => "no choice works in every model of the assumptions",
    };
    let horizon = finding.horizon().map(|horizon| format!(" at horizon {horizon}")).unwrap_or_default();
    writeln!(out, "// {status}{horizon}: {meaning}")
}
