//! Propagation through each aggregate function: its bounds, and what a limit on it means for its members.
//!
//! Upwards, a bound counts each member that is certain or possible, whichever takes the value further. Downwards, a
//! member is required in or out if the other choice would pass the limit even when all other members help. Members are
//! treated as independent, which can only widen an interval, so both directions are sound.

use certes_base::value::interval::IntervalArithmetic;
use certes_base::value::{Aggregator, Comparison, Direction, Monoid, Operator, Value};
use certes_rules::cond::{Cond, Reduction, Source, Tuples};
use certes_rules::{Builtin, Expr, Reducer, Var};

use super::down::require;
use super::interval::Lets;
use super::tighten::Tightening;
use super::{Reading, Unfolder};
use crate::enf::{Members, Quantity};
use crate::limit::Limit;
use crate::predicates::row_of;

impl Unfolder<'_> {
    /// Returns a value that an aggregate does not pass in a direction.
    pub(super) fn aggregate_bound(
        &mut self,
        aggregator: Aggregator,
        term: &Quantity,
        direction: Direction,
        lets: &mut Lets,
    ) -> Expr {
        match aggregator {
            Aggregator::Sum => {
                let signs = [direction, direction.reversed()];
                let [outwards, inwards] =
                    signs.map(|sign| self.signed_sum_bound(term.members(), direction, sign, lets));
                let [negative, positive] = direction.orient([inwards, outwards]);
                let bound = self.algebra.outward(Operator::Subtract, direction, positive, negative);
                let by_rows = (direction == Direction::Up && !lets.tightens).then(|| self.distinct_bound(term, lets));
                self.algebra.extreme(Direction::Down, by_rows.flatten().into_iter().chain([bound]).collect())
            }
            Aggregator::Product => self.product_bound(term.members(), direction, lets),
            Aggregator::Min => self.extreme_bound(term, Direction::Down, direction, lets),
            Aggregator::Max => self.extreme_bound(term, Direction::Up, direction, lets),
            Aggregator::Only => self.extreme_bound(term, direction, direction, lets),
        }
    }

    /// Adds what follows for the members if an aggregate keeps within `limit` wherever `given` holds.
    pub(super) fn tighten_aggregate(
        &mut self,
        aggregator: Aggregator,
        term: &Quantity,
        limit: &Limit,
        given: &Cond,
        out: &mut Tightening,
    ) {
        let parts = term.members();
        match (aggregator, limit.direction) {
            (Aggregator::Sum, _) if !self.context.mode.is_positive() => {
                self.tighten_sum(term, parts, limit, given, out)
            }
            (Aggregator::Sum | Aggregator::Product, _) => self.tighten_by_others(aggregator, parts, limit, given, out),
            (Aggregator::Min, Direction::Up) | (Aggregator::Max, Direction::Down) => {
                self.tighten_some_member(parts, limit, given, out)
            }
            (Aggregator::Min, Direction::Down) | (Aggregator::Max, Direction::Up) | (Aggregator::Only, _) => {
                parts.iter().for_each(|part| self.tighten_every_member(part, limit, given, out))
            }
        }
    }

    /// Returns the members that meet `present`, each with the weight that `weight` gives, where it gives one.
    pub(super) fn tuples(
        &mut self,
        part: &Members,
        present: Cond,
        weight: impl FnOnce(&mut Self, &mut Lets) -> (Expr, Cond),
    ) -> Tuples {
        let mut vars = part.vars.clone();
        let mut lets = Lets::exact();
        let (weight, test) = weight(self, &mut lets);
        if weight.is_plain() && lets.bindings.is_empty() {
            return Tuples { vars, cond: present.with(test), weight };
        }
        let var = self.algebra.var("w", None);
        vars.push(var);
        Tuples { vars, cond: present.with(lets.around(test.with(self.algebra.equal(var, weight)))), weight: var.into() }
    }

    /// Returns the aggregate's value, or `unlisted` if its members are too many to go through.
    pub(super) fn reduction(&mut self, mut reduction: Reduction, unlisted: Value, lets: &mut Lets) -> Expr {
        reduction.parts.retain(|part| !part.cond.is_false());
        if reduction.parts.is_empty() {
            return reduction.reducer.identity().into();
        }
        if !reduction.parts.iter().all(|part| self.can_list(&part.vars, &part.cond)) {
            return unlisted.into();
        }
        reduction.slack = reduction.slack.filter(|_| lets.loose);
        lets.bind(self.algebra, "total", Source::Reduction(reduction))
    }

    /// Returns the size of a sum's weights with one sign: of all that may count if they take it in `direction`, or else
    /// of those that must.
    fn signed_sum_bound(&mut self, parts: &[Members], direction: Direction, sign: Direction, lets: &mut Lets) -> Expr {
        let parts: Vec<&Members> = parts.iter().filter(|part| self.may_have_sign(&part.weight, sign)).collect();
        let tuples = parts.iter().map(|part| {
            let present = if sign == direction { self.possible(part.condition) } else { self.certain(part.condition) };
            self.tuples(part, present, |unfolder, lets| {
                let weight = unfolder.term_bound(&part.weight, direction, lets);
                let algebra = unfolder.algebra;
                let is_sure =
                    part.weight.as_known().is_some() && !unfolder.may_have_sign(&part.weight, sign.reversed());
                let test = if is_sure { Cond::TRUE } else { Limit::zero(sign).is_passed(algebra, weight.clone()) };
                (algebra.towards(sign, weight), test)
            })
        });
        let tuples = tuples.collect();
        let (slack, unlisted) =
            if sign == direction { (Direction::Up, Value::INFINITY) } else { (Direction::Down, Value::ZERO) };
        let slack = parts.iter().all(|part| part.weight.as_known().is_some()).then_some(slack);
        self.reduction(Reduction { reducer: Reducer::Sum, parts: tuples, slack, partial: false }, unlisted, lets)
    }

    /// Returns a bound on the weight that lies furthest towards `end`.
    pub(super) fn extreme_bound(
        &mut self,
        term: &Quantity,
        end: Direction,
        direction: Direction,
        lets: &mut Lets,
    ) -> Expr {
        // With nothing left to choose the term is undefined, and other rules say what follows from that.
        let partial = matches!(term, Quantity::Choice(_));
        let tuples = term.members().iter().map(|part| {
            let present = if end == direction { self.possible(part.condition) } else { self.certain(part.condition) };
            self.tuples(part, present, |unfolder, lets| {
                (unfolder.term_bound(&part.weight, direction, lets), Cond::TRUE)
            })
        });
        let reduction =
            Reduction { reducer: Reducer::Extreme(end), parts: tuples.collect(), slack: Some(direction), partial };
        self.reduction(reduction, direction.infinity(), lets)
    }

    /// Returns a bound on a product. A member that may be absent is a factor that may be 1.
    fn product_bound(&mut self, parts: &[Members], direction: Direction, lets: &mut Lets) -> Expr {
        let mut tuples = Vec::new();
        for (part, is_certain) in parts.iter().flat_map(|part| [(part, true), (part, false)]) {
            let certain = self.certain(part.condition);
            let present = if is_certain { certain } else { certain.negated().with(self.possible(part.condition)) };
            tuples.push(self.tuples(part, present, |unfolder, lets| {
                let ends = [Direction::Down, Direction::Up].map(|end| {
                    let weight = unfolder.term_bound(&part.weight, end, lets);
                    if is_certain { weight } else { unfolder.algebra.extreme(end, vec![weight, Value::ONE.into()]) }
                });
                (unfolder.algebra.call(Builtin::Interval, ends.to_vec()), Cond::TRUE)
            }));
        }
        self.reduction(
            Reduction { reducer: Reducer::Product(direction), parts: tuples, slack: None, partial: false },
            direction.infinity(),
            lets,
        )
    }

    /// Adds the implications that keep the weight of every member within the limit.
    pub(super) fn tighten_every_member(&mut self, part: &Members, limit: &Limit, given: &Cond, out: &mut Tightening) {
        let too_far = self.must_pass(&part.weight, limit);
        out.implications.push(require(!part.condition, given.with(too_far)));
        let present = given.with(self.certain(part.condition));
        self.tighten(&part.weight, limit, &present, out);
    }

    /// Adds the implications for a limit that the weight of some member must keep: the last member that can do so must.
    fn tighten_some_member(&mut self, parts: &[Members], limit: &Limit, given: &Cond, out: &mut Tightening) {
        let algebra = self.algebra;
        let value = self.algebra.var("limit", None);
        let given = given.with(algebra.equal(value, limit.value.clone()));
        let limit = limit.at(limit.direction, value.into());
        let able = parts.iter().map(|part| {
            let cond = self.possible(part.condition).with(self.must_pass(&part.weight, &limit).negated());
            Tuples { vars: part.vars.clone(), cond, weight: Value::ONE.into() }
        });
        let able: Vec<Tuples> = able.collect();
        if !able.iter().all(|part| self.can_list(&part.vars, &part.cond)) {
            return;
        }
        let count = algebra.var("n", None);
        let reduction = Reduction { reducer: Reducer::Sum, parts: able.clone(), slack: None, partial: false };
        let one_left =
            Cond::binding(count, Source::Reduction(reduction), algebra.equal(count, Value::ONE), Cond::FALSE);
        let is_needed = limit.is_passed(algebra, limit.direction.infinity().into());
        for (part, able) in parts.iter().zip(able) {
            let last = Cond::and([given.clone(), is_needed.clone(), one_left.clone(), able.cond]);
            self.tighten(&part.weight, &limit, &last, out);
            out.implications.push(require(part.condition, last));
        }
    }

    fn tighten_sum(&mut self, sum: &Quantity, parts: &[Members], limit: &Limit, given: &Cond, out: &mut Tightening) {
        let algebra = self.algebra;
        let direction = limit.direction;
        let mut lets = Lets { tightens: true, ..Lets::loose() };
        let reached = self.term_bound(sum, direction.reversed(), &mut lets);
        let [near, far] = direction.orient([reached, limit.value.clone()]);
        let room = algebra.var("room", None);
        let given = Cond::and([
            given.clone(),
            lets.bindings(algebra),
            algebra.equal(room, algebra.outward(Operator::Subtract, Direction::Up, far, near)),
            // Beyond the limit there is a conflict, and no need to rule out every member.
            algebra.compare(Comparison::AtMost, Value::ZERO, room),
        ]);
        for part in parts {
            let mut lets = Lets::exact();
            let weight = self.term_bound(&part.weight, direction.reversed(), &mut lets);
            let weighed = lets.bindings(algebra);
            // A member that takes the sum towards the limit must stay out, and one that takes it away must come in.
            for (sign, lit) in [(direction, !part.condition), (direction.reversed(), part.condition)] {
                if self.may_have_sign(&part.weight, sign) {
                    let size = algebra.towards(sign, weight.clone());
                    let undecided =
                        self.possible(lit).with(Limit::zero(Direction::Up).is_passed(algebra, size.clone()));
                    let too_large = self.exceeding(part, &given, room, size, limit.strict);
                    out.implications.push(require(lit, Cond::and([too_large, weighed.clone(), undecided])));
                }
            }
            let furthest = algebra.outward(Operator::Add, direction, weight, algebra.towards(direction, room.into()));
            let present = Cond::and([given.clone(), weighed, self.certain(part.condition)]);
            self.tighten(&part.weight, &limit.at(direction, furthest), &present, out);
        }
    }

    /// Returns where `given` holds and a member's `size` does not fit in the `room`.
    ///
    /// In a session the room changes with every choice. So the members are indexed by the bucket of their size, and
    /// only those in the room's own bucket are compared one by one.
    fn exceeding(&mut self, part: &Members, given: &Cond, room: Var, size: Expr, strict: bool) -> Cond {
        let algebra = self.algebra;
        let exceeds =
            given.with(Limit { direction: Direction::Up, value: room.into(), strict }.is_passed(algebra, size.clone()));
        let varies = part.weight.as_known().and_then(Expr::as_var).is_some_and(|var| part.vars.contains(&var));
        let possible = self.possible(part.condition);
        let members = self.lower.candidates(&possible);
        let Some(members) =
            members.filter(|_| varies && self.context.mode.is_incremental() && self.reading == Reading::Full)
        else {
            return exceeds;
        };
        let bucket = algebra.var("bucket", None);
        let bucket_of = |value: Expr| Expr::Call(Builtin::Bucket, vec![value]);
        let members = members.with(algebra.equal(bucket, bucket_of(size)));
        let params = self.enf.params(part.condition).iter().copied().filter(|var| !part.vars.contains(var));
        let keys: Vec<Var> = params.chain([bucket]).collect();
        let member_keys: Vec<Var> = keys.iter().copied().filter(|&key| members.mentions(key)).collect();
        let (index_cost, index) = self.lower.view(&members.free(), &members);
        let (_, buckets) = self.lower.view(&member_keys, &index);
        // The room's bucket changes far less often than the room.
        let level = algebra.var("level", None);
        let outer = given.free();
        let columns: Vec<Var> = keys.iter().copied().filter(|key| outer.contains(key)).chain([level]).collect();
        let (_, at_level) = self.lower.view(&columns, &given.with(algebra.equal(level, bucket_of(room.into()))));
        let above = Cond::and([at_level, buckets, algebra.compare(Comparison::Less, level, bucket)]);
        let (above_cost, above) = self.lower.view(&keys, &above);
        if !index_cost.is_sparse() || !above_cost.is_finite() {
            return exceeds;
        }
        index.with(Cond::or([above, exceeds.with(algebra.equal(bucket, bucket_of(room.into())))]))
    }

    /// Adds the implications that compare each member with the sum or the product of all the others.
    fn tighten_by_others(
        &mut self,
        aggregator: Aggregator,
        parts: &[Members],
        limit: &Limit,
        given: &Cond,
        out: &mut Tightening,
    ) {
        let algebra = self.algebra;
        let Monoid::Arithmetic(operator) = aggregator.monoid() else { unreachable!("it is a sum or a product") };
        for (index, part) in parts.iter().enumerate() {
            let excluded: Vec<Expr> = part.vars.iter().map(|&var| algebra.renewed(var).into()).collect();
            let is_excluded = algebra.all_equal(&row_of(&[], &part.vars), &excluded);
            let mut others = parts.to_vec();
            let differs = self.enf.known(is_excluded.negated());
            others[index].condition = self.enf.and([differs, part.condition]);
            let others = Quantity::Aggregate(aggregator, others);
            let with_it = Quantity::Call(Builtin::Operator(operator), vec![part.weight.clone(), others.clone()]);
            let possible = self.possible(part.condition);
            let given = Cond::and([given.clone(), is_excluded, self.lower.candidates(&possible).unwrap_or(possible)]);
            out.implications.push(require(!part.condition, given.with(self.must_pass(&with_it, limit))));
            out.implications.push(require(part.condition, given.with(self.must_pass(&others, limit))));
            let present = given.with(self.certain(part.condition));
            match operator {
                Operator::Add => self.tighten_summand(operator, with_it.operands(), 0, limit, &present, out),
                _ => self.tighten_factor(&part.weight, &others, limit, &present, out),
            }
        }
    }
}
