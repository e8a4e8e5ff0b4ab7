//! From one model to an optimal one, an objective at a time.
//!
//! Every bound is an assumption, since none is a consequence of the theory. The search asks for any better model until
//! that has worked a few times in a row. It then leaps twice as far as it last got, but never beyond half of what is
//! left, so a range of a million takes some dozens of steps.

use crate::infer::search::Search;
use crate::logic::Step;
use crate::search::{Lit, Verdict};
use crate::syntax::Diagnostic;
use crate::value::{Comparison, Number, Pool, Value};

/// How many improvements in a row come before a leap.
const RUN_UP: u32 = 3;

pub struct Descent {
    /// The direction in which each objective gets better.
    directions: Vec<Step>,
    /// The objectives in the best model so far.
    best: Vec<Option<Value>>,
    /// One literal for each objective whose optimum is proved, which keeps it there.
    settled: Vec<Lit>,
    pace: Pace,
}

/// How the present objective has fallen. One that is to rise is negated here.
#[derive(Default)]
struct Pace {
    /// No model goes below this.
    floor: Option<Number>,
    last_gain: Option<Number>,
    streak: u32,
}

impl Descent {
    /// Starts from the search's last model.
    pub fn new(search: &Search, directions: Vec<Step>) -> Descent {
        let best = (0..directions.len()).map(|term| search.cost(term)).collect();
        Descent { directions, best, settled: Vec::new(), pace: Pace::default() }
    }

    /// Once [`Descent::improve`] has said that there is no better model, these hold in just the optimal ones.
    pub fn optimum(&self) -> &[Lit] {
        &self.settled
    }

    /// Seeks a better model than the best so far.
    pub fn improve(&mut self, search: &mut Search, pool: &Pool) -> Result<Verdict, Diagnostic> {
        while let Some(&best) = self.best.get(self.settled.len()) {
            let leap = best.and_then(|best| self.leap(search, pool, best));
            let demand = match (best, leap) {
                (None, _) => search.bound(self.settled.len(), Comparison::AtMost, true, Value::NEG_INFINITY)?,
                (Some(best), None) => self.bound(search, Comparison::Less, best)?,
                (_, Some(target)) => self.bound(search, Comparison::AtMost, pool.number(self.signed(target)))?,
            };
            match (search.solve(&[&self.settled[..], &[demand]].concat())?, leap) {
                (Verdict::Paused, _) => return Ok(Verdict::Paused),
                (Verdict::Satisfiable, _) => {
                    self.accept(search, pool);
                    return Ok(Verdict::Satisfiable);
                }
                (Verdict::Unsatisfiable, Some(target)) => self.pace = Pace { floor: Some(target), ..Pace::default() },
                (Verdict::Unsatisfiable, None) => {
                    let kept = best.map_or(Ok(Lit::TRUE), |best| self.bound(search, Comparison::AtMost, best))?;
                    self.settled.push(kept);
                    self.pace = Pace::default();
                }
            }
        }
        Ok(Verdict::Unsatisfiable)
    }

    fn is_rising(&self) -> bool {
        self.directions[self.settled.len()] == Step::Up
    }

    fn signed(&self, n: Number) -> Number {
        if self.is_rising() { n.negated() } else { n }
    }

    /// "The present objective is better than `value`", or with `AtMost`, "as good".
    fn bound(&self, search: &mut Search, comparison: Comparison, value: Value) -> Result<Lit, Diagnostic> {
        search.bound(self.settled.len(), comparison, self.is_rising(), value)
    }

    /// The value to ask for next, if it is time to ask for more than the least improvement.
    fn leap(&self, search: &Search, pool: &Pool, best: Value) -> Option<Number> {
        let gain = self.pace.last_gain.filter(|_| self.pace.streak >= RUN_UP)?;
        let (best, mut stride) = (self.signed(pool.as_number(best)?), gain.plus(gain).ok()?);
        let end = || pool.as_number(search.cost_range(self.settled.len())?[usize::from(self.is_rising())]);
        if let Some(floor) = self.pace.floor.or_else(|| end().map(|end| self.signed(end))) {
            let half = best.minus(floor).ok()?.over(Number::integer(2).ok()?)?.ok()?;
            stride = stride.min(half);
        }
        // A whole stride keeps the bounds of an integer whole.
        if best.as_integer().is_some() && gain.as_integer().is_some() {
            stride = Number::integer(stride.floor()).ok()?;
        }
        best.minus(stride).ok().filter(|target| *target < best)
    }

    fn accept(&mut self, search: &Search, pool: &Pool) {
        let term = self.settled.len();
        let number = |value: Option<Value>| pool.as_number(value?).map(|n| self.signed(n));
        let ends = number(self.best[term]).zip(number(search.cost(term)));
        self.pace.last_gain = ends.and_then(|(old, new)| old.minus(new).ok());
        self.pace.streak += 1;
        self.best = (0..self.directions.len()).map(|term| search.cost(term)).collect();
    }
}
