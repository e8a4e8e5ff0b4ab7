//! Instantiates the plan of a term, for the present values of its free variables.

use std::rc::Rc;

use itertools::Itertools;

use certes_base::value::{Aggregator, Direction, Element, Number, Value};
use certes_lang::logic::{SymbolId, Tuple, TypeId};

use super::{Flow, Instantiator};
use crate::circuit::Signal;
use crate::fault::{Fault, Outcome};
use crate::input::BoundedProblem;
use crate::plan::{Access, Argument, Join, TermPlan};
use crate::term::{Cases, GroundTerm, MOST_CASES};

/// The tuples that some arguments may be.
pub enum Tuples {
    /// Some argument is undefined or outside its type.
    None,
    One(Tuple),
    /// Each tuple comes with whether the arguments equal it. The last signal, if it is at hand, says that one does.
    Several(Vec<(Tuple, Signal)>, Option<Signal>),
    /// The tuples are too many to try each, so this is the result of a lookup.
    LookedUp(GroundTerm),
}

impl Instantiator<'_> {
    pub(super) fn term(&mut self, plan: &TermPlan) -> Outcome<GroundTerm> {
        Ok(match plan {
            TermPlan::Slot(slot) => GroundTerm::Known(self.state.slots[*slot]),
            TermPlan::Element(value) => GroundTerm::Known(*value),
            TermPlan::Apply(access) => {
                let tuples = self.tuples(&access.args, Some(access))?;
                self.map_tuples(tuples, |Instantiator { atoms, terms, .. }, args| {
                    atoms.application(terms, access.symbol, args)
                })?
            }
            TermPlan::Construct(name, args) => {
                let tuples = self.tuples(args, None)?;
                let pool = self.terms.pool;
                self.map_tuples(tuples, |_, args| Ok(GroundTerm::Known(pool.intern(Element::Compound(*name, args)))))?
            }
            TermPlan::Arithmetic(operator, sides) => {
                let (a, b) = (self.term(&sides[0])?, self.term(&sides[1])?);
                self.terms.apply(*operator, &a, &b)?
            }
            TermPlan::Abs(inner) => {
                let inner = self.term(inner)?;
                self.terms.absolute(&inner)?
            }
            TermPlan::End(direction, ty) => {
                let inwards = if *direction == Direction::Up { Direction::Down } else { Direction::Up };
                next_element(self.input, *ty, None, inwards)?.into()
            }
            TermPlan::Neighbour(direction, arg) => {
                let tuples = self.tuples(std::slice::from_ref(arg), None)?;
                let input = self.input;
                self.map_tuples(tuples, |_, args| Ok(next_element(input, arg.ty, Some(args[0]), *direction)?.into()))?
            }
            TermPlan::Aggregate(aggregator, joins, memo) => {
                self.memoised(memo, |memo| &mut memo.terms, |instantiator| instantiator.aggregate(*aggregator, joins))?
            }
        })
    }

    fn aggregate(&mut self, aggregator: Aggregator, joins: &[Rc<Join>]) -> Outcome<GroundTerm> {
        let mut members = Vec::new();
        for join in joins {
            if let Some(delay) = join.delay {
                members.push((Signal::TRUE, self.call_delayed(delay, join)));
                continue;
            }
            self.for_each_instance(&join.steps, &mut |instantiator, instance| {
                members.push(instantiator.member(join, instance)?);
                Ok(Flow::Continue)
            })?;
        }
        self.terms.aggregate(aggregator, members)
    }

    /// Returns the term that equals `function` of whichever tuple the arguments are.
    fn map_tuples(
        &mut self,
        tuples: Tuples,
        function: impl Fn(&mut Self, &[Value]) -> Outcome<GroundTerm>,
    ) -> Outcome<GroundTerm> {
        let (tuples, mut defined) = match tuples {
            Tuples::None => return Ok(GroundTerm::Undefined),
            Tuples::One(args) => return function(self, &args),
            Tuples::Several(tuples, defined) => (tuples, defined),
            Tuples::LookedUp(result) => return Ok(result),
        };
        let mut cases = Vec::new();
        let mut sums = Vec::new();
        for (args, guard) in tuples {
            let result = function(self, &args)?;
            defined = defined.filter(|_| result.defined() == Signal::TRUE);
            self.terms.push_guarded(guard, &result, &mut cases, &mut sums)?;
        }
        self.terms.merge(cases, sums, defined)
    }

    /// Returns the tuples that the arguments may be. Only those of an `access` can become a lookup.
    pub(super) fn tuples(&mut self, args: &[Argument], access: Option<&Access>) -> Outcome<Tuples> {
        let mut tuple = Tuple::new();
        let mut unknown = Vec::new();
        for (column, arg) in args.iter().enumerate() {
            if let (TermPlan::Slot(slot), true) = (&arg.term, arg.fits) {
                tuple.push(self.state.slots[*slot]);
                continue;
            }
            match self.term(&arg.term)? {
                GroundTerm::Known(value) if arg.fits || self.input.problem.extents().contains(arg.ty, value) => {
                    tuple.push(value)
                }
                GroundTerm::Known(_) | GroundTerm::Undefined => return Ok(Tuples::None),
                term => {
                    tuple.push(Value::ZERO);
                    unknown.push((column, term));
                }
            }
        }
        if unknown.is_empty() {
            return Ok(Tuples::One(tuple));
        }
        if let Some(access) = access {
            let mut counts =
                unknown.iter().map(|(column, term)| self.count_within(term, args[*column].ty, access.symbol));
            let count = counts.fold_ok(1, u128::saturating_mul)?;
            if !self.terms.in_recursion && self.lookups.is_worthwhile(self.input, access, count) {
                let mut all = tuple.into_iter().map(GroundTerm::Known).collect_vec();
                unknown.into_iter().for_each(|(column, term)| all[column] = term);
                return self.lookups.add(&self.atoms, &mut self.terms, access, &all).map(Tuples::LookedUp);
            }
        }
        let mut tuples = vec![(tuple, Signal::TRUE)];
        let mut defined = Some(Signal::TRUE);
        for (column, term) in unknown {
            let cases = self.cases_within(&term, args[column].ty, access.map(|access| (access.symbol, column)))?;
            if tuples.len() * cases.len() > MOST_CASES {
                return Err(Fault::TooManyValues);
            }
            let circuit = self.terms.circuit();
            let keeps_all =
                matches!(&term, GroundTerm::Symbolic(all) if all.sum.is_none() && all.cases.len() == cases.len());
            defined = defined.filter(|_| keeps_all).map(|defined| circuit.all([defined, term.defined()]));
            let extended = tuples.iter().cartesian_product(&cases).map(|((tuple, guard), &(value, has_value))| {
                let mut tuple = tuple.clone();
                tuple[column] = value;
                (tuple, circuit.all([*guard, has_value]))
            });
            tuples = extended.collect();
        }
        Ok(Tuples::Several(tuples, defined))
    }

    /// Estimates how many cases [`Instantiator::cases_within`] returns for an argument of a symbol.
    fn count_within(&self, term: &GroundTerm, ty: TypeId, symbol: SymbolId) -> Outcome<u128> {
        let values = self.terms.count_values(term)?;
        if term.is_listed() || matches!(term, GroundTerm::Ordered(_)) {
            return Ok(values);
        }
        let bound = self.input.bound(symbol);
        let limits = [bound.lists_all(true).then(|| bound.len() as u128), self.input.problem.extents().size(ty)];
        Ok(limits.into_iter().flatten().fold(values, u128::min))
    }

    /// Returns the cases of a term that are in a type. If they are very many, it returns only those that the given
    /// column of a symbol may hold.
    pub(super) fn cases_within(
        &mut self,
        term: &GroundTerm,
        ty: TypeId,
        column: Option<(SymbolId, usize)>,
    ) -> Outcome<Cases> {
        let input = self.input;
        let extents = input.problem.extents();
        if !term.is_listed() {
            let is_real = term.real_sum().is_some();
            let ends = if is_real { None } else { term.numeric_ends(self.terms.pool, self.terms.solver())? };
            let width = ends
                .map_or(if is_real { u128::MAX } else { 0 }, |[least, most]| most.ceiling().abs_diff(least.floor()));
            let listed = column.map(|(symbol, column)| (input.bound(symbol), column));
            let size = extents.size(ty).unwrap_or(u128::MAX);
            let among =
                match listed.filter(|(bound, _)| bound.lists_all(true) && (bound.len() as u128) < width.min(size)) {
                    Some((bound, column)) => Some(bound.listed().map(|(row, _)| row[column]).collect()),
                    None if size <= width.min(MOST_CASES as u128) => Some(input.elements_of(ty)?.to_vec()),
                    None if self.terms.in_recursion => elements_in_interval(input, term, ty, ends)?,
                    None => None,
                };
            if let Some(values) = among {
                return self.terms.cases_among(term, values);
            }
        }
        let mut cases = self.terms.cases(term)?;
        cases.retain(|case| extents.contains(ty, case.0));
        Ok(cases)
    }
}

