//! The operations on conditions that need the sorts or a fresh variable.
//!
//! They use nothing about a sort but its place in the hierarchy and whether it has no, one or more elements. So a
//! session, whose types change, gets the same conditions as a fresh start.

use std::cell::Cell;
use std::sync::Arc;

use crate::{Builtin, Expr, Literal, SortId, Test, Universe, Var, solve};
use certes_base::value::interval::IntervalArithmetic;
use certes_base::value::{Comparison, Direction, Operator, Value};

use super::{Cond, Reduction, Source, Tuples};

pub struct Algebra {
    pub universe: Arc<Universe>,
    variables: Cell<u32>,
}

/// Replaces variables by constants or other variables.
pub type Substitution = Vec<(Var, Expr)>;

pub fn substituted(expr: &Expr, substitution: &[(Var, Expr)]) -> Expr {
    expr.replaced(&mut |var| {
        substitution.iter().rfind(|(old, _)| *old == var).map_or(var.into(), |(_, new)| new.clone())
    })
}

impl Algebra {
    pub fn new(universe: Arc<Universe>) -> Algebra {
        Algebra { universe, variables: Cell::new(0) }
    }

    /// Runs `work`, and then gives out the ids of its variables again. None of them may be used after it.
    pub fn scoped<T>(&self, work: impl FnOnce() -> T) -> T {
        let unused = self.variables.get();
        let result = work();
        self.variables.set(unused);
        result
    }

    pub fn var(&self, name: &str, sort: Option<SortId>) -> Var {
        self.renewed(Var { id: 0, sort, name: self.universe.pool.text(name) })
    }

    /// Returns a fresh variable with the same name and sort.
    pub fn renewed(&self, var: Var) -> Var {
        Var { id: self.variables.replace(self.variables.get() + 1), ..var }
    }

    /// Returns how many tuples the variables range over: 0, 1, or 2 for more.
    pub fn count_up_to_two(&self, vars: &[Var]) -> u128 {
        let size = |var: &Var| var.sort.and_then(|sort| self.universe[sort].size).map_or(2, |size| size.min(2));
        vars.iter().fold(1, |tuples, var| (tuples * size(var)).min(2))
    }

    /// Returns the call, or its value if it has a constant one.
    pub fn call(&self, builtin: Builtin, args: Vec<Expr>) -> Expr {
        let call = Expr::Call(builtin, args);
        self.evaluate(&call).flatten().map_or(call, Expr::Const)
    }

    /// Returns the last element of a sort in a direction, or else the infinity there. The sort must not be stored.
    pub fn end(&self, sort: SortId, direction: Direction) -> Expr {
        let nearest = Builtin::Nearest { sort, direction: direction.reversed(), strict: false };
        match self.universe[sort].revisions {
            Some(_) => Expr::Call(nearest, vec![direction.infinity().into()]),
            None => self.universe.end(sort, direction).unwrap_or(direction.infinity()).into(),
        }
    }

    pub fn opposite(&self, value: Expr) -> Expr {
        self.outward(Operator::Subtract, Direction::Up, Value::ZERO.into(), value)
    }

    /// Returns how far a value lies from zero in a direction.
    pub fn towards(&self, direction: Direction, value: Expr) -> Expr {
        if direction == Direction::Up { value } else { self.opposite(value) }
    }

    pub fn extreme(&self, direction: Direction, mut values: Vec<Expr>) -> Expr {
        values.sort();
        values.dedup();
        if values.len() == 1 { values.remove(0) } else { self.call(Builtin::Extreme(direction), values) }
    }

    fn folded(&self, expr: Expr) -> Expr {
        let Expr::Call(builtin, args) = expr else { return expr };
        let args: Vec<Expr> = args.into_iter().map(|arg| self.folded(arg)).collect();
        match (builtin, &args[..]) {
            (Builtin::Outward(operator, direction), [a, b]) => self.outward(operator, direction, a.clone(), b.clone()),
            _ => self.call(builtin, args),
        }
    }

    /// Returns the value of an expression without variables. An overflow is left to be reported if the rule ever fires.
    fn evaluate(&self, expr: &Expr) -> Option<Option<Value>> {
        self.is_constant(expr).then(|| expr.evaluate(&self.universe, &[]).ok())?
    }

