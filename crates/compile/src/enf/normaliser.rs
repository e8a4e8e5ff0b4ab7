//! The borrowed state with which formulas are brought into ENF, and its entry point for definitions.

use certes_base::Span;
use certes_rules::Program;
use certes_rules::cond::Algebra;

use super::{Enf, Lit, Names, Quantity};
use crate::components::Component;
use crate::context::Context;
use crate::lower::{Lowering, WorkLimit};
use crate::predicates::{PredicateId, Predicates};

/// Adds the nodes for formulas to an [`Enf`]. It changes no predicate and adds no rule.
pub struct Normaliser<'a> {
    pub enf: &'a mut Enf,
    pub(super) context: &'a Context<'a>,
    pub(super) algebra: &'a Algebra,
    pub(super) predicates: &'a Predicates,
    /// The program says which relations are functional.
    pub(super) program: &'a Program,
    pub(super) effort: &'a mut WorkLimit,
    /// The statement to blame if time runs out.
    pub(super) origin: Option<Span>,
    /// The predicates of the recursion that is being normalised.
    pub(super) recursive: Vec<PredicateId>,
}

/// For each rule of one predicate, the literal that holds where the rule derives a row, and the rule's span.
pub type Bodies = Vec<(Lit, Span)>;

impl<'a> Normaliser<'a> {
    pub fn new(
        context: &'a Context<'a>,
        predicates: &'a Predicates,
        enf: &'a mut Enf,
        lower: &'a mut Lowering,
    ) -> Normaliser<'a> {
        let Lowering { program, effort, origin, .. } = lower;
        Normaliser {
            enf,
            context,
            algebra: &context.algebra,
            predicates,
            program,
            effort,
            origin: *origin,
            recursive: Vec::new(),
        }
    }

    /// Returns each predicate of a component with the bodies of its rules.
    pub fn bodies(&mut self, component: &Component<'_>) -> Vec<(PredicateId, Bodies)> {
        self.recursive = if component.is_recursive { component.predicates() } else { Vec::new() };
        let bodies = component.members.iter().map(|&(id, ref rules)| {
            let head: Vec<Quantity> = self.predicates[id].params.iter().map(|&param| param.into()).collect();
            (
                id,
                rules
                    .iter()
                    .map(|rule| (self.rule_body(rule, &head, &mut Names::inside(component)), rule.span))
                    .collect(),
            )
        });
        let bodies = bodies.collect();
        self.recursive.clear();
        bodies
    }
}
