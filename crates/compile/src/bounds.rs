//! Symbolic propagation: the INF sentences are applied to formulas, and not to rows.
//!
//! See Wittocx, Denecker and Bruynooghe, "Constraint Propagation for First-Order Logic and Inductive Definitions",
//! section 5. A *bound* is a formula for rows that are certainly true (`ct`) or certainly false (`cf`).
//!
//! `Up(x, y) => Link(x, y)` makes `Up` false wherever `Link` is. UnloweredRule as a formula that costs nothing, while
//! stored it would be the complement of `Link`. A bound changes how rows are kept, never which are certain, so the pass
//! may stop at any time. It runs a fixed number of rounds and limits the size of each bound, and its cost does not
//! depend on the data.

use hashbrown::HashSet;
use itertools::Itertools;

use certes_rules::Expr;
use certes_rules::cond::Cond;

use crate::conflicts::Subject;
use crate::context::Context;
use crate::enf::{EnfTheory, Recursion};
use crate::inf::{Conclusion, Guards, InfRule, Reading, Unfolder};
use crate::lower::Lowering;
use crate::predicates::{Fact, Predicate, PredicateId, Predicates};

/// Returns the predicates with the bounds that save storage. The `frozen` predicates keep the bounds that they have.
pub fn find_bounds(
    context: &Context<'_>,
    mut predicates: Predicates,
    theory: &mut EnfTheory,
    frozen: &HashSet<PredicateId>,
    lower: &mut Lowering,
) -> Predicates {
    for _ in 0..context.tuning.bound_rounds {
        let mut grew = false;
        for bound in implied_bounds(context, &predicates, theory, lower) {
            let predicate = &mut predicates[bound.predicate];
            if !frozen.contains(&bound.predicate)
                && bound.cond.size() <= context.tuning.largest_bound
                && saves_storage(context, predicate, &theory.recursions, &bound, lower)
            {
                let name = if bound.cond.size() > 1 { lower.name(&bound.cond.negated()) } else { None };
                grew |= widen(context, predicate, bound.holds, name.map_or(bound.cond, |name| name.negated()));
            }
        }
        if !grew {
            break;
        }
    }
    predicates
}

/// Returns the predicates with all the bounds that follow from the `facts`, whether or not they save storage.
pub fn find_all_bounds(
    context: &Context<'_>,
    mut predicates: Predicates,
    theory: &mut EnfTheory,
    facts: Vec<Fact>,
    lower: &mut Lowering,
) -> Predicates {
    for Fact { predicate, holds, cond } in facts {
        widen(context, &mut predicates[predicate], holds, cond);
    }
    theory.roots.iter_mut().for_each(|root| root.redundant = None);
    let given: Vec<_> = predicates.ids().map(|id| predicates[id].open().map(|open| open.bounds.clone())).collect();
    for _ in 0..context.tuning.bound_rounds {
        let found = implied_bounds(context, &predicates, theory, lower);
        for ((id, holds), found) in found.into_iter().into_group_map_by(|bound| (bound.predicate, bound.holds)) {
            // What a round finds includes what the round before it found, so it takes its place or is left out.
            let start = given[id.0 as usize].iter().map(|bounds| bounds[usize::from(holds)].clone());
            let options = start.chain(found.into_iter().map(|bound| bound.cond));
            let bound = Cond::any_of(options, &predicates[id].params);
            if let Some(open) = predicates[id].open_mut().filter(|_| bound.size() <= context.tuning.largest_bound) {
                open.bounds[usize::from(holds)] = bound;
            }
        }
    }
    predicates
}

/// Returns the bounds that the present ones imply in one step.
fn implied_bounds(
    context: &Context<'_>,
    predicates: &Predicates,
    theory: &mut EnfTheory,
    lower: &mut Lowering,
) -> Vec<Fact> {
    let mut found = Vec::new();
    let mut unfolder = Unfolder::new(context, predicates, &mut theory.enf, lower, Reading::Bounds);
    // Only the closure could fail, and it does not.
    let _ = unfolder.emit_theory(&theory.roots, &Guards::new(), &mut |lower, InfRule { cond, conclusion, .. }| {
        if let Conclusion::Row(predicate, holds, row) = conclusion {
            for option in cond.into_parts(false) {
                let cond = over_params(context, &predicates[predicate], &row, &option, lower);
                found.push(Fact { predicate, holds, cond });
            }
        }
        Ok(())
    });
    found
}

/// Returns the rows that `row` stands for where `cond` holds, as a condition on the predicate's parameters.
fn over_params(context: &Context<'_>, predicate: &Predicate, row: &[Expr], cond: &Cond, lower: &Lowering) -> Cond {
    let Some((row, literals, others)) = lower.flatten(row.to_vec(), cond.clone()) else { return Cond::FALSE };
    let cond = Cond::and(literals.into_iter().map(Cond::Literal).chain(others));
    context.algebra.image(&predicate.params, &row, &cond)
}

/// Returns whether storing the rows of a bound would cost more than the data, and more than listing the other rows.
fn saves_storage(
    context: &Context<'_>,
    predicate: &Predicate,
    recursions: &[Recursion],
    bound: &Fact,
    lower: &mut Lowering,
) -> bool {
    let &Fact { predicate: id, holds, cond: ref bound } = bound;
    let is_defined = recursions.iter().flat_map(|recursion| &recursion.members).any(|member| member.id == id);
    // What is kept about missing values is read by other rules alone.
    let is_listed = context.reports_symbols && !matches!(predicate.subject, Subject::Missing(_) | Subject::Shadow(_));
    // Only one truth can go unlisted.
    let Some(open) = predicate.open().filter(|open| {
        open.is_derivable[usize::from(holds)]
            && (!is_listed || open.bounds[usize::from(!holds)].is_false())
            && !(holds && is_defined)
    }) else {
        return false;
    };
    let params = predicate.params.clone();
    let old = open.bounds[usize::from(holds)].clone();
    let inside = lower.cost(&params, &old.negated().with(bound.clone()));
    if inside.is_sparse() {
        return false;
    }
    // Against a product of tiny types, a long bound would cost more in rules than it saves in rows.
    let is_trivial = bound.size() > 1 && context.shape.is_tiny(&params);
    let outside = lower.cost(&params, &old.negated().with(bound.negated()));
    // Endless false rows can be reported as unknown, but endless true ones are an error that belongs to the sentence.
    if inside.is_finite() {
        (outside < inside || !is_listed) && !is_trivial
    } else {
        outside.is_finite() || !holds || !context.reports_symbols
    }
}

/// Adds to a bound whatever is new and fits, and returns whether the bound grew.
fn widen(context: &Context<'_>, predicate: &mut Predicate, holds: bool, cond: Cond) -> bool {
    let params = predicate.params.clone();
    let Some(open) = predicate.open_mut() else { return false };
    let bound = &mut open.bounds[usize::from(holds)];
    let new = Cond::any_of([bound.clone(), cond], &params);
    let grew = new.size() <= context.tuning.largest_bound && !new.is_alike(bound, &params);
    if grew {
        *bound = new;
    }
    grew
}
