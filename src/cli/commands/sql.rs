//! `certes sql` and `certes describe`.

use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use itertools::Itertools;
use serde::ser::{Error, SerializeMap};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use certes::Status;
use certes_base::{Diagnostic, counted};
use certes_server::json::Outcome;
use certes_sql::{Answer, Cell, Database, Datum, PlainAnswer, Row};

use crate::cli::args::{AnswerFormat, CommonArgs};
use crate::cli::csv::CsvWriter;
use crate::cli::exit::{Exit, Failure};
use crate::cli::output::Output;
use crate::cli::terminal;

/// Adapts the options that every command on a knowledge base takes: no file is needed, and there is no search.
pub fn adapt(command: clap::Command) -> clap::Command {
    command.mut_args(|arg| match arg.get_id().as_str() {
        "files" => arg.required(false).help("A knowledge base from `describe`, whose theories narrow the answer"),
        "assert" | "counts" | "exact" | "ground" | "prover" | "threads" => arg.hide(true),
        _ => arg,
    })
}

#[derive(Args)]
pub struct DatabaseArgs {
    /// CREATE TABLE statements that give files their types and CHECK constraints; repeatable
    #[arg(long, value_name = "FILE")]
    schema: Vec<PathBuf>,
    /// A constraint on missing values, such as 'flights: dep_delay between -60 and 1500'; repeatable
    #[arg(long, value_name = "TABLE: CONDITION")]
    check: Vec<String>,
    /// A NULL in this column means that there is no value, as in plain SQL; '*' for all; repeatable
    #[arg(long, value_name = "TABLE.COLUMN")]
    none: Vec<String>,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Args)]
pub struct SqlCommand {
    /// A SELECT statement
    #[arg(value_name = "QUERY")]
    query: String,
    /// How to print the rows
    #[arg(long, value_enum, default_value = "table", conflicts_with = "json")]
    format: AnswerFormat,
    /// In CSV, leave a text such as =1+1 as it is, though a spreadsheet would run it
    #[arg(long)]
    keep_formulas: bool,
    #[command(flatten)]
    pub database: DatabaseArgs,
}

impl DatabaseArgs {
    fn database(&self) -> Result<Database, Failure> {
        let request = self.common.loader().request;
        if self.common.exact || self.common.counts || !request.literals.is_empty() {
            return Err(Diagnostic::error("SQL takes none of `--exact`, `--counts` and `--assert`").into());
        }
        let read = |path: &PathBuf| {
            let name = path.display().to_string();
            let text = std::fs::read_to_string(path)
                .map_err(|error| Diagnostic::error(format!("cannot read `{name}`: {error}")))?;
            Ok((name, text.trim_start_matches('\u{feff}').to_owned()))
        };
        let schemas = self.schema.iter().map(read).collect::<Result<_, Diagnostic>>()?;
        Ok(Database { request, schemas, checks: self.check.clone(), none: self.none.clone() })
    }
}

pub fn describe(args: &DatabaseArgs, out: &mut Output) -> Result<Exit, Failure> {
    if !args.common.files.is_empty() {
        return Err(Diagnostic::error("`describe` reads no knowledge base")
            .note("give the tables with `--data`")
            .into());
    }
    let clock = Instant::now();
    let text = args.database()?.describe()?;
    args.common.report().write_text(out, "text", &text, &[("load", clock.elapsed())])
}

pub fn run(args: &SqlCommand, out: &mut Output) -> Result<Exit, Failure> {
    let (common, clock) = (&args.database.common, Instant::now());
    let is_for_people = !common.json && matches!(args.format, AnswerFormat::Table);
    let answer = args.database.database()?.select(&args.query, is_for_people, || common.options(clock.elapsed()))?;
    // The process is about to end, which frees a large answer much faster.
    let answer = ManuallyDrop::new(answer);
    answer.warnings.iter().for_each(terminal::print_warning);
    let write_text = |out: &mut Output| {
        match (&answer.status, args.format) {
            (Status::Ok, AnswerFormat::Table) => write_table(&answer, out)?,
            (Status::Ok, AnswerFormat::Csv) => write_csv(&answer, CsvWriter::new(&mut *out, args.keep_formulas))?,
            (Status::Inconsistent(cause), _) => terminal::print(format_args!("inconsistent: {cause}")),
            _ => terminal::print("unknown: time ran out"),
        }
        out.flush()
    };
    let json = || {
        let rows = (answer.status == Status::Ok).then(|| Vec::from_iter(answer.rows.iter().map(Json)));
        Outcome::of(&answer.status).with(AnswerJson { columns: &answer.columns, rows })
    };
    common.report().write(out, write_text, json, || answer.statistics.clone())?;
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

#[derive(Serialize)]
struct AnswerJson<'a> {
    columns: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<Vec<Json<&'a Row>>>,
}

struct Json<T>(T);

impl Serialize for Json<&Row> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_map(None)?;
        fields.serialize_entry("cells", &Vec::from_iter(self.0.cells.iter().map(Json)))?;
        fields.serialize_entry("least", &self.0.least)?;
        fields.serialize_entry("most", &self.0.most)?;
        fields.end()
    }
}

impl Serialize for Json<&Cell> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (from, to, may_be_null) = match self.0 {
            Cell::Null => return serializer.serialize_none(),
            Cell::Value(value) => return Json(value).serialize(serializer),
            Cell::Range { from, to, may_be_null } => (from, to, may_be_null),
        };
        let mut fields = serializer.serialize_map(None)?;
        from.iter().try_for_each(|end| fields.serialize_entry("from", &Json(end)))?;
        to.iter().try_for_each(|end| fields.serialize_entry("to", &Json(end)))?;
        if *may_be_null {
            fields.serialize_entry("null", &true)?;
        }
        fields.end()
    }
}

impl Serialize for Json<&Datum> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Datum::Text(text) => serializer.serialize_str(text),
            Datum::Boolean(holds) => serializer.serialize_bool(*holds),
            Datum::Number(n) => match (n.as_integer(), n.decimal()) {
                (Some(integer), _) => serializer.serialize_i128(integer),
                (_, Some(digits)) => RawValue::from_string(digits).map_err(S::Error::custom)?.serialize(serializer),
                _ => serializer.collect_map([("over", [n.numerator(), n.denominator()])]),
            },
        }
    }
}
