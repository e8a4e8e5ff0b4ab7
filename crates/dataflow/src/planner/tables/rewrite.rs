//! Rewrites the rules of a program with columns, so that each table is gone through less often.

use hashbrown::HashMap;
use itertools::Itertools;

use certes_rules::cond::substituted;
use certes_rules::{Expr, Kind, Literal, Logic, Program, RelationId, Rule, SortId, Test, Var};

use super::body::{Body, suits_bitmap};
use crate::planner::groups::name_groups;

/// A test that would have more parts than this stays a view.
const MOST_PARTS: usize = 400;

pub fn rewritten(program: &Program) -> Program {
    let mut program = program.clone();
    inline_row_views(&mut program);
    unfold_selections(&mut program);
    name_groups(&mut program);
    program
}

/// Returns the sort and the test of a view that only selects rows of one table.
fn row_test(program: &Program, relation: RelationId, rules: &[&Rule]) -> Option<(SortId, Expr)> {
    (program[relation].kind == Kind::View && program[relation].columns.len() == 1).then_some(())?;
    let option = |rule: &&Rule| {
        let Body { rows, rest } = Body::of(program, rule);
        let row =
            rows.into_iter().exactly_one().ok().filter(|row| rest.is_empty() && rule.head.args == [row.var.into()])?;
        Some((row.sort, Logic::All.of(row.tests).replaced(&mut |_| Var::numbered(0, None).into())))
    };
    let (sorts, options): (Vec<_>, Vec<_>) = rules.iter().map(option).collect::<Option<Vec<_>>>()?.into_iter().unzip();
    let (test, mut parts) = (Logic::Any.of(options), 0);
    test.walk(&mut |_| parts += 1);
    let sort = sorts.into_iter().all_equal_value().ok()?;
    (parts <= MOST_PARTS && suits_bitmap(&test) && !test.columns().is_empty()).then_some((sort, test))
}

/// Puts the test of such a view in place of each atom for it, which then takes no join.
fn inline_row_views(program: &mut Program) {
    let mut tests = HashMap::new();
    loop {
        let (rules, before) = (program.rules_by_head(), tests.len());
        let open = program.relation_ids().filter(|id| !tests.contains_key(id)).collect_vec();
        tests.extend(open.into_iter().filter_map(|id| Some((id, row_test(program, id, &rules[id.index()])?))));
        if tests.len() == before {
            return;
        }
        let inlined = |literal: Literal| {
            let found = literal.atom().and_then(|atom| Some((tests.get(&atom.relation)?, atom.args[0].as_var()?)));
            let Some(((sort, test), row)) = found.filter(|((sort, _), row)| row.sort == Some(*sort)) else {
                return vec![literal];
            };
            let test = test.replaced(&mut |_| row.into());
            match literal.holds {
                true => vec![Literal { test: Test::Member(*sort, row.into()), holds: true }, Literal::of_truth(test)],
                false => vec![Literal::of_truth(Logic::Not.of([test]))],
            }
        };
        program
            .rules
            .iter_mut()
            .for_each(|rule| rule.body = std::mem::take(&mut rule.body).into_iter().flat_map(inlined).collect());
    }
}

/// Puts the body of a view that only selects rows of one table, and computes cells of theirs, in place of each positive
/// atom for it. A second scan costs less than storing those rows.
fn unfold_selections(program: &mut Program) {
    let is_selection = |rule: &Rule| {
        let (Body { rows, rest }, head) = (Body::of(program, rule), &rule.head);
        let has_variables = head.args.iter().all(|arg| arg.as_var().is_some()) && head.args.iter().all_unique();
        program[head.relation].kind == Kind::View
            && rest.is_empty()
            && has_variables
            && matches!(&rows[..], [row] if head.args.contains(&row.var.into()))
    };
    let sole = program.rules_by_head().into_iter().filter_map(|rules| rules.into_iter().exactly_one().ok());
    let views = HashMap::<_, _>::from_iter(
        sole.filter(|rule| is_selection(rule)).map(|rule| (rule.head.relation, rule.clone())),
    );
    for rule in &mut program.rules {
        let mut unused = rule.vars().iter().map(|var| var.id + 1).max().unwrap_or(0);
        let mut unfolded = |literal: Literal| {
            let found = literal.source().and_then(|atom| Some((views.get(&atom.relation)?, &atom.args)));
            let Some((view, args)) =
                found.filter(|(_, args)| args.iter().all(|arg| arg.as_var().is_some()) && args.iter().all_unique())
            else {
                return vec![literal];
            };
            let vars = view.vars();
            let new = |(var, id): (&Var, u32)| {
                view.head
                    .args
                    .iter()
                    .position(|arg| *arg == var.into())
                    .map_or(Var { id, ..*var }.into(), |at| args[at].clone())
            };
            let substitution = Vec::from_iter(vars.iter().copied().zip(vars.iter().zip(unused..).map(new)));
            unused += vars.len() as u32;
            let mut body = view.body.clone();
            body.iter_mut().flat_map(Literal::exprs_mut).for_each(|expr| *expr = substituted(expr, &substitution));
            body
        };
        rule.body = std::mem::take(&mut rule.body).into_iter().flat_map(&mut unfolded).collect();
    }
}
