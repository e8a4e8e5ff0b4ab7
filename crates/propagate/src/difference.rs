//! Works out which rows changed their value between two consistent states.
//!
//! A row of an element that was removed is never listed, and a row of a new element only if it is true. Whatever can
//! fail happens before the old state is touched.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use certes_base::Diagnostic;
use certes_base::value::{ElementSet, Table, Value};
use certes_data::state::edit::{Candidates, InputTable};
use certes_data::state::input::{Input, NetEdits};
use certes_data::state::listing::{Listing, Tail};
use certes_data::state::products::Products;
use certes_data::state::space::{self, TooMany, TypeChanges};
use certes_lang::logic::{Problem, SymbolId, Truth, Tuple, TypeId};

use crate::derived::{Delta, Derived};
use crate::round::Layout;

/// The rows and the elements that differ between two states, in no particular order.
#[derive(Default)]
pub struct StateChanges {
    /// Each row with its new value. A row of a function into a large range has its value, or a run of them, as a tail.
    pub rows: Vec<(SymbolId, Truth, Tuple, Option<Tail>)>,
    /// Each element with whether it was added to its type.
    pub elements: Vec<(TypeId, bool, Value)>,
}

/// Collects the [`StateChanges`] of one update.
pub struct Difference<'a> {
    input: &'a Input,
    problem: &'a Problem,
    edits: &'a NetEdits,
    types: TypeChanges,
    changes: StateChanges,
}

