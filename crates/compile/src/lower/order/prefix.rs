//! An aggregate over the rows beyond a position, as a running aggregate.
//!
//! Each case of the aggregate gives some *summands*, each with at most one link. A sum between two links is the
//! difference of two running sums, and the exceptions are taken off by inclusion and exclusion. The positions at which a
//! running aggregate is read, its probes, come from the case's guard, or else from the rule that asks.

use itertools::Itertools;

use certes_base::value::{Comparison, Direction, Operator, Value};
use certes_rules::cond::{Clause, Cond, Reduction, Source, Tuples};
use certes_rules::{Expr, Grouped, Literal, Prefix, Reducer, Test, Var};

use super::cases::Case;
use super::link::{Link, is_finite, negative};
use crate::lower::Lowering;

/// A case with at most one link and no exception, and whether it is added or taken off.
type Summand = (Case, bool);

/// Returns a count that `body` cannot tell from any greater one, if it only compares `count` with constants.
pub fn cap(count: Var, body: &Cond) -> Option<i64> {
    match body {
        _ if !body.mentions(count) => Some(1),
        Cond::Literal(Literal { test: Test::Compare(_, sides), .. }) if sides.contains(&count.into()) => {
            Some(sides.iter().find_map(Expr::as_const)?.as_small()?.max(0) + 1)
        }
        Cond::And(parts) | Cond::Or(parts) => parts.iter().try_fold(1, |most, part| Some(cap(count, part)?.max(most))),
        _ => None,
    }
}

impl Lowering {
    /// Says that `value` is the aggregate, if its members have a link or an exception, or are shared. A count
    /// may stop at `cap`.
    pub(in crate::lower) fn ordered_reduction(
        &mut self,
        value: Var,
        reduction: &Reduction,
        cap: Option<i64>,
        context: &[Literal],
    ) -> Option<Cond> {
        let counts = reduction.reducer == Reducer::Sum && reduction.parts.iter().all(|p| p.weight == Value::ONE.into());
        let reducer = if counts { Reducer::Count } else { reduction.reducer };
        let summands = self.all_summands(&reduction.parts, reducer)?;
        let cap = cap.filter(|_| counts && summands.iter().all(|((_, is_added), _)| *is_added)).and_then(Value::small);
        let params = Source::Reduction(reduction.clone()).free();
        let is_single = summands.len() == 1;
        let mut clauses = Vec::new();
        for ((summand, weight), number) in summands.into_iter().zip(0..) {
            let (mut head, cond) = self.summand(summand, weight, reducer, cap, &params, context);
            head.splice(
                0..0,
                params.iter().map(Expr::from).chain(Value::small(number).filter(|_| !is_single).map(Into::into)),
            );
            clauses.push((head, cond));
        }
        let mut relation = self.relation(clauses);
        self.costs[relation.index()].is_finite().then_some(())?;
        match is_single {
            true => self.program.relations[relation.index()].functional = true,
            false => relation = self.aggregate(reduction.reducer, relation, params.len(), false),
        }
        let found = Cond::atom(relation, params.iter().chain([&value]));
        let neutral = if reduction.partial { Cond::FALSE } else { self.algebra.equal(value, reducer.identity()) };
        Some(Cond::or([Cond::quantified(false, &[value], found.clone()).negated().with(neutral), found]))
    }

    /// Returns the summands of all parts of an aggregate, each with its weight.
    fn all_summands(&mut self, parts: &[Tuples], reducer: Reducer) -> Option<Vec<(Summand, Expr)>> {
        let is_extreme = matches!(reducer, Reducer::Extreme(_));
        let mut is_ordered = false;
        let mut separated = Vec::new();
        for part in parts.iter().filter(|_| !matches!(reducer, Reducer::Product(_))) {
            // The context may use the same variables for something else.
            let avoided = Vec::from_iter(part.vars.iter().map(|var| (self.algebra.renewed(*var), var.into())));
            let part = self.algebra.replace_in_tuples(part, &avoided);
            let shifted =
                part.weight.as_var().filter(|&var| is_extreme && var.sort.is_none() && occurs_once(var, &part));
            let cases =
                self.cases(&part.vars, &part.cond, shifted).or_else(|| self.grouped_cases(&part.vars, &part.cond));
            is_ordered |= cases.is_some();
            separated.push((cases, part));
        }
        let mut summands = Vec::new();
        for (cases, Tuples { vars, cond, weight }) in Some(separated).filter(|_| is_ordered)? {
            for case in cases.or_else(|| self.all_cases(&vars, &cond, None))? {
                let found = self.summands(&case, reducer).filter(|_| self.may_run_over(&cond))?;
                let is_inner = weight.only_uses(&|var| case.vars.contains(&var));
                (is_inner && (found.len() == 1 || is_finite(&weight))).then_some(())?;
                summands.extend(found.into_iter().map(|summand| (summand, weight.clone())));
            }
        }
        Some(summands).filter(|summands| !summands.is_empty())
    }

