//! The clauses over packed propositions, or over gates, as one table.

use certes_base::value::{Comparison, Table, Value};
use certes_lang::logic::{Formula, Sentence, SymbolId, Term};

use super::{Tabulated, grouped};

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
    /// Replaces all clauses over one packed predicate by `!c: ?p s: Literal(c, p, s) & (Holds(p) <=> s = 1)`.
    pub(super) fn tabulate_clauses(&mut self, sentences: Vec<Sentence>) -> Vec<Sentence> {
        let mut result = Vec::new();
        let mut clauses = Vec::new();
        for sentence in sentences {
            let mut found = Vec::new();
            let is_clause = literals(&sentence.formula, true, &mut found);
            let is_pack = |symbol: &SymbolId| self.members.contains_key(symbol) || self.gates == Some(*symbol);
            match found.first().map(|(symbol, ..)| *symbol).filter(is_pack) {
                Some(symbol) if is_clause && found.iter().all(|(other, ..)| *other == symbol) => {
                    clauses.push((symbol, (found, sentence.span)));
                }
                _ => result.push(sentence),
            }
        }
        for clauses in grouped(clauses.into_iter()) {
            let mut rows = Table::new(3);
            let symbol = clauses[0].0[0].0;
            let span = clauses[0].1;
            for (literals, span) in clauses {
                let number = self.number(span);
                let sign = |holds: bool| if holds { Value::ONE } else { Value::ZERO };
                literals.into_iter().for_each(|(_, element, holds)| rows.push(&[number, element, sign(holds)]));
            }
            let propositions = self.problem.vocabulary[symbol].args[0];
            let signs = self.add_type("#sign", [Value::ZERO, Value::ONE]);
            let columns = [(Self::SENTENCE, None), ("#p", Some(propositions)), ("#sign", Some(signs))];
            let (mut variables, table) = self.add_table(rows, &columns);
            let [proposition, sign] = [1, 2].map(|column| Term::Variable(variables[column].clone()));
            let is_positive = Formula::Compare(Comparison::Equal, Box::new([sign, Term::Element(Value::ONE)]));
            let holds = Formula::Equivalent(Box::new([Formula::Atom(symbol, vec![proposition]), is_positive]));
            let satisfied = Formula::Exists(variables.split_off(1), Box::new(Formula::And(vec![table, holds])));
            result.push(Sentence { formula: Formula::Forall(variables, Box::new(satisfied)).into(), span });
        }
        result
    }
}
