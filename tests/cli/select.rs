//! `certes sql` and `certes describe`.

use serde_json::{Value, json};

use crate::{Folder, Run};

const SALES: &str = "shop,item,sold,price,day,paid
Elm,tea,5,1.10,2024-01-31,true
Elm,tea,5,1.10,2024-02-29,false
Oak,jam,,2.25,2024-03-01,true
Oak,,7,0.40,,true
";

fn run(query: &str, options: &[&str]) -> Run {
    let folder = Folder::new("").with("sales.csv", SALES).with("other.csv", "a\n1\n");
    folder.run(&[&["sql", query, "--data", "."], options].concat())
}

/// Returns each row's cells, and then how often it occurs at least.
fn rows(run: Run) -> Value {
    let rows = run.json()["rows"].take();
    let flat = |row: &Value| Value::from_iter(row["cells"].as_array().unwrap().iter().chain([&row["least"]]).cloned());
    rows.as_array().unwrap_or_else(|| panic!("{}", run.stdout)).iter().map(flat).collect()
}

fn select(query: &str, options: &[&str]) -> Value {
    rows(run(query, &[options, &["--json"]].concat()))
}

const TOTALS: &str = "select shop, sum(sold) from sales group by 1 order by 1";

#[test]
fn a_missing_number_is_any_number_that_the_checks_allow() {
    assert_eq!(select(TOTALS, &[]), json!([["Elm", 10, 1], ["Oak", {}, 1]]));
    assert!(run(TOTALS, &[]).stderr.contains("--check 'sales: sold between LOW and HIGH'"));
    let bounded = ["--check", "sales: sold between 0 and 9"];
    assert_eq!(select(TOTALS, &bounded)[1], json!(["Oak", {"from": 7, "to": 16}, 1]));
    assert_eq!(run(TOTALS, &bounded).stderr, "");
    assert_eq!(select(TOTALS, &["--none", "sales.sold"])[1], json!(["Oak", 7, 1]));
    assert_eq!(run(TOTALS, &["--check", "sales: sold > 5"]).exit, 1);
}

#[test]
fn a_row_with_holes_is_one_line_and_duplicates_count() {
    let all = json!([["tea", 5, 1], ["tea", 5, 1], ["jam", {}, 1], [{}, 7, 1]]);
    assert_eq!(select("select item, sold from sales", &[]), all);
    assert_eq!(
        select("select shop from sales where day is null or sold is null", &[]),
        json!([["Oak", 1], ["Oak", 1]])
    );
    assert_eq!(select("select count(*) from sales where day >= '2024-02-01'", &[]), json!([[{"from": 2, "to": 3}, 1]]));
}

#[test]
fn the_table_says_what_is_certain_and_how_plain_sql_differs() {
    let query = "select shop, sum(sold) as total from sales group by 1 order by 2 desc limit 1";
    let expected = "shop  total  answer
----  -----  --------
Elm      10  possible
Oak   7..16  possible

0 certain, 2 possible
Plain SQL gives 1 row: 1 of them is not certain, and 1 more is possible.
";
    assert_eq!(run(query, &["--check", "sales: sold between 0 and 9"]).stdout, expected);
    let csv = run("select '=1+1' as f, null as n, sold from sales where shop = 'Oak'", &["--format", "csv"]).stdout;
    assert_eq!(csv, "f,n,sold,answer\n'=1+1,,?,certain\n'=1+1,,7,certain\n");
}

#[test]
fn each_function_has_the_value_that_postgres_gives_it() {
    let cases = [
        (
            "-7 / 2, -7 % 2, 7 / 2.0, 1 / 0, round(1250, -2), trunc(-1.29, 1), sign(-3), power(2, -1)",
            json!([-3, -1, 3.5, null, 1300, -1.2, -1, 0.5]),
        ),
        (
            "greatest(1, null, 3, 2), least(2, 1), nullif(1, 1), coalesce(null, 2), cast(2.5 as int)",
            json!([3, 1, null, 2, 3]),
        ),
        (
            "substring('héllo' from 0 for 3), left('abc', -1), right('abc', 2), position('l' in 'héllo')",
            json!(["hé", "ab", "bc", 3]),
        ),
        (
            "trim('  a '), ltrim('xxa', 'x'), replace('aba', 'a', 'cc'), concat('a', null, 1), 'a' || null",
            json!(["a", "a", "ccbcc", "a1", null]),
        ),
        (
            "'A_' ilike 'a!_' escape '!', 'ab' like 'a!_' escape '!', 1 in (2, null), 1 < all (select 2)",
            json!([true, false, null, true]),
        ),
        ("date '2024-01-31' + interval '1' month, date '2024-03-01' - date '2024-02-01'", json!(["2024-02-29", 29])),
        (
            "extract(dow from date '2024-03-03'), extract(doy from date '2024-03-01'), quarter(date '2024-04-01')",
            json!([0, 61, 2]),
        ),
        (
            "date_trunc('quarter', date '2024-06-30'), date_trunc('week', timestamp '2024-03-03 10:00')",
            json!(["2024-04-01", "2024-02-26 00:00:00"]),
        ),
        (
            "timestamp '2024-01-02T01:30:00+01' - timestamp '2024-01-01', hour(timestamp '1969-12-31 23:00')",
            json!(["1 day 00:30:00", 23]),
        ),
    ];
    for (exprs, expected) in cases {
        assert_eq!(run(&format!("select {exprs}"), &["--json"]).json()["rows"][0]["cells"], expected, "{exprs}");
    }
    let typed = "select sum(price), min(day) + 1, count(*) filter (where paid) from sales where shop = 'Elm'";
    assert_eq!(select(typed, &[]), json!([[2.2, "2024-02-01", 1, 1]]));
}

