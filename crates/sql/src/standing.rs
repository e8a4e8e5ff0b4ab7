//! Queries on tables that have been loaded, and that may change.
//!
//! A watch has a propagator of its own, which is given the edits to the symbols that it reads. Its translation holds
//! while the same columns have missing values. Once another gets one, or the rules no longer fit, it starts again.

use std::sync::Arc;
use std::time::Instant;

use hashbrown::{HashMap, HashSet};

use certes_base::value::Table;
use certes_base::{Error, Statistics, Status, Stop};
use certes_data::Extract;
use certes_data::state::edit::{Edit, InputTable};
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_lang::logic::Problem;
use certes_propagate::round::Outcome;
use certes_propagate::standing::StandingQueries;
use certes_solve::options::Options;

use crate::answer::{Answer, Row};
use crate::catalog::Catalog;
use crate::incremental::Groups;
use crate::statement::{Declarations, Statement, Translation};

/// How a knowledge base holds its tables.
#[derive(Default)]
pub struct Layout {
    pub extracts: Vec<Extract>,
    pub declarations: Declarations,
    /// The name of each table, with the columns that identify a row of it, if any do.
    pub keys: Vec<(String, Vec<String>)>,
}

/// The tables of a knowledge base, as they are now.
#[derive(Clone, Copy)]
pub struct Tables<'a> {
    pub layout: &'a Layout,
    pub input: &'a Input,
    pub origin: &'a Origin,
}

pub struct Watch {
    pub text: String,
    statement: Statement,
    /// This is `None` when the next update has to start again.
    running: Option<Running>,
    /// How often the answer has had each row, as it was last reported.
    reported: HashMap<Row, usize>,
}

struct Running {
    translation: Translation,
    queries: StandingQueries,
    /// Whether their rows have changed since the last report.
    has_changed: bool,
    /// It is there while the next report need not read the whole answer.
    groups: Option<Groups>,
}

impl Tables<'_> {
    fn bind(self, query: &str) -> Result<Statement, Error> {
        let catalog = || Ok(Catalog::of_rows(&self.layout.extracts, &self.input.problem.vocabulary));
        Statement::bind(query, &self.layout.declarations, &[], catalog)
    }

    fn translate(self, statement: &Statement) -> Result<Translation, Error> {
        statement.translate(self.input.to_problem(), &self.layout.extracts, self.origin.clone(), false)
    }

    pub fn select(self, query: &str, options: &Options) -> Result<Answer, Error> {
        let statement = self.bind(query)?;
        statement.answer(self.translate(&statement)?, options.settings(false), None)
    }

    pub fn watch(self, query: &str, options: &Options) -> Result<(Watch, Answer), Error> {
        let statement = self.bind(query)?;
        let mut running = Running::start(&statement, self, options)?;
        let answer = running.answer(&statement)?;
        Ok((
            Watch { text: query.to_owned(), statement, running: Some(running), reported: counted(&answer.rows) },
            answer,
        ))
    }
}

/// Drops the sentences that cannot narrow a missing value that the queries read. The session has them too, and so knows
/// whether they hold.
fn drop_other_sentences(problem: &mut Problem, translation: &Translation) {
    let rules = problem.theory.rules().chain(&problem.theory.completeness);
    let mut linked = HashSet::<_>::from_iter(rules.flat_map(|rule| rule.reads().into_iter().chain([rule.head])));
    linked.extend(translation.listed.keys());
    let (mut others, mut kept) = (Vec::from_iter(problem.theory.sentences.iter().enumerate()), HashSet::new());
    while let Some(at) =
        others.iter().position(|own| own.1.formula.symbols().iter().any(|symbol| linked.contains(symbol)))
    {
        let (position, sentence) = others.swap_remove(at);
        linked.extend(sentence.formula.symbols());
        kept.insert(position);
    }
    let mut positions = 0..;
    Arc::make_mut(&mut problem.theory).sentences.retain(|_| positions.next().is_some_and(|at| kept.contains(&at)));
}

impl Running {
    fn start(statement: &Statement, tables: Tables<'_>, options: &Options) -> Result<Running, Error> {
        let translation = tables.translate(statement)?;
        let (mut problem, stop) = (translation.problem.clone(), options.task().stop);
        drop_other_sentences(&mut problem, &translation);
        let queries =
            StandingQueries::start(problem, &translation.queries, options.settings(true), &stop, &mut |_, _, _, _| {});
        Ok(Running {
            queries: queries.map_err(|error| translation.origin.error(error))?,
            translation,
            has_changed: true,
            groups: None,
        })
    }

    /// Follows some edits, unless that takes a new start.
    fn follow(mut self, edits: &[Edit], stop: &Stop) -> Option<Running> {
        let is_first_missing = |edit: &Edit| match edit.source {
            InputTable::Missing(id, _) => self.translation.has_column(id) && !self.translation.listed.contains_key(&id),
            _ => false,
        };
        (!edits.iter().any(is_first_missing)).then_some(())?;
        self.queries = self.queries.follow(edits, stop, &mut |query, is_certain, row, is_added| {
            self.has_changed = true;
            self.groups.iter_mut().for_each(|groups| groups.note(query, is_certain, row, is_added));
        })?;
        Some(self)
    }

