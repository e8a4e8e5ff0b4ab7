//! Finds the definitions that nothing else reads. They need no propagation, and become [views](crate::views).

use hashbrown::HashSet;

use certes_lang::logic::{Interpretation, ThreeValued, Truth};
use certes_rules::SortId;

use crate::components::Component;
use crate::conflicts::Subject;
use crate::context::Context;
use crate::mode::Mode;
use crate::predicates::{PredicateId, Predicates};

/// The open components, in two kinds.
pub struct Split<'a> {
    pub definitions: Vec<Component<'a>>,
    /// Each view comes after those that it reads.
    pub views: Vec<Component<'a>>,
    /// The predicates that the sentences and the `definitions` mention.
    pub mentioned: HashSet<PredicateId>,
}

pub fn split_off_views<'a>(context: &Context<'_>, predicates: &Predicates, mut open: Vec<Component<'a>>) -> Split<'a> {
    let sentences = context.problem.theory.sentences.iter().flat_map(|sentence| sentence.formula.symbols());
    let mut asserted: HashSet<PredicateId> = sentences.map(|symbol| predicates.of(symbol)).collect();
    for id in predicates.ids() {
        if let Subject::Row(symbol) = predicates[id].subject
            && predicates.of(symbol) != id
        {
            asserted.extend([id, predicates.of(symbol)]);
        }
    }
    let mut views = Vec::new();
    loop {
        let read: HashSet<PredicateId> =
            asserted.iter().chain(open.iter().flat_map(|component| &component.params)).copied().collect();
        let is_view = |component: &mut Component<'_>| {
            component.predicates().iter().all(|id| !read.contains(id) && may_be_view(context, predicates, *id))
        };
        let found: Vec<_> = open.extract_if(.., is_view).collect();
        if found.is_empty() {
            views.reverse();
            let mentioned = read.into_iter().chain(open.iter().flat_map(Component::predicates)).collect();
            return Split { definitions: open, views, mentioned };
        }
        views.extend(found);
    }
}

/// Returns whether the input says nothing of a predicate, and the predicate can do without relations for its facts.
fn may_be_view(context: &Context<'_>, predicates: &Predicates, id: PredicateId) -> bool {
    let Subject::Row(symbol) = predicates[id].subject else { return false };
    let is_silent = match &context.problem.structure.symbols[symbol.index()] {
        Interpretation::Open(ThreeValued { listed, rest, .. }) => {
            *rest == Truth::Unknown && listed.iter().all(|rows| rows.is_empty())
        }
        Interpretation::Closed(_) => false,
    };
    let is_finite = |sort: &Option<SortId>| sort.is_some_and(|sort| context.algebra.universe[sort].is_walkable());
    // The rules that lead down from a definition would pair each missing value with each element of its type.
    let spares_gaps = !context.tabulated.gaps.is_empty()
        && context.mode != Mode::Export
        && predicates[id].columns().iter().all(is_finite);
    let is_queried = !context.reports_symbols && !context.mode.is_incremental();
    is_silent && predicates[id].function.is_none() && (is_queried || spares_gaps)
}
