//! Asks a search whether some parts leave a model, and for an unsatisfiable core if they do not.

use hashbrown::HashSet;

use certes_base::{Diagnostic, Status};
use certes_data::state::input::Input;
use certes_lang::logic::{SymbolId, Tuple};
use certes_solver::{Lit, Verdict};

use super::parts::{Fact, Part, Relaxation, Statement};
use crate::search::{Search, Task};

/// Why there is no explanation, although there may be something to explain.
pub enum Halt {
    Error(Diagnostic),
    Doubt(Status),
}

impl From<Diagnostic> for Halt {
    fn from(diagnostic: Diagnostic) -> Halt {
        Halt::Error(diagnostic)
    }
}

/// A search in which the facts and the selectors are assumptions.
pub struct CoreSolver {
    pub search: Search,
    selectors: Vec<(SymbolId, Statement, Tuple)>,
    whole_definitions: Vec<usize>,
    /// What is to be explained, or false for an inconsistency. Its negation is always assumed.
    pub goal: Lit,
    /// The instances that have been ground, each with the literal that keeps it in force.
    instances: Vec<(Lit, Part)>,
    /// For each predicate of selectors, how many of its rows are among those instances.
    seen: Vec<usize>,
}

impl CoreSolver {
    pub fn new(
        Relaxation { problem, selectors, whole_definitions, .. }: Relaxation,
        goal: Option<&Fact>,
        task: &Task,
    ) -> Result<CoreSolver, Halt> {
        let search = Search::new(&Input::new(problem), task)?;
        let seen = vec![0; selectors.len()];
        CoreSolver { search, seen, selectors, whole_definitions, goal: Lit::FALSE, instances: Vec::new() }
            .with_goal(goal, task)
    }

    /// Turns to another question about the same relaxation.
    pub fn with_goal(mut self, goal: Option<&Fact>, task: &Task) -> Result<CoreSolver, Halt> {
        self.search.set_stop(task.stop.clone());
        self.goal = goal.map_or(Ok(Lit::FALSE), |fact| self.literal(&Part::Fact(fact.clone())))?;
        Ok(self)
    }

    /// Returns the literal that keeps a part in force. A whole definition always is in force.
    pub fn literal(&mut self, part: &Part) -> Result<Lit, Diagnostic> {
        match part {
            Part::Fact(Fact { symbol, row, holds }) => Ok(self.search.literal(*symbol, row)?.signed(*holds)),
            Part::Instance(statement, row) => {
                match self.selectors.iter().find(|(_, guarded, values)| guarded == statement && row.starts_with(values))
                {
                    Some((symbol, _, values)) => Ok(!self.search.literal(*symbol, &row[values.len()..])?),
                    None => Ok(Lit::TRUE),
                }
            }
        }
    }

    /// Returns some of the assumptions that leave no model, or `None` if all of them together have one.
    pub fn core(&mut self, assumptions: &[Lit]) -> Result<Option<HashSet<Lit>>, Halt> {
        match (self.search.solve(&[assumptions, &[!self.goal]].concat())?, self.search.truncation()) {
            (Verdict::Satisfiable, _) => Ok(None),
            (Verdict::Paused, _) => Err(Halt::Doubt(Status::Unknown)),
            (Verdict::Unsatisfiable, Some(why)) => Err(Halt::Doubt(Status::Truncated(why.to_owned()))),
            (Verdict::Unsatisfiable, None) => Ok(Some(self.search.solver().core().iter().copied().collect())),
        }
    }

    /// Returns some parts that leave no model, or `None` if these facts have one under the whole theory.
    pub fn refute(&mut self, facts: &[Fact]) -> Result<Option<Vec<Part>>, Halt> {
        let facts = facts.iter().cloned().map(Part::Fact).map(|part| Ok((self.literal(&part)?, part)));
        let facts = facts.collect::<Result<Vec<_>, Diagnostic>>()?;
        self.search.ground_pending()?;
        self.collect_instances()?;
        loop {
            let assumptions = Vec::from_iter(self.instances.iter().chain(&facts).map(|&(lit, _)| lit));
            if let Some(core) = self.core(&assumptions)? {
                let needed = self.instances.iter().chain(&facts).filter(|(lit, _)| core.contains(lit));
                let whole_definitions =
                    self.whole_definitions.iter().map(|&at| Part::Instance(Statement::Definition(at), Tuple::new()));
                return Ok(Some(needed.map(|(_, part)| part.clone()).chain(whole_definitions).collect()));
            } else if !self.collect_instances()? {
                return Ok(None);
            }
        }
    }

    /// Notes the instances that have been ground since the last time, and returns whether there were any.
    fn collect_instances(&mut self) -> Result<bool, Halt> {
        let before = self.instances.len();
        for ((symbol, statement, values), seen) in self.selectors.iter().zip(&mut self.seen) {
            let Some(rows) = self.search.exceptional_rows(*symbol) else {
                return Err(Halt::Doubt(Status::Truncated(
                    "a statement has too many instances to tell apart".to_owned(),
                )));
            };
            let instance = |row: &Tuple| Part::Instance(*statement, values.iter().chain(row).copied().collect());
            self.instances
                .extend(rows[std::mem::replace(seen, rows.len())..].iter().map(|(row, lit)| (!*lit, instance(row))));
        }
        Ok(self.instances.len() > before)
    }
}
