//! Incremental propagation: a state that is kept up to date as facts come and go.
//!
//! An update changes the `input`, and `rounds` follows it. What a `watch` reports is kept apart from that. `standby`
//! keeps earlier propagators, and `garbage` frees the elements that are no longer used.

mod garbage;
mod input;
mod rounds;
mod select;
mod sources;
mod standby;
mod watch;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Instant;

pub use self::input::SessionInput;

use certes_base::value::Table;
use certes_base::{Diagnostic, Error, Statistics, Status, suggest};
use certes_data::state::edit::Edit;
use certes_data::state::input::NetEdits;
use certes_lang::logic::Query;
use certes_propagate::derived::Derived;
use certes_propagate::difference::StateChanges;
use certes_propagate::round::{AnswerChange, Outcome};
use certes_solve::exact::Backbone;
use certes_solve::explain::Explainer;
use certes_solve::options::Options;
use certes_solve::search::Task;

use self::garbage::Collector;
use self::rounds::Running;
use self::standby::Standby;
use self::watch::{Watch, WatchList};
use crate::answer::Answer;
use crate::certainty::Certainty;
use crate::changes::Changes;
use crate::goal::Goal;
use crate::knowledge_base::{KnowledgeBase, Reusable};
use crate::models::Models;
use crate::propagation::Propagation;
use crate::structure::Structure;
use crate::update::Update;

/// A knowledge base whose consequences are kept up to date as facts come and go.
///
/// After any updates it holds what a fresh start on the same facts would give.
pub struct Session {
    input: SessionInput,
    options: Options,
    watches: WatchList,
    /// The `SELECT` statements that are watched, by name.
    selections: BTreeMap<String, certes_sql::Watch>,
    /// This is `None` when the next update has to start a propagator.
    running: Option<Running>,
    standby: Standby,
    /// The search that makes the state exact, in an exact session.
    backbone: Option<Backbone>,
    /// The last consistent state, if there has been one.
    reported: Option<Derived>,
    /// How the input has changed since that state.
    edits: NetEdits,
    /// Whether `reported` is the state of the current facts.
    is_current: bool,
    /// The status of the current facts.
    state_status: Status,
    /// The status of the last update. It differs from that of the facts if the update was taken back.
    status: Status,
    statistics: Statistics,
    collector: Collector,
    /// Whether it has missed a change to its sources.
    is_behind: bool,
    /// It is shared with the knowledge bases that were given out since the last edit that it did not survive.
    explainer: Arc<Explainer>,
}

impl KnowledgeBase {
    /// Propagates, and stays ready for updates. They change the session alone, never the knowledge base.
    ///
    /// # Errors
    ///
    /// As [`KnowledgeBase::propagate`].
    pub fn session(&self, options: &Options) -> Result<Session, Error> {
        SessionInput::new(self).start(options)
    }
}

impl SessionInput {
    /// Starts a session on these facts.
    ///
    /// # Errors
    ///
    /// As [`KnowledgeBase::propagate`].
    pub fn start(self, options: &Options) -> Result<Session, Error> {
        Session::new(self, options, &options.task())
    }
}

impl Session {
    fn new(mut input: SessionInput, options: &Options, task: &Task) -> Result<Session, Error> {
        input.start_doubting(options)?;
        let mut session = Session {
            input,
            options: options.clone(),
            watches: WatchList::default(),
            selections: BTreeMap::new(),
            running: None,
            standby: Standby::default(),
            backbone: options.is_exact.then(Backbone::incremental),
            reported: None,
            edits: NetEdits::default(),
            is_current: false,
            state_status: Status::Unknown,
            status: Status::Unknown,
            statistics: Statistics::default(),
            collector: Collector::default(),
            is_behind: false,
            explainer: Arc::default(),
        };
        session.begin(task)?;
        session.collector = Collector::new(session.input.current());
        Ok(session)
    }

