//! One clause as one `SELECT`.

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::value::{Comparison, Value};
use certes_rules::{Atom, Builtin, Expr, Literal, RelationId, Test, Universe, Var};

use super::content::Content;
use super::fraction::Fraction;
use super::script::Clause;
use super::term::Term;
use super::{Dialect, Inexpressible};

/// SQLite joins no more tables, and nests no more conditions (sqlite.org/limits.html).
const SQLITE_JOINS: usize = 64;
const SQLITE_DEPTH: usize = 1000;

/// A table of the `WITH` clause. Its columns are `c1`, `c2` and so on; if it needs none, it has one that holds 1.
#[derive(Clone)]
pub struct CteTable {
    pub name: String,
    pub contents: Vec<Content>,
}

impl CteTable {
    pub fn column(&self, alias: &str, position: usize) -> Term {
        Term::total(format!("{alias}.c{}", position + 1), self.contents[position])
    }
}

pub struct Select {
    pub head: Vec<Term>,
    /// The `FROM` and `WHERE` clauses.
    pub rest: String,
}

struct Scope<'a> {
    dialect: Dialect,
    universe: &'a Universe,
    tables: &'a HashMap<RelationId, CteTable>,
    columns: HashMap<Var, Term>,
}

pub fn select(
    dialect: Dialect,
    universe: &Universe,
    tables: &HashMap<RelationId, CteTable>,
    clause: &Clause,
) -> Result<Select, Inexpressible> {
    let mut scope = Scope { dialect, universe, tables, columns: HashMap::new() };
    let mut from = Vec::new();
    let mut tests = Vec::new();
    for (number, atom) in (1..).zip(clause.sources()) {
        let table = &tables[&atom.relation];
        let alias = format!("t{number}");
        for (position, arg) in atom.args.iter().enumerate() {
            let column = table.column(&alias, position);
            match arg {
                Expr::Const(Value::MISSING) => {}
                Expr::Var(var) if !scope.columns.contains_key(var) => drop(scope.columns.insert(*var, column)),
                _ => tests.push(dialect.compare(Comparison::Equal, [&column, &scope.term(arg)?])),
            }
        }
        from.push(format!("{} AS {alias}", table.name));
    }
    for literal in clause.body.iter().filter(|literal| literal.source().is_none()) {
        tests.extend(scope.test(literal)?);
    }
    if dialect == Dialect::Sqlite && from.len() > SQLITE_JOINS {
        return Err("a join of more than 64 tables, within the limits of SQLite");
    } else if dialect == Dialect::Sqlite && tests.len() >= SQLITE_DEPTH {
        return Err("a thousand conditions on one row, within the limits of SQLite");
    }
    let parts = [(" FROM ", from.join(", ")), (" WHERE ", tests.join(" AND "))];
    let rest = parts.iter().filter(|(_, list)| !list.is_empty()).map(|(word, list)| format!("{word}{list}")).join("");
    Ok(Select { head: clause.head.iter().map(|expr| scope.term(expr)).try_collect()?, rest })
}

