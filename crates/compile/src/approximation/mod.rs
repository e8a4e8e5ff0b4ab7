//! The ∃∀ approximation: the rule set as a definition to search over.
//!
//! See Vlaeminck, Vennekens, Denecker and Bruynooghe, "An Approximative Inference Method for Solving ∃∀SO
//! Satisfiability Problems", section 4.2, and section 5.2.2 for definitions.
//!
//! The existentially quantified symbols count as known, although only a search will say what they are. The rules then
//! derive what the assumptions make certain of all other symbols. Propagation is sound, so a choice that makes the goal
//! certainly true, or the assumptions inconsistent, is a witness. Some witnesses are missed, and in return the search
//! has no universal second-order quantifier.
//!
//! The rules are kept as the conditions that they are compiled from, which ground better than their lowered form, and
//! are `raise`d into the logic again.

mod raise;
mod values;

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

pub use raise::Raised;

use certes_base::value::Table;
use certes_base::{Diagnostic, Span, Stop};
use certes_lang::logic::{Interpretation, Problem, Sentence, SymbolId};
use certes_rules::cond::{Cond, CondPrinter};
use certes_rules::{Expr, Kind, Program, RelationId, under_headings};

use crate::classify::{Classified, classify};
use crate::conflicts::{ConflictSite, Subject};
use crate::context::Context;
use crate::enf::Names;
use crate::inf::{Reading, Unfolder};
use crate::lower::{Lowering, UnloweredRule};
use crate::mode::Mode;
use crate::normalise::{Normalised, normalise};
use crate::propagators::lower_propagators;
use crate::support::{Supported, find_unfounded_sets};
use crate::tabulate::Tabulated;
use crate::views::define_views;

/// The approximating definition of an ∃∀ problem.
pub struct Approximation {
    program: Program,
    inputs: HashMap<RelationId, Input>,
    /// The rules of the relations that the goal and the conflicts read.
    clauses: BTreeMap<RelationId, Vec<UnloweredRule>>,
    /// Where each sentence of the goal is certainly true.
    goal: Vec<(Cond, Span)>,
    /// The theory has no model if one of these holds for some values of its variables.
    conflicts: Vec<(Subject, Cond, Option<Span>)>,
}

enum Input {
    Symbol(SymbolId),
    Table(Arc<Table>),
}

/// Returns the approximating definition for a problem without missing values, taking the `known` symbols as given.
/// Unless it `unfolds`, each subformula has relations of its own.
pub fn approximate(
    problem: &Problem,
    known: &[SymbolId],
    goal: &[Sentence],
    unfolds: bool,
) -> Result<Approximation, Diagnostic> {
    let mut problem = problem.clone();
    for &symbol in known {
        let width = problem.vocabulary[symbol].width();
        problem.structure.symbols[symbol.index()] = Interpretation::Closed(Arc::new(Table::new(width)));
    }
    let tabulated = Tabulated::new(problem, &[]);
    let context = &Context::new(&tabulated, Mode::Definition { unfolds }, false);
    let mut lowering = Lowering::new(context, Stop::default());
    let lower = &mut lowering;
    let Classified { predicates, definitions, views, facts, input_relations, sites, enf, .. } =
        classify(context, lower)?;
    let Normalised { predicates, mut theory } = normalise(context, predicates, &definitions, enf, lower)?;
    let Supported { mut predicates, unfounded, .. } = find_unfounded_sets(context, predicates, &mut theory, lower);
    let sites =
        lower_propagators(context, &mut predicates, &mut theory, facts.into_iter().chain(unfounded), sites, lower)?;
    let predicates = define_views(context, predicates, &views, &mut theory.enf, lower)?;

    let mut unfolder = Unfolder::new(context, &predicates, &mut theory.enf, lower, Reading::Full);
    let certain = |Sentence { formula, span }: &Sentence| {
        unfolder.lower.origin = Some(*span);
        let lit = unfolder.normaliser().formula(formula, &mut Names::default());
        (unfolder.up(lit), *span)
    };
    let goal: Vec<_> = goal.iter().map(certain).collect();
    let mut all = BTreeMap::<RelationId, Vec<UnloweredRule>>::new();
    for (relation, clause) in lower.unlowered.take().into_iter().flatten() {
        all.entry(relation).or_default().extend((!clause.cond.is_false()).then_some(clause));
    }
    all.retain(|_, clauses| !clauses.is_empty());
    let conflicts: Vec<_> = sites.0.iter().flat_map(|site| conflicts_at(context, &lower.program, site, &all)).collect();
    let roots = goal.iter().map(|(cond, _)| cond).chain(conflicts.iter().map(|(_, cond, _)| cond));
    let read = reached(roots.flat_map(Cond::relations).collect(), &all);
    all.retain(|relation, _| read.contains(relation));
    let mut inputs: HashMap<_, _> =
        input_relations.tables().map(|(id, rows)| (id, Input::Table(rows.clone()))).collect();
    let symbols = &tabulated.problem.vocabulary.in_use;
    inputs.extend(
        symbols.iter().filter_map(|&symbol| Some((predicates.closed_relation(symbol)?, Input::Symbol(symbol)))),
    );
    let mut program = lowering.program;
    let unnamed = program
        .relations
        .iter_mut()
        .zip(0..)
        .filter(|(relation, id)| relation.name.is_empty() && read.contains(&RelationId(*id)));
    unnamed.zip(1..).for_each(|((relation, _), number)| relation.name = format!("view{number}"));
    Ok(Approximation { program, inputs, clauses: all, goal, conflicts })
}

