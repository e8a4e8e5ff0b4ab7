//! The models that have been seen, as far as the questions go: two bits for each variable that was ever asked about.
//!
//! A model says nothing of a variable that was first asked about after it, since that may not have been ground then.
//!
//! Models that are to be repaired have all variables. Such a model counts only once it is known to satisfy all the
//! constraints that have been ground since.

use std::collections::VecDeque;

use certes_solver::{Lit, Solver, Var};

/// Beyond this many bits in all, the oldest models are forgotten.
const MOST_BITS: usize = 1 << 29;
/// Beyond this many models of the present assumptions, a repaired one is kept only for a literal that no later one has.
const FEW_MODELS: usize = 64;

/// A set of literals, by their places among those that were asked about. A literal's negation is next to it.
#[derive(Clone, Default)]
pub struct Bits(Vec<u64>);

#[derive(Clone)]
pub struct Model {
    /// The true literals.
    bits: Bits,
    /// The number of constraints that it is known to satisfy, if it has all variables.
    pub satisfied: usize,
    /// Whether it counts as a model of the present assumptions.
    pub fits: bool,
    /// Whether it is a copy of another with a small change.
    is_variant: bool,
}

#[derive(Default)]
pub struct ModelCache {
    vars: Vec<Var>,
    /// The place of each variable, counted from 1.
    places: Vec<u32>,
    /// The models, the oldest first.
    pub models: VecDeque<Model>,
    /// The literals that are true in some model of the present assumptions.
    seen: Bits,
    /// The number of constraints that a model has to satisfy.
    pub constraints: usize,
}

impl Bits {
    #[inline]
    fn contains(&self, slot: usize) -> bool {
        self.0.get(slot / 64).is_some_and(|word| word >> (slot % 64) & 1 == 1)
    }

    /// Adds the other's literals, and returns whether any is new.
    fn extend(&mut self, other: &Bits) -> bool {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        let pairs = self.0.iter_mut().zip(&other.0);
        pairs.fold(0, |new, (word, other)| new | (other & !std::mem::replace(word, *word | other))) != 0
    }
}

impl ModelCache {
    /// Has every later model record this variable.
    #[inline]
    pub fn track(&mut self, var: Var) {
        if self.places.get(var.index()).is_none_or(|&place| place == 0) {
            self.places.resize(self.places.len().max(var.index() + 1), 0);
            self.vars.push(var);
            self.places[var.index()] = self.vars.len() as u32;
        }
    }

    /// Does that for all variables of a solver. No others may have been tracked before the first call.
    pub fn track_all(&mut self, solver: &Solver) {
        (self.vars.len()..solver.vars()).for_each(|var| self.track(Var(var as u32)));
    }

    #[inline]
    fn slot(&self, lit: Lit) -> Option<usize> {
        let place = self.places.get(lit.var().index())?.checked_sub(1)?;
        Some(2 * place as usize + usize::from(lit.is_positive()))
    }

    #[inline]
    pub fn has(&self, model: &Model, lit: Lit) -> bool {
        self.slot(lit).is_some_and(|slot| model.bits.contains(slot))
    }

    #[inline]
    pub fn has_seen(&self, lit: Lit) -> bool {
        self.slot(lit).is_some_and(|slot| self.seen.contains(slot))
    }

    /// Returns those of these literals that are tracked.
    pub fn set_of(&self, lits: &[Lit]) -> Bits {
        let mut words = vec![0; self.vars.len().div_ceil(32)];
        lits.iter().filter_map(|&lit| self.slot(lit)).for_each(|slot| words[slot / 64] |= 1 << (slot % 64));
        Bits(words)
    }

    /// Returns whether a model has one of these literals that has not been seen.
    pub fn has_unseen(&self, model: &Model, lits: &Bits) -> bool {
        let seen = self.seen.0.iter().chain(std::iter::repeat(&0));
        model.bits.0.iter().zip(&lits.0).zip(seen).any(|((model, wanted), seen)| model & wanted & !seen != 0)
    }

    /// Lets only the models of these assumptions count. Returns how many of those there are.
    pub fn assume(&mut self, assumptions: &[Lit]) -> usize {
        assumptions.iter().for_each(|lit| self.track(lit.var()));
        self.seen = Bits::default();
        let mut count = 0;
        for position in (0..self.models.len()).rev() {
            let model = &self.models[position];
            let fits = model.satisfied == self.constraints && assumptions.iter().all(|&lit| self.has(model, lit));
            if fits && !self.seen.extend(&model.bits) && model.is_variant && count >= FEW_MODELS {
                self.models.remove(position);
                continue;
            }
            self.models[position].fits = fits;
            count += usize::from(fits);
        }
        count
    }

    /// Adds the solver's last model, which satisfies the present assumptions.
    pub fn record(&mut self, solver: &Solver) {
        let word = |vars: &[Var]| {
            let bits = vars.iter().zip((0..).step_by(2));
            bits.fold(0, |word, (var, shift)| word | 1 << (shift + u32::from(solver.value(var.positive()))))
        };
        let bits = Bits(self.vars.chunks(32).map(word).collect());
        self.seen.extend(&bits);
        self.models.push_back(Model { bits, satisfied: self.constraints, fits: true, is_variant: false });
        self.trim(solver.tuning.remembered_models);
    }

    /// Forgets the oldest of more models than this.
    pub fn trim(&mut self, most: usize) {
        let room = most.min(MOST_BITS / (2 * self.vars.len() + 1));
        self.models.drain(..self.models.len().saturating_sub(room));
    }

    /// Adds a copy of a model, and returns its position.
    pub fn copy(&mut self, position: usize) -> usize {
        self.models.push_back(Model { is_variant: true, ..self.models[position].clone() });
        self.models.len() - 1
    }

    /// Gives a model these values, with which it satisfies all constraints and the present assumptions. The variables
    /// that still have none are false.
    pub fn patch(&mut self, position: usize, values: &[Lit]) {
        let mut bits = std::mem::take(&mut self.models[position].bits);
        let has_value = |place: &usize| bits.contains(2 * place) || bits.contains(2 * place + 1);
        let new = (0..self.vars.len()).rev().take_while(|place| !has_value(place)).map(|place| 2 * place);
        let slots = Vec::from_iter(new.chain(values.iter().filter_map(|&lit| self.slot(lit))));
        bits.0.resize(self.vars.len().div_ceil(32), 0);
        for slot in slots {
            bits.0[slot / 64] = bits.0[slot / 64] & !(3 << (slot % 64 / 2 * 2)) | 1 << (slot % 64);
        }
        self.seen.extend(&bits);
        self.models[position] = Model { bits, satisfied: self.constraints, fits: true, ..self.models[position] };
    }
}
