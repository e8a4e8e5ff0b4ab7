//! Writes out the short intervals of integers in an answer, as [`Answer::rows`](crate::Answer::rows) does.

use crate::infer::coverage::SHORT;
use crate::logic::TypeId;
use crate::rules::{Builtin, Expr, Literal, Program, RelationId, Rule, SortId, Test};
use crate::value::{Comparison, Operator};

/// Splits each rule that puts an interval in this column into one for long intervals and one for short ones.
pub fn write_out(program: &mut Program, answer: RelationId, column: usize) {
    let (limit, mut short) = (Expr::from(program.universe.pool.integer(SHORT as i64)), Vec::new());
    let holds = |test| Literal { test, holds: true };
    for rule in program.rules.iter_mut().filter(|rule| rule.head.relation == answer) {
        let cell = rule.head.args[column].clone();
        let Some((position, [least, most])) = interval(rule, &cell) else { continue };
        let length = Expr::binary(Operator::Subtract, most.clone(), least.clone());
        let is_short = holds(Test::Compare(Comparison::Less, [length, limit.clone()]));
        let within =
            [[least, cell.clone()], [cell.clone(), most]].map(|sides| Test::Compare(Comparison::AtMost, sides));
        let mut each = rule.clone();
        each.body[position] = holds(Test::Member(SortId(TypeId::INT.0), cell));
        each.body.extend(within.map(holds));
        rule.body.push(is_short.negated());
        each.body.push(is_short);
        short.push(each);
    }
    program.rules.extend(short);
}

/// The position of the literal that equates the cell with an interval, and the ends of that.
fn interval(rule: &Rule, cell: &Expr) -> Option<(usize, [Expr; 2])> {
    rule.body.iter().enumerate().find_map(|(position, literal)| match &literal.test {
        Test::Compare(
            Comparison::Equal,
            [own, Expr::Call(Builtin::Interval, ends)] | [Expr::Call(Builtin::Interval, ends), own],
        ) if literal.holds && own == cell => Some((position, [ends[0].clone(), ends[1].clone()])),
        _ => None,
    })
}
