//! Sentences or rules that differ only in their constants, as one over a table of those.

use super::{ALIKE, Lookup, Tabulated, grouped};
use crate::logic::{Formula, PartMut, Rule, Sentence, Term};
use crate::syntax::Span;
use crate::value::{Table, Value};

/// Takes the constants out of a formula, and leaves zeros.
fn take_constants(formula: &mut Formula) -> Vec<Value> {
    let mut constants = Vec::new();
    formula.visit_mut(&mut |part| {
        if let PartMut::Term(Term::Element(value)) = part {
            constants.push(std::mem::replace(value, Value::ZERO));
        }
    });
    constants
}

impl Tabulated {
    /// The formulas that are like few others, and one for each group of many, with its table and that table's variables.
    fn tabulate_alike(&mut self, formulas: Vec<(Formula, Span)>) -> Vec<(Formula, Span, Option<Lookup>)> {
        let shapes = formulas.into_iter().map(|(formula, span)| {
            let mut shape = formula.clone();
            let constants = take_constants(&mut shape);
            (shape, (formula, span, constants))
        });
        let mut result = Vec::new();
        for mut group in grouped(shapes) {
            if group.len() < ALIKE {
                result.extend(group.into_iter().map(|(formula, span, _)| (formula, span, None)));
                continue;
            }
            let varies =
                |position: &usize| group.iter().any(|(.., constants)| constants[*position] != group[0].2[*position]);
            let varying: Vec<usize> = (0..group[0].2.len()).filter(varies).collect();
            let mut rows = Table::new(varying.len() + 1);
            for (_, span, constants) in &group {
                rows.push(
                    &[self.number(*span)]
                        .into_iter()
                        .chain(varying.iter().map(|&at| constants[at]))
                        .collect::<Vec<_>>(),
                );
            }
            let columns: Vec<_> =
                [(Self::SENTENCE, None)].into_iter().chain(varying.iter().map(|_| ("#c", None))).collect();
            let (variables, table) = self.add_table(rows, &columns);
            let ((mut formula, span, _), mut positions) = (group.swap_remove(0), 0..);
            formula.visit_mut(&mut |part| {
                if let PartMut::Term(term @ Term::Element(_)) = part
                    && let Some(column) = positions.next().and_then(|position| varying.binary_search(&position).ok())
                {
                    *term = Term::Variable(variables[column + 1].clone());
                }
            });
            result.push((formula, span, Some((variables, table))));
        }
        result
    }

    pub(super) fn tabulate_sentences(&mut self, sentences: Vec<Sentence>) -> Vec<Sentence> {
        let formulas =
            self.tabulate_alike(sentences.into_iter().map(|Sentence { formula, span }| (formula, span)).collect());
        let sentence = |(formula, span, table)| match table {
            Some((variables, table)) => {
                let body = Formula::Or(vec![Formula::Not(Box::new(table)), formula]);
                Sentence { formula: Formula::Forall(variables, Box::new(body)), span }
            }
            None => Sentence { formula, span },
        };
        formulas.into_iter().map(sentence).collect()
    }

    /// A rule takes the form of a formula while it is compared with others.
    pub(super) fn tabulate_rules(&mut self, rules: Vec<Rule>) -> Vec<Rule> {
        let formulas = rules.into_iter().map(|Rule { variables, head, args, body, span }| {
            (
                Formula::Forall(variables, Box::new(Formula::Equivalent(Box::new([Formula::Atom(head, args), body])))),
                span,
            )
        });
        let rules = self.tabulate_alike(formulas.collect()).into_iter().filter_map(|(formula, span, table)| {
            let Formula::Forall(mut variables, rule) = formula else { return None };
            let Formula::Equivalent(sides) = *rule else { return None };
            let [Formula::Atom(head, args), mut body] = *sides else { return None };
            if let Some((more, table)) = table {
                variables.extend(more);
                body = Formula::And(vec![table, body]);
            }
            Some(Rule { variables, head, args, body, span })
        });
        rules.collect()
    }
}
