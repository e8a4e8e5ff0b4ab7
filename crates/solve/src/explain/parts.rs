//! The parts that an explanation is made of, and a problem in which each has a selector that can turn it off.
//!
//! A selector is a row of a new predicate, and is false while its part is in force. Rows that the search has not made
//! are false, so lazy grounding finds the instances that matter. With more selectors true there are only more models.

use std::sync::Arc;

use itertools::Itertools;

use certes_base::value::Value;
use certes_data::spelling::literal;
use certes_data::state::edit::InputTable;
use certes_data::state::input::Input;
use certes_lang::logic::{
    Definition, Formula, Interpretation, Problem, Rule, Sentence, Symbol, SymbolId, Term, Theory, Truth, Tuple,
    Variable, row_variables, terms,
};

/// A defined predicate with more rows than this is not taken apart.
const MOST_ROWS: u128 = 1 << 40;

/// A ground literal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fact {
    pub symbol: SymbolId,
    pub row: Tuple,
    pub holds: bool,
}

/// A piece of the theory, by its position there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Statement {
    Sentence(usize),
    /// A rule of a definition derives its head.
    Rule(usize, usize),
    /// Nothing but the rules of a definition makes a row of this symbol true.
    Closure(usize, SymbolId),
    /// A definition that is not taken apart, since its functions have infinitely many values or its rows are too many.
    Definition(usize),
}

/// One thing that an explanation can blame.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Fact(Fact),
    /// A statement with the values of its variables.
    Instance(Statement, Tuple),
}

impl Fact {
    /// Returns the fact as a literal.
    pub fn spell(&self, problem: &Problem) -> String {
        literal(problem, self.symbol, &self.row, self.holds)
    }
}

impl Part {
    pub fn as_fact(&self) -> Option<&Fact> {
        if let Part::Fact(fact) = self { Some(fact) } else { None }
    }

    pub fn as_instance(&self) -> Option<(Statement, &[Value])> {
        if let Part::Instance(statement, row) = self { Some((*statement, row)) } else { None }
    }
}

/// Returns the problem without the facts about open symbols, and those facts. What is closed or `complete` is taken as
/// it is.
pub fn take_facts(input: &Input) -> (Problem, Vec<Fact>) {
    let mut base = input.clone();
    let facts = facts(input);
    for Fact { symbol, row, holds } in &facts {
        base.set(InputTable::Rows(*symbol, Truth::of(*holds)), row, false);
        if input.listing(*symbol).rest != Truth::Unknown {
            base.set(InputTable::Rows(*symbol, Truth::Unknown), row, true);
        }
    }
    (base.to_problem(), facts)
}

/// Returns whether what is stated about a symbol can be assumed, and so only takes models away. Under `complete` a new
/// fact also allows its row, which was false while not listed.
pub fn has_facts(input: &Input, symbol: SymbolId) -> bool {
    !input.is_closed(symbol) && input.problem.theory.completeness.iter().all(|rule| rule.head != symbol)
}

/// Returns the facts that an explanation may name.
pub fn facts(input: &Input) -> Vec<Fact> {
    let Problem { pool, vocabulary, .. } = &input.problem;
    let sides = vocabulary.declared().filter(|&symbol| has_facts(input, symbol)).cartesian_product([true, false]);
    let listed = sides.flat_map(|(symbol, holds)| {
        input.listing(symbol).rows(Truth::of(holds)).sorted(pool).map(move |row| Fact {
            symbol,
            row: row.into(),
            holds,
        })
    });
    listed.collect()
}

/// Returns the variables that a sentence begins by quantifying universally, and what it says of them.
pub fn opened(mut formula: &Formula) -> (Vec<Variable>, &Formula) {
    let mut variables = Vec::new();
    while let Formula::Forall(bound, body) = formula {
        variables.extend_from_slice(bound);
        formula = body;
    }
    (variables, formula)
}

/// Returns what [`opened`] does, with `values` in place of the first variables.
pub fn instantiated(formula: &Formula, values: &[Value]) -> (Vec<Variable>, Formula) {
    let (mut variables, body) = opened(formula);
    let mut body = body.clone();
    variables
        .drain(..values.len())
        .zip(values)
        .for_each(|(variable, &value)| body.substitute(&variable, &Term::Element(value)));
    (variables, body)
}

/// A problem whose statements are guarded by selectors.
pub(crate) struct Relaxation {
    pub problem: Problem,
    /// Each predicate of selectors, with its statement and the values that come before its own row.
    pub selectors: Vec<(SymbolId, Statement, Tuple)>,
    /// The definitions that are in force as a whole.
    pub whole_definitions: Vec<usize>,
    theory: Theory,
}

