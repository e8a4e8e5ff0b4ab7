//! Constraints on small random tables, against all completions: narrowing, violations, `--tolerate` and `--why`.

use std::collections::{BTreeSet, HashMap};

use certes::audit::{Fill, RowName};
use certes::select::{self, Datum};
use certes::{KnowledgeBase, Loader, Options, Status, Table, Update};
use itertools::Itertools;
use rand::prelude::*;

const COLUMNS: [&str; 3] = ["a", "b", "c"];
const MOST: i64 = 3;
/// The rows of the table `u`, which foreign keys refer to.
const TARGETS: [[i64; 2]; 3] = [[1, 0], [1, 2], [2, 2]];
const QUERIES: [&str; 5] = [
    "select sum(b), min(c) from t",
    "select a, count(*) from t group by a",
    "select id from t where a + b > c",
    "select distinct b from t where a = 1",
    "select x.id, y.id from t x join t y on x.a = y.b",
];

type Rows = Vec<[Option<i64>; 3]>;
/// A row and a column.
type Place = (usize, usize);

#[derive(Clone, Copy, Debug)]
enum Constraint {
    Dependency(&'static [usize], &'static [usize]),
    Unique(&'static [usize]),
    Foreign(&'static [usize]),
    Check(&'static str, &'static [usize], fn(&[i64]) -> bool),
}

const CONSTRAINTS: [Constraint; 9] = [
    Constraint::Dependency(&[0], &[1]),
    Constraint::Dependency(&[0, 1], &[2]),
    Constraint::Dependency(&[0], &[1, 2]),
    Constraint::Unique(&[2]),
    Constraint::Unique(&[0, 1]),
    Constraint::Foreign(&[0]),
    Constraint::Foreign(&[0, 1]),
    Constraint::Check("a <= b", &[0, 1], |v| v[0] <= v[1]),
    Constraint::Check("a + b >= c + 1", &[0, 1, 2], |v| v[0] + v[1] > v[2]),
];

fn known(row: &[Option<i64>; 3], columns: &[usize]) -> Option<Vec<i64>> {
    columns.iter().map(|&column| row[column]).collect()
}

impl Constraint {
    /// Returns the rows of each violation among the known cells, and the columns that it puts in doubt.
    fn violations(self, rows: &Rows) -> Vec<(Vec<usize>, Vec<usize>)> {
        let groups = |columns| {
            let keyed = (0..rows.len()).filter_map(|at| Some((known(&rows[at], columns)?, at)));
            keyed.into_group_map().into_values().sorted()
        };
        let single = |columns: &[usize], holds: &dyn Fn(&[i64]) -> bool| {
            let broken = rows.iter().positions(|row| known(row, columns).is_some_and(|values| !holds(&values)));
            broken.map(|at| (vec![at], columns.to_vec())).collect()
        };
        match self {
            Constraint::Dependency(left, right) => {
                let differs =
                    |group: &[usize], column: usize| !group.iter().filter_map(|&at| rows[at][column]).all_equal();
                let is_broken = |group: &Vec<usize>| right.iter().any(|&column| differs(group, column));
                groups(left).filter(is_broken).map(|group| (group, right.to_vec())).collect()
            }
            Constraint::Unique(key) => {
                groups(key).filter(|group| group.len() > 1).map(|group| (group, key.to_vec())).collect()
            }
            Constraint::Foreign(key) => single(key, &|values| TARGETS.iter().any(|target| target.starts_with(values))),
            Constraint::Check(_, columns, holds) => single(columns, &holds),
        }
    }

    fn loader(self, rows: &Rows) -> Loader {
        let names = |columns: &[usize]| columns.iter().map(|&column| COLUMNS[column]).join(", ");
        let t = (0..3).fold(Table::default().column("id", 0..rows.len() as i64), |table, at| {
            table.column(COLUMNS[at], rows.iter().map(|row| row[at]))
        });
        let u = (0..2).fold(Table::default(), |table, at| table.column(COLUMNS[at], TARGETS.map(|row| row[at])));
        let loader = KnowledgeBase::loader().table("t", t).table("u", u);
        let (loader, clause) = match self {
            Constraint::Dependency(left, right) => {
                (loader.depends(format!("t: {} -> {}", names(left), names(right))), String::new())
            }
            Constraint::Unique(key) => (loader, format!(", unique ({})", names(key))),
            Constraint::Foreign(key) => (loader, format!(", foreign key ({0}) references u ({0})", names(key))),
            Constraint::Check(text, ..) => (loader, format!(", check ({text})")),
        };
        let columns =
            COLUMNS.iter().map(|name| format!("{name} integer check ({name} between 0 and {MOST})")).join(", ");
        loader.schema("schema", format!("create table u (a integer, b integer); create table t ({columns}{clause});"))
    }

    fn completions(self, rows: &Rows) -> Vec<Rows> {
        let places = missing(rows);
        let choices = places.iter().map(|_| 0..=MOST).multi_cartesian_product();
        let complete = choices.map(|values| with(rows, places.iter().copied().zip(values.into_iter().map(Some))));
        complete.filter(|rows| self.violations(rows).is_empty()).collect()
    }

    fn doubted(self, rows: &Rows) -> BTreeSet<Place> {
        let cells =
            self.violations(rows).into_iter().flat_map(|(rows, columns)| rows.into_iter().cartesian_product(columns));
        cells.filter(|&(row, column)| rows[row][column].is_some()).collect()
    }
}

fn missing(rows: &Rows) -> Vec<Place> {
    (0..rows.len()).cartesian_product(0..3).filter(|&(row, column)| rows[row][column].is_none()).collect()
}

fn with(rows: &Rows, cells: impl IntoIterator<Item = (Place, Option<i64>)>) -> Rows {
    let mut rows = rows.clone();
    cells.into_iter().for_each(|((row, column), value)| rows[row][column] = value);
    rows
}

fn any_rows(random: &mut StdRng, count: usize, blanks: usize) -> Rows {
    let rows = Vec::from_iter((0..count).map(|_| [(); 3].map(|()| Some(random.random_range(0..=MOST)))));
    with(&rows, (0..blanks).map(|_| ((random.random_range(0..count), random.random_range(0..3)), None)))
}

/// Runs a test on some tables for each constraint. They have a completion if they are to be `consistent`.
fn for_tables(cases: u64, consistent: bool, mut test: impl FnMut(Constraint, Rows, &mut StdRng)) {
    for (constraint, seed) in CONSTRAINTS.into_iter().cartesian_product(0..cases) {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut tables = std::iter::repeat_with(|| any_rows(random, 4, seed as usize % 4 + usize::from(consistent)));
        let rows = tables.find(|rows| !consistent || !constraint.completions(rows).is_empty()).unwrap();
        println!("{constraint:?} {rows:?}");
        test(constraint, rows, random);
    }
}

fn integer(datum: &Datum) -> i64 {
    datum.to_string().parse().unwrap()
}

fn position(row: &RowName) -> usize {
    row.key[0].1.to_string().parse::<usize>().unwrap() - 1
}

fn answer(loader: &Loader, query: &str) -> select::Answer {
    let answer = loader.select(query, &Options::default()).unwrap();
    assert_eq!(answer.status, Status::Ok, "{query}");
    answer
}

#[test]
fn narrowing_keeps_every_completion_and_is_exact_for_one_missing_cell() {
    let mut settled = 0;
    for_tables(24, true, |constraint, rows, _| {
        let table = constraint.loader(&rows).fill(&Fill::table("t").typed().ranges(), &Options::default()).unwrap();
        assert_eq!(table.status, Status::Ok);
        let cell = |row, name: String| {
            table.cell(row, table.columns().position(|own| own.0 == name).unwrap()).map(|own| integer(&own))
        };
        let (completions, places) = (constraint.completions(&rows), missing(&rows));
        for (row, column) in (0..rows.len()).cartesian_product(0..3) {
            let values = completions.iter().map(|rows| rows[row][column].unwrap());
            let (least, most) = values.minmax().into_option().unwrap();
            let value = cell(row, COLUMNS[column].to_owned());
            assert!(value.is_none_or(|value| (value, value) == (least, most)) && value >= rows[row][column]);
            if rows[row][column].is_none() {
                let [from, to] = ["from", "to"].map(|end| cell(row, format!("{}_{end}", COLUMNS[column])).unwrap());
                assert!(from <= least && most <= to && value.is_some() == (from == to), "{row} {column}");
                assert!(places.len() > 1 || (from, to) == (least, most), "{from}..{to} for {least}..{most}");
                settled += usize::from(value.is_some());
            }
        }
    });
    assert!(settled > 20);
}

#[test]
fn an_answer_covers_that_of_every_completion() {
    for_tables(6, true, |constraint, rows, random| {
        let complete = constraint.completions(&rows).choose(random).unwrap().clone();
        for query in QUERIES {
            let [narrowed, plain] = [&rows, &complete].map(|rows| answer(&constraint.loader(rows), query).rows);
            let covers = |own: &select::Row, plain: &select::Row| {
                own.cells.iter().zip(&plain.cells).all(|cells| match cells {
                    (select::Cell::Range { from, to, .. }, select::Cell::Value(value)) => {
                        from.iter().all(|from| integer(from) <= integer(value))
                            && to.iter().all(|to| integer(value) <= integer(to))
                    }
                    (own, plain) => own == plain,
                })
            };
            assert!(plain.iter().all(|row| narrowed.iter().any(|own| covers(own, row))), "{query}");
            assert!(narrowed.iter().all(|own| own.least == 0 || plain.iter().any(|row| covers(own, row))), "{query}");
        }
    });
}

#[test]
fn the_violations_are_those_of_the_known_cells_or_leave_no_completion() {
    let mut count = 0;
    for_tables(24, false, |constraint, rows, _| {
        let found = constraint.loader(&rows).violations(&Options::default()).unwrap().violations;
        let found = Vec::from_iter(
            found.iter().map(|own| own.rows.iter().map(|own| position(&own.row)).collect_vec()).sorted(),
        );
        let expected = Vec::from_iter(constraint.violations(&rows).into_iter().map(|(rows, _)| rows));
        assert!(expected.iter().all(|rows| found.contains(rows)), "{found:?} lacks some of {expected:?}");
        // Any other violation is of rows that no values of their missing cells can repair.
        for other in found.iter().filter(|rows| !expected.contains(rows)) {
            assert!(constraint.completions(&other.iter().map(|&at| rows[at]).collect()).is_empty(), "{other:?}");
        }
        assert!(found.iter().all_unique());
        count += expected.len();
    });
    assert!(count > 200);
}

#[test]
fn a_tolerant_answer_is_that_of_the_data_without_the_cells_in_doubt() {
    let mut compared = 0;
    for_tables(8, false, |constraint, rows, _| {
        let doubted = constraint.doubted(&rows);
        let blanked = with(&rows, doubted.iter().map(|&place| (place, None)));
        let are_all = constraint.loader(&rows).violations(&Options::default()).unwrap().violations.len()
            == constraint.violations(&rows).len();
        for query in QUERIES {
            let tolerant = answer(&constraint.loader(&rows).tolerate(), query);
            assert!(tolerant.doubted >= Some(doubted.len()));
            if are_all {
                assert_eq!(tolerant.doubted, Some(doubted.len()));
                let plain = answer(&constraint.loader(&blanked), query);
                assert_eq!(tolerant.rows.iter().counts(), plain.rows.iter().counts(), "{query}");
                compared += doubted.len().min(1);
            }
        }
    });
    assert!(compared > 100);
}

#[test]
fn a_tolerant_session_adds_up_to_a_fresh_start() {
    for_tables(2, false, |constraint, mut rows, random| {
        let queries = [QUERIES[0], QUERIES[1], QUERIES[3]];
        let mut session = constraint.loader(&rows).tolerate().load().unwrap().session(&Options::default()).unwrap();
        let mut watched =
            HashMap::<_, _>::from_iter(queries.map(|query| (query, session.watch_select(query, query).unwrap().rows)));
        for _ in 0..8 {
            let cells = |row: [Option<i64>; 3]| (0..3).map(move |at| (COLUMNS[at], row[at].into()));
            let id = |at: usize| ("id", (at as i64).into());
            let update = if rows.len() > 3 && random.random_bool(0.5) {
                let gone = rows.pop().unwrap();
                Update::default().delete("t", cells(gone).chain([id(rows.len())]))
            } else {
                let blanks = random.random_range(0..2);
                rows.extend(any_rows(random, 1, blanks));
                Update::default().insert("t", cells(rows[rows.len() - 1]).chain([id(rows.len() - 1)]))
            };
            let changes = session.apply(&update).unwrap();
            assert_eq!(session.status(), &Status::Ok, "{rows:?}");
            for (query, is_added, row) in changes.selections() {
                let own = watched.get_mut(query).unwrap();
                if is_added {
                    own.push(row.clone())
                } else {
                    drop(own.swap_remove(own.iter().position(|other| other == row).unwrap()))
                }
            }
            for query in queries {
                let fresh = answer(&constraint.loader(&rows).tolerate(), query);
                assert_eq!(
                    (watched[query].iter().counts(), session.doubted()),
                    (fresh.rows.iter().counts(), fresh.doubted),
                    "{query} {rows:?}"
                );
            }
        }
    });
}

#[test]
fn filling_the_cells_that_a_row_hangs_on_settles_it() {
    let mut settled = 0;
    for_tables(6, true, |constraint, rows, random| {
        let complete = constraint.completions(&rows).choose(random).unwrap().clone();
        for query in QUERIES {
            let is_settled = |row: &select::Row| {
                row.least == row.most && row.cells.iter().all(|cell| matches!(cell, select::Cell::Value(_)))
            };
            for row in answer(&constraint.loader(&rows), query).rows.iter().filter(|row| !is_settled(row)) {
                let start =
                    Vec::from_iter(row.cells.iter().take_while(|cell| matches!(cell, select::Cell::Value(_))).cloned());
                let cells = if start.is_empty() { row.cells[0].to_string() } else { start.iter().join(", ") };
                let why = constraint.loader(&rows).why_selected(query, Some(&cells), &Options::default()).unwrap();
                let named = why.reasons.iter().flat_map(|reason| &reason.missing);
                let places = Vec::from_iter(named.map(|cell| {
                    (
                        position(cell.row.as_ref().unwrap()),
                        COLUMNS.iter().position(|name| *name == cell.column).unwrap(),
                    )
                }));
                assert!(
                    !places.is_empty() && places.iter().all(|&(row, column)| rows[row][column].is_none()),
                    "{query}: {cells}"
                );
                let filled = with(&rows, places.iter().map(|&(row, column)| ((row, column), complete[row][column])));
                let after = answer(&constraint.loader(&filled), query).rows;
                let is_same = |other: &&select::Row| {
                    if start.is_empty() { other.cells[0].to_string() == cells } else { other.cells.starts_with(&start) }
                };
                assert!(
                    after.iter().filter(is_same).all(is_settled),
                    "{query}: {cells} with {places:?} gives {after:?}"
                );
                settled += 1;
            }
        }
    });
    assert!(settled > 100);
}

fn texts(targets: &[[&str; 2]], key: &str) -> Loader {
    let t = Table::default().column("a", ["x", "y", "y"]).column("b", [None, None, Some("q")]);
    let u =
        Table::default().column("a", targets.iter().map(|row| row[0])).column("b", targets.iter().map(|row| row[1]));
    let schema = format!("create table t (a text, b text, foreign key ({key}) references u ({key}));");
    KnowledgeBase::loader().table("t", t).table("u", u).schema("schema", schema)
}

#[test]
fn a_foreign_key_narrows_a_missing_text() {
    let count = |loader: &Loader, text: &str| {
        answer(loader, &format!("select count(*) from t where b = '{text}'")).rows[0].cells[0].to_string()
    };
    let filled = |loader: &Loader| {
        let table = loader.fill(&Fill::table("t"), &Options::default()).unwrap();
        [0, 1].map(|row| table.cell(row, 1).map_or(String::new(), |cell| cell.to_string()))
    };
    let targets = [["x", "p"], ["y", "q"], ["y", "r"]];
    assert_eq!(["p", "q", "z"].map(|text| count(&texts(&targets, "b"), text)), ["0..2", "1..3", "0"]);
    assert_eq!(["p", "q", "z"].map(|text| count(&texts(&targets, "a, b"), text)), ["1", "1..2", "0"]);
    assert_eq!(filled(&texts(&targets, "b")), ["", ""]);
    assert_eq!(filled(&texts(&targets, "a, b")), ["p", ""]);
    assert_eq!(filled(&texts(&targets[1..2], "b")), ["q", "q"]);
}

#[test]
fn each_kind_of_constraint_costs_what_its_tables_do() {
    let clauses = [
        "unique (a, b)",
        "foreign key (b) references u (b)",
        "foreign key (a, b) references u (a, b)",
        "check (a <= b)",
    ];
    let dependencies = ["t: a -> b", "t: a, c -> b", "t: b -> a, c"];
    let kinds = clauses.map(|clause| (clause, false)).into_iter().chain(dependencies.map(|text| (text, true)));
    for ((text, is_dependency), ty, has_blanks) in itertools::iproduct!(kinds, ["integer", "text"], [false, true]) {
        let [small, large] = [1_500, 6_000].map(|count: i64| {
            let table = |has_blanks: bool| {
                let b = (0..count).map(|n| (!has_blanks || n % 10 > 0).then(|| (n + 10_000).to_string()));
                let a = (0..count).map(|n| (n % 3 + 10_000).to_string());
                Table::default().column("a", a).column("b", b).column("c", (0..count).map(|n| n % 2))
            };
            let (loader, columns) = (
                KnowledgeBase::loader().table("t", table(has_blanks)).table("u", table(false)),
                format!("a {ty}, b {ty}"),
            );
            let (loader, clause) =
                if is_dependency { (loader.depends(text), String::new()) } else { (loader, format!(", {text}")) };
            let loader =
                loader.schema("schema", format!("create table u ({columns}); create table t ({columns}{clause});"));
            // Otherwise each blank takes every value that its key has, before the conflict is reported.
            let loader = if is_dependency && has_blanks { loader.tolerate() } else { loader };
            let answer = loader.select("select count(*) from t where b = a", &Options::default()).unwrap();
            answer.statistics.sizes.iter().find(|size| size.0 == "work").unwrap().1
        });
        assert!(large < 6 * small, "{text} on {ty}, {has_blanks}: {small} {large}");
    }
}

#[test]
fn a_missing_number_stays_between_the_ends_of_few_keys_and_of_many() {
    for count in [10, 1_000_i64] {
        let t = Table::default().column("a", (0..count).map(|n| (n % 2 == 0).then_some(n + 5)));
        let schema = "create table t (a integer references u (a));";
        let loader = KnowledgeBase::loader()
            .table("t", t)
            .table("u", Table::default().column("a", 5..count + 5))
            .schema("schema", schema);
        let mut session = loader.load().unwrap().session(&Options::default()).unwrap();
        let query = "select min(a), max(a) from t";
        let ends = ["5".to_owned(), format!("{}..{}", count + 3, count + 4)];
        for answer in [answer(&loader, query), session.watch_select("ends", query).unwrap()] {
            assert_eq!(Vec::from_iter(answer.rows[0].cells.iter().map(ToString::to_string)), ends);
        }
        let changes = session.apply(&Update::default().insert("u", [("a", 1.into())])).unwrap();
        assert!(changes.selections().any(|(_, is_added, row)| is_added && row.cells[0].to_string() == "1..5"));
        session.apply(&Update::default().insert("t", [("a", 2.into())])).unwrap();
        assert!(matches!(session.status(), Status::Inconsistent(_)));
    }
}

#[test]
fn a_dependency_settles_a_missing_text() {
    let t = Table::default().column("a", [1, 1, 2]).column("b", [None, Some("p"), None]);
    let loader = KnowledgeBase::loader().table("t", t).depends("t: a -> b");
    let table = loader.fill(&Fill::table("t"), &Options::default()).unwrap();
    assert_eq!([0, 2].map(|row| table.cell(row, 1)), [Some(Datum::Text("p".into())), None]);
}
