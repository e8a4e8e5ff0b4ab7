//! Branch and bound: goes from one model to an optimal one, an objective at a time, in lexicographic order.
//!
//! Every bound is an assumption, since none is a consequence of the theory. The search asks for any better model until
//! that has worked a few times in a row. It then asks for twice its last gain, but never for more than half of what is
//! left, so a range of a million takes some dozens of steps.
//!
//! That is quick to find good models, and slow to prove that none is better. So it takes turns with the [`CoreGuided`]
//! search, which raises a lower bound.
//!
//! A cost with reals has no least improvement. For that, the search asks for the optimum of the linear program that
//! the last model's literals leave. There are finitely many of those, so this ends too.

use certes_base::Diagnostic;
use certes_base::value::{Comparison, Direction, Number, Pool, Value};
use certes_solver::{Lit, Reach, Verdict};

use super::core_guided::CoreGuided;
use crate::search::Search;

pub struct Descent {
    /// The direction in which each objective gets better.
    directions: Vec<Direction>,
    /// The objectives in the best model so far.
    best: Vec<Option<Value>>,
    /// One literal for each objective whose optimum is proved, which keeps it there.
    optima: Vec<Lit>,
    progress: Progress,
    /// The core-guided search for the present objective, from its first turn on, if that is a sum of literals.
    cores: Option<Option<CoreGuided>>,
    /// The conflicts that are left of this turn, first for the upper bound and then for the cores.
    budgets: [u64; 2],
    /// The length of this turn, in conflicts. Each turn is twice the last.
    turn: u64,
}

/// How the present objective has fallen. An objective to maximise is negated here.
#[derive(Default)]
struct Progress {
    /// No model goes below this.
    lower_bound: Option<Number>,
    last_gain: Option<Number>,
    /// How many better models have come in a row.
    streak: u32,
    /// How far the reals of the best model can take the objective, until that has been asked for. It is not negated.
    reach: Option<Reach>,
    /// The last of those that no model has reached.
    missed: Option<Reach>,
}

impl Descent {
    /// Starts from the search's last model.
    pub fn new(search: &Search, directions: Vec<Direction>) -> Descent {
        let best = (0..directions.len()).map(|term| search.cost(term)).collect();
        let reach = search.reach(0, directions[0]);
        Descent {
            directions,
            best,
            optima: Vec::new(),
            progress: Progress { reach, ..Progress::default() },
            cores: None,
            budgets: [0, 0],
            turn: 1,
        }
    }

    /// Returns literals that hold in just the optimal models, once [`Descent::improve`] has found no better one.
    pub fn optimum(&self) -> &[Lit] {
        &self.optima
    }

    /// Seeks a better model than the best so far.
    pub fn improve(&mut self, search: &mut Search, pool: &Pool) -> Result<Verdict, Diagnostic> {
        while let Some(&best) = self.best.get(self.optima.len()) {
            let outcome = match self.budgets {
                _ if search.is_stopped() => return Ok(Verdict::Paused),
                _ if let Some(reach) = self.progress.reach.take() => self.seek_reach(search, pool, best, reach)?,
                [0, 0] => {
                    self.turn = self.turn.saturating_mul(2);
                    self.budgets = [self.turn, self.turn / 2];
                    continue;
                }
                [0, _] => self.raise_lower_bound(search, pool, best)?,
                _ => self.tighten_upper_bound(search, pool, best)?,
            };
            match outcome {
                Verdict::Paused => {}
                Verdict::Satisfiable => {
                    self.accept(search, pool);
                    return Ok(Verdict::Satisfiable);
                }
                Verdict::Unsatisfiable => {
                    let kept = best.map_or(Ok(Lit::TRUE), |best| self.bound(search, Comparison::AtMost, best))?;
                    self.optima.push(kept);
                    self.progress = Progress::default();
                    self.cores = None;
                }
            }
        }
        Ok(Verdict::Unsatisfiable)
    }

    /// Asks for a model that gets as far as the reals of the best one can. If the same end is missed twice, there is no
    /// optimum.
    fn seek_reach(
        &mut self,
        search: &mut Search,
        pool: &Pool,
        best: Option<Value>,
        reach: Reach,
    ) -> Result<Verdict, Diagnostic> {
        let (Reach::Attains(end) | Reach::Approaches(end)) = reach else {
            return Ok(self.miss(search, reach, "there is no optimum: the objective has no bound".to_owned()));
        };
        if best == Some(pool.number(end)) {
            return Ok(Verdict::Paused);
        }
        let demand = self.bound(search, Comparison::AtMost, pool.number(end))?;
        Ok(match search.solve(&[&self.optima[..], &[demand]].concat())? {
            Verdict::Unsatisfiable => self.miss(
                search,
                reach,
                format!("there is no optimum: the objective approaches {end}, and never gets there"),
            ),
            verdict => verdict,
        })
    }

