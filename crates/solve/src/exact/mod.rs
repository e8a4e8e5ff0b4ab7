//! Complete propagation: the backbone of the theory, that is the literals that hold in every model.
//!
//! An open row of the `symbols` or of the `answers` is a literal, and the `oracle` finds a model for it and for its
//! negation, or refutes one of them. Only refutations change the result, so it is sound wherever the search stops. It
//! takes at most two calls of the solver for each open row, and usually far fewer. Large ranges are left to `bisect`.
//!
//! In a session the facts are assumptions, as far as the `premises` allow, and the `model_cache` serves again.
//! Only the rows that a round or a refutation has changed are then written to the state.

mod answers;
mod bisect;
mod decimals;
mod model_cache;
mod oracle;
mod premises;
mod symbols;
mod violations;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use itertools::Itertools;

pub use self::answers::Question;

use certes_base::{Diagnostic, Statistics, Status};
use certes_data::state::edit::{Edit, InputTable};
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Query, SymbolId, Truth, Tuple};
use certes_propagate::derived::Derived;
use certes_propagate::round::Round;

use self::answers::OpenAnswer;
use self::bisect::Budget;
use self::oracle::{Counters, SatOracle};
use self::premises::{Premise, Premises};
use self::symbols::OpenRows;
use self::violations::violations;
use crate::search::{Search, Task};

/// What propagation has found for a consistent input, to be made exact in place.
pub struct Propagated<'a, 'q> {
    pub input: &'a Input,
    pub origin: &'a Origin,
    pub state: Option<&'a mut Derived>,
    pub questions: &'a mut [Question<'q>],
    pub statistics: &'a mut Statistics,
}

/// Rows, each with its new truth.
type Truths = Vec<(SymbolId, Tuple, Truth)>;

/// The exact state of a session.
pub enum Refined {
    State(Derived),
    /// It is the last one, once these rows have got these truths.
    Rows(Truths),
}

impl Refined {
    pub fn into_state(self) -> Option<Derived> {
        if let Refined::State(state) = self { Some(state) } else { None }
    }
}

/// Computes the backbone, and keeps the grounding for as long as the facts allow.
#[derive(Default)]
pub struct Backbone {
    /// Whether it will be asked again, about other facts.
    is_incremental: bool,
    /// The symbols whose facts have changed so far, and so may well change again.
    edited: BTreeSet<SymbolId>,
    /// The closed predicates that have lost a row which a refutation may have rested on.
    relaxed: BTreeSet<SymbolId>,
    grounded: Option<Grounded>,
}

/// A grounding with all that has been found out about its models.
struct Grounded {
    oracle: SatOracle,
    premises: Premises,
    /// The symbols that the search may decide.
    open: Vec<SymbolId>,
    /// For each question, the columns that can be asked about by regions.
    wide: Vec<Vec<usize>>,
    followed: Option<Followed>,
}

/// The open rows of the last exact state.
struct Followed {
    rows: OpenRows,
    /// The rows that propagation has changed since.
    touched: BTreeSet<(SymbolId, Tuple)>,
}

impl Backbone {
    /// Returns one for a session, whose facts will change.
    pub fn incremental() -> Backbone {
        Backbone { is_incremental: true, ..Backbone::default() }
    }

    /// Takes note of an edit. Call it for every edit to the input between two calls of [`Backbone::refine`].
    pub fn record_edit(&mut self, edit: &Edit) {
        if let InputTable::Rows(symbol, _) = edit.source {
            self.edited.insert(symbol);
        }
        self.grounded.take_if(|grounded| !grounded.premises.record_edit(edit));
    }

    /// Drops the grounding and the cached models. Call it after the set of watched queries changes.
    pub fn clear(&mut self) {
        self.grounded = None;
    }

    /// Takes note of a round of the propagator. Call it for every round between two calls of [`Backbone::follow`].
    pub fn record_round(&mut self, round: &Round) {
        let Some(Grounded { followed, .. }) = &mut self.grounded else { return };
        followed.take_if(|_| !round.values.is_empty() || round.rows.iter().any(|change| change.part.is_some()));
        let Some(Followed { touched, .. }) = followed else { return };
        for change in &round.rows {
            touched.extend(change.added.rows().chain(change.removed.rows()).map(|row| (change.symbol, row.into())));
        }
    }

    /// Takes note that the next state comes from another propagator.
    pub fn forget_state(&mut self) {
        self.grounded.iter_mut().for_each(|grounded| grounded.followed = None);
    }

    /// Makes the state and the answers exact. After an error or an inconsistency they mean nothing.
    pub fn refine(&mut self, propagated: Propagated, task: &Task) -> Result<Status, Diagnostic> {
        self.run(propagated, None, task).map(|(status, _)| status)
    }

