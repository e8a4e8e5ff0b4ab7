//! Runs a problem's rules, and keeps their fixpoint as the input changes.
//!
//! This drives the propagation algorithm of Wittocx, Denecker and Bruynooghe, *Constraint Propagation for First-Order
//! Logic and Inductive Definitions*, 2013. `certes-compile` turns the theory into rules, and `certes-dataflow`
//! evaluates them. Each rule derives only what holds in every model, so every consistent fixpoint is sound, and a
//! conflict means that there is no model.
//!
//! The first round computes the whole fixpoint, and a later one only its changes. The rules are compiled under
//! assumptions about the input, such as the sizes of the types, so an edit that breaks one needs a new start.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use itertools::Itertools;

use certes_base::value::{Table, Value};
use certes_base::{Diagnostic, Severity, Stop};
use certes_compile::{Compiled, Fallback, InputSource, Mode, Premise, Questions, Variant, WorkLimit, compile_within};
use certes_data::state::edit::{Edit, InputTable};
use certes_data::state::products::Shape;
use certes_dataflow::{Batch, Cause, Change, Engine, Fault, Progress, Setup, plan};
use certes_lang::logic::{Interpretation, Problem, SymbolId, ThreeValued, Truth, TypeId};
use certes_rules::{Extent, Kind, RelationId, SortId};

use crate::outputs::Outputs;
use crate::probe::Prober;
use crate::revisions::RevisedType;
use crate::round::{Layout, Outcome, Round};

/// Where the dataflow runs, and when it has to stop.
#[derive(Clone)]
pub struct Settings {
    pub setup: Setup,
    /// The time limit of each round.
    pub timeout: Option<Duration>,
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Whether each round also rules out the values whose assumption propagates to a conflict.
    pub probes: bool,
    /// The most steps that the compiler may take for one statement of a start. Beyond them it reports a timeout.
    pub compiler_steps: Option<u32>,
    /// The queries whose rows stay in the processes of a cluster, by their first cells. A round has only this one's.
    pub divided_queries: Vec<usize>,
}

/// Why a round has no result.
pub(crate) struct Failure {
    pub error: Diagnostic,
    /// How to compile the rules so that they may do better.
    fallback: Option<Fallback>,
}

