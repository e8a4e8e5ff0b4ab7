//! The faster rules that hold only for some data, and how to compile without them.
//!
//! Whether they hold shows only when they run. The propagator then compiles again, with a [`Fallback`].

use certes_base::Diagnostic;
use certes_lang::logic::SymbolId;
use certes_rules::RelationId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fallback {
    /// A recursion through a minimum or a maximum is evaluated as any other is, and not as best paths.
    Recursion(SymbolId),
    /// Each end of a function's value moves only a few times, because some would creep through a huge range.
    FewSteps,
}

/// An output that has no row while some faster rules hold.
pub struct Premise {
    pub relation: RelationId,
    pub fallback: Fallback,
    /// What to say if it has a row, and the fallback does not compile.
    pub error: Diagnostic,
}
