//! The knowledge base behind a query: a type for the rows of each table, and a function for each column.

use std::fmt::Write;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::Diagnostic;
use certes_base::value::{Pool, Value};
use certes_data::{Extract, ROWID, Target};
use certes_lang::logic::{Interpretation, Problem, SymbolId, Truth, TypeId, Vocabulary};

use crate::schema::{Column, Table};

pub const VOCABULARY: &str = "Tables";

/// Returns the vocabulary and the structure for the columns that are read, as text.
pub fn declarations(tables: &[Table]) -> [String; 2] {
    let (pool, builtin) = (Pool::default(), Vocabulary::default());
    let quoted = |name: &str| pool.display(pool.text(name)).to_string();
    let mut taken = HashSet::new();
    let mut identifier = |table: &str, column: &str| {
        let stem = format!("{table}_{column}").replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let stem = if stem.starts_with(|c: char| c.is_ascii_alphabetic()) { stem } else { format!("t{stem}") };
        let mut names = [stem.clone()].into_iter().chain((2..).map(|n| format!("{stem}{n}")));
        names.find(|name| taken.insert(name.clone())).expect("there are ever more names")
    };
    let mut vocabulary = format!("vocabulary {VOCABULARY} {{\n");
    let mut structure = format!("structure Data : {VOCABULARY} {{\n");
    for table in tables {
        let (rows, source) = (identifier(&table.name, "row"), quoted(&table.name));
        _ = writeln!(vocabulary, "  type {rows} isa int");
        _ = writeln!(structure, "  {rows} = table {source}({ROWID})");
        for (column, ty) in
            table.columns.iter().filter_map(|column| Some((column, column.ty.filter(|_| column.is_read)?)))
        {
            let function = identifier(&table.name, &column.name);
            let remark = ty.reader().map(|_| format!("  // {ty}")).unwrap_or_default();
            _ = writeln!(vocabulary, "  {function}({rows}) : {}{remark}", builtin[ty.stored()].name);
            _ = writeln!(structure, "  {function} = table {source}({ROWID} -> {})", quoted(&column.name));
        }
    }
    [vocabulary + "}\n", structure + "}\n"]
}

/// Where the problem holds the tables of the schema.
pub struct Symbols {
    /// The type of each table's rows.
    pub rows: Vec<TypeId>,
    /// The function of each column that is read, by the positions of its table and of itself.
    pub columns: HashMap<(usize, usize), SymbolId>,
}

impl Symbols {
    /// Finds them by the `table` lines, so a user may have renamed them.
    pub fn find(tables: &[Table], extracts: &[Extract], problem: &Problem) -> Result<Symbols, Diagnostic> {
        let mut symbols = Symbols { rows: Vec::new(), columns: HashMap::new() };
        let advice = "`certes describe` prints a knowledge base that has all that a query needs";
        for (position, table) in tables.iter().enumerate() {
            let own = |columns: &[&str]| {
                let found = extracts.iter().filter(|line| line.table == table.name && line.side.is_none());
                found.filter(|line| line.columns == columns).map(|line| line.target).collect_vec()
            };
            let absent = |line: String| Diagnostic::error(format!("the knowledge base has no {line}")).note(advice);
            let rows = own(&[ROWID])
                .into_iter()
                .find_map(|target| if let Target::Type(ty) = target { Some(ty) } else { None });
            let rows = rows.ok_or_else(|| absent(format!("type from `table {}({ROWID})`", table.name)))?;
            symbols.rows.push(rows);
            for (at, column) in table.columns.iter().enumerate().filter(|(_, column)| column.is_read) {
                let vocabulary = &problem.vocabulary;
                let stored = column.ty.map_or(TypeId::STRING, |ty| ty.stored());
                let function = own(&[ROWID, &column.name]).into_iter().find_map(|target| {
                    let Target::Symbol(id) = target else { return None };
                    (vocabulary[id].args == [rows] && vocabulary.is_subtype(vocabulary[id].output?.ty, stored))
                        .then_some(id)
                });
                let line = format!("`table {}({ROWID} -> {})`", table.name, column.name);
                let function = function
                    .ok_or_else(|| absent(format!("function into `{}` from {line}", vocabulary[stored].name)))?;
                validate(problem, function, table, column)?;
                symbols.columns.insert((position, at), function);
            }
        }
        Ok(symbols)
    }
}

pub fn has_missing(problem: &Problem, function: SymbolId) -> bool {
    problem.structure.missing.get(&(function, Truth::True)).is_some_and(|rows| !rows.is_empty())
}

/// Checks that each cell of a column that is loaded as texts is of the column's type.
fn validate(problem: &Problem, function: SymbolId, table: &Table, column: &Column) -> Result<(), Diagnostic> {
    let (Some((ty, reader)), Interpretation::Closed(rows)) =
        (column.ty.and_then(|ty| Some((ty, ty.reader()?))), &problem.structure.symbols[function.index()])
    else {
        return Ok(());
    };
    let pool = &problem.pool;
    match rows.rows().unique_by(|row| row[1]).find(|row| reader.apply(pool, row[1], Value::ZERO).is_none()) {
        Some(row) => {
            let [number, cell] = [row[0], row[1]].map(|value| pool.display(value));
            let message = format!("{cell} is not {ty}, in column `{}` of table `{}`", column.name, table.name);
            Err(Diagnostic::error(message)
                .note(format!("it is in row {number}; `--schema` can give the column another type")))
        }
        None => Ok(()),
    }
}