    /// Does the same for a session, whose propagator has this `state`, and leaves that as it is. Unless the status is
    /// inconsistent, the result has to be reported before the next call.
    pub fn follow(
        &mut self,
        propagated: Propagated,
        state: &Derived,
        task: &Task,
    ) -> Result<(Status, Refined), Diagnostic> {
        let answers = open_answers(&propagated);
        self.grounded.take_if(|old| !old.is_reusable(propagated.input, &answers));
        let relaxed = self.grounded.as_ref().map(|grounded| grounded.premises.relaxed.clone()).unwrap_or_default();
        if relaxed.is_empty() {
            return self.follow_grounded(propagated, state, task);
        }
        // The grounding is too strong, which does no harm unless it refutes something.
        let Propagated { input, origin, questions, statistics, .. } = propagated;
        let mut trial = Vec::from_iter(questions.iter().map(|asked| Question { rows: asked.rows.clone(), ..*asked }));
        let propagated = Propagated { input, origin, state: None, questions: &mut trial, statistics };
        let result = self.follow_grounded(propagated, state, task);
        if result.is_ok() && self.grounded.as_ref().is_some_and(|grounded| !grounded.oracle.has_refuted()) {
            questions.swap_with_slice(&mut trial);
            return result;
        }
        self.relaxed.extend(relaxed);
        self.grounded = None;
        self.follow_grounded(Propagated { input, origin, state: None, questions, statistics }, state, task)
    }

    fn follow_grounded(
        &mut self,
        propagated: Propagated,
        state: &Derived,
        task: &Task,
    ) -> Result<(Status, Refined), Diagnostic> {
        if self.grounded.as_ref().is_some_and(|grounded| grounded.followed.is_some()) {
            return self.run(propagated, Some(state), task).map(|(status, rows)| (status, Refined::Rows(rows)));
        }
        let mut state = state.clone();
        let status = self.refine(Propagated { state: Some(&mut state), ..propagated }, task)?;
        Ok((status, Refined::State(state)))
    }

    fn run(
        &mut self,
        propagated: Propagated,
        followed: Option<&Derived>,
        task: &Task,
    ) -> Result<(Status, Truths), Diagnostic> {
        let clock = Instant::now();
        let answers = open_answers(&propagated);
        let is_new = self.grounded.is_none();
        let mut grounded = self.grounded.take().map_or_else(|| self.ground(&propagated, &answers, task), Ok)?;
        let is_whole = !is_new || !task.stop.is_due();
        propagated.statistics.phases.extend(is_new.then(|| ("ground", clock.elapsed())));
        grounded.oracle.search.set_stop(task.stop.clone());
        let result = grounded.decide(propagated, followed, answers, self.is_incremental)?;
        // A truncated grounding is not kept, since other facts may confine a range that these left infinite.
        let is_kept = self.is_incremental && is_whole && grounded.oracle.search.truncation().is_none();
        self.grounded = is_kept.then_some(grounded);
        Ok(result)
    }

    fn ground(&self, propagated: &Propagated, answers: &[OpenAnswer], task: &Task) -> Result<Grounded, Diagnostic> {
        let input = propagated.input;
        let questions = propagated.questions.iter().zip(answers);
        let asked = questions.flat_map(|(question, answer)| answer.queries(question.query)).collect_vec();
        let symbols = constrained_symbols(input, &asked);
        let open =
            symbols.iter().copied().filter(|&id| propagated.state.is_some() && !input.is_given(id)).collect_vec();
        let violations = if self.is_incremental { violations(input, &asked) } else { BTreeMap::new() };
        let fixed = || Premises::fixed(input, &symbols, violations.clone());
        let start = |premises: Premises| {
            let queries = asked.iter().chain(premises.violations.values().map(|violation| &violation.query));
            let queries = &queries.cloned().collect_vec();
            // A session's grounding leaves out some of the facts that its state rests on.
            let fixpoint = propagated.state.as_deref().filter(|_| !self.is_incremental);
            let task = Task { shown: &open, queries, fixpoint, repairs_models: self.is_incremental, ..task.clone() };
            let oracle = SatOracle::new(Search::new(&premises.base, &task)?);
            let wide = answers.iter().map(|answer| answer.wide.clone()).collect();
            Ok(Grounded { oracle, premises, open: open.clone(), wide, followed: None })
        };
        // Without its facts the problem may be too large, or infinite.
        let retractable = self
            .is_incremental
            .then(|| fixed().retractable(input, &self.edited, &self.relaxed))
            .filter(Premises::has_retractable);
        match retractable.map(start) {
            Some(Ok(grounded)) if grounded.oracle.search.truncation().is_none() => Ok(grounded),
            _ => start(fixed()),
        }
    }
}

fn open_answers(propagated: &Propagated) -> Vec<OpenAnswer> {
    let questions = propagated.questions.iter().enumerate();
    questions.map(|(position, question)| OpenAnswer::new(&propagated.input.problem, position, question)).collect()
}

impl Question<'_> {
    /// Makes these rows exact, by a search of their own.
    pub fn refine(
        &mut self,
        input: &Input,
        origin: &Origin,
        task: &Task,
        statistics: &mut Statistics,
    ) -> Result<Status, Diagnostic> {
        let questions = std::slice::from_mut(self);
        Backbone::default().refine(Propagated { input, origin, state: None, questions, statistics }, task)
    }
}

