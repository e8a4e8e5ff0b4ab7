//! The meaning of a theory, worked out in the plainest way. Tests compare everything else with it.
//!
//! It shares no code with the compiler or the dataflow, and it enumerates freely: every type that is quantified over
//! must be small.

mod formula;
mod term;
mod tests;

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;

use self::formula::{Kleene, World};
use super::{Definition, Interpretation, Problem, Structure, SymbolId, Truth, TypeId};
use crate::value::{Table, Value};

type Relation = BTreeSet<Vec<Value>>;

/// Whether the structure, in which every symbol in use must be closed, satisfies the theory.
pub fn is_model(problem: &Problem) -> bool {
    let relation = |(id, interpretation): (u32, &Interpretation)| match interpretation {
        Interpretation::Closed(rows) => rows.rows().map(<[Value]>::to_vec).collect(),
        Interpretation::Open { .. } => {
            assert!(!problem.vocabulary.in_use.contains(&SymbolId(id)), "the structure is not two-valued");
            Relation::new()
        }
    };
    let relations: Vec<Relation> = (0..).zip(&problem.structure.symbols).map(relation).collect();
    let world = World { problem, certain: &relations, possible: &relations };
    problem.vocabulary.in_use.iter().all(|&id| is_well_formed(problem, id, &relations[id.index()]))
        && problem.theory.sentences.iter().all(|each| world.truth(&each.formula, &Vec::new()) == Kleene::True)
        && problem
            .theory
            .definitions
            .iter()
            .all(|each| well_founded(problem, each, &relations).is_some_and(|m| m == relations))
}

/// Every model that expands the structure, each with all its symbols closed.
pub fn models(problem: &Problem) -> Vec<Structure> {
    let in_use = &problem.vocabulary.in_use;
    let expansions = in_use.iter().map(|&id| expansions(problem, id)).multi_cartesian_product();
    let mut candidate = problem.clone();
    let models = expansions.filter_map(|tables| {
        for (id, table) in in_use.iter().zip(tables) {
            candidate.structure.symbols[id.index()] = Interpretation::Closed(table);
        }
        is_model(&candidate).then(|| candidate.structure.clone())
    });
    models.collect()
}

/// A function has at most one value for each argument, and a total one has exactly one.
fn is_well_formed(problem: &Problem, id: SymbolId, rows: &Relation) -> bool {
    let symbol = &problem.vocabulary[id];
    let Some(output) = symbol.output else { return true };
    let all_args = problem.extents().rows(symbol.args.iter().copied());
    rows.iter().map(|row| &row[..symbol.args.len()]).all_unique()
        && (output.partial || all_args == Some(rows.len() as u128))
}

/// Every table that agrees with what the structure says about a symbol.
fn expansions(problem: &Problem, id: SymbolId) -> Vec<Arc<Table>> {
    let symbol = &problem.vocabulary[id];
    let (listed, runs, rest) = match &problem.structure.symbols[id.index()] {
        Interpretation::Closed(rows) => return vec![rows.clone()],
        Interpretation::Open { listed, runs, rest } => (listed, runs, *rest),
    };
    let is_listed = |truth: Truth, row: &[Value]| {
        let last = row.last().and_then(|&value| problem.pool.as_integer(value));
        listed[truth as usize].rows().contains(&row)
            || runs.iter().any(|(own, run)| {
                *own == truth
                    && row.starts_with(&run.args)
                    && last.is_some_and(|n| (run.values.from..=run.values.to).contains(&n))
            })
    };
    let is = |truth: Truth, row: &[Value]| {
        is_listed(truth, row)
            || truth == rest && ![Truth::True, Truth::False, Truth::Unknown].iter().any(|&any| is_listed(any, row))
    };
    // For each tuple of arguments at most one row is true: a value of a function, or the row of a predicate.
    let options = |args: Vec<Value>| {
        let rows = match symbol.output {
            None => vec![args],
            Some(output) => {
                elements(problem, output.ty).into_iter().map(|value| [&args, &[value][..]].concat()).collect()
            }
        };
        let none = symbol.output.is_none_or(|output| output.partial).then_some(None);
        let allowed = |chosen: &Option<Vec<Value>>| {
            rows.iter().all(|row| !is(if chosen.as_ref() == Some(row) { Truth::False } else { Truth::True }, row))
        };
        none.into_iter().chain(rows.iter().cloned().map(Some)).filter(allowed).collect::<Vec<_>>()
    };
    let all_args = symbol.args.iter().map(|&ty| elements(problem, ty)).multi_cartesian_product();
    let tables = all_args.map(options).multi_cartesian_product().map(|rows| {
        let mut table = Table::new(symbol.width());
        rows.iter().flatten().for_each(|row| table.push(row));
        table.sort(&problem.pool);
        Arc::new(table)
    });
    tables.collect()
}

fn elements(problem: &Problem, ty: TypeId) -> Vec<Value> {
    problem.extents().elements(ty).expect("the evaluator needs finite types")
}

/// The relations, with the defined symbols replaced by the definition's well-founded model if that is two-valued.
///
/// Each step makes true the heads of true bodies, and then makes false the greatest unfounded set: all that cannot be
/// reached from the true atoms through bodies that are not false.
fn well_founded(problem: &Problem, definition: &Definition, relations: &[Relation]) -> Option<Vec<Relation>> {
    let (mut certain, mut possible) = (relations.to_vec(), relations.to_vec());
    for rule in &definition.rules {
        let columns = problem.vocabulary[rule.head].columns();
        certain[rule.head.index()].clear();
        possible[rule.head.index()] = columns.map(|ty| elements(problem, ty)).multi_cartesian_product().collect();
    }
    loop {
        let before = (certain.clone(), possible.clone());
        for (head, row) in (World { problem, certain: &before.0, possible: &possible }).heads(definition, Kleene::True)
        {
            certain[head.index()].insert(row);
        }
        possible.clone_from(&certain);
        let mut growing = true;
        while std::mem::take(&mut growing) {
            for (head, row) in
                (World { problem, certain: &certain, possible: &possible }).heads(definition, Kleene::Unknown)
            {
                growing |= before.1[head.index()].contains(&row) && possible[head.index()].insert(row);
            }
        }
        if (&certain, &possible) == (&before.0, &before.1) {
            return (certain == possible).then_some(certain);
        }
    }
}
