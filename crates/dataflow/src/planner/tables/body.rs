//! A rule's body, with its literals on columns gathered by the row that they are about.

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::value::{Comparison, Operator, Value};
use certes_rules::cond::substituted;
use certes_rules::{Builtin, ColumnId, Expr, Literal, Logic, Program, Rule, SortId, Test, Var, finite_ends};

use crate::plan::{Field, Keys};

/// A variable that ranges over the rows of a table, with all that the body says of that row alone.
pub struct TableRow {
    pub var: Var,
    pub sort: SortId,
    /// The variables that the row determines, each with its value. That is defined wherever the tests hold.
    pub cells: Vec<(Var, Expr)>,
    /// Truths that have no variable but the row.
    pub tests: Vec<Expr>,
    /// Whether the body has to test that the variable is in the sort, if it gets its value elsewhere.
    pub is_tested: bool,
    /// Whether some literal fails unless the variable is in the sort.
    is_confined: bool,
    /// Its reductions, as a [`Selection`](crate::plan::Selection) has them, and the share of the rows that those keep.
    pub links: Vec<(Field, Vec<Keys>)>,
    pub kept: f64,
}

pub struct Body {
    pub rows: Vec<TableRow>,
    /// The other literals.
    pub rest: Vec<Literal>,
}

impl TableRow {
    pub fn cell(&self, var: Var) -> Option<&Expr> {
        self.cells.iter().find(|cell| cell.0 == var).map(|cell| &cell.1)
    }

    /// Returns the column that a variable is the stored cell of.
    pub fn column(&self, var: Var) -> Option<ColumnId> {
        if let Expr::Call(Builtin::Column(column), _) = self.cell(var)? { Some(*column) } else { None }
    }

    /// Returns where a scan finds a variable. It finds the row's own only if the row is known to be one of the table.
    pub fn field(&self, var: Var) -> Option<Field> {
        if var == self.var { Some(None).filter(|_| self.is_confined) } else { self.column(var).map(Some) }
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        [self.var].into_iter().chain(self.cells.iter().map(|cell| cell.0))
    }

    fn determines(&self, expr: &Expr) -> bool {
        expr.only_uses(&|var| self.vars().contains(&var))
    }

    /// Records that something equals a value of the row.
    fn equate(&mut self, other: &Expr, value: Expr, program: &Program) {
        match other.as_var().filter(|_| !self.determines(other)) {
            Some(var) => {
                let universe = &program.universe;
                let is_full =
                    |column: ColumnId| Some(universe[column].summary.rows as u128) == universe[self.sort].size;
                let is_column = matches!(value, Expr::Call(Builtin::Column(_), _));
                if is_column || finite_ends(&value, &HashMap::new(), universe).is_some() {
                    let sparse = value.columns().into_iter().filter(|(column, _)| !is_full(*column));
                    self.tests.extend(sparse.map(|(column, row)| Logic::IsDefined.of([cell(column, row)])));
                } else {
                    self.tests.push(Logic::IsDefined.of([value.clone()]));
                }
                self.cells.push((var, value));
            }
            None => self.tests.push(Logic::Holds(Comparison::Equal).of([value, substituted(other, &self.cells)])),
        }
    }
}

fn cell(column: ColumnId, row: &Expr) -> Expr {
    Expr::Call(Builtin::Column(column), vec![row.clone()])
}

/// Returns whether a test can be run on every row: it cannot overflow, and it makes few new elements.
pub fn suits_bitmap(test: &Expr) -> bool {
    let mut suits = true;
    test.walk(&mut |inner| {
        suits &= !matches!(inner, Expr::Call(builtin, _)
            if !matches!(builtin, Builtin::Logic(_) | Builtin::Column(_) | Builtin::Operator(Operator::Function(_))));
    });
    suits
}

/// Returns the conjuncts of a truth.
fn conjuncts(truth: Expr) -> Vec<Expr> {
    match truth {
        Expr::Call(Builtin::Logic(Logic::All), parts) => parts.into_iter().flat_map(conjuncts).collect(),
        _ => vec![truth],
    }
}

