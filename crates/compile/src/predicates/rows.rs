//! Reading and deriving the certainly true (`ct`) and certainly false (`cf`) rows of a predicate.

use certes_base::Diagnostic;
use certes_base::value::{Comparison, Direction};
use certes_rules::cond::Cond;
use certes_rules::{Builtin, Expr};

use super::{Function, PredicateId, Predicates, Ranged, State, row_of, split_row};
use crate::limit::Limit;
use crate::lower::Lowering;

impl Predicates {
    /// Returns a condition over a predicate's parameters, for one row.
    pub fn instantiate(&self, id: PredicateId, cond: &Cond, row: &[Expr]) -> Cond {
        let substitution: Vec<_> = self[id].params.iter().copied().zip(row.iter().cloned()).collect();
        self.algebra.replace(cond, &substitution)
    }

    /// Returns where a row has this truth whatever is derived for it.
    pub fn bound_on(&self, id: PredicateId, holds: bool, row: &[Expr]) -> Cond {
        match &self[id].state {
            State::Known(cond) => self.instantiate(id, cond, row).signed(holds),
            State::Open(open) => self.instantiate(id, &open.bounds[usize::from(holds)], row),
            State::Free(bounds) => self.instantiate(id, &bounds[usize::from(holds)], row),
            State::Ranged(_) | State::Gapped { .. } | State::Unclassified => Cond::FALSE,
        }
    }

    /// Returns where a row certainly has this truth.
    pub fn certain_row(&self, id: PredicateId, holds: bool, row: &[Expr]) -> Cond {
        let predicate = &self[id];
        let derived = match &predicate.state {
            State::Open(open) if open.is_derivable[usize::from(holds)] && (holds || !open.covered) => {
                Cond::atom(open.stored[usize::from(holds)], row.to_vec())
            }
            State::Ranged(ranged) => self.certain_value(id, *ranged, holds, row),
            _ => Cond::FALSE,
        };
        // The other values of a function into a huge range cannot be stored as false.
        let taken = match (predicate.function, predicate.open()) {
            (Some(function), Some(open)) if !holds && !open.covered && !function.enumerable => {
                let (args, value) = split_row(row);
                let other = self.algebra.var("v", Some(function.range));
                let differs = self.algebra.equal(other, value.clone()).negated();
                self.algebra.exists(&[other], Cond::atom(open.stored[1], row_of(args, [other])).with(differs))
            }
            _ => Cond::FALSE,
        };
        Cond::or([self.bound_on(id, holds, row), derived, taken])
    }

    fn certain_value(&self, id: PredicateId, ranged: Ranged, holds: bool, row: &[Expr]) -> Cond {
        let algebra = &self.algebra;
        let (args, value) = split_row(row);
        if holds {
            let ends = ranged.ends.map(|end| Cond::atom(end, row.to_vec()));
            return Cond::and(ends).with(self.certainly_defined(id, true, args));
        }
        let beyond = [Direction::Down, Direction::Up].map(|direction| {
            let end = algebra.var("end", None);
            let [near, far] = direction.orient([end.into(), value.clone()]);
            Cond::binding(end, ranged.end(direction, args), algebra.compare(Comparison::Less, near, far), Cond::FALSE)
        });
        let [from, to] = ["from", "to"].map(|name| algebra.var(name, None));
        let in_hole = Cond::and([
            Cond::atom(ranged.holes, row_of(args, [from, to])),
            algebra.compare(Comparison::AtMost, from, value.clone()),
            algebra.compare(Comparison::AtMost, value.clone(), to),
        ]);
        Cond::or(beyond.into_iter().chain([algebra.exists(&[from, to], in_hole)]))
    }

    /// Returns where an open function certainly has a value, or certainly has none.
    pub fn certainly_defined(&self, id: PredicateId, holds: bool, args: &[Expr]) -> Cond {
        let defined = self[id].function.and_then(|function| function.defined);
        defined.map_or(Cond::constant(holds), |defined| self.certain_row(defined, holds, args))
    }

    /// Adds the rules that give a row this truth wherever `cond` holds.
    ///
    /// Leaving out false rows that no rule could list only loses precision. True ones are the answer, so that fails.
    pub fn derive(
        &self,
        lower: &mut Lowering,
        id: PredicateId,
        holds: bool,
        row: &[Expr],
        cond: Cond,
    ) -> Result<(), Diagnostic> {
        let predicate = &self[id];
        let in_sorts = predicate.params.iter().zip(row).map(|(param, arg)| self.algebra.member(param.sort, arg));
        let cond = Cond::and([cond].into_iter().chain(in_sorts));
        match (&predicate.state, predicate.function) {
            (State::Open(open), _) if !open.is_derivable[usize::from(holds)] => {}
            (State::Open(open), _) => {
                let relation = open.stored[usize::from(holds)];
                let cond = cond.with(self.bound_on(id, holds, row).negated());
                if holds {
                    return lower.derive(relation, row, cond);
                }
                lower.derive_some(relation, row, cond);
            }
            (&State::Ranged(ranged), Some(function)) if !holds => {
                let (args, value) = split_row(row);
                if value.as_var().is_none_or(|var| function.enumerable || lower.confines(&[var], &cond, false)) {
                    lower.derive_some(ranged.holes, &row_of(args, [value.clone(), value.clone()]), cond);
                }
            }
            (State::Ranged(_), Some(function)) => {
                let (args, value) = split_row(row);
                for direction in [Direction::Down, Direction::Up] {
                    self.limit(
                        lower,
                        id,
                        args,
                        Limit { direction, value: value.clone(), strict: false },
                        cond.clone(),
                    )?;
                }
                return function.defined.map_or(Ok(()), |defined| self.derive(lower, defined, true, args, cond));
            }
            _ => unreachable!("only an open predicate has rules"),
        }
        Ok(())
    }

    /// Adds the rules that keep a ranged function within a limit wherever `cond` holds.
    pub fn limit(
        &self,
        lower: &mut Lowering,
        id: PredicateId,
        args: &[Expr],
        limit: Limit,
        cond: Cond,
    ) -> Result<(), Diagnostic> {
        let predicate = &self[id];
        let (Some(ranged), Some(Function { range: sort, .. })) = (predicate.ranged(), predicate.function) else {
            unreachable!("only a ranged function has limits")
        };
        let Limit { direction, value, strict } = limit;
        // Of all numbers, none is the last before a limit. The limit itself is then left, until it is the only value.
        let strict = strict && self.algebra.universe[sort].step().is_some();
        let last = self.algebra.var("last", None);
        let nearest =
            self.algebra.call(Builtin::Nearest { sort, direction: direction.reversed(), strict }, vec![value]);
        let cond = cond.with(self.algebra.equal(last, nearest));
        lower.derive(ranged.limits[direction as usize], &row_of(args, [last]), cond)
    }
}
