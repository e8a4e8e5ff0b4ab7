//! Universal quantifiers and aggregates as counts and sums.
//!
//! Both ask about a set that shrinks as propagation goes on, such as the tuples that are not yet certainly true. That
//! set is never stored. It is a fixed set of candidates less those that are lost, and the lost ones only grow: so the
//! rules stay positive, and their rows follow what has been derived.

use std::collections::{BTreeMap, BTreeSet};

use certes_base::value::{Comparison, Direction, Operator, Value};
use certes_rules::cond::{Cond, Let, Reduction, Source, Tuples};
use certes_rules::{Builtin, Expr, Literal, Program, Reducer, RelationId, Revision, Var};

use super::Lowering;
use super::cost::Cost;
use super::order::cap;

impl Lowering {
    /// Rewrites a quantifier or an aggregate into a condition on views, and says what those cost.
    pub(super) fn count(&mut self, part: &Cond, context: &[Literal]) -> (Cost, Cond) {
        if let Some(rewritten) = self.ordered_quantifier(part) {
            return (Cost::FREE, rewritten);
        }
        let rewritten = match part {
            Cond::Forall(vars, body) => self.universal(vars, body, false, context),
            Cond::AllButOne(vars, body) => self.universal(vars, body, true, context),
            Cond::Let(binding)
                if let Let { var, source: Source::Reduction(reduction), body, otherwise } = &**binding =>
            {
                let (fresh, body) = self.algebra.open(&[*var], body);
                let value = self.ordered_reduction(fresh[0], reduction, cap(fresh[0], &body), context);
                let value = value.unwrap_or_else(|| self.reduction(fresh[0], reduction, context));
                let missing = Cond::quantified(false, &fresh, value.clone()).negated().with(otherwise.clone());
                return (
                    self.highest_view_cost(&value),
                    Cond::or([Cond::quantified(false, &fresh, value.with(body)), missing]),
                );
            }
            _ => unreachable!("every other part of a conjunction is flattened or multiplied out"),
        };
        (self.highest_view_cost(&rewritten), rewritten)
    }

    /// Says that the body holds for all tuples, or for all but one if it `allows_one` to fail.
    fn universal(&mut self, vars: &[Var], body: &Cond, allows_one: bool, context: &[Literal]) -> Cond {
        let (vars, body) = self.algebra.open(vars, body);
        let failing = body.negated();
        // A variable without a sort may be confined by the moving part alone.
        let has_sorts = vars.iter().all(|var| var.sort.is_some_and(|sort| self.algebra.universe[sort].is_walkable()));
        let candidates = self
            .candidates(&failing)
            .filter(|relaxed| has_sorts || *relaxed == failing || self.confines(&vars, relaxed, true));
        let candidates = candidates.unwrap_or_else(|| failing.clone());
        let (used, unused): (Vec<Var>, Vec<Var>) = vars.iter().partition(|&&var| candidates.mentions(var));
        let params = |cond: &Cond| -> Vec<Var> { cond.free().into_iter().filter(|var| !vars.contains(var)).collect() };
        let algebra = self.algebra.clone();
        let [tuples, met] = ["n", "k"].map(|name| algebra.var(name, None));

        let few = match (allows_one && algebra.count_up_to_two(&unused) < 2, &used[..]) {
            (true, []) => Cond::TRUE,
            (false, []) => candidates.negated(),
            (true, _) => {
                let counted = self.counted(tuples, &params(&candidates), &used, &candidates, false, context);
                let several = counted.with(algebra.compare(Comparison::Less, Value::ONE, tuples));
                self.none(&params(&candidates), several, &[])
            }
            (false, _) => self.none(&params(&candidates), candidates.clone(), context),
        };
        if candidates == failing {
            return few;
        }
        let satisfied = candidates.with(body);
        let counted = self.counted(met, &params(&satisfied), &vars, &satisfied, true, context);
        // Where nothing has been derived the candidates need no counting, which spares a product of them.
        let columns = [params(&candidates), used].concat();
        let candidates = match !self.is_positive && !self.view(&columns, &candidates).0.is_sparse() {
            true => self.view(&params(&candidates), &counted).1.with(candidates),
            false => candidates,
        };
        let enough = Cond::and([
            counted,
            self.counted_with_sort_sizes(tuples, &params(&candidates), &vars, &candidates, context),
            match allows_one {
                true => algebra.compare(Comparison::AtMost, tuples, Expr::binary(Operator::Add, met, Value::ONE)),
                false => algebra.compare(Comparison::AtMost, tuples, met),
            },
        ]);
        Cond::or([few, Cond::quantified(false, &[tuples, met], enough)])
    }

