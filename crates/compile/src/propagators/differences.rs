//! Difference constraints, such as `Start(x) + Length(x) =< Start(y)`, as the best paths in a graph.
//!
//! Their rules pass one end on to another, plus a weight. Applied step by step they move each end of a chain once for each
//! link before it, and creep round a cycle through the whole range. So where such rules can feed each other, each instance
//! becomes an edge, and the ends are the best paths from all other limits. A cycle that improves for ever then gives an
//! infinite end at once. A path is the same rules applied in turn, so the fixpoint is the same.

use hashbrown::HashMap;
use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use certes_base::Diagnostic;
use certes_base::value::{Comparison, Direction, Operator, Value};
use certes_lang::logic::TypeId;
use certes_rules::cond::{Cond, substituted};
use certes_rules::{Builtin, Expr, Grouped, Kind, Literal, Paths, RelationId, Rule, Test, Var};

use super::functions::may_step;
use crate::context::Context;
use crate::lower::Lowering;
use crate::predicates::{PredicateId, Predicates, row_of, split_row};
use crate::shape::sort_of;

/// A rule that limits one function by an end of another.
struct Difference {
    /// The position of the rule in the program.
    rule: usize,
    /// The function that it reads and the one that it limits, each with its arguments.
    ends: [(PredicateId, Vec<Expr>); 2],
    weight: Expr,
    guard: Cond,
}

/// Replaces the rules on a cycle of differences by best paths.
pub fn solve_differences(
    context: &Context<'_>,
    predicates: &Predicates,
    lower: &mut Lowering,
) -> Result<(), Diagnostic> {
    let ranged = predicates.ids().filter_map(|id| Some((id, predicates[id].ranged()?))).collect_vec();
    if ranged.is_empty() || !lower.may_reorder() {
        return Ok(());
    }
    for direction in Direction::BOTH {
        let limits = ranged.iter().map(|(id, ranged)| (ranged.limits[direction as usize], *id)).collect();
        let ends = ranged.iter().map(|(id, ranged)| (ranged.ends[direction as usize], *id)).collect();
        let rules = lower.program.rules.iter().enumerate();
        let found =
            rules.flat_map(|(at, rule)| differences(context, predicates, at, rule, [&ends, &limits])).collect_vec();
        let graph =
            DiGraphMap::<PredicateId, ()>::from_edges(found.iter().map(|edge| (edge.ends[0].0, edge.ends[1].0)));
        let mut replaced = Vec::new();
        for functions in kosaraju_scc(&graph) {
            let edges =
                found.iter().filter(|edge| edge.ends.iter().all(|(id, _)| functions.contains(id))).collect_vec();
            if !edges.is_empty() {
                add_paths(context, predicates, &functions, &edges, direction, lower)?;
            }
            replaced.extend(edges.iter().map(|edge| edge.rule));
        }
        let mut positions = 0..;
        lower.program.rules.retain(|_| positions.next().is_some_and(|at| !replaced.contains(&at)));
    }
    Ok(())
}

/// Returns whether an expression is a variable plus something that does not depend on it.
fn adds(expr: &Expr, var: Var) -> bool {
    match expr {
        Expr::Call(Builtin::Outward(operator @ (Operator::Add | Operator::Subtract), _), args) => {
            let adds_at = |at: usize| adds(&args[at], var) && !args[1 - at].mentions(var);
            adds_at(0) || (*operator == Operator::Add && adds_at(1))
        }
        _ => *expr == var.into(),
    }
}

/// Returns the ways to read a rule as a difference, given the function for each relation of ends and of limits.
fn differences(
    context: &Context<'_>,
    predicates: &Predicates,
    position: usize,
    Rule { head, body, .. }: &Rule,
    [ends, limits]: [&HashMap<RelationId, PredicateId>; 2],
) -> Vec<Difference> {
    let Some(&target) = limits.get(&head.relation) else { return Vec::new() };
    let (args, last) = split_row(&head.args);
    let nearest = body.iter().find_map(|literal| match &literal.test {
        Test::Compare(Comparison::Equal, [limit, Expr::Call(Builtin::Nearest { direction, strict, .. }, value)]) => {
            (literal.holds && limit == last).then_some((literal, *direction, *strict, &value[0]))
        }
        _ => None,
    });
    let Some((equation, direction, strict, value)) = nearest else { return Vec::new() };
    let step = |id: PredicateId| context.algebra.universe[predicates[id].function?.range].step();
    let as_difference = |literal: &Literal| {
        let atom = literal.source()?;
        let (&source, (keys, end)) = (ends.get(&atom.relation)?, split_row(&atom.args));
        let end = end.as_var().filter(|&end| adds(value, end))?;
        let guard = body.iter().filter(|other| ![literal, equation].contains(other)).cloned().map(Cond::Literal);
        let guard = Cond::And(guard.collect());
        let is_apart = |var: Var| !guard.mentions(var) && !Expr::vars_of(keys.iter().chain(args)).contains(&var);
        (is_apart(end) && is_apart(last.as_var()?)).then_some(())?;
        let mut weight = substituted(value, &[(end, Value::ZERO.into())]);
        // Between numbers at the same steps, a strict difference is at least one step.
        if let Some(step) = step(target).filter(|&own| step(source) == Some(own)) {
            let step = Expr::from(context.problem.pool.number(step));
            let steps =
                Expr::Call(Builtin::Outward(Operator::Divide, direction.reversed()), vec![weight, step.clone()]);
            let steps = Expr::Call(Builtin::Nearest { sort: sort_of(TypeId::INT), direction, strict }, vec![steps]);
            weight = Expr::Call(Builtin::Outward(Operator::Multiply, direction.reversed()), vec![steps, step]);
        } else if strict {
            return None;
        }
        Some(Difference { rule: position, ends: [(source, keys.to_vec()), (target, args.to_vec())], weight, guard })
    };
    body.iter().filter_map(as_difference).collect()
}

