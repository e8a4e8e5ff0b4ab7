//! The encoding pass: from signals of the circuit to the solver's constraints.
//!
//! This is the Tseitin transformation (Mohebali, *A Method for Solving NP Search Based on Model Expansion and
//! Grounding*, chapter 4), made sensitive to polarity as in Plaisted and Greenbaum, *A Structure-preserving Clause Form
//! Translation*, 1986. In a sentence, a gate's Tseitin variable only implies the gate, or only follows from it, and a
//! gate that is used once is inlined and needs no variable. Any model of the gates extends to the variables by giving
//! each the value of its gate, and any model of the clauses satisfies the required gates. In a rule body, a gate is a
//! defined symbol, with negation pushed down to the inputs, so that the loops through it stay visible.
//!
//! In sentences a gate is inlined at most once and defined at most once in each direction, so the output is linear in
//! the circuit.

use hashbrown::HashMap;

use certes_base::value::Number;
use certes_base::{Diagnostic, Span};
use certes_solver::{Body, Constraint, ConstraintGraph, DefinitionId, Int, Lit, Real, Solver, Threshold, Var};

use crate::circuit::{Circuit, Gate, GateId, Inequality, Signal, Signals, Wire};
use crate::fault::{Fault, Outcome};

/// The widest range of an integer that a rule body can hold in unary.
const MOST_UNARY_VALUES: i64 = 100_000;

/// How a gate has been used. Each pair is indexed by whether the gate holds.
#[derive(Clone, Copy, Default)]
struct GateUse {
    var: Option<Var>,
    is_encoded: [bool; 2],
    is_inlined: [bool; 2],
}

pub struct Encoder {
    pub solver: Solver,
    pub circuit: Circuit,
    /// The statement that is being grounded.
    pub origin: Option<Span>,
    /// Every constraint so far, if they are to be printed.
    pub log: Option<Vec<(Constraint, Option<Span>)>>,
    /// The same for repairing models, if that is wanted and all constraints allow it.
    pub graph: Option<ConstraintGraph>,
    /// Whether the constraints are for another solver. Each variable is then equivalent to its gate, so that no model
    /// of the atoms counts twice.
    pub is_plain: bool,
    uses: Vec<GateUse>,
    /// The gates whose Tseitin variables are in use, and still lack the clauses for one direction.
    undefined_gates: Vec<(GateId, bool)>,
    /// The defined variable for each gate in a body of each definition.
    heads: HashMap<(DefinitionId, Signal), Var>,
    indicators: HashMap<Lit, Int>,
    real_indicators: HashMap<Lit, Real>,
    /// The binary digits of the integers that are computed with beside reals.
    pub digits: HashMap<Int, Vec<Lit>>,
    /// The results that may exceed a limit. They then have that limit as their value, with their sign.
    saturating: Vec<(Int, i64, Option<Span>)>,
    buffer: Vec<Lit>,
}

impl Encoder {
    pub fn new(solver: Solver, is_logged: bool, is_plain: bool) -> Encoder {
        Encoder {
            solver,
            circuit: Circuit::default(),
            origin: None,
            log: is_logged.then(Vec::new),
            graph: None,
            is_plain,
            uses: Vec::new(),
            undefined_gates: Vec::new(),
            heads: HashMap::new(),
            indicators: HashMap::new(),
            real_indicators: HashMap::new(),
            digits: HashMap::new(),
            saturating: Vec::new(),
            buffer: Vec::new(),
        }
    }

    pub fn fresh(&mut self) -> Lit {
        self.solver.new_var().positive()
    }

    pub fn add(&mut self, constraint: Constraint) {
        if let Some(log) = &mut self.log {
            log.push((constraint.clone(), self.origin));
        }
        self.graph.take_if(|graph| !graph.add(&constraint));
        self.solver.add(constraint);
    }

    /// Returns a new integer in the given range, which equals the product of the factors.
    pub fn product(&mut self, factors: Vec<Int>, (from, to): (i64, i64)) -> Int {
        let result = self.solver.new_int(from, to);
        if from == -Int::LIMIT || to == Int::LIMIT {
            self.saturating.push((result, Int::LIMIT, self.origin));
        }
        self.add(Constraint::Product { result, factors });
        result
    }

    /// Returns a new integer within a limit, which stands for all beyond it. The search tries it near zero first.
    pub fn saturating_int(&mut self, limit: i64) -> Int {
        let int = self.solver.new_int(-limit, limit);
        let is_negative = self.solver.at_most(int, -1);
        self.solver.prefer(!is_negative);
        self.saturating.push((int, limit, self.origin));
        int
    }

    /// Fails if the last model depends on a result that exceeds its limit, or on a real with too many digits.
    pub fn check_overflow(&self) -> Result<(), Diagnostic> {
        let saturated = self.saturating.iter().find(|(int, limit, _)| self.solver.int_value(*int).abs() == *limit);
        let is_too_fine = (0..self.solver.reals()).any(|real| self.solver.real_value(Real(real as u32)).is_err());
        let origin = saturated.map(|found| found.2).or(is_too_fine.then_some(None));
        origin.map_or(Ok(()), |origin| Err(Fault::Overflow.explain(origin)))
    }

