//! A game over a prefix of its time type: one that is cut off, or one that a chosen constant ends.
//!
//! The two forms agree. Beyond the end a variable has no value, an atom is false and a term is undefined.

use std::sync::Arc;

use hashbrown::HashSet;
use itertools::Itertools;

use certes_base::value::{Aggregator, Comparison, Direction, ElementSet, Table, Value};
use certes_lang::logic::{
    Aggregate, Definition, Domain, Formula, Interpretation, Members, Output, Problem, Rule, Sentence, Symbol, SymbolId,
    Term, Theory, ThreeValued, TypeId, Variable, Vocabulary, row_variables, terms, unused_id,
};

use super::game::Game;

impl Game {
    /// Keeps these elements of the type. A function whose value is given or defined to be a later one has none.
    pub fn cut(&self, time: TypeId, kept: &[Value]) -> Game {
        let mut game = self.clone();
        let pool = &self.problem.pool;
        let Problem { vocabulary, structure, .. } = &mut game.problem;
        for ty in vocabulary.type_ids().filter(|&ty| vocabulary.is_subtype(ty, time)) {
            if let Domain::Enumerated(set) | Domain::Collected(set) = &mut structure.domains[ty.index()] {
                *set = ElementSet::from_values(pool, kept.iter().copied().filter(|&value| set.contains(pool, value)));
            }
        }
        let shorter = game.problem.clone();
        for &symbol in &self.problem.vocabulary.in_use {
            let declared = &self.problem.vocabulary[symbol];
            if !declared.columns().any(|ty| shorter.vocabulary.is_subtype(ty, time)) {
                continue;
            }
            let fits =
                |row: &[Value]| declared.columns().zip(row).all(|(ty, &value)| shorter.extents().contains(ty, value));
            let trim = |table: &mut Arc<Table>| Arc::make_mut(table).retain(|_, row| fits(row));
            match &mut game.problem.structure.symbols[symbol.index()] {
                Interpretation::Closed(rows) => trim(rows),
                Interpretation::Open(ThreeValued { listed, runs, .. }) => {
                    listed.iter_mut().for_each(trim);
                    runs.retain(|(_, args), _| fits(args));
                }
            }
            if let Some(output) = &mut Arc::make_mut(&mut game.problem.vocabulary).symbols[symbol.index()].output {
                output.partial |= shorter.vocabulary.is_subtype(output.ty, time) && self.is_determined(symbol);
            }
        }
        game
    }

    /// Returns whether the data or a definition gives a function its values.
    fn is_determined(&self, function: SymbolId) -> bool {
        matches!(self.problem.structure.symbols[function.index()], Interpretation::Closed(_))
            || self.problem.theory.rules().any(|rule| rule.head == function)
    }

    /// Adds a chosen constant at which the type ends, as the last of the chosen symbols.
    pub fn open_ended(&self, time: TypeId) -> Game {
        let mut game = self.clone();
        let name = format!("{}.last", self.problem.vocabulary[time].name);
        let output = Some(Output { ty: time, partial: false });
        let symbol = Symbol { label: name.clone(), name, span: None, args: Vec::new(), output };
        let last = game.problem.introduce(symbol, Interpretation::unknown(1));
        game.chosen.push(last);
        let end = Term::Apply(last, Vec::new());
        let vocabulary = &self.problem.vocabulary;
        let guard = Guard { vocabulary, time, end };
        let mut assumptions = Theory::clone(&self.problem.theory);
        let defined: HashSet<SymbolId> = self.problem.theory.rules().map(|rule| rule.head).collect();
        for &symbol in &vocabulary.in_use {
            let Symbol { output, span, ref args, .. } = vocabulary[symbol];
            let Some(output) = output.filter(|output| !output.partial) else { continue };
            // Its rules give it no value beyond the end, so only a sentence can say that it has one until then.
            let ends_early = defined.contains(&symbol) && vocabulary[symbol].columns().any(|ty| guard.is_time(ty));
            Arc::make_mut(&mut game.problem.vocabulary).symbols[symbol.index()].output =
                Some(Output { partial: ends_early, ..output });
            let needs_value = if guard.is_time(output.ty) { !self.is_determined(symbol) } else { ends_early };
            if needs_value {
                let mut row = row_variables(vocabulary, symbol, 0);
                let graph = Box::new(Formula::row(vocabulary, symbol, terms(&row)));
                let has_value = Formula::Exists(row.split_off(args.len()), graph);
                let formula = Formula::Forall(row, Box::new(has_value));
                let theory = if self.chosen.contains(&symbol) { &mut game.goal } else { &mut assumptions };
                theory.sentences.push(Sentence { formula: formula.into(), span: span.unwrap_or_default() });
            }
        }
        [&mut assumptions, &mut game.goal].into_iter().for_each(|theory| guard.theory(theory));
        for Definition { rules, .. } in &mut assumptions.definitions {
            let firsts = rules.iter().unique_by(|rule| rule.head);
            rules.extend(firsts.filter_map(|rule| guard.late_facts(&mut game.problem, rule)).collect_vec());
        }
        game.problem.theory = Arc::new(assumptions);
        game
    }
}

/// Rewrites a theory so that it speaks only of the times up to `end`.
struct Guard<'a> {
    vocabulary: &'a Vocabulary,
    time: TypeId,
    end: Term,
}

