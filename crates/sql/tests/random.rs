//! Random queries on random tables, against SQLite on every completion. `CERTES_SEEDS=100..200` tries other seeds.

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rusqlite::Connection;
use rusqlite::types::Value;

use certes_base::Status;
use certes_data::Request;
use certes_solve::options::Options;
use certes_sql::{Cell, Database, Datum, Declarations, Form, Row};

/// The column `n` is read with `--none`.
const COLUMNS: &str = "a integer check (a between -1 and 1), b integer check (b between 0 and 2), s text, n integer";
const TEXTS: [&str; 3] = ["'ab'", "'b'", "'cab'"];

struct Generator {
    random: StdRng,
    /// The aliases in scope. Each has the columns `a`, `b`, `s` and `n`.
    scope: Vec<String>,
    aliases: usize,
}

impl Generator {
    fn pick(&mut self, options: &[&str]) -> String {
        (*options.choose(&mut self.random).unwrap()).to_owned()
    }

    fn choice(&mut self, depth: u32, leaves: u32, all: u32) -> u32 {
        self.random.random_range(0..if depth == 0 { leaves } else { all })
    }

    /// Prefers the innermost alias.
    fn column(&mut self, names: &[&str]) -> String {
        let last = self.scope.len() - 1;
        let alias = if self.random.random_bool(0.6) { last } else { self.random.random_range(0..=last) };
        format!("{}.{}", self.scope[alias].clone(), self.pick(names))
    }

    fn number(&mut self, depth: u32) -> String {
        let d = depth.saturating_sub(1);
        match self.choice(depth, 4, 14) {
            0 => self.pick(&["0", "1", "2"]),
            1..=6 => self.column(&["a", "a", "b", "b", "n"]),
            7 | 8 => format!("({} {} {})", self.number(d), self.pick(&["+", "-", "*", "+", "/", "%"]), self.number(d)),
            9 => format!("case when {} then {} {} end", self.condition(d), self.number(d), self.pick(&["", "else 1"])),
            10 => format!("{}({}, {})", self.pick(&["coalesce", "nullif"]), self.number(d), self.number(d)),
            11 => format!("abs({})", self.number(d)),
            12 => format!("length({})", self.text(d)),
            _ => self.subquery(d, Generator::aggregate),
        }
    }

    fn text(&mut self, depth: u32) -> String {
        let d = depth.saturating_sub(1);
        match self.choice(depth, 3, 8) {
            0 => self.pick(&TEXTS),
            1..=4 => self.column(&["s"]),
            5 => format!("substr({}, 2)", self.text(d)),
            6 => format!("({} || {})", self.text(d), self.text(d)),
            _ => format!("case when {} then {} else {} end", self.condition(d), self.text(d), self.text(d)),
        }
    }

    fn aggregate(&mut self) -> String {
        let own = self.scope[self.scope.len() - 1].clone();
        let column = format!("{own}.{}", self.pick(&["a", "b", "n"]));
        match self.random.random_range(0..7) {
            0 | 1 => "count(*)".to_owned(),
            2 => format!("{}(distinct {column})", self.pick(&["count", "sum"])),
            _ => format!(
                "{}({column} {})",
                self.pick(&["count", "sum", "min", "max"]),
                self.pick(&["", "", "* 2", "- 1"])
            ),
        }
    }

    fn condition(&mut self, depth: u32) -> String {
        let d = depth.saturating_sub(1);
        let comparison = self.pick(&["=", "=", "<>", "<", ">="]);
        match self.choice(depth, 4, 11) {
            0..=2 => format!("{} {comparison} {}", self.number(d), self.number(d)),
            3 => format!("{} {comparison} {}", self.text(d), self.text(d)),
            4 | 5 => format!("({} {} {})", self.condition(d), self.pick(&["and", "or"]), self.condition(d)),
            6 => format!("not ({})", self.condition(d)),
            7 => format!("{} like {}", self.text(d), self.pick(&["'a%'", "'%ab'", "'_'"])),
            8 => format!("({} + 0) is {} null", self.number(d), self.pick(&["", "not"])),
            9 => format!("{} exists {}", self.pick(&["", "not"]), self.subquery(d, |_| "1".to_owned())),
            _ => format!("{} {} in {}", self.number(d), self.pick(&["", "not"]), self.subquery(d, |own| own.number(0))),
        }
    }

