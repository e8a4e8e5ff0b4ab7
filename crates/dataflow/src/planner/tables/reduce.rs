//! Leaves out of a table's scan the rows that no join will keep: semijoin reduction (Bernstein and Chiu, 1981).
//!
//! A row that is joined with another on a column must have a cell that some selected row of the other has. The same goes
//! across rules: if all who read a relation join one of its columns with a selection, its rules need derive only those.
//! It may then be wrong about other values, which no reader looks at.

use hashbrown::HashMap;
use itertools::Itertools;

use certes_rules::{Expr, Kind, Literal, Program, RelationId, Rule, SortId, Var};

use super::body::{Body, TableRow, suits_bitmap};
use super::order::Sizes;
use crate::plan::{Field, Keys, Selection, SelectionId};

/// A reduction has to leave at most this share of the rows.
const MOST_KEPT: f64 = 0.5;
/// Its keys come from a table of at most this many times as many rows.
const LARGEST_SOURCE: f64 = 5.0;
/// It goes through at most this many tables, and takes the keys of at most this many selections.
const DEEPEST: usize = 4;
const MOST_SETS: usize = 12;

/// Some sets of keys, with an estimate of how many they have together.
#[derive(Clone)]
struct Wanted(Vec<Keys>, f64);

impl Wanted {
    fn union(all: Vec<Wanted>) -> Option<Wanted> {
        let all = Vec::from_iter(all.into_iter().unique_by(|wanted| wanted.0.clone()));
        let keys = Vec::from_iter(all.iter().flat_map(|wanted| wanted.0.iter().copied()).sorted().dedup());
        (1..=MOST_SETS).contains(&keys.len()).then(|| Wanted(keys, all.iter().map(|wanted| wanted.1).sum()))
    }
}

/// Where a relation occurs. A rule goes by its position.
#[derive(Clone, Default)]
struct Uses {
    rules: Vec<usize>,
    readers: Vec<usize>,
    /// The relations that are made from it without a rule.
    products: Vec<RelationId>,
}

/// A rule whose rows are being reduced.
#[derive(Clone, Copy)]
struct Place<'a> {
    program: &'a Program,
    rule: &'a Rule,
    body: &'a Body,
    /// Whether only the rows count that matter to the readers of its head.
    is_for_readers: bool,
}

#[derive(Default)]
pub struct Reductions {
    pub selections: Vec<Selection>,
    known: HashMap<Selection, SelectionId>,
    uses: Vec<Uses>,
    /// These two are for a column of a relation. `None` stands for all values.
    wanted: HashMap<(RelationId, usize), Option<Wanted>>,
    provided: HashMap<(RelationId, usize), Option<Wanted>>,
}

fn distinct(program: &Program, sort: SortId, field: Field) -> f64 {
    field.map_or(program.universe[sort].size.unwrap_or(0) as f64, |column| {
        program.universe[column].summary.distinct as f64
    })
}

impl Reductions {
    pub fn new(program: &Program) -> Reductions {
        if program.columns.is_empty() {
            return Reductions::default();
        }
        let mut uses = vec![Uses::default(); program.relations.len()];
        for (position, rule) in program.rules.iter().enumerate() {
            uses[rule.head.relation.index()].rules.push(position);
            rule.reads().unique().for_each(|read| uses[read.index()].readers.push(position));
        }
        for (id, _) in program.relation_ids().zip(program.live()).filter(|(_, is_live)| *is_live) {
            let sources = match program[id].kind {
                Kind::Aggregate { members, .. } => vec![members],
                Kind::Grouped(_, sources) | Kind::Clash(sources) => sources.to_vec(),
                _ => Vec::new(),
            };
            sources.into_iter().for_each(|source| uses[source.index()].products.push(id));
        }
        Reductions { uses, ..Reductions::default() }
    }

    /// Returns the body of a rule, with the reductions of its rows.
    pub fn body(&mut self, program: &Program, rule: &Rule, sizes: &mut Sizes) -> Body {
        let mut body = Body::of(program, rule);
        for row in 0..body.rows.len() {
            (body.rows[row].links, body.rows[row].kept) =
                self.links(Place { program, rule, body: &body, is_for_readers: true }, &[row], sizes);
        }
        body
    }

    pub fn selection(&mut self, row: &TableRow, links: Vec<(Field, Vec<Keys>)>, tests: &[Expr]) -> SelectionId {
        let tests = tests
            .iter()
            .filter(|test| suits_bitmap(test))
            .map(|test| test.replaced(&mut |_| Var::numbered(0, None).into()));
        let selection = Selection { sort: row.sort, tests: tests.sorted().dedup().collect(), links };
        *self.known.entry(selection).or_insert_with_key(|selection| {
            self.selections.push(selection.clone());
            SelectionId(self.selections.len() - 1)
        })
    }

    /// Returns the values that the last row of a path has for a variable, as far as the rest of the body reduces it.
    fn keys(&mut self, at: Place<'_>, path: &[usize], var: Var, sizes: &mut Sizes) -> Option<Wanted> {
        let row = &at.body.rows[*path.last()?];
        let field = row.field(var)?;
        let (links, kept) = self.links(at, path, sizes);
        let count = (sizes.selected(at.program, row) * kept).min(distinct(at.program, row.sort, field));
        Some(Wanted(vec![Keys { field, rows: self.selection(row, links, &row.tests) }], count))
    }

