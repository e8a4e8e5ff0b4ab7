//! `certes run`.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;
use std::time::Instant;

use clap::Args;
use serde::Serialize;

use certes_base::Diagnostic;
use certes_data::lua;
use certes_script::Script;
use certes_server::json::Outcome;

use super::shell;
use crate::cli::args::CommonArgs;
use crate::cli::exit::{Exit, Failure};
use crate::cli::output::Output;
use crate::cli::report;

#[derive(Args)]
#[command(mut_arg("files", |files| files.required(false).required_unless_present_any(["execute", "interactive"])))]
pub struct RunCommand {
    /// Lua to run in place of `main()`
    #[arg(short, long, value_name = "LUA", allow_hyphen_values = true)]
    execute: Option<String>,
    /// Open a shell, after running -e if that is given
    #[arg(short, long, conflicts_with = "json")]
    pub interactive: bool,
    /// Let procedures reach files, processes and the environment
    #[arg(long)]
    allow_system: bool,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Serialize)]
struct RunFields<'a> {
    results: &'a [String],
    /// What the procedure has printed.
    output: String,
}

pub fn run(args: &RunCommand, out: &mut Output) -> Result<Exit, Failure> {
    let RunCommand { execute, interactive, allow_system, common } = args;
    let clock = Instant::now();
    let printed = Rc::new(RefCell::new(Vec::new()));
    let output: lua::Output = if common.json { printed.clone() } else { Rc::new(RefCell::new(io::stdout())) };
    let script = Script::new(&common.loader()?, *allow_system, output)?;
    let loading = clock.elapsed();
    let results = match execute {
        Some(code) => script.run(code, &common.options(loading)),
        None if *interactive => Ok(Vec::new()),
        None if script.names("").iter().any(|name| name == "main") => script.run("main()", &common.options(loading)),
        None => {
            let error = Diagnostic::error("there is no procedure `main`");
            return Err(error.note("give code with `-e`, or open a shell with `-i`").into());
        }
    };
    // If the procedure failed because it could not print, that is a failure of the output, such as a closed pipe.
    script.take_write_error().map_or(Ok(()), Err)?;
    let results = results?;
    let text = if results.is_empty() { String::new() } else { results.join("\t") + "\n" };
    let phases = [("load", loading), ("run", clock.elapsed() - loading)];
    common.report().write(
        out,
        |out| out.write_all(text.as_bytes()),
        || Outcome::OK.with(RunFields { results: &results, output: String::from_utf8_lossy(&printed.borrow()).into() }),
        || report::of_phases(&phases),
    )?;
    if !*interactive {
        return Ok(Exit::Ok);
    }
    out.flush()?;
    shell::run(&script, common)
}
