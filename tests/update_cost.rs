//! What a session's requests cost, by counted work. A session that started again for each would fail all of these.

use std::ops::Range;
use std::time::Duration;

use itertools::Itertools;

use certes::{Certainty, Goal, KnowledgeBase, Options, Session, Statistics, Status, Table, Truth, Update};

const SPREAD: &str = "!x y: P(x) & E(x, y) => P(y).";
const REACH: &str = "{ R(x) <- Src(x). R(y) <- R(x) & E(x, y). }";

fn load(symbols: &str, theory: &str, data: &str) -> KnowledgeBase {
    let text =
        format!("vocabulary V {{ type N isa int {symbols} }} theory T : V {{ {theory} }} structure S : V {{ {data} }}");
    KnowledgeBase::loader().text("cost.idp", text).load().unwrap()
}

fn start(symbols: &str, theory: &str, data: &str) -> Session {
    load(symbols, theory, data).session(&Options::default().workers(1)).unwrap()
}

fn pairs(edges: impl Iterator<Item = (u32, u32)>) -> String {
    format!("{{{}}}", edges.map(|(x, y)| format!("{x}, {y}")).join("; "))
}

fn path(nodes: Range<u32>) -> impl Iterator<Item = (u32, u32)> {
    nodes.map(|x| (x, x + 1))
}

fn size(statistics: &Statistics, name: &str) -> u64 {
    statistics.sizes.iter().find(|size| size.0 == name).map_or(0, |size| size.1)
}

fn work(session: &Session) -> u64 {
    size(session.statistics(), "work")
}

fn has_compiled(session: &Session) -> bool {
    session.statistics().phases.iter().any(|phase| phase.0 == "compile")
}

/// Asserts each fact and retracts it again, and returns the work of each update. None may compile.
fn toggle(session: &mut Session, facts: &[&str]) -> Vec<u64> {
    let updates = facts.iter().flat_map(|fact| [Update::default().assert(*fact), Update::default().retract(*fact)]);
    let works = updates.map(|update| {
        session.apply(&update).unwrap();
        assert!(!has_compiled(session), "{update:?}");
        work(session)
    });
    works.collect()
}

/// Checks that these facts cost no more among 4,000 elements than among 400. `LAST` stands for the greatest.
fn assert_constant(symbols: &str, theory: &str, data: impl Fn(u32) -> String, facts: &[&str]) {
    let [small, large] = [400, 4000].map(|n| {
        let session = &mut start(symbols, theory, &data(n));
        let first = work(session);
        let facts = facts.iter().map(|fact| fact.replace("LAST", &n.to_string())).collect_vec();
        (first, toggle(session, &facts.iter().map(String::as_str).collect_vec()))
    });
    assert!(large.0 > 5 * small.0, "the work of a start is counted: {small:?} {large:?}");
    assert!(large.1.iter().zip(&small.1).all(|(large, small)| *large <= small + small / 4), "{small:?} {large:?}");
}

#[test]
fn a_redundant_fact_a_shortcut_and_a_contradiction_cost_what_they_change() {
    let data = |n| format!("N = {{0..{n}}} P<ct> = {{0}} E = {}", pairs(path(0..n)));
    assert_constant("E(N, N) P(N)", SPREAD, data, &["P(5)", "E(0, 2)", "E(3, LAST)", "~P(LAST)", "~P(7)"]);
    let data = |n| format!("N = {{0..{n}}} Src = {{0}} E = {}", pairs(path(0..n)));
    assert_constant("E(N, N) Src(N) R(N)", REACH, data, &["Src(5)", "E(0, 9)", "E(LAST, 0)"]);
}

#[test]
fn so_they_do_under_a_recursive_count() {
    let data =
        |n| format!("N = {{0..{n}}} Src = {{0; 1}} E = {}", pairs(path(0..n).chain((2..=n).map(|x| (x - 2, x)))));
    let theory = "{ R(x) <- Src(x) | #{y: E(y, x) & R(y)} >= 2. }";
    assert_constant("E(N, N) Src(N) R(N)", theory, data, &["Src(5)", "E(0, 7)"]);
}

#[test]
fn so_they_do_where_the_links_are_uncertain() {
    let data = |n| {
        let known = path(0..n).filter(|(x, _)| x % 50 != 49);
        format!("N = {{0..{n}}} E = {} Up<ct> = {}", pairs(path(0..n)), pairs(known))
    };
    let theory = "!x y: Up(x, y) => E(x, y). { R(0). R(y) <- R(x) & Up(x, y). }";
    assert_constant("E(N, N) Up(N, N) R(N)", theory, data, &["E(0, 9)", "R(3)"]);
}

