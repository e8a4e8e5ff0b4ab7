//! Plans the rules of a program that has [columns](certes_rules::Column).
//!
//! All that a rule says of one row of a table becomes one selection (`body`), which the others `reduce`. The selections are joined in an `order`
//! by their estimated sizes. A joined row carries only its number, and a cell is read when it is needed: late
//! materialisation, as in Abadi and others, *Materialization Strategies in a Column-Oriented DBMS*, 2007. Where processes
//! have divided the rows, a selection reads its stored cells at once.

mod body;
mod order;
mod reduce;
mod rewrite;

use itertools::Itertools;

use certes_base::value::Comparison;
use certes_rules::{Builtin, Expr, Kind, Literal, Logic, Reducer, RelationId, Rule, Test, Var};

pub use self::order::Sizes;
pub use self::reduce::Reductions;
pub use self::rewrite::rewritten;

use self::body::{Body, TableRow, suits_bitmap};
use self::order::{Order, Size, Step};
use super::Planner;
use super::flow::Flow;
use super::order::{Action, order};
use crate::kernel::Combiner;
use crate::plan::NodeId;

/// Rows are combined ahead of a fold if it is likely to have at least this many for each key.
const ROWS_PER_KEY: f64 = 3.0;
/// An order is cheap if it makes at most this many rows for each that it reads.
const MOST_GROWTH: f64 = 4.0;

/// The cells that can be computed when they are needed, each from the number of its row, or from the stored cells that
/// were read for it.
#[derive(Default)]
struct Pending(Vec<(Var, Expr)>);

impl Pending {
    fn cell(&self, flow: &Flow, var: Var) -> Option<&Expr> {
        self.0.iter().find(|cell| cell.0 == var).map(|cell| &cell.1).filter(|_| !flow.vars().contains(&var))
    }

    /// Computes those of some variables that are cells.
    fn read(&self, flow: &mut Flow, vars: impl IntoIterator<Item = Var>) {
        for var in vars {
            if let Some(value) = self.cell(flow, var) {
                flow.bind(var, value);
            }
        }
    }

    /// Returns the variables that a flow has to keep, so that these can still be had.
    fn kept(&self, flow: &Flow, vars: &[Var]) -> Vec<Var> {
        vars.iter().flat_map(|&var| self.cell(flow, var).map_or(vec![var], |value| Expr::vars_of([value]))).collect()
    }
}

/// Reads the stored cells of a value into new variables, and returns the value in terms of those.
fn fetched(value: &Expr, flow: &mut Flow, stored: &mut Vec<(Var, Expr)>) -> Expr {
    match value {
        Expr::Call(Builtin::Column(_), _) => {
            let known = stored.iter().find(|cell| cell.1 == *value).map(|cell| cell.0);
            let var = known.unwrap_or(Var { id: u32::MAX / 2 + stored.len() as u32, ..Var::numbered(0, None) });
            if known.is_none() {
                flow.bind(var, value);
                stored.push((var, value.clone()));
            }
            var.into()
        }
        Expr::Call(builtin, args) => Expr::Call(*builtin, args.iter().map(|arg| fetched(arg, flow, stored)).collect()),
        _ => value.clone(),
    }
}

impl Step<'_> {
    fn vars(&self) -> Vec<Var> {
        match self {
            Step::Other(action) => action.vars(),
            Step::Test(row) | Step::Select(row) | Step::Index(row, _) => row.vars().collect(),
        }
    }

    /// Returns the variables that it takes from the rows so far, given all that those `have`.
    fn reads(&self, have: &[Var]) -> Vec<Var> {
        self.vars().into_iter().filter(|var| have.contains(var)).collect()
    }
}

impl<'a> Planner<'a> {
    /// Returns whether a rule is planned here. A loop keeps its usual plan, and so does a cycle of atoms for which no
    /// order of joins is cheap, unless the rule needs this one.
    pub(super) fn is_on_tables(&mut self, rule: &Rule) -> bool {
        let program = self.program;
        let is_cell = |literal: &&Literal| {
            literal.source().is_some_and(|atom| atom.args.len() == 2 && program.columns.contains_key(&atom.relation))
        };
        let sizes = &mut self.sizes;
        let mut is_cyclic = || {
            order(program, rule, true).iter().any(|action| matches!(action, Action::Intersect(_))) && {
                let sources = rule.body.iter().filter_map(Literal::source);
                let rows: f64 = sources.map(|atom| sizes.of(program, atom.relation).rows).sum();
                Order::best(program, &Body::of(program, rule), sizes).cost > MOST_GROWTH * rows
            }
        };
        !program.columns.is_empty()
            && (rule.body.iter().flat_map(Literal::exprs).any(|expr| !expr.columns().is_empty())
                || !self.is_in_loop && (rule.body.iter().filter(is_cell).count() > 1 || !is_cyclic()))
    }

