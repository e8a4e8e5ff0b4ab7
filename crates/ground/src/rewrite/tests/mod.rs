//! Each pass against the plain evaluator, by brute force, with limits so low that tiny types count as large.

mod functions;
mod random;
mod symmetry;

use std::collections::BTreeSet;
use std::sync::Arc;

use certes_base::value::Value;
use certes_data::{Input, Request, load};
use certes_lang::logic::{Formula, Interpretation, Problem, Query, SymbolId, Term, TypeId};
use certes_oracle::evaluate::{answers, models};

use super::{Limits, Rewritten};

type Rows = BTreeSet<Vec<Value>>;

const EAGER: Limits = Limits { numbers: 1, labels: 1, combinations: 1, counted: 1..=100, allows_infinite: false };

fn problem(text: &str) -> Problem {
    let inputs = vec![Input::Text { name: "test.idp".to_owned(), text: text.to_owned() }];
    load(&Request { inputs, ..Request::default() }).unwrap_or_else(|error| panic!("{text}\n{error:?}")).problem
}

/// The last two sentences are no part of the theory: `!x: φ` gives a query, and `t = 0` a cost.
fn with_questions(text: &str) -> Rewritten {
    let mut problem = problem(text);
    let sentences = &mut Arc::make_mut(&mut problem.theory).sentences;
    let (cost, query) = (sentences.pop().unwrap(), sentences.pop().unwrap());
    let (Formula::Compare(_, sides), Formula::Forall(variables, formula)) =
        (&*cost.formula, Formula::clone(&query.formula))
    else {
        panic!("{text}")
    };
    Rewritten::new(problem, &sides[..1], &[Query::new(variables, *formula, query.span)])
}

/// Returns for each model the rows of the declared symbols, then those of the queries, and then whether each cost is 0,
/// 1, ….
fn meaning(rewritten: &Rewritten) -> BTreeSet<Vec<Rows>> {
    let read = |structure| {
        let model = Problem { structure, ..rewritten.problem.clone() };
        let rows = |symbol: SymbolId| match &model.structure.symbols[symbol.index()] {
            Interpretation::Closed(table) => table.rows(),
            Interpretation::Open(_) => unreachable!("a model is two-valued"),
        };
        let declared = model.vocabulary.declared().map(|symbol| {
            let Some(graph) = rewritten.graphs.iter().find(|graph| graph.predicate == symbol) else {
                return rows(symbol).map(<[Value]>::to_vec).collect();
            };
            let tables = Vec::from_iter(graph.functions.iter().map(|column| Vec::from_iter(rows(column.1))));
            (0..tables[0].len()).map(|at| graph.join(&Vec::from_iter(tables.iter().map(|table| table[at])))).collect()
        });
        let span = model.vocabulary.symbols[0].span.unwrap();
        let costs = rewritten.costs.iter().flat_map(|cost| {
            let is = |n| Formula::equal(cost.clone(), Term::Element(model.pool.integer(n)));
            let formulas = (0..4).map(is).chain([Formula::Member(TypeId::INT, cost.clone())]);
            formulas.map(|formula| Query::new(Vec::new(), formula, span))
        });
        declared.chain(rewritten.queries.iter().cloned().chain(costs).map(|query| answers(&model, &query))).collect()
    };
    models(&rewritten.problem).into_iter().map(read).collect()
}
