//! Operators, comparisons, `CASE` and subqueries.

use sqlparser::ast::{self, BinaryOperator, InTarget, UnaryOperator};

use certes_base::value::{Comparison, Function, Number, Operator, Rounding};
use certes_base::{Diagnostic, counted};

use super::convert::{Place, rounded, symmetric};
use super::dates::seconds_of;
use super::{Binder, Bound};
use crate::plan::{Expr, Node, Plan};
use crate::text::unsupported;
use crate::types::Type;

/// Returns the operands of a chain of one operator, in their order.
fn chain<'q>(mut expr: &'q ast::Expr, operator: &BinaryOperator) -> Vec<&'q ast::Expr> {
    let mut operands = Vec::new();
    while let ast::Expr::BinaryOp { left, op, right } = expr
        && op == operator
    {
        operands.push(&**right);
        expr = left;
    }
    operands.into_iter().chain([expr]).rev().collect()
}

/// Returns the expression inside any parentheses, and inside a cast to an array.
fn bare(expr: &ast::Expr) -> &ast::Expr {
    match expr {
        ast::Expr::Nested(inner) | ast::Expr::Cast { expr: inner, data_type: ast::DataType::Array(_), .. } => {
            bare(inner)
        }
        _ => expr,
    }
}

impl Binder<'_> {
    pub(super) fn condition(&mut self, written: &ast::Expr) -> Bound<Expr> {
        let expr = self.expr(written)?;
        self.expect(expr, Type::Boolean, &|| self.text.of(written))
    }

    /// Binds an expression. After grouping, one that is a key stands for that key.
    pub(super) fn expr(&mut self, written: &ast::Expr) -> Bound<Expr> {
        let ungrouped = self.scope().ungrouped.len();
        let text = self.text.clone();
        let expr = self.nested(|binder| binder.bind(written, &|| text.of(written)))?;
        let scope = self.scope();
        let Some(&(id, _)) = scope.keys.iter().find(|key| scope.is_after_grouping && key.1 == expr) else {
            return Ok(expr);
        };
        scope.ungrouped.truncate(ungrouped);
        Ok(Expr::new(expr.ty, Node::Column(id)))
    }

    fn bind(&mut self, written: &ast::Expr, place: Place<'_>) -> Bound<Expr> {
        use ast::Expr::*;
        let holds = matches!(written, IsNull(_) | IsTrue(_) | IsFalse(_) | IsUnknown(_) | IsNotDistinctFrom(..));
        Ok(match written {
            Identifier(name) => self.column(None, name)?,
            CompoundIdentifier(names) if names.len() == 2 => self.column(Some(&names[0]), &names[1])?,
            Nested(inner) => self.expr(inner)?,
            Value(value) => Binder::constant(&value.value, place)?,
            TypedString(typed) => {
                self.cast_to(Binder::constant(&typed.value.value, place)?, &typed.data_type, place)?
            }
            Cast { expr, data_type, format: None, .. } => {
                let value = self.expr(expr)?;
                self.cast_to(value, data_type, place)?
            }
            Interval(interval) => self.interval(interval, place)?,
            IsNull(inner) | IsNotNull(inner) => Expr::condition(Node::IsNull(self.expr(inner)?)).signed(holds),
            IsUnknown(inner) | IsNotUnknown(inner) => self.condition(inner)?.has_value().signed(!holds),
            IsTrue(inner) | IsNotTrue(inner) => Expr::condition(Node::IsTrue(self.condition(inner)?)).signed(holds),
            IsFalse(inner) | IsNotFalse(inner) => {
                Expr::condition(Node::IsTrue(self.condition(inner)?.signed(false))).signed(holds)
            }
            IsDistinctFrom(left, right) | IsNotDistinctFrom(left, right) => {
                let (left, right) = (self.expr(left)?, self.expr(right)?);
                let [left, right] = self.unified_pair(left, right, place)?;
                left.same(right).signed(holds)
            }
            UnaryOp { op: UnaryOperator::Not, expr } => self.condition(expr)?.signed(false),
            UnaryOp { op: op @ (UnaryOperator::Minus | UnaryOperator::Plus), expr } => {
                let operator = if *op == UnaryOperator::Minus { Operator::Subtract } else { Operator::Add };
                let value = self.expr(expr)?;
                self.arithmetic(Expr::integer(0), operator, value, place)?
            }
            BinaryOp { op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } => {
                let parts = chain(written, op).into_iter().map(|part| self.condition(part)).collect::<Bound<_>>()?;
                Expr::condition(if *op == BinaryOperator::And { Node::And(parts) } else { Node::Or(parts) })
            }
            BinaryOp { left, op, right } => self.binary(left, op, right, place)?,
            Between { expr, negated, low, high } => {
                let [value, low, high] = [self.expr(expr)?, self.expr(low)?, self.expr(high)?];
                let at_most = |a, b| self.comparison(a, &BinaryOperator::LtEq, b, place);
                Expr::condition(Node::And(vec![at_most(low, value.clone())?, at_most(value, high)?])).signed(!negated)
            }
            Like { negated, any: false, expr, pattern, escape_char }
            | ILike { negated, any: false, expr, pattern, escape_char } => self
                .like([expr, pattern], escape_char.as_deref(), matches!(written, ILike { .. }), place)?
                .signed(!negated),
            In { expr, target: InTarget::List(list), negated, .. } => {
                self.in_list(expr, &BinaryOperator::Eq, list, true, place)?.signed(!negated)
            }
            In { expr, target: InTarget::Subquery(query), negated, .. } => {
                self.in_query(expr, &BinaryOperator::Eq, query, true, place)?.signed(!negated)
            }
            AnyOp { left, compare_op, right, .. } | AllOp { left, compare_op, right } => {
                let is_any = matches!(written, AnyOp { .. });
                match bare(right) {
                    Subquery(query) => self.in_query(left, compare_op, query, is_any, place)?.signed(is_any),
                    Array(array) => self.in_list(left, compare_op, &array.elem, is_any, place)?.signed(is_any),
                    other => return Err(unsupported("an array that is not written out", self.text.of(other)).into()),
                }
            }
            Exists { subquery, negated } => self.exists(subquery)?.signed(!negated),
            Subquery(query) => {
                let (plan, mut columns) = self.subquery(query, 1, place)?;
                Expr::new(columns[0].ty, Node::Subquery(plan, columns.remove(0), place()))
            }
            Case { operand, conditions, else_result, .. } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref(), place)?
            }
            _ => self.call(written, place)?,
        })
    }

    fn constant(value: &ast::Value, place: Place<'_>) -> Bound<Expr> {
        Ok(match value {
            ast::Value::Null => Expr::new(Type::Null, Node::Null),
            ast::Value::Boolean(holds) => Expr::truth(*holds),
            ast::Value::SingleQuotedString(text) | ast::Value::EscapedStringLiteral(text) => Expr::text(text),
            ast::Value::Number(digits, _) => {
                let padded = format!("0{}", digits.trim_end_matches('.').replace('_', ""));
                let error = || Diagnostic::error(format!("`{digits}` is beyond the range of a double")).at(place(), "");
                let number = Number::parse(&padded).and_then(Result::ok).ok_or_else(error)?;
                Expr::new(
                    if digits.contains(['.', 'e', 'E']) { Type::Decimal } else { Type::Integer },
                    Node::Number(number),
                )
            }
            _ => return Err(unsupported(format_args!("`{value}`"), place()).into()),
        })
    }

    fn cast_to(&mut self, value: Expr, target: &ast::DataType, place: Place<'_>) -> Bound<Expr> {
        let ty = self.schema.type_of(target).filter(|_| !matches!(target, ast::DataType::Time(..)));
        let value =
            self.cast(value, ty.ok_or_else(|| unsupported(format_args!("the type `{target}`"), place()))?, place)?;
        Ok(match target {
            ast::DataType::Decimal(size) | ast::DataType::Numeric(size) => match *size {
                ast::ExactNumberInfo::PrecisionAndScale(_, places) => {
                    rounded(value, Rounding::Nearest, places.clamp(-38, 38))
                }
                ast::ExactNumberInfo::Precision(_) => rounded(value, Rounding::Nearest, 0),
                ast::ExactNumberInfo::None => value,
            },
            _ => value,
        })
    }

    fn binary(&mut self, left: &ast::Expr, op: &BinaryOperator, right: &ast::Expr, place: Place<'_>) -> Bound<Expr> {
        let operator = match op {
            BinaryOperator::Plus => Operator::Add,
            BinaryOperator::Minus => Operator::Subtract,
            BinaryOperator::Multiply => Operator::Multiply,
            BinaryOperator::Divide | BinaryOperator::DuckIntegerDivide => Operator::Divide,
            BinaryOperator::Modulo => Operator::Remainder,
            BinaryOperator::StringConcat => {
                let [left, right] =
                    [self.expr(left)?, self.expr(right)?].map(|side| self.cast(side, Type::Text, place));
                return Ok(left?.call(Function::Concat, right?, Type::Text));
            }
            _ => {
                let (left, right) = (self.row(left)?, self.row(right)?);
                return self.row_comparison(&left, op, right, place);
            }
        };
        match (bare(left), operator, bare(right)) {
            (time, Operator::Add | Operator::Subtract, ast::Expr::Interval(interval))
            | (ast::Expr::Interval(interval), Operator::Add, time) => {
                let time = self.expr(time)?;
                self.shifted(time, operator, interval, place)
            }
            _ => {
                let (left, right) = (self.expr(left)?, self.expr(right)?);
                self.arithmetic(left, operator, right, place)
            }
        }
    }

    /// The quotient of two integers is rounded towards zero, and a remainder has the sign of its dividend.
    pub(super) fn arithmetic(&self, left: Expr, operator: Operator, right: Expr, place: Place<'_>) -> Bound<Expr> {
        use Operator::{Add, Divide, Multiply, Remainder, Subtract};
        use Type::{Date, Integer, Interval, Timestamp};
        Ok(match (left.ty, operator, right.ty) {
            (Date, Add | Subtract, Integer) => left.with(operator, right),
            (Integer, Add, Date) => right.with(operator, left),
            (Date, Subtract, Date) => left.with(operator, right).typed(Integer),
            (Date | Timestamp, Subtract, Date | Timestamp) => {
                seconds_of(left).with(operator, seconds_of(right)).typed(Interval)
            }
            (Date | Timestamp | Interval, Add | Subtract, Interval) => seconds_of(left).with(operator, right),
            (Interval, Multiply | Divide, ty) if ty.is_number() => left.with(operator, right),
            (ty, Multiply, Interval) if ty.is_number() => right.with(operator, left),
            (_, Remainder, _) => {
                let (left, right) = (self.expect(left, Integer, place)?, self.expect(right, Integer, place)?);
                symmetric(left, |left| left.with(operator, right.clone()))
            }
            _ => {
                let (left, right) =
                    (self.expect(left, Type::Decimal, place)?, self.expect(right, Type::Decimal, place)?);
                let [left, right] = self.unified_pair(left, right, place)?;
                match (left.ty, left.with(operator, right)) {
                    (Integer, exact) if operator == Divide => {
                        symmetric(exact.typed(Type::Decimal), |exact| rounded(exact, Rounding::Floor, 0).typed(Integer))
                    }
                    (_, result) => result,
                }
            }
        })
    }

    pub(super) fn comparison(&self, left: Expr, op: &BinaryOperator, right: Expr, place: Place<'_>) -> Bound<Expr> {
        let [left, right] = self.unified_pair(left, right, place)?;
        Ok(match op {
            BinaryOperator::Eq | BinaryOperator::NotEq => {
                left.compare(Comparison::Equal, right).signed(*op == BinaryOperator::Eq)
            }
            BinaryOperator::Lt => self.ordered(left, place)?.compare(Comparison::Less, right),
            BinaryOperator::LtEq => self.ordered(left, place)?.compare(Comparison::AtMost, right),
            BinaryOperator::Gt => self.ordered(right, place)?.compare(Comparison::Less, left),
            BinaryOperator::GtEq => self.ordered(right, place)?.compare(Comparison::AtMost, left),
            _ => return Err(unsupported(format_args!("the operator `{op}`"), place()).into()),
        })
    }

    /// Binds a row of values, or one value as a row of one.
    fn row(&mut self, written: &ast::Expr) -> Bound<Vec<Expr>> {
        let cells = if let ast::Expr::Tuple(cells) = written { cells } else { std::slice::from_ref(written) };
        cells.iter().map(|cell| self.expr(cell)).collect()
    }

    fn row_comparison(&self, left: &[Expr], op: &BinaryOperator, right: Vec<Expr>, place: Place<'_>) -> Bound<Expr> {
        if left.len() != right.len() {
            let message = format!("expected {}, found {}", counted(left.len(), "value"), right.len());
            return Err(Diagnostic::error(message).at(place(), "").into());
        }
        let pairs = left.iter().zip(right).map(|(left, right)| self.comparison(left.clone(), op, right, place));
        let mut pairs = pairs.collect::<Bound<Vec<_>>>()?;
        match op {
            _ if pairs.len() == 1 => Ok(pairs.remove(0)),
            BinaryOperator::Eq => Ok(Expr::condition(Node::And(pairs))),
            BinaryOperator::NotEq => Ok(Expr::condition(Node::Or(pairs))),
            _ => Err(unsupported(format_args!("`{op}` between rows"), place()).into()),
        }
    }

    /// Returns whether a comparison holds for some value of a list, or unless `holds`, fails for some.
    fn in_list(
        &mut self,
        left: &ast::Expr,
        op: &BinaryOperator,
        list: &[ast::Expr],
        holds: bool,
        place: Place<'_>,
    ) -> Bound<Expr> {
        let left = self.row(left)?;
        let parts = list.iter().map(|right| {
            let right = self.row(right)?;
            Ok(self.row_comparison(&left, op, right, place)?.signed(holds))
        });
        Ok(Expr::condition(Node::Or(parts.collect::<Bound<_>>()?)))
    }

    /// Does the same for the rows of a query.
    fn in_query(
        &mut self,
        left: &ast::Expr,
        op: &BinaryOperator,
        query: &ast::Query,
        holds: bool,
        place: Place<'_>,
    ) -> Bound<Expr> {
        let left = self.row(left)?;
        let (plan, right) = self.subquery(query, left.len(), place)?;
        Ok(Expr::condition(Node::Any(plan, self.row_comparison(&left, op, right, place)?.signed(holds))))
    }

    fn subquery(&mut self, query: &ast::Query, width: usize, place: Place<'_>) -> Bound<(Plan, Vec<Expr>)> {
        let relation = self.query(query)?;
        let (plan, columns) = self.source(relation);
        if columns.len() != width {
            let message = format!("expected a subquery with {}, found {}", counted(width, "column"), columns.len());
            return Err(Diagnostic::error(message).at(place(), "").into());
        }
        Ok((plan, columns.into_iter().map(|column| column.expr).collect()))
    }

    fn exists(&mut self, query: &ast::Query) -> Bound<Expr> {
        let mut query = query.clone();
        // The columns that `*` stands for need not be read.
        if let ast::SetExpr::Select(select) = &mut *query.body
            && select.distinct.is_none()
            && matches!(select.projection[..], [ast::SelectItem::Wildcard(_)])
        {
            select.projection.clear();
        }
        let relation = self.query(&query)?;
        Ok(Expr::condition(Node::Any(self.source(relation).0, Expr::truth(true))))
    }

    fn case(
        &mut self,
        operand: Option<&ast::Expr>,
        arms: &[ast::CaseWhen],
        otherwise: Option<&ast::Expr>,
        place: Place<'_>,
    ) -> Bound<Expr> {
        let conditions = arms.iter().map(|arm| match operand {
            Some(operand) => self.binary(operand, &BinaryOperator::Eq, &arm.condition, place),
            None => self.condition(&arm.condition),
        });
        let conditions = conditions.collect::<Bound<Vec<_>>>()?;
        let values = arms.iter().map(|arm| &arm.result).chain(otherwise).map(|value| self.expr(value));
        let values = values.collect::<Bound<_>>()?;
        let values = self.unified(values, place)?;
        let ty = values[0].ty;
        let arms = conditions.into_iter().chain([Expr::truth(true)]).zip(values);
        Ok(Expr::new(ty, Node::Case(arms.map(Into::into).collect())))
    }

    fn like(
        &mut self,
        sides: [&ast::Expr; 2],
        escape: Option<&ast::Expr>,
        ignores_case: bool,
        place: Place<'_>,
    ) -> Bound<Expr> {
        let [text, pattern] =
            [self.expr(sides[0])?, self.expr(sides[1])?].map(|side| self.expect(side, Type::Text, place));
        let (text, mut pattern) = (text?, pattern?);
        if let Some(escape) = escape {
            let (Node::Text(escape), Node::Text(written)) = (*self.expr(escape)?.node, &*pattern.node) else {
                return Err(unsupported("`ESCAPE` with a pattern that is no constant", place()).into());
            };
            let (mut characters, mut standard) = (written.chars(), String::new());
            while let Some(c) = characters.next() {
                let literal = if escape.starts_with(c) { characters.next() } else { Some(c).filter(|&c| c == '\\') };
                standard.extend(literal.map(|_| '\\').into_iter().chain(literal.or(Some(c))));
            }
            pattern = Expr::text(&standard);
        }
        let [text, pattern] =
            [text, pattern].map(|side| if ignores_case { side.apply(Function::Lower, Type::Text) } else { side });
        Ok(text.call(Function::Like, pattern, Type::Boolean))
    }
}