    /// Estimates the size of a relation, given those that it reads.
    pub(super) fn estimate(&mut self, relation: RelationId) {
        let program = self.program;
        let width = program[relation].columns.len();
        let mut size = match program[relation].kind {
            _ if program.columns.is_empty() => return,
            Kind::Input { .. } | Kind::Clash(_) => return,
            Kind::Aggregate { members: source, .. } | Kind::Grouped(_, [_, source]) => {
                let Size { rows, mut values } = self.sizes.of(program, source);
                values.truncate(width - 1);
                let rows = rows.min(values.iter().product());
                values.resize(width, rows);
                Size { rows, values }
            }
            Kind::View | Kind::Least | Kind::Growing { .. } => {
                let mut size = Size { rows: 0.0, values: vec![1.0; width] };
                for rule in &self.rules[relation.index()] {
                    let body = self.reductions.body(program, rule, &mut self.sizes);
                    let order = Order::best(program, &body, &mut self.sizes);
                    size.rows += order.rows * order.kept;
                    for (values, arg) in size.values.iter_mut().zip(&rule.head.args) {
                        *values = values.max(arg.as_var().map_or(1.0, |var| order.values[&var]));
                    }
                }
                size
            }
        };
        size.rows = size.rows.min(size.values.iter().product());
        self.sizes.relations.insert(relation, size);
    }

    /// Returns whether a rule derives each row only once: its head determines all its variables.
    pub(super) fn derives_once(&self, rule: &Rule) -> bool {
        let (body, mut known) = (Body::of(self.program, rule), Expr::vars_of(&rule.head.args));
        loop {
            let is_known = |expr: &Expr| expr.only_uses(&|var| known.contains(&var));
            let of_rows = body.rows.iter().filter(|row| known.contains(&row.var)).flat_map(TableRow::vars);
            let of_others =
                body.rest.iter().filter(|literal| literal.holds).filter_map(|literal| match &literal.test {
                    Test::Atom(atom) if self.program[atom.relation].functional => {
                        atom.args.split_last().filter(|(_, keys)| keys.iter().all(is_known))?.0.as_var()
                    }
                    Test::Compare(Comparison::Equal, [a, b]) => {
                        [(a, b), (b, a)].into_iter().find(|(var, value)| !is_known(var) && is_known(value))?.0.as_var()
                    }
                    _ => None,
                });
            let of_cells =
                body.rows.iter().flat_map(|row| &row.cells).filter(|cell| is_known(&cell.1)).map(|cell| cell.0);
            let Some(next) = of_rows.chain(of_others).chain(of_cells).find(|var| !known.contains(var)) else {
                return rule.vars().iter().all(|var| known.contains(var));
            };
            known.push(next);
        }
    }

    /// Returns whether the rules of a view together derive each row only once.
    pub(super) fn are_disjoint(&mut self, rules: &[&Rule]) -> bool {
        let differ = |a: &Rule, b: &Rule| {
            a.head
                .args
                .iter()
                .zip(&b.head.args)
                .any(|(a, b)| a.as_const().zip(b.as_const()).is_some_and(|(a, b)| a != b))
        };
        rules.iter().all(|rule| self.is_on_tables(rule) && self.derives_once(rule))
            && rules.iter().array_combinations().all(|[a, b]| differ(a, b))
    }

    /// Returns the keys and the weights of an aggregate straight from the rules of its members, if those give each once.
    pub(super) fn direct_members(
        &mut self,
        relation: RelationId,
        reducer: Reducer,
        members: RelationId,
    ) -> Option<NodeId> {
        let rules = self.rules[members.index()].clone();
        (self.program[members].kind == Kind::View && !rules.is_empty() && !self.is_in_loop).then_some(())?;
        self.are_disjoint(&rules).then_some(())?;
        let keys = self.program[relation].columns.len() - 1;
        let groups = self.sizes.of(self.program, members).values[..keys].iter().product();
        let streams = rules.iter().map(|rule| {
            let (key, last) = (&rule.head.args[..keys], &rule.head.args[rule.head.args.len().saturating_sub(1)..]);
            let weight = if reducer == Reducer::Count { &[][..] } else { last };
            let combiner = if reducer == Reducer::Sum { Combiner::Sum } else { Combiner::Copies };
            self.on_tables(rule, key, weight, Some((combiner, groups)))
        });
        let streams = streams.collect();
        Some(self.nodes.union(streams))
    }

