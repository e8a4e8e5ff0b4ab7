//! Guards the operations that have no interval arithmetic: a remainder, a power, a rounding, and a quotient by an interval.
//!
//! In a recursion, an aggregate is an interval until its members are decided. A comparison that applies such an
//! operation to it stays undecided until the interval is one value. The guard is `t =< t`, which in three values is
//! undecided exactly while `t` is a proper interval.

use certes_base::value::{Comparison, Operator};
use certes_lang::logic::{Formula, SymbolId, Term};

/// Adds the guards. In two values the formula keeps its meaning.
pub fn guard_interval_operands(formula: &mut Formula, recursive: &[SymbolId]) {
    let inside = |part: &mut Formula| guard_interval_operands(part, recursive);
    match formula {
        Formula::Not(part) | Formula::Forall(_, part) | Formula::Exists(_, part) => inside(part),
        Formula::And(parts) | Formula::Or(parts) => parts.iter_mut().for_each(inside),
        Formula::Equivalent(sides) => sides.iter_mut().for_each(inside),
        Formula::Atom(..) | Formula::Member(..) => {}
        Formula::Compare(_, sides) => {
            let mut operands = Operands { recursive, determined: Vec::new(), defined: Vec::new() };
            sides.iter().for_each(|side| operands.collect(side, false));
            if !operands.determined.is_empty() {
                let (determined, defined) = (Formula::And(operands.determined), Formula::And(operands.defined));
                let ways = [vec![determined.clone(), formula.clone()], vec![!determined, defined]];
                *formula = Formula::Or(ways.map(Formula::And).into());
            }
        }
    }
}

struct Operands<'a> {
    recursive: &'a [SymbolId],
    /// Each formula says that an aggregate under such an operation has a single value.
    determined: Vec<Formula>,
    /// Each formula says that another operand is defined. If one is not, the comparison is false at once.
    defined: Vec<Formula>,
}

impl Operands<'_> {
    fn is_interval(&self, term: &Term) -> bool {
        term.has_aggregate() && term.symbols().iter().any(|symbol| self.recursive.contains(symbol))
    }

    fn collect(&mut self, term: &Term, needs_value: bool) {
        let at_most_itself = || Formula::Compare(Comparison::AtMost, Box::new([term.clone(), term.clone()]));
        match term {
            _ if !self.is_interval(term) => self.defined.push(at_most_itself()),
            Term::Aggregate(_) => self.determined.extend(needs_value.then(at_most_itself)),
            Term::Abs(inner) => self.collect(inner, needs_value),
            Term::Arithmetic(operator, sides) => {
                let has_no_interval = matches!(
                    operator,
                    Operator::Remainder | Operator::Power | Operator::Round(_) | Operator::Function(_)
                ) || (*operator == Operator::Divide && self.is_interval(&sides[1]));
                sides.iter().for_each(|side| self.collect(side, needs_value || has_no_interval));
            }
            _ => {}
        }
    }
}
