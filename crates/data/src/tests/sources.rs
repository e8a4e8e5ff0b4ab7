//! `table` lines over text files and SQLite. `tests/system` has PostgreSQL.

use std::fmt::Write;

use certes_base::Error;
use certes_lang::logic::{Interpretation, Truth};

use super::{elements, missing, request, rows, with_files};
use crate::{Loaded, Request, check, load};

const VOCABULARY: &str =
    "vocabulary V { type T  type N isa int  type S isa string  P(T)  E(T, T)  F(N) : T  G(N) : S  Size(T) : float }";

fn over(structure: &str) -> Request {
    request(&format!("{VOCABULARY} structure S : V {{ {structure} }}"))
}

fn with_sqlite(structure: &str, sql: &str) -> Result<Loaded, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data");
    rusqlite::Connection::open(&path).unwrap().execute_batch(sql).unwrap();
    load(&Request { data: vec![path], ..over(structure) })
}

#[test]
fn a_line_takes_named_columns() {
    let lines = "N = table t(rowid)  F = table t(rowid -> b)  G = table t(rowid -> a)  E<ct> = table T(B, \"a\")";
    let loaded = with_files(over(lines), &[("t.csv", "a,unused,b\n7,\"x,\",y\n\nx,,NA\n7,,y\n")]).unwrap();
    let problem = &loaded.problem;
    assert_eq!([rows(problem, "F"), missing(problem, "F", Truth::True)], ["{(1,y)(3,y)}", "(2,?)"]);
    assert_eq!([rows(problem, "E"), missing(problem, "E", Truth::True)], ["ct{(y,7)} rest u", "(?,x)"]);
    assert_eq!(rows(problem, "G"), r#"{(1,"7")(2,x)(3,"7")}"#);
    assert_eq!((&*loaded.extracts[3].table, loaded.extracts[3].columns.join(" ")), ("t", "b a".to_owned()));
    assert!(loaded.warnings.is_empty());
}

#[test]
fn a_table_with_a_line_of_its_own_is_not_read_by_its_name() {
    let loaded = with_files(over("P = table P(b)"), &[("P.csv", "a,b\nx,y\n")]).unwrap();
    assert_eq!(rows(&loaded.problem, "P"), "{(y)}");
}

#[test]
fn a_large_file_may_be_cut_inside_quotes() {
    let mut text = "key,text\r\n".to_owned();
    let lines = "0,\"\"\n".repeat(500_000);
    for key in 1..=2000 {
        write!(text, "{key},\"{}\"\r\n", if key == 900 { &lines } else { "plain" }).unwrap();
    }
    let problem =
        with_files(over("G = table t(rowid -> text)  F = table t(key -> rowid)"), &[("t.csv", &text)]).unwrap().problem;
    let expected: String = (1..=2000).map(|key| format!("({key},{key})")).collect();
    assert_eq!(rows(&problem, "F"), format!("{{{expected}}}"));
    let Interpretation::Closed(texts) = &problem.structure.symbols[3] else { panic!("`G` is open") };
    assert_eq!(texts.row(899)[1], problem.pool.text(&"0,\"\n".repeat(500_000)));
}

#[test]
fn an_error_in_a_large_file_has_its_line() {
    let text = format!("a,b\n{}x,y\n", "1,some text that takes up room\n".repeat(80_000));
    let error = with_files(over("N = table t(a)"), &[("t.csv", &text)]).err().unwrap().to_string();
    assert!(error.contains("t.csv:80002") && error.contains("`x` is no number, in column `a`"), "{error}");
}

#[test]
fn sqlite_gives_what_a_text_file_gives() {
    let sql = r#"CREATE TABLE "a ""b"" c" (x, "select"); CREATE TABLE other (blob); INSERT INTO other VALUES (x'00');
        INSERT INTO "a ""b"" c" (rowid, x, "select") VALUES (4, 'NA', 0.1), (9, NULL, 0), (10, '7', 2.0), (11, '007', '1/3');
        CREATE VIEW Size AS SELECT * FROM "a ""b"" c" WHERE x IS NOT NULL;
        CREATE TABLE "P.cf" (x); INSERT INTO "P.cf" VALUES (7)"#;
    let loaded = with_sqlite(r#"F = table "a \"b\" c"(rowid -> X)"#, sql).unwrap();
    let problem = &loaded.problem;
    assert_eq!([rows(problem, "F"), missing(problem, "F", Truth::True)], [r#"{(4,NA)(10,7)(11,"007")}"#, "(9,?)"]);
    assert_eq!([rows(problem, "Size"), rows(problem, "P")], [r#"{(7,2)("007",1/3)(NA,0.1)}"#, "cf{(7)} rest u"]);
    assert_eq!(elements(problem, "N"), "4 9 10 11");
    assert!(loaded.warnings.is_empty());
}

#[test]
fn what_is_wrong_with_a_database_is_named() {
    let sql = "CREATE TABLE trips (origin, bytes, gap); INSERT INTO trips VALUES (1, 1, 1), ('JFK', x'00', NULL)";
    let cases = [
        ("P = table trip(origin)", "there is no table `trip`", "did you mean `trips`?"),
        ("P = table trips(orign)", "table `trips` has no column `orign`", "did you mean `origin`?"),
        ("N = table trips(origin)", "`JFK` is no number, in column `origin` of table `trips`", "in row 2"),
        ("P = table trips(bytes)", "column `bytes` of table `trips` holds binary data", "in row 2"),
        ("F = table trips(gap -> origin)", "column `gap` of table `trips` cannot", "an argument of function `F`"),
        ("T = {1}  P = table trips(origin)", "`JFK` is not in type `T`", "in row 2"),
        ("E = table trips(gap -> origin)", "`E` is no function", "declared as `E(T, T)`"),
    ];
    for (line, cause, advice) in cases {
        let error = with_sqlite(line, sql).err().unwrap().to_string();
        assert!(error.contains(cause) && error.contains(advice), "{error}");
    }
}

#[test]
fn a_line_without_data_can_be_checked_and_not_loaded() {
    assert!(check(&over("P = table t(a)")).unwrap()[0].contains("not checked"));
    assert!(load(&over("P = table t(a)")).err().unwrap().to_string().contains("`--data`"));
}

#[test]
fn a_malformed_url_is_refused_without_its_password() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap().to_string();
    let places = [
        "postgresql://ann:secret@secret@SERVER/db",
        "postgresql://SERVER/db?password=secret@secret",
        "postgresql://SERVER/db?password=secret&secret=1",
        "postgresql://ann:secret@SERVERx/db",
        "postgress://ann:secret@SERVER/db",
        "postgres:/ann:secret@SERVER/db",
        "ann:secret@SERVER/db",
        "host=::1 password = secret:/secret@secret",
    ];
    for place in places {
        let request = Request { data: vec![place.replace("SERVER", &address).into()], ..over("") };
        let shown = format!("{request:?} {}", load(&request).err().unwrap());
        assert!(!shown.contains("secret"), "{shown}");
    }
}
