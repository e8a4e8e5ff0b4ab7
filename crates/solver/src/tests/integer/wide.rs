//! Problems over wide ranges, where the work must not follow the number of values.

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use certes_base::{Semantics, Stop};

use super::trial::{IntWorld, VARS};
use crate::{Constraint, Int, Lit, Projection, Solver, Verdict};

const WIDTHS: [i64; 2] = [1_000_000_000, Int::LIMIT];

struct Problem {
    solver: Solver,
    ints: usize,
    constraints: Vec<Constraint>,
}

impl Problem {
    fn new() -> Problem {
        let mut solver = Solver::new(Semantics::default());
        (0..VARS).for_each(|_| _ = solver.new_var());
        Problem { solver, ints: 0, constraints: Vec::new() }
    }

    fn int(&mut self, from: i64, to: i64) -> Int {
        self.ints += 1;
        self.solver.new_int(from, to)
    }

    fn ints<const N: usize>(&mut self, from: i64, to: i64) -> [Int; N] {
        std::array::from_fn(|_| self.int(from, to))
    }

    fn add(&mut self, constraint: Constraint) {
        self.solver.add(constraint.clone());
        self.constraints.push(constraint);
    }

    fn at_most(&mut self, terms: &[(Int, i64)], bound: i64) {
        self.add(Constraint::Linear { guard: Lit::TRUE, terms: terms.to_vec(), bound });
    }

    fn equal(&mut self, terms: &[(Int, i64)], value: i64) {
        self.at_most(terms, value);
        self.at_most(&terms.iter().map(|&(x, factor)| (x, -factor)).collect_vec(), -value);
    }

    /// A literal that implies the inequality.
    fn guard(&mut self, terms: &[(Int, i64)], bound: i64) -> Lit {
        let guard = self.solver.new_var().positive();
        self.solver.add(Constraint::Linear { guard, terms: terms.to_vec(), bound });
        guard
    }

    /// One of two stretches, each a start and a length, ends before the other begins.
    fn apart(&mut self, a: (Int, i64), b: (Int, i64)) -> [Lit; 2] {
        [(a, b), (b, a)].map(|(first, second)| self.guard(&[(first.0, 1), (second.0, -1)], -first.1))
    }

    fn figure(&self, name: &str) -> u64 {
        self.solver.figures().iter().find(|figure| figure.0 == name).unwrap().1
    }

    /// Whether there is a model. Finding out may take so many conflicts, and a thousand bounds for each.
    #[track_caller]
    fn solve(&mut self, assumptions: &[Lit], conflicts: u64) -> bool {
        let verdict = self.solver.solve(assumptions, conflicts, &Stop::default());
        let work = ["conflicts", "integer bounds"].map(|name| self.figure(name));
        assert!(verdict != Verdict::Paused && work[0] <= conflicts && work[1] <= 1000 * conflicts, "{work:?}");
        let world = IntWorld::of(&self.solver, self.ints);
        let is_model = self.constraints.iter().all(|constraint| world.satisfies(&self.solver, constraint));
        assert!(verdict == Verdict::Unsatisfiable || is_model);
        verdict == Verdict::Satisfiable
    }
}

/// Each of three integers from zero to a width, and then with negative values too.
fn over_wide_ranges(test: impl Fn(&mut Problem, [Int; 3])) {
    for (from, to) in WIDTHS.into_iter().flat_map(|width| [(0, width), (-width, width)]) {
        let mut problem = Problem::new();
        let ints = problem.ints(from, to);
        test(&mut problem, ints);
    }
}

#[test]
fn a_cycle_of_differences_is_refuted_at_once() {
    over_wide_ranges(|problem, [x, y, _]| {
        problem.at_most(&[(x, 1), (y, -1)], -1);
        problem.at_most(&[(y, 1), (x, -1)], -1);
        assert!(!problem.solve(&[], 1));
    });
}

#[test]
fn a_long_cycle_is_explained_by_its_guards() {
    let mut problem = Problem::new();
    let ints: [Int; 200] = problem.ints(0, Int::LIMIT);
    let idle = problem.guard(&[(ints[0], 1), (ints[7], -1)], 5);
    let mut guards =
        ints.iter().circular_tuple_windows().map(|(&x, &y)| problem.guard(&[(x, 1), (y, -1)], -1)).collect_vec();
    guards.shuffle(&mut StdRng::seed_from_u64(0));
    assert!(!problem.solve(&[&[idle], &guards[..]].concat(), 10));
    assert!(problem.solver.core().iter().sorted().eq(guards.iter().sorted()));
    assert!(problem.solve(&guards[1..], 10));
}

