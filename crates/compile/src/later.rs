//! Compiles queries that come after the theory's rules, against the relations of those.
//!
//! A query is read upwards only, so its rules are views of the relations in the [`State`] of each symbol. Those are the
//! *shared* relations. The theory's program has them among its outputs, and a query's program takes them as its inputs.

use std::ops::RangeInclusive;
use std::rc::Rc;

use itertools::Itertools;

use certes_base::{Diagnostic, Stop};
use certes_lang::logic::Query;
use certes_rules::cond::{Algebra, Cond};
use certes_rules::{Kind, Program, RelationId, SortId, restrict_to_demand};

use crate::context::Context;
use crate::enf::Enf;
use crate::inf::{Reading, Unfolder};
use crate::input_relations::InputRelations;
use crate::lower::Lowering;
use crate::mode::Mode;
use crate::predicates::{Predicates, State};
use crate::queries::answer;
use crate::shape::{Shape, sort_of, types_to_fix};
use crate::tabulate::Tabulated;

/// What the compiler has to remember of a theory to compile queries about it.
pub struct QueryCompiler {
    shape: Shape,
    algebra: Rc<Algebra>,
    predicates: Predicates,
    /// The theory's relations, without its rules.
    relations: Lowering,
    /// The shared relations in order, with the theory's inputs among them.
    pub shared: Vec<RelationId>,
}

/// The rules of one query, without recursion. Their inputs are shared relations.
pub struct CompiledQuery {
    pub program: Program,
    /// The outputs with the possible rows and with the certain ones.
    pub answers: [RelationId; 2],
    /// The assumptions of the theory, narrowed by those of the query.
    pub assumptions: Vec<Option<RangeInclusive<u128>>>,
}

/// Returns the relations that a query can read through a symbol.
fn readable_relations(context: &Context<'_>, predicates: &Predicates) -> Vec<RelationId> {
    let symbols = context.problem.vocabulary.in_use.iter().filter(|&&symbol| context.tabulated.gates != Some(symbol));
    let mut next = Vec::from_iter(symbols.map(|&symbol| predicates.of(symbol)));
    let mut relations = Vec::from_iter(predicates.exclusions.values().flat_map(Cond::relations));
    while let Some(id) = next.pop() {
        next.extend(predicates[id].function.and_then(|function| function.defined));
        match &predicates[id].state {
            State::Gapped { derived, .. } => next.extend(*derived),
            State::Ranged(ranged) => relations.extend(ranged.ends.into_iter().chain([ranged.holes])),
            State::Open(open) => {
                relations.extend(open.stored.iter().copied().chain(open.bounds.iter().flat_map(Cond::relations)))
            }
            State::Free(bounds) => relations.extend(bounds.iter().flat_map(Cond::relations)),
            State::Known(cond) => relations.extend(cond.relations()),
            State::Unclassified => {}
        }
    }
    relations
}

impl QueryCompiler {
    /// Keeps the result of the passes, and adds the shared relations to the outputs of the theory's program.
    pub(crate) fn new(
        context: &Context<'_>,
        predicates: Predicates,
        inputs: &InputRelations,
        lower: &mut Lowering,
    ) -> QueryCompiler {
        let inputs = inputs.relations.iter().map(|(relation, _)| *relation);
        let shared =
            readable_relations(context, &predicates).into_iter().chain(inputs).sorted_unstable().dedup().collect_vec();
        let Program { relations, outputs, .. } = &mut lower.program;
        outputs.extend(shared.iter().filter(|id| !matches!(relations[id.index()].kind, Kind::Input { .. })));
        let mut relations = lower.without_rules(Stop::default());
        for relation in &mut relations.program.relations {
            (relation.name, relation.kind) = (String::new(), Kind::View);
        }
        QueryCompiler { shape: context.shape.clone(), algebra: context.algebra.clone(), predicates, relations, shared }
    }

    /// Returns whether a query can be compiled against these rules. They have the elements of a type as constants
    /// only if the theory needs that, or a query that [`compile_session`](crate::compile_session) was told of.
    pub fn accepts(&self, tabulated: &Tabulated, query: &Query) -> bool {
        types_to_fix(&tabulated.problem, query).into_iter().all(|ty| !self.algebra.universe.is_changing(sort_of(ty)))
            && self.overused_revisions(tabulated, query).is_empty()
    }

    /// Returns the sorts whose revisions would give a query too many rules.
    pub(crate) fn overused_revisions(&self, tabulated: &Tabulated, query: &Query) -> Vec<SortId> {
        let has_revisions = self.algebra.universe.sorts.iter().any(|sort| sort.revisions.is_some());
        let lowered = has_revisions.then(|| self.lower(tabulated, query, &|_| 0, Stop::default()));
        lowered.and_then(Result::ok).map(|(lower, ..)| lower.overused_revisions()).unwrap_or_default()
    }

    /// Compiles a query that it [accepts](QueryCompiler::accepts). `sizes` gives the present number
    /// of rows of a shared relation. If the rules run only once, an empty one is taken to stay so.
    pub fn compile(
        &self,
        tabulated: &Tabulated,
        query: &Query,
        sizes: &dyn Fn(RelationId) -> usize,
        is_once: bool,
        stop: Stop,
    ) -> Result<CompiledQuery, Diagnostic> {
        let (lower, answers, shape) = self.lower(tabulated, query, sizes, stop)?;
        let mut program = lower.finish(is_once);
        program.relations.iter_mut().for_each(|relation| relation.varying = false);
        Ok(CompiledQuery { program: restrict_to_demand(program), answers, assumptions: shape.assumptions() })
    }

    /// Returns the rules of a query, its outputs, and what those assume.
    fn lower(
        &self,
        tabulated: &Tabulated,
        query: &Query,
        sizes: &dyn Fn(RelationId) -> usize,
        stop: Stop,
    ) -> Result<(Lowering, [RelationId; 2], Shape), Diagnostic> {
        let problem = &tabulated.problem;
        let context = &Context {
            tabulated,
            problem,
            tuning: problem.tuning,
            mode: Mode::Session,
            reports_symbols: true,
            shape: self.shape.clone(),
            algebra: self.algebra.clone(),
        };
        let mut lower = self.relations.without_rules(stop);
        for &id in &self.shared {
            lower.program.relations[id.index()].kind = Kind::Input { rows: sizes(id) };
        }
        let answers = self.algebra.scoped(|| {
            let enf = &mut Enf::new(self.algebra.clone());
            let unfolder = &mut Unfolder::new(context, &self.predicates, enf, &mut lower, Reading::Full);
            answer(context, &tabulated.translate(query), unfolder)
        });
        let answers = lower.effort.check().and(answers)?;
        let is_readable = |id: RelationId| {
            id.index() >= self.relations.program.relations.len() || self.shared.binary_search(&id).is_ok()
        };
        debug_assert!(lower.program.rules.iter().all(|rule| rule.reads().all(is_readable)));
        lower.program.outputs = answers.into_iter().dedup().collect();
        Ok((lower, answers, context.shape.clone()))
    }
}
