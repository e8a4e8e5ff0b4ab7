//! Comparisons between two rows, without a join of all pairs.
//!
//! A *link* is an inequality between some *inner* variables and the others, and an *exception* says that the two differ.
//!
//! | Condition | Becomes | In |
//! |---|---|---|
//! | Some inner row lies beyond `x` | The maximum does | This file |
//! | Some inner row differs from `x` | There are two, or the only one is not `x` | This file |
//! | An aggregate of the inner rows beyond `x` | A running aggregate, read at `x` | `prefix` |
//! | An aggregate of the inner rows in the group of `x` | One aggregate for each group | `prefix` |
//! | Each inner row between `x` and `y` | A join on equal cells | `band` |
//!
//! Each rewriting is an equivalence in any one state of the relations, so it changes the cost and never the result.

mod band;
mod cases;
mod link;
mod prefix;
mod sides;

use certes_base::value::{Comparison, Value};
use certes_rules::cond::{Cond, Reduction, Source, Tuples};
use certes_rules::{Expr, Literal, Reducer, Var};

pub(super) use self::link::forced_equations;
pub(super) use self::prefix::cap;

use self::cases::Case;
use self::link::Link;
use self::sides::Side;
use super::Lowering;
use super::factors::conjunction;

impl Lowering {
    /// Returns whether the rules are for the dataflow. Other engines and the search get each comparison as it is.
    pub fn may_reorder(&self) -> bool {
        self.may_count_moving && !self.is_positive
    }

    /// Returns whether a running aggregate may read this condition. It cannot follow an inner loop.
    fn may_run_over(&self, cond: &Cond) -> bool {
        !self.is_in_recursion || !self.is_moving(cond)
    }

    /// Rewrites a quantifier whose body links its variables to the others.
    pub(super) fn ordered_quantifier(&mut self, part: &Cond) -> Option<Cond> {
        match part {
            Cond::Forall(vars, body) => Some(self.ordered_exists(vars, &body.negated())?.negated()),
            Cond::AllButOne(vars, body) if self.may_run_over(body) => {
                let cases = self.cases(vars, &body.negated(), None)?;
                let is_ordered = cases.iter().any(|case| !case.links.is_empty())
                    && cases.iter().all(|case| self.summands(case, Reducer::Count).is_some());
                let at_most_one = |count| self.algebra.compare(Comparison::AtMost, count, Value::ONE);
                is_ordered.then(|| self.with_count(vars.clone(), body.negated(), at_most_one))
            }
            _ => None,
        }
    }

    /// Rewrites the literals of a rule, if they pair many rows with many others and need not.
    pub(super) fn ordered_body(&mut self, head: &[Expr], literals: &[Literal]) -> Option<Cond> {
        let shown = Expr::vars_of(head);
        let sides = if self.may_reorder() { self.sides(literals) } else { Vec::new() };
        let mut hidden = sides.iter().filter(|side| side.private.iter().all(|var| !shown.contains(var)));
        let as_quantifier = hidden.find_map(|Side { private, .. }| {
            let is_inner = |literal: &Literal| literal.vars().iter().any(|var| private.contains(var));
            let (inner, outer): (Vec<_>, Vec<_>) = literals.iter().cloned().partition(is_inner);
            Some(conjunction(outer).with(self.ordered_exists(private, &conjunction(inner))?))
        });
        as_quantifier
            .or_else(|| sides.iter().find_map(|side| self.band(&shown, side)))
            .or_else(|| sides.iter().find_map(|side| self.before_the_join(&shown, side)))
    }

    /// Returns a condition that says that some `vars` satisfy `cond`, if that has a link or an exception.
    fn ordered_exists(&mut self, vars: &[Var], cond: &Cond) -> Option<Cond> {
        let cases = self.cases(vars, cond, None)?;
        let options = cases.into_iter().map(|case| {
            let exists = self.some_member(&case)?;
            Some(case.around(exists))
        });
        options.collect::<Option<Vec<_>>>().map(Cond::or)
    }

    /// Says that a case has a member, given its bindings.
    fn some_member(&mut self, case: &Case) -> Option<Cond> {
        let algebra = self.algebra.clone();
        let inner = Cond::and(case.inner.clone());
        let value = algebra.var("v", None);
        match (&case.links[..], &case.exceptions[..]) {
            ([], []) => Some(Cond::quantified(false, &case.vars, inner)),
            ([others @ .., last], []) if others.len() <= usize::from(self.may_run_over(&inner)) => {
                self.has_few_members(case).then_some(())?;
                let others = others.iter().map(|link| link.cond(&algebra));
                let cond = Cond::and(others.chain([inner, algebra.equal(value, last.inner.clone())]));
                let parts = vec![Tuples { vars: [&case.vars[..], &[value]].concat(), cond, weight: value.into() }];
                let reduction = Reduction { reducer: Reducer::Extreme(last.side), parts, slack: None, partial: true };
                let end = algebra.var("end", None);
                let is_beyond = Link { inner: end.into(), ..last.clone() }.cond(&algebra);
                Some(Cond::binding(end, Source::Reduction(reduction), is_beyond, Cond::FALSE))
            }
            // Rows that propagation derives are mostly the one value of a function, which needs no count.
            _ if self.is_moving(&inner) => None,
            ([], [[excepted, outer]]) => {
                self.has_few_members(case).then_some(())?;
                let keys = Vec::from_iter(case.keys().iter().map(Expr::from));
                let row = |last: Var| [&keys[..], &[last.into()]].concat();
                let values = self.relation(vec![(row(value), inner.with(algebra.equal(value, excepted.clone())))]);
                let relation = self.aggregate(Reducer::Count, values, keys.len(), false);
                let [count, own] = ["n", "v"].map(|name| algebra.var(name, None));
                let is_other = Cond::atom(values, row(own)).negated();
                let is_other = Cond::binding(own, Source::Compute(outer.clone()), is_other, Cond::TRUE);
                let has_other = Cond::or([algebra.compare(Comparison::Less, Value::ONE, count), is_other]);
                Some(Cond::binding(
                    count,
                    Source::Lookup { relation, args: keys, total: false },
                    has_other,
                    Cond::FALSE,
                ))
            }
            _ => {
                self.summands(case, Reducer::Count)?;
                let is_some = |count| algebra.compare(Comparison::Less, Value::ZERO, count);
                Some(self.with_count(case.vars.clone(), case.whole(&algebra), is_some))
            }
        }
    }

    /// Returns whether the inner rows of a case follow the data. Between two links, a sort is not gone through.
    fn has_few_members(&mut self, case: &Case) -> bool {
        let (vars, inner) = ([case.keys(), case.vars.clone()].concat(), Cond::and(case.inner.clone()));
        self.cost(&vars, &inner).is_sparse() && (case.links.len() < 2 || self.confines(&vars, &inner, false))
    }

    /// Returns what `body` says of the number of `vars` that satisfy `cond`.
    fn with_count(&self, vars: Vec<Var>, cond: Cond, body: impl FnOnce(Var) -> Cond) -> Cond {
        let parts = vec![Tuples { vars, cond, weight: Value::ONE.into() }];
        let reduction = Reduction { reducer: Reducer::Sum, parts, slack: None, partial: false };
        let count = self.algebra.var("n", None);
        Cond::binding(count, Source::Reduction(reduction), body(count), Cond::FALSE)
    }
}