    /// Says that nothing satisfies `cond` for these `params`.
    fn none(&mut self, params: &[Var], cond: Cond, context: &[Literal]) -> Cond {
        let relation = self.relation_within(vec![(params.iter().map(Expr::from).collect(), cond)], params, context);
        Cond::atom(relation, params).negated()
    }

    /// Says that `count` is the number of `vars` that satisfy `cond`, and that there is at least one.
    fn counted(
        &mut self,
        count: Var,
        params: &[Var],
        vars: &[Var],
        cond: &Cond,
        rising: bool,
        context: &[Literal],
    ) -> Cond {
        let head = params.iter().chain(vars).map(Expr::from).collect();
        let members = self.relation_within(vec![(head, cond.clone())], params, context);
        Cond::atom(self.aggregate(Reducer::Count, members, params.len(), rising), params.iter().chain([&count]))
    }

    /// Says the same as [`Lowering::counted`], but a variable that `cond` does not mention only multiplies the count by
    /// the size of its sort.
    fn counted_with_sort_sizes(
        &mut self,
        count: Var,
        params: &[Var],
        vars: &[Var],
        cond: &Cond,
        context: &[Literal],
    ) -> Cond {
        let universe = self.algebra.universe.clone();
        let factors_out =
            |var: &Var| !cond.mentions(*var) && var.sort.is_some_and(|sort| universe[sort].size.is_some());
        let (unused, used): (Vec<Var>, Vec<Var>) = vars.iter().copied().partition(factors_out);
        let mut parts = Vec::new();
        let mut factors = Vec::<Expr>::new();
        let mut locals = Vec::new();
        let mut factor = |counts: &dyn Fn(&mut Lowering, Var) -> Cond, lowering: &mut Lowering| {
            let size = lowering.algebra.var("n", None);
            parts.push(counts(lowering, size));
            locals.push(size);
            Expr::from(size)
        };
        for var in unused {
            let fixed = var.sort.filter(|&sort| !universe.is_changing(sort)).and_then(|sort| universe[sort].size);
            let fixed = fixed.and_then(|size| universe.pool.wide_integer(size.try_into().ok()?).ok());
            factors.push(match (fixed, var.sort.and_then(|sort| universe[sort].revisions)) {
                (Some(size), _) => size.into(),
                (_, Some(first)) => factor(&|_, size| Cond::atom(Revision::Size.relation(first), [size]), self),
                _ => factor(&|lowering, size| lowering.counted(size, &[], &[var], &Cond::TRUE, false, context), self),
            });
        }
        if used.is_empty() {
            parts.push(cond.clone());
        } else {
            factors.push(factor(&|lowering, size| lowering.counted(size, params, &used, cond, false, context), self));
        }
        let product =
            factors.into_iter().reduce(|a, b| self.algebra.call(Builtin::Operator(Operator::Multiply), vec![a, b]));
        parts.push(self.algebra.equal(count, product.unwrap_or(Value::ONE.into())));
        Cond::quantified(false, &locals, Cond::and(parts))
    }

    /// Returns what `cond` allows before anything is derived, if it can only shrink from there.
    pub fn candidates(&self, cond: &Cond) -> Option<Cond> {
        Some(self.relaxed(cond)).filter(|candidates| !self.is_moving(candidates))
    }

