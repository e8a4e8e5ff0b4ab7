//! The certain and the possible rows of a query: where its formula is certainly true, and not certainly false.
//!
//! This is the approximate query answering of
//! Wittocx, Denecker and Bruynooghe, "Constraint Propagation for First-Order Logic and Inductive Definitions",
//! section 7.5. The query is read upwards only, so it adds nothing to what the theory derives.

use certes_base::Diagnostic;
use certes_base::value::{Comparison, Direction};
use certes_lang::logic::{Query, TypeId};
use certes_rules::{Builtin, Expr, RelationId, SortId, Var};

use crate::cond::Cond;
use crate::context::Context;
use crate::enf::{Enf, Names, Quantity};
use crate::inf::{Reading, Unfolder};
use crate::lower::Lowering;
use crate::mode::Mode;
use crate::predicates::Predicates;
use crate::shape::sort_of;

/// Returns, for each query, the relations with its possible rows and with its certain ones.
pub fn answer_queries(
    context: &Context<'_>,
    predicates: &Predicates,
    enf: &mut Enf,
    lower: &mut Lowering,
) -> Result<Vec<[RelationId; 2]>, Diagnostic> {
    let queries = context.tabulated.queries.iter();
    queries
        .map(|query| answer(context, query, &mut Unfolder::new(context, predicates, enf, lower, Reading::Full)))
        .collect()
}

/// Adds the outputs of one query. A variable of a large type of numbers that is equated with an uncertain term is not
/// gone through: its cell holds the term's bounds.
pub fn answer(
    context: &Context<'_>,
    query: &Query,
    unfolder: &mut Unfolder<'_>,
) -> Result<[RelationId; 2], Diagnostic> {
    unfolder.lower.origin = Some(query.span);
    let mut names = Names::default();
    let universe = context.algebra.universe.clone();
    let is_numeric =
        |sort: SortId| universe.is_within(Some(sort), sort_of(TypeId::FLOAT)) || universe[sort].span().is_some();
    let has_range = |sort| context.shape.is_large(sort) && is_numeric(sort);
    let (_, lit) = unfolder.normaliser().scoped_if(&query.variables, &query.formula, true, &mut names, has_range);
    let mut columns = Vec::new();
    let mut conds = [vec![unfolder.possible(lit)], vec![unfolder.certain(lit)]];
    for variable in &query.variables {
        let term = names.term_of(variable).clone();
        columns.push(term.as_known().and_then(Expr::as_var).unwrap_or_else(|| {
            let cell = context.algebra.var(&variable.name, None);
            conds
                .iter_mut()
                .zip(cell_conditions(context, cell, sort_of(variable.ty), term, unfolder))
                .for_each(|(conds, cond)| conds.push(cond));
            cell
        }));
    }
    let [possible, certain] = conds.map(Cond::and);
    let is_exact = possible == certain;
    let certain = unfolder.lower.output("certain".to_owned(), &columns, certain)?;
    Ok([if is_exact { certain } else { unfolder.lower.output("possible".to_owned(), &columns, possible)? }, certain])
}

/// Returns two conditions: that `cell` holds the values that a term may have in a sort, and that it holds its only one.
fn cell_conditions(
    context: &Context<'_>,
    cell: Var,
    sort: SortId,
    term: Quantity,
    unfolder: &mut Unfolder<'_>,
) -> [Cond; 2] {
    let algebra = &*context.algebra;
    let always = unfolder.normaliser().enf.known(Cond::TRUE);
    let [least, most] = ["least", "most"].map(|name| algebra.var(name, None));
    let mut cases = Vec::new();
    for part in unfolder.normaliser().members(Vec::new(), always, term) {
        let ends = unfolder.with_ends(&part.weight, |[low, high]| {
            let inwards = |end: Expr, direction| match algebra.universe[sort].span() {
                Some(_) => algebra.call(Builtin::Nearest { sort, direction, strict: false }, vec![end]),
                None => end,
            };
            algebra
                .all_equal(&[least.into(), most.into()], &[inwards(low, Direction::Up), inwards(high, Direction::Down)])
        });
        cases.push(Cond::quantified(false, &part.vars, unfolder.possible(part.condition).with(ends)));
    }
    let cases = Cond::or(cases);
    let ends = unfolder.lower.view(&cases.free(), &cases);
    // SQL would repeat each case, and all that it reads, for each way to write an interval.
    let is_named = ends.0.is_sparse() || (context.mode == Mode::Sql && ends.0.is_affordable());
    let ends = if is_named { ends.1 } else { cases };
    let only = algebra.equal(least, most).with(algebra.equal(cell, least));
    let interval = algebra.equal(cell, Expr::Call(Builtin::Interval, vec![least.into(), most.into()]));
    let several = algebra.compare(Comparison::Less, least, most).with(interval);
    [Cond::or([only.clone(), several]), only].map(|value| Cond::quantified(false, &[least, most], ends.with(value)))
}
