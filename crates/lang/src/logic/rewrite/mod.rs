//! The rewritings that both propagation and search begin with. Each keeps the answers, and every symbol keeps its id.

mod dependencies;
mod equations;
mod goals;
mod texts;

pub use self::dependencies::Origin;
pub use self::goals::Purpose;

pub use self::texts::confine_texts;

use super::{Formula, Problem, Query, SymbolId, Term};

/// A problem, with what is asked about it.
pub struct Asked {
    pub problem: Problem,
    pub queries: Vec<Query>,
    pub terms: Vec<Term>,
    /// The functions that stand for functional dependencies, each with its sentence.
    pub dependencies: Vec<(SymbolId, Origin)>,
}

impl Asked {
    pub fn new(problem: Problem, queries: &[Query], terms: &[Term]) -> Asked {
        Asked { problem, queries: queries.to_vec(), terms: terms.to_vec(), dependencies: Vec::new() }
    }
}

/// Returns formulas whose conjunction is the formula if `holds`, and else its negation.
fn conjuncts(formula: &Formula, holds: bool) -> Vec<Formula> {
    match (formula, holds) {
        (Formula::Not(inner), _) => conjuncts(inner, !holds),
        (Formula::And(parts), true) | (Formula::Or(parts), false) => {
            parts.iter().flat_map(|part| conjuncts(part, holds)).collect()
        }
        _ => vec![formula.clone().signed(holds)],
    }
}