    /// Retracts some literals and then asserts others, as one step, and returns what changed.
    ///
    /// A literal is `P(a, 1)`, `~P(a, 1)`, `F(a) = 2`, `~(F(a) = 2)`, or `T(a)` for an element of a type. An
    /// update that leads to an inconsistency is kept and changes no row; the next consistent one catches up. One that
    /// runs out of time is taken back, and leaves [`Session::status`] unknown.
    ///
    /// # Errors
    ///
    /// If a literal is malformed, if the facts would no longer load, or on overflow. The session is then unchanged.
    pub fn update(&mut self, retract: &[&str], assert: &[&str]) -> Result<Changes, Error> {
        self.apply(&Update::of_literals(retract, assert))
    }

    /// Does what [`Session::update`] does, for an update that may change tables too.
    ///
    /// # Errors
    ///
    /// As [`Session::update`], and if a table or a column does not exist or a cell does not fit its type.
    pub fn apply(&mut self, update: &Update) -> Result<Changes, Error> {
        let edits = self.input.apply(update)?;
        self.take_edits(edits)
    }

    /// Follows the edits that the input has just had, or else takes them back.
    fn take_edits(&mut self, edits: Vec<Edit>) -> Result<Changes, Error> {
        let task = self.options.task();
        let edits = self.input.doubt(edits, &self.options).inspect_err(|_| self.input.undo(&self.options))?;
        let facts = &self.input.facts;
        let mut edited = facts.last_update().iter().map(|(source, ..)| source).peekable();
        let is_idle = edited.peek().is_none() && !facts.is_reshaped();
        if facts.is_reshaped()
            || self.input.doubts.is_some()
            || !edited.all(|source| Explainer::survives(facts.input(), source))
        {
            self.explainer = Arc::default();
        }
        let mut unchanged = Changes::new(&self.input.current().problem, StateChanges::default());
        drop(edited);
        if is_idle && self.state_status != Status::Unknown {
            (self.status, self.statistics) = (self.state_status.clone(), Statistics::default());
            self.collect_garbage(&task);
            return Ok(unchanged);
        }
        edits.iter().for_each(|edit| self.edits.record(edit.source, &edit.row, edit.added));
        let is_reshaped = self.input.facts.is_reshaped();
        let mut is_relaxed = false;
        let result = self.follow_or_relax(&edits, &task, &mut is_relaxed);
        if let Ok(Some(mut changes)) = result {
            changes.warnings.extend(self.input.left_out().into_iter().filter(|_| is_relaxed));
            self.follow_selections(&edits, is_reshaped || is_relaxed, &mut changes);
            self.collect_garbage(&task);
            return Ok(changes);
        }
        edits.iter().for_each(|edit| self.edits.record(edit.source, &edit.row, !edit.added));
        self.backbone.iter_mut().for_each(Backbone::clear);
        self.standby.clear();
        self.input.undo(&self.options);
        if is_relaxed {
            _ = self.relax(&mut is_relaxed);
        }
        result?;
        self.status = Status::Unknown;
        let warning = Diagnostic::warning("time ran out, so this update was taken back");
        unchanged.warnings.push(self.input.origin.sources.render(&warning));
        Ok(unchanged)
    }

    /// Follows some edits. Where constraints are tolerated, it leaves out those that cannot hold, and no others.
    fn follow_or_relax(
        &mut self,
        edits: &[Edit],
        task: &Task,
        is_relaxed: &mut bool,
    ) -> Result<Option<Changes>, Error> {
        if self.input.doubts.as_ref().is_some_and(|doubts| !doubts.left_out.is_empty()) {
            self.relax(is_relaxed)?;
        }
        let changes = self.follow(edits, task)?;
        let is_inconsistent = changes.is_some() && matches!(self.status, Status::Inconsistent(_));
        if is_inconsistent && self.relax(is_relaxed)? { self.follow(&[], task) } else { Ok(changes) }
    }

    /// Decides anew which constraints are left out. If that changes the theory, it drops all that was made of the old
    /// one.
    fn relax(&mut self, is_relaxed: &mut bool) -> Result<bool, Error> {
        let is_changed = self.input.relax(&self.options)?;
        if is_changed {
            (self.running, self.standby, *is_relaxed) = (None, Standby::default(), true);
            self.backbone = self.options.is_exact.then(Backbone::incremental);
        }
        Ok(is_changed)
    }

    /// Returns the number of cells that are set aside, if broken constraints are [tolerated](crate::Loader::tolerate).
    pub fn doubted(&self) -> Option<usize> {
        self.input.doubts.as_ref().map(|doubts| doubts.cells)
    }

