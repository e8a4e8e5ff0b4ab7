//! Answers against the completions of random databases, and watched answers against a fresh start.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::SeedableRng;
use rand::rngs::StdRng;

use super::databases::{Database, query};
use super::theories::Generator;
use super::{atoms, seeds};
use crate::logic::Problem;
use crate::logic::evaluate::{answers, models};
use crate::{Answer, Certainty, Element, KnowledgeBase, Options, Status};

type Rows = BTreeSet<Vec<i64>>;

/// Every row that an answer stands for.
fn expanded(answer: &Answer, certainty: Certainty) -> Rows {
    let integer = |element: Element<'_>| element.to_string().parse::<i64>().unwrap();
    let numbers = |element: Element<'_>| match element {
        Element::Interval { from, to } => integer(*from.unwrap())..=integer(*to.unwrap()),
        other => integer(other.clone())..=integer(other),
    };
    answer.rows(certainty).unwrap().flat_map(|row| row.elements().map(numbers).multi_cartesian_product()).collect()
}

/// The answer in each of these models.
fn plain_answers(base: &KnowledgeBase, models: &[Problem], text: &str) -> Vec<Rows> {
    let (query, _) = base.origin.names.query(text, &base.input.problem).unwrap();
    let integers = |row: Vec<crate::value::Value>| row.iter().map(|value| value.as_small().unwrap()).collect();
    models.iter().map(|model| answers(model, &query).into_iter().map(integers).collect()).collect()
}

#[test]
fn a_certain_row_holds_in_every_completion_and_no_possible_row_is_left_out() {
    let (folder, mut certain_rows, mut open_rows) = (tempfile::tempdir().unwrap(), 0, 0);
    for seed in seeds() {
        let mut random = StdRng::seed_from_u64(seed);
        let mut generator = Generator::new(&mut random, seed % 10 == 0);
        let database = Database::new(&mut generator);
        let loader = database.write(folder.path());
        let base = loader.load().unwrap_or_else(|error| panic!("seed {seed}: {}\n{error}", database.describe()));
        let problem = base.input.to_problem();
        let models =
            models(&problem).into_iter().map(|structure| Problem { structure, ..problem.clone() }).collect_vec();
        for text in [(); 2].map(|()| query(&mut generator)) {
            let case = format!("seed {seed}: {text}\n{}", database.describe());
            let answer = loader.clone().query(&text).load().and_then(|base| base.query(&text, &Options::default()));
            let answer = answer.unwrap_or_else(|error| panic!("{case}\n{error}"));
            assert!(answer.status() == &Status::Ok || models.is_empty(), "there is a model, {case}");
            let [certain, possible] = Certainty::BOTH.map(|certainty| expanded(&answer, certainty));
            assert_eq!(answer.count(Certainty::Possible).unwrap().to_u64(), Some(possible.len() as u64), "{case}");
            assert!(certain.is_subset(&possible), "{case}");
            for plain in plain_answers(&base, &models, &text) {
                assert!(certain.is_subset(&plain), "not all of {certain:?} are in {plain:?}, {case}");
                assert!(plain.is_subset(&possible), "not all of {plain:?} are in {possible:?}, {case}");
            }
            if !models.is_empty() {
                (certain_rows, open_rows) = (certain_rows + certain.len(), open_rows + possible.len() - certain.len());
            }
        }
    }
    assert!(certain_rows > 0 && open_rows > 0);
}

#[test]
fn after_inserts_and_deletes_the_changes_add_up_to_a_fresh_start() {
    let spelt = |answer: &Answer| -> [BTreeSet<String>; 2] {
        Certainty::BOTH.map(|certainty| answer.rows(certainty).unwrap().map(|row| row.to_string()).collect())
    };
    let (folder, mut changed) = (tempfile::tempdir().unwrap(), 0);
    for seed in seeds().step_by(3) {
        let mut random = StdRng::seed_from_u64(seed);
        let mut generator = Generator::new(&mut random, seed % 10 == 0);
        let (mut database, text, mut rows) = (Database::new(&mut generator), query(&mut generator), generator.rows());
        rows.push(("G", generator.elements.into_iter().cartesian_product(-1..=1).map(|(x, y)| vec![x, y]).collect()));
        let options = Options::default().workers(1 + seed as usize % 2);
        let mut session = database.write(folder.path()).load().unwrap().session(&options).unwrap();
        let mut watched = spelt(&session.watch("it", &text).unwrap());
        let mut known = session.structure().map(|found| atoms(found, &rows));
        for _ in 0..6 {
            let update = database.change(&mut generator);
            let case = format!("seed {seed}: {text}\nafter {update:?}\n{}", database.describe());
            let changes = session.apply(&update).unwrap_or_else(|error| panic!("{case}\n{error}"));
            for (_, certainty, added, row) in changes.answers() {
                let rows = &mut watched[certainty as usize];
                assert!(if added { rows.insert(row.to_string()) } else { rows.remove(&row.to_string()) }, "{case}");
                changed += 1;
            }
            let fresh = database.write(folder.path()).load().unwrap();
            let state = session.structure().map(|found| atoms(found, &rows));
            let propagation = fresh.propagate(&Options::default()).unwrap();
            assert_eq!(state, propagation.structure().map(|found| atoms(found, &rows)), "{case}");
            let Some(state) = state else { continue };
            assert_eq!(watched, spelt(&fresh.query(&text, &Options::default()).unwrap()), "{case}");
            // The rows of a wide function change in runs.
            if let Some(before) = known.replace(state.clone()).filter(|_| seed % 10 != 0) {
                let expected = state.iter().filter(|(atom, truth)| before[*atom] != **truth);
                let expected = expected.map(|((name, row), truth)| (name.as_str(), *truth, row.iter().join(", ")));
                let listed = changes.rows().map(|(name, truth, row)| (name, truth, row.to_string()));
                assert_eq!(listed.sorted().collect_vec(), expected.sorted().collect_vec(), "{case}");
            }
        }
    }
    assert!(changed > 0);
}
