//! The upper end of a count of distinct values, such as `#{i: ?r: At(r) = s & Item(r) = i}`.
//!
//! Each value is possible if one row's is missing. But a row gives only one value, so the count is at most that of the
//! certain values plus the number of rows that may give another.

use certes_base::value::{Comparison, Operator, Value};
use certes_rules::cond::{Cond, Reduction, Source, Tuples};
use certes_rules::{Expr, Literal, Reducer, Test, Var};

use super::interval::Lets;
use super::{Reading, Unfolder};
use crate::enf::{Lit, Node, Quantity};
use crate::mode::Mode;

impl Unfolder<'_> {
    /// Returns a value that a count does not exceed, if it counts the values of some rows.
    pub(super) fn distinct_bound(&mut self, count: &Quantity, lets: &mut Lets) -> Option<Expr> {
        let [part] = count.members() else { return None };
        let is_wanted =
            self.reading == Reading::Full && !matches!(self.context.mode, Mode::Export | Mode::Definition { .. });
        (is_wanted && part.weight == Quantity::Known(Value::ONE.into())).then_some(())?;
        let mut sources = Vec::new();
        self.add_sources(part.condition, Vec::new(), &mut sources);
        let is_functional = |(rows, lit): &(Vec<Var>, Lit)| {
            !rows.is_empty() && part.vars.iter().all(|&var| self.determines(*lit, var, &part.vars))
        };
        (!sources.is_empty() && sources.iter().all(is_functional)).then_some(())?;
        let one = Expr::from(Value::ONE);
        let mut parts =
            vec![Tuples { vars: part.vars.clone(), cond: self.certain(part.condition), weight: one.clone() }];
        for (rows, lit) in sources {
            let [is_certain, is_possible] = [self.certain(lit), self.possible(lit)];
            self.can_list(&part.vars, &is_possible).then_some(())?;
            let cond = self
                .algebra
                .exists(&part.vars, is_certain)
                .negated()
                .with(self.algebra.exists(&part.vars, is_possible));
            parts.push(Tuples { vars: rows, cond, weight: one.clone() });
        }
        let totals = parts.into_iter().map(|part| {
            let reduction = Reduction { reducer: Reducer::Sum, parts: vec![part], slack: None, partial: false };
            self.reduction(reduction, Value::INFINITY, lets)
        });
        totals.reduce(|a, b| Expr::binary(Operator::Add, a, b))
    }

    /// Adds each disjunct of a literal that is not known, with the variables of the existential quantifiers around it.
    fn add_sources(&self, lit: Lit, rows: Vec<Var>, sources: &mut Vec<(Vec<Var>, Lit)>) {
        match (&self.enf[lit.node], lit.holds) {
            (Node::Known(_), _) => {}
            (Node::Forall(vars, body), false) => self.add_sources(!*body, [&rows[..], vars].concat(), sources),
            (Node::And(parts), false) => parts.iter().for_each(|&part| self.add_sources(!part, rows.clone(), sources)),
            (Node::Same(ways), true) => self.add_sources(ways[0], rows, sources),
            _ => sources.push((rows, lit)),
        }
    }

    /// Returns whether a literal holds for at most one value of `var`, given all variables but the `counted` ones.
    fn determines(&self, lit: Lit, var: Var, counted: &[Var]) -> bool {
        match (&self.enf[lit.node], lit.holds) {
            (Node::Known(cond), holds) => self.is_determined_by(&cond.clone().signed(holds), var, counted),
            (Node::Atom(id, row), true) => self.predicates[*id].function.is_some() && is_value(row, var, counted),
            (Node::And(parts) | Node::Same(parts), true) => {
                parts.iter().any(|&part| self.determines(part, var, counted))
            }
            (Node::Bind(_, source, cases), true) => {
                is_given(source, counted) && cases.iter().all(|&case| self.determines(case, var, counted))
            }
            _ => false,
        }
    }

    fn is_determined_by(&self, cond: &Cond, var: Var, counted: &[Var]) -> bool {
        match cond {
            Cond::Literal(Literal { test: Test::Atom(atom), holds: true }) => {
                // The number of a row with a gap determines its known cells.
                let mut gaps = self.context.tabulated.gaps.iter();
                let is_numbered = gaps.any(|gap| {
                    self.context.problem.vocabulary[gap.rows].output.is_none()
                        && self.predicates.closed_relation(gap.rows) == Some(atom.relation)
                });
                let is_cell = |(number, cells): (&Expr, &[Expr])| {
                    cells.contains(&var.into()) && number.only_uses(&|other| !counted.contains(&other))
                };
                self.lower.program[atom.relation].functional && is_value(&atom.args, var, counted)
                    || is_numbered && atom.args.split_last().is_some_and(is_cell)
            }
            Cond::Literal(Literal { test: Test::Compare(Comparison::Equal, [a, b]), holds: true }) => {
                [[a, b], [b, a]].into_iter().any(|sides| is_value(&sides.map(Expr::clone), var, counted))
            }
            Cond::And(parts) => parts.iter().any(|part| self.is_determined_by(part, var, counted)),
            Cond::Let(binding) if is_given(&binding.source, counted) => {
                [&binding.body, &binding.otherwise].into_iter().all(|case| self.is_determined_by(case, var, counted))
            }
            _ => cond.is_false(),
        }
    }
}

fn is_given(source: &Source, counted: &[Var]) -> bool {
    source.free().iter().all(|var| !counted.contains(var))
}

/// Returns whether a row ends in `var`, and has no counted variable before that.
fn is_value(row: &[Expr], var: Var, counted: &[Var]) -> bool {
    row.split_last().is_some_and(|(last, args)| {
        *last == var.into() && args.iter().all(|arg| arg.only_uses(&|other| !counted.contains(&other)))
    })
}