    fn is_constant(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Call(Builtin::Nearest { sort, .. }, _) if self.universe[*sort].revisions.is_some() => false,
            Expr::Call(_, args) => args.iter().all(|arg| self.is_constant(arg)),
            _ => expr.as_const().is_some(),
        }
    }

    pub fn compare(&self, comparison: Comparison, left: impl Into<Expr>, right: impl Into<Expr>) -> Cond {
        let mut sides = [left.into(), right.into()];
        match sides.each_ref().map(|side| self.evaluate(side)) {
            [Some(None), _] | [_, Some(None)] => Cond::FALSE,
            [Some(Some(a)), Some(Some(b))] => Cond::constant(comparison.holds(&self.universe.pool, a, b)),
            _ if sides[0] == sides[1] && sides[0].is_plain() => Cond::constant(comparison != Comparison::Less),
            _ => {
                if comparison == Comparison::Equal {
                    sides.sort();
                }
                Cond::Literal(Literal { test: Test::Compare(comparison, sides), holds: true })
            }
        }
    }

    pub fn equal(&self, left: impl Into<Expr>, right: impl Into<Expr>) -> Cond {
        self.compare(Comparison::Equal, left, right)
    }

    pub fn all_equal(&self, left: &[Expr], right: &[Expr]) -> Cond {
        Cond::and(left.iter().zip(right).map(|(left, right)| self.equal(left.clone(), right.clone())))
    }

    /// Returns whether a constant or a variable lies in a sort. Everything lies in `None`.
    pub fn member(&self, sort: Option<SortId>, expr: &Expr) -> Cond {
        match (sort, expr) {
            (None, _) => Cond::TRUE,
            (Some(sort), Expr::Var(var)) if self.universe.is_within(var.sort, sort) => Cond::TRUE,
            (Some(sort), _) if self.universe[sort].size == Some(0) => Cond::FALSE,
            (Some(sort), _) => Cond::Literal(Literal { test: Test::Member(sort, expr.clone()), holds: true }),
        }
    }

    pub fn exists(&self, vars: &[Var], body: Cond) -> Cond {
        if self.count_up_to_two(vars) == 0 {
            return Cond::FALSE;
        }
        match self.one_point(vars, &body) {
            Some((others, body)) => self.exists(&others, body),
            None => Cond::quantified(false, vars, body),
        }
    }

    pub fn forall(&self, vars: &[Var], body: Cond) -> Cond {
        self.exists(vars, body.negated()).negated()
    }

    pub fn all_but_one(&self, vars: &[Var], body: Cond) -> Cond {
        if self.count_up_to_two(vars) < 2 || body.as_constant() == Some(true) {
            return Cond::TRUE;
        }
        if let Some((others, failure)) = self.one_point(vars, &body.negated()) {
            return self.all_but_one(&others, failure.negated());
        }
        let (used, unused): (Vec<Var>, Vec<Var>) = vars.iter().partition(|&&var| body.mentions(var));
        if self.count_up_to_two(&unused) == 2 {
            self.forall(&used, body)
        } else {
            Cond::AllButOne(used, Box::new(body))
        }
    }

    /// Eliminates a variable that an equation among the conjuncts determines, and returns the others with what is left.
    fn one_point(&self, vars: &[Var], body: &Cond) -> Option<(Vec<Var>, Cond)> {
        let conjuncts = if let Cond::And(parts) = body { &parts[..] } else { std::slice::from_ref(body) };
        let (var, value, equation) = conjuncts.iter().find_map(|part| {
            let Cond::Literal(literal) = part else { return None };
            literal.vars().into_iter().filter(|var| vars.contains(var)).find_map(|var| {
                let value = solve(literal, var, &|other| other != var)?;
                // A computed value of other quantified variables would hide the atoms that confine those.
                (value.is_plain() || value.only_uses(&|other| !vars.contains(&other))).then_some((var, value, literal))
            })
        })?;
        let checked = equation.exprs().contains(&var.into());
        let rest =
            conjuncts.iter().filter(|part| !(checked && matches!(part, Cond::Literal(literal) if literal == equation)));
        let rest = Cond::and(rest.cloned());
        let others = vars.iter().copied().filter(|&other| other != var).collect();
        let plain = if value.is_plain() { value.clone() } else { self.renewed(Var { sort: None, ..var }).into() };
        let body = Cond::and([self.member(var.sort, &plain), self.replace(&rest, &[(var, plain.clone())])]);
        match plain {
            Expr::Var(result) if !value.is_plain() => {
                Some((others, Cond::binding(result, Source::Compute(value), body, Cond::FALSE)))
            }
            _ => Some((others, body)),
        }
    }

    /// Says that `params` are a row that `head` stands for where `cond` holds.
    pub fn image(&self, params: &[Var], head: &[Expr], cond: &Cond) -> Cond {
        let mut vars = cond.free();
        vars.extend(Expr::vars_of(head).into_iter().filter(|&var| !cond.mentions(var)));
        let (fresh, cond) = self.open(&vars, cond);
        let renaming: Substitution = vars.into_iter().zip(fresh.iter().map(Expr::from)).collect();
        let head: Vec<Expr> = head.iter().map(|arg| substituted(arg, &renaming)).collect();
        let params: Vec<Expr> = params.iter().map(Expr::from).collect();
        self.exists(&fresh, self.all_equal(&params, &head).with(cond))
    }

    /// Says that the free variable `var` holds the source's value.
    pub fn holds(&self, var: Var, source: Source) -> Cond {
        let value = self.renewed(var);
        Cond::binding(value, source, self.equal(value, var), Cond::FALSE)
    }

    /// Substitutes for the free variables of a condition. Each new value must lie in its variable's sort.
    pub fn replace(&self, cond: &Cond, substitution: &[(Var, Expr)]) -> Cond {
        let exprs =
            |exprs: &[Expr]| exprs.iter().map(|expr| self.folded(substituted(expr, substitution))).collect::<Vec<_>>();
        match cond {
            Cond::Literal(Literal { test, holds }) => match (test, exprs(test.exprs()).as_slice()) {
                (Test::Atom(atom), args) => Cond::atom(atom.relation, args.to_vec()),
                (Test::Compare(comparison, _), sides) => self.compare(*comparison, sides[0].clone(), sides[1].clone()),
                (Test::Member(sort, _), element) => self.member(Some(*sort), &element[0]),
            }
            .signed(*holds),
            Cond::And(parts) => Cond::and(parts.iter().map(|part| self.replace(part, substitution))),
            Cond::Or(parts) => Cond::or(parts.iter().map(|part| self.replace(part, substitution))),
            Cond::Exists(vars, body) | Cond::Forall(vars, body) | Cond::AllButOne(vars, body) => {
                let (vars, inner) = self.enter(vars, substitution);
                let body = self.replace(body, &inner);
                match cond {
                    Cond::AllButOne(..) => self.all_but_one(&vars, body),
                    _ => Cond::quantified(matches!(cond, Cond::Forall(..)), &vars, body),
                }
            }
            Cond::Let(binding) => {
                let source = match &binding.source {
                    Source::Compute(expr) => Source::Compute(substituted(expr, substitution)),
                    &Source::Lookup { relation, ref args, total } => {
                        Source::Lookup { relation, args: exprs(args), total }
                    }
                    Source::Reduction(reduction) => {
                        let parts =
                            reduction.parts.iter().map(|part| self.replace_in_tuples(part, substitution)).collect();
                        Source::Reduction(Reduction { parts, ..*reduction })
                    }
                };
                let (var, inner) = self.enter(&[binding.var], substitution);
                let otherwise = self.replace(&binding.otherwise, substitution);
                Cond::binding(var[0], source, self.replace(&binding.body, &inner), otherwise)
            }
        }
    }

    pub fn replace_in_tuples(&self, part: &Tuples, substitution: &[(Var, Expr)]) -> Tuples {
        let (vars, inner) = self.enter(&part.vars, substitution);
        Tuples { vars, cond: self.replace(&part.cond, &inner), weight: substituted(&part.weight, &inner) }
    }

    /// Returns the variables of a binder, renamed where they would capture, and the substitution for its body.
    fn enter(&self, vars: &[Var], substitution: &[(Var, Expr)]) -> (Vec<Var>, Substitution) {
        let captures = |var: Var| substitution.iter().any(|(_, new)| new.mentions(var));
        let renamed: Vec<Var> = vars.iter().map(|&var| if captures(var) { self.renewed(var) } else { var }).collect();
        let shadowing = vars.iter().zip(&renamed).map(|(old, new)| (*old, new.into()));
        let inner = substitution.iter().cloned().chain(shadowing).collect();
        (renamed, inner)
    }

    /// Returns fresh variables for those of a binder, and its body over the fresh ones.
    pub fn open(&self, vars: &[Var], body: &Cond) -> (Vec<Var>, Cond) {
        let fresh: Vec<Var> = vars.iter().map(|&var| self.renewed(var)).collect();
        let renaming: Substitution = vars.iter().zip(&fresh).map(|(old, new)| (*old, new.into())).collect();
        (fresh, self.replace(body, &renaming))
    }
}

/// Bounds as expressions, which the rules evaluate.
impl IntervalArithmetic for Algebra {
    type End = Expr;

    fn outward(&self, operator: Operator, direction: Direction, left: Expr, right: Expr) -> Expr {
        match (operator, left.as_const(), right.as_const()) {
            (Operator::Add, Some(Value::ZERO), _) | (Operator::Multiply, Some(Value::ONE), _) => right,
            (Operator::Add | Operator::Subtract, _, Some(Value::ZERO)) => left,
            (Operator::Multiply | Operator::Divide, _, Some(Value::ONE)) => left,
            _ => self.call(Builtin::Outward(operator, direction), vec![left, right]),
        }
    }

    fn furthest(&self, direction: Direction, ends: impl Iterator<Item = Expr>) -> Expr {
        self.extreme(direction, ends.collect())
    }
}
