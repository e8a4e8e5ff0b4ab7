//! Resolves the names and the types in a query, and gives its plan.
//!
//! Whatever the parser accepts and the plan cannot say is refused here, by name.

mod calls;
mod convert;
mod dates;
mod expr;
mod from;
mod query;
mod recursion;

use hashbrown::HashMap;
use itertools::Itertools;
use sqlparser::ast;

use certes_base::{Diagnostic, Span, suggest};
use certes_data::matching;

use crate::plan::{Aggregate, ColumnId, Expr, Node, Plan, Window};
use crate::schema::{Fault, Schema};
use crate::text::Text;
use crate::types::Type;

type Bound<T> = Result<T, Fault>;

/// A `WITH` block is bound again for each use, so a short query can have a large plan.
const MOST_COLUMNS: u32 = 200_000;
const DEEPEST: usize = 200;

/// A query's rows, and the names and values of its columns.
pub struct Relation {
    pub plan: Plan,
    pub columns: Vec<(String, Expr)>,
    pub window: Window,
}

/// A column that a name can refer to.
#[derive(Clone)]
struct Named {
    table: Option<String>,
    name: String,
    expr: Expr,
    /// Whether it goes only by its qualified name, as it does after `USING`.
    is_hidden: bool,
}

/// What one `SELECT` has in scope.
#[derive(Default)]
struct Scope {
    columns: Vec<Named>,
    /// Whether the clause at hand may hold aggregates.
    is_after_grouping: bool,
    keys: Vec<(ColumnId, Expr)>,
    aggregates: Vec<(ColumnId, Aggregate)>,
    /// The columns that such clauses read outside the keys and the aggregates.
    ungrouped: Vec<ast::Ident>,
    /// How many names it has resolved.
    uses: usize,
}

pub struct Binder<'a> {
    schema: &'a mut Schema,
    text: Text,
    scopes: Vec<Scope>,
    /// The `WITH` blocks in scope, each with whether it may read itself.
    blocks: Vec<(ast::Cte, bool)>,
    /// The recursive blocks that are being bound.
    recursive: Vec<recursion::OpenBlock>,
    /// The table and the position of each column of a scan.
    stored: HashMap<ColumnId, (usize, usize)>,
    next_id: u32,
    depth: usize,
}

impl<'a> Binder<'a> {
    pub fn new(schema: &'a mut Schema, text: &Text) -> Binder<'a> {
        let (scopes, blocks, recursive, stored) = Default::default();
        Binder { schema, text: text.clone(), scopes, blocks, recursive, stored, next_id: 0, depth: 0 }
    }

    /// Returns the scan of a table, a constraint's condition on its rows, and the columns that this reads.
    pub fn check(
        schema: &mut Schema,
        table: usize,
        text: &Text,
        condition: &ast::Expr,
    ) -> Bound<(Plan, Expr, Vec<usize>)> {
        let take = |schema: &mut Schema| {
            Vec::from_iter(schema.tables[table].columns.iter_mut().map(|column| std::mem::take(&mut column.is_read)))
        };
        let (before, was_read) = (take(schema), schema.tables[table].is_read);
        let mut binder = Binder::new(schema, text);
        let (plan, columns) = binder.scan(table);
        binder.scopes.push(Scope { columns, ..Scope::default() });
        let condition = binder.condition(condition);
        let read = take(schema).into_iter().positions(|is_read| is_read).collect();
        schema.tables[table].columns.iter_mut().zip(before).for_each(|(column, was)| column.is_read = was);
        schema.tables[table].is_read = was_read;
        Ok((plan, condition?, read))
    }

    fn fresh(&mut self) -> ColumnId {
        self.next_id += 1;
        ColumnId(self.next_id)
    }

    fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("an expression is bound within a scope")
    }

