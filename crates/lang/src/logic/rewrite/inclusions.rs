//! Inclusion dependencies: "some row of another table has these cells" becomes "these cells are among its keys".
//!
//! The first pairs each row with the rows of the other table, and the second looks each row up once. The keys are a
//! defined predicate, so the two have the same models.
//!
//! To narrow a missing number, a lookup goes through the keys between its ends. Where that is too much, the number only
//! stays between the least and the greatest key that fit, which has more models.

use std::sync::Arc;

use itertools::Itertools;

use certes_base::Span;
use certes_base::value::{Comparison, Value};

use super::dependencies::equated;
use super::{Asked, Origin, conjuncts, type_of};
use crate::logic::{
    Definition, Formula, Interpretation, Knowledge, Part, Problem, Query, Rule, Sentence, Symbol, SymbolId, Term,
    Truth, TypeId, Variable, terms,
};

/// Says that wherever the conditions hold, some target row has the cells for its keys.
pub struct Inclusion {
    variables: Vec<Variable>,
    pub conditions: Vec<Formula>,
    pub cells: Vec<Term>,
    target: Vec<Variable>,
    keys: Vec<(Term, TypeId)>,
}

fn has_gaps(problem: &Problem, term: &Term) -> bool {
    problem.structure.missing.keys().any(|key| term.symbols().contains(&key.0))
}

fn fresh(at: usize, ty: TypeId) -> Variable {
    Variable { id: u32::MAX / 8 + at as u32, ty, name: "key".into() }
}

/// Adds a predicate with one rule.
fn define(problem: &mut Problem, head: &[Variable], others: &[Variable], body: Formula, span: Span) -> SymbolId {
    let name = format!("#keys{}", problem.vocabulary.symbols.len());
    let symbol =
        Symbol { label: name.clone(), name, span: None, args: head.iter().map(|own| own.ty).collect(), output: None };
    let id = problem.introduce(symbol, Interpretation::unknown(head.len()));
    let rule = Rule { variables: [head, others].concat(), head: id, args: terms(head), body, span };
    Arc::make_mut(&mut problem.theory).definitions.push(Definition { rules: vec![rule], is_stable: false });
    id
}

impl Inclusion {
    /// Returns the inclusion that a sentence over closed symbols states, if it states one and no key is missing.
    pub fn of(problem: &Problem, sentence: &Formula) -> Option<Inclusion> {
        let is_closed =
            |symbol: &SymbolId| matches!(problem.structure.symbols[symbol.index()], Interpretation::Closed(_));
        let (variables, body) = matches!(sentence, Formula::Forall(..)).then(|| sentence.universal())?;
        let mut conditions = conjuncts(&body, false);
        let (at, target, equations) =
            conditions.iter().enumerate().find_map(|(at, condition)| match !condition.clone() {
                Formula::Exists(target, body) => Some((at, target, conjuncts(&body, true))),
                _ => None,
            })?;
        sentence.symbols().iter().all(is_closed).then_some(())?;
        conditions.remove(at);
        let is_cell =
            |term: &Term| matches!(term, Term::Apply(..)) && term.free().iter().all(|own| variables.contains(own));
        let is_key = |term: &Term| term.free().iter().all(|own| target.contains(own)) && !has_gaps(problem, term);
        let sides = |equation: &Formula| {
            let [a, b] = equated(equation)?;
            let (cell, key) = [(a, b), (b, a)].into_iter().find(|(cell, key)| is_cell(cell) && is_key(key))?;
            Some((cell.clone(), (key.clone(), type_of(problem, key)?)))
        };
        let (cells, keys) = equations.iter().map(sides).collect::<Option<_>>()?;
        Some(Inclusion { variables, conditions, cells, target, keys })
    }

    fn columns(&self) -> Vec<Variable> {
        self.keys.iter().enumerate().map(|(at, key)| fresh(at, key.1)).collect()
    }

