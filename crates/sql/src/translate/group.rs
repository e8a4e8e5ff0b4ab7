//! `GROUP BY` and aggregates.
//!
//! A key that is missing can be any value, so the groups cannot be listed by their keys. They are of two kinds:
//!
//! - A group with a member whose key agrees with its naive evaluation goes by that key. Its members are all rows with
//!   that key, whether or not theirs is missing.
//! - Any other group has only members whose key does not agree. Each such row may stand for one, whose members may be
//!   any of those rows. That is more than can happen, and takes no comparison between two missing values.

use std::rc::Rc;

use certes_base::value::{Aggregator, Direction, Operator};
use certes_lang::logic::{self, Formula, Members, Term, TypeId, Variable};

use super::{Branch, Cases, Translated, Translator, exists};
use crate::plan::{Aggregate, ColumnId, Expr, Node, Reducer};
use crate::types::Type;

/// Makes rows with new variables, each joined to the given one.
type Rows<'r> = &'r dyn Fn(&mut Translator<'_>, &Branch) -> Translated<Vec<Branch>>;

/// The variables that name one key of a group. If the key may be NULL, a flag tells whether it has a value.
struct Key {
    value: Variable,
    flag: Option<Variable>,
    ty: Type,
    is_known: bool,
}

fn aggregate(aggregator: Aggregator, parts: Vec<Members>) -> Term {
    Term::Aggregate(logic::Aggregate { aggregator, parts })
}

/// Returns a member for each row and each case of its value.
fn members(values: &[(Cases, Branch)]) -> Vec<Members> {
    let parts = values.iter().flat_map(|(value, row)| {
        value.cases.iter().map(|(guard, weight)| Members {
            variables: row.variables.clone(),
            condition: Formula::all([row.condition.clone(), guard.clone()]),
            weight: weight.clone(),
        })
    });
    parts.collect()
}

/// Returns where some row has a value. `has_row` says that there is a row.
fn has_value(values: &[(Cases, Branch)], has_row: bool) -> Formula {
    if has_row && !values.is_empty() && values.iter().all(|(value, _)| !value.is_nullable) {
        return Formula::TRUE;
    }
    Formula::any(values.iter().map(|(value, row)| row.exists(value.has_value())))
}

impl Translator<'_> {
    fn has_known_cases(&self, value: &Cases) -> bool {
        value.cases.iter().all(|(guard, term)| self.is_known(&guard.symbols()) && self.is_known(&term.symbols()))
    }

    /// Returns where a value is that of a key. If it must `agree`, the formula confines the key's variables.
    fn matches(&self, value: &Cases, key: &Key, agree: bool) -> Formula {
        let flag = |n| key.flag.iter().map(move |flag| Formula::equal(flag.into(), self.integer(n)));
        let equal = |term: Term| Formula::equal((&key.value).into(), term);
        let with_value = value.satisfies(|term| {
            let agrees = if agree && term.has_aggregate() { self.agrees(term) } else { Formula::TRUE };
            Formula::all(flag(1).chain([equal(if agree { self.naive(term) } else { term.clone() }), agrees]))
        });
        let without = flag(0).chain([equal(self.placeholder(key.ty)), value.has_value().negated()]);
        Formula::any([with_value, Formula::all(without)])
    }

    /// Returns the rows with the values of their keys.
    fn keyed(
        &mut self,
        input: Rows<'_>,
        keys: &[(ColumnId, Expr)],
        start: &Branch,
    ) -> Translated<Vec<(Vec<Cases>, Branch)>> {
        let rows = input(self, &start.inner())?;
        let keyed =
            |row: Branch| Ok((keys.iter().map(|key| self.value(&key.1, &row)).collect::<Translated<_>>()?, row));
        rows.into_iter().map(keyed).collect()
    }

    fn disagrees(&self, values: &[Cases]) -> Formula {
        Formula::any(values.iter().map(|value| value.satisfies(|term| self.agrees(term).negated())))
    }

    pub(super) fn group(
        &mut self,
        input: Rows<'_>,
        exprs: &[(ColumnId, Expr)],
        aggregates: &[(ColumnId, Aggregate)],
        start: &Branch,
    ) -> Translated<Vec<Branch>> {
        let rows = self.keyed(input, exprs, start)?;
        let mut listed = start.inner();
        let mut keys = Vec::new();
        for (position, (id, Expr { ty, .. })) in exprs.iter().enumerate() {
            let is_nullable = rows.iter().any(|(values, _)| values[position].is_nullable);
            let is_known = rows.iter().all(|(values, _)| self.has_known_cases(&values[position]));
            let flag = is_nullable.then(|| self.variable("has", TypeId::INT));
            let key = Key { value: self.variable("k", ty.logical()), flag, ty: *ty, is_known };
            let guard = Formula::all(key.flag.iter().map(|flag| Formula::equal(flag.into(), self.integer(1))));
            listed.row.insert(*id, Rc::new(Cases::new(*ty, vec![(guard, (&key.value).into())], is_nullable)));
            listed.variables.extend(key.flag.iter().chain([&key.value]).cloned());
            keys.push(key);
        }
        let keys = &keys;
        let all_match = |translator: &Translator<'_>, values: &[Cases], agree| {
            Formula::all(values.iter().zip(keys).map(|(value, key)| translator.matches(value, key, agree)))
        };
        if !keys.is_empty() {
            listed.condition = Formula::any(rows.iter().map(|(values, row)| row.exists(all_match(self, values, true))));
        }
        let with_key: Rows<'_> = &|translator, start| {
            let rows = translator.keyed(input, exprs, start)?.into_iter();
            Ok(rows.map(|(values, row)| row.filtered(all_match(translator, &values, false)).joined_to(start)).collect())
        };
        let mut groups = vec![self.with_aggregates(listed, with_key, aggregates, !keys.is_empty(), start)?];
        for (own, row) in rows {
            let disagrees = self.disagrees(&own);
            if disagrees == Formula::FALSE {
                continue;
            }
            let mut group = row.filtered(Formula::all([disagrees, self.any_truth()]));
            let values = own.iter().map(|value| Rc::new(Cases { missing: Formula::FALSE, ..value.clone() }));
            group.row.extend(exprs.iter().map(|key| key.0).zip(values));
            let any_of_them: Rows<'_> = &|translator, start| {
                let mut members = Vec::new();
                for (values, row) in translator.keyed(input, exprs, start)? {
                    let mut conditions = vec![translator.disagrees(&values), translator.any_truth()];
                    for ((value, own), _) in values.into_iter().zip(&own).zip(keys).filter(|(_, key)| key.is_known) {
                        conditions.push(translator.are_same([value, own.clone()])?);
                    }
                    members.push(row.filtered(Formula::all(conditions)).joined_to(start));
                }
                Ok(members)
            };
            groups.push(self.with_aggregates(group, any_of_them, aggregates, true, start)?);
        }
        Ok(groups.into_iter().map(|group| group.joined_to(start)).collect())
    }

    fn with_aggregates(
        &mut self,
        mut group: Branch,
        input: Rows<'_>,
        aggregates: &[(ColumnId, Aggregate)],
        has_row: bool,
        outer: &Branch,
    ) -> Translated<Branch> {
        let start = Branch { row: outer.row.clone(), ..group.inner() };
        let shared = if aggregates.is_empty() { Vec::new() } else { input(self, &start)? };
        for (id, Aggregate { reducer, argument, is_distinct }) in aggregates {
            let (rows, argument) = if *is_distinct && !matches!(reducer, Reducer::Extreme(_)) {
                let column = Expr::new(argument.ty, Node::Column(*id));
                (self.group(input, &[(*id, argument.clone())], &[], &start)?, column)
            } else {
                (shared.clone(), argument.clone())
            };
            let rows = rows.into_iter().filter(|row| row.condition != Formula::FALSE);
            let values = rows.map(|row| Ok((self.value(&argument, &row)?, row))).collect::<Translated<Vec<_>>>()?;
            let value = self.reduce(*reducer, values, argument.ty, has_row);
            group.row.insert(*id, Rc::new(value));
        }
        Ok(group)
    }

    fn reduce(&mut self, reducer: Reducer, values: Vec<(Cases, Branch)>, ty: Type, has_row: bool) -> Cases {
        let guard = has_value(&values, has_row);
        let merged = |values: Vec<(Cases, Branch)>| {
            Vec::from_iter(values.into_iter().map(|(value, row)| (self.merged(value), row)))
        };
        let term = match reducer {
            Reducer::Extreme(direction) => return self.extreme(direction, &values, ty, has_row),
            Reducer::Count => {
                let rows = values
                    .into_iter()
                    .map(|(value, row)| (row.variables, Formula::all([row.condition, value.has_value()])));
                return Cases::of(Type::Integer, Term::count(rows));
            }
            Reducer::Sum => aggregate(Aggregator::Sum, members(&values)),
            Reducer::Average => {
                let parts = members(&merged(values));
                let counted = parts.iter().map(|Members { variables, condition, weight }| {
                    (
                        variables.clone(),
                        Formula::And(vec![condition.clone(), Formula::Member(TypeId::FLOAT, weight.clone())]),
                    )
                });
                let count = Term::count(counted);
                Term::Arithmetic(Operator::Divide, Box::new([aggregate(Aggregator::Sum, parts), count]))
            }
        };
        Cases::new(ty, vec![(guard, term)], true)
    }

    /// Returns the least or the greatest value. Texts have no bounds, so theirs is any text unless all are certain.
    pub(super) fn extreme(
        &mut self,
        direction: Direction,
        values: &[(Cases, Branch)],
        ty: Type,
        has_row: bool,
    ) -> Cases {
        let (guard, aggregator, parts) = (has_value(values, has_row), Aggregator::extreme(direction), members(values));
        if ty.logical() != TypeId::STRING {
            return Cases::new(ty, vec![(guard, aggregate(aggregator, parts))], true);
        }
        if parts.iter().any(|part| {
            self.has_unknown_symbol(&part.condition) || self.reads_uncertain_block(&part.condition.symbols())
        }) {
            return Cases::new(ty, vec![(guard, self.any_value(ty))], true);
        }
        let text = self.variable("t", TypeId::STRING);
        let (mut occurs, mut differs) = (Vec::new(), Vec::new());
        for Members { variables, condition, weight } in parts {
            let naive = self.naive_formula(&condition);
            if naive != condition {
                let only =
                    |a: &Formula, b: &Formula| exists(&variables, Formula::all([a.clone(), b.clone().negated()]));
                differs.extend([only(&condition, &naive), only(&naive, &condition)]);
            }
            differs.push(exists(&variables, Formula::all([condition, self.agrees(&weight).negated()])));
            occurs.push(exists(&variables, Formula::all([naive, Formula::equal((&text).into(), self.naive(&weight))])));
        }
        let texts = Members { weight: (&text).into(), variables: vec![text], condition: Formula::any(occurs) };
        let differs = Formula::any(differs);
        let mut cases =
            vec![(Formula::all([guard.clone(), differs.clone().negated()]), aggregate(aggregator, vec![texts]))];
        if differs != Formula::FALSE {
            cases.push((Formula::all([guard.clone(), differs]), self.any_value(ty)));
        }
        Cases::new(ty, cases, guard != Formula::TRUE)
    }
}
