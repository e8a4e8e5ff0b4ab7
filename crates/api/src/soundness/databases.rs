//! Random databases with missing values, partly known relations, local closed worlds and constraints.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use itertools::Itertools;
use rand::RngExt;
#[cfg(feature = "sql")]
use rusqlite::Connection;

use certes_oracle::theories::Generator;

use crate::knowledge_base::KnowledgeBase;
use crate::loader::Loader;
use crate::table::Cell;
use crate::update::Update;

/// `None` is a missing value.
type Record = Vec<Option<i64>>;

const COLUMNS: [&str; 2] = ["x", "y"];
/// Each table with its width. `f` and `g` are the graphs of functions.
const TABLES: [(&str, usize); 6] = [("p", 1), ("q", 1), ("not_q", 1), ("r", 2), ("f", 2), ("g", 2)];

const CONSTRAINTS: [&str; 13] = [
    "!x y: F(x) = F(y) => G(x) = G(y).",
    "!x y z: R(x, z) & R(y, z) & P(x) & P(y) => x = y.",
    "!x y z: R(x, y) & R(x, z) => y = z.",
    "!x y: F(x) = F(y) => x = y.",
    "!x y: R(x, y) => P(y).",
    "!x: Q(x) => ?y: R(x, y).",
    "!y: ?x: F(x) = y | P(y).",
    "!y: P(y) => ?x: R(x, y).",
    "!x: P(x) => G(x) > 0.",
    "complete R(x, y) <- P(x).",
    "complete R(x, y) <- F(x) = y.",
    "complete P(x) <- ~Q(x).",
    "complete Q(x) <- ?y: R(y, x).",
];

pub struct Database {
    pub text: String,
    tables: BTreeMap<&'static str, Vec<Record>>,
}

impl Database {
    /// With a wide range, one value of `G` is missing and little else is open, so that the completions stay few.
    pub fn new(generator: &mut Generator<'_>) -> Database {
        let ([first, second], last) = (generator.elements, *generator.range.end());
        let is_wide = last > 1;
        let mut theory =
            (0..generator.random.random_range(0..3)).map(|_| generator.pick(&CONSTRAINTS).to_owned()).collect_vec();
        theory.extend(generator.random.random_bool(0.25).then(|| format!("{}.", generator.formula(2))));
        theory.extend(is_wide.then(|| "!x: G(x) < 3.".to_owned()));
        let [p, q, r] = [(); 3].map(|()| if is_wide { "" } else { generator.pick(&["", "<ct>"]) });
        let text = format!(
            "{}\ntheory T : V {{\n{}\n}}\nstructure S : V {{\nN = {{{first}; {second}}} W = {{-1..{last}}} A = {} C = 0\n\
             P{p} = table p(x) Q{q} = table q(x) {} R{r} = table r(x, y) F = table f(x -> y) G = table g(x -> y)\n}}",
            generator.vocabulary().replace('}', "G(N) : W }"),
            theory.join("\n"),
            generator.random.random_bool(0.5),
            if q.is_empty() { "" } else { "Q<cf> = table not_q(x)" },
        );
        let missing = if is_wide { 0.0 } else { 0.3 };
        let mut tables = BTreeMap::new();
        for (name, width) in TABLES.into_iter().filter(|(name, _)| text.contains(&format!("table {name}("))) {
            let rows = match name {
                "f" | "g" => generator.elements.map(|key| graph_row(generator, name, key, missing)).to_vec(),
                _ => (0..generator.random.random_range(0..=width)).map(|_| row(generator, width, missing)).collect(),
            };
            tables.insert(name, rows);
        }
        tables.get_mut("g").into_iter().filter(|_| is_wide).for_each(|rows| rows[0][1] = None);
        Database { text, tables }
    }