impl<'a> Difference<'a> {
    /// Starts with the changes to the types. `edits` are those that led to `input`.
    pub fn new(input: &'a Input, edits: &'a NetEdits) -> Difference<'a> {
        let mut changes = StateChanges::default();
        for (source, row, added) in edits.iter() {
            if let InputTable::Type(ty) = source {
                changes.elements.push((ty, added, row[0]));
            }
        }
        Difference { input, problem: &input.problem, edits, types: TypeChanges::new(edits), changes }
    }

    /// Lists the edits to each closed symbol whose value is the input's in all of these states.
    fn add_given(&mut self, states: &[&Derived]) {
        for (source, row, added) in self.edits.iter() {
            if let InputTable::Rows(symbol, _) = source
                && self.input.is_closed(symbol)
                && states.iter().all(|state| state.get(symbol).is_none())
            {
                self.add_row(symbol, row, if added { Truth::True } else { Truth::False });
            }
        }
    }

    /// Returns the rows that a closed symbol listed before the edits.
    fn formerly_given(&self, symbol: SymbolId) -> Listing {
        let mut listing = self.input.listing(symbol).clone();
        for (_, row, added) in self.edits.iter().filter(|edit| edit.0 == InputTable::Rows(symbol, Truth::True)) {
            listing.rows_mut(Truth::True).set(&self.problem.pool, row, !added);
        }
        listing
    }

    /// Applies `delta` to `state`, at a cost that follows `delta` alone. The delta is left empty.
    pub fn advance(mut self, state: &mut Derived, delta: &mut Delta) -> Result<StateChanges, Diagnostic> {
        let pool = &self.problem.pool;
        let mut touched = self.true_by_default(state)?;
        self.add_given(&[state]);
        let Delta { rows, parts, values, ranges } = std::mem::take(delta);
        let rows = Vec::from_iter(rows.into_iter().map(|((symbol, truth), net)| (symbol, truth, net.into_tables())));
        for lists in rows.chunk_by(|a, b| a.0 == b.0) {
            let symbol = lists[0].0;
            match state.get(symbol) {
                Some((_, listing)) if listing.products.is_none() => self.add_moved(listing.rest, lists),
                Some((_, listing)) => {
                    let rows = lists.iter().flat_map(|(.., tables)| tables).flat_map(Table::rows);
                    touched.extend(rows.map(|row| (symbol, row.into(), listing.truth(pool, row))));
                }
                None => {}
            }
        }
        for (&symbol, parts) in &parts {
            if let Some((_, listing)) = state.get(symbol)
                && let Some(products) = &listing.products
            {
                let toggled = parts.keys().map(|(part, row)| (*part, row));
                products.affected(toggled, &mut |row| touched.push((symbol, row.into(), listing.truth(pool, row))));
            }
            parts.iter().for_each(|((part, row), &added)| state.set_part(symbol, *part, row, added));
        }
        for (symbol, truth, [added, removed]) in rows {
            if let Some(listing) = state.listing_mut(symbol) {
                listing.rows_mut(truth).apply(pool, added, removed);
            }
        }
        self.add_changed(state, touched);
        for ((symbol, args), mut new) in values {
            let Some(listing) = state.listing_mut(symbol) else { continue };
            if let Some((new, range)) = new.as_mut().filter(|new| new.values.len() > 1).zip(ranges.get(&symbol)) {
                new.values.clone_from(range);
            }
            self.add_values(symbol, &args, listing.candidates(pool, &args), new.clone());
            listing.replace(pool, &args, new);
        }
        ranges.iter().for_each(|(&symbol, elements)| state.set_range(symbol, elements));
        Ok(self.changes)
    }

    /// Lists the rows that one symbol's lists gain and lose. A row is in one list at most, and else has the value
    /// `rest`.
    fn add_moved(&mut self, rest: Truth, lists: &[(SymbolId, Truth, [Table; 2])]) {
        let has_losses = lists.iter().any(|(.., [_, removed])| !removed.is_empty());
        let mut gained = HashSet::new();
        for (symbol, truth, [added, _]) in lists {
            added.rows().for_each(|row| self.add_row(*symbol, row, *truth));
            gained.extend(added.rows().filter(|_| has_losses && lists.len() > 1));
        }
        for (symbol, _, [_, removed]) in lists {
            removed.rows().filter(|row| !gained.contains(row)).for_each(|row| self.add_row(*symbol, row, rest));
        }
    }

    /// Gives these rows of `state` their values.
    pub fn patch(mut self, state: &mut Derived, rows: &[(SymbolId, Tuple, Truth)]) -> StateChanges {
        self.add_given(&[state]);
        for (symbol, row, truth) in rows {
            if state.listing_mut(*symbol).is_some_and(|listing| listing.set_truth(&self.problem.pool, row, *truth)) {
                self.add_row(*symbol, row, *truth);
            }
        }
        self.changes
    }

    /// Compares the states of two propagators. Without an `old` one, every row that `new` lists is a change.
    pub fn between(mut self, old: Option<&Derived>, new: &Derived) -> Result<StateChanges, Diagnostic> {
        let problem = self.problem;
        let pool = &self.problem.pool;
        let mut touched = self.true_by_default(new)?;
        self.add_given(&Vec::from_iter(old.into_iter().chain([new])));
        for &symbol in &problem.vocabulary.in_use {
            // A closed symbol is derived only while it has missing values, so one state may lack it.
            let before = old.and_then(|old| old.get(symbol));
            let after = new.get(symbol);
            let Some((either, _)) = after.or(before) else { continue };
            let given = if either == Layout::Values { either } else { Layout::Rows { rest: Truth::False } };
            let (layout, after) = after.unwrap_or((given, self.input.listing(symbol)));
            let unreported;
            let (old_layout, before) = match before {
                Some(before) => before,
                None if old.is_some() && self.input.is_closed(symbol) => {
                    unreported = self.formerly_given(symbol);
                    (given, &unreported)
                }
                None => {
                    unreported = Listing::new(problem.vocabulary[symbol].width(), after.rest);
                    (layout, &unreported)
                }
            };
            let truths = after.listed().chain((before.rest != after.rest).then_some(after.rest));
            let listed = truths.flat_map(|truth| before.stored(truth).differing(after.stored(truth), pool));
            let mut visit = |row: &[Value]| {
                let old = before.truth(pool, row);
                if old != after.truth(pool, row) {
                    touched.push((symbol, row.into(), old));
                }
            };
            if layout != old_layout {
                let columns: Vec<_> = problem.vocabulary[symbol].columns().collect();
                let rows = space::rows(problem, &columns).map_err(|TooMany| self.too_many(symbol))?;
                rows.iter().for_each(|row| visit(row));
            } else if layout == Layout::Values {
                let open = before.runs().chain(after.runs()).map(|(_, args, _)| args);
                for args in listed.map(|row| &row[..row.len() - 1]).chain(open).collect::<BTreeSet<_>>() {
                    self.add_values(symbol, args, before.candidates(pool, args), after.candidates(pool, args));
                }
            } else {
                Products::differing([before, after].map(|side| side.products.as_deref()), &mut visit);
                listed.for_each(visit);
                if before.rest != after.rest
                    && problem.vocabulary[symbol].output.is_some_and(|output| problem.extents().is_decimal(output.ty))
                {
                    self.add_other_decimals(symbol, after.rest)?;
                }
            }
        }
        self.add_changed(new, touched);
        Ok(self.changes)
    }

    /// Lists an interval without ends for each argument of a function. It stands for the values that have no row of their
    /// own. Only an exact state has that change, when the decimals that are possible become few enough to list or too many.
    fn add_other_decimals(&mut self, function: SymbolId, truth: Truth) -> Result<(), Diagnostic> {
        let others = self.problem.pool.interval([Value::NEG_INFINITY, Value::INFINITY]);
        let arguments = space::rows(self.problem, &self.problem.vocabulary[function].args);
        for args in arguments.map_err(|TooMany| self.too_many(function))? {
            self.changes.rows.push((function, truth, args.into_iter().chain([others]).collect(), None));
        }
        Ok(())
    }

    /// Returns the rows of new elements in the symbols whose `rest` is true. No round mentions those rows.
    fn true_by_default(&self, state: &Derived) -> Result<Vec<(SymbolId, Tuple, Truth)>, Diagnostic> {
        let mut found = Vec::new();
        if self.types.added.is_empty() {
            return Ok(found);
        }
        for (symbol, ..) in state.iter().filter(|(.., listing)| listing.rest == Truth::True) {
            let columns: Vec<_> = self.problem.vocabulary[symbol].columns().collect();
            let rows = self.types.new_rows(self.problem, &columns).map_err(|TooMany| self.too_many(symbol))?;
            found.extend(rows.into_iter().map(|row| (symbol, row, Truth::Unknown)));
        }
        Ok(found)
    }

    fn too_many(&self, symbol: SymbolId) -> Diagnostic {
        let label = &self.problem.vocabulary[symbol].label;
        Diagnostic::error(format!("this update changes too many rows of `{label}` to list"))
            .note("start a new session with the fact in its input, and ask for `--counts`")
    }

    /// Lists each of these rows whose value in `state` is not the old one that comes with it.
    fn add_changed(&mut self, state: &Derived, touched: Vec<(SymbolId, Tuple, Truth)>) {
        for (symbol, row, old) in touched {
            let new =
                state.get(symbol).map_or(self.input.listing(symbol), |found| found.1).truth(&self.problem.pool, &row);
            if new != old {
                self.add_row(symbol, &row, new);
            }
        }
    }

    fn is_listed(&self, symbol: SymbolId, row: &[Value], truth: Truth) -> bool {
        let columns = self.problem.vocabulary[symbol].columns();
        space::holds(self.problem, columns.clone(), row)
            && (truth == Truth::True || !self.types.is_new(self.problem, columns, row))
    }

    fn add_row(&mut self, symbol: SymbolId, row: &[Value], truth: Truth) {
        if self.is_listed(symbol, row, truth) {
            self.changes.rows.push((symbol, truth, row.into(), None));
        }
    }

    /// Lists the values of a function at these arguments that have become true, false or unknown.
    fn add_values(&mut self, symbol: SymbolId, args: &[Value], old: Option<Candidates>, new: Option<Candidates>) {
        let pool = &self.problem.pool;
        let [(was_true, was_unknown), (is_true, is_unknown)] = [old, new].map(|side| match side {
            Some(Candidates { values, defined: true }) if values.len() == 1 => (values, ElementSet::default()),
            Some(Candidates { values, .. }) => (ElementSet::default(), values),
            None => Default::default(),
        });
        let output = self.problem.vocabulary[symbol].output.map(|output| output.ty);
        let moved = self.types.added.union(&self.types.removed).filter(|element| Some(element.0) == output);
        let moved = ElementSet::from_values(pool, moved.map(|element| element.1));
        let mut was_possible = was_unknown.clone();
        was_possible.extend(&was_true);
        for (truth, values) in [
            (Truth::True, is_true.difference(&was_true)),
            (Truth::False, was_possible.difference(&is_true).difference(&is_unknown).difference(&moved)),
            (Truth::Unknown, is_unknown.difference(&was_unknown).difference(&moved)),
        ] {
            if self.is_listed(symbol, args, truth) {
                let tails = Tail::of(pool, &values).into_iter();
                self.changes.rows.extend(tails.map(|tail| (symbol, truth, args.into(), Some(tail))));
            }
        }
    }
}
