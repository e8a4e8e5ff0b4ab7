//! The values of a function into decimals, found one model at a time. No run could hold them, so they are listed if they
//! are few, and else stay unknown.

use certes_base::Diagnostic;
use certes_base::value::Value;
use certes_data::spelling::{application, name};
use certes_data::state::listing::Listing;
use certes_data::state::space;
use certes_lang::logic::{Problem, SymbolId, Truth};

use super::oracle::SatOracle;

/// The most values that are listed for one tuple of arguments.
const MOST_VALUES: usize = 1000;

/// Returns whether a symbol is a function into decimals whose possible values are not listed.
pub fn is_open(problem: &Problem, symbol: SymbolId, listing: &Listing) -> bool {
    let declared = &problem.vocabulary[symbol];
    listing.rest == Truth::Unknown
        && declared.output.is_some_and(|output| problem.extents().is_decimal(output.ty))
        && space::rows(problem, &declared.args).is_ok()
}

/// Adds the certain values to a function's listing. If all possible values are found, they replace it.
pub fn decide(
    oracle: &mut SatOracle,
    problem: &Problem,
    function: SymbolId,
    listing: &mut Listing,
) -> Result<(), Diagnostic> {
    let (pool, declared) = (&problem.pool, &problem.vocabulary[function]);
    let mut complete = Some(Listing::new(declared.width(), Truth::False));
    for args in space::rows(problem, &declared.args).unwrap_or_default() {
        // Once the list has been given up, a second value is enough to know that none is certain.
        let most = if complete.is_some() { MOST_VALUES } else { 1 };
        let Some((values, is_defined)) = values(oracle, function, &args, most)? else {
            let term = application(problem, &name(problem, function), &args);
            oracle.mark_truncated(format!(
                "`{term}` has too many values to list: a query gives the least and the greatest"
            ));
            complete = None;
            continue;
        };
        let truth = if is_defined && values.len() == 1 { Truth::True } else { Truth::Unknown };
        for row in values.into_iter().map(|value| [&args[..], &[value]].concat()) {
            complete.iter_mut().for_each(|complete| _ = complete.set_truth(pool, &row, truth));
            listing.set_truth(pool, &row, truth);
        }
    }
    if let Some(complete) = complete {
        *listing = complete;
    }
    Ok(())
}

/// Returns all values of one application, and whether every model gives it one. Returns `None` if there are more than
/// `most`, or time runs out.
fn values(
    oracle: &mut SatOracle,
    function: SymbolId,
    args: &[Value],
    most: usize,
) -> Result<Option<(Vec<Value>, bool)>, Diagnostic> {
    let defined = oracle.search.value_at_most(function, args, Value::INFINITY)?;
    let (mut values, mut demands) = (Vec::new(), vec![defined]);
    loop {
        let value = match oracle.allows(&demands)? {
            Some(false) => return Ok(oracle.allows(&[!defined])?.map(|may_lack_one| (values, !may_lack_one))),
            verdict => verdict.and_then(|_| oracle.search.value(function, args)),
        };
        let is_endless = || oracle.search.continuous(function).any(|other| other[..] == *args);
        let Some(value) = value.filter(|_| values.len() < most && !is_endless()) else { return Ok(None) };
        values.push(value);
        demands.push(!oracle.search.literal(function, &[args, &[value]].concat())?);
    }
}
