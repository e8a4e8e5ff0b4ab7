//! Runs some queries once.

use certes_base::Diagnostic;
use certes_base::value::Table;
use certes_compile::Questions;
use certes_data::state::edit::Conflict;
use certes_lang::logic::{Problem, Query};
use certes_propagate::propagator::Propagator;
use certes_propagate::round::Outcome;
use certes_solve::options::Options;

/// The certain and the possible rows of each query, unless there is no model.
pub type Answers = Result<Vec<[Table; 2]>, Conflict>;

pub fn ask(problem: &Problem, queries: &[Query], options: &Options) -> Result<Answers, Diagnostic> {
    let (_, round) = Propagator::start(problem, Questions { symbols: false, queries }, options.settings(false))?;
    let mut rows = Vec::from_iter(queries.iter().map(|query| [(); 2].map(|()| Table::new(query.variables.len()))));
    round.answers.into_iter().for_each(|change| rows[change.query][usize::from(!change.certain)] = change.added);
    match round.outcome {
        Outcome::Consistent => Ok(Ok(rows)),
        Outcome::Inconsistent(conflict) => Ok(Err(conflict)),
        Outcome::CutShort | Outcome::Abandoned => Err(Diagnostic::timeout("time ran out")),
    }
}
