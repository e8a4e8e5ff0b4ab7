//! Decides comparisons by the least and the greatest cell of each column, as a database does with a zone map.
//!
//! The bounds of a sum have one rule for its positive members and one for its negative ones. Most columns have one sign,
//! so half of those rules go here.

use hashbrown::HashMap;

use certes_base::value::hull::{self, Ends};
use certes_base::value::{Comparison, Direction, Operator};

use crate::{Builtin, Expr, Literal, Program, Rule, Test, Universe, Var};

/// Returns an interval that holds the value of an expression wherever its columns have cells, if that is then certainly
/// defined and finite. `vars` has the same for some variables.
pub fn finite_ends(expr: &Expr, vars: &HashMap<Var, Ends>, universe: &Universe) -> Option<Ends> {
    let pool = &universe.pool;
    let ends = match expr {
        Expr::Var(var) => *vars.get(var)?,
        Expr::Const(value) => pool.as_number(*value).map(|_| [*value; 2])?,
        Expr::Call(Builtin::Column(column), _) => universe[*column].summary.ends?,
        Expr::Call(Builtin::Operator(operator) | Builtin::Outward(operator, _), args)
            if matches!(operator, Operator::Add | Operator::Subtract | Operator::Multiply) =>
        {
            hull::hull(
                pool,
                *operator,
                finite_ends(&args[0], vars, universe)?,
                finite_ends(&args[1], vars, universe)?,
                false,
            )
        }
        Expr::Call(..) => return None,
    };
    (!ends[0].is_infinite() && !ends[1].is_infinite()).then_some(ends)
}

/// Returns the ends of each variable that a rule takes from a column, or computes from such.
fn variable_ends(program: &Program, rule: &Rule) -> HashMap<Var, Ends> {
    let cells = rule.body.iter().filter_map(Literal::source).filter_map(|atom| {
        let summary = program.universe[*program.columns.get(&atom.relation)?].summary;
        atom.args.get(1)?.as_var().zip(summary.ends)
    });
    let mut vars = HashMap::from_iter(cells);
    let computed = |vars: &HashMap<Var, Ends>, literal: &Literal| {
        let Literal { test: Test::Compare(Comparison::Equal, [a, b]), holds: true } = literal else { return None };
        [(a, b), (b, a)].into_iter().find_map(|(var, value)| {
            var.as_var().filter(|var| !vars.contains_key(var)).zip(finite_ends(value, vars, &program.universe))
        })
    };
    while let Some((var, ends)) = rule.body.iter().find_map(|literal| computed(&vars, literal)) {
        vars.insert(var, ends);
    }
    vars
}

/// Drops the rules with an inequality that cannot hold, and the inequalities that must.
pub fn decide_by_ranges(program: &mut Program) {
    if program.columns.is_empty() {
        return;
    }
    let mut rules = std::mem::take(&mut program.rules);
    let (universe, pool) = (&program.universe, &program.universe.pool);
    rules.retain_mut(|rule| {
        let vars = variable_ends(program, rule);
        let outcome = |literal: &Literal| {
            let Test::Compare(comparison @ (Comparison::Less | Comparison::AtMost), sides) = &literal.test else {
                return None;
            };
            sides.iter().all(|side| side.columns().is_empty()).then_some(())?;
            let [left, right] = [finite_ends(&sides[0], &vars, universe)?, finite_ends(&sides[1], &vars, universe)?];
            let [at_best, at_worst] =
                Direction::BOTH.map(|end| comparison.holds(pool, left[end as usize], right[end.reversed() as usize]));
            (at_best == at_worst).then_some(at_best == literal.holds)
        };
        rule.body.retain(|literal| outcome(literal) != Some(true));
        rule.body.iter().all(|literal| outcome(literal).is_none())
    });
    program.rules = rules;
}
