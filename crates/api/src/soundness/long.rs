//! A theory gives the same among so many other symbols and sentences that all are tabulated.

use itertools::Itertools;
use rand::SeedableRng;
use rand::rngs::StdRng;

use certes_base::Tuning;
use certes_lang::logic::Truth;
use certes_oracle::theories::Generator;

use super::{all_models, propagated, seeds};

/// Returns the text with unused symbols of each kind, and sentences of many shapes that say nothing about the others.
pub fn crowded(text: &str) -> String {
    let idle = |n| format!("p{n}(N)  c{n} : W  partial d{n} : W  f{n}(N) : N  partial g{n}(N) : N");
    let shape = |n: u32| {
        (0..8).fold("b".to_owned(), |inner, bit| format!("(b {} {inner})", ["=>", "<=>"][(n >> bit & 1) as usize]))
    };
    format!(
        "{}\ntheory Idle : V {{ {} }}",
        text.replacen(" A ", &format!(" A b {} ", (0..60).map(idle).join(" ")), 1),
        (0..150).map(|n| format!("b => {}.", shape(n))).join(" ")
    )
}

#[test]
fn ground_sentences_give_as_much_in_a_crowd_and_nothing_wrong() {
    let mut derived = 0;
    for seed in seeds().step_by(2) {
        let mut random = StdRng::seed_from_u64(seed);
        let mut generator = Generator::new(&mut random, false);
        let ground = std::iter::repeat_with(|| generator.formula(3)).filter(|formula| !formula.contains('['));
        let theory =
            format!("theory T : V {{ {}. }}", ground.filter(|sentence| sentence.len() > 20).take(2).join(". "));
        let text = [generator.vocabulary(), theory, generator.structure(0.2)].join("\n");
        let ([alone, among], models) = (
            [&text, &crowded(&text)].map(|source| propagated(source, &generator.rows(), 0, Tuning::DEFAULT)),
            all_models(&text),
        );
        let Some(among) = among else {
            assert!(models.is_empty(), "seed {seed}: inconsistent, but there is a model\n{text}");
            continue;
        };
        let alone = alone.unwrap_or_else(|| panic!("seed {seed}: the conflict is lost\n{text}"));
        for (atom, truth) in among {
            let holds =
                truth == Truth::Unknown || models.iter().all(|model| model.contains(&atom) == (truth == Truth::True));
            assert!(holds, "seed {seed}: {atom:?} is not {truth:?} in every model\n{text}");
            assert!([truth, Truth::Unknown].contains(&alone[&atom]), "seed {seed}: {atom:?} is lost\n{text}");
            derived += usize::from(truth != Truth::Unknown);
        }
    }
    assert!(derived > 0);
}
