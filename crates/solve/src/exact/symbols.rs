//! Decides the rows of symbols that propagation left unknown.

use hashbrown::HashMap;

use certes_base::Diagnostic;
use certes_base::value::{ElementSet, Run, Value};
use certes_data::spelling::{application, name};
use certes_data::state::coverage::Scale;
use certes_data::state::edit::Candidates;
use certes_data::state::listing::Listing;
use certes_data::state::space::{self, TooMany};
use certes_lang::logic::{Problem, SymbolId, Truth, Tuple};
use certes_propagate::derived::Derived;
use certes_propagate::round::Layout;
use certes_solver::Lit;

use super::bisect::{Bisection, Budget, Region};
use super::decimals;
use super::oracle::SatOracle;

/// What is open in a state, with the literals that stand for it.
#[derive(Default)]
pub struct OpenRows {
    rows: Vec<OpenRow>,
    applications: Vec<Application>,
    /// The functions into decimals that are too many to have a row each.
    decimals: Vec<SymbolId>,
    /// The position of each of the `rows`, if they [follow](OpenRows::follow) changes to the state.
    positions: HashMap<(SymbolId, Tuple), usize>,
}

struct OpenRow {
    symbol: SymbolId,
    row: Tuple,
    lit: Lit,
    /// What the search has last found, or `None` while propagation decides the row.
    truth: Option<Truth>,
}

impl OpenRow {
    /// Takes the truth that the oracle has shown, and returns whether that differs from the last.
    #[inline]
    fn decide(&mut self, oracle: &SatOracle) -> bool {
        let Some(old) = self.truth else { return false };
        let new = match (oracle.is_refuted(self.lit), oracle.is_refuted(!self.lit)) {
            (true, _) => Truth::False,
            (_, true) => Truth::True,
            _ => Truth::Unknown,
        };
        self.truth = Some(new);
        new != old
    }
}

/// A function into a large range, at one tuple of arguments.
struct Application {
    symbol: SymbolId,
    args: Tuple,
    /// The candidates that have a literal each.
    listed: Vec<(Value, Lit)>,
    /// The other candidates, which are integers and too many for that.
    runs: ElementSet,
    /// The values that the function has had in the models since the runs came up.
    seen: ElementSet,
}

impl OpenRows {
    pub fn new(
        oracle: &mut SatOracle,
        problem: &Problem,
        state: &Derived,
        symbols: &[SymbolId],
    ) -> Result<OpenRows, Diagnostic> {
        let mut open = OpenRows::default();
        for &symbol in symbols {
            match state.get(symbol) {
                Some((Layout::Values, listing)) => {
                    for (_, args, values) in listing.runs() {
                        open.applications.push(Application::new(oracle, problem, symbol, args, values)?);
                    }
                }
                Some((_, listing)) if decimals::is_open(problem, symbol, listing) => open.decimals.push(symbol),
                Some((_, listing)) => {
                    for row in unknown_rows(problem, symbol, listing)? {
                        let lit = oracle.search.literal(symbol, &row)?;
                        open.rows.push(OpenRow { symbol, row, lit, truth: Some(Truth::Unknown) });
                    }
                }
                None => {}
            }
        }
        Ok(open)
    }

    /// Returns the literals for which a model is wanted.
    pub fn wanted(&self) -> impl Iterator<Item = Lit> {
        let values = self.applications.iter().flat_map(|application| &application.listed).map(|listed| listed.1);
        self.rows.iter().filter(|row| row.truth.is_some()).flat_map(|row| [!row.lit, row.lit]).chain(values)
    }

    /// Prepares to [follow](OpenRows::follow) changes, unless some of these symbols is a function into a large range.
    pub fn indexed(mut self, state: &Derived, symbols: &[SymbolId]) -> Option<OpenRows> {
        let mut listings = symbols.iter().filter_map(|&symbol| state.get(symbol));
        (self.decimals.is_empty() && listings.all(|(layout, _)| layout != Layout::Values)).then(|| {
            self.positions = self.rows.iter().zip(0..).map(|(row, at)| ((row.symbol, row.row.clone()), at)).collect();
            self
        })
    }

    /// Takes note that propagation now gives a row this truth.
    pub fn follow(
        &mut self,
        oracle: &mut SatOracle,
        symbol: SymbolId,
        row: &Tuple,
        truth: Truth,
    ) -> Result<(), Diagnostic> {
        let truth = Some(truth).filter(|&truth| truth == Truth::Unknown);
        match self.positions.get(&(symbol, row.clone())) {
            Some(&position) => self.rows[position].truth = truth,
            None if truth.is_some() => {
                let lit = oracle.search.literal(symbol, row)?;
                self.positions.insert((symbol, row.clone()), self.rows.len());
                self.rows.push(OpenRow { symbol, row: row.clone(), lit, truth });
            }
            None => {}
        }
        Ok(())
    }

    /// Returns the rows for which the oracle has shown another truth than before, each with that truth.
    pub fn changes(&mut self, oracle: &SatOracle) -> impl Iterator<Item = (SymbolId, Tuple, Truth)> {
        self.rows.iter_mut().filter_map(|row| {
            row.decide(oracle).then(|| (row.symbol, row.row.clone(), row.truth.unwrap_or(Truth::Unknown)))
        })
    }

