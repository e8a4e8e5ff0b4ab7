//! Closed symbols with missing values, read through their tables.
//!
//! Such a symbol has no relation of its own: a row is in it if it is listed, or if a row with a gap turns out to be it.

use certes_base::value::Comparison;
use certes_rules::cond::Source;
use certes_rules::{Expr, Var};

use super::leaf::{Leaf, LeafKind};
use super::{Application, Lit, Normaliser, Quantity};
use crate::predicates::{PredicateId, State, row_of, split_row};
use crate::shape::sort_of;
use crate::tabulate::Stored;

/// The two ways in which a function with missing values has a value.
pub struct Branches {
    /// The number of the arguments' gap, and where it is looked up.
    pub id: (Var, Source),
    pub missing: Quantity,
    pub listed: Quantity,
}

impl Normaliser<'_> {
    /// Returns the literal for a row of a symbol with missing values. `derived` keeps the rows that the theory says are
    /// in it.
    pub(super) fn gapped_atom(
        &mut self,
        id: PredicateId,
        stored: Stored,
        derived: Option<PredicateId>,
        row: Vec<Expr>,
    ) -> Lit {
        if self.predicates[id].function.is_some() {
            let (args, value) = split_row(&row);
            let sides =
                vec![(&Application { function: id, args: args.to_vec() }).into(), Quantity::Known(value.clone())];
            return self.leaf(LeafKind::Compare(Comparison::Equal), sides);
        }
        let mut options = vec![self.atom(self.predicates.of(stored.complete), row.clone())];
        for gap in self.context.tabulated.gaps_of(stored) {
            let number = self.algebra.var("row", Some(sort_of(gap.ids)));
            let mut known = Vec::new();
            let mut parts = Vec::new();
            for (cell, value) in row.iter().zip(&gap.values) {
                match value {
                    Some(value) => parts.push(self.atom(self.predicates.of(*value), vec![number.into(), cell.clone()])),
                    None => known.push(cell.clone()),
                }
            }
            parts.push(self.atom(self.predicates.of(gap.rows), row_of(&known, [number])));
            let body = self.enf.and(parts);
            options.push(self.enf.exists(&[number], body));
        }
        let ways =
            [self.enf.or(options)].into_iter().chain(derived.map(|derived| self.enf.atom(derived, row))).collect();
        self.enf.same(ways)
    }

    /// Returns how to read a term, if it applies a function with missing values to constants and variables.
    pub fn branches(&self, term: &Quantity) -> Option<Branches> {
        let Application { function, args } = term.as_application()?;
        let State::Gapped { stored, .. } = self.predicates[function].state else { return None };
        let gap = self.context.tabulated.gaps_of(stored).next()?;
        let id = self.algebra.var("row", Some(sort_of(gap.ids)));
        let relation = self.predicates.closed_relation(gap.rows)?;
        Some(Branches {
            missing: Quantity::Apply(self.predicates.of((*gap.values.last()?)?), vec![id.into()]),
            listed: (&Application { function: self.predicates.of(stored.complete), args: args.clone() }).into(),
            id: (id, Source::Lookup { relation, args, total: false }),
        })
    }

    pub(super) fn decompose_gap(&mut self, leaf: &Leaf) -> Option<Lit> {
        let (term, Branches { id: (id, source), missing, listed }) =
            leaf.subterms().find_map(|term| Some((term, self.branches(term)?)))?;
        let [body, otherwise] = [missing, listed].map(|new| {
            let rest = self.without(leaf, term, &new);
            self.decompose(rest)
        });
        Some(self.enf.bind_or(id, source, body, otherwise))
    }
}
