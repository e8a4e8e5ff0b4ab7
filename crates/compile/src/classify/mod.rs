//! The pass that classifies the symbols as given, computed or open.
//!
//! A closed symbol is *given*. A component of a definition that reads only known symbols is *computed*, and is then
//! known too. All other symbols are *open*, and get relations for their certainly true and certainly false rows.
//!
//! The steps for computed definitions are interleaved with later passes: see [`computed`].

mod computed;
mod declare;
mod facts;
mod missing;
mod open;
mod paths;
mod views;

use certes_base::Diagnostic;

use self::computed::Computed;
use self::declare::Declared;
use self::views::Split;
use crate::components::{Component, find_components};
use crate::conflicts::ConflictSites;
use crate::context::Context;
use crate::enf::Enf;
use crate::fallback::Premise;
use crate::input_relations::InputRelations;
use crate::lower::Lowering;
use crate::predicates::{Fact, Predicates};

/// The symbols of a problem, and what is left of its definitions and its structure.
pub struct Classified<'a> {
    /// None of them is unclassified.
    pub predicates: Predicates,
    /// The components that depend on open symbols, and that the theory constrains.
    pub definitions: Vec<Component<'a>>,
    /// The components that nothing constrains, each after those that it reads.
    pub views: Vec<Component<'a>>,
    /// What the structure says of open predicates.
    pub facts: Vec<Fact>,
    pub input_relations: InputRelations,
    /// The conflicts that computed definitions can have.
    pub sites: ConflictSites,
    pub premises: Vec<Premise>,
    /// The nodes that the computed definitions needed.
    pub enf: Enf,
}

/// Classifies the symbols. The program gets their relations, and the rules of the computed ones.
pub fn classify<'a>(context: &Context<'a>, lower: &mut Lowering) -> Result<Classified<'a>, Diagnostic> {
    let Declared { mut predicates, mut input_relations } = declare::declare(context, lower);
    let components = find_components(context.problem, &mut predicates);
    let computed = computed::compute(context, &mut predicates, components, lower);
    let Computed { open, enf, mut sites, premises } = lower.effort.check().and(computed)?;
    let Split { definitions, views, mentioned } = views::split_off_views(context, &predicates, open);
    let mut facts =
        missing::classify_missing_values(context, &mut predicates, &mentioned, &mut input_relations, lower)?;
    open::open_the_rest(context, &mut predicates, &definitions, lower);
    facts.extend(facts::read_facts(context, &mut predicates, &views, &mut input_relations, &mut sites, lower)?);
    Ok(Classified { predicates, definitions, views, facts, input_relations, sites, premises, enf })
}
