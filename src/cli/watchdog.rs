//! Ends the process soon after `--timeout` or Ctrl-C, whatever it is doing.
//!
//! The engine looks at the clock in its long loops, and then answers with what it has. That can take too long: one
//! step may be large, and so may the answer. So the engine gets a period of grace, after which the answer is `unknown`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use signal_hook::consts::SIGINT;
use signal_hook::flag;

use certes::Error;
use certes_base::Diagnostic;
use certes_server::GRACE_PERIOD;

use super::exit::Exit;
use super::output::{self, OutputLock};
use super::terminal;

const PERIOD: Duration = Duration::from_millis(10);
/// The system takes about this long to free a gibibyte, so the grace of a large process is shorter.
const FREEING_TIME: Duration = Duration::from_millis(150);

static IS_INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// A thread that watches the clock and Ctrl-C until this is dropped.
pub struct Watchdog(Arc<AtomicBool>);

impl Watchdog {
    /// Starts the thread. The `timeout` counts from this call.
    pub fn start(timeout: Option<Duration>, wants_json: bool) -> Watchdog {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let is_over = Arc::<AtomicBool>::default();
        let watchdog = Watchdog(is_over.clone());
        std::thread::spawn(move || {
            let mut due = None;
            while !is_over.load(Ordering::Relaxed) {
                let now = Instant::now();
                let late = deadline.filter(|&end| end <= now).map(|end| (end, "time ran out"));
                due =
                    due.or(late).or(IS_INTERRUPTED.load(Ordering::Relaxed).then_some((now, "the run was interrupted")));
                if let Some((_, message)) = due.filter(|(since, _)| now >= *since + grace()) {
                    abort(&Diagnostic::timeout(message).into(), wants_json);
                }
                std::thread::sleep(PERIOD);
            }
        });
        watchdog
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

fn grace() -> Duration {
    let bytes = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem);
    GRACE_PERIOD.saturating_sub(FREEING_TIME.mul_f64(bytes as f64 / f64::from(1 << 30))).max(GRACE_PERIOD / 4)
}

/// From here on Ctrl-C sets the flag that is returned, and a second one ends the process.
pub fn watch_interrupts() -> Arc<AtomicBool> {
    // Where no handler can be installed, Ctrl-C keeps its usual meaning.
    _ = flag::register_conditional_default(SIGINT, IS_INTERRUPTED.clone())
        .and_then(|_| flag::register(SIGINT, IS_INTERRUPTED.clone()));
    IS_INTERRUPTED.clone()
}

/// Reports an error that a limit has caused, which leaves the answer unknown.
pub fn report_unknown(error: &Error, wants_json: bool) -> Option<OutputLock> {
    let message = error.render_as("unknown: ");
    terminal::end_progress();
    terminal::print(&message);
    output::end(&message, wants_json)
}

/// Reports such an error and ends the process, while the main thread is still at work.
pub fn abort(error: &Error, wants_json: bool) -> ! {
    let _lock = report_unknown(error, wants_json);
    std::process::exit(Exit::Unknown as i32)
}
