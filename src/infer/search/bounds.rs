//! Propagation before a search. Its fixpoint bounds the grounding.
//!
//! Any part of the theory gives sound bounds. So a statement is left out if propagation refuses it, or if it looks far
//! larger than the data, and the search handles it on demand.

use std::sync::Arc;

use hashbrown::HashSet;
use itertools::Itertools;

use super::Task;
use crate::compile::{Questions, without_gaps};
use crate::ground::theory::{Component, Loops, Workload, components, derives, row_variables, unused_id};
use crate::ground::{Bound, work};
use crate::infer::Statistics;
use crate::infer::derived::Derived;
use crate::infer::input::Input;
use crate::infer::listing::{Listing, TRUTHS};
use crate::infer::propagator::Propagator;
use crate::infer::round::{Conflict, Outcome};
use crate::logic::{Definition, Formula, Interpretation, Problem, Sentence, SymbolId, Theory, Truth};
use crate::logic::{Query, resolve::Target};
use crate::search::Semantics;
use crate::syntax::{Diagnostic, Span};
use crate::value::Pool;

/// A statement is propagated if grounding it takes at most this many steps, or this many for each row of the input.
const STEPS: f64 = 2e7;
const STEPS_PER_ROW: f64 = 100.0;
/// Propagation goes through a type of more elements than this only at great cost.
const HUGE_TYPE: u128 = 1_000_000;

pub struct Bounded {
    pub workload: Workload,
    /// The problem whose fixpoint the bounds are.
    pub propagated: Problem,
    /// Why there is nothing to search, if so.
    pub end: Option<End>,
}

pub enum End {
    Conflict(Conflict),
    Stopped,
}

enum Statement {
    Sentence(Sentence),
    Component(Component),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Propagated,
    /// Until tighter bounds make it smaller.
    TooLarge,
    Refused,
}

struct Bounder<'a> {
    problem: Problem,
    task: &'a Task<'a>,
    statements: Vec<(Statement, Role)>,
    /// The symbols that propagation gives a two-valued interpretation, having checked their definitions.
    exact: HashSet<SymbolId>,
    bounds: Vec<Bound>,
}

pub fn bound(problem: Problem, task: &Task, statistics: &mut Statistics) -> Bounded {
    let problem = without_gaps(problem);
    let (statements, bounds) =
        (statements(&problem, task.semantics), problem.structure.symbols.iter().map(Bound::given));
    let mut bounder = Bounder { statements, exact: HashSet::new(), bounds: bounds.collect(), problem, task };
    bounder.admit();
    loop {
        let propagated = bounder.admitted();
        match bounder.propagate(&propagated, statistics) {
            Err(diagnostic) if bounder.refuse(&diagnostic) => {}
            Ok(None) if bounder.admit() => {}
            outcome => return bounder.finish(propagated, outcome.ok().flatten()),
        }
    }
}

/// Propagation reads a definition as its well-founded model, which it must not do under another semantics.
fn statements(problem: &Problem, semantics: Semantics) -> Vec<(Statement, Role)> {
    let (mut sentences, mut statements) = (problem.theory.sentences.clone(), Vec::new());
    for component in components(problem) {
        match (semantics, component.loops) {
            (Semantics::Completion, Loops::Positive | Loops::Any) => {
                sentences.extend(component.completion(&problem.vocabulary))
            }
            (Semantics::Stable, Loops::Any) => statements.push((Statement::Component(component), Role::Refused)),
            _ => statements.push((Statement::Component(component), Role::TooLarge)),
        }
    }
    statements.extend(sentences.into_iter().map(|sentence| (Statement::Sentence(sentence), Role::TooLarge)));
    statements
}

impl Statement {
    fn spans(&self) -> Vec<Span> {
        match self {
            Statement::Sentence(sentence) => vec![sentence.span],
            Statement::Component(component) => component.rules.iter().map(|rule| rule.span).collect(),
        }
    }

