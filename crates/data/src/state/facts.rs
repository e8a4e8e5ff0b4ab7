//! Applies an update to the input: assertions, retractions and the changes to tables.
//!
//! After every update the input is one that a fresh start could have loaded. An update that would break this is
//! undone. Nothing here costs more than the update's own size, except putting an error into words.

use std::mem;

use certes_base::Diagnostic;
use certes_base::value::Value;
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Domain, SymbolId, Truth, Tuple, TypeId};

use super::edit::{Edit, InputTable};
use super::input::{Input, NetEdits};
use super::usage::Usage;
use super::{space, validate};
use crate::names::{Fact, Strictness};
use crate::store::TableEdit;

/// The input of a session, with what it takes to check an update and to undo it.
pub struct Facts {
    input: Input,
    usage: Usage,
    /// Whether a run was cut since [`Facts::mark_started`]. No edit describes that.
    reshaped: bool,
    /// The net edits of the last update.
    last_update: NetEdits,
    /// Elements that may have gained their first use in a type, or lost their last.
    to_recheck: Vec<(TypeId, Value)>,
}

impl Facts {
    pub fn new(input: Input) -> Facts {
        let usage = Usage::new(&input);
        let last_update = NetEdits::default();
        Facts { input, usage, reshaped: false, last_update, to_recheck: Vec::new() }
    }

    pub fn input(&self) -> &Input {
        &self.input
    }

    pub fn into_input(self) -> Input {
        self.input
    }

    /// Notes that a new propagator has the whole input.
    pub fn mark_started(&mut self) {
        self.reshaped = false;
    }

    /// Returns whether the edits since a propagator's start fail to tell it all that changed.
    pub fn is_reshaped(&self) -> bool {
        self.reshaped
    }

    /// Applies an update as a whole or not at all, and returns the edits for the propagator.
    pub fn update(
        &mut self,
        rows: &[TableEdit],
        retract: &[Fact],
        assert: &[Fact],
        strictness: Strictness,
    ) -> Result<Vec<Edit>, Diagnostic> {
        self.last_update = NetEdits::default();
        let mut kept = assert.iter().filter(|_| strictness == Strictness::Strict);
        let applied = self.apply(rows, retract, assert);
        applied
            .and_then(|()| kept.try_for_each(|fact| validate::require_kept(&self.input, fact)))
            .inspect_err(|_| self.undo())?;
        let mut edits = self.last_update.to_edits();
        edits
            .retain(|edit| !matches!(edit.source, InputTable::Rows(id, truth) if truth == self.input.listing(id).rest));
        Ok(edits)
    }

    /// Returns all that the last update has changed. The propagator gets no edits to the rows of a symbol's `rest`.
    pub fn last_update(&self) -> &NetEdits {
        &self.last_update
    }

    /// Reads the input as it would be with these changes to the tables alone, even if that would not load.
    pub fn preview<T>(&mut self, rows: &[TableEdit], read: impl FnOnce(&Input) -> T) -> T {
        self.last_update = NetEdits::default();
        rows.iter().for_each(|edit| self.change_listed(edit));
        let result = read(&self.input);
        self.undo();
        result
    }

    /// Takes the last update back. A row that it cut from a run returns as a row of its own.
    pub fn undo(&mut self) {
        for (source, row, added) in mem::take(&mut self.last_update).iter() {
            self.store(source, row, !added);
        }
        self.to_recheck.clear();
    }

    fn apply(&mut self, rows: &[TableEdit], retract: &[Fact], assert: &[Fact]) -> Result<(), Diagnostic> {
        let changes = || retract.iter().map(|fact| (fact, false)).chain(assert.iter().map(|fact| (fact, true)));
        rows.iter().for_each(|edit| self.change_listed(edit));
        // Symbols come first, because what `rest` says of a row holds only within the types as they were.
        for (fact, asserted) in changes() {
            match fact.target {
                Target::Symbol(symbol) if self.input.is_closed(symbol) => self.change_closed(symbol, fact, asserted),
                Target::Symbol(symbol) => self.change_open(symbol, fact, asserted),
                Target::Type(_) => {}
            }
        }
        let mut not_editable = Vec::new();
        for (fact, asserted) in changes().filter(|(fact, asserted)| fact.positive || *asserted) {
            let Target::Type(ty) = fact.target else { continue };
            let problem = &self.input.problem;
            let present = fact.positive && asserted;
            let enumerated = matches!(problem.structure.domains[ty.index()], Domain::Enumerated(_));
            if enumerated && problem.vocabulary[ty].constructors.is_empty() {
                self.set(InputTable::Type(ty), &fact.row, present);
            } else {
                not_editable.retain(|&(other, value, _)| (other, value) != (ty, fact.row[0]));
                not_editable.push((ty, fact.row[0], present));
            }
        }
        self.collect();
        for (ty, value, present) in not_editable {
            validate::require_membership(&self.input, &self.usage, ty, value, present)?;
        }
        validate::check(&self.input, &self.usage, &self.last_update)
    }