    fn answer(&mut self, statement: &Statement) -> Result<Answer, Error> {
        let mut tables: Vec<[Table; 2]> = self.translation.no_rows();
        for (table, rows) in tables.iter_mut().flatten().zip(self.queries.rows.iter().flatten()) {
            rows.iter().for_each(|row| table.push(row));
        }
        let statistics = Statistics::new(Vec::new(), vec![("work", std::mem::take(&mut self.queries.work))]);
        let answer = statement.read(
            &self.translation,
            &mut tables,
            self.translation.status(&self.queries.outcome),
            statistics,
        )?;
        self.has_changed = answer.status != Status::Ok;
        let keys = statement.groups(&self.translation).filter(|_| answer.status == Status::Ok);
        self.groups = keys.map(|keys| Groups::new(keys, &self.queries.rows, &answer.rows));
        Ok(answer)
    }

    /// Returns the changes since the last answer, if they can be told without the whole of it.
    fn changes(&mut self, statement: &Statement) -> Option<Vec<(bool, Row)>> {
        let Running { translation, queries, groups, has_changed } = self;
        let groups = groups.as_mut().filter(|_| translation.status(&queries.outcome) == Status::Ok)?;
        *has_changed = false;
        Some(groups.report(&translation.no_rows(), &|tables| statement.unmerged(translation, tables)))
    }
}

fn counted(rows: &[Row]) -> HashMap<Row, usize> {
    let mut counts = HashMap::new();
    rows.iter().for_each(|row| *counts.entry(row.clone()).or_default() += 1);
    counts
}

impl Watch {
    /// Has the next report lead from these rows to the present ones.
    pub fn set_reported(&mut self, rows: &[Row]) {
        self.reported = counted(rows);
        self.running.iter_mut().for_each(|running| (running.has_changed, running.groups) = (true, None));
    }

    pub fn reported(&self) -> Vec<Row> {
        self.reported.iter().flat_map(|(row, &count)| std::iter::repeat_n(row.clone(), count)).collect()
    }

    /// Makes the next update start again.
    pub fn reset(&mut self) {
        self.running = None;
    }

    /// Follows the edits that have led to these tables. If it `reports`, it returns each row that has been added
    /// (`true`) or removed since it last did. While it has no answer, that is the status, and its rows stand.
    pub fn follow(
        &mut self,
        edits: &[Edit],
        tables: Tables<'_>,
        reports: bool,
        options: &Options,
        statistics: &mut Statistics,
    ) -> Result<Result<Vec<(bool, Row)>, Status>, Error> {
        let clock = Instant::now();
        self.running = self.running.take().and_then(|running| running.follow(edits, &options.task().stop));
        if self.running.is_none() && reports {
            self.running = Some(Running::start(&self.statement, tables, options)?);
            statistics.sizes.push(("restarts of SQL", 1));
        }
        let work = self.running.as_mut().map(|running| std::mem::take(&mut running.queries.work));
        statistics.sizes.extend(work.filter(|&work| work > 0).map(|work| ("work of SQL", work)));
        let is_due =
            |running: &&mut Running| running.has_changed || !matches!(running.queries.outcome, Outcome::Consistent);
        let Some(running) = self.running.as_mut().filter(|_| reports).filter(is_due) else { return Ok(Ok(Vec::new())) };
        let changes = match running.changes(&self.statement) {
            Some(changes) => Ok(changes),
            None => {
                let Answer { status, rows, .. } = running.answer(&self.statement)?;
                statistics.sizes.push(("rows of SQL", rows.len() as u64));
                if status == Status::Ok { Ok(difference(self.reported.clone(), rows)) } else { Err(status) }
            }
        };
        for (is_added, row) in changes.iter().flatten() {
            let count = self.reported.remove(row).unwrap_or(0);
            let count = if *is_added { count + 1 } else { count - 1 };
            self.reported.extend((count > 0).then(|| (row.clone(), count)));
        }
        statistics.phases.push(("SQL", clock.elapsed()));
        Ok(changes)
    }
}

/// Returns the rows to remove from a bag and then those to add (`true`), so that it has the new ones.
fn difference(mut old: HashMap<Row, usize>, mut new: Vec<Row>) -> Vec<(bool, Row)> {
    new.retain(|row| old.get_mut(row).filter(|left| **left > 0).map(|left| *left -= 1).is_none());
    let mut removed = Vec::from_iter(old.into_iter().flat_map(|(row, count)| std::iter::repeat_n((false, row), count)));
    // The order of a hash table would differ from run to run.
    removed.sort_by_cached_key(|(_, row)| Vec::from_iter(row.cells.iter().map(ToString::to_string)));
    removed.into_iter().chain(new.into_iter().map(|row| (true, row))).collect()
}
