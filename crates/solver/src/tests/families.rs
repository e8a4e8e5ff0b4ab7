//! Problems with known answers, hard enough for restarts, reductions and both modes to take part.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use certes_base::{Semantics, Stop};

use crate::{Constraint, Lit, Projection, Solver, Threshold, Verdict};

fn grid(solver: &mut Solver, rows: usize, columns: usize) -> Vec<Vec<Lit>> {
    (0..rows).map(|_| (0..columns).map(|_| solver.new_var().positive()).collect()).collect()
}

fn at_most(solver: &mut Solver, guard: Lit, most: i64, lits: impl Iterator<Item = Lit>) {
    let terms: Vec<_> = lits.map(|lit| (!lit, 1)).collect();
    solver.add(Constraint::Threshold { guard, threshold: Threshold { bound: terms.len() as i64 - most, terms } });
}

fn solve(solver: &mut Solver, assumptions: &[Lit]) -> Verdict {
    solver.solve(assumptions, u64::MAX, &Stop::default())
}

fn figure(solver: &Solver, name: &str) -> u64 {
    solver.figures().into_iter().find(|figure| figure.0 == name).unwrap().1
}

fn count(solver: &mut Solver, shown: &[Lit]) -> usize {
    solver.begin_enumeration(Projection {
        vars: shown.iter().map(|lit| lit.var()).collect(),
        ints: Vec::new(),
        reals: Vec::new(),
    });
    let next = || (solve(solver, &[]) == Verdict::Satisfiable).then(|| solver.exclude_model());
    let models = std::iter::from_fn(next).count();
    solver.end_enumeration();
    models
}

/// If `guard` holds, no two pigeons share a hole.
fn pigeons(solver: &mut Solver, guard: Lit, holes: usize) {
    let sits = grid(solver, holes + 1, holes);
    sits.iter().for_each(|pigeon| solver.add_clause(pigeon));
    (0..holes).for_each(|hole| at_most(solver, guard, 1, sits.iter().map(|pigeon| pigeon[hole])));
}

#[test]
fn queens_have_their_known_counts() {
    const N: usize = 10;
    let mut solver = Solver::new(Semantics::default());
    let board = grid(&mut solver, N, N);
    board.iter().for_each(|row| solver.add_clause(row));
    let lines: [fn(usize, usize) -> usize; 4] = [|r, _| r, |_, c| c, |r, c| r + c, |r, c| N + r - c];
    for (line, index) in lines.into_iter().flat_map(|line| (0..2 * N).map(move |index| (line, index))) {
        let cells = (0..N * N).filter(|cell| line(cell / N, cell % N) == index);
        at_most(&mut solver, Lit::TRUE, 1, cells.map(|cell| board[cell / N][cell % N]));
    }
    assert_eq!(count(&mut solver, &board.concat()), 724);
    assert_eq!(count(&mut solver, &board[0]), N);
    solver.add_clause(&[board[0][0]]);
    assert_eq!(count(&mut solver, &board.concat()), 64);
}

#[test]
fn a_paused_search_goes_on_to_its_core() {
    let mut solver = Solver::new(Semantics::default());
    let [guard, other] = [(); 2].map(|()| solver.new_var().positive());
    pigeons(&mut solver, guard, 8);
    let raised = Stop { deadline: None, flag: Some(Arc::new(AtomicBool::new(true))) };
    assert_eq!(solver.solve(&[other, guard], u64::MAX, &raised), Verdict::Paused);
    let mut pauses = 0;
    while solver.solve(&[other, guard], 50, &Stop::default()) == Verdict::Paused {
        pauses += 1;
    }
    assert!(pauses > 1);
    assert_eq!(solver.core(), [guard]);
    assert_eq!(solve(&mut solver, &[other]), Verdict::Satisfiable);
}

#[test]
fn pigeons_do_not_fit() {
    let mut solver = Solver::new(Semantics::default());
    pigeons(&mut solver, Lit::TRUE, 8);
    assert_eq!(solve(&mut solver, &[]), Verdict::Unsatisfiable);
    assert!(solver.core().is_empty());
}

#[test]
fn a_model_of_an_enumeration_costs_a_constant() {
    let mut solver = Solver::new(Semantics::default());
    let lits = grid(&mut solver, 1, 16).concat();
    solver.add_clause(&lits);
    assert_eq!(count(&mut solver, &lits), (1 << 16) - 1);
    assert!(figure(&solver, "propagations") < 4 << 16);
    assert_eq!(figure(&solver, "clauses"), 1);
}

#[test]
fn at_most_one_of_many_is_not_quadratic() {
    let mut solver = Solver::new(Semantics::default());
    let lits = grid(&mut solver, 1, 100_000).concat();
    solver.add_clause(&lits);
    at_most(&mut solver, Lit::TRUE, 1, lits.iter().copied());
    assert_eq!(solve(&mut solver, &[]), Verdict::Satisfiable);
    assert_eq!(lits.iter().filter(|&&lit| solver.value(lit)).count(), 1);
    assert_eq!(figure(&solver, "clauses"), 1);
}

