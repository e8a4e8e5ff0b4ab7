//! The tables that a query names, with the type of each column that it may read, and their constraints.
//!
//! A type comes from `--schema`, or else from the database, or else from all the column's cells.

use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;
use sqlparser::ast;

use certes_base::value::peers::Peers;
use certes_base::value::{Pool, Value};
use certes_base::{Diagnostic, Error, Sources, Span, suggest};
use certes_data::{CellKind, Declared, ROWID, Survey, matching};

use crate::catalog::Catalog;
use crate::stated::{Authority, Kind, Stated, last_name};
use crate::text::Text;
use crate::types::Type;

pub struct Column {
    pub name: String,
    /// It is `None` if no text mentions the column.
    pub ty: Option<Type>,
    /// Whether a NULL here means that there is no value.
    pub is_none: bool,
    /// One of the few cells that have made it a column of texts.
    pub odd_cell: Option<String>,
    /// Whether the query reads it.
    pub is_read: bool,
    /// Whether a constraint reads it.
    pub is_constrained: bool,
    /// Whether its database allows no missing value.
    pub is_required: bool,
}

pub struct Table {
    pub name: String,
    pub columns: Vec<Column>,
    pub constraints: Vec<Stated>,
    /// Whether the query reads its rows.
    pub is_read: bool,
    /// Its position in the catalog.
    position: usize,
}

impl Table {
    pub fn read_columns(&self) -> impl Iterator<Item = (&Column, Type)> {
        self.columns
            .iter()
            .filter_map(|column| Some((column, column.ty.filter(|_| column.is_read || column.is_constrained)?)))
    }

    fn first_key(&self, is_wanted: impl Fn(bool) -> bool) -> Option<Vec<String>> {
        self.constraints.iter().find_map(|stated| match &stated.kind {
            Kind::Key { columns, is_primary } if is_wanted(*is_primary) => Some(columns.clone()),
            _ => None,
        })
    }

    /// Returns the columns of its primary key, which are none if it has none.
    pub fn primary_key(&self) -> Vec<String> {
        self.first_key(|is_primary| is_primary).unwrap_or_default()
    }

    /// Returns those, or else the columns of its first other key.
    pub fn key(&self) -> Vec<String> {
        self.first_key(|is_primary| is_primary).or_else(|| self.first_key(|_| true)).unwrap_or_default()
    }
}

/// A fault in a text of SQL, or one in a table, which has sources of its own.
pub enum Fault {
    InText(Diagnostic),
    InData(Error),
}

impl From<Diagnostic> for Fault {
    fn from(diagnostic: Diagnostic) -> Fault {
        Fault::InText(diagnostic)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        Fault::InData(error)
    }
}

pub struct Schema {
    catalog: Catalog,
    /// In a cluster, the processes tell each other the types that their shares of a table have.
    peers: Option<Arc<Peers>>,
    query: Option<Text>,
    /// Whether to find the types of the columns that neither the query nor a constraint mentions.
    pub wants_all_types: bool,
    /// The next three are by the catalog's positions of tables and columns.
    given_types: HashMap<(usize, usize), Type>,
    given: Vec<(usize, Stated)>,
    none: Vec<(usize, usize)>,
    is_all_none: bool,
    positions: HashMap<usize, usize>,
    /// The tables that have been asked for.
    pub tables: Vec<Table>,
    /// The labels of each enum, in their order.
    pub enums: Vec<Vec<String>>,
    /// The enums that `CREATE TYPE` has named.
    named_enums: HashMap<String, Type>,
    pub sources: Sources,
    pub warnings: Vec<Diagnostic>,
}

/// Returns the position of the one name that matches.
pub fn find(names: &[String], wanted: &str, kind: &str, span: Span) -> Result<usize, Diagnostic> {
    let names = names.iter().map(String::as_str);
    let (count, advice) = match matching(names.clone(), wanted)[..] {
        [position] => return Ok(position),
        [] => ("no", suggest(wanted, names.clone(), &format!("there are `{}`", names.clone().take(30).join("`, `")))),
        _ => ("more than one", "rename all but one of them".to_owned()),
    };
    Err(Diagnostic::error(format!("there is {count} {kind} `{wanted}`")).at(span, advice))
}

