//! Instantiates the plan of a formula, for the present values of its free variables.

use std::rc::Rc;

use super::term::Tuples;
use super::{Flow, Instance, Instantiator};
use crate::circuit::{Signal, Signals};
use crate::fault::Outcome;
use crate::plan::{Access, DelayId, FormulaPlan, Join};
use crate::polarity::Polarity;
use crate::term::{GroundTerm, Member};

impl Instantiator<'_> {
    /// Requires a formula to have this truth. A universal becomes a clause for each instance, and needs no gate.
    pub(super) fn require(&mut self, plan: &FormulaPlan, holds: bool) -> Outcome<()> {
        match plan {
            FormulaPlan::Not(inner) => self.require(inner, !holds)?,
            FormulaPlan::All(parts) if holds => parts.iter().try_for_each(|part| self.require(part, true))?,
            FormulaPlan::Exists(join) if !holds && join.delay.is_none() => {
                self.for_each_instance(&join.steps, &mut |instantiator, instance| {
                    instantiator.forbid(instance, None);
                    Ok(if instantiator.state.is_true(instance) { Flow::Break } else { Flow::Continue })
                })?;
            }
            _ => {
                let signal = self.formula(plan)?;
                self.terms.encoder.clause([signal.signed(holds)]);
            }
        }
        Ok(())
    }

    /// Adds the clause that the instance is false, or else that `unless` holds.
    pub fn forbid(&mut self, instance: Instance, unless: Option<Signal>) {
        self.terms.encoder.clause(self.state.conjuncts(instance).map(|conjunct| !conjunct).chain(unless));
    }

    /// Returns whether the instance holds, with its weight if the join is that of an aggregate.
    pub fn member(&mut self, join: &Join, instance: Instance) -> Outcome<Member> {
        let holds = self.terms.circuit().all(self.state.conjuncts(instance));
        Ok((holds, join.weight.as_ref().map_or(Ok(GroundTerm::Undefined), |weight| self.term(weight))?))
    }

    pub(super) fn formula(&mut self, plan: &FormulaPlan) -> Outcome<Signal> {
        Ok(match plan {
            FormulaPlan::Atom(access, polarity) => self.atom(access, *polarity)?,
            FormulaPlan::Member(ty, term, polarity) => {
                let term = self.term(term)?;
                self.terms.is_in_type(*ty, &term, *polarity)?
            }
            FormulaPlan::Compare(comparison, sides, polarity) => self.comparison(*comparison, sides, *polarity)?,
            FormulaPlan::CompareInRecursion(comparison, sides, polarity, are_recursive) => {
                let sides = [self.term(&sides[0])?, self.term(&sides[1])?];
                self.terms.compare_in_recursion(*comparison, sides, *are_recursive, *polarity)?
            }
            FormulaPlan::Recursive(inner) => self.recursing(true, |instantiator| instantiator.formula(inner))?,
            FormulaPlan::Not(inner) => !self.formula(inner)?,
            FormulaPlan::All(parts) => {
                let mut signals = Signals::new();
                for part in parts {
                    match self.formula(part)? {
                        Signal::FALSE => return Ok(Signal::FALSE),
                        signal => signals.push(signal),
                    }
                }
                self.terms.circuit().all(signals)
            }
            FormulaPlan::Equivalent(sides) => {
                let (a, b) = (self.formula(&sides[0])?, self.formula(&sides[1])?);
                self.terms.circuit().equivalent(a, b)
            }
            FormulaPlan::Exists(join) => {
                self.memoised(&join.memo, |memo| &mut memo.signals, |instantiator| instantiator.exists(join))?
            }
        })
    }

    fn atom(&mut self, access: &Access, polarity: Polarity) -> Outcome<Signal> {
        let Access { symbol, is_recursive, .. } = *access;
        Ok(match self.tuples(&access.args, Some(access))? {
            Tuples::None => Signal::FALSE,
            Tuples::One(row) => self.atoms.atom(self.terms.encoder, symbol, &row, is_recursive),
            Tuples::LookedUp(result) => result.defined(),
            Tuples::Several(rows, defined) => {
                let mut atom = |row| self.atoms.atom(self.terms.encoder, symbol, row, is_recursive);
                let options = rows.iter().map(|(row, guard)| (*guard, atom(row))).collect();
                self.terms.select(
                    options,
                    defined.unwrap_or(Signal::TRUE),
                    defined.map_or(Polarity::Both, |_| polarity),
                )
            }
        })
    }

    fn exists(&mut self, join: &Rc<Join>) -> Outcome<Signal> {
        if let Some(delay) = join.delay {
            return Ok(self.call_delayed(delay, join).defined());
        }
        let mut disjuncts = Signals::new();
        let flow = self.for_each_instance(&join.steps, &mut |Instantiator { state, terms, .. }, instance| {
            disjuncts.push(terms.circuit().all(state.conjuncts(instance)));
            Ok(if state.is_true(instance) { Flow::Break } else { Flow::Continue })
        })?;
        Ok(if flow == Flow::Break { Signal::TRUE } else { self.terms.circuit().any(disjuncts) })
    }

    /// Returns the term that stands for a delayed quantifier, and makes none of its instances.
    pub(super) fn call_delayed(&mut self, id: DelayId, join: &Rc<Join>) -> GroundTerm {
        let delay = &self.delays[id.0];
        self.delayed.call(&mut self.terms, id, delay, join, self.state.values(&delay.free))
    }
}
