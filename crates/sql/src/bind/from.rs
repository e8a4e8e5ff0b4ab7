//! `FROM`: tables, `WITH` blocks, subqueries and joins.

use sqlparser::ast::{self, JoinConstraint, JoinOperator, TableFactor};

use certes_base::value::Comparison;
use certes_base::{Diagnostic, Span, counted};

use super::{Binder, Bound, Named, Relation, Scope};
use crate::plan::{Expr, Node, Plan};
use crate::text::unsupported;

pub(super) type Source = (Plan, Vec<Named>);

impl Binder<'_> {
    pub(super) fn from(&mut self, tables: &[ast::TableWithJoins]) -> Bound<Source> {
        let mut whole = (Plan::Unit, Vec::new());
        for table in tables {
            let (plan, columns) = self.joined(table)?;
            whole.1.extend(columns);
            whole.0 = Plan::Join(Box::new([whole.0, plan]), Expr::truth(true), [false; 2]);
        }
        Ok(whole)
    }

    fn joined(&mut self, table: &ast::TableWithJoins) -> Bound<Source> {
        let mut left = self.factor(&table.relation)?;
        for join in &table.joins {
            let span = self.text.of(&join.relation);
            let (constraint, keeps) = match &join.join_operator {
                JoinOperator::Join(on) | JoinOperator::Inner(on) | JoinOperator::CrossJoin(on) => (on, [false, false]),
                JoinOperator::Left(on) | JoinOperator::LeftOuter(on) => (on, [true, false]),
                JoinOperator::Right(on) | JoinOperator::RightOuter(on) => (on, [false, true]),
                JoinOperator::FullOuter(on) => (on, [true, true]),
                _ => return Err(unsupported("this kind of join", span).into()),
            };
            let right = self.factor(&join.relation)?;
            let (on, columns) = self.constraint(constraint, [left.1, right.1], keeps, span)?;
            left = (Plan::Join(Box::new([left.0, right.0]), on, keeps), columns);
        }
        Ok(left)
    }

    /// Returns a join's condition and its columns.
    fn constraint(
        &mut self,
        constraint: &JoinConstraint,
        mut sides: [Vec<Named>; 2],
        keeps: [bool; 2],
        span: Span,
    ) -> Bound<(Expr, Vec<Named>)> {
        let shared: Vec<String> = match constraint {
            JoinConstraint::On(on) => {
                self.scopes.push(Scope { columns: sides.concat(), ..Scope::default() });
                let on = self.condition(on);
                self.scopes.pop();
                return Ok((on?, sides.concat()));
            }
            JoinConstraint::Using(names) => {
                names.iter().filter_map(|name| Some(name.0.last()?.as_ident()?.value.clone())).collect()
            }
            JoinConstraint::Natural => {
                let names = sides[0].iter().filter(|column| !column.is_hidden).map(|column| column.name.clone());
                names.filter(|name| !Binder::candidates(&sides[1], None, name).is_empty()).collect()
            }
            JoinConstraint::None => Vec::new(),
            JoinConstraint::UsingAlias(..) => return Err(unsupported("`USING … AS`", span).into()),
        };
        let (mut equations, mut columns) = (Vec::new(), Vec::new());
        for name in shared {
            let mut pair = Vec::new();
            for side in &mut sides {
                let [position] = Binder::candidates(side, None, &name)[..] else {
                    let error = Diagnostic::error(format!("each side of this join needs one column `{name}`"));
                    return Err(error.at(span, "").into());
                };
                side[position].is_hidden = true;
                self.note_read(&side[position].expr);
                pair.push(side[position].expr.clone());
            }
            let [left, right] = self.unified_pair(pair[0].clone(), pair[1].clone(), &|| span)?;
            equations.push(left.clone().compare(Comparison::Equal, right.clone()));
            let expr = match keeps {
                [true, true] => left.has_value().choose(left, right),
                [_, false] => left,
                [false, true] => right,
            };
            columns.push(Named { table: None, name, expr, is_hidden: false });
        }
        columns.extend(sides.concat());
        Ok((Expr::condition(Node::And(equations)), columns))
    }

    fn factor(&mut self, factor: &TableFactor) -> Bound<Source> {
        let (source, alias) = match factor {
            TableFactor::Table { name, alias, args: None, version: None, sample: None, .. } => {
                (self.table(name)?, alias)
            }
            TableFactor::Derived { lateral: false, subquery, alias, sample: None } => {
                let relation = self.query(subquery)?;
                (self.source(relation), alias)
            }
            TableFactor::NestedJoin { table_with_joins, alias } => (self.joined(table_with_joins)?, alias),
            TableFactor::Derived { lateral: true, .. } => {
                return Err(unsupported("`LATERAL`", self.text.of(factor)).into());
            }
            _ => return Err(unsupported(format_args!("`{factor}`"), self.text.of(factor)).into()),
        };
        alias.iter().try_fold(source, |source, alias| self.aliased(source, alias))
    }

    pub(super) fn aliased(&self, (plan, mut columns): Source, alias: &ast::TableAlias) -> Bound<Source> {
        columns.retain(|column| !column.is_hidden);
        let span = self.text.span(alias.name.span);
        if alias.columns.len() > columns.len() {
            let error = Diagnostic::error(format!("`{}` has only {}", alias.name, counted(columns.len(), "column")));
            return Err(error.at(span, "").into());
        } else if matches!(plan, Plan::Scan(..)) && !alias.columns.is_empty() {
            return Err(unsupported("renaming the columns of a stored table", span).into());
        }
        columns.iter_mut().zip(&alias.columns).for_each(|(column, new)| column.name.clone_from(&new.name.value));
        columns.iter_mut().for_each(|column| column.table = Some(alias.name.value.clone()));
        Ok((plan, columns))
    }

    fn table(&mut self, name: &ast::ObjectName) -> Bound<Source> {
        let span = self.text.of(name);
        let [ast::ObjectNamePart::Identifier(name)] = &name.0[..] else {
            return Err(unsupported("a table's name with a schema", span).into());
        };
        let is_named = |other: &str| other.to_lowercase() == name.value.to_lowercase();
        let Some(position) = self.blocks.iter().rposition(|(block, _)| is_named(&block.alias.name.value)) else {
            if let Some(position) = self.recursive.iter().rposition(|block| is_named(&block.name)) {
                return self.previous_rows(position, span);
            }
            let table = self.schema.table(&name.value, span)?;
            return Ok(self.scan(table));
        };
        // A block sees only the blocks before it, and none of the columns around the place where it is used.
        let later = self.blocks.split_off(position);
        let scopes = std::mem::take(&mut self.scopes);
        let (block, is_recursive) = &later[0];
        let source = if *is_recursive { self.recursive_block(block) } else { self.block(block) };
        self.scopes = scopes;
        self.blocks.extend(later);
        source
    }

    pub(super) fn block(&mut self, block: &ast::Cte) -> Bound<Source> {
        let relation = self.query(&block.query)?;
        let source = self.source(relation);
        self.aliased(source, &block.alias)
    }

    /// Returns a query as a table, with a column of its own for each value.
    pub(super) fn source(&mut self, Relation { plan, columns, window }: Relation) -> Source {
        let plan = if window.keeps_all() { plan } else { Plan::Limit(Box::new(plan), window) };
        let (values, columns) = columns
            .into_iter()
            .map(|(name, value)| {
                let id = self.fresh();
                let expr = Expr::new(value.ty, Node::Column(id));
                ((id, value), Named { table: None, name, expr, is_hidden: false })
            })
            .collect();
        (Plan::Extend(Box::new(plan), values), columns)
    }
}
