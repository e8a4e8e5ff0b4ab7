//! An ∃∀ problem as a game: the existential side chooses some symbols, and the universal side all that is left open.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::Diagnostic;
use certes_compile::{Approximation, approximate, without_gaps};
use certes_ground::classify::copied;
use certes_lang::logic::{
    Definition, Formula, Interpretation, Loops, Problem, Sentence, Symbol, SymbolId, Theory, components, row_variables,
    terms,
};

use super::claim::Method;

/// Values for some symbols, with no unknown row.
pub type Assignment = Vec<(SymbolId, Interpretation)>;

#[derive(Clone)]
pub struct Game {
    /// The problem, whose theory is the assumptions. It has no missing values.
    pub problem: Problem,
    /// The goal. Its definitions are of the `copies`, and its sentences say that those equal the user's symbols.
    pub goal: Theory,
    pub copies: Vec<SymbolId>,
    pub chosen: Vec<SymbolId>,
}

impl Game {
    /// Sets up a game. A definition in the goal is a claim, so it defines copies and not the user's symbols.
    pub fn new(problem: Problem, goal: &Theory, chosen: Vec<SymbolId>) -> Game {
        let mut problem = without_gaps(problem);
        let mut all = Vec::new();
        let mut claimed = Theory { sentences: goal.sentences.clone(), ..Theory::default() };
        for Definition { rules, .. } in &goal.definitions {
            let mut copies = HashMap::new();
            for rule in rules.iter().unique_by(|rule| rule.head) {
                let declared = &problem.vocabulary[rule.head];
                let name = format!("{}.claimed", declared.label);
                let args = declared.columns().collect_vec();
                let unknown = Interpretation::unknown(args.len());
                let copy =
                    problem.introduce(Symbol { label: name.clone(), name, span: None, args, output: None }, unknown);
                let row = row_variables(&problem.vocabulary, copy, 0);
                let sides = [rule.head, copy].map(|symbol| Formula::row(&problem.vocabulary, symbol, terms(&row)));
                let formula = Formula::Forall(row, Box::new(Formula::Equivalent(Box::new(sides))));
                claimed.sentences.push(Sentence { formula: formula.into(), span: rule.span });
                copies.insert(rule.head, copy);
                all.push(copy);
            }
            claimed
                .definitions
                .push(rules.iter().map(|rule| copied(&problem.vocabulary, rule, &copies)).collect_vec().into());
        }
        Game { problem, goal: claimed, copies: all, chosen }
    }

    /// Returns the game in which these symbols have these values.
    pub fn with(&self, values: &Assignment) -> Game {
        let mut game = self.clone();
        values.iter().for_each(|(symbol, value)| game.problem.structure.symbols[symbol.index()] = value.clone());
        game
    }

    /// Returns the symbols that the structure does not give in full, other than the copies.
    pub fn open(&self) -> Vec<SymbolId> {
        let is_open =
            |symbol: &SymbolId| !matches!(self.problem.structure.symbols[symbol.index()], Interpretation::Closed(_));
        self.problem
            .vocabulary
            .in_use
            .iter()
            .copied()
            .filter(is_open)
            .filter(|symbol| !self.copies.contains(symbol))
            .collect()
    }

    /// Returns the open symbols that are not chosen, and that no definition computes from the others.
    pub fn free(&self) -> Vec<SymbolId> {
        let mut waiting = components(&self.problem);
        let definitions = waiting.iter().flat_map(|component| component.members.clone()).counts();
        let is_computed = |symbol: &SymbolId| definitions[symbol] == 1 && !self.chosen.contains(symbol);
        waiting.retain(|component| component.members.iter().all(is_computed));
        let mut computed = HashSet::new();
        loop {
            let pending: HashSet<SymbolId> = waiting.iter().flat_map(|component| component.members.clone()).collect();
            let ready = waiting
                .extract_if(.., |component| component.params.iter().all(|param| !pending.contains(param)))
                .collect_vec();
            if ready.is_empty() {
                return self
                    .open()
                    .into_iter()
                    .filter(|symbol| !computed.contains(symbol) && !self.chosen.contains(symbol))
                    .collect();
            }
            computed.extend(ready.into_iter().flat_map(|component| component.members));
        }
    }

    /// Returns the problem with another theory, and with the definitions of the goal.
    pub fn with_goal_definitions(&self, mut theory: Theory) -> Problem {
        theory.definitions.extend_from_slice(&self.goal.definitions);
        Problem { theory: Arc::new(theory), ..self.problem.clone() }
    }

    /// Returns whether each definition of the goal is sure to have a model.
    pub fn has_total_goal(&self) -> bool {
        components(&self.with_goal_definitions(Theory::default())).iter().all(|component| component.loops != Loops::Any)
    }

    /// Returns the rules that make the goal certain, where these symbols are known.
    pub fn approximation(&self, known: &[SymbolId], method: Method) -> Result<Approximation, Diagnostic> {
        let mut theory = Theory::clone(&self.problem.theory);
        let mut goal = self.goal.sentences.clone();
        if matches!(method, Method::Completion | Method::Naive) {
            theory.definitions.clear();
            theory.sentences.extend(
                components(&self.problem).iter().flat_map(|component| component.completion(&self.problem.vocabulary)),
            );
        }
        if method == Method::Naive {
            let fails =
                Formula::any(theory.sentences.drain(..).map(|sentence| !Arc::unwrap_or_clone(sentence.formula)));
            goal.iter_mut().for_each(|sentence| {
                sentence.formula = Formula::any([fails.clone(), Formula::clone(&sentence.formula)]).renumbered(0).into()
            });
        }
        approximate(&self.with_goal_definitions(theory), known, &goal, method != Method::Tseitin)
    }
}