    fn table(&mut self, depth: u32) -> String {
        let table = match self.choice(depth, 1, 4) {
            0..=2 => self.pick(&["t", "u"]),
            _ => {
                let outer = std::mem::take(&mut self.scope);
                let query = self.query(depth - 1);
                self.scope = outer;
                format!("({query})")
            }
        };
        self.aliases += 1;
        self.scope.push(format!("x{}", self.aliases));
        format!("{table} x{}", self.aliases)
    }

    fn subquery(&mut self, depth: u32, item: impl Fn(&mut Generator) -> String) -> String {
        let table = self.table(0);
        let query = format!("(select {} from {table} where {})", item(self), self.condition(depth));
        self.scope.pop();
        query
    }

    fn select(&mut self, depth: u32) -> String {
        let mut from = self.table(depth);
        if self.random.random_bool(0.3) {
            let (kind, right) = (self.pick(&["", "", "left", "right", "full"]), self.table(0));
            from = format!("{from} {kind} join {right} on {}", self.condition(0));
        }
        if self.random.random_bool(0.6) {
            from = format!("{from} where {}", self.condition(depth));
        }
        let key = format!("({} + 0)", self.number(depth.min(1)));
        let own = self.scope[self.scope.len() - 1].clone();
        let select = match self.random.random_range(0..7) {
            0 | 1 => {
                let (key, having) =
                    (self.pick(&[&key, &format!("{own}.b")]), self.pick(&["", "", "having count(*) > 1"]));
                let text = self.pick(&["'b'", &format!("min({own}.s)"), &format!("max({own}.s)")]);
                format!(
                    "select {key} a, {} b, {text} s, {} n from {from} group by 1 {having}",
                    self.aggregate(),
                    self.aggregate()
                )
            }
            2 => format!("select {} a, {} b, 'b' s, 0 n from {from}", self.aggregate(), self.aggregate()),
            _ => {
                let (distinct, text) = (self.pick(&["", "", "", "distinct"]), self.text(depth.min(1)));
                format!("select {distinct} {key} a, {} b, {text} s, {own}.n n from {from}", self.number(0))
            }
        };
        self.scope.clear();
        select
    }

    fn query(&mut self, depth: u32) -> String {
        let first = self.select(depth);
        match self.random.random_range(0..8) {
            0 => format!("{first} {} {}", self.pick(&["union", "union all", "except", "intersect"]), self.select(0)),
            1 => {
                let order = self.pick(&["1 nulls first, 2 desc nulls last", "2 nulls last, 1 desc nulls first"]);
                format!("{first} order by {order}, 3 nulls last, 4 nulls last limit 2 {}", self.pick(&["", "offset 1"]))
            }
            _ => first,
        }
    }
}

fn fits(cell: &Cell, value: &Value) -> bool {
    let order = |datum: &Datum| match (datum, value) {
        (Datum::Number(n), Value::Integer(own)) => n.cmp(&(*own).into()),
        (Datum::Text(text), Value::Text(own)) => text.cmp(own),
        _ => panic!("{datum:?} is not of the type of {value:?}"),
    };
    match (cell, value) {
        (Cell::Null | Cell::Range { may_be_null: true, .. }, Value::Null) => true,
        (Cell::Null, _) | (_, Value::Null) => false,
        (Cell::Value(own), _) => order(own).is_eq(),
        (Cell::Range { from, to, .. }, _) => {
            from.iter().all(|end| order(end).is_le()) && to.iter().all(|end| order(end).is_ge())
        }
    }
}

/// Returns whether each of so many on the left can have a partner of its own on the right.
fn is_matched([left, right]: [usize; 2], fit: &dyn Fn(usize, usize) -> bool) -> bool {
    fn place(
        own: usize,
        seen: &mut [bool],
        partners: &mut [Option<usize>],
        fit: &dyn Fn(usize, usize) -> bool,
    ) -> bool {
        (0..partners.len()).any(|other| {
            let is_free = fit(own, other)
                && !std::mem::replace(&mut seen[other], true)
                && partners[other].is_none_or(|rival| place(rival, seen, partners, fit));
            partners[other] = if is_free { Some(own) } else { partners[other] };
            is_free
        })
    }
    let partners = &mut vec![None; right];
    (0..left).all(|own| place(own, &mut vec![false; right], partners, fit))
}

fn covers(rows: &[Row], real: &[Vec<Value>]) -> bool {
    let copies = |count: fn(&Row) -> u64| Vec::from_iter(rows.iter().flat_map(|row| vec![row; count(row) as usize]));
    let (least, most) = (copies(|row| row.least), copies(|row| row.most));
    let fit = |row: &Row, values: &[Value]| row.cells.iter().zip_eq(values).all(|(cell, value)| fits(cell, value));
    is_matched([real.len(), most.len()], &|a, b| fit(most[b], &real[a]))
        && is_matched([least.len(), real.len()], &|a, b| fit(least[a], &real[b]))
}

