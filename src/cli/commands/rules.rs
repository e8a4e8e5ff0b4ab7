//! `certes rules`.

use std::time::Instant;

use clap::Args;

use crate::cli::args::{ClaimArgs, CommonArgs, FormatName, StageName};
use crate::cli::exit::{Exit, Failure};
use crate::cli::load::load;
use crate::cli::output::Output;

#[derive(Args)]
pub struct RulesCommand {
    /// The step of the compiler to print; with --goal, the definition in which `witness` searches is printed
    #[arg(long, value_enum, default_value = "rules", conflicts_with = "goal")]
    stage: StageName,
    /// The notation
    #[arg(long, value_enum, default_value = "text", conflicts_with = "goal")]
    format: FormatName,
    #[command(flatten)]
    claim: ClaimArgs,
    #[command(flatten)]
    pub common: CommonArgs,
}

pub fn run(RulesCommand { stage, format, claim, common }: &RulesCommand, out: &mut Output) -> Result<Exit, Failure> {
    let (base, loading) = load(claim.loader(common)?)?;
    let clock = Instant::now();
    let text = match claim.has_goal() {
        true => base.approximation(&claim.claim())?,
        false => base.rules((*stage).into(), (*format).into())?,
    };
    common.report().write_text(out, "rules", &text, &[("load", loading), ("compile", clock.elapsed())])
}
