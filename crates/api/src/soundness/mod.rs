//! Propagation, queries and search against the plain evaluator, on random theories.
//!
//! [`seeds`](mod@seeds) says how to choose the seeds and the thresholds. For the search, a release build also tries
//! more and longer theories than a debug build.

mod cases;
mod clauses;
mod databases;
mod decimals;
mod enlarged;
mod exact;
mod expansion;
mod explanations;
mod guarded;
mod long;
mod missing_keys;
mod queries;
mod ranges;
mod rewrites;
mod seeds;
mod sessions;
mod witnesses;

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use certes_base::Tuning;
use certes_data::{Input, Request, load};
use certes_lang::logic::{Interpretation, Truth};
use certes_oracle::evaluate::models;
use certes_oracle::theories::Generator;
use certes_solve::options::Options;

use self::seeds::{check_seeds, seeds, tuned};
use crate::knowledge_base::KnowledgeBase;
use crate::row::Element;
use crate::structure::Structure;

type Atoms = BTreeMap<(String, Vec<i64>), Truth>;

/// Loads a knowledge base. A single seed shows it first, for when the check does not end.
fn base(text: &str, tuning: &'static Tuning) -> KnowledgeBase {
    if seeds().count() == 1 {
        eprintln!("{text}");
    }
    let loader = KnowledgeBase::loader().text("random.idp", text);
    tuned(loader.load().unwrap_or_else(|error| panic!("{text}\n{error}")), tuning)
}

/// Returns the true atoms of each model.
fn all_models(text: &str) -> Vec<BTreeSet<(String, Vec<i64>)>> {
    let inputs = vec![Input::Text { name: "random.idp".to_owned(), text: text.to_owned() }];
    let problem = load(&Request { inputs, ..Request::default() }).unwrap().problem;
    let atoms = |model: certes_lang::logic::Structure| {
        let tables = problem.vocabulary.in_use.iter().flat_map(|&id| {
            let Interpretation::Closed(rows) = &model.symbols[id.index()] else { unreachable!() };
            rows.rows().map(move |row| (id, row.iter().map(|value| value.as_small().unwrap()).collect()))
        });
        tables.map(|(id, row)| (problem.vocabulary[id].label.clone(), row)).collect()
    };
    models(&problem).into_iter().map(atoms).collect()
}

/// Returns the truth of each of these rows.
fn atoms(structure: Structure<'_>, rows: &[(&str, Vec<Vec<i64>>)]) -> Atoms {
    let covers = |element: Element<'_>, n: &i64| match element {
        Element::Run { from, to } => (from.unwrap()..=to.unwrap()).contains(n),
        Element::Integer(integer) => integer == i128::from(*n),
        other => panic!("{other:?} is no integer"),
    };
    let truth = |name: &str, row: &[i64]| {
        let symbol = structure.symbol(name).unwrap();
        let lists = |truth: &Truth| {
            symbol
                .rows(*truth)
                .into_iter()
                .flatten()
                .any(|listed| listed.elements().zip(row).all(|(a, b)| covers(a, b)))
        };
        [Truth::True, Truth::False, Truth::Unknown].into_iter().find(lists).unwrap_or(symbol.rest())
    };
    rows.iter()
        .flat_map(|(name, rows)| rows.iter().map(|row| ((name.to_string(), row.clone()), truth(name, row))))
        .collect()
}

/// Returns options that probe for some seeds, but for none whose theory is crowded: that would take most of the time.
fn options(seed: u64) -> Options {
    if seed % 4 == 3 && seed % 5 != 1 { Options::default().probe() } else { Options::default() }
}

fn propagated(text: &str, rows: &[(&str, Vec<Vec<i64>>)], seed: u64, tuning: &'static Tuning) -> Option<Atoms> {
    let base = base(text, tuning);
    let propagation = base.propagate(&options(seed)).unwrap_or_else(|error| panic!("{text}\n{error}"));
    propagation.structure().map(|structure| atoms(structure, rows))
}

fn maybe_crowded(text: &str, seed: u64) -> String {
    if seed % 5 == 1 { long::crowded(text) } else { text.to_owned() }
}

