//! The constraints on a table, as options, schemas and databases state them.

use std::sync::Arc;

use sqlparser::ast;

use certes_base::{Sources, Span};
use certes_data::Declared;

use crate::text::Text;

/// Who has stated a constraint.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Authority {
    /// `--check` or `--depends`
    Option,
    Schema,
    Database {
        is_enforced: bool,
    },
}

#[derive(Clone)]
pub enum Kind {
    Check(Text, Arc<ast::Expr>),
    Key {
        columns: Vec<String>,
        is_primary: bool,
    },
    Dependency {
        left: Vec<String>,
        right: Vec<String>,
    },
    /// Without `targets` it refers to the primary key.
    ForeignKey {
        columns: Vec<String>,
        table: String,
        targets: Vec<String>,
    },
}

#[derive(Clone)]
pub struct Stated {
    pub kind: Kind,
    pub authority: Authority,
    /// Where it is stated, among the texts of the schema.
    pub span: Span,
}

impl Authority {
    /// Returns whether the user gave it. If so, a fault in it is an error.
    pub fn is_given(self) -> bool {
        !matches!(self, Authority::Database { .. })
    }
}

pub fn last_name(name: &ast::ObjectName) -> &str {
    name.0.last().and_then(|part| part.as_ident()).map_or("", |ident| &ident.value)
}

fn names(columns: &[ast::Ident]) -> Vec<String> {
    columns.iter().map(|column| column.value.clone()).collect()
}

impl Kind {
    /// Returns a key, unless one of its parts is an expression. `column` is the one that it is written beside, if any.
    pub fn key(parts: &[ast::IndexColumn], column: Option<&ast::Ident>, is_primary: bool) -> Option<Kind> {
        let name = |part: &ast::IndexColumn| match &part.column.expr {
            ast::Expr::Identifier(name) => Some(name.value.clone()),
            _ => None,
        };
        let columns =
            column.map_or_else(|| parts.iter().map(name).collect(), |column| Some(vec![column.value.clone()]))?;
        Some(Kind::Key { columns, is_primary })
    }

    fn foreign_key(key: &ast::ForeignKeyConstraint, column: Option<&ast::Ident>) -> Kind {
        let columns = names(column.map_or(&key.columns[..], std::slice::from_ref));
        Kind::ForeignKey {
            columns,
            table: last_name(&key.foreign_table).to_owned(),
            targets: names(&key.referred_columns),
        }
    }

    pub fn of_column(option: &ast::ColumnOption, column: &ast::Ident, text: &Text) -> Option<Kind> {
        match option {
            ast::ColumnOption::Check(check) => Some(Kind::Check(text.clone(), check.expr.clone().into())),
            ast::ColumnOption::PrimaryKey(_) => Kind::key(&[], Some(column), true),
            ast::ColumnOption::Unique(_) => Kind::key(&[], Some(column), false),
            ast::ColumnOption::ForeignKey(key) => Some(Kind::foreign_key(key, Some(column))),
            _ => None,
        }
    }

    pub fn of_table(constraint: &ast::TableConstraint, text: &Text) -> Option<Kind> {
        match constraint {
            ast::TableConstraint::Check(check) => Some(Kind::Check(text.clone(), check.expr.clone().into())),
            ast::TableConstraint::PrimaryKey(key) => Kind::key(&key.columns, None, true),
            ast::TableConstraint::Unique(key) => Kind::key(&key.columns, None, false),
            ast::TableConstraint::ForeignKey(key) => Some(Kind::foreign_key(key, None)),
            _ => None,
        }
    }

    /// Returns the columns of its own table that it lists. A check lists none.
    pub fn columns(&self) -> Vec<&String> {
        match self {
            Kind::Check(..) => Vec::new(),
            Kind::Key { columns, .. } | Kind::ForeignKey { columns, .. } => columns.iter().collect(),
            Kind::Dependency { left, right } => left.iter().chain(right).collect(),
        }
    }
}

impl Stated {
    /// Returns what a database declares. A constraint that cannot be read is left out, which only widens the answer.
    pub fn of_database(table: &str, declared: &Declared, sources: &mut Sources) -> Vec<Stated> {
        let mut kinds = Vec::new();
        let primary = [&declared.primary_key].into_iter().filter(|key| !key.is_empty()).map(|key| (key, true));
        for (columns, is_primary) in primary.chain(declared.unique.iter().map(|key| (key, false))) {
            kinds.push((Kind::Key { columns: columns.clone(), is_primary }, true));
        }
        for key in declared.foreign_keys.iter().cloned() {
            kinds.push((
                Kind::ForeignKey { columns: key.columns, table: key.table, targets: key.targets },
                key.is_enforced,
            ));
        }
        if let Ok(text) = Text::new(table, &declared.definition, sources) {
            kinds.extend(text.checks().flatten().map(|check| (Kind::Check(text.clone(), check.into()), true)));
        }
        let span = sources.add(table, String::new()).span(0, 0);
        let stated = |(kind, is_enforced)| Stated { kind, authority: Authority::Database { is_enforced }, span };
        kinds.into_iter().map(stated).collect()
    }

    /// Returns how messages and lists of violations spell it.
    pub fn label(&self, table: &str, sources: &Sources) -> String {
        let what = match &self.kind {
            _ if self.authority == Authority::Option => return sources.text(self.span).trim().to_owned(),
            Kind::Check(_, condition) => format!("check ({condition})"),
            Kind::Key { columns, is_primary: true } => format!("primary key ({})", columns.join(", ")),
            Kind::Key { columns, .. } => format!("unique ({})", columns.join(", ")),
            Kind::Dependency { left, right } => format!("{} -> {}", left.join(", "), right.join(", ")),
            Kind::ForeignKey { columns, table, targets } => {
                let targets = if targets.is_empty() { String::new() } else { format!(" ({})", targets.join(", ")) };
                format!("foreign key ({}) references {table}{targets}", columns.join(", "))
            }
        };
        format!("{table}: {what}")
    }
}
