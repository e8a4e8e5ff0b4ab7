//! Random sessions against a fresh start after each update, with their queries, watches and snapshots.
//!
//! The theories are fixed and recursive, and the graphs have up to hundreds of nodes. So derivations are long, and a
//! row has many of them at different iterations.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};

use certes_base::{Status, Tuning};
use certes_solve::options::Options;

use super::base;
use super::seeds::{check_seeds, seeds_up_to, showing};
use crate::answer::Answer;
use crate::certainty::Certainty;
use crate::goal::Goal;
use crate::models::Models;
use crate::row::{Element, Row};
use crate::session::{Session, SessionInput};
use crate::structure::Structure;

/// `E` and `S` are closed, and `Up` and `P` are open.
const SYMBOLS: &str = "type N isa int  E(N, N)  S(N)  Up(N, N)  P(N)  R(N)  Q(N)";

const THEORIES: [&str; 10] = [
    "{ R(x) <- S(x). R(y) <- R(x) & E(x, y). }  !x: P(x) => R(x).",
    "!x y: P(x) & E(x, y) => P(y).  #{x: P(x)} =< #{x[N]: true} - 3.  !x: S(x) => Q(x) | P(x).",
    "{ R(x) <- S(x) | #{y: E(y, x) & R(y)} >= 2. }  !x y: P(x) & E(x, y) & R(y) => ~P(y).",
    "{ R(x) <- S(x) | sum{y: E(y, x) & y < x & R(y): y % 5 - 1} >= 1. }  !x: P(x) & R(x) => Q(x).",
    "{ R(x) <- S(x) | ?y: E(y, x) & y < x & ~R(y). }  !x y: P(x) & E(x, y) & R(x) => P(y).",
    "!x y: Up(x, y) => E(x, y).  { R(x) <- S(x). R(y) <- R(x) & Up(x, y). }  !x: P(x) => R(x).",
    "{ R(x) <- P(x) & S(x). Q(y) <- R(x) & E(x, y). R(y) <- Q(x) & E(x, y) & ~P(y). }",
    "{ R(SUCC(x)) <- S(x) | R(x) & ~P(x). }  !x: Q(x) <=> R(x) & x ~= MAX[:N] & ~E(x, MIN[:N]).",
    "!x: P(x) & ~S(x) => ?y: E(y, x) & P(y).  !x: sum{y: E(x, y) & P(y): y % 3} =< 3.",
    "!x y: E(x, y) & x ~= y => ~(P(x) & P(y)).  !x: S(x) => P(x) | Q(x).  !x y: E(x, y) & Q(x) & Q(y) => R(y).",
];

const QUERIES: [&str; 7] = [
    "{x: P(x) & ~R(x)}",
    "{y: E(3, y) & (R(y) | P(y))}",
    "{z: ?y: E(1, y) & E(y, z) & ~P(z)}",
    "{x[N]: x < 9 & !y: E(x, y) => R(y)}",
    "{x n[int]: S(x) & n = #{y: E(x, y) & P(y)}}",
    "{x[N]: x = SUCC(4) | x = MAX[:N] & ~Q(x)}",
    "{x y: Up(x, y) & E(x, y) & x < 6}",
];

/// Up to this many nodes, models and explanations are compared too.
const SEARCHED_NODES: u32 = 12;

type Rows = BTreeSet<(bool, String)>;

/// The facts of a session, each as its symbol, its row and whether it is true.
struct Facts {
    nodes: u32,
    facts: BTreeSet<(&'static str, String, bool)>,
}

impl Facts {
    fn new(random: &mut StdRng, nodes: u32) -> Facts {
        let mut facts = Facts { nodes, facts: BTreeSet::new() };
        for (symbol, count) in [("E", 2 * nodes), ("S", 1 + nodes / 20)] {
            let rows = Vec::from_iter((0..count).map(|_| (symbol, facts.row(random, symbol), true)));
            facts.facts.extend(rows);
        }
        facts
    }