    /// Returns what confines a variable, apart from the rows on a path.
    fn options(&mut self, at: Place<'_>, path: &[usize], var: Var, sizes: &mut Sizes) -> Vec<Wanted> {
        let Place { program, rule, body, .. } = at;
        let rows = |position: usize| distinct(program, body.rows[position].sort, None);
        let most = path
            .last()
            .map_or(f64::MAX, |&own| LARGEST_SOURCE * rows(own).max(program.universe.tuning.small_input as f64));
        let others = (0..body.rows.len()).filter(|other| !path.contains(other) && rows(*other) <= most);
        let mut options =
            Vec::from_iter(others.filter_map(|other| self.keys(at, &[path, &[other]].concat(), var, sizes)));
        for atom in body.rest.iter().filter_map(Literal::source) {
            options.extend(
                atom.args
                    .iter()
                    .position(|arg| *arg == var.into())
                    .and_then(|column| self.provided(program, atom.relation, column, sizes)),
            );
        }
        let column = rule.head.args.iter().position(|arg| at.is_for_readers && *arg == var.into());
        options.extend(column.and_then(|column| self.wanted(program, rule.head.relation, column, sizes)));
        options
    }

    /// Returns the reductions of the last row of a path, and the share of its rows that they keep.
    fn links(&mut self, at: Place<'_>, path: &[usize], sizes: &mut Sizes) -> (Vec<(Field, Vec<Keys>)>, f64) {
        let row = &at.body.rows[path[path.len() - 1]];
        let mut links = Vec::new();
        for (var, field) in row.vars().filter(|_| path.len() <= DEEPEST).filter_map(|var| Some((var, row.field(var)?)))
        {
            let options = self.options(at, path, var, sizes);
            let share = |Wanted(keys, count): &Wanted| {
                let all = keys.iter().map(|keys| distinct(at.program, self.selections[keys.rows.0].sort, keys.field));
                count / all.fold(distinct(at.program, row.sort, field), f64::max).max(1.0)
            };
            let best = options.into_iter().map(|wanted| (share(&wanted), wanted.0)).min_by(|a, b| a.0.total_cmp(&b.0));
            links.extend(best.filter(|best| best.0 <= MOST_KEPT).map(|(share, keys)| (share, (field, keys))));
        }
        links.sort_by(|a, b| a.0.total_cmp(&b.0));
        let kept = links.iter().map(|link| link.0).product();
        (links.into_iter().map(|link| link.1).collect(), kept)
    }

    /// Returns the fewest values that a variable of a rule is known to be among.
    fn fewest(
        &mut self,
        program: &Program,
        rule: &Rule,
        var: Var,
        is_for_readers: bool,
        sizes: &mut Sizes,
    ) -> Option<Wanted> {
        let options =
            self.options(Place { program, rule, body: &Body::of(program, rule), is_for_readers }, &[], var, sizes);
        options.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Returns the values that a relation can have in a column.
    fn provided(
        &mut self,
        program: &Program,
        relation: RelationId,
        column: usize,
        sizes: &mut Sizes,
    ) -> Option<Wanted> {
        if let Some(known) = self.provided.get(&(relation, column)) {
            return known.clone();
        }
        // A relation that reads itself finds this.
        self.provided.insert((relation, column), None);
        let provided = match program[relation].kind {
            Kind::Aggregate { members, .. } if column + 1 < program[relation].columns.len() => {
                self.provided(program, members, column, sizes)
            }
            Kind::View => {
                let rules =
                    self.uses[relation.index()].rules.clone().into_iter().map(|position| &program.rules[position]);
                let each = rules.map(|rule| self.fewest(program, rule, rule.head.args[column].as_var()?, false, sizes));
                Wanted::union(each.collect::<Option<_>>()?)
            }
            _ => None,
        };
        self.provided.insert((relation, column), provided.clone());
        provided
    }

    /// Returns the values in a column of a relation that matter to its readers.
    fn wanted(&mut self, program: &Program, relation: RelationId, column: usize, sizes: &mut Sizes) -> Option<Wanted> {
        if let Some(known) = self.wanted.get(&(relation, column)) {
            return known.clone();
        }
        self.wanted.insert((relation, column), None);
        let keys = match program[relation].kind {
            _ if program.outputs.contains(&relation) => 0,
            Kind::View => usize::MAX,
            Kind::Aggregate { .. } => program[relation].columns.len() - 1,
            _ => 0,
        };
        (column < keys).then_some(())?;
        let Uses { readers, products, .. } = self.uses[relation.index()].clone();
        let mut all = Vec::new();
        for product in products {
            all.push(self.wanted(program, product, column, sizes)?);
        }
        for rule in readers.into_iter().map(|position| &program.rules[position]) {
            for atom in rule.body.iter().filter_map(Literal::atom).filter(|atom| atom.relation == relation) {
                all.push(self.fewest(program, rule, atom.args[column].as_var()?, true, sizes)?);
            }
        }
        let wanted = Wanted::union(all);
        self.wanted.insert((relation, column), wanted.clone());
        wanted
    }
}