/// Makes the ends of some functions in one direction the best paths from their steps.
fn add_paths(
    context: &Context<'_>,
    predicates: &Predicates,
    functions: &[PredicateId],
    differences: &[&Difference],
    direction: Direction,
    lower: &mut Lowering,
) -> Result<(), Diagnostic> {
    let algebra = &*context.algebra;
    let [from, to, weight, value, end] = ["from", "to", "weight", "value", "end"].map(|name| algebra.var(name, None));
    let is_vertex = |vertex: Var, id: PredicateId, args: &[Expr]| {
        let tag = context.problem.pool.text(&format!("#{}.{}", predicates[id].name, id.0));
        algebra.equal(
            vertex,
            match args {
                [] => tag.into(),
                [only] if functions.len() == 1 => only.clone(),
                _ => Expr::Call(Builtin::Construct(tag), args.to_vec()),
            },
        )
    };
    let name = |id: PredicateId, suffix: &str| {
        format!("{}<{}>.{suffix}", predicates[id].name, ["min", "max"][direction as usize])
    };
    // A rule's body need not keep holding once it has held, but an end may never move back.
    let is_moving = differences.iter().any(|edge| lower.is_moving(&edge.guard));
    let kind = if is_moving { Kind::Growing { partial: true } } else { Kind::View };
    let edges = lower.declare(name(functions[0], "edges"), vec![None; 3], kind);
    let seeds = lower.declare(name(functions[0], "seeds"), vec![None; 2], Kind::View);
    lower.program.relations[seeds.index()].varying = true;
    let best =
        lower.grouped(Grouped::Paths(Paths { best: direction.reversed(), is_bottleneck: false }), [edges, seeds]);
    for Difference { rule, ends: [source, target], weight: expr, guard } in differences {
        lower.origin = lower.program.rules[*rule].origin;
        let [source, target] = [(from, source), (to, target)].map(|(vertex, (id, args))| {
            let in_sorts = predicates[*id].params.iter().zip(args).map(|(param, arg)| algebra.member(param.sort, arg));
            Cond::and(in_sorts.chain([is_vertex(vertex, *id, args)]))
        });
        let cond = Cond::and([algebra.replace(&guard.with(algebra.equal(weight, expr.clone())), &[]), source, target]);
        lower.derive(edges, &row_of(&[], [from, to, weight]), cond)?;
    }
    for &id in functions {
        let (Some(ranged), Some(function)) = (predicates[id].ranged(), predicates[id].function) else { continue };
        lower.origin = predicates[id].span;
        let keys = split_row(&predicates[id].params).0;
        let (args, steps) = (row_of(&[], keys), ranged.steps[direction as usize]);
        let stepped = Cond::atom(steps, row_of(&args, [end]));
        lower.derive(seeds, &row_of(&[], [to, end]), stepped.with(is_vertex(to, id, &args)))?;
        let nearest = Builtin::Nearest { sort: function.range, direction: direction.reversed(), strict: false };
        let reached = Cond::atom(best, [to, value]).with(is_vertex(to, id, &args));
        let reached = reached.with(algebra.equal(end, Expr::Call(nearest, vec![value.into()])));
        let columns = [keys, &[end]].concat();
        let all = lower.output(name(id, "reached"), &columns, Cond::or([stepped, reached.clone()]))?;
        lower.program.relations[all.index()].varying = true;
        if let Kind::Aggregate { members, .. } =
            &mut lower.program.relations[ranged.ends[direction as usize].index()].kind
        {
            *members = all;
        }
        // A path that ends in a gap of the type goes on from the element after it.
        let is_rounded = algebra.equal(end, value).negated();
        let may_step = may_step(context, ranged, direction, &args, lower).1;
        lower.derive(steps, &row_of(&[], &columns), Cond::and([reached, is_rounded, may_step]))?;
    }
    Ok(())
}