impl Body {
    pub fn of(program: &Program, rule: &Rule) -> Body {
        let universe = &program.universe;
        let mut body = Body { rows: Vec::new(), rest: Vec::new() };
        let mut fresh = (0..u32::MAX - 2).rev().map(|id| Var { id, ..Var::numbered(0, None) });
        let mut constants = HashMap::new();
        let mut row_of = |body: &mut Body, arg: &Expr, sort: SortId| {
            let var = arg.as_var().unwrap_or_else(|| {
                *constants.entry(arg.clone()).or_insert_with(|| fresh.next().expect("there are enough"))
            });
            body.rows.iter().position(|row| (row.var, row.sort) == (var, sort)).unwrap_or_else(|| {
                let tests = arg.as_const().map(|_| Logic::Holds(Comparison::Equal).of([var.into(), arg.clone()]));
                body.rows.push(TableRow {
                    var,
                    sort,
                    cells: Vec::new(),
                    tests: Vec::from_iter(tests),
                    is_tested: false,
                    is_confined: false,
                    links: Vec::new(),
                    kept: 1.0,
                });
                body.rows.len() - 1
            })
        };
        for literal in &rule.body {
            let column = literal.atom().and_then(|atom| Some((*program.columns.get(&atom.relation)?, &atom.args[..])));
            let read = literal.exprs().iter().find_map(|expr| expr.columns().first().copied());
            match (column, read, &literal.test) {
                (Some((column, [arg, value @ ..])), ..) if literal.holds => {
                    let at = row_of(&mut body, arg, universe[column].sort);
                    let row = &mut body.rows[at];
                    row.is_confined = true;
                    let own = cell(column, &row.var.into());
                    match value.first() {
                        Some(value) => row.equate(value, own, program),
                        None => row.tests.push(Logic::IsDefined.of([own])),
                    }
                }
                (_, Some((column, arg)), _) => {
                    let at = row_of(&mut body, arg, universe[column].sort);
                    let truth = with_row(&literal.truth(), body.rows[at].var);
                    body.rest.push(Literal::of_truth(truth));
                }
                (.., Test::Member(sort, arg @ Expr::Var(_))) if literal.holds && universe[*sort].is_table => {
                    let at = row_of(&mut body, arg, *sort);
                    (body.rows[at].is_tested, body.rows[at].is_confined) = (true, true);
                }
                _ => body.rest.push(literal.clone()),
            }
        }
        while body.take_definition(program, &mut fresh) {}
        body.take_tests(program);
        for row in &mut body.rows {
            row.tests = std::mem::take(&mut row.tests).into_iter().flat_map(conjuncts).unique().collect();
        }
        body
    }

    /// Moves to a row an equation that gives a variable a value of that row, or that equates values of two rows.
    fn take_definition(&mut self, program: &Program, fresh: &mut impl Iterator<Item = Var>) -> bool {
        let owner = |expr: &Expr| {
            self.rows
                .iter()
                .position(|row| !expr.is_plain() && !Expr::vars_of([expr]).is_empty() && row.determines(expr))
        };
        let found = self.rest.iter().enumerate().find_map(|(position, literal)| {
            let Literal { test: Test::Compare(Comparison::Equal, [a, b]), holds: true } = literal else { return None };
            [(a, b), (b, a)].into_iter().find_map(|(other, value)| {
                let at = owner(value).filter(|&at| !self.rows[at].determines(other))?;
                (other.as_var().is_some() || owner(other).is_some())
                    .then(|| (position, at, owner(other), other.clone(), value.clone()))
            })
        });
        let Some((position, at, other_at, other, value)) = found else { return false };
        let var = other.as_var().or_else(|| fresh.next()).expect("there are enough");
        for (at, value) in [(at, value)].into_iter().chain(other_at.map(|at| (at, other))) {
            let row = &mut self.rows[at];
            row.equate(&var.into(), substituted(&value, &row.cells), program);
        }
        self.rest.remove(position);
        true
    }

    /// Moves each other literal to all the rows that determine its variables.
    fn take_tests(&mut self, program: &Program) {
        let Body { rows, rest } = self;
        rest.retain(|literal| {
            let test = |row: &TableRow| {
                (!literal.vars().is_empty() && literal.exprs().iter().all(|expr| row.determines(expr))).then_some(())?;
                let truth = match literal.atom() {
                    None => literal.truth(),
                    Some(atom) => {
                        let own = cell(*program.columns.get(&atom.relation)?, &atom.args[0]);
                        let value = atom.args.get(1).cloned().unwrap_or(Value::ONE.into());
                        Logic::Not.of([Logic::Holds(Comparison::Equal).of([own, value])])
                    }
                };
                let is_own = |(column, arg): &(ColumnId, &Expr)| {
                    **arg == row.var.into() && program.universe[*column].sort == row.sort
                };
                truth.columns().iter().all(is_own).then(|| substituted(&truth, &row.cells))
            };
            let tests = Vec::from_iter(rows.iter().map(test));
            let is_left = tests.iter().all(Option::is_none);
            rows.iter_mut().zip(tests).for_each(|(row, test)| row.tests.extend(test));
            is_left
        });
    }
}

/// Returns an expression whose columns are read at a variable, where they were read at a constant.
fn with_row(expr: &Expr, row: Var) -> Expr {
    match expr {
        Expr::Call(Builtin::Column(column), _) => cell(*column, &row.into()),
        Expr::Call(builtin, args) => Expr::Call(*builtin, args.iter().map(|arg| with_row(arg, row)).collect()),
        _ => expr.clone(),
    }
}
