//! The rewritings for order, averages, goals and best paths against brute force, on tables with more rows than the other
//! random theories have. A session follows each table through some changes.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use certes_base::{Status, Tuning};
use certes_solve::options::Options;

use super::base;
use super::cases::{brute_force, found_atoms, plain_atoms};
use super::queries::{Rows, expanded, plain_answers};
use super::seeds::{check_seeds, seeds_up_to, showing};
use crate::certainty::Certainty;
use crate::goal::Goal;
use crate::update::Update;

fn pick(random: &mut StdRng, options: &[&str]) -> String {
    (*options.choose(random).unwrap()).to_owned()
}

/// Returns a condition that relates the inner row `s` to the outer row `r`.
fn relation(random: &mut StdRng) -> String {
    let link = |random: &mut StdRng| {
        let [inner, outer] =
            [["X(s)", "Y(s)", "s", "X(s) + 1", "X(s) - Y(s)"], ["X(r)", "Y(r)", "r", "X(r) + 2", "2 * Y(r)"]];
        let (inner, outer) = (pick(random, &inner), pick(random, &outer));
        match random.random_range(0..8) {
            0 => format!("abs({inner} - {outer}) {} 1", pick(random, &["=<", ">"])),
            1 => format!("{outer} - 2 < {inner} =< {outer} + 1"),
            _ => format!("{inner} {} {outer}", pick(random, &["<", "=<", ">", ">=", "~="])),
        }
    };
    let links = match random.random_range(0..6) {
        0 => format!("{} & {}", link(random), link(random)),
        1 => format!("({} | X(s) = X(r) & {})", link(random), link(random)),
        _ => link(random),
    };
    format!(
        "{}{}{links}",
        pick(random, &["", "A(s) & ", "~A(s) & "]),
        pick(random, &["", "", "G(s) = G(r) & ", "s ~= r & "])
    )
}

fn ordered_query(random: &mut StdRng) -> String {
    let (related, weight) = (relation(random), pick(random, &["X(s)", "Y(s)", "abs(X(s) - X(r))", "X(s) - Y(r)"]));
    let aggregate = pick(random, &["sum", "min", "max", "avg"]);
    match random.random_range(0..8) {
        0 => format!("{{r[R]: ?s[R]: {related}}}"),
        1 => format!("{{r[R]: A(r) & ~?s[R]: {related}}}"),
        2 => format!("{{r[R] s[R]: {related}}}"),
        3 => format!("{{r[R]: #{{s[R]: {related}}} {} 2}}", pick(random, &["<", "=", ">"])),
        4 => format!("{{r[R] n[R]: n = #{{s[R]: {related}}}}}"),
        5 => format!("{{r[R] n[R]: n = #{{v[W]: ?s[R]: {related} & Y(s) = v}}}}"),
        6 => format!("{{r[R]: {aggregate}{{s[R]: {related}: {weight}}} {} Y(r)}}", pick(random, &["<", ">="])),
        _ => format!("{{r[R] n[W]: n = {aggregate}{{s[R]: {related}: {weight}}}}}"),
    }
}

/// Checks a query on the problem with each prefix of some facts: against brute force, and in a session against a fresh
/// start. Returns the number of possible rows.
fn check(text: &str, query: &str, facts: &[String], tuning: &'static Tuning) -> usize {
    let mut session = base(text, tuning).session(&Options::default().workers(1)).unwrap();
    let mut seen = 0;
    for step in 0..=facts.len() {
        let fresh = session.knowledge_base();
        let models = brute_force(&fresh.input.to_problem(), Default::default());
        let answer = fresh.query(query, &Options::default()).unwrap();
        assert!(answer.status() == &Status::Ok || models.is_empty(), "step {step}");
        if !models.is_empty() {
            let [certain, possible] = Certainty::BOTH.map(|certainty| expanded(&answer, certainty));
            for plain in plain_answers(&fresh, &models, query) {
                assert!(
                    certain.is_subset(&plain) && plain.is_subset(&possible),
                    "step {step}: {plain:?} {certain:?} {possible:?}"
                );
            }
            assert!(models.len() > 1 || certain == possible, "step {step}: nothing is unknown");
            let followed = session.query(query).unwrap();
            seen += possible.len();
            assert_eq!(
                Certainty::BOTH.map(|certainty| expanded(&followed, certainty)),
                [certain, possible],
                "step {step}"
            );
        }
        if let Some(fact) = facts.get(step) {
            let update =
                fact.strip_prefix('-').map_or(Update::default().assert(fact), |fact| Update::default().retract(fact));
            session.apply(&update).unwrap();
        }
    }
    seen
}