    /// Returns a row. Most edges are short, so that paths are long.
    fn row(&self, random: &mut StdRng, symbol: &str) -> String {
        let x = random.random_range(0..self.nodes);
        let step = if random.random_bool(0.95) { self.nodes + random.random_range(0..5) - 1 } else { x * 7 };
        if matches!(symbol, "E" | "Up") { format!("{x}, {}", (x + step) % self.nodes) } else { x.to_string() }
    }

    /// Changes some facts, and returns the literals that are retracted and asserted.
    fn change(&mut self, random: &mut StdRng, is_inconsistent: bool) -> [Vec<String>; 2] {
        let literal = |(symbol, row, is_true): &(&str, String, bool)| {
            format!("{}{symbol}({row})", if *is_true { "" } else { "~" })
        };
        let is_open = |fact: &&(&str, String, bool)| !matches!(fact.0, "E" | "S" | "N");
        let mut gone = self.facts.iter().cloned().sample(random, 2);
        gone.extend(self.facts.iter().filter(is_open).filter(|_| is_inconsistent && random.random()).cloned());
        gone.truncate(if is_inconsistent { usize::MAX } else { random.random_range(0..3) });
        self.facts.retain(|fact| !gone.contains(fact));
        let mut new = Vec::new();
        for _ in 0..random.random_range(0..4) {
            let symbol = *["E", "E", "S", "Up", "Up", "P", "P", "Q", "N"].choose(random).unwrap();
            let edge = self.facts.iter().filter(|fact| symbol == "Up" && fact.0 == "E").choose(random);
            let row = match symbol {
                "N" => (self.nodes + random.random_range(0..6)).to_string(),
                _ => edge.map_or_else(|| self.row(random, symbol), |edge| edge.1.clone()),
            };
            new.push((symbol, row, matches!(symbol, "E" | "S" | "N") || random.random_bool(0.6)));
        }
        self.facts.extend(new.iter().cloned());
        [gone, new].map(|facts| facts.iter().map(literal).collect())
    }

