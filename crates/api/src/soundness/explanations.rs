//! Explanations and repairs against brute force. The meaning of a part is worked out here anew, without switches.

use std::sync::Arc;

use itertools::Itertools;

use certes_base::value::{Table, Value};
use certes_base::{Semantics, Status};
use certes_lang::logic::{Definition, Formula, Interpretation, Problem, Rule, Sentence, SymbolId, Term, Theory};
use certes_oracle::evaluate::is_model;
use certes_solve::explain::goal;
use certes_solve::explain::parts::{Fact, Part, Statement, opened, take_facts};

use super::cases::{Case, brute_force, check_each, groundings};
use crate::explanation::Explanation;

/// Without more facts than this, there are too many structures to try.
const MOST_FACTS: usize = 8;

fn rows(structure: &Problem, symbol: SymbolId) -> &Table {
    let Interpretation::Closed(rows) = &structure.structure.symbols[symbol.index()] else { unreachable!() };
    rows
}

fn holds(structure: &Problem, fact: &Fact) -> bool {
    rows(structure, fact.symbol).rows().any(|row| row == &fact.row[..]) == fact.holds
}

fn obeys(structure: &Problem, theory: Theory) -> bool {
    is_model(&Problem { theory: Arc::new(theory), ..structure.clone() }, Semantics::WellFounded)
}

fn sentence(Sentence { formula, span }: &Sentence, values: &[Value]) -> Sentence {
    let (variables, body) = opened(formula);
    let mut formula = body.clone();
    variables.iter().zip_eq(values).for_each(|(variable, &value)| formula.substitute(variable, &Term::Element(value)));
    Sentence { formula: formula.into(), span: *span }
}

fn rule(rule: &Rule, values: &[Value]) -> Rule {
    let (mut head, mut body) = (Formula::Atom(rule.head, rule.args.clone()), rule.body.clone());
    for (variable, &value) in rule.variables.iter().zip_eq(values) {
        [&mut head, &mut body].into_iter().for_each(|formula| formula.substitute(variable, &Term::Element(value)));
    }
    let Formula::Atom(_, args) = head else { unreachable!() };
    Rule { variables: Vec::new(), args, body, ..rule.clone() }
}

/// Only the listed instances force a row, though any may support one. A true row needs support only if that is listed.
fn definition(structure: &Problem, at: usize, whole: &Definition, parts: &[&Part]) -> Definition {
    let is_listed = |statement, row: &[Value]| parts.iter().any(|part| part.as_instance() == Some((statement, row)));
    if is_listed(Statement::Definition(at), &[]) {
        return whole.clone();
    }
    let mut rules = Vec::new();
    for rule in &whole.rules {
        let is_head = |row: &[Value]| {
            Formula::And(rule.args.iter().zip(row).map(|(a, &b)| Formula::equal(a.clone(), Term::Element(b))).collect())
        };
        let is_true = Formula::Or(rows(structure, rule.head).rows().map(is_head).collect());
        rules.push(Rule { body: Formula::And(vec![rule.body.clone(), is_true]), ..rule.clone() });
    }
    for first in whole.rules.iter().unique_by(|rule| rule.head) {
        for row in rows(structure, first.head).rows().filter(|row| !is_listed(Statement::Closure(at, first.head), row))
        {
            let args = row.iter().copied().map(Term::Element).collect();
            rules.push(Rule { variables: Vec::new(), args, body: Formula::And(Vec::new()), ..first.clone() });
        }
    }
    rules.extend(parts.iter().filter_map(|part| match part.as_instance()? {
        (Statement::Rule(index, position), values) if index == at => Some(rule(&whole.rules[position], values)),
        _ => None,
    }));
    Definition::from(rules)
}