impl Scope<'_> {
    /// Writes the condition for a literal, or returns `None` if it always holds.
    fn test(&self, literal: &Literal) -> Result<Option<String>, Inexpressible> {
        let terms: Vec<Term> = literal.exprs().iter().map(|expr| self.term(expr)).try_collect()?;
        let test = match &literal.test {
            Test::Atom(atom) => return Ok(Some(self.absent(atom, &terms))),
            Test::Compare(Comparison::Equal, [left, right]) if literal.holds && left == right => {
                return Ok(terms[0].partial.then(|| format!("{} IS NOT NULL", terms[0].sql)));
            }
            Test::Compare(comparison, _) => self.dialect.compare(*comparison, [&terms[0], &terms[1]]),
            Test::Member(sort, _) => self.dialect.member(self.universe, *sort, terms[0].clone())?,
        };
        Ok(Some(match (literal.holds, &literal.test) {
            (true, _) => test,
            (false, Test::Compare(..)) if terms.iter().all(|term| !term.partial) => format!("NOT ({test})"),
            (false, _) => format!("({test}) IS NOT TRUE"),
        }))
    }

    /// Writes the form of anti-join that the database runs with one index or hash table.
    fn absent(&self, atom: &Atom, args: &[Term]) -> String {
        let table = &self.tables[&atom.relation];
        let columns = (0..args.len()).map(|position| table.column("n", position));
        match self.dialect {
            _ if args.is_empty() => format!("NOT EXISTS (SELECT 1 FROM {})", table.name),
            // `NOT IN` would go through the whole table for each row that it does not find, in search of a `NULL`.
            Dialect::Sqlite => {
                let row = args.iter().map(|arg| &arg.sql).join(", ");
                format!("(({row}) IN (SELECT * FROM {})) IS NOT TRUE", table.name)
            }
            Dialect::Postgres => {
                let equal = |(column, arg)| self.dialect.compare(Comparison::Equal, [&column, arg]);
                let tests = columns.zip(args).map(equal).join(" AND ");
                format!("NOT EXISTS (SELECT 1 FROM {} AS n WHERE {tests})", table.name)
            }
        }
    }

    fn term(&self, expr: &Expr) -> Result<Term, Inexpressible> {
        self.dialect.divided(self.spell(expr)?)
    }

    fn spell(&self, expr: &Expr) -> Result<Fraction, Inexpressible> {
        let dialect = self.dialect;
        let pool = &self.universe.pool;
        let (builtin, args) = match expr {
            Expr::Var(var) => return Ok(self.columns[var].clone().into()),
            Expr::Const(value)
                if *value != Value::MISSING
                    && let Some(ends) = pool.as_interval(*value) =>
            {
                return self.spell(&Expr::Call(Builtin::Interval, ends.map(Expr::from).to_vec()));
            }
            Expr::Const(value) => return dialect.constant(pool, *value).map(Fraction::from),
            Expr::Call(builtin, args) => (*builtin, args),
        };
        let fractions: Vec<Fraction> = args.iter().map(|arg| self.spell(arg)).try_collect()?;
        let constant = args.get(1).and_then(Expr::as_const).and_then(|value| pool.as_number(value));
        if let Some(fraction) = dialect.undivided(builtin, &fractions, constant.is_some()) {
            return Ok(fraction);
        }
        let terms: Vec<Term> = fractions.into_iter().map(|fraction| dialect.divided(fraction)).try_collect()?;
        let pair = || [terms[0].clone(), terms[1].clone()];
        let term = match builtin {
            Builtin::Operator(operator) => dialect.operate(operator, pair(), constant),
            Builtin::Outward(operator, direction) => dialect.outward(operator, direction, pair(), constant),
            Builtin::Abs => Ok(dialect.absolute(terms[0].clone())),
            Builtin::Extreme(direction) => Ok(dialect.extreme(direction, &terms)),
            Builtin::Nearest { sort, direction, strict } => {
                dialect.nearest(self.universe, sort, &terms[0], direction, strict)
            }
            Builtin::Interval => Ok(dialect.interval(pair())),
            Builtin::Construct(_) | Builtin::Field(..) => Err("a constructed element"),
            Builtin::Moderate => Ok(terms[0].clone()),
            Builtin::Hull(..) | Builtin::Narrowed { .. } => Err("the bounds of a quotient, a remainder or a power"),
            Builtin::Bucket | Builtin::Scale | Builtin::Cell | Builtin::Column(_) | Builtin::Logic(_) => {
                Err("the buckets and cells of the dataflow")
            }
        };
        term.map(Fraction::from)
    }
}

impl Dialect {
    /// Writes a text such as `3..900`, in which an infinite end is left out.
    fn interval(self, ends: [Term; 2]) -> Term {
        let [low, high] = ends.clone().map(|end| {
            let end = self.finite(end);
            format!("coalesce({}, '')", self.widened(&Term { sql: self.printed(&end), ..end }, Content::TEXTS))
        });
        Term::strict(&ends, format!("({low} || '..' || {high})"), Content::TEXTS)
    }

    /// Writes the value as it prints: a whole number has no fraction of zeros.
    pub(super) fn printed(self, term: &Term) -> String {
        let x = &term.sql;
        match self {
            Dialect::Sqlite if term.content.numbers => {
                format!("CASE WHEN {x} = +CAST({x} AS INTEGER) THEN CAST({x} AS INTEGER) ELSE {x} END")
            }
            Dialect::Postgres if !term.content.texts => format!("trim_scale({x})"),
            _ => x.clone(),
        }
    }
}
