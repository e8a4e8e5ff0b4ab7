//! Exploits a functional dependency: replaces a predicate by functions from its key, one for each other column.
//!
//! This is the rewriting step of function detection (De Cat, *Separating Knowledge from Computation*, chapter 6). Since
//! the key holds in every model, the predicate's rows and the functions' values determine each other. The predicate
//! stays in the vocabulary, empty and unmentioned, and its rows are those of its [`Graph`].

use std::sync::Arc;

use itertools::Itertools;

use certes_base::value::{Table, Value};
use certes_lang::logic::{
    Formula, Interpretation, Output, PartMut, Problem, Sentence, Symbol, SymbolId, Term, ThreeValued, Truth, Variable,
};

use super::counts::Counter;
use super::eliminate::Eliminator;
use super::keys::Key;
use super::{Rewritten, conjunction, exists};

/// The rows of a predicate, as the values of functions that are defined for the same arguments.
#[derive(Clone, Debug)]
pub struct Graph {
    pub predicate: SymbolId,
    /// The columns that are the arguments of every function.
    pub args: Vec<usize>,
    /// Each other column, with its function.
    pub functions: Vec<(usize, SymbolId)>,
}

impl Graph {
    /// Returns the row of each function that a row of the predicate stands for.
    pub fn split<'a, T: Clone>(&'a self, row: &'a [T]) -> impl Iterator<Item = (SymbolId, Vec<T>)> + 'a {
        let cut = move |value| self.args.iter().chain([value]).map(|&column| row[column].clone()).collect();
        self.functions.iter().map(move |(column, function)| (*function, cut(column)))
    }

    /// Returns the row of the predicate. This is the inverse of [`Graph::split`].
    pub fn join(&self, rows: &[&[Value]]) -> Vec<Value> {
        let args = self.args.iter().copied().zip(rows[0].iter().copied());
        let values = self.functions.iter().zip(rows).map(|((column, _), row)| (*column, row[self.args.len()]));
        args.chain(values).sorted_unstable().map(|(_, value)| value).collect()
    }

    fn new(problem: &mut Problem, key: &Key) -> Graph {
        let predicate = problem.vocabulary[key.predicate].clone();
        let args = Vec::from_iter(key.args.iter().map(|&column| predicate.args[column]));
        let functions = key.values.iter().map(|&column| {
            let is_last = key.values == [args.len()];
            let label = if is_last { predicate.label.clone() } else { format!("{}.{}", predicate.label, column + 1) };
            let output = Some(Output { ty: predicate.args[column], partial: !key.is_total });
            let function = Symbol { label, args: args.clone(), output, ..predicate.clone() };
            (column, problem.introduce(function, Interpretation::unknown(args.len() + 1)))
        });
        Graph { predicate: key.predicate, args: key.args.clone(), functions: functions.collect() }
    }

    fn formula(&self, row: &[Term]) -> Formula {
        let equations = self.split(row).map(|(function, mut args)| {
            let value = args.remove(self.args.len());
            Formula::equal(Term::Apply(function, args), value)
        });
        conjunction(equations.collect())
    }

