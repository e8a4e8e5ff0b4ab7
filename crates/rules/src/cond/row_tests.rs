//! Conditions on one row of a table, as single literals.
//!
//! A missing value makes each comparison a disjunction of cases. Multiplied out, `k` of them give `2^k` rules, and named,
//! they give views with a row for each of the table's. As an expression over the [columns](crate::Column) they are one
//! test in a scan.

use certes_base::value::Comparison;

use super::{Cond, Let, Source, substituted};
use crate::{Atom, Builtin, Expr, Literal, Logic, Program, RelationId, Test, Var};

/// The values of the variables that a condition binds itself.
type Bound = Vec<(Var, Expr)>;

struct RowTest<'a> {
    program: &'a Program,
    row: Var,
}

/// Moves to `literals` each of the other `parts` of a conjunction that is about one row. Of a disjunction that is not, it
/// joins the options that are.
pub fn take_row_tests(program: &Program, literals: &mut Vec<Literal>, parts: &mut Vec<Cond>) {
    if program.columns.is_empty() {
        return;
    }
    let atoms = literals.iter().filter_map(Literal::source).filter(|atom| program.columns.contains_key(&atom.relation));
    let cells = Vec::from_iter(atoms.filter_map(|atom| atom.args[0].as_var().zip(atom.args.get(1)?.as_var())));
    let test = |cond: &Cond| {
        let free = cond.free();
        let owners = cells.iter().filter(|(_, cell)| Some(cell) == free.first()).map(|&(row, _)| row);
        let rows = free
            .iter()
            .copied()
            .chain(owners)
            .filter(|row| row.sort.is_some_and(|sort| program.universe[sort].is_table));
        let mut rows = rows.filter(|&row| free.iter().all(|&var| var == row || cells.contains(&(row, var))));
        rows.find_map(|row| Some((row, RowTest { program, row }.truth(cond, &Vec::new())?)))
    };
    for part in std::mem::take(parts) {
        if let Some((_, truth)) = test(&part) {
            literals.push(Literal::of_truth(truth));
        } else if let Cond::Or(options) = part {
            let tests = Vec::from_iter(options.iter().map(test));
            let rows = || tests.iter().flatten().map(|test| test.0);
            let row = rows().find(|&row| rows().filter(|&other| other == row).count() > 1);
            let (mut joined, mut others) = (Vec::new(), Vec::new());
            for (option, test) in options.into_iter().zip(tests) {
                match test.filter(|test| Some(test.0) == row) {
                    Some((_, truth)) => joined.push(truth),
                    None => others.push(option),
                }
            }
            others.extend(row.map(|_| Cond::Literal(Literal::of_truth(Logic::Any.of(joined)))));
            parts.push(Cond::Or(others));
        } else {
            parts.push(part);
        }
    }
}

impl RowTest<'_> {
    /// Returns the cell that a relation has for the row, if it is a column and `arg` is the row.
    fn cell(&self, relation: RelationId, arg: &Expr) -> Option<Expr> {
        let column = *self.program.columns.get(&relation)?;
        let fits = *arg == self.row.into() && self.row.sort == Some(self.program.universe[column].sort);
        fits.then(|| Expr::Call(Builtin::Column(column), vec![arg.clone()]))
    }

    /// Returns an expression that is one where a condition holds, and zero elsewhere.
    fn truth(&self, cond: &Cond, bound: &Bound) -> Option<Expr> {
        let each = |parts: &[Cond]| parts.iter().map(|part| self.truth(part, bound)).collect::<Option<Vec<_>>>();
        Some(match cond {
            Cond::Literal(Literal { test: Test::Atom(Atom { relation, args }), holds }) => {
                let cell = self.cell(*relation, args.first()?)?;
                let truth = match args.get(1) {
                    Some(value) => Logic::Holds(Comparison::Equal).of([cell, substituted(value, bound)]),
                    None => Logic::IsDefined.of([cell]),
                };
                if *holds { truth } else { Logic::Not.of([truth]) }
            }
            Cond::Literal(literal) => {
                let truth = substituted(&literal.truth(), bound);
                Some(truth).filter(|truth| truth.columns().iter().all(|(_, row)| **row == self.row.into()))?
            }
            Cond::And(parts) => Logic::All.of(each(parts)?),
            Cond::Or(parts) => Logic::Any.of(each(parts)?),
            Cond::Exists(vars, body) => self.exists(vars, body, bound)?,
            Cond::Forall(vars, body) => Logic::Not.of([self.exists(vars, &body.negated(), bound)?]),
            Cond::AllButOne(..) => return None,
            Cond::Let(binding) => {
                let Let { var, source, body, otherwise } = &**binding;
                let value = match source {
                    Source::Compute(expr) => substituted(expr, bound),
                    Source::Lookup { relation, args, .. } => self.cell(*relation, args.first()?)?,
                    Source::Reduction(_) => return None,
                };
                let is_defined = Logic::IsDefined.of([value.clone()]);
                let found =
                    Logic::All.of([is_defined.clone(), self.truth(body, &[&[(*var, value)], &bound[..]].concat())?]);
                match otherwise.as_constant() {
                    Some(false) => found,
                    Some(true) => Logic::Any.of([found, Logic::Not.of([is_defined])]),
                    None => Logic::Any
                        .of([found, Logic::All.of([Logic::Not.of([is_defined]), self.truth(otherwise, bound)?])]),
                }
            }
        })
    }

    /// Does the same for a quantifier, each of whose variables is a cell or is equal to some value.
    fn exists(&self, vars: &[Var], body: &Cond, bound: &Bound) -> Option<Expr> {
        if let Cond::Or(options) = body {
            let each = options.iter().map(|option| self.truth(&Cond::quantified(false, vars, option.clone()), bound));
            return Some(Logic::Any.of(each.collect::<Option<Vec<_>>>()?));
        }
        let (mut open, mut bound, mut parts) = (vars.to_vec(), bound.clone(), body.clone().into_parts(true));
        bound.retain(|(var, _)| !vars.contains(var));
        let mut truths = Vec::new();
        while !open.is_empty() {
            let is_open = |var: Var| open.contains(&var);
            let (position, var, value, sort) = parts.iter().enumerate().find_map(|(position, part)| {
                let Cond::Literal(Literal { test, holds: true }) = part else { return None };
                match test {
                    Test::Atom(Atom { relation, args }) => {
                        let var = args.get(1)?.as_var().filter(|&var| is_open(var))?;
                        Some((position, var, self.cell(*relation, &args[0])?, self.program[*relation].columns[1]))
                    }
                    Test::Compare(Comparison::Equal, [a, b]) => {
                        [(a, b), (b, a)].into_iter().find_map(|(var, value)| {
                            let var = var
                                .as_var()
                                .filter(|&var| is_open(var) && value.only_uses(&|other| !is_open(other)))?;
                            Some((position, var, substituted(value, &bound), None))
                        })
                    }
                    _ => None,
                }
            })?;
            let narrower = var.sort.filter(|&wanted| !self.program.universe.is_within(sort, wanted));
            truths.push(narrower.map_or(Logic::IsDefined, Logic::Within).of([value.clone()]));
            parts.remove(position);
            open.retain(|&other| other != var);
            bound.push((var, value));
        }
        truths.extend(parts.iter().map(|part| self.truth(part, &bound)).collect::<Option<Vec<_>>>()?);
        Some(Logic::All.of(truths))
    }
}
