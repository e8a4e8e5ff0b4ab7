//! What makes a predicate a function: at most one value for each argument, and at least one where it is defined.

use certes_base::Diagnostic;
use certes_base::value::{Comparison, Direction, Value};
use certes_rules::{Expr, Kind};

use crate::cond::Cond;
use crate::conflicts::{ConflictSite, ConflictSites};
use crate::context::Context;
use crate::limit::Limit;
use crate::lower::Lowering;
use crate::predicates::{Function, PredicateId, Predicates, Ranged, State, row_of, split_row};

const DIRECTIONS: [Direction; 2] = [Direction::Down, Direction::Up];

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
    sites.forbid(lower, subject, "has more than one value", args, Cond::and([taken, also_taken, differs]))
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
    let [least, most, from, to, new] = ["least", "most", "from", "to", "new"].map(|name| algebra.var(name, None));
    let ends = [least, most];
    let at_end =
        |direction: Direction| Cond::atom(ranged.ends[direction as usize], row_of(&row, [ends[direction as usize]]));
    let has_values = Cond::and([
        algebra.compare(Comparison::AtMost, least, most),
        algebra.equal(least, Value::INFINITY).negated(),
        algebra.equal(most, Value::NEG_INFINITY).negated(),
    ]);
    let both_ends = Cond::and(DIRECTIONS.map(at_end));
    for direction in DIRECTIONS {
        let end = ends[direction as usize];
        let back = direction.reversed();
        let Kind::Aggregate { members: steps, .. } = lower.program[ranged.ends[direction as usize]].kind else {
            continue;
        };
        let start = algebra.end(function.range, direction);
        // Ends that have crossed stay where they are, or a conflict would drive them through the whole range.
        let is_tighter = Limit { direction, value: new.into(), strict: false }.is_passed(algebra, end.into());
        let limit = Cond::atom(ranged.limits[direction as usize], row_of(&row, [new]));
        let step = Cond::and([limit, both_ends.clone(), has_values.clone(), is_tighter]);
        let cond = Cond::or([algebra.equal(new, start), step]);
        lower.derive(steps, &row_of(&row, [new]), cond)?;

        let in_hole = Cond::and([
            at_end(direction),
            Cond::atom(ranged.holes, row_of(&row, [from, to])),
            algebra.compare(Comparison::AtMost, from, end),
            algebra.compare(Comparison::AtMost, end, to),
        ]);
        let value = Expr::from([from, to][back as usize]);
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
    let exhausted = both_ends.with(has_values.negated());
    match function.defined {
        Some(defined) => predicates.derive(lower, defined, false, &row, exhausted),
        None => sites.forbid(lower, predicates[id].subject.application(), "has no value left", args, exhausted),
    }
}
