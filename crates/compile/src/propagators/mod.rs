//! The pass that turns the INF sentences of a theory into rules over `ct` and `cf`.
//!
//! See Wittocx, Denecker and Bruynooghe, "Constraint Propagation for First-Order Logic and Inductive Definitions",
//! section 4.2. Each INF sentence is a propagator, and becomes a rule that derives certainly true or certainly false
//! rows. Rows are only ever added, so the least fixpoint of the rules is the limit of applying the propagators in any
//! order. For a fixed theory it takes time polynomial in the data.
//!
//! Each sentence is lowered as soon as it is unfolded, and the two steps share the program's views.

mod differences;
mod functions;
mod missing_keys;

use hashbrown::HashMap;

use certes_base::Diagnostic;
use certes_rules::cond::Cond;
use certes_rules::{Kind, Var};

use crate::conflicts::{ConflictSite, ConflictSites, Subject};
use crate::context::Context;
use crate::dependencies::dependencies;
use crate::enf::EnfTheory;
use crate::inf::{Conclusion, InfRule, Reading, Unfolder};
use crate::lower::Lowering;
use crate::predicates::{Fact, PredicateId, Predicates};
use crate::shape::sort_of;
use crate::tabulate::Gap;

/// Adds the rules for the open predicates, and returns `sites` with the conflicts that those can have.
pub fn lower_propagators(
    context: &Context<'_>,
    predicates: &mut Predicates,
    theory: &mut EnfTheory,
    facts: impl IntoIterator<Item = Fact>,
    mut sites: ConflictSites,
    lower: &mut Lowering,
) -> Result<ConflictSites, Diagnostic> {
    let guards = Unfolder::new(context, predicates, &mut theory.enf, lower, Reading::Bounds).guards();
    lower.origin = None;
    for Fact { predicate, holds, cond } in facts {
        predicates.derive(lower, predicate, holds, &predicates[predicate].row(), cond)?;
    }
    let dependencies = dependencies(context);
    let missing_keys =
        dependencies.iter().flat_map(|own| own.missing_keys(context).into_iter().map(move |key| (own, key)));
    let missing_keys =
        Vec::from_iter(missing_keys.filter(|(_, key)| predicates[predicates.of(key.values)].is_derived()));
    let unstored = Vec::from_iter(missing_keys.iter().map(|(own, key)| (Some(own.span), predicates.of(key.values))));
    let mut exclusions = HashMap::<_, Vec<Cond>>::new();
    let mut unfolder = Unfolder::new(context, predicates, &mut theory.enf, lower, Reading::Full);
    unfolder.unstored.clone_from(&unstored);
    unfolder.emit_theory(
        &theory.roots,
        &guards,
        &mut |lower, InfRule { instance, cond, conclusion }| match conclusion {
            Conclusion::Row(id, false, row) if unstored.contains(&(lower.origin, id)) => {
                exclusions.entry(id).or_default().push(context.algebra.image(&predicates[id].params, &row, &cond));
                Ok(())
            }
            Conclusion::Row(id, holds, row) => predicates.derive(lower, id, holds, &row, cond),
            Conclusion::Limit(application, limit) => {
                predicates.limit(lower, application.function, &application.args, limit, cond)
            }
            Conclusion::Conflict => forbid_violation(context, instance, cond, &mut sites, lower),
        },
    )?;
    for (dependency, key) in &missing_keys {
        missing_keys::settle_missing_key(context, predicates, dependency, key, &mut unfolder, &mut sites)?;
    }
    predicates.exclusions = exclusions.into_iter().map(|(id, conds)| (id, Cond::or(conds))).collect();
    for id in predicates.ids() {
        lower.origin = predicates[id].span;
        functions::function_rules(context, predicates, id, &mut sites, lower)?;
        forbid_clashes(predicates, id, &mut sites, lower)?;
    }
    differences::solve_differences(context, predicates, lower)?;
    Ok(sites)
}

/// Adds a conflict where `cond` makes the sentence at hand false. `instance` holds the sentence's outermost variables.
fn forbid_violation(
    context: &Context<'_>,
    instance: &[Var],
    cond: Cond,
    sites: &mut ConflictSites,
    lower: &mut Lowering,
) -> Result<(), Diagnostic> {
    let shown: Vec<Var> = instance.iter().copied().filter(|&var| cond.mentions(var)).collect();
    // That a missing value has some value is a sentence over the numbers of a gap's rows, which no user knows.
    let is_over_numbers = |gap: &&Gap| matches!(instance, [number] if number.sort == Some(sort_of(gap.ids)));
    let is_declaration = |gap: &&Gap| lower.origin == context.problem.vocabulary[gap.symbol].span;
    match context.tabulated.gaps.iter().find(is_over_numbers).filter(is_declaration) {
        Some(gap) => sites.forbid(lower, Subject::Missing(gap.symbol), ConflictSite::NO_ELEMENT, &shown, cond),
        None => sites.forbid(lower, Subject::Sentence, ConflictSite::VIOLATED, &shown, cond),
    }
}

/// Adds a conflict for each row of an open predicate that is both certainly true and certainly false.
fn forbid_clashes(
    predicates: &Predicates,
    id: PredicateId,
    sites: &mut ConflictSites,
    lower: &mut Lowering,
) -> Result<(), Diagnostic> {
    let predicate = &predicates[id];
    let Some(open) = predicate.open().cloned() else { return Ok(()) };
    let subject = predicate.subject;
    let span = predicate.span;
    let row = predicate.row();
    let (complaint, shown) = match subject {
        Subject::Missing(_) => (ConflictSite::NO_ELEMENT, predicate.params[..1].to_vec()),
        Subject::Row(_) | Subject::Shadow(_) => ("is both true and false", predicate.params.clone()),
        Subject::Application(_) => ("must have a value, and can have none", predicate.params.clone()),
        Subject::Sentence => (ConflictSite::VIOLATED, Vec::new()),
    };
    let [false_rows, true_rows] = open.stored;
    let name = format!("{}<clash>", predicate.name);
    let relation = lower.declare(name, predicate.columns(), Kind::Clash([true_rows, false_rows]));
    sites.0.push(ConflictSite { relation, span, subject, variables: Vec::new(), complaint });
    let against = |holds: bool| open.bounds[usize::from(holds)].with(predicates.certain_row(id, !holds, &row));
    let stored_against = open.bounds[1].with(Cond::atom(false_rows, row.clone()));
    sites.forbid(lower, subject, complaint, &shown, Cond::or([against(false), stored_against]))
}
