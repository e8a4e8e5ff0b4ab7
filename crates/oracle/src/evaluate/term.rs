//! The values that a term may have.
//!
//! In a two-valued structure that is one value, or none if the term is undefined. While a definition is being worked
//! out, a defined function has each row of its graph that is not false, and an aggregate is an interval.

use itertools::Itertools;

use certes_base::value::{Aggregator, Direction, Element, Operator, Value};
use certes_lang::logic::{Aggregate, Term, TypeId};

use super::elements;
use super::formula::{Bindings, Kleene, World};

#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub low: Value,
    pub high: Value,
}

const ANY_NUMBER: Interval = Interval { low: Value::NEG_INFINITY, high: Value::INFINITY };

fn point(value: Value) -> Interval {
    Interval { low: value, high: value }
}

impl World<'_> {
    /// Returns each value, with whether the term has it.
    pub fn values(self, term: &Term, bound: &Bindings) -> Vec<(Interval, Kleene)> {
        let (pool, certainly) = (&self.problem.pool, |value| (point(value), Kleene::True));
        match term {
            Term::Variable(variable) => bound
                .iter()
                .rfind(|(id, _)| *id == variable.id)
                .map(|&(_, value)| certainly(value))
                .into_iter()
                .collect(),
            Term::Element(value) => vec![certainly(*value)],
            Term::Apply(symbol, args) => {
                let all_args = self.rows(args, self.problem.vocabulary[*symbol].columns(), bound);
                let pairs = all_args.iter().cartesian_product(&self.possible[symbol.index()]);
                let matching = pairs.filter(|((args, _), row)| row.starts_with(args));
                matching
                    .map(|((args, truth), row)| (point(row[args.len()]), self.row_truth(*symbol, row).min(*truth)))
                    .collect()
            }
            Term::Construct(_, constructor, args) => {
                let all_args = self.rows(args, constructor.args.iter().copied(), bound).into_iter();
                all_args
                    .map(|(args, truth)| (point(pool.intern(Element::Compound(constructor.name, &args))), truth))
                    .collect()
            }
            Term::Arithmetic(operator, sides) => {
                let pairs = self.values(&sides[0], bound).into_iter().cartesian_product(self.values(&sides[1], bound));
                let results = pairs.filter_map(|((a, if_a), (b, if_b))| {
                    self.operate(*operator, a, b).map(|(result, defined)| (result, defined.min(if_a).min(if_b)))
                });
                results.collect()
            }
            Term::Abs(term) => {
                self.values(term, bound).into_iter().map(|(value, truth)| (self.abs(value), truth)).collect()
            }
            Term::End(step, ty) => self.end(*step, *ty).map(certainly).into_iter().collect(),
            Term::Neighbour(step, ty, term) => {
                let operands = self.rows(std::slice::from_ref(term), [*ty], bound).into_iter();
                operands.filter_map(|(row, truth)| Some((point(self.neighbour(*step, *ty, row[0])?), truth))).collect()
            }
            Term::Aggregate(aggregate) => self.aggregate(aggregate, bound).into_iter().collect(),
        }
    }

    /// Returns each row within `columns` that the terms may denote, with whether they do.
    pub fn rows(
        self,
        terms: &[Term],
        columns: impl IntoIterator<Item = TypeId>,
        bound: &Bindings,
    ) -> Vec<(Vec<Value>, Kleene)> {
        let at_most = |a, b| self.problem.pool.compare(a, b).is_le();
        let cells = terms.iter().zip(columns).map(|(term, ty)| {
            let mut cells = Vec::new();
            for (Interval { low, high }, truth) in self.values(term, bound) {
                if low != high {
                    let inside = elements(self.problem, ty)
                        .into_iter()
                        .filter(|&value| at_most(low, value) && at_most(value, high));
                    cells.extend(inside.map(|value| (value, Kleene::Unknown)));
                } else if self.problem.extents().contains(ty, low) {
                    cells.push((low, truth));
                }
            }
            cells
        });
        let row = |cells: Vec<(Value, Kleene)>| {
            (cells.iter().map(|cell| cell.0).collect(), cells.iter().map(|cell| cell.1).min().unwrap_or(Kleene::True))
        };
        cells.multi_cartesian_product().map(row).collect()
    }

    fn hull(self, values: impl IntoIterator<Item = Value>) -> Interval {
        let sorted = values.into_iter().sorted_by(|&a, &b| self.problem.pool.compare(a, b)).collect_vec();
        Interval { low: sorted[0], high: sorted[sorted.len() - 1] }
    }

    /// Returns the result, with whether it is defined.
    fn operate(self, operator: Operator, a: Interval, b: Interval) -> Option<(Interval, Kleene)> {
        let pool = &self.problem.pool;
        let apply = |(a, b)| operator.apply(pool, a, b).expect("the evaluator's numbers do not overflow");
        if a.low == a.high && b.low == b.high {
            return apply((a.low, b.low)).map(|result| (point(result), Kleene::True));
        }
        let has_extremes_at_corners = match operator {
            Operator::Add | Operator::Subtract | Operator::Multiply => true,
            Operator::Divide if b.low == b.high && b.low == Value::ZERO => return None,
            Operator::Divide => b.low == b.high,
            Operator::Remainder | Operator::Power | Operator::Round(_) | Operator::Function(_) => false,
        };
        let corners: Option<Vec<Value>> = has_extremes_at_corners
            .then(|| [a.low, a.high].into_iter().cartesian_product([b.low, b.high]).map(apply).collect())
            .flatten();
        Some(corners.map_or((ANY_NUMBER, Kleene::Unknown), |corners| (self.hull(corners), Kleene::True)))
    }

    fn abs(self, value: Interval) -> Interval {
        let (negated, _) =
            self.operate(Operator::Subtract, point(Value::ZERO), value).expect("a number has a negation");
        let low = self.hull([value.low, negated.low, Value::ZERO]).high;
        Interval { low, high: self.hull([value.high, negated.high]).high }
    }

    fn end(self, step: Direction, ty: TypeId) -> Option<Value> {
        match step {
            _ if ty.is_builtin() => (ty == TypeId::NAT && step == Direction::Down).then_some(Value::ZERO),
            Direction::Down => elements(self.problem, ty).first().copied(),
            Direction::Up => elements(self.problem, ty).last().copied(),
        }
    }

    fn neighbour(self, step: Direction, ty: TypeId, start: Value) -> Option<Value> {
        let (pool, offset) = (&self.problem.pool, if step == Direction::Up { 1 } else { -1 });
        if ty == TypeId::INT || ty == TypeId::NAT {
            return Some(pool.integer(pool.as_integer(start)? + offset))
                .filter(|&next| self.problem.extents().contains(ty, next));
        }
        let elements = elements(self.problem, ty);
        let position = elements.iter().position(|&element| element == start)?;
        elements.get(position.checked_add_signed(offset as isize)?).copied()
    }

    /// An undecided member is taken on its own: the interval covers the result with it and without it.
    fn aggregate(self, aggregate: &Aggregate, bound: &Bindings) -> Option<(Interval, Kleene)> {
        let start = match aggregate.aggregator {
            Aggregator::Sum => Value::ZERO,
            Aggregator::Product => Value::ONE,
            Aggregator::Min | Aggregator::Only => Value::INFINITY,
            Aggregator::Max => Value::NEG_INFINITY,
        };
        let mut total = point(start);
        for part in &aggregate.parts {
            for inner in self.bindings(&part.variables, bound) {
                let condition = self.truth(&part.condition, &inner);
                for (weight, truth) in
                    self.values(&part.weight, &inner).into_iter().filter(|_| condition != Kleene::False)
                {
                    let (lows, highs) = (self.hull([total.low, weight.low]), self.hull([total.high, weight.high]));
                    let with = match aggregate.aggregator {
                        Aggregator::Sum => self.operate(Operator::Add, total, weight)?.0,
                        Aggregator::Product => self.operate(Operator::Multiply, total, weight)?.0,
                        Aggregator::Min | Aggregator::Only => Interval { low: lows.low, high: highs.low },
                        Aggregator::Max => Interval { low: lows.high, high: highs.high },
                    };
                    let is_certain = condition.min(truth) == Kleene::True;
                    total = if is_certain { with } else { self.hull([total.low, total.high, with.low, with.high]) };
                }
            }
        }
        Some((total, Kleene::True))
    }
}
