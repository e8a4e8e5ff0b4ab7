//! Gives the open symbols their relations.
//!
//! A function is stored as its graph, unless its range is a large set of integers or decimals. It then keeps limits,
//! whose extremes are its least and greatest value, and the holes between them.

use hashbrown::HashSet;
use itertools::Itertools;

use certes_base::value::Direction;
use certes_lang::logic::{Domain, Interpretation, Truth};
use certes_rules::{Kind, Reducer, Sort};

use crate::components::Component;
use crate::conflicts::Subject;
use crate::context::Context;
use crate::dependencies::dependencies;
use crate::lower::Lowering;
use crate::mode::Mode;
use crate::predicates::{Function, Predicate, PredicateId, Predicates, Ranged, State, split_row};

/// Makes each predicate open that is neither closed nor computed.
pub fn open_the_rest(
    context: &Context<'_>,
    predicates: &mut Predicates,
    components: &[Component<'_>],
    lower: &mut Lowering,
) {
    let recursive: HashSet<_> =
        components.iter().filter(|component| component.is_recursive).flat_map(Component::predicates).collect();
    for id in predicates.ids() {
        match (&predicates[id].state, predicates[id].function) {
            (State::Unclassified, Some(function)) => {
                open_function(context, predicates, id, function, recursive.contains(&id), lower)
            }
            (State::Unclassified, None) => predicates.make_open(lower, id),
            _ => {}
        }
    }
    for dependency in dependencies(context) {
        let keys = dependency.missing_keys(context).into_iter().map(|key| key.values);
        for symbol in keys.chain(dependency.has_many_values(context).then_some(dependency.function)) {
            let id = predicates.of(symbol);
            let is_kept = |_: &&mut Function| !recursive.contains(&id);
            predicates[id].function.iter_mut().filter(is_kept).for_each(|function| function.enumerable = false);
        }
    }
}

/// Gives an open function its relations. One that a recursion defines must be stored as its graph.
fn open_function(
    context: &Context<'_>,
    predicates: &mut Predicates,
    id: PredicateId,
    mut function: Function,
    is_recursive: bool,
    lower: &mut Lowering,
) {
    let predicate = &predicates[id];
    let name = predicate.name.clone();
    let args = split_row(&predicate.params).0.to_vec();
    let universe = context.algebra.universe.clone();
    let symbol = if let Subject::Row(symbol) = predicate.subject { Some(symbol) } else { None };
    let sorts = args.iter().filter_map(|arg| arg.sort);
    function.enumerable = !context.shape.is_large(function.range)
        || context.shape.tuples(sorts.clone().chain([function.range])) <= context.tuning.enumerable_graph;
    if function.partial {
        let span = predicate.span;
        let subject = predicate.subject.application();
        let state = State::Unclassified;
        let defined =
            Predicate { name: format!("{name}.defined"), span, subject, params: args.clone(), function: None, state };
        let defined = predicates.add(defined);
        predicates.make_open(lower, defined);
        function.defined = Some(defined);
    }
    predicates[id].function = Some(function);
    // Between decimals, a hole is one value. So the input must not list what is possible, or rule out a run.
    let structure = &context.problem.structure;
    let has_points = symbol.is_none_or(|symbol| match &structure.symbols[symbol.index()] {
        Interpretation::Open(table) => table.rest == Truth::Unknown && !table.has_runs(),
        Interpretation::Closed(_) => true,
    });
    let is_decimal = universe[function.range].is_decimal() && has_points && context.mode != Mode::Export;
    // The ends take a row for each key, also for one that no row of a dependency's table has.
    let has_unused_keys = symbol.is_some_and(|symbol| context.tabulated.dependencies.contains_key(&symbol))
        && !sorts
            .clone()
            .exactly_one()
            .is_ok_and(|key| matches!(structure.domains[key.0 as usize], Domain::Collected(_)));
    let is_ranged = !is_recursive
        && !has_unused_keys
        && !matches!(context.mode, Mode::Definition { .. })
        && context.shape.is_large(function.range)
        && (universe[function.range].span().is_some() || is_decimal)
        && sorts.clone().all(|sort| universe[sort].is_walkable())
        && (args.len() < 2 || context.shape.tuples(sorts) <= Sort::WALKABLE);
    if !is_ranged {
        return predicates.make_open(lower, id);
    }
    let columns = |values: usize| args.iter().map(|arg| arg.sort).chain(vec![None; values]).collect::<Vec<_>>();
    let growing = Kind::Growing { partial: true };
    let limits = ["at_least", "at_most"].map(|word| lower.declare(format!("{name}<{word}>"), columns(1), Kind::View));
    let steps = ["min", "max"].map(|word| lower.declare(format!("{name}<{word}>.steps"), columns(1), growing));
    let ends = Direction::BOTH.map(|direction| {
        let word = ["min", "max"][direction as usize];
        let end = lower.aggregate(Reducer::Extreme(direction.reversed()), steps[direction as usize], args.len(), false);
        lower.program.relations[end.index()].name = format!("{name}<{word}>");
        lower.program.relations[limits[direction as usize].index()].varying = true;
        end
    });
    let holes = lower.declare(format!("{name}<hole>"), columns(2), growing);
    predicates[id].state = State::Ranged(Ranged { ends, steps, limits, holes });
}
