//! Explains why there is no model, or why a literal holds in every one.
//!
//! Each of the [`parts`] that may be to blame gets a selector, and the unsatisfiable core that the `core_solver` finds
//! says which are needed. A second search, over just those, shrinks the core to a `mus`. A third gives the
//! `derivation`. The `repairs` come from the first, which an `explainer` keeps for a session.

mod core_solver;
mod derivation;
mod explainer;
mod mus;
pub mod parts;
mod repairs;

pub use self::derivation::Inference;
pub use self::explainer::Explainer;
pub use self::mus::mus_of_facts;

use certes_base::{Diagnostic, Error, Status};
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_data::state::space;
use certes_data::{Strictness, Target};
use certes_lang::logic::Tuple;

use self::core_solver::{CoreSolver, Halt};
use self::parts::{Fact, Part, Relaxation, Statement};
use crate::options::Options;
use crate::search::Task;

/// What may be to blame.
#[derive(Clone, Copy, PartialEq)]
pub enum Suspects {
    Statements,
    StatementsAndFacts,
}

/// A minimal unsatisfiable subset of the facts and the instances, with its derivation and the repairs.
pub struct Diagnosis {
    /// This is [`Status::Ok`] unless the search ended before it could tell.
    pub status: Status,
    /// Whether there is anything to explain.
    pub is_found: bool,
    pub facts: Vec<Fact>,
    /// Each statement with the values of its variables, in the order of the theory.
    pub instances: Vec<(Statement, Tuple)>,
    pub steps: Vec<Inference>,
    /// Minimal correction sets among the facts, the smallest first.
    pub repairs: Vec<Vec<Fact>>,
    /// Whether the theory was ground already.
    pub is_kept: bool,
}

impl Diagnosis {
    fn nothing(status: Status) -> Diagnosis {
        Diagnosis {
            status,
            is_found: false,
            facts: Vec::new(),
            instances: Vec::new(),
            steps: Vec::new(),
            repairs: Vec::new(),
            is_kept: false,
        }
    }
}

/// Explains why `goal` holds in every model, or without one, why there is no model.
pub fn explain(
    input: &Input,
    goal: Option<&Fact>,
    suspects: Suspects,
    options: &Options,
) -> Result<Diagnosis, Diagnostic> {
    explain_with(&mut None, input, goal, suspects, options)
}

/// Does the same with the first search of an earlier call, if one is `kept`. It leaves its own there if all goes well.
fn explain_with(
    kept: &mut Option<CoreSolver>,
    input: &Input,
    goal: Option<&Fact>,
    suspects: Suspects,
    options: &Options,
) -> Result<Diagnosis, Diagnostic> {
    match diagnose(kept, input, goal, suspects, &Task { propagates: false, ..options.task() }) {
        Ok(diagnosis) => Ok(diagnosis),
        Err(Halt::Doubt(status)) => Ok(Diagnosis::nothing(status)),
        Err(Halt::Error(diagnostic)) => Err(diagnostic),
    }
}

/// Reads a literal that is to be explained.
pub fn goal(input: &Input, origin: &Origin, literal: &str) -> Result<Fact, Error> {
    let problem = &input.problem;
    let fact = origin.names.fact(literal, &input.problem, Strictness::Strict)?;
    match fact.target {
        Target::Symbol(symbol) if space::holds(problem, problem.vocabulary[symbol].columns(), &fact.row) => {
            Ok(Fact { symbol, row: fact.row[..].into(), holds: fact.positive })
        }
        Target::Symbol(_) => Err(Diagnostic::error(format!("an element of `{literal}` is not in its type")).into()),
        Target::Type(_) => {
            Err(Diagnostic::error("only a literal about a predicate or a function can be explained").into())
        }
    }
}

fn diagnose(
    kept: &mut Option<CoreSolver>,
    input: &Input,
    goal: Option<&Fact>,
    suspects: Suspects,
    task: &Task,
) -> Result<Diagnosis, Halt> {
    if let Some((symbol, row)) = input.clash().filter(|_| suspects == Suspects::Statements) {
        let both = [true, false].map(|holds| Fact { symbol, row: row.into(), holds });
        let repairs = both.iter().map(|fact| vec![fact.clone()]).collect();
        return Ok(Diagnosis { is_found: true, facts: both.into(), repairs, ..Diagnosis::nothing(Status::Ok) });
    }
    let (base, facts) = match suspects {
        Suspects::Statements => (input.to_problem(), Vec::new()),
        Suspects::StatementsAndFacts => parts::take_facts(input),
    };
    let is_kept = kept.is_some();
    let mut whole = match kept.take() {
        Some(whole) => whole.with_goal(goal, task)?,
        None => CoreSolver::new(Relaxation::of_theory(&base), goal, task)?,
    };
    let core = whole.refute(&facts)?;
    let repairs = core.as_ref().map(|core| repairs::find(&mut whole, &facts, core)).transpose()?;
    *kept = Some(whole).filter(|whole| !whole.search.is_stopped());
    let Some((core, repairs)) = core.zip(repairs) else {
        return Ok(Diagnosis { is_kept, ..Diagnosis::nothing(Status::Ok) });
    };
    // A goal that is itself a fact needs no derivation.
    let stated = goal.filter(|goal| facts.contains(goal)).map(|goal| vec![Part::Fact(goal.clone())]);
    let parts = mus::shrink(&base, stated.clone().unwrap_or(core), goal, task)?;
    let (facts, instances): (Vec<Part>, Vec<Part>) =
        parts.iter().cloned().partition(|part| matches!(part, Part::Fact(_)));
    let steps =
        if stated == Some(parts) { Vec::new() } else { derivation::trace(&base, &instances, &facts, goal, task)? };
    Ok(Diagnosis {
        status: Status::Ok,
        is_found: true,
        facts: facts.iter().filter_map(Part::as_fact).cloned().collect(),
        instances: instances
            .iter()
            .filter_map(Part::as_instance)
            .map(|(statement, row)| (statement, row.into()))
            .collect(),
        steps,
        repairs,
        is_kept,
    })
}
