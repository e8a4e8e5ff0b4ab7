//! Files as people save them give what clean ones give, and ambiguous ones name the option that settles them.

use std::fs::File;

use encoding_rs::{WINDOWS_1251, WINDOWS_1252};
use serde_json::{Value, json};

use crate::{Folder, Run};

const SHOP: &str = "vocabulary V { type Item  type Price isa float  type Day  Costs(Item) : Price  Came(Item) : Day }";
const CLEAN: &str = "name,Costs,Came\ncafé crème,1234.5,2024-01-31\nthé,2,2024-02-01\n";

/// The same text in each encoding, and with each line end.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    let others = [
        marked.clone(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replacen('\n', "\r", 1),
        text.replace('é', "e\u{301}"),
        format!("{text}\x1a"),
    ];
    let encoded = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        WINDOWS_1252.encode(text).0.into_owned(),
    ];
    others.into_iter().map(String::into_bytes).chain(encoded).collect()
}

fn stock(name: &str, table: impl AsRef<[u8]>, options: &[&str]) -> Run {
    let query = ["query", "kb.idp", "--data", name, "--json", "--query", "{i p d: Costs(i) = p & Came(i) = d}"];
    Folder::new(SHOP).with(name, table).run(&[&query, options].concat())
}

fn clean_rows() -> Value {
    json!([["café crème", 1234.5, "2024-01-31"], ["thé", 2, "2024-02-01"]])
}

#[test]
fn a_table_is_the_same_however_it_was_saved() {
    let others = [
        "name;Costs;Came\ncafé crème;1.234,5;31.01.2024\nthé;2;01.02.2024\n",
        "sep=;\nname;Costs;Came;\ncafé crème;1 234,50;31/1/2024;\nthé;2,0;1/2/2024;\n",
        "\"name\", \"Costs\" ,\"Came\"\n \"café crème\" ,\"1,234.5\",\"Jan 31, 2024\"\n\n,,\n thé , 2 , 1 Feb 2024\n",
        "Stock in 2024,,\n,,\nNAME,COSTS,came\ncafé crème,1234.5,1/31/2024\nthé,2,2/1/2024",
        "Came,Item,Costs\n2024-01-31,café crème,1234.5\n2024-02-01,thé,2\n",
        &CLEAN.replace(',', "\t"),
    ];
    for table in savings(CLEAN).into_iter().chain(others.map(Vec::from)) {
        let run = stock("ITEM.CSV", &table, &[]);
        assert_eq!(run.json()["certain"], clean_rows(), "{}\n{}", table.escape_ascii(), run.stderr);
    }
}

#[test]
fn an_ambiguous_table_names_its_line_and_the_option() {
    let cases = [
        ("name,Costs,Came\na,1,01/02/2024\n", ["--dates", "month-first"], json!([["a", 1, "2024-01-02"]])),
        ("name,Costs,Came\na,1,01/02/24\n", ["--dates", "day-first"], json!([["a", 1, "2024-02-01"]])),
        ("name,Costs,Came\na,1,01/02/2024\n", ["--dates", "text"], json!([["a", 1, "01/02/2024"]])),
        ("name;Costs;Came\na;1.250;x\n", ["--decimal-mark", "comma"], json!([["a", 1250, "x"]])),
        ("name;Costs;Came\na;1.250;x\n", ["--decimal-mark", "point"], json!([["a", 1.25, "x"]])),
        ("shop,7\nname,Costs,Came\na,1,x\n", ["--header-line", "2"], json!([["a", 1, "x"]])),
    ];
    for (table, option, rows) in cases {
        let refused = stock("Item.csv", table, &[]);
        assert!(
            refused.exit == 2 && refused.stderr.contains(option[0]) && refused.stderr.contains("Item.csv:2"),
            "{table}{}",
            refused.stderr
        );
        assert_eq!(stock("Item.csv", table, &option).json()["certain"], rows);
    }
}

#[test]
fn a_code_page_is_never_guessed_silently() {
    let table = WINDOWS_1251.encode("name,Costs,Came\nчай,1,x\n").0;
    assert!(stock("Item.csv", &table, &[]).stderr.contains("--encoding"));
    let named = stock("Item.csv", &table, &["--encoding", "cp1251"]);
    assert_eq!((&named.json()["certain"], &*named.stderr), (&json!([["чай", 1, "x"]]), ""));
}