    /// Adds the predicate that has the keys of the target's rows.
    pub fn define_keys(&self, problem: &mut Problem, span: Span) -> SymbolId {
        let columns = self.columns();
        let equations =
            columns.iter().zip(&self.keys).map(|(column, key)| Formula::equal(key.0.clone(), column.into()));
        define(problem, &columns, &self.target, Formula::all(equations), span)
    }

    fn sentence(&self, variables: &[Variable], conditions: Vec<Formula>, conclusion: Formula) -> Formula {
        let body =
            Formula::any([Formula::all(self.conditions.iter().cloned().chain(conditions)).negated(), conclusion]);
        Formula::Forall([&self.variables, variables].concat(), Box::new(body))
    }

    fn with(cells: &[Term], at: usize, cell: Term) -> Vec<Term> {
        let mut cells = cells.to_vec();
        cells[at] = cell;
        cells
    }

    /// Returns what follows for a missing text, which has no ends to narrow: it is the only one that fits the other
    /// cells, if only one does, and it is none of some `texts` unless that fits.
    fn for_text(
        &self,
        at: usize,
        keys: SymbolId,
        texts: &[Value],
        problem: &mut Problem,
        span: Span,
    ) -> (SymbolId, Vec<Formula>) {
        let (columns, text) = (self.columns(), fresh(self.keys.len(), self.keys[at].1));
        let fits = Formula::Atom(keys, Inclusion::with(&terms(&columns), at, (&text).into()));
        let is_alone = Formula::Compare(
            Comparison::Equal,
            Box::new([Term::count([(vec![text.clone()], fits)]), Term::Element(Value::ONE)]),
        );
        let only = define(problem, &columns, &[], Formula::all([Formula::Atom(keys, terms(&columns)), is_alone]), span);
        let is = |text: Term| Formula::equal(self.cells[at].clone(), text);
        let is_only = Formula::Atom(only, Inclusion::with(&self.cells, at, (&text).into()));
        let settles = self.sentence(std::slice::from_ref(&text), vec![is_only], is((&text).into()));
        let excludes = |text: Term| {
            self.sentence(&[], vec![is(text.clone())], Formula::Atom(keys, Inclusion::with(&self.cells, at, text)))
        };
        (only, texts.iter().copied().map(Term::Element).map(excludes).chain([settles]).collect())
    }

    /// Returns whether there are too many missing numbers and keys to go through their pairs.
    fn has_many_pairs(&self, problem: &Problem) -> bool {
        let numbers = self.cells.iter().filter(|cell| is_number(problem, cell)).flat_map(Term::symbols);
        let missing =
            numbers.filter_map(|id| problem.structure.missing.get(&(id, Truth::True))).map(|rows| rows.whole_len());
        let targets = self.target.iter().map(|own| problem.extents().size(own.ty).unwrap_or(u128::MAX));
        let sides = [missing.sum::<usize>() as u128, targets.fold(1, u128::saturating_mul)];
        sides[0] > 0 && sides[0].saturating_mul(sides[1]) > problem.tuning.stored_pairs
    }

    /// Returns the sentence that looks up the rows that have all their numbers.
    fn for_listed(&self, keys: SymbolId, problem: &mut Problem) -> Formula {
        let listed = |cell: &Term| match cell {
            Term::Apply(id, args) if is_number(problem, cell) => {
                Term::Apply(problem.twin(*id, Knowledge::Listed), args.clone())
            }
            _ => cell.clone(),
        };
        let cells = Vec::from_iter(self.cells.iter().map(listed));
        let are_there = cells
            .iter()
            .zip(&self.cells)
            .filter(|(a, b)| a != b)
            .map(|(cell, _)| Formula::equal(cell.clone(), cell.clone()));
        self.sentence(&[], are_there.collect(), Formula::Atom(keys, cells))
    }