    /// Runs a step one level deeper, unless the query has become too large.
    fn nested<T>(&mut self, step: impl FnOnce(&mut Self) -> Bound<T>) -> Bound<T> {
        if self.depth >= DEEPEST || self.next_id > MOST_COLUMNS {
            return Err(Diagnostic::error("this query is too large").at(self.text.whole(), "").into());
        }
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    /// Returns the value of a column of the scope at a level, and notes that it is read.
    fn read(&mut self, level: usize, position: usize, name: &ast::Ident) -> Expr {
        let expr = self.scopes[level].columns[position].expr.clone();
        self.note_read(&expr);
        let scope = &mut self.scopes[level];
        scope.uses += 1;
        match scope.keys.iter().find(|key| key.1 == expr).filter(|_| scope.is_after_grouping) {
            Some(&(id, _)) => Expr::new(expr.ty, Node::Column(id)),
            None => {
                scope.ungrouped.extend(scope.is_after_grouping.then(|| name.clone()));
                expr
            }
        }
    }

    fn note_read(&mut self, expr: &Expr) {
        if let Node::Column(id) = *expr.node
            && let Some(&(table, column)) = self.stored.get(&id)
        {
            self.schema.tables[table].columns[column].is_read = true;
        }
    }

    /// Returns the positions of the columns that a name may mean.
    fn candidates(columns: &[Named], table: Option<&ast::Ident>, name: &str) -> Vec<usize> {
        let is_visible = |column: &Named| match table {
            Some(table) => column.table.as_ref().is_some_and(|own| own.to_lowercase() == table.value.to_lowercase()),
            None => !column.is_hidden,
        };
        let visible = Vec::from_iter(columns.iter().positions(is_visible));
        matching(visible.iter().map(|&at| columns[at].name.as_str()), name).into_iter().map(|at| visible[at]).collect()
    }

    fn column(&mut self, table: Option<&ast::Ident>, name: &ast::Ident) -> Bound<Expr> {
        let span = self.text.span(name.span);
        for level in (0..self.scopes.len()).rev() {
            let columns = &self.scopes[level].columns;
            match Binder::candidates(columns, table, &name.value)[..] {
                [] => {}
                [position] => return Ok(self.read(level, position, name)),
                ref all => {
                    let tables = all.iter().filter_map(|&at| columns[at].table.as_deref());
                    let advice = tables.map(|table| format!("`{table}.{name}`")).unique().join(" or ");
                    let error = Diagnostic::error(format!("there is more than one column `{}`", name.value));
                    return Err(error.at(span, format!("write {advice}")).into());
                }
            }
        }
        Err(self.unknown(table, name, span).into())
    }

    fn unknown(&self, table: Option<&ast::Ident>, name: &ast::Ident, span: Span) -> Diagnostic {
        let all = self.scopes.iter().flat_map(|scope| &scope.columns);
        let tables = all.clone().filter_map(|column| column.table.as_deref()).unique();
        if let Some(table) = table.filter(|table| matching(tables.clone(), &table.value).is_empty()) {
            let error = Diagnostic::error(format!("there is no table `{}` here", table.value));
            return error.at(self.text.span(table.span), suggest(&table.value, tables, "name it after `FROM`"));
        }
        let names = all.map(|column| column.name.as_str()).unique();
        let advice = match name.quote_style {
            Some('"') => "a text goes in single quotes".to_owned(),
            _ => format!("there are `{}`", names.clone().take(30).join("`, `")),
        };
        Diagnostic::error(format!("there is no column `{}`", name.value)).at(span, suggest(&name.value, names, &advice))
    }

    /// Returns the scan of a table, and its columns.
    fn scan(&mut self, table: usize) -> (Plan, Vec<Named>) {
        let ids = Vec::from_iter((0..self.schema.tables[table].columns.len()).map(|_| self.fresh()));
        self.stored.extend(ids.iter().enumerate().map(|(position, &id)| (id, (table, position))));
        self.schema.tables[table].is_read = true;
        let own = &self.schema.tables[table];
        let columns = own.columns.iter().zip(&ids).map(|(column, &id)| Named {
            table: Some(own.name.clone()),
            name: column.name.clone(),
            expr: Expr::new(column.ty.unwrap_or(Type::Text), Node::Column(id)),
            is_hidden: false,
        });
        let columns = columns.collect();
        (Plan::Scan(table, ids), columns)
    }
}
