//! `--follow` for `sql` and `query`: the answer, and then each change to it, until the process is ended.

use std::io::{self, Write};
use std::time::Duration;

use itertools::Itertools;

use certes::{Certainty, Changes, Feed, KnowledgeBase, Session, Status};
use certes_base::Diagnostic;
use certes_server::{Context, SessionHandler};

use super::args::CommonArgs;
use super::exit::{Exit, Failure};
use super::output::Output;
use super::{report, table, terminal};

/// The name of the one watch.
pub const WATCH: &str = "answer";

/// `start` adds the watch, writes its first answer, and returns the status of that.
pub fn run(
    (base, feed): (KnowledgeBase, Feed),
    common: &CommonArgs,
    out: &mut Output,
    start: impl FnOnce(&mut Session, &mut Output) -> Result<Status, Failure>,
) -> Result<Exit, Failure> {
    base.warnings().iter().for_each(terminal::print_warning);
    let options = common.options(Duration::ZERO);
    let context = Context {
        base: &base,
        options: &options,
        replies: common.reply_options(),
        journal: None,
        warn: &terminal::warn,
    };
    let mut handler = SessionHandler::new(context, "");
    if start(handler.session()?, out)? == Status::Unknown {
        return Ok(Exit::Unknown);
    }
    out.flush()?;
    for change in feed {
        if common.json {
            handler.catch_up(&change, false, out)?;
        } else {
            let session = handler.session()?;
            let (status, doubted) = (session.status().clone(), session.doubted());
            match session.catch_up(&change) {
                Ok(changes) => write_changes(&changes, out)?,
                Err(error) => terminal::print(error.render_as("warning: a change is not applied yet: ")),
            }
            match session.status() {
                same if *same == status => {}
                Status::Ok => terminal::print("ok: the answer is current again"),
                other @ Status::Inconsistent(_) => {
                    terminal::print(format_args!("{}\n{}", report::failure(other), report::VIOLATIONS_HINT))
                }
                other => terminal::print(report::failure(other)),
            }
            session.doubted().filter(|_| session.doubted() != doubted).into_iter().for_each(report::print_doubted);
        }
        if !handler.session()?.is_watching(WATCH) {
            return Err(Diagnostic::error("the query no longer fits the tables").into());
        }
    }
    Err(Diagnostic::error("the sources are no longer followed, since their reader has failed").into())
}

/// Writes a line for each row that is removed (`-`) or added (`+`), the removed ones first.
fn write_changes(changes: &Changes, out: &mut impl Write) -> io::Result<()> {
    changes.warnings().iter().for_each(terminal::print_warning);
    let selected = changes
        .selections()
        .map(|(_, is_added, row)| (is_added, row.cells.iter().map(table::spelt).join("  "), table::mark(row)));
    let marked = changes.answers().map(|(_, certainty, is_added, row)| {
        (
            is_added,
            row.elements().join("  "),
            if certainty == Certainty::Certain { "certain" } else { "possible" }.to_owned(),
        )
    });
    for (is_added, cells, mark) in selected.chain(marked).sorted_by_key(|change| change.0) {
        writeln!(out, "{} {cells}  {mark}", if is_added { '+' } else { '-' })?;
    }
    out.flush()
}
