//! Encodes one unknown value of a function.
//!
//! Few values get the direct encoding: a literal for each, of which at most one holds. Many integers get one integer
//! variable of the solver, a range of decimals one that counts its steps, and `float` a real variable. Either way, different assignments to the variables are different values, so models count
//! right.

use itertools::Itertools;

use certes_base::value::{Comparison, ElementSet, Grid, Number, Run, Value};
use certes_lang::logic::{SymbolId, TypeId};
use certes_solver::{Int, Lit, Projection};

use crate::circuit::{Inequality, Signal};
use crate::encode::Encoder;
use crate::fault::Outcome;
use crate::input::BoundedProblem;
use crate::polarity::Polarity;
use crate::term::{Cases, GroundTerm, MOST_CASES, Sum, TermBuilder, narrow};

/// An infinite range is cut off this far from its other end, or half as far from zero.
const TRUNCATED_WIDTH: i64 = 1 << 32;

/// What is known of the value. The default knows nothing.
#[derive(Default)]
pub struct ValueBound<'a> {
    /// Whether `listed` and `runs` are the possible values. Otherwise they are the excluded ones.
    pub lists_possible: bool,
    pub listed: Vec<Value>,
    pub runs: Option<&'a ElementSet>,
}

pub enum ValueVariables {
    Direct(Vec<(Value, Lit)>),
    Integer {
        int: Int,
        defined: Lit,
    },
    /// These variables give a decimal its value, which is read from its term.
    Decimal(Projection),
}

enum Candidates {
    /// The values, in the domain's order.
    Listed(Vec<Value>),
    Integers(ElementSet),
}

/// Makes new variables for a value of the function, and returns them with the term that they represent.
pub fn encode_value(
    input: BoundedProblem<'_>,
    terms: &mut TermBuilder<'_>,
    function: SymbolId,
    bound: ValueBound<'_>,
    is_numeric: bool,
) -> Outcome<(GroundTerm, ValueVariables)> {
    let declared = &input.problem.vocabulary[function];
    let output = declared.output.expect("only a function has values");
    let most_listed = match (terms.is_plain(), is_numeric) {
        (true, _) => MOST_CASES as u128,
        (false, true) => input.problem.tuning.few_values,
        (false, false) => input.problem.tuning.few_labels,
    };
    // No export has a name for these variables.
    if input.problem.extents().is_decimal(output.ty) && !bound.lists_possible && terms.encoder.log.is_none() {
        let (term, variables) =
            decimal(terms, input.problem.structure.domains[output.ty.index()].grid(), output.partial)?;
        exclude(terms, &term, &bound)?;
        return Ok((term, ValueVariables::Decimal(variables)));
    }
    match candidates(input, output.ty, bound, most_listed, !terms.is_plain()) {
        Some(Candidates::Listed(values)) => Ok(direct_encoding(terms.encoder, values, output.partial)),
        Some(Candidates::Integers(values)) => integer_variable(terms, &declared.label, &values, output.partial),
        None => Err(input.too_many_rows(function)),
    }
}

/// Returns `None` if the values are too many to list, and cannot be an integer variable.
fn candidates(
    input: BoundedProblem<'_>,
    ty: TypeId,
    ValueBound { lists_possible, listed, runs }: ValueBound<'_>,
    most_listed: u128,
    has_integers: bool,
) -> Option<Candidates> {
    if lists_possible && runs.is_none() && listed.len() as u128 <= most_listed {
        return Some(Candidates::Listed(listed));
    }
    let pool = &input.problem.pool;
    let mut set = ElementSet::from_values(pool, listed);
    runs.into_iter().for_each(|runs| set.extend(runs));
    if !lists_possible {
        let Some(ends) = input.problem.extents().integer_ends(ty) else {
            let all = input.elements_of(ty).ok()?.iter().copied();
            return Some(Candidates::Listed(all.filter(|&value| !set.contains(pool, value)).collect()));
        };
        let unbounded = ElementSet::from_run(Run { from: ends[0].unwrap_or(i64::MIN), to: i64::MAX });
        set = input.problem.structure.domains[ty.index()].elements().unwrap_or(&unbounded).difference(&set);
    }
    let are_integers = set.others().len() == 0;
    match set.len() {
        size if are_integers && size > most_listed && has_integers => Some(Candidates::Integers(set)),
        size if size > MOST_CASES as u128 => None,
        _ => Some(Candidates::Listed(set.iter(pool).sorted_by(|&a, &b| pool.compare(a, b)).collect())),
    }
}