    fn miss(&mut self, search: &mut Search, reach: Reach, why: String) -> Verdict {
        if self.progress.missed.replace(reach) != Some(reach) {
            return Verdict::Paused;
        }
        search.truncate(why);
        self.best.truncate(self.optima.len() + 1);
        Verdict::Unsatisfiable
    }

    /// Calls the solver once under an upper bound. The verdict says whether there is a better model, or is a pause if
    /// this call does not tell.
    fn tighten_upper_bound(
        &mut self,
        search: &mut Search,
        pool: &Pool,
        best: Option<Value>,
    ) -> Result<Verdict, Diagnostic> {
        let target = best.and_then(|best| self.next_target(search, pool, best));
        let demand = match (best, target) {
            (None, _) => search.bound(self.optima.len(), Comparison::AtMost, true, Value::NEG_INFINITY)?,
            (Some(best), None) => self.bound(search, Comparison::Less, best)?,
            (_, Some(target)) => self.bound(search, Comparison::AtMost, pool.number(self.signed(target)))?,
        };
        let verdict = search.solve_on_budget(&[&self.optima[..], &[demand]].concat(), &mut self.budgets[0])?;
        if verdict == Verdict::Unsatisfiable && target.is_some() {
            self.progress = Progress { lower_bound: target, ..Progress::default() };
            return Ok(Verdict::Paused);
        }
        Ok(verdict)
    }

    /// Takes one core-guided step, with a verdict of the same meaning.
    fn raise_lower_bound(
        &mut self,
        search: &mut Search,
        pool: &Pool,
        best: Option<Value>,
    ) -> Result<Verdict, Diagnostic> {
        let term = self.optima.len();
        let is_rising = self.is_rising();
        let signed = |n: Number| if is_rising { n.negated() } else { n };
        let cores = self.cores.get_or_insert_with(|| {
            let (constant, terms) = search.cost_terms(term)?;
            CoreGuided::new(signed(constant), terms.into_iter().map(|(lit, weight)| (lit, signed(weight)))).ok()
        });
        let number = |value: Option<Value>| pool.as_number(value?).map(signed);
        let Some((cores, best)) = cores.as_mut().zip(number(best)) else {
            self.budgets[1] = 0;
            return Ok(Verdict::Paused);
        };
        let has_model = cores.lower_bound < best && cores.step(search, &self.optima, &mut self.budgets[1])?;
        self.progress.lower_bound = self.progress.lower_bound.max(Some(cores.lower_bound));
        Ok(match has_model && number(search.cost(term)).is_some_and(|cost| cost < best) {
            true => Verdict::Satisfiable,
            false if cores.lower_bound >= best => Verdict::Unsatisfiable,
            false => Verdict::Paused,
        })
    }

    fn is_rising(&self) -> bool {
        self.directions[self.optima.len()] == Direction::Up
    }

    fn signed(&self, n: Number) -> Number {
        if self.is_rising() { n.negated() } else { n }
    }

    /// Returns a literal for "the present objective is better than `value`", or with `AtMost`, "as good".
    fn bound(&self, search: &mut Search, comparison: Comparison, value: Value) -> Result<Lit, Diagnostic> {
        search.bound(self.optima.len(), comparison, self.is_rising(), value)
    }

    /// Returns the value to ask for next, if it is time to ask for more than the least improvement.
    fn next_target(&self, search: &Search, pool: &Pool, best: Value) -> Option<Number> {
        let gain = self.progress.last_gain.filter(|_| self.progress.streak >= search.tuning().run_up)?;
        let best = self.signed(pool.as_number(best)?);
        let mut stride = gain.plus(gain).ok()?;
        let end = || pool.as_number(search.cost_range(self.optima.len())?[usize::from(self.is_rising())]);
        if let Some(lower_bound) = self.progress.lower_bound.or_else(|| end().map(|end| self.signed(end))) {
            let half = best.minus(lower_bound).ok()?.over(Number::integer(2).ok()?)?.ok()?;
            stride = stride.min(half);
        }
        // A whole stride keeps the bounds of an integer whole.
        if best.as_integer().is_some() && gain.as_integer().is_some() {
            stride = Number::integer(stride.floor()).ok()?;
        }
        best.minus(stride).ok().filter(|target| *target < best)
    }

    /// Takes the search's last model as the best.
    fn accept(&mut self, search: &Search, pool: &Pool) {
        let term = self.optima.len();
        let number = |value: Option<Value>| pool.as_number(value?).map(|n| self.signed(n));
        let ends = number(self.best[term]).zip(number(search.cost(term)));
        self.progress.last_gain = ends.and_then(|(old, new)| old.minus(new).ok());
        self.progress.reach = search.reach(term, self.directions[term]);
        self.progress.streak = if self.progress.reach.is_some() { 0 } else { self.progress.streak + 1 };
        self.best = (0..self.directions.len()).map(|term| search.cost(term)).collect();
    }
}
