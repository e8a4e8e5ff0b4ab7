//! Values and conditions. A condition is two formulas: where it is true, and where it is false. Elsewhere it is NULL.

use itertools::Itertools;

use certes_base::value::{Aggregator, Comparison, Function, Operator, Value};
use certes_lang::logic::{Aggregate, Formula, Members, Term, TypeId};

use super::{Branch, Cases, Translated, Translator, is_defined};
use crate::plan::{Expr, Node};
use crate::types::Type;

/// Beyond this many pairs of cases, each operand that is a number becomes one conditional term.
const FEW_PAIRS: usize = 4;
const MOST_PAIRS: usize = 1024;

/// Returns the least result of a function that has few, and their number.
fn results(function: Function) -> Option<(i64, i64)> {
    match function {
        Function::Month => Some((1, 12)),
        Function::Day => Some((1, 31)),
        _ => None,
    }
}

impl Translator<'_> {
    pub fn value(&mut self, expr: &Expr, branch: &Branch) -> Translated<Cases> {
        let (ty, pool) = (expr.ty, self.problem.pool.clone());
        Ok(match &*expr.node {
            Node::Column(id) if let Some(value) = branch.row.get(id) => Cases { ty, ..Cases::clone(value) },
            Node::Column(_) | Node::Null => Cases::new(ty, Vec::new(), true),
            Node::Number(n) => Cases::of(ty, Term::Element(pool.number(*n))),
            Node::Text(text) => Cases::of(ty, Term::Element(pool.text(text))),
            Node::Call(operator, [left, right]) => {
                let operands = [self.value(left, branch)?, self.value(right, branch)?];
                self.call(*operator, operands, ty)?
            }
            Node::Abs(inner) => {
                let Cases { cases, is_nullable, .. } = self.value(inner, branch)?;
                Cases::new(
                    ty,
                    cases.into_iter().map(|(guard, term)| (guard, Term::Abs(Box::new(term)))).collect(),
                    is_nullable,
                )
            }
            Node::Case(arms) => {
                let (mut cases, mut is_nullable, mut is_open) = (Vec::new(), false, Formula::TRUE);
                for [condition, value] in arms {
                    let [holds, _] = self.condition(condition, branch)?;
                    let value = self.value(value, branch)?;
                    is_nullable |= value.is_nullable && holds != value.has_value();
                    let chosen = |(guard, term)| (Formula::all([is_open.clone(), holds.clone(), guard]), term);
                    cases.extend(value.cases.into_iter().map(chosen));
                    is_open = Formula::all([is_open, holds.negated()]);
                    if is_open == Formula::FALSE {
                        break;
                    }
                }
                Cases::new(ty, cases, is_nullable || is_open != Formula::FALSE)
            }
            Node::Subquery(plan, value, span) => self.subquery(plan, value, *span, branch)?,
            _ => {
                let [holds, fails] = self.condition(expr, branch)?;
                let is_nullable = holds.clone().negated() != fails;
                Cases::new(ty, vec![(holds, self.integer(1)), (fails, self.integer(0))], is_nullable)
            }
        })
    }

    /// Returns a number with several cases as one conditional term.
    pub(super) fn merged(&self, value: Cases) -> Cases {
        if value.cases.len() < 2 || value.ty.logical() == TypeId::STRING {
            return value;
        }
        let guard = value.has_value();
        let cases =
            value.cases.into_iter().chain(value.is_nullable.then(|| (guard.clone().negated(), self.integer(0))));
        let parts = cases.map(|(condition, weight)| Members { variables: Vec::new(), condition, weight }).collect();
        Cases::new(
            value.ty,
            vec![(guard, Term::Aggregate(Aggregate { aggregator: Aggregator::Only, parts }))],
            value.is_nullable,
        )
    }

    /// Returns each pair of cases of two operands, with its guard.
    fn pairs(&self, mut operands: [Cases; 2]) -> Translated<Vec<(Formula, [Term; 2])>> {
        let count = |operands: &[Cases; 2]| operands[0].cases.len() * operands[1].cases.len();
        if count(&operands) > FEW_PAIRS && operands.iter().all(|operand| operand.cases.len() > 1) {
            operands = operands.map(|operand| self.merged(operand));
        }
        if count(&operands) > MOST_PAIRS {
            return Err(self.too_large("cases in one expression"));
        }
        let pairs = operands[0].cases.iter().cartesian_product(&operands[1].cases);
        let conjuncts =
            |guard: &Formula| if let Formula::And(parts) = guard { parts.clone() } else { vec![guard.clone()] };
        let both = |a, b| {
            let parts = Vec::from_iter(conjuncts(a).into_iter().chain(conjuncts(b)).unique());
            let is_empty = parts.iter().any(|part| parts.contains(&part.clone().negated()));
            (!is_empty).then(|| Formula::all(parts))
        };
        Ok(pairs.filter_map(|(a, b)| Some((both(&a.0, &b.0)?, [a.1.clone(), b.1.clone()]))).collect())
    }

    pub(super) fn call(&mut self, operator: Operator, operands: [Cases; 2], ty: Type) -> Translated<Cases> {
        let mut is_nullable = operands.iter().any(|operand| operand.is_nullable);
        let is_partial = {
            use Function::*;
            matches!(
                operator,
                Operator::Power
                    | Operator::Function(ReadNumber | ReadTruth | ReadDate | ReadTimestamp | ReadDuration | Rank)
            )
        };
        let (mut cases, mut unknown) = (Vec::new(), Vec::new());
        for (guard, sides) in self.pairs(operands)? {
            if let [Term::Element(a), Term::Element(b)] = sides
                && let Ok(result) = operator.apply(&self.problem.pool, a, b)
            {
                is_nullable |= result.is_none();
                cases.extend(result.map(|result| (guard, Term::Element(result))));
            } else if matches!(operator, Operator::Function(_) | Operator::Power) {
                let agrees = Formula::all(sides.iter().map(|side| self.agrees(side)));
                let result = Term::Arithmetic(operator, Box::new(sides.map(|side| self.naive(&side))));
                let is_defined = if is_partial { is_defined(&result) } else { Formula::TRUE };
                is_nullable |= is_partial;
                unknown.push(Formula::all([guard.clone(), agrees.clone().negated()]));
                cases.push((Formula::all([guard, agrees, is_defined]), result));
            } else {
                let is_zero = match operator.divides() {
                    true => self.compare(Comparison::Equal, &sides[1], &self.integer(0), false),
                    false => Formula::FALSE,
                };
                is_nullable |= is_zero != Formula::FALSE;
                cases.push((Formula::all([guard, is_zero.negated()]), Term::Arithmetic(operator, Box::new(sides))));
            }
        }
        let unknown = Formula::any(unknown);
        if unknown != Formula::FALSE {
            let has_value = if is_partial { self.any_truth() } else { Formula::TRUE };
            let mut value = self.any_value(ty);
            if let Operator::Function(function) = operator
                && let Some((least, count)) = results(function)
            {
                value = self.cyclic(value, least, count);
            }
            cases.push((Formula::all([unknown, has_value]), value));
        }
        Ok(Cases::new(ty, cases, is_nullable))
    }

    /// Compares two terms. Between integers a strict comparison with a constant becomes a weak one, which keeps its
    /// precision where it narrows a range.
    pub(super) fn compare(&self, comparison: Comparison, a: &Term, b: &Term, are_integers: bool) -> Formula {
        let pool = &self.problem.pool;
        let moved = |n: &Value, step| n.as_small().map(|n| self.integer(n + step)).filter(|_| are_integers);
        let (comparison, sides) = match (comparison, a, b) {
            (_, Term::Element(a), Term::Element(b)) => {
                return if comparison.holds(pool, *a, *b) { Formula::TRUE } else { Formula::FALSE };
            }
            (Comparison::Less, Term::Element(n), _) if let Some(next) = moved(n, 1) => {
                (Comparison::AtMost, [next, b.clone()])
            }
            (Comparison::Less, _, Term::Element(n)) if let Some(last) = moved(n, -1) => {
                (Comparison::AtMost, [a.clone(), last])
            }
            _ => (comparison, [a.clone(), b.clone()]),
        };
        Formula::Compare(comparison, Box::new(sides))
    }

    /// Returns where a comparison of two values is true, and where it is false.
    pub(super) fn comparison(&self, comparison: Comparison, operands: [Cases; 2]) -> Translated<[Formula; 2]> {
        let are_integers = operands.iter().all(|operand| operand.ty.logical() == TypeId::INT);
        let (mut holds, mut fails) = (Vec::new(), Vec::new());
        for (guard, [a, b]) in self.pairs(operands)? {
            let opposite = match comparison {
                Comparison::Equal => self.compare(comparison, &a, &b, are_integers).negated(),
                Comparison::Less => self.compare(Comparison::AtMost, &b, &a, are_integers),
                Comparison::AtMost => self.compare(Comparison::Less, &b, &a, are_integers),
            };
            holds.push(Formula::all([guard.clone(), self.compare(comparison, &a, &b, are_integers)]));
            fails.push(Formula::all([guard, opposite]));
        }
        Ok([holds, fails].map(Formula::any))
    }

    /// Returns where two values are equal, or both NULL.
    pub(super) fn are_same(&self, values: [Cases; 2]) -> Translated<Formula> {
        let are_null = Formula::all(values.iter().map(|value| value.has_value().negated()));
        let [equal, _] = self.comparison(Comparison::Equal, values)?;
        Ok(Formula::any([equal, are_null]))
    }

    pub(super) fn condition(&mut self, expr: &Expr, branch: &Branch) -> Translated<[Formula; 2]> {
        let two_valued = |holds: Formula| [holds.clone(), holds.negated()];
        Ok(match &*expr.node {
            Node::Compare(comparison, [left, right]) => {
                let operands = [self.value(left, branch)?, self.value(right, branch)?];
                self.comparison(*comparison, operands)?
            }
            Node::Not(inner) => {
                let [holds, fails] = self.condition(inner, branch)?;
                [fails, holds]
            }
            Node::And(parts) | Node::Or(parts) => {
                let parts = parts.iter().map(|part| self.condition(part, branch).map(Into::into));
                let (holds, fails): (Vec<_>, Vec<_>) = parts.collect::<Translated<Vec<(_, _)>>>()?.into_iter().unzip();
                match &*expr.node {
                    Node::And(_) => [Formula::all(holds), Formula::any(fails)],
                    _ => [Formula::any(holds), Formula::all(fails)],
                }
            }
            Node::HasNoValue(inner) => two_valued(self.value(inner, branch)?.has_value().negated()),
            Node::IsNull(inner) => {
                let value = self.value(inner, branch)?;
                two_valued(Formula::any([value.has_value().negated(), value.missing]))
            }
            Node::IsTrue(inner) => {
                let [holds, _] = self.condition(inner, branch)?;
                two_valued(holds)
            }
            Node::Any(plan, test) => {
                let (mut some_hold, mut some_may) = (Vec::new(), Vec::new());
                for rows in self.relation(plan, &branch.inner())? {
                    let [holds, fails] = self.condition(test, &rows)?;
                    some_hold.push(rows.exists(holds));
                    some_may.push(rows.exists(fails.negated()));
                }
                [Formula::any(some_hold), Formula::any(some_may).negated()]
            }
            _ => {
                let value = self.value(expr, branch)?;
                self.comparison(Comparison::Equal, [value, Cases::of(expr.ty, self.integer(1))])?
            }
        })
    }
}
