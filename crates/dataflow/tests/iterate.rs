//! The loop against differential's own `iterate`, on the same rules and the same rounds of changes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use differential_dataflow::VecCollection;
use differential_dataflow::input::Input;
use differential_dataflow::operators::Iterate;
use rand::rngs::StdRng;
use rand::seq::IteratorRandom;
use rand::{RngExt, SeedableRng};

use certes_base::value::{Pool, Table, Value};
use certes_base::{Stop, Tuning};
use certes_dataflow::{Batch, Engine, Progress, Setup, plan};
use certes_rules::{Atom, Kind, Literal, Program, Relation, RelationId, Rule, Universe, Var};

type Pair = (u32, u32);
/// The changes of each round: a row, and 1 or -1.
type Rounds = Vec<BTreeMap<Pair, isize>>;
type Pairs<'scope> = VecCollection<'scope, usize, Pair>;

const EDGE: RelationId = RelationId(0);
const FOUND: RelationId = RelationId(1);
const NODES: u32 = 40;

/// Each rule is its atoms, the head first. A letter names a relation, in capitals unless it is negated, and digits name
/// variables.
fn program(rules: &[&str], kind: Kind) -> Program {
    let relation = |name: &str, kind| Relation {
        name: name.to_owned(),
        columns: vec![None; 2],
        functional: false,
        kind,
        varying: !matches!(kind, Kind::Input { .. }),
    };
    let literal = |text: &str| {
        let (name, variables) = text.split_at(1);
        let variables = variables.bytes().map(|digit| Var::numbered(usize::from(digit - b'0'), None));
        let atom = Atom::new(if name.eq_ignore_ascii_case("E") { EDGE } else { FOUND }, variables);
        Literal { holds: name != name.to_lowercase(), ..atom.into() }
    };
    let rule = |text: &&str| {
        let mut body = Vec::from_iter(text.split(' ').map(literal));
        Rule { head: body.remove(0).atom().unwrap().clone(), body, origin: None }
    };
    Program {
        universe: Arc::new(Universe::new(Arc::new(Pool::default()), Vec::new(), Tuning::DEFAULT)),
        columns: Default::default(),
        relations: vec![relation("E", Kind::Input { rows: 60 }), relation("F", kind)],
        rules: rules.iter().map(rule).collect(),
        outputs: vec![FOUND],
    }
}

fn random_rounds(seed: u64) -> Rounds {
    let random = &mut StdRng::seed_from_u64(seed);
    let mut edges = BTreeSet::new();
    let mut round = |number| {
        let mut changed = BTreeSet::from_iter(edges.iter().copied().sample(random, 2));
        for _ in 0..if number == 0 { 60 } else { 2 } {
            changed.insert((random.random_range(0..NODES), random.random_range(0..NODES)));
        }
        let changes = changed.iter().map(|edge| (*edge, if edges.contains(edge) { -1 } else { 1 })).collect();
        edges = &edges ^ &changed;
        changes
    };
    (0..30).map(&mut round).collect()
}

fn by_our_loop(program: &Program, workers: usize, rounds: &Rounds) -> Rounds {
    let setup = Setup { workers: Some(workers), budget: None, is_changing: true, cluster: None };
    let mut engine = Engine::new(plan(program), setup);
    let mut run = |round: &BTreeMap<Pair, isize>| {
        let batches = [false, true].map(|added| {
            let mut rows = Table::new(2);
            for (&(x, y), _) in round.iter().filter(|(_, copies)| (**copies > 0) == added) {
                rows.push(&[x, y].map(|node| Value::small(node.into()).unwrap()));
            }
            Batch { relation: EDGE, rows: Arc::new(rows), added }
        });
        let Ok(Progress::Complete(changes)) = engine.round(batches.into(), None, &Stop::default()) else { panic!() };
        let node = |value: Value| value.as_small().unwrap() as u32;
        let sides = changes.iter().flat_map(|change| [(&change.added, 1), (&change.removed, -1)]);
        sides.flat_map(|(rows, copies)| rows.rows().map(move |row| ((node(row[0]), node(row[1])), copies))).collect()
    };
    rounds.iter().map(&mut run).collect()
}

fn by_iterate(rules: for<'scope> fn(Pairs<'scope>) -> Pairs<'scope>, rounds: &Rounds) -> Rounds {
    let found = Arc::new(Mutex::new(vec![BTreeMap::new(); rounds.len()]));
    let (output, rounds) = (found.clone(), rounds.clone());
    timely::execute_directly(move |worker| {
        let mut input = worker.dataflow(|scope| {
            let (input, edges) = scope.new_collection();
            rules(edges).consolidate().inspect(move |&(row, round, copies)| {
                output.lock().unwrap()[round].insert(row, copies);
            });
            input
        });
        for (number, round) in rounds.into_iter().enumerate() {
            input.advance_to(number);
            round.into_iter().for_each(|(edge, copies)| input.update(edge, copies));
        }
    });
    std::mem::take(&mut found.lock().unwrap())
}

fn assert_agree(ours: &[&str], theirs: for<'scope> fn(Pairs<'scope>) -> Pairs<'scope>) {
    for seed in 0..4 {
        let rounds = random_rounds(seed);
        let expected = by_iterate(theirs, &rounds);
        assert!(expected.iter().filter(|round| round.values().any(|&copies| copies < 0)).count() > 10);
        for (kind, workers) in
            [(Kind::Growing { partial: true }, 1), (Kind::Growing { partial: true }, 2), (Kind::Least, 1)]
        {
            assert_eq!(by_our_loop(&program(ours, kind), workers, &rounds), expected, "seed {seed}, {kind:?}");
        }
    }
}

fn swapped((x, y): Pair) -> Pair {
    (y, x)
}

#[test]
fn a_closure_that_joins_itself() {
    assert_agree(&["F01 E01", "F02 F01 F12"], |edges| {
        edges.iterate(|_, found| {
            found.clone().map(swapped).join_map(found.clone(), |_, &x, &z| (x, z)).concat(found).distinct()
        })
    });
}

#[test]
fn the_same_generation_without_the_edges() {
    assert_agree(&["F12 E01 E02", "F23 F01 E02 E13 e23"], |edges| {
        let siblings = edges.clone().join_map(edges.clone(), |_, &x, &y| (x, y));
        siblings.clone().iterate(|scope, found| {
            let edges = edges.enter(scope);
            let children =
                found.join_map(edges.clone(), |_, &y, &a| (y, a)).join_map(edges.clone(), |_, &a, &b| (a, b));
            let unlinked = children.map(|row| (row, ())).antijoin(edges).map(|(row, ())| row);
            unlinked.concat(siblings.enter(scope)).distinct()
        })
    });
}
