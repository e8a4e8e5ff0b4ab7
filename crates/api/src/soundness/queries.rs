//! Answers and SQL against the completions of random databases, and watched answers against a fresh start.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::SeedableRng;
use rand::rngs::StdRng;
#[cfg(feature = "sql")]
use rusqlite::{Connection, types::ValueRef};

use certes_base::Status;
use certes_lang::logic::Problem;
use certes_oracle::evaluate::{answers, models};
use certes_oracle::theories::Generator;
use certes_solve::options::Options;

use super::databases::{Database, query};
use super::{atoms, check_seeds, seeds, tuned};
use crate::answer::Answer;
use crate::certainty::Certainty;
use crate::knowledge_base::KnowledgeBase;
use crate::row::{Element, Row};
use crate::update::Update;

pub type Rows = BTreeSet<Vec<i64>>;

/// Returns every row that an answer stands for.
pub fn expanded(answer: &Answer, certainty: Certainty) -> Rows {
    answer.rows(certainty).unwrap().flat_map(|row| written_out(&row)).collect()
}

/// Returns the rows that one row with intervals stands for.
pub fn written_out(row: &Row<'_>) -> Rows {
    let integer = |element: Element<'_>| element.to_string().parse::<i64>().unwrap();
    let numbers = |element: Element<'_>| match element {
        Element::Interval { from, to } => integer(*from.unwrap())..=integer(*to.unwrap()),
        Element::Run { from, to } => from.unwrap()..=to.unwrap(),
        other => integer(other.clone())..=integer(other),
    };
    row.elements().map(numbers).multi_cartesian_product().collect()
}

/// Returns every row that a statement's result stands for.
#[cfg(feature = "sql")]
fn selected(connection: &Connection, statement: &str) -> rusqlite::Result<Rows> {
    let numbers = |cell: ValueRef<'_>| match cell {
        ValueRef::Integer(n) => n..=n,
        other => {
            let (from, to) = other.as_str().unwrap().split_once("..").unwrap();
            from.parse().unwrap()..=to.parse().unwrap()
        }
    };
    let mut statement = connection.prepare(statement)?;
    let width = statement.column_count();
    let rows = statement.query_map([], |row| Ok((0..width).map(|at| numbers(row.get_ref_unwrap(at))).collect_vec()))?;
    rows.map_ok(|row| row.into_iter().multi_cartesian_product()).flatten_ok().collect()
}

pub fn completions(base: &KnowledgeBase) -> Vec<Problem> {
    let problem = base.input.to_problem();
    models(&problem).into_iter().map(|structure| Problem { structure, ..problem.clone() }).collect()
}

/// Returns the answer in each of these models.
pub fn plain_answers(base: &KnowledgeBase, models: &[Problem], text: &str) -> Vec<Rows> {
    let (query, _) = base.origin.names.query(text, &base.input.problem).unwrap();
    let integers = |row: Vec<certes_base::value::Value>| row.iter().map(|value| value.as_small().unwrap()).collect();
    models.iter().map(|model| answers(model, &query).into_iter().map(integers).collect()).collect()
}

#[test]
fn a_certain_row_holds_in_every_completion_and_no_possible_row_is_left_out() {
    let (folder, certain_rows) = (tempfile::tempdir().unwrap(), std::cell::Cell::new(0));
    check_seeds(seeds(), |seed, tuning| {
        let mut open_rows = 0;
        let mut random = StdRng::seed_from_u64(seed);
        let mut generator = Generator::new(&mut random, seed % 10 == 0);
        let database = Database::new(&mut generator);
        let loader = database.write(folder.path());
        let base = loader.load().unwrap_or_else(|error| panic!("seed {seed}: {}\n{error}", database.describe()));
        let models = completions(&base);
        for text in [(); 2].map(|()| query(&mut generator)) {
            let case = format!("seed {seed}: {text}\n{}", database.describe());
            let answer = loader
                .clone()
                .query(&text)
                .load()
                .and_then(|base| tuned(base, tuning).query(&text, &Options::default()));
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
                certain_rows.update(|rows| rows + certain.len());
                open_rows += possible.len() - certain.len();
            }
        }
        open_rows
    });
    assert!(certain_rows.get() > 0);
}