    /// Inserts a row, deletes one, or gives a function another value, and returns the update that does the same.
    pub fn change(&mut self, generator: &mut Generator<'_>) -> Update {
        let (name, width) =
            generator.pick(&TABLES.into_iter().filter(|(name, _)| self.tables.contains_key(name)).collect_vec());
        let (rows, mut update) = (self.tables.get_mut(name).unwrap(), Update::default());
        let is_graph = matches!(name, "f" | "g");
        let old = (is_graph || generator.random.random_range(0..3) < rows.len())
            .then(|| rows.swap_remove(generator.random.random_range(0..rows.len())));
        let new = match &old {
            Some(old) => is_graph.then(|| graph_row(generator, name, old[0].unwrap(), 0.4)),
            None => Some(row(generator, width, 0.4)),
        };
        update = old.iter().fold(update, |update, row| update.delete(name, cells(row)));
        update = new.iter().fold(update, |update, row| update.insert(name, cells(row)));
        rows.extend(new);
        update
    }

    /// Writes the tables, and says how to load them.
    pub fn write(&self, folder: &Path) -> Loader {
        for (name, width) in TABLES {
            let Some(rows) = self.tables.get(name) else { continue };
            let line =
                |row: &Record| row.iter().map(|cell| cell.map_or("NA".to_owned(), |n| n.to_string())).join(",") + "\n";
            let contents = format!("{}\n{}", COLUMNS[..width].join(","), rows.iter().map(line).join(""));
            fs::write(folder.join(format!("{name}.csv")), contents).unwrap();
        }
        KnowledgeBase::loader().text("random.idp", &self.text).data(folder)
    }

    /// Writes the tables to an SQLite file.
    #[cfg(feature = "sql")]
    pub fn write_sqlite(&self, file: &Path) -> (Connection, Loader) {
        let connection = Connection::open(file).unwrap();
        let mut script = "PRAGMA synchronous = OFF; BEGIN;".to_owned();
        for (name, width) in TABLES {
            script += &format!("DROP TABLE IF EXISTS {name}; CREATE TABLE {name} ({});", COLUMNS[..width].join(", "));
            for row in self.tables.get(name).into_iter().flatten() {
                let cells = row.iter().map(|cell| cell.map_or("NULL".to_owned(), |n| n.to_string())).join(", ");
                script += &format!("INSERT INTO {name} VALUES ({cells});");
            }
        }
        connection.execute_batch(&(script + "COMMIT")).unwrap();
        (connection, KnowledgeBase::loader().text("random.idp", &self.text).data(file))
    }

    pub fn describe(&self) -> String {
        format!("{}\n{:?}", self.text, self.tables)
    }
}

/// Returns a query with a formula, a function's value or an aggregate.
pub fn query(generator: &mut Generator<'_>) -> String {
    let (kind, count) = (generator.random.random_range(0..6), generator.pick(&[1, 1, 2]));
    let is_wide = *generator.range.end() > 1;
    generator.scoped(if is_wide { 1 } else { count }, |generator, variables| {
        match if is_wide { kind % 3 } else { kind } {
            0 => format!("{{{variables} n[W]: n = G(x0) & {}}}", generator.formula(1)),
            1 => format!("{{{variables} n[W]: n = {}}}", generator.aggregate(1)),
            2 => format!("{{{variables} n[W]: n = sum{{y[N]: R(x0, y): G(y)}}}}"),
            _ => format!("{{{variables}: {}}}", generator.formula(3)),
        }
    })
}

fn row(generator: &mut Generator<'_>, width: usize, missing: f64) -> Record {
    (0..width).map(|_| cell(generator, &generator.elements.clone(), missing)).collect()
}

fn graph_row(generator: &mut Generator<'_>, table: &str, key: i64, missing: f64) -> Record {
    let values = if table == "f" { generator.elements.to_vec() } else { vec![-1, 0, 1] };
    vec![Some(key), cell(generator, &values, missing)]
}

fn cell(generator: &mut Generator<'_>, values: &[i64], missing: f64) -> Option<i64> {
    (!generator.random.random_bool(missing)).then(|| generator.pick(values))
}

fn cells(row: &Record) -> impl Iterator<Item = (&str, Cell<'_>)> {
    COLUMNS.into_iter().zip(row.iter().map(|cell| cell.map_or(Cell::Missing, |n| Cell::Number(n.to_string().into()))))
}
