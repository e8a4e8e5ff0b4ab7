//! The facts and the tables of a session, which take updates without any inference.

use std::sync::Arc;

use itertools::Itertools;

use certes_audit::Doubts;
use certes_base::value::Pool;
use certes_base::{Diagnostic, Error};
use certes_data::state::edit::{Edit, InputTable};
use certes_data::state::facts::Facts;
use certes_data::state::input::Input;
use certes_data::state::net::{Literals, NetChange, agree_beyond_literals};
use certes_data::state::origin::Origin;
use certes_data::{Datum, Step, Strictness, TableEdit, TableRow, Tables, Target, matching, warnings_with_data};
use certes_lang::logic::Theory;
use certes_solve::options::Options;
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
    /// It is there once a session has started that tolerates broken constraints.
    pub(super) doubts: Option<Doubts>,
}

impl SessionInput {
    /// Starts from the facts of a knowledge base.
    pub fn new(base: &KnowledgeBase) -> SessionInput {
        let (input, tables) = (base.stated.as_ref().map_or(&base.input, |stated| &stated.0), &base.tables);
        let loaded = || Loaded { input: input.clone(), tables: tables.clone(), pool_size: input.problem.pool.size() };
        SessionInput {
            origin: base.origin.clone(),
            goal: base.goal.clone(),
            loaded: base.loaded.clone().unwrap_or_else(|| Arc::new(loaded())),
            facts: Facts::new(input.clone()),
            tables: tables.clone(),
            layout: base.layout.clone(),
            doubts: None,
        }
    }

    /// Returns the tables as SQL sees them.
    pub(super) fn for_sql(&self) -> certes_sql::Tables<'_> {
        certes_sql::Tables { layout: &self.layout, input: self.current(), origin: &self.origin }
    }

    /// Returns the input that inference works on, in which any cells in doubt are missing.
    pub(super) fn current(&self) -> &Input {
        self.doubts.as_ref().map_or(self.facts.input(), |doubts| &doubts.input)
    }

    /// Sets the cells in doubt aside from here on, if broken constraints are tolerated.
    pub(super) fn start_doubting(&mut self, options: &Options) -> Result<(), Error> {
        let start =
            || Doubts::start(self.facts.input(), &self.tables, options).map_err(|error| self.origin.error(error));
        self.doubts = self.layout.declarations.tolerates.then(start).transpose()?;
        Ok(())
    }

    /// Returns the edits to the current input that follow from those of the last update.
    pub(super) fn doubt(&mut self, edits: Vec<Edit>, options: &Options) -> Result<Vec<Edit>, Error> {
        let SessionInput { doubts: Some(doubts), facts, tables, origin, .. } = self else { return Ok(edits) };
        let edits = doubts.follow(facts.input(), &facts.last_update().to_edits(), facts.is_reshaped(), tables, options);
        edits.map_err(|error| origin.error(error))
    }

    /// Decides anew which constraints are left out, and returns whether that has changed the theory.
    pub(super) fn relax(&mut self, options: &Options) -> Result<bool, Error> {
        let relaxed = self.doubts.as_mut().map(|doubts| doubts.relax(self.facts.input(), options));
        relaxed.unwrap_or(Ok(false)).map_err(|error| self.origin.error(error))
    }

    /// Returns a warning for each constraint that is left out.
    pub(super) fn left_out(&self) -> Vec<String> {
        self.doubts.iter().flat_map(|doubts| doubts.warnings(&self.origin.sources)).collect()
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
        let Update { delete, insert, upsert, steps, retract, assert, strictness } = update;
        let upserts: Vec<Step> = upsert.iter().map(|row| self.replacement(row)).try_collect()?;
        let steps = if upserts.is_empty() { steps } else { &upserts };
        let rows = self.tables.change(delete, insert, steps, &self.facts.input().problem, *strictness)?;
        self.origin.edit(&mut self.facts, &rows, retract, assert, *strictness).inspect_err(|_| self.tables.undo())
    }

    fn replacement(&self, TableRow { table, cells }: &TableRow) -> Result<Step, Diagnostic> {
        let tables = self.layout.keys.iter().map(|(name, _)| name.as_str());
        let Some((_, key)) = matching(tables, table).first().map(|&at| &self.layout.keys[at]) else {
            let error = Diagnostic::error(format!("`upsert` needs a key, and no table `{table}` with one was read"));
            return Err(error.note("give the table a `PRIMARY KEY` with `--schema`"));
        };
        let cell = |column: &String| {
            let cell =
                cells.iter().find(|(own, cell)| own.eq_ignore_ascii_case(column) && *cell != Datum::Null).cloned();
            cell.ok_or_else(|| {
                Diagnostic::error(format!("`upsert` needs a value for `{column}`, which is in the key of `{table}`"))
            })
        };
        let old = TableRow { table: table.clone(), cells: key.iter().map(cell).try_collect()? };
        Ok(Step::Replace { old, new: cells.clone(), keeps_others: false })
    }

    /// Applies the difference to a later reading of the tables, and returns its edits, unless more than rows has
    /// changed.
    pub(super) fn change_to(&mut self, later: &KnowledgeBase, heeds_rowids: bool) -> Option<Vec<Edit>> {
        (self.tables.is_like(&later.tables) && self.origin.sources.is_like(&later.origin.sources)).then_some(())?;
        let rows = self
            .tables
            .change_to(&later.tables, &later.input.problem.pool, heeds_rowids, &self.facts.input().problem)
            .ok()?;
        self.origin.edit(&mut self.facts, &rows, &[], &[], Strictness::Lenient).inspect_err(|_| self.tables.undo()).ok()
    }

    /// Takes the last update back.
    pub(super) fn undo(&mut self, options: &Options) {
        let opposite = self.facts.last_update().iter().take_while(|_| self.doubts.is_some());
        let opposite =
            Vec::from_iter(opposite.map(|(source, row, added)| Edit { source, row: row.to_vec(), added: !added }));
        self.facts.undo();
        self.tables.undo();
        // The doubts were found for this input before, and if they cannot be now, the next update tries again.
        _ = self
            .doubts
            .as_mut()
            .map(|doubts| doubts.follow(self.facts.input(), &opposite, true, &self.tables, options));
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

    pub(super) fn restore_facts(
        &mut self,
        rows: &[TableEdit],
        Literals { retract, assert }: &Literals,
    ) -> Result<(), Error> {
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
            doubts: None,
            facts: Facts::new(input.clone()),
            tables: tables.clone(),
            loaded: Arc::new(Loaded { input, tables: tables.clone(), pool_size: *pool_size }),
        }
    }

    /// Returns the net change since the input was loaded. It is tried on a copy, and is `None` unless it gives the
    /// present input there: no literal can say that a missing value has been replaced, and then removed.
    pub fn net_change(&self) -> Option<NetChange> {
        let present = self.facts.input();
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
            stated: self.doubts.as_ref().map(|doubts| Arc::new((self.facts.input().clone(), doubts.cells))),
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
        self.origin.warnings.iter().cloned().chain(missing).chain(with_data).chain(self.left_out()).unique().collect()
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
