//! The state that the rounds of one propagator add up to.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use certes_base::value::{ElementSet, Pool, Value};
use certes_data::state::edit::Candidates;
use certes_data::state::input::Input;
use certes_data::state::listing::Listing;
use certes_data::state::products::{Part, Products};
use certes_lang::logic::{SymbolId, Truth, Tuple};

use crate::net_rows::NetRows;
use crate::propagator::Propagator;
use crate::round::{Layout, RowChange, ValueChange};

/// The value of every symbol that is not closed, or has missing values.
#[derive(Clone)]
pub struct Derived {
    /// Indexed by [`SymbolId`].
    symbols: Vec<Option<(Layout, Listing)>>,
}

impl Derived {
    /// Returns the state before the first round.
    pub fn new(input: &Input, propagator: &Propagator) -> Derived {
        let vocabulary = &input.problem.vocabulary;
        let mut symbols = vec![None; vocabulary.symbols.len()];
        for &symbol in vocabulary.in_use.iter().filter(|&&symbol| !input.is_given(symbol)) {
            let layout = propagator.layout(symbol);
            let rest = match layout {
                Layout::Given => continue,
                Layout::Rows { rest } => rest,
                Layout::Values => Truth::False,
            };
            let mut listing = Listing::new(vocabulary[symbol].width(), rest);
            listing.products =
                propagator.shapes(symbol).map(|shapes| Box::new(Products::new(input.problem.pool.clone(), shapes)));
            symbols[symbol.index()] = Some((layout, listing));
        }
        Derived { symbols }
    }

    /// Returns a state that leaves every symbol to the input.
    pub fn empty(input: &Input) -> Derived {
        Derived { symbols: vec![None; input.problem.vocabulary.symbols.len()] }
    }

    /// Returns the number of symbols in the vocabulary that it is about.
    pub fn symbols(&self) -> usize {
        self.symbols.len()
    }

    /// Gives a symbol a listing that has no runs.
    pub fn insert(&mut self, symbol: SymbolId, listing: Listing) {
        self.symbols[symbol.index()] = Some((Layout::Rows { rest: listing.rest }, listing));
    }

    /// Returns a symbol's layout and rows, or `None` if its value is the input's.
    pub fn get(&self, symbol: SymbolId) -> Option<(Layout, &Listing)> {
        self.symbols[symbol.index()].as_ref().map(|(layout, listing)| (*layout, listing))
    }

    pub fn listing_mut(&mut self, symbol: SymbolId) -> Option<&mut Listing> {
        self.symbols[symbol.index()].as_mut().map(|(_, listing)| listing)
    }

    /// Adds a row to one factor of a product of unknown rows, or removes it.
    pub fn set_part(&mut self, symbol: SymbolId, part: Part, row: &[Value], present: bool) {
        if let Some(products) = self.listing_mut(symbol).and_then(|listing| listing.products.as_mut()) {
            products.set(part, row, present);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (SymbolId, Layout, &Listing)> {
        let symbols = (0..).map(SymbolId).zip(&self.symbols);
        symbols.filter_map(|(symbol, entry)| entry.as_ref().map(|(layout, listing)| (symbol, *layout, listing)))
    }

    /// Makes these elements the candidates for each missing value of a function.
    pub fn set_range(&mut self, symbol: SymbolId, elements: &ElementSet) {
        self.listing_mut(symbol).into_iter().for_each(|listing| listing.set_all_candidates(elements));
    }

    /// Adds the changes of one round.
    pub fn apply(&mut self, pool: &Pool, rows: Vec<RowChange>, values: Vec<ValueChange>) {
        for RowChange { symbol, truth, part, added, removed } in rows {
            if let Some(part) = part {
                removed.rows().for_each(|row| self.set_part(symbol, part, row, false));
                added.rows().for_each(|row| self.set_part(symbol, part, row, true));
                continue;
            }
            if let Some(listing) = self.listing_mut(symbol) {
                listing.rows_mut(truth).apply(pool, added, removed);
            }
        }
        for ValueChange { symbol, args, candidates } in values {
            if let Some(listing) = self.listing_mut(symbol) {
                listing.replace(pool, &args, candidates);
            }
        }
    }
}

/// The sum of some rounds, held back until one of them is consistent.
#[derive(Default)]
pub struct Delta {
    pub rows: BTreeMap<(SymbolId, Truth), NetRows>,
    /// The rows of parts, each with whether it was added.
    pub parts: BTreeMap<SymbolId, BTreeMap<(Part, Tuple), bool>>,
    pub values: BTreeMap<(SymbolId, Tuple), Option<Candidates>>,
    /// The present elements of each range that has changed, under its function.
    pub ranges: BTreeMap<SymbolId, ElementSet>,
}

impl Delta {
    /// Adds the changes of one round. A row that comes and goes again leaves no trace.
    pub fn add(&mut self, rows: Vec<RowChange>, values: Vec<ValueChange>, ranges: Vec<(SymbolId, ElementSet)>) {
        for RowChange { symbol, truth, part, added, removed } in rows {
            let Some(part) = part else {
                match self.rows.entry((symbol, truth)) {
                    Entry::Occupied(earlier) => earlier.into_mut().add([added, removed]),
                    Entry::Vacant(place) => _ = place.insert(NetRows::Tables([added, removed])),
                }
                continue;
            };
            for (row, added) in removed.rows().map(|row| (row, false)).chain(added.rows().map(|row| (row, true))) {
                match self.parts.entry(symbol).or_default().entry((part, row.into())) {
                    Entry::Occupied(opposite) => drop(opposite.remove()),
                    Entry::Vacant(place) => drop(place.insert(added)),
                }
            }
        }
        self.values.extend(values.into_iter().map(|change| ((change.symbol, change.args.into()), change.candidates)));
        self.ranges.extend(ranges);
    }
}