#[test]
fn a_new_element_under_an_order_or_a_constructor_costs_its_own_rows() {
    let times = |n| format!("N = {{{}}} Push = {{5}}", (0..n).join("; "));
    assert_constant("Push(N) On(N)", "{ On(SUCC(t)) <- On(t) | Push(t). }", times, &["N(LAST)"]);
    assert_constant(
        "Push(N) On(N)",
        "{ On(t) <- Push(t) | t % 2 = 0 & t ~= MIN[:N] & t ~= MAX[:N]. }",
        times,
        &["N(LAST)", "N(-1)"],
    );
    let symbols = "type Step constructed from {Go(N), Stop} Push(N) Taken(Step)";
    assert_constant(symbols, "{ Taken(Go(t)) <- ~Push(t) & t % 2 = 0. }", times, &["N(LAST)"]);
}

#[test]
fn so_does_a_new_element_of_a_large_range() {
    let symbols = "type Job isa int Push(N) On(N) Start(Job) : N";
    let theory = "{ On(SUCC(t)) <- Push(t) | On(t) & t ~= MAX[:N] - 9. } !j: Start(j) + 5 < Start(j + 1) | j = 3.";
    let [small, large] = [2000, 20_000].map(|n| {
        let session = &mut start(symbols, theory, &format!("N = {{0..{n}}} Job = {{0..3}} Push = {{{}}}", n - 100));
        toggle(session, &[&format!("N({})", n + 1)])
    });
    assert!(large.iter().zip(&small).all(|(large, small)| *large <= 2 * small), "{small:?} {large:?}");

    let session = &mut start("Start : N", "Start > 5.", "N = {0..1000000000}");
    assert!(toggle(session, &["N(1000000001)"]).iter().all(|&work| work < 1000));
}

#[test]
fn so_does_a_new_amount_beside_a_missing_one_that_a_watch_reads() {
    let [small, large] = [2000i64, 20_000].map(|n| {
        let amounts = (0..n).map(|row| (row > 0).then_some(3 * row));
        let text = "vocabulary V { type Row isa int  type Money isa int  Amount(Row) : Money }
                    structure S : V { Row = table t(id)  Amount = table t(id -> amount) }";
        let table = Table::default().column("id", 0..n).column("amount", amounts);
        let base = KnowledgeBase::loader().text("cost.idp", text).table("t", table).load().unwrap();
        let session = &mut base.session(&Options::default().workers(1)).unwrap();
        session.watch("total", "{s[int]: s = sum{r: true: Amount(r)}}").unwrap();
        [(-1i64, 7i64), (-2, 1_000_000)].map(|(id, amount)| {
            session.apply(&Update::default().insert("t", [("id", id.into()), ("amount", amount.into())])).unwrap();
            assert!(!has_compiled(session));
            work(session)
        })
    });
    assert!(large.iter().zip(&small).all(|(large, small)| *large <= 2 * small), "{small:?} {large:?}");
}

#[test]
fn so_does_a_shorter_way_whatever_the_weights() {
    let theory = "{ D(0) = 0. !y: D(y) = min{x w: C(x, y, w): D(x) + w} <- y ~= 0. }";
    for unit in [1, 1_000_000] {
        let data =
            |n| format!("N = {{0..{n}}} C = {{{}}}", path(0..n).map(|(x, y)| format!("{x}, {y}, {unit}")).join("; "));
        assert_constant("C(N, N, nat) partial D(N) : nat", theory, data, &["C(3, LAST, 1)"]);
    }
}

#[test]
fn a_count_beside_a_chain_is_linear_in_its_length() {
    let [short, long] = [200, 2000].map(|n| {
        let theory = format!("{SPREAD} #{{x: P(x)}} =< {}.", n + 5);
        let data = format!("N = {{0..{}}} P<ct> = {{0}} E = {}", n + 10, pairs(path(0..n)));
        let mut session = start("E(N, N) P(N)", &theory, &data);
        session.update(&["P(0)"], &[]).unwrap();
        let retracted = work(&session);
        session.update(&[], &["P(0)"]).unwrap();
        retracted + work(&session)
    });
    assert!(long < 12 * short, "{short} {long}");
}

