//! Takes conditional terms apart: `P(if(φ, a, b))` means `(φ & P(a)) | (~φ & P(b))`.
//!
//! That doubles an atom for each conditional in it. So one whose branches are numbers that are always defined stays a
//! term, [`Aggregator::Only`], unless it reads what its own definition defines.

use certes_base::value::{Aggregator, Pool};
use certes_base::{Diagnostic, Span};

use crate::logic::{Aggregate, Formula, Members, PartMut, Rule, SymbolId, Term, TypeId, Vocabulary, unused_id};

const MOST_CASES: usize = 4096;

/// The state for one statement.
pub struct Conditionals<'a> {
    pub vocabulary: &'a Vocabulary,
    pub pool: &'a Pool,
    /// The heads of the definition that the statement is in.
    pub defined: &'a [SymbolId],
    pub span: Span,
    /// How many cases have been made.
    pub cases: usize,
}

impl Conditionals<'_> {
    /// Returns the formula without the conditionals that need cases. No free variable has the id `first` or a greater one.
    pub fn formula(&mut self, mut formula: Formula, first: u32) -> Result<Formula, Diagnostic> {
        let before = self.cases;
        formula.visit_mut(&mut |part| match part {
            PartMut::Formula(atom) => {
                let cases = self.split(atom, |atom| match atom {
                    Formula::Atom(_, args) => args,
                    Formula::Member(_, term) => std::slice::from_mut(term),
                    Formula::Compare(_, sides) => &mut sides[..],
                    _ => &mut [],
                });
                if let Some(cases) = cases {
                    *atom = Formula::Or(cases.map(|(condition, atom)| Formula::And(vec![condition, atom])).into());
                }
            }
            PartMut::Term(Term::Aggregate(Aggregate { aggregator, parts })) if *aggregator != Aggregator::Only => {
                let mut waiting = Vec::from_iter(parts.drain(..).rev());
                while let Some(mut part) = waiting.pop() {
                    // As a condition, the test can join with the others.
                    if let Term::Aggregate(Aggregate { aggregator: Aggregator::Only, parts: branches }) =
                        &mut part.weight
                        && let Some(at) =
                            branches.iter().position(|branch| branch.weight == Term::Element(aggregator.identity()))
                    {
                        let Members { condition, weight, .. } = branches.swap_remove(1 - at);
                        waiting.push(Members { condition: Formula::all([part.condition, condition]), weight, ..part });
                        continue;
                    }
                    let Some(cases) = self.split(&mut part, |part| std::slice::from_mut(&mut part.weight)) else {
                        parts.push(part);
                        continue;
                    };
                    let case =
                        |(own, part): (_, Members)| Members { condition: Formula::all([part.condition, own]), ..part };
                    waiting.extend(cases.map(case).into_iter().rev());
                }
            }
            PartMut::Term(_) => {}
        });
        if self.cases > MOST_CASES {
            let error = Diagnostic::error(format!("the `if`s here have more than {MOST_CASES} combinations"));
            return Err(error.at(self.span, "give some of them a function of their own"));
        }
        Ok(if self.cases == before { formula } else { formula.renumbered(first) })
    }

    /// Returns a rule for each case of the head.
    pub fn rule(&mut self, rule: Rule) -> Result<Vec<Rule>, Diagnostic> {
        let (mut waiting, mut rules) = (vec![rule], Vec::new());
        while let Some(mut rule) = waiting.pop() {
            if let Some(cases) = self.split(&mut rule, |rule| &mut rule.args) {
                let case = |(own, rule): (_, Rule)| Rule { body: Formula::all([rule.body, own]), ..rule };
                waiting.extend(cases.map(case).into_iter().rev());
                continue;
            }
            let first = unused_id(&rule);
            let whole = Formula::And(vec![Formula::Atom(rule.head, rule.args), rule.body]);
            if let Formula::And(mut parts) = self.formula(whole, first)?
                && let (Some(body), Some(Formula::Atom(_, args))) = (parts.pop(), parts.pop())
            {
                rules.push(Rule { args, body, ..rule });
            }
        }
        Ok(rules)
    }

    /// Does the same as [`Conditionals::formula`] within a term that stands alone, and so in no atom.
    pub fn term(&mut self, term: Term) -> Result<Term, Diagnostic> {
        let Formula::Member(_, term) = self.formula(Formula::Member(TypeId::FLOAT, term), 0)? else {
            let error = Diagnostic::error("in a term on its own, both branches of an `if` must always be numbers");
            return Err(error.at(self.span, "define a function as this term, and use that"));
        };
        Ok(term)
    }

    /// Returns a copy of `whole` for each branch of the first conditional among its terms, with that branch's condition.
    fn split<T: Clone>(&mut self, whole: &mut T, terms: fn(&mut T) -> &mut [Term]) -> Option<[(Formula, T); 2]> {
        self.first(terms(whole)).filter(|_| self.cases <= MOST_CASES)?;
        self.cases += 1;
        Some([0, 1].map(|branch| {
            let mut copy = whole.clone();
            let term = self.first(terms(&mut copy)).expect("the copy has the conditional too");
            let Term::Aggregate(Aggregate { parts, .. }) = term else { unreachable!("a conditional is an aggregate") };
            let Members { condition, weight, .. } = parts.swap_remove(branch);
            *term = weight;
            (condition, copy)
        }))
    }

    fn first<'t>(&self, terms: &'t mut [Term]) -> Option<&'t mut Term> {
        terms
            .iter_mut()
            .find_map(|term| if self.needs_cases(term) { Some(term) } else { self.first(term.operands_mut()) })
    }

    fn needs_cases(&self, term: &Term) -> bool {
        matches!(term, Term::Aggregate(Aggregate { aggregator: Aggregator::Only, .. }))
            && (!term.is_total(self.vocabulary, self.pool, TypeId::FLOAT)
                || term.symbols().iter().any(|symbol| self.defined.contains(symbol)))
    }
}
