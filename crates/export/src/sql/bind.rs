//! Gives each variable of a clause a column to come from, since SQL draws values from tables alone.

use certes_base::value::{Comparison, Direction, Operator, Value};
use certes_rules::{Atom, Builtin, Confinement, Expr, Limits, Literal, SortId, Test, Universe, Var, solve};

use super::script::{Clause, Definition, ITSELF, Script};

/// Replaces each variable that an equation gives, and joins in the values of each variable that ranges over a sort. The
/// error is a variable that nothing confines.
pub fn bind(script: &mut Script, universe: &Universe, mut clause: Clause) -> Result<Clause, Var> {
    loop {
        let bound = clause.bound();
        let known = |var: Var| bound.contains(&var);
        let mut free = Expr::vars_of(clause.head.iter().chain(clause.body.iter().flat_map(Literal::exprs)));
        free.retain(|&var| !known(var));
        let Some(&first) = free.first() else { return Ok(clause) };
        let solved = |literal| free.iter().find_map(|&var| Some((var, solve(literal, var, &known)?)));
        if let Some((var, value)) = clause.body.iter().find_map(solved) {
            // The equation stays, and then tests whether the value is defined.
            for expr in clause.head.iter_mut().chain(clause.body.iter_mut().flat_map(Literal::exprs_mut)) {
                *expr = expr.replaced(&mut |other| if other == var { value.clone() } else { other.into() });
            }
            continue;
        }
        let limiting = || clause.body.iter().filter(|literal| literal.holds || literal.exprs().iter().all(is_total));
        let walks = clause.body.iter().enumerate().filter_map(|(position, literal)| match literal.test {
            Test::Member(sort, Expr::Var(var)) if literal.holds && !known(var) => {
                let limits = Limits::of(limiting(), var, &known);
                Some((limits.confine(&universe[sort])?, position, sort, var, limits))
            }
            _ => None,
        });
        let (confinement, position, sort, var, limits) = walks.min_by_key(|walk| walk.0 as u8).ok_or(first)?;
        // A CTE cannot read one that reads it, so a recursive clause goes through the whole sort.
        let values = if confinement != Confinement::Sort && !clause.is_recursive() {
            window(script, &clause, sort, var, &limits)
        } else if universe[sort].is_walkable() {
            Atom::new(script.add(&universe[sort].name, &[Some(sort)], Definition::Elements(sort)), [var])
        } else {
            return Err(var);
        };
        clause.body[position] = values.into();
    }
}

/// Returns whether the expression has a value for all finite numbers.
fn is_total(expr: &Expr) -> bool {
    match expr {
        Expr::Call(
            Builtin::Operator(Operator::Divide | Operator::Remainder | Operator::Power | Operator::Round(_)),
            _,
        ) => false,
        Expr::Call(_, args) => args.iter().all(is_total),
        _ => true,
    }
}

/// Adds a CTE that counts from the lower limits up to the upper ones, for each value of the variables in them, and
/// returns its atom.
fn window(script: &mut Script, clause: &Clause, sort: SortId, var: Var, limits: &Limits) -> Atom {
    let keys = Expr::vars_of(limits.lower.iter().chain(&limits.upper));
    let row = |value: Expr| keys.iter().map(Expr::from).chain([value]).collect::<Vec<_>>();
    let counting = |mut body: Vec<Literal>, from: Expr, strict: bool| {
        let value = Expr::Call(Builtin::Nearest { sort, direction: Direction::Up, strict }, vec![from]);
        let upper = limits.upper.iter().map(|limit| (Comparison::AtMost, [value.clone(), limit.clone()]));
        let finite = [[Value::NEG_INFINITY.into(), value.clone()], [value.clone(), Value::INFINITY.into()]];
        let tests = upper.chain(finite.map(|sides| (Comparison::Less, sides)));
        body.extend(tests.map(|(comparison, sides)| Literal { test: Test::Compare(comparison, sides), holds: true }));
        Clause { head: row(value), body, origin: clause.origin }
    };
    let bound = clause.bound();
    let is_ready = |literal: &&Literal| !keys.is_empty() && literal.vars().iter().all(|var| bound.contains(var));
    let start = match &limits.lower[..] {
        [] => Value::NEG_INFINITY.into(),
        [only] => only.clone(),
        several => Expr::Call(Builtin::Extreme(Direction::Up), several.to_vec()),
    };
    let first = counting(clause.body.iter().filter(is_ready).cloned().collect(), start, false);
    let next = counting(vec![Atom::new(ITSELF, row(var.into())).into()], var.into(), true);
    let columns: Vec<_> = keys.iter().map(|key| key.sort).chain([Some(sort)]).collect();
    Atom::new(script.add("window", &columns, Definition::Clauses(vec![first, next])), row(var.into()))
}
