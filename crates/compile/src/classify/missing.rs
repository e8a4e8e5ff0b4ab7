//! What is kept about missing values. One that no sentence reaches needs no propagation, and gets no relation.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use certes_base::Diagnostic;
use certes_base::value::{Table, Value};
use certes_lang::logic::Interpretation;
use certes_rules::cond::Cond;
use certes_rules::{Extent, Kind, Reducer, RelationId, SortId, Var};

use crate::conflicts::Subject;
use crate::context::Context;
use crate::input_relations::{InputRelations, InputSource};
use crate::lower::Lowering;
use crate::mode::Mode;
use crate::predicates::{Fact, Predicate, PredicateId, Predicates, State};

/// Frees the missing values that the theory does not mention. Returns what the input says of the others.
pub fn classify_missing_values(
    context: &Context<'_>,
    predicates: &mut Predicates,
    mentioned: &HashSet<PredicateId>,
    input_relations: &mut InputRelations,
    lower: &mut Lowering,
) -> Result<Vec<Fact>, Diagnostic> {
    let mut facts = Vec::new();
    let constrained = add_shadows(context, predicates, mentioned, lower);
    let mut sole_elements = HashMap::new();
    for (position, gap) in context.tabulated.gaps.iter().enumerate() {
        for (column, value) in gap.values.iter().enumerate() {
            let Some(id) = value.map(|value| predicates.of(value)) else { continue };
            let predicate = &mut predicates[id];
            (predicate.subject, predicate.span) =
                (Subject::Missing(gap.symbol), context.problem.vocabulary[gap.symbol].span);
            let number = predicate.params[0];
            let value = predicate.params[1];
            let given = given_cells(context, &predicates[id], position, column, input_relations, lower);
            let Some(function) = predicates[id].function.as_mut().filter(|_| !constrained.contains(&id)) else {
                facts.extend((!given.is_false()).then_some(Fact { predicate: id, holds: true, cond: given }));
                continue;
            };
            function.enumerable = context.algebra.universe[function.range].is_walkable();
            let is_other = lower.view(&[number], &given).1.with(given.negated());
            let is_sole = is_sole(context, value, &mut sole_elements, lower)?;
            predicates[id].state = State::Free([is_other, Cond::or([given, is_sole])]);
        }
    }
    if context.mode == Mode::Once && !context.reports_symbols {
        free_unconstrained(context, predicates, &constrained);
    }
    Ok(facts)
}

/// Frees each symbol of the compiler's or of a front end's making about which nothing is said at all.
fn free_unconstrained(context: &Context<'_>, predicates: &mut Predicates, mentioned: &HashSet<PredicateId>) {
    let problem = context.problem;
    let defined = HashSet::<_>::from_iter(problem.theory.rules().map(|rule| rule.head));
    for &symbol in problem.vocabulary.in_use.iter().filter(|symbol| !defined.contains(*symbol)) {
        let (declared, id) = (&problem.vocabulary[symbol], predicates.of(symbol));
        let has_choice = declared
            .output
            .is_none_or(|output| !output.partial && problem.extents().size(output.ty).is_none_or(|size| size > 1));
        if declared.span.is_none()
            && has_choice
            && !mentioned.contains(&id)
            && matches!(predicates[id].state, State::Unclassified)
            && problem.structure.symbols[symbol.index()] == Interpretation::unknown(declared.width())
        {
            predicates[id].state = State::Free([Cond::FALSE; 2]);
            predicates[id].function.iter_mut().for_each(|own| own.enumerable = !context.shape.is_large(own.range));
        }
    }
}

/// Gives each mentioned predicate that has gaps a second predicate, for the rows that the theory derives. Returns the
/// mentioned predicates together with their missing values.
fn add_shadows(
    context: &Context<'_>,
    predicates: &mut Predicates,
    mentioned: &HashSet<PredicateId>,
    lower: &mut Lowering,
) -> HashSet<PredicateId> {
    let mut constrained = mentioned.clone();
    for id in predicates.ids().filter(|id| mentioned.contains(id)) {
        let (State::Gapped { stored, .. }, Subject::Row(symbol)) =
            (predicates[id].state.clone(), predicates[id].subject)
        else {
            continue;
        };
        let gaps = context.tabulated.gaps_of(stored);
        let values: Vec<Vec<PredicateId>> =
            gaps.map(|gap| gap.values.iter().flatten().map(|value| predicates.of(*value)).collect()).collect();
        constrained.extend(values.iter().flatten());
        if predicates[id].function.is_none() && !values.is_empty() {
            let derived = predicates.add_for(context.problem, symbol, predicates[id].name.clone());
            predicates.make_open(lower, derived);
            // That a row is false rules out its value for a single missing cell, which says as much.
            let keeps_false = values.iter().any(|values| values.len() > 1);
            predicates[derived].open_mut().into_iter().for_each(|open| open.is_derivable[0] = keeps_false);
            predicates[derived].subject = Subject::Shadow(symbol);
            predicates[id].state = State::Gapped { stored, derived: Some(derived) };
        }
    }
    constrained
}

/// Returns where a row of a gap has the cell after all. SQL cannot compile anew when a row misses other cells than any
/// before, so it puts that row into the widest gap.
fn given_cells(
    context: &Context<'_>,
    predicate: &Predicate,
    gap: usize,
    column: usize,
    input_relations: &mut InputRelations,
    lower: &mut Lowering,
) -> Cond {
    if context.mode != Mode::Sql || context.tabulated.narrower_gaps(gap).is_none() {
        return Cond::FALSE;
    }

    let name = format!("{}.given", predicate.name);
    let columns = predicate.columns();
    let relation =
        input_relations.add(lower, InputSource::Cells { gap, column }, name, columns, Arc::new(Table::new(2)));
    lower.program.relations[relation.index()].functional = true;
    Cond::atom(relation, &predicate.params)
}

/// Returns the condition that a variable's sort has no other element. SQL has to count the elements each time.
fn is_sole(
    context: &Context<'_>,
    var: Var,
    relations: &mut HashMap<SortId, RelationId>,
    lower: &mut Lowering,
) -> Result<Cond, Diagnostic> {
    let universe = context.algebra.universe.clone();
    let (Some((sort, &Extent::Stored(elements))), Mode::Sql) =
        (var.sort.map(|sort| (sort, &universe[sort].extent)), context.mode)
    else {
        return Ok(Cond::constant(context.algebra.count_up_to_two(&[var]) == 1));
    };
    if !relations.contains_key(&sort) {
        let sole = lower.declare(format!("{}.sole", universe[sort].name), vec![Some(sort)], Kind::View);
        lower.program.relations[sole.index()].functional = true;
        let is_one = Cond::atom(lower.aggregate(Reducer::Count, elements, 0, false), [Value::ONE]);
        lower.derive(sole, &[var.into()], is_one)?;
        relations.insert(sort, sole);
    }
    Ok(Cond::atom(relations[&sort], [var]))
}