/// Returns the type of a column and its odd cell, given the elements of this process's share. There is none if some
/// process could not read its share.
fn inferred(
    elements: Option<&[Value]>,
    pool: &Pool,
    peers: Option<&Peers>,
) -> Result<Option<(Type, Option<String>)>, Diagnostic> {
    let own = elements.map(|elements| Type::inferred(elements, pool));
    let own = own.map(|(ty, odd)| (ty, odd.map(|cell| pool.display(cell).to_string())));
    let shares = peers.map_or(Ok(vec![own.clone()]), |peers| peers.exchange(|_| &own))?;
    Ok(shares.into_iter().collect::<Option<Vec<_>>>().map(|shares| {
        let common = shares.iter().try_fold(Type::Null, |common, share| common.with(share.0));
        (common.filter(|&ty| ty != Type::Null).unwrap_or(Type::Text), shares.into_iter().find_map(|share| share.1))
    }))
}

impl Schema {
    pub fn new(catalog: Catalog, query: Option<Text>, sources: Sources) -> Schema {
        let (given_types, given, none, positions, tables, warnings, enums, named_enums) = Default::default();
        let (is_all_none, peers) =
            (false, if let Catalog::Sources(_, peers) = &catalog { peers.clone() } else { None });
        Schema {
            catalog,
            peers,
            query,
            given_types,
            given,
            wants_all_types: false,
            none,
            is_all_none,
            positions,
            tables,
            enums,
            named_enums,
            sources,
            warnings,
        }
    }

    /// Hands over the open sources, if it has any. No other table can be asked for then.
    pub fn take_survey(&mut self) -> Survey {
        match std::mem::replace(&mut self.catalog, Catalog::Rows(Vec::new())) {
            Catalog::Sources(survey, _) => *survey,
            _ => Survey::default(),
        }
    }

    pub fn table_names(&self) -> Vec<String> {
        self.catalog.tables()
    }

    pub fn error(&self, fault: impl Into<Fault>) -> Error {
        match fault.into() {
            Fault::InText(diagnostic) => Error::new(&self.sources, vec![diagnostic]),
            Fault::InData(error) => error,
        }
    }

    fn find_table(&self, name: &str, span: Span) -> Result<usize, Diagnostic> {
        match self.catalog.tables() {
            names if names.is_empty() => {
                Err(Diagnostic::error(format!("there is no table `{name}`")).at(span, self.catalog.advice()))
            }
            names => find(&names, name, "table", span),
        }
    }

    fn enumeration(&mut self, labels: Vec<String>) -> Type {
        let known = self.enums.iter().position(|other| *other == labels);
        self.enums.extend(known.is_none().then_some(labels));
        Type::Enum(known.unwrap_or(self.enums.len() - 1))
    }

    /// Returns the type that a statement names, unless it is of a kind that Certes does not know.
    pub fn type_of(&mut self, written: &ast::DataType) -> Option<Type> {
        let label = |member: &ast::EnumMember| {
            let (ast::EnumMember::Name(name) | ast::EnumMember::NamedValue(name, _)) = member;
            name.clone()
        };
        let name = written.to_string().to_lowercase();
        match written {
            ast::DataType::Enum(members, _) => Some(self.enumeration(members.iter().map(label).collect())),
            _ => Type::named(&name).or(self.named_enums.get(name.rsplit('.').next()?.trim_matches('"')).copied()),
        }
    }

