//! The classification pass: from a theory and its bounds to the sentences and rules that are left to ground.
//!
//! Each component of a definition is classified by how a row can depend on itself:
//!
//! | Component | Is grounded as |
//! |---|---|
//! | No loop | An equivalence for each row, when the row is first read |
//! | Positive loops | A rule of the solver for each row, when the row is first read |
//! | Constrains its parameters, no loop | Its completion |
//! | Constrains its parameters, with loops | Rules over copies that have no bounds |
//!
//! The first two kinds are total: they have one model for any values of their parameters, so a row that nothing reads
//! needs no rules. A row that propagation has decided is a constant, but decided is not satisfied. A defined row that
//! is certainly true still needs support, and no rule may derive a row that is certainly false. Both conditions become
//! sentences here.

mod copy;
mod equations;
mod intervals;

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

pub use self::copy::copied;
pub use self::equations::Equation;

use certes_lang::logic::{
    Component, Formula, Interpretation, Loops, Problem, Rule, Sentence, Symbol, SymbolId, Truth, never_derives,
    row_variables, supported, terms,
};
use certes_solver::DefinitionId;

use crate::bound::Bound;

/// A sentence to ground.
pub struct PendingSentence {
    pub sentence: Sentence,
    /// Whether its quantifiers may be grounded lazily.
    pub may_delay: bool,
    /// The symbols whose rows it reads as variables, even where they are certainly true.
    pub recursive: Rc<[SymbolId]>,
}

/// A predicate whose rows follow from its rules.
#[derive(Clone)]
pub struct Defined {
    pub rules: Vec<Rule>,
    /// The solver's definition and its symbols, if a row can depend on itself.
    pub recursion: Option<(DefinitionId, Rc<[SymbolId]>)>,
    /// Whether the predicate has exactly one value for any values of the symbols that it reads, so that it can be
    /// computed from them.
    pub is_total: bool,
}

/// The result of the pass. Its problem includes the auxiliary symbols that the pass has introduced.
pub struct ClassifiedTheory {
    pub problem: Problem,
    /// The bounds, indexed by [`SymbolId`].
    pub bounds: Vec<Bound>,
    pub equations: Vec<Equation>,
    pub sentences: Vec<PendingSentence>,
    pub defined: HashMap<SymbolId, Defined>,
    /// The solver's definitions that need not be total.
    pub stable: Vec<DefinitionId>,
}

impl ClassifiedTheory {
    /// Runs the pass on those sentences and components of the problem that the bounds may not satisfy.
    pub fn new(
        problem: Problem,
        bounds: Vec<Bound>,
        sentences: Vec<Sentence>,
        components: &[Component],
    ) -> ClassifiedTheory {
        let equations = equations::equations(&problem, &bounds, &sentences, components);
        let mut workload = ClassifiedTheory {
            problem,
            bounds,
            equations,
            sentences: Vec::new(),
            defined: HashMap::new(),
            stable: Vec::new(),
        };
        let constraining = constraining(&workload.problem, components);
        let needed = workload.needed(&sentences, components, &constraining);
        sentences.into_iter().for_each(|sentence| workload.require(sentence, true));
        for (position, component) in components.iter().enumerate() {
            let id = DefinitionId(position as u32);
            let vocabulary = workload.problem.vocabulary.clone();
            workload.stable.extend(component.is_stable.then_some(id));
            match (constraining[position], component.loops) {
                (true, Loops::None) => {
                    component.completion(&vocabulary).into_iter().for_each(|sentence| workload.require(sentence, true))
                }
                (true, _) => workload.define_on_copies(component, id),
                (false, _) => workload.define(component, id, needed[position]),
            }
        }
        workload
    }

    fn require(&mut self, sentence: Sentence, may_delay: bool) {
        self.sentences.push(PendingSentence { sentence, may_delay, recursive: Rc::default() });
    }

    /// Returns for each component whether a model of the rest of the theory could violate it, or disagree with its
    /// bounds.
    fn needed(&self, sentences: &[Sentence], components: &[Component], constraining: &[bool]) -> Vec<bool> {
        let positions = components
            .iter()
            .enumerate()
            .flat_map(|(position, component)| component.members.iter().map(move |&id| (id, position)));
        let positions: HashMap<SymbolId, usize> = positions.collect();
        let has_facts = |id: &SymbolId| {
            self.problem.structure.symbols[id.index()] != Interpretation::unknown(self.problem.vocabulary[*id].width())
        };
        let mut read = sentences
            .iter()
            .filter(|_| !components.is_empty())
            .flat_map(|sentence| sentence.formula.symbols())
            .collect_vec();
        for (component, &is_constraining) in components.iter().zip(constraining) {
            if is_constraining || component.members.iter().any(has_facts) {
                read.extend(component.members.iter().chain(&component.params));
            }
        }
        let mut needed = vec![false; components.len()];
        while let Some(symbol) = read.pop() {
            if let Some(&position) = positions.get(&symbol).filter(|&&position| !needed[position]) {
                needed[position] = true;
                read.extend(&components[position].params);
            }
        }
        needed
    }

