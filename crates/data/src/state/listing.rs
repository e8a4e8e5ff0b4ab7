//! The three-valued table of one symbol, given or derived, in a form that takes edits one row at a time.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use itertools::Itertools;

use certes_base::value::{ElementSet, Pool, Run, Table, Value};
use certes_lang::logic::{Interpretation, Runs, TRUTHS, ThreeValued, Truth, Tuple};

use super::count::Count;
use super::edit::Candidates;
use super::products::Products;
use super::row_set::RowSet;

/// A copy shares its rows until it changes, so a million propositions with the same truth take little room.
#[derive(Clone, Debug)]
pub struct Listing {
    table: Arc<ThreeValued<RowSet>>,
    /// Further unknown rows.
    pub products: Option<Box<Products>>,
}

impl Deref for Listing {
    type Target = ThreeValued<RowSet>;

    fn deref(&self) -> &ThreeValued<RowSet> {
        &self.table
    }
}

/// The last column of a function's row, or of a run of its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    Value(Value),
    /// At least two integers.
    Run(Run),
}

impl Tail {
    /// Returns the values in the domain's order.
    pub fn of(pool: &Pool, values: &ElementSet) -> Vec<Tail> {
        let run = |run: Run| if run.from == run.to { Tail::Value(pool.integer(run.from)) } else { Tail::Run(run) };
        let others = values.others().sorted_unstable_by(|&a, &b| pool.compare(a, b)).map(Tail::Value);
        let first = |tail: &Tail| match *tail {
            Tail::Value(value) => value,
            Tail::Run(run) => pool.integer(run.from),
        };
        values.runs().map(run).merge_by(others, |a, b| pool.compare(first(a), first(b)).is_lt()).collect()
    }
}

impl Listing {
    pub fn new(width: usize, rest: Truth) -> Listing {
        Listing { table: ThreeValued::uniform(width, rest).map(RowSet::new).into(), products: None }
    }

    pub fn given(interpretation: &Interpretation) -> Listing {
        Listing { table: interpretation.three_valued().map(RowSet::new).into(), products: None }
    }

    /// Returns the same table with its products written out, and its rows sorted.
    pub fn to_three_valued(&self, pool: &Pool) -> ThreeValued {
        ThreeValued {
            listed: TRUTHS.map(|truth| self.rows(truth).to_table(pool)),
            runs: self.runs.clone(),
            rest: self.rest,
        }
    }

    /// Returns the interpretation of an open symbol. It is the inverse of [`Listing::given`].
    pub fn to_open(&self, pool: &Pool, width: usize) -> Interpretation {
        let table = |truth| {
            let is_implied = truth == self.rest && !self.rows(truth).is_empty();
            let mut rows = if is_implied { Arc::new(Table::new(width)) } else { self.rows(truth).to_table(pool) };
            let listed = rows.len();
            for (_, args, values) in self.runs().filter(|run| run.0 == truth) {
                values.others().for_each(|value| Arc::make_mut(&mut rows).push(&[args, &[value]].concat()));
            }
            if rows.len() > listed {
                Arc::make_mut(&mut rows).sort(pool);
            }
            rows
        };
        let mut runs = Runs::new();
        for (key, values) in &self.runs {
            values.runs().for_each(|run| runs.entry(key.clone()).or_default().insert_run(run));
        }
        Interpretation::Open(ThreeValued { listed: TRUTHS.map(table), runs, rest: self.rest })
    }

    /// Returns the two truth values other than `rest`.
    pub fn listed(&self) -> impl Iterator<Item = Truth> + use<> {
        let rest = self.rest;
        TRUTHS.into_iter().filter(move |&truth| truth != rest)
    }

    fn products_of(&self, truth: Truth) -> Option<&Products> {
        self.products.as_deref().filter(|_| truth == Truth::Unknown)
    }

    /// Returns the rows under `truth`, apart from the runs. This writes the products out.
    pub fn rows(&self, truth: Truth) -> &RowSet {
        self.products_of(truth).map_or(self.stored(truth), |products| products.with(self.stored(truth)))
    }

    /// Returns the length of [`Listing::rows`], without writing the products out.
    pub fn count(&self, truth: Truth) -> Count {
        let stored = self.stored(truth);
        self.products_of(truth).map_or(Count::from(stored.len() as u64), |products| products.count_with(stored))
    }

    /// Returns the rows under `truth`, apart from the runs and the products.
    pub fn stored(&self, truth: Truth) -> &RowSet {
        &self.table.listed[truth as usize]
    }

    /// Returns the rows of [`Listing::stored`] for a change.
    pub fn rows_mut(&mut self, truth: Truth) -> &mut RowSet {
        self.products.iter_mut().for_each(|products| products.clear_cache());
        &mut Arc::make_mut(&mut self.table).listed[truth as usize]
    }