#[test]
fn a_cycle_with_factors_is_refuted() {
    over_wide_ranges(|problem, [x, y, z]| {
        problem.at_most(&[(x, 2), (y, -3)], -1);
        problem.at_most(&[(y, 3), (z, -5)], -1);
        problem.at_most(&[(z, 5), (x, -2)], -1);
        assert!(!problem.solve(&[], 10));
    });
}

#[test]
fn a_cycle_of_sums_is_refuted_whatever_the_third_term() {
    over_wide_ranges(|problem, [x, y, z]| {
        let guards = [1, -1].map(|sign| problem.guard(&[(x, sign), (y, sign), (z, -sign)], -1));
        assert!(!problem.solve(&guards, 10));
        assert!(problem.solve(&guards[..1], 10) && problem.solve(&guards[1..], 10));
    });
}

#[test]
fn a_cycle_is_found_behind_those_that_follow_it() {
    over_wide_ranges(|problem, [x, y, follower]| {
        [x, y].into_iter().for_each(|leader| problem.at_most(&[(leader, 1), (follower, -1)], 0));
        problem.at_most(&[(x, 2), (y, -3)], -1);
        problem.at_most(&[(y, 3), (x, -2)], -1);
        assert!(!problem.solve(&[], 10));
    });
}

#[test]
fn an_odd_difference_of_even_numbers_is_refuted() {
    over_wide_ranges(|problem, [x, y, difference]| {
        problem.equal(&[(x, 2), (y, -2), (difference, -1)], 0);
        let [odd, even] = [7, 8].map(|value| problem.solver.equals(difference, value));
        assert!(!problem.solve(&[odd], 10) && problem.solve(&[even], 10));
    });
}

#[test]
fn remainders_that_disagree_are_refuted() {
    over_wide_ranges(|problem, [x, halves, quarters]| {
        let [by_two, by_four] = [problem.int(0, 1), problem.int(0, 3)];
        problem.equal(&[(halves, 2), (by_two, 1), (x, -1)], 0);
        problem.equal(&[(quarters, 4), (by_four, 1), (x, -1)], 0);
        let [even, three] = [problem.solver.equals(by_two, 0), problem.solver.equals(by_four, 3)];
        assert!(!problem.solve(&[even, three], 10));
        assert!(problem.solve(&[!even, three], 10));
    });
}

#[test]
fn bounds_that_converge_slowly_are_overtaken() {
    over_wide_ranges(|problem, [x, y, _]| {
        problem.at_most(&[(x, 1), (y, -1)], -100);
        problem.at_most(&[(y, 999_999), (x, -1_000_000)], 0);
        assert!(problem.solve(&[], 1000));
    });
}

#[test]
fn an_extreme_beyond_all_its_members_is_refuted() {
    for (greatest, sign) in [(true, 1), (false, -1)] {
        over_wide_ranges(|problem, [x, y, result]| {
            problem.add(Constraint::Extreme { result, members: vec![(Lit::TRUE, x), (Lit::TRUE, y)], greatest });
            [x, y].into_iter().for_each(|member| problem.at_most(&[(member, sign), (result, -sign)], -1));
            assert!(!problem.solve(&[], 10));
        });
    }
}

#[test]
fn a_square_root_is_found_by_halving() {
    for (square, is_one) in [(999_999_937 * 999_999_937, true), (999_999_937 * 999_999_937 + 1, false)] {
        over_wide_ranges(|problem, [x, ..]| {
            let result = problem.int(square, square);
            problem.add(Constraint::Product { result, factors: vec![x, x] });
            assert_eq!(problem.solve(&[], 200), is_one);
        });
    }
}

#[test]
fn a_sum_may_outgrow_every_machine_integer() {
    for (extra, holds) in [(0, true), (1, false)] {
        let mut problem = Problem::new();
        let fixed = problem.ints::<64>(Int::LIMIT, Int::LIMIT);
        let free = problem.ints::<64>(0, Int::LIMIT);
        let terms = fixed.iter().map(|&x| (x, i64::MAX)).chain(free.iter().map(|&x| (x, -i64::MAX)));
        let terms = terms.chain([(problem.int(extra, 1), 1)]).collect();
        problem.solver.add(Constraint::Linear { guard: Lit::TRUE, terms, bound: 0 });
        assert_eq!(problem.solve(&[], 1), holds);
        assert!(!holds || free.iter().all(|&x| problem.solver.int_value(x) == Int::LIMIT));
    }
}

