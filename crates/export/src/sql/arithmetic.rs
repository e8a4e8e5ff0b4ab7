//! The language's arithmetic, which is exact, in that of SQL, which rounds.
//!
//! A fraction is always held as the rounding of its exact value, so equal fractions are equal in SQL and unequal ones
//! keep their order. To keep that so, an operation multiplies fractions by their common denominator, computes with the
//! whole numbers, and divides once at the end.

use certes_base::value::{Direction, Number, Operator, Rounding};

use super::content::Content;
use super::term::Term;
use super::{Dialect, Inexpressible};

const UNKNOWN_DENOMINATOR: Inexpressible = "exact arithmetic on these fractions";

impl Dialect {
    /// Writes a quotient, rounded so that equal quotients are equal in SQL.
    pub(super) fn quotient(self, dividend: &str, divisor: &str) -> String {
        match self {
            Dialect::Sqlite => format!("({dividend} * 1.0 / {divisor})"),
            Dialect::Postgres => format!("trim_scale(round(({dividend})::numeric, 40) / {divisor})"),
        }
    }

    /// Returns whether numbers of this content are held without rounding. PostgreSQL's numbers are decimals.
    fn is_exact(self, content: Content) -> bool {
        let is_decimal = |denominator: u64| 10u128.pow(38).is_multiple_of(denominator.into());
        content.is_whole() || (self == Dialect::Postgres && content.denominator.is_some_and(is_decimal))
    }

    /// Writes the result of `compute`, which is given a function that scales its operands to whole numbers.
    pub(super) fn exactly(
        self,
        content: Content,
        compute: impl FnOnce(&dyn Fn(&str) -> String) -> String,
    ) -> Result<String, Inexpressible> {
        if self.is_exact(content) {
            return Ok(compute(&str::to_owned));
        }
        let denominator = content.denominator.ok_or(UNKNOWN_DENOMINATOR)?;
        Ok(self.quotient(&compute(&|sql| format!("round({sql} * {denominator})")), &denominator.to_string()))
    }

    /// Makes the value `NULL` where infinities cancel, as SQLite does by itself.
    pub(super) fn without_nan(self, sql: String) -> String {
        if self == Dialect::Postgres { format!("nullif({sql}, 'NaN')") } else { sql }
    }

    /// Writes an arithmetic operation. `constant` is the second operand, if that is a fixed number.
    pub(super) fn operate(
        self,
        operator: Operator,
        operands: [Term; 2],
        constant: Option<Number>,
    ) -> Result<Term, Inexpressible> {
        let [a, b] = operands.map(|operand| self.number(operand));
        let both = a.content.or(b.content);
        let partial = a.partial || b.partial;
        let finer = |factor: Option<u64>| Content {
            infinite: both.infinite,
            ..Content::fractions(
                a.content.denominator.zip(factor).and_then(|(denominator, factor)| denominator.checked_mul(factor)),
            )
        };
        Ok(match operator {
            Operator::Add | Operator::Subtract => {
                let sql = self.exactly(both, |whole| whole(&format!("({} {} {})", a.sql, operator.symbol(), b.sql)))?;
                let cancels = a.content.infinite && b.content.infinite;
                Term {
                    sql: if cancels { self.without_nan(sql) } else { sql },
                    content: both,
                    partial: partial || cancels,
                }
            }
            Operator::Multiply => {
                let content = finer(b.content.denominator);
                let sql = self.exactly(content, |whole| whole(&format!("({} * {})", a.sql, b.sql)))?;
                match both.infinite {
                    true => Term::strict(&[a, b], format!("coalesce({}, 0)", self.without_nan(sql)), content),
                    false => Term { sql, content, partial },
                }
            }
            Operator::Divide => {
                let scale = Some(both)
                    .filter(|&both| !self.is_exact(both))
                    .map(|both| both.denominator.ok_or(UNKNOWN_DENOMINATOR));
                let scale = scale.transpose()?;
                let [dividend, divisor] = [a.sql, self.finite(b).sql]
                    .map(|sql| scale.map_or(sql.clone(), |denominator| format!("round({sql} * {denominator})")));
                let content = finer(constant.and_then(|n| n.numerator().unsigned_abs().max(1).try_into().ok()));
                Term { sql: self.quotient(&dividend, &format!("nullif({divisor}, 0)")), content, partial: true }
            }
            Operator::Remainder => {
                let [a, b] = [a, b].map(|operand| self.whole(operand).sql);
                let size = format!("nullif(abs({b}), 0)");
                Term { sql: format!("(({a} % {size} + {size}) % {size})"), content: Content::INTEGERS, partial: true }
            }
            Operator::Power => self.power(self.finite(a), constant)?,
            Operator::Round(rounding) => self.round(rounding, self.finite(a), constant)?,
            Operator::Function(_) => return Err("a function on texts or dates"),
        })
    }

