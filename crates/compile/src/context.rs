//! The input that every pass after tabulation reads, and that none replaces.

use std::rc::Rc;

use certes_base::Tuning;
use certes_lang::logic::Problem;
use certes_rules::cond::Algebra;

use crate::mode::Mode;
use crate::shape::Shape;
use crate::tabulate::Tabulated;

/// A tabulated problem, its sorts, and what it is compiled for.
pub struct Context<'a> {
    pub tabulated: &'a Tabulated,
    pub problem: &'a Problem,
    pub tuning: &'a Tuning,
    pub mode: Mode,
    /// Whether the outputs list every symbol. If not, neither truth of a predicate need be listable.
    pub reports_symbols: bool,
    pub shape: Shape,
    pub algebra: Rc<Algebra>,
}

impl<'a> Context<'a> {
    pub fn new(tabulated: &'a Tabulated, mode: Mode, reports_symbols: bool) -> Context<'a> {
        let problem = &tabulated.problem;
        let shape = Shape::new(tabulated, mode);
        let algebra = Rc::new(Algebra::new(shape.universe.clone()));
        Context { tabulated, problem, tuning: problem.tuning, mode, reports_symbols, shape, algebra }
    }
}
