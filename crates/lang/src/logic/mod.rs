//! Typed vocabularies, theories and structures.

mod build;
mod cardinality;
mod completion;
mod component;
mod extent;
mod normal;
mod progression;
pub mod resolve;
pub mod rewrite;
mod structure;
mod text;
mod theory;
mod three_valued;
mod twins;
mod visit;
mod vocabulary;

use std::sync::Arc;

pub use self::build::{row_variables, terms, unused_id};
pub use self::completion::{derives, never_derives, supported};
pub use self::component::{Component, Loops, components};
pub use self::extent::Extents;
pub use self::progression::Slices;
pub use self::structure::{Domain, Interpretation, Structure};
pub use self::text::Printer;
pub use self::theory::{Aggregate, Definition, Formula, Members, Query, Rule, Sentence, Term, Theory, Variable};
pub use self::three_valued::{Runs, TRUTHS, ThreeValued, Truth, Tuple};
pub use self::twins::{Knowledge, Twin};
pub use self::visit::{Part, PartMut};
pub use self::vocabulary::{Constructor, Output, Symbol, SymbolId, Type, TypeId, Vocabulary};

use certes_base::Tuning;
use certes_base::value::Pool;

/// The chosen theories and structures, merged over the union of their vocabularies.
#[derive(Clone)]
pub struct Problem {
    pub pool: Arc<Pool>,
    pub vocabulary: Arc<Vocabulary>,
    pub theory: Arc<Theory>,
    pub structure: Structure,
    pub tuning: &'static Tuning,
}