    /// Answers a query on the current facts, as [`KnowledgeBase::query`] does. Unless the session is exact, it reads
    /// what the session has derived, and only as far as the query's constants lead.
    ///
    /// # Errors
    ///
    /// As [`KnowledgeBase::query`].
    pub fn query(&self, query: &str) -> Result<Answer, Error> {
        let from_the_start = || Answer::ask(self.input.current(), &self.input.origin, query, &self.options);
        self.attached_query(query).map_or_else(from_the_start, Ok)
    }

    /// Answers a query from what the session has derived, unless that fails or costs about as much as a start.
    #[doc(hidden)]
    pub fn attached_query(&self, text: &str) -> Option<Answer> {
        let clock = Instant::now();
        let running = self.running.as_ref().filter(|_| !self.options.is_exact)?;
        let (input, origin) = (self.input.current(), &self.input.origin);
        let (query, _) = origin.names.query(text, &input.problem).ok()?;
        let (changes, work) = running.propagator.query(&query, &self.options.task().stop)?;
        let statistics = Statistics::new(vec![("query", clock.elapsed())], vec![("work", work)]);
        let rows = AnswerChange::first_rows(&query, changes);
        Some(self.answer(text, &query, Some(rows), running.outcome.status(input, origin), statistics))
    }

    /// Returns the answer to a query, whose `rows` are `None` if time ran out before any was known.
    fn answer(
        &self,
        text: &str,
        query: &Query,
        rows: Option<[Table; 2]>,
        status: Status,
        statistics: Statistics,
    ) -> Answer {
        let problem = &self.input.current().problem;
        let outcome = if rows.is_some() { Outcome::Consistent } else { Outcome::Abandoned };
        let rows = rows.unwrap_or_else(|| Certainty::BOTH.map(|_| Table::new(query.variables.len())));
        Answer::new(
            problem,
            query,
            rows,
            &outcome,
            status,
            statistics,
            self.input.origin.names.query_warnings(text, problem),
        )
    }

    /// Finds models of the current facts, as [`KnowledgeBase::expand`] does. It grounds only what the session has left
    /// open. Later updates do not change the models.
    ///
    /// # Errors
    ///
    /// As [`KnowledgeBase::expand`].
    pub fn expand(&self, goal: &Goal) -> Result<Models, Error> {
        Models::new(self.input.current(), &self.input.origin, self.fixpoint(), goal, &self.options)
    }

    /// Answers a query, and has each later update tell how that answer changed, in [`Changes::answers`]. It replaces
    /// any watch of the same name. An update that does not touch the query pays nothing for it.
    ///
    /// If time runs out, the status of the answer is unknown and the session is unchanged.
    ///
    /// # Errors
    ///
    /// As [`KnowledgeBase::query`]. The session is then unchanged.
    pub fn watch(&mut self, name: &str, query: &str) -> Result<Answer, Error> {
        self.add_watch(name, query, &self.options.task())
    }

    /// Ends a watch, and frees what it held.
    ///
    /// # Errors
    ///
    /// If there is no watch of this name.
    pub fn unwatch(&mut self, name: &str) -> Result<(), Error> {
        if self.remove_watch(name) {
            return Ok(());
        }
        let names = self.watches.iter().map(|watch| &watch.name).chain(self.selections.keys());
        let advice = suggest(name, names.map(String::as_str), "`watch` begins one");
        Err(Diagnostic::error(format!("there is no watch `{name}`")).note(advice).into())
    }

    /// Returns whether there was such a watch.
    fn remove_watch(&mut self, name: &str) -> bool {
        let id = self.watches.remove(name);
        id.zip(self.running.as_mut()).into_iter().for_each(|(id, running)| running.watches.remove(id));
        self.backbone.iter_mut().filter(|_| id.is_some()).for_each(Backbone::clear);
        id.is_some() | self.selections.remove(name).is_some()
    }

