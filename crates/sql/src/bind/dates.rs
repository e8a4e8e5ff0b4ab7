//! Intervals, and the parts of dates and timestamps. A timestamp is in UTC.

use sqlparser::ast;

use certes_base::Diagnostic;
use certes_base::value::calendar::{self, SECONDS_PER_DAY, Unit, unit};
use certes_base::value::{Function, Number, Operator, Rounding};

use super::convert::{Place, rounded};
use super::{Binder, Bound};
use crate::plan::{Expr, Node};
use crate::text::unsupported;
use crate::types::Type;

fn by(expr: Expr, operator: Operator, n: i64) -> Expr {
    expr.with(operator, Expr::integer(n))
}

fn quotient(expr: Expr, divisor: i64) -> Expr {
    rounded(by(expr, Operator::Divide, divisor).typed(Type::Decimal), Rounding::Floor, 0).typed(Type::Integer)
}

pub fn days_of(time: Expr) -> Expr {
    if time.ty == Type::Date { time } else { quotient(time, SECONDS_PER_DAY).typed(Type::Date) }
}

pub fn seconds_of(time: Expr) -> Expr {
    if time.ty == Type::Date { by(time, Operator::Multiply, SECONDS_PER_DAY).typed(Type::Timestamp) } else { time }
}

fn add_months(time: Expr, months: Expr) -> Expr {
    let moved = days_of(time.clone()).call(Function::AddMonths, months, Type::Date);
    if time.ty == Type::Date {
        return moved;
    }
    let clock = time.clone().with(Operator::Subtract, seconds_of(days_of(time)));
    seconds_of(moved).with(Operator::Add, clock)
}

/// Returns the days since the last Monday. The first day of 1970 was a Thursday.
fn weekday(time: Expr) -> Expr {
    by(by(days_of(time), Operator::Add, 3), Operator::Remainder, 7).typed(Type::Integer)
}

fn truncated(time: Expr, unit: Unit) -> Expr {
    let days = days_of(time.clone());
    let before = |part| by(days.clone().apply(part, Type::Integer), Operator::Subtract, 1);
    match unit {
        Unit::Months(months) => {
            let first = days.clone().with(Operator::Subtract, before(Function::Day));
            add_months(
                first,
                Expr::integer(0).with(Operator::Subtract, by(before(Function::Month), Operator::Remainder, months)),
            )
        }
        Unit::Seconds(SECONDS_PER_DAY) => days,
        Unit::Seconds(SECONDS_PER_DAY..) => days.with(Operator::Subtract, weekday(time)),
        Unit::Seconds(step) => by(quotient(seconds_of(time), step), Operator::Multiply, step).typed(Type::Timestamp),
    }
}

impl Binder<'_> {
    fn interval_parts(&self, interval: &ast::Interval, place: Place<'_>) -> Bound<(i64, Number)> {
        let written = match &*interval.value {
            ast::Expr::Value(value) if interval.last_field.is_none() => value.to_string(),
            _ => return Err(unsupported("an interval that is no constant", place()).into()),
        };
        let field = interval.leading_field.as_ref().map(ToString::to_string).unwrap_or_default();
        let error =
            || Diagnostic::error(format!("cannot read `{interval}`")).at(place(), "write it as `INTERVAL '3 days'`");
        Ok(calendar::interval(&format!("{} {field}", written.trim_matches('\''))).ok_or_else(error)?)
    }

    pub(super) fn interval(&self, interval: &ast::Interval, place: Place<'_>) -> Bound<Expr> {
        match self.interval_parts(interval, place)? {
            (0, seconds) => Ok(Expr::new(Type::Interval, Node::Number(seconds))),
            _ => Err(unsupported("an interval of months that is not added to a date", place()).into()),
        }
    }

    fn time(&self, expr: Expr, place: Place<'_>) -> Bound<Expr> {
        if expr.ty == Type::Date { Ok(expr) } else { self.expect(expr, Type::Timestamp, place) }
    }

    /// Adds an interval to a time, or subtracts it. A date stays a date if it moves by whole days.
    pub(super) fn shifted(
        &self,
        time: Expr,
        sign: Operator,
        interval: &ast::Interval,
        place: Place<'_>,
    ) -> Bound<Expr> {
        let (months, seconds) = self.interval_parts(interval, place)?;
        let mut time = if time.ty == Type::Interval && months == 0 { time } else { self.time(time, place)? };
        if months != 0 {
            time = add_months(time, Expr::integer(0).with(sign, Expr::integer(months)));
        }
        let days = seconds.over(SECONDS_PER_DAY.into()).and_then(Result::ok).filter(|days| days.as_integer().is_some());
        Ok(match days.filter(|_| time.ty == Type::Date) {
            Some(days) => time.with(sign, Expr::new(Type::Integer, Node::Number(days))),
            None => seconds_of(time).with(sign, Expr::new(Type::Interval, Node::Number(seconds))),
        })
    }

    pub(super) fn extract(&self, field: &str, time: Expr, place: Place<'_>) -> Bound<Expr> {
        let field = field.trim_matches('\'').to_lowercase();
        if time.ty == Type::Interval && field == "epoch" {
            return Ok(time.typed(Type::Decimal));
        }
        let time = self.time(time, place)?;
        let (days, seconds) = (days_of(time.clone()), seconds_of(time.clone()).typed(Type::Decimal));
        let part = match field.trim_end_matches('s') {
            "year" => days.apply(Function::Year, Type::Integer),
            "quarter" => quotient(by(days.apply(Function::Month, Type::Integer), Operator::Add, 2), 3),
            "month" => days.apply(Function::Month, Type::Integer),
            "day" => days.apply(Function::Day, Type::Integer),
            "doy" | "dayofyear" => {
                by(days.with(Operator::Subtract, truncated(time, Unit::Months(12))), Operator::Add, 1)
            }
            "dow" | "dayofweek" => by(by(days, Operator::Add, 4), Operator::Remainder, 7),
            "isodow" => by(weekday(time), Operator::Add, 1),
            "hour" => by(quotient(seconds, 3600), Operator::Remainder, 24),
            "minute" => by(quotient(seconds, 60), Operator::Remainder, 60),
            "second" => return Ok(seconds.with(Operator::Subtract, truncated(time, Unit::Seconds(60)))),
            "epoch" => return Ok(seconds),
            _ => return Err(unsupported(format_args!("the part `{field}`"), place()).into()),
        };
        Ok(part.typed(Type::Integer))
    }

    pub(super) fn truncate(&self, field: &str, time: Expr, place: Place<'_>) -> Bound<Expr> {
        let unit = unit(field).ok_or_else(|| unsupported(format_args!("the unit `{field}`"), place()))?;
        let time = self.time(time, place)?;
        Ok(if time.ty == Type::Date { truncated(time, unit) } else { seconds_of(truncated(time, unit)) })
    }
}
