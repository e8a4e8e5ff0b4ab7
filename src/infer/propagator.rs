//! Runs a problem's rules, and keeps their fixpoint as the input changes.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::outputs::Outputs;
use super::round::{Edit, Layout, Outcome, Round, Source};
use crate::compile::{Compiled, Mode, Questions, compile};
use crate::dataflow::{Batch, Cause, Engine, Fault, Progress, plan};
use crate::logic::{Interpretation, Problem, SymbolId, Truth};
use crate::rules::RelationId;
use crate::syntax::Diagnostic;
use crate::value::{Table, Value};

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub workers: usize,
    /// For each round.
    pub timeout: Option<Duration>,
    /// Whether updates may follow the first round.
    pub changing: bool,
}

pub struct Propagator {
    compiled: Compiled,
    engine: Engine,
    outputs: Outputs,
    settings: Settings,
    /// The present size of each type.
    sizes: Vec<u128>,
    /// Whether a round was cut short or failed. No other can follow that.
    spent: bool,
}

impl Propagator {
    pub fn start(problem: &Problem, _: Questions<'_>, settings: Settings) -> Result<(Propagator, Round), Diagnostic> {
        let started = Instant::now();
        let mut compiled = compile(problem, if settings.changing { Mode::Session } else { Mode::Once })?;
        let plan = plan(&compiled.program);
        let figures = [("rules", compiled.program.rules.len() as u64), ("operators", plan.live().count() as u64)];
        let (problem, live) = (&compiled.tabulated.problem, compiled.program.live());
        let types =
            compiled.feeds.types.iter().filter(|(_, relation)| live[relation.index()]).map(|&(ty, relation)| {
                let mut rows = Table::new(1);
                let elements = problem.structure.domains[ty.index()].elements().into_iter();
                elements.flat_map(|set| set.iter(&problem.pool)).for_each(|element| rows.push(&[element]));
                (relation, Arc::new(rows))
            });
        let batches =
            types.chain(compiled.feeds.rows.drain(..)).map(|(relation, rows)| Batch { relation, rows, added: true });
        let batches = batches.collect();
        let sizes = compiled.program.universe.sorts.iter().map(|sort| sort.size.unwrap_or(0)).collect();
        let (outputs, compiling) = (Outputs::new(&compiled), started.elapsed());
        let engine = Engine::start(plan, settings.workers);
        let mut propagator = Propagator { compiled, engine, outputs, settings, sizes, spent: false };
        let mut round = propagator.run(batches, started)?;
        round.phases.insert(0, ("compile", compiling));
        round.sizes.extend(figures);
        Ok((propagator, round))
    }

    pub fn layout(&self, symbol: SymbolId) -> Layout {
        self.outputs.layout(self.compiled.tabulated.packed.get(&symbol).map_or(symbol, |(predicate, _)| *predicate))
    }

    /// Whether the rules still hold after these edits. If not, only a new start gives the right answer.
    pub fn fits(&self, edits: &[Edit]) -> bool {
        let mut sizes = BTreeMap::new();
        for edit in edits {
            if let Source::Type(ty) = edit.source {
                let size = sizes.entry(ty).or_insert(self.sizes[ty.index()]);
                *size = size.saturating_add_signed(if edit.added { 1 } else { -1 });
            }
        }
        let assumptions = &self.compiled.assumptions;
        !self.spent
            && edits.iter().all(|edit| self.route(edit).is_some())
            && sizes.iter().all(|(ty, size)| assumptions[ty.index()].as_ref().is_some_and(|sizes| sizes.contains(size)))
    }

    /// Takes edits that fit.
    pub fn update(&mut self, edits: &[Edit]) -> Result<Round, Diagnostic> {
        let mut tables = BTreeMap::new();
        for edit in edits {
            if let Some((relation, row)) = self.route(edit) {
                tables.entry((relation, edit.added)).or_insert_with(|| Table::new(row.len())).push(&row);
            }
            if let Source::Type(ty) = edit.source {
                self.sizes[ty.index()] = self.sizes[ty.index()].saturating_add_signed(if edit.added { 1 } else { -1 });
            }
        }
        let batches =
            tables.into_iter().map(|((relation, added), rows)| Batch { relation, rows: Arc::new(rows), added });
        self.run(batches.collect(), Instant::now())
    }

    /// The input relation that an edit changes, and the row there.
    fn route(&self, edit: &Edit) -> Option<(RelationId, Vec<Value>)> {
        let Compiled { feeds, tabulated, .. } = &self.compiled;
        match edit.source {
            Source::Type(ty) => {
                feeds.types.iter().find(|(own, _)| *own == ty).map(|(_, relation)| (*relation, edit.row.clone()))
            }
            Source::Rows(symbol, truth) if let Some(&(predicate, element)) = tabulated.packed.get(&symbol) => {
                // A packed proposition lists its truth, even if the input left that implicit.
                let given = &tabulated.problem.structure.symbols[symbol.index()];
                let is_implicit = matches!(given, Interpretation::Open { rest: Truth::True | Truth::False, .. });
                feeds
                    .tables
                    .get(&(predicate, truth))
                    .filter(|_| !is_implicit)
                    .map(|relation| (*relation, vec![element]))
            }
            Source::Rows(symbol, truth) => {
                feeds.tables.get(&(symbol, truth)).map(|relation| (*relation, edit.row.clone()))
            }
        }
    }

    fn run(&mut self, batches: Vec<Batch>, since: Instant) -> Result<Round, Diagnostic> {
        let (started, deadline) =
            (Instant::now(), self.settings.timeout.and_then(|timeout| since.checked_add(timeout)));
        let progress = self.engine.round(batches, !self.settings.changing, deadline);
        self.spent = !matches!(progress, Ok(Progress::Complete(_)));
        let (changes, otherwise) = match progress.map_err(|fault| self.explain(fault))? {
            Progress::Complete(changes) => (changes, Outcome::Consistent),
            Progress::CutShort(changes) => (changes, Outcome::CutShort),
            Progress::Abandoned => (Vec::new(), Outcome::Abandoned),
        };
        let (rows, values) = self.outputs.absorb(&self.compiled, changes);
        let conflict = self.outputs.conflict(&self.compiled).filter(|_| !matches!(otherwise, Outcome::Abandoned));
        let outcome = conflict.map_or(otherwise, Outcome::Inconsistent);
        Ok(Round {
            outcome,
            rows,
            values,
            answers: Vec::new(),
            phases: vec![("propagate", started.elapsed())],
            sizes: Vec::new(),
        })
    }

    fn explain(&self, Fault { cause, origin }: Fault) -> Diagnostic {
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
            Cause::Runaway { relation, steps } => {
                let name = program[relation].name.split('<').next().unwrap_or_default();
                let error = Diagnostic::error(format!("propagation runs away: `{name}` still changes after {steps} steps"))
                    .note("look for constraints or rules that push each other through a huge range, such as `x < y` and `y < x`");
                (error, "this keeps changing")
            }
            Cause::WorkerLost => (Diagnostic::error("a dataflow thread could not start, or ended early"), ""),
        };
        origin.into_iter().fold(error, |error, span| error.at(span, label))
    }
}
