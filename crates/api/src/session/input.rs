//! The facts and the tables of a session, which take updates without any inference.

use std::sync::Arc;

use itertools::Itertools;

use certes_base::Error;
use certes_base::value::Pool;
use certes_data::state::edit::{Edit, InputTable};
use certes_data::state::facts::Facts;
use certes_data::state::input::Input;
use certes_data::state::net::{Literals, NetChange, agree_beyond_literals};
use certes_data::state::origin::Origin;
use certes_data::{Strictness, TableEdit, Tables, Target, warnings_with_data};
use certes_lang::logic::Theory;
use certes_sql::Layout;

use crate::knowledge_base::{KnowledgeBase, Loaded, Reusable};
use crate::update::Update;

/// A net change needs a second update where it says something of a new element's row that the rest would else decide.
const MOST_UPDATES: usize = 2;

/// What a session has been told. A journal is replayed on this alone, and the session starts from the result.
pub struct SessionInput {
    pub(super) origin: Arc<Origin>,
    goal: Arc<Theory>,
    pub(super) loaded: Arc<Loaded>,
    pub(super) facts: Facts,
    tables: Tables,
    layout: Arc<Layout>,
}

impl SessionInput {
    /// Starts from the facts of a knowledge base.
    pub fn new(base: &KnowledgeBase) -> SessionInput {
        let KnowledgeBase { input, tables, .. } = base;
        let loaded = || Loaded { input: input.clone(), tables: tables.clone(), pool_size: input.problem.pool.size() };
        SessionInput {
            origin: base.origin.clone(),
            goal: base.goal.clone(),
            loaded: base.loaded.clone().unwrap_or_else(|| Arc::new(loaded())),
            facts: Facts::new(input.clone()),
            tables: tables.clone(),
            layout: base.layout.clone(),
        }
    }

    /// Returns the tables as SQL sees them.
    pub(super) fn for_sql(&self) -> certes_sql::Tables<'_> {
        certes_sql::Tables { layout: &self.layout, input: self.current(), origin: &self.origin }
    }

    pub(super) fn current(&self) -> &Input {
        self.facts.input()
    }

    /// Returns the number of rows and of elements that were loaded, which a start takes time for.
    pub fn loaded_size(&self) -> usize {
        self.loaded.input.size() + self.loaded.pool_size
    }

    /// Applies an update as a whole or not at all, and returns its edits.
    ///
    /// # Errors
    ///
    /// If the update is malformed, or the facts would no longer load.
    pub fn apply(&mut self, update: &Update) -> Result<Vec<Edit>, Error> {
        let Update { delete, insert, retract, assert, strictness } = update;
        let rows = self.tables.change(delete, insert, &self.facts.input().problem, *strictness)?;
        self.origin.edit(&mut self.facts, &rows, retract, assert, *strictness).inspect_err(|_| self.tables.undo())
    }

    /// Takes the last update back.
    pub(super) fn undo(&mut self) {
        self.facts.undo();
        self.tables.undo();
    }

    /// Makes a net change to the input as it was loaded.
    ///
    /// # Errors
    ///
    /// As [`SessionInput::apply`]. Part of the change may have been made then.
    pub fn restore(&mut self, NetChange { tables, facts }: &NetChange) -> Result<(), Error> {
        let mut rows = self.tables.restore(tables, &self.facts.input().problem)?;
        facts.iter().try_for_each(|literals| self.restore_facts(&std::mem::take(&mut rows), literals))
    }

    fn restore_facts(&mut self, rows: &[TableEdit], Literals { retract, assert }: &Literals) -> Result<(), Error> {
        self.origin.edit(&mut self.facts, rows, retract, assert, Strictness::Lenient).map(drop)
    }

    /// Returns the input as it was loaded, with a pool that has its elements at the same positions.
    pub(super) fn reloaded(&self, pool: Arc<Pool>) -> SessionInput {
        let Loaded { input, tables, pool_size } = &*self.loaded;
        let mut input = input.clone();
        input.problem.pool = pool;
        SessionInput {
            origin: self.origin.clone(),
            goal: self.goal.clone(),
            layout: self.layout.clone(),
            facts: Facts::new(input.clone()),
            tables: tables.clone(),
            loaded: Arc::new(Loaded { input, tables: tables.clone(), pool_size: *pool_size }),
        }
    }

    /// Returns the net change since the input was loaded. It is tried on a copy, and is `None` unless it gives the
    /// present input there: no literal can say that a missing value has been replaced, and then removed.
    pub fn net_change(&self) -> Option<NetChange> {
        let present = self.current();
        let mut copy = self.reloaded(present.problem.pool.clone());
        let mut change = NetChange { tables: self.tables.net_changes(), facts: Vec::new() };
        let mut rows = copy.tables.restore(&change.tables, &copy.facts.input().problem).ok()?;
        let mut literals = copy.facts.preview(&rows, |input| Literals::between(input, present));
        for _ in 0..MOST_UPDATES {
            copy.restore_facts(&std::mem::take(&mut rows), &literals).ok()?;
            change.facts.push(std::mem::replace(&mut literals, Literals::between(copy.current(), present)));
            if literals.is_empty() {
                return agree_beyond_literals(copy.current(), present).then_some(change);
            }
        }
        None
    }

    pub(super) fn knowledge_base(&self, reusable: Reusable) -> KnowledgeBase {
        KnowledgeBase {
            input: self.current().clone(),
            goal: self.goal.clone(),
            layout: self.layout.clone(),
            origin: self.origin.clone(),
            tables: self.tables.clone(),
            #[cfg(feature = "sql")]
            provenance: None,
            warnings: self.warnings(),
            loaded: Some(self.loaded.clone()),
            reusable,
        }
    }

    /// Returns the warnings that a fresh start on the current facts would give.
    pub fn warnings(&self) -> Vec<String> {
        let input = self.current();
        let missing = input.lists_with_missing().filter_map(|(symbol, truth)| {
            self.tables.warning_for(Target::Symbol(symbol), input.missing(symbol, truth), &input.problem)
        });
        let with_data = warnings_with_data(input, None, &self.origin.sources);
        self.origin.warnings.iter().cloned().chain(missing).chain(with_data).unique().collect()
    }

    /// Returns the warnings about the missing values that these edits bring.
    pub(super) fn warnings_about(&self, edits: &[Edit]) -> Vec<String> {
        let missing = edits.iter().filter(|edit| edit.added).filter_map(|edit| match edit.source {
            InputTable::Missing(symbol, _) => Some((symbol, &edit.row[..])),
            _ => None,
        });
        let by_symbol = missing.chunk_by(|(symbol, _)| *symbol);
        let warnings = by_symbol.into_iter().filter_map(|(symbol, rows)| {
            self.tables.warning_for(Target::Symbol(symbol), rows.map(|(_, row)| row), &self.current().problem)
        });
        warnings.unique().collect()
    }
}
