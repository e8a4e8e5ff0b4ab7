//! Some queries on a propagator of their own, which hears only of the edits to what they and the theory read.

use std::sync::Arc;

use hashbrown::HashSet;

use certes_base::{Diagnostic, Stop};
use certes_data::Target;
use certes_data::state::edit::{Edit, InputTable};
use certes_lang::logic::{Knowledge, Problem, Query, Tuple};

use crate::propagator::Settings;
use crate::round::Outcome;
use crate::session::SessionPropagator;
use crate::watches::{WatchId, WatchRound, Watches};

pub struct StandingQueries {
    propagator: SessionPropagator,
    /// There is one for each query, under its position.
    watches: Watches,
    /// What the queries and the theory mention.
    targets: HashSet<Target>,
    /// The symbols whose listed rows they read, if only through a twin.
    listed: HashSet<Target>,
    /// The certain and the possible rows of each query.
    pub rows: Vec<[HashSet<Tuple>; 2]>,
    pub outcome: Outcome,
    /// The work of its rounds, in rows. The caller may reset it.
    pub work: u64,
}

/// Is told of each row that a query has gained (`true`) or lost, after the query's position and whether the row is
/// certain.
pub type Listener<'a> = &'a mut dyn FnMut(usize, bool, &[certes_base::value::Value], bool);

impl StandingQueries {
    pub fn start(
        mut problem: Problem,
        queries: &[Query],
        settings: Settings,
        stop: &Stop,
        listener: Listener<'_>,
    ) -> Result<StandingQueries, Diagnostic> {
        let mut targets = HashSet::from_iter(queries.iter().flat_map(Query::targets).chain(problem.theory.targets()));
        let twins = Vec::from_iter(
            problem.vocabulary.twins.iter().filter(|twin| targets.contains(&Target::Symbol(twin.symbol))),
        );
        targets.extend(
            twins.iter().filter(|twin| twin.knowledge == Knowledge::Settled).map(|twin| Target::Symbol(twin.of)),
        );
        let listed = twins.iter().map(|twin| Target::Symbol(twin.of)).chain(targets.iter().copied()).collect();
        let types = targets.iter().flat_map(|target| target.columns(&problem.vocabulary));
        targets.extend(Vec::from_iter(types.map(Target::Type)));
        Arc::make_mut(&mut problem.vocabulary).in_use.retain(|&id| targets.contains(&Target::Symbol(id)));
        problem.structure.missing.retain(|(id, _), _| targets.contains(&Target::Symbol(*id)));
        let (propagator, round) = SessionPropagator::start(&problem, &Vec::from_iter(queries), settings, stop)?;
        let (rows, watches, work) =
            (vec![Default::default(); queries.len()], Watches::default(), propagator.propagator().work());
        let mut standing = StandingQueries { propagator, watches, targets, listed, rows, outcome: round.outcome, work };
        for (query, id) in queries.iter().zip((0..).map(WatchId)) {
            if standing.is_resumable() {
                let round = standing.watches.add(id, query, &mut standing.propagator, stop)?;
                standing.absorb(id, round, listener);
            }
        }
        Ok(standing)
    }

    pub fn is_resumable(&self) -> bool {
        !matches!(self.outcome, Outcome::CutShort | Outcome::Abandoned)
    }

    /// Adds the round of one query, which is `None` if time ran out.
    fn absorb(&mut self, WatchId(query): WatchId, round: Option<WatchRound>, listener: Listener<'_>) {
        let Some(WatchRound { is_first, changes, work }) = round else { return self.outcome = Outcome::Abandoned };
        let query = query as usize;
        for (rows, is_certain) in self.rows[query].iter_mut().zip([true, false]).filter(|_| is_first) {
            rows.drain().for_each(|row| listener(query, is_certain, &row, false));
        }
        for change in changes {
            let rows = &mut self.rows[query][usize::from(!change.certain)];
            change
                .removed
                .rows()
                .filter(|row| rows.remove(*row))
                .for_each(|row| listener(query, change.certain, row, false));
            let added = change.added.rows().filter(|row| rows.insert(Tuple::from_slice(row)));
            added.for_each(|row| listener(query, change.certain, row, true));
        }
        self.work += work;
    }

    fn reads(&self, edit: &Edit) -> bool {
        match edit.source {
            InputTable::Type(ty) => self.targets.contains(&Target::Type(ty)),
            InputTable::Rows(symbol, _) => self.listed.contains(&Target::Symbol(symbol)),
            InputTable::Missing(symbol, _) => self.targets.contains(&Target::Symbol(symbol)),
        }
    }

    /// Follows some edits, unless that takes a new start. The listener may have heard of some changes even then.
    pub fn follow(mut self, edits: &[Edit], stop: &Stop, listener: Listener<'_>) -> Option<StandingQueries> {
        let edits = Vec::from_iter(edits.iter().filter(|edit| self.reads(edit)).cloned());
        (self.is_resumable() && self.propagator.propagator().fits(&edits)).then_some(())?;
        if !edits.is_empty() {
            let (round, changes) = self.propagator.update(&edits, stop).ok()?;
            self.outcome = round.outcome;
            self.work += self.propagator.propagator().work();
            for (id, changes) in self.watches.route(&changes) {
                let round = self.watches.follow(id, &changes, &mut self.propagator, stop).ok()?;
                self.absorb(id, round, listener);
            }
        }
        Some(self)
    }
}
