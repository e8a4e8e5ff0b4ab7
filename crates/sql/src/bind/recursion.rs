//! `WITH RECURSIVE`: some first rows, `UNION`, and a query that reads the block itself.

use sqlparser::ast::{self, SetExpr, SetOperator, SetQuantifier};

use certes_base::{Diagnostic, Span, counted};

use super::from::Source;
use super::{Binder, Bound, Named};
use crate::plan::{ColumnId, Expr, Node, Plan, Recursion};
use crate::text::unsupported;
use crate::types::Type;

pub struct OpenBlock {
    pub name: String,
    /// Its columns, once its first rows have given them their types.
    columns: Option<Vec<Named>>,
    is_read: bool,
}

impl Binder<'_> {
    /// Returns columns with the same names and types, and new ids.
    fn renewed(&mut self, mut columns: Vec<Named>) -> (Vec<ColumnId>, Vec<Named>) {
        let ids = Vec::from_iter(columns.iter().map(|_| self.fresh()));
        columns.iter_mut().zip(&ids).for_each(|(column, &id)| *column.expr.node = Node::Column(id));
        (ids, columns)
    }

    /// Binds a block's use of itself.
    pub(super) fn previous_rows(&mut self, position: usize, span: Span) -> Bound<Source> {
        let is_innermost = position + 1 == self.recursive.len();
        let block = &mut self.recursive[position];
        let Some(columns) = block.columns.clone().filter(|_| is_innermost) else {
            let error = Diagnostic::error(format!("`{}` cannot read itself here", block.name));
            return Err(error.at(span, "write it as `FIRST ROWS UNION QUERY`, without `ORDER BY` or `LIMIT`").into());
        };
        block.is_read = true;
        let (ids, columns) = self.renewed(columns);
        Ok((Plan::Previous(ids), columns))
    }

    pub(super) fn recursive_block(&mut self, block: &ast::Cte) -> Bound<Source> {
        self.recursive.push(OpenBlock { name: block.alias.name.value.clone(), columns: None, is_read: false });
        let source = match self.recursion(block)? {
            Some(source) => Ok(source),
            None => self.block(block),
        };
        self.recursive.pop();
        source
    }

    /// Returns the block's rows, if it has the form of a recursion and does read itself.
    fn recursion(&mut self, block: &ast::Cte) -> Bound<Option<Source>> {
        let ast::Query { with: None, order_by: None, limit_clause: None, fetch: None, body, .. } = &*block.query else {
            return Ok(None);
        };
        let SetExpr::SetOperation { left, op: SetOperator::Union, set_quantifier, right } = &**body else {
            return Ok(None);
        };
        let (span, position) = (self.text.span(block.alias.name.span), self.recursive.len() - 1);
        let first = self.nested(|binder| binder.set(left))?;
        let first = self.source(first);
        let (first, columns) = self.aliased(first, &block.alias)?;
        self.recursive[position].columns = Some(columns.clone());
        let next = self.nested(|binder| binder.set(right))?;
        if !self.recursive[position].is_read {
            return Ok(None);
        } else if !matches!(set_quantifier, SetQuantifier::All | SetQuantifier::Distinct | SetQuantifier::None) {
            return Err(unsupported(format_args!("`UNION {set_quantifier}`"), span).into());
        } else if next.columns.len() != columns.len() {
            let message = format!("expected {}, found {}", counted(columns.len(), "column"), next.columns.len());
            return Err(Diagnostic::error(message).at(self.text.of(&**right), "").into());
        }
        let (next, values) = self.source(next);
        let convert = |(column, value): (&Named, Named)| match (column.expr.ty, value.expr.ty) {
            (own, other) if own.with(other) == Some(own) && (own != Type::Null || other == own) => {
                self.cast(value.expr, own, &|| span)
            }
            (own, other) => {
                let error = Diagnostic::error(format!("`{}` starts as {own}, and goes on as {other}", column.name));
                Err(error.at(span, "convert its first value with `CAST`").into())
            }
        };
        let values = columns.iter().zip(values).map(convert).collect::<Bound<Vec<Expr>>>()?;
        let parts = [(first, columns.iter().map(|column| column.expr.clone()).collect()), (next, values)];
        let recursion = Recursion { parts, keeps_duplicates: *set_quantifier == SetQuantifier::All, span };
        let (ids, columns) = self.renewed(columns);
        Ok(Some((Plan::Recursive(Box::new(recursion), ids), columns)))
    }
}
