//! `certes fill`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;

use certes::Status;
use certes::audit::{Fill, Filled};
use certes::select::Datum;
use certes_base::counted;
use certes_server::json;
use certes_sql::flat;

use super::sql::DatabaseArgs;
use crate::cli::args::TolerateArgs;
use crate::cli::csv::CsvWriter;
use crate::cli::exit::{Exit, Failure};
use crate::cli::output::Output;
use crate::cli::{file, parquet, report, terminal};

#[derive(Args)]
pub struct FillCommand {
    /// The table to fill
    #[arg(long, value_name = "NAME")]
    table: String,
    /// Where to write it: as Parquet if the name ends in .parquet, and otherwise as CSV
    #[arg(long, value_name = "FILE")]
    output: PathBuf,
    /// After each column that has missing values under a constraint, add the two ends of each
    #[arg(long)]
    ranges: bool,
    /// Likewise, add the constraints that settle or narrow each
    #[arg(long)]
    reasons: bool,
    /// In CSV, leave a text such as =1+1 as it is, though a spreadsheet would run it
    #[arg(long)]
    keep_formulas: bool,
    #[command(flatten)]
    tolerate: TolerateArgs,
    #[command(flatten)]
    pub database: DatabaseArgs,
}

pub fn run(args: &FillCommand, out: &mut Output) -> Result<Exit, Failure> {
    let (common, clock) = (&args.database.common, Instant::now());
    let loader = args.tolerate.apply(common.loader()?);
    file::check_is_no_input(&args.output, &loader)?;
    let is_parquet = args.output.extension().is_some_and(|name| name.eq_ignore_ascii_case("parquet"));
    let choices: [(_, fn(_) -> _); 3] =
        [(is_parquet, Fill::typed), (args.ranges, Fill::ranges), (args.reasons, Fill::reasons)];
    let fill = choices
        .iter()
        .filter(|(is_chosen, _)| *is_chosen)
        .fold(Fill::table(&args.table), |fill, (_, choose)| choose(fill));
    let table = loader.fill(&fill, &common.options(Duration::ZERO))?;
    table.warnings.iter().for_each(terminal::print_warning);
    let filling = clock.elapsed();
    if table.status == Status::Ok {
        file::replace(&args.output, |out| match is_parquet {
            true => parquet::write(&flat::filled(&table), false, out),
            false => write_csv(&table, CsvWriter::new(out, args.keep_formulas)),
        })?;
    }
    // The table itself may have gone to standard output.
    let write_text = |_: &mut Output| {
        terminal::print(match &table.status {
            Status::Ok => format!(
                "{} written: {} filled in, {} left empty",
                counted(table.rows(), "row"),
                counted(table.filled, "value"),
                table.open
            ),
            status => report::failure(status),
        });
        Ok(())
    };
    let statistics = || report::of_phases(&[("fill", filling), ("write", clock.elapsed() - filling)]);
    common.report().doubted(table.doubted).write(out, write_text, || json::filled(&table), statistics)?;
    Ok(Exit::of(&table.status))
}

fn write_csv(table: &Filled, mut csv: CsvWriter<impl Write>) -> io::Result<()> {
    table.columns().try_for_each(|(name, _)| csv.cell(name))?;
    csv.end()?;
    for row in 0..table.rows() {
        for column in 0..table.columns().len() {
            match table.cell(row, column) {
                None => csv.empty()?,
                Some(Datum::Text(text)) => csv.cell(&text)?,
                Some(other) => csv.field(&other.to_string())?,
            }
        }
        csv.end()?;
    }
    csv.finish();
    Ok(())
}
