//! Calls of functions and of aggregates.

use sqlparser::ast::{self, FunctionArg, FunctionArgExpr, FunctionArguments, TrimWhereField};

use certes_base::value::{Comparison, Direction, Function, Operator, Rounding};
use certes_base::{Diagnostic, counted, suggest};

use super::convert::{Place, rounded, symmetric};
use super::{Binder, Bound};
use crate::plan::{Aggregate, Expr, Node, Reducer};
use crate::text::unsupported;
use crate::types::Type;

const AGGREGATES: [(&str, Reducer); 5] = [
    ("count", Reducer::Count),
    ("sum", Reducer::Sum),
    ("avg", Reducer::Average),
    ("min", Reducer::Extreme(Direction::Down)),
    ("max", Reducer::Extreme(Direction::Up)),
];

const FUNCTIONS: &str = "abs ceil ceiling char_length coalesce concat contains date date_part date_trunc day dayofweek \
    ends_with floor greatest hour ifnull instr least left length lower ltrim minute mod month nullif pow power quarter \
    replace right round rtrim second sign starts_with strpos substr substring trim trunc upper year";

fn first_with_value(values: Vec<Expr>) -> Expr {
    Expr::new(values[0].ty, Node::Case(values.into_iter().map(|value| [value.has_value(), value]).collect()))
}

