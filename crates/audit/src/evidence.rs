//! The queries whose certain rows show where a constraint is broken.
//!
//! A sentence is broken at each instance of its outermost variables that is certainly false. A dependency is broken at
//! each left side that has two values, so that no pairs of rows are formed.

use std::sync::Arc;

use itertools::Itertools;

use certes_base::Span;
use certes_base::value::{Comparison, Value};
use certes_lang::logic::rewrite::{Dependency, Inclusion, conjuncts, type_of};
use certes_lang::logic::{
    Formula, Interpretation, Knowledge, Part, PartMut, Problem, Query, Sentence, SymbolId, Term, Tuple, Variable,
};

use crate::rows::Application;

pub struct Evidence {
    /// Its span is that of the constraint.
    pub query: Query,
    /// What its first variables stand for. They tell one violation from another.
    pub instance: Vec<Term>,
    pub is_dependency: bool,
    pub sites: Vec<Site>,
}

/// An application of a closed symbol that takes part in a violation.
pub struct Site {
    pub symbol: SymbolId,
    /// Elements, and variables of the query.
    args: Vec<Term>,
    /// The columns of the symbol's row that are in doubt.
    pub doubted: Vec<usize>,
}

impl Evidence {
    pub fn application(&self, site: &Site, row: &[Value]) -> Application {
        let cell = |arg: &Term| match arg {
            Term::Element(value) => *value,
            _ => self.query.variables.iter().position(|own| *arg == own.into()).map_or(Value::MISSING, |at| row[at]),
        };
        (site.symbol, Tuple::from_iter(site.args.iter().map(cell)))
    }
}

/// Makes the evidence for the sentences of a problem.
pub struct Finder {
    /// The problem to ask. It gains twins.
    pub problem: Problem,
    /// Whether to read only the cells that are listed wherever that spares pairing missing ones with all others.
    reads_listed: bool,
}

fn is_closed(problem: &Problem, symbol: SymbolId) -> bool {
    matches!(problem.structure.symbols[symbol.index()], Interpretation::Closed(_))
}

/// Returns a formula that applies whatever some terms do.
fn holder<'t>(terms: impl IntoIterator<Item = &'t Term>) -> Formula {
    Formula::And(terms.into_iter().map(|term| Formula::equal(term.clone(), term.clone())).collect())
}

impl Finder {
    /// Finds what is broken by the data as it stands: no sentence narrows a missing value.
    pub fn direct(mut problem: Problem) -> Finder {
        let structure = &problem.structure;
        let is_free = |head: SymbolId| {
            let given = &structure.symbols[head.index()];
            *given == Interpretation::unknown(problem.vocabulary[head].width())
        };
        let theory = Arc::make_mut(&mut problem.theory);
        theory.definitions.retain(|definition| definition.rules.iter().all(|rule| is_free(rule.head)));
        theory.sentences.clear();
        theory.completeness.clear();
        Finder { problem, reads_listed: true }
    }

    /// Finds what is broken once the problem's own sentences have narrowed the missing values.
    pub fn narrowed(problem: Problem) -> Finder {
        Finder { problem, reads_listed: false }
    }

    pub fn evidence(&mut self, sentences: &[Sentence]) -> Vec<Evidence> {
        let mut found = Vec::new();
        for Sentence { formula, span } in sentences {
            for part in conjuncts(formula, true) {
                if let Some(pairs) =
                    Dependency::of_pairs(&self.problem, &part).and_then(|own| self.dependency(own, *span))
                {
                    found.push(pairs);
                    continue;
                }
                let dependencies = Dependency::of_functions(&self.problem, &part);
                let is_unlisted = |id: SymbolId| self.problem.structure.symbols[id.index()].is_empty();
                let defined = Vec::from_iter(self.problem.theory.rules().map(|rule| rule.head));
                let says_no_more = dependencies.iter().any(|(id, _)| is_unlisted(*id) && !defined.contains(id));
                let before = found.len();
                found.extend(dependencies.into_iter().filter_map(|(_, own)| self.dependency(own, *span)));
                if !(says_no_more && self.reads_listed && found.len() > before) {
                    found.extend(self.instances(&part, *span));
                }
            }
        }
        found
    }

    /// Returns the applications of closed symbols to these variables and to elements.
    fn sites(&self, formula: &Formula, variables: &[Variable], is_doubted: bool) -> Vec<Site> {
        let is_plain = |arg: &Term| matches!(arg, Term::Element(_)) || variables.iter().any(|own| *arg == own.into());
        let mut found = Vec::new();
        formula.visit(&mut |part| {
            if let Part::Formula(Formula::Atom(symbol, args)) | Part::Term(Term::Apply(symbol, args)) = part
                && is_closed(&self.problem, *symbol)
                && args.iter().all(is_plain)
            {
                found.push((self.problem.vocabulary.original(*symbol), args.clone()));
            }
        });
        let site = |(symbol, args): (SymbolId, Vec<Term>)| {
            let is_cell = is_doubted && self.problem.vocabulary[symbol].output.is_some();
            Site { symbol, doubted: Vec::from_iter(is_cell.then_some(args.len())), args }
        };
        found.into_iter().unique().map(site).collect()
    }

