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
        (
            "with recursive r(n) as (select 1 union select sold + n from r, sales) select * from r",
            "with missing values",
        ),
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

#[test]
fn except_all_and_intersect_all_pair_the_rows() {
    let both = |operator: &str| {
        select(
            &format!("select shop from sales {operator} all values ('Elm'), ('Oak'), ('Oak'), ('Oak') order by 1"),
            &[],
        )
    };
    assert_eq!(both("except"), json!([["Elm", 1]]));
    assert_eq!(both("intersect"), json!([["Elm", 1], ["Oak", 1], ["Oak", 1]]));
    // The missing item may be tea, and then takes one more away.
    let left = select("values ('tea'), ('tea'), ('tea'), ('tea') except all select item from sales", &[]);
    assert_eq!(left, json!([["tea", 0], ["tea", 1]]));
}

#[test]
fn a_recursion_follows_missing_values_and_hands_them_on() {
    let folder = Folder::new("").with("e.csv", "a,b\n1,2\n2,\n5,6\n");
    let reached = |union: &str, options: &[&str]| {
        let query =
            format!("with recursive r(n) as (select 1 {union} select b from e join r on a = n) select n from r");
        folder.run(&[&["sql", &query, "--data", ".", "--json"], options].concat())
    };
    assert_eq!(rows(reached("union", &[])), json!([[1, 1], [2, 1], [6, 0], [{}, 0]]));
    assert_eq!(rows(reached("union all", &["--none", "e.b"])), json!([[1, 1], [2, 1], [null, 1]]));
    assert!(reached("union all", &[]).stdout.contains("may close a cycle"));
}

#[test]
fn each_type_compares_as_it_does_in_sql() {
    let schema = "create type size as enum ('small', 'medium', 'large');
        create table t (id int, s size, wait interval, at timestamptz, p double precision, ok boolean)";
    let cells = "id,s,wait,at,p,ok
1,large,2 days,2024-10-27 02:30:00+02,1e-50,t
2,small,10:00:00,2024-10-27 02:10:00+01,3.141592653589793e-24,f
3,,9 days,2024-10-27T00:00Z,NaN,
";
    let folder = Folder::new("").with("t.csv", cells).with("schema.sql", schema);
    let ask = |query: &str| rows(folder.run(&["sql", query, "--data", "t.csv", "--schema", "schema.sql", "--json"]));
    let any = json!({"from": "small", "to": "large"});
    assert_eq!(ask("select s from t order by s"), json!([["small", 1], ["large", 1], [any, 1]]));
    assert_eq!(ask("select id from t where s > 'medium'"), json!([[1, 1], [3, 0]]));
    assert_eq!(ask("select id from t order by wait"), json!([[2, 1], [1, 1], [3, 1]]));
    assert_eq!(ask("select sum(wait) from t"), json!([["11 days 10:00:00", 1]]));
    assert_eq!(ask("select id from t order by at"), json!([[3, 1], [1, 1], [2, 1]]));
    assert_eq!(ask("select id from t where p < 1e-30 and p > 0"), json!([[1, 1], [3, 0]]));
    assert_eq!(ask("select min(p) = 1e-50, max(p) * 2 > 6e-24 from t where p is not null"), json!([[true, true, 1]]));
    assert_eq!(ask("select count(*) from t where ok"), json!([[{"from": 1, "to": 2}, 1]]));
}

#[test]
fn a_check_bounds_a_missing_date() {
    let check = ["--check", "sales: day between '2024-01-01' and '2024-06-30'"];
    assert_eq!(select("select max(day) from sales", &check), json!([[{"from": "2024-03-01", "to": "2024-06-30"}, 1]]));
    assert_eq!(select("select count(*) from sales where day < '2025-01-01'", &check), json!([[4, 1]]));
}

#[test]
fn a_parquet_file_that_was_written_reads_back() {
    let folder = Folder::new("").with("sales.csv", SALES);
    let query = "select shop, sum(sold) as n, min(price) as price, min(day) as day from sales group by 1";
    let write = |path: &str| {
        folder.run(&["sql", query, "--data", "sales.csv", "--check", "sales: sold in (0, 5, 7)", "--output", path])
    };
    assert_eq!(write("out.parquet").exit, 0);
    let back = folder.run(&[
        "sql",
        "select shop, n, n_from, n_known, price, day_to from out",
        "--data",
        "out.parquet",
        "--none",
        "*",
        "--json",
    ]);
    assert_eq!(
        rows(back),
        json!([["Elm", 10, 10, true, 1.1, "2024-01-31", 1], ["Oak", null, 7, false, 0.4, "2024-03-01", 1]])
    );
    assert!(write("sales.csv").stderr.contains("is part of the input"));
}

#[test]
fn a_query_in_logic_selects_a_missing_text_as_one_row() {
    let text = "vocabulary V { type R isa int  Item(R) : string }
        structure S : V { R = table sales(rowid)  Item = table sales(rowid -> item) }";
    let folder = Folder::new("").with("sales.csv", SALES).with("k.idp", text);
    let ask = |query: &str| folder.run(&["query", "k.idp", "--data", "sales.csv", "--query", query, "--json"]).json();
    let items = ask("{r[R] m: Item(r) = m & r > 2}");
    assert_eq!([&items["certain"], &items["possible"]], [&json!([[3, "jam"]]), &json!([[3, "jam"], [4, {}]])]);
    let counts = ask("{m[string] n[int]: (?r: Item(r) = m) & n = #{r: Item(r) = m}}");
    assert_eq!(counts["certain"], json!([]));
    for row in [json!(["jam", 1]), json!(["jam", 2]), json!(["tea", 2]), json!(["tea", 3]), json!([{}, 1])] {
        assert!(counts["possible"].as_array().unwrap().contains(&row), "{row} {counts}");
    }
}

#[test]
fn an_average_has_bounds_where_the_key_of_its_group_is_missing() {
    let folder = Folder::new("").with("t.csv", "a,b\n1,2\n,5\n1,1\n");
    let found = rows(folder.run(&["sql", "select a, avg(b) from t group by a", "--data", ".", "--json"]));
    assert_eq!(found[0], json!([1, {"from": 1.5, "to": {"over": [8, 3]}}, 1]));
}