    /// Returns the sentence that keeps a missing number from passing one end of the keys that fit the other cells.
    fn for_end(
        &self,
        at: usize,
        keys: SymbolId,
        is_least: bool,
        problem: &mut Problem,
        span: Span,
    ) -> (SymbolId, Formula) {
        let (columns, key) = (self.columns(), fresh(self.keys.len(), self.keys[at].1));
        let less =
            |a: Term, b: Term| Formula::Compare(Comparison::Less, Box::new(if is_least { [a, b] } else { [b, a] }));
        let fits = Formula::Atom(keys, Inclusion::with(&terms(&columns), at, (&key).into()));
        let is_passed = Formula::exists(vec![key.clone()], vec![fits, less((&key).into(), (&columns[at]).into())]);
        let end = define(
            problem,
            &columns,
            &[],
            Formula::all([Formula::Atom(keys, terms(&columns)), is_passed.negated()]),
            span,
        );
        let is_end = Formula::Atom(end, Inclusion::with(&self.cells, at, (&key).into()));
        (
            end,
            self.sentence(
                std::slice::from_ref(&key),
                vec![is_end],
                less(self.cells[at].clone(), (&key).into()).negated(),
            ),
        )
    }
}

fn is_number(problem: &Problem, cell: &Term) -> bool {
    type_of(problem, cell).is_some_and(|ty| problem.vocabulary.is_subtype(ty, TypeId::FLOAT))
}

/// Returns the texts that some queries compare a function with.
fn compared_texts(problem: &Problem, queries: &[Query], cell: &Term) -> Vec<Value> {
    let mut found = Vec::new();
    for query in queries {
        query.formula.visit(&mut |part| {
            if let (Part::Formula(formula), Term::Apply(function, _)) = (part, cell)
                && let Some([Term::Apply(own, _), Term::Element(text)] | [Term::Element(text), Term::Apply(own, _)]) =
                    equated(formula)
                && own == function
                && problem.pool.as_number(*text).is_none()
            {
                found.push(*text);
            }
        });
    }
    found.into_iter().unique().collect()
}

impl Asked {
    /// One complete column is looked up as it is, so its sentence stays.
    #[must_use]
    pub fn with_inclusions_as_lookups(mut self, queries: &[Query]) -> Asked {
        for (position, Sentence { formula, span }) in self.problem.theory.clone().sentences.iter().enumerate() {
            let is_costly =
                |own: &Inclusion| own.cells.len() > 1 || own.cells.iter().any(|cell| has_gaps(&self.problem, cell));
            let Some(inclusion) = Inclusion::of(&self.problem, formula).filter(is_costly) else { continue };
            let keys = inclusion.define_keys(&mut self.problem, *span);
            let (mut symbols, mut implied) = (vec![keys], Vec::new());
            let has_many_pairs = inclusion.has_many_pairs(&self.problem);
            let lookup = match has_many_pairs {
                true => inclusion.for_listed(keys, &mut self.problem),
                false => inclusion.sentence(&[], Vec::new(), Formula::Atom(keys, inclusion.cells.clone())),
            };
            for (at, cell) in inclusion.cells.iter().enumerate() {
                if type_of(&self.problem, cell) == Some(TypeId::STRING) && has_gaps(&self.problem, cell) {
                    let texts = compared_texts(&self.problem, queries, cell);
                    let (only, formulas) = inclusion.for_text(at, keys, &texts, &mut self.problem, *span);
                    symbols.push(only);
                    implied.extend(formulas);
                } else if has_many_pairs && is_number(&self.problem, cell) && has_gaps(&self.problem, cell) {
                    for is_least in [true, false] {
                        let (end, formula) = inclusion.for_end(at, keys, is_least, &mut self.problem, *span);
                        symbols.push(end);
                        implied.push(formula);
                    }
                }
            }
            self.dependencies.extend(symbols.into_iter().map(|id| (id, Origin { span: *span, columns: Vec::new() })));
            let sentences = &mut Arc::make_mut(&mut self.problem.theory).sentences;
            sentences[position].formula = lookup.into();
            sentences.extend(implied.into_iter().map(|formula| Sentence { formula: formula.into(), span: *span }));
        }
        self
    }
}