#[test]
fn ranges_and_literals_stop_at_the_limit() {
    let mut problem = Problem::new();
    let x = problem.int(i64::MIN, i64::MAX);
    let solver = &mut problem.solver;
    assert_eq!(solver.int_range(x), (-Int::LIMIT, Int::LIMIT));
    assert_eq!([i64::MIN, i64::MAX].map(|value| solver.at_most(x, value)), [Lit::FALSE, Lit::TRUE]);
    assert_eq!([i64::MIN, i64::MAX].map(|value| solver.equals(x, value)), [Lit::FALSE; 2]);
    assert!(problem.solve(&[], 1));
    problem.int(1, 0);
    assert!(!problem.solve(&[], 1));
}

#[test]
fn a_few_models_in_a_wide_range_are_enumerated() {
    over_wide_ranges(|problem, [x, y, _]| {
        let last = problem.solver.int_range(x).1;
        let ends = [problem.solver.equals(x, 5), !problem.solver.at_most(x, last - 3)];
        problem.add(Constraint::Clause(ends.to_vec()));
        problem.equal(&[(x, 1), (y, -1)], 2);
        problem.solver.begin_enumeration(Projection { vars: Vec::new(), ints: vec![y], reals: Vec::new() });
        let mut found = Vec::new();
        while problem.solve(&[], 10) {
            found.push(problem.solver.int_value(y));
            problem.solver.exclude_model();
        }
        assert_eq!(found.into_iter().sorted().collect_vec(), [3, last - 4, last - 3, last - 2]);
    });
}

fn overlap(solver: &Solver, a: (Int, i64), b: (Int, i64)) -> bool {
    (-a.1 + 1..b.1).contains(&(solver.int_value(a.0) - solver.int_value(b.0)))
}

#[test]
fn forty_jobs_share_a_machine_over_a_long_horizon() {
    const HORIZON: i64 = 1_000_000;
    for seed in 0..5 {
        let mut problem = Problem::new();
        let mut random = StdRng::seed_from_u64(seed);
        let shares = (0..40).map(|_| random.random_range(10..=100)).collect_vec();
        let total = shares.iter().sum::<i64>();
        let mut start = 0;
        let mut jobs = Vec::new();
        for slot in shares.iter().map(|share| HORIZON * share / total) {
            let ([early, late], length) = ([(); 2].map(|_| random.random_range(0..HORIZON / 2)), slot * 9 / 10);
            jobs.push((problem.int((start - early).max(0), (start + slot + late).min(HORIZON) - length), length));
            start += slot;
        }
        jobs.shuffle(&mut random);
        for [&a, &b] in jobs.iter().array_combinations() {
            let orders = problem.apart(a, b);
            problem.solver.add_clause(&orders);
        }
        assert!(problem.solve(&[], 100));
        assert!(!jobs.iter().array_combinations().any(|[&a, &b]| overlap(&problem.solver, a, b)));
    }
}

#[test]
fn twenty_squares_fill_half_of_a_large_area() {
    const WIDTH: i64 = 10_000;
    for seed in 0..5 {
        let mut problem = Problem::new();
        let mut random = StdRng::seed_from_u64(seed);
        let shares = (0..20).map(|_| random.random_range(250..=1000i64)).collect_vec();
        let scale = (2 * shares.iter().map(|share| share * share).sum::<i64>()).isqrt();
        let sides = shares.iter().map(|share| share * WIDTH / scale);
        let squares = sides.map(|side| problem.ints::<2>(0, WIDTH - side).map(|x| (x, side))).collect_vec();
        for [a, b] in squares.iter().array_combinations() {
            let ways = [0, 1].map(|axis| problem.apart(a[axis], b[axis]));
            problem.solver.add_clause(ways.as_flattened());
        }
        assert!(problem.solve(&[], 2000));
        let collide = |[a, b]: [&[_; 2]; 2]| (0..2).all(|axis| overlap(&problem.solver, a[axis], b[axis]));
        assert!(!squares.iter().array_combinations().any(collide));
    }
}
