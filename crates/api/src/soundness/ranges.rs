//! Sessions whose large types of integers change, against a fresh start after each update.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use certes_base::Tuning;
use certes_solve::options::Options;

use super::seeds::{check_seeds, seeds_up_to, showing, tuned};
use super::sessions::{rows, truths, written_out};
use crate::certainty::Certainty;
use crate::knowledge_base::KnowledgeBase;
use crate::table::Table;

const SYMBOLS: &str = "type T isa int  type J = {0..2} isa int  F(J) : T  partial G : T  On(T)  P(J)  Cost(J) : T";

const THEORIES: [&str; 7] = [
    "!j: j < 2 => F(j) + 2 < F(j + 1).  G > F(2).",
    "F(0) = SUCC(F(1)).  F(2) =< MAX[:T] - 3.  P(0) <=> G = MIN[:T].",
    "{ On(SUCC(t)) <- t = 4 | On(t) & t % 7 ~= 0. }  !j: F(j) >= 5 + j.",
    "!j: ?t[T]: t = F(j) + 4 & t > 9.  !t: On(t) => t - 1 ~= G.",
    "sum{j: true: Cost(j)} =< 30.  !j: P(j) <=> Cost(j) > 8.",
    "{ On(t) <- ~(?s[T]: s = t + 1) & t > 0. }  F(0) < #{t[T]: true}.  F(1) * 2 > F(0) + 11.",
    "",
];

const QUERIES: [&str; 5] = [
    "{s[int]: s = sum{j: true: Cost(j)}}",
    "{j t[T]: t = Cost(j)}",
    "{j t[T]: t = F(j) + 3}",
    "{t[T]: t = PRED(MAX[:T]) | t = SUCC(6)}",
    "{j: Cost(j) > 12 | F(j) < 2}",
];

fn text(theory: &str, elements: &BTreeSet<i64>) -> String {
    let data = format!("T = {{{}}} Cost = table costs(job -> cost)", elements.iter().join("; "));
    format!("vocabulary V {{ {SYMBOLS} }}\ntheory U : V {{ {theory} }}\nstructure D : V {{ {data} }}")
}

fn base(text: &str, tuning: &'static Tuning) -> KnowledgeBase {
    let costs = Table::default().column("job", 0..3i64).column("cost", [Some(4i64), None, Some(6)]);
    tuned(KnowledgeBase::loader().text("random.idp", text).table("costs", costs).load().unwrap(), tuning)
}

#[test]
fn a_session_whose_range_changes_equals_a_fresh_start() {
    check_seeds(seeds_up_to(7), |seed, tuning| {
        let tuning = Box::leak(Box::new(Tuning { small_range: 4, ..tuning.clone() }));
        let random = &mut StdRng::seed_from_u64(seed);
        let theory = THEORIES[seed as usize % THEORIES.len()];
        let is_dense = random.random_bool(0.5);
        let mut elements = BTreeSet::from_iter((1..18).filter(|n| is_dense || n % 2 == 0 || n % 5 == 0));
        let options = &Options::default().workers(1);
        let mut session = base(&text(theory, &elements), tuning).session(options).unwrap();
        let watch = *QUERIES.choose(random).unwrap();
        let mut watched = rows(&session.watch("it", watch).unwrap());
        let mut followed = 0;
        for step in 0..10 {
            let [first, last] = [elements.first(), elements.last()].map(|end| *end.unwrap());
            let edge = *[first - 1, first, last, last + 1, last + 1].choose(random).unwrap();
            let element = if is_dense && step < 7 { edge } else { random.random_range(0..24) };
            if [4, 6].contains(&element) {
                continue;
            }
            let is_new = !elements.remove(&element) && elements.insert(element);
            let (fact, text) = (format!("T({element})"), text(theory, &elements));
            showing(&format!("seed {seed}, step {step}: {fact}, watching {watch}\n{text}"), || {
                let changes = if is_new { session.update(&[], &[&fact]) } else { session.update(&[&fact], &[]) };
                followed += usize::from(session.statistics().phases.iter().all(|phase| phase.0 != "compile"));
                for (_, certainty, is_added, row) in changes.unwrap().answers().sorted_by_key(|change| change.2) {
                    for row in written_out(row).into_iter().map(|row| (certainty == Certainty::Certain, row)) {
                        assert!(if is_added { watched.insert(row) } else { watched.remove(&row) });
                    }
                }
                let fresh = base(&text, tuning);
                let expected = fresh.propagate(options).unwrap().structure().map(truths);
                assert_eq!(session.structure().map(truths), expected);
                if expected.is_some() {
                    let query = *QUERIES.choose(random).unwrap();
                    let [ours, theirs] = [session.query(query), fresh.query(query, options)];
                    assert_eq!(rows(&ours.unwrap()), rows(&theirs.unwrap()), "{query}");
                    assert_eq!(watched, rows(&fresh.query(watch, options).unwrap()));
                }
            });
        }
        followed
    });
}
