//! The values that the constraints leave for missing cells.

use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::Diagnostic;
use certes_base::value::{Direction, Pool, Table, Value};
use certes_lang::logic::{
    Formula, Interpretation, Problem, Query, Symbol, Tuple, TypeId, Variable, row_variables, terms,
};
use certes_solve::options::Options;

use crate::ask::ask;
use crate::rows::Application;

/// The values of a type with no more elements than this are listed.
const FEW_VALUES: u128 = 64;

/// The values that one cell may have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Values {
    Any,
    /// The numbers between two ends, which may be infinite.
    Between([Value; 2]),
    Among(Vec<Value>),
}

impl Values {
    pub fn only(&self) -> Option<Value> {
        match self {
            Values::Between([least, most]) if least == most => Some(*least),
            Values::Among(values) => values.iter().copied().exactly_one().ok(),
            _ => None,
        }
    }

    fn hull(cells: &[Value], pool: &Pool) -> Values {
        let ends = cells.iter().map(|&cell| pool.as_interval(cell).unwrap_or([cell; 2]));
        let hull = ends.reduce(|a, b| Direction::BOTH.map(|end| end.further(pool, a[end as usize], b[end as usize])));
        hull.filter(|ends| !ends.iter().all(|end| end.is_infinite())).map_or(Values::Any, Values::Between)
    }
}

/// The values of some missing cells of functions.
#[derive(Default)]
pub struct Narrowing(HashMap<Application, Values>);

/// Adds a closed predicate with some rows, and returns the formula that says that the variables are one of those.
pub(crate) fn among<'t>(
    problem: &mut Problem,
    variables: &[Variable],
    rows: impl Iterator<Item = &'t Tuple>,
) -> Formula {
    if variables.is_empty() {
        return Formula::TRUE;
    }
    let mut table = Table::new(variables.len());
    rows.for_each(|row| table.push(row));
    table.sort(&problem.pool);
    let name = format!("#rows{}", problem.vocabulary.symbols.len());
    let symbol = Symbol {
        label: name.clone(),
        name,
        span: None,
        args: variables.iter().map(|own| own.ty).collect(),
        output: None,
    };
    Formula::Atom(problem.introduce(symbol, Interpretation::Closed(Arc::new(table))), terms(variables))
}

impl Narrowing {
    /// Returns `None` if propagation finds that there is no model.
    pub fn find<'a>(
        mut problem: Problem,
        cells: impl Iterator<Item = &'a Application>,
        options: &Options,
    ) -> Result<Option<Narrowing>, Diagnostic> {
        let cells = cells.filter(|cell| problem.vocabulary[cell.0].output.is_some()).cloned();
        let keys = Vec::from_iter(cells.into_group_map().into_iter().sorted());
        let mut queries = Vec::new();
        for (function, keys) in &keys {
            let variables = row_variables(&problem.vocabulary, *function, 0);
            let (args, range) = (&variables[..variables.len() - 1], variables[variables.len() - 1].ty);
            let has_value = Formula::row(&problem.vocabulary, *function, terms(&variables));
            let formula = Formula::all([among(&mut problem, args, keys.iter()), has_value]);
            let is_numeric = problem.vocabulary.is_subtype(range, TypeId::FLOAT);
            let is_certain_only = !is_numeric && problem.extents().size(range).is_none_or(|size| size > FEW_VALUES);
            let span = problem.vocabulary[*function].span.unwrap_or_default();
            queries.push(Query { is_certain_only, ..Query::new(variables, formula, span) });
        }
        let Ok(answers) = ask(&problem, &queries, options)? else { return Ok(None) };
        let mut found = HashMap::new();
        for (((function, _), query), [_, possible]) in keys.iter().zip(&queries).zip(&answers) {
            let width = query.variables.len() - 1;
            let is_numeric = problem.vocabulary.is_subtype(query.variables[width].ty, TypeId::FLOAT);
            for (key, mut cells) in possible.rows().map(|row| (&row[..width], row[width])).into_group_map() {
                cells.sort_by(|a, b| problem.pool.compare(*a, *b));
                let values = if is_numeric { Values::hull(&cells, &problem.pool) } else { Values::Among(cells) };
                found.insert((*function, key.into()), values);
            }
        }
        Ok(Some(Narrowing(found)))
    }

    pub fn of(&self, cell: &Application) -> &Values {
        self.0.get(cell).unwrap_or(&Values::Any)
    }
}