#[test]
fn a_bulk_update_to_a_session_that_began_empty_costs_at_most_three_starts() {
    let hub = || (1..15_000).flat_map(|x| [(0, x), (x, 0)]);
    let begin = |edges: &str| {
        let theory = "{ F(x, y, z) <- E(x, y) & E(y, z) & E(z, x). }";
        start("E(N, N) F(N, N, N)", theory, &format!("N = {{0..15000}} E = {edges}"))
    };
    let fresh = work(&begin(&pairs(hub())));
    let mut session = begin("{0, 1}");
    session.apply(&hub().fold(Update::default(), |update, (x, y)| update.assert(format!("E({x}, {y})")))).unwrap();
    assert!(work(&session) <= 3 * fresh, "{} against {fresh}", work(&session));
}

#[test]
fn growing_data_compiles_a_logarithmic_number_of_times_and_a_threshold_does_not_flap() {
    let mut session = start("P(N) Q(N) Busy", "!x: P(x) => Q(x). Busy <=> ?x: Q(x).", "N = {}");
    let compiles = |session: &mut Session, update: Update| {
        session.apply(&update).unwrap();
        has_compiled(session)
    };
    let flaps = (0..20).filter(|turn| match turn % 2 {
        0 => compiles(&mut session, Update::default().assert("N(0)")),
        _ => compiles(&mut session, Update::default().retract("N(0)")),
    });
    assert!(flaps.count() <= 1);
    let grow = |x: &u32| Update::default().assert(format!("N({x})")).assert(format!("P({x})"));
    assert!((0..2000).filter(|x| compiles(&mut session, grow(x))).count() <= 8);
}

#[test]
fn a_query_reads_only_as_far_as_its_constants_lead() {
    let [small, large] = [400, 4000].map(|n| {
        let session = start("E(N, N) P(N)", SPREAD, &format!("N = {{0..{n}}} P<ct> = {{0}} E = {}", pairs(path(0..n))));
        let answer = session.query("{z: ?y: E(1, y) & E(y, z) & P(z)}").unwrap();
        assert_eq!(answer.rows(Certainty::Certain).unwrap().join(" "), "3");
        size(answer.statistics(), "work")
    });
    assert!(small > 0 && large == small, "{small} {large}");
}

#[test]
fn an_update_runs_only_the_watches_that_it_touches() {
    let mut session = start("E(N, N) P(N)", "", &format!("N = {{0..1000}} E = {}", pairs(path(0..1000))));
    for x in 0..1000 {
        session.watch(&format!("w{x}"), &format!("{{y: E({x}, y) & P(y)}}")).unwrap();
    }
    let changes = session.update(&[], &["P(500)"]).unwrap();
    assert_eq!(changes.answers().map(|(name, .., row)| format!("{name} {row}")).collect_vec(), ["w499 500"]);
    assert_eq!(size(session.statistics(), "watches"), 1);
    session.unwatch("w499").unwrap();
    assert_eq!(session.update(&["P(500)"], &[]).unwrap().answers().count(), 0);
    assert_eq!(size(session.statistics(), "watches"), 0);
    assert!(session.unwatch("w499").unwrap_err().to_string().contains("there is no watch `w499`"));
}

#[test]
fn an_update_that_overflows_or_runs_out_of_time_is_taken_back() {
    let theory = "{ Far(x + 1) <- Far(x) & x < 1000000000000. Far(x) <- Go(x). } { Power(x ^ 200) <- Big(x). }";
    let base = load("Go(N) Far(int) Big(N) Power(int) P(N)", theory, "N = {0..9} Go = {} Big = {}");
    let mut session = base.session(&Options::default().timeout(Duration::from_millis(500))).unwrap();
    let before = session.structure().unwrap().to_string();
    assert!(session.update(&[], &["Big(9)", "P(1)"]).is_err());
    let stopped = session.update(&[], &["Go(0)", "P(2)"]);
    assert!(stopped.is_err() || *session.status() == Status::Unknown);
    assert_eq!(session.structure().unwrap().to_string(), before);
    let changes = session.update(&[], &["P(3)"]).unwrap();
    let rows = changes.rows().map(|(name, truth, row)| (name, truth, row.to_string()));
    assert_eq!(rows.collect_vec(), [("P", Truth::True, "3".to_owned())]);
}

