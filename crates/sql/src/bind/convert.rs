//! Conversions between types: those that SQL makes by itself, and `CAST`.

use certes_base::value::{Comparison, Function, Number, Operator, Rounding, calendar, truth};
use certes_base::{Diagnostic, Span, suggest};

use super::dates::{days_of, seconds_of};
use super::{Binder, Bound};
use crate::plan::{Expr, Node};
use crate::text::unsupported;
use crate::types::Type;

/// Finds the place of an expression, which takes a walk over it, once there is an error to report.
pub type Place<'a> = &'a dyn Fn() -> Span;

pub fn rounded(number: Expr, rounding: Rounding, places: i64) -> Expr {
    number.with(Operator::Round(rounding), Expr::integer(places))
}

/// Applies an operation that is odd in its operand, given what it does to one that is not negative.
pub fn symmetric(number: Expr, operation: impl Fn(Expr) -> Expr) -> Expr {
    let opposite = |expr: Expr| Expr::integer(0).typed(expr.ty).with(Operator::Subtract, expr);
    let is_negative = number.clone().compare(Comparison::Less, Expr::integer(0));
    is_negative.choose(opposite(operation(opposite(number.clone()))), operation(number))
}

/// Reads a literal text as a value of another type.
fn literal(text: &str, ty: Type, place: Place<'_>) -> Bound<Expr> {
    let number = match ty {
        Type::Boolean => truth(text).map(|holds| i64::from(holds).into()),
        Type::Integer => Number::parse(text.trim()).and_then(Result::ok).filter(|n| n.as_integer().is_some()),
        Type::Decimal => Number::parse(text.trim()).and_then(Result::ok),
        Type::Date => calendar::seconds(text).and_then(|_| calendar::days(&text[..10])).map(Number::from),
        Type::Timestamp => calendar::seconds(text),
        Type::Interval => calendar::duration(text),
        Type::Null | Type::Text | Type::Unordered | Type::Enum(_) => None,
    };
    let advice = if matches!(ty, Type::Date | Type::Timestamp) { "write it as `2024-01-31 14:05:00`" } else { "" };
    let error = || Diagnostic::error(format!("`{text}` is not {ty}")).at(place(), advice);
    Ok(Expr::new(ty, Node::Number(number.ok_or_else(error)?)))
}

