//! A product of intervals. SQL has no such aggregate, so a recursion takes in the factors one at a time.

use super::Refusal;
use super::script::{Clause, Definition, ITSELF, Script};
use crate::rules::{Atom, Builtin, Direction, Expr, Literal, RelationId, Test, Var};
use crate::value::{Comparison, Operator, Pool, Value};

/// The step with one end of the product for each group of `members`.
pub fn product(
    script: &mut Script,
    pool: &Pool,
    members: RelationId,
    keys: usize,
    end: Direction,
) -> Result<RelationId, Refusal> {
    let Definition::Clauses(mut clauses) = script[members].definition.clone() else {
        return Err(Refusal { what: "this product", origin: None });
    };
    // Each factor gets two columns for its ends.
    for clause in &mut clauses {
        let ends = match clause.head.pop() {
            Some(Expr::Call(Builtin::Interval, ends)) => ends,
            Some(Expr::Const(value)) if let Some(ends) = pool.as_interval(value) => ends.map(Expr::from).to_vec(),
            number => number.iter().chain(&number).cloned().collect(),
        };
        clause.head.extend(ends);
        let is_interval = |expr: &Expr| expr.as_const().is_some_and(|value| pool.as_interval(value).is_some());
        clause.body.retain(|literal| !matches!(&literal.test, Test::Compare(_, [a, b]) if a == b && is_interval(a)));
    }
    let (origin, width) = (clauses[0].origin, clauses[0].head.len());
    let factors = script.add("factors", &vec![None; width], Definition::Clauses(clauses));
    let ranked = script.add("ranked", &vec![None; keys + 3], Definition::Ranked { factors, keys });

    let var = |position| Expr::from(Var::numbered(position, None));
    let row = |rest: &[&Expr]| (0..keys).map(var).chain(rest.iter().copied().cloned()).collect::<Vec<_>>();
    let atom = |step, rest: &[&Expr]| Literal::from(Atom::new(step, row(rest)));
    let [rank, next, low, high, least, most] = [0, 1, 2, 3, 4, 5].map(|position| var(keys + position));
    let (one, following) = (Value::ONE.into(), Expr::binary(Operator::Add, rank.clone(), Value::ONE));
    let corners =
        [&low, &high].map(|a| [&least, &most].map(|b| Expr::binary(Operator::Multiply, a.clone(), b.clone())));
    let hull = [Direction::Down, Direction::Up].map(|side| Expr::Call(Builtin::Extreme(side), corners.concat()));
    let follows = Literal { test: Test::Compare(Comparison::Equal, [next.clone(), following.clone()]), holds: true };
    let clauses = vec![
        Clause { head: row(&[&one, &low, &high]), body: vec![atom(ranked, &[&one, &low, &high])], origin },
        Clause {
            head: row(&[&next, &hull[0], &hull[1]]),
            body: vec![atom(ITSELF, &[&rank, &low, &high]), atom(ranked, &[&next, &least, &most]), follows],
            origin,
        },
    ];
    let running = script.add("running", &vec![None; keys + 3], Definition::Clauses(clauses));
    let ranks = Clause { head: row(&[&rank]), body: vec![atom(ranked, &[&rank, &low, &high])], origin };
    let ranks = script.add("ranks", &vec![None; keys + 1], Definition::Clauses(vec![ranks]));
    let body = vec![atom(running, &[&rank, &low, &high]), atom(ranks, &[&following]).negated()];
    let last = Clause { head: row(&[[&low, &high][end as usize]]), body, origin };
    Ok(script.add("product", &vec![None; keys + 1], Definition::Clauses(vec![last])))
}
