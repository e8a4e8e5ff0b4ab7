//! `certes query`.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use serde::Serialize;

use certes::{Answer, Certainty, Element, Sql, Status};
use certes_server::json::{self, CERTAINTIES, Outcome, Reply};

use crate::cli::args::{AnswerFormat, CommonArgs, TolerateArgs};
use crate::cli::cluster::{ClusterArgs, Loaded};
use crate::cli::csv::CsvWriter;
use crate::cli::exit::{Exit, Failure};
use crate::cli::output::Output;
use crate::cli::parts::Export;
use crate::cli::{follow, report, terminal, why};

#[derive(Args)]
pub struct QueryCommand {
    /// '{x[T]: formula}', or the name of a query block
    #[arg(long, value_name = "QUERY")]
    query: String,
    /// How to print the rows
    #[arg(long, value_enum, default_value = "table", conflicts_with_all = ["json", "sql"])]
    format: AnswerFormat,
    /// Write the rows to this file as CSV; with --hosts and a name with {}, each process writes a part, under its
    /// number
    #[arg(long, value_name = "FILE", conflicts_with_all = ["counts", "exact", "format", "sql"])]
    output: Option<PathBuf>,
    /// In CSV, leave a text such as =1+1 as it is, though a spreadsheet would run it
    #[arg(long)]
    keep_formulas: bool,
    /// Print two SELECT statements that give the rows, instead of the rows
    #[arg(long, conflicts_with_all = ["counts", "exact", "probe", "hosts", "tolerate"])]
    pub sql: bool,
    /// For the rows that begin with these cells: the data that makes them certain, or the missing cells that they hang
    /// on [default: rank the missing cells of the whole answer]
    #[arg(long, value_name = "CELLS", allow_negative_numbers = true)]
    #[arg(conflicts_with_all = ["format", "output", "sql", "hosts", "exact", "counts"])]
    why: Option<Option<String>>,
    /// Keep following the sources, and print what changes
    #[arg(long, conflicts_with_all = ["format", "output", "sql", "hosts", "why", "counts"])]
    pub follow: bool,
    #[command(flatten)]
    tolerate: TolerateArgs,
    #[command(flatten)]
    pub common: CommonArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

pub fn run(args: &QueryCommand, out: &mut Output) -> Result<Exit, Failure> {
    let (common, loader) = (&args.common, args.common.loader()?);
    // The statements of `--sql` do not have the database's constraints.
    let loader = if args.sql { loader } else { args.tolerate.apply(loader) };
    if let Some(cells) = &args.why {
        let why = loader.why(&args.query, cells.as_deref(), &common.options(Duration::ZERO))?;
        return why::report(&why, cells.as_deref(), common.report(), out);
    }
    let loader = loader.query(&args.query);
    if args.follow {
        return follow::run(loader.follow()?, common, out, |session, out| {
            let answer = session.watch(follow::WATCH, &args.query)?;
            let report = common.report().doubted(session.doubted());
            report.write(
                out,
                |out| write_table(&answer, false, out),
                || json::answer(&answer, false),
                || answer.statistics().clone(),
            )?;
            Ok(answer.status().clone())
        });
    }
    if let Some(path) = &args.output {
        let export = Export { query: Some(&args.query), path, keeps_formulas: args.keep_formulas };
        return export.run(loader, &args.common, &args.cluster, out);
    }
    args.cluster.run(
        loader,
        args.common.holding(false),
        |loading| args.common.propagation_options(loading),
        |loaded| answer(loaded, args, out),
    )
}

fn answer(loaded: &Loaded, args: &QueryCommand, out: &mut Output) -> Result<Exit, Failure> {
    let common = &args.common;
    if args.sql {
        write_sql(&loaded.base.sql(&args.query)?, common.json, out)?;
        return Ok(Exit::Ok);
    }
    // The process is about to end, which frees a large answer much faster.
    let answer = ManuallyDrop::new(loaded.base.query(&args.query, &loaded.options)?);
    let writing = Instant::now();
    let write_text = |out: &mut Output| {
        match args.format {
            AnswerFormat::Table => write_table(&answer, common.counts, out)?,
            AnswerFormat::Csv => write_csv(&answer, common.counts, args.keep_formulas, out)?,
        }
        out.flush()
    };
    let statistics = || report::with_loading_and_writing(answer.statistics(), loaded.loading, writing);
    common.report().doubted(loaded.base.doubted()).write(
        out,
        write_text,
        || json::answer(&answer, common.counts),
        statistics,
    )?;
    Ok(Exit::of(answer.status()))
}

fn write_sql(Sql { certain, possible, .. }: &Sql, as_json: bool, out: &mut impl Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Statements<'a> {
        certain: &'a str,
        possible: &'a str,
    }
    match as_json {
        true => Reply::new(Outcome::OK.with_field("sql", Statements { certain, possible })).write(out),
        false => writeln!(out, "-- certain\n{certain};\n\n-- possible\n{possible};"),
    }
}

/// Returns what a reader has to know about an answer that is not `ok`.
fn caveat(answer: &Answer) -> Option<String> {
    match answer.status() {
        Status::Ok => None,
        Status::Inconsistent(cause) => Some(format!("inconsistent: {cause}")),
        Status::Truncated(why) => Some(format!("unknown: {why}. More rows may be certain, and fewer may be possible.")),
        _ if has_rows(answer) => {
            Some("unknown: time ran out. More rows may be certain, and fewer may be possible.".to_owned())
        }
        _ => Some("unknown: time ran out before any row was found certain or ruled out.".to_owned()),
    }
}

fn has_rows(answer: &Answer) -> bool {
    match answer.status() {
        Status::Ok => true,
        Status::Inconsistent(_) => false,
        _ => answer.count(Certainty::Possible).is_some(),
    }
}

fn counts(answer: &Answer) -> [String; 2] {
    CERTAINTIES.map(|(certainty, _)| answer.count(certainty).map(|count| count.to_string()).unwrap_or_default())
}

fn write_table(answer: &Answer, only_counts: bool, out: &mut impl Write) -> io::Result<()> {
    caveat(answer).iter().try_for_each(|caveat| writeln!(out, "{caveat}"))?;
    if !has_rows(answer) {
        return Ok(());
    } else if !only_counts {
        writeln!(out, "{answer}")?;
    }
    let [certain, possible] = counts(answer);
    writeln!(out, "{certain} certain, {possible} possible")
}

pub fn write_csv(answer: &Answer, only_counts: bool, keeps_formulas: bool, out: &mut impl Write) -> io::Result<()> {
    caveat(answer).iter().for_each(terminal::print);
    if !has_rows(answer) {
        return Ok(());
    } else if only_counts {
        return writeln!(out, "certain,possible\n{}", counts(answer).join(","));
    }
    let mut csv = CsvWriter::new(out, keeps_formulas);
    answer.columns().iter().try_for_each(|name| csv.field(name))?;
    csv.end_row("answer")?;
    let mut spelt = String::new();
    for (row, certainty) in answer.marked_rows() {
        for element in row.elements() {
            match element {
                Element::Integer(n) => csv.integer(n)?,
                Element::Text(text) => csv.text(text)?,
                other => {
                    spelt.clear();
                    write!(spelt, "{other}").map_err(io::Error::other)?;
                    csv.field(&spelt)?;
                }
            }
        }
        csv.end_row(if certainty == Certainty::Certain { "certain" } else { "possible" })?;
    }
    csv.finish();
    Ok(())
}
