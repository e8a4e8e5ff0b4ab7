//! A problem whose types and tables take edits one row at a time.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::ops::Bound;
use std::sync::Arc;

use certes_base::value::{Table, Value};
use certes_lang::logic::{Domain, Interpretation, Knowledge, Problem, SymbolId, TRUTHS, Truth, Tuple, Twin};

use super::edit::{Conflict, Edit, InputTable};
use super::listing::Listing;
use crate::integrity::truths;
use crate::spelling::literal;

#[derive(Clone)]
pub struct Input {
    /// The problem, whose domains are current. Its interpretations are taken out, and are in `listings` and `missing`.
    pub problem: Problem,
    /// The rows of each symbol, indexed by [`SymbolId`].
    listings: Vec<Listing>,
    closed: Vec<bool>,
    /// The rows with a missing value, each with its id last. No set is empty.
    missing: BTreeMap<(SymbolId, Truth), BTreeSet<Tuple>>,
    /// Rows that are both true and false, in a symbol whose `rest` is one of the two. An `Interpretation` cannot say
    /// that, so the propagator never learns the half that is implicit.
    clashes: BTreeSet<(SymbolId, Tuple)>,
}

/// Returns the twins that have the rows of their originals, and so need none of their own in an input.
fn listed_twins(problem: &Problem) -> impl Iterator<Item = &Twin> {
    problem.vocabulary.twins.iter().filter(|twin| twin.knowledge == Knowledge::Listed)
}

impl Input {
    pub fn new(mut problem: Problem) -> Input {
        let mut given = mem::take(&mut problem.structure.symbols);
        for twin in listed_twins(&problem) {
            given[twin.symbol.index()] = Interpretation::Closed(Table::new(problem.vocabulary[twin.of].width()).into());
        }
        let mut last = None;
        let listings = given.iter().map(|given| {
            // Most symbols of a large vocabulary have no rows.
            last.take_if(|(other, _): &mut (&Interpretation, Listing)| !given.is_empty() || *other != given);
            last.get_or_insert_with(|| (given, Listing::given(given))).1.clone()
        });
        let listings = listings.collect();
        let closed = given.iter().map(|given| matches!(given, Interpretation::Closed(_))).collect();
        let missing = mem::take(&mut problem.structure.missing).into_iter().filter(|(_, rows)| !rows.is_empty());
        let missing = missing.map(|(list, rows)| (list, rows.rows().map(Tuple::from_slice).collect())).collect();
        Input { problem, listings, closed, missing, clashes: BTreeSet::new() }
    }

    /// Returns the problem that a fresh start would load.
    pub fn to_problem(&self) -> Problem {
        let mut problem = self.problem.clone();
        let Problem { pool, vocabulary, .. } = &self.problem;
        let interpret = |(id, listing): (SymbolId, &Listing)| match self.is_closed(id) {
            true => Interpretation::Closed(listing.rows(Truth::True).to_table(pool)),
            false => listing.to_open(pool, vocabulary[id].width()),
        };
        problem.structure.symbols = self.listings().map(interpret).collect();
        for twin in listed_twins(&self.problem) {
            problem.structure.symbols[twin.symbol.index()] = problem.structure.symbols[twin.of.index()].clone();
        }
        for (&(symbol, truth), rows) in &self.missing {
            let mut table = Table::new(vocabulary[symbol].width() + 1);
            rows.iter().for_each(|row| table.push(row));
            problem.structure.missing.insert((symbol, truth), Arc::new(table));
        }
        problem
    }

    pub fn is_closed(&self, symbol: SymbolId) -> bool {
        self.closed[symbol.index()]
    }

    /// Returns whether the input gives every row of the symbol: it is closed, and has no missing value.
    pub fn is_given(&self, symbol: SymbolId) -> bool {
        self.is_closed(symbol) && self.missing(symbol, Truth::True).len() == 0
    }

    pub fn listing(&self, symbol: SymbolId) -> &Listing {
        &self.listings[symbol.index()]
    }

    pub fn listings(&self) -> impl Iterator<Item = (SymbolId, &Listing)> {
        (0..).map(SymbolId).zip(&self.listings)
    }

    /// Returns whether the input says that a row is true, and whether that it is false. The symbol's `rest` says
    /// nothing of a row unless that `exists`.
    pub fn stated(&self, symbol: SymbolId, row: &[Value], exists: bool) -> [bool; 2] {
        let listing = self.listing(symbol);
        let lists = |truth| listing.lists(&self.problem.pool, truth, row);
        [Truth::True, Truth::False]
            .map(|truth| lists(truth) || (truth == listing.rest && exists && !listing.listed().any(lists)))
    }

    /// Returns the rows that are listed one by one, with or without missing values.
    pub fn listed_rows(&self) -> impl Iterator<Item = &[Value]> {
        let known =
            self.listings.iter().flat_map(|listing| TRUTHS.into_iter().flat_map(|truth| listing.stored(truth).iter()));
        known.chain(self.missing.values().flatten().map(Tuple::as_slice))
    }

    /// Returns the number of [`Input::listed_rows`].
    pub fn size(&self) -> usize {
        let known = self.listings.iter().flat_map(|listing| TRUTHS.map(|truth| listing.stored(truth).len()));
        known.chain(self.missing.values().map(BTreeSet::len)).sum()
    }

    /// Returns the rows with a missing value that are listed under `truth`, each with its id last.
    pub fn missing(&self, symbol: SymbolId, truth: Truth) -> impl ExactSizeIterator<Item = &[Value]> {
        self.missing.get(&(symbol, truth)).map(BTreeSet::iter).unwrap_or_default().map(Tuple::as_slice)
    }

