//! What makes a predicate a function: at most one value for each argument, and at least one where it is defined.

use certes_base::Diagnostic;
use certes_base::value::{Comparison, Direction, Value};
use certes_rules::cond::{Algebra, Cond};
use certes_rules::{Expr, Reducer, Var};

use crate::conflicts::{ConflictSite, ConflictSites};
use crate::context::Context;
use crate::fallback::Fallback;
use crate::limit::Limit;
use crate::lower::Lowering;
use crate::predicates::{Function, PredicateId, Predicates, Ranged, State, row_of, split_row};

const DIRECTIONS: [Direction; 2] = [Direction::Down, Direction::Up];
/// How often an end may move under [`Fallback::FewSteps`].
const FEW_STEPS: i64 = 128;

/// Adds the rules that follow from a predicate being a function, if it is one.
pub fn function_rules(
    context: &Context<'_>,
    predicates: &Predicates,
    id: PredicateId,
    sites: &mut ConflictSites,
    lower: &mut Lowering,
) -> Result<(), Diagnostic> {
    let predicate = &predicates[id];
    let Some(function) = predicate.function else { return Ok(()) };
    let subject = predicate.subject.application();
    let params = predicate.params.clone();
    let (args, &value) = split_row(&params);
    let row = predicate.row();
    let other = context.algebra.renewed(value);
    let [taken, also_taken] =
        [value, other].map(|value| predicates.certain_row(id, true, &row_of(split_row(&row).0, [value])));
    let differs = context.algebra.equal(value, other).negated();
    match &predicate.state {
        State::Gapped { .. } => return Ok(()),
        State::Free(_) => {
            return sites.forbid(
                lower,
                subject,
                ConflictSite::NO_ELEMENT,
                args,
                Cond::constant(context.algebra.count_up_to_two(&[value]) == 0),
            );
        }
        &State::Ranged(ranged) => return ranged_rules(context, predicates, id, ranged, function, sites, lower),
        State::Open(_) if function.enumerable => {
            return predicates.derive(lower, id, false, &row, also_taken.with(differs));
        }
        State::Open(_) if let Some(defined) = function.defined => {
            predicates.derive(lower, defined, true, split_row(&row).0, taken.clone())?
        }
        State::Known(graph) if graph.relations().iter().all(|&relation| lower.program[relation].functional) => {
            return Ok(());
        }
        _ => {}
    }
    let none = context.algebra.forall(&[value], predicates.certain_row(id, false, &row));
    let has_candidates = lower.confines(&[value], &predicates.certain_row(id, false, &row).negated(), false);
    match function.defined {
        _ if !has_candidates => {}
        Some(defined) => predicates.derive(lower, defined, false, split_row(&row).0, none)?,
        None if !function.partial => {
            sites.forbid(lower, subject, "has no value, but the function is total", args, none)?
        }
        None => {}
    }
    // A broken dependency may give one key thousands of values, so those are counted and not paired.
    let is_dependency = context.tabulated.dependencies.keys().any(|&symbol| predicates.of(symbol) == id);
    let counted = is_dependency.then(|| lower.view(&params, &taken).1.relations().first().copied()).flatten();
    let has_several = counted.map_or(Cond::and([taken.clone(), also_taken, differs]), |relation| {
        let counts = lower.aggregate(Reducer::Count, relation, args.len(), false);
        context
            .algebra
            .exists(&[value], taken)
            .with(Cond::atom(counts, row_of(split_row(&row).0, [Value::ONE])).negated())
    });
    sites.forbid(lower, subject, "has more than one value", args, has_several)
}

/// Adds the rules that move the ends of a ranged function to its limits and past its holes.
fn ranged_rules(
    context: &Context<'_>,
    predicates: &Predicates,
    id: PredicateId,
    ranged: Ranged,
    function: Function,
    sites: &mut ConflictSites,
    lower: &mut Lowering,
) -> Result<(), Diagnostic> {
    let args = split_row(&predicates[id].params).0;
    let algebra = &*context.algebra;
    let row = row_of(&[], args);
    let [from, to, new] = ["from", "to", "new"].map(|name| algebra.var(name, None));
    for direction in DIRECTIONS {
        let back = direction.reversed();
        let (end, may_step) = may_step(context, ranged, direction, &row, lower);
        let start = algebra.end(function.range, direction);
        let is_tighter = Limit { direction, value: new.into(), strict: false }.is_passed(algebra, end.into());
        let limit = Cond::atom(ranged.limits[direction as usize], row_of(&row, [new]));
        let cond = Cond::or([algebra.equal(new, start), Cond::and([limit, may_step, is_tighter])]);
        lower.derive(ranged.steps[direction as usize], &row_of(&row, [new]), cond)?;

        let in_hole = Cond::and([
            Cond::atom(ranged.ends[direction as usize], row_of(&row, [end])),
            Cond::atom(ranged.holes, row_of(&row, [from, to])),
            algebra.compare(Comparison::AtMost, from, end),
            algebra.compare(Comparison::AtMost, end, to),
        ]);
        let (value, in_hole) = match algebra.universe[function.range].step() {
            Some(_) => (Expr::from([from, to][back as usize]), in_hole),
            None => (back.infinity().into(), in_hole.with(Cond::atom(ranged.ends[back as usize], row_of(&row, [end])))),
        };
        predicates.limit(lower, id, &row, Limit { direction, value, strict: true }, in_hole)?;
        let undefined = predicates.certainly_defined(id, false, &row);
        predicates.limit(
            lower,
            id,
            &row,
            Limit { direction, value: back.infinity().into(), strict: true },
            undefined,
        )?;
    }
    let (_, both_ends, has_values) = both_ends(algebra, ranged, &row);
    let exhausted = both_ends.with(has_values.negated());
    match function.defined {
        Some(defined) => predicates.derive(lower, defined, false, &row, exhausted),
        None => sites.forbid(lower, predicates[id].subject.application(), "has no value left", args, exhausted),
    }
}

/// Returns variables for the two ends of a ranged function, the condition that binds them, and the one that says that
/// some value lies between them.
fn both_ends(algebra: &Algebra, ranged: Ranged, args: &[Expr]) -> ([Var; 2], Cond, Cond) {
    let ends @ [least, most] = ["least", "most"].map(|name| algebra.var(name, None));
    let has_values = Cond::and([
        algebra.compare(Comparison::AtMost, least, most),
        algebra.equal(least, Value::INFINITY).negated(),
        algebra.equal(most, Value::NEG_INFINITY).negated(),
    ]);
    (ends, Cond::and((0..2).map(|at| Cond::atom(ranged.ends[at], row_of(args, [ends[at]])))), has_values)
}

/// Returns a variable for one end, and where that end may move. Ends that have crossed stay where they are, or a
/// conflict would drive them through the whole range.
pub fn may_step(
    context: &Context<'_>,
    ranged: Ranged,
    direction: Direction,
    args: &[Expr],
    lower: &mut Lowering,
) -> (Var, Cond) {
    let algebra = &*context.algebra;
    let (ends, bound, has_values) = both_ends(algebra, ranged, args);
    let is_fresh = context.tabulated.variant.fallbacks.contains(&Fallback::FewSteps).then(|| {
        let counts = lower.aggregate(Reducer::Count, ranged.steps[direction as usize], args.len(), false);
        let (count, most) = (algebra.var("n", None), context.problem.pool.integer(FEW_STEPS));
        Cond::atom(counts, row_of(args, [count])).with(algebra.compare(Comparison::Less, count, most))
    });
    (ends[direction as usize], Cond::and([bound, has_values].into_iter().chain(is_fresh)))
}
