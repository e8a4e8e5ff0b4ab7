//! `SELECT` statements in a session: a watch adds up to what a fresh start answers, and costs what an update touches.

use std::collections::HashMap;

use certes::select::Row;
use certes::{Cell, KnowledgeBase, Loader, Options, Session, Status, Table, Update};
use rand::prelude::*;

type Rows = Vec<[Option<i64>; 2]>;

const QUERIES: [&str; 7] = [
    "select a, count(*), sum(b), min(b), avg(b) from t group by a",
    "select a from t where a not in (select b from u)",
    "select t.a, u.b from t left join u on t.b = u.a",
    "select a, count(*) from t where b > 1 group by 1 order by 2 desc, 1 limit 2",
    "select a from t except select a from u",
    "select count(distinct b) from t where a is not null",
    "with recursive r(n) as (select 0 union select b from u, r where a = n) select n from r",
];

fn loader(tables: &[Rows; 2]) -> Loader {
    let table = |rows: &Rows| {
        let column = |table: Table, (at, name): (usize, &str)| {
            table.column(name, rows.iter().map(|row: &[_; 2]| row[at])).typed("integer", &[])
        };
        [(0_usize, "a"), (1, "b")].into_iter().fold(Table::default(), column)
    };
    KnowledgeBase::loader()
        .table("t", table(&tables[0]))
        .table("u", table(&tables[1]))
        .constraint("t: b between 0 and 4")
}

fn cells(row: [Option<i64>; 2]) -> [(&'static str, Cell<'static>); 2] {
    [("a", row[0].into()), ("b", row[1].into())]
}

fn counted(rows: Vec<Row>) -> HashMap<Row, i64> {
    let mut counts = HashMap::new();
    rows.into_iter().for_each(|row| *counts.entry(row).or_default() += 1);
    counts
}

#[test]
fn a_watch_adds_up_to_a_fresh_answer() {
    for seed in 0..4 {
        let random = &mut StdRng::seed_from_u64(seed);
        let row = |random: &mut StdRng, missing: f64| {
            [(); 2].map(|()| (!random.random_bool(missing)).then(|| random.random_range(0..5)))
        };
        let mut tables: [Rows; 2] = [(); 2].map(|()| (0..6).map(|_| row(random, 0.1 * seed as f64)).collect());
        let mut session = loader(&tables).load().unwrap().session(&Options::default()).unwrap();
        let mut watched = HashMap::<_, _>::from_iter(
            QUERIES.map(|query| (query, counted(session.watch_select(query, query).unwrap().rows))),
        );
        for _ in 0..12 {
            let which = random.random_range(0..2);
            let (name, rows) = (["t", "u"][which], &mut tables[which]);
            let update = if random.random_bool(0.4) && !rows.is_empty() {
                let gone = *rows.choose(random).unwrap();
                rows.remove(rows.iter().rposition(|row| *row == gone).unwrap());
                Update::default().delete(name, cells(gone))
            } else {
                rows.push(row(random, 0.2));
                Update::default().insert(name, cells(rows[rows.len() - 1]))
            };
            let changes = session.apply(&update).unwrap();
            assert_eq!((session.status(), changes.warnings()), (&Status::Ok, &[][..]));
            for (query, is_added, row) in changes.selections() {
                let rows = watched.get_mut(query).unwrap();
                *rows.entry(row.clone()).or_default() += if is_added { 1 } else { -1 };
                rows.retain(|_, count| *count != 0);
            }
            for query in QUERIES {
                let fresh = counted(loader(&tables).select(query, &Options::default()).unwrap().rows);
                assert_eq!(watched[query], fresh, "{query} on {tables:?}");
                assert_eq!(counted(session.select(query).unwrap().rows), fresh, "{query} on {tables:?}");
            }
        }
    }
}

fn size(session: &Session, name: &str) -> u64 {
    session.statistics().sizes.iter().filter(|size| size.0 == name).map(|size| size.1).sum()
}

#[test]
fn an_update_costs_the_same_in_a_table_of_ten_times_the_size() {
    let [small, large] = [2_000, 20_000].map(|count: i64| {
        let rows = Vec::from_iter((0..count).map(|n| [Some(n % 7), (n % 50 != 0).then_some(n % 5)]));
        let mut session = loader(&[rows, vec![[Some(1); 2]]]).load().unwrap().session(&Options::default()).unwrap();
        session.watch_select("top", QUERIES[3]).unwrap();
        session.watch_select("all", "select a, b from t where b > 1").unwrap();
        let updates = [
            Update::default().insert("t", cells([Some(3), None])),
            Update::default().delete("t", cells([Some(2); 2])),
            Update::default().insert("u", cells([None; 2])),
        ];
        let work = updates.map(|update| {
            session.apply(&update).unwrap();
            assert_eq!(size(&session, "restarts of SQL"), 0);
            size(&session, "work of SQL") + size(&session, "rows of SQL")
        });
        work.iter().sum::<u64>()
    });
    assert!(0 < large && large < 2 * small, "{small} {large}");
}

#[test]
fn a_watch_that_fails_warns_and_catches_up() {
    let mut session =
        loader(&[vec![[Some(1); 2]], vec![[Some(2); 2]]]).load().unwrap().session(&Options::default()).unwrap();
    session.watch_select("only", "select (select b from u) from t").unwrap();
    let failed = session.apply(&Update::default().insert("u", cells([Some(3); 2]))).unwrap();
    assert!(failed.warnings()[0].contains("more than one row") && failed.selections().count() == 0);
    let mended = session.apply(&Update::default().delete("u", cells([Some(2); 2]))).unwrap();
    let changes = Vec::from_iter(mended.selections().map(|(_, is_added, row)| (is_added, row.cells[0].to_string())));
    assert_eq!(changes, [(false, "2".to_owned()), (true, "3".to_owned())]);
    session.unwatch("only").unwrap();
    assert_eq!(session.apply(&Update::default().delete("t", cells([Some(1); 2]))).unwrap().selections().count(), 0);
}