    fn text(&self, theory: &str) -> String {
        let rows = |symbol, is_true| {
            self.facts.iter().filter(move |fact| (fact.0, fact.2) == (symbol, is_true)).map(|fact| fact.1.clone())
        };
        let nodes = (0..self.nodes).map(|x| x.to_string()).chain(rows("N", true)).join("; ");
        let closed = ["E", "S"].map(|symbol| format!("{symbol} = {{{}}}", rows(symbol, true).join("; ")));
        let open = ["Up", "P", "Q"].map(|symbol| {
            let [certain, impossible] = [true, false].map(|is_true| rows(symbol, is_true).join("; "));
            format!("{symbol}<ct> = {{{certain}}} {symbol}<cf> = {{{impossible}}}")
        });
        let data = closed.iter().chain(&open).join("\n");
        format!(
            "vocabulary V {{ {SYMBOLS} }}\ntheory T : V {{ {theory} }}\nstructure D : V {{ N = {{{nodes}}} {data} }}"
        )
    }
}

/// Returns the rows that a row with runs stands for.
pub fn written_out(row: Row<'_>) -> Vec<String> {
    let cells = row.elements().map(|element| match element {
        Element::Run { from: Some(from), to: Some(to) } => (from..=to).map(i128::from).collect(),
        Element::Integer(integer) => vec![integer],
        other => panic!("{other:?} is no integer"),
    });
    cells.multi_cartesian_product().map(|cells| cells.iter().join(", ")).collect()
}

pub fn rows(answer: &Answer) -> Rows {
    let side = |certainty| {
        let rows = answer.rows(certainty).into_iter().flatten();
        rows.flat_map(written_out).map(move |row| (certainty == Certainty::Certain, row))
    };
    Certainty::BOTH.into_iter().flat_map(side).collect()
}

/// Returns the number of updates that ended consistent.
fn follow(seed: u64, tuning: &'static Tuning, nodes: u32, options: &Options) -> usize {
    let random = &mut StdRng::seed_from_u64(seed);
    let theory = THEORIES[seed as usize % THEORIES.len()];
    let mut facts = Facts::new(random, nodes);
    let loaded = base(&facts.text(theory), tuning);
    let mut session = loaded.session(options).unwrap();
    let mut watches = Vec::<(&str, Rows)>::new();
    let mut consistent = 0;
    for step in 0..12 {
        let query = *QUERIES.choose(random).unwrap();
        if step % 4 == 0 && watches.iter().all(|watch| watch.0 != query) {
            watches.push((query, rows(&session.watch(query, query).unwrap())));
        }
        let literals = facts.change(random, *session.status() != Status::Ok);
        let [retract, assert] = literals.each_ref().map(|list| list.iter().map(String::as_str).collect_vec());
        let changes = session.update(&retract, &assert).unwrap();
        for (name, certainty, is_added, row) in changes.answers() {
            let watched = &mut watches.iter_mut().find(|watch| watch.0 == name).unwrap().1;
            for row in written_out(row).into_iter().map(|row| (certainty == Certainty::Certain, row)) {
                assert!(if is_added { watched.insert(row) } else { watched.remove(&row) }, "seed {seed}: {name}");
            }
        }
        let text = facts.text(theory);
        showing(&format!("seed {seed}, step {step}: {literals:?}\n{text}"), || {
            let fresh = base(&text, tuning);
            let state = |session: &Session| session.structure().map(truths);
            let expected = fresh.propagate(options).unwrap().structure().map(truths);
            assert_eq!(state(&session), expected);
            if expected.is_some() {
                assert_eq!(
                    rows(&session.query(query).unwrap()),
                    rows(&fresh.query(query, options).unwrap()),
                    "{query}"
                );
                for (query, watched) in &watches {
                    assert_eq!(*watched, rows(&fresh.query(query, options).unwrap()), "the watch {query}");
                }
                if nodes <= SEARCHED_NODES && step % 3 == 0 {
                    let goal = Goal::default().models(1).maximize("#{x: P(x)} - #{x: R(x)}").counting();
                    assert_eq!(optimum(session.expand(&goal).unwrap()), optimum(fresh.expand(&goal, options).unwrap()));
                }
                consistent += 1;
            }
            if nodes <= SEARCHED_NODES {
                let [ours, theirs] =
                    [&session.knowledge_base(), &fresh].map(|base| base.explain(Some("P(2)"), options));
                assert_eq!(ours.unwrap().is_found, theirs.unwrap().is_found);
            }
            if step == 11 {
                let mut restored = SessionInput::new(&loaded);
                restored.restore(&session.input().net_change().unwrap()).unwrap();
                assert_eq!(state(&restored.start(options).unwrap()), expected, "after a snapshot");
            }
        });
    }
    consistent
}

fn optimum(mut models: Models) -> Option<String> {
    models.next().map(|model| format!("{:?}", model.unwrap().cost().collect_vec()))
}

/// Returns the lines of a printed structure.
pub fn truths(structure: Structure<'_>) -> Vec<String> {
    structure.to_string().lines().map(str::to_owned).collect()
}

#[test]
fn a_long_session_equals_a_fresh_start() {
    check_seeds(seeds_up_to(10), |seed, tuning| {
        follow(
            seed,
            tuning,
            100 + 100 * (seed as u32 % 3),
            &Options::default().workers(1 + (seed as usize + seed as usize / 10) % 2),
        )
    });
}

#[test]
fn so_do_its_exact_states_models_and_explanations() {
    check_seeds(seeds_up_to(10), |seed, tuning| {
        follow(seed, tuning, SEARCHED_NODES, &Options::default().exact()) + follow(seed, tuning, 3, &Options::default())
    });
}
