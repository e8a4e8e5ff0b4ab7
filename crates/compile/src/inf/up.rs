//! The upward INF sentences, which go from the parts of a node to the node.

use certes_base::value::{Comparison, Direction, Operator};
use certes_rules::cond::{Cond, Source};
use certes_rules::{Builtin, Var};

use super::interval::Lets;
use super::{Reading, Unfolder};
use crate::enf::{Case, Inequality, Lit, Node, Quantity};
use crate::predicates::row_of;

impl Unfolder<'_> {
    /// Returns where the parts of its node make a literal certain.
    pub fn up(&mut self, lit: Lit) -> Cond {
        let holds = lit.holds;
        match self.enf[lit.node].clone() {
            Node::Known(cond) => cond.signed(holds),
            Node::Atom(id, row) => self.read_row(id, holds, &row),
            Node::And(parts) => Cond::junction(holds, parts.iter().map(|part| self.certain(part.signed(holds)))),
            Node::Same(ways) => Cond::or(ways.iter().map(|way| self.certain(way.signed(holds)))),
            Node::Equivalent([left, right]) => {
                Cond::or([true, false].map(|sign| {
                    Cond::and([self.certain(left.signed(sign)), self.certain(right.signed(sign == holds))])
                }))
            }
            Node::Either(cond, cases) => {
                let [then, otherwise] = cases.map(|case| self.certain(case.signed(holds)));
                Cond::or([cond.with(then), cond.negated().with(otherwise)])
            }
            Node::Forall(vars, body) => {
                let body = self.certain(body.signed(holds));
                match holds {
                    true if self.can_list(&vars, &body.negated()) => self.algebra.forall(&vars, body),
                    false if self.can_list(&vars, &body) => self.algebra.exists(&vars, body),
                    _ => Cond::FALSE,
                }
            }
            Node::Bind(var, source, cases) => {
                let [body, otherwise] = cases.map(|case| self.certain(case.signed(holds)));
                Cond::binding(var, source, body, otherwise)
            }
            Node::Case(case) => self.case_up(&case, holds),
            Node::AggregateValue(..) | Node::Compare(_) if self.is_left_out(lit) => {
                self.weakened = true;
                Cond::FALSE
            }
            Node::AggregateValue(var, quantity, body) => {
                let algebra = self.algebra;
                let body = self.certain(body.signed(holds));
                self.with_ends(&quantity, |[least, most]| {
                    Cond::binding(var, Source::Compute(least), algebra.equal(var, most).with(body), Cond::FALSE)
                })
            }
            Node::Compare(inequality) => self.inequality_up(&inequality, holds),
        }
    }

    /// Returns whether the rules can go through the `vars` that satisfy `cond`. If not, they do without what that would
    /// tell.
    pub(super) fn can_list(&mut self, vars: &[Var], cond: &Cond) -> bool {
        let walkable = |var: &Var| var.sort.is_none_or(|sort| self.algebra.universe[sort].is_walkable());
        matches!(self.reading, Reading::Exact | Reading::Shallow)
            || vars.iter().all(walkable)
            || self.lower.confines(vars, cond, true)
    }

    /// Returns whether this reading must ignore a comparison or the value of an aggregate. Symbolic bounds have no
    /// intervals. And in the search for unfounded sets, a member can be certain before it is possible: an interval's
    /// ends are then crossed, which sums and extremes tolerate but products do not.
    fn is_left_out(&self, lit: Lit) -> bool {
        let is_aggregate = |term: &Quantity| matches!(term, Quantity::Aggregate(..));
        let multiplies = |term: &Quantity| match term {
            Quantity::Call(Builtin::Abs | Builtin::Operator(Operator::Multiply), _) => term.contains(&is_aggregate),
            _ => {
                matches!(term, Quantity::Aggregate(aggregator, _) if aggregator.growth().is_none())
            }
        };
        match (self.reading, &self.enf[lit.node]) {
            (Reading::Support, Node::Compare(inequality)) => {
                inequality.sides.iter().any(|side| side.contains(&multiplies))
            }
            (reading, _) => matches!(reading, Reading::Bounds | Reading::Support),
        }
    }

    fn case_up(&mut self, case: &Case, holds: bool) -> Cond {
        let Case { var, application, body, enumerates } = case;
        let row = row_of(&application.args, [var]);
        let [ruled_out, taken] = [false, true].map(|holds| self.read_row(application.function, holds, &row));
        let defined = self.normaliser().defined(application);
        let certain = self.certain(body.signed(holds));
        let by_value = self.algebra.exists(&[*var], taken.with(certain.clone()));
        let whatever_the_value = Cond::or([ruled_out, certain.clone()]);
        let is_listed = *enumerates || self.lower.confines(&[*var], &certain.negated(), false);
        // Another function cannot take several values, so all of them give it only if just one is left.
        let is_equation = matches!(&self.enf[body.node], Node::Atom(id, row) if body.holds
            && self.predicates[*id].function.is_some()
            && row.last() == Some(&var.into())
            && row[..row.len() - 1].iter().all(|arg| !arg.mentions(*var)));
        let defined = self.certain(defined.signed(holds));
        match (holds, is_listed && !(holds && is_equation)) {
            (true, true) => defined.with(self.algebra.forall(&[*var], whatever_the_value)),
            (true, false) => by_value,
            (false, true) if *enumerates => self.algebra.forall(&[*var], whatever_the_value),
            (false, true) => Cond::or([by_value, self.algebra.forall(&[*var], whatever_the_value)]),
            (false, false) => Cond::or([by_value, defined]),
        }
    }

    /// Says that an aggregate has only one value left, `var`.
    pub(super) fn is_only_value(&mut self, var: Var, quantity: &Quantity) -> Cond {
        let algebra = self.algebra;
        self.with_ends(quantity, |ends| Cond::and(ends.map(|end| algebra.equal(var, end))))
    }

    fn inequality_up(&mut self, inequality: &Inequality, holds: bool) -> Cond {
        let ([lower, upper], strict) = inequality.oriented(holds);
        let mut lets = Lets::loose();
        let lower = self.term_bound(lower, Direction::Up, &mut lets);
        let upper = self.term_bound(upper, Direction::Down, &mut lets);
        let apart =
            lets.around(self.algebra.compare(if strict { Comparison::Less } else { Comparison::AtMost }, lower, upper));
        let defined = inequality.partial.iter().map(|(_, defined)| self.certain(defined.signed(holds)));
        Cond::junction(holds, defined.chain([apart]))
    }
}

impl Inequality {
    /// Returns the lower side, the upper side and the strictness, or those of the negation where both are defined.
    pub(super) fn oriented(&self, holds: bool) -> ([&Quantity; 2], bool) {
        let [left, right] = &self.sides;
        if holds { ([left, right], self.strict) } else { ([right, left], !self.strict) }
    }
}
