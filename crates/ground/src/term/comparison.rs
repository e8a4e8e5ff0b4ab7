//! Comparisons of ground terms, and membership in a type.

use itertools::Itertools;

use certes_base::value::{Comparison, Number, Operator, Value};
use certes_lang::logic::TypeId;

use super::{Cases, GroundTerm, SymbolicTerm, TermBuilder};
use crate::circuit::{Signal, Signals};
use crate::fault::Outcome;
use crate::polarity::Polarity;

impl TermBuilder<'_> {
    pub fn compare(
        &mut self,
        comparison: Comparison,
        a: &GroundTerm,
        b: &GroundTerm,
        polarity: Polarity,
    ) -> Outcome<Signal> {
        use GroundTerm::{Known, Ordered, Symbolic, Undefined};
        let pool = self.pool;
        Ok(match (a, b) {
            (Undefined, _) | (_, Undefined) => Signal::FALSE,
            (&Known(a), &Known(b)) => Signal::constant(comparison.holds(pool, a, b)),
            (Symbolic(symbolic), &Known(value)) | (&Known(value), Symbolic(symbolic)) if symbolic.sum.is_none() => {
                if comparison == Comparison::Equal {
                    return Ok(self.case(&symbolic.cases, value));
                }
                let holds = |case| match a {
                    Known(_) => comparison.holds(pool, value, case),
                    _ => comparison.holds(pool, case, value),
                };
                let options = symbolic.cases.iter().map(|case| (case.1, Signal::constant(holds(case.0)))).collect_vec();
                self.select(options, symbolic.defined, polarity)
            }
            (Ordered(_), _) | (_, Ordered(_))
                if self.in_recursion || [a, b].iter().any(|side| matches!(side, Known(_))) =>
            {
                self.compare_ordered(comparison, a, b)?
            }
            (Symbolic(a), Symbolic(b)) if a.sum.is_none() && b.sum.is_none() && comparison == Comparison::Equal => {
                let sides = [Some((a, b)), (polarity == Polarity::Positive).then_some((b, a))];
                let sides = sides.into_iter().flatten().map(|(side, other)| {
                    let options = side.cases.iter().map(|case| (case.1, self.case(&other.cases, case.0))).collect_vec();
                    self.select(options, side.defined, polarity)
                });
                let sides: Signals = sides.collect();
                self.circuit().all(sides)
            }
            _ => {
                let (a, b) = (self.linear(a)?, self.linear(b)?);
                self.compare_sums(comparison, &a, &b)?
            }
        })
    }

    /// Compares each case of a recursive side separately. While their guards are undecided, a sum of the cases would
    /// also allow the numbers between them.
    pub fn compare_in_recursion(
        &mut self,
        comparison: Comparison,
        sides: [GroundTerm; 2],
        are_recursive: [bool; 2],
        polarity: Polarity,
    ) -> Outcome<Signal> {
        for side in (0..2).filter(|&side| are_recursive[side]) {
            let (GroundTerm::Symbolic(symbolic), GroundTerm::Symbolic(_)) = (&sides[side], &sides[1 - side]) else {
                continue;
            };
            if symbolic.sum.is_some() {
                continue;
            }
            let mut options = Vec::new();
            for &(value, guard) in &symbolic.cases {
                self.clock.tick()?;
                let mut narrowed = sides.clone();
                narrowed[side] = GroundTerm::Known(value);
                options.push((guard, self.compare(comparison, &narrowed[0], &narrowed[1], polarity)?));
            }
            return Ok(self.select(options, symbolic.defined, polarity));
        }
        self.compare(comparison, &sides[0], &sides[1], polarity)
    }

    pub(super) fn case(&self, cases: &Cases, value: Value) -> Signal {
        let position = match cases.len() {
            ..=16 => cases.iter().position(|case| case.0 == value),
            _ => cases.binary_search_by(|case| self.pool.compare(case.0, value)).ok(),
        };
        position.map_or(Signal::FALSE, |position| cases[position].1)
    }

    /// Returns whether the option whose guard holds has a true consequence. Exactly one guard holds if `defined` does,
    /// and otherwise none.
    ///
    /// In positive polarity the result is a conjunction of implications, so that a false consequence rules out its
    /// guard at once.
    pub fn select(&mut self, options: Vec<(Signal, Signal)>, defined: Signal, polarity: Polarity) -> Signal {
        let circuit = self.circuit();
        let is_positive = polarity == Polarity::Positive;
        let parts = options.into_iter().map(|(guard, then)| !circuit.all([guard, then.signed(!is_positive)]));
        let parts: Signals = parts.chain(is_positive.then_some(defined)).collect();
        circuit.all(parts).signed(is_positive)
    }

    fn compare_ordered(&mut self, comparison: Comparison, a: &GroundTerm, b: &GroundTerm) -> Outcome<Signal> {
        if comparison == Comparison::Equal {
            let sides =
                [self.compare_ordered(Comparison::AtMost, a, b)?, self.compare_ordered(Comparison::AtMost, b, a)?];
            return Ok(self.circuit().all(sides));
        }
        let a = self.order_encoding(a)?;
        let b = self.order_encoding(b)?;
        let is_strict = comparison == Comparison::Less;
        let holds = match b.levels[..] {
            [(value, _)] => !self.reaches(&a, value, !is_strict),
            _ => self.at_level(&a, &mut |terms, position| terms.reaches(&b, a.levels[position].0, is_strict)),
        };
        Ok(self.circuit().all([holds, a.defined, b.defined]))
    }

    /// Compares two terms in linear form. Their cases are not numbers, so they compare with any number as they do with
    /// zero.
    fn compare_sums(&mut self, comparison: Comparison, a: &SymbolicTerm, b: &SymbolicTerm) -> Outcome<Signal> {
        let pool = self.pool;
        let mut ways = Signals::new();
        if let (Some((if_a, x)), Some((if_b, y))) = (&a.sum, &b.sum) {
            let holds = self.compare_with_zero(comparison, &x.minus(y)?)?;
            ways.push(self.circuit().all([*if_a, *if_b, holds]));
        }
        if let Some((guard, _)) = a.sum {
            let seconds = b.cases.iter().filter(|case| comparison.holds(pool, Value::ZERO, case.0));
            ways.extend(seconds.map(|case| self.circuit().all([guard, case.1])));
        }
        let mut seconds = b.cases.clone();
        seconds.extend(b.sum.as_ref().map(|(guard, _)| (Value::ZERO, *guard)));
        seconds.sort_by(|a, b| pool.compare(a.0, b.0));
        // Going down through the first side, `fits` says that the second is large enough.
        let mut fits = Signal::FALSE;
        for &(value, guard) in a.cases.iter().rev() {
            while let Some((_, larger)) = seconds.pop_if(|case| comparison.holds(pool, value, case.0)) {
                fits = self.circuit().any([fits, larger]);
            }
            let holds = if comparison == Comparison::Equal { self.case(&b.cases, value) } else { fits };
            ways.push(self.circuit().all([guard, holds]));
        }
        Ok(self.circuit().any(ways))
    }

    pub fn is_in_type(&mut self, ty: TypeId, term: &GroundTerm, polarity: Polarity) -> Outcome<Signal> {
        if let GroundTerm::Known(value) = term {
            return Ok(Signal::constant(self.problem.extents().contains(ty, *value)));
        }
        let elements = self.problem.structure.domains[ty.index()].elements().cloned();
        if term.is_listed() || self.in_recursion {
            let cases = self.cases(term)?;
            let extents = self.problem.extents();
            let options = cases.iter().map(|case| (case.1, Signal::constant(extents.contains(ty, case.0)))).collect();
            return Ok(self.select(options, term.defined(), polarity));
        }
        let symbolic = self.linear(term)?;
        let pool = self.pool;
        if let Some(grid) = self.problem.structure.domains[ty.index()].grid() {
            let [from, to] = grid.ends().map(|end| GroundTerm::Known(pool.number(end)));
            let is_above = self.compare(Comparison::AtMost, &from, term, polarity)?;
            let is_below = self.compare(Comparison::AtMost, term, &to, polarity)?;
            let is_on_step = self.has_places(term, grid.places)?;
            return Ok(self.circuit().all([is_above, is_below, is_on_step]));
        }
        let is_whole = match &symbolic.sum {
            Some((guard, _)) if ty == TypeId::FLOAT => *guard,
            Some((_, sum)) if sum.has_reals() => self.has_places(term, 0)?,
            Some((_, sum)) if sum.denominator()? != Number::ONE => {
                let scale = GroundTerm::Known(pool.number(sum.denominator()?));
                let scaled = self.apply(Operator::Multiply, term, &scale)?;
                let rest = self.apply(Operator::Remainder, &scaled, &scale)?;
                self.has_value(&rest, Value::ZERO)?
            }
            sum => sum.as_ref().map_or(Signal::FALSE, |(guard, _)| *guard),
        };
        let (runs, others) = match &elements {
            Some(set) => (set.runs().map(|run| [Some(run.from), Some(run.to)]).collect(), set.others().collect()),
            None if ty == TypeId::NAT => (vec![[Some(0), None]], Vec::new()),
            None if ty == TypeId::INT || ty == TypeId::FLOAT => (vec![[None, None]], Vec::new()),
            None => (Vec::new(), symbolic.cases.iter().map(|case| case.0).collect_vec()),
        };
        let others = others.into_iter().filter(|&value| self.problem.extents().contains(ty, value)).collect();
        let mut ways: Signals = self.cases_among(term, others)?.into_iter().map(|case| case.1).collect();
        for ends in runs {
            let [from, to] = ends.map(|end| end.map(|end| GroundTerm::Known(pool.integer(end))));
            let sides = from.iter().map(|from| (from, term)).chain(to.iter().map(|to| (term, to)));
            let sides: Signals = sides.map(|(a, b)| self.compare(Comparison::AtMost, a, b, polarity)).try_collect()?;
            ways.push(self.circuit().all(sides.into_iter().chain([is_whole])));
        }
        Ok(self.circuit().any(ways))
    }
}