impl Grounded {
    fn is_reusable(&mut self, input: &Input, answers: &[OpenAnswer]) -> bool {
        let fits = |(wide, answer): (&Vec<usize>, &OpenAnswer)| answer.wide.is_empty() || *wide == answer.wide;
        self.wide.iter().zip(answers).all(fits) && self.premises.of(input).is_some()
    }

    /// Decides the answers, and the open rows of a state: those of `propagated` in place, or else those of the state
    /// that is `followed`, whose changes it returns.
    fn decide(
        &mut self,
        propagated: Propagated,
        followed: Option<&Derived>,
        mut answers: Vec<OpenAnswer>,
        is_incremental: bool,
    ) -> Result<(Status, Truths), Diagnostic> {
        let Propagated { input, origin, state, questions, statistics } = propagated;
        let oracle = &mut self.oracle;
        let problem = &input.problem;
        let clock = Instant::now();
        let assumptions = self.premises.of(input).into_iter().flatten().map(|premise| match premise {
            Premise::Fact(symbol, row, holds) => Ok(oracle.search.literal(symbol, row)?.signed(holds)),
            Premise::NoViolation(position, row) => {
                Ok(!oracle.search.answer_literal(2 * answers.len() + position, row)?)
            }
        });
        let assumptions = assumptions.collect::<Result<_, Diagnostic>>()?;
        oracle.assume(assumptions)?;
        let verdict = oracle.is_satisfiable()?;
        let mut changes = Vec::new();
        let earlier = self.followed.take_if(|_| verdict != Some(false)).zip(followed);
        let mut rows = match (earlier, &state) {
            (Some((Followed { mut rows, touched }, followed)), _) => {
                for (symbol, row) in touched {
                    let truth =
                        followed.get(symbol).map_or(Truth::Unknown, |(_, listing)| listing.truth(&problem.pool, &row));
                    if self.open.binary_search(&symbol).is_ok() {
                        rows.follow(oracle, symbol, &row, truth)?;
                    }
                    changes.push((symbol, row, truth));
                }
                Some(rows)
            }
            (None, Some(state)) if verdict == Some(true) => Some(OpenRows::new(oracle, problem, state, &self.open)?),
            _ => None,
        };
        if verdict == Some(true) {
            let mut wanted = Vec::new();
            for answer in &mut answers {
                wanted.extend(answer.wanted(oracle)?);
            }
            oracle.examine(rows.iter().flat_map(OpenRows::wanted).chain(wanted))?;
        }
        match (rows.take(), state) {
            (Some(mut open), Some(state)) => {
                let has_products = state.iter().any(|(.., listing)| listing.products.is_some());
                open.decide(oracle, problem, state, &mut Budget::default())?;
                rows = Some(open)
                    .filter(|_| is_incremental && !has_products)
                    .and_then(|open| open.indexed(state, &self.open));
            }
            (Some(mut open), None) => {
                changes.extend(open.changes(oracle));
                // A row that propagation has opened may be decided again by the search, and the later truth counts.
                changes.reverse();
                changes = changes.into_iter().unique_by(|(symbol, row, _)| (*symbol, row.clone())).collect();
                rows = Some(open);
            }
            (None, _) => {}
        }
        self.followed = rows.map(|rows| Followed { rows, touched: BTreeSet::new() }).or(self.followed.take());
        for (answer, question) in answers.into_iter().zip(questions).filter(|_| verdict == Some(true)) {
            answer.decide(oracle, &problem.pool, question, &mut Budget::default())?;
        }
        let Counters { reused, found, repaired, refutations } = oracle.counters;
        statistics.phases.push(("search", clock.elapsed()));
        statistics.sizes.extend([("models", found), ("reused models", reused), ("refutations", refutations)]);
        statistics.sizes.extend((repaired > 0).then_some(("repaired models", repaired)));
        let Statistics { sizes, detected, delayed, .. } = oracle.search.statistics(&origin.sources);
        statistics.detected = detected;
        statistics.delayed = delayed;
        let new_sizes =
            sizes.into_iter().filter(|(name, _)| statistics.sizes.iter().all(|(known, _)| known != name)).collect_vec();
        statistics.sizes.extend(new_sizes);
        let status = match verdict {
            Some(false) => oracle.search.unsatisfiable(input, origin),
            _ => oracle.status().clone(),
        };
        Ok((status, changes))
    }
}

/// Returns the symbols that the theory or a query mentions, or that have missing values, in order. For any other
/// symbol, what propagation gives is exact.
fn constrained_symbols(input: &Input, queries: &[Query]) -> Vec<SymbolId> {
    let targets = input.problem.theory.targets().into_iter().chain(queries.iter().flat_map(Query::targets));
    let mentioned = targets.filter_map(|target| if let Target::Symbol(id) = target { Some(id) } else { None });
    let has_gaps = |&id: &SymbolId| [Truth::True, Truth::False].iter().any(|&truth| input.missing(id, truth).len() > 0);
    mentioned.chain(input.problem.vocabulary.declared().filter(has_gaps)).sorted_unstable().dedup().collect()
}
