//! `certes sql` and `certes describe`.

use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use itertools::Itertools;

use certes::select::{Answer, Cell, Datum, Row};
use certes::{Cluster, Loader, Status};
use certes_base::{Diagnostic, counted};
use certes_server::json;
use certes_sql::{Form, PlainAnswer, flat};

use crate::cli::args::{CommonArgs, TolerateArgs};
use crate::cli::cluster::{ClusterArgs, Holding};
use crate::cli::csv::CsvWriter;
use crate::cli::exit::{Exit, Failure};
use crate::cli::output::Output;
use crate::cli::{file, follow, parquet, report, table, terminal, why};

/// Adapts the options that every command on a knowledge base takes: no file is needed, and there is no search.
pub fn adapt(command: clap::Command) -> clap::Command {
    command.mut_args(|arg| match arg.get_id().as_str() {
        "files" => arg.required(false).help("A knowledge base from `describe`, whose theories narrow the answer"),
        "assert" | "counts" | "exact" | "ground" | "prover" | "threads" => arg.hide(true),
        _ => arg,
    })
}

/// Does the same for a command that is about the constraints.
pub fn adapt_for_constraints(command: clap::Command) -> clap::Command {
    let help = "A knowledge base, whose sentences are constraints too";
    adapt(command)
        .mut_arg("files", |files| files.help(help))
        .mut_arg("data", |data| data.required_unless_present("files"))
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// Aligned, for people to read
    Table,
    /// With a header, and a last column that says `certain` or `possible`
    Csv,
    /// With further columns for the ends of ranges; it needs --output
    Parquet,
}

#[derive(Args)]
pub struct DatabaseArgs {
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Args)]
pub struct SqlCommand {
    /// A SELECT statement
    #[arg(value_name = "QUERY")]
    query: String,
    /// How to give the rows [default: table, or what the name of the output says]
    #[arg(long, value_enum, conflicts_with = "json")]
    format: Option<Format>,
    /// Write the rows to this file; with --hosts and a name with {}, each process writes a part, under its number
    #[arg(long, value_name = "FILE", conflicts_with = "json", required_if_eq("format", "parquet"))]
    output: Option<PathBuf>,
    /// In CSV, leave a text such as =1+1 as it is, though a spreadsheet would run it
    #[arg(long)]
    keep_formulas: bool,
    /// For the rows that begin with these cells: the data that makes them certain, or the missing cells that they hang
    /// on [default: rank the missing cells of the whole answer]
    #[arg(long, value_name = "CELLS", allow_negative_numbers = true, conflicts_with_all = ["format", "output", "hosts"])]
    why: Option<Option<String>>,
    /// Keep following the sources, and print what changes
    #[arg(long, conflicts_with_all = ["format", "output", "hosts", "why"])]
    pub follow: bool,
    #[command(flatten)]
    tolerate: TolerateArgs,
    #[command(flatten)]
    pub database: DatabaseArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

impl DatabaseArgs {
    fn loader(&self) -> Result<Loader, Failure> {
        let loader = self.common.loader()?;
        if self.common.exact || self.common.counts || !loader.request.literals.is_empty() {
            return Err(Diagnostic::error("SQL takes none of `--exact`, `--counts` and `--assert`").into());
        }
        Ok(loader)
    }
}

pub fn describe(args: &DatabaseArgs, out: &mut Output) -> Result<Exit, Failure> {
    if !args.common.files.is_empty() {
        return Err(Diagnostic::error("`describe` reads no knowledge base")
            .note("give the tables with `--data`")
            .into());
    }
    let clock = Instant::now();
    let text = args.loader()?.describe()?;
    args.common.report().write_text(out, "text", &text, &[("load", clock.elapsed())])
}

impl SqlCommand {
    fn format(&self) -> Format {
        let extension = self.output.as_ref().and_then(|path| path.extension()?.to_str());
        self.format.or(extension.and_then(|name| Format::from_str(name, true).ok())).unwrap_or(Format::Table)
    }

    fn write_rows(&self, answer: &Answer, out: &mut (impl Write + Send)) -> io::Result<()> {
        match self.format() {
            Format::Table => write_table(answer, out),
            Format::Csv => write_csv(answer, CsvWriter::new(out, self.keep_formulas)),
            Format::Parquet => parquet::write(&flat::columns(answer), answer.may_have_ranges.is_some(), out),
        }
    }