    /// Returns the stream of some keys and values for each way in which a rule's body holds. If it goes to a fold, that
    /// may offer a combiner, with the number of its keys.
    pub(super) fn on_tables(
        &mut self,
        rule: &Rule,
        key: &[Expr],
        value: &[Expr],
        fold: Option<(Combiner, f64)>,
    ) -> NodeId {
        self.nodes.origin = rule.origin;
        let body = self.reductions.body(self.program, rule, &mut self.sizes);
        let Order { steps, rows, .. } = Order::best(self.program, &body, &mut self.sizes);
        let (wanted, is_divided) = (Expr::vars_of(key.iter().chain(value)), self.program.universe.is_divided);
        let (mut flow, mut pending, mut have) = (None::<Flow>, Pending::default(), Vec::new());
        let mut stored = Vec::new();
        for (position, step) in steps.iter().enumerate() {
            let reads = step.reads(&have);
            have.extend(step.vars());
            if let Step::Other(Action::Bind(var, _) | Action::Walk(var, ..)) = step {
                have.push(*var);
            }
            let later = steps[position + 1..].iter().flat_map(Step::vars).chain(wanted.iter().copied());
            let later = Vec::from_iter(later.unique());
            flow.iter_mut().for_each(|flow| pending.read(flow, reads.iter().copied()));
            let mut needed = flow.as_ref().map_or(later.clone(), |flow| pending.kept(flow, &later));
            let (Step::Test(row) | Step::Select(row) | Step::Index(row, _)) = step else {
                let Step::Other(action) = step else { unreachable!("the others have a row") };
                flow = Some(self.act(flow, action, &[&reads[..], &needed].concat(), &needed));
                continue;
            };
            // A cell that comes from both sides is kept as it is, and any other is read later from its row.
            let is_read_later = |var: &Var| row.cell(*var).is_some() && !reads.contains(var);
            let (tests, links, keys) = match step {
                Step::Index(_, var) => (&[][..], Vec::new(), vec![*var]),
                _ => (&row.tests[..], row.links.clone(), reads.clone()),
            };
            let mut right = Flow::table(self.reductions.selection(row, links, tests), row.var);
            tests
                .iter()
                .filter(|test| !suits_bitmap(test))
                .for_each(|test| right.filter(&Literal::of_truth(test.clone())));
            Pending(row.cells.clone()).read(&mut right, keys);
            for (var, value) in row.cells.iter().filter(|cell| later.contains(&cell.0) && is_read_later(&cell.0)) {
                let value = if is_divided { fetched(value, &mut right, &mut stored) } else { value.clone() };
                needed.extend(Expr::vars_of([&value]));
                pending.0.push((*var, value));
            }
            let mut joined = match (flow, step) {
                (None, _) => right,
                (Some(left), Step::Test(_)) => left,
                (Some(left), Step::Select(_)) => self.join(&left, right, &needed, false),
                (Some(left), _) => self.join(&left, right, &[&needed[..], &reads, &[row.var]].concat(), false),
            };
            if !matches!(step, Step::Select(_)) {
                let is_within = (row.is_tested && matches!(step, Step::Test(_)))
                    .then(|| Logic::Within(row.sort).of([row.var.into()]));
                let is_joined = |var: Var| matches!(step, Step::Index(_, key) if *key == var);
                let shared = row.cells.iter().filter(|cell| reads.contains(&cell.0) && !is_joined(cell.0));
                let equations =
                    shared.map(|(var, value)| Logic::Holds(Comparison::Equal).of([var.into(), value.clone()]));
                for test in is_within.into_iter().chain(equations).chain(row.tests.iter().cloned()) {
                    joined.filter(&Literal::of_truth(test));
                }
            }
            flow = Some(joined);
        }
        let mut flow = flow.unwrap_or_else(|| self.unit());
        // A combiner also keeps each weight from becoming an element, which in a cluster takes a round trip.
        let pays = |&(_, groups): &(Combiner, f64)| !self.is_in_loop && (is_divided || rows >= ROWS_PER_KEY * groups);
        flow.combiner = fold.filter(pays).map(|fold| fold.0);
        pending.read(&mut flow, Expr::vars_of(key));
        let weight = value.first().and_then(Expr::as_var).filter(|_| flow.combiner == Some(Combiner::Sum));
        if let Some(weight) = weight.and_then(|var| pending.cell(&flow, var)) {
            return flow.emit(&mut self.nodes, key, std::slice::from_ref(weight));
        }
        pending.read(&mut flow, Expr::vars_of(value));
        flow.emit(&mut self.nodes, key, value)
    }
}
