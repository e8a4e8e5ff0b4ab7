//! `certes ground`.

use std::time::Instant;

use clap::Args;

use crate::cli::args::{CommonArgs, GroundFormat, SemanticsName};
use crate::cli::exit::{Exit, Failure};
use crate::cli::load::load;
use crate::cli::output::Output;

#[derive(Args)]
pub struct GroundCommand {
    /// The notation
    #[arg(long, value_enum, default_value = "text")]
    format: GroundFormat,
    /// What a definition means
    #[arg(long, value_enum, default_value = "well-founded")]
    semantics: SemanticsName,
    #[command(flatten)]
    pub common: CommonArgs,
}

pub fn run(GroundCommand { format, semantics, common }: &GroundCommand, out: &mut Output) -> Result<Exit, Failure> {
    let (base, loading) = load(common.loader()?)?;
    let clock = Instant::now();
    let text = base.ground((*format).into(), (*semantics).into(), &common.options(loading))?;
    common.report().write_text(out, "ground", &text, &[("load", loading), ("ground", clock.elapsed())])
}