    /// Returns a real that is 1 if the signal holds, and else 0.
    pub fn real_indicator(&mut self, signal: Signal) -> Real {
        let lit = self.literal(signal);
        *self.real_indicators.entry(lit).or_insert_with(|| {
            let real = self.solver.new_real();
            let [[is_negative, is_zero], [is_below_one, is_within]] = [Number::ZERO, Number::ONE].map(|bound| {
                [true, false].map(|strict| self.solver.sum_at_most(&[(real, Number::ONE)], bound, strict))
            });
            for clause in [&[!is_negative][..], &[is_within], &[lit, is_zero], &[!lit, !is_below_one]] {
                self.solver.add_clause(clause);
            }
            real
        })
    }

    /// Requires that one of the signals holds.
    pub fn clause(&mut self, signals: impl IntoIterator<Item = Signal>) {
        let mut next = Some(Signals::from_iter(signals));
        let mut waiting = Vec::new();
        while let Some(clause) = next.or_else(|| waiting.pop()) {
            self.unfold(clause, &mut waiting);
            next = None;
        }
        self.define_gates();
    }

    /// Requires that a literal equals a signal.
    pub fn equate(&mut self, lit: Lit, signal: Signal) {
        for holds in [true, false] {
            self.clause([lit.signed(!holds).into(), signal.signed(holds)]);
        }
    }

    /// Returns a literal that is equivalent to the signal.
    pub fn literal(&mut self, signal: Signal) -> Lit {
        let [lit, _] = [signal, !signal].map(|signal| self.implying(signal));
        self.define_gates();
        lit
    }

    /// Inlines the unused gates of a clause, and emits it. If a conjunction is distributed, the resulting clauses go to
    /// `waiting` instead.
    fn unfold(&mut self, mut clause: Signals, waiting: &mut Vec<Signals>) {
        let mut position = 0;
        let mut inner = None;
        while let Some(&signal) = clause.get(position) {
            match signal.wire() {
                Wire::Input(Lit::TRUE) => return,
                Wire::Input(Lit::FALSE) => _ = clause.swap_remove(position),
                Wire::Gate(id, false)
                    if self.is_unused(id, false)
                        && let Gate::All(inputs) = self.circuit.gate(id) =>
                {
                    clause.swap_remove(position);
                    clause.extend(self.circuit.inputs(inputs).iter().map(|&input| !input));
                    self.usage(id).is_inlined[0] = true;
                }
                Wire::Gate(id, holds) if self.is_unused(id, holds) => {
                    inner = Some((position, id, holds));
                    position += 1;
                }
                _ => position += 1,
            }
        }
        let Some((position, id, holds)) = inner else { return self.emit(&clause) };
        match self.circuit.gate(id).clone() {
            Gate::All(inputs) if clause.len() <= self.solver.tuning.short_clause + 1 => {
                clause.swap_remove(position);
                let others: Signals = clause.iter().map(|&signal| self.implying(signal).into()).collect();
                let inputs = self.circuit.inputs(&inputs).iter().rev();
                waiting.extend(inputs.map(|&input| others.iter().copied().chain([input]).collect()));
            }
            Gate::AtLeast(inequality) if clause.len() <= 2 => {
                clause.swap_remove(position);
                let guard = clause.first().map_or(Lit::TRUE, |&other| !self.implying(other));
                self.inequality(guard, &inequality, holds);
            }
            _ => return self.emit(&clause),
        }
        self.usage(id).is_inlined[usize::from(holds)] = true;
    }

    fn emit(&mut self, clause: &[Signal]) {
        let mut lits = std::mem::take(&mut self.buffer);
        lits.clear();
        lits.extend(clause.iter().map(|&signal| self.implying(signal)));
        match self.log {
            Some(_) => self.add(Constraint::Clause(lits.clone())),
            None => {
                self.graph.iter_mut().for_each(|graph| graph.add_clause(&lits));
                self.solver.add_clause(&lits);
            }
        }
        self.buffer = lits;
    }

    fn usage(&mut self, id: GateId) -> &mut GateUse {
        if self.uses.len() <= id.index() {
            self.uses.resize(id.index() + 1, GateUse::default());
        }
        &mut self.uses[id.index()]
    }

    fn is_unused(&mut self, id: GateId, holds: bool) -> bool {
        let usage = self.usage(id);
        usage.var.is_none() && !usage.is_inlined[usize::from(holds)]
    }

    /// Returns a literal that implies the signal, once [`Encoder::define_gates`] has run.
    fn implying(&mut self, signal: Signal) -> Lit {
        let (id, holds) = match signal.wire() {
            Wire::Input(lit) => return lit,
            Wire::Gate(id, holds) => (id, holds),
        };
        let var = self.usage(id).var.unwrap_or_else(|| self.solver.new_var());
        self.usage(id).var = Some(var);
        for holds in [Some(holds), self.is_plain.then_some(!holds)].into_iter().flatten() {
            if !std::mem::replace(&mut self.usage(id).is_encoded[usize::from(holds)], true) {
                self.undefined_gates.push((id, holds));
            }
        }
        var.positive().signed(holds)
    }