    fn define(&mut self, component: &Component, id: DefinitionId, is_needed: bool) {
        let recursion = (component.loops != Loops::None).then(|| (id, Rc::<[SymbolId]>::from(&component.members[..])));
        for rules in component.by_member() {
            let head = rules[0].head;
            let vocabulary = self.problem.vocabulary.clone();
            if is_needed && let Some(known) = self.rows_that_are(head, Truth::True) {
                match &recursion {
                    None => self.require(supported(&vocabulary, rules, |row| Formula::Atom(known, row)), true),
                    Some((_, members)) => {
                        let sentence = self.included(known, head, &rules[0]);
                        self.sentences.push(PendingSentence { sentence, may_delay: false, recursive: members.clone() });
                    }
                }
            }
            if is_needed && let Some(known) = self.rows_that_are(head, Truth::False) {
                let sentences =
                    rules.iter().map(|rule| never_derives(&vocabulary, rule, |row| Formula::Atom(known, row)));
                sentences.for_each(|sentence| self.require(sentence, true));
            }
            self.defined.insert(head, Defined { rules: rules.to_vec(), recursion: recursion.clone(), is_total: true });
        }
    }

    /// Bounds hold in every model, but not in every step towards the well-founded one. So the rules get predicates of
    /// which nothing is known, and sentences say that those equal the members.
    fn define_on_copies(&mut self, component: &Component, id: DefinitionId) {
        let copies: HashMap<SymbolId, SymbolId> =
            component.members.iter().map(|&member| (member, self.graph(member, None))).collect();
        let members: Rc<[SymbolId]> = component.members.iter().map(|member| copies[member]).collect();
        let vocabulary = self.problem.vocabulary.clone();
        for rules in component.by_member() {
            let (head, copy) = (rules[0].head, copies[&rules[0].head]);
            let rules = rules.iter().map(|rule| copied(&vocabulary, rule, &copies)).collect_vec();
            for rule in &rules {
                // This sentence says nothing new, but it creates every row that the check for totality must see.
                self.require(never_derives(&vocabulary, rule, |row| !Formula::Atom(copy, row)), false);
                self.require(never_derives(&vocabulary, rule, |row| !Formula::row(&vocabulary, head, row)), false);
            }
            self.require(self.included(head, copy, &rules[0]), false);
            self.defined.insert(copy, Defined { rules, recursion: Some((id, members.clone())), is_total: false });
        }
    }

    /// Returns the sentence that every row of the symbol is a row of the predicate.
    fn included(&self, symbol: SymbolId, predicate: SymbolId, origin: &Rule) -> Sentence {
        let row = row_variables(&self.problem.vocabulary, symbol, 0);
        let parts =
            vec![Formula::row(&self.problem.vocabulary, symbol, terms(&row)), !Formula::Atom(predicate, terms(&row))];
        Sentence { formula: (!Formula::exists(row, parts)).into(), span: origin.span }
    }

    /// Introduces a two-valued predicate for the rows of a symbol that have this truth, unless there are none.
    fn rows_that_are(&mut self, symbol: SymbolId, truth: Truth) -> Option<SymbolId> {
        let bound = &self.bounds[symbol.index()];
        bound.has(truth).then(|| bound.where_is(truth)).map(|rows| self.graph(symbol, Some(rows)))
    }

    /// Introduces a predicate over the columns of a symbol.
    fn graph(&mut self, symbol: SymbolId, bound: Option<Bound>) -> SymbolId {
        let declared = &self.problem.vocabulary[symbol];
        let graph = Symbol { args: declared.columns().collect(), output: None, ..declared.clone() };
        let unknown = Interpretation::unknown(graph.width());
        self.bounds.push(bound.unwrap_or_else(|| Bound::given(&unknown)));
        self.problem.introduce(graph, unknown)
    }
}

/// Returns for each component whether it constrains its parameters: it may have no model, it defines a function, or
/// other components also define its members or depend on it in a cycle.
fn constraining(problem: &Problem, components: &[Component]) -> Vec<bool> {
    let definers = components
        .iter()
        .enumerate()
        .flat_map(|(position, component)| component.members.iter().map(move |&id| (id, position)));
    let definers = definers.into_group_map();
    let reads = components.iter().enumerate().flat_map(|(position, component)| {
        component.params.iter().filter_map(|param| definers.get(param)).flatten().map(move |&other| (position, other))
    });
    let cycles = kosaraju_scc(&DiGraphMap::<usize, ()>::from_edges(reads)).into_iter().filter(|cycle| cycle.len() > 1);
    let in_cycle: HashSet<usize> = cycles.flatten().collect();
    let is_shared = |id: &SymbolId| problem.vocabulary[*id].output.is_some() || definers[id].len() > 1;
    let is_constraining = |(position, component): (usize, &Component)| {
        component.loops == Loops::Any || in_cycle.contains(&position) || component.members.iter().any(is_shared)
    };
    components.iter().enumerate().map(is_constraining).collect()
}
