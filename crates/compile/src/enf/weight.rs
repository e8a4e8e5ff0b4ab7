//! The weights of an aggregate, brought into a form that has bounds.
//!
//! Whatever is in the way becomes a variable, with an equation that gives it its one value.

use certes_base::value::Comparison;
use certes_lang::logic::TypeId;
use certes_rules::Var;
use certes_rules::cond::{Cond, Source};

use super::gaps::Branches;
use super::leaf::{Extraction, LeafKind, in_argument};
use super::{Lit, Members, Normaliser, Quantity};
use crate::shape::sort_of;

/// Variables that have been taken out of a weight, and what holds for them.
struct Hoisted {
    vars: Vec<Var>,
    conditions: Vec<Lit>,
}

impl Normaliser<'_> {
    /// Returns the members of an aggregate in normal form. There are several parts if the weight reads a function with
    /// missing values.
    pub fn members(&mut self, vars: Vec<Var>, condition: Lit, weight: Quantity) -> Vec<Members> {
        self.parts(Hoisted { vars, conditions: vec![condition] }, weight)
    }

    fn parts(&mut self, mut member: Hoisted, mut weight: Quantity) -> Vec<Members> {
        while let Some(simpler) =
            self.hoist_known(&weight, &mut member).or_else(|| self.hoist_recursive(&weight, &mut member))
        {
            weight = simpler;
        }
        let gapped = weight.subterms().into_iter().find_map(|term| Some((term, self.branches(term)?)));
        if let Some((term, Branches { id: (id, source), missing, listed })) = gapped {
            let mut in_gap =
                Hoisted { vars: [&member.vars[..], &[id]].concat(), conditions: member.conditions.clone() };
            in_gap.conditions.push(self.enf.known(self.algebra.holds(id, source)));
            let [missing, listed] = [missing, listed].map(|new| weight.replaced(self.algebra, term, &new));
            return [self.parts(in_gap, missing), self.parts(member, listed)].concat();
        }
        member.conditions.push(self.leaf(LeafKind::Defined, vec![weight.clone()]));

        // A member is there whatever the unknowns in its weight turn out to be, so those get a choice of their own.
        let mut choice = Hoisted { vars: Vec::new(), conditions: Vec::new() };
        while let Some(simpler) =
            self.hoist_known(&weight, &mut choice).or_else(|| self.hoist_unknown(&weight, &mut choice))
        {
            weight = simpler;
        }
        for application in weight.clone().subterms().into_iter().filter_map(Quantity::as_application) {
            let bounded = self.bounded(&application);
            weight = weight.replaced(self.algebra, &(&application).into(), &bounded);
        }
        if !choice.vars.is_empty() {
            let condition = self.enf.and(choice.conditions);
            weight = Quantity::Choice(Box::new(Members { vars: choice.vars, condition, weight }));
        }
        vec![Members { vars: member.vars, condition: self.enf.and(member.conditions), weight }]
    }

    fn hoist_known(&mut self, weight: &Quantity, into: &mut Hoisted) -> Option<Quantity> {
        let subterms = weight.subterms();
        let computed = || {
            let term = subterms.iter().find(|term| term.as_known().is_some_and(|expr| !expr.is_plain()))?;
            Some((*term, Extraction::Value(Source::Compute(term.as_known()?.clone()), None)))
        };
        let (term, extraction) =
            subterms.iter().find_map(|term| Some((*term, self.extraction(term)?))).or_else(computed)?;
        let (old, new, cond) = match extraction {
            Extraction::Test(cond, value) => (term, Quantity::Known(value), cond),
            Extraction::Value(source, sort) => {
                let var = self.algebra.var("w", sort);
                into.vars.push(var);
                let cond = match source {
                    Source::Lookup { relation, args, .. } => Cond::atom(relation, args.into_iter().chain([var.into()])),
                    Source::Compute(expr) => self.algebra.equal(var, expr),
                    Source::Reduction(_) => self.algebra.holds(var, source),
                };
                (Self::extracted(term), var.into(), cond)
            }
        };
        into.conditions.push(self.enf.known(cond));
        Some(weight.replaced(self.algebra, old, &new))
    }

    fn hoist_recursive(&mut self, weight: &Quantity, into: &mut Hoisted) -> Option<Quantity> {
        let is_recursive = |term: &&Quantity| {
            term.as_application().is_some_and(|application| self.recursive.contains(&application.function))
        };
        let term = weight.subterms().into_iter().find(is_recursive)?;
        Some(self.hoist(weight, term, into))
    }

    fn hoist_unknown(&mut self, weight: &Quantity, into: &mut Hoisted) -> Option<Quantity> {
        let unbounded = |term: &&Quantity| {
            term.as_application().is_some_and(|application| {
                !self.has_bounds(&application) || self.recursive.contains(&application.function)
            })
        };
        let obstacle = in_argument(weight, false).or_else(|| self.without_bounds(weight));
        let term = obstacle.or_else(|| weight.subterms().into_iter().find(unbounded))?;
        Some(self.hoist(weight, term, into))
    }

    fn hoist(&mut self, weight: &Quantity, term: &Quantity, into: &mut Hoisted) -> Quantity {
        let numbers = sort_of(if self.is_integral(term) { TypeId::INT } else { TypeId::FLOAT });
        let var = self.algebra.var("w", term.sort(self.predicates).or(Some(numbers)));
        into.vars.push(var);
        into.conditions.push(self.leaf(LeafKind::Compare(Comparison::Equal), vec![term.clone(), var.into()]));
        weight.replaced(self.algebra, term, &var.into())
    }
}
