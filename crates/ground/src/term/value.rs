//! The representations of a ground term, and what can be read from them without adding to the circuit.

use std::cell::OnceCell;
use std::rc::Rc;

use itertools::Itertools;

use certes_base::value::{Number, Pool, Value};
use certes_solver::Solver;

use super::sum::{Sum, holds};
use crate::circuit::Signal;
use crate::fault::Outcome;

/// Values, each with the guard under which a term has it.
pub type Cases = Vec<(Value, Signal)>;

#[derive(Clone)]
pub enum GroundTerm {
    Undefined,
    Known(Value),
    Symbolic(Rc<SymbolicTerm>),
    Ordered(Rc<OrderEncoding>),
}

/// A term as cases and a guarded sum. At most one of all their guards holds.
pub struct SymbolicTerm {
    /// The cases are in the domain's order, with each value once.
    pub cases: Cases,
    pub sum: Option<(Signal, Sum)>,
    /// Holds if one of the guards does.
    pub defined: Signal,
    /// Caches the same term with no number among its cases.
    pub(super) linear: OnceCell<Rc<SymbolicTerm>>,
}

pub struct OrderEncoding {
    /// Ascending values, each with whether the term is at least that value. The first signal always holds.
    pub levels: Cases,
    pub defined: Signal,
}

impl SymbolicTerm {
    pub fn new(cases: Cases, sum: Option<(Signal, Sum)>, defined: Signal) -> Rc<SymbolicTerm> {
        Rc::new(SymbolicTerm { cases, sum, defined, linear: OnceCell::new() })
    }
}

impl GroundTerm {
    pub fn symbolic(cases: Cases, sum: Option<(Signal, Sum)>, defined: Signal) -> GroundTerm {
        GroundTerm::Symbolic(SymbolicTerm::new(cases, sum, defined))
    }

    /// Wraps a truth value as a term with no values, which is defined exactly where the signal holds.
    pub fn defined_if(signal: Signal) -> GroundTerm {
        GroundTerm::symbolic(Vec::new(), None, signal)
    }

    pub fn defined(&self) -> Signal {
        match self {
            GroundTerm::Undefined => Signal::FALSE,
            GroundTerm::Known(_) => Signal::TRUE,
            GroundTerm::Symbolic(symbolic) => symbolic.defined,
            GroundTerm::Ordered(ordered) => ordered.defined,
        }
    }

    /// Returns whether the term's cases are at hand, with no need to compute them.
    pub fn is_listed(&self) -> bool {
        match self {
            GroundTerm::Symbolic(symbolic) => symbolic.sum.is_none(),
            other => !matches!(other, GroundTerm::Ordered(_)),
        }
    }

    /// Returns whether every value that the term may have is a finite number.
    pub fn is_finite(&self, pool: &Pool) -> bool {
        let is_number = |value| pool.as_number(value).is_some();
        match self {
            GroundTerm::Undefined => true,
            GroundTerm::Known(value) => is_number(*value),
            GroundTerm::Symbolic(symbolic) => symbolic.cases.iter().all(|case| is_number(case.0)),
            GroundTerm::Ordered(ordered) => ordered.levels.iter().all(|level| is_number(level.0)),
        }
    }

    /// Returns the least and the greatest finite number that the term may be.
    pub fn numeric_ends(&self, pool: &Pool, solver: &Solver) -> Outcome<Option<[Number; 2]>> {
        let (values, sum) = match self {
            GroundTerm::Undefined => (Vec::new(), None),
            GroundTerm::Known(value) => return Ok(pool.as_number(*value).map(|number| [number; 2])),
            GroundTerm::Ordered(ordered) => (ordered.levels.iter().map(|level| level.0).collect(), None),
            GroundTerm::Symbolic(symbolic) => {
                (symbolic.cases.iter().map(|case| case.0).collect(), symbolic.sum.as_ref())
            }
        };
        let ends = sum.map(|(_, sum)| sum.ends(solver)).transpose()?.into_iter().flatten();
        let numbers = values.into_iter().filter_map(|value| pool.as_number(value)).chain(ends);
        Ok(numbers.minmax().into_option().map(Into::into))
    }

    /// Returns the value in the last model. The term's signals must be literals.
    pub fn in_model(&self, pool: &Pool, solver: &Solver) -> Option<Value> {
        let last = |cases: &Cases| cases.iter().rfind(|case| holds(solver, case.1)).map(|case| case.0);
        match self {
            GroundTerm::Undefined => None,
            GroundTerm::Known(value) => Some(*value),
            GroundTerm::Ordered(ordered) => last(&ordered.levels).filter(|_| holds(solver, ordered.defined)),
            GroundTerm::Symbolic(symbolic) => last(&symbolic.cases).or_else(|| {
                let (_, sum) = symbolic.sum.as_ref().filter(|(guard, _)| holds(solver, *guard))?;
                Some(pool.number(sum.in_model(solver)?))
            }),
        }
    }

    /// Returns the term's sum, if the term always equals it and it has no integer variable.
    pub fn as_pseudo_boolean(&self) -> Option<&Sum> {
        let GroundTerm::Symbolic(symbolic) = self else { return None };
        symbolic
            .sum
            .as_ref()
            .filter(|(guard, sum)| *guard == Signal::TRUE && sum.ints.is_empty() && !sum.has_reals())
            .map(|(_, sum)| sum)
    }
}

impl From<Option<Value>> for GroundTerm {
    fn from(value: Option<Value>) -> GroundTerm {
        value.map_or(GroundTerm::Undefined, GroundTerm::Known)
    }
}
