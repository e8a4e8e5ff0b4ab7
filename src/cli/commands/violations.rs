//! `certes violations`.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use clap::Args;
use itertools::Itertools;

use certes::audit::{RowName, Violation};
use certes_base::counted;
use certes_server::json;

use super::sql::DatabaseArgs;
use crate::cli::args::AnswerFormat;
use crate::cli::csv::CsvWriter;
use crate::cli::exit::{Exit, Failure};
use crate::cli::output::Output;
use crate::cli::{report, table, terminal, why};

#[derive(Args)]
pub struct ViolationsCommand {
    #[arg(
        long,
        value_enum,
        default_value = "table",
        conflicts_with = "json",
        hide_possible_values = true,
        help = "How to print the rows: table or csv"
    )]
    format: AnswerFormat,
    /// In CSV, leave a text such as =1+1 as it is, though a spreadsheet would run it
    #[arg(long)]
    keep_formulas: bool,
    #[command(flatten)]
    pub database: DatabaseArgs,
}

pub fn run(args: &ViolationsCommand, out: &mut Output) -> Result<Exit, Failure> {
    let (common, clock) = (&args.database.common, Instant::now());
    let found = common.loader()?.violations(&common.options(Duration::ZERO))?;
    found.warnings.iter().for_each(terminal::print_warning);
    let violations = &found.violations;
    let write_text = |out: &mut Output| match args.format {
        AnswerFormat::Table => write_tables(violations, out),
        AnswerFormat::Csv => write_csv(violations, CsvWriter::new(out, args.keep_formulas)),
    };
    let statistics = || report::of_phases(&[("violations", clock.elapsed())]);
    common.report().write(out, write_text, || json::violations(violations), statistics)?;
    Ok(if violations.is_empty() { Exit::Ok } else { Exit::Inconsistent })
}

/// Writes a table for each constraint, with a line for each row of each violation.
fn write_tables(violations: &[Violation], out: &mut impl Write) -> io::Result<()> {
    let mut numbers = 1_usize..;
    for group in violations.chunk_by(|a, b| a.constraint == b.constraint) {
        writeln!(out, "{}\n", group[0].constraint)?;
        let mut lines = Vec::new();
        for (violation, number) in group.iter().zip(&mut numbers) {
            let rows = violation.rows.iter().map(|own| (own.row.to_string(), why::cells(&own.cells)));
            let without_rows = violation.rows.is_empty().then(|| ("none".to_owned(), why::cells(&violation.instance)));
            lines.extend(rows.chain(without_rows).map(|(row, cells)| (vec![number.to_string(), row], cells)));
        }
        let columns = ["violation", "row"].map(str::to_owned);
        table::write(&columns, &[true, false], "cells", lines.iter().map(|(line, cells)| (line, cells.clone())), out)?;
        writeln!(out)?;
    }
    let rows = violations
        .iter()
        .flat_map(|violation| &violation.rows)
        .map(|own| (&own.row.table, own.row.position.1))
        .unique()
        .count();
    match (violations.len(), rows) {
        (0, _) => writeln!(out, "no violations"),
        (count, 0) => writeln!(out, "{}", counted(count, "violation")),
        (count, rows) => writeln!(out, "{} in {}", counted(count, "violation"), counted(rows, "row")),
    }
}

fn write_csv(violations: &[Violation], mut csv: CsvWriter<impl Write>) -> io::Result<()> {
    ["violation", "constraint", "table", "row"].iter().try_for_each(|name| csv.field(name))?;
    csv.end_row("cells")?;
    for (violation, number) in violations.iter().zip(1..) {
        let rows = violation.rows.iter().map(|own| (Some(&own.row), &own.cells));
        for (row, cells) in rows.chain(violation.rows.is_empty().then_some((None, &violation.instance))) {
            csv.integer(number)?;
            csv.text(&violation.constraint)?;
            match row {
                None => csv.empty().and_then(|()| csv.empty())?,
                Some(RowName { table, line: Some(line), .. }) => {
                    csv.text(table).and_then(|()| csv.integer((*line).into()))?
                }
                Some(RowName { table, key, .. }) => {
                    csv.text(table).and_then(|()| csv.cell(&key.iter().map(|(_, cell)| cell).join(", ")))?
                }
            }
            if cells.is_empty() {
                csv.empty()?
            } else {
                csv.text(&why::cells(cells))?
            }
            csv.end()?;
        }
    }
    csv.finish();
    Ok(())
}
