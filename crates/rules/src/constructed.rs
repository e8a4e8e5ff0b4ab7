//! Membership of a constructed sort whose arguments change, in terms of those arguments.
//!
//! The sort itself is never stored, since it can be the product of large ones. A rule that tests it becomes one rule
//! for each way in which the test can come out. The sort must not be recursive, and its constructors need distinct
//! names.

use certes_base::value::{Comparison, Value};

use crate::{Builtin, Expr, Extent, Literal, Program, Rule, SortId, Test, Universe, Var};

/// Replaces each test of such a sort.
pub fn expand_constructed(program: &mut Program) {
    let universe = program.universe.clone();
    let mut pending = std::mem::take(&mut program.rules);
    pending.reverse();
    while let Some(mut rule) = pending.pop() {
        let found = rule.body.iter().enumerate().find_map(|(position, literal)| match &literal.test {
            Test::Member(sort, element) if let Extent::Constructed(constructors) = &universe[*sort].extent => {
                universe.is_changing(*sort).then(|| (position, constructors, element.clone()))
            }
            _ => None,
        });
        let Some((position, constructors, element)) = found else {
            program.rules.push(rule);
            continue;
        };
        let unused = rule.vars().iter().map(|var| var.id as usize + 1).max().unwrap_or(0);
        let cases = match rule.body.remove(position).holds {
            true => inside(&universe, constructors, &element, unused),
            false => outside(&universe, constructors, &element, unused),
        };
        pending.extend(
            cases.into_iter().rev().map(|case| Rule { body: [&rule.body[..], &case].concat(), ..rule.clone() }),
        );
    }
}

fn equation(left: Expr, right: Expr, holds: bool) -> Literal {
    Literal { test: Test::Compare(Comparison::Equal, [left, right]), holds }
}

fn construct(name: Value, args: Vec<Expr>) -> Expr {
    if args.is_empty() { name.into() } else { Expr::Call(Builtin::Construct(name), args) }
}

/// Returns the cases in which the element is in the sort: it is a constructor of arguments that are in theirs.
fn inside(
    universe: &Universe,
    constructors: &[(Value, Vec<SortId>)],
    element: &Expr,
    unused: usize,
) -> Vec<Vec<Literal>> {
    let case = |(name, sorts): &(Value, Vec<SortId>)| {
        let args =
            Vec::from_iter(sorts.iter().zip(unused..).map(|(&sort, id)| Expr::from(Var::numbered(id, Some(sort)))));
        let members = sorts.iter().zip(&args).map(|(&sort, arg)| Test::member(universe, sort, arg.clone()));
        let members = members.map(|test| Literal { test, holds: true });
        members.chain([equation(element.clone(), construct(*name, args.clone()), true)]).collect()
    };
    constructors.iter().map(case).collect()
}

/// Returns the cases in which it is not: it is none of the constructors, or an argument is outside its sort.
fn outside(
    universe: &Universe,
    constructors: &[(Value, Vec<SortId>)],
    element: &Expr,
    unused: usize,
) -> Vec<Vec<Literal>> {
    let field = |name: Value, position: usize| Expr::Call(Builtin::Field(name, position), vec![element.clone()]);
    let is_another = |(name, sorts): &(Value, Vec<SortId>)| {
        let rebuilt = construct(*name, (0..sorts.len()).map(|position| field(*name, position)).collect());
        equation(element.clone(), rebuilt, false)
    };
    let mut cases = vec![constructors.iter().map(is_another).collect()];
    let arg = Expr::from(Var::numbered(unused, None));
    for (name, sorts) in constructors {
        for (position, &sort) in sorts.iter().enumerate() {
            let is_outside = Literal { test: Test::member(universe, sort, arg.clone()), holds: false };
            cases.push(vec![equation(arg.clone(), field(*name, position), true), is_outside]);
        }
    }
    cases
}
