//! `certes sql` and `certes describe`.

use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, ValueEnum};
use itertools::Itertools;

use certes::select::{Answer, Cell, Datum, Row};
use certes::{Cluster, Loader, Status};
use certes_base::{Diagnostic, counted};
use certes_server::json;
use certes_sql::{Form, PlainAnswer};

use crate::cli::args::{CommonArgs, SchemaArgs};
use crate::cli::cluster::{ClusterArgs, Holding};
use crate::cli::csv::CsvWriter;
use crate::cli::exit::{Exit, Failure};
use crate::cli::output::Output;
use crate::cli::{file, parquet, terminal};

/// Adapts the options that every command on a knowledge base takes: no file is needed, and there is no search.
pub fn adapt(command: clap::Command) -> clap::Command {
    command.mut_args(|arg| match arg.get_id().as_str() {
        "files" => arg.required(false).help("A knowledge base from `describe`, whose theories narrow the answer"),
        "assert" | "counts" | "exact" | "ground" | "prover" | "threads" => arg.hide(true),
        _ => arg,
    })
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
    schema: SchemaArgs,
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
    #[command(flatten)]
    pub database: DatabaseArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

impl DatabaseArgs {
    fn loader(&self) -> Result<Loader, Failure> {
        let loader = self.schema.apply(self.common.loader())?;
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
            Format::Parquet => parquet::write(answer, out),
        }
    }
}

pub fn run(args: &SqlCommand, out: &mut Output) -> Result<Exit, Failure> {
    let (common, clock, loader) = (&args.database.common, Instant::now(), args.database.loader()?);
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
    answer.warnings.iter().for_each(terminal::print_warning);
    let write_text = |out: &mut Output| {
        match &answer.status {
            Status::Ok if args.output.is_some() => {}
            Status::Ok => args.write_rows(answer, out)?,
            Status::Inconsistent(cause) => terminal::print(format_args!("inconsistent: {cause}")),
            _ => terminal::print("unknown: time ran out"),
        }
        out.flush()
    };
    common.report().write(out, write_text, || json::selection(answer), || answer.statistics.clone())?;
    Ok(Exit::of(&answer.status))
}

fn mark(row: &Row) -> String {
    match (row.least, row.most) {
        (0, 1) => "possible".to_owned(),
        (0, most) => format!("possible, up to {most} rows"),
        _ => "certain".to_owned(),
    }
}

/// Spells a cell for a table. A text goes in quotes if it could be taken for something else.
fn spelt(cell: &Cell) -> String {
    let text = cell.to_string();
    let is_text = matches!(cell, Cell::Value(Datum::Text(_)));
    let is_unclear =
        matches!(&*text, "" | "?" | "NULL") || text.trim() != text || text.contains("..") || text.starts_with('"');
    if is_text && is_unclear || text.contains(char::is_control) { format!("{text:?}") } else { text }
}

fn write_table(Answer { columns, rows, plain, .. }: &Answer, out: &mut impl Write) -> io::Result<()> {
    let lines = Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.cells.iter().map(spelt))));
    let width =
        |column: usize| lines.iter().chain([columns]).map(|line| line[column].chars().count()).max().unwrap_or(0);
    let is_number =
        |cell: &Cell| matches!(cell, Cell::Value(Datum::Number(_)) | Cell::Range { from: Some(Datum::Number(_)), .. });
    let layout =
        Vec::from_iter((0..columns.len()).map(|at| (width(at), rows.iter().any(|row| is_number(&row.cells[at])))));
    let rules = Vec::from_iter(layout.iter().map(|&(width, _)| "-".repeat(width)));
    let head = [(columns, "answer".to_owned()), (&rules, "-".repeat(8))];
    for (line, mark) in head.into_iter().chain(lines.iter().zip(rows.iter().map(mark))) {
        for (cell, &(width, is_right)) in line.iter().zip(&layout) {
            let slack = " ".repeat(width - cell.chars().count());
            if is_right { write!(out, "{slack}{cell}  ")? } else { write!(out, "{cell}{slack}  ")? }
        }
        writeln!(out, "{mark}")?;
    }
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