fn satisfies(structure: &Problem, theory: &Theory, parts: &[&Part]) -> bool {
    let sentences = parts.iter().filter_map(|part| match part.as_instance()? {
        (Statement::Sentence(at), values) => Some(sentence(&theory.sentences[at], values)),
        _ => None,
    });
    let definitions = theory.definitions.iter().enumerate().map(|(at, whole)| definition(structure, at, whole, parts));
    parts.iter().filter_map(|part| part.as_fact()).all(|fact| holds(structure, fact))
        && obeys(structure, Theory { sentences: sentences.collect(), ..Theory::default() })
        && obeys(structure, Theory { definitions: definitions.collect(), ..Theory::default() })
}

fn check_steps(found: &Explanation, is_inconsistency: bool, context: &str) {
    let last = found.steps.last().filter(|_| is_inconsistency);
    assert!(last.is_none_or(|step| step.derives == "false"), "{context}: the steps reach no contradiction");
    let mut known = found.facts.clone();
    for step in &found.steps {
        assert!(step.from.iter().all(|literal| known.contains(literal)), "{context}: a step starts from nowhere");
        assert!(!step.derives.contains('#'), "{context}: an auxiliary symbol shows");
        known.push(step.derives.clone());
    }
    let is_used = |at: usize| found.steps.iter().any(|step| step.by.contains(&at));
    assert!((0..found.sentences.len()).all(is_used), "{context}: no step uses some statement");
}

#[test]
fn an_explanation_suffices_and_needs_each_part_and_a_repair_is_minimal() {
    check_each(Case::small, |case| {
        let ((base, facts), mut explained) = (take_facts(&case.base.input), 0);
        if facts.len() > MOST_FACTS {
            return 0;
        }
        let (theory, blank) =
            (&*base.theory, Theory { completeness: base.theory.completeness.clone(), ..Theory::default() });
        let structures = brute_force(&Problem { theory: Arc::new(blank), ..base.clone() }, Semantics::WellFounded);
        let models = structures.iter().filter(|structure| obeys(structure, theory.clone())).collect_vec();
        let literals = [None].into_iter().chain((0..5).map(|_| Some(case.fact()))).collect_vec();
        for (literal, (how, options)) in literals.iter().zip(groundings().into_iter().cycle()) {
            let parse = |text: &String| goal(&case.base.input, &case.base.origin, text).unwrap();
            let found =
                case.base.explain(literal.as_deref(), &options).unwrap_or_else(|error| panic!("{literal:?}: {error}"));
            let (wanted, context) = (literal.as_ref().map(parse), format!("{how:?}, {literal:?}\n{found}\n"));
            let denies = |structure: &Problem| !wanted.as_ref().is_some_and(|fact| holds(structure, fact));
            let follows_without = |gone: &[Fact]| {
                !models
                    .iter()
                    .any(|model| denies(model) && facts.iter().all(|fact| gone.contains(fact) || holds(model, fact)))
            };
            assert_eq!((&found.status, found.is_found), (&Status::Ok, follows_without(&[])), "{context}");
            if !found.is_found {
                continue;
            }
            let instances =
                found.sentences.iter().map(|instance| Part::Instance(instance.statement, instance.row[..].into()));
            let parts = found.facts.iter().map(parse).map(Part::Fact).chain(instances).collect_vec();
            let suffice = |parts: &[&Part]| {
                !structures.iter().any(|structure| denies(structure) && satisfies(structure, theory, parts))
            };
            assert!(suffice(&parts.iter().collect_vec()), "{context}: it does not suffice");
            for part in &parts {
                assert!(
                    !suffice(&parts.iter().filter(|other| *other != part).collect_vec()),
                    "{context}: {part:?} can go"
                );
            }
            assert_eq!(found.repairs.is_empty(), follows_without(&facts), "{context}: whether there is a repair");
            for repair in found.repairs.iter().map(|repair| repair.iter().map(parse).collect_vec()) {
                assert!(!follows_without(&repair), "{context}: {repair:?} is no repair");
                let mut smaller = repair.iter().cloned().combinations(repair.len() - 1);
                assert!(smaller.all(|subset| follows_without(&subset)), "{context}: {repair:?} is not minimal");
            }
            check_steps(&found, literal.is_none(), &context);
            explained += parts.len();
        }
        explained
    });
}
