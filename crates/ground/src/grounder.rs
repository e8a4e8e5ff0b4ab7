//! The facade through which a search drives the passes. It owns their state, and decides only the order of the work.

use std::collections::VecDeque;
use std::rc::Rc;

use hashbrown::HashMap;

use certes_base::value::{Comparison, Direction, Number, Table, Value};
use certes_base::{Diagnostic, Stop};
use certes_lang::logic::{Problem, Query, SymbolId, Term, Truth, Tuple};
use certes_solver::{ConstraintGraph, Int, Lit, Projection, Reach, Solver};

use crate::atoms::{AtomBuilder, AtomTable};
use crate::bound::Bound;
use crate::classify::{ClassifiedTheory, Defined, Equation, PendingSentence};
use crate::clock::Clock;
use crate::delayed::DelayTable;
use crate::encode::Encoder;
use crate::export::Ground;
use crate::fault::{Fault, Outcome};
use crate::input::{BoundedProblem, ElementCache};
use crate::instantiate::{Instantiator, JoinState};
use crate::lazy;
use crate::lookup::Lookups;
use crate::plan::{Catalog, Delay, DelayId, Planner, RowPlan, RulePlans};
use crate::polarity::Polarity;
use crate::settings::Settings;
use crate::term::{GroundTerm, TermBuilder};

/// A term without variables, whose value can be bounded, and can be read from a model.
pub struct Objective(GroundTerm);

/// Wherever a method takes a row or arguments, their elements must be in their types.
pub struct Grounder {
    pub problem: Rc<Problem>,
    /// The bounds, indexed by [`SymbolId`].
    pub bounds: Vec<Bound>,
    pub defined: HashMap<SymbolId, Defined>,
    pub stop: Stop,
    /// Says which infinite range has been cut off, if any.
    pub truncation: Option<String>,
    settings: Settings,
    elements: ElementCache,
    /// The steps that the [`Clock`] has counted.
    steps: u64,
    equations: VecDeque<Equation>,
    pending: VecDeque<PendingSentence>,
    catalog: Catalog,
    /// Each defined predicate's plans, indexed by [`SymbolId`]. They are made when its first row is read.
    rule_plans: Vec<Option<Rc<RulePlans>>>,
    joins: JoinState,
    delayed: DelayTable,
    lookups: Lookups,
    atoms: AtomTable,
    encoder: Encoder,
}

/// Running the passes.
impl Grounder {
    pub fn new(
        ClassifiedTheory { problem, bounds, equations, sentences, defined, stable }: ClassifiedTheory,
        settings: Settings,
    ) -> Grounder {
        let mut solver = Solver::tuned(settings.semantics, problem.tuning);
        stable.into_iter().for_each(|definition| solver.waive_totality(definition));
        Grounder {
            stop: Stop::default(),
            truncation: None,
            settings,
            elements: ElementCache::new(&problem),
            steps: 0,
            equations: if settings.is_logged { VecDeque::new() } else { equations.into() },
            pending: sentences.into(),
            catalog: Catalog::new(&bounds, defined.keys().copied()),
            rule_plans: vec![None; bounds.len()],
            joins: JoinState::default(),
            delayed: DelayTable::default(),
            lookups: Lookups::new(settings),
            atoms: AtomTable::new(&problem, defined.keys().copied()),
            encoder: Encoder::new(solver, settings.is_logged, settings.is_plain),
            problem: Rc::new(problem),
            bounds,
            defined,
        }
    }

    /// Grounds the pending sentences, and the rules of every defined row that has been read. After
    /// [`Fault::Stopped`], another call resumes the work.
    pub fn ground_pending(&mut self) -> Outcome<()> {
        let grounding = self.settings.grounding;
        self.ground_equations()?;
        while let Some(sentence) = self.pending.pop_front() {
            let plan = self.plan(|planner| planner.sentence(&sentence, grounding));
            self.instantiator().sentence(&plan).inspect_err(|_| self.pending.push_front(sentence))?;
        }
        while let Some((symbol, row, head)) = self.atoms.awaiting_rules.pop_front() {
            let plans = self.rule_plans(symbol);
            let outcome = self.instantiator().define(&plans, &row, head);
            outcome.inspect_err(|_| self.atoms.awaiting_rules.push_front((symbol, row, head)))?;
        }
        Ok(())
    }

    /// Gives the functions that equations fix their values. That must come before anything reads them.
    fn ground_equations(&mut self) -> Outcome<()> {
        while let Some(equation) = self.equations.pop_front() {
            let plan = self.plan(|planner| planner.equation(&equation));
            self.instantiator().equation(&plan).inspect_err(|_| self.equations.push_front(equation))?;
        }
        Ok(())
    }

