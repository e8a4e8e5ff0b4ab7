//! Declares a predicate for each symbol, and an input relation for each stored type and each closed symbol.

use std::sync::Arc;

use certes_base::value::{Direction, Table};
use certes_lang::logic::{Interpretation, Truth, TypeId};
use certes_rules::cond::Cond;
use certes_rules::{Extent, Kind, RelationId, Revision};

use crate::conflicts::Subject;
use crate::context::Context;
use crate::input_relations::{InputRelations, InputSource};
use crate::lower::Lowering;
use crate::mode::Mode;
use crate::predicates::{Function, Predicate, Predicates, State};
use crate::shape::sort_of;

/// The predicates of the symbols. Those of closed symbols are known, or have gaps, and the others are unclassified.
pub struct Declared {
    pub predicates: Predicates,
    pub input_relations: InputRelations,
}

/// Declares the stored types and the symbols. The program must be empty, since the sorts count on having its first
/// relations.
pub fn declare(context: &Context<'_>, lower: &mut Lowering) -> Declared {
    let mut predicates = Predicates::new(context.algebra.clone());
    let mut input_relations = InputRelations::default();
    let problem = context.problem;
    let universe = context.algebra.universe.clone();
    for ty in problem.vocabulary.type_ids() {
        let sort = &universe[sort_of(ty)];
        if sort.revisions.is_some() {
            declare_revisions(context, ty, &mut predicates, &mut input_relations, lower);
        } else if let Extent::Stored(relation) = sort.extent {
            let rows = sort.size.unwrap_or(0) as usize;
            lower.declare(sort.name.clone(), vec![Some(sort_of(ty))], Kind::Input { rows });
            let gap = context.tabulated.gaps.iter().position(|gap| gap.ids == ty);
            input_relations.add_type(relation, gap.map_or(InputSource::Type(ty), InputSource::GapIds), ty);
        }
    }
    for &symbol in &problem.vocabulary.in_use {
        let id = predicates.add_for(context.problem, symbol, problem.vocabulary[symbol].label.clone());
        if let Some(&stored) = context.tabulated.stored.get(&symbol) {
            predicates[id].state = State::Gapped { stored, derived: None };
        } else if let Interpretation::Closed(rows) = &problem.structure.symbols[symbol.index()] {
            let of = context
                .tabulated
                .stored
                .values()
                .find(|stored| stored.complete == symbol)
                .map_or(problem.vocabulary.original(symbol), |stored| stored.of);
            let gap = context.tabulated.gaps.iter().position(|gap| gap.rows == symbol);
            let predicate = &predicates[id];
            let input_source = gap.map_or(InputSource::Rows(of, Truth::True), InputSource::Gap);
            let relation =
                input_relations.add(lower, input_source, predicate.name.clone(), predicate.columns(), rows.clone());
            lower.program.relations[relation.index()].functional = predicates[id].function.is_some();
            lower.program.columns.extend(context.shape.columns.get(&symbol).map(|&column| (relation, column)));
            predicates.make_given(symbol, relation);
        } else if problem.vocabulary.original(symbol) != symbol {
            // A settled twin gets its rows once the theory has its rules.
            predicates[id].state = State::Known(Cond::FALSE);
        }
    }
    for &stored in
        context.tabulated.stored.values().filter(|stored| problem.vocabulary[stored.complete].output.is_some())
    {
        let gap = context.tabulated.gaps_of(stored).find_map(|gap| predicates.closed_relation(gap.rows));
        lower.exclusive.extend(predicates.closed_relation(stored.complete).zip(gap));
    }
    if context.mode == Mode::Session {
        for (_, input_source) in input_relations.relations.clone() {
            if let InputSource::Type(ty) = input_source {
                declare_order(context, ty, &mut predicates, &mut input_relations, lower);
            }
        }
    }
    Declared { predicates, input_relations }
}

/// Declares `MIN`, `MAX`, `SUCC` and `PRED` of a stored type as given partial functions, so that its order is data.
fn declare_order(
    context: &Context<'_>,
    ty: TypeId,
    predicates: &mut Predicates,
    input_relations: &mut InputRelations,
    lower: &mut Lowering,
) {
    let sort = sort_of(ty);
    let size = context.algebra.universe[sort].size.unwrap_or(0) as usize;
    let functions = [
        ("min", InputSource::End(ty, Direction::Down), 1, 1),
        ("max", InputSource::End(ty, Direction::Up), 1, 1),
        ("below", InputSource::Neighbours(ty, Direction::Down), 2, size),
        ("above", InputSource::Neighbours(ty, Direction::Up), 2, size),
    ];
    for (word, input_source, width, rows) in functions {
        let name = format!("{}.{word}", context.problem.vocabulary[ty].name);
        let relation = lower.declare(name, vec![Some(sort); width], Kind::Input { rows });
        lower.program.relations[relation.index()].functional = true;
        input_relations.relations.push((relation, input_source));
        add_order_function(context, ty, input_source, relation, predicates, lower);
    }
}

/// Declares the revisions of a large type of integers. Only its size and its ends have rows at the start.
fn declare_revisions(
    context: &Context<'_>,
    ty: TypeId,
    predicates: &mut Predicates,
    input_relations: &mut InputRelations,
    lower: &mut Lowering,
) {
    let universe = &context.algebra.universe;
    let sort = &universe[sort_of(ty)];
    for revision in Revision::ALL {
        let (word, row) = match revision {
            Revision::Added => ("added", None),
            Revision::Removed => ("removed", None),
            Revision::Size => ("size", sort.size.and_then(|size| universe.pool.wide_integer(size as i128).ok())),
            Revision::End(end) => (["min", "max"][end as usize], universe.end(sort_of(ty), end)),
            Revision::Touched(direction) => (["touched_below", "touched_above"][direction as usize], None),
            Revision::Cells(direction) => (["cells_below", "cells_above"][direction as usize], None),
        };
        let mut rows = Table::new(revision.width());
        row.into_iter().for_each(|cell| rows.push(&[cell]));
        let column = matches!(revision, Revision::Added | Revision::End(_)).then_some(sort_of(ty));
        let name = format!("{}.{word}", sort.name);
        let source = InputSource::Revision(ty, revision);
        let relation = input_relations.add(lower, source, name, vec![column; revision.width()], Arc::new(rows));
        lower.program.relations[relation.index()].functional = row.is_some();
        if let Revision::End(end) = revision {
            add_order_function(context, ty, InputSource::End(ty, end), relation, predicates, lower);
        }
    }
}

/// Makes a relation stand for one of the functions of a type's order.
fn add_order_function(
    context: &Context<'_>,
    ty: TypeId,
    function_of: InputSource,
    relation: RelationId,
    predicates: &mut Predicates,
    lower: &Lowering,
) {
    let declared = &lower.program[relation];
    let params = Vec::from_iter(declared.columns.iter().map(|&sort| context.algebra.var("x", sort)));
    let function = Some(Function { range: sort_of(ty), partial: true, defined: None, enumerable: false });
    let state = State::Known(Cond::atom(relation, &params));
    let name = declared.name.clone();
    let id = predicates.add(Predicate { name, span: None, subject: Subject::Sentence, params, function, state });
    predicates.order.insert(function_of, id);
}