    fn add_watch(&mut self, name: &str, text: &str, task: &Task) -> Result<Answer, Error> {
        let clock = Instant::now();
        let origin = self.input.origin.clone();
        let (query, _) = origin.names.query(text, &self.input.current().problem)?;
        let mut watch = Watch::new(name, text, query, origin.sources.clone(), self.options.is_exact);
        let mut statistics = Statistics::default();
        self.ensure_running(&watch.query, task, &mut statistics)?;
        let id = self.watches.unused_id();
        let Some(running) = &mut self.running else {
            return Ok(self.answer(text, &watch.query, None, Status::Unknown, statistics));
        };
        let round = running.watches.add(id, &watch.query, &mut running.propagator, &task.stop);
        let Some(round) = round.map_err(|error| watch.error(error))? else {
            return Ok(self.answer(text, &watch.query, None, Status::Unknown, statistics));
        };
        watch.absorb(&round);
        statistics.phases.push(("query", clock.elapsed()));
        statistics.sizes.push(("work", round.work));
        let input = self.input.current();
        let mut status = running.outcome.status(input, &origin);
        if self.options.is_exact && status == Status::Ok {
            let mut question = watch.question();
            let refined = question.refine(input, &origin, task, &mut statistics);
            let rows = question.rows;
            if matches!(refined, Ok(Status::Unknown) | Err(_)) {
                running.watches.remove(id);
                let status = refined.map_err(|error| watch.error(error))?;
                return Ok(self.answer(text, &watch.query, Some(rows), status, statistics));
            }
            watch.propose(&rows);
            status = refined.map_err(|error| watch.error(error))?;
        }
        let rows = (!matches!(status, Status::Inconsistent(_))).then(|| watch.report_first());
        let answer = self.answer(text, &watch.query, rows, status, statistics);
        self.remove_watch(name);
        self.watches.insert(id, watch);
        self.backbone.iter_mut().for_each(Backbone::clear);
        Ok(answer)
    }

    /// Starts a propagator unless there is one that accepts the query. If time runs out, there is none.
    fn ensure_running(&mut self, query: &Query, task: &Task, statistics: &mut Statistics) -> Result<(), Error> {
        self.running.take_if(|running| !running.propagator.accepts(query));
        if self.running.is_none() {
            let mut running = self.start(Some(query), &task.stop, statistics)?;
            // Two fixpoints of the same facts are the same, so the next update need not compare them.
            if self.state_status == Status::Ok
                && matches!(running.outcome, Outcome::Consistent)
                && !self.options.is_exact
            {
                self.reported = running.take_state();
            }
            self.running = running.is_resumable().then_some(running);
        }
        Ok(())
    }

    /// Returns the current facts as a knowledge base, for any question on any thread. Later updates do not change it,
    /// and it shares the rows that they have not changed.
    pub fn knowledge_base(&self) -> KnowledgeBase {
        let explainer = Some(self.explainer.clone());
        self.input.knowledge_base(Reusable { fixpoint: self.fixpoint().cloned(), explainer })
    }

    fn fixpoint(&self) -> Option<&Derived> {
        self.reported.as_ref().filter(|_| self.is_current && self.state_status == Status::Ok)
    }

    /// Returns the current facts and tables.
    #[doc(hidden)]
    pub fn input(&self) -> &SessionInput {
        &self.input
    }

    /// Returns what is known, as a value that later updates do not change.
    pub fn snapshot(&self) -> Propagation {
        let input = self.input.current().clone();
        let derived = self.reported.clone().filter(|_| self.is_current);
        let status = self.state_status.clone();
        let statistics = self.statistics.clone();
        Propagation { input, origin: self.input.origin.clone(), derived, status, statistics }
    }

    /// Returns how the last update ended, or else the start.
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// Returns the status of [`Session::structure`]. An update that was taken back has left it as it was.
    #[doc(hidden)]
    pub fn state_status(&self) -> &Status {
        &self.state_status
    }

    /// Returns what is known, unless the facts are inconsistent.
    pub fn structure(&self) -> Option<Structure<'_>> {
        let derived = self.reported.as_ref().filter(|_| self.is_current);
        Structure::unless_inconsistent(&self.state_status, self.input.current(), derived, &self.input.origin.names)
    }

    /// Returns where the work of the last update went, or else that of the start.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session").field("status", &self.status).finish_non_exhaustive()
    }
}
