//! Definitions over known symbols, which are computed and not propagated.
//!
//! A recursion is evaluated as a least fixpoint, or by Van Gelder's alternating fixpoint ("The Alternating Fixpoint of
//! Logic Programs with Negation", 1989) if it goes through negation. That gives the well-founded model, and a row that
//! it leaves undecided is a conflict.
//!
//! Each component is normalised, unfolded and lowered before the next one is looked at, because the normal form of a
//! formula depends on which of its symbols are known.

use certes_base::{Diagnostic, Span};
use certes_rules::cond::Cond;
use certes_rules::{Kind, RelationId};

use super::paths::Recurrence;
use crate::components::Component;
use crate::conflicts::ConflictSites;
use crate::context::Context;
use crate::enf::{Bodies, Enf, Lit, Normaliser};
use crate::fallback::Premise;
use crate::inf::{Reading, Unfolder};
use crate::lower::Lowering;
use crate::predicates::{Open, Predicate, Predicates, State};

/// What is left after computing all components that can be computed.
pub struct Computed<'a> {
    /// The components that read an open symbol.
    pub open: Vec<Component<'a>>,
    pub enf: Enf,
    pub sites: ConflictSites,
    pub premises: Vec<Premise>,
}

/// Adds the rules of each component whose parameters are known, and makes its predicates known.
pub fn compute<'a>(
    context: &Context<'_>,
    predicates: &mut Predicates,
    mut components: Vec<Component<'a>>,
    lower: &mut Lowering,
) -> Result<Computed<'a>, Diagnostic> {
    let mut enf = Enf::new(context.algebra.clone());
    let mut sites = ConflictSites::default();
    let mut premises = Vec::new();
    loop {
        let before = components.len();
        let mut open = Vec::new();
        for component in components {
            match component.params.iter().all(|&id| predicates[id].is_known()) {
                true if let Some(recurrence) = Recurrence::of(context, &component) => {
                    premises.push(recurrence.compute(context, predicates, &component, &mut enf, lower)?)
                }
                true if component.is_recursive => {
                    compute_recursive(context, predicates, &component, &mut enf, &mut sites, lower)?
                }
                true => compute_nonrecursive(context, predicates, &component, &mut enf, lower)?,
                false => open.push(component),
            }
        }
        if open.len() == before {
            return Ok(Computed { open, enf, sites, premises });
        }
        components = open;
    }
}

/// Stores the true rows of a predicate, or the false ones if those are the fewer.
fn compute_nonrecursive(
    context: &Context<'_>,
    predicates: &mut Predicates,
    component: &Component<'_>,
    enf: &mut Enf,
    lower: &mut Lowering,
) -> Result<(), Diagnostic> {
    for (id, bodies) in Normaliser::new(context, predicates, enf, lower).bodies(component) {
        let mut unfolder = Unfolder::new(context, predicates, enf, lower, Reading::Exact);
        let mut conds = unfold_bodies(&mut unfolder, &bodies, Unfolder::certain);
        let params = predicates[id].params.clone();
        let whole = Cond::or(conds.iter().map(|(cond, _)| cond.clone()));
        let cost = lower.cost(&params, &whole);
        let holds =
            cost.is_sparse() || predicates[id].function.is_some() || !lower.cost(&params, &whole.negated()).beats(cost);
        if !holds {
            conds = vec![(whole.negated(), bodies[0].1)];
        }
        let name = format!("{}{}", predicates[id].name, if holds { "" } else { "<cf>" });
        let relation = lower.declare(name, predicates[id].columns(), Kind::View);
        define(&predicates[id], relation, conds, lower)?;
        predicates[id].state = State::Known(Cond::atom(relation, &params).signed(holds));
    }
    Ok(())
}

/// Computes the least fixpoint, or the alternating one if some body asks whether a member is false.
fn compute_recursive(
    context: &Context<'_>,
    predicates: &mut Predicates,
    component: &Component<'_>,
    enf: &mut Enf,
    sites: &mut ConflictSites,
    lower: &mut Lowering,
) -> Result<(), Diagnostic> {
    let mut truths = Vec::new();
    let mut possibles = Vec::new();
    for id in component.predicates() {
        let predicate = &mut predicates[id];
        let truth = lower.declare(predicate.name.clone(), predicate.columns(), Kind::Least);
        let possible = lower.declare(format!("{}<pt>", predicate.name), predicate.columns(), Kind::Least);
        let bounds = [Cond::atom(possible, &predicate.params).negated(), Cond::FALSE];
        predicate.state = State::Open(Box::new(Open {
            stored: [truth; 2],
            bounds,
            given: [Cond::FALSE, Cond::FALSE],
            is_derivable: [false, true],
            covered: true,
        }));
        truths.push(truth);
        possibles.push(possible);
    }
    let bodies = Normaliser::new(context, predicates, enf, lower).bodies(component);
    lower.is_in_recursion = true;
    let mut unfolder = Unfolder::new(context, predicates, enf, lower, Reading::Exact);
    let mut alternates = false;
    for ((id, bodies), &truth) in bodies.iter().zip(&truths) {
        let conds = unfold_bodies(&mut unfolder, bodies, Unfolder::certain);
        alternates = alternates
            || unfolder.lower.depends(&Cond::Or(conds.iter().map(|(cond, _)| cond.clone()).collect()), &possibles);
        define(&predicates[*id], truth, conds, unfolder.lower)?;
    }
    for (((id, bodies), &truth), &possible) in bodies.iter().zip(&truths).zip(&possibles).filter(|_| alternates) {
        let subject = predicates[*id].subject;
        let params = predicates[*id].params.clone();
        unfolder.lower.program.relations[truth.index()].kind = Kind::Growing { partial: false };
        let mut conds = unfold_bodies(&mut unfolder, bodies, Unfolder::possible);
        conds.push((Cond::atom(truth, &params), bodies[0].1));
        define(&predicates[*id], possible, conds, unfolder.lower)?;
        let undecided = Cond::atom(possible, &params).with(Cond::atom(truth, &params).negated());
        sites.forbid(unfolder.lower, subject, "is left undecided by its definition", &params, undecided)?;
    }
    lower.is_in_recursion = false;
    for (id, truth) in component.predicates().into_iter().zip(truths) {
        lower.program.relations[truth.index()].varying = false;
        predicates[id].state = State::Known(Cond::atom(truth, &predicates[id].params));
    }
    Ok(())
}

/// Returns the condition that `unfold` gives for each body.
fn unfold_bodies<'a>(
    unfolder: &mut Unfolder<'a>,
    bodies: &Bodies,
    unfold: impl Fn(&mut Unfolder<'a>, Lit) -> Cond,
) -> Vec<(Cond, Span)> {
    let conds = bodies.iter().map(|&(body, span)| {
        unfolder.lower.origin = Some(span);
        (unfold(unfolder, body), span)
    });
    conds.collect()
}

/// Adds the rules for `relation`, each under the span of the rule that it came from.
fn define(
    predicate: &Predicate,
    relation: RelationId,
    conds: Vec<(Cond, Span)>,
    lower: &mut Lowering,
) -> Result<(), Diagnostic> {
    conds.into_iter().try_for_each(|(cond, span)| {
        lower.origin = Some(span);
        lower.derive(relation, &predicate.row(), cond)
    })
}