fn direct_encoding(encoder: &mut Encoder, values: Vec<Value>, is_partial: bool) -> (GroundTerm, ValueVariables) {
    let lits = match (values.len(), is_partial) {
        (1, false) => vec![Lit::TRUE],
        (2, false) => {
            let second = encoder.fresh();
            vec![!second, second]
        }
        (count, _) => (0..count).map(|_| encoder.fresh()).collect(),
    };
    let cases: Cases = values.iter().zip(&lits).map(|(&value, &lit)| (value, lit.into())).collect();
    if cases.len() > 1 {
        let signals = cases.iter().map(|case| (!case.1, 1)).collect();
        let at_most_one = encoder.circuit.at_least(Inequality { signals, ints: vec![], bound: cases.len() as i64 - 1 });
        encoder.clause([at_most_one]);
    }
    let guards = cases.iter().map(|case| case.1);
    let defined = if is_partial {
        encoder.circuit.any(guards)
    } else {
        encoder.clause(guards);
        Signal::TRUE
    };
    let term = match cases[..] {
        [] => GroundTerm::Undefined,
        [(only, Signal::TRUE)] => GroundTerm::Known(only),
        _ => GroundTerm::symbolic(cases, None, defined),
    };
    (term, ValueVariables::Direct(values.into_iter().zip(lits).collect()))
}

fn integer_variable(
    terms: &mut TermBuilder<'_>,
    name: &str,
    values: &ElementSet,
    is_partial: bool,
) -> Outcome<(GroundTerm, ValueVariables)> {
    let ends = [values.at_or_above(i128::MIN), values.at_or_below(i128::MAX)];
    let ends = ends.map(|end| end.filter(|end| end.unsigned_abs() < i64::MAX as u64));
    if ends.contains(&None) {
        terms
            .note_truncation(|| format!("nothing bounds `{name}`, so only {TRUNCATED_WIDTH} of its values were tried"));
    }
    let half = i128::from(TRUNCATED_WIDTH / 2);
    let from = ends[0].map_or(ends[1].map_or(0, |to| to.min(0).into()) - half, i128::from);
    let to = ends[1].map_or(from.max(0) + half, i128::from);
    let (from, to) = (narrow(from)?, narrow(to)?);
    let encoder = &mut *terms.encoder;
    let int = encoder.solver.new_int(from, to);
    if ends[0].is_none() {
        // The solver tries low values first, and the lowest here is an arbitrary one.
        let is_negative = encoder.solver.at_most(int, -1);
        encoder.solver.prefer(!is_negative);
    }
    for (below, above) in values.runs().tuple_windows() {
        let [before_gap, before_run] = [below.to, above.from - 1].map(|end| encoder.solver.at_most(int, end));
        encoder.clause([before_gap.into(), (!before_run).into()]);
    }
    let defined = if is_partial { encoder.fresh() } else { Lit::TRUE };
    if is_partial {
        // Where the function is undefined, each value of the integer would otherwise count as a separate model.
        let is_first = encoder.solver.at_most(int, from);
        encoder.clause([defined.into(), is_first.into()]);
    }
    let term = GroundTerm::symbolic(Vec::new(), Some((defined.into(), Sum::of(int))), defined.into());
    Ok((term, ValueVariables::Integer { int, defined }))
}

/// Makes a variable for an element of a grid, or without one for any real number.
fn decimal(terms: &mut TermBuilder<'_>, grid: Option<Grid>, is_partial: bool) -> Outcome<(GroundTerm, Projection)> {
    let solver = &mut terms.encoder.solver;
    let mut variables = Projection::default();
    let (sum, default) = match grid {
        Some(grid) => {
            variables.ints.push(solver.new_int(narrow(grid.from.into())?, narrow(grid.to.into())?));
            (Sum::of(variables.ints[0]).times(grid.at(1))?, grid.at(grid.from))
        }
        None => {
            variables.reals.push(solver.new_real());
            (Sum::of_real(variables.reals[0]), Number::ZERO)
        }
    };
    let term = |defined: Lit| GroundTerm::symbolic(Vec::new(), Some((defined.into(), sum.clone())), defined.into());
    if !is_partial {
        return Ok((term(Lit::TRUE), variables));
    }
    // Where the function is undefined, each value of the variable would otherwise count as a separate model.
    let defined = terms.encoder.fresh();
    let is_default = terms.has_value(&term(Lit::TRUE), terms.pool.number(default))?;
    terms.encoder.clause([defined.into(), is_default]);
    variables.vars.push(defined.var());
    Ok((term(defined), variables))
}

/// Requires that a term has none of the values that a bound excludes.
pub fn exclude(terms: &mut TermBuilder<'_>, term: &GroundTerm, bound: &ValueBound<'_>) -> Outcome<()> {
    for value in bound.listed.iter().copied().chain(bound.runs.into_iter().flat_map(ElementSet::others)) {
        let has_it = terms.has_value(term, value)?;
        terms.encoder.clause([!has_it]);
    }
    for run in bound.runs.into_iter().flat_map(ElementSet::runs) {
        let [from, to] = [(run.from, Value::NEG_INFINITY), (run.to, Value::INFINITY)].map(|(end, endless)| {
            GroundTerm::Known(if end.unsigned_abs() < i64::MAX as u64 { terms.pool.integer(end) } else { endless })
        });
        let is_above = terms.compare(Comparison::AtMost, &from, term, Polarity::Both)?;
        let is_below = terms.compare(Comparison::AtMost, term, &to, Polarity::Both)?;
        let is_integer = terms.is_in_type(TypeId::INT, term, Polarity::Both)?;
        terms.encoder.clause([!is_above, !is_below, !is_integer]);
    }
    Ok(())
}
