//! Sentences of one shape are data.
//!
//! Every rule costs time at every step of a loop, so a theory that is large because it is ground becomes a small one
//! over tables. Many propositions become one predicate, clauses over those one table of literals, and sentences or
//! rules that differ only in their constants one sentence or rule over a table of the constants.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::logic::{
    Domain, Formula, Interpretation, PartMut, Problem, Rule, Sentence, Symbol, SymbolId, Term, Theory, Truth, Type,
    TypeId, Variable,
};
use crate::syntax::Span;
use crate::value::{Comparison, ElementSet, Table, Value};

/// Propositions are packed if there are more of one kind than this, or if there are more sentences.
const MANY: usize = 64;
/// This many of one shape make a table.
const ALIKE: usize = 8;

pub struct Tabulated {
    pub problem: Problem,
    /// For each packed proposition, its predicate and its element.
    pub packed: HashMap<SymbolId, (SymbolId, Value)>,
    /// For each of those predicates, the propositions in the order of their elements, which count from 0.
    pub propositions: HashMap<SymbolId, Vec<SymbolId>>,
    /// The sentences that the values of a variable named [`Tabulated::SENTENCE`] stand for.
    pub sentences: Vec<Span>,
}

pub fn tabulate(problem: &Problem) -> Tabulated {
    let (packed, propositions, sentences) = Default::default();
    let mut tabulated = Tabulated { problem: problem.clone(), packed, propositions, sentences };
    let mut theory = Theory::clone(&problem.theory);
    theory.sentences = theory.sentences.into_iter().flat_map(split).collect();
    tabulated.pack(&mut theory);
    let others = tabulated.tabulate_clauses(theory.sentences);
    theory.sentences = tabulated.tabulate_sentences(others);
    for definition in &mut theory.definitions {
        definition.rules = tabulated.tabulate_rules(std::mem::take(&mut definition.rules));
    }
    tabulated.problem.theory = Arc::new(theory);
    tabulated
}

/// A long conjunction as its conjuncts.
fn split(Sentence { formula, span }: Sentence) -> Vec<Sentence> {
    match formula {
        Formula::And(parts) if parts.len() >= ALIKE => {
            parts.into_iter().flat_map(|formula| split(Sentence { formula, span })).collect()
        }
        formula => vec![Sentence { formula, span }],
    }
}

/// Groups of equal keys, in the order of their first members.
fn grouped<K: Eq + std::hash::Hash, T>(items: impl Iterator<Item = (K, T)>) -> Vec<Vec<T>> {
    let (mut positions, mut groups) = (HashMap::new(), Vec::<Vec<T>>::new());
    for (key, item) in items {
        let position = *positions.entry(key).or_insert(groups.len());
        groups.resize_with(groups.len().max(position + 1), Vec::new);
        groups[position].push(item);
    }
    groups
}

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
    /// The name of a variable that numbers sentences. No user's variable starts with its sign.
    pub const SENTENCE: &str = "#sentence";

    /// A row in terms of the user's own symbols.
    pub fn unpack<'a>(&self, symbol: SymbolId, row: &'a [Value]) -> (SymbolId, &'a [Value]) {
        let proposition = self.propositions.get(&symbol).and_then(|all| all.get(row[0].as_small()? as usize));
        proposition.map_or((symbol, row), |&proposition| (proposition, &[]))
    }

    fn add_type(&mut self, name: &str, elements: impl IntoIterator<Item = Value>) -> TypeId {
        let Problem { pool, vocabulary, structure, .. } = &mut self.problem;
        let types = &mut Arc::make_mut(vocabulary).types;
        types.push(Type {
            name: format!("{name}{}", types.len()),
            span: None,
            parents: Vec::new(),
            constructors: Vec::new(),
        });
        structure.domains.push(Domain::Enumerated(ElementSet::from_values(pool, elements)));
        TypeId(types.len() as u32 - 1)
    }

    fn add_symbol(&mut self, name: &str, args: Vec<TypeId>, interpretation: Interpretation) -> SymbolId {
        let vocabulary = Arc::make_mut(&mut self.problem.vocabulary);
        let id = SymbolId(vocabulary.symbols.len() as u32);
        let name = format!(
            "{name}{}",
            vocabulary.symbols.iter().rev().take_while(|symbol| symbol.name.starts_with('#')).count() + 1
        );
        vocabulary.symbols.push(Symbol { label: name.clone(), name, span: None, args, output: None });
        vocabulary.in_use.push(id);
        self.problem.structure.symbols.push(interpretation);
        id
    }

    /// A closed predicate with these rows, applied to variables that no sentence has.
    fn add_table(&mut self, mut rows: Table, columns: &[(&str, Option<TypeId>)]) -> (Vec<Variable>, Formula) {
        rows.sort(&self.problem.pool);
        let variables = columns.iter().enumerate().map(|(column, &(name, ty))| {
            let ty = ty.unwrap_or_else(|| self.add_type(name, rows.rows().map(|row| row[column])));
            Variable { id: u32::MAX - column as u32, ty, name: name.into() }
        });
        let variables: Vec<Variable> = variables.collect();
        let types = variables.iter().map(|variable| variable.ty).collect();
        let symbol = self.add_symbol("#table", types, Interpretation::Closed(Arc::new(rows)));
        let atom = Formula::Atom(symbol, variables.iter().cloned().map(Term::Variable).collect());
        (variables, atom)
    }

    fn number(&mut self, span: Span) -> Value {
        self.sentences.push(span);
        self.problem.pool.integer(self.sentences.len() as i64 - 1)
    }

    /// Propositions are of one kind if they are all closed or all open, and have the same definitions.
    fn pack(&mut self, theory: &mut Theory) {
        let mut definitions = HashMap::<SymbolId, Vec<usize>>::new();
        for (index, definition) in theory.definitions.iter().enumerate() {
            definition.rules.iter().for_each(|rule| definitions.entry(rule.head).or_default().push(index));
        }
        definitions.values_mut().for_each(Vec::dedup);
        let Problem { vocabulary, structure, .. } = &self.problem;
        let is_closed = |symbol: SymbolId| matches!(structure.symbols[symbol.index()], Interpretation::Closed(_));
        let propositions = vocabulary.in_use.iter().copied().filter(|&symbol| vocabulary[symbol].width() == 0);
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
    fn tabulate_clauses(&mut self, sentences: Vec<Sentence>) -> Vec<Sentence> {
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

    /// The formulas that are like few others, and one for each group of many, with its table and that table's variables.
    fn tabulate_alike(
        &mut self,
        formulas: Vec<(Formula, Span)>,
    ) -> Vec<(Formula, Span, Option<(Vec<Variable>, Formula)>)> {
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

    fn tabulate_sentences(&mut self, sentences: Vec<Sentence>) -> Vec<Sentence> {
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
    fn tabulate_rules(&mut self, rules: Vec<Rule>) -> Vec<Rule> {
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