    /// Has a formula read the listed rows of the closed symbols in place of those.
    fn list(&mut self, formula: &mut Formula) {
        formula.visit_mut(&mut |part| {
            if let PartMut::Formula(Formula::Atom(symbol, _)) | PartMut::Term(Term::Apply(symbol, _)) = part
                && is_closed(&self.problem, *symbol)
            {
                *symbol = self.problem.twin(self.problem.vocabulary.original(*symbol), Knowledge::Listed);
            }
        });
    }

    fn query(&self, variables: Vec<Variable>, formula: Formula, span: Span) -> Query {
        let first = variables.iter().map(|variable| variable.id + 1).max().unwrap_or(0);
        Query { is_certain_only: true, ..Query::new(variables, formula.renumbered(first), span) }
    }

    /// The cells in doubt are the right sides. For a key, whose right side is the row itself, they are the left sides.
    fn dependency(
        &mut self,
        Dependency { variables, conditions, keys, values }: Dependency,
        span: Span,
    ) -> Option<Evidence> {
        // These ids are above those of any sentence.
        let mut ids = 1 << 24..;
        let mut like =
            |term: &Term| Some(Variable { id: ids.next()?, ty: type_of(&self.problem, term)?, name: "cell".into() });
        let left = keys.iter().map(&mut like).collect::<Option<Vec<_>>>()?;
        let right = values.iter().map(&mut like).collect::<Option<Vec<_>>>()?;
        let equations = left.iter().zip(&keys).map(|(cell, key)| Formula::equal(cell.into(), key.clone()));
        let is_row = Formula::all(conditions.iter().cloned().chain(equations));
        let has_several = right.iter().zip(&values).map(|(cell, value)| {
            let has_value =
                Formula::exists(variables.clone(), vec![is_row.clone(), Formula::equal(cell.into(), value.clone())]);
            let count = Term::count([(vec![cell.clone()], has_value.renumbered(1 << 25))]);
            Formula::Compare(Comparison::Less, Box::new([Term::Element(Value::ONE), count]))
        });
        let mut formula = Formula::all([is_row.clone(), Formula::any(has_several.collect_vec())]);
        let mut doubted = self.sites(&holder(&values), &variables, true);
        let mut others = self.sites(&Formula::all(conditions), &variables, false);
        others.retain(|site| self.problem.vocabulary[site.symbol].output.is_none());
        others
            .iter_mut()
            .for_each(|site| site.doubted = site.args.iter().positions(|arg| values.contains(arg)).collect());
        let is_key = doubted.is_empty() && others.iter().all(|site| site.doubted.is_empty());
        let mut sites = self.sites(&holder(&keys), &variables, is_key);
        sites.append(&mut others);
        sites.append(&mut doubted);
        if self.reads_listed {
            self.list(&mut formula);
        }
        let query = self.query([left, variables].concat(), formula, span);
        Some(Evidence { query, instance: keys, is_dependency: true, sites })
    }

    /// The cells in doubt are those that the instance reads, and those that its aggregates add up or else select by.
    fn instances(&mut self, sentence: &Formula, span: Span) -> Vec<Evidence> {
        let (variables, body) = sentence.universal();
        let instance = Vec::from_iter(variables.iter().map(Term::from));
        let (sites, mut fails) = (self.sites(&body, &variables, true), body.clone().negated());
        let inclusion = Inclusion::of(&self.problem, sentence);
        if let Some(inclusion) = &inclusion {
            let is_there = Formula::Atom(inclusion.define_keys(&mut self.problem, span), inclusion.cells.clone());
            fails = Formula::all(inclusion.conditions.iter().cloned().chain([is_there.negated()]));
        }
        if self.reads_listed && inclusion.is_none() && matches!(body, Formula::Exists(..)) {
            // A missing cell certainly fails to match only if there is nothing to match.
            let cells = Vec::from_iter(
                sites
                    .iter()
                    .filter(|site| !site.doubted.is_empty())
                    .map(|site| Term::Apply(site.symbol, site.args.clone())),
            );
            let mut are_listed = holder(&cells);
            self.list(&mut are_listed);
            fails = Formula::all([are_listed, fails]);
        }
        let query = self.query(variables.clone(), fails.clone(), span);
        let mut found = vec![Evidence { query, instance: instance.clone(), is_dependency: false, sites }];
        let mut parts = Vec::new();
        body.visit(&mut |part| {
            if let Part::Term(term @ Term::Aggregate(aggregate)) = part
                && term.free().iter().all(|free| variables.contains(free))
            {
                parts.extend(aggregate.parts.iter().filter(|members| !members.variables.is_empty()).cloned());
            }
        });
        for members in parts {
            let all = [&variables[..], &members.variables].concat();
            let mut sites = self.sites(&holder([&members.weight]), &all, true);
            sites.extend(self.sites(&members.condition, &all, sites.is_empty()));
            let query = self.query(all, Formula::all([fails.clone().renumbered(1 << 24), members.condition]), span);
            found.push(Evidence { query, instance: instance.clone(), is_dependency: false, sites });
        }
        found
    }
}