    /// Replaces the pending sentences by the empty clause. Call it when the theory is known to have no model.
    pub fn refute(&mut self) {
        self.pending.clear();
        self.encoder.clause([]);
    }

    fn input(&self) -> BoundedProblem<'_> {
        BoundedProblem { problem: &self.problem, bounds: &self.bounds, elements: &self.elements }
    }

    /// Runs the planner, and makes room in the later passes for the slots, memos and delays that it has added.
    fn plan<T>(&mut self, make: impl FnOnce(&mut Planner<'_>) -> T) -> T {
        let plan = make(&mut Planner { problem: &self.problem, bounds: &self.bounds, catalog: &mut self.catalog });
        self.joins.grow(&self.catalog);
        self.delayed.grow(&self.catalog);
        plan
    }

    fn rule_plans(&mut self, symbol: SymbolId) -> Rc<RulePlans> {
        if let Some(plans) = &self.rule_plans[symbol.index()] {
            return plans.clone();
        }
        let defined = self.defined[&symbol].clone();
        let unknown_rows = self.count_rows(symbol, Truth::Unknown);
        let grounding = self.settings.grounding;
        let plans = self.plan(|planner| planner.rules(&defined, unknown_rows, grounding));
        self.rule_plans[symbol.index()].insert(Rc::new(plans)).clone()
    }

    fn instantiator(&mut self) -> Instantiator<'_> {
        let input = BoundedProblem { problem: &self.problem, bounds: &self.bounds, elements: &self.elements };
        let clock = Clock { stop: &self.stop, steps: &mut self.steps };
        Instantiator {
            input,
            delays: &self.catalog.delays,
            state: &mut self.joins,
            delayed: &mut self.delayed,
            lookups: &mut self.lookups,
            atoms: AtomBuilder { input, defaults: &self.catalog.defaults, table: &mut self.atoms },
            terms: TermBuilder::new(&self.problem, &mut self.encoder, clock, &mut self.truncation),
        }
    }
}

/// The solver, faults and statistics.
impl Grounder {
    pub fn solver(&self) -> &Solver {
        &self.encoder.solver
    }

    pub fn solver_mut(&mut self) -> &mut Solver {
        &mut self.encoder.solver
    }

    /// Keeps the constraints for [`Grounder::constraint_graph`]. Call it before anything is ground.
    pub fn keep_constraint_graph(&mut self) {
        self.encoder.graph = Some(ConstraintGraph::default());
    }

    /// Returns the constraints, if they are kept and say all that a model has to satisfy: nothing is delayed or cut
    /// off, and there is no integer or real.
    pub fn constraint_graph(&self) -> Option<&ConstraintGraph> {
        let is_whole = self.catalog.delays.is_empty() && self.lookups.count() == 0 && self.truncation.is_none();
        self.encoder.graph.as_ref().filter(|_| is_whole && self.solver().ints() + self.solver().reals() == 0)
    }

    /// Returns a diagnostic that names the statement that was being grounded.
    pub fn explain(&self, fault: &Fault) -> Diagnostic {
        fault.explain(self.encoder.origin)
    }

    /// Fails if the last model depends on a product that exceeds the solver's integers.
    pub fn check_overflow(&self) -> Result<(), Diagnostic> {
        self.encoder.check_overflow()
    }

    /// Returns how many instances have been made, and an estimate of how many an eager grounding would have.
    pub fn instance_counts(&self) -> [u64; 2] {
        [self.joins.instances, self.catalog.eager_instances as u64]
    }

    /// Takes the constraints that were logged. Their variables have no names yet.
    pub fn take_log(&mut self) -> Ground {
        Ground::new(self.encoder.log.take().unwrap_or_default(), self.solver(), self.settings.semantics)
    }
}

/// Literals for what a caller asks of a model: a row, a bound on a term, an answer to a query.
impl Grounder {
    /// Returns a literal that says that the row is in the symbol. A function's value comes last.
    pub fn literal(&mut self, symbol: SymbolId, row: &[Value]) -> Outcome<Lit> {
        self.encoder.origin = self.problem.vocabulary[symbol].span;
        let Instantiator { mut atoms, mut terms, .. } = self.instantiator();
        let signal = atoms.row(&mut terms, symbol, row)?;
        Ok(self.encoder.literal(signal))
    }

    pub fn conjunction(&mut self, lits: &[Lit]) -> Lit {
        let signal = self.encoder.circuit.all(lits.iter().map(|&lit| lit.into()));
        self.encoder.literal(signal)
    }

    /// Returns the value of a function at these arguments.
    pub fn application(&mut self, symbol: SymbolId, args: &[Value]) -> Outcome<Objective> {
        self.encoder.origin = self.problem.vocabulary[symbol].span;
        let Instantiator { mut atoms, mut terms, .. } = self.instantiator();
        atoms.application(&mut terms, symbol, args).map(Objective)
    }

