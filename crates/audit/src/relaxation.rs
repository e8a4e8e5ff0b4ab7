//! Leaves out constraints until propagation finds no conflict.
//!
//! That is for constraints that no instance breaks as the data stands, and that still cannot all hold: they need
//! different values in a missing cell. The earlier constraints are kept. Halving finds each one that has to go in a
//! logarithmic number of runs, as in Junker, "QuickXplain", 2004.

use std::sync::Arc;

use itertools::Itertools;

use certes_base::{Diagnostic, Span};
use certes_lang::logic::Problem;
use certes_solve::options::Options;

use crate::ask::ask;

/// Returns the problem without the sentences at some places.
pub fn without(problem: &Problem, constraints: &[Span]) -> Problem {
    let mut problem = problem.clone();
    if !constraints.is_empty() {
        Arc::make_mut(&mut problem.theory).sentences.retain(|sentence| !constraints.contains(&sentence.span));
    }
    problem
}

/// Returns the constraints to leave out. There are none if the conflict is there without any.
pub fn constraints_to_leave_out(problem: &Problem, options: &Options) -> Result<Vec<Span>, Diagnostic> {
    let all = Vec::from_iter(problem.theory.sentences.iter().map(|sentence| sentence.span).unique());
    let holds_without =
        |left_out: &[Span]| Ok::<_, Diagnostic>(ask(&without(problem, left_out), &[], options)?.is_ok());
    let mut left_out = Vec::new();
    if all.is_empty() || holds_without(&[])? || !holds_without(&all)? {
        return Ok(left_out);
    }
    let halves = |from: usize, to: usize| [from.midpoint(to)..to, from..from.midpoint(to)];
    let mut waiting = Vec::from(halves(0, all.len()));
    while let Some(next) = waiting.pop() {
        if !next.is_empty() && !holds_without(&[&left_out, &all[next.end..]].concat())? {
            if next.len() == 1 { left_out.push(all[next.start]) } else { waiting.extend(halves(next.start, next.end)) }
        }
    }
    Ok(left_out)
}
