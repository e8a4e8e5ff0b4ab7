//! Many propositions as one predicate, and the clauses over them as one table.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Tabulated, grouped};
use crate::logic::{Formula, Interpretation, PartMut, Problem, Sentence, SymbolId, Term, Theory, Truth};
use crate::value::{Comparison, Table, Value};

/// Propositions are packed if there are more of one kind than this, or if there are more sentences.
const MANY: usize = 64;

/// Gathers the literals of a clause over unary atoms at constants, and says whether the formula is such a clause.
fn literals(formula: &Formula, holds: bool, found: &mut Vec<(SymbolId, Value, bool)>) -> bool {
    match formula {
        Formula::Atom(symbol, args) if let [Term::Element(element)] = args[..] => {
            found.push((*symbol, element, holds));
            true
        }
        Formula::Not(inner) => literals(inner, !holds, found),
        Formula::Or(parts) if holds => parts.iter().all(|part| literals(part, holds, found)),
        Formula::And(parts) if !holds => parts.iter().all(|part| literals(part, holds, found)),
        _ => false,
    }
}

impl Tabulated {
    /// Propositions are of one kind if they are all closed or all open, and have the same definitions.
    pub(super) fn pack(&mut self, theory: &mut Theory) {
        let mut definitions = HashMap::<SymbolId, Vec<usize>>::new();
        for (index, definition) in theory.definitions.iter().enumerate() {
            definition.rules.iter().for_each(|rule| definitions.entry(rule.head).or_default().push(index));
        }
        definitions.values_mut().for_each(Vec::dedup);
        let Problem { vocabulary, structure, .. } = &self.problem;
        let is_closed = |symbol: SymbolId| matches!(structure.symbols[symbol.index()], Interpretation::Closed(_));
        let is_listed =
            |symbol| self.stored.iter().any(|(own, stored)| [*own, stored.of, stored.complete].contains(&symbol));
        let propositions =
            vocabulary.in_use.iter().copied().filter(|&symbol| vocabulary[symbol].width() == 0 && !is_listed(symbol));
        let kinds = grouped(propositions.map(|symbol| ((is_closed(symbol), definitions.get(&symbol)), symbol)));
        let is_long = theory.sentences.len() + theory.rules().count() > MANY;
        kinds
            .into_iter()
            .filter(|kind| kind.len() > MANY || (is_long && kind.len() > 1))
            .for_each(|kind| self.pack_kind(kind));
        if self.packed.is_empty() {
            return;
        }
        Arc::make_mut(&mut self.problem.vocabulary).in_use.retain(|symbol| !self.packed.contains_key(symbol));
        let repack = |symbol: &mut SymbolId, args: &mut Vec<Term>| {
            if let Some(&(predicate, element)) = self.packed.get(symbol) {
                (*symbol, *args) = (predicate, vec![Term::Element(element)]);
            }
        };
        let mut visitor = |part: PartMut<'_>| {
            if let PartMut::Formula(Formula::Atom(symbol, args)) = part {
                repack(symbol, args);
            }
        };
        self.queries.iter_mut().for_each(|query| query.formula.visit_mut(&mut visitor));
        theory.sentences.iter_mut().for_each(|sentence| sentence.formula.visit_mut(&mut visitor));
        for rule in theory.definitions.iter_mut().flat_map(|definition| &mut definition.rules) {
            rule.visit_mut(&mut visitor);
            repack(&mut rule.head, &mut rule.args);
        }
    }

    fn pack_kind(&mut self, propositions: Vec<SymbolId>) {
        let elements: Vec<Value> = (0..propositions.len() as i64).map(|n| self.problem.pool.integer(n)).collect();
        let (mut listed, mut is_closed) = ([Table::new(1), Table::new(1), Table::new(1)], false);
        for (symbol, &element) in propositions.iter().zip(&elements) {
            let interpretation = &self.problem.structure.symbols[symbol.index()];
            is_closed = matches!(interpretation, Interpretation::Closed(_));
            let has = |truth: &Truth| match interpretation {
                Interpretation::Closed(rows) => *truth == Truth::True && !rows.is_empty(),
                Interpretation::Open { listed, rest, .. } if listed.iter().all(|rows| rows.is_empty()) => rest == truth,
                Interpretation::Open { listed, .. } => !listed[*truth as usize].is_empty(),
            };
            [Truth::True, Truth::False]
                .into_iter()
                .filter(has)
                .for_each(|truth| listed[truth as usize].push(&[element]));
        }
        let listed = listed.map(Arc::new);
        let interpretation = match is_closed {
            true => Interpretation::Closed(listed[0].clone()),
            false => Interpretation::Open { listed, runs: Vec::new(), rest: Truth::Unknown },
        };
        let ty = self.add_type("#proposition", elements.clone());
        let predicate = self.add_symbol("#holds", vec![ty], interpretation);
        self.packed.extend(propositions.iter().zip(elements).map(|(&symbol, element)| (symbol, (predicate, element))));
        self.propositions.insert(predicate, propositions);
    }

    /// All clauses over one packed predicate become `!c: ?p s: Literal(c, p, s) & (Holds(p) <=> s = 1)`.
    pub(super) fn tabulate_clauses(&mut self, sentences: Vec<Sentence>) -> Vec<Sentence> {
        let (mut result, mut clauses) = (Vec::new(), Vec::new());
        for sentence in sentences {
            let mut found = Vec::new();
            let is_clause = literals(&sentence.formula, true, &mut found);
            match found.first().map(|(symbol, ..)| *symbol).filter(|symbol| self.propositions.contains_key(symbol)) {
                Some(symbol) if is_clause && found.iter().all(|(other, ..)| *other == symbol) => {
                    clauses.push((symbol, (found, sentence.span)));
                }
                _ => result.push(sentence),
            }
        }
        for clauses in grouped(clauses.into_iter()) {
            let (mut rows, symbol, span) = (Table::new(3), clauses[0].0[0].0, clauses[0].1);
            for (literals, span) in clauses {
                let number = self.number(span);
                let sign = |holds: bool| if holds { Value::ONE } else { Value::ZERO };
                literals.into_iter().for_each(|(_, element, holds)| rows.push(&[number, element, sign(holds)]));
            }
            let (propositions, signs) =
                (self.problem.vocabulary[symbol].args[0], self.add_type("#sign", [Value::ZERO, Value::ONE]));
            let columns = [(Self::SENTENCE, None), ("#p", Some(propositions)), ("#sign", Some(signs))];
            let (mut variables, table) = self.add_table(rows, &columns);
            let [proposition, sign] = [1, 2].map(|column| Term::Variable(variables[column].clone()));
            let is_positive = Formula::Compare(Comparison::Equal, Box::new([sign, Term::Element(Value::ONE)]));
            let holds = Formula::Equivalent(Box::new([Formula::Atom(symbol, vec![proposition]), is_positive]));
            let satisfied = Formula::Exists(variables.split_off(1), Box::new(Formula::And(vec![table, holds])));
            result.push(Sentence { formula: Formula::Forall(variables, Box::new(satisfied)), span });
        }
        result
    }
}
