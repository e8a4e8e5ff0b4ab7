//! Conditions up to the names of their variables (alpha-equivalence).

use itertools::Itertools;

use crate::{Expr, Test, Var};
use certes_base::value::Comparison;

use super::{Cond, Source};

/// The rows of a head for which a condition holds.
pub type Clause = (Vec<Expr>, Cond);

impl Cond {
    /// Returns a disjunction in which no two parts are alike.
    pub fn any_of(options: impl IntoIterator<Item = Cond>, params: &[Var]) -> Cond {
        let options = options.into_iter().flat_map(|option| option.into_parts(false));
        Cond::or(options.unique_by(|option| canonical(&(params.iter().map(Expr::from).collect(), option.clone()))))
    }

    /// Returns whether the two differ only in the names of their variables, other than `params`.
    pub fn is_alike(&self, other: &Cond, params: &[Var]) -> bool {
        let canonical = |cond: &Cond| canonical(&(params.iter().map(Expr::from).collect(), cond.clone()));
        canonical(self) == canonical(other)
    }
}

/// Numbers the variables in the order of their appearance.
pub fn canonical(clause: &Clause) -> Clause {
    let (mut head, mut cond) = clause.clone();
    let mut seen = Vec::new();
    let mut rename = |var: Var| {
        let position = seen.iter().position(|&other| other == var).unwrap_or_else(|| {
            seen.push(var);
            seen.len() - 1
        });
        Var::numbered(position, var.sort)
    };
    rename_exprs(&mut head, &mut rename);
    rename_all(&mut cond, &mut rename);
    (head, cond)
}

fn rename_exprs(exprs: &mut [Expr], rename: &mut impl FnMut(Var) -> Var) {
    exprs.iter_mut().for_each(|expr| *expr = expr.replaced(&mut |var| rename(var).into()));
}

/// Renames bound variables too.
fn rename_all(cond: &mut Cond, rename: &mut impl FnMut(Var) -> Var) {
    match cond {
        Cond::Literal(literal) => {
            rename_exprs(literal.exprs_mut(), rename);
            if let Test::Compare(Comparison::Equal, sides) = &mut literal.test {
                sides.sort();
            }
        }
        Cond::And(parts) | Cond::Or(parts) => parts.iter_mut().for_each(|part| rename_all(part, rename)),
        Cond::Exists(vars, body) | Cond::Forall(vars, body) | Cond::AllButOne(vars, body) => {
            vars.iter_mut().for_each(|var| *var = rename(*var));
            rename_all(body, rename);
        }
        Cond::Let(binding) => {
            binding.var = rename(binding.var);
            match &mut binding.source {
                Source::Compute(expr) => rename_exprs(std::slice::from_mut(expr), rename),
                Source::Lookup { args, .. } => rename_exprs(args, rename),
                Source::Reduction(reduction) => {
                    for part in &mut reduction.parts {
                        part.vars.iter_mut().for_each(|var| *var = rename(*var));
                        rename_exprs(std::slice::from_mut(&mut part.weight), rename);
                        rename_all(&mut part.cond, rename);
                    }
                }
            }
            rename_all(&mut binding.body, rename);
            rename_all(&mut binding.otherwise, rename);
        }
    }
}
