//! The rewriting pass: from a problem to one that is cheaper to ground. It runs before propagation, which would list a
//! large type.
//!
//! - Function detection (`keys`, `selection`, `functions`, `eliminate`) replaces a predicate by functions.
//! - `counts` replaces a statement about every pair by a cardinality constraint.
//! - `skolem` replaces an existential over a large range by a Skolem function.
//!
//! The result has the same models, once each [`Graph`] is read from its functions and the Skolem functions are
//! forgotten. Every symbol keeps its id, and the costs and the queries keep their values. [`symmetry`] detection
//! changes nothing, and only reports interchangeable elements.

mod counts;
mod eliminate;
mod functions;
mod keys;
mod selection;
mod shape;
mod skolem;
pub mod symmetry;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub use self::functions::Graph;
pub use self::keys::find as find_keys;

use certes_base::Tuning;
use certes_lang::logic::{Formula, Interpretation, Problem, Query, SymbolId, Term, Variable};

use self::counts::Counter;

/// A problem, with what is asked about it.
#[derive(Clone)]
pub struct Rewritten {
    pub problem: Problem,
    pub costs: Vec<Term>,
    pub queries: Vec<Query>,
    pub graphs: Vec<Graph>,
    pub skolems: Vec<SymbolId>,
    /// How many statements of uniqueness became counts.
    pub counts: usize,
}

/// The sizes from which each rewriting is worthwhile.
#[derive(Clone)]
pub struct Limits {
    /// Beyond this many integers, a number that is computed with is better one unknown than many rows.
    pub numbers: u128,
    /// The same limit for a number that is only compared for equality.
    labels: u128,
    /// The same limit for the combinations of all numbers in one statement.
    combinations: u128,
    /// Among this many, "at most one" is better counted than said of each pair.
    counted: RangeInclusive<u128>,
    /// Whether a Skolem function may range over all integers. The search then cuts that range, and refutes nothing.
    allows_infinite: bool,
}

impl Limits {
    /// `seeks_one` says that the search ends at its first model.
    pub fn new(tuning: &Tuning, seeks_one: bool) -> Limits {
        Limits {
            numbers: tuning.rewritten_numbers,
            labels: tuning.rewritten_labels,
            combinations: tuning.rewritten_combinations,
            counted: tuning.fewest_counted..=1 << 20,
            allows_infinite: seeks_one,
        }
    }
}

impl Rewritten {
    /// Wraps a problem in which nothing is rewritten yet.
    pub fn new(problem: Problem, costs: &[Term], queries: &[Query]) -> Rewritten {
        let (costs, queries) = (costs.to_vec(), queries.to_vec());
        Rewritten { problem, costs, queries, graphs: Vec::new(), skolems: Vec::new(), counts: 0 }
    }

    /// Applies all rewritings.
    pub fn for_search(mut self, limits: &Limits) -> Rewritten {
        let keys = selection::chosen(&self, keys::find(&self.problem), limits);
        functions::replace(&mut self, &keys);
        self = self.with_counts(limits);
        self.skolems = skolem::introduce(&mut self.problem, limits);
        self
    }

    /// Applies only the rewriting that keeps the vocabulary, and so the number of models.
    pub fn with_counts(mut self, limits: &Limits) -> Rewritten {
        let counter = Counter { problem: &self.problem, limits: Some(limits) };
        let sentences = self.problem.theory.sentences.iter().enumerate();
        let changed = Vec::from_iter(
            sentences.filter_map(|(position, sentence)| Some((position, counter.rewrite(&sentence.formula)?))),
        );
        self.counts += changed.len();
        for (position, formula) in changed {
            Arc::make_mut(&mut self.problem.theory).sentences[position].formula = formula.into();
        }
        self
    }
}

fn is_open(problem: &Problem, symbol: SymbolId) -> bool {
    matches!(problem.structure.symbols[symbol.index()], Interpretation::Open(_))
}

fn as_variable(term: &Term) -> Option<&Variable> {
    if let Term::Variable(variable) = term { Some(variable) } else { None }
}

fn conjunction(parts: Vec<Formula>) -> Formula {
    <[Formula; 1]>::try_from(parts).map_or_else(Formula::And, |[only]| only)
}

/// Returns `?variables: parts`, without a quantifier if there are no variables.
fn exists(variables: Vec<Variable>, parts: Vec<Formula>) -> Formula {
    if variables.is_empty() { conjunction(parts) } else { Formula::Exists(variables, Box::new(conjunction(parts))) }
}