fn reached(mut waiting: Vec<RelationId>, clauses: &BTreeMap<RelationId, Vec<UnloweredRule>>) -> HashSet<RelationId> {
    let mut found = HashSet::new();
    while let Some(relation) = waiting.pop() {
        if found.insert(relation) {
            waiting.extend(clauses.get(&relation).into_iter().flatten().flat_map(|clause| clause.cond.relations()));
        }
    }
    found
}

/// Returns the conditions under which a site has a row.
fn conflicts_at(
    context: &Context<'_>,
    program: &Program,
    site: &ConflictSite,
    clauses: &BTreeMap<RelationId, Vec<UnloweredRule>>,
) -> Vec<(Subject, Cond, Option<Span>)> {
    let relation = &program[site.relation];
    match relation.kind {
        Kind::Clash(sides) if sides.iter().all(|side| clauses.contains_key(side)) => {
            let row = Vec::from_iter(relation.columns.iter().map(|&sort| context.algebra.var("x", sort)));
            vec![(site.subject, Cond::and(sides.map(|side| Cond::atom(side, &row))), site.span)]
        }
        _ => {
            let site_clauses = clauses.get(&site.relation).into_iter().flatten();
            site_clauses.map(|clause| (site.subject, clause.cond.clone(), clause.origin)).collect()
        }
    }
}

impl Approximation {
    /// Prints the rules under the statements that they come from.
    pub fn text(&self, quote: &dyn Fn(Span) -> String) -> String {
        let rule = |name: &str, head: &[Expr], cond: &Cond| {
            let printer = CondPrinter::new(&self.program, Expr::vars_of(head).into_iter().chain(cond.all_vars()));
            format!("{} <- {}.", printer.rules.applied(name, head), printer.cond(cond))
        };
        let mut lines = Vec::new();
        for (&relation, clauses) in &self.clauses {
            for UnloweredRule { head, cond, origin } in clauses {
                let ways = cond.clone().into_parts(false);
                lines.extend(ways.iter().map(|way| (*origin, rule(&self.program[relation].name, head, way))));
            }
        }
        lines.extend(self.conflicts.iter().map(|(_, cond, origin)| (*origin, rule("conflict", &[], cond))));
        let name = |position: usize| format!("goal{}", position + 1);
        lines.extend(self.goal.iter().enumerate().map(|(at, (cond, span))| (Some(*span), rule(&name(at), &[], cond))));
        let goal =
            if self.goal.is_empty() { vec!["true".to_owned()] } else { (0..self.goal.len()).map(name).collect() };
        let or_else = if self.conflicts.is_empty() { "" } else { " | conflict" };
        format!("{}\n// What a witness makes true\n{}{or_else}.\n", under_headings(lines, quote), goal.join(" & "))
    }
}