    /// Writes a rounding. The operand is scaled exactly first, so that a tie is a half, which SQL holds exactly.
    pub(super) fn round(self, rounding: Rounding, number: Term, places: Option<Number>) -> Result<Term, Inexpressible> {
        let places = places.and_then(Number::as_integer).ok_or("a rounding to a varying number of places")?;
        let factor = Number::from(10).power(places.abs()).ok();
        let scale = Term::total(format!("1{}", "0".repeat(places.unsigned_abs() as usize)), Content::INTEGERS);
        let [there, back] =
            if places < 0 { [Operator::Divide, Operator::Multiply] } else { [Operator::Multiply, Operator::Divide] };
        let steps = if places == 0 { number } else { self.operate(there, [number, scale.clone()], factor)? };
        let sql = match rounding {
            Rounding::Floor => self.rounded(&steps, Direction::Down, false),
            Rounding::Ceiling => self.rounded(&steps, Direction::Up, false),
            Rounding::Nearest if self == Dialect::Sqlite => format!("CAST(round({}) AS INTEGER)", steps.sql),
            Rounding::Nearest => format!("round(({})::numeric)", steps.sql),
        };
        let whole = Term { sql, content: Content::INTEGERS, ..steps };
        if places == 0 { Ok(whole) } else { self.operate(back, [whole, scale], factor) }
    }

    fn power(self, base: Term, exponent: Option<Number>) -> Result<Term, Inexpressible> {
        const LARGEST: u128 = 16;
        let exponent = exponent.and_then(Number::as_integer).filter(|n| n.unsigned_abs() <= LARGEST);
        let exponent = exponent.ok_or("a power whose exponent is not a small whole number")?;
        let one = Term::strict(std::slice::from_ref(&base), "1".to_owned(), Content::INTEGERS);
        let times_base = |product, _| self.operate(Operator::Multiply, [product, base.clone()], None);
        let product = (0..exponent.abs()).try_fold(one.clone(), times_base)?;
        if exponent < 0 { self.operate(Operator::Divide, [one, product], None) } else { Ok(product) }
    }

    /// Writes an operation on the ends of intervals. See [`Builtin::Outward`](certes_rules::Builtin::Outward).
    pub(super) fn outward(
        self,
        operator: Operator,
        direction: Direction,
        operands: [Term; 2],
        constant: Option<Number>,
    ) -> Result<Term, Inexpressible> {
        let defined = operands.clone().map(|operand| Term { partial: false, ..operand });
        let [a, b] = defined.clone().map(|operand| self.number(operand));
        let result = self.operate(operator, defined, constant).or_else(|what| match what {
            UNKNOWN_DENOMINATOR => self.loosely(operator, direction, [a.clone(), b.clone()]),
            _ => Err(what),
        })?;
        if !result.partial {
            return Ok(Term::strict(&operands, result.sql, result.content));
        }
        let infinity = self.infinity(Direction::Up).sql;
        let vanishing = (operator == Operator::Divide && b.content.infinite)
            .then(|| format!("CASE WHEN abs({}) = {infinity} AND abs({}) < {infinity} THEN 0 END, ", b.sql, a.sql));
        let sql =
            format!("coalesce({}, {}{})", result.sql, vanishing.unwrap_or_default(), self.infinity(direction).sql);
        Ok(Term::strict(&operands, sql, result.content.or(Content::INFINITIES)))
    }

    /// Writes a bound that need not be exact. Unless the operands are whole, it moves outwards by more than any
    /// rounding did.
    fn loosely(self, operator: Operator, direction: Direction, operands: [Term; 2]) -> Result<Term, Inexpressible> {
        let as_if_whole =
            operands.clone().map(|term| Term { content: Content { denominator: Some(1), ..term.content }, ..term });
        let Term { sql, content, .. } = self.operate(operator, as_if_whole, None)?;
        let [a, b] = operands.map(|term| term.sql);
        let sign = ["-", "+"][direction as usize];
        let moved = self.without_nan(format!("{sql} {sign} 1e-13 * (abs({a}) + abs({b}) + abs({sql}))"));
        let sql = format!("CASE WHEN {a} = round({a}) AND {b} = round({b}) THEN {sql} ELSE {moved} END");
        Ok(Term { sql, content: Content { denominator: None, ..content }, partial: true })
    }

    pub(super) fn absolute(self, term: Term) -> Term {
        let number = self.number(term);
        Term { sql: format!("abs({})", number.sql), ..number }
    }

    /// Restricts the term to where it is a finite number.
    pub(super) fn finite(self, term: Term) -> Term {
        let term = self.number(term);
        if !term.content.infinite {
            return term;
        }
        let sql = format!("CASE WHEN abs({0}) < {1} THEN {0} END", term.sql, self.infinity(Direction::Up).sql);
        Term { sql, content: Content { infinite: false, ..term.content }, partial: true }
    }

    /// Restricts the term to where it is an integer.
    pub(super) fn whole(self, term: Term) -> Term {
        let term = self.finite(term);
        if term.content.is_whole() {
            return term;
        }
        let sql = format!("CASE WHEN {0} = round({0}) THEN {0} END", term.sql);
        Term { sql, content: Content::INTEGERS, partial: true }
    }

    /// Writes the first integer from a finite number in a direction, the number itself included unless `strict`.
    pub(super) fn rounded(self, term: &Term, direction: Direction, strict: bool) -> String {
        let x = &term.sql;
        let way = if strict { direction.reversed() } else { direction };
        let rounded = match (self, way) {
            _ if term.content.is_whole() => x.clone(),
            (Dialect::Postgres, _) => format!("{}({x})", ["floor", "ceil"][way as usize]),
            // Not every SQLite is built with `floor` and `ceil`.
            (Dialect::Sqlite, Direction::Down) => format!("(CAST({x} AS INTEGER) - ({x} < CAST({x} AS INTEGER)))"),
            (Dialect::Sqlite, Direction::Up) => format!("(CAST({x} AS INTEGER) + ({x} > CAST({x} AS INTEGER)))"),
        };
        if strict { format!("({rounded} {} 1)", ["-", "+"][direction as usize]) } else { rounded }
    }
}
