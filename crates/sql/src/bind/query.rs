//! `SELECT` with its clauses, set operations and `VALUES`.

use itertools::Itertools;
use sqlparser::ast::{self, GroupByExpr, LimitClause, SelectItem, SetExpr, SetOperator, SetQuantifier};

use certes_base::{Diagnostic, Span, counted};
use certes_data::matching;

use super::{Binder, Bound, Relation, Scope};
use crate::plan::{ColumnId, Expr, Node, Plan, SortKey, Window};
use crate::text::unsupported;

/// One column of the select list: an expression, or the position of a column that `*` stands for.
enum Item<'q> {
    Written(&'q ast::Expr),
    Column(usize, ast::Ident),
    /// The position of a key of `GROUP BY`.
    Key(usize),
}

fn refuse(clauses: &[(bool, &str)], span: Span) -> Bound<()> {
    let used = clauses.iter().find(|clause| clause.0);
    used.map_or(Ok(()), |(_, name)| Err(unsupported(format_args!("`{name}`"), span).into()))
}

fn whole_number(expr: &ast::Expr) -> Option<u64> {
    let ast::Expr::Value(ast::ValueWithSpan { value: ast::Value::Number(digits, _), .. }) = expr else { return None };
    digits.parse().ok()
}

fn columns_of(keys: &[(ColumnId, Expr)]) -> impl Iterator<Item = Expr> {
    keys.iter().map(|(id, key)| Expr::new(key.ty, Node::Column(*id)))
}