/// Returns the number of certain rows, or `None` if the query is refused as too large, or what is wrong.
fn check(seed: u64) -> Result<Option<u64>, String> {
    let mut generator = Generator { random: StdRng::seed_from_u64(seed), scope: Vec::new(), aliases: 0 };
    let (mut script, mut holes) = (String::new(), Vec::new());
    let values =
        [("a", &["-1", "0", "1"][..]), ("b", &["0", "1", "2"]), ("s", &["'ab'", "'b'", "'cab'", "''", "'zz'"])];
    for table in ["t", "u"] {
        script += &format!("create table {table}({COLUMNS});\n");
        for row in 1..=generator.random.random_range(2..5) {
            let cells = values.map(|(column, all)| {
                if holes.len() < seed as usize % 4 && generator.random.random_bool(0.2) {
                    holes.push(
                        all.iter()
                            .map(|value| format!("update {table} set {column} = {value} where rowid = {row};"))
                            .collect_vec(),
                    );
                    return "null".to_owned();
                }
                generator.pick(&all[..3])
            });
            script += &format!(
                "insert into {table} values ({}, {});\n",
                cells.join(", "),
                generator.pick(&["null", "1", "2"])
            );
        }
    }
    let (query, folder) = (generator.query(1 + seed as u32 % 3 / 2), tempfile::tempdir().unwrap());
    let failure = |what: String| format!("seed {seed}: {what}\n{query}\n{script}");
    println!("seed {seed}, with {} missing: {query}", holes.len());
    let path = folder.path().join("random.db");
    Connection::open(&path).unwrap().execute_batch(&format!("pragma synchronous = off; {script}")).unwrap();
    let request = Request { data: vec![path], none: vec!["t.n".to_owned(), "u.n".to_owned()], ..Request::default() };
    let database = Database { request: &request, declarations: &Declarations::default() };
    let answer = match database.select(&query, Form::Whole, Options::default).map(Option::unwrap) {
        Err(error) if error.message().starts_with("this query has too many") => return Ok(None),
        answer => answer.map_err(|error| failure(error.to_string()))?,
    };
    let is_exact =
        |row: &Row| row.least == row.most && row.cells.iter().all(|cell| !matches!(cell, Cell::Range { .. }));
    if answer.status != Status::Ok || holes.is_empty() && !answer.rows.iter().all(is_exact) {
        return Err(failure(format!("not exact: {:?} {:?}", answer.status, answer.rows)));
    }
    let sqlite = Connection::open_in_memory().unwrap();
    sqlite.execute_batch(&script).unwrap();
    for completion in holes.iter().multi_cartesian_product() {
        completion.iter().for_each(|update| sqlite.execute_batch(update).unwrap());
        let mut statement = sqlite.prepare(&query).unwrap();
        let real = statement.query_map([], |row| (0..4).map(|at| row.get(at)).collect()).unwrap().map(Result::unwrap);
        let real = Vec::from_iter(real);
        if !covers(&answer.rows, &real) {
            let rows =
                answer.rows.iter().map(|row| format!("{} ({}..{})", row.cells.iter().join(", "), row.least, row.most));
            return Err(failure(format!("{completion:?} gives {real:?}, but the answer is {:?}", rows.collect_vec())));
        }
    }
    Ok(Some(answer.rows.iter().map(|row| row.least).sum()))
}

#[test]
fn the_answer_covers_every_completion_and_is_exact_without_missing_values() {
    let chosen = std::env::var("CERTES_SEEDS").unwrap_or("0..200".to_owned());
    let (from, to) = chosen.split_once("..").unwrap();
    let outcomes = (from.parse().unwrap()..to.parse().unwrap()).map(check);
    let (certain, mut failures): (Vec<Option<u64>>, Vec<String>) = outcomes.partition_result();
    failures.sort_by_key(String::len);
    assert!(failures.is_empty(), "{} fail. The shortest:\n\n{}", failures.len(), failures.iter().take(6).join("\n"));
    let refused = certain.iter().filter(|rows| rows.is_none()).count();
    assert!(refused <= 2 + certain.len() / 20, "{refused} are refused");
    assert!(certain.iter().flatten().sum::<u64>() > 0);
}