    /// Drops what `cond` asks of moving relations, short of the rows that it draws from them.
    fn relaxed(&self, cond: &Cond) -> Cond {
        match cond {
            _ if !self.is_moving(cond) => cond.clone(),
            Cond::Literal(literal) if literal.holds => cond.clone(),
            Cond::And(parts) => Cond::and(parts.iter().map(|part| self.relaxed(part))),
            Cond::Or(parts) => Cond::or(parts.iter().map(|part| self.relaxed(part))),
            Cond::Exists(vars, body) => Cond::quantified(false, vars, self.relaxed(body)),
            Cond::Let(binding) if !binding.source.reads(|relation| self.program[relation].varying) => {
                let Let { var, source, body, otherwise } = &**binding;
                Cond::binding(*var, source.clone(), self.relaxed(body), self.relaxed(otherwise))
            }
            Cond::Literal(_) | Cond::Forall(..) | Cond::AllButOne(..) | Cond::Let(_) => Cond::TRUE,
        }
    }

    /// Says that `value` is the aggregate, or lies beyond it in the direction of its slack.
    fn reduction(&mut self, value: Var, reduction: &Reduction, context: &[Literal]) -> Cond {
        let algebra = self.algebra.clone();
        let parts: Vec<Tuples> = reduction.parts.iter().filter(|part| !part.cond.is_false()).cloned().collect();
        let reduction = Reduction { parts, ..*reduction };
        if let Some((vars, parts)) = self.split_falling_sum(value, &reduction) {
            let mut values: Vec<Cond> =
                vars.iter().zip(&parts).map(|(&var, part)| self.reduction(var, part, context)).collect();
            let rest =
                Expr::Call(Builtin::Outward(Operator::Subtract, Direction::Up), vec![vars[0].into(), vars[1].into()]);
            values.push(algebra.equal(value, rest));
            return Cond::quantified(false, &vars, Cond::and(values));
        }
        if let Some((reductions, combine)) = by_parameters(&reduction) {
            let vars: Vec<Var> = reductions.iter().map(|_| algebra.renewed(value)).collect();
            let mut values: Vec<Cond> =
                vars.iter().zip(&reductions).map(|(&var, part)| self.reduction(var, part, context)).collect();
            let whole = vars.iter().map(Expr::from).reduce(|a, b| Expr::Call(combine, vec![a, b]));
            values.extend(whole.map(|whole| algebra.equal(value, whole)));
            return Cond::quantified(false, &vars, Cond::and(values));
        }
        let neutral = if reduction.partial { Cond::FALSE } else { algebra.equal(value, reduction.reducer.identity()) };
        let params = Source::Reduction(reduction.clone()).free();

        let rising = reduction.slack.is_some()
            && reduction.slack == reduction.reducer.aggregator().growth().map(Direction::reversed);
        let counts =
            reduction.reducer == Reducer::Sum && reduction.parts.iter().all(|part| part.weight == Value::ONE.into());
        let found = match &reduction.parts[..] {
            [] => return neutral,
            [part]
                if counts
                    && !reduction.partial
                    && let Some(found) = self.factored_count(value, &params, &part.vars, &part.cond) =>
            {
                found
            }
            [part] if counts && !self.is_moving(&part.cond) => {
                let (vars, cond) = algebra.open(&part.vars, &part.cond);
                self.counted_with_sort_sizes(value, &params, &vars, &cond, context)
            }
            _ => {
                let reducer = if counts { Reducer::Count } else { reduction.reducer };
                let members = self.members(&reduction.parts, &params, !counts, context);
                Cond::atom(self.aggregate(reducer, members, params.len(), rising), params.iter().chain([&value]))
            }
        };
        let empty = match &reduction.parts[..] {
            _ if rising && reduction.parts.iter().any(|part| self.is_moving(&part.cond)) => Cond::TRUE,
            [part] if part.cond.as_constant().is_some() => Cond::FALSE,
            _ => Cond::quantified(false, &[value], found.clone()).negated(),
        };
        Cond::or([found, empty.with(neutral)])
    }