impl Binder<'_> {
    /// Binds a call, also one with a syntax of its own.
    pub(super) fn call(&mut self, written: &ast::Expr, place: Place<'_>) -> Bound<Expr> {
        let (name, args): (_, Vec<&ast::Expr>) = match written {
            ast::Expr::Function(function) => return self.named_call(function, place),
            ast::Expr::Extract { field, expr, .. } => {
                let time = self.expr(expr)?;
                return self.extract(&field.to_string(), time, place);
            }
            ast::Expr::Ceil { expr, field } | ast::Expr::Floor { expr, field }
                if *field == ast::CeilFloorKind::DateTimeField(ast::DateTimeField::NoDateTime) =>
            {
                (if matches!(written, ast::Expr::Ceil { .. }) { "ceil" } else { "floor" }, vec![expr])
            }
            ast::Expr::Position { expr, r#in } => ("strpos", vec![r#in, expr]),
            ast::Expr::Substring { expr, substring_from: Some(from), substring_for, .. } => {
                ("substring", [&**expr, from].into_iter().chain(substring_for.as_deref()).collect())
            }
            ast::Expr::Trim { trim_where, trim_what, expr, trim_characters } => {
                let name = match trim_where {
                    Some(TrimWhereField::Leading) => "ltrim",
                    Some(TrimWhereField::Trailing) => "rtrim",
                    _ => "trim",
                };
                (
                    name,
                    [&**expr].into_iter().chain(trim_what.as_deref()).chain(trim_characters.iter().flatten()).collect(),
                )
            }
            _ => return Err(unsupported(format_args!("`{written}`"), place()).into()),
        };
        let args = args.into_iter().map(|arg| self.expr(arg)).collect::<Bound<Vec<_>>>()?;
        self.function(name, &args, place)
    }

    fn named_call(&mut self, call: &ast::Function, place: Place<'_>) -> Bound<Expr> {
        let name = call.name.to_string().to_lowercase();
        let reducer = AGGREGATES.iter().find(|known| known.0 == name).map(|known| known.1);
        if call.over.is_some() {
            return Err(unsupported("a window function", place()).into());
        } else if reducer.is_none() && !FUNCTIONS.split_whitespace().any(|known| known == name) {
            let names = FUNCTIONS.split_whitespace().chain(AGGREGATES.map(|known| known.0));
            let error = Diagnostic::error(format!("the function `{name}` is not supported"));
            return Err(error.at(self.text.of(&call.name), suggest(&name, names, "")).into());
        }
        let refusal = || Err(unsupported(format_args!("`{call}`"), place()).into());
        let FunctionArguments::List(list) = &call.args else { return refusal() };
        let is_distinct = list.duplicate_treatment == Some(ast::DuplicateTreatment::Distinct);
        let is_plain = list.clauses.is_empty() && call.within_group.is_empty() && call.null_treatment.is_none();
        match (reducer, &list.args[..]) {
            _ if !is_plain || call.parameters != FunctionArguments::None => refusal(),
            (Some(Reducer::Count), [] | [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)]) if !is_distinct => {
                self.aggregate(Reducer::Count, None, false, call.filter.as_deref(), place)
            }
            (Some(reducer), [FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))]) => {
                self.aggregate(reducer, Some(argument), is_distinct, call.filter.as_deref(), place)
            }
            (None, args) if !is_distinct && call.filter.is_none() => {
                let args = args.iter().map(|arg| match arg {
                    FunctionArg::Unnamed(FunctionArgExpr::Expr(arg)) => self.expr(arg),
                    _ => refusal(),
                });
                let args = args.collect::<Bound<Vec<_>>>()?;
                self.function(&name, &args, place)
            }
            _ => refusal(),
        }
    }

    fn aggregate(
        &mut self,
        reducer: Reducer,
        argument: Option<&ast::Expr>,
        is_distinct: bool,
        filter: Option<&ast::Expr>,
        place: Place<'_>,
    ) -> Bound<Expr> {
        if !std::mem::take(&mut self.scope().is_after_grouping) {
            let advice = "it belongs in the select list, in `HAVING` or in `ORDER BY`, outside any other";
            return Err(Diagnostic::error("an aggregate cannot stand here").at(place(), advice).into());
        }
        let uses = |binder: &Binder<'_>| Vec::from_iter(binder.scopes.iter().rev().map(|scope| scope.uses));
        let before = uses(self);
        let mut argument = argument.map_or(Ok(Expr::integer(1)), |argument| self.expr(argument))?;
        if let Some(filter) = filter {
            argument = Expr::new(argument.ty, Node::Case(vec![[self.condition(filter)?, argument]]));
        }
        if uses(self) != before && uses(self)[0] == before[0] {
            return Err(unsupported("an aggregate of only an outer query's columns", place()).into());
        }
        let (ty, argument) = match reducer {
            Reducer::Count => (Type::Integer, argument),
            Reducer::Extreme(_) => (argument.ty, self.ordered(argument, place)?),
            _ if argument.ty == Type::Interval => (argument.ty, argument),
            Reducer::Sum => self.expect(argument, Type::Decimal, place).map(|number| (number.ty, number))?,
            Reducer::Average => (Type::Decimal, self.expect(argument, Type::Decimal, place)?),
        };
        let aggregate = Aggregate { reducer, argument, is_distinct };
        let fresh = self.fresh();
        let scope = self.scope();
        scope.is_after_grouping = true;
        let known = scope.aggregates.iter().find(|other| other.1 == aggregate).map(|other| other.0);
        scope.aggregates.extend(known.is_none().then_some((fresh, aggregate)));
        Ok(Expr::new(ty, Node::Column(known.unwrap_or(fresh))))
    }

    fn function(&self, name: &str, args: &[Expr], place: Place<'_>) -> Bound<Expr> {
        let of = |position: usize, ty| self.expect(args[position].clone(), ty, place);
        let (text, integer) = (|position| of(position, Type::Text), |position| of(position, Type::Integer));
        let number = || of(0, Type::Decimal);
        let word = || match &*args[0].node {
            Node::Text(word) => Ok(word),
            _ => Err(unsupported("a unit that is no constant", place())),
        };
        let places = || match args.get(1).map(|places| &*places.node) {
            None => Ok(0),
            Some(Node::Number(n)) if let Some(n @ 0..=38) = n.as_integer() => Ok(n as i64),
            Some(Node::Call(Operator::Subtract, [zero, n]))
                if let (true, Node::Number(n)) = (*zero == Expr::integer(0), &*n.node)
                    && let Some(n @ 0..=38) = n.as_integer() =>
            {
                Ok(-n as i64)
            }
            _ => Err(unsupported("a number of places that is no small constant", place())),
        };
        let is_negative = |number: &Expr| number.clone().compare(Comparison::Less, Expr::integer(0));
        let length = |text: Expr| text.apply(Function::Length, Type::Integer);
        let last = |text: Expr, count| {
            text.clone().call(Function::Skip, length(text).with(Operator::Subtract, count), Type::Text)
        };
        Ok(match (name, args.len()) {
            ("coalesce", 1..) | ("ifnull", 2) => first_with_value(self.unified(args.to_vec(), place)?),
            ("nullif", 2) => {
                let [value, other] = self.unified_pair(args[0].clone(), args[1].clone(), place)?;
                value.clone().compare(Comparison::Equal, other).choose(Expr::new(value.ty, Node::Null), value)
            }
            ("greatest" | "least", 1..) => {
                let values = self.unified(args.to_vec(), place)?;
                let direction = if name == "least" { Direction::Down } else { Direction::Up };
                let arm = |(position, value): (usize, &Expr)| {
                    let beats = |other: &Expr| {
                        let [near, far] = direction.orient([value.clone(), other.clone()]);
                        Expr::condition(Node::IsTrue(near.compare(Comparison::Less, far))).signed(false)
                    };
                    let parts = values[position + 1..].iter().map(beats).chain([value.has_value()]);
                    Ok([Expr::condition(Node::And(parts.collect())), self.ordered(value.clone(), place)?])
                };
                Expr::new(values[0].ty, Node::Case(values.iter().enumerate().map(arm).collect::<Bound<_>>()?))
            }
            ("abs", 1) => number().map(|number| Expr::new(number.ty, Node::Abs(number)))?,
            ("sign", 1) => {
                let number = number()?;
                let is_positive = Expr::integer(0).compare(Comparison::Less, number.clone());
                let arms = [(is_negative(&number), -1), (is_positive, 1), (number.has_value(), 0)];
                Expr::new(Type::Integer, Node::Case(arms.map(|(holds, n)| [holds, Expr::integer(n)]).into()))
            }
            ("floor", 1) => rounded(number()?, Rounding::Floor, 0),
            ("ceil" | "ceiling", 1) => rounded(number()?, Rounding::Ceiling, 0),
            ("round", 1 | 2) => rounded(number()?, Rounding::Nearest, places()?),
            ("trunc", 1 | 2) => {
                let places = places()?;
                symmetric(number()?, |number| rounded(number, Rounding::Floor, places))
            }
            ("mod", 2) => self.arithmetic(args[0].clone(), Operator::Remainder, args[1].clone(), place)?,
            ("pow" | "power", 2) => number()?.with(Operator::Power, integer(1)?).typed(Type::Decimal),
            ("lower", 1) => text(0)?.apply(Function::Lower, Type::Text),
            ("upper", 1) => text(0)?.apply(Function::Upper, Type::Text),
            ("length" | "char_length", 1) => length(text(0)?),
            ("concat", 1..) => args.iter().try_fold(Expr::text(""), |whole, part| -> Bound<Expr> {
                let part = first_with_value(vec![self.cast(part.clone(), Type::Text, place)?, Expr::text("")]);
                Ok(whole.call(Function::Concat, part, Type::Text))
            })?,
            ("substr" | "substring", 2 | 3) => {
                let skipped = integer(1)?.with(Operator::Subtract, Expr::integer(1));
                let head = match args.len() {
                    2 => text(0)?,
                    _ => text(0)?.call(Function::Take, skipped.clone().with(Operator::Add, integer(2)?), Type::Text),
                };
                head.call(Function::Skip, skipped, Type::Text)
            }
            ("left" | "right", 2) => {
                let (text, count) = (text(0)?, integer(1)?);
                let count = is_negative(&count).choose(length(text.clone()).with(Operator::Add, count.clone()), count);
                if name == "left" { text.call(Function::Take, count, Type::Text) } else { last(text, count) }
            }
            ("strpos" | "instr", 2) => text(0)?.call(Function::Position, text(1)?, Type::Integer),
            ("contains", 2) => Expr::integer(0).compare(Comparison::Less, self.function("strpos", args, place)?),
            ("starts_with", 2) => self.function("strpos", args, place)?.compare(Comparison::Equal, Expr::integer(1)),
            ("ends_with", 2) => last(text(0)?, length(text(1)?)).compare(Comparison::Equal, text(1)?),
            ("replace", 3) => {
                text(0)?.call(Function::Replace, text(1)?.call(Function::Pair, text(2)?, Type::Text), Type::Text)
            }
            ("trim" | "ltrim" | "rtrim", 1 | 2) => {
                let dropped = if args.len() == 2 { text(1)? } else { Expr::text(" ") };
                let ends = [("rtrim", Function::TrimStart), ("ltrim", Function::TrimEnd)];
                let ends = ends.into_iter().filter(|end| end.0 != name);
                ends.fold(text(0)?, |text, (_, function)| text.call(function, dropped.clone(), Type::Text))
            }
            ("date", 1) => self.cast(args[0].clone(), Type::Date, place)?,
            ("date_part", 2) => self.extract(word()?, args[1].clone(), place)?,
            ("date_trunc", 2) => self.truncate(word()?, args[1].clone(), place)?,
            ("year" | "quarter" | "month" | "day" | "dayofweek" | "hour" | "minute" | "second", 1) => {
                self.extract(name, args[0].clone(), place)?
            }
            (_, count) => {
                let error = Diagnostic::error(format!("`{name}` does not take {}", counted(count, "argument")));
                return Err(error.at(place(), "").into());
            }
        })
    }
}
