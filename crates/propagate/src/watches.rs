//! The queries that a session keeps answered.
//!
//! Each is attached to the relations that the propagator shares, and subscribes to the rows that it would do anything
//! with. A changed row is looked up among the subscriptions, once for each set of columns that they go by. So a watch
//! that an update does not touch costs nothing.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;

use certes_base::value::{Table, Value};
use certes_base::{Diagnostic, Stop};
use certes_dataflow::{Change, Interest};
use certes_lang::logic::Query;
use certes_rules::RelationId;

use crate::round::AnswerChange;
use crate::session::{AttachedQuery, SessionPropagator, SharedChanges};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WatchId(pub u64);

/// The watches of one [`SessionPropagator`].
#[derive(Default)]
pub struct Watches {
    watches: BTreeMap<WatchId, Watch>,
    /// For each relation and each set of its columns, the watches that want the rows with some cells there.
    subscribers: HashMap<RelationId, BTreeMap<Vec<usize>, Subscribers>>,
}

type Subscribers = HashMap<Vec<Value>, BTreeSet<WatchId>>;

struct Watch {
    query: Query,
    attached: AttachedQuery,
    interests: Vec<Interest>,
    first_work: u64,
}

/// What a watch has found in one round.
pub struct WatchRound {
    /// Whether the changes start from no rows.
    pub is_first: bool,
    pub changes: Vec<AnswerChange>,
    pub work: u64,
}

impl Watches {
    /// Attaches a query, in place of any that has this id. Returns its first round, unless that has had to `stop`.
    pub fn add(
        &mut self,
        id: WatchId,
        query: &Query,
        propagator: &mut SessionPropagator,
        stop: &Stop,
    ) -> Result<Option<WatchRound>, Diagnostic> {
        let mut attached = propagator.attach(query, stop)?;
        let Some(changes) = propagator.run(&mut attached, &[], None, stop)? else { return Ok(None) };
        let work = attached.plan.work();
        self.remove(id);
        self.keep(id, Watch { query: query.clone(), attached, interests: Vec::new(), first_work: work });
        Ok(Some(WatchRound { is_first: true, changes, work }))
    }

    pub fn remove(&mut self, id: WatchId) {
        if let Some(watch) = self.watches.remove(&id) {
            watch.interests.iter().for_each(|interest| self.unsubscribe(id, interest));
        }
    }

    /// Returns the watches that these changes touch, each with the rows that it has to hear of.
    pub fn route(&self, SharedChanges(changes): &SharedChanges) -> BTreeMap<WatchId, SharedChanges> {
        let mut routed = BTreeMap::<WatchId, SharedChanges>::new();
        let mut cells = Vec::new();
        let mut receivers = Vec::new();
        for Change { relation, added, removed } in changes {
            let Some(subscribers) = self.subscribers.get(relation) else { continue };
            for (row, is_added) in added.rows().map(|row| (row, true)).chain(removed.rows().map(|row| (row, false))) {
                for (columns, by_cells) in subscribers {
                    cells.clear();
                    cells.extend(columns.iter().map(|&column| row[column]));
                    receivers.extend(by_cells.get(&cells).into_iter().flatten().copied());
                }
                receivers.sort_unstable();
                receivers.dedup();
                for id in receivers.drain(..) {
                    let SharedChanges(changes) = routed.entry(id).or_insert(SharedChanges(Vec::new()));
                    let empty =
                        || Change { relation: *relation, added: Table::new(row.len()), removed: Table::new(row.len()) };
                    let mut change = changes.pop_if(|last| last.relation == *relation).unwrap_or_else(empty);
                    if is_added { &mut change.added } else { &mut change.removed }.push(row);
                    changes.push(change);
                }
            }
        }
        routed
    }

    /// Runs a watch on the rows that were routed to it. One that does more work than a start is attached anew, with a
    /// plan for the present sizes. Returns `None` if it has had to `stop`.
    pub fn follow(
        &mut self,
        id: WatchId,
        SharedChanges(changes): &SharedChanges,
        propagator: &mut SessionPropagator,
        stop: &Stop,
    ) -> Result<Option<WatchRound>, Diagnostic> {
        let mut watch = self.watches.remove(&id).expect("rows are routed to present watches");
        let most_work = watch.first_work + propagator.most_work() / 2;
        let result = propagator.run(&mut watch.attached, changes, Some(most_work), stop);
        let work = watch.attached.plan.work();
        let Ok(Some(changes)) = result else {
            watch.interests.iter().for_each(|interest| self.unsubscribe(id, interest));
            let round = self.add(id, &watch.query, propagator, stop)?;
            return Ok(round.map(|round| WatchRound { work: work + round.work, ..round }));
        };
        self.keep(id, watch);
        Ok(Some(WatchRound { is_first: false, changes, work }))
    }

    /// Stores a watch that has just run, and brings its subscriptions up to date.
    fn keep(&mut self, id: WatchId, mut watch: Watch) {
        let old = std::mem::replace(&mut watch.interests, watch.attached.plan.interests());
        let is_lost = |interest: &&Interest| watch.interests.binary_search(interest).is_err();
        old.iter().filter(is_lost).for_each(|interest| self.unsubscribe(id, interest));
        for Interest { relation, columns, cells } in
            watch.interests.iter().filter(|new| old.binary_search(new).is_err())
        {
            let by_cells = self.subscribers.entry(*relation).or_default().entry(columns.clone()).or_default();
            by_cells.entry(cells.clone()).or_default().insert(id);
        }
        self.watches.insert(id, watch);
    }

    fn unsubscribe(&mut self, id: WatchId, Interest { relation, columns, cells }: &Interest) {
        let Some(subscribers) = self.subscribers.get_mut(relation) else { return };
        let Some(by_cells) = subscribers.get_mut(columns) else { return };
        if by_cells.get_mut(cells).is_some_and(|ids| ids.remove(&id) && ids.is_empty()) {
            by_cells.remove(cells);
        }
        if by_cells.is_empty() {
            subscribers.remove(columns);
        }
        if subscribers.is_empty() {
            self.subscribers.remove(relation);
        }
    }
}
