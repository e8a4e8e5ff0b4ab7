//! Drops the steps that a plan can do without. A greedy search leaves many, and so does mending a plan world by world.

use super::pool::Pool;
use super::task::Step;

/// The work that is spent on it, at most: about a second.
const BUDGET: u64 = 300_000_000;

/// Takes a verified plan, and returns one.
pub fn shorten(pool: &mut Pool, mut plan: Vec<Step>) -> Vec<Step> {
    let end = pool.work + BUDGET;
    while pool.work < end {
        let shorter = sweep(pool, plan.clone(), end);
        if shorter.len() == plan.len() {
            break;
        }
        match pool.flaw(&shorter) {
            Ok(None) => plan = shorter,
            // The pool now knows why one of those steps was there.
            Ok(Some(_)) => {}
            Err(_) => break,
        }
    }
    plan
}

/// Tries to leave out each step in turn, with the later ones that then cannot be taken.
fn sweep(pool: &mut Pool, mut plan: Vec<Step>, end: u64) -> Vec<Step> {
    let (beliefs, mut scratch) = (&pool.beliefs, Vec::new());
    let (mut before, mut at) = (beliefs.initial.clone(), 0);
    while at < plan.len() && pool.work < end && !pool.stop.is_due() {
        let (mut state, mut kept) = (before.clone(), Vec::new());
        for &step in &plan[at + 1..] {
            pool.work += 4;
            if beliefs.is_applicable(&state, step) {
                pool.work += beliefs.apply(&mut state, step, &mut scratch);
                kept.push(step);
            }
        }
        if beliefs.is_certain(&state, &pool.task.goal) {
            plan.splice(at.., kept);
        } else {
            beliefs.apply(&mut before, plan[at], &mut scratch);
            at += 1;
        }
    }
    plan
}
