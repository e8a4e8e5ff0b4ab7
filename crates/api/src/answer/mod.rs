//! The certain and the possible rows of a query.

mod grid;

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use itertools::{EitherOrBoth, Itertools};

use certes_base::value::{Pool, Table};
use certes_base::{Error, Statistics, Status};
use certes_compile::Questions;
use certes_data::state::count::Count;
use certes_data::state::coverage::{self, Scale};
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_lang::logic::{Problem, Query};
use certes_propagate::propagator::Propagator;
use certes_propagate::round::{AnswerChange, Outcome};
use certes_solve::exact::Question;
use certes_solve::options::Options;

use crate::certainty::Certainty;
use crate::row::Row;

/// The rows that a query gives. It prints as an aligned table.
///
/// A possible row may hold an [interval](crate::Element::Interval) in place of an uncertain number. Inconsistent data
/// has no rows.
pub struct Answer {
    pool: Arc<Pool>,
    columns: Vec<String>,
    scales: Vec<Scale>,
    /// The rows, indexed by [`Certainty`], or `None` for possible rows that are not known.
    found: [Option<AnswerRows>; 2],
    status: Status,
    statistics: Statistics,
    warnings: Vec<String>,
}

/// Distinct rows, which are sorted only once they are asked for: counting needs no order.
struct AnswerRows {
    rows: Table,
    sorted: OnceLock<Table>,
    /// The rows with their short intervals written out, if they have any interval.
    written_out: OnceLock<Option<Table>>,
}

impl Answer {
    /// Runs the rules that this query needs, once.
    pub(crate) fn ask(input: &Input, origin: &Origin, text: &str, options: &Options) -> Result<Answer, Error> {
        let clock = Instant::now();
        let task = options.task();
        let (query, sources) = origin.names.query(text, &input.problem)?;
        let questions = Questions { symbols: false, queries: std::slice::from_ref(&query) };
        let problem = input.to_problem();
        let preparing = clock.elapsed();
        let started = Propagator::start(&problem, questions, options.settings(false));
        let (_, round) = started.map_err(|diagnostic| Error::new(&sources, vec![diagnostic]))?;
        let mut statistics = Statistics::new(round.phases, round.sizes);
        statistics.phases.insert(0, ("prepare", preparing));
        let mut status = round.outcome.status(input, origin);
        let mut question = Question { query: &query, rows: AnswerChange::first_rows(&query, round.answers) };
        if options.is_exact && status == Status::Ok {
            let refined = question.refine(input, origin, &task, &mut statistics);
            status = refined.map_err(|diagnostic| Error::new(&sources, vec![diagnostic]))?;
        }
        Ok(Answer::new(
            &problem,
            &query,
            question.rows,
            &round.outcome,
            status,
            statistics,
            origin.names.query_warnings(text, &problem),
        ))
    }

    /// Wraps `rows`, which is what the rounds up to `outcome` add up to.
    pub(crate) fn new(
        problem: &Problem,
        query: &Query,
        rows: [Table; 2],
        outcome: &Outcome,
        status: Status,
        statistics: Statistics,
        warnings: Vec<String>,
    ) -> Answer {
        let none = || Some(Table::new(query.variables.len()));
        let rows = match (&status, outcome) {
            (Status::Inconsistent(_), _) => [none(), none()],
            (_, Outcome::Abandoned) => [none(), None],
            _ => rows.map(Some),
        };
        Answer {
            pool: problem.pool.clone(),
            columns: query.variables.iter().map(|variable| variable.name.to_string()).collect(),
            scales: query.variables.iter().map(|variable| Scale::of(problem, variable.ty)).collect(),
            found: rows.map(|rows| {
                rows.map(|rows| AnswerRows { rows, sorted: OnceLock::new(), written_out: OnceLock::new() })
            }),
            status,
            statistics,
            warnings,
        }
    }

    /// Returns how the query ended. After a timeout some certain rows may be absent, and some impossible ones present.
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// Returns the names of the query's variables.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Returns the rows, sorted, with an interval only for more than 1,000 numbers.
    ///
    /// Returns `None` for the possible rows if time ran out before any row could be ruled out.
    pub fn rows(&self, certainty: Certainty) -> Option<impl Iterator<Item = Row<'_>>> {
        let AnswerRows { rows, written_out, .. } = self.found[certainty as usize].as_ref()?;
        let written_out = written_out.get_or_init(|| {
            rows.rows().flatten().any(|&cell| self.pool.as_interval(cell).is_some()).then(|| {
                let mut all = Table::new(rows.arity());
                rows.rows()
                    .flat_map(|row| coverage::written_out(&self.pool, row, &self.scales))
                    .for_each(|row| all.push(&row));
                all.sort(&self.pool);
                all
            })
        });
        Some(written_out.as_ref().or_else(|| self.sorted(certainty))?.rows().map(|row| Row::new(&self.pool, row, None)))
    }

    /// Returns the rows of both sets, sorted, with every interval kept as one row. A certain row comes once, as
    /// certain.
    pub fn marked_rows(&self) -> impl Iterator<Item = (Row<'_>, Certainty)> {
        let [certain, possible] =
            Certainty::BOTH.map(|certainty| self.sorted(certainty).into_iter().flat_map(Table::rows));
        certain.merge_join_by(possible, |a, b| self.pool.compare_rows(a, b)).map(|found| match found {
            EitherOrBoth::Both(row, _) | EitherOrBoth::Left(row) => {
                (Row::new(&self.pool, row, None), Certainty::Certain)
            }
            EitherOrBoth::Right(row) => (Row::new(&self.pool, row, None), Certainty::Possible),
        })
    }

    /// Counts the distinct rows that [`Answer::rows`] stands for, where an interval stands for each number in it.
    pub fn count(&self, certainty: Certainty) -> Option<Count> {
        Some(coverage::count(&self.pool, &self.found[certainty as usize].as_ref()?.rows, &self.scales))
    }

    /// Returns what looked suspicious in the query, ready to print.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Returns where the work went.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    fn sorted(&self, certainty: Certainty) -> Option<&Table> {
        let AnswerRows { rows, sorted, .. } = self.found[certainty as usize].as_ref()?;
        Some(sorted.get_or_init(|| {
            let mut rows = rows.clone();
            rows.sort(&self.pool);
            rows
        }))
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answer").field("status", &self.status).field("columns", &self.columns).finish_non_exhaustive()
    }
}
