//! The pass that turns sentences of one shape into data.
//!
//! Every rule costs time at every step of a loop, so a theory that is large because it is ground becomes a small one
//! over tables. Many small symbols become one, connectives in many shapes become clauses, clauses one table of
//! literals, and sentences or rules that differ only in their constants one sentence or rule over a table of those.

mod alike;
mod clauses;
mod explicit;
mod gaps;
mod gates;
mod packs;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use hashbrown::HashMap;

pub use explicit::without_gaps;
pub use gaps::{Gap, Stored};

use certes_base::value::{ElementSet, Table, Value};
use certes_base::{Span, grouped};
use certes_lang::logic::rewrite::{Asked, Origin, confine_texts, split};
use certes_lang::logic::{
    Domain, Formula, Interpretation, Printer, Problem, Query, Symbol, SymbolId, Term, Theory, Type, TypeId, Variable,
};

use crate::mode::{Mode, Variant};

/// Variables, and the atom that draws them from a table.
type Lookup = (Vec<Variable>, Formula);

/// A problem after tabulation, and what is needed to say its answers in terms of the original.
pub struct Tabulated {
    pub problem: Problem,
    /// For each packed symbol, the symbol that stands for it and its element.
    pub packed: HashMap<SymbolId, (SymbolId, Value)>,
    /// For each symbol that stands for others, those others in the order of their elements, which count from 0.
    pub members: HashMap<SymbolId, Vec<SymbolId>>,
    /// The predicate whose rows are subformulas. Its elements number sentences.
    pub gates: Option<SymbolId>,
    /// The sentences that the values of a variable named [`Tabulated::SENTENCE`] stand for.
    sentences: Vec<Span>,
    /// The symbols that stand for dependencies, each with its sentence.
    pub dependencies: HashMap<SymbolId, Origin>,
    pub gaps: Vec<Gap>,
    pub stored: BTreeMap<SymbolId, Stored>,
    pub queries: Vec<Query>,
    /// Types whose elements are to be constants of the rules, even in a session.
    pub fixed_types: Vec<TypeId>,
    pub variant: Variant,
}

/// Prints the theory that tabulation has left, a statement a line.
impl fmt::Display for Tabulated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printer::new(&self.problem).statements(&self.problem.theory).iter().try_for_each(|line| writeln!(f, "{line}"))
    }
}

/// Tabulates a problem and its queries. For another engine only propositions are packed, and there are no gates.
pub fn tabulate(problem: &Problem, queries: &[Query], mode: Mode) -> Tabulated {
    let is_thorough = !matches!(mode, Mode::Export | Mode::Sql);
    let mut asked = Asked::new(problem.clone(), &[], &[]);
    if is_thorough {
        asked = asked.with_dependencies_as_functions().with_inclusions_as_lookups(queries);
    }
    let mut queries = queries.to_vec();
    if mode == Mode::Once && !problem.structure.missing.is_empty() {
        queries.iter_mut().for_each(|query| confine_texts(&mut asked.problem, query));
    }
    let problem = &asked.problem;
    let mut tabulated = Tabulated::new(problem.clone(), &queries);
    tabulated.dependencies.extend(asked.dependencies.iter().cloned());
    let mut theory = Theory::clone(&problem.theory);
    tabulated.open_gaps(&mut theory);
    theory.sentences =
        theory.sentences.into_iter().flat_map(|sentence| split(sentence, problem.tuning.alike_statements)).collect();
    tabulated.pack(&mut theory, is_thorough);
    let mut others = tabulated.tabulate_clauses(theory.sentences);
    if is_thorough {
        others = tabulated.tabulate_connectives(others);
    }
    theory.sentences = tabulated.tabulate_sentences(others);
    for definition in &mut theory.definitions {
        definition.rules = tabulated.tabulate_rules(std::mem::take(&mut definition.rules));
    }
    tabulated.problem.theory = Arc::new(theory);
    tabulated
}

impl Tabulated {
    /// The name of a variable that numbers sentences. No user's variable starts with its sign.
    pub const SENTENCE: &str = "#sentence";

    /// Wraps a problem without changing it.
    pub(crate) fn new(problem: Problem, queries: &[Query]) -> Tabulated {
        Tabulated {
            problem,
            packed: HashMap::new(),
            members: HashMap::new(),
            gates: None,
            sentences: Vec::new(),
            dependencies: HashMap::new(),
            gaps: Vec::new(),
            stored: BTreeMap::new(),
            queries: queries.to_vec(),
            fixed_types: Vec::new(),
            variant: Variant::default(),
        }
    }

    /// Returns a row in terms of the user's own symbols.
    pub fn unpack<'a>(&self, symbol: SymbolId, row: &'a [Value]) -> (SymbolId, &'a [Value]) {
        let member = self.members.get(&symbol).and_then(|all| all.get(row[0].as_small()? as usize));
        member.map_or((symbol, row), |&member| (member, &row[1..]))
    }

    /// Returns the sentence that has this number.
    pub fn sentence(&self, number: Value) -> Option<Span> {
        self.sentences.get(number.as_small()? as usize).copied()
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

    fn declaration(&mut self, id: SymbolId) -> &mut Symbol {
        &mut Arc::make_mut(&mut self.problem.vocabulary).symbols[id.index()]
    }

    /// Adds a closed predicate with these rows, and applies it to variables that no sentence has.
    fn add_table(&mut self, mut rows: Table, columns: &[(&str, Option<TypeId>)]) -> Lookup {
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
}
