//! The abstraction of CEGAR: a search problem whose models are the candidates for a witness.
//!
//! A countermodel fixes the free symbols. With those known the approximation is exact, so a copy of it is a constraint
//! that every witness satisfies, and that the candidate which failed does not.

use std::sync::Arc;

use hashbrown::HashMap;

use certes_base::{Diagnostic, Span};
use certes_compile::{Approximation, Raised, Subject};
use certes_lang::logic::{Formula, Interpretation, Problem, Sentence, SymbolId, Theory, row_variables, terms};

use super::claim::Claim;
use super::game::{Assignment, Game};

/// Which witnesses a search is after.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    /// The witnesses for which the rules derive the goal, and no conflict.
    Goal,
    /// The witnesses for which the rules derive a conflict.
    Conflict,
    /// All witnesses that agree with the assumptions.
    Consistent,
    /// All witnesses.
    Any,
}

/// What a candidate must satisfy.
#[derive(Clone)]
pub struct Abstraction<'a> {
    game: &'a Game,
    problem: Problem,
    theory: Theory,
    span: Span,
}

impl<'a> Abstraction<'a> {
    /// Returns the first abstraction, or `None` if the rules plainly have no such witness.
    pub fn new(game: &'a Game, aim: Aim, claim: &Claim) -> Result<Option<Abstraction<'a>>, Diagnostic> {
        let span = game.goal.sentences.first().map(|sentence| sentence.span).unwrap_or_default();
        let mut abstraction = Abstraction { game, problem: game.problem.clone(), theory: Theory::default(), span };
        if aim == Aim::Consistent || claim.is_consistent {
            abstraction.theory = Theory::clone(&game.problem.theory);
        } else {
            let open = game.open();
            let is_needed = |symbol: &SymbolId| game.chosen.contains(symbol) || !open.contains(symbol);
            Arc::make_mut(&mut abstraction.problem.vocabulary).in_use.retain(is_needed);
        }
        if matches!(aim, Aim::Goal | Aim::Conflict) {
            let (goal, conflicts) =
                abstraction.raise(&game.approximation(&game.chosen, claim.method)?, &HashMap::new());
            match aim {
                Aim::Goal => {
                    abstraction.theory.sentences.extend(goal);
                    conflicts.into_iter().for_each(|conflict| abstraction.require(conflict.negated()));
                }
                _ if conflicts.is_empty() => return Ok(None),
                _ => abstraction.require(Formula::any(conflicts)),
            }
        }
        Ok(Some(abstraction))
    }

    pub fn problem(&self) -> Problem {
        Problem { theory: Arc::new(self.theory.clone()), ..self.problem.clone() }
    }

    fn require(&mut self, formula: Formula) {
        self.theory.sentences.push(Sentence { formula: formula.renumbered(0).into(), span: self.span });
    }

    /// Adds the rules. Returns what makes the goal certain, and the ways to contradict the assumptions.
    fn raise(
        &mut self,
        rules: &Approximation,
        frozen_copies: &HashMap<SymbolId, SymbolId>,
    ) -> (Vec<Sentence>, Vec<Formula>) {
        let Raised { definition, mut goal, conflicts } = rules.raise(&mut self.problem, frozen_copies);
        self.theory.definitions.push(definition);
        let mut contradictions = Vec::new();
        for (subject, conflict) in conflicts {
            match subject {
                Subject::Row(symbol) if self.game.copies.contains(&symbol) => {
                    goal.push(Sentence { formula: conflict.negated().renumbered(0).into(), span: self.span })
                }
                _ => contradictions.push(conflict),
            }
        }
        (goal, contradictions)
    }

    /// Introduces a copy of a symbol that has this value.
    fn frozen_copy(&mut self, symbol: SymbolId, value: &Interpretation) -> SymbolId {
        self.problem.introduce(self.problem.vocabulary[symbol].clone(), value.clone())
    }

    /// Requires that the goal holds, or the assumptions do not, where the free symbols have these values.
    pub fn add_counterexample(&mut self, exact: &Approximation, counterexample: &Assignment) {
        let frozen_copies =
            counterexample.iter().map(|(symbol, value)| (*symbol, self.frozen_copy(*symbol, value))).collect();
        let (goal, conflicts) = self.raise(exact, &frozen_copies);
        let goal = goal.into_iter().map(|sentence| Arc::unwrap_or_clone(sentence.formula));
        match conflicts.is_empty() {
            true => goal.for_each(|formula| self.require(formula)),
            false => self.require(Formula::any(conflicts.into_iter().chain([Formula::all(goal)]))),
        }
    }

    /// Requires that the chosen symbols differ from this candidate.
    pub fn exclude(&mut self, candidate: &Assignment) {
        let differences = candidate.iter().map(|(symbol, value)| {
            let other = self.frozen_copy(*symbol, value);
            let vocabulary = &self.problem.vocabulary;
            let row = row_variables(vocabulary, other, 0);
            let sides = [*symbol, other].map(|side| Formula::row(vocabulary, side, terms(&row)));
            Formula::exists(row, vec![!Formula::Equivalent(Box::new(sides))])
        });
        let formula = Formula::any(differences);
        self.require(formula);
    }
}