#[test]
#[cfg(feature = "sql")]
fn statements_stay_sound_as_the_rows_change_and_equal_the_engine_unless_they_recurse() {
    let (folder, mut compared) = (tempfile::tempdir().unwrap(), 0);
    let file = folder.path().join("random.db");
    for seed in seeds() {
        let mut random = StdRng::seed_from_u64(seed);
        let mut generator = Generator::new(&mut random, seed % 10 == 0);
        let (mut database, text) = (Database::new(&mut generator), query(&mut generator));
        let sql = match database.write_sqlite(&file).1.query(&text).load().unwrap().sql(&text) {
            Ok(sql) => [sql.certain, sql.possible],
            Err(error) if error.to_string().contains("SQL cannot express") => continue,
            Err(error) => panic!("seed {seed}: {text}\n{}\n{error}", database.describe()),
        };
        // Changes would give a wide function too many completions.
        for step in 0..if seed % 10 == 0 { 1 } else { 3 } {
            let case = format!("seed {seed}, step {step}: {text}\n{}", database.describe());
            let (connection, loader) = database.write_sqlite(&file);
            let base = loader.load().unwrap();
            let models = completions(&base);
            _ = database.change(&mut generator);
            if models.is_empty() {
                continue;
            }
            let [certain, possible] =
                sql.each_ref().map(|sql| selected(&connection, sql).unwrap_or_else(|error| panic!("{case}\n{error}")));
            for plain in plain_answers(&base, &models, &text) {
                assert!(certain.is_subset(&plain), "not all of {certain:?} are in {plain:?}, {case}");
                assert!(plain.is_subset(&possible), "not all of {plain:?} are in {possible:?}, {case}");
            }
            if sql.iter().all(|sql| !sql.contains("-- The rules are recursive")) {
                let answer = base.query(&text, &Options::default()).unwrap();
                assert_eq!([certain, possible], Certainty::BOTH.map(|side| expanded(&answer, side)), "{case}");
                compared += 1;
            }
        }
    }
    assert!(compared > 0);
}

#[test]
fn a_definition_that_nothing_reads_gives_what_it_gives_when_a_sentence_does() {
    let folder = tempfile::tempdir().unwrap();
    for seed in seeds().step_by(3) {
        let mut random = StdRng::seed_from_u64(seed);
        let mut generator = Generator::new(&mut random, false);
        let mut database = Database::new(&mut generator);
        let rule = generator.scoped(1, |inner, variables| format!("!{variables}: D(x0) <- {}.", inner.formula(2)));
        let step = generator.pick(&["", "", "!x y: D(x) <- D(y) & R(x, y).", "!x: D(x) <- ~D(F(x)) & x < F(x)."]);
        let rows = [("D", generator.elements.map(|x| vec![x]).to_vec())];
        let fact = format!("{}D({})", generator.pick(&["", "~"]), generator.elements[0]);
        database.text =
            database.text.replacen('}', "D(N) }", 1) + &format!("theory Views : V {{ {{ {rule} {step} }} }}");
        let (loader, case) = (database.write(folder.path()), format!("seed {seed}: {fact}\n{}", database.describe()));
        let read = loader.clone().text("read.idp", "theory Read : V { !x: D(x) | true. }");
        let mut sessions = [loader, read].map(|loader| loader.load().unwrap().session(&Options::default()).unwrap());
        let (change, again) = (database.change(&mut generator), Update::default().retract(&fact));
        for update in [Update::default(), change, Update::default().assert(&fact), again] {
            let [view, read] = sessions.each_mut().map(|session| {
                session.apply(&update).unwrap_or_else(|error| panic!("{case}\n{error}"));
                session.structure().map(|found| atoms(found, &rows))
            });
            assert_eq!(view, read, "after {update:?}, {case}");
        }
    }
}

#[test]
fn after_inserts_and_deletes_the_changes_add_up_to_a_fresh_start() {
    let spelt = |answer: &Answer| -> [BTreeSet<String>; 2] {
        Certainty::BOTH.map(|certainty| answer.rows(certainty).unwrap().map(|row| row.to_string()).collect())
    };
    let folder = tempfile::tempdir().unwrap();
    check_seeds(seeds().step_by(3), |seed, tuning| {
        let mut changed = 0;
        let mut random = StdRng::seed_from_u64(seed);
        let mut generator = Generator::new(&mut random, seed % 10 == 0);
        let (mut database, text, mut rows) = (Database::new(&mut generator), query(&mut generator), generator.rows());
        rows.push(("G", generator.elements.into_iter().cartesian_product(-1..=1).map(|(x, y)| vec![x, y]).collect()));
        let options = Options::default().workers(1 + seed as usize % 2);
        let mut session = tuned(database.write(folder.path()).load().unwrap(), tuning).session(&options).unwrap();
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
            let fresh = tuned(database.write(folder.path()).load().unwrap(), tuning);
            let state = session.structure().map(|found| atoms(found, &rows));
            let propagation = fresh.propagate(&Options::default()).unwrap();
            assert_eq!(state, propagation.structure().map(|found| atoms(found, &rows)), "{case}");
            let Some(state) = state else { continue };
            assert_eq!(watched, spelt(&fresh.query(&text, &Options::default()).unwrap()), "{case}");
            // The rows of a wide function change in runs.
            if let Some(before) = known.replace(state.clone()).filter(|_| seed % 10 != 0) {
                let expected = state.iter().filter(|(atom, truth)| before[*atom] != **truth);
                let expected = expected.map(|((name, row), truth)| (name.as_str(), *truth, row.clone()));
                let listed = changes
                    .rows()
                    .flat_map(|(name, truth, row)| written_out(&row).into_iter().map(move |row| (name, truth, row)));
                assert_eq!(listed.sorted().collect_vec(), expected.sorted().collect_vec(), "{case}");
            }
        }
        changed
    });
}
