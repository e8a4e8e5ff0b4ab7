//! Scans, joins, unions, a `LIMIT` inside a query, and subqueries with one value.

use std::rc::Rc;

use certes_base::Span;
use certes_base::value::{Comparison, Direction, Function, Operator};
use certes_lang::logic::{Formula, Term};

use super::{Branch, Cases, Translated, Translator, exists, is_defined};
use crate::plan::{ColumnId, Expr, Plan, SortKey, Window};
use crate::types::Type;

/// Each outer join and each union multiplies the branches.
const MOST_BRANCHES: usize = 4096;
const MOST_VARIABLES: u32 = 200_000;
const FEW_LABELS: usize = 8;

impl Translator<'_> {
    /// Returns the rows of a plan, each joined to the rows of `start`. Each call makes new variables.
    pub fn relation(&mut self, plan: &Plan, start: &Branch) -> Translated<Vec<Branch>> {
        let mut branches = match plan {
            Plan::Unit => vec![start.clone()],
            Plan::Scan(table, ids) => vec![self.scan(*table, ids, start.clone())],
            Plan::Join(sides, on, keeps) => self.join(sides, on, *keeps, start)?,
            Plan::Filter(input, condition) => {
                let branches = self.relation(input, start)?;
                self.filter(branches, condition)?
            }
            Plan::Extend(input, values) => {
                let mut branches = self.relation(input, start)?;
                for branch in &mut branches {
                    for (id, value) in values {
                        let value = self.value(value, branch)?;
                        branch.row.insert(*id, Rc::new(value));
                    }
                }
                branches
            }
            Plan::Group(input, keys, aggregates) => {
                self.group(&|translator, start| translator.relation(input, start), keys, aggregates, start)?
            }
            Plan::Union(parts) => {
                parts.iter().map(|part| self.relation(part, start)).collect::<Translated<Vec<_>>>()?.concat()
            }
            Plan::Limit(input, window) => self.limit(input, window, start)?,
            Plan::Paired(sides, keeps_paired) => self.paired(sides, *keeps_paired, start)?,
            Plan::Recursive(recursion, ids) => self.recursive(recursion, ids, start)?,
            Plan::Previous(ids) => {
                let block = self.open_block.clone().expect("only a recursive block reads its previous rows");
                vec![self.block_rows(&block, ids, start.clone())]
            }
        };
        branches.retain(|branch| branch.condition != Formula::FALSE);
        if branches.len() > MOST_BRANCHES || self.next_variable > MOST_VARIABLES {
            return Err(self.too_large("outer joins, unions and groups inside each other"));
        }
        Ok(branches)
    }

    fn filter(&mut self, branches: Vec<Branch>, condition: &Expr) -> Translated<Vec<Branch>> {
        let filter = |branch: Branch| {
            let [holds, _] = self.condition(condition, &branch)?;
            Ok(branch.filtered(holds))
        };
        branches.into_iter().map(filter).collect()
    }

    fn scan(&mut self, table: usize, ids: &[ColumnId], mut branch: Branch) -> Branch {
        let row = self.variable("r", self.symbols.rows[&table]);
        for (position, (column, id)) in self.tables[table].columns.iter().zip(ids).enumerate() {
            if let (true, Some(ty)) = (self.symbols.keys.contains(&(table, position)), column.ty) {
                branch.row.insert(*id, Rc::new(Cases::of(ty, (&row).into())));
            }
            let (Some(&function), Some(ty)) = (self.symbols.columns.get(&(table, position)), column.ty) else {
                continue;
            };
            let cell = Term::Apply(function, vec![Term::from(&row)]);
            let (is_listed, is_partial) = (
                self.is_stored(function, &row),
                self.problem.vocabulary[function].output.is_some_and(|output| output.partial),
            );
            let is_missing = is_listed.clone().negated();
            let guard = |cell: &Term| if is_partial { is_defined(cell) } else { Formula::TRUE };
            let mut value = if self.is_plain {
                let listed = self.naive(&cell);
                Cases::new(ty, vec![(if listed == cell { guard(&cell) } else { is_listed }, listed)], true)
            } else {
                Cases { missing: is_missing, ..Cases::new(ty, vec![(guard(&cell), cell)], true) }
            };
            if let Type::Enum(position) = ty {
                value = self.ranked(value, position);
            }
            branch.row.insert(*id, Rc::new(value));
        }
        branch.variables.push(row);
        branch
    }

    /// Returns the position of a label. Where the label is not known, there is a case for each of a few labels.
    fn ranked(&mut self, labelled: Cases, position: usize) -> Cases {
        let (pool, labels) = (self.problem.pool.clone(), &self.enums[position]);
        let mut cases = Vec::new();
        for (guard, cell) in labelled.cases {
            let operands = [self.naive(&cell), Term::Element(pool.text(&labels.join("\0")))];
            let (agrees, rank) =
                (self.agrees(&cell), Term::Arithmetic(Operator::Function(Function::Rank), Box::new(operands)));
            let is_unknown = Formula::all([guard.clone(), agrees.clone().negated()]);
            cases.push((Formula::all([guard, agrees]), rank));
            if labels.len() > FEW_LABELS {
                cases.push((is_unknown, self.any_value(labelled.ty)));
                continue;
            }
            let has = |label: &String| {
                Formula::all([is_unknown.clone(), Formula::equal(cell.clone(), Term::Element(pool.text(label)))])
            };
            cases.extend(labels.iter().zip(0..).map(|(label, rank)| (has(label), self.integer(rank))));
        }
        Cases { missing: labelled.missing, ..Cases::new(labelled.ty, cases, labelled.is_nullable) }
    }

    fn join(&mut self, sides: &[Plan; 2], on: &Expr, keeps: [bool; 2], start: &Branch) -> Translated<Vec<Branch>> {
        let mut branches = Vec::new();
        for left in self.relation(&sides[0], start)? {
            let pairs = self.relation(&sides[1], &left)?;
            branches.extend(self.filter(pairs, on)?);
        }
        for side in (0..2).filter(|&side| keeps[side]) {
            for own in self.relation(&sides[side], start)? {
                let others = self.relation(&sides[1 - side], &own.inner())?;
                let is_matched = Formula::any(self.filter(others, on)?.iter().map(|other| other.exists(Formula::TRUE)));
                branches.push(own.filtered(is_matched.negated()));
            }
        }
        Ok(branches)
    }

    /// Returns where one row of a relation comes before another, by their branches and then by their variables.
    fn is_earlier(&self, first: (usize, &Branch), second: (usize, &Branch)) -> Formula {
        if first.0 != second.0 {
            return if first.0 < second.0 { Formula::TRUE } else { Formula::FALSE };
        }
        first.1.variables.iter().zip(&second.1.variables).rfold(Formula::FALSE, |is_earlier, (a, b)| {
            let [less, equal] =
                [Comparison::Less, Comparison::Equal].map(|way| self.compare(way, &a.into(), &b.into(), false));
            Formula::any([less, Formula::all([equal, is_earlier])])
        })
    }

    /// A row is paired if fewer equal rows come before it than the second side has.
    fn paired(
        &mut self,
        sides: &[(Plan, Vec<Expr>); 2],
        keeps_paired: bool,
        start: &Branch,
    ) -> Translated<Vec<Branch>> {
        let mut branches = Vec::new();
        for (position, row) in self.relation(&sides[0].0, &start.inner())?.into_iter().enumerate() {
            let own = sides[0].1.iter().map(|expr| self.value(expr, &row)).collect::<Translated<Vec<_>>>()?;
            let mut counted = [Vec::new(), Vec::new()];
            for (side, (plan, exprs)) in sides.iter().enumerate() {
                for (other_position, other) in self.relation(plan, &start.inner())?.into_iter().enumerate() {
                    let mut parts = vec![other.condition.clone()];
                    parts.extend((side == 0).then(|| self.is_earlier((other_position, &other), (position, &row))));
                    for (expr, own) in exprs.iter().zip(&own) {
                        let value = self.value(expr, &other)?;
                        parts.push(self.are_same([value, own.clone()])?);
                    }
                    counted[side].push((other.variables, Formula::all(parts)));
                }
            }
            let [earlier, partners] = counted.map(Term::count);
            let is_paired = self.compare(Comparison::Less, &earlier, &partners, true);
            branches.push(row.filtered(if keeps_paired { is_paired } else { is_paired.negated() }).joined_to(start));
        }
        Ok(branches)
    }

    /// Keeps the rows whose rank is in the window.
    fn limit(&mut self, input: &Plan, window: &Window, start: &Branch) -> Translated<Vec<Branch>> {
        let own = self.relation(input, &start.inner())?;
        let others = self.relation(input, &start.inner())?;
        let mut branches = Vec::new();
        for (position, row) in own.into_iter().enumerate() {
            let mut earlier = Vec::new();
            for (other_position, other) in others.iter().enumerate() {
                let mut is_earlier = self.is_earlier((other_position, other), (position, &row));
                for key in window.order.iter().rev() {
                    let [before, tied] = self.order(key, [other, &row])?;
                    is_earlier = Formula::any([before, Formula::all([tied, is_earlier])]);
                }
                earlier.push((other.variables.clone(), Formula::all([other.condition.clone(), is_earlier])));
            }
            let rank = Term::count(earlier);
            let number = |n: u64| self.integer(n.try_into().unwrap_or(i64::MAX));
            let first =
                (window.offset > 0).then(|| self.compare(Comparison::AtMost, &number(window.offset), &rank, true));
            let end = window.limit.map(|limit| number(limit.saturating_add(window.offset)));
            let last = end.map(|end| self.compare(Comparison::Less, &rank, &end, true));
            branches.push(row.filtered(Formula::all(first.into_iter().chain(last))).joined_to(start));
        }
        Ok(branches)
    }

    /// Returns where the first of two rows comes before the second by a key, and where they are tied.
    fn order(&mut self, key: &SortKey, rows: [&Branch; 2]) -> Translated<[Formula; 2]> {
        let values = [self.value(&key.expr, rows[0])?, self.value(&key.expr, rows[1])?];
        let [first, second] = values.each_ref().map(Cases::has_value);
        let by_null = match key.has_nulls_first {
            true => Formula::all([first.clone().negated(), second.clone()]),
            false => Formula::all([first.clone(), second.clone().negated()]),
        };
        let [equal, _] = self.comparison(Comparison::Equal, values.clone())?;
        let direction = if key.is_descending { Direction::Down } else { Direction::Up };
        let [less, _] = self.comparison(Comparison::Less, direction.orient(values))?;
        Ok([Formula::any([less, by_null]), Formula::any([equal, Formula::all([first.negated(), second.negated()])])])
    }

    /// Returns the value in a subquery's only row, and notes that more rows are a fault.
    pub(super) fn subquery(&mut self, plan: &Plan, value: &Expr, span: Span, outer: &Branch) -> Translated<Cases> {
        let start = outer.inner();
        let rows = self.relation(plan, &start)?;
        if let [only] = &rows[..]
            && only.variables.is_empty()
        {
            let found = self.value(value, only)?;
            let cases =
                found.cases.into_iter().map(|(guard, term)| (Formula::all([only.condition.clone(), guard]), term));
            return Ok(Cases::new(value.ty, cases.collect(), found.is_nullable || only.condition != Formula::TRUE));
        }
        let count = Term::count(rows.iter().map(|row| (row.variables.clone(), row.condition.clone())));
        let has_many = self.compare(Comparison::Less, &self.integer(1), &count, true);
        self.faults.push((exists(&start.context.0, Formula::all([start.context.1.clone(), has_many])), span));
        let values = rows.into_iter().map(|row| Ok((self.value(value, &row)?, row))).collect::<Translated<Vec<_>>>()?;
        Ok(self.extreme(Direction::Down, &values, value.ty, false))
    }
}

impl Branch {
    /// Joins a row of a subquery of `start` to the rows of `start`.
    pub(super) fn joined_to(self, start: &Branch) -> Branch {
        let variables = [&start.variables[..], &self.variables].concat();
        Branch { variables, row: self.row, ..start.clone() }.filtered(self.condition)
    }
}
