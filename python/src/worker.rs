//! A thread that does the work, and owns what cannot move between threads.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use certes::{Error, Options};

pyo3::import_exception!(certes.errors, InputError);
pyo3::import_exception!(certes.errors, UndecidedError);

/// How often the waiting thread lets Python handle signals.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(30);
const STACK_BYTES: usize = 16 << 20;

#[derive(FromPyObject)]
pub struct Settings {
    exact: bool,
    timeout: Option<f64>,
    workers: Option<usize>,
    threads: Option<usize>,
    prover: Option<String>,
    probe: bool,
}

impl Settings {
    pub fn timeout(&self) -> PyResult<Option<Duration>> {
        let timeout = self.timeout.map(Duration::try_from_secs_f64).transpose();
        timeout.map_err(|_| PyValueError::new_err("a timeout is a number of seconds, 0 or more"))
    }

    fn options(self, interrupt: Arc<AtomicBool>) -> PyResult<Options> {
        let options = self.timeout()?.into_iter().fold(Options::default().interrupt(interrupt), Options::timeout);
        let options = self.workers.into_iter().fold(options, Options::workers);
        let options = self.threads.into_iter().fold(options, Options::threads);
        let options = self.prover.into_iter().fold(options, Options::prover);
        let options = if self.probe { options.probe() } else { options };
        Ok(if self.exact { options.exact() } else { options })
    }
}

type Job<T> = Box<dyn FnOnce(&mut T) + Send>;

/// A handle to a thread that owns a `T`. Dropping the handle ends the thread, which drops the `T`.
pub struct Worker<T> {
    jobs: Sender<Job<T>>,
    interrupt: Arc<AtomicBool>,
}

impl<T: 'static> Worker<T> {
    pub fn start(
        py: Python<'_>,
        settings: Settings,
        make: impl FnOnce(Options) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<Worker<T>> {
        let (jobs, inbox) = channel::<Job<T>>();
        let (reply, made) = channel();
        let interrupt = Arc::<AtomicBool>::default();
        let options = settings.options(interrupt.clone())?;
        std::thread::Builder::new().name("certes".to_owned()).stack_size(STACK_BYTES).spawn(move || {
            match make(options) {
                Ok(mut owned) => {
                    _ = reply.send(Ok(()));
                    inbox.iter().for_each(|job| job(&mut owned));
                }
                Err(error) => _ = reply.send(Err(error)),
            }
        })?;
        let worker = Worker { jobs, interrupt };
        worker.wait(py, made).map(|()| worker)
    }

    pub fn ask<R: Send + 'static>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut T) -> Result<R, Error> + Send + 'static,
    ) -> PyResult<R> {
        let (reply, result) = channel();
        _ = self.jobs.send(Box::new(move |owned| _ = reply.send(job(owned))));
        self.wait(py, result)
    }

    /// Waits for a job without the GIL. After Ctrl-C the job stops as at a timeout, and the jobs after it run as usual.
    fn wait<R: Send>(&self, py: Python<'_>, result: Receiver<Result<R, Error>>) -> PyResult<R> {
        let result = Mutex::new(result);
        loop {
            match py.detach(|| result.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(SIGNAL_INTERVAL)) {
                Ok(result) => return result.map_err(exception),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("Certes has failed within, which is a bug"));
                }
                Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| {
                    let flag = self.interrupt.clone();
                    flag.store(true, Ordering::Relaxed);
                    _ = self.jobs.send(Box::new(move |_| flag.store(false, Ordering::Relaxed)));
                })?,
            }
        }
    }
}

/// Runs one job, on a thread of its own.
pub fn once<R: Send + 'static>(
    py: Python<'_>,
    settings: Settings,
    job: impl FnOnce(&Options) -> Result<R, Error> + Send + 'static,
) -> PyResult<R> {
    Worker::start(py, settings, Ok)?.ask(py, |options| job(options))
}

fn exception(error: Error) -> PyErr {
    let text = error.to_string();
    let text = text.trim_start_matches("error: ").to_owned();
    if error.is_timeout() { UndecidedError::new_err(text) } else { InputError::new_err(text) }
}
