//! Orders a body by the estimated sizes of what it joins.
//!
//! Each table and each atom is tried as the first. From there the order is greedy, by the fewest rows out for each row
//! in, and the order with the fewest rows in all wins. The share of a table's rows that pass its tests is that of a sample.
//! A join on a variable keeps one pair in as many as the larger side has values for it (Selinger and others, 1979).

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::value::{Value, scattered};
use certes_rules::{Atom, ColumnId, Expr, Kind, Literal, Program, RelationId, SortId, Test, Var};

use super::body::{Body, TableRow};
use crate::planner::order::{Action, Rank, next_action};

const SAMPLE: usize = 512;
/// The share of the rows that pass a test about which nothing is known.
const PASSING: f64 = 0.5;
/// What is taken for a size about which nothing is known.
const SOME: f64 = 100.0;

/// The estimated number of rows of a relation, and that of the values that each column is drawn from.
#[derive(Clone)]
pub struct Size {
    pub rows: f64,
    pub values: Vec<f64>,
}

#[derive(Default)]
pub struct Sizes {
    pub relations: HashMap<RelationId, Size>,
    selections: HashMap<(SortId, Vec<Expr>), f64>,
    /// The columns that some rule has had arranged whole.
    indexed: HashSet<ColumnId>,
}

pub enum Step<'a> {
    Other(Action<'a>),
    /// Tests a row whose variable has a value.
    Test(&'a TableRow),
    /// Joins with the rows that pass their tests, on all that is known of them.
    Select(&'a TableRow),
    /// Joins with all rows on one cell, which many rules can share. Their tests come next.
    Index(&'a TableRow, Var),
}

/// An order, as far as it has come.
pub struct Order<'a> {
    pub steps: Vec<Step<'a>>,
    pub rows: f64,
    /// The variables that have a value, each with the number of values that it is drawn from.
    pub values: HashMap<Var, f64>,
    /// The share of `rows` that is left by reductions.
    pub kept: f64,
    pub cost: f64,
}

/// What can come next: the rows out for each row in, what it costs besides, and the literal or the row that it uses up.
struct Candidate<'a> {
    factor: f64,
    cost: f64,
    step: Step<'a>,
    position: usize,
}

impl Sizes {
    pub fn of(&self, program: &Program, id: RelationId) -> Size {
        self.relations.get(&id).cloned().unwrap_or_else(|| {
            let rows = match program[id].kind {
                Kind::Input { rows } => rows as f64,
                // A relation of the loop at hand grows from nothing.
                _ => 1.0,
            };
            let size = |sort: &Option<SortId>| {
                sort.and_then(|sort| program.universe[sort].size).map_or(rows, |size| size as f64)
            };
            Size { rows, values: program[id].columns.iter().map(size).collect() }
        })
    }

    /// Returns the number of a table's rows that pass their tests.
    pub fn selected(&mut self, program: &Program, row: &TableRow) -> f64 {
        let universe = &program.universe;
        let tests = Vec::from_iter(row.tests.iter().map(|test| test.replaced(&mut |_| Var::numbered(0, None).into())));
        *self.selections.entry((row.sort, tests)).or_insert_with_key(|(_, tests)| {
            let column = universe.columns.iter().find(|column| column.sort == row.sort).expect("a table has a column");
            let sample =
                scattered(column.cells.len(), SAMPLE).map(|at| [Value::from_bits(column.first.to_bits() + at as u32)]);
            let passes =
                |row: &[Value; 1]| tests.iter().all(|test| test.evaluate(universe, row) == Ok(Some(Value::ONE)));
            let passed = if tests.is_empty() { SAMPLE } else { sample.filter(passes).count() };
            let share = (passed as f64 + 0.5) / (column.cells.len().min(SAMPLE) as f64 + 0.5);
            share.min(1.0) * all_rows(program, row)
        })
    }
}

fn all_rows(program: &Program, row: &TableRow) -> f64 {
    program.universe[row.sort].size.unwrap_or(1) as f64
}

/// Returns the number of values that a variable of a row takes.
fn values_in(program: &Program, row: &TableRow, var: Var) -> f64 {
    let distinct = |(column, _): (ColumnId, _)| program.universe[column].summary.distinct as f64;
    let all = all_rows(program, row);
    row.cell(var).map_or(all, |value| value.columns().into_iter().map(distinct).product::<f64>().min(all))
}

impl<'a> Order<'a> {
    pub fn best(program: &Program, body: &'a Body, sizes: &mut Sizes) -> Order<'a> {
        let starts = body.rows.len() + body.rest.iter().filter_map(Literal::source).count();
        let orders = (0..starts.max(1)).map(|start| Order::greedy(program, body, sizes, start));
        let best = orders.min_by(|a, b| a.cost.total_cmp(&b.cost)).expect("there is an order");
        sizes.indexed.extend(best.steps.iter().filter_map(|step| match step {
            Step::Index(row, var) => row.column(*var),
            _ => None,
        }));
        best
    }

    fn greedy(program: &Program, body: &'a Body, sizes: &mut Sizes, start: usize) -> Order<'a> {
        let mut order = Order { steps: Vec::new(), rows: 1.0, values: HashMap::new(), kept: 1.0, cost: 0.0 };
        let (mut rows, mut rest) = (Vec::from_iter(&body.rows), Vec::from_iter(&body.rest));
        let mut start = Some(start);
        while !rows.is_empty() || !rest.is_empty() {
            let of_rows =
                rows.iter().enumerate().map(|(position, row)| order.row_option(program, row, position, sizes));
            let mut options = Vec::from_iter(of_rows);
            let bound = Vec::from_iter(order.values.keys().copied());
            for (position, literal) in rest.iter().enumerate() {
                let Some((rank, action)) = next_action(program, literal, &rest, &bound, false) else { continue };
                let is_key = |var: Var| {
                    rest.iter().any(|other| other.atom().is_some() && other.vars().contains(&var))
                        || rows.iter().any(|row| row.vars().contains(&var))
                };
                let (factor, cost) = match (&action, rank) {
                    (Action::Filter(_), _) => (0.0, 0.0),
                    // A value that no join needs is computed for as few rows as can be.
                    (Action::Bind(var, _), _) => (if is_key(*var) { 0.0 } else { f64::MAX / 4.0 }, 0.0),
                    (Action::Antijoin(atom), _) => (0.9, sizes.of(program, atom.relation).rows),
                    (Action::Join(atom), _) => order.join(program, atom, sizes),
                    (_, Rank::Window) => (SOME, 0.0),
                    _ => (f64::MAX / 2.0, 0.0),
                };
                options.push(Candidate { factor, cost, step: Step::Other(action), position });
            }
            let is_source =
                |option: &Candidate<'_>| matches!(option.step, Step::Select(_) | Step::Other(Action::Join(_)));
            let first = start.take().and_then(|start| options.iter().positions(is_source).nth(start));
            let least = || options.iter().position_min_by(|a, b| a.factor.total_cmp(&b.factor));
            let Candidate { factor, cost, step, position } =
                options.swap_remove(first.or_else(least).expect("a rule's body confines its variables"));
            let factor = match &step {
                Step::Test(row) | Step::Select(row) | Step::Index(row, _) => {
                    rows.remove(position);
                    let factor = if let Step::Test(_) = step { order.row_factor(program, row, sizes) } else { factor };
                    order.note(row.vars().map(|var| (var, values_in(program, row, var))));
                    factor
                }
                Step::Other(action) => {
                    // An equation that had to be inverted to give a value is still to be checked.
                    if !matches!(action, Action::Bind(var, _) if !rest[position].exprs().contains(&Expr::Var(*var))) {
                        rest.remove(position);
                    }
                    order.take(program, action, sizes).unwrap_or(factor)
                }
            };
            let is_join = !matches!(step, Step::Test(_) | Step::Other(Action::Filter(_) | Action::Bind(..)));
            let arranged = if is_join && !order.steps.is_empty() { order.rows * order.kept + cost } else { 0.0 };
            order.rows *= factor;
            // The first table has been reduced by the joins to come. Those then keep more than their factors say.
            order.kept = match &step {
                Step::Select(row) if order.steps.is_empty() => row.kept,
                _ => (order.kept / factor.clamp(f64::MIN_POSITIVE, 1.0)).min(1.0),
            };
            order.cost += arranged + if is_join { order.rows * order.kept } else { 0.0 };
            order.steps.push(step);
        }
        order
    }

    fn note(&mut self, values: impl Iterator<Item = (Var, f64)>) {
        values.for_each(|(var, count)| _ = self.values.entry(var).or_insert(count.max(1.0)));
    }

    /// Notes the variables of an action, and returns its true factor if the one that ranks it is another.
    fn take(&mut self, program: &Program, action: &Action<'_>, sizes: &Sizes) -> Option<f64> {
        match action {
            Action::Join(atom) => {
                let values = atom.args.iter().zip(sizes.of(program, atom.relation).values);
                self.note(values.filter_map(|(arg, count)| Some((arg.as_var()?, count))));
                None
            }
            Action::Bind(var, value) => {
                let count = Expr::vars_of([value]).iter().map(|var| self.values[var]).product::<f64>();
                self.note([(*var, count.min(self.rows))].into_iter());
                Some(1.0)
            }
            Action::Walk(var, ..) => {
                self.note([(*var, SOME)].into_iter());
                Some(SOME)
            }
            Action::Filter(literal) => Some(if matches!(literal.test, Test::Member(..)) { 1.0 } else { PASSING }),
            Action::Antijoin(_) | Action::Intersect(_) => None,
        }
    }

    /// Returns one in how many pairs agree on the keys, given the number of values of each on the other side, which has
    /// so many rows in all. Several keys often determine each other.
    fn agreeing(&self, keys: impl Iterator<Item = (Var, f64)>, all: f64) -> f64 {
        let counts = Vec::from_iter(keys.filter_map(|(var, count)| Some(self.values.get(&var)?.max(count))));
        counts.iter().product::<f64>().min(all).max(counts.into_iter().fold(1.0, f64::max))
    }

    fn join(&self, program: &Program, atom: &Atom, sizes: &Sizes) -> (f64, f64) {
        let Size { rows, values } = sizes.of(program, atom.relation);
        let cells = || atom.args.iter().zip(values.iter().copied());
        let constants =
            cells().filter(|(arg, _)| arg.as_const().is_some()).map(|(_, count)| count.max(1.0)).product::<f64>();
        let keys = cells().filter_map(|(arg, count)| Some((arg.as_var()?, count)));
        let is_known = |arg: &Expr| arg.only_uses(&|var| self.values.contains_key(&var));
        let factor = rows / constants / self.agreeing(keys, values.iter().fold(rows, |most, &count| most.max(count)));
        let is_lookup = atom.args.iter().rev().skip(usize::from(program[atom.relation].functional)).all(is_known);
        // A join without a key sends all rows to one worker.
        let is_product = !atom.args.iter().any(|arg| arg.as_var().is_some() && is_known(arg));
        (
            if is_product {
                factor.max(1.5)
            } else if is_lookup {
                factor.min(1.0)
            } else {
                factor
            },
            rows / constants,
        )
    }

    fn row_factor(&self, program: &Program, row: &TableRow, sizes: &mut Sizes) -> f64 {
        let keys = row.vars().map(|var| (var, values_in(program, row, var)));
        sizes.selected(program, row) / self.agreeing(keys, all_rows(program, row))
    }

    fn row_option(&self, program: &Program, row: &'a TableRow, position: usize, sizes: &mut Sizes) -> Candidate<'a> {
        let (is_local, all) = (!program.universe.is_divided, all_rows(program, row));
        if is_local && self.values.contains_key(&row.var) {
            return Candidate { factor: 0.0, cost: 0.0, step: Step::Test(row), position };
        }
        let (factor, selected) = (self.row_factor(program, row, sizes), sizes.selected(program, row));
        let indices = row.vars().filter(|var| is_local && self.values.contains_key(var)).filter_map(|var| {
            let column = row.column(var)?;
            let rows = program.universe[column].summary.rows as f64;
            let matches =
                self.rows * self.kept * rows / self.agreeing([(var, values_in(program, row, var))].into_iter(), all);
            Some((matches + if sizes.indexed.contains(&column) { 0.0 } else { rows / 2.0 }, Step::Index(row, var)))
        });
        let ways = [(selected * row.kept, Step::Select(row))].into_iter().chain(indices);
        let (cost, step) = ways.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a way");
        Candidate { factor, cost, step, position }
    }
}
