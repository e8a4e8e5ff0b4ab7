//! Unfounded sets.
//!
//! See Wittocx, Denecker and Bruynooghe, "Constraint Propagation for First-Order Logic and Inductive Definitions",
//! section 6.2.2, on propagators for definitions.
//!
//! An inner loop derives the rows that a recursive definition can still support: the least set of possibly true (`pt`)
//! rows that is closed under its rules. The other rows form the greatest unfounded set, and are false in every model.
//! That is a bound, so the false rows of a defined predicate are not stored, and the cost follows the possible rows.

use hashbrown::HashSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use certes_rules::Kind;
use certes_rules::cond::Cond;

use crate::context::Context;
use crate::enf::{Enf, EnfTheory, Recursion};
use crate::inf::{Reading, Unfolder};
use crate::lower::Lowering;
use crate::predicates::{Fact, Open, PredicateId, Predicates};

/// The result of the search for support.
pub struct Supported {
    /// The `cf` bound of a recursively defined predicate is its unfounded set, unless that is among the `unfounded`
    /// facts.
    pub predicates: Predicates,
    /// The unfounded sets that must be stored as false rows.
    pub unfounded: Vec<Fact>,
    /// The predicates that the search reads. Their bounds must not come to depend on its result.
    pub frozen: HashSet<PredicateId>,
}

/// The result for one recursion.
pub struct UnfoundedSet {
    /// Its rows, if they are stored and not a bound.
    stored: Vec<Fact>,
    /// Whether the bound says all that the completion would say about false rows.
    subsumes_completion: bool,
}

/// Adds the inner loop of each recursion. A root stays `redundant` only where that loop does its work.
pub fn find_unfounded_sets(
    context: &Context<'_>,
    mut predicates: Predicates,
    theory: &mut EnfTheory,
    lower: &mut Lowering,
) -> Supported {
    let EnfTheory { enf, roots, recursions } = theory;
    let mut graph = DiGraphMap::<usize, ()>::new();
    for (index, recursion) in recursions.iter().enumerate() {
        let is_read = |other: &Recursion| other.members.iter().any(|member| recursion.params.contains(&member.id));
        graph.add_node(index);
        graph.extend((0..recursions.len()).filter(|&other| is_read(&recursions[other])).map(|other| (index, other)));
    }
    let mut unfounded = Vec::new();
    for group in kosaraju_scc(&graph) {
        // Two definitions that read each other's support would become one, so those store their false rows.
        for recursion in group.iter().map(|&index| &recursions[index]) {
            let set = add_unfounded_set(context, &mut predicates, recursion, group.len() > 1, enf, lower);
            unfounded.extend(set.stored);
            if !set.subsumes_completion {
                recursion.members.iter().filter_map(|member| member.root).for_each(|root| roots[root].redundant = None);
            }
        }
    }
    let read = recursions
        .iter()
        .flat_map(|recursion| recursion.members.iter().map(|member| member.id).chain(recursion.params.iter().copied()));
    let frozen = read
        .flat_map(|id| predicates[id].function.and_then(|function| function.defined).into_iter().chain([id]))
        .collect();
    Supported { predicates, unfounded, frozen }
}

/// Adds the inner loop of one recursion. Its unfounded set becomes a bound, unless the recursion `stores` its false
/// rows.
pub fn add_unfounded_set(
    context: &Context<'_>,
    predicates: &mut Predicates,
    recursion: &Recursion,
    stores: bool,
    enf: &mut Enf,
    lower: &mut Lowering,
) -> UnfoundedSet {
    let mut loops = Vec::new();
    for member in &recursion.members {
        let predicate = &predicates[member.id];
        let before = predicate.state.clone();
        let allowed = predicates.certain_row(member.id, false, &predicate.row()).negated();
        let possible = lower.declare(format!("{}<pt>", predicate.name), predicate.columns(), Kind::Least);
        let unfounded = Cond::atom(possible, &predicate.params).negated();
        if let Some(Open { bounds, covered, .. }) = predicates[member.id].open_mut() {
            (bounds[0], *covered) = (unfounded.clone(), true);
        }
        loops.push((possible, allowed, unfounded, before));
    }
    lower.is_in_recursion = true;
    let mut unfolder = Unfolder::new(context, predicates, enf, lower, Reading::Support);
    let mut is_finite = true;
    for (member, (possible, allowed, ..)) in recursion.members.iter().zip(&loops) {
        unfolder.lower.origin = Some(member.span);
        let cond = unfolder.possible(member.body).with(allowed.clone());
        is_finite &= unfolder.lower.derive(*possible, &predicates[member.id].row(), cond).is_ok();
    }
    let subsumes_completion = !stores && is_finite && !unfolder.weakened;
    lower.is_in_recursion = false;
    let mut stored = Vec::new();
    for (member, (.., unfounded, before)) in recursion.members.iter().zip(loops) {
        if stores || !is_finite {
            predicates[member.id].state = before;
        }
        if stores && is_finite {
            stored.push(Fact { predicate: member.id, holds: false, cond: unfounded });
        }
    }
    UnfoundedSet { stored, subsumes_completion }
}
