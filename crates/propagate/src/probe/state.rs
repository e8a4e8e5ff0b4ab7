//! What a prober knows of the dataflow's outputs, and the rounds in which it changes its assumptions.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use certes_base::Stop;
use certes_base::value::{Table, Value};
use certes_compile::{Compiled, Probed};
use certes_dataflow::{Batch, Change, Engine, Fault, Progress};
use certes_lang::logic::Tuple;
use certes_rules::RelationId;

use crate::net_rows::NetRows;

/// A row of an input.
pub type Assumption = (RelationId, Tuple);

pub struct State {
    /// For each output of a probed predicate, the position of that predicate and of the output among its two.
    roles: HashMap<RelationId, (usize, usize)>,
    tables: Vec<Tables>,
    sites: HashSet<RelationId>,
    conflicts: usize,
    /// The assumptions that follow from the facts.
    learnt: HashSet<Assumption>,
}

enum Tables {
    /// The undecided rows, and those that have been derived to be true.
    Rows([HashSet<Tuple>; 2]),
    Ends([HashMap<Tuple, Value>; 2]),
}

/// Why the dataflow can run no further round.
pub enum Interrupted {
    Stopped,
    Failed(Fault),
}

/// The rounds of one probing.
pub struct Trial<'a> {
    pub state: &'a mut State,
    engine: &'a mut Engine,
    stop: &'a Stop,
    /// The changes to the outputs that the facts and the learnt assumptions have made.
    changes: BTreeMap<RelationId, NetRows>,
    /// The rows and arguments that the last round has changed, each with the position of its predicate.
    touched: Vec<(usize, Tuple)>,
    pub rounds: u64,
}

fn batches<'a>(assumptions: impl IntoIterator<Item = &'a Assumption>, added: bool) -> Vec<Batch> {
    let mut tables = BTreeMap::new();
    for (relation, row) in assumptions {
        tables.entry(*relation).or_insert_with(|| Table::new(row.len())).push(row);
    }
    tables.into_iter().map(|(relation, rows)| Batch { relation, rows: Arc::new(rows), added }).collect()
}

impl State {
    pub fn new(compiled: &Compiled) -> State {
        let outputs = compiled.probed.iter().map(Probed::outputs).enumerate();
        let tables = compiled.probed.iter().map(|probed| match probed {
            Probed::Rows { .. } => Tables::Rows(Default::default()),
            Probed::Values { .. } => Tables::Ends(Default::default()),
        });
        State {
            roles: outputs.flat_map(|(at, outputs)| (0..2).map(move |side| (outputs[side], (at, side)))).collect(),
            tables: tables.collect(),
            sites: compiled.sites.iter().map(|site| site.relation).collect(),
            conflicts: 0,
            learnt: HashSet::new(),
        }
    }

    /// Returns the batches that take back all that has been learnt.
    pub fn forget(&mut self) -> Vec<Batch> {
        batches(&std::mem::take(&mut self.learnt), false)
    }

    pub fn absorb(&mut self, changes: &[Change]) {
        for Change { relation, added, removed } in changes {
            if self.sites.contains(relation) {
                self.conflicts = self.conflicts + added.len() - removed.len();
            }
            match self.roles.get(relation).map(|&(at, side)| (&mut self.tables[at], side)) {
                Some((Tables::Rows(rows), side)) => {
                    removed.rows().for_each(|row| _ = rows[side].remove(row));
                    rows[side].extend(added.rows().map(Tuple::from));
                }
                Some((Tables::Ends(ends), side)) => {
                    removed.rows().for_each(|row| _ = ends[side].remove(&row[..row.len() - 1]));
                    ends[side].extend(added.rows().map(|row| (Tuple::from(&row[..row.len() - 1]), row[row.len() - 1])));
                }
                None => {}
            }
        }
    }

    pub fn undecided(&self, at: usize) -> impl Iterator<Item = &Tuple> {
        if let Tables::Rows([undecided, _]) = &self.tables[at] { Some(undecided) } else { None }.into_iter().flatten()
    }

