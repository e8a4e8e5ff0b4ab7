//! The options of an inference.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use certes_base::{Semantics, Stop};
#[cfg(feature = "cluster")]
use certes_dataflow::Leader;
use certes_ground::Grounding;
use certes_propagate::propagator::Settings;

use crate::search::Task;

/// How to run an inference. The answer is the same for any number of workers.
#[derive(Clone, Debug, Default)]
pub struct Options {
    workers: Option<usize>,
    /// The number of solvers, or `None` for one.
    threads: Option<usize>,
    timeout: Option<Duration>,
    interrupt: Option<Arc<AtomicBool>>,
    grounding: Grounding,
    probes: bool,
    pub(crate) prover: Option<String>,
    #[doc(hidden)]
    pub is_exact: bool,
    #[cfg(feature = "cluster")]
    #[doc(hidden)]
    pub cluster: Option<Arc<Leader>>,
}

impl Options {
    /// Runs the dataflow on this many threads, and at least one. By default a large job gets all cores. A small one
    /// gets one, and so does a session, since more would slow its updates.
    #[must_use]
    pub fn workers(self, workers: usize) -> Options {
        Options { workers: Some(workers.max(1)), ..self }
    }

    /// Has this many solvers race on a hard search, and share what they learn. With more than the default of one, the
    /// model that comes first may differ from run to run.
    #[must_use]
    pub fn threads(self, threads: usize) -> Options {
        Options { threads: Some(threads), ..self }
    }

    /// Stops after this long with [`Status::Unknown`](certes_base::Status::Unknown). In a session the limit holds for
    /// each update.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Options {
        Options { timeout: Some(timeout), ..self }
    }

    /// Has propagation, queries and sessions give the complete answer, by search, in place of the polynomial one: a row
    /// stays unknown only if it is true in one model and false in another.
    #[must_use]
    pub fn exact(self) -> Options {
        Options { is_exact: true, ..self }
    }

    /// Has propagation, queries and sessions also rule out each value whose assumption propagates to a conflict, until
    /// nothing changes. That is still polynomial, and often gives the exact answer.
    #[must_use]
    pub fn probe(self) -> Options {
        Options { probes: true, ..self }
    }

    /// Returns whether a propagation probes. An exact one has no need to.
    #[doc(hidden)]
    pub fn probes(&self) -> bool {
        self.probes && !self.is_exact
    }

    /// Returns whether propagation has to run as a dataflow.
    #[doc(hidden)]
    pub fn needs_rules(&self) -> bool {
        #[cfg(feature = "cluster")]
        if self.cluster.is_some() {
            return true;
        }
        self.probes()
    }

    /// Has the work stop as at a timeout while this flag is set, which another thread or a signal handler may do.
    #[must_use]
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Options {
        Options { interrupt: Some(flag), ..self }
    }

    /// Chooses when a search grounds the theory. That may change which model comes first, but not which there are.
    #[must_use]
    pub fn grounding(self, grounding: Grounding) -> Options {
        Options { grounding, ..self }
    }

    /// Names a first-order prover: `eprover` or `SPASS`, the empty text for whichever is installed, or a shell command
    /// in which `%i` stands for a TPTP file. A search then asks it which predicates are functions.
    #[must_use]
    pub fn prover(self, prover: impl Into<String>) -> Options {
        Options { prover: Some(prover.into()), ..self }
    }

    /// Returns the task of a search that is asked for nothing but a verdict. Its time starts with this call.
    #[doc(hidden)]
    pub fn task(&self) -> Task<'static> {
        let deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Task {
            semantics: Semantics::WellFounded,
            grounding: self.grounding,
            workers: self.workers,
            threads: self.threads.unwrap_or(1),
            stop: Stop { deadline, flag: self.interrupt.clone() },
            shown: &[],
            reads_only_shown: false,
            costs: &[],
            queries: &[],
            any_will_do: false,
            repairs_models: false,
            propagates: true,
            fixpoint: None,
            prover: self.prover.clone(),
        }
    }

    /// Returns the settings of a propagation, with further rounds or without.
    #[doc(hidden)]
    pub fn settings(&self, is_changing: bool) -> Settings {
        let settings = Settings {
            timeout: self.timeout,
            interrupt: self.interrupt.clone(),
            probes: self.probes(),
            ..Settings::local(self.workers, is_changing)
        };
        #[cfg(feature = "cluster")]
        let settings =
            Settings { setup: certes_dataflow::Setup { cluster: self.cluster.clone(), ..settings.setup }, ..settings };
        settings
    }
}