    /// Returns the row of a closed function that has these arguments, whether its value is known or missing.
    pub fn value_row(&self, symbol: SymbolId, args: &[Value]) -> Option<(InputTable, &[Value])> {
        let known = self.listing(symbol).rows(Truth::True).find(&self.problem.pool, args);
        known.map(|row| (InputTable::Rows(symbol, Truth::True), row)).or_else(|| {
            let rows = self.missing.get(&(symbol, Truth::True))?;
            let row = rows.range::<[Value], _>((Bound::Included(args), Bound::Unbounded)).next()?;
            row.starts_with(args).then_some((InputTable::Missing(symbol, Truth::True), row.as_slice()))
        })
    }

    /// Returns a row with a missing value, listed under `truth`, that may turn out to be this row.
    pub fn missing_like(&self, symbol: SymbolId, truth: Truth, row: &[Value]) -> Option<&[Value]> {
        let rows = self.missing.get(&(symbol, truth))?;
        let mut prefixes = vec![Vec::new()];
        while let Some(prefix) = prefixes.pop() {
            let mut later = rows.range::<[Value], _>((Bound::Included(&prefix[..]), Bound::Unbounded));
            match (later.next().filter(|first| first.starts_with(&prefix)), row.get(prefix.len())) {
                (None, _) => {}
                (Some(found), None) => return Some(&found[..row.len()]),
                (Some(_), Some(&cell)) => {
                    prefixes.extend([cell, Value::MISSING].map(|next| [&prefix[..], &[next]].concat()))
                }
            }
        }
        None
    }

    /// Returns the symbols and the truths under which there are rows with a missing value.
    pub fn lists_with_missing(&self) -> impl Iterator<Item = (SymbolId, Truth)> {
        self.missing.keys().copied()
    }

    /// Returns a row that the input makes both true and false, if there is one.
    pub fn clash(&self) -> Option<(SymbolId, &[Value])> {
        let mut listed = self.listings().filter_map(|(symbol, listing)| {
            let is_false = |row: &&[Value]| listing.lists(&self.problem.pool, Truth::False, row);
            Some((symbol, listing.rows(Truth::True).iter().take_while(|_| !self.is_closed(symbol)).find(is_false)?))
        });
        self.clashes.first().map(|(symbol, row)| (*symbol, &row[..])).or_else(|| listed.next())
    }

    /// Returns an inconsistency that a propagator cannot see, if there is one.
    pub fn conflict(&self) -> Option<Conflict> {
        let (symbol, row) = self.clashes.first()?;
        let atom = literal(&self.problem, *symbol, row, true);
        let complaint = truths::CLASH_WITH_UNLISTED.to_owned();
        Some(Conflict { subject: Some(atom), complaint, span: self.problem.vocabulary[*symbol].span, missing: None })
    }

    /// Opens a closed predicate: its rows become unknown, and all others stay false.
    pub fn open(&mut self, symbol: SymbolId) {
        let listing = &mut self.listings[symbol.index()];
        let empty = listing.rows(Truth::Unknown).clone();
        *listing.rows_mut(Truth::Unknown) = mem::replace(listing.rows_mut(Truth::True), empty);
        self.closed[symbol.index()] = false;
    }

    /// Takes a row out of a run of the input, and returns whether it was in one.
    pub fn cut(&mut self, symbol: SymbolId, truth: Truth, row: &[Value]) -> bool {
        self.listings[symbol.index()].cut(&self.problem.pool, truth, row)
    }

    /// Makes a row present or absent, and returns whether that changed anything. Runs are left as they are.
    pub fn set(&mut self, source: InputTable, row: &[Value], present: bool) -> bool {
        let pool = &self.problem.pool;
        match source {
            InputTable::Rows(symbol, truth) => {
                let listing = &mut self.listings[symbol.index()];
                if truth == listing.rest {
                    let clash = (symbol, row.into());
                    _ = if present { self.clashes.insert(clash) } else { self.clashes.remove(&clash) };
                }
                listing.rows_mut(truth).set(pool, row, present)
            }
            InputTable::Missing(symbol, truth) => {
                let rows = self.missing.entry((symbol, truth)).or_default();
                let is_change = if present { rows.insert(row.into()) } else { rows.remove(row) };
                if rows.is_empty() {
                    self.missing.remove(&(symbol, truth));
                }
                is_change
            }
            InputTable::Type(ty) => match &mut self.problem.structure.domains[ty.index()] {
                Domain::Enumerated(set) | Domain::Collected(set) if present => set.insert(pool, row[0]),
                Domain::Enumerated(set) | Domain::Collected(set) => set.remove(pool, row[0]),
                Domain::Implicit | Domain::Grid(_) => false,
            },
        }
    }
}

/// The sum of some edits, in which a row that came and went leaves no trace.
#[derive(Default)]
pub struct NetEdits(BTreeMap<(InputTable, Tuple), bool>);

impl NetEdits {
    pub fn record(&mut self, source: InputTable, row: &[Value], added: bool) {
        match self.0.entry((source, row.into())) {
            Entry::Occupied(opposite) => drop(opposite.remove()),
            Entry::Vacant(place) => drop(place.insert(added)),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (InputTable, &[Value], bool)> {
        self.0.iter().map(|((source, row), &added)| (*source, row.as_slice(), added))
    }

    pub fn to_edits(&self) -> Vec<Edit> {
        self.iter().map(|(source, row, added)| Edit { source, row: row.to_vec(), added }).collect()
    }
}
