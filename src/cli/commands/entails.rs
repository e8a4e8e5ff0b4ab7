//! `certes entails`.

use clap::{Args, ValueEnum};

use certes::Loader;

use super::witness::write_finding;
use crate::cli::args::CommonArgs;
use crate::cli::exit::{Exit, Failure};
use crate::cli::load::load;
use crate::cli::output::Output;

#[derive(Args)]
#[command(mut_arg("structure", |arg| arg.help("A structure block that fixes some types and symbols; repeatable [default: none]")))]
pub struct EntailsCommand {
    /// A theory to show; repeatable
    #[arg(long, value_name = "THEORY", required = true)]
    goal: Vec<String>,
    /// What to print
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// The verdict
    Text,
    /// The problem for a first-order prover
    Tptp,
}

pub fn run(EntailsCommand { goal, format, common }: &EntailsCommand, out: &mut Output) -> Result<Exit, Failure> {
    let (base, loading) = load(goal.iter().fold(common.loader()?.without_structures(), Loader::goal))?;
    if *format == Format::Tptp {
        return common.report().write_text(out, "tptp", &base.tptp(), &[("load", loading)]);
    }
    write_finding(&base.entails(&common.search_options(loading))?, false, common, loading, out)
}