    pub fn objective(&mut self, term: &Term) -> Outcome<Objective> {
        term.visit(&mut |part| self.atoms.note_numeric_uses(&part));
        self.ground_equations()?;
        let grounding = self.settings.grounding;
        let plan = self.plan(|planner| planner.objective(term, grounding));
        self.instantiator().objective(&plan).map(Objective)
    }

    /// Returns a literal for `objective <comparison> value`, or for the same with the sides swapped.
    pub fn compare(
        &mut self,
        objective: &Objective,
        comparison: Comparison,
        is_swapped: bool,
        value: Value,
    ) -> Outcome<Lit> {
        let mut sides = [&objective.0, &GroundTerm::Known(value)];
        sides.rotate_left(usize::from(is_swapped));
        let signal = self.instantiator().terms.compare(comparison, sides[0], sides[1], Polarity::Both)?;
        Ok(self.encoder.literal(signal))
    }

    /// Returns the objective's value in the last model.
    pub fn cost(&self, objective: &Objective) -> Option<Value> {
        objective.0.in_model(&self.problem.pool, self.solver())
    }

    /// Returns how far an objective with reals can go while every literal keeps the value that it has in the last model.
    pub fn reach(&self, objective: &Objective, direction: Direction) -> Option<Reach> {
        let sum = objective.0.real_sum()?;
        let mut rest = self.problem.pool.as_number(self.cost(objective)?)?;
        for &(real, factor) in &sum.reals {
            rest = rest.minus(self.solver().real_value(real).ok()?.times(factor).ok()?).ok()?;
        }
        Some(match self.solver().reach(&sum.reals, direction).ok()? {
            Reach::Attains(end) => Reach::Attains(end.plus(rest).ok()?),
            Reach::Approaches(end) => Reach::Approaches(end.plus(rest).ok()?),
            Reach::Unbounded => Reach::Unbounded,
        })
    }

    /// Returns the objective as a constant and weighted literals, if it always equals their sum.
    pub fn weighted_literals(&mut self, objective: &Objective) -> Option<(Number, Vec<(Lit, Number)>)> {
        let sum = objective.0.as_pseudo_boolean()?;
        let lits = sum.signals.iter().map(|&(signal, weight)| (self.encoder.literal(signal), weight));
        Some((sum.constant, lits.collect()))
    }

    /// Returns the least and the greatest value that the objective can have, if both are finite.
    pub fn range(&self, objective: &Objective) -> Option<[Value; 2]> {
        let pool = &self.problem.pool;
        let ends = objective.0.numeric_ends(pool, self.solver()).ok()?.filter(|_| objective.0.is_finite(pool))?;
        Some(ends.map(|end| pool.number(end)))
    }

    /// Plans a query, for [`Grounder::answer`].
    pub fn plan_query(&mut self, query: &Query) -> RowPlan {
        query.formula.visit(&mut |part| self.atoms.note_numeric_uses(&part));
        let grounding = self.settings.grounding;
        self.plan(|planner| planner.query(query, grounding))
    }

    /// Returns a literal that says that the row is an answer to the query.
    pub fn answer(&mut self, query: &RowPlan, row: &[Value]) -> Outcome<Lit> {
        let signal = self.instantiator().row(query, row)?;
        Ok(self.encoder.literal(signal))
    }
}

/// Whole symbols: variables for all their rows, and their values in a model.
impl Grounder {
    /// Returns how many rows of a predicate have this truth in its bound, unless they are infinitely many.
    pub fn count_rows(&self, symbol: SymbolId, truth: Truth) -> Option<u128> {
        self.input().count_rows(symbol, truth)
    }

    /// Makes variables for up to `most` unknown rows of a predicate, or tuples of arguments of a function. Returns
    /// whether none is left.
    pub fn materialise(&mut self, symbol: SymbolId, most: usize) -> Outcome<bool> {
        let Instantiator { mut atoms, mut terms, .. } = self.instantiator();
        atoms.materialise(&mut terms, symbol, most)
    }

    /// Makes variables for all unknown rows of a symbol, or fails if they are too many.
    pub fn materialise_all(&mut self, symbol: SymbolId) -> Outcome<()> {
        let Instantiator { mut atoms, mut terms, .. } = self.instantiator();
        atoms.materialise_all(&mut terms, symbol)
    }

    /// Returns the unknown rows that have a variable.
    pub fn row_literals(&self, symbol: SymbolId) -> &[(Tuple, Lit)] {
        &self.atoms[symbol].literals
    }

    /// Returns the arguments at which a function is an integer variable, each with whether it is defined there.
    pub fn integers(&self, symbol: SymbolId) -> &[(Tuple, Int, Lit)] {
        &self.atoms[symbol].ints
    }

