//! Queries on tables that have been loaded, and that may change.
//!
//! A watch has a propagator of its own, which is given the edits to the symbols that it reads. Its translation holds
//! while the same columns have missing values. Once another gets one, or the rules no longer fit, it starts again.

use std::sync::Arc;
use std::time::Instant;

use hashbrown::HashSet;
use itertools::Itertools;

use certes_base::value::Table;
use certes_base::{Error, Statistics, Status, Stop};
use certes_data::state::edit::{Edit, InputTable};
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_data::{Extract, Target};
use certes_lang::logic::{Query, SymbolId, Tuple};
use certes_propagate::round::Outcome;
use certes_propagate::session::SessionPropagator;
use certes_propagate::watches::{WatchId, WatchRound, Watches};
use certes_solve::options::Options;

use crate::answer::{Answer, Row};
use crate::catalog::Catalog;
use crate::statement::{Declarations, Statement, Translation};

/// How a knowledge base holds its tables.
#[derive(Default)]
pub struct Layout {
    pub extracts: Vec<Extract>,
    pub declarations: Declarations,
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
    reported: Vec<Row>,
}

struct Running {
    translation: Translation,
    propagator: SessionPropagator,
    /// There is one for each query, under its position.
    watches: Watches,
    /// What the queries and the theory mention.
    targets: HashSet<Target>,
    /// The certain and the possible rows of each query.
    rows: Vec<[HashSet<Tuple>; 2]>,
    outcome: Outcome,
    /// Whether those rows have changed since the last report.
    has_changed: bool,
}

impl Tables<'_> {
    fn bind(self, query: &str) -> Result<Statement, Error> {
        let catalog = || Ok(Catalog::known(&self.layout.extracts, &self.input.problem.vocabulary));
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
        let (statement, mut statistics) = (self.bind(query)?, Statistics::default());
        let mut running = Running::start(&statement, self, options, &mut statistics)?;
        let answer = running.answer(&statement, statistics)?;
        Ok((Watch { text: query.to_owned(), statement, running: Some(running), reported: answer.rows.clone() }, answer))
    }
}

impl Running {
    fn start(
        statement: &Statement,
        tables: Tables<'_>,
        options: &Options,
        statistics: &mut Statistics,
    ) -> Result<Running, Error> {
        let (mut translation, stop) = (tables.translate(statement)?, options.task().stop);
        let Translation { problem, queries, origin, .. } = &mut translation;
        let mut targets = HashSet::from_iter(queries.iter().flat_map(Query::targets).chain(problem.theory.targets()));
        targets.extend(Vec::from_iter(
            targets.iter().flat_map(|target| target.columns(&problem.vocabulary)).map(Target::Type),
        ));
        Arc::make_mut(&mut problem.vocabulary).in_use.retain(|&id| targets.contains(&Target::Symbol(id)));
        problem.structure.missing.retain(|(id, _), _| targets.contains(&Target::Symbol(*id)));
        let started = SessionPropagator::start(problem, &Vec::from_iter(queries.iter()), options.settings(true), &stop);
        let (propagator, round) = started.map_err(|error| origin.error(error))?;
        statistics.phases.extend(round.phases);
        statistics.sizes.extend(round.sizes);
        let (rows, watches) = (vec![Default::default(); queries.len()], Watches::default());
        let mut running =
            Running { translation, propagator, watches, targets, rows, outcome: round.outcome, has_changed: true };
        for (query, id) in running.translation.queries.clone().iter().zip((0..).map(WatchId)) {
            if running.is_resumable() {
                let round = running.watches.add(id, query, &mut running.propagator, &stop);
                running.absorb(id, round.map_err(|error| running.translation.origin.error(error))?, statistics);
            }
        }
        Ok(running)
    }

    fn is_resumable(&self) -> bool {
        !matches!(self.outcome, Outcome::CutShort | Outcome::Abandoned)
    }

    /// Adds the round of one query, which is `None` if time ran out.
    fn absorb(&mut self, WatchId(query): WatchId, round: Option<WatchRound>, statistics: &mut Statistics) {
        let Some(WatchRound { is_first, changes, work }) = round else { return self.outcome = Outcome::Abandoned };
        let rows = &mut self.rows[query as usize];
        rows.iter_mut().filter(|_| is_first).for_each(HashSet::clear);
        self.has_changed |= is_first || !changes.is_empty();
        for change in changes {
            let rows = &mut rows[usize::from(!change.certain)];
            change.removed.rows().for_each(|row| _ = rows.remove(row));
            rows.extend(change.added.rows().map(Tuple::from_slice));
        }
        match statistics.sizes.iter_mut().find(|size| size.0 == "work") {
            Some(size) => size.1 += work,
            None => statistics.sizes.push(("work", work)),
        }
    }