    /// Returns the summands of a case, if its members follow the data and it has few enough links and exceptions.
    pub(super) fn summands(&mut self, case: &Case, reducer: Reducer) -> Option<Vec<Summand>> {
        let algebra = self.algebra.clone();
        let may_subtract = !matches!(reducer, Reducer::Extreme(_));
        let with_link =
            |link: Option<Link>| Case { links: Vec::from_iter(link), exceptions: Vec::new(), ..case.clone() };
        let mut summands = match &case.links[..] {
            [] | [_] => vec![(with_link(case.links.first().cloned()), true)],
            [a, b] if may_subtract && a.inner == b.inner && a.side != b.side => {
                let [low, high] = if a.side == Direction::Up { [a, b] } else { [b, a] };
                let comparison = if low.strict || high.strict { Comparison::Less } else { Comparison::AtMost };
                let is_open = algebra.compare(comparison, low.outer.clone(), high.outer.clone());
                let below = Link { side: Direction::Down, strict: !low.strict, ..low.clone() };
                let mut summands = vec![(with_link(Some(high.clone())), true), (with_link(Some(below)), false)];
                summands.iter_mut().for_each(|(case, _)| case.guard.push(is_open.clone()));
                summands
            }
            _ => return None,
        };
        (case.exceptions.len() <= 2 * usize::from(may_subtract) && self.has_few_members(case)).then_some(())?;
        for [inner, outer] in &case.exceptions {
            for (mut equal, is_added) in summands.clone() {
                let key = algebra.var("v", None);
                equal.bindings.push((key, Source::Compute(outer.clone())));
                equal.inner.push(algebra.equal(key, inner.clone()));
                summands.push((equal, !is_added));
            }
        }
        Some(summands)
    }

    /// Returns the value of a summand, and the condition that gives it for the `params`.
    fn summand(
        &mut self,
        (case, is_added): Summand,
        weight: Expr,
        reducer: Reducer,
        cap: Option<Value>,
        params: &[Var],
        context: &[Literal],
    ) -> Clause {
        let algebra = self.algebra.clone();
        let [position, total, result] = ["at", "total", "total"].map(|name| algebra.var(name, None));
        let link = case.links.first();
        let keys = Vec::from_iter(case.keys().into_iter().chain(link.map(|_| position)).map(Expr::from));
        let at = |end: fn(&Link) -> &Expr| Cond::and(link.map(|link| algebra.equal(position, end(link).clone())));
        let identity = case.vars.iter().map(Expr::from).filter(|var| *var != weight).collect_vec();
        let head = keys.iter().cloned().chain(identity).chain((reducer != Reducer::Count).then_some(weight)).collect();
        let members = self.relation(vec![(head, Cond::and(case.inner).with(at(|link| &link.inner)))]);
        let mut totals = self.aggregate(reducer, members, keys.len(), false);

        let bindings = case.bindings.into_iter().map(|(var, source)| algebra.holds(var, source));
        let mut guard = Cond::and(bindings.chain(case.guard).chain([at(|link| &link.outer)]));
        if !self.cost(params, &guard).is_cheap() {
            let allowed = self.allowed_by(params, context, false).filter(|allowed| self.may_run_over(allowed));
            guard = Cond::and(allowed.into_iter().chain([guard]));
        }
        if let Some(&Link { side, strict, .. }) = link {
            let probes = self.relation(vec![(keys.clone(), guard.clone())]);
            let reducer = if reducer == Reducer::Count { Reducer::Sum } else { reducer };
            totals = self.grouped(Grouped::Prefix(Prefix { reducer, side, strict, cap }), [totals, probes]);
        }
        let signed = if is_added { total.into() } else { negative(&total.into()) };
        let shifted = case.offset.into_iter().fold(signed, |total, offset| Expr::binary(Operator::Add, total, offset));
        let found = Cond::atom(totals, keys.into_iter().chain([total.into()]));
        (vec![result.into()], Cond::and([guard, found, algebra.equal(result, shifted)]))
    }
}

/// Returns whether just one conjunct of a part mentions the variable, and is a literal.
fn occurs_once(var: Var, part: &Tuples) -> bool {
    let conjuncts = part.cond.clone().into_parts(true);
    matches!(conjuncts.iter().filter(|conjunct| conjunct.mentions(var)).exactly_one(), Ok(Cond::Literal(_)))
}
