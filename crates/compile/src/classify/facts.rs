//! Reads what the structure says of the symbols that it does not close.

use std::collections::BTreeMap;
use std::sync::Arc;

use certes_base::Diagnostic;
use certes_base::value::{Comparison, ElementSet, Pool, Run, Table, Value};
use certes_lang::logic::{Interpretation, SymbolId, TRUTHS, ThreeValued, Truth};
use certes_rules::cond::Cond;
use certes_rules::{Expr, Var};

use crate::components::Component;
use crate::conflicts::{ConflictSites, Subject};
use crate::context::Context;
use crate::input_relations::{InputRelations, InputSource};
use crate::lower::Lowering;
use crate::mode::Mode;
use crate::predicates::{Fact, Predicate, Predicates, Ranged, State, row_of, split_row};

/// Returns the facts about open predicates. The truth of all unlisted rows becomes a bound instead, and a fact about a
/// computed predicate becomes a check.
pub fn read_facts(
    context: &Context<'_>,
    predicates: &mut Predicates,
    views: &[Component<'_>],
    input_relations: &mut InputRelations,
    sites: &mut ConflictSites,
    lower: &mut Lowering,
) -> Result<Vec<Fact>, Diagnostic> {
    let problem = context.problem;
    let mut facts = Vec::new();
    for &symbol in &problem.vocabulary.in_use {
        let Interpretation::Open(table @ ThreeValued { listed, rest, .. }) = &problem.structure.symbols[symbol.index()]
        else {
            continue;
        };
        let id = predicates.of(symbol);
        let is_view = views.iter().any(|view| view.predicates().contains(&id));
        if is_view
            || context.tabulated.dependencies.contains_key(&symbol)
            || matches!(predicates[id].subject, Subject::Missing(_))
            || matches!(predicates[id].state, State::Free(_))
        {
            continue;
        }
        lower.origin = predicates[id].span;
        let ranged = predicates[id].ranged();
        let mut listings = Vec::new();
        for truth in TRUTHS.into_iter().filter(|truth| truth != rest) {
            let runs = table.integer_runs(truth).filter(|_| ranged.is_none());
            listings.push((
                truth,
                listed_rows(
                    context,
                    &predicates[id],
                    (symbol, truth),
                    &listed[truth as usize],
                    runs.collect(),
                    input_relations,
                    lower,
                ),
            ));
        }
        let unlisted = Cond::or(listings.iter().map(|(_, cond)| cond.clone())).negated();
        for (truth, cond) in
            listings.into_iter().chain([(*rest, unlisted)]).filter(|(truth, _)| *truth != Truth::Unknown)
        {
            let predicate = &mut predicates[id];
            let holds = truth == Truth::True;
            match &mut predicate.state {
                State::Known(value) => {
                    let cond = cond.with(value.clone().signed(!holds));
                    let params = predicate.params.clone();
                    let complaint = if holds {
                        "is given as true, but defined as false"
                    } else {
                        "is given as false, but defined as true"
                    };
                    sites.forbid(lower, Subject::Row(symbol), complaint, &params, cond)?;
                }
                State::Open(open) if truth == *rest => open.bounds[usize::from(holds)] = cond,
                State::Ranged(_) if truth == *rest && !holds => {}
                state => {
                    if let State::Open(open) = state
                        && (!context.reports_symbols || !context.tabulated.gaps.is_empty())
                    {
                        open.given[usize::from(holds)] = cond.clone();
                    }
                    facts.push(Fact { predicate: id, holds, cond });
                }
            }
        }
        ranged.map_or(Ok(()), |ranged| read_holes(context, &predicates[id], symbol, ranged, input_relations, lower))?;
    }
    Ok(facts)
}

/// Returns the condition for the rows that a symbol lists under one truth.
fn listed_rows(
    context: &Context<'_>,
    predicate: &Predicate,
    (symbol, truth): (SymbolId, Truth),
    rows: &Arc<Table>,
    runs: Vec<(&[Value], Run)>,
    input_relations: &mut InputRelations,
    lower: &mut Lowering,
) -> Cond {
    let name = format!("{}{}", predicate.name, side(truth));
    let mut columns = predicate.columns();
    let row = predicate.row();
    let mut listed = Vec::new();
    if !matches!(context.mode, Mode::Once | Mode::Definition { .. }) || !rows.is_empty() {
        let relation = input_relations.add(
            lower,
            InputSource::Rows(symbol, truth),
            format!("{name}.given"),
            columns.clone(),
            rows.clone(),
        );
        listed.push(Cond::atom(relation, row.clone()));
    }
    if !runs.is_empty() {
        let (args, value) = split_row(&row);
        let [from, to] = ["from", "to"].map(|name| context.algebra.var(name, None));
        let table = run_table(&context.problem.pool, args.len(), runs.into_iter());
        columns.splice(args.len().., [None, None]);
        let relation = input_relations.add(lower, InputSource::Fixed, format!("{name}.runs"), columns, Arc::new(table));
        let within = [[from.into(), value.clone()], [value.clone(), to.into()]];
        let within = within.map(|[low, high]| context.algebra.compare(Comparison::AtMost, low, high));
        listed.push(
            context.algebra.exists(&[from, to], Cond::atom(relation, row_of(args, [from, to])).with(Cond::and(within))),
        );
    }
    Cond::or(listed)
}

/// Derives the false runs of a ranged function: those that the input lists, or those between the values that it lists.
fn read_holes(
    context: &Context<'_>,
    predicate: &Predicate,
    symbol: SymbolId,
    ranged: Ranged,
    input_relations: &mut InputRelations,
    lower: &mut Lowering,
) -> Result<(), Diagnostic> {
    let pool = &context.problem.pool;
    let Interpretation::Open(table @ ThreeValued { listed, rest, .. }) =
        &context.problem.structure.symbols[symbol.index()]
    else {
        return Ok(());
    };
    let name = predicate.name.clone();
    let args = split_row(&predicate.params).0.to_vec();
    let mut holes = BTreeMap::<&[Value], ElementSet>::new();
    if *rest == Truth::False {
        let single =
            |row| Some((split_row(row).0, pool.as_integer(*split_row(row).1).map(|n| Run { from: n, to: n })?));
        let rows = listed.iter().flat_map(|table| table.rows()).filter_map(single);
        for (args, run) in rows.chain(TRUTHS.into_iter().flat_map(|truth| table.integer_runs(truth))) {
            let everything = || ElementSet::from_run(Run { from: i64::MIN, to: i64::MAX });
            holes.entry(args).or_insert_with(everything).remove_run(run);
        }
        let listings = input_relations
            .relations
            .iter_mut()
            .filter(|(_, input_source)| matches!(input_source, InputSource::Rows(other, _) if *other == symbol));
        listings.for_each(|(_, input_source)| *input_source = InputSource::Fixed);
    }
    for (args, run) in table.integer_runs(Truth::False) {
        holes.entry(args).or_default().insert_run(run);
    }
    let ends = ["from", "to"].map(|name| context.algebra.var(name, None));
    let row: Vec<Var> = args.iter().copied().chain(ends).collect();
    let mut cond = Cond::FALSE;
    if !holes.is_empty() {
        let table =
            run_table(pool, args.len(), holes.iter().flat_map(|(&args, set)| set.runs().map(move |run| (args, run))));
        cond = Cond::atom(
            input_relations.add(
                lower,
                InputSource::Fixed,
                format!("{name}<cf>.runs"),
                row.iter().map(|var| var.sort).collect(),
                Arc::new(table),
            ),
            &row,
        );
    }
    if *rest == Truth::False {
        let mut table = Table::new(args.len());
        holes.keys().for_each(|args| table.push(args));
        let listed = input_relations.add(
            lower,
            InputSource::Fixed,
            format!("{name}.listed"),
            args.iter().map(|var| var.sort).collect(),
            Arc::new(table),
        );
        let whole =
            context.algebra.all_equal(&ends.map(Expr::from), &[Value::NEG_INFINITY, Value::INFINITY].map(Expr::from));
        cond = Cond::or([cond, Cond::atom(listed, &args).negated().with(whole)]);
    }
    lower.derive(ranged.holes, &row_of(&[], row), cond)
}

fn side(truth: Truth) -> &'static str {
    match truth {
        Truth::True => "<ct>",
        Truth::False => "<cf>",
        Truth::Unknown => "<u>",
    }
}

/// Returns the arguments of each run, its first value and its last.
fn run_table<'a>(pool: &Pool, arity: usize, runs: impl Iterator<Item = (&'a [Value], Run)>) -> Table {
    let end = |n: i64| match n {
        i64::MIN => Value::NEG_INFINITY,
        i64::MAX => Value::INFINITY,
        n => pool.integer(n),
    };
    let mut table = Table::new(arity + 2);
    runs.for_each(|(args, run)| table.push(&[args, &[end(run.from), end(run.to)]].concat()));
    table.sort(pool);
    table
}
