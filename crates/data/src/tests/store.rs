//! Changes to tables, against a fresh load of the changed file.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use certes_base::value::Value;
use certes_lang::logic::{Interpretation, Problem, ThreeValued, Truth};

use super::{request, spell, with_files};
use crate::{Datum, Loaded, TableEdit, TableRow, Target};

const TEXT: &str =
    "vocabulary V { type A  type B = {x; y}  type C = {p; q}  E(B, C)  K(C)  partial F(C) : B  partial G(B) : C }
    structure S : V { A = table t(b)  E = table t(b, c)  K<cf> = table t(c)  F<ct> = table t(key -> b) }";

fn row(cells: &[(&str, &str)]) -> TableRow {
    let datum = |text: &str| match text {
        "" => Datum::Null,
        _ if text.parse::<f64>().is_ok() => Datum::Number(text.to_owned()),
        _ => Datum::Text(text.to_owned()),
    };
    TableRow {
        table: "t".to_owned(),
        cells: cells.iter().map(|&(name, text)| (name.to_owned(), datum(text))).collect(),
    }
}

type Listing = BTreeSet<(Target, Option<Truth>, Vec<Value>)>;

fn listing(Loaded { problem, extracts, .. }: &Loaded) -> Listing {
    let mut listing = Listing::new();
    for extract in extracts {
        let truth = extract.side.unwrap_or(Truth::True);
        let rows = match extract.target {
            Target::Type(ty) => problem.extents().tuples(&[ty]).unwrap(),
            Target::Symbol(id) => {
                let known = match &problem.structure.symbols[id.index()] {
                    Interpretation::Closed(rows) => rows,
                    Interpretation::Open(ThreeValued { listed, .. }) => &listed[truth as usize],
                };
                let tables = [known].into_iter().chain(problem.structure.missing.get(&(id, truth)));
                tables.flat_map(|table| table.rows().map(<[Value]>::to_vec)).collect()
            }
        };
        listing.extend(rows.into_iter().map(|row| (extract.target, extract.side, row)));
    }
    listing
}

/// Spells the rows without their ids, which a fresh load chooses anew.
fn spelled(listing: &Listing, problem: &Problem) -> Vec<String> {
    let spelled = listing.iter().map(|(target, side, row)| {
        format!("{target:?} {side:?} {}", spell(problem, &row[..target.shape(&problem.vocabulary).width]))
    });
    spelled.sorted().collect()
}

#[test]
fn any_changes_give_what_a_fresh_load_gives() {
    const COLUMNS: [&str; 4] = ["key", "b", "c", "unread"];
    let options: [&[&str]; 4] = [&["p", "q"], &["x", "y", ""], &["p", "q", ""], &["1", "u", ""]];
    let load = |file: &[[&str; 4]]| {
        let text = [COLUMNS].iter().chain(file).map(|cells| cells.join(",")).join("\n");
        with_files(request(TEXT), &[("t.csv", &text)]).unwrap()
    };
    for seed in 0..10 {
        let mut random = StdRng::seed_from_u64(seed);
        let any_row = |random: &mut StdRng| options.map(|cells| cells[random.random_range(0..cells.len())]);
        let mut file = (0..6).map(|_| any_row(&mut random)).collect_vec();
        let mut loaded = load(&file);
        let mut listed = listing(&loaded);
        for _ in 0..40 {
            let pattern = any_row(&mut random);
            let mask = random.random_range(1..16);
            let named = (0..4).filter(|column| mask >> column & 1 == 1).collect_vec();
            let delete = [row(&named.iter().map(|&column| (COLUMNS[column], pattern[column])).collect_vec())];
            let new = (0..random.random_range(0..2)).map(|_| any_row(&mut random)).collect_vec();
            let insert = new.iter().map(|cells| row(&COLUMNS.into_iter().zip(*cells).collect_vec())).collect_vec();
            let edits = loaded.tables.change(&delete, &insert, &[], &loaded.problem, Default::default()).unwrap();
            if random.random_bool(0.2) {
                loaded.tables.undo();
                continue;
            }
            let found = file.iter().rposition(|cells| named.iter().all(|&column| cells[column] == pattern[column]));
            found.into_iter().for_each(|position| _ = file.remove(position));
            file.extend(new);
            for TableEdit { target, side, row, added } in edits {
                assert!(if added { listed.insert((target, side, row)) } else { listed.remove(&(target, side, row)) });
            }
            let fresh = load(&file);
            assert_eq!(spelled(&listed, &loaded.problem), spelled(&listing(&fresh), &fresh.problem), "seed {seed}");
        }
    }
}

#[test]
fn a_refused_change_leaves_no_trace() {
    let text = "vocabulary V { type Row isa int  type T  F(T) : Row } structure S : V { F = table t(a -> rowid) }";
    let Loaded { mut tables, problem, .. } = with_files(request(text), &[("t.csv", "a,b\nx,1\ny,2\n")]).unwrap();
    let cases = [
        (row(&[("a", "y")]), "two values: `F(y) = 2` and `F(y) = 3`"),
        (row(&[("b", "1")]), "column `a` of table `t` cannot have a missing value"),
        (row(&[("c", "1")]), "table `t` has no column `c`"),
        (row(&[("a", "z"), ("rowid", "7")]), "gets a new `rowid`"),
        (TableRow { table: "u".to_owned(), cells: Vec::new() }, "no table `u`"),
    ];
    let delete = [row(&[("b", "1.0")])];
    for (insert, cause) in cases {
        let error = tables.change(&delete, &[insert], &[], &problem, Default::default()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let edits = tables.change(&delete, &[row(&[("a", "x")])], &[], &problem, Default::default()).unwrap();
    let edits = edits.iter().map(|edit| (spell(&problem, &edit.row), edit.added)).collect_vec();
    assert_eq!(edits, [("(x,1)".to_owned(), false), ("(x,3)".to_owned(), true)]);
}

#[test]
fn a_row_of_the_text_outlasts_the_table() {
    let text = "vocabulary V { type t isa int  P(t) } structure S : V { t = {1..2}  P = {1} }";
    let Loaded { mut tables, problem, .. } = with_files(request(text), &[("t.csv", "a,P\n1,yes\n2,yes\n")]).unwrap();
    let edits =
        tables.change(&[row(&[("a", "1")]), row(&[("a", "2")])], &[], &[], &problem, Default::default()).unwrap();
    let edits =
        edits.iter().map(|edit| (edit.target.name(&problem.vocabulary), spell(&problem, &edit.row), edit.added));
    assert_eq!(edits.collect_vec(), [("P", "(2)".to_owned(), false)]);
}