impl Relaxation {
    /// Keeps the whole theory in force, without any selector.
    pub fn of_none(base: &Problem) -> Relaxation {
        Relaxation {
            problem: base.clone(),
            selectors: Vec::new(),
            whole_definitions: Vec::new(),
            theory: Theory::default(),
        }
    }

    /// Gives a selector to every instance of the theory.
    pub fn of_theory(base: &Problem) -> Relaxation {
        let mut relaxation = Relaxation::of_definitions(base, |_| true);
        (0..base.theory.sentences.len()).for_each(|at| relaxation.add_sentence(base, at, &[]));
        relaxation.finish()
    }

    /// Keeps only these instances of sentences, and the definitions that the parts are from.
    pub fn of_parts(base: &Problem, parts: &[Part]) -> Relaxation {
        let statements = parts.iter().filter_map(Part::as_instance);
        let is_from = |definition: usize, statement: Statement| match statement {
            Statement::Rule(at, _) | Statement::Closure(at, _) | Statement::Definition(at) => at == definition,
            Statement::Sentence(_) => false,
        };
        let mut relaxation =
            Relaxation::of_definitions(base, |at| statements.clone().any(|(statement, _)| is_from(at, statement)));
        for (statement, row) in statements {
            if let Statement::Sentence(at) = statement {
                relaxation.add_sentence(base, at, row);
            }
        }
        relaxation.finish()
    }

    fn of_definitions(base: &Problem, is_wanted: impl Fn(usize) -> bool) -> Relaxation {
        let theory = Theory { completeness: base.theory.completeness.clone(), ..Theory::default() };
        let mut relaxation =
            Relaxation { problem: base.clone(), selectors: Vec::new(), whole_definitions: Vec::new(), theory };
        for (at, definition) in base.theory.definitions.iter().enumerate().filter(|&(at, _)| is_wanted(at)) {
            let is_finite = |rule: &Rule| {
                base.extents().rows(base.vocabulary[rule.head].columns()).is_some_and(|rows| rows <= MOST_ROWS)
            };
            let relaxed = match definition.rules.iter().all(is_finite) {
                true => relaxation.relax(at, definition),
                false => {
                    relaxation.whole_definitions.push(at);
                    definition.clone()
                }
            };
            relaxation.theory.definitions.push(relaxed);
        }
        relaxation
    }

    /// Adds selectors to a definition. A rule that is turned off derives nothing, and a row whose closure is turned off
    /// may be true for no reason.
    fn relax(&mut self, at: usize, definition: &Definition) -> Definition {
        let mut rules = Vec::new();
        for (position, rule) in definition.rules.iter().enumerate() {
            let is_off = self.selector(Statement::Rule(at, position), &[], &rule.variables);
            rules.push(Rule { body: Formula::And(vec![rule.body.clone(), !is_off]), ..rule.clone() });
        }
        for rule in definition.rules.iter().unique_by(|rule| rule.head) {
            let variables = row_variables(&self.problem.vocabulary, rule.head, 0);
            let body = self.selector(Statement::Closure(at, rule.head), &[], &variables);
            rules.push(Rule { args: terms(&variables), variables, head: rule.head, body, span: rule.span });
        }
        Definition::from(rules)
    }

    /// Adds a sentence with its selector, and with `values` for its first variables.
    fn add_sentence(&mut self, base: &Problem, at: usize, values: &[Value]) {
        let Sentence { formula, span } = &base.theory.sentences[at];
        let (variables, body) = instantiated(formula, values);
        let formula = Formula::Or(vec![body, self.selector(Statement::Sentence(at), values, &variables)]);
        let formula = if variables.is_empty() { formula } else { Formula::Forall(variables, Box::new(formula)) };
        self.theory.sentences.push(Sentence { formula: formula.into(), span: *span });
    }

    /// Introduces a predicate of selectors, and returns its atom over these variables.
    fn selector(&mut self, statement: Statement, values: &[Value], variables: &[Variable]) -> Formula {
        let name = Symbol::SELECTOR.to_owned();
        let args = variables.iter().map(|variable| variable.ty).collect();
        let symbol = Symbol { label: name.clone(), name, span: None, args, output: None };
        let symbol = self.problem.introduce(symbol, Interpretation::unknown(variables.len()));
        self.selectors.push((symbol, statement, values.into()));
        Formula::Atom(symbol, terms(variables))
    }

    fn finish(mut self) -> Relaxation {
        self.problem.theory = Arc::new(std::mem::take(&mut self.theory));
        self
    }
}
