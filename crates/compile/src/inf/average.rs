//! The true ends of an average over members that are partly unknown.
//!
//! An average is furthest out when each weight is, and when it has the certain members and all undecided ones from some
//! weight on: leaving out one that lies beyond the average, or taking one that does not, could only move it back. So its
//! end is the furthest of one quotient for each undecided weight, and running sums give all of those at once.

use certes_base::value::interval::IntervalArithmetic;
use certes_base::value::{Aggregator, Direction, Operator, Value};
use certes_rules::cond::{Cond, Reduction, Source, Tuples};
use certes_rules::{Builtin, Expr, Reducer, Var};

use super::Unfolder;
use super::interval::Lets;
use super::tighten::Tightening;
use crate::enf::{Members, Quantity};
use crate::limit::Limit;
use crate::mode::Mode;

/// Members that may be in any group double the cases of each running sum. With more parts than this, the end of such an
/// average is the furthest of the certain members' average and the undecided weights.
const MOST_SHARED_PARTS: usize = 2;

impl Unfolder<'_> {
    /// Returns a value that an average does not pass in a direction.
    pub(super) fn average_bound(&mut self, parts: &[Members], direction: Direction, lets: &mut Lets) -> Expr {
        let algebra = self.algebra;
        let (mut certain, mut undecided) = (Vec::new(), Vec::new());
        for part in parts {
            let is_certain = self.certain(part.condition);
            let is_undecided = is_certain.negated().with(self.possible(part.condition));
            for (present, all) in [(is_certain, &mut certain), (is_undecided, &mut undecided)] {
                let tuples = self.tuples(part, present, |unfolder, lets| {
                    (unfolder.term_bound(&part.weight, direction, lets), Cond::TRUE)
                });
                if !self.can_list(&tuples.vars, &tuples.cond) {
                    return direction.infinity().into();
                }
                all.extend(Some(tuples).filter(|tuples| !tuples.cond.is_false()));
            }
        }
        let [threshold, quotient] = ["from", "average"].map(|name| algebra.var(name, None));
        let of_certain =
            Tuples { vars: vec![quotient], cond: self.is_average(quotient, &[&certain]), weight: quotient.into() };
        let is_taken = |weight: &Expr| {
            Limit { direction, value: threshold.into(), strict: true }.is_passed(algebra, weight.clone())
        };
        let taken =
            undecided.iter().map(|part| Tuples { cond: part.cond.with(is_taken(&part.weight)), ..part.clone() });
        let taken = Vec::from_iter(taken);
        let has_weight =
            |part: &Tuples| algebra.exists(&part.vars, part.cond.with(algebra.equal(threshold, part.weight.clone())));
        let thresholds = Cond::or(undecided.iter().map(has_weight));
        // A member whose group is missing has a weight for any group, so only the context confines that.
        let (cost, view) = self.lower.view(&thresholds.free(), &thresholds);
        // SQLite writes out each table wherever it is read, and running sums are read too often for it.
        let is_for_sql = self.context.mode == Mode::Sql;
        if is_for_sql || !cost.is_affordable() && certain.len() + undecided.len() > MOST_SHARED_PARTS {
            let parts = [vec![of_certain], undecided].concat();
            let furthest = Reduction { reducer: Reducer::Extreme(direction), parts, slack: None, partial: false };
            return self.reduction(furthest, direction.infinity(), lets);
        }
        let thresholds = if cost.is_affordable() { view } else { thresholds };
        let parts = vec![
            of_certain,
            Tuples {
                vars: vec![threshold, quotient],
                cond: thresholds.with(self.is_average(quotient, &[&certain, &taken])),
                weight: quotient.into(),
            },
        ];
        let reduction = Reduction { reducer: Reducer::Extreme(direction), parts, slack: None, partial: false };
        self.reduction(reduction, direction.infinity(), lets)
    }

    /// Says that `quotient` is the average of the members of all these sets, and that there is one.
    fn is_average(&self, quotient: Var, sets: &[&[Tuples]]) -> Cond {
        let mut lets = Lets::exact();
        let [sum, count] = [true, false].map(|is_weighed| {
            let totals = sets.iter().filter(|parts| !parts.is_empty()).map(|parts| {
                let weight = |part: &Tuples| if is_weighed { part.weight.clone() } else { Value::ONE.into() };
                let parts = parts.iter().map(|part| Tuples { weight: weight(part), ..part.clone() }).collect();
                let total = Reduction { reducer: Reducer::Sum, parts, slack: None, partial: false };
                lets.bind(self.algebra, "total", Source::Reduction(total))
            });
            totals.reduce(|a, b| Expr::binary(Operator::Add, a, b)).unwrap_or(Value::ZERO.into())
        });
        lets.around(self.algebra.equal(quotient, Expr::binary(Operator::Divide, sum, count)))
    }

    /// Adds what follows if an average keeps within a limit: the distances of its weights from the limit add up to one
    /// side of zero. That is so too without members, unless the limit is strict.
    pub(super) fn tighten_average(&mut self, sum: &Quantity, limit: &Limit, given: &Cond, out: &mut Tightening) {
        let Some(value) = limit.value.as_const().filter(|value| !value.is_infinite()) else {
            let mut lets = Lets::exact();
            let counts = Direction::BOTH.map(|end| self.term_bound(&sum.counted(), end, &mut lets));
            let value = self.algebra.product_end(limit.direction, std::slice::from_ref(&limit.value), &counts);
            let given = given.with(lets.bindings(self.algebra));
            return self.tighten(sum, &Limit { value, strict: false, ..*limit }, &given, out);
        };
        let distance = |part: &Members| {
            let sides = vec![part.weight.clone(), Quantity::Known(value.into())];
            Members { weight: Quantity::Call(Builtin::Operator(Operator::Subtract), sides), ..part.clone() }
        };
        let distances = Quantity::Aggregate(Aggregator::Sum, sum.members().iter().map(distance).collect());
        self.tighten(&distances, &Limit::zero(limit.direction), given, out);
    }
}
