//! Implicational normal form (INF): what follows from one equivalence, in either direction.
//!
//! See Wittocx, Denecker and Bruynooghe, "Constraint Propagation for First-Order Logic and Inductive Definitions",
//! sections 4.1 and 4.3.2. An INF sentence says that a literal holds wherever a condition does. Each one follows from
//! its equivalence, so applying it to certainly true (`ct`) and certainly false (`cf`) rows loses no model.
//!
//! Upwards, the certain parts of a node make it certain. Downwards, a node that is required makes demands on its parts.
//! Unlike in the paper, neither direction stores anything: the conditions are unfolded until they reach the user's own
//! symbols or one of the few Tseitin symbols. Unfolding can be exponential, so a condition that would be repeated too
//! often becomes a view.

mod aggregates;
mod average;
mod distinct;
mod down;
mod interval;
mod text;
mod theory;
mod tighten;
mod up;

use std::collections::BTreeMap;

use hashbrown::HashMap;

use certes_base::{Diagnostic, Span};
use certes_rules::cond::{Algebra, Cond};
use certes_rules::{Expr, Kind, RelationId, Var};

use crate::context::Context;
use crate::enf::{Application, Enf, EnfPrinter, Lit, Node, Normaliser};
use crate::limit::Limit;
use crate::lower::Lowering;
use crate::mode::Mode;
use crate::predicates::{PredicateId, Predicates};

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

/// What "certain" is taken to mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// All that is known or derived counts.
    Full,
    /// Only what the symbolic bounds say counts.
    Bounds,
    /// This is for the search for unfounded sets. The conditions must only shrink as more becomes possible.
    Support,
    /// A body gets its value in Kleene's three-valued logic, no weaker and no stronger.
    Exact,
    /// Each node is a symbol of its own, as the paper has it.
    Shallow,
}

/// For which values a missing key is read as ruled out by its [exclusions](Predicates::exclusions).
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Excluded {
    Never,
    /// This takes a lookup for each missing key.
    Constants,
    /// This takes a row for each missing key and each key.
    All,
}

/// Unfolds the implications of ENF nodes under one [`Reading`].
///
/// It borrows the predicates, so their bounds cannot change under its cache.
pub struct Unfolder<'a> {
    /// The program gets a view for each condition that would be repeated too often.
    pub lower: &'a mut Lowering,
    /// Whether this reading has left out something that the full one has.
    pub weakened: bool,
    pub excluded: Excluded,
    /// The missing keys whose false rows a sentence does not store, each with that sentence.
    pub unstored: Vec<(Option<Span>, PredicateId)>,
    context: &'a Context<'a>,
    algebra: &'a Algebra,
    predicates: &'a Predicates,
    enf: &'a mut Enf,
    reading: Reading,
    /// The results of [`Unfolder::certain`] so far.
    unfolded: HashMap<Lit, Cond>,
    /// The relations that stand for nodes in the shallow reading.
    symbols: HashMap<Lit, RelationId>,
}

/// For each literal of a Tseitin symbol, the condition under which it is worth storing.
pub type Guards = HashMap<Lit, Cond>;

