//! Model expansion: the models of a theory that agree with its data, one after another.
//!
//! With objectives a `descent` to the optimum comes first, helped by a `core_guided` search, and the models that are
//! listed are the optimal ones. The enumeration is projected on the symbols that are shown.

mod core_guided;
mod descent;

use std::sync::Arc;

use certes_base::value::{Direction, Value};
use certes_base::{Diagnostic, Semantics, Statistics, Status};
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_lang::logic::{SymbolId, Term};
use certes_propagate::derived::Derived;
use certes_solver::{Lit, Verdict};

use self::descent::Descent;
use crate::options::Options;
use crate::search::{Search, Task};

/// Which models are wanted, with every name resolved.
pub struct Request {
    /// The symbols to show that the input does not give in full. Models that agree on them count as one.
    pub open: Vec<SymbolId>,
    /// The objectives, from the most important to the least.
    pub costs: Vec<Term>,
    /// The direction in which each objective gets better.
    pub directions: Vec<Direction>,
    pub limit: Option<u64>,
    pub semantics: Semantics,
    /// Whether the models are only counted, so that no tables are read from them.
    pub is_counting: bool,
}

/// What has been read from one model.
#[derive(Clone)]
pub struct Solution {
    /// The open symbols, or `None` if the models are only counted.
    pub tables: Option<Derived>,
    /// The value of each objective, or `None` where its term is undefined.
    pub cost: Vec<Option<Value>>,
    /// Its position, from 1, among the improvements or among the models that are listed.
    pub number: u64,
}

/// A model expansion in progress. After an error no further model comes.
pub struct Expansion {
    input: Arc<Input>,
    origin: Arc<Origin>,
    search: Search,
    request: Request,
    phase: Phase,
    improvements: u64,
    count: u64,
    is_exhausted: bool,
    status: Status,
}

enum Phase {
    /// No model has been sought.
    Start,
    /// The optimum is being sought, and this is the best model so far.
    Descending(Box<Descent>, Solution),
    /// The models under these assumptions are to come.
    Ready(Vec<Lit>),
    /// The models under these assumptions are being listed, and the last one is yet to be excluded.
    Listing(Vec<Lit>),
    /// The search is over, and this model may be left to give.
    Over(Option<Solution>),
}

impl Expansion {
    /// Propagates, unless it is given the `fixpoint`, and grounds, but seeks no model yet.
    pub fn new(
        input: Arc<Input>,
        origin: Arc<Origin>,
        fixpoint: Option<&Derived>,
        request: Request,
        options: &Options,
    ) -> Result<Expansion, Diagnostic> {
        let any_will_do = request.limit == Some(1);
        let shown = if any_will_do && request.is_counting { &[] } else { &request.open[..] };
        let task = Task {
            reads_only_shown: true,
            semantics: request.semantics,
            shown,
            costs: &request.costs,
            any_will_do,
            fixpoint,
            ..options.task()
        };
        let search = Search::new(&input, &task)?;
        let phase = if request.costs.is_empty() { Phase::Ready(Vec::new()) } else { Phase::Start };
        Ok(Expansion {
            input,
            origin,
            search,
            request,
            phase,
            improvements: 0,
            count: 0,
            is_exhausted: false,
            status: Status::Unknown,
        })
    }

    /// Takes one step towards the optimum, and returns the better model if that step found one.
    pub fn improve(&mut self) -> Result<Option<&Solution>, Diagnostic> {
        self.descend().inspect_err(|_| self.abandon())?;
        Ok(if let Phase::Descending(_, best) = &self.phase { Some(best) } else { None })
    }

    /// Returns the next model, after whatever steps towards the optimum are left.
    pub fn next_solution(&mut self) -> Result<Option<Solution>, Diagnostic> {
        self.advance().inspect_err(|_| self.abandon())
    }

