//! Definitions over graphs, whose numbers of models are known from combinatorics.

use certes_base::{Semantics, Stop};

use crate::{Body, Constraint, DefinitionId, Lit, Projection, Solver, Threshold, Verdict};

fn fresh(solver: &mut Solver, count: usize) -> Vec<Lit> {
    (0..count).map(|_| solver.new_var().positive()).collect()
}

fn define(solver: &mut Solver, head: Lit, body: Body) {
    solver.add(Constraint::Rule { definition: DefinitionId(0), head: head.var(), body });
}

fn gate(solver: &mut Solver, body: Body) -> Lit {
    let head = solver.new_var().positive();
    define(solver, head, body);
    head
}

/// A free choice of arcs between distinct nodes.
fn arcs(solver: &mut Solver, nodes: usize) -> Vec<Vec<Lit>> {
    let mut arc = |from, to| if from == to { Lit::FALSE } else { solver.new_var().positive() };
    (0..nodes).map(|from| (0..nodes).map(|to| arc(from, to)).collect()).collect()
}

fn at_most_one(solver: &mut Solver, lits: impl Iterator<Item = Lit>) {
    let terms: Vec<_> = lits.map(|lit| (!lit, 1)).collect();
    let threshold = Threshold { bound: terms.len() as i64 - 1, terms };
    solver.add(Constraint::Threshold { guard: Lit::TRUE, threshold });
}

/// Every node is reached from the first by one arc or more, and the first need not be unless `returns`.
fn reach_all(solver: &mut Solver, arcs: &[Vec<Lit>], returns: bool) {
    let reached = fresh(solver, arcs.len());
    for to in usize::from(!returns)..arcs.len() {
        let step = |from: usize| gate(solver, Body::All(vec![reached[from], arcs[from][to]]));
        let steps = (1..arcs.len()).map(step).chain([arcs[0][to]]).collect();
        solver.add_clause(&[reached[to]]);
        define(solver, reached[to], Body::Any(steps));
    }
}

fn count(solver: &mut Solver, arcs: &[Vec<Lit>]) -> usize {
    let vars = arcs.iter().flatten().map(|lit| lit.var()).collect();
    solver.begin_enumeration(Projection { vars, ints: Vec::new(), reals: Vec::new() });
    let mut models = 0;
    while solver.solve(&[], u64::MAX, &Stop::default()) == Verdict::Satisfiable {
        models += 1;
        solver.exclude_model();
    }
    models
}

#[test]
fn a_complete_graph_has_a_factorial_of_cycles_and_completion_allows_every_derangement() {
    for (semantics, expected) in
        [(Semantics::WellFounded, 720), (Semantics::Stable, 720), (Semantics::Completion, 1854)]
    {
        let solver = &mut Solver::new(semantics);
        let arcs = arcs(solver, 7);
        for node in 0..7 {
            at_most_one(solver, arcs[node].iter().copied());
            at_most_one(solver, arcs.iter().map(|row| row[node]));
        }
        reach_all(solver, &arcs, true);
        assert_eq!(count(solver, &arcs), expected);
    }
}

#[test]
fn spanning_trees_follow_cayleys_formula() {
    let solver = &mut Solver::new(Semantics::WellFounded);
    let arcs = arcs(solver, 6);
    arcs.iter().for_each(|row| solver.add_clause(&[!row[0]]));
    (1..6).for_each(|node| at_most_one(solver, arcs.iter().map(|row| row[node])));
    reach_all(solver, &arcs, false);
    assert_eq!(count(solver, &arcs), 6_usize.pow(4));
}

#[test]
fn a_game_is_total_on_the_graphs_that_leave_no_draw() {
    const NODES: usize = 4;
    let solver = &mut Solver::new(Semantics::WellFounded);
    let arcs = arcs(solver, NODES);
    let wins = fresh(solver, NODES);
    for from in 0..NODES {
        let moves = (0..NODES).map(|to| gate(solver, Body::All(vec![arcs[from][to], !wins[to]]))).collect();
        define(solver, wins[from], Body::Any(moves));
    }
    let leaves_no_draw = |graph: &u32| {
        let moves = |from: usize| graph >> (from * NODES) & 15;
        let mut won = 0;
        let mut lost = 0;
        for from in (0..NODES).cycle().take(NODES * NODES) {
            won |= u32::from(moves(from) & lost != 0) << from;
            lost |= u32::from(moves(from) & !won == 0) << from;
        }
        won | lost == 15
    };
    let without_self_loops = (0..1 << 16).filter(|graph| graph & 0x8421 == 0);
    assert_eq!(count(solver, &arcs), without_self_loops.filter(leaves_no_draw).count());
}

#[test]
fn a_very_long_loop_is_unfounded_without_its_one_way_in() {
    let solver = &mut Solver::new(Semantics::WellFounded);
    let ring = fresh(solver, 100_000);
    let entry = solver.new_var().positive();
    for (at, &head) in ring.iter().enumerate() {
        let outside = if at == 0 { entry } else { Lit::FALSE };
        define(solver, head, Body::Any(vec![ring[(at + 1) % ring.len()], outside]));
    }
    assert_eq!(solver.solve(&[ring[7], !entry], u64::MAX, &Stop::default()), Verdict::Unsatisfiable);
    assert_eq!(solver.solve(&[ring[7]], u64::MAX, &Stop::default()), Verdict::Satisfiable);
    assert!(solver.value(entry));
}