impl<'a> Unfolder<'a> {
    pub fn new(
        context: &'a Context<'a>,
        predicates: &'a Predicates,
        enf: &'a mut Enf,
        lower: &'a mut Lowering,
        reading: Reading,
    ) -> Unfolder<'a> {
        Unfolder {
            lower,
            weakened: false,
            excluded: Excluded::Never,
            unstored: Vec::new(),
            context,
            algebra: &context.algebra,
            predicates,
            enf,
            reading,
            unfolded: HashMap::new(),
            symbols: HashMap::new(),
        }
    }

    /// Returns a normaliser that adds to the nodes that are being unfolded.
    pub fn normaliser(&mut self) -> Normaliser<'_> {
        Normaliser::new(self.context, self.predicates, self.enf, self.lower)
    }

    /// Returns where a literal is certainly true.
    pub fn certain(&mut self, lit: Lit) -> Cond {
        if !self.lower.effort.unfold(self.lower.origin) {
            return Cond::FALSE;
        }
        if let Some(cond) = self.unfolded.get(&lit) {
            return cond.clone();
        }
        if self.reading == Reading::Shallow && !matches!(self.enf[lit.node], Node::Known(_) | Node::Atom(..)) {
            return self.shallow(lit);
        }
        let mut cond = self.up(lit);
        if let Some(&stored) = self.enf.tseitin_symbols.get(&lit.node) {
            self.weakened |= self.reading == Reading::Support;
            if self.reading != Reading::Support {
                cond = Cond::or([self.read_row(stored, lit.holds, &self.predicates[stored].row()), cond]);
            }
        }
        let cond = if matches!(self.enf[lit.node], Node::Known(_)) {
            cond
        } else {
            self.view_if_cheaper(&cond.free(), cond, 1)
        };
        self.unfolded.insert(lit, cond.clone());
        cond
    }

    /// Returns the relation that stands for a node in the shallow reading, applied to the node's variables.
    fn shallow(&mut self, lit: Lit) -> Cond {
        let params = self.enf.params(lit);
        let relation = *self.symbols.entry(lit).or_insert_with(|| {
            let name = format!("{}<{}>", EnfPrinter::node_name(lit), if lit.holds { "ct" } else { "cf" });
            self.lower.declare(name, params.iter().map(|var| var.sort).collect(), Kind::Growing { partial: true })
        });
        Cond::atom(relation, params)
    }

    /// Returns where a literal is not certainly false.
    pub fn possible(&mut self, lit: Lit) -> Cond {
        self.certain(!lit).negated()
    }

    fn read_row(&self, id: PredicateId, holds: bool, row: &[Expr]) -> Cond {
        if self.reading != Reading::Bounds {
            let is_read = |_: &&Cond| match self.excluded {
                Excluded::Never => false,
                Excluded::Constants => row[1].as_var().is_none(),
                Excluded::All => true,
            };
            let excluded = self.predicates.exclusions.get(&id).filter(|_| !holds).filter(is_read);
            let excluded = excluded.map(|cond| self.predicates.instantiate(id, cond, row));
            return Cond::or([self.predicates.certain_row(id, holds, row)].into_iter().chain(excluded));
        }
        let given = self.predicates[id]
            .open()
            .map(|open| self.predicates.instantiate(id, &open.given[usize::from(holds)], row));
        Cond::or(given.into_iter().chain([self.predicates.bound_on(id, holds, row)]))
    }

    /// Returns the condition or a view of it on `columns`, whichever is better if it is to be repeated `copies` times.
    fn view_if_cheaper(&mut self, columns: &[Var], cond: Cond, copies: usize) -> Cond {
        let size = cond.size();
        match self.reading {
            Reading::Bounds if size > self.context.tuning.unfolded_at_most => return Cond::FALSE,
            Reading::Bounds | Reading::Shallow => return cond,
            _ if let Mode::Definition { unfolds } = self.context.mode => {
                let columns: Vec<Var> = cond.free().into_iter().filter(|var| columns.contains(var)).collect();
                // The grounder shares what is repeated, and a predicate has no column for a computed value.
                let most = if unfolds { self.context.tuning.unfolded_at_most / copies.max(1) } else { 1 };
                let is_view = size > most.max(1) && columns.iter().all(|var| var.sort.is_some());
                return if is_view { self.lower.view(&columns, &cond).1 } else { cond };
            }
            _ if size < 2 || size.saturating_mul(copies) <= self.context.tuning.unfolded => return cond,
            _ => {}
        }
        let columns: Vec<Var> = cond.free().into_iter().filter(|var| columns.contains(var)).collect();
        let (cost, view) = self.lower.view(&columns, &cond);
        let is_forced = size.saturating_mul(copies) > self.context.tuning.unfolded_at_most;
        if cost.is_cheap() || (cost.is_affordable() && (is_forced || self.context.shape.is_tiny(&columns))) {
            view
        } else {
            cond
        }
    }

    /// Follows implications down to the symbols, and hands `emit` each that is left there.
    ///
    /// A node is visited after all its parents, so that their demands on it can be followed as one.
    fn unfold_downwards(
        &mut self,
        mut implications: Vec<Implication>,
        instance: &[Var],
        guards: &Guards,
        emit: &mut Emit<'_>,
    ) -> Result<(), Diagnostic> {
        let mut demands = BTreeMap::<Lit, Vec<Cond>>::new();
        loop {
            for Implication { mut cond, effect } in
                implications.drain(..).filter(|implication| !implication.cond.is_false())
            {
                if !self.lower.effort.unfold(self.lower.origin) {
                    return Ok(());
                }
                let conclusion = match effect {
                    Effect::Conflict => Conclusion::Conflict,
                    Effect::Limit(application, limit) => Conclusion::Limit(application, limit),
                    Effect::Require(lit) => match (&self.enf[lit.node], self.enf.tseitin_symbols.get(&lit.node)) {
                        (Node::Atom(id, row), _) => Conclusion::Row(*id, lit.holds, row.clone()),
                        (_, Some(&id)) => {
                            cond = Cond::and([cond].into_iter().chain(guards.get(&lit).cloned()));
                            Conclusion::Row(id, lit.holds, self.predicates[id].row())
                        }
                        _ => {
                            demands.entry(lit).or_default().push(cond);
                            continue;
                        }
                    },
                };
                emit(self.lower, InfRule { instance, conclusion, cond })?;
            }
            let Some((lit, conds)) = demands.pop_last() else { return Ok(()) };
            let params = self.enf.params(lit).to_vec();
            let leaves = self.enf.leaves(lit);
            let given = self.view_if_cheaper(&params, Cond::or(conds), leaves.div_ceil(2));
            implications = self.down(lit, &given);
        }
    }
}

/// A sentence in INF over the predicates themselves: the conclusion holds wherever the condition does.
pub struct InfRule<'a> {
    /// The outermost variables of the sentence that it comes from.
    pub instance: &'a [Var],
    pub cond: Cond,
    pub conclusion: Conclusion,
}

/// Takes each [`InfRule`] as soon as it is unfolded.
pub type Emit<'a> = dyn FnMut(&mut Lowering, InfRule<'_>) -> Result<(), Diagnostic> + 'a;

/// An effect that speaks of symbols alone.
pub enum Conclusion {
    Row(PredicateId, bool, Vec<Expr>),
    Conflict,
    Limit(Application, Limit),
}