    /// Takes the types and the constraints of some `CREATE TABLE` statements. One for a table that is absent does no
    /// harm.
    pub fn declare(&mut self, name: &str, statements: &str) -> Result<(), Fault> {
        let text = Text::new(name, statements, &mut self.sources)?;
        for statement in text.statements()? {
            if let ast::Statement::CreateType {
                name,
                representation: Some(ast::UserDefinedTypeRepresentation::Enum { labels }),
                ..
            } = &statement
            {
                let ty = self.enumeration(labels.iter().map(|label| label.value.clone()).collect());
                self.named_enums
                    .extend(name.0.last().and_then(|part| Some((part.as_ident()?.value.to_lowercase(), ty))));
            }
            let (name, columns, constraints) = match &statement {
                ast::Statement::CreateTable(create) => {
                    (&create.name, &create.columns[..], create.constraints.iter().collect())
                }
                ast::Statement::AlterTable(alter) => {
                    let added = alter.operations.iter().filter_map(|operation| match operation {
                        ast::AlterTableOperation::AddConstraint { constraint, .. } => Some(constraint),
                        _ => None,
                    });
                    (&alter.name, &[][..], added.collect())
                }
                ast::Statement::CreateIndex(index) if index.unique && index.predicate.is_none() => {
                    (&index.table_name, &[][..], Vec::new())
                }
                _ => continue,
            };
            let table = match self.find_table(last_name(name), text.of(name)) {
                Ok(table) => table,
                // A knowledge base need not read all tables.
                Err(error) => {
                    self.warnings.extend(matches!(self.catalog, Catalog::Sources(..)).then(|| error.as_warning()));
                    continue;
                }
            };
            let (names, _) = self.catalog.columns(table)?;
            let mut kinds = Vec::new();
            for column in columns {
                let span = text.span(column.name.span);
                match (find(&names, &column.name.value, "column", span), &self.catalog) {
                    (Ok(position), Catalog::Sources(..) | Catalog::Rows(_)) => {
                        let ty = self.type_of(&column.data_type).unwrap_or(Type::Unordered);
                        self.given_types.insert((table, position), ty);
                    }
                    (Err(error), Catalog::Sources(..) | Catalog::Functions(_)) => return Err(error.into()),
                    _ => {}
                }
                kinds
                    .extend(column.options.iter().map(|own| (Kind::of_column(&own.option, &column.name, &text), span)));
            }
            kinds.extend(constraints.into_iter().map(|own| (Kind::of_table(own, &text), text.of(own))));
            if let ast::Statement::CreateIndex(index) = &statement {
                kinds.push((Kind::key(&index.columns, None, false), text.of(name)));
            }
            let stated = |(kind, span)| Some((table, Stated { kind: kind?, authority: Authority::Schema, span }));
            self.given.extend(kinds.into_iter().filter_map(stated));
        }
        Ok(())
    }

    /// Takes `TABLE: CONDITION`.
    pub fn add_check(&mut self, check: &str) -> Result<(), Fault> {
        let text = Text::new("--check", check, &mut self.sources)?;
        let (table, condition) = text.table_and_condition()?;
        self.add_option(&table, Kind::Check(text.clone(), condition.into()), &text)
    }

    /// Takes `TABLE: A, B -> C`.
    pub fn add_dependency(&mut self, dependency: &str) -> Result<(), Fault> {
        let text = Text::new("--depends", dependency, &mut self.sources)?;
        let (table, [left, right]) = text.dependency()?;
        self.add_option(&table, Kind::Dependency { left, right }, &text)
    }

    fn add_option(&mut self, table: &ast::Ident, kind: Kind, text: &Text) -> Result<(), Fault> {
        // The theory has the constraints of tables that have been loaded.
        if !matches!(self.catalog, Catalog::Rows(_)) {
            let table = self.find_table(&table.value, text.span(table.span))?;
            self.given.push((table, Stated { kind, authority: Authority::Option, span: text.whole() }));
        }
        Ok(())
    }

    /// Returns whether all columns are loaded that a check may read, or will be.
    pub fn has_columns_for(&self, table: usize, stated: &Stated) -> bool {
        let (Kind::Check(_, condition), Catalog::Functions(_)) = (&stated.kind, &self.catalog) else { return true };
        let text = condition.to_string().to_lowercase();
        let mut unread = self.tables[table].columns.iter().filter(|column| column.ty == Some(Type::Unordered));
        unread.all(|column| !text.contains(&column.name.to_lowercase()))
    }

    /// Warns that a constraint of an option says nothing about the knowledge base.
    pub fn warn_of_unused(&mut self, table: usize, stated: &Stated) {
        let name = &self.tables[table].name;
        self.warnings.extend((stated.authority == Authority::Option).then(|| {
            Diagnostic::warning(
                "this constraint is not used, since the knowledge base does not read its columns as it needs",
            )
            .at(
                stated.span,
                format!("each needs a function such as `table {name}({ROWID} -> COLUMN)`, of its type in SQL"),
            )
        }));
    }

    /// Takes `TABLE.COLUMN` or `*`.
    pub fn add_none(&mut self, column: &str) -> Result<(), Fault> {
        let span = self.sources.add("--none", column.to_owned()).span(0, column.len());
        match column.split_once('.') {
            _ if column == "*" => self.is_all_none = true,
            Some((table, column)) => {
                let table = self.find_table(table, span)?;
                self.none.push((table, find(&self.catalog.columns(table)?.0, column, "column", span)?));
            }
            None => return Err(Diagnostic::error("expected `TABLE.COLUMN` or `*`").at(span, "").into()),
        }
        Ok(())
    }