#[test]
fn comparisons_between_rows_give_what_all_pairs_give() {
    check_seeds(seeds_up_to(24), |seed, tuning| {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut column = |rows: std::ops::Range<i32>, values| {
            rows.map(|r| format!("{r} -> {}", random.random_range(0..values))).join("; ")
        };
        let (x, y, g) = (column(1..7, 5), column(0..7, 5), column(0..7, 2));
        let open = match seed % 3 {
            0 => format!("X = {{0 -> 3; {x}}}  A = {{0; 2; 3; 5}}"),
            1 => format!("X = {{0 -> 3; {x}}}  A<ct> = {{0; 2; 3}}  A<cf> = {{1}}"),
            _ => format!("X<ct> = {{{x}}}  A<ct> = {{0; 2; 3}}  A<cf> = {{1; 6}}"),
        };
        let theory =
            if seed % 4 == 0 { format!("!r[R]: A(r) & r > 3 => ?s[R]: {}.", relation(random)) } else { String::new() };
        let text = format!(
            "vocabulary V {{ type R = {{0..6}} isa int  type W = {{0..4}} isa int  X(R) : W  Y(R) : W  G(R) : W  A(R) }}
             theory T : V {{ {theory} }}  structure S : V {{ {open}  Y = {{{y}}}  G = {{{g}}} }}"
        );
        let query = ordered_query(random);
        showing(&format!("{query}\n{text}"), || check(&text, &query, &["A(4)", "-A(2)"].map(str::to_owned), tuning))
    });
}

/// Returns some edges among so many nodes, with the facts that change them.
fn graph(random: &mut StdRng, nodes: u32) -> (BTreeSet<(u32, u32)>, Vec<String>) {
    let mut edge = || (random.random_range(0..nodes), random.random_range(0..nodes));
    let edges = BTreeSet::from_iter((0..=nodes).map(|_| edge()));
    let ((x, y), (from, to)) = (edge(), edges.first().unwrap());
    let facts = vec![format!("E({x}, {y})"), format!("-E({from}, {to})")];
    (edges, facts)
}

#[test]
fn a_definition_that_is_asked_about_constants_gives_what_all_of_it_gives() {
    check_seeds(seeds_up_to(10), |seed, tuning| {
        let random = &mut StdRng::seed_from_u64(seed);
        let (edges, facts) = graph(random, 3);
        let step = pick(
            random,
            &[
                "?z: R(x, z) & E(z, y)",
                "?z: E(x, z) & R(z, y)",
                "?z: R(x, z) & R(z, y)",
                "?u v: E(u, x) & R(u, v) & E(v, y)",
                "?z: R(x, z) & E(z, y) & P(z)",
                "R(y, x) & x < y",
                "?z: R(x, z) & E(z, y) & ~E(y, x)",
            ],
        );
        let [start, first] = [["From = 1", ""], ["E(x, y)", "x = y & P(x)"]].map(|options| pick(random, &options));
        let text = |sentence: &str| {
            format!(
                "vocabulary V {{ type N = {{0..2}} isa int  E(N, N)  R(N, N)  P(N)  From : N }}  vocabulary Out {{ extern V::P/1 }}
                 theory T : V {{ {{ R(x, y) <- {first}.  R(x, y) <- {step}. }} {sentence} }}
                 structure S : V {{ E = {{{}}}  P<ct> = {{0}}  {start} }}",
                edges.iter().map(|(x, y)| format!("{x}, {y}")).join("; ")
            )
        };
        let goal = pick(random, &["R(From, y)", "R(y, 2)", "~R(0, y)", "R(1, y) & R(y, 0)", "?z: E(0, z) & R(z, y)"]);
        let (query, text) = (format!("{{y[N]: {goal}}}"), [text(""), text(&format!("?y[N]: y > 1 & {goal}."))]);
        showing(&format!("{query}\n{}", text[1]), || {
            let asked = base(&text[1], tuning);
            let shown = asked.origin.names.vocabulary("Out").unwrap().symbols().collect_vec();
            let models = brute_force(&asked.input.to_problem(), Default::default());
            let expected = models.iter().map(|model| plain_atoms(model, shown.iter().copied())).sorted().dedup();
            let found = asked.expand(&Goal::default().output("Out"), &Options::default()).unwrap();
            assert_eq!(
                found.map(|model| found_atoms(model.unwrap().structure())).sorted().collect_vec(),
                expected.collect_vec()
            );
            check(&text[0], &query, &facts, tuning)
        })
    });
}

