//! Where a schema learns of tables: from their sources, or from a knowledge base that has read them.

use std::sync::Arc;

use itertools::Itertools;

use certes_base::Error;
use certes_base::value::peers::Peers;
use certes_data::{CellKind, Declared, Extract, ROWID, Survey, Target};
use certes_lang::logic::{TypeId, Vocabulary};

use crate::types::Type;

pub struct KnownTable {
    name: String,
    columns: Vec<String>,
    declared: Declared,
}

pub enum Catalog {
    /// The processes that share the sources come with them.
    Sources(Box<Survey>, Option<Arc<Peers>>),
    /// The tables whose rows are a type, with the columns that are functions of those.
    Rows(Vec<KnownTable>),
    /// All tables that were read, with all their columns. One that no function of one argument reads has no type.
    Functions(Vec<KnownTable>),
}

/// Returns the name of the type of a column that interprets a function into `output`.
fn type_name(line: &Extract, output: TypeId, vocabulary: &Vocabulary) -> Option<String> {
    let read = [Type::Boolean, Type::Date, Type::Timestamp, Type::Interval].into_iter();
    let plain = [Type::Integer, Type::Decimal, Type::Text].into_iter();
    let mut types = read.filter(|ty| ty.kind() == Some(line.kind)).chain(plain);
    let ty = types.find(|ty| vocabulary.is_subtype(output, ty.stored()))?;
    let other = line.declared.types.first().filter(|name| ty == Type::Text && Type::named(name).is_none());
    Some(
        other
            .filter(|_| line.declared.is_strict || !line.declared.enums.is_empty())
            .map_or(ty.name(), String::as_str)
            .to_owned(),
    )
}

impl Catalog {
    /// Finds the tables whose rows are a type, and the columns that are functions of their rows.
    pub fn of_rows(extracts: &[Extract], vocabulary: &Vocabulary) -> Catalog {
        let table = |rows: &Extract| {
            let declared = Declared { is_strict: true, ..rows.declared.clone() };
            let mut table = KnownTable { name: rows.table.clone(), columns: Vec::new(), declared };
            for line in extracts.iter().filter(|line| line.table == rows.table) {
                if let (Target::Symbol(id), [first, column]) = (line.target, &line.columns[..])
                    && first == ROWID
                    && !table.columns.contains(column)
                    && let Some(name) = vocabulary[id].output.and_then(|output| type_name(line, output.ty, vocabulary))
                {
                    let labels = line.declared.enums.iter().map(|own| (table.columns.len(), own.1.clone()));
                    table.declared.enums.extend(labels);
                    table.declared.types.push(name);
                    table.columns.push(column.clone());
                }
            }
            table
        };
        let rows = extracts.iter().filter(|line| matches!(line.target, Target::Type(_)) && line.columns == [ROWID]);
        Catalog::Rows(rows.map(table).collect())
    }

    pub fn of_functions(extracts: &[Extract], vocabulary: &Vocabulary) -> Catalog {
        let table = |first: &Extract| {
            let (columns, types) = (first.header.clone(), vec![String::new(); first.header.len()]);
            let mut declared = Declared { types, enums: Vec::new(), is_strict: true, ..first.declared.clone() };
            for line in extracts.iter().filter(|line| line.table == first.table) {
                if let (Target::Type(ty), [column]) = (line.target, &line.columns[..])
                    && let Some(position) = columns.iter().position(|own| own == column)
                {
                    let key = Extract { declared: Declared::default(), ..line.clone() };
                    declared.types[position] = type_name(&key, ty, vocabulary).unwrap_or(Type::Text.name().to_owned());
                }
            }
            for line in extracts.iter().filter(|line| line.table == first.table && line.columns.len() == 2) {
                let Target::Symbol(id) = line.target else { continue };
                let types =
                    line.columns.iter().zip(vocabulary[id].columns()).filter(|_| vocabulary[id].output.is_some());
                for (at, (column, ty)) in types.enumerate() {
                    let Some(position) = columns.iter().position(|own| own == column) else { continue };
                    let key = Extract { kind: CellKind::Any, declared: Declared::default(), ..line.clone() };
                    let name = type_name(if at == 0 { &key } else { line }, ty, vocabulary);
                    declared.types[position] = name.unwrap_or(Type::Text.name().to_owned());
                    declared
                        .enums
                        .extend(line.declared.enums.iter().filter(|_| at == 1).map(|own| (position, own.1.clone())));
                }
            }
            KnownTable { name: first.table.clone(), columns, declared }
        };
        Catalog::Functions(extracts.iter().unique_by(|line| &line.table).map(table).collect())
    }

    /// Returns the names of the tables. [`Catalog::columns`] takes a position among these.
    pub fn tables(&self) -> Vec<String> {
        match self {
            Catalog::Sources(survey, _) => survey.tables(),
            Catalog::Rows(tables) | Catalog::Functions(tables) => {
                tables.iter().map(|table| table.name.clone()).collect()
            }
        }
    }

    pub fn columns(&mut self, table: usize) -> Result<(Vec<String>, Declared), Error> {
        match self {
            Catalog::Sources(survey, _) => survey.columns(table),
            Catalog::Rows(tables) | Catalog::Functions(tables) => {
                Ok((tables[table].columns.clone(), tables[table].declared.clone()))
            }
        }
    }

    /// Says how to get a table, when there is none.
    pub fn advice(&self) -> &'static str {
        match self {
            Catalog::Sources(..) => "give its file or its database with `--data`",
            Catalog::Functions(_) => "give its file or its database with `--data`, and read it in a `table` line",
            Catalog::Rows(_) => {
                "give `--data` without a knowledge base, or with one that `certes describe` has printed"
            }
        }
    }
}
