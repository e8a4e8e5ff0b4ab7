//! The verification step of CEGAR: the exact ∀ questions about a game in which nothing is left to choose.

use std::sync::Arc;

use hashbrown::HashMap;

use certes_compile::approximate;
use certes_lang::logic::{Formula, Problem, Sentence, SymbolId, Theory};

use super::cegar::{Cegar, Undecided};
use super::game::{Assignment, Game};

impl Cegar<'_> {
    /// Returns these symbols in a model of the assumptions that does not satisfy the goal, if there is one.
    pub fn countermodel(&mut self, game: &Game, shown: &[SymbolId]) -> Result<Option<Assignment>, Undecided> {
        let mut problem = game.problem.clone();
        let mut theory = Theory::clone(&game.problem.theory);
        let mut failures = Vec::new();
        let mut goal = game.goal.sentences.clone();
        if game.has_total_goal() {
            theory.definitions.extend_from_slice(&game.goal.definitions);
        } else {
            // With all else known, the rules evaluate the definitions exactly, and say so if they leave a row
            // undecided.
            let approximation = approximate(&game.with_goal_definitions(Theory::default()), &game.open(), &goal, true)?;
            let raised = approximation.raise(&mut problem, &HashMap::new());
            theory.definitions.push(raised.definition);
            failures = raised.conflicts.into_iter().map(|(_, conflict)| conflict).collect();
            goal = raised.goal;
        }
        failures.extend(goal.into_iter().map(|sentence| Arc::unwrap_or_clone(sentence.formula).negated()));
        let span = game.goal.sentences.first().map(|sentence| sentence.span).unwrap_or_default();
        theory.sentences.push(Sentence { formula: Formula::any(failures).renumbered(0).into(), span });
        self.model("check", Problem { theory: Arc::new(theory), ..problem }, shown)
    }

    /// Returns whether the assumptions have no model at all.
    pub fn is_vacuous(&mut self, game: &Game) -> Result<bool, Undecided> {
        Ok(self.model("check", game.problem.clone(), &[])?.is_none())
    }
}
