//! Clark's completion (Clark, "Negation as Failure", 1978): rules as formulas about one row of their head.
//!
//! The completion follows from a definition, and is equivalent to it if no row depends on itself. Each rule occurs in
//! it twice.

use super::{Component, Formula, Rule, Sentence, Term, Variable, Vocabulary, row_variables, terms, unused_id};

/// Returns a formula that says that the rule derives this row.
pub fn derives(rule: &Rule, row: &[Variable]) -> Formula {
    let equations = rule.args.iter().zip(row).map(|(arg, cell)| Formula::equal(arg.clone(), cell.into()));
    Formula::exists(rule.variables.clone(), equations.chain([rule.body.clone()]).collect())
}

/// Returns the sentence that no row that the rule derives is one for which `forbidden` gives a true formula.
pub fn never_derives(vocabulary: &Vocabulary, rule: &Rule, forbidden: impl Fn(Vec<Term>) -> Formula) -> Sentence {
    let row = row_variables(vocabulary, rule.head, unused_id(rule));
    let parts = vec![derives(rule, &row), forbidden(terms(&row))];
    Sentence { formula: (!Formula::exists(row, parts)).into(), span: rule.span }
}

/// Returns the sentence that each row for which `holds` gives a true formula is derived by one of the rules, which have
/// one head.
pub fn supported(vocabulary: &Vocabulary, rules: &[Rule], holds: impl Fn(Vec<Term>) -> Formula) -> Sentence {
    let row = row_variables(vocabulary, rules[0].head, rules.iter().map(unused_id).max().unwrap_or(0));
    let derived = Formula::Or(rules.iter().map(|rule| derives(rule, &row)).collect());
    let parts = vec![holds(terms(&row)), !derived];
    Sentence { formula: (!Formula::exists(row, parts)).into(), span: rules[0].span }
}

impl Component {
    /// Returns the rules of each member, in the order of the members.
    pub fn by_member(&self) -> impl Iterator<Item = &[Rule]> {
        self.rules.chunk_by(|a, b| a.head == b.head)
    }

    /// Returns the sentences that say that a row holds just where a rule derives it.
    pub fn completion(&self, vocabulary: &Vocabulary) -> Vec<Sentence> {
        let sentences = self.by_member().flat_map(|rules| {
            let head = rules[0].head;
            let holds = move |row| Formula::row(vocabulary, head, row);
            let sufficient = rules.iter().map(move |rule| never_derives(vocabulary, rule, |row| !holds(row)));
            sufficient.chain([supported(vocabulary, rules, holds)])
        });
        sentences.collect()
    }
}
