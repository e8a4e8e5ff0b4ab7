//! Theories of propositional clauses, on both sides of the threshold from which the solver propagates them.

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use certes_base::Tuning;
use certes_solve::options::Options;

use super::base;
use super::seeds::{check_seeds, seeds};
use crate::goal::Goal;

#[test]
fn the_solver_derives_what_the_rules_do() {
    let [by_solver, by_rules] = [0, u32::MAX].map(|many| Tuning::with(&[("many_clauses", many)]));
    check_seeds(seeds(), |seed, _| {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut clause = |_| {
            let width = random.random_range(1..4);
            (0..width)
                .map(|_| format!("{}P{}", ["", "~"][random.random_range(0..2)], random.random_range(0..7)))
                .join(" | ")
        };
        let text = format!(
            "vocabulary V {{ P0 P1 P2 P3 P4 P5 P6 P7 }}  theory T : V {{ {}. }}  structure S : V {{ P0 = true  P1<cf> = true }}",
            (0..6).map(&mut clause).join(". ")
        );
        let results = [by_solver, by_rules].map(|tuning| {
            let base = base(&text, tuning);
            let [plain, exact] =
                [Options::default(), Options::default().exact()].map(|options| base.propagate(&options).unwrap());
            let has_rules = plain.statistics().sizes.iter().any(|size| size.0 == "rules");
            assert_eq!(has_rules, std::ptr::eq(tuning, by_rules) || plain.structure().is_none(), "{text}");
            let states =
                [plain, exact].map(|found| (found.status().clone(), found.structure().map(|state| state.to_string())));
            (states, base.expand(&Goal::default().counting(), &Options::default()).unwrap().count())
        });
        assert_eq!(results[0], results[1], "{text}");
        results[0].1
    });
}