    /// Returns the edits that the propagator has to hear of, unless the translation no longer holds.
    fn own_edits(&self, edits: &[Edit]) -> Option<Vec<Edit>> {
        let (listed, is_read) =
            (&self.translation.listed, |symbol: &SymbolId| self.targets.contains(&Target::Symbol(*symbol)));
        let mut own = Vec::new();
        for edit in edits {
            let sources = match edit.source {
                InputTable::Missing(symbol, _)
                    if self.translation.has_column(symbol) && !listed.contains_key(&symbol) =>
                {
                    return None;
                }
                InputTable::Missing(symbol, _) => Vec::from_iter(is_read(&symbol).then_some(edit.source)),
                InputTable::Type(ty) => Vec::from_iter(self.targets.contains(&Target::Type(ty)).then_some(edit.source)),
                InputTable::Rows(symbol, truth) => {
                    let read = [symbol].into_iter().chain(listed.get(&symbol).copied()).filter(is_read);
                    read.map(|symbol| InputTable::Rows(symbol, truth)).collect()
                }
            };
            own.extend(sources.into_iter().map(|source| Edit { source, ..edit.clone() }));
        }
        Some(own)
    }

    /// Follows some edits, unless that takes a new start.
    fn follow(mut self, edits: &[Edit], stop: &Stop, statistics: &mut Statistics) -> Option<Running> {
        let edits =
            self.own_edits(edits).filter(|edits| self.is_resumable() && self.propagator.propagator().fits(edits))?;
        if !edits.is_empty() {
            let (round, changes) = self.propagator.update(&edits, stop).ok()?;
            statistics.sizes.extend(round.sizes);
            self.outcome = round.outcome;
            for (id, changes) in self.watches.route(&changes) {
                let round = self.watches.follow(id, &changes, &mut self.propagator, stop).ok()?;
                self.absorb(id, round, statistics);
            }
        }
        Some(self)
    }

    fn answer(&mut self, statement: &Statement, statistics: Statistics) -> Result<Answer, Error> {
        let mut tables: Vec<[Table; 2]> = self.translation.no_rows();
        for (table, rows) in tables.iter_mut().flatten().zip(self.rows.iter().flatten()) {
            rows.iter().for_each(|row| table.push(row));
        }
        let answer =
            statement.read(&self.translation, &mut tables, self.translation.status(&self.outcome), statistics)?;
        self.has_changed = answer.status != Status::Ok;
        Ok(answer)
    }
}

impl Watch {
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
        let (clock, mut own) = (Instant::now(), Statistics::default());
        self.running = self.running.take().and_then(|running| running.follow(edits, &options.task().stop, &mut own));
        if self.running.is_none() && reports {
            self.running = Some(Running::start(&self.statement, tables, options, &mut own)?);
            statistics.sizes.push(("restarts of SQL", 1));
        }
        statistics.sizes.extend(own.sizes.iter().filter(|size| size.0 == "work").map(|size| ("work of SQL", size.1)));
        let Some(running) = self
            .running
            .as_mut()
            .filter(|running| reports && (running.has_changed || !matches!(running.outcome, Outcome::Consistent)))
        else {
            return Ok(Ok(Vec::new()));
        };
        let Answer { status, rows, .. } = running.answer(&self.statement, own)?;
        statistics.phases.push(("SQL", clock.elapsed()));
        if status != Status::Ok {
            return Ok(Err(status));
        }
        let old = std::mem::replace(&mut self.reported, rows);
        let removed = beyond(&old, &self.reported).map(|row| (false, row));
        Ok(Ok(removed.chain(beyond(&self.reported, &old).map(|row| (true, row))).collect()))
    }
}

/// Returns the rows that are left when each of the others has taken away an equal one.
fn beyond<'a>(rows: &'a [Row], others: &'a [Row]) -> impl Iterator<Item = Row> + 'a {
    let mut left = others.iter().counts();
    rows.iter().filter(move |row| left.get_mut(row).filter(|left| **left > 0).map(|left| *left -= 1).is_none()).cloned()
}