    fn in_run(&self, pool: &Pool, truth: Truth, row: &[Value]) -> bool {
        let Some((&value, args)) = row.split_last().filter(|_| self.has_runs()) else { return false };
        self.runs.get(&(truth, args.into())).is_some_and(|values| values.contains(pool, value))
    }

    /// Returns whether `row` is listed under `truth`: as a row, in a run or in a product.
    pub fn lists(&self, pool: &Pool, truth: Truth, row: &[Value]) -> bool {
        self.stored(truth).contains(pool, row)
            || self.in_run(pool, truth, row)
            || self.products_of(truth).is_some_and(|products| products.contains(row))
    }

    /// Returns the truth value of a row whose elements are in their types.
    pub fn truth(&self, pool: &Pool, row: &[Value]) -> Truth {
        self.listed().find(|&truth| self.lists(pool, truth, row)).unwrap_or(self.rest)
    }

    /// Gives a value to an unknown row that is in no run. This writes the products out.
    pub fn decide(&mut self, pool: &Pool, row: &[Value], truth: Truth) {
        if let Some(products) = self.products.take() {
            *self.rows_mut(Truth::Unknown) = products.with(self.stored(Truth::Unknown)).clone();
        }
        self.rows_mut(Truth::Unknown).set(pool, row, false);
        if truth != self.rest {
            self.rows_mut(truth).set(pool, row, true);
        }
    }

    /// Gives a value to a row that is in no run and in no product, and returns whether that has changed it.
    pub fn set_truth(&mut self, pool: &Pool, row: &[Value], truth: Truth) -> bool {
        self.listed().filter(|&list| self.rows_mut(list).set(pool, row, list == truth)).count() > 0
    }

    /// Takes `row` out of its run, and returns whether it was in one.
    pub fn cut(&mut self, pool: &Pool, truth: Truth, row: &[Value]) -> bool {
        let Some((&value, args)) = row.split_last().filter(|_| self.has_runs()) else { return false };
        let key = (truth, args.into());
        let Some(values) = Arc::make_mut(&mut self.table).runs.get_mut(&key) else { return false };
        let cut = values.remove(pool, value);
        if values.is_empty() {
            Arc::make_mut(&mut self.table).runs.remove(&key);
        }
        cut
    }

    /// Returns the values of a function that are listed under `truth`, for each argument in the domain's order.
    pub fn values<'a>(&'a self, pool: &Pool, truth: Truth) -> Vec<(&'a [Value], ElementSet)> {
        let mut found = BTreeMap::<&[Value], ElementSet>::new();
        found.extend(self.runs().filter(|run| run.0 == truth).map(|(_, args, values)| (args, values.clone())));
        for (&value, args) in self.rows(truth).iter().filter_map(<[Value]>::split_last) {
            found.entry(args).or_default().insert(pool, value);
        }
        found.into_iter().sorted_unstable_by(|a, b| pool.compare_rows(a.0, b.0)).collect()
    }

    /// Returns the values that a function may have for `args`. Its `rest` must be false, and its unknown rows all in
    /// runs.
    pub fn candidates(&self, pool: &Pool, args: &[Value]) -> Option<Candidates> {
        if let Some(row) = self.rows(Truth::True).find(pool, args) {
            return Some(Candidates { values: ElementSet::from_values(pool, row.last().copied()), defined: true });
        }
        let values = self.runs.get(&(Truth::Unknown, args.into()))?;
        Some(Candidates { values: values.clone(), defined: false })
    }

    /// Sets the [`Listing::candidates`] of all arguments whose value is open.
    pub fn set_all_candidates(&mut self, values: &ElementSet) {
        Arc::make_mut(&mut self.table).runs.values_mut().for_each(|candidates| candidates.clone_from(values));
    }

    /// Sets the [`Listing::candidates`] of `args`.
    pub fn replace(&mut self, pool: &Pool, args: &[Value], new: Option<Candidates>) {
        let key = (Truth::Unknown, Tuple::from_slice(args));
        if let Some(row) = self.rows(Truth::True).find(pool, args).map(Tuple::from_slice) {
            self.rows_mut(Truth::True).set(pool, &row, false);
        }
        Arc::make_mut(&mut self.table).runs.remove(&key);
        match new {
            Some(Candidates { values, defined: true }) if values.len() == 1 => {
                let row: Tuple = args.iter().copied().chain(values.iter(pool)).collect();
                self.rows_mut(Truth::True).set(pool, &row, true);
            }
            Some(Candidates { values, .. }) if !values.is_empty() => {
                drop(Arc::make_mut(&mut self.table).runs.insert(key, values))
            }
            _ => {}
        }
    }
}
