//! The knowledge base behind a query: a type for the rows of each table, and a function for each column.

use std::fmt::Write;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::Diagnostic;
use certes_base::value::Pool;
use certes_data::{CellKind, Extract, ROWID, Target};
use certes_lang::logic::{Problem, SymbolId, Truth, TypeId, Vocabulary};

use crate::schema::{Schema, Table};
use crate::types::Type;

pub const VOCABULARY: &str = "Tables";
/// The type of a boolean. No name that is made for a table or a column lacks an underscore.
const BIT: &str = "Bit";

/// Returns the vocabulary and the structure for the columns that are read, as text.
pub fn declarations(Schema { tables, enums, .. }: &Schema) -> [String; 2] {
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
    if tables.iter().flat_map(Table::read_columns).any(|(_, ty)| ty == Type::Boolean) {
        _ = writeln!(vocabulary, "  type {BIT} = {{0..1}} isa int");
    }
    for table in tables {
        let (rows, source) = (identifier(&table.name, "row"), quoted(&table.name));
        _ = writeln!(vocabulary, "  type {rows} isa int");
        _ = writeln!(structure, "  {rows} = table {source}({ROWID})");
        for (column, ty) in table.read_columns() {
            let function = identifier(&table.name, &column.name);
            let output = match ty {
                Type::Boolean => BIT.to_owned(),
                Type::Enum(position) => {
                    let (name, labels) = (identifier(&function, "label"), enums[position].iter());
                    _ = writeln!(
                        vocabulary,
                        "  type {name} = {{{}}} isa string",
                        labels.map(|label| quoted(label)).join("; ")
                    );
                    name
                }
                _ => builtin[ty.stored()].name.clone(),
            };
            let partial = if column.is_none { "partial " } else { "" };
            _ = writeln!(vocabulary, "  {partial}{function}({rows}) : {output}");
            let remark = if column.is_none {
                format!("  // needs --none {source}.{}", quoted(&column.name))
            } else {
                String::new()
            };
            _ = writeln!(
                structure,
                "  {function} = table {source}({ROWID} -> {}){remark}",
                read_as(&quoted(&column.name), ty)
            );
        }
    }
    [vocabulary + "}\n", structure + "}\n"]
}

/// Spells a column as a `table` line reads it.
fn read_as(column: &str, ty: Type) -> String {
    let reader = CellKind::READERS.iter().find(|reader| Some(reader.1) == ty.kind());
    reader.map_or(column.to_owned(), |(name, _)| format!("{name}({column})"))
}

/// Where the problem holds the tables of the schema. All is by the positions of tables and of columns.
#[derive(Default)]
pub struct Symbols {
    /// The type of each table's rows.
    pub rows: HashMap<usize, TypeId>,
    /// The function of each column that is read.
    pub columns: HashMap<(usize, usize), SymbolId>,
    /// The columns whose cells stand for their rows, in place of the `rowid`. Only constraints can use such tables.
    pub keys: HashSet<(usize, usize)>,
}

impl Symbols {
    /// Finds them by the `table` lines, so a user may have renamed them. What only constraints read may be absent.
    pub fn find(tables: &[Table], extracts: &[Extract], problem: &Problem) -> Result<Symbols, Diagnostic> {
        let (mut symbols, vocabulary) = (Symbols::default(), &problem.vocabulary);
        let advice = "`certes describe` prints a knowledge base that has all that a query needs";
        let absent = |line: String| Diagnostic::error(format!("the knowledge base has no {line}")).note(advice);
        for (position, table) in tables.iter().enumerate() {
            let lines = || extracts.iter().filter(|line| line.table == table.name && line.side.is_none());
            let functions = || {
                lines().filter_map(|line| match (line.target, &line.columns[..]) {
                    (Target::Symbol(id), [key, column]) => {
                        Some((id, vocabulary[id].output?.ty, key, column, line.kind))
                    }
                    _ => None,
                })
            };
            let numbered = lines().find_map(|line| match line.target {
                Target::Type(ty) if line.columns == [ROWID] => Some((ty, ROWID)),
                _ => None,
            });
            let keyed = functions().next().map(|(id, _, key, ..)| (vocabulary[id].args[0], key.as_str()));
            let is_required = |name: &String| table.columns.iter().any(|own| own.name == *name && own.is_required);
            let keyed = keyed.or(lines().find_map(|line| match (line.target, &line.columns[..]) {
                (Target::Type(ty), [key]) if is_required(key) || line.declared.primary_key == line.columns => {
                    Some((ty, key.as_str()))
                }
                _ => None,
            }));
            let Some((rows, key)) = numbered.or(keyed.filter(|_| !table.is_read)) else {
                if table.is_read {
                    return Err(absent(format!("type from `table {}({ROWID})`", table.name)));
                }
                continue;
            };
            symbols.rows.insert(position, rows);
            for (at, column) in
                table.columns.iter().enumerate().filter(|(_, column)| column.is_read || column.is_constrained)
            {
                let ty = column.ty.unwrap_or(Type::Text);
                let stored = ty.stored();
                let fits = |output: TypeId| {
                    let is_untyped =
                        !column.is_read && stored == TypeId::STRING && !vocabulary.is_subtype(output, TypeId::FLOAT);
                    is_untyped || vocabulary.is_subtype(output, stored)
                };
                let function = functions().find(|&(id, output, own_key, own, kind)| {
                    (own_key.as_str(), own, &vocabulary[id].args[..]) == (key, &column.name, &[rows][..])
                        && fits(output)
                        && ty.kind().is_none_or(|own| own == kind)
                });
                match function {
                    Some((function, ..)) => _ = symbols.columns.insert((position, at), function),
                    None if column.is_read => {
                        let line = format!("`table {}({ROWID} -> {})`", table.name, read_as(&column.name, ty));
                        return Err(absent(format!("function into `{}` from {line}", vocabulary[stored].name)));
                    }
                    None => symbols.keys.extend((column.name == key).then_some((position, at))),
                }
            }
        }
        Ok(symbols)
    }
}

pub fn has_missing(problem: &Problem, function: SymbolId) -> bool {
    problem.structure.missing.get(&(function, Truth::True)).is_some_and(|rows| !rows.is_empty())
}