impl Guard<'_> {
    fn is_time(&self, ty: TypeId) -> bool {
        self.vocabulary.is_subtype(ty, self.time)
    }

    fn is_in_time(&self, term: &Term) -> Formula {
        Formula::Compare(Comparison::AtMost, Box::new([term.clone(), self.end.clone()]))
    }

    fn variables(&self, variables: &[Variable]) -> Vec<Formula> {
        variables
            .iter()
            .filter(|variable| self.is_time(variable.ty))
            .map(|variable| self.is_in_time(&variable.into()))
            .collect()
    }

    /// Returns a rule that derives what the data says of another rule's head beyond the end, where nothing else does.
    fn late_facts(&self, problem: &mut Problem, &Rule { head, span, .. }: &Rule) -> Option<Rule> {
        let variables = row_variables(self.vocabulary, head, 0);
        let in_time = self.variables(&variables);
        let args = terms(&variables);
        let (Interpretation::Closed(rows) | Interpretation::Open(ThreeValued { listed: [rows, ..], .. })) =
            problem.structure.symbols[head.index()].clone();
        (!in_time.is_empty() && !rows.is_empty()).then(|| {
            let declared = &self.vocabulary[head];
            let graph = Symbol { args: declared.columns().collect(), output: None, ..declared.clone() };
            let is_given = Formula::Atom(problem.introduce(graph, Interpretation::Closed(rows)), args.clone());
            Rule { variables, head, args, body: Formula::all([is_given, !Formula::all(in_time)]), span }
        })
    }

    fn theory(&self, theory: &mut Theory) {
        for Sentence { formula, .. } in &mut theory.sentences {
            *formula = self.formula(Formula::clone(formula)).renumbered(0).into();
        }
        for rule in theory.definitions.iter_mut().flat_map(|definition| &mut definition.rules) {
            let first = unused_id(rule);
            let mut guards = self.variables(&rule.variables);
            let Rule { head, args, body, .. } = rule;
            self.row(self.vocabulary[*head].columns(), args, &mut guards);
            guards.push(self.formula(body.clone()));
            *body = Formula::all(guards).renumbered(first);
        }
    }

    fn formula(&self, mut formula: Formula) -> Formula {
        let mut guards = Vec::new();
        let is_universal = matches!(formula, Formula::Forall(..));
        let rewrite = |part: &mut Formula| *part = self.formula(std::mem::replace(part, Formula::TRUE));
        match &mut formula {
            Formula::Atom(symbol, args) => self.row(self.vocabulary[*symbol].columns(), args, &mut guards),
            Formula::Member(ty, term) => self.row([*ty], std::slice::from_mut(term), &mut guards),
            Formula::Compare(_, sides) => sides.iter_mut().for_each(|side| self.term(side, &mut guards)),
            Formula::Not(inner) => rewrite(inner),
            Formula::And(parts) | Formula::Or(parts) => parts.iter_mut().for_each(rewrite),
            Formula::Equivalent(sides) => sides.iter_mut().for_each(rewrite),
            Formula::Forall(variables, body) | Formula::Exists(variables, body) => {
                let in_time = Formula::all(self.variables(variables));
                let inner = self.formula(*body.clone());
                **body = if is_universal {
                    Formula::any([in_time.negated(), inner])
                } else {
                    Formula::all([in_time, inner])
                };
            }
        }
        Formula::all(guards.into_iter().chain([formula]))
    }

    /// Adds what must hold for each term to be defined and in its type.
    fn row(&self, types: impl IntoIterator<Item = TypeId>, row: &mut [Term], guards: &mut Vec<Formula>) {
        for (ty, term) in types.into_iter().zip(row) {
            self.term(term, guards);
            let is_sure = *term == self.end || matches!(term, Term::Variable(variable) if self.is_time(variable.ty));
            guards.extend((self.is_time(ty) && !is_sure).then(|| self.is_in_time(term)));
        }
    }

    fn term(&self, term: &mut Term, guards: &mut Vec<Formula>) {
        let output = match term {
            Term::Variable(_) | Term::Element(_) => None,
            Term::Apply(symbol, args) => {
                self.row(self.vocabulary[*symbol].args.iter().copied(), args, guards);
                self.vocabulary[*symbol].output.map(|output| output.ty)
            }
            Term::Construct(_, constructor, args) => return self.row(constructor.args.iter().copied(), args, guards),
            Term::Arithmetic(_, sides) => return sides.iter_mut().for_each(|side| self.term(side, guards)),
            Term::Abs(inner) => return self.term(inner, guards),
            Term::End(Direction::Up, ty) if *ty == self.time => return *term = self.end.clone(),
            &mut Term::End(Direction::Up, ty) if self.is_time(ty) => {
                let variable = Variable { id: u32::MAX - 1, ty, name: "t".into() };
                let condition = self.is_in_time(&Term::from(&variable));
                let weight = Term::from(&variable);
                let parts = vec![Members { variables: vec![variable], condition, weight }];
                *term = Term::Aggregate(Aggregate { aggregator: Aggregator::Max, parts });
                return guards.push(Formula::Member(ty, term.clone()));
            }
            Term::End(_, ty) => Some(*ty),
            Term::Neighbour(_, ty, inner) => {
                self.row([*ty], std::slice::from_mut(inner), guards);
                Some(*ty)
            }
            Term::Aggregate(aggregate) => {
                for Members { variables, condition, weight } in &mut aggregate.parts {
                    let mut conditions = self.variables(variables);
                    self.term(weight, &mut conditions);
                    *condition = Formula::all(conditions.into_iter().chain([self.formula(condition.clone())]));
                }
                None
            }
        };
        guards.extend(output.filter(|&ty| self.is_time(ty)).map(|_| self.is_in_time(term)));
    }
}
