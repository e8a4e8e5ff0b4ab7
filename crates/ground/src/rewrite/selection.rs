//! Decides which predicates become functions. Any choice among those that [`is_replaceable`] allows is correct.

use hashbrown::HashSet;
use itertools::Itertools;

use certes_base::value::Comparison;
use certes_lang::logic::{Formula, Interpretation, Part, Problem, SymbolId, Term, ThreeValued, Truth, Variable};

use super::keys::Key;
use super::{Limits, Rewritten, as_variable};
use crate::block::{Block, unsigned};

/// Returns the keys that are worth using, at most one for each predicate.
pub fn chosen(rewritten: &Rewritten, mut keys: Vec<Key>, limits: &Limits) -> Vec<Key> {
    let problem = &rewritten.problem;
    let rows = |key: &Key, columns: &[usize]| {
        let types = columns.iter().map(|&column| problem.vocabulary[key.predicate].args[column]);
        problem.extents().rows(types).unwrap_or(u128::MAX)
    };
    let is_integer = |key: &Key, column: usize| {
        problem.extents().integer_ends(problem.vocabulary[key.predicate].args[column]).is_some()
    };
    keys.retain(|key| {
        let is_small = |column| rows(key, &[column]) <= limits.labels;
        rows(key, &key.args) <= problem.tuning.introduced_cells
            && rows(key, &key.values) > 0
            && key.values.iter().any(|&column| is_integer(key, column))
            && key.values.iter().all(|&column| is_integer(key, column) || is_small(column))
            && is_replaceable(problem, key.predicate)
            && !is_sparse(problem, key, limits)
    });
    keys.sort_by_key(|key| (key.predicate, rows(key, &key.args), !key.is_total, std::cmp::Reverse(key.values.clone())));
    keys.dedup_by_key(|key| key.predicate);
    if keys.is_empty() {
        return keys;
    }
    let mut wanted = HashSet::new();
    for statement in statements(rewritten) {
        let numbers = numbers(&statement, &keys);
        let size = |variable: &Variable| problem.extents().size(variable.ty).unwrap_or(u128::MAX);
        let sizes = numbers.iter().map(|number| &number.1).unique().map(size).collect_vec();
        let are_many = sizes.iter().copied().fold(1, u128::saturating_mul) > limits.combinations;
        // With one such number in a statement, its grounding is no larger than the predicate.
        let is_wide = |(predicate, variable): &&(SymbolId, Variable)| {
            let rows = problem.extents().rows(problem.vocabulary[*predicate].columns());
            size(variable) > limits.numbers
                && (sizes.len() > 1 || rows.is_none_or(|rows| rows > problem.tuning.introduced_cells))
        };
        wanted.extend(numbers.iter().filter(|number| are_many || is_wide(number)).map(|number| number.0));
    }
    keys.retain(|key| wanted.contains(&key.predicate) || rows(key, &key.values) > limits.labels);
    keys
}

/// The predicate's rows must be a free choice, and must not be read at terms that a recursion leaves undecided.
fn is_replaceable(problem: &Problem, predicate: SymbolId) -> bool {
    let Problem { theory, structure, .. } = problem;
    let mut is_in_recursion = false;
    for definition in &theory.definitions {
        let is_defined = |symbol| definition.rules.iter().any(|rule| rule.head == symbol);
        definition.rules.iter().for_each(|rule| {
            rule.visit(&mut |part| {
                is_in_recursion |= matches!(part, Part::Formula(Formula::Atom(symbol, args))
                    if *symbol == predicate && args.iter().flat_map(Term::symbols).any(is_defined));
            });
        });
    }
    matches!(structure.symbols[predicate.index()], Interpretation::Open(ThreeValued { rest: Truth::Unknown, .. }))
        && !is_in_recursion
        && structure.missing.keys().all(|(symbol, _)| *symbol != predicate)
        && theory.rules().chain(&theory.completeness).all(|rule| rule.head != predicate)
}

/// Returns whether a sentence such as `Used(x, y) => Edge(x, y)` leaves each tuple of arguments only a few values.
fn is_sparse(problem: &Problem, key: &Key, limits: &Limits) -> bool {
    problem.theory.sentences.iter().filter_map(|sentence| Block::of(&sentence.formula)).any(|(block, holds)| {
        let (false, [a, b]) = (holds, &block.parts[..]) else { return false };
        [(a, b), (b, a)].into_iter().any(|(row, outside)| {
            let (Formula::Atom(symbol, row), (Formula::Atom(table, args), false)) = (row, unsigned(outside)) else {
                return false;
            };
            let Interpretation::Closed(table) = &problem.structure.symbols[table.index()] else { return false };
            if *symbol != key.predicate || !key.values.iter().all(|&column| args.contains(&row[column])) {
                return false;
            }
            let shared = key.args.iter().filter(|&&column| args.contains(&row[column]));
            let cells = problem.extents().rows(shared.map(|&column| problem.vocabulary[*symbol].args[column]));
            cells.is_some_and(|cells| table.len() as u128 <= cells.saturating_mul(limits.numbers))
        })
    })
}

/// Returns each sentence, rule, cost and query as one formula that uses its terms in the same way.
fn statements(rewritten: &Rewritten) -> impl Iterator<Item = Formula> {
    let Problem { theory, vocabulary, .. } = &rewritten.problem;
    let sentences = theory.sentences.iter().map(|sentence| Formula::clone(&sentence.formula));
    let rules =
        theory.rules().map(|rule| vec![Formula::row(vocabulary, rule.head, rule.args.clone()), rule.body.clone()]);
    let costs = rewritten.costs.iter().map(|cost| Formula::equal(cost.clone(), cost.clone()));
    sentences
        .chain(rules.map(Formula::And))
        .chain(costs)
        .chain(rewritten.queries.iter().map(|query| query.formula.clone()))
}

/// Returns the variables that stand for a value of one of the predicates, and are computed with or compared by size.
fn numbers(statement: &Formula, keys: &[Key]) -> Vec<(SymbolId, Variable)> {
    let (mut values, mut numeric) = (Vec::new(), HashSet::new());
    statement.visit(&mut |part| {
        let operands = match part {
            Part::Formula(Formula::Atom(predicate, args)) => {
                let columns = keys.iter().filter(|key| key.predicate == *predicate).flat_map(|key| &key.values);
                values.extend(
                    columns.filter_map(|&column| as_variable(&args[column])).map(|var| (*predicate, var.clone())),
                );
                return;
            }
            Part::Formula(Formula::Compare(Comparison::Equal, sides)) => match &**sides {
                [result, Term::Arithmetic(..)] | [Term::Arithmetic(..), result] => vec![result],
                _ => return,
            },
            Part::Formula(Formula::Compare(_, sides)) | Part::Term(Term::Arithmetic(_, sides)) => {
                sides.iter().collect()
            }
            Part::Term(Term::Aggregate(aggregate)) => aggregate.parts.iter().map(|members| &members.weight).collect(),
            _ => return,
        };
        numeric.extend(operands.into_iter().filter_map(as_variable).map(|variable| variable.id));
    });
    values.retain(|(_, variable)| numeric.contains(&variable.id));
    values
}
