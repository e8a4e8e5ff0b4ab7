//! Grounds only the difference after a change to a closed predicate.
//!
//! Suppose that a sentence mentions the predicate once, in a literal L(t̄) that is reached through ∃, ∧ and ∨ alone in
//! the negation of the sentence. A row ē that makes L true turns that literal into L(t̄) ∨ t̄ = ē. The three
//! connectives distribute over ∨. So the sentence holds afterwards just if it held before and one more formula is
//! false: its negation with t̄ = ē for L(t̄). This is the delta rule of semi-naive evaluation.
//!
//! That formula is a query about ē, and its negation is an assumption, which goes with the change. A change in the
//! other direction only takes constraints away.

use std::collections::{BTreeMap, BTreeSet};

use certes_data::state::input::Input;
use certes_lang::logic::{Formula, Query, SymbolId, Term, Variable, row_variables};

/// What a change to one row of a closed predicate can violate.
#[derive(Clone)]
pub struct Violation {
    /// The rows whose change violates some sentence.
    pub query: Query,
    /// Whether the change is to add the row, and not to remove it.
    pub is_addition: bool,
    /// The positions of the sentences that mention the predicate. It holds only while no other predicate of those
    /// changes.
    pub sentences: BTreeSet<usize>,
}

/// Returns the violations of each closed predicate that only sentences of that form mention.
pub fn violations(input: &Input, queries: &[Query]) -> BTreeMap<SymbolId, Violation> {
    let theory = &input.problem.theory;
    let rules = theory.rules().chain(&theory.completeness).flat_map(|rule| rule.reads().into_iter().chain([rule.head]));
    let excluded = BTreeSet::from_iter(rules.chain(queries.iter().flat_map(|query| query.formula.symbols())));
    let mut mentions = BTreeMap::<SymbolId, Vec<usize>>::new();
    for (position, sentence) in theory.sentences.iter().enumerate() {
        let is_candidate = |&symbol: &SymbolId| {
            input.is_given(symbol) && input.problem.vocabulary[symbol].output.is_none() && !excluded.contains(&symbol)
        };
        sentence
            .formula
            .symbols()
            .into_iter()
            .filter(is_candidate)
            .for_each(|id| mentions.entry(id).or_default().push(position));
    }
    mentions
        .into_iter()
        .filter_map(|(symbol, sentences)| Some((symbol, violation(input, symbol, &sentences)?)))
        .collect()
}

/// A predicate that more sentences mention than this is not worth a copy of them all.
const MOST_SENTENCES: usize = 64;

/// `mentions` has the position of a sentence for each time that the predicate occurs in it.
fn violation(input: &Input, symbol: SymbolId, mentions: &[usize]) -> Option<Violation> {
    let sentences = BTreeSet::from_iter(mentions.iter().copied());
    if sentences.len() < mentions.len() || sentences.len() > MOST_SENTENCES {
        return None;
    }
    let variables = row_variables(&input.problem.vocabulary, symbol, 0);
    let first_bound = variables.len() as u32;
    let mut mentioning = sentences.iter().map(|&position| &input.problem.theory.sentences[position]);
    let cases = mentioning
        .clone()
        .map(|sentence| through(&Formula::clone(&sentence.formula).renumbered(first_bound), false, symbol, &variables));
    let (cases, signs): (Vec<Formula>, BTreeSet<bool>) = cases.collect::<Option<Vec<_>>>()?.into_iter().unzip();
    let query = Query::new(variables, Formula::any(cases).renumbered(first_bound), mentioning.next_back()?.span);
    Some(Violation { query, is_addition: *signs.first().filter(|_| signs.len() == 1)?, sentences })
}

/// Returns the formula that says that `formula` has the truth `holds` through this row of the predicate, with the truth
/// that the row needs for that.
fn through(formula: &Formula, holds: bool, symbol: SymbolId, row: &[Variable]) -> Option<(Formula, bool)> {
    match (formula, holds) {
        (Formula::Atom(predicate, args), _) if *predicate == symbol => {
            let equations = args.iter().zip(row).map(|(arg, cell)| Formula::equal(arg.clone(), Term::from(cell)));
            Some((Formula::all(equations), holds))
        }
        (Formula::Not(inner), _) => through(inner, !holds, symbol, row),
        (Formula::Exists(variables, body), true) | (Formula::Forall(variables, body), false) => {
            through(body, holds, symbol, row).map(|(body, sign)| (Formula::exists(variables.clone(), vec![body]), sign))
        }
        (Formula::And(parts) | Formula::Or(parts), _) => {
            let position = parts.iter().position(|part| part.symbols().contains(&symbol))?;
            let (part, sign) = through(&parts[position], holds, symbol, row)?;
            let needs_all = matches!(formula, Formula::And(_)) == holds;
            let others = parts.iter().enumerate().filter(|&(other, _)| needs_all && other != position);
            Some((Formula::all([part].into_iter().chain(others.map(|(_, other)| other.clone().signed(holds)))), sign))
        }
        _ => None,
    }
}
