//! The queries that a session keeps answered.
//!
//! Each watch has the rows that were last reported, and the net change that the present propagator has made to them
//! since. A query that is attached anew starts from no rows, so its changes begin by removing all reported ones. In an
//! exact session the propagator's rows are kept apart, and what a search makes of them is proposed as a whole.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::ops::Index;

use hashbrown::hash_map::Entry;
use hashbrown::{HashMap, HashSet};

use certes_base::value::{Table, Value};
use certes_base::{Diagnostic, Error, Sources};
use certes_data::state::coverage::{Scale, written_out};
use certes_lang::logic::{Problem, Query, Tuple};
use certes_propagate::round::AnswerChange;
use certes_propagate::watches::{WatchId, WatchRound};
use certes_solve::exact::Question;

use crate::certainty::Certainty;
use crate::changes::Changes;

/// The watches of a session, in the order in which they began.
#[derive(Default)]
pub struct WatchList {
    watches: BTreeMap<WatchId, Watch>,
    ids: HashMap<String, WatchId>,
    /// The watches that may have something to report.
    touched: BTreeSet<WatchId>,
}

pub struct Watch {
    pub name: String,
    pub text: String,
    pub query: Query,
    /// The sources of the knowledge base, and the text.
    sources: Sources,
    /// Indexed by [`Certainty`].
    rows: [Rows; 2],
    /// In an exact session, the propagator's rows.
    propagated: Option<[HashSet<Tuple>; 2]>,
}

#[derive(Default)]
struct Rows {
    reported: HashSet<Tuple>,
    /// The rows that differ from the reported ones, each with whether it was added.
    unreported: HashMap<Tuple, bool>,
}

impl WatchList {
    pub fn iter(&self) -> impl Iterator<Item = &Watch> {
        self.watches.values()
    }

    pub fn ids(&self) -> Vec<WatchId> {
        self.watches.keys().copied().collect()
    }

    /// Returns an id that is after all present ones.
    pub fn unused_id(&self) -> WatchId {
        self.watches.last_key_value().map_or(WatchId(0), |(last, _)| WatchId(last.0 + 1))
    }

    /// Adds a watch whose name no other has.
    pub fn insert(&mut self, id: WatchId, watch: Watch) {
        self.ids.insert(watch.name.clone(), id);
        self.watches.insert(id, watch);
        self.touched.insert(id);
    }

    pub fn remove(&mut self, name: &str) -> Option<WatchId> {
        let id = self.ids.remove(name)?;
        self.watches.remove(&id);
        self.touched.remove(&id);
        Some(id)
    }

    pub fn absorb(&mut self, id: WatchId, round: &WatchRound) {
        self.watches.get_mut(&id).into_iter().for_each(|watch| watch.absorb(round));
        self.touched.insert(id);
    }

    /// Makes these the rows that the next report leads to, for each watch in order.
    pub fn propose(&mut self, rows: &[[Table; 2]]) {
        self.watches.values_mut().zip(rows).for_each(|(watch, rows)| watch.propose(rows));
        self.touched.extend(self.watches.keys());
    }

    /// Has the next report of a watch lead from the rows that an earlier one of its name has reported. `import` gives
    /// their elements in this session's pool.
    pub fn report_from(&mut self, earlier: &Watch, import: impl Fn(Value) -> Value) {
        let Some((id, watch)) = self.ids.get(&earlier.name).and_then(|id| Some((*id, self.watches.get_mut(id)?)))
        else {
            return;
        };
        for (rows, earlier) in watch.rows.iter_mut().zip(&earlier.rows) {
            let present = HashSet::from_iter(rows.reported.drain().chain(rows.unreported.drain().map(|(row, _)| row)));
            rows.reported = earlier.reported.iter().map(|row| row.iter().copied().map(&import).collect()).collect();
            rows.unreported =
                present.symmetric_difference(&rows.reported).map(|row| (row.clone(), present.contains(row))).collect();
        }
        self.touched.insert(id);
    }

    /// Moves what is unreported into `changes`.
    pub fn report(&mut self, problem: &Problem, changes: &mut Changes) {
        for id in mem::take(&mut self.touched) {
            self.watches.get_mut(&id).into_iter().for_each(|watch| watch.report(problem, changes));
        }
    }
}

impl Index<WatchId> for WatchList {
    type Output = Watch;

    fn index(&self, id: WatchId) -> &Watch {
        &self.watches[&id]
    }
}