    /// Splits a falling sum into the sum of its candidates and the sum of the lost ones, each with a variable for its
    /// value.
    fn split_falling_sum(&self, value: Var, reduction: &Reduction) -> Option<([Var; 2], [Reduction; 2])> {
        if reduction.reducer != Reducer::Sum || reduction.slack != Some(Direction::Up) {
            return None;
        }
        let mut all = Vec::new();
        let mut lost = Vec::new();
        for part in &reduction.parts {
            let candidates = self.candidates(&part.cond)?;
            let fixed = candidates.clone().into_parts(true);
            let varying = part.cond.clone().into_parts(true).into_iter().filter(|conjunct| !fixed.contains(conjunct));
            lost.push(Tuples { cond: candidates.with(Cond::and(varying).negated()), ..part.clone() });
            all.push(Tuples { cond: candidates, ..part.clone() });
        }
        let sums = [(all, None), (lost, Some(Direction::Down))];
        let sums = sums.map(|(parts, slack)| Reduction { reducer: Reducer::Sum, parts, slack, partial: false });
        Some(([value; 2].map(|var| self.algebra.renewed(var)), sums))
    }

    /// Returns the relation of an aggregate's members. A row has the `params`, the columns that tell one member from
    /// another, and the weight if `weighted`.
    fn members(&mut self, parts: &[Tuples], params: &[Var], weighted: bool, context: &[Literal]) -> RelationId {
        let Program { relations, columns, .. } = &self.program;
        let identity = |part: &Tuples| {
            let is_functional = |relation: RelationId| relations[relation.index()].functional;
            let vars = if columns.is_empty() { part.vars.clone() } else { part.identity(is_functional) };
            Vec::from_iter(vars.into_iter().map(Expr::from).filter(|var| *var != part.weight))
        };
        let width = parts.iter().map(|part| identity(part).len()).max().unwrap_or(0);
        let clauses = parts.iter().zip(0..).map(|(part, number)| {
            // The context may use the same variables for something else.
            let avoided: Vec<_> = part.vars.iter().map(|var| (self.algebra.renewed(*var), var.into())).collect();
            let part = self.algebra.replace_in_tuples(part, &avoided);
            let mut head: Vec<Expr> = params.iter().map(Expr::from).collect();
            head.extend(identity(&part));
            head.resize(params.len() + width, Value::ZERO.into());
            head.extend((parts.len() > 1).then(|| self.algebra.universe.pool.integer(number).into()));
            head.extend(weighted.then_some(part.weight));
            (head, part.cond)
        });
        self.relation_within(clauses.collect(), params, context)
    }
}

/// Returns an aggregate as several, with how to combine them, if some of its members do not depend on all its
/// parameters.
///
/// A row whose group is missing may be in every group. On its own it is counted once, and not once for each.
fn by_parameters(reduction: &Reduction) -> Option<(Vec<Reduction>, Builtin)> {
    let combine = reduction.reducer.combiner(reduction.partial)?;
    let params = |part: &Tuples| {
        let free = part.cond.free().into_iter().chain(part.weight.as_var());
        free.filter(|var| !part.vars.contains(var)).collect::<BTreeSet<Var>>()
    };
    let mut next = reduction.parts.clone();
    let mut groups = BTreeMap::<BTreeSet<Var>, Vec<Tuples>>::new();
    while let Some(part) = next.pop() {
        let conjuncts = part.cond.clone().into_parts(true);
        let cases = conjuncts.iter().enumerate().find_map(|(position, conjunct)| {
            let Cond::Let(binding) = conjunct else { return None };
            let Let { var, source, body, otherwise } = Let::clone(binding);
            let cases = [(body, Cond::FALSE), (Cond::FALSE, otherwise)].map(|(body, otherwise)| {
                let mut conjuncts = conjuncts.clone();
                conjuncts[position] = Cond::binding(var, source.clone(), body, otherwise);
                Tuples { cond: Cond::and(conjuncts), ..part.clone() }
            });
            let is_real = cases.iter().all(|case| !case.cond.is_false());
            (is_real && cases.iter().any(|case| params(case) != params(&part))).then_some(cases)
        });
        match cases {
            Some(cases) => next.extend(cases),
            None => groups.entry(params(&part)).or_default().push(part),
        }
    }
    (groups.len() > 1).then(|| (groups.into_values().map(|parts| Reduction { parts, ..*reduction }).collect(), combine))
}