    /// Adds the clauses for the Tseitin variables in use. It does not recurse, since gates can nest as deeply as a type
    /// is large.
    fn define_gates(&mut self) {
        let mut waiting = Vec::new();
        while let Some((id, holds)) = self.undefined_gates.pop() {
            let guard = self.implying(id.signal().signed(holds));
            match self.circuit.gate(id).clone() {
                Gate::AtLeast(inequality) => self.inequality(guard, &inequality, holds),
                Gate::All(inputs) => {
                    let (inputs, unless) = (self.circuit.inputs(&inputs).iter(), Signal::from(!guard));
                    match holds {
                        true => waiting.extend(inputs.map(|&input| Signals::from_slice(&[unless, input]))),
                        false => waiting.push(inputs.map(|&input| !input).chain([unless]).collect()),
                    }
                }
            }
            while let Some(clause) = waiting.pop() {
                self.unfold(clause, &mut waiting);
            }
        }
    }

    fn inequality(&mut self, guard: Lit, inequality: &Inequality, holds: bool) {
        if !holds {
            return self.inequality(guard, &inequality.negated(), true);
        }
        let Inequality { signals, ints, bound } = inequality;
        let terms: Vec<(Lit, i64)> = signals.iter().map(|&(signal, weight)| (self.implying(signal), weight)).collect();
        if ints.is_empty() {
            return self.add(Constraint::Threshold { guard, threshold: Threshold { terms, bound: *bound } });
        }
        let terms = terms.into_iter().map(|(lit, weight)| (self.indicator(lit), weight)).chain(ints.iter().copied());
        let terms = terms.map(|(int, factor)| (int, -factor)).collect();
        self.add(Constraint::Linear { guard, terms, bound: -bound });
    }

    /// Returns an integer that is 1 if the literal holds, and else 0.
    fn indicator(&mut self, lit: Lit) -> Int {
        if let Some(&int) = self.indicators.get(&lit) {
            return int;
        }
        let int = self.solver.new_int(0, 1);
        let is_zero = self.solver.at_most(int, 0);
        self.add(Constraint::Clause(vec![lit, is_zero]));
        self.add(Constraint::Clause(vec![!lit, !is_zero]));
        self.indicators.insert(lit, int);
        int
    }

    /// Defines `head` by a signal.
    pub fn rule(&mut self, definition: DefinitionId, head: Var, body: Signal) -> Outcome<()> {
        let mut waiting = vec![(head, body)];
        while let Some((head, body)) = waiting.pop() {
            let mut part = |encoder: &mut Encoder, signal: Signal| match signal.wire() {
                Wire::Gate(id, _) if encoder.may_recurse(id) => {
                    let head = encoder.heads.entry((definition, signal)).or_insert_with(|| {
                        let head = encoder.solver.new_var();
                        waiting.push((head, signal));
                        head
                    });
                    head.positive()
                }
                _ => encoder.literal(signal),
            };
            let body = match body.wire() {
                Wire::Gate(id, holds) if self.may_recurse(id) => match self.circuit.gate(id).clone() {
                    Gate::All(inputs) => {
                        let inputs = self.circuit.inputs(&inputs).to_vec();
                        let lits = inputs.into_iter().map(|input| part(self, input.signed(holds))).collect();
                        if holds { Body::All(lits) } else { Body::Any(lits) }
                    }
                    Gate::AtLeast(inequality) => {
                        let (signals, bound) =
                            if holds { self.in_unary(&inequality)? } else { self.in_unary(&inequality.negated())? };
                        let terms = signals.into_iter().map(|(signal, weight)| (part(self, signal), weight)).collect();
                        Body::Threshold(Threshold { terms, bound })
                    }
                },
                _ => Body::All(vec![self.literal(body)]),
            };
            self.add(Constraint::Rule { definition, head, body });
        }
        Ok(())
    }

    /// Returns whether a loop may pass through the gate. No integer depends on the recursion that it is used in.
    fn may_recurse(&self, id: GateId) -> bool {
        !matches!(self.circuit.gate(id), Gate::AtLeast(inequality) if inequality.signals.is_empty())
    }

    /// Returns the inequality over signals alone: an integer is its first value, plus one for each bound that it
    /// exceeds.
    fn in_unary(&mut self, inequality: &Inequality) -> Outcome<(Vec<(Signal, i64)>, i64)> {
        let (mut signals, mut bound) = (inequality.signals.clone(), inequality.bound);
        for &(int, factor) in &inequality.ints {
            let (from, to) = self.solver.int_range(int);
            if to - from > MOST_UNARY_VALUES {
                return Err(Fault::TooManyValues);
            }
            let steps = (from..to).map(|value| Signal::from(self.solver.at_most(int, value)));
            signals.extend(steps.map(|stays| (stays.signed(factor < 0), factor.abs())));
            let least = factor.checked_mul(if factor < 0 { to } else { from });
            bound = least.and_then(|least| bound.checked_sub(least)).ok_or(Fault::Overflow)?;
        }
        Ok((signals, bound))
    }
}
