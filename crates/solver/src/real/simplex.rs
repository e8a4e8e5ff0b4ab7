//! The general simplex method: linear equations over variables with bounds.
//!
//! Each *basic* variable is a sum of *nonbasic* ones. The values always satisfy those equations, and the nonbasic ones
//! keep within their bounds. A basic variable outside its bounds swaps places with one of its sum that can move the
//! right way. If none can, their bounds contradict each other. Bland's rule, which always takes the first variable that
//! will do, makes that end. Loosening a bound keeps all this true, so backtracking costs nothing here.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::{One, Signed, Zero};

use certes_base::value::Direction;

use super::number::{DeltaRational, Rational};
use crate::Lit;

type Row = BTreeMap<usize, Rational>;

/// A bound, with the true literal that gives it.
pub type Bound = (DeltaRational, Lit);

#[derive(Clone)]
struct Variable {
    value: DeltaRational,
    /// Indexed by [`Direction`].
    bounds: [Option<Bound>; 2],
    /// Its sum, if it is basic.
    row: Option<Row>,
    /// The basic variables whose sums it is in.
    column: BTreeSet<usize>,
}

#[derive(Clone, Default)]
pub struct Simplex {
    variables: Vec<Variable>,
    /// Every basic variable that is outside its bounds is among these.
    suspects: BTreeSet<usize>,
    pub pivots: u64,
}

/// Returns the direction in which a summand moves if its multiple by `factor` moves in `direction`.
fn along(direction: Direction, factor: &Rational) -> Direction {
    if factor.is_positive() { direction } else { direction.reversed() }
}

pub fn is_beyond(value: &DeltaRational, direction: Direction, bound: &DeltaRational) -> bool {
    let [near, far] = direction.orient([bound, value]);
    near < far
}

impl Simplex {
    pub fn len(&self) -> usize {
        self.variables.len()
    }

    pub fn value(&self, x: usize) -> &DeltaRational {
        &self.variables[x].value
    }

    pub fn bound(&self, x: usize, direction: Direction) -> Option<&Bound> {
        self.variables[x].bounds[direction as usize].as_ref()
    }

    pub fn add_variable(&mut self) -> usize {
        let variable =
            Variable { value: DeltaRational::zero(), bounds: [None, None], row: None, column: BTreeSet::new() };
        self.variables.push(variable);
        self.variables.len() - 1
    }

    /// Adds a variable that equals a sum of others.
    pub fn add_sum(&mut self, terms: impl IntoIterator<Item = (usize, Rational)>) -> usize {
        let sum = self.add_variable();
        self.variables[sum].row = Some(Row::new());
        for (x, factor) in terms {
            let share = self.value(x) * &factor;
            self.variables[sum].value += &share;
            let row = self.variables[x].row.clone().unwrap_or_else(|| Row::from([(x, Rational::one())]));
            self.add_to_row(sum, &row, &factor);
        }
        sum
    }

    /// Replaces a bound, and returns the old one. It must not cross the opposite bound.
    pub fn set_bound(&mut self, x: usize, direction: Direction, bound: Option<Bound>) -> Option<Bound> {
        if let Some((value, _)) = bound.as_ref().filter(|bound| is_beyond(self.value(x), direction, &bound.0)) {
            match self.variables[x].row {
                Some(_) => _ = self.suspects.insert(x),
                None => self.shift(x, &(value - self.value(x))),
            }
        }
        std::mem::replace(&mut self.variables[x].bounds[direction as usize], bound)
    }

    /// Brings all variables within their bounds, or returns the literals of some bounds that contradict each other.
    pub fn check(&mut self) -> Result<(), Vec<Lit>> {
        while let Some(&basic) = self.suspects.first() {
            let passed = Direction::BOTH.into_iter().find_map(|direction| {
                let bound = self.bound(basic, direction)?;
                is_beyond(self.value(basic), direction, &bound.0).then(|| (direction.reversed(), bound.clone()))
            });
            let Some((back, (target, lit))) = passed else {
                self.suspects.remove(&basic);
                continue;
            };
            let Some((entering, factor)) = self.movable(basic, back) else {
                let limits = self.row(basic).iter().filter_map(|(&x, factor)| self.bound(x, along(back, factor)));
                return Err(limits.map(|bound| bound.1).chain([lit]).collect());
            };
            self.shift(entering, &(&(&target - self.value(basic)) * &factor.recip()));
            self.pivot(basic, entering);
        }
        Ok(())
    }