#[test]
fn nor_is_a_row_of_totals_or_a_column_out_of_place_read_silently() {
    assert!(stock("Item.csv", format!("{CLEAN}Total,1236.5,\n"), &[]).stderr.contains("if it holds the totals"));
    let check = |table| Folder::new(SHOP).with("Came.csv", table).run(&["check", "kb.idp", "--data", "."]).stderr;
    assert!(check("day,item\nmonday,tea\n").contains("column `day` is read as type `Item`"));
    assert_eq!(check("item,day\ntea,monday\n"), "");
}

#[test]
fn dates_compare_as_dates() {
    let folder = Folder::new(SHOP).with("Item.csv", "name,Costs,Came\nold,1,31/12/2023\nnew,1,02/01/2024\n");
    let since = |day| {
        folder.run(&["query", "kb.idp", "--data", ".", "--json", "--query", &format!("{{i: Came(i) > \"{day}\"}}")])
    };
    assert_eq!(since("2024-01-01").json()["certain"], json!([["new"]]));
    assert!(since("1 Jan 2024").stderr.contains("not compared as a date"));
}

#[test]
fn so_is_a_knowledge_base_a_dimacs_file_and_a_planning_problem() {
    let domain = "; é\n(define (domain d)\n(:predicates (prêt)) (:action préparé :effect (prêt)))\n";
    let cases: [(&str, &str, &[&str], &str); 3] = [
        (
            "f.IDP",
            "// é\nvocabulary V { type T  Préféré(T) }\ntheory X : V { !x: Préféré(x). }\nstructure S : V { T = {thé} }\n",
            &["propagate", "f.IDP", "--assert", "Préféré(thé)"],
            r#""Préféré"<ct> = { "thé" }"#,
        ),
        ("f.CNF", "c 1 café\nc 2 thé\np cnf 2 2\n1 0\n-1 2 0\n", &["propagate", "f.CNF"], r#""thé" = true"#),
        ("d.pddl", domain, &["plan", "d.pddl", "p.pddl"], "(préparé)"),
    ];
    for (name, text, command, expected) in cases {
        for bytes in savings(text) {
            let run = Folder::new("")
                .with("p.pddl", "(define (problem p) (:init) (:goal (prêt)))")
                .with(name, &bytes)
                .run(command);
            assert!(run.stdout.contains(expected), "{}\n{}{}", bytes.escape_ascii(), run.stdout, run.stderr);
        }
    }
}

#[test]
fn and_so_are_requests() {
    let text = "{\"op\": \"update\", \"assert\": [\"P(thé)\"]}\n{\"op\": \"facts\"}\n";
    for bytes in savings(text) {
        let folder = Folder::new("vocabulary V { type T  P(T) }").with("requests", &bytes);
        let requests = File::open(folder.0.path().join("requests")).unwrap();
        let run =
            Run::new(folder.command(&["session", "kb.idp", "--encoding", "latin1"]).stdin(requests).output().unwrap());
        assert!(
            run.stdout.lines().last().unwrap().contains(r#"["P(\"thé\")"]"#),
            "{}\n{}",
            bytes.escape_ascii(),
            run.stdout
        );
    }
}

#[test]
fn csv_output_holds_no_formula_unnoticed() {
    let folder = Folder::new(r#"vocabulary V { type T } structure S : V { T = {-3; "=1+1"; "@x"; "a;=2"} }"#);
    let query = ["query", "kb.idp", "--query", "{x[T]: true}", "--format", "csv"];
    let guarded = folder.run(&query);
    assert_eq!(guarded.stdout, "x,answer\n-3,certain\n'=1+1,certain\n'@x,certain\n\"a;=2\",certain\n");
    assert!(guarded.stderr.contains("--keep-formulas"));
    assert!(folder.run(&[&query[..], &["--keep-formulas"]].concat()).stdout.contains("\n=1+1,certain\n"));
}

#[test]
fn a_file_in_the_wrong_place_is_told_where_it_goes() {
    for (name, advice) in [("Item.csv", "--data"), ("domain.PDDL", "certes plan")] {
        assert!(Folder::new("").with(name, CLEAN).run(&["check", name]).stderr.contains(advice));
    }
}
