//! The certain and the possible rows of a query: where its formula is certainly true, and not certainly false.
//!
//! This is the approximate query answering of
//! Wittocx, Denecker and Bruynooghe, "Constraint Propagation for First-Order Logic and Inductive Definitions",
//! section 7.5. The query is read upwards only, so it adds nothing to what the theory derives.

use certes_base::Diagnostic;
use certes_base::value::{Comparison, Direction};
use certes_lang::logic::{Formula, Part, Query, Term, TypeId, Variable};
use certes_rules::cond::Cond;
use certes_rules::{Builtin, Expr, RelationId, SortId, Var};

use crate::context::Context;
use crate::enf::{Enf, Names, Quantity, conjuncts};
use crate::inf::{Excluded, Reading, Unfolder};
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
    // Without a quantifier or an aggregate, a query that pairs missing keys with keys lists those pairs in any case.
    let mut is_plain = true;
    query.formula.visit(&mut |part| {
        is_plain &=
            !matches!(part, Part::Formula(Formula::Exists(..) | Formula::Forall(..)) | Part::Term(Term::Aggregate(_)))
    });
    unfolder.excluded = if is_plain { Excluded::All } else { Excluded::Constants };
    let mut names = Names::default();
    let universe = context.algebra.universe.clone();
    let is_numeric =
        |sort: SortId| universe.is_within(Some(sort), sort_of(TypeId::FLOAT)) || universe[sort].span().is_some();
    let has_range = |sort| context.shape.is_large(sort) && is_numeric(sort);
    let (_, lit) = unfolder.normaliser().scoped_if(&query.variables, &query.formula, true, &mut names, has_range);
    let mut columns = Vec::new();
    let mut conds =
        [vec![if query.is_certain_only { Cond::FALSE } else { unfolder.possible(lit) }], vec![unfolder.certain(lit)]];
    for variable in &query.variables {
        let term = names.term_of(variable).clone();
        columns.push(term.as_known().and_then(Expr::as_var).unwrap_or_else(|| {
            let cell = context.algebra.var(&variable.name, None);
            let limits =
                Vec::from_iter(limits_on(variable, &query.formula).map(|(other, direction, strict)| {
                    (unfolder.normaliser().term(other, &mut names), direction, strict)
                }));
            conds
                .iter_mut()
                .zip(cell_conditions(context, cell, sort_of(variable.ty), term, limits, unfolder))
                .for_each(|(conds, cond)| conds.push(cond));
            cell
        }));
    }
    let [possible, certain] = conds.map(Cond::and);
    let is_exact = query.is_certain_only || possible == certain;
    let certain = unfolder.lower.output("certain".to_owned(), &columns, certain)?;
    Ok([if is_exact { certain } else { unfolder.lower.output("possible".to_owned(), &columns, possible)? }, certain])
}

/// Returns each term that the conjuncts of a formula keep a variable from passing, with the direction and whether the
/// limit is strict. It may be compared with the variable, or with a term that the variable equals.
fn limits_on<'f>(variable: &Variable, formula: &'f Formula) -> impl Iterator<Item = (&'f Term, Direction, bool)> {
    let shape = |term: &Term| {
        let mut shape = Formula::Member(TypeId::FLOAT, term.clone()).renumbered(u32::MAX / 2);
        shape.forget_names();
        shape
    };
    let comparisons = conjuncts(formula, true).into_iter().filter_map(|(conjunct, holds)| match conjunct {
        Formula::Compare(comparison, sides) => Some((*comparison, &**sides, holds)),
        _ => None,
    });
    let (equations, inequalities): (Vec<_>, Vec<_>) = comparisons.partition(|found| found.0 == Comparison::Equal);
    let equations = equations.into_iter().filter(|(_, sides, holds)| *holds && sides.contains(&variable.into()));
    let equal = Vec::from_iter(equations.flat_map(|(_, sides, _)| sides).map(shape));
    inequalities.into_iter().filter_map(move |(comparison, sides, holds)| {
        let own = sides.iter().position(|side| equal.contains(&shape(side)))?;
        // A failed comparison says nothing if the other side is undefined.
        let other = Some(&sides[1 - own]).filter(|other| holds || matches!(other, Term::Element(_)))?;
        let direction = if (own == 0) == holds { Direction::Up } else { Direction::Down };
        Some((other, direction, (comparison == Comparison::Less) == holds))
    })
}

/// Returns where a term is defined, and what `body` says of its least and greatest value.
fn with_ends(term: Quantity, unfolder: &mut Unfolder<'_>, body: impl Fn([Expr; 2]) -> Cond) -> Cond {
    let always = unfolder.normaliser().enf.known(Cond::TRUE);
    let cases = unfolder.normaliser().members(Vec::new(), always, term).into_iter().map(|part| {
        let ends = unfolder.with_ends(&part.weight, &body);
        Cond::quantified(false, &part.vars, unfolder.possible(part.condition).with(ends))
    });
    Cond::or(cases)
}

/// Returns two conditions: that `cell` holds the values that a term may have in a sort and within some limits, and that
/// it holds its only one.
fn cell_conditions(
    context: &Context<'_>,
    cell: Var,
    sort: SortId,
    term: Quantity,
    limits: Vec<(Quantity, Direction, bool)>,
    unfolder: &mut Unfolder<'_>,
) -> [Cond; 2] {
    let algebra = &*context.algebra;
    let inwards = |end: Expr, direction: Direction, strict| match algebra.universe[sort].step().is_some() {
        true => algebra.call(Builtin::Nearest { sort, direction: direction.reversed(), strict }, vec![end]),
        false => end,
    };
    let [least, most] = ["least", "most"].map(|name| algebra.var(name, None));
    let mut narrower = [Vec::new(), Vec::new()];
    let mut limited = Vec::new();
    for (other, direction, strict) in limits {
        let limit = algebra.var("limit", None);
        let is_limit =
            |ends: [Expr; 2]| algebra.equal(limit, inwards(ends[direction as usize].clone(), direction, strict));
        limited.push((limit, with_ends(other, unfolder, is_limit)));
        narrower[direction as usize].push(Expr::from(limit));
    }
    let cases = with_ends(term, unfolder, |ends| {
        let ends = Direction::BOTH.map(|end| {
            let own = inwards(ends[end as usize].clone(), end, false);
            algebra.extreme(end.reversed(), [&narrower[end as usize][..], &[own]].concat())
        });
        algebra.all_equal(&[least.into(), most.into()], &ends)
    });
    let cases = limited.into_iter().fold(cases, |cases, (limit, cond)| algebra.exists(&[limit], cond.with(cases)));
    let ends = unfolder.lower.view(&cases.free(), &cases);
    // SQL would repeat each case, and all that it reads, for each way to write an interval.
    let is_named = ends.0.is_sparse() || (context.mode == Mode::Sql && ends.0.is_affordable());
    let ends = if is_named { ends.1 } else { cases };
    let only = algebra.equal(least, most).with(algebra.equal(cell, least));
    let interval = algebra.equal(cell, Expr::Call(Builtin::Interval, vec![least.into(), most.into()]));
    let several = algebra.compare(Comparison::Less, least, most).with(interval);
    [Cond::or([only.clone(), several]), only].map(|value| Cond::quantified(false, &[least, most], ends.with(value)))
}
