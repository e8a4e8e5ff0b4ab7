//! `certes check`.

use std::io::Write;
use std::time::Instant;

use certes_server::json::Outcome;

use crate::cli::args::CommonArgs;
use crate::cli::exit::{Exit, Failure};
use crate::cli::output::Output;
use crate::cli::{report, terminal};

pub fn run(common: &CommonArgs, out: &mut Output) -> Result<Exit, Failure> {
    let clock = Instant::now();
    let warnings = common.loader()?.check()?;
    warnings.iter().for_each(terminal::print_warning);
    let phases = [("load", clock.elapsed())];
    let json = || Outcome::OK.with_field("warnings", &warnings);
    common.report().write(out, |out| out.write_all(b"ok\n"), json, || report::of_phases(&phases))?;
    Ok(Exit::Ok)
}
