//! Sentences or rules that differ only in their constants, as one over a table of those.

use hashbrown::HashMap;
use itertools::Itertools;

use std::sync::Arc;

use certes_base::Span;
use certes_base::value::{Table, Value};
use certes_lang::logic::{Formula, PartMut, Rule, Sentence, SymbolId, Term};

use super::{Lookup, Tabulated, grouped};

/// Returns a formula with like literals next to each other and zeros for its constants, and those constants.
pub(super) fn shape(formula: &Formula) -> (Formula, Vec<Value>) {
    let mut shape = formula.clone();
    let mut constants = Vec::new();
    shape.visit_mut(&mut |part| match part {
        PartMut::Formula(Formula::And(parts) | Formula::Or(parts)) => parts.sort_by_key(kind),
        PartMut::Term(Term::Element(value)) => constants.push(std::mem::replace(value, Value::ZERO)),
        _ => {}
    });
    (shape, constants)
}

/// Returns whether a formula is negated, and its predicate if it is a literal.
fn kind(formula: &Formula) -> (bool, Option<SymbolId>) {
    match formula {
        Formula::Not(inner) => (true, kind(inner).1),
        Formula::Atom(symbol, _) => (false, Some(*symbol)),
        _ => (false, None),
    }
}

impl Tabulated {
    /// Returns the formulas that are like few others, and one for each group of many, with its table and that table's
    /// variables.
    fn tabulate_alike(&mut self, formulas: Vec<(Formula, Span)>) -> Vec<(Formula, Span, Option<Lookup>)> {
        let shapes = formulas.into_iter().map(|(formula, span)| {
            let (shape, constants) = shape(&formula);
            (shape, (formula, span, constants))
        });
        let mut result = Vec::new();
        for group in grouped(shapes) {
            if group.len() < self.problem.tuning.alike_statements {
                result.extend(group.into_iter().map(|(formula, span, _)| (formula, span, None)));
                continue;
            }
            let column = |at: usize| group.iter().map(|(.., constants)| constants[at]).collect_vec();
            // Constants that are equal in every formula share a column.
            let mut columns = vec![group.iter().map(|(_, span, _)| self.number(*span)).collect_vec()];
            let mut positions = HashMap::new();
            let places = (0..group[0].2.len()).map(column).map(|column| {
                let varies = !column.iter().all_equal();
                varies.then(|| {
                    *positions.entry(column).or_insert_with_key(|column| {
                        columns.push(column.clone());
                        columns.len() - 1
                    })
                })
            });
            let mut places = places.collect_vec().into_iter().zip(&group[0].2);
            let mut rows = Table::new(columns.len());
            (0..group.len()).for_each(|row| rows.push(&columns.iter().map(|column| column[row]).collect_vec()));
            let names = [Self::SENTENCE].into_iter().pad_using(columns.len(), |_| "#c");
            let (variables, table) = self.add_table(rows, &names.map(|name| (name, None)).collect_vec());
            let mut formula = shape(&group[0].0).0;
            let span = group[0].1;
            formula.visit_mut(&mut |part| {
                if let PartMut::Term(term @ Term::Element(_)) = part
                    && let Some((place, &constant)) = places.next()
                {
                    *term = place.map_or(Term::Element(constant), |column| Term::from(&variables[column]));
                }
            });
            result.push((formula, span, Some((variables, table))));
        }
        result
    }

    pub(super) fn tabulate_sentences(&mut self, sentences: Vec<Sentence>) -> Vec<Sentence> {
        let formulas = self.tabulate_alike(
            sentences.into_iter().map(|Sentence { formula, span }| (Arc::unwrap_or_clone(formula), span)).collect(),
        );
        let sentence = |(formula, span, table)| match table {
            Some((variables, table)) => {
                let body = Formula::Or(vec![Formula::Not(Box::new(table)), formula]);
                Sentence { formula: Formula::Forall(variables, Box::new(body)).into(), span }
            }
            None => Sentence { formula: formula.into(), span },
        };
        formulas.into_iter().map(sentence).collect()
    }

    /// Merges the rules that differ only in their constants. A rule takes the form of a formula while it is compared
    /// with others.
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