#[test]
fn what_is_derived_holds_in_every_model() {
    check_seeds(seeds(), |seed, tuning| {
        let mut derived = 0;
        let (mut random, is_wide) = (StdRng::seed_from_u64(seed), seed % 4 == 0);
        let mut generator = Generator::new(&mut random, is_wide);
        let text = [generator.vocabulary(), generator.theory(), generator.structure(if is_wide { 0.8 } else { 0.3 })]
            .join("\n");
        let (found, models) =
            (propagated(&maybe_crowded(&text, seed), &generator.rows(), seed, tuning), all_models(&text));
        assert!(found.is_some() || models.is_empty(), "seed {seed}: inconsistent, but there is a model\n{text}");
        for (atom, truth) in found.into_iter().flatten().filter(|(_, truth)| *truth != Truth::Unknown) {
            let holds = models.iter().all(|model| model.contains(&atom) == (truth == Truth::True));
            assert!(holds, "seed {seed}: {atom:?} is not {truth:?} in every model\n{text}");
            derived += models.len();
        }
        derived
    });
}

#[test]
fn a_structure_that_leaves_nothing_open_is_consistent_just_if_it_is_a_model() {
    let verdicts = std::cell::RefCell::new(BTreeSet::new());
    check_seeds(seeds(), |seed, tuning| {
        let mut random = StdRng::seed_from_u64(seed);
        let mut generator = Generator::new(&mut random, false);
        let text = [generator.vocabulary(), generator.theory(), generator.structure(1.0)].join("\n");
        let is_consistent = propagated(&maybe_crowded(&text, seed), &[], seed, tuning).is_some();
        assert_eq!(is_consistent, !all_models(&text).is_empty(), "seed {seed}\n{text}");
        usize::from(verdicts.borrow_mut().insert(is_consistent))
    });
    assert_eq!(verdicts.into_inner().len(), 2);
}

#[test]
fn any_updates_give_what_a_fresh_start_gives() {
    check_seeds(seeds().step_by(3), |seed, tuning| {
        let mut random = StdRng::seed_from_u64(seed);
        let mut generator = Generator::new(&mut random, seed % 4 == 0);
        let ([first, second], last, rows) = (generator.elements, *generator.range.end(), generator.rows());
        let structure = format!("structure S : V {{ N = {{{first}; {second}}} W = {{-1..{last}}} }}");
        let text = maybe_crowded(&[generator.vocabulary(), generator.theory(), structure].join("\n"), seed);
        let mut session = base(&text, tuning).session(&options(seed).workers(1 + seed as usize % 2)).unwrap();
        let mut facts = Vec::<String>::new();
        for _ in 0..8 {
            if random.random_range(0..4) < facts.len() {
                let fact = facts.swap_remove(random.random_range(0..facts.len()));
                session.update(&[&fact], &[]).unwrap();
            } else {
                let (name, rows) = rows.choose(&mut random).unwrap();
                let fact = literal(name, rows.choose(&mut random).unwrap(), random.random());
                session.update(&[], &[&fact]).unwrap();
                facts.extend((!facts.contains(&fact)).then_some(fact));
            }
            let loader = facts
                .iter()
                .fold(KnowledgeBase::loader().text("random.idp", &text), |loader, fact| loader.assert(fact));
            let fresh = tuned(loader.load().unwrap(), tuning);
            let fresh = fresh.propagate(&options(seed)).unwrap().structure().map(|found| atoms(found, &rows));
            assert_eq!(session.structure().map(|found| atoms(found, &rows)), fresh, "seed {seed}: {facts:?}\n{text}");
        }
        facts.len()
    });
}

fn literal(name: &str, row: &[i64], holds: bool) -> String {
    let atom = match (name, row) {
        ("A", _) => "A".to_owned(),
        ("C", [value]) => format!("C = {value}"),
        ("F", [arg, value]) => format!("F({arg}) = {value}"),
        _ => format!("{name}({})", row.iter().join(", ")),
    };
    if holds { atom } else { format!("~({atom})") }
}