#[test]
fn what_cannot_be_answered_is_refused_by_name_and_place() {
    let cases = [
        ("select slod from sales", "did you mean `sold`?"),
        ("select 1 from sale", "did you mean `sales`?"),
        ("select shop, sold from sales group by 1", "`sold` has no single value"),
        ("select shop from sales a, sales b", "`a.shop` or `b.shop`"),
        ("select sum(item) from sales", "expected a number, found a text"),
        ("select 1 from sales where day < 'soon'", "`soon` is not a date"),
        ("select 1 from sales where count(*) > 1", "an aggregate cannot stand here"),
        ("select (select price from sales)", "more than one row"),
        ("select rank() over () from sales", "a window function is not supported"),
        ("with recursive r as (select * from r) select * from r", "cannot read itself here"),
        ("with recursive r(n) as (select 1 union select count(*) from r) select * from r", "reads itself in a way"),
        ("with recursive r(n) as (select 1 union select sold from r, sales) select * from r", "over missing values"),
        ("select 1 from sales where", "found the end"),
        ("delete from sales", "expected one `SELECT`"),
        (&format!("select 1{}", "+1".repeat(900)), "too large"),
        (&format!("select 1{}", "+1".repeat(9000)), "over 1000 operators"),
        (&format!("select {}1", "(".repeat(9000)), "nests too deeply"),
    ];
    for (query, cause) in cases {
        let Run { exit, stderr, .. } = run(query, &[]);
        assert!(exit == 2 && stderr.contains(cause) && stderr.contains("query:1:"), "{query:.80}: {stderr:.400}");
    }
}

#[test]
fn a_schema_gives_types_and_a_theory_on_the_description_narrows_the_answer() {
    let schema = "create table sales (sold integer check (sold >= 0), price text);";
    let folder = Folder::new("").with("sales.csv", SALES).with("schema.sql", schema);
    let data = ["--data", "sales.csv", "--schema", "schema.sql"];
    let description = folder.run(&[&["describe"], &data[..]].concat()).stdout;
    let theory = "theory Stock : Tables { sum{r: true: sales_sold(r)} =< 20. }";
    let folder = folder.with("kb.idp", format!("{description}{theory}"));
    let query = "select sold, price from sales where item = 'jam' and day is not null";
    let select = |files: &[&str]| rows(folder.run(&[&["sql", query, "--json"], files, &data[..]].concat()));
    assert_eq!(select(&[]), json!([[{"from": 0}, "2.25", 1]]));
    assert_eq!(select(&["kb.idp"]), json!([[{"from": 0, "to": 3}, "2.25", 1]]));
    assert_eq!(folder.run(&["propagate", "kb.idp", "--data", "sales.csv", "--counts"]).exit, 0);
}

#[test]
fn a_recursion_keeps_duplicates_just_with_union_all() {
    let folder = Folder::new("").with("parts.csv", "part,within\ncar,\naxle,car\nseat,car\nbolt,axle\nbolt,seat\n");
    let select = |query: &str| rows(folder.run(&["sql", query, "--data", "parts.csv", "--none", "*", "--json"]));
    for (union, bolts) in [("union", 1), ("union all", 2)] {
        let query = format!(
            "with recursive inside(name, depth) as (select part, 0 from parts where within is null {union}
               select part, depth + 1 from inside join parts on within = name)
             select depth, count(*) from inside group by 1 order by 1"
        );
        assert_eq!(select(&query), json!([[0, 1, 1], [1, 2, 1], [2, bolts, 1]]), "{union}");
    }
    let sum = "with recursive t(n) as (values (1) union all select n + 1 from t where n < 100) select sum(n) from t";
    assert_eq!(select(sum), json!([[5050, 1]]));
}

#[test]
fn a_column_of_numbers_that_is_read_as_texts_gets_a_warning() {
    let folder = Folder::new("").with("t.csv", "a,b,c,d\n\"1,234.5\",$5,n/a,007\n2,$10,3,010\n");
    let largest = |column: &str| folder.run(&["sql", &format!("select max({column}) from t"), "--data", ".", "--json"]);
    let cases =
        [("a", json!(1234.5), false), ("b", json!("$5"), true), ("c", json!("n/a"), true), ("d", json!("010"), false)];
    for (column, value, warns) in cases {
        assert_eq!(largest(column).stderr.contains("is read as texts"), warns, "{column}");
        assert_eq!(rows(largest(column))[0][0], value);
    }
}
