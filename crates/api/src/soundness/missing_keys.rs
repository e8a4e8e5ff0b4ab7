//! Dependencies with blanks on their left side, both where the keys that a blank cannot be are stored and where not.

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use certes_base::{Status, Tuning};
use certes_solve::options::Options;

use super::queries::{completions, expanded, plain_answers};
use super::seeds::{check_seeds, seeds_up_to, showing, tuned};
use crate::certainty::Certainty;
use crate::knowledge_base::KnowledgeBase;
use crate::table::Table;

/// The first two are dependencies.
const SENTENCES: [&str; 10] = [
    "!r: Val(r) = Of(Key(r)).",
    "!r s: Key(r) = Key(s) => Val(r) = Val(s).",
    "!r: A(r) => Key(r) > Val(r).",
    "!r s: A(r) & ~A(s) => Key(r) >= Val(s).",
    "!r: Val(r) = 1 | Key(r) = 0.",
    "!r: r > 2 => Key(r) ~= 1.",
    "!r s: r < s => Key(r) =< Key(s).",
    "#{r: Val(r) = 1} < 3.",
    "?r: Key(r) = 2.",
    "Key(0) ~= Key(1).",
];
const QUERIES: [&str; 9] = [
    "{r[R]: Key(r) = 1}",
    "{n[N]: n = #{r: Key(r) = 2}}",
    "{r[R]: Key(r) > Val(r)}",
    "{r[R] s[R]: Key(r) = Val(s)}",
    "{r[R] k[K]: Key(r) = k}",
    "{r[R] s[R]: Key(r) ~= Key(s)}",
    "{k[K] w[W]: Of(k) = w}",
    "{n[N]: n = #{k[K]: ?r: Key(r) = k}}",
    "{k[K] n[N]: n = sum{r: Key(r) = k: Val(r)}}",
];

fn unstored() -> &'static Tuning {
    Tuning::with(&[("stored_pairs", 0), ("short_side", 0)])
}

fn load(theory: &str, keys: usize, table: Table) -> KnowledgeBase {
    let text = format!(
        "vocabulary V {{ type R isa int  type K = {{0..{}}} isa int  type W = {{0..1}} isa int  type N = {{0..5}} isa int
           Key(R) : K  Val(R) : W  Of(K) : W  A(R) }}
         theory T : V {{ {theory} }}
         structure S : V {{ R = table t(id)  Key = table t(id -> k)  Val = table t(id -> v)  A = {{0; 1; 4}} }}",
        keys - 1
    );
    KnowledgeBase::loader().text("twins.idp", text).table("t", table).load().unwrap()
}

#[test]
fn answers_hold_in_every_completion_and_are_those_of_a_session() {
    check_seeds(seeds_up_to(30), |seed, tuning| {
        let random = &mut StdRng::seed_from_u64(seed);
        let theory = [&SENTENCES[..2], &SENTENCES].map(|pool| *pool.choose(random).unwrap()).join(" ");
        let tuning = if seed % 3 == 0 { tuning } else { unstored() };
        let mut column = |values, missing| {
            Vec::from_iter((0..5).map(|_| (!random.random_bool(missing)).then(|| random.random_range(0..values))))
        };
        let (keys, values): (Vec<Option<i64>>, _) = (column(3, 0.6), column(2, 0.3));
        let case = format!("{theory} {keys:?} {values:?}");
        let base =
            tuned(load(&theory, 3, Table::default().column("id", 0..5).column("k", keys).column("v", values)), tuning);
        let (models, session) = (completions(&base), base.session(&Options::default()).unwrap());
        for query in QUERIES.iter().filter(|_| !models.is_empty()) {
            showing(&format!("{query} {case}"), || {
                let answer = base.query(query, &Options::default()).unwrap();
                assert_eq!(answer.status(), &Status::Ok);
                let [certain, possible] = Certainty::BOTH.map(|certainty| expanded(&answer, certainty));
                for plain in plain_answers(&base, &models, query) {
                    assert!(certain.is_subset(&plain) && plain.is_subset(&possible));
                }
                let separate = session.query(query).unwrap();
                assert_eq!([certain, possible], Certainty::BOTH.map(|certainty| expanded(&separate, certainty)));
            });
        }
        models.len()
    });
}

#[test]
fn counting_settles_the_missing_keys_that_stored_pairs_settle() {
    let (mut settled, mut refuted) = (0, 0);
    for seed in 0..60 {
        let random = &mut StdRng::seed_from_u64(seed);
        let keys = Vec::from_iter((0..5).map(|_| random.random_bool(0.7).then(|| random.random_range(0..3_i64))));
        let of = [0, i64::from(random.random_bool(0.4)), 0, 1];
        let values = keys.iter().map(|key| of[key.unwrap_or(random.random_range(0..4)) as usize]);
        let table = Table::default().column("id", 0..5).column("v", values.collect_vec()).column("k", keys);
        let [stored, counted] = [Tuning::DEFAULT, unstored()].map(|tuning| {
            let base = tuned(load(SENTENCES[seed as usize % 2], 3, table.clone()), tuning);
            let answer = base.query("{r[R] k[K]: Key(r) = k}", &Options::default()).unwrap();
            (answer.status() == &Status::Ok).then(|| Certainty::BOTH.map(|certainty| expanded(&answer, certainty)))
        });
        assert_eq!(stored, counted, "seed {seed}");
        settled += usize::from(counted.as_ref().is_some_and(|[certain, _]| certain.len() == 5));
        refuted += usize::from(counted.is_none());
    }
    assert!(settled > 15 && refuted > 0, "{settled} {refuted}");
}

#[test]
fn blanks_on_the_left_of_a_dependency_do_not_multiply_with_its_keys() {
    let work = |statistics: &certes_base::Statistics| statistics.sizes.iter().find(|size| size.0 == "work").unwrap().1;
    let wordings = [("K", "W"), ("I", "int"), ("int", "int"), ("string", "string")];
    for ((key, value), theory) in wordings.into_iter().cartesian_product(&SENTENCES[..2]) {
        // A function from all integers or texts cannot be declared open.
        let of = if theory.contains("Of") { format!("Of({key}) : {value}") } else { String::new() };
        for values in [2, 300, i64::MAX].into_iter().filter(|_| of.is_empty() || key.len() == 1) {
            let [small, large] = [3000, 30_000].map(|rows: i64| {
                let of_row = |row: i64| row * 7 % (rows / 2);
                let cell = |n: i64| if value == "int" { n.to_string() } else { format!("t{n}") };
                let table = Table::default()
                    .column("k", (0..rows).map(|row| (row % 31 != 0).then(|| cell(of_row(row)))))
                    .column("v", (0..rows).map(|row| cell(of_row(row) % values)));
                let text = format!(
                    "vocabulary V {{ type R isa int  type K  type W  type I isa int  Key(R) : {key}  Val(R) : {value}  {of} }}
                     theory T : V {{ {theory} }}
                     structure S : V {{ R = table t(rowid)  Key = table t(rowid -> k)  Val = table t(rowid -> v) }}"
                );
                let base = KnowledgeBase::loader().text("keys.idp", text).table("t", table).load().unwrap();
                let options = Options::default().workers(1);
                let once = base.query("{r[R]: Val(r) = Val(1)}", &options).unwrap();
                [work(once.statistics()), work(base.session(&options).unwrap().statistics())]
            });
            assert!((0..2).all(|at| large[at] < 15 * small[at]), "{theory} {key} {values}: {small:?} {large:?}");
        }
    }
}
