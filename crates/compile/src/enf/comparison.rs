//! Comparisons of unknown terms.
//!
//! Bounds propagate a linear inequality completely, at a cost that does not depend on the ranges. Any other comparison
//! also gets case distinctions, in one order for each of its unknowns.

use certes_base::value::{Comparison, Operator, Value};
use certes_lang::logic::TypeId;
use certes_rules::cond::Source;
use certes_rules::{Builtin, Expr, Literal, SortId, Test, solve};

use super::leaf::{Leaf, LeafKind, Order, is_unknown};
use super::{Application, Inequality, Lit, Members, Node, Normaliser, Quantity};
use crate::conflicts::Subject;
use crate::predicates::{State, row_of};
use crate::shape::sort_of;

impl Normaliser<'_> {
    /// Normalises a comparison in which every unknown stands under arithmetic alone.
    pub(super) fn comparison(&mut self, comparison: Comparison, leaf: Leaf) -> Lit {
        if let Some(lit) = self.cancelled(&leaf).or_else(|| self.solved(&leaf)) {
            return lit;
        }
        let applications = leaf.applications();
        let obstacle = leaf.terms.iter().find_map(|term| self.without_bounds(term)).cloned();
        let bounded = obstacle.is_none() && applications.iter().all(|application| self.has_bounds(application));
        let linear = leaf.terms.iter().all(is_linear)
            && leaf.subterms().filter(|term| matches!(term, Quantity::Apply(..))).count() == applications.len();
        match (obstacle, &leaf.order, applications.first()) {
            (Some(aggregate), _, None) => return self.split(&leaf, &aggregate),
            (None, _, None) => {
                // A hull has no holes, so a remainder also needs each end of its aggregate to be tried.
                let has_holes = |term: &&Quantity| self.has_hull(term) && !term.is_average();
                let inner =
                    leaf.subterms().filter(has_holes).flat_map(Quantity::subterms).find(|term| is_unknown(term));
                if let (Some(aggregate), Some(_)) = (inner, &leaf.order) {
                    // The comparison had its bounds before its cases.
                    return self.split(&leaf, &aggregate.clone());
                }
                let by_ends = inner.cloned().map(|aggregate| self.split(&leaf, &aggregate));
                let ways = by_ends.into_iter().chain([self.by_bounds(comparison, &leaf)]).collect();
                return self.enf.same(ways);
            }
            // The values that this rules out stay a formula. Moving a bound would store each of them for each row.
            (_, _, Some(only)) if self.is_narrow_gap(only, &leaf) => return self.case(&leaf, only.clone(), true),
            _ if bounded && linear && comparison != Comparison::Equal => return self.by_bounds(comparison, &leaf),
            (_, Some(Order::Enumerate), Some(first)) => return self.case(&leaf, first.clone(), true),
            (_, Some(Order::EndWith(last)), Some(first)) => {
                let other = applications.iter().find(|&other| other != last);
                return self.case(&leaf, other.unwrap_or(first).clone(), other.is_none() || applications.len() == 1);
            }
            _ => {}
        }
        // The last unknown of a linear equation is solved for, so its values need not be tried.
        let ranges: Vec<_> = applications.iter().filter_map(|application| self.range(application)).collect();
        let tried = ranges.len() - usize::from(linear && comparison == Comparison::Equal && ranges.len() > 1);
        let few = ranges.iter().all(|&range| !self.context.shape.is_large(range))
            && (tried == 1
                || self.context.shape.tuples(ranges[..tried].to_vec()) <= self.context.tuning.case_combinations);
        let enumerate = few && applications.len() <= self.context.tuning.comparison_orders;
        let has_aggregate = leaf.subterms().any(|term| matches!(term, Quantity::Aggregate(..)));
        let mut ways = Vec::new();
        if bounded && (has_aggregate || !enumerate) {
            ways.push(self.by_bounds(comparison, &leaf));
        }
        let orders = if applications.len() <= self.context.tuning.comparison_orders {
            applications.len()
        } else {
            usize::from(!bounded)
        };
        for application in applications.into_iter().take(orders) {
            ways.push(if enumerate {
                self.case(&Leaf { order: Some(Order::Enumerate), ..leaf.clone() }, application, true)
            } else {
                self.decompose(Leaf { order: Some(Order::EndWith(application)), ..leaf.clone() })
            });
        }
        self.enf.same(ways)
    }

    /// Returns whether an application is the leaf's only unknown, and a missing value of a small type that the theory
    /// constrains.
    fn is_narrow_gap(&self, application: &Application, leaf: &Leaf) -> bool {
        let predicate = &self.predicates[application.function];
        matches!((predicate.subject, &predicate.state), (Subject::Missing(_), State::Open(_)))
            && self.range(application).is_some_and(|range| !self.context.shape.is_large(range))
            && leaf.applications().len() == 1
            && !leaf.subterms().any(|term| matches!(term, Quantity::Aggregate(..)))
    }

    pub(super) fn has_bounds(&self, application: &Application) -> bool {
        let universe = &self.algebra.universe;
        // Texts come after infinity in the order of elements, so an infinite type of them has no upper bound.
        let has_ends =
            |sort: SortId| universe[sort].size.is_some() || universe.is_within(Some(sort), sort_of(TypeId::FLOAT));
        match self.predicates[application.function].state {
            State::Ranged(_) => true,
            State::Free(_) => self.range(application).is_some_and(has_ends),
            _ => self.is_enumerable(application),
        }
    }

    /// Drops an application that is added to both sides, which bounds would take for two different unknowns.
    fn cancelled(&mut self, leaf: &Leaf) -> Option<Lit> {
        let [left, right] = [0, 1].map(|side| summands(&leaf.terms[side], side == 0));
        let summands = [left, right].concat();
        let (common, _) = summands.iter().find(|(term, sign)| summands.contains(&(term, !sign)))?;
        let application = common.as_application()?;
        let occurrences = leaf.subterms().filter(|term| term == common).count();
        (occurrences == 2).then(|| {
            let rest = self.without(leaf, common, &Quantity::Known(Value::ZERO.into()));
            let parts = [self.defined(&application), self.decompose(rest)];
            self.enf.and(parts)
        })
    }

    /// Normalises an equation with one unknown to the row of that function's graph that satisfies it.
    fn solved(&mut self, leaf: &Leaf) -> Option<Lit> {
        let (LeafKind::Compare(Comparison::Equal), [application]) = (leaf.kind, &leaf.applications()[..]) else {
            return None;
        };
        let unknown = Quantity::from(application);
        let var = self.algebra.var("v", None);
        let known = self.without(leaf, &unknown, &var.into());
        let sides: [Expr; 2] = [known.terms[0].as_known()?.clone(), known.terms[1].as_known()?.clone()];
        let equation = Literal { test: Test::Compare(Comparison::Equal, sides), holds: true };
        let value = solve(&equation, var, &|other| other != var)?;
        let rest = Leaf { terms: vec![unknown, var.into()], ..leaf.clone() };
        let body = self.decompose(rest);
        Some(self.enf.bind(var, Source::Compute(self.moderate(value, self.range(application))), body))
    }

    fn by_bounds(&mut self, comparison: Comparison, leaf: &Leaf) -> Lit {
        let mut sides = [leaf.terms[0].clone(), leaf.terms[1].clone()];
        let mut partial = self.divisions(leaf);
        for application in leaf.applications() {
            let bounded = self.bounded(&application);
            let defined = self.defined(&application);
            for (division, _) in &mut partial {
                *division = division.replaced(self.algebra, &(&application).into(), &bounded);
            }
            sides = sides.map(|side| side.replaced(self.algebra, &(&application).into(), &bounded));
            partial.extend(self.enf.as_known(defined).is_none().then_some((bounded, defined)));
        }
        let mut inequality =
            |sides, strict| self.enf.add(Node::Compare(Inequality { sides, strict, partial: partial.clone() }));
        if comparison != Comparison::Equal {
            return inequality(sides, comparison == Comparison::Less);
        }
        let [left, right] = sides;
        let both = [inequality([left.clone(), right.clone()], false), inequality([right, left], false)];
        self.enf.and(both)
    }

    /// Returns an application in the form that has bounds. A function that is stored as its graph chooses one of its
    /// values.
    pub(super) fn bounded(&mut self, application: &Application) -> Quantity {
        if self.predicates[application.function].ranged().is_some() {
            return application.into();
        }
        let value = self.algebra.var("v", self.range(application));
        let condition = self.atom(application.function, row_of(&application.args, [value]));
        Quantity::Choice(Box::new(Members { vars: vec![value], condition, weight: value.into() }))
    }
}

fn is_linear(term: &Quantity) -> bool {
    term.subterms().into_iter().all(|inner| match inner {
        Quantity::Call(Builtin::Operator(Operator::Add | Operator::Subtract), _) => true,
        Quantity::Call(Builtin::Operator(Operator::Multiply), factors) => {
            factors.iter().any(|f| f.as_known().is_some())
        }
        other => !matches!(other, Quantity::Call(..)),
    })
}

/// Returns the applications that a term adds up, each with whether it is added or subtracted.
fn summands(term: &Quantity, sign: bool) -> Vec<(&Quantity, bool)> {
    match term {
        Quantity::Call(Builtin::Operator(operator @ (Operator::Add | Operator::Subtract)), args) => {
            [summands(&args[0], sign), summands(&args[1], sign == (*operator == Operator::Add))].concat()
        }
        Quantity::Apply(..) => vec![(term, sign)],
        _ => Vec::new(),
    }
}
