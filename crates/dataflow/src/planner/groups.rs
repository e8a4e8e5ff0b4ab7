//! Says once that a group has a member.
//!
//! Each case of a group's aggregates has a rule, and each of those joins the group's members to show that there is one.
//! As one view of the keys that is done once, and a change to an aggregate no longer meets all the members.

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::value::Comparison;
use certes_rules::{Atom, Expr, Kind, Literal, Program, Relation, RelationId, Rule, Test, Var};

fn is_table(program: &Program, relation: RelationId) -> bool {
    matches!(program[relation].kind, Kind::Input { .. }) && program[relation].columns.len() > 1
}

/// Returns, for each relation, whether it is an aggregate, or reads one and no table.
fn summaries(program: &Program) -> Vec<bool> {
    let mut is_summary = Vec::from_iter(program.relations.iter().map(|own| matches!(own.kind, Kind::Aggregate { .. })));
    loop {
        let is_new = |rule: &&Rule| {
            !is_summary[rule.head.relation.index()]
                && rule.reads().any(|read| is_summary[read.index()])
                && !rule.reads().any(|read| is_table(program, read))
        };
        let found = Vec::from_iter(program.rules.iter().filter(is_new).map(|rule| rule.head.relation));
        if found.is_empty() {
            return is_summary;
        }
        found.into_iter().for_each(|id| is_summary[id.index()] = true);
    }
}

/// Returns the positions of the literals that say that a group has a member, and the group's keys.
///
/// They are those that hang together with a row of a table through variables that neither the head nor an aggregate
/// has. All that they share with the other literals must be keys of an aggregate that are also in the head.
fn group_literals(program: &Program, rule: &Rule, is_summary: &[bool]) -> Option<(Vec<usize>, Vec<Var>)> {
    let is_aggregate = |literal: &Literal| literal.atom().is_some_and(|atom| is_summary[atom.relation.index()]);
    let in_head = Expr::vars_of(&rule.head.args);
    let aggregated =
        HashSet::<Var>::from_iter(rule.body.iter().filter(|literal| is_aggregate(literal)).flat_map(Literal::vars));
    let is_inner = |var: &Var| !in_head.contains(var) && !aggregated.contains(var);
    let is_first = |var: &Var| {
        rule.body
            .iter()
            .filter_map(Literal::source)
            .any(|atom| is_table(program, atom.relation) && atom.args[0] == var.into())
    };
    let is_row = |var: &Var| {
        var.sort.is_some_and(|sort| program.universe[sort].is_table) || program.columns.is_empty() && is_first(var)
    };
    rule.body.iter().any(is_aggregate).then_some(())?;
    let mut inner = vec![rule.vars().into_iter().filter(is_inner).find(is_row)?];
    let mut positions = Vec::new();
    while let Some(next) = (0..rule.body.len())
        .find(|at| !positions.contains(at) && rule.body[*at].vars().iter().any(|var| inner.contains(var)))
    {
        inner.extend(rule.body[next].vars().into_iter().filter(is_inner));
        positions.push(next);
    }
    positions.sort_unstable();
    let literals = || positions.iter().map(|&at| &rule.body[at]);
    let keys = Vec::from_iter(literals().flat_map(Literal::vars).filter(|var| !is_inner(var)).unique());
    let mut confined = Vec::from_iter(literals().flat_map(|literal| match &literal.test {
        Test::Atom(atom) if literal.holds => atom.args.iter().filter_map(Expr::as_var).collect(),
        Test::Member(_, Expr::Var(var)) if literal.holds && !program.columns.is_empty() && is_row(var) => vec![*var],
        _ => Vec::new(),
    }));
    let computed = |confined: &[Var], literal: &Literal| {
        let Literal { test: Test::Compare(Comparison::Equal, [a, b]), holds: true } = literal else { return None };
        let is_defined = |(var, value): &(&Expr, &Expr)| {
            var.as_var().is_some_and(|var| !confined.contains(&var)) && value.only_uses(&|var| confined.contains(&var))
        };
        [(a, b), (b, a)].into_iter().find(is_defined)?.0.as_var()
    };
    while let Some(var) = literals().find_map(|literal| computed(&confined, literal)) {
        confined.push(var);
    }
    // A relation of keys alone may restrict the groups to a few, as a magic set does.
    let restricts = |literal: &Literal| {
        !is_aggregate(literal) && literal.source().is_some() && literal.vars().iter().all(|var| keys.contains(var))
    };
    if program.columns.is_empty() && rule.body.iter().any(restricts) {
        return None;
    }
    (keys.iter().all(|key| in_head.contains(key)) && inner.iter().chain(&keys).all(|var| confined.contains(var)))
        .then_some((positions, keys))
}

pub fn name_groups(program: &mut Program) {
    let (is_summary, mut views) = (summaries(program), HashMap::new());
    for position in 0..program.rules.len() {
        let rule = &program.rules[position];
        let is_view = program[rule.head.relation].kind == Kind::View && !program[rule.head.relation].varying;
        let Some((positions, keys)) = is_view.then(|| group_literals(program, rule, &is_summary)).flatten() else {
            continue;
        };
        let mut literals = Vec::from_iter(positions.iter().map(|&at| rule.body[at].clone()));
        let vars = Vec::from_iter(keys.iter().copied().chain(literals.iter().flat_map(Literal::vars)).unique());
        let numbered =
            |var: Var| Expr::from(Var::numbered(vars.iter().take_while(|&&other| other != var).count(), var.sort));
        literals
            .iter_mut()
            .flat_map(Literal::exprs_mut)
            .for_each(|expr| *expr = expr.replaced(&mut |var| numbered(var)));
        let origin = rule.origin;
        let view = *views.entry((keys.len(), literals)).or_insert_with_key(|(_, literals)| {
            let (name, columns) =
                (format!("group{}", program.relations.len()), keys.iter().map(|key| key.sort).collect());
            let view = program.add(Relation { name, columns, functional: false, kind: Kind::View, varying: false });
            program.rules.push(Rule {
                head: Atom::new(view, keys.iter().map(|&key| numbered(key))),
                body: literals.clone(),
                origin,
            });
            view
        });
        let body = &mut program.rules[position].body;
        positions.iter().rev().for_each(|&at| _ = body.remove(at));
        body.push(Literal { test: Test::Atom(Atom::new(view, &keys)), holds: true });
    }
    let live = program.live();
    program.rules.retain(|rule| live[rule.head.relation.index()]);
}
