//! Defines the twins that hold what propagation has settled of a symbol with missing values.
//!
//! Only queries read them, and so only after the fixpoint. To a query they are known, which lets it compute with a
//! settled value as with a listed one.

use certes_base::Diagnostic;
use certes_lang::logic::Knowledge;
use certes_rules::cond::Cond;

use crate::context::Context;
use crate::enf::Enf;
use crate::inf::{Reading, Unfolder};
use crate::lower::Lowering;
use crate::predicates::{Predicates, State};

pub fn define_settled(
    context: &Context<'_>,
    mut predicates: Predicates,
    enf: &mut Enf,
    lower: &mut Lowering,
) -> Result<Predicates, Diagnostic> {
    let vocabulary = &context.problem.vocabulary;
    let twins = vocabulary.twins.iter().filter(|twin| twin.knowledge == Knowledge::Settled);
    for twin in twins.filter(|twin| vocabulary.in_use.contains(&twin.symbol)) {
        let id = predicates.of(twin.symbol);
        let mut unfolder = Unfolder::new(context, &predicates, enf, lower, Reading::Full);
        let row = unfolder.normaliser().atom(predicates.of(twin.of), predicates[id].row());
        let is_settled = unfolder.certain(row);
        let relation = lower.output(predicates[id].name.clone(), &predicates[id].params, is_settled)?;
        lower.program.relations[relation.index()].functional = predicates[id].function.is_some();
        predicates[id].state = State::Known(Cond::atom(relation, &predicates[id].params));
    }
    Ok(predicates)
}