impl Binder<'_> {
    pub fn query(&mut self, query: &ast::Query) -> Bound<Relation> {
        let others = query.for_clause.is_some() || query.settings.is_some() || query.format_clause.is_some();
        let clauses = [(!query.locks.is_empty() || others, "FOR"), (!query.pipe_operators.is_empty(), "|>")];
        refuse(&clauses, self.text.whole())?;
        let outer = self.blocks.len();
        let blocks = query.with.iter().flat_map(|with| with.cte_tables.iter().map(|cte| (cte.clone(), with.recursive)));
        self.blocks.extend(blocks);
        let order = query.order_by.as_ref();
        let mut relation = self.nested(|binder| match &*query.body {
            SetExpr::Select(select) => binder.select(select, order),
            body => {
                let inner = binder.set(body)?;
                if order.is_none() && query.limit_clause.is_none() && query.fetch.is_none() {
                    return Ok(inner);
                }
                let kept = inner.window.order.clone();
                let (plan, named) = binder.source(inner);
                let columns = Vec::from_iter(named.iter().map(|column| (column.name.clone(), column.expr.clone())));
                binder.scopes.push(Scope { columns: named, ..Scope::default() });
                let order = if order.is_some() { binder.order(order, &columns)? } else { kept };
                binder.scopes.pop();
                Ok(Relation { plan, columns, window: Window { order, ..Window::default() } })
            }
        })?;
        self.blocks.truncate(outer);
        self.limit(query, &mut relation.window)?;
        Ok(relation)
    }

    fn limit(&self, query: &ast::Query, window: &mut Window) -> Bound<()> {
        let count = |expr: &ast::Expr| {
            whole_number(expr).ok_or_else(|| Diagnostic::error("expected a number of rows").at(self.text.of(expr), ""))
        };
        let (limit, offset) = match &query.limit_clause {
            Some(LimitClause::LimitOffset { limit, offset, limit_by }) => {
                refuse(&[(!limit_by.is_empty(), "LIMIT BY")], self.text.whole())?;
                (limit.as_ref(), offset.as_ref().map(|offset| &offset.value))
            }
            Some(LimitClause::OffsetCommaLimit { offset, limit }) => (Some(limit), Some(offset)),
            None => (None, None),
        };
        window.limit = limit.map(count).transpose()?.or(window.limit);
        window.offset = offset.map_or(Ok(window.offset), count)?;
        if let Some(fetch) = &query.fetch {
            refuse(&[(fetch.with_ties, "WITH TIES"), (fetch.percent, "PERCENT")], self.text.whole())?;
            window.limit = Some(fetch.quantity.as_ref().map_or(Ok(1), count)?);
        }
        Ok(())
    }

    pub(super) fn set(&mut self, body: &SetExpr) -> Bound<Relation> {
        let (left, operator, quantifier, right) = match body {
            SetExpr::Select(select) => return self.select(select, None),
            SetExpr::Query(query) => return self.query(query),
            SetExpr::Values(values) => {
                self.scopes.push(Scope::default());
                let rows = values.rows.iter().map(|row| {
                    let cells =
                        row.content.iter().zip(1..).map(|(cell, n)| Ok((format!("column{n}"), self.expr(cell)?)));
                    Ok(Relation { plan: Plan::Unit, columns: cells.collect::<Bound<_>>()?, window: Window::default() })
                });
                let rows = rows.collect::<Bound<_>>()?;
                self.scopes.pop();
                return self.union(rows, self.text.of(body));
            }
            SetExpr::SetOperation { left, op, set_quantifier, right } => (left, *op, *set_quantifier, right),
            _ => return Err(unsupported("a statement other than `SELECT`", self.text.whole()).into()),
        };
        let span = self.text.of(&**right);
        let sides = [self.nested(|binder| binder.set(left))?, self.nested(|binder| binder.set(right))?];
        match (operator, quantifier) {
            (SetOperator::Union, SetQuantifier::All) => self.union(sides.into(), span),
            (SetOperator::Union, SetQuantifier::None | SetQuantifier::Distinct) => {
                let all = self.union(sides.into(), span)?;
                Ok(self.distinct(all))
            }
            (_, SetQuantifier::None | SetQuantifier::Distinct) => {
                let [left, right] = self.aligned(sides.into(), span)?.into_iter().collect_array().expect("two sides");
                let same = left.columns.iter().zip(right.columns).map(|(own, other)| own.1.clone().same(other.1));
                let is_matched = Expr::condition(Node::Any(right.plan, Expr::condition(Node::And(same.collect()))));
                let plan = Plan::Filter(Box::new(left.plan), is_matched.signed(operator == SetOperator::Intersect));
                Ok(self.distinct(Relation { plan, ..left }))
            }
            (_, SetQuantifier::All) => {
                let [left, right] = self.aligned(sides.into(), span)?.into_iter().collect_array().expect("two sides");
                let rows = |side: Relation| (side.plan, side.columns.into_iter().map(|column| column.1).collect());
                let columns = left.columns.clone();
                let plan = Plan::Paired(Box::new([left, right].map(rows)), operator == SetOperator::Intersect);
                Ok(Relation { plan, columns, window: Window::default() })
            }
            _ => Err(unsupported(format_args!("`{operator} {quantifier}`"), span).into()),
        }
    }

    /// Gives the columns of several queries common types.
    fn aligned(&mut self, mut sides: Vec<Relation>, span: Span) -> Bound<Vec<Relation>> {
        let width = sides[0].columns.len();
        if let Some(other) = sides.iter().find(|side| side.columns.len() != width) {
            let message = format!("expected {}, found {}", counted(width, "column"), other.columns.len());
            return Err(Diagnostic::error(message).at(span, "").into());
        }
        for column in 0..width {
            let values = self.unified(sides.iter().map(|side| side.columns[column].1.clone()).collect(), &|| span)?;
            sides.iter_mut().zip(values).for_each(|(side, value)| side.columns[column].1 = value);
        }
        let closed = sides.into_iter().map(|side| {
            let (plan, named) = self.source(side);
            let columns = named.into_iter().map(|column| (column.name, column.expr)).collect();
            Relation { plan, columns, window: Window::default() }
        });
        Ok(closed.collect())
    }

    fn union(&mut self, sides: Vec<Relation>, span: Span) -> Bound<Relation> {
        let sides = self.aligned(sides, span)?;
        let ids = Vec::from_iter(sides[0].columns.iter().map(|_| self.fresh()));
        let column = |((name, value), &id): (&(String, Expr), _)| (name.clone(), Expr::new(value.ty, Node::Column(id)));
        let columns = sides[0].columns.iter().zip(&ids).map(column).collect();
        let renamed = sides.into_iter().map(|side| {
            Plan::Extend(
                Box::new(side.plan),
                ids.iter().copied().zip(side.columns.into_iter().map(|own| own.1)).collect(),
            )
        });
        Ok(Relation { plan: Plan::Union(renamed.collect()), columns, window: Window::default() })
    }

    fn distinct(&mut self, Relation { plan, columns, window }: Relation) -> Relation {
        let (names, keys): (Vec<_>, Vec<_>) =
            columns.into_iter().map(|(name, key)| (name, (self.fresh(), key))).collect();
        let columns = names.into_iter().zip(columns_of(&keys)).collect();
        Relation { plan: Plan::Group(Box::new(plan), keys, Vec::new()), columns, window }
    }

    fn select(&mut self, select: &ast::Select, order: Option<&ast::OrderBy>) -> Bound<Relation> {
        let span = self.text.span(select.select_token.0.span);
        let is_sorted = !(select.cluster_by.is_empty() && select.distribute_by.is_empty() && select.sort_by.is_empty());
        let clauses = [
            (matches!(select.distinct, Some(ast::Distinct::On(_))), "DISTINCT ON"),
            (select.top.is_some(), "TOP"),
            (select.into.is_some(), "INTO"),
            (select.exclude.is_some(), "EXCLUDE"),
            (!select.lateral_views.is_empty(), "LATERAL VIEW"),
            (select.prewhere.is_some(), "PREWHERE"),
            (!select.connect_by.is_empty(), "CONNECT BY"),
            (is_sorted, "SORT BY"),
            (!select.named_window.is_empty(), "WINDOW"),
            (select.qualify.is_some(), "QUALIFY"),
            (select.flavor == ast::SelectFlavor::FromFirstNoSelect, "FROM` without `SELECT"),
        ];
        refuse(&clauses, span)?;
        let (mut plan, columns) = self.from(&select.from)?;
        self.scopes.push(Scope { columns, ..Scope::default() });
        if let Some(condition) = &select.selection {
            plan = Plan::Filter(Box::new(plan), self.condition(condition)?);
        }
        let mut items = self.items(&select.projection)?;
        self.group_by(&select.group_by, &mut items, span)?;
        self.scope().is_after_grouping = true;
        let columns =
            items.iter().map(|(name, item)| Ok((name.clone(), self.item(item)?))).collect::<Bound<Vec<_>>>()?;
        let having = select.having.as_ref().map(|condition| self.condition(condition)).transpose()?;
        let mut order = self.order(order, &columns)?;
        let Scope { keys, aggregates, ungrouped, .. } = self.scopes.pop().expect("the scope was pushed above");
        if !keys.is_empty() || !aggregates.is_empty() || having.is_some() {
            if let Some(name) = ungrouped.first() {
                let error = Diagnostic::error(format!("`{}` has no single value in a group", name.value));
                let advice = "add it to `GROUP BY`, or take an aggregate of it";
                return Err(error.at(self.text.span(name.span), advice).into());
            }
            plan = Plan::Group(Box::new(plan), keys, aggregates);
            plan = having.into_iter().fold(plan, |plan, condition| Plan::Filter(Box::new(plan), condition));
        }
        let mut relation = Relation { plan, columns: columns.clone(), window: Window::default() };
        if select.distinct == Some(ast::Distinct::Distinct) {
            relation = self.distinct(relation);
            for key in &mut order {
                let position = columns.iter().position(|column| column.1 == key.expr);
                let error =
                    || Diagnostic::error("with `DISTINCT`, `ORDER BY` takes only selected columns").at(span, "");
                key.expr = relation.columns[position.ok_or_else(error)?].1.clone();
            }
        }
        relation.window.order = order;
        Ok(relation)
    }

    /// Returns the name and the value of each selected column, with each `*` spelt out.
    fn items<'q>(&mut self, projection: &'q [SelectItem]) -> Bound<Vec<(String, Item<'q>)>> {
        let mut items = Vec::new();
        for item in projection {
            let (table, options) = match item {
                SelectItem::UnnamedExpr(expr) => {
                    let name = match expr {
                        ast::Expr::Identifier(name) => name.value.clone(),
                        ast::Expr::CompoundIdentifier(names) => names[names.len() - 1].value.clone(),
                        _ => expr.to_string(),
                    };
                    items.push((name, Item::Written(expr)));
                    continue;
                }
                SelectItem::ExprWithAlias { expr, alias } => {
                    items.push((alias.value.clone(), Item::Written(expr)));
                    continue;
                }
                SelectItem::Wildcard(options) => (None, options),
                SelectItem::QualifiedWildcard(ast::SelectItemQualifiedWildcardKind::ObjectName(table), options) => {
                    (table.0.last().and_then(|part| part.as_ident()), options)
                }
                _ => return Err(unsupported(format_args!("`{item}`"), self.text.of(item)).into()),
            };
            let star = options.wildcard_token.0.span;
            refuse(
                &[(*options != ast::WildcardAdditionalOptions::default(), &item.to_string())],
                self.text.span(star),
            )?;
            let before = items.len();
            for (position, column) in self.scope().columns.iter().enumerate() {
                if !Binder::candidates(std::slice::from_ref(column), table, &column.name).is_empty() {
                    let name = ast::Ident::with_span(star, &column.name);
                    items.push((column.name.clone(), Item::Column(position, name)));
                }
            }
            if items.len() == before {
                let error = Diagnostic::error(format!("`{item}` stands for no column"));
                return Err(error.at(self.text.span(star), "name its table after `FROM`").into());
            }
        }
        Ok(items)
    }

    fn item(&mut self, item: &Item<'_>) -> Bound<Expr> {
        match item {
            Item::Written(expr) => self.expr(expr),
            Item::Column(position, name) => Ok(self.read(self.scopes.len() - 1, *position, name)),
            Item::Key(position) => Ok(columns_of(&self.scope().keys).nth(*position).expect("the keys are bound")),
        }
    }

    /// Returns the selected column that a number or a bare name refers to.
    fn selected<T>(&self, expr: &ast::Expr, columns: &[(String, T)]) -> Bound<Option<usize>> {
        match (whole_number(expr), expr) {
            (Some(n), _) if (1..=columns.len() as u64).contains(&n) => Ok(Some(n as usize - 1)),
            (Some(n), _) => {
                let label = format!("the query selects {}", counted(columns.len(), "column"));
                Err(Diagnostic::error(format!("there is no column {n}")).at(self.text.of(expr), label).into())
            }
            (_, ast::Expr::Identifier(name)) => {
                Ok(matching(columns.iter().map(|column| column.0.as_str()), &name.value).first().copied())
            }
            _ => Ok(None),
        }
    }

    fn group_by(&mut self, clause: &GroupByExpr, items: &mut [(String, Item<'_>)], span: Span) -> Bound<()> {
        let (GroupByExpr::All(modifiers) | GroupByExpr::Expressions(_, modifiers)) = clause;
        refuse(&[(!modifiers.is_empty(), "GROUP BY … WITH")], span)?;
        let (mut keys, mut selected) = (Vec::new(), Vec::new());
        if let GroupByExpr::Expressions(exprs, _) = clause {
            for expr in exprs {
                let is_input = matches!(expr, ast::Expr::Identifier(name)
                    if !Binder::candidates(&self.scope().columns, None, &name.value).is_empty());
                let position = self.selected(expr, items)?.filter(|_| !is_input);
                selected.extend(position.map(|position| (position, keys.len())));
                keys.push(match position {
                    Some(position) => self.item(&items[position].1)?,
                    None => self.expr(expr)?,
                });
            }
        } else {
            self.scope().is_after_grouping = true;
            for (position, (_, item)) in items.iter().enumerate() {
                let value = self.item(item)?;
                let scope = self.scope();
                if scope.aggregates.is_empty() && !scope.ungrouped.is_empty() {
                    selected.push((position, keys.len()));
                    keys.push(value);
                }
                scope.aggregates.clear();
                scope.ungrouped.clear();
            }
        }
        // A subquery gets new columns each time that it is bound, so it would not be recognised as a key.
        selected.into_iter().for_each(|(position, key)| items[position].1 = Item::Key(key));
        self.scope().keys = keys.into_iter().map(|key| (self.fresh(), key)).collect();
        Ok(())
    }

    fn order(&mut self, clause: Option<&ast::OrderBy>, columns: &[(String, Expr)]) -> Bound<Vec<SortKey>> {
        let Some(clause) = clause else { return Ok(Vec::new()) };
        let span = self.text.of(clause);
        let keys: Vec<(Expr, &ast::OrderByOptions)> = match &clause.kind {
            ast::OrderByKind::All(options) => columns.iter().map(|column| (column.1.clone(), options)).collect(),
            ast::OrderByKind::Expressions(keys) => {
                let key = |key: &ast::OrderByExpr| match self.selected(&key.expr, columns)? {
                    _ if key.with_fill.is_some() => Err(unsupported("`WITH FILL`", span).into()),
                    Some(position) => Ok(columns[position].1.clone()),
                    None => self.expr(&key.expr),
                };
                let exprs = keys.iter().map(key).collect::<Bound<Vec<_>>>()?;
                exprs.into_iter().zip(keys.iter().map(|key| &key.options)).collect()
            }
        };
        let key = |(expr, options): (Expr, &ast::OrderByOptions)| {
            refuse(&[(matches!(options.sort, Some(ast::OrderBySort::Using(_))), "ORDER BY … USING")], span)?;
            let is_descending = options.sort == Some(ast::OrderBySort::Desc);
            let has_nulls_first = options.nulls_first.unwrap_or(is_descending);
            Ok(SortKey { expr: self.ordered(expr, &|| span)?, is_descending, has_nulls_first })
        };
        keys.into_iter().map(key).collect()
    }
}