    /// Returns how many rows and values of a symbol have variables.
    pub fn count_read(&self, symbol: SymbolId) -> usize {
        let atoms = &self.atoms[symbol];
        atoms.literals.len() + atoms.ints.len() + atoms.decimals.len()
    }

    /// Returns the arguments at which a function could take infinitely many values, with all literals as in the last model.
    pub fn continuous(&self, symbol: SymbolId) -> impl Iterator<Item = &Tuple> {
        let can_move = |real| {
            let [least, most] = Direction::BOTH.map(|end| self.solver().reach(&[(real, Number::ONE)], end));
            least != most || least == Ok(Reach::Unbounded)
        };
        self.atoms[symbol]
            .decimals
            .iter()
            .filter(move |cell| cell.1.reals.iter().copied().any(can_move))
            .map(|cell| &cell.0)
    }

    /// Adds to a projection the variables that have been made for a symbol.
    pub fn project(&self, symbol: SymbolId, projection: &mut Projection) {
        self.atoms[symbol].project(projection);
    }

    /// Returns the truth of the unknown rows that have no variable.
    pub fn default_of(&self, symbol: SymbolId) -> bool {
        !self.input().is_function(symbol) && self.catalog.defaults.of(symbol, &self.bounds[symbol.index()])
    }

    /// Returns the unknown rows that differ from the default in the last model, in no order.
    pub fn exceptions(&self, symbol: SymbolId) -> Table {
        let width = self.problem.vocabulary[symbol].width();
        self.atoms[symbol].exceptions(&self.problem.pool, self.solver(), width, self.default_of(symbol))
    }

    /// Returns a function's value in the last model, if the function has been read at these arguments.
    pub fn value(&self, symbol: SymbolId, args: &[Value]) -> Option<Value> {
        self.atoms[symbol].value(args)?.in_model(&self.problem.pool, self.solver())
    }
}

/// Lazy grounding: delayed quantifiers and lookups.
impl Grounder {
    pub fn delays(&self) -> impl Iterator<Item = (DelayId, &Delay)> {
        (0..).map(DelayId).zip(&self.catalog.delays)
    }

    pub fn instances_made(&self, delay: DelayId) -> u64 {
        self.delayed.instances_made(delay)
    }

    /// Returns whether the quantifier lacks instances that a model may make true. The caller must look for those.
    pub fn is_watched(&self, delay: DelayId) -> bool {
        self.delayed.is_watched(delay)
    }

    /// Returns the literals that hold in a model that depends on no residual, and that looks up no new tuple.
    pub fn assumptions(&self) -> Vec<Lit> {
        self.delayed.assumptions().chain(self.lookups.assumptions()).filter(|&lit| lit != Lit::TRUE).collect()
    }

    /// Makes more instances for each residual with an assumption that `is_broken`. Returns whether there was one.
    pub fn ground_residuals(&mut self, is_broken: impl Fn(&Grounder, Lit) -> bool) -> Outcome<bool> {
        let due = self.delayed.due(|lit| is_broken(self, lit));
        let mut instantiator = self.instantiator();
        due.iter().try_for_each(|&call| lazy::ground_next_batch(&mut instantiator, call))?;
        Ok(!due.is_empty())
    }

    /// Ends a delay: the next [`Grounder::ground_residuals`] makes all instances of the quantifier.
    pub fn make_eager(&mut self, delay: DelayId) {
        self.delayed.make_eager(delay);
    }

    /// Returns the values of the free variables for which the last model is wrong if a missing instance holds.
    pub fn assumed_false(&self, delay: DelayId) -> impl Iterator<Item = &[Value]> {
        self.delayed.assumed_false(delay, self.solver())
    }

    /// Makes those of the given instances that are missing, and returns whether any was. A row has the values of the
    /// free variables and then those of the quantified ones. Rows that agree on the former must be adjacent.
    pub fn ground_instances(&mut self, delay: DelayId, rows: &Table) -> Outcome<bool> {
        lazy::ground_instances(&mut self.instantiator(), delay, rows)
    }

    /// Returns the instances that differ from these only in variables of small types, if such instances are few.
    pub fn siblings(&self, delay: DelayId, rows: &Table) -> Table {
        lazy::siblings(&self.problem, &self.catalog.delays[delay.0], rows)
    }

    /// Returns the number of lookups.
    pub fn lookup_count(&self) -> usize {
        self.lookups.count()
    }

    /// Links each lookup to its symbol at the arguments of the last model. Returns whether any link was new.
    pub fn refine_lookups(&mut self) -> Outcome<bool> {
        let Instantiator { lookups, mut atoms, mut terms, .. } = self.instantiator();
        lookups.refine(&mut atoms, &mut terms)
    }
}