    /// Returns the position in `tables` of the table with a name. The first call for a table may read it.
    pub fn table(&mut self, name: &str, span: Span) -> Result<usize, Fault> {
        let position = self.find_table(name, span)?;
        if !self.positions.contains_key(&position) {
            let (table, wanted) = self.examine(position)?;
            if table.columns.iter().any(|column| column.name.eq_ignore_ascii_case(ROWID)) {
                let error = Diagnostic::error(format!("table `{name}` has a column `{ROWID}`"));
                return Err(error.at(span, "Certes numbers the rows under that name: rename the column").into());
            }
            self.positions.insert(position, self.tables.len());
            self.tables.push(table);
            self.infer(self.tables.len() - 1, &wanted)?;
        }
        Ok(self.positions[&position])
    }

    /// Returns a table with the types that are declared, and the positions of the columns that may be read.
    fn examine(&mut self, table: usize) -> Result<(Table, Vec<usize>), Fault> {
        let name = self.catalog.tables().swap_remove(table);
        let (names, declared) = self.catalog.columns(table)?;
        let mut constraints = Stated::of_database(&name, &declared, &mut self.sources);
        constraints.extend(self.given.iter().filter(|own| own.0 == table).map(|own| own.1.clone()));
        let Declared { types, enums, is_strict, not_null, .. } = declared;
        let enums = HashMap::<_, _>::from_iter(enums.into_iter().map(|(at, labels)| (at, self.enumeration(labels))));
        let column = |(position, name): (usize, &String)| {
            let declared = types.get(position).and_then(|name| Type::named(name)).or(enums.get(&position).copied());
            let ty = self.given_types.get(&(table, position)).copied().or(declared);
            let is_none = self.is_all_none || self.none.contains(&(table, position));
            let ty = ty.or(is_strict.then_some(Type::Unordered));
            Column {
                name: name.clone(),
                ty,
                is_none,
                odd_cell: None,
                is_read: false,
                is_constrained: false,
                is_required: not_null.contains(name),
            }
        };
        let columns = Vec::from_iter(names.iter().enumerate().map(column));
        let is_stated = |stated: &Stated, name: &str| match &stated.kind {
            Kind::Check(text, _) => text.may_read(name),
            kind => kind.columns().iter().any(|own| own.eq_ignore_ascii_case(name)),
        };
        let is_wanted = |name: &String| {
            self.wants_all_types
                || self.query.as_ref().is_some_and(|query| query.may_read(name))
                || constraints.iter().any(|stated| is_stated(stated, name))
        };
        let wanted = names.iter().positions(is_wanted).collect();
        Ok((Table { name, columns, constraints, is_read: false, position: table }, wanted))
    }

    /// Finds the types of those among some columns that have none yet, from their cells.
    pub fn infer(&mut self, table: usize, wanted: &[usize]) -> Result<(), Fault> {
        let Table { columns, position: table, .. } = &mut self.tables[table];
        let (table, untyped) =
            (*table, Vec::from_iter(wanted.iter().copied().filter(|&at| columns[at].ty.is_none()).unique()));
        if let (false, Catalog::Sources(survey, _)) = (untyped.is_empty(), &mut self.catalog) {
            let (pool, peers) = (Pool::default(), self.peers.as_deref());
            for (&position, elements) in untyped.iter().zip(survey.elements(table, &untyped, CellKind::Any, &pool)?) {
                let mut found = inferred(Some(&elements), &pool, peers)?;
                // Only a column that is read as numbers may group its digits.
                if found.iter().flat_map(|own| &own.1).any(|cell| cell.contains([',', '\u{a0}', '\u{202f}'])) {
                    let numbers = survey.elements(table, &[position], CellKind::Numbers, &pool).ok();
                    found = inferred(numbers.as_ref().map(|numbers| &numbers[0][..]), &pool, peers)?.or(found);
                }
                let (ty, odd_cell) = found.unwrap_or((Type::Text, None));
                (columns[position].ty, columns[position].odd_cell) = (Some(ty), odd_cell);
            }
        }
        Ok(())
    }
}