    /// Returns how many models the enumeration has given.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn status(&self) -> &Status {
        &self.status
    }

    /// Returns whether it has been shown that there are no more models than those that came.
    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.search.statistics(&self.origin.sources);
        statistics.sizes.extend((self.improvements > 0).then_some(("improvements", self.improvements)));
        statistics
    }

    fn descend(&mut self) -> Result<(), Diagnostic> {
        let pool = self.input.problem.pool.clone();
        self.phase = match std::mem::replace(&mut self.phase, Phase::Over(None)) {
            Phase::Start => match self.search.solve(&[])? {
                Verdict::Satisfiable => {
                    let directions = self.request.directions.clone();
                    Phase::Descending(Box::new(Descent::new(&self.search, directions)), self.improvement()?)
                }
                verdict => self.end(verdict),
            },
            Phase::Descending(mut descent, best) => match descent.improve(&mut self.search, &pool)? {
                Verdict::Satisfiable => Phase::Descending(descent, self.improvement()?),
                Verdict::Paused => Phase::Over(Some(best)),
                Verdict::Unsatisfiable => {
                    self.status = self.search.unless_truncated(Status::Ok);
                    match self.status == Status::Ok && self.request.limit != Some(1) {
                        true => Phase::Ready(descent.optimum().to_vec()),
                        false => Phase::Over(Some(best)),
                    }
                }
            },
            other => other,
        };
        Ok(())
    }

    fn advance(&mut self) -> Result<Option<Solution>, Diagnostic> {
        while matches!(self.phase, Phase::Start | Phase::Descending(..)) {
            self.descend()?;
        }
        let assumptions = match std::mem::replace(&mut self.phase, Phase::Over(None)) {
            Phase::Over(last) => return Ok(last.map(|best| Solution { number: 1, ..best })),
            Phase::Ready(assumptions) if self.request.limit == Some(1) => assumptions,
            Phase::Ready(assumptions) => self.search.begin_enumeration(&self.request.open).map(|()| assumptions)?,
            Phase::Listing(assumptions) => {
                self.search.exclude_model();
                assumptions
            }
            Phase::Start | Phase::Descending(..) => unreachable!("the descent is over"),
        };
        let verdict = self.search.solve(&assumptions)?;
        if verdict != Verdict::Satisfiable {
            self.phase = self.end(verdict);
            return Ok(None);
        }
        self.count += 1;
        self.status = Status::Ok;
        self.is_exhausted = self.request.open.is_empty();
        let mut varying = self.request.open.iter().take_while(|_| self.request.limit.is_none());
        if let Some(&function) = varying.find(|&&function| self.search.continuous(function).next().is_some()) {
            let name = &self.input.problem.vocabulary[function].label;
            self.status =
                Status::Truncated(format!("`{name}` takes infinitely many values, so the models have no end"));
        } else if !self.is_exhausted && Some(self.count) != self.request.limit {
            self.phase = Phase::Listing(assumptions);
        }
        self.solution(self.count).map(Some)
    }

    /// Notes why no further model came.
    fn end(&mut self, verdict: Verdict) -> Phase {
        self.status = match verdict {
            Verdict::Paused => Status::Unknown,
            _ if self.count > 0 => self.search.unless_truncated(Status::Ok),
            _ => self.search.unsatisfiable(&self.input, &self.origin),
        };
        self.is_exhausted = matches!(self.status, Status::Ok | Status::Inconsistent(_));
        Phase::Over(None)
    }

    fn abandon(&mut self) {
        self.phase = Phase::Over(None);
        self.status = Status::Unknown;
        self.is_exhausted = false;
    }

    fn improvement(&mut self) -> Result<Solution, Diagnostic> {
        self.improvements += 1;
        self.solution(self.improvements)
    }

    /// Reads the search's last model.
    fn solution(&mut self, number: u64) -> Result<Solution, Diagnostic> {
        let cost = (0..self.request.costs.len()).map(|term| self.search.cost(term)).collect();
        let mut tables = (!self.request.is_counting).then(|| Derived::empty(&self.input));
        if let Some(tables) = &mut tables {
            for &symbol in &self.request.open {
                tables.insert(symbol, self.search.model(symbol)?);
            }
        }
        Ok(Solution { tables, cost, number })
    }
}