impl Watch {
    /// Makes a watch without rows for a query that was read from `text`.
    pub fn new(name: &str, text: &str, query: Query, mut sources: Sources, is_exact: bool) -> Watch {
        let query = Query { span: sources.add(format!("watch {name}"), text.to_owned()).span(0, text.len()), ..query };
        let propagated = is_exact.then(Default::default);
        Watch { name: name.to_owned(), text: text.to_owned(), query, sources, rows: Default::default(), propagated }
    }

    pub fn error(&self, diagnostic: Diagnostic) -> Error {
        Error::new(&self.sources, vec![diagnostic])
    }

    /// Adds a round of the attached query.
    pub fn absorb(&mut self, round: &WatchRound) {
        if round.is_first {
            self.restart();
        }
        round.changes.iter().for_each(|change| self.absorb_change(change));
    }

    /// Prepares for a round that starts from no rows.
    fn restart(&mut self) {
        if let Some(propagated) = &mut self.propagated {
            return propagated.iter_mut().for_each(HashSet::clear);
        }
        for rows in &mut self.rows {
            rows.unreported = rows.reported.iter().map(|row| (row.clone(), false)).collect();
        }
    }

    fn absorb_change(&mut self, change: &AnswerChange) {
        if let Some(rows) = self.propagated.as_mut().map(|propagated| &mut propagated[usize::from(!change.certain)]) {
            change.removed.rows().for_each(|row| _ = rows.remove(row));
            return rows.extend(change.added.rows().map(Tuple::from_slice));
        }
        let unreported = &mut self.rows[usize::from(!change.certain)].unreported;
        for (table, added) in [(&change.removed, false), (&change.added, true)] {
            table.rows().for_each(|row| match unreported.entry(row.into()) {
                Entry::Occupied(opposite) => drop(opposite.remove()),
                Entry::Vacant(place) => drop(place.insert(added)),
            });
        }
    }

    /// Returns the propagator's rows in an exact session, for a search to decide.
    pub fn question(&self) -> Question<'_> {
        let mut rows = Certainty::BOTH.map(|_| Table::new(self.query.variables.len()));
        for (table, propagated) in rows.iter_mut().zip(self.propagated.iter().flatten()) {
            propagated.iter().for_each(|row| table.push(row));
        }
        Question { query: &self.query, rows }
    }

    /// Makes these the rows that the next report leads to.
    pub fn propose(&mut self, tables: &[Table; 2]) {
        for (Rows { reported, unreported }, table) in self.rows.iter_mut().zip(tables) {
            *unreported = reported.iter().map(|row| (row.clone(), false)).collect();
            for row in table.rows() {
                if unreported.remove(row).is_none() {
                    unreported.insert(row.into(), true);
                }
            }
        }
    }

    fn report(&mut self, problem: &Problem, changes: &mut Changes) {
        let scales = OnceCell::new();
        let scales = || {
            scales.get_or_init(|| {
                self.query.variables.iter().map(|variable| Scale::of(problem, variable.ty)).collect::<Vec<_>>()
            })
        };
        for (certainty, rows) in Certainty::BOTH.into_iter().zip(&mut self.rows) {
            // The numbers that an interval keeps as it moves are no change.
            let mut net = HashMap::<Vec<Value>, i32>::new();
            for (row, added) in mem::take(&mut rows.unreported) {
                let has_interval = row.iter().any(|&cell| problem.pool.as_interval(cell).is_some());
                let listed = if has_interval {
                    written_out(&problem.pool, &row, scales()).collect()
                } else {
                    vec![row.to_vec()]
                };
                listed.into_iter().for_each(|row| *net.entry(row).or_default() += if added { 1 } else { -1 });
                _ = if added { rows.reported.insert(row) } else { rows.reported.remove(&row) };
            }
            net.iter()
                .filter(|(_, net)| **net != 0)
                .for_each(|(row, net)| changes.add_answer(&self.name, certainty, *net > 0, row));
        }
    }

    /// Reports the first rows of a new watch, indexed by [`Certainty`].
    pub fn report_first(&mut self) -> [Table; 2] {
        self.rows.each_mut().map(|rows| {
            let mut table = Table::new(self.query.variables.len());
            rows.reported = mem::take(&mut rows.unreported).into_keys().inspect(|row| table.push(row)).collect();
            table
        })
    }
}