#[test]
fn ever_tighter_bounds_reach_the_least_cover_of_a_cycle() {
    let mut solver = Solver::new(Semantics::default());
    let nodes = grid(&mut solver, 1, 21).concat();
    (0..21).for_each(|node| solver.add_clause(&[nodes[node], nodes[(node + 1) % 21]]));
    nodes.iter().for_each(|&node| solver.prefer(node));
    let mut guard = solver.new_var().positive();
    let mut best = 0;
    while solve(&mut solver, &[guard]) == Verdict::Satisfiable {
        best = nodes.iter().filter(|&&node| solver.value(node)).count() as i64;
        solver.add_clause(&[!guard]);
        guard = solver.new_var().positive();
        at_most(&mut solver, guard, best - 1, nodes.iter().copied());
    }
    assert_eq!(best, 11);
}

#[test]
fn preferences_choose_the_next_model() {
    let mut solver = Solver::new(Semantics::default());
    let lits = grid(&mut solver, 1, 6).concat();
    solver.add_clause(&lits);
    at_most(&mut solver, Lit::TRUE, 1, lits.iter().copied());
    for &lit in &lits {
        solver.prefer(lit);
        solver.prioritise(lit.var());
        assert_eq!(solve(&mut solver, &[]), Verdict::Satisfiable);
        assert!(solver.value(lit));
    }
}

#[test]
fn a_walk_leads_to_a_model_without_a_conflict() {
    const N: usize = 30;
    let mut solver = Solver::new(Semantics::default());
    let board = grid(&mut solver, N, N);
    board.iter().for_each(|row| solver.add_clause(row));
    let lines: [fn(usize, usize) -> usize; 3] = [|_, c| c, |r, c| r + c, |r, c| N + r - c];
    for (line, index) in lines.into_iter().flat_map(|line| (0..2 * N).map(move |index| (line, index))) {
        let cells = (0..N * N).filter(|cell| line(cell / N, cell % N) == index);
        at_most(&mut solver, Lit::TRUE, 1, cells.map(|cell| board[cell / N][cell % N]));
    }
    let corner = || board[..N / 2].iter().flat_map(|row| &row[..N / 2]).copied();
    at_most(&mut solver, Lit::TRUE, 7, corner());
    assert!(solver.propagators.propagate(&mut solver.engine).is_ok());
    solver.walk(10_000_000, &Stop::default());
    assert_eq!(figure(&solver, "local search successes"), 1);
    assert_eq!(solve(&mut solver, &[]), Verdict::Satisfiable);
    assert_eq!(solver.conflicts(), 0);
    assert!(corner().filter(|&lit| solver.value(lit)).count() <= 7);
}

#[test]
fn a_walk_that_cannot_arrive_changes_no_verdict() {
    let mut solver = Solver::new(Semantics::default());
    pigeons(&mut solver, Lit::TRUE, 6);
    solver.walk(100_000, &Stop::default());
    assert_eq!(figure(&solver, "local search successes"), 0);
    assert_eq!(solve(&mut solver, &[]), Verdict::Unsatisfiable);
}

#[test]
fn a_far_jump_keeps_the_decisions_between() {
    let mut solver = Solver::new(Semantics::default());
    let lits = grid(&mut solver, 1, 300).concat();
    let other = solver.new_var().positive();
    [other, !other].into_iter().for_each(|lit| solver.add_clause(&[!lits[0], !lits[299], lit]));
    solver.decide_first(lits.clone());
    assert_eq!(solve(&mut solver, &[]), Verdict::Satisfiable);
    assert!(figure(&solver, "decisions") <= 301);
    // What was learnt must still hold once the level on which it was implied is gone.
    lits[1..299].iter().for_each(|&lit| solver.add_clause(&[!lit, !lits[298], !lits[0]]));
    assert_eq!(solve(&mut solver, &[]), Verdict::Satisfiable);
    assert!(solver.value(lits[0]) && !solver.value(lits[298]) && !solver.value(lits[299]));
}

#[test]
fn a_race_gives_the_same_verdicts_and_its_winner_goes_on() {
    for threads in [2, 5] {
        let mut solver = Solver::new(Semantics::default());
        let [guard, other] = [(); 2].map(|()| solver.new_var().positive());
        pigeons(&mut solver, guard, 8);
        assert_eq!(
            solver.solve_portfolio(threads, &[other, guard], u64::MAX, &Stop::default()),
            Verdict::Unsatisfiable
        );
        assert_eq!(solver.core(), [guard]);
        assert!(figure(&solver, "conflicts") > 2000, "the race never began");
        assert_eq!(solver.solve_portfolio(threads, &[other], u64::MAX, &Stop::default()), Verdict::Satisfiable);
        assert!(solver.value(other) && !solver.value(guard));
    }
}