/// Returns the elements that an interval leaves undecided, or `None` if they are many. The term itself may reach few of
/// them.
fn elements_in_interval(
    input: BoundedProblem<'_>,
    term: &GroundTerm,
    ty: TypeId,
    ends: Option<[Number; 2]>,
) -> Outcome<Option<Vec<Value>>> {
    const FEW: u128 = 1 << 10;
    let pool = &input.problem.pool;
    let extents = input.problem.extents();
    if extents.size(ty).is_some_and(|size| size <= FEW) {
        return Ok(Some(input.elements_of(ty)?.to_vec()));
    }
    let Some([least, most]) = ends.filter(|_| extents.integer_ends(ty).is_some()) else { return Ok(None) };
    if most.floor().abs_diff(least.ceiling()) > FEW || !term.is_finite(pool) {
        return Ok(None);
    }
    let integers: Vec<Value> = (least.ceiling()..=most.floor()).map(|n| pool.wide_integer(n)).try_collect()?;
    Ok(Some(integers.into_iter().filter(|&value| extents.contains(ty, value)).collect()))
}

/// Returns the element of a type that follows `start` in one direction. Without a start, it returns the first of all.
fn next_element(
    input: BoundedProblem<'_>,
    ty: TypeId,
    start: Option<Value>,
    direction: Direction,
) -> Outcome<Option<Value>> {
    let pool = &input.problem.pool;
    let extents = input.problem.extents();
    if let Some(ends) = extents.integer_ends(ty) {
        let Some(start) = start.and_then(|start| pool.as_number(start)).map(|start| start.numerator()) else {
            return Ok(ends[usize::from(direction == Direction::Down)].map(|end| pool.integer(end)));
        };
        return Ok(match (extents.domains[ty.index()].elements(), direction) {
            (Some(set), Direction::Up) => set.at_or_above(start + 1).map(|next| pool.integer(next)),
            (Some(set), Direction::Down) => set.at_or_below(start - 1).map(|next| pool.integer(next)),
            (None, Direction::Up) => Some(pool.wide_integer(start.saturating_add(1))?),
            (None, Direction::Down) => Some(pool.wide_integer(start - 1)?).filter(|&next| extents.contains(ty, next)),
        });
    } else if let Some(grid) = extents.domains[ty.index()].grid() {
        let [first, _] = direction.orient([grid.from, grid.to]);
        let next = start
            .and_then(|start| pool.as_number(start))
            .map_or(Some(first), |start| grid.nearest(start, direction, true));
        return Ok(next.map(|steps| pool.number(grid.at(steps))));
    } else if extents.size(ty).is_none() {
        return Ok(None);
    }
    let elements = input.elements_of(ty)?;
    let position = start.and_then(|start| elements.binary_search_by(|&other| pool.compare(other, start)).ok());
    let next = match direction {
        Direction::Up => Some(position.map_or(0, |position| position + 1)),
        Direction::Down => position.unwrap_or(elements.len()).checked_sub(1),
    };
    Ok(next.and_then(|next| elements.get(next).copied()))
}
