//! Rows with the same cells and the same blanks share their unknowns in a single run, and do not in a session.

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use certes_base::Status;
use certes_solve::options::Options;

use super::queries::{completions, expanded, plain_answers};
use super::seeds::{check_seeds, seeds_up_to, showing, tuned};
use crate::certainty::Certainty;
use crate::knowledge_base::KnowledgeBase;
use crate::table::Table;

/// The first five read each row on its own. The others tell rows apart.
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
const QUERIES: [&str; 7] = [
    "{r[R]: Key(r) > Val(r)}",
    "{r[R] s[R]: Key(r) = Val(s)}",
    "{r[R] k[K]: Key(r) = k}",
    "{r[R] s[R]: Key(r) ~= Key(s)}",
    "{k[K] w[W]: Of(k) = w}",
    "{n[N]: n = #{k[K]: ?r: Key(r) = k}}",
    "{k[K] n[N]: n = sum{r: Key(r) = k: Val(r)}}",
];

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
fn shared_unknowns_give_what_separate_ones_give() {
    check_seeds(seeds_up_to(30), |seed, tuning| {
        let random = &mut StdRng::seed_from_u64(seed);
        let pool = &SENTENCES[..if seed % 2 == 0 { 5 } else { 10 }];
        let theory = (0..2).map(|_| pool.choose(random).unwrap()).join(" ");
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
fn blanks_on_the_left_of_a_dependency_do_not_multiply_with_its_keys() {
    // Over 1,000 keys, a missing one has bounds in place of a row for each. Both ways must be linear.
    for (theory, least) in SENTENCES[..2].iter().cartesian_product([400, 6000]) {
        let [small, large] = [least, 10 * least].map(|rows: i64| {
            let key = |row: i64| row * 7 % (rows / 5);
            let table = Table::default()
                .column("id", 0..rows)
                .column("k", (0..rows).map(|row| (row % 51 != 0).then(|| key(row))))
                .column("v", (0..rows).map(|row| key(row) % 2));
            let base = load(theory, rows as usize / 5, table);
            let answer = base.query("{r[R]: Val(r) = 1}", &Options::default().workers(1)).unwrap();
            answer.statistics().sizes.iter().find(|size| size.0 == "work").unwrap().1
        });
        assert!(large < 15 * small, "{theory} {small} {large}");
    }
}