    fn report(&self, answer: &Answer, out: &mut Output) -> Result<Exit, Failure> {
        answer.warnings.iter().for_each(terminal::print_warning);
        let write_text = |out: &mut Output| {
            match &answer.status {
                Status::Ok if self.output.is_some() => {}
                Status::Ok => self.write_rows(answer, out)?,
                status => terminal::print(report::failure(status)),
            }
            out.flush()
        };
        let report = self.database.common.report().doubted(answer.doubted);
        report.write(out, write_text, || json::selection(answer), || answer.statistics.clone())?;
        Ok(Exit::of(&answer.status))
    }
}

pub fn run(args: &SqlCommand, out: &mut Output) -> Result<Exit, Failure> {
    let (common, clock, loader) = (&args.database.common, Instant::now(), args.tolerate.apply(args.database.loader()?));
    if let Some(cells) = &args.why {
        let why = loader.why_selected(&args.query, cells.as_deref(), &common.options(Duration::ZERO))?;
        return why::report(&why, cells.as_deref(), common.report(), out);
    }
    if args.follow {
        return follow::run(loader.follow_for(Some(&args.query))?, common, out, |session, out| {
            let answer = session.watch_select(follow::WATCH, &args.query)?;
            args.report(&answer, out).map(|_| answer.status)
        });
    }
    let part = args.output.as_ref().and_then(|path| args.cluster.part(path));
    let form = match args.format() {
        _ if part.is_some() => Form::InParts,
        Format::Table if !common.json => Form::Compared,
        _ => Form::Whole,
    };
    let path = part.or(args.output.clone());
    path.iter().try_for_each(|path| file::check_is_no_input(path, &loader))?;
    let cluster = args.cluster.join()?;
    let loader = cluster
        .iter()
        .fold(loader, |loader, cluster| cluster.divide(loader, common.holding(false) == Holding::Gathered));
    let options = || cluster.iter().fold(common.options(clock.elapsed()), |options, cluster| cluster.options(options));
    // The process is about to end, which frees a large answer much faster.
    let answer = ManuallyDrop::new(loader.database().select(&args.query, form, options)?);
    if let Some((path, answer)) = path.zip(answer.as_ref().filter(|answer| answer.status == Status::Ok)) {
        file::replace(&path, |out| args.write_rows(answer, out))?;
        // The run has succeeded only once every part is written.
        loader
            .request
            .division
            .iter()
            .filter(|_| form == Form::InParts)
            .try_for_each(|division| division.peers.barrier())?;
    }
    cluster.map_or(Ok(()), Cluster::finish)?;
    let Some(answer) = answer.as_ref().filter(|_| args.cluster.process().is_none_or(|process| process == 0)) else {
        return Ok(Exit::Ok);
    };
    args.report(answer, out)
}

fn write_table(Answer { columns, rows, plain, .. }: &Answer, out: &mut impl Write) -> io::Result<()> {
    let lines = Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.cells.iter().map(table::spelt))));
    let is_number =
        |cell: &Cell| matches!(cell, Cell::Value(Datum::Number(_)) | Cell::Range { from: Some(Datum::Number(_)), .. });
    let are_right = Vec::from_iter((0..columns.len()).map(|at| rows.iter().any(|row| is_number(&row.cells[at]))));
    table::write(columns, &are_right, "answer", lines.iter().zip(rows.iter().map(table::mark)), out)?;
    let [least, most] = [|row: &Row| row.least, |row: &Row| row.most].map(|count| rows.iter().map(count).sum::<u64>());
    writeln!(out, "\n{least} certain, {most} possible")?;
    let Some(PlainAnswer { rows, doubtful, lacking }) = plain.filter(|plain| plain.doubtful + plain.lacking > 0) else {
        return Ok(());
    };
    let doubtful =
        (doubtful > 0).then(|| format!("{doubtful} of them {} not certain", if doubtful == 1 { "is" } else { "are" }));
    let lacking = (lacking > 0).then(|| format!("{lacking} more {} possible", if lacking == 1 { "is" } else { "are" }));
    writeln!(
        out,
        "Plain SQL gives {}: {}.",
        counted(rows as usize, "row"),
        doubtful.into_iter().chain(lacking).join(", and ")
    )
}

fn write_csv(answer: &Answer, mut csv: CsvWriter<impl Write>) -> io::Result<()> {
    answer.columns.iter().try_for_each(|name| csv.text(name))?;
    csv.end_row("answer")?;
    for row in answer.rows.iter().flat_map(|row| std::iter::repeat_n(row, row.most as usize)) {
        for cell in &row.cells {
            match cell {
                Cell::Null => csv.empty()?,
                Cell::Value(Datum::Text(_)) | Cell::Range { from: Some(Datum::Text(_)), .. } => {
                    csv.text(&cell.to_string())?
                }
                _ => csv.field(&cell.to_string())?,
            }
        }
        csv.end_row(if row.least > 0 { "certain" } else { "possible" })?;
    }
    csv.finish();
    Ok(())
}