    /// Empties the predicate, and returns what the functions must satisfy: its data, and to be defined together.
    fn transfer_data(&self, problem: &mut Problem) -> Vec<Formula> {
        let predicate = problem.vocabulary[self.predicate].clone();
        let variable = |(id, &ty)| Variable { id, ty, name: format!("x{id}").into() };
        let variables = Vec::from_iter((0..).zip(&predicate.args).map(variable));
        let row = Vec::from_iter(variables.iter().map(Term::from));
        let empty = Interpretation::Closed(Arc::new(Table::new(row.len())));
        let mut denials = Vec::new();
        let given = std::mem::replace(&mut problem.structure.symbols[self.predicate.index()], empty);
        let Interpretation::Open(ThreeValued { listed, .. }) = given else {
            unreachable!("a replaceable predicate is open")
        };
        for (truth, rows) in [Truth::True, Truth::False].into_iter().zip(listed).filter(|listing| !listing.1.is_empty())
        {
            let table = Symbol { label: format!("{}<{}>", predicate.label, truth.suffix()), ..predicate.clone() };
            let is_listed = Formula::Atom(problem.introduce(table, Interpretation::Closed(rows)), row.clone());
            denials.push(exists(variables.clone(), vec![is_listed, self.formula(&row).signed(truth == Truth::False)]));
        }
        let args = Vec::from_iter(self.args.iter().map(|&column| variables[column].clone()));
        let is_defined = self.functions.iter().filter_map(|&(_, function)| {
            let output = problem.vocabulary[function].output.filter(|output| output.partial)?;
            Some(Formula::Member(output.ty, Term::Apply(function, args.iter().map(Term::from).collect())))
        });
        let differ = is_defined.tuple_windows().map(|(a, b)| !Formula::Equivalent(Box::new([a, b])));
        denials.extend(differ.map(|differ| exists(args.clone(), vec![differ])));
        denials.into_iter().map(|denial| !denial).collect()
    }
}

pub fn replace(rewritten: &mut Rewritten, keys: &[Key]) {
    if keys.is_empty() {
        return;
    }
    let Rewritten { problem, costs, queries, graphs, .. } = rewritten;
    graphs.extend(keys.iter().map(|key| Graph::new(problem, key)));
    let functions = Vec::from_iter(graphs.iter().flat_map(|graph| &graph.functions).map(|column| column.1));
    let graph_of = |predicate: SymbolId| graphs.iter().find(|graph| graph.predicate == predicate);
    let is_affected = |symbols: Vec<SymbolId>| symbols.into_iter().any(|symbol| graph_of(symbol).is_some());
    let translate = &mut |part: PartMut<'_>| {
        if let PartMut::Formula(formula) = part
            && let Formula::Atom(predicate, row) = formula
            && let Some(graph) = graph_of(*predicate)
        {
            *formula = graph.formula(row);
        }
    };
    let mut theory = Arc::unwrap_or_clone(std::mem::take(&mut problem.theory));
    let eliminator = Eliminator { problem, functions: &functions, undecided: &[] };
    for Sentence { formula, .. } in
        theory.sentences.iter_mut().filter(|sentence| is_affected(sentence.formula.symbols()))
    {
        let formula = Arc::make_mut(formula);
        // As a count, a statement of uniqueness about a function comes to nothing.
        *formula = Counter { problem, limits: None }.rewrite(formula).unwrap_or_else(|| formula.clone());
        formula.visit_mut(translate);
        eliminator.formula(formula, 0);
    }
    let groups = theory.definitions.iter_mut().map(|definition| &mut definition.rules);
    for rules in groups.chain([&mut theory.completeness]) {
        let heads = Vec::from_iter(rules.iter().map(|rule| rule.head));
        for rule in rules.iter_mut().filter(|rule| is_affected(rule.reads())) {
            rule.visit_mut(translate);
            Eliminator { undecided: &heads, ..eliminator }.rule(rule);
        }
    }
    for cost in costs.iter_mut().filter(|cost| is_affected(cost.symbols())) {
        cost.visit_mut(translate);
        eliminator.term(cost, 0);
    }
    for query in queries.iter_mut().filter(|query| is_affected(query.formula.symbols())) {
        let unused = query.unused_id();
        query.formula.visit_mut(translate);
        eliminator.formula(&mut query.formula, unused);
    }
    for graph in graphs.iter() {
        let span = problem.vocabulary[graph.predicate].span.unwrap_or(theory.sentences[0].span);
        theory
            .sentences
            .extend(graph.transfer_data(problem).into_iter().map(|formula| Sentence { formula: formula.into(), span }));
    }
    problem.theory = Arc::new(theory);
}
