//! A line on the terminal that counts the rows of a table that takes long to read.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const PATIENCE: Duration = Duration::from_millis(500);
/// Rows are reported in batches, so that readers seldom touch what they share.
const BATCH: usize = 1 << 14;

/// The default shows nothing.
#[derive(Default)]
pub struct Progress(Option<ProgressBar>);

impl Progress {
    /// It shows only if standard error is a terminal, and is gone once it is dropped.
    pub fn new(table: &str) -> Progress {
        let style = ProgressStyle::with_template("reading {msg}: {human_pos} rows, {elapsed}").ok();
        Progress(style.map(|style| ProgressBar::hidden().with_style(style).with_message(table.to_owned())))
    }

    /// A reader calls this after each row, with the number that it has read.
    #[inline]
    pub fn reach(&self, rows: usize) {
        if let Some(bar) = self.0.as_ref().filter(|_| rows.is_multiple_of(BATCH)) {
            if bar.is_hidden() && bar.elapsed() > PATIENCE {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.inc(BATCH as u64);
        }
    }
}