    /// Returns the truth of a row that was undecided when the probing began.
    pub fn truth(&self, at: usize, row: &Tuple) -> Option<bool> {
        let Tables::Rows([undecided, derived]) = &self.tables[at] else { return None };
        (!undecided.contains(row)).then(|| derived.contains(row))
    }

    pub fn applications(&self, at: usize) -> impl Iterator<Item = &Tuple> {
        if let Tables::Ends([least, _]) = &self.tables[at] { Some(least.keys()) } else { None }.into_iter().flatten()
    }

    pub fn ends(&self, at: usize, args: &Tuple) -> Option<[Value; 2]> {
        let Tables::Ends([least, most]) = &self.tables[at] else { return None };
        Some([*least.get(args)?, *most.get(args)?])
    }
}

impl<'a> Trial<'a> {
    /// Begins after a round with these changes.
    pub fn new(state: &'a mut State, engine: &'a mut Engine, changes: Vec<Change>, stop: &'a Stop) -> Trial<'a> {
        let mut trial = Trial { state, engine, stop, changes: BTreeMap::new(), touched: Vec::new(), rounds: 0 };
        trial.keep(changes);
        trial
    }

    pub fn is_consistent(&self) -> bool {
        self.state.conflicts == 0
    }

    /// Returns how many assumptions have been learnt.
    pub fn learnt(&self) -> usize {
        self.state.learnt.len()
    }

    pub fn has_learnt(&self, assumption: &Assumption) -> bool {
        self.state.learnt.contains(assumption)
    }

    pub fn take_touched(&mut self) -> Vec<(usize, Tuple)> {
        std::mem::take(&mut self.touched)
    }

    /// Adds assumptions, and returns whether the result is consistent.
    pub fn assume(&mut self, assumptions: &[Assumption]) -> Result<bool, Interrupted> {
        self.touched.clear();
        for Change { relation, added, removed } in self.round(assumptions, true)? {
            let Some(&(at, side)) = self.state.roles.get(&relation) else { continue };
            match self.state.tables[at] {
                Tables::Rows(_) => {
                    self.touched.extend(removed.rows().filter(|_| side == 0).map(|row| (at, row.into())))
                }
                Tables::Ends(_) => self.touched.extend(added.rows().map(|row| (at, row[..row.len() - 1].into()))),
            }
        }
        Ok(self.is_consistent())
    }

    pub fn retract(&mut self, assumptions: &[Assumption]) -> Result<(), Interrupted> {
        self.round(assumptions, false).map(drop)
    }

    /// Adds assumptions that follow from the facts. No others may be in force.
    pub fn learn(&mut self, assumptions: Vec<Assumption>) -> Result<(), Interrupted> {
        let changes = self.round(&assumptions, true)?;
        self.state.learnt.extend(assumptions);
        self.keep(changes);
        Ok(())
    }

    fn round(&mut self, assumptions: &[Assumption], added: bool) -> Result<Vec<Change>, Interrupted> {
        if self.stop.is_due() {
            return Err(Interrupted::Stopped);
        }
        self.rounds += 1;
        let new = assumptions.iter().filter(|assumption| !self.has_learnt(assumption));
        let progress = self.engine.round(batches(new, added), None, self.stop).map_err(Interrupted::Failed)?;
        let Progress::Complete(changes) = progress else { return Err(Interrupted::Stopped) };
        self.state.absorb(&changes);
        Ok(changes)
    }

    fn keep(&mut self, changes: Vec<Change>) {
        for Change { relation, added, removed } in changes {
            match self.changes.get_mut(&relation) {
                Some(earlier) => earlier.add([added, removed]),
                None => _ = self.changes.insert(relation, NetRows::Tables([added, removed])),
            }
        }
    }

    /// Returns the net changes since before the first round, without those of any probe.
    pub fn into_changes(self) -> Vec<Change> {
        let changes = self.changes.into_iter().map(|(relation, rows)| (relation, rows.into_tables()));
        changes.map(|(relation, [added, removed])| Change { relation, added, removed }).collect()
    }
}