    /// Applies a row that the tables began or ceased to give.
    fn change_listed(&mut self, TableEdit { target, side, row, added }: &TableEdit) {
        let source = match (*target, side.unwrap_or(Truth::True)) {
            (Target::Type(ty), _) => InputTable::Type(ty),
            (Target::Symbol(symbol), truth) if row.contains(&Value::MISSING) => InputTable::Missing(symbol, truth),
            (Target::Symbol(symbol), Truth::Unknown) if self.input.listing(symbol).rest == Truth::Unknown => return,
            (Target::Symbol(symbol), truth) => InputTable::Rows(symbol, truth),
        };
        if let Target::Symbol(symbol) = *target
            && *added
            && self.input.is_closed(symbol)
        {
            self.drop_value(symbol, row);
        }
        self.set(source, row, *added);
    }

    /// Prepares for a new row of a closed symbol: a function loses the value, known or missing, that the row replaces.
    fn drop_value(&mut self, symbol: SymbolId, row: &[Value]) {
        let declared = &self.input.problem.vocabulary[symbol];
        let old = declared.output.and_then(|_| self.input.value_row(symbol, &row[..declared.args.len()]));
        if let Some((source, old)) = old.map(|(source, old)| (source, Tuple::from_slice(old))) {
            self.set(source, &old, false);
        }
    }

    fn change_closed(&mut self, symbol: SymbolId, fact: &Fact, asserted: bool) {
        let source = InputTable::Rows(symbol, Truth::True);
        if asserted && fact.positive {
            self.drop_value(symbol, &fact.row);
        }
        // A closed symbol stores no negative fact, so there is none to retract.
        if asserted || fact.positive {
            self.set(source, &fact.row, asserted && fact.positive);
        }
    }

    fn change_open(&mut self, symbol: SymbolId, fact: &Fact, asserted: bool) {
        let problem = &self.input.problem;
        let listing = self.input.listing(symbol);
        let row = fact.row.as_slice();
        let rest = listing.rest;
        let lists = |truth| listing.lists(&problem.pool, truth, row);
        let exists = rest != Truth::Unknown && space::holds(problem, problem.vocabulary[symbol].columns(), row);
        let before = self.input.stated(symbol, row, exists);
        let mut after = before;
        after[usize::from(!fact.positive)] = asserted;
        if after == before {
            return;
        }
        let [is_true, is_false] = after;
        let listed = [
            (Truth::True, is_true && (rest != Truth::True || is_false)),
            (Truth::False, is_false && (rest != Truth::False || is_true)),
            (Truth::Unknown, !is_true && !is_false && rest != Truth::Unknown),
        ];
        for (truth, present) in listed.map(|(truth, present)| (truth, (present != lists(truth)).then_some(present))) {
            let Some(present) = present else { continue };
            if !present && self.input.cut(symbol, truth, row) {
                self.reshaped = true;
                self.store(InputTable::Rows(symbol, truth), row, true);
            }
            self.set(InputTable::Rows(symbol, truth), row, present);
        }
    }

    /// Brings the collected types in line with their columns and their subtypes.
    fn collect(&mut self) {
        while let Some((ty, value)) = self.to_recheck.pop() {
            if let Domain::Collected(_) = self.input.problem.structure.domains[ty.index()] {
                self.set(InputTable::Type(ty), &[value], self.usage.holds(&self.input, ty, value));
            }
        }
    }

    fn set(&mut self, source: InputTable, row: &[Value], present: bool) {
        if self.store(source, row, present) {
            self.last_update.record(source, row, present);
        }
    }

    /// Changes one row without recording the edit, and returns whether it was a change.
    fn store(&mut self, source: InputTable, row: &[Value], present: bool) -> bool {
        if !self.input.set(source, row, present) {
            return false;
        }
        self.usage.record(&self.input.problem, source, row, present, &mut self.to_recheck);
        true
    }
}
