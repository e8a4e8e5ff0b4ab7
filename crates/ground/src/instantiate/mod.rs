//! The instantiation pass: from a plan to a signal of the circuit.
//!
//! This is grounding with bounds (De Cat, *Separating Knowledge from Computation*, chapter 4), done as relational
//! algebra grounding (Mohebali, *A Method for Solving NP Search Based on Model Expansion and Grounding*, chapter 5). A
//! quantifier is an index nested-loop join over the rows that the bounds leave possible, and each result carries the
//! conjuncts whose truth is unknown. An instance that is left out is certainly false, and a conjunct that is left out
//! is certainly true, so the signal is equivalent to the formula in every structure within the bounds.
//!
//! The cost is one step for each partial instance that passes its tests, and not one for each tuple of the types. A
//! subformula is instantiated once for each value of its free variables, whatever its hidden variables are.

mod comparison;
mod formula;
mod join;
mod term;

use hashbrown::HashMap;

use certes_base::Span;
use certes_base::value::Value;
use certes_lang::logic::{Tuple, Variable};
use certes_solver::Lit;

use crate::atoms::AtomBuilder;
use crate::circuit::{Signal, Signals};
use crate::delayed::DelayTable;
use crate::fault::{Fault, Outcome};
use crate::input::BoundedProblem;
use crate::lookup::Lookups;
use crate::plan::{Catalog, Delay, EquationPlan, Memo, RowPlan, RulePlans, SentencePlan, Slot, TermPlan};
use crate::term::{GroundTerm, TermBuilder};

/// Runs plans. `state` belongs to this pass, and the other fields are the layers that it builds on.
pub struct Instantiator<'a> {
    pub input: BoundedProblem<'a>,
    pub delays: &'a [Delay],
    pub state: &'a mut JoinState,
    pub delayed: &'a mut DelayTable,
    pub lookups: &'a mut Lookups,
    pub atoms: AtomBuilder<'a>,
    pub terms: TermBuilder<'a>,
}

#[derive(Default)]
pub struct JoinState {
    /// The values of the variables, indexed by [`Slot`].
    slots: Vec<Value>,
    /// The conjuncts of unknown truth in the instances that are being built, the outermost first.
    conjuncts: Vec<Signal>,
    /// The results of subformulas and aggregates, indexed by [`Memo::id`].
    memos: Vec<MemoTable>,
    /// How many instances have been made whose truth is unknown.
    pub instances: u64,
}

/// An instance that a join has found. Its conjuncts are on the stack from this height on.
#[derive(Clone, Copy)]
pub struct Instance(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Continue,
    Break,
}

#[derive(Default)]
struct MemoTable {
    signals: HashMap<Tuple, Signal>,
    terms: HashMap<Tuple, GroundTerm>,
}

impl JoinState {
    /// Makes room for the slots and memos of all plans so far.
    pub fn grow(&mut self, catalog: &Catalog) {
        self.slots.resize(catalog.slots, Value::ZERO);
        self.memos.resize_with(catalog.memos, MemoTable::default);
    }

    pub fn values(&self, vars: &[Variable]) -> Tuple {
        vars.iter().map(|var| self.slots[var.id as Slot]).collect()
    }

    pub fn assign(&mut self, vars: &[Variable], values: &[Value]) {
        vars.iter().zip(values).for_each(|(var, &value)| self.slots[var.id as Slot] = value);
    }

    /// Returns whether the bounds make every conjunct of the instance true.
    pub fn is_true(&self, Instance(base): Instance) -> bool {
        self.conjuncts.len() == base
    }

    /// Takes an instance that was made before out of the count.
    pub fn discount(&mut self, instance: Instance) {
        self.instances -= u64::from(!self.is_true(instance));
    }

    fn conjuncts(&self, Instance(base): Instance) -> impl Iterator<Item = Signal> {
        self.conjuncts[base..].iter().copied()
    }
}

impl Instantiator<'_> {
    /// Requires a sentence to hold.
    pub fn sentence(&mut self, plan: &SentencePlan) -> Outcome<()> {
        self.begin(Some(plan.span))?;
        self.require(&plan.formula, true)
    }

    /// Returns whether a rule's body or a query holds for this row.
    pub fn row(&mut self, plan: &RowPlan, row: &[Value]) -> Outcome<Signal> {
        self.begin(Some(plan.span))?;
        plan.row.iter().zip(row).for_each(|(&slot, &value)| self.state.slots[slot] = value);
        self.formula(&plan.formula)
    }

    /// Makes `head` hold exactly if some rule derives the row.
    pub fn define(&mut self, plans: &RulePlans, row: &[Value], head: Lit) -> Outcome<()> {
        let mut bodies = Signals::new();
        for plan in plans.matching(row) {
            bodies.push(self.row(plan, row)?);
            if bodies.last() == Some(&Signal::TRUE) {
                break;
            }
        }
        let body = self.terms.circuit().any(bodies);
        match plans.definition {
            Some(definition) => self.terms.encoder.rule(definition, head.var(), body)?,
            None => self.terms.encoder.equate(head, body),
        }
        Ok(())
    }

    /// Gives a function the values of the term that it equals. Where that term cannot be worked out, the function
    /// stays a real, and its equation an ordinary constraint.
    pub fn equation(&mut self, plan: &EquationPlan) -> Outcome<()> {
        let problem = self.input.problem;
        for args in problem.extents().tuples(&problem.vocabulary[plan.function].args).unwrap_or_default() {
            self.begin(Some(plan.span))?;
            plan.args.iter().zip(&args).for_each(|(&slot, &value)| self.state.slots[slot] = value);
            let term = self.term(&plan.term);
            match term.and_then(|term| self.atoms.equate(&mut self.terms, plan.function, &args, &term)) {
                Ok(()) => {}
                Err(Fault::Stopped) => return Err(Fault::Stopped),
                Err(_) => break,
            }
        }
        Ok(())
    }

    /// Returns a term without free variables, in a form whose value can be read from a model.
    pub fn objective(&mut self, plan: &TermPlan) -> Outcome<GroundTerm> {
        self.begin(None)?;
        let term = self.term(plan)?;
        Ok(self.terms.over_literals(&term))
    }

    /// Starts an outermost join for the statement at `origin`. A join that ended in a fault has left its conjuncts
    /// behind.
    pub fn begin(&mut self, origin: Option<Span>) -> Outcome<()> {
        self.terms.encoder.origin = origin;
        certes_base::activity::work_for(origin);
        self.state.conjuncts.clear();
        self.terms.clock.tick()
    }

    fn memoised<T: Clone>(
        &mut self,
        memo: &Option<Memo>,
        results: impl Fn(&mut MemoTable) -> &mut HashMap<Tuple, T>,
        compute: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let Some(Memo { id, slots }) = memo else { return compute(self) };
        let key: Tuple = slots.iter().map(|&slot| self.state.slots[slot]).collect();
        if let Some(known) = results(&mut self.state.memos[*id]).get(&key) {
            return Ok(known.clone());
        }
        let result = compute(self)?;
        results(&mut self.state.memos[*id]).insert(key, result.clone());
        Ok(result)
    }

    /// Does some work. Its terms count as part of a recursion if it `is_recursive`, or if those around it do.
    fn recursing<T>(&mut self, is_recursive: bool, work: impl FnOnce(&mut Self) -> T) -> T {
        let outside = self.terms.in_recursion;
        self.terms.in_recursion |= is_recursive;
        let result = work(self);
        self.terms.in_recursion = outside;
        result
    }
}