/// Returns the best value of each node that a path from node 0 reaches, by Bellman and Ford's relaxation.
fn relaxed(weights: &[((u32, u32), i64)], is_bottleneck: bool) -> Rows {
    let mut best = [Some(if is_bottleneck { 9 } else { 0 }), None, None, None];
    for &((x, y), weight) in weights.iter().cycle().take(4 * weights.len()).filter(|edge| edge.0.1 != 0) {
        let Some(before) = best[x as usize] else { continue };
        let old = best[y as usize];
        best[y as usize] = match is_bottleneck {
            true => old.max(Some(before.min(weight))),
            false => old.into_iter().chain([before + weight]).min(),
        };
    }
    (0..).zip(best).filter_map(|(node, value)| Some(vec![node, value?])).collect()
}

#[test]
fn a_recursion_through_a_minimum_gives_the_best_paths() {
    check_seeds(seeds_up_to(12), |seed, tuning| {
        let random = &mut StdRng::seed_from_u64(seed);
        // Without cycles the widest path is the well-founded value too.
        let is_bottleneck = seed % 3 == 0;
        let edges = graph(random, 4).0.into_iter().filter(|(x, y)| !is_bottleneck || x < y);
        let mut weights = Vec::from_iter(edges.map(|edge| (edge, random.random_range(1..6))));
        let rules = match is_bottleneck {
            true => "D(0) = 9.  !y: D(y) = max{x w: C(x, y, w) & N(D(x) * 0): min(D(x), w)} <- y ~= 0.",
            false if seed % 3 == 1 => "D(0) = 0.  !y: D(y) = min{x w: C(x, y, w): D(x) + w} <- y ~= 0.",
            false => "D(0) = 0.  !y d: D(y) = d <- y > 0 & d = min{x w e: C(x, y, w) & D(x) = e: w + e}.",
        };
        let text = format!(
            "vocabulary V {{ type N = {{0..3}} isa int  type W = {{0..20}} isa int  C(N, N, W)  partial D(N) : W }}
             theory T : V {{ {{ {rules} }} }}  structure S : V {{ C = {{{}}} }}",
            weights.iter().map(|((x, y), w)| format!("{x}, {y}, {w}")).join("; ")
        );
        showing(&text, || {
            let mut session = base(&text, tuning).session(&Options::default().workers(1)).unwrap();
            while let Some(((x, y), weight)) = weights.last().copied() {
                let answer = session.query("{x[N] d[W]: D(x) = d}").unwrap();
                assert_eq!(expanded(&answer, Certainty::Certain), relaxed(&weights, is_bottleneck), "{weights:?}");
                session.update(&[&format!("C({x}, {y}, {weight})")], &[]).unwrap();
                weights.pop();
            }
        });
        1
    });
}