/// Returns the result of the first attempt that needs no further fallback. If the rules for a fallback fail, the
/// error is the one that led to it.
pub(crate) fn with_fallbacks<T>(
    is_probed: bool,
    mut attempt: impl FnMut(Variant) -> Result<T, Failure>,
) -> Result<T, Diagnostic> {
    let mut variant = Variant { is_probed, ..Variant::default() };
    let mut cause = None;
    loop {
        match attempt(variant.clone()) {
            Ok(result) => return Ok(result),
            Err(Failure { error, fallback: Some(fallback) }) if !variant.fallbacks.contains(&fallback) => {
                variant.fallbacks.push(fallback);
                cause = Some(error);
            }
            Err(Failure { error, .. }) => {
                return Err(cause.filter(|_| error.severity != Severity::Timeout).unwrap_or(error));
            }
        }
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Failure {
        Failure { error, fallback: None }
    }
}

impl Settings {
    /// Returns the settings for a dataflow in this process alone, without a budget or a time limit.
    pub fn local(workers: Option<usize>, is_changing: bool) -> Settings {
        let setup = Setup { workers, budget: None, is_changing, cluster: None };
        Settings {
            setup,
            timeout: None,
            interrupt: None,
            probes: false,
            compiler_steps: None,
            divided_queries: Vec::new(),
        }
    }

    fn stop(&self, since: Instant) -> Stop {
        Stop { deadline: self.timeout.and_then(|timeout| since.checked_add(timeout)), flag: self.interrupt.clone() }
    }
}

/// A compiled problem on a running dataflow.
pub struct Propagator {
    compiled: Compiled,
    inputs: HashMap<InputSource, Vec<RelationId>>,
    engine: Engine,
    outputs: Outputs,
    settings: Settings,
    /// The present size of each type.
    sizes: Vec<u128>,
    revised: BTreeMap<TypeId, RevisedType>,
    /// Whether a round was cut short or failed. No further round can follow.
    is_halted: bool,
    prober: Option<Prober>,
    /// The work of the last round, in rows, without that of probing.
    work: u64,
}

impl Propagator {
    /// Compiles the rules that the questions need, and runs the first round.
    pub fn start(
        problem: &Problem,
        questions: Questions<'_>,
        settings: Settings,
    ) -> Result<(Propagator, Round), Diagnostic> {
        let started = Instant::now();
        let stop = settings.stop(started);
        let mode = if settings.setup.is_changing || settings.probes { Mode::Incremental } else { Mode::Once };
        with_fallbacks(settings.probes, |variant| {
            let steps = settings.setup.budget.map(|_| problem.tuning.brief_steps).or(settings.compiler_steps);
            let effort = WorkLimit::new(stop.clone(), steps);
            let has_columns = mode == Mode::Once
                && !questions.symbols
                && (settings.setup.cluster.is_none() || problem.structure.is_divided());
            let compiled = compile_within(problem, questions, mode, Variant { has_columns, ..variant }, effort)?;
            let (propagator, round, _) = Propagator::launch(compiled, Vec::new(), settings.clone(), started, &stop)?;
            Ok((propagator, round))
        })
    }

    /// Plans rules that have been compiled since `started`, and runs the first round. `batches` has the rows of the
    /// inputs that the compiler gives none for. It also returns the rows of the outputs.
    pub(crate) fn launch(
        compiled: Compiled,
        mut batches: Vec<Batch>,
        settings: Settings,
        started: Instant,
        stop: &Stop,
    ) -> Result<(Propagator, Round, Vec<Change>), Failure> {
        let mut plan = plan(&compiled.program);
        let counts = [("rules", compiled.program.rules.len() as u64), ("operators", plan.live().count() as u64)];
        let tables = compiled.input_relations.rows(&compiled.tabulated.problem, &compiled.program.live());
        plan.parts = tables.iter().filter_map(|(relation, rows)| Some((*relation, rows.part()?.id))).collect();
        let of_queries = |is_divided: bool| {
            let queries =
                (0..compiled.answers.len()).filter(|query| settings.divided_queries.contains(query) == is_divided);
            Vec::from_iter(queries.flat_map(|query| compiled.answers[query]))
        };
        if !settings.probes {
            plan.divide_outputs(&of_queries(true), &of_queries(false));
        }
        batches.extend(tables.into_iter().map(|(relation, rows)| Batch { relation, rows, added: true }));
        let inputs = compiled
            .input_relations
            .relations
            .iter()
            .map(|&(relation, input_source)| (input_source, relation))
            .into_group_map();
        let sizes = compiled.program.universe.sorts.iter().map(|sort| sort.size.unwrap_or(0)).collect();
        let sorts = (0..).map(TypeId).zip(&compiled.program.universe.sorts);
        let revised = sorts.filter_map(|(ty, sort)| match (&sort.extent, sort.revisions) {
            (Extent::Listed(listed), Some(_)) => Some((ty, RevisedType::new(listed))),
            _ => None,
        });
        let revised = revised.collect();
        let outputs = Outputs::new(&compiled);
        let compiling = started.elapsed();
        let is_changing = settings.setup.is_changing || settings.probes;
        let engine = Engine::new(plan, Setup { is_changing, ..settings.setup.clone() });
        let prober = settings.probes.then(|| Prober::new(&compiled));
        let mut propagator = Propagator {
            compiled,
            inputs,
            engine,
            outputs,
            settings,
            sizes,
            revised,
            is_halted: false,
            prober,
            work: 0,
        };
        let (mut round, changes) = propagator.run(batches, None, stop)?;
        round.phases.insert(0, ("compile", compiling));
        round.sizes.splice(0..0, counts.into_iter().chain([("workers", propagator.engine.workers() as u64)]));
        Ok((propagator, round, changes))
    }

    pub(crate) fn compiled(&self) -> &Compiled {
        &self.compiled
    }

    /// Returns the work of the last round, in rows.
    pub(crate) fn work(&self) -> u64 {
        self.work
    }

    /// Narrows the sizes of the types for which the rules hold.
    pub(crate) fn assume(&mut self, assumptions: &[Option<RangeInclusive<u128>>]) {
        for pair in self.compiled.assumptions.iter_mut().zip(assumptions) {
            if let (Some(old), Some(new)) = pair {
                *old = *old.start().max(new.start())..=*old.end().min(new.end());
            }
        }
    }

    /// Returns how the rounds report a symbol.
    pub fn layout(&self, symbol: SymbolId) -> Layout {
        self.outputs.layout(self.compiled.tabulated.packed.get(&symbol).map_or(symbol, |(pack, _)| *pack))
    }

    /// Returns the shapes of the products among a symbol's unknown rows, if it has any.
    pub fn shapes(&self, symbol: SymbolId) -> Option<&[Shape]> {
        self.outputs.shapes(symbol)
    }

    /// Returns whether the rules still hold after these edits. If not, only a new start gives the right answer.
    pub fn fits(&self, edits: &[Edit]) -> bool {
        let assumptions = &self.compiled.assumptions;
        let is_assumed =
            |(ty, size): (TypeId, u128)| assumptions[ty.index()].as_ref().is_none_or(|sizes| sizes.contains(&size));
        let is_read = |input_relations: Vec<(InputSource, _)>| {
            input_relations.first().is_some_and(|(input_source, _)| self.inputs.contains_key(input_source))
        };
        let is_revision = |edit: &Edit| matches!(edit.source, InputTable::Type(ty) if self.revised.contains_key(&ty));
        let keeps_profile = |(&ty, revised): (&TypeId, &RevisedType)| {
            let edits = edits.iter().filter(|edit| edit.source == InputTable::Type(ty));
            revised.fits(&self.compiled.program.universe.pool, edits.map(|edit| (edit.row[0], edit.added)))
        };
        !self.is_halted
            && edits.iter().all(|edit| is_revision(edit) || is_read(self.route(edit)))
            && self.revised.iter().all(keeps_profile)
            && self.sizes_after(edits).into_iter().all(is_assumed)
    }

    /// Runs a round for these edits, which must [fit](Propagator::fits).
    pub fn update(&mut self, edits: &[Edit]) -> Result<Round, Diagnostic> {
        let batches = Batch::all(&self.take_edits(edits));
        self.run(batches, None, &self.settings.stop(Instant::now()))
            .map(|(round, _)| round)
            .map_err(|failure| failure.error)
    }

    /// Takes note of edits that fit, and returns the changes to the inputs for the next round.
    pub(crate) fn take_edits(&mut self, edits: &[Edit]) -> Vec<Change> {
        let mut tables = BTreeMap::new();
        let mut add = |input_source: InputSource, row: &[Value], added: bool| {
            for &relation in self.inputs.get(&input_source).into_iter().flatten() {
                let empty = || [Table::new(row.len()), Table::new(row.len())];
                tables.entry(relation).or_insert_with(empty)[usize::from(added)].push(row);
            }
        };
        let mut revisions = HashMap::new();
        for edit in edits {
            if let InputTable::Type(ty) = edit.source {
                self.outputs.edit_type(&self.compiled, ty, edit.row[0], edit.added);
                let pool = &self.compiled.program.universe.pool;
                let rows = self.revised.get_mut(&ty).map(|revised| revised.edit(pool, edit.row[0], edit.added));
                for (revision, row, added) in rows.unwrap_or_default() {
                    let key = (InputSource::Revision(ty, revision), row);
                    revisions.remove(&key).or_else(|| revisions.insert(key, added));
                }
            }
            self.route(edit).into_iter().for_each(|(input_source, row)| add(input_source, &row, edit.added));
        }
        revisions.into_iter().for_each(|((input_source, row), added)| add(input_source, &row, added));
        self.sizes_after(edits).into_iter().for_each(|(ty, size)| self.sizes[ty.index()] = size);
        tables.into_iter().map(|(relation, [removed, added])| Change { relation, added, removed }).collect()
    }

    /// Returns the new sizes of the types that these edits change.
    fn sizes_after(&self, edits: &[Edit]) -> BTreeMap<TypeId, u128> {
        let mut sizes = BTreeMap::new();
        let edits = edits.iter().filter(|edit| !matches!(edit.source, InputTable::Rows(..)));
        for (edit, (input_source, _)) in edits.flat_map(|edit| std::iter::repeat(edit).zip(self.route(edit))) {
            let ty = match input_source {
                InputSource::Type(ty) => ty,
                InputSource::GapIds(gap) => self.compiled.tabulated.gaps[gap].ids,
                _ => continue,
            };
            let size = sizes.entry(ty).or_insert(self.sizes[ty.index()]);
            *size = size.saturating_add_signed(if edit.added { 1 } else { -1 });
        }
        if !sizes.is_empty() {
            let assumed = (0..).map(TypeId).zip(&self.compiled.assumptions).filter(|(_, sizes)| sizes.is_some());
            sizes = assumed.map(|(ty, _)| (ty, self.size(ty, &sizes))).collect();
        }
        sizes
    }

    /// Returns the size of a finite type, given the new sizes of the listed types that have `changed`.
    fn size(&self, ty: TypeId, changed: &BTreeMap<TypeId, u128>) -> u128 {
        let universe = &self.compiled.program.universe;
        let product =
            |args: &[SortId]| args.iter().map(|arg| self.size(TypeId(arg.0), changed)).fold(1, u128::saturating_mul);
        match &universe[SortId(ty.0)].extent {
            Extent::Constructed(constructors) if universe.is_changing(SortId(ty.0)) => {
                constructors.iter().map(|(_, args)| product(args)).fold(0, u128::saturating_add)
            }
            _ => changed.get(&ty).copied().unwrap_or(self.sizes[ty.index()]),
        }
    }

    /// Returns the inputs that an edit changes, each with its row there. The edit fits only if the program reads the
    /// first of them.
    fn route(&self, edit: &Edit) -> Vec<(InputSource, Vec<Value>)> {
        let tabulated = &self.compiled.tabulated;
        match edit.source {
            InputTable::Type(ty) => vec![(InputSource::Type(ty), edit.row.clone())],
            InputTable::Rows(symbol, truth) if let Some(&(pack, element)) = tabulated.packed.get(&symbol) => {
                // A packed proposition lists its truth, even if the input left that implicit.
                let given = &tabulated.problem.structure.symbols[symbol.index()];
                let is_implicit =
                    matches!(given, Interpretation::Open(ThreeValued { rest: Truth::True | Truth::False, .. }));
                if is_implicit {
                    Vec::new()
                } else {
                    vec![(InputSource::Rows(pack, truth), [&[element], &edit.row[..]].concat())]
                }
            }
            InputTable::Rows(symbol, truth) => vec![(InputSource::Rows(symbol, truth), edit.row.clone())],
            InputTable::Missing(symbol, truth) => {
                let mut gaps =
                    tabulated.gaps.iter().enumerate().filter(|(_, gap)| (gap.symbol, gap.truth) == (symbol, truth));
                let found = gaps.find_map(|(index, gap)| Some((index, gap.accept(&edit.row)?)));
                found
                    .into_iter()
                    .flat_map(|(gap, row)| {
                        [(InputSource::GapIds(gap), row[row.len() - 1..].to_vec()), (InputSource::Gap(gap), row)]
                    })
                    .collect()
            }
        }
    }

    /// Runs a round, which is abandoned beyond `most_work`. If more can follow, it also returns the changes
    /// to the derived outputs.
    pub(crate) fn run(
        &mut self,
        batches: Vec<Batch>,
        most_work: Option<u64>,
        stop: &Stop,
    ) -> Result<(Round, Vec<Change>), Failure> {
        let started = Instant::now();
        let progress = match &mut self.prober {
            Some(prober) => prober.round(&mut self.engine, &self.compiled, batches, most_work, stop),
            None => self.engine.round(batches, most_work, stop),
        };
        self.work = self.prober.as_ref().map_or(self.engine.work(), Prober::work_before_probing);
        let is_broken = |premise: &&Premise| match &progress {
            Ok(Progress::Complete(changes) | Progress::CutShort(changes)) => {
                changes.iter().any(|change| change.relation == premise.relation && !change.added.is_empty())
            }
            _ => false,
        };
        let broken = self.compiled.premises.iter().find(is_broken);
        self.is_halted = broken.is_some() || !matches!(progress, Ok(Progress::Complete(_)));
        if let Some(Premise { error, fallback, .. }) = broken {
            return Err(Failure { error: error.clone(), fallback: Some(*fallback) });
        }
        let failure = |fault: Fault| {
            let creeps =
                matches!(fault.cause, Cause::Diverged { relation, .. } if self.compiled.steps.contains(&relation));
            Failure { fallback: creeps.then_some(Fallback::FewSteps), error: self.diagnose(fault) }
        };
        let (mut changes, otherwise) = match progress.map_err(failure)? {
            Progress::Complete(changes) => (changes, Outcome::Consistent),
            Progress::CutShort(changes) => (changes, Outcome::CutShort),
            Progress::Abandoned => (Vec::new(), Outcome::Abandoned),
        };
        let answers = self.outputs.answers(&changes);
        let (rows, values) = self.outputs.absorb(&self.compiled, &mut changes, !self.settings.setup.is_changing);
        let ranges = self.outputs.take_ranges(&self.compiled);
        let conflict = self.outputs.conflict(&self.compiled).filter(|_| !matches!(otherwise, Outcome::Abandoned));
        let outcome = conflict.map_or(otherwise, Outcome::Inconsistent);
        let phases = vec![("propagate", started.elapsed())];
        let mut sizes = vec![("work", self.work())];
        sizes.extend(self.prober.as_ref().map(|prober| ("probes", prober.rounds())));
        changes.retain(|change| !matches!(self.compiled.program[change.relation].kind, Kind::Input { .. }));
        Ok((Round { outcome, rows, values, ranges, answers, phases, sizes }, changes))
    }

    pub(crate) fn diagnose(&self, Fault { cause, origin }: Fault) -> Diagnostic {
        let program = &self.compiled.program;
        let (error, label) = match cause {
            Cause::Overflow => (
                Diagnostic::error("a number is too large")
                    .note("a numerator or a denominator can have up to 38 digits"),
                "the arithmetic here overflows",
            ),
            Cause::TooMany { variable } => (
                Diagnostic::error(format!(
                    "the variable `{}` is left too many values",
                    program.universe.pool.display(variable)
                ))
                .note("its limits must keep it to 100,000,000 values"),
                "with this data",
            ),
            Cause::Diverged { relation, steps } => {
                let name = program[relation].name.split('<').next().unwrap_or_default();
                let message = format!("propagation runs away: `{name}` still changes after {steps} steps");
                let hint = "look for constraints or rules that push each other through a huge range, \
                            such as `x < y` and `y < x`";
                (Diagnostic::error(message).note(hint), "this keeps changing")
            }
            Cause::WorkerLost => (Diagnostic::error("a dataflow thread could not start, or ended early"), ""),
            Cause::PeerLost(process) => {
                let cause = self.settings.setup.cluster.as_ref().map(|leader| leader.lost(process));
                (Diagnostic::error(cause.unwrap_or_default()), "")
            }
        };
        origin.into_iter().fold(error, |error, span| error.at(span, label))
    }
}