#[test]
fn names_that_are_retracted_again_are_freed_and_others_are_not() {
    for (is_retracted, is_collected) in [(true, true), (false, false)] {
        let mut session = start("type Name Known(Name) Seen(Name)", "!x: Known(x) => Seen(x).", "N = {0}");
        session.update(&[], &["Known(first)", "Known(second)"]).unwrap();
        session.watch("seen", "{x: Seen(x)}").unwrap();
        let mut collections = 0;
        for batch in 0..100 {
            let facts = (0..200).map(|name| format!("Known(name_{batch}_{name})")).collect_vec();
            let facts = facts.iter().map(String::as_str).collect_vec();
            let added = session.update(&[], &facts).unwrap();
            assert_eq!(added.answers().filter(|answer| answer.1 == Certainty::Certain).count(), 200);
            collections += size(session.statistics(), "collections");
            session.update(if is_retracted { &facts } else { &[] }, &[]).unwrap();
            collections += size(session.statistics(), "collections");
        }
        assert_eq!(collections > 0, is_collected);
    }
}

#[test]
fn an_exact_session_grounds_only_the_difference() {
    let edges = (0..6000).flat_map(|x| [(x, x + 1), (x, (x * 7 + 3) % 6000)]).filter(|(x, y)| x % 4 != y % 4);
    let data = format!("N = {{0..6000}} E = {} C<ct> = {{0 -> 0}}", pairs(edges));
    let base = load("type H = {0..3} isa int E(N, N) C(N) : H", "!x y: E(x, y) => C(x) ~= C(y).", &data);
    let mut session = base.session(&Options::default().exact()).unwrap();
    let has_ground = |session: &Session| session.statistics().phases.iter().any(|phase| phase.0 == "ground");
    assert!(has_ground(&session));
    for fact in ["C(5) = 1", "E(6, 11)"] {
        for update in [Update::default().assert(fact), Update::default().retract(fact)] {
            session.apply(&update).unwrap();
            assert!(*session.status() == Status::Ok && !has_ground(&session), "{update:?}");
        }
    }
    for edge in ["E(8, 9)", "E(0, 1)"] {
        session.update(&[edge], &[]).unwrap();
    }
    for edge in ["E(20, 21)", "E(0, 3)"] {
        session.update(&[edge], &[]).unwrap();
        assert!(*session.status() == Status::Ok && !has_ground(&session), "{edge}");
    }
}

#[test]
fn a_refutation_goes_with_the_row_that_it_rested_on() {
    let theory = "!x y: E(x, y) => C(x) ~= C(y). Same <=> C(0) = C(3).";
    let data = "N = {0..4} E = {0, 1; 0, 2; 1, 2; 1, 3; 2, 3; 3, 4}";
    let base = load("type H = {0..2} isa int E(N, N) C(N) : H Same", theory, data);
    let mut session = base.session(&Options::default().exact()).unwrap();
    let mut after = |retract: &[&str], assert: &[&str]| {
        session.update(retract, assert).unwrap();
        let has_ground = session.statistics().phases.iter().any(|phase| phase.0 == "ground");
        (session.query("{: Same}").unwrap().rows(Certainty::Certain).unwrap().count(), has_ground)
    };
    assert_eq!(after(&["E(3, 4)"], &[]), (1, true));
    assert_eq!(after(&["E(1, 2)"], &[]), (0, false));
    assert_eq!(after(&[], &["E(1, 2)"]), (1, false));
}

#[test]
fn a_search_starts_from_the_state_and_an_explanation_from_the_last_grounding() {
    let mut session = start("E(N, N) P(N)", SPREAD, &format!("N = {{0..9}} E = {}", pairs(path(0..9))));
    session.update(&[], &["P(3)"]).unwrap();
    let mut models = session.expand(&Goal::default()).unwrap();
    assert_eq!(models.by_ref().count(), 4);
    assert!(models.statistics().phases.iter().all(|phase| phase.0 != "propagate"));

    let mut explain = |retract: &[&str], assert: &[&str]| {
        session.update(retract, assert).unwrap();
        let why = session.knowledge_base().explain(Some("P(6)"), &Options::default()).unwrap();
        (why.facts.join(" "), why.sentences.len(), size(&why.statistics, "reused groundings"))
    };
    assert_eq!(explain(&[], &[]), ("P(3)".to_owned(), 3, 0));
    assert_eq!(explain(&["P(3)"], &["P(5)"]), ("P(5)".to_owned(), 1, 1));
    assert_eq!(explain(&["P(5)"], &[]), (String::new(), 0, 1));
    assert_eq!(explain(&["E(0, 1)"], &["E(0, 6)", "P(0)"]), ("P(0)".to_owned(), 1, 0));
}
