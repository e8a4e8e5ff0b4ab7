//! Recognises a quantified conjunction of literals among the literals that are assumed.
//!
//! A rule that would store what a bound already says has the bound's own literals in its body, and so is dropped.

use hashbrown::HashMap;

use crate::{Expr, Test, Var};
use certes_base::value::Comparison;

use super::Cond;

/// The search is exponential in the number of literals, and giving up only misses a simplification.
const LONGEST: usize = 6;

/// Returns whether the assumptions make `body` true, or else false, for some values of `vars`.
pub fn has_instance(body: &Cond, holds: bool, vars: &[Var], assumed: &HashMap<&Test, bool>) -> bool {
    let parts = match (body, holds) {
        (Cond::And(parts), true) | (Cond::Or(parts), false) => &parts[..],
        _ => std::slice::from_ref(body),
    };
    let wanted = parts.iter().map(|part| {
        if let Cond::Literal(literal) = part { Some((&literal.test, literal.holds == holds)) } else { None }
    });
    let wanted: Option<Vec<(&Test, bool)>> = wanted.collect();
    wanted.is_some_and(|wanted| wanted.len() <= LONGEST && embeds(&wanted, vars, &[], assumed))
}

fn embeds(wanted: &[(&Test, bool)], vars: &[Var], chosen: &[(Var, Var)], assumed: &HashMap<&Test, bool>) -> bool {
    let Some((&(test, holds), rest)) = wanted.split_first() else { return true };
    assumed.iter().filter(|(_, outcome)| **outcome == holds).any(|(&other, _)| {
        let (is_alike, commutes) = match (test, other) {
            (Test::Atom(a), Test::Atom(b)) => (a.relation == b.relation, false),
            (Test::Compare(a, _), Test::Compare(b, _)) => (a == b, *a == Comparison::Equal),
            (Test::Member(a, _), Test::Member(b, _)) => (a == b, false),
            _ => (false, false),
        };
        let fits = |found: &mut dyn Iterator<Item = &Expr>| {
            let mut chosen = chosen.to_vec();
            test.exprs().iter().zip(found).all(|(a, b)| matches(a, b, vars, &mut chosen))
                && embeds(rest, vars, &chosen, assumed)
        };
        is_alike && (fits(&mut other.exprs().iter()) || (commutes && fits(&mut other.exprs().iter().rev())))
    })
}

/// Returns whether an expression is an instance of a pattern, and records the choices. A quantified variable may stand
/// for any one variable of its own sort.
fn matches(pattern: &Expr, found: &Expr, vars: &[Var], chosen: &mut Vec<(Var, Var)>) -> bool {
    match (pattern, found) {
        (Expr::Var(var), Expr::Var(image)) if vars.contains(var) => {
            let earlier = chosen.iter().find(|(other, _)| other == var).map(|(_, earlier)| *earlier);
            chosen.push((*var, *image));
            var.sort == image.sort && earlier.is_none_or(|earlier| earlier == *image)
        }
        (Expr::Call(f, patterns), Expr::Call(g, args)) => {
            f == g
                && patterns.len() == args.len()
                && patterns.iter().zip(args).all(|(a, b)| matches(a, b, vars, chosen))
        }
        _ => pattern == found,
    }
}