    /// Moves a basic variable without bounds as far as it goes, and returns whether there is an end to that. All
    /// variables must be within their bounds.
    pub fn optimise(&mut self, objective: usize, direction: Direction) -> bool {
        while let Some((entering, factor)) = self.movable(objective, direction) {
            let way = along(direction, &factor);
            let rates =
                self.variables[entering].column.iter().map(|&basic| (basic, self.row(basic)[&entering].clone()));
            let steps = rates.chain([(entering, Rational::one())]).filter_map(|(x, rate)| {
                let step = &(&self.bound(x, along(way, &rate))?.0 - self.value(x)) * &rate.recip();
                Some((step, x))
            });
            let first = |a: (DeltaRational, usize), b: (DeltaRational, usize)| {
                if is_beyond(&a.0, way, &b.0) || (a.0 == b.0 && b.1 < a.1) { b } else { a }
            };
            let Some((step, blocking)) = steps.reduce(first) else { return false };
            self.shift(entering, &step);
            if blocking != entering {
                self.pivot(blocking, entering);
            }
        }
        true
    }

    /// Returns rational values within the bounds. δ becomes the greatest power of ten that will do, so that they are short.
    pub fn solution(&self) -> Vec<Rational> {
        let mut delta = Rational::one();
        for variable in &self.variables {
            for (direction, (bound, _)) in
                Direction::BOTH.into_iter().filter_map(|end| Some((end, variable.bounds[end as usize].as_ref()?)))
            {
                let [low, high] = direction.orient([&variable.value, bound]);
                let room = high - low;
                while (&room.base + &room.delta * &delta).is_negative() {
                    delta /= Rational::from_integer(10.into());
                }
            }
        }
        self.variables.iter().map(|Variable { value, .. }| &value.base + &value.delta * &delta).collect()
    }

    fn row(&self, basic: usize) -> &Row {
        self.variables[basic].row.as_ref().expect("the variable is basic")
    }

    /// Returns the first summand that can move a basic variable in a direction, with its factor.
    fn movable(&self, basic: usize, direction: Direction) -> Option<(usize, Rational)> {
        let has_room = |x: usize, way| self.bound(x, way).is_none_or(|bound| bound.0 != *self.value(x));
        self.row(basic)
            .iter()
            .find(|(x, factor)| has_room(**x, along(direction, factor)))
            .map(|(&x, factor)| (x, factor.clone()))
    }

    /// Adds a step to a nonbasic variable.
    fn shift(&mut self, x: usize, step: &DeltaRational) {
        self.variables[x].value += step;
        for basic in self.variables[x].column.clone() {
            let share = step * &self.row(basic)[&x];
            self.variables[basic].value += &share;
            self.suspects.insert(basic);
        }
    }

    fn add_to_row(&mut self, basic: usize, other: &Row, factor: &Rational) {
        let mut row = self.variables[basic].row.take().unwrap_or_default();
        for (&x, coefficient) in other {
            let total = row.remove(&x).unwrap_or_else(Rational::zero) + coefficient * factor;
            if total.is_zero() {
                self.variables[x].column.remove(&basic);
            } else {
                row.insert(x, total);
                self.variables[x].column.insert(basic);
            }
        }
        self.variables[basic].row = Some(row);
    }

    /// Solves the equation of `leaving` for `entering`, and puts that into all other equations.
    fn pivot(&mut self, leaving: usize, entering: usize) {
        self.pivots += 1;
        let mut row = self.variables[leaving].row.take().expect("the variable is basic");
        row.keys().for_each(|&x| _ = self.variables[x].column.remove(&leaving));
        let factor = row.remove(&entering).expect("the variable is in the sum");
        row.insert(leaving, -Rational::one());
        self.add_to_row(entering, &row, &-factor.recip());
        let solved = self.row(entering).clone();
        for basic in std::mem::take(&mut self.variables[entering].column) {
            if let Some(factor) = self.variables[basic].row.as_mut().and_then(|row| row.remove(&entering)) {
                self.add_to_row(basic, &solved, &factor);
            }
        }
        self.suspects.remove(&leaving);
        self.suspects.insert(entering);
    }
}
