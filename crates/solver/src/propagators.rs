//! The list of propagators, and the calls that go to each of them in turn.
//!
//! The list becomes a struct with a field for each, so every call is dispatched statically.

use certes_base::{Semantics, Tuning};

use crate::Lit;
use crate::engine::{Conflict, Engine, PropagatorId, Reason, Trail};
use crate::propagator::{Cardinality, Figures, Propagator};

/// Declares [`Propagators`], and the macro `for_each!(propagators, |id, propagator| body)`, which repeats the body for
/// each field. `propagators` is a shared or a mutable reference, and `propagator` is one of the same kind.
macro_rules! propagators {
    ($($(#[$attribute:meta])* $field:ident: $kind:ty,)*) => {
        #[derive(Clone)]
        pub struct Propagators {
            $($(#[$attribute])* pub $field: $kind,)*
            /// Every lazy reason that was asked for, as a clause.
            #[cfg(test)]
            pub explained: Vec<Vec<Lit>>,
        }

        impl Propagators {
            pub fn new(semantics: Semantics, tuning: &'static Tuning) -> Propagators {
                Propagators {
                    $($(#[$attribute])* $field: Propagator::new(semantics, tuning),)*
                    #[cfg(test)]
                    explained: Vec::new(),
                }
            }
        }

        $($(#[$attribute])* impl AsMut<$kind> for Propagators {
            fn as_mut(&mut self) -> &mut $kind {
                &mut self.$field
            }
        })*

        /// Numbers the fields.
        #[allow(non_camel_case_types)]
        enum Position {
            $($(#[$attribute])* $field,)*
        }

        macro_rules! for_each {
            ($propagators:expr, |$id:pat_param, $propagator:ident| $body:expr) => {
                $($(#[$attribute])* {
                    let Propagators { $field: $propagator, .. } = $propagators;
                    let $id = PropagatorId(Position::$field as u8);
                    $body;
                })*
            };
        }
    };
}

// They run in this order, so the cheapest comes first.
propagators! {
    thresholds: crate::threshold::Thresholds,
    integers: crate::integer::Integers,
    definitions: crate::definition::Definitions,
    reals: crate::real::Reals,
    #[cfg(test)]
    parities: crate::parity::Parities,
}

/// What the propagators make of a full assignment.
pub enum Check {
    Accepted,
    /// One added a clause or a variable. The search goes on, and asks again at the next full assignment.
    Extended,
    /// One asks for this decision.
    Decide(Lit),
}

impl Propagators {
    /// Runs the clauses and the propagators to their common fixpoint.
    pub fn propagate(&mut self, engine: &mut Engine) -> Result<(), Conflict> {
        'again: loop {
            engine.propagate()?;
            for_each!(self, |id, propagator| {
                engine.trail.running = id;
                propagator.propagate(engine)?;
                if !engine.is_propagated() {
                    continue 'again;
                }
            });
            return Ok(());
        }
    }

    /// Appends the false literals that `reason` stands for.
    #[inline]
    pub fn explain(&mut self, engine: &Engine, lit: Lit, reason: Reason, clause: &mut Vec<Lit>) {
        match reason {
            Reason::Decision => {}
            Reason::Binary(other) => clause.push(other),
            Reason::Clause(id) => clause.extend(engine.arena.lits(id).iter().filter(|&&other| other != lit)),
            Reason::Stored(start) => clause.extend_from_slice(engine.trail.stored(start)),
            Reason::Lazy(author, token) => self.explain_lazy(author, &engine.trail, lit, token, clause),
        }
    }

    fn explain_lazy(&mut self, author: PropagatorId, trail: &Trail, lit: Lit, token: u32, clause: &mut Vec<Lit>) {
        #[cfg(test)]
        let start = clause.len();
        for_each!(self, |id, propagator| if id == author {
            propagator.explain(trail, lit, token, clause);
        });
        #[cfg(test)]
        self.explained.push([&[lit], &clause[start..]].concat());
    }

    pub fn backtrack(&mut self, trail: &Trail, kept: usize) {
        for_each!(self, |_, propagator| propagator.backtrack(trail, kept));
    }

    /// Asks about a full assignment, up to the first propagator that does not accept it.
    pub fn check(&mut self, engine: &mut Engine) -> Result<Check, Conflict> {
        let vars = engine.brancher.count();
        for_each!(self, |id, propagator| {
            engine.trail.running = id;
            match propagator.check(engine)? {
                _ if !engine.is_propagated() => return Ok(Check::Extended),
                Some(lit) => return Ok(Check::Decide(lit)),
                None if engine.brancher.count() > vars => return Ok(Check::Extended),
                None => {}
            }
        });
        Ok(Check::Accepted)
    }

    pub fn record_model(&mut self, trail: &Trail) {
        for_each!(self, |_, propagator| propagator.record_model(trail));
    }

    pub fn need_root(&self) -> bool {
        let mut is_needed = false;
        for_each!(self, |_, propagator| is_needed |= propagator.needs_root());
        is_needed
    }

    pub fn allow_local_search(&self) -> bool {
        let mut is_allowed = true;
        for_each!(self, |_, propagator| is_allowed &= propagator.allows_local_search());
        is_allowed
    }

    pub fn cardinalities(&self, trail: &Trail) -> Option<Vec<Cardinality>> {
        let mut cardinalities = Vec::new();
        for_each!(self, |_, propagator| cardinalities.extend(propagator.cardinalities(trail)?));
        Some(cardinalities)
    }

    pub fn figures(&self) -> Figures {
        let mut figures = Figures::default();
        for_each!(self, |_, propagator| propagator.report(&mut figures));
        figures
    }
}
