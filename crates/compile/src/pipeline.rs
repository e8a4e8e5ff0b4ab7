//! The order of the passes.

use std::ops::RangeInclusive;

use hashbrown::HashSet;

use certes_base::{Diagnostic, Stop};
use certes_lang::logic::rewrite::{Asked, Purpose};
use certes_lang::logic::{Problem, Query, SymbolId, TypeId};
use certes_rules::{Program, RelationId};

use crate::bounds::find_bounds;
use crate::classify::{Classified, classify};
use crate::conflicts::ConflictSite;
use crate::context::Context;
use crate::fallback::Premise;
use crate::input_relations::InputRelations;
use crate::later::QueryCompiler;
use crate::lower::{Lowering, WorkLimit};
use crate::mode::{Mode, Questions, Variant};
use crate::normalise::{Normalised, normalise};
use crate::probes::{Probed, add_probes};
use crate::propagators::lower_propagators;
use crate::queries::answer_queries;
use crate::reports::{Report, report_symbols};
use crate::settled::define_settled;
use crate::shape::types_to_fix;
use crate::support::{Supported, find_unfounded_sets};
use crate::tabulate::{Tabulated, tabulate};
use crate::views::define_views;

/// A rule set, and the meaning of its inputs and outputs.
pub struct Compiled {
    /// The problem that the program is for. The symbols and types below are its own.
    pub tabulated: Tabulated,
    pub program: Program,
    pub input_relations: InputRelations,
    /// For each symbol that is not closed, where its rows come out.
    pub reports: Vec<(SymbolId, Report)>,
    /// For each query, the outputs with its possible rows and with its certain ones.
    pub answers: Vec<[RelationId; 2]>,
    /// The outputs whose rows show that there is no model.
    pub sites: Vec<ConflictSite>,
    pub premises: Vec<Premise>,
    /// The relations that [`Fallback::FewSteps`](crate::Fallback::FewSteps) keeps small.
    pub steps: Vec<RelationId>,
    /// The predicates that take assumptions.
    pub probed: Vec<Probed>,
    /// For each type, the sizes for which the program holds. `None` if it holds for its present elements only.
    pub assumptions: Vec<Option<RangeInclusive<u128>>>,
}

/// Compiles a problem to the rules that propagate its theory and answer the questions.
pub fn compile(problem: &Problem, questions: Questions<'_>, mode: Mode) -> Result<Compiled, Diagnostic> {
    compile_within(problem, questions, mode, Variant::default(), WorkLimit::default())
}

/// Does the same as [`compile`], but fails once the `effort` is spent.
pub fn compile_within(
    problem: &Problem,
    questions: Questions<'_>,
    mode: Mode,
    variant: Variant,
    effort: WorkLimit,
) -> Result<Compiled, Diagnostic> {
    let mut asked = Asked::new(problem.clone(), questions.queries, &[]).with_equations_apart();
    if mode == Mode::Once && !questions.symbols {
        asked = asked.towards_goals(&[], Purpose::Propagation);
    }
    let mut tabulated = tabulate(&asked.problem, &asked.queries, mode);
    tabulated.variant = variant;
    run_passes(tabulated, mode, questions.symbols, effort).map(|(compiled, _)| compiled)
}

/// Compiles a problem for a session, in which queries come later. Those that are `expected` are sure to be accepted.
pub fn compile_session(
    problem: &Problem,
    expected: &[&Query],
    variant: Variant,
    stop: Stop,
) -> Result<(Compiled, QueryCompiler), Diagnostic> {
    let asked = Asked::new(problem.clone(), &[], &[]).with_equations_apart();
    let mut tabulated = tabulate(&asked.problem, &[], Mode::Session);
    tabulated.variant = variant;
    tabulated.fixed_types = expected.iter().flat_map(|query| types_to_fix(&tabulated.problem, query)).collect();
    loop {
        let (compiled, queries) = run_passes(tabulated, Mode::Session, true, WorkLimit::new(stop.clone(), None))?;
        let queries = queries.expect("a session gets a compiler for its queries");
        let overused = expected.iter().flat_map(|query| queries.overused_revisions(&compiled.tabulated, query));
        let overused = Vec::from_iter(overused.map(|sort| TypeId(sort.0)));
        if overused.is_empty() {
            return Ok((compiled, queries));
        }
        tabulated = compiled.tabulated;
        tabulated.fixed_types.extend(overused);
    }
}

fn run_passes(
    mut tabulated: Tabulated,
    mode: Mode,
    reports_symbols: bool,
    effort: WorkLimit,
) -> Result<(Compiled, Option<QueryCompiler>), Diagnostic> {
    let context = &Context::new(&tabulated, mode, reports_symbols);
    let mut lowering = Lowering::new(context, effort.stop.clone());
    let lower = &mut lowering;

    let Classified { predicates, definitions, views, facts, mut input_relations, sites, premises, enf } =
        classify(context, lower)?;
    let Normalised { predicates, mut theory } = normalise(context, predicates, &definitions, enf, lower)?;

    // The budget of steps applies from here on.
    lower.effort = effort;
    let predicates = find_bounds(context, predicates, &mut theory, &HashSet::new(), lower);
    let Supported { predicates, unfounded, frozen } = find_unfounded_sets(context, predicates, &mut theory, lower);
    // The unfounded sets are bounds, from which others may follow.
    let mut predicates = find_bounds(context, predicates, &mut theory, &frozen, lower);

    let mut facts = Vec::from_iter(facts.into_iter().chain(unfounded));
    let probed = add_probes(context, &predicates, &views, &mut facts, &mut input_relations, lower)?;
    let sites = timed(lower_propagators(context, &mut predicates, &mut theory, facts, sites, lower), lower)?.0;
    let predicates = timed(define_views(context, predicates, &views, &mut theory.enf, lower), lower)?;
    let predicates = timed(define_settled(context, predicates, &mut theory.enf, lower), lower)?;
    let answers = timed(answer_queries(context, &predicates, &mut theory.enf, lower), lower)?;
    let reports = match reports_symbols {
        true => timed(report_symbols(context, &predicates, &mut theory.enf, lower), lower)?,
        false => Vec::new(),
    };

    let reported = reports.iter().flat_map(|(_, report)| report.relations());
    let outputs = reported.chain(sites.iter().map(|site| site.relation)).chain(answers.iter().flatten().copied());
    let watched = premises.iter().map(|premise| premise.relation).chain(probed.iter().flat_map(Probed::outputs));
    lower.program.outputs = outputs.chain(watched).collect();
    let steps = predicates.ids().filter_map(|id| predicates[id].ranged()).flat_map(|ranged| ranged.steps).collect();
    let queries = (mode == Mode::Session).then(|| QueryCompiler::new(context, predicates, &input_relations, lower));
    lower.program.outputs.sort_unstable();
    lower.program.outputs.dedup();
    let overused = lower.overused_revisions();
    if !overused.is_empty() {
        tabulated.fixed_types.extend(overused.into_iter().map(|sort| TypeId(sort.0)));
        return run_passes(tabulated, mode, reports_symbols, lowering.effort);
    }
    let program = lowering.finish(mode == Mode::Once);
    let assumptions = context.shape.assumptions();
    Ok((
        Compiled { tabulated, program, input_relations, reports, answers, sites, premises, steps, probed, assumptions },
        queries,
    ))
}

/// Returns the result of a pass, unless the effort ran out during it. The result then means nothing, even as an error.
fn timed<T>(result: Result<T, Diagnostic>, lower: &Lowering) -> Result<T, Diagnostic> {
    lower.effort.check().and(result)
}
