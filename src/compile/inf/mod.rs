//! Implicational normal form: what follows from one equivalence, in either direction.
//!
//! Upwards, the certain parts of a node make it certain. Downwards, a node that is required makes demands on its parts.
//! Neither direction stores anything: the conditions are unfolded until they reach the user's own symbols.

mod down;
mod interval;
mod tighten;
mod up;

use hashbrown::HashMap;

use super::Compiler;
use super::enf::{Application, Lit, Node, NodeId};
use super::lower::Cond;
use super::predicates::PredicateId;
use crate::rules::{Direction, Expr, RelationId};
use crate::syntax::Diagnostic;

/// A condition with more literals than this becomes a view if that is cheap, and with many more in any case.
const UNFOLDED: usize = 48;
const UNFOLDED_AT_MOST: usize = 8 * UNFOLDED;

/// Where the condition holds, so does the effect, for all values of their variables.
pub struct Implication {
    pub cond: Cond,
    pub effect: Effect,
}

pub enum Effect {
    Require(Lit),
    Conflict,
    /// A ranged function does not pass this value, nor reach it if the limit is strict.
    Limit(Application, Limit),
}

#[derive(Clone)]
pub struct Limit {
    pub direction: Direction,
    pub value: Expr,
    pub strict: bool,
}

/// What "certain" is taken to mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// All that is known or derived.
    Full,
    /// Only what the bounds say.
    Bounds,
    /// In the search for what can still be supported. The conditions must only shrink as more becomes possible.
    Support,
    /// Kleene's evaluation of a body, no weaker and no stronger.
    Exact,
    /// Each node is a symbol of its own, as the paper has it.
    Shallow,
}

/// The state of the unfolding.
pub struct Inf {
    pub reading: Reading,
    unfolded: HashMap<Lit, Cond>,
    /// Whether this reading has left out something that the full one has.
    pub weakened: bool,
    /// The nodes whose derived values are stored.
    pub stored: HashMap<NodeId, PredicateId>,
    /// The symbols of the shallow reading.
    pub symbols: HashMap<Lit, RelationId>,
}

impl Default for Inf {
    fn default() -> Inf {
        let (unfolded, stored, symbols) = Default::default();
        Inf { reading: Reading::Full, unfolded, weakened: false, stored, symbols }
    }
}

impl Inf {
    /// Also to be called when a bound has changed.
    pub fn read(&mut self, reading: Reading) {
        (self.reading, self.weakened) = (reading, false);
        self.unfolded.clear();
    }
}

impl Compiler<'_> {
    /// Where a literal is certainly true.
    pub(super) fn certain(&mut self, lit: Lit) -> Cond {
        if let Some(cond) = self.inf.unfolded.get(&lit) {
            return cond.clone();
        }
        if self.inf.reading == Reading::Shallow && !matches!(self.enf[lit.node], Node::Known(_) | Node::Atom(..)) {
            return self.shallow(lit);
        }
        let mut cond = self.up(lit);
        if let Some(&stored) = self.inf.stored.get(&lit.node) {
            self.inf.weakened |= self.inf.reading == Reading::Support;
            if self.inf.reading != Reading::Support {
                cond = Cond::or([self.read_row(stored, lit.holds, &self.predicates[stored].row()), cond]);
            }
        }
        let cond = self.shortened(cond);
        self.inf.unfolded.insert(lit, cond.clone());
        cond
    }

    /// Where a literal is not certainly false.
    pub(super) fn possible(&mut self, lit: Lit) -> Cond {
        self.certain(!lit).negated()
    }

    pub(super) fn read_row(&self, id: PredicateId, holds: bool, row: &[Expr]) -> Cond {
        if self.inf.reading == Reading::Bounds {
            self.bound_on(id, holds, row)
        } else {
            self.certain_row(id, holds, row)
        }
    }

    fn shortened(&mut self, cond: Cond) -> Cond {
        match cond.size() {
            size if size <= UNFOLDED || matches!(self.inf.reading, Reading::Bounds | Reading::Shallow) => cond,
            _ if let Some(name) = self.lower.name(&cond) => name,
            size if size <= UNFOLDED_AT_MOST => cond,
            _ => match self.lower.view(&cond.free(), &cond) {
                (cost, view) if cost.is_finite() => view,
                _ => cond,
            },
        }
    }

    /// Follows a demand down to the symbols, and hands `act` each implication that is left there.
    pub(super) fn require(
        &mut self,
        lit: Lit,
        cond: Cond,
        act: &mut dyn FnMut(&mut Self, Conclusion, Cond) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        match (&self.enf[lit.node], self.inf.stored.get(&lit.node)) {
            _ if cond.is_false() => Ok(()),
            (Node::Atom(id, row), _) => act(self, Conclusion::Row(*id, lit.holds, row.clone()), cond),
            (_, Some(&id)) => act(self, Conclusion::Row(id, lit.holds, self.predicates[id].row()), cond),
            _ => self.require_parts(lit, cond, act),
        }
    }

    /// As [`Compiler::require`], but it looks inside a node that is stored.
    pub(super) fn require_parts(
        &mut self,
        lit: Lit,
        cond: Cond,
        act: &mut dyn FnMut(&mut Self, Conclusion, Cond) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        // A long condition would be repeated in the rule for every part.
        let cond = if cond.size() > UNFOLDED && self.inf.reading == Reading::Full {
            self.lower.name(&cond).unwrap_or(cond)
        } else {
            cond
        };
        self.down(lit, &cond).into_iter().try_for_each(|Implication { cond, effect }| match effect {
            Effect::Require(part) => self.require(part, cond, act),
            _ if cond.is_false() => Ok(()),
            Effect::Conflict => act(self, Conclusion::Conflict, cond),
            Effect::Limit(application, limit) => act(self, Conclusion::Limit(application, limit), cond),
        })
    }
}

/// An effect that speaks of symbols alone.
pub enum Conclusion {
    Row(PredicateId, bool, Vec<Expr>),
    Conflict,
    Limit(Application, Limit),
}