    /// Writes into the state what has been refuted of [`OpenRows::wanted`], and explores the large ranges.
    pub fn decide(
        &mut self,
        oracle: &mut SatOracle,
        problem: &Problem,
        state: &mut Derived,
        budget: &mut Budget,
    ) -> Result<(), Diagnostic> {
        let pool = &problem.pool;
        for (symbol, row, truth) in self.changes(oracle) {
            state.listing_mut(symbol).into_iter().for_each(|listing| listing.decide(pool, &row, truth));
        }
        for &function in &self.decimals {
            state
                .listing_mut(function)
                .map_or(Ok(()), |listing| decimals::decide(oracle, problem, function, listing))?;
        }
        while let Some(mut application) = self.applications.pop() {
            let mut values = application.explore(oracle, problem, &mut self.applications, budget)?;
            let Application { symbol, args, listed, .. } = application;
            for &(value, _) in listed.iter().filter(|&&(_, lit)| !oracle.is_refuted(lit)) {
                values.insert(pool, value);
            }
            let mut defined = false;
            if values.len() == 1 {
                let row: Tuple = args.iter().copied().chain(values.iter(pool)).collect();
                let other = !oracle.search.literal(symbol, &row)?;
                oracle.examine([other])?;
                defined = oracle.is_refuted(other);
            }
            let candidates = Some(Candidates { values, defined });
            state.listing_mut(symbol).into_iter().for_each(|listing| listing.replace(pool, &args, candidates.clone()));
        }
        Ok(())
    }
}

fn unknown_rows(problem: &Problem, symbol: SymbolId, listing: &Listing) -> Result<Vec<Tuple>, Diagnostic> {
    if listing.rest != Truth::Unknown {
        return Ok(listing.rows(Truth::Unknown).sorted(&problem.pool).map(Tuple::from_slice).collect());
    }
    let declared = &problem.vocabulary[symbol];
    let mut rows = space::rows(problem, &Vec::from_iter(declared.columns())).map_err(|TooMany| {
        let error = Diagnostic::error(format!("`{}` has too many unknown rows to decide each", declared.label));
        let error = error.note("ask a query about the rows that matter, or leave out `--exact`");
        declared
            .span
            .into_iter()
            .fold(error, |error, span| error.at(span, "neither the data nor the theory confines it"))
    })?;
    rows.retain(|row| listing.truth(&problem.pool, row) == Truth::Unknown);
    Ok(rows)
}

impl Application {
    fn new(
        oracle: &mut SatOracle,
        problem: &Problem,
        symbol: SymbolId,
        args: &[Value],
        values: &ElementSet,
    ) -> Result<Application, Diagnostic> {
        let pool = &problem.pool;
        let mut runs = ElementSet::default();
        if values.len() - values.others().len() as u128 > problem.tuning.small_range {
            values.runs().for_each(|run| runs.insert_run(run));
        }
        let mut few = Vec::from_iter(values.difference(&runs).iter(pool));
        few.sort_unstable_by(|&a, &b| pool.compare(a, b));
        let literal = |value| Ok((value, oracle.search.literal(symbol, &[args, &[value]].concat())?));
        let listed = few.into_iter().map(literal).collect::<Result<_, Diagnostic>>()?;
        Ok(Application { symbol, args: args.into(), listed, runs, seen: ElementSet::default() })
    }

    /// Returns the values in the runs that are not refuted. Each model on the way serves the `others` too.
    fn explore(
        &mut self,
        oracle: &mut SatOracle,
        problem: &Problem,
        others: &mut [Application],
        budget: &mut Budget,
    ) -> Result<ElementSet, Diagnostic> {
        let pool = &*problem.pool;
        let run = |region: &Region| {
            let [from, to] = region[0].map(|end| pool.as_integer(end).expect("a half of a run is a run"));
            Run { from, to }
        };
        let start = self.runs.runs().map(|run| vec![[run.from, run.to].map(|end| pool.integer(end))]).collect();
        let (left, is_complete) = Bisection { pool, scales: &[&Scale::Integers], budget }.run(start, |region| {
            let Run { from, to } = run(region);
            if self.seen.at_or_above(from.into()).is_some_and(|seen| seen <= to) {
                return Ok(Some(true));
            }
            let mut at_most = |bound| oracle.search.value_at_most(self.symbol, &self.args, pool.integer(bound));
            let within = [at_most(to)?, !from.checked_sub(1).map_or(Ok(Lit::FALSE), at_most)?];
            let verdict = oracle.allows(&within)?;
            for function in others
                .iter_mut()
                .chain([&mut *self])
                .filter(|function| verdict == Some(true) && !function.runs.is_empty())
            {
                let value = oracle.search.value(function.symbol, &function.args);
                value.into_iter().for_each(|value| _ = function.seen.insert(pool, value));
            }
            Ok(verdict)
        })?;
        if !is_complete {
            let term = application(problem, &name(problem, self.symbol), &self.args);
            oracle.mark_truncated(format!(
                "`{term}` has too many values to try each: the least and the greatest are exact"
            ));
        }
        let mut values = ElementSet::default();
        left.iter().for_each(|region| values.insert_run(run(region)));
        Ok(values)
    }
}
