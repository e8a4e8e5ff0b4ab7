//! The tables that a query names, with the type of each column that it may read, and their `CHECK` constraints.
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
    pub is_read: bool,
}

#[derive(Clone)]
pub struct Check {
    pub text: Text,
    pub condition: Arc<ast::Expr>,
    /// Whether the user gave it. If so, a fault in it is an error.
    pub is_given: bool,
}

pub struct Table {
    pub name: String,
    pub columns: Vec<Column>,
    pub checks: Vec<Check>,
}

impl Table {
    pub fn read_columns(&self) -> impl Iterator<Item = (&Column, Type)> {
        self.columns.iter().filter_map(|column| Some((column, column.ty.filter(|_| column.is_read)?)))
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
    /// The query, or `None` if all columns are wanted.
    query: Option<Text>,
    /// The next three are by the catalog's positions of tables and columns.
    given_types: HashMap<(usize, usize), Type>,
    given_checks: Vec<(usize, Check)>,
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
fn find(names: &[String], wanted: &str, kind: &str, span: Span) -> Result<usize, Diagnostic> {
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
        let (given_types, given_checks, none, positions, tables, warnings, enums, named_enums) = Default::default();
        let (is_all_none, peers) =
            (false, if let Catalog::Sources(_, peers) = &catalog { peers.clone() } else { None });
        Schema {
            catalog,
            peers,
            query,
            given_types,
            given_checks,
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
        match std::mem::replace(&mut self.catalog, Catalog::Known(Vec::new())) {
            Catalog::Sources(survey, _) => *survey,
            Catalog::Known(_) => Survey::default(),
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

    /// Takes the types and the `CHECK`s of some `CREATE TABLE` statements. One for a table that is absent does no harm.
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
            let ast::Statement::CreateTable(create) = statement else { continue };
            let name = create.name.0.last().and_then(|part| part.as_ident()).map_or("", |ident| &ident.value);
            let table = match self.find_table(name, text.of(&create.name)) {
                Ok(table) => table,
                Err(error) => {
                    self.warnings.push(error.as_warning());
                    continue;
                }
            };
            let (names, _) = self.catalog.columns(table)?;
            let mut checks = Vec::new();
            for column in create.columns {
                let span = text.span(column.name.span);
                let position = find(&names, &column.name.value, "column", span)?;
                let ty = self.type_of(&column.data_type).unwrap_or(Type::Unordered);
                self.given_types.insert((table, position), ty);
                checks.extend(column.options.into_iter().filter_map(|option| match option.option {
                    ast::ColumnOption::Check(check) => Some(check.expr),
                    _ => None,
                }));
            }
            checks.extend(create.constraints.into_iter().filter_map(|constraint| match constraint {
                ast::TableConstraint::Check(check) => Some(check.expr),
                _ => None,
            }));
            let check = |expr: Box<ast::Expr>| Check { text: text.clone(), condition: expr.into(), is_given: true };
            self.given_checks.extend(checks.into_iter().map(|expr| (table, check(expr))));
        }
        Ok(())
    }

    /// Takes `TABLE: CONDITION`.
    pub fn add_check(&mut self, check: &str) -> Result<(), Fault> {
        let text = Text::new("--check", check, &mut self.sources)?;
        let (name, condition) = text.table_and_condition()?;
        let table = self.find_table(&name.value, text.span(name.span))?;
        self.given_checks.push((table, Check { text, condition: condition.into(), is_given: true }));
        Ok(())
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
            let table = self.examine(position)?;
            if table.columns.iter().any(|column| column.name.eq_ignore_ascii_case(ROWID)) {
                let error = Diagnostic::error(format!("table `{name}` has a column `{ROWID}`"));
                return Err(error.at(span, "Certes numbers the rows under that name: rename the column").into());
            }
            self.positions.insert(position, self.tables.len());
            self.tables.push(table);
        }
        Ok(self.positions[&position])
    }

    fn examine(&mut self, table: usize) -> Result<Table, Fault> {
        let name = self.catalog.tables().swap_remove(table);
        let (names, Declared { types, definition, enums, is_strict }) = self.catalog.columns(table)?;
        let enums = HashMap::<_, _>::from_iter(enums.into_iter().map(|(at, labels)| (at, self.enumeration(labels))));
        let mut checks = Vec::from_iter(self.given_checks.iter().filter(|own| own.0 == table).map(|own| own.1.clone()));
        // A constraint that cannot be read is left out, which only widens the answer.
        if let Ok(text) = Text::new(&name, &definition, &mut self.sources) {
            let check = |expr: ast::Expr| Check { text: text.clone(), condition: expr.into(), is_given: false };
            checks.extend(text.checks().flatten().map(check));
        }
        let column = |(position, name): (usize, &String)| {
            let declared = types.get(position).and_then(|name| Type::named(name)).or(enums.get(&position).copied());
            let ty = self.given_types.get(&(table, position)).copied().or(declared);
            let is_none = self.is_all_none || self.none.contains(&(table, position));
            let ty = ty.or(is_strict.then_some(Type::Unordered));
            Column { name: name.clone(), ty, is_none, odd_cell: None, is_read: false }
        };
        let mut columns = Vec::from_iter(names.iter().enumerate().map(column));
        let is_wanted = |name: &str| {
            self.query.as_ref().is_none_or(|query| query.may_read(name))
                || checks.iter().any(|check| check.text.may_read(name))
        };
        let untyped = Vec::from_iter(columns.iter().positions(|column| column.ty.is_none() && is_wanted(&column.name)));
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
        Ok(Table { name, columns, checks })
    }
}
