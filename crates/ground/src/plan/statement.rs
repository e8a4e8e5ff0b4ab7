//! The entry points of the planner: one for each kind of statement.

use hashbrown::HashMap;

use certes_base::Span;
use certes_base::value::Value;
use certes_lang::logic::{Formula, Problem, Query, Rule, SymbolId, Term, Tuple, derives, row_variables, unused_id};
use certes_solver::DefinitionId;

use super::order::INFINITE;
use super::translate::Context;
use super::{Catalog, FormulaPlan, Planner, Slot, TermPlan};
use crate::bound::Bound;
use crate::classify::{Defined, Equation, PendingSentence};
use crate::polarity::Polarity;
use crate::settings::Grounding;

/// The guess for how many rows of a query are asked about.
const QUERIED_ROWS: f64 = 100.0;

pub struct SentencePlan {
    pub formula: FormulaPlan,
    pub span: Span,
}

/// The plan for whether one given row is derived by a rule, or is an answer to a query.
pub struct RowPlan {
    /// The slots in which the formula expects the row.
    pub(crate) row: Vec<Slot>,
    pub(crate) formula: FormulaPlan,
    pub(crate) span: Span,
}

/// The plan for the term that a function equals.
pub struct EquationPlan {
    pub(crate) function: SymbolId,
    pub(crate) args: Vec<Slot>,
    pub(crate) term: TermPlan,
    pub(crate) span: Span,
}

/// The plans for the rules of one predicate.
pub struct RulePlans {
    /// The solver's definition, if a row can depend on itself.
    pub definition: Option<DefinitionId>,
    pub general: Vec<RowPlan>,
    /// The rules whose head is one row, by that row.
    pub particular: HashMap<Tuple, Vec<RowPlan>>,
}

impl RulePlans {
    /// Returns the plans of the rules that may derive the row.
    pub fn matching(&self, row: &[Value]) -> impl Iterator<Item = &RowPlan> {
        self.particular.get(row).into_iter().flatten().chain(&self.general)
    }
}

impl Planner<'_> {
    pub fn sentence(&mut self, pending: &PendingSentence, grounding: Grounding) -> SentencePlan {
        let PendingSentence { sentence, may_delay, recursive } = pending;
        let grounding = if *may_delay { grounding } else { Grounding::Eager };
        let context = Context { recursive, ..Context::sentence(Some(sentence.span), grounding) };
        SentencePlan { formula: self.formula(&sentence.formula, &context), span: sentence.span }
    }

    /// Plans the rules of a predicate. `unknown_rows` is `None` if it has infinitely many.
    pub fn rules(&mut self, defined: &Defined, unknown_rows: Option<u128>, grounding: Grounding) -> RulePlans {
        let calls = unknown_rows.map_or(INFINITE, |rows| (rows as f64).clamp(1.0, INFINITE));
        let definition = defined.recursion.as_ref().map(|(definition, _)| *definition);
        let mut plans = RulePlans { definition, general: Vec::new(), particular: HashMap::new() };
        let constant = |arg: &Term| if let Term::Element(value) = arg { Some(*value) } else { None };
        for rule in &defined.rules {
            match rule.args.iter().map(constant).collect::<Option<Tuple>>() {
                Some(row) => plans.particular.entry(row).or_default().push(self.rule(defined, rule, 1.0, grounding)),
                None => plans.general.push(self.rule(defined, rule, calls, grounding)),
            }
        }
        plans
    }

    /// Plans a rule that may be asked about `calls` rows.
    fn rule(&mut self, defined: &Defined, rule: &Rule, calls: f64, grounding: Grounding) -> RowPlan {
        let row = row_variables(&self.problem.vocabulary, rule.head, unused_id(rule));
        let (definition, recursive) = defined.recursion.clone().unzip();
        let context = Context {
            definition: definition.filter(|_| defined.is_total),
            recursive: recursive.as_deref().unwrap_or_default(),
            ..Context::open(Some(rule.span), grounding, row.len(), calls)
        };
        let formula = self.formula(&derives(rule, &row), &context);
        RowPlan { formula, row: row.iter().map(|var| self.slot(var)).collect(), span: rule.span }
    }

    pub fn query(&mut self, Query { variables, formula, span, .. }: &Query, grounding: Grounding) -> RowPlan {
        let calls = if variables.is_empty() { 1.0 } else { QUERIED_ROWS };
        let formula = self.formula(formula, &Context::open(Some(*span), grounding, variables.len(), calls));
        RowPlan { formula, row: variables.iter().map(|var| self.slot(var)).collect(), span: *span }
    }

    pub fn equation(&mut self, Equation { function, variables, term, span }: &Equation) -> EquationPlan {
        let calls =
            self.problem.extents().rows(variables.iter().map(|var| var.ty)).map_or(INFINITE, |rows| rows as f64);
        let context = Context::open(Some(*span), Grounding::Eager, variables.len(), calls.max(1.0));
        let term = self.term(term, &Context { polarity: Polarity::Both, ..context });
        EquationPlan {
            function: *function,
            args: variables.iter().map(|var| self.slot(var)).collect(),
            term,
            span: *span,
        }
    }

    /// Plans a term without free variables.
    pub fn objective(&mut self, term: &Term, grounding: Grounding) -> TermPlan {
        self.term(term, &Context { polarity: Polarity::Both, ..Context::open(None, grounding, 0, 1.0) })
    }
}

/// Estimates how many steps it takes to ground a sentence eagerly.
pub fn work(problem: &Problem, bounds: &[Bound], sentence: &Formula) -> f64 {
    let mut catalog = Catalog::default();
    Planner { problem, bounds, catalog: &mut catalog }.formula(sentence, &Context::sentence(None, Grounding::Eager));
    catalog.eager_work
}
