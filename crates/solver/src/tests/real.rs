//! Random clauses over linear inequalities, against Fourier–Motzkin elimination for each choice of their truths.

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use certes_base::value::{Direction, Number};
use certes_base::{Semantics, Stop};

use crate::{Lit, Reach, Solver, Verdict};

const REALS: usize = 3;

/// The factors and then a constant, whose sum is at most zero, or below it if the flag is set.
type Inequality = ([i128; REALS + 1], bool);

fn is_feasible(mut rows: Vec<Inequality>) -> bool {
    for x in 0..REALS {
        let pairs = rows.iter().cartesian_product(&rows).filter(|(a, b)| a.0[x] > 0 && b.0[x] < 0);
        let combined = pairs.map(|(a, b)| (std::array::from_fn(|at| a.0[at] * -b.0[x] + b.0[at] * a.0[x]), a.1 || b.1));
        rows = combined.chain(rows.iter().copied().filter(|row| row.0[x] == 0)).collect();
    }
    rows.iter().all(|(row, strict)| row[REALS] + i128::from(*strict) <= 0)
}

fn signed((row, strict): Inequality, holds: bool) -> Inequality {
    if holds { (row, strict) } else { (row.map(|n| -n), !strict) }
}

#[test]
fn verdicts_models_and_optima_agree_with_elimination() {
    let mut seen = [0; 4];
    for seed in 0..400 {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut solver = Solver::new(Semantics::default());
        let reals = [(); REALS].map(|()| solver.new_real());
        let number = |n| Number::integer(n).unwrap();
        let (mut rows, mut lits, mut clauses) = (Vec::<Inequality>::new(), Vec::<Lit>::new(), Vec::new());
        // Constraints come between searches, and so at any level.
        for _ in 0..7 {
            let (row, strict) = (std::array::from_fn(|_| random.random_range(-2..=2)), random.random());
            rows.push((row, strict));
            lits.push(solver.sum_at_most(
                &Vec::from_iter(reals.into_iter().zip(row.map(number))),
                number(-row[REALS]),
                strict,
            ));
            let others = (0..random.random_range(0..2)).map(|_| (random.random_range(0..rows.len()), random.random()));
            let clause = Vec::from_iter(others.chain([(rows.len() - 1, true)]));
            solver.add_clause(&Vec::from_iter(clause.iter().map(|&(at, holds)| lits[at].signed(holds))));
            clauses.push(clause);

            let chosen =
                |truths: &[bool]| Vec::from_iter(rows.iter().zip(truths).map(|(&row, &holds)| signed(row, holds)));
            let satisfies =
                |truths: &[bool]| clauses.iter().all(|clause| clause.iter().any(|&(at, holds)| truths[at] == holds));
            let mut choices = rows.iter().map(|_| [false, true]).multi_cartesian_product();
            let has_model = choices.any(|truths| satisfies(&truths) && is_feasible(chosen(&truths)));
            assert_eq!(solver.solve(&[], u64::MAX, &Stop::default()) == Verdict::Satisfiable, has_model, "seed {seed}");
            if !has_model {
                seen[0] += 1;
                break;
            }
            let truths = Vec::from_iter(lits.iter().map(|&lit| solver.value(lit)));
            for (row, strict) in chosen(&truths) {
                let terms =
                    reals.iter().zip(row).map(|(&x, n)| solver.real_value(x).unwrap().times(number(n)).unwrap());
                let total = terms.fold(number(row[REALS]), |total, term| total.plus(term).unwrap());
                assert!(total < Number::ZERO || (total == Number::ZERO && !strict), "seed {seed}");
            }
            let gets_to = |end: Number, strict| {
                let beyond = ([-end.denominator(), 0, 0, end.numerator()], strict);
                is_feasible([chosen(&truths), vec![beyond]].concat())
            };
            let (kind, is_right) = match solver.reach(&[(reals[0], Number::ONE)], Direction::Up).unwrap() {
                Reach::Attains(end) => (1, gets_to(end, false) && !gets_to(end, true)),
                Reach::Approaches(end) => (
                    2,
                    !gets_to(end, false) && gets_to(end.minus(Number::parse("1e-6").unwrap().unwrap()).unwrap(), true),
                ),
                Reach::Unbounded => (3, gets_to(number(1_000_000), true)),
            };
            assert!(is_right, "seed {seed}");
            seen[kind] += 1;
        }
    }
    assert!(seen.iter().all(|&count| count > 20), "{seen:?}");
}
