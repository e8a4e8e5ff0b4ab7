//! `certes explain`.

use std::io::{self, Write};
use std::time::Instant;

use clap::Args;

use certes::{Explanation, Status};
use certes_server::json;

use crate::cli::args::CommonArgs;
use crate::cli::exit::{Exit, Failure};
use crate::cli::load::load;
use crate::cli::output::Output;
use crate::cli::{report, why};

#[derive(Args)]
pub struct ExplainCommand {
    /// Explain why this holds in every model, such as 'P(a)', '~P(a)' or 'F(a) = 2' [default: why there is no model]
    #[arg(long, value_name = "LITERAL")]
    literal: Option<String>,
    #[command(flatten)]
    pub common: CommonArgs,
}

pub fn run(ExplainCommand { literal, common }: &ExplainCommand, out: &mut Output) -> Result<Exit, Failure> {
    // The text names the rows of tables that a literal rests on.
    let names_rows = literal.is_some() && !common.data.is_empty() && !common.json;
    let (base, loading) = load(if names_rows { common.loader()?.naming_rows() } else { common.loader()? })?;
    let explanation = base.explain(literal.as_deref(), &common.search_options(loading))?;
    let why = literal
        .as_ref()
        .filter(|_| names_rows)
        .and_then(|literal| base.why_literal(literal, &common.options(loading)).ok());
    let reasons = why.iter().flat_map(|why| &why.reasons).filter(|own| own.support.len() + own.missing.len() > 0);
    let statistics = report::with_loading_and_writing(&explanation.statistics, loading, Instant::now());
    common.report().write(
        out,
        |out| {
            write_text(&explanation, literal.as_deref(), out)?;
            reasons.into_iter().try_for_each(|reason| {
                writeln!(out, "\nIn the tables, it").and_then(|()| why::write_reason(reason, out))
            })
        },
        || json::explanation(&explanation),
        || statistics.clone(),
    )?;
    Ok(match explanation.status {
        Status::Ok if !explanation.is_found => Exit::Inconsistent,
        ref status => Exit::of(status),
    })
}

fn write_text(explanation: &Explanation, literal: Option<&str>, out: &mut impl Write) -> io::Result<()> {
    match (&explanation.status, explanation.is_found, literal) {
        (Status::Ok, true, Some(literal)) => writeln!(out, "{literal} holds in every model.\n\n{explanation}"),
        (Status::Ok, true, None) => writeln!(out, "There is no model.\n\n{explanation}"),
        (Status::Ok, false, Some(literal)) => writeln!(out, "none: there is a model in which {literal} does not hold"),
        (Status::Ok, false, None) => writeln!(out, "none: there is a model, so there is nothing to explain"),
        (Status::Truncated(why), ..) => writeln!(out, "unknown: {why}"),
        _ => writeln!(out, "unknown: the search was stopped"),
    }
}
