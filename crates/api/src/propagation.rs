//! Propagation that is run once: what is certainly true and certainly false.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use certes_base::{Error, Statistics, Status};
use certes_compile::Questions;
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_propagate::derived::Derived;
use certes_propagate::propagator::Propagator;
use certes_propagate::round::Outcome;
use certes_solve::clauses;
use certes_solve::exact::{Backbone, Propagated};
use certes_solve::options::Options;

use crate::structure::Structure;

/// The result of [`KnowledgeBase::propagate`](crate::KnowledgeBase::propagate), or a
/// [snapshot](crate::Session::snapshot) of a session.
pub struct Propagation {
    pub(crate) input: Input,
    pub(crate) origin: Arc<Origin>,
    pub(crate) derived: Option<Derived>,
    pub(crate) status: Status,
    pub(crate) statistics: Statistics,
}

impl Propagation {
    pub(crate) fn new(input: &Input, origin: &Arc<Origin>, options: &Options) -> Result<Propagation, Error> {
        let task = options.task();
        let clock = Instant::now();
        let (mut derived, mut status, mut statistics) =
            match (!options.needs_rules()).then(|| clauses::fixpoint(input)).flatten() {
                Some(derived) => {
                    (Some(derived), Status::Ok, Statistics::new(vec![("propagate", clock.elapsed())], Vec::new()))
                }
                None => Propagation::by_rules(input, origin, options)?,
            };
        if options.is_exact && status == Status::Ok {
            let propagated =
                Propagated { input, origin, state: derived.as_mut(), questions: &mut [], statistics: &mut statistics };
            let refined = Backbone::default().refine(propagated, &task);
            status = refined.map_err(|diagnostic| origin.error(diagnostic))?;
        }
        Ok(Propagation { input: input.clone(), origin: origin.clone(), derived, status, statistics })
    }

    fn by_rules(
        input: &Input,
        origin: &Origin,
        options: &Options,
    ) -> Result<(Option<Derived>, Status, Statistics), Error> {
        let started = Propagator::start(&input.to_problem(), Questions::SYMBOLS, options.settings(false));
        let (propagator, round) = started.map_err(|diagnostic| origin.error(diagnostic))?;
        let clock = Instant::now();
        let derived = matches!(round.outcome, Outcome::Consistent | Outcome::CutShort).then(|| {
            let mut derived = Derived::new(input, &propagator);
            derived.apply(&input.problem.pool, round.rows, round.values);
            derived
        });
        let mut statistics = Statistics::new(round.phases, round.sizes);
        statistics.phases.push(("sort", clock.elapsed()));
        Ok((derived, round.outcome.status(input, origin), statistics))
    }

    /// Returns how the propagation ended.
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// Returns what is known, unless the input is inconsistent.
    pub fn structure(&self) -> Option<Structure<'_>> {
        Structure::unless_inconsistent(&self.status, &self.input, self.derived.as_ref(), &self.origin.names)
    }

    /// Returns where the work went.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }
}

impl fmt::Debug for Propagation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Propagation").field("status", &self.status).finish_non_exhaustive()
    }
}