    /// Sentences that take as long to ground as it does.
    fn formulas(&self, problem: &Problem) -> Vec<Formula> {
        match self {
            Statement::Sentence(sentence) => vec![sentence.formula.clone()],
            Statement::Component(component) => Vec::from_iter(component.rules.iter().map(|rule| {
                let row = row_variables(&problem.vocabulary, rule.head, unused_id(rule));
                !Formula::exists(row.clone(), vec![derives(rule, &row)])
            })),
        }
    }
}

impl Bounder<'_> {
    /// Returns whether it found another statement that is small enough.
    fn admit(&mut self) -> bool {
        let rows: usize = self.problem.structure.symbols.iter().map(|given| Bound::given(given).len()).sum();
        let limit = STEPS.max(STEPS_PER_ROW * rows as f64);
        let computable = self.computable(|role| role != Role::Refused);
        let is_small = |statement: &Statement| match statement {
            // Nothing computes a fixpoint faster, and its size cannot be told in advance.
            Statement::Component(own) if own.is_recursive && computable.contains(&own.members[0]) => true,
            Statement::Sentence(own) if !own.formula.has_variables() => true,
            _ => statement.formulas(&self.problem).into_iter().all(|formula| {
                let is_computable = formula.symbols().iter().all(|symbol| computable.contains(symbol));
                (is_computable && !self.has_huge_type(&formula, statement))
                    || work(&self.problem, &self.bounds, &formula) <= limit
            }),
        };
        let admitted =
            self.statements.iter().positions(|(own, role)| *role == Role::TooLarge && is_small(own)).collect_vec();
        admitted.iter().for_each(|&position| self.statements[position].1 = Role::Propagated);
        !admitted.is_empty()
    }

    fn has_huge_type(&self, formula: &Formula, statement: &Statement) -> bool {
        let query = Query { variables: Vec::new(), formula: formula.clone(), span: statement.spans()[0] };
        let is_huge = |ty| self.problem.extents().size(ty).is_some_and(|size| size > HUGE_TYPE);
        query.targets().into_iter().any(|target| matches!(target, Target::Type(ty) if is_huge(ty)))
    }

    /// The symbols that are closed, or are defined once and in terms of such symbols by a statement that `counts`.
    fn computable(&self, counts: impl Fn(Role) -> bool) -> HashSet<SymbolId> {
        let given = (0..).map(SymbolId).zip(&self.problem.structure.symbols);
        let mut known: HashSet<_> =
            given.filter(|own| matches!(own.1, Interpretation::Closed(_))).map(|own| own.0).collect();
        let components = self.statements.iter().filter_map(|(statement, role)| match statement {
            Statement::Component(component) => Some((component, *role)),
            Statement::Sentence(_) => None,
        });
        let definitions = components.clone().flat_map(|(own, _)| &own.members).counts();
        let mut waiting =
            components.filter(|(own, role)| counts(*role) && own.members.iter().all(|id| definitions[id] == 1));
        let mut waiting = waiting.by_ref().map(|(own, _)| own).collect_vec();
        loop {
            let before = waiting.len();
            waiting.retain(|own| {
                let is_ready = own.params.iter().all(|param| known.contains(param));
                known.extend(own.members.iter().filter(|_| is_ready));
                !is_ready
            });
            if waiting.len() == before {
                return known;
            }
        }
    }

    /// The problem with the admitted statements, and only the symbols that they or the data constrain.
    fn admitted(&self) -> Problem {
        let mut theory = Theory::default();
        theory.definitions.resize(self.problem.theory.definitions.len(), Definition { rules: Vec::new() });
        for (statement, _) in self.statements.iter().filter(|(_, role)| *role == Role::Propagated) {
            match statement {
                Statement::Sentence(sentence) => theory.sentences.push(sentence.clone()),
                Statement::Component(own) => theory.definitions[own.definition].rules.extend_from_slice(&own.rules),
            }
        }
        theory.definitions.retain(|definition| !definition.rules.is_empty());
        let (mentioned, mut problem) = (HashSet::<Target>::from_iter(theory.targets()), self.problem.clone());
        Arc::make_mut(&mut problem.vocabulary).in_use.retain(|&symbol| {
            let declared = &self.problem.vocabulary[symbol];
            let has_no_value = declared.output.is_some_and(|output| self.problem.extents().size(output.ty) == Some(0));
            let has_facts = self.problem.structure.symbols[symbol.index()] != Interpretation::unknown(declared.width());
            mentioned.contains(&Target::Symbol(symbol)) || has_facts || has_no_value
        });
        Problem { theory: Arc::new(theory), ..problem }
    }

    /// Leaves out the statement that an error is about, or else all. Returns whether any was left.
    fn refuse(&mut self, diagnostic: &Diagnostic) -> bool {
        let place = diagnostic.labels.first().map(|label| label.0);
        let is_about =
            |statement: &Statement| statement.spans().iter().any(|own| place.is_some_and(|place| own.overlaps(place)));
        let admitted = || self.statements.iter().enumerate().filter(|(_, (_, role))| *role == Role::Propagated);
        let blamed = admitted().filter(|(_, (statement, _))| is_about(statement)).map(|own| own.0).collect_vec();
        let refused = if blamed.is_empty() { admitted().map(|own| own.0).collect() } else { blamed };
        refused.iter().for_each(|&position| self.statements[position].1 = Role::Refused);
        self.bounds = self.problem.structure.symbols.iter().map(Bound::given).collect();
        self.exact.clear();
        !refused.is_empty()
    }

    fn propagate(&mut self, problem: &Problem, statistics: &mut Statistics) -> Result<Option<End>, Diagnostic> {
        let (propagator, round) = Propagator::start(problem, Questions::SYMBOLS, self.task.settings(false))?;
        statistics.phases.extend(round.phases);
        match round.outcome {
            Outcome::Consistent => {}
            Outcome::Inconsistent(conflict) => return Ok(Some(End::Conflict(conflict))),
            Outcome::CutShort | Outcome::Abandoned => return Ok(Some(End::Stopped)),
        }
        let input = Input::new(problem.clone());
        let mut derived = Derived::new(&input, &propagator);
        derived.apply(&problem.pool, round.rows, round.values);
        for (symbol, _, listing) in derived.iter() {
            self.bounds[symbol.index()] = combined(&problem.pool, input.listing(symbol), listing);
        }
        self.exact = self.computable(|role| role == Role::Propagated);
        self.exact.retain(|symbol| !self.bounds[symbol.index()].has(Truth::Unknown));
        Ok(None)
    }

    /// Propagation has evaluated a statement whose symbols are all exact, and found it true.
    fn finish(self, propagated: Problem, end: Option<End>) -> Bounded {
        let (mut sentences, mut components) = (Vec::new(), Vec::new());
        let are_exact = |symbols: &[SymbolId]| symbols.iter().all(|symbol| self.exact.contains(symbol));
        for (statement, role) in self.statements.into_iter().filter(|_| end.is_none()) {
            match (statement, role == Role::Propagated) {
                (Statement::Sentence(own), true) if are_exact(&own.formula.symbols()) => {}
                (Statement::Component(own), true) if are_exact(&own.members) && are_exact(&own.params) => {}
                (Statement::Sentence(own), _) => sentences.push(own),
                (Statement::Component(own), _) => components.push(own),
            }
        }
        Bounded { workload: Workload::new(self.problem, self.bounds, sentences, &components), propagated, end }
    }
}

/// A derived listing whose rest is unknown need not repeat what the input says.
fn combined(pool: &Pool, given: &Listing, derived: &Listing) -> Bound {
    let has_facts =
        given.rest != Truth::Unknown || given.has_runs() || given.listed().any(|own| !given.rows(own).is_empty());
    let merged = (derived.rest == Truth::Unknown && has_facts).then(|| {
        let mut merged = given.clone();
        for truth in derived.listed() {
            for row in derived.rows(truth).iter().filter(|row| given.truth(pool, row) == Truth::Unknown) {
                merged.cut(pool, Truth::Unknown, row);
                merged.decide(pool, row, truth);
            }
        }
        merged
    });
    let listing = merged.as_ref().unwrap_or(derived);
    let mut bound = Bound::new(TRUTHS.map(|truth| listing.rows(truth).to_table(pool)), listing.rest);
    bound.runs.extend(listing.runs().map(|(truth, args, values)| ((truth, args.into()), values.clone())));
    bound
}