impl Binder<'_> {
    /// Converts a value as `CAST` does.
    pub(super) fn cast(&self, expr: Expr, ty: Type, place: Place<'_>) -> Bound<Expr> {
        Ok(match (expr.ty, ty) {
            (from, to) if from == to => expr,
            (Type::Null, _)
            | (Type::Integer, Type::Decimal)
            | (Type::Boolean, Type::Integer)
            | (Type::Text | Type::Unordered, Type::Text | Type::Unordered) => expr.typed(ty),
            (Type::Text, Type::Enum(position)) => match (&*expr.node, &self.schema.enums[position]) {
                (Node::Text(text), labels) => {
                    let advice = || {
                        suggest(
                            text,
                            labels.iter().map(String::as_str),
                            &format!("there are `{}`", labels.join("`, `")),
                        )
                    };
                    let error =
                        || Diagnostic::error(format!("`{text}` is no label of this enum")).at(place(), advice());
                    Expr::integer(labels.iter().position(|label| label == text).ok_or_else(error)? as i64).typed(ty)
                }
                (_, labels) => expr.call(Function::Rank, Expr::text(&labels.join("\0")), ty),
            },
            (Type::Enum(position), _) => {
                let labels = Expr::text(&self.schema.enums[position].join("\0"));
                self.cast(expr.call(Function::Label, labels, Type::Text), ty, place)?
            }
            (Type::Text, _) if let Node::Text(text) = &*expr.node => literal(text, ty, place)?,
            (Type::Text, _) if let Some(reader) = ty.reader() => expr.apply(reader, ty),
            (Type::Text, Type::Integer | Type::Decimal) => {
                self.cast(expr.apply(Function::ReadNumber, Type::Decimal), ty, place)?
            }
            (Type::Decimal, Type::Integer) => rounded(expr, Rounding::Nearest, 0).typed(ty),
            (Type::Integer, Type::Boolean) => expr.compare(Comparison::Equal, Expr::integer(0)).signed(false),
            (Type::Integer | Type::Decimal, Type::Text) => expr.apply(Function::NumberText, ty),
            (Type::Boolean, Type::Text) => Expr::new(
                ty,
                Node::Case(vec![[expr.clone(), Expr::text("true")], [expr.signed(false), Expr::text("false")]]),
            ),
            (Type::Date, Type::Text) => expr.apply(Function::DateText, ty),
            (Type::Timestamp, Type::Text) => expr.apply(Function::TimestampText, ty),
            (Type::Date, Type::Timestamp) => seconds_of(expr),
            (Type::Timestamp, Type::Date) => days_of(expr),
            (from, to) => return Err(unsupported(format_args!("a cast of {from} to {to}"), place()).into()),
        })
    }

    fn mismatch(&self, message: String, exprs: &[&Expr], place: Place<'_>) -> Diagnostic {
        let columns = exprs.iter().filter_map(|expr| match *expr.node {
            Node::Column(id) => self.stored.get(&id).map(|&(table, at)| &self.schema.tables[table].columns[at]),
            _ => None,
        });
        let causes = columns.filter_map(|column| {
            let (name, cell) = (&column.name, column.odd_cell.as_ref()?);
            Some(format!("`{name}` holds texts, because one of its cells is {cell}"))
        });
        causes.fold(Diagnostic::error(message).at(place(), "convert it with `CAST`"), Diagnostic::note)
    }

    /// Converts values to their common type. A literal text takes the type of the others.
    pub(super) fn unified(&self, exprs: Vec<Expr>, place: Place<'_>) -> Bound<Vec<Expr>> {
        let (literals, others): (Vec<_>, Vec<_>) = exprs.iter().partition(|expr| matches!(*expr.node, Node::Text(_)));
        let mut common = Type::Null;
        for expr in &others {
            let message = || format!("{common} does not go with {}", expr.ty);
            common = common.with(expr.ty).ok_or_else(|| self.mismatch(message(), &others, place))?;
        }
        for expr in literals {
            common = match (common, &*expr.node) {
                (Type::Null, _) => Type::Text,
                (Type::Date, Node::Text(text)) if text.len() > 10 => Type::Timestamp,
                _ => common,
            };
        }
        exprs.into_iter().map(|expr| self.cast(expr, common, place)).collect()
    }

    pub(super) fn unified_pair(&self, left: Expr, right: Expr, place: Place<'_>) -> Bound<[Expr; 2]> {
        Ok(self.unified(vec![left, right], place)?.try_into().expect("two values give two"))
    }

    /// Checks that a value is of a type. A number of either type will do for a decimal, and stays as it is.
    pub(super) fn expect(&self, expr: Expr, ty: Type, place: Place<'_>) -> Bound<Expr> {
        match (expr.ty, ty) {
            (Type::Integer, Type::Decimal) => Ok(expr),
            (Type::Enum(_), Type::Text) => self.cast(expr, ty, place),
            (own, _) if own == ty || own == Type::Null || matches!(*expr.node, Node::Text(_)) => {
                self.cast(expr, ty, place)
            }
            (own, Type::Decimal) => {
                Err(self.mismatch(format!("expected a number, found {own}"), &[&expr], place).into())
            }
            (own, _) => Err(self.mismatch(format!("expected {ty}, found {own}"), &[&expr], place).into()),
        }
    }

    /// Checks that the order of a value's type is known.
    pub(super) fn ordered(&self, expr: Expr, place: Place<'_>) -> Bound<Expr> {
        if expr.ty == Type::Unordered {
            let error = unsupported("the order of this column's type", place());
            return Err(error.note("to order its values as texts, write `CAST(… AS text)`").into());
        }
        Ok(expr)
    }
}
