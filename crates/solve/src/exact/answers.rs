//! Decides the rows of a query that propagation left possible, but not certain.
//!
//! A row with a long interval is first narrowed down to points, by a second query that asks for an answer in a region.

use hashbrown::HashSet;
use itertools::Itertools;

use certes_base::Diagnostic;
use certes_base::value::{Comparison, Pool, Table, Value};
use certes_data::state::coverage::{SHORT, Scale, written_out};
use certes_lang::logic::{Formula, Problem, Query, Term, Variable};
use certes_solver::Lit;

use super::bisect::{Bisection, Budget, Piece, Region};
use super::oracle::SatOracle;

/// A query with the rows that propagation gave: first the certain rows, and then the possible ones.
pub struct Question<'a> {
    pub query: &'a Query,
    pub rows: [Table; 2],
}

/// The possible rows of a question that are not known to be certain.
pub struct OpenAnswer {
    /// The query's position among those of the search. The query about regions comes next.
    position: usize,
    scales: Vec<Scale>,
    /// The columns in which some row has a long interval.
    pub wide: Vec<usize>,
    /// The rows that have no long interval.
    points: Vec<Vec<Value>>,
    /// The literals of the first points, as many as have been made.
    lits: Vec<Lit>,
    intervals: Vec<Vec<Value>>,
}

impl OpenAnswer {
    /// Collects the open rows of the question at this position.
    pub fn new(problem: &Problem, position: usize, Question { query, rows }: &Question) -> OpenAnswer {
        let pool = &*problem.pool;
        let [certain, possible] = rows;
        let scales: Vec<Scale> = query.variables.iter().map(|variable| Scale::of(problem, variable.ty)).collect();
        let mut met: HashSet<Vec<Value>> = certain.rows().map(<[Value]>::to_vec).collect();
        let rows = possible.rows().flat_map(|row| written_out(pool, row, &scales));
        let rows = rows.filter(|row| met.insert(row.clone())).sorted_unstable_by(|a, b| pool.compare_rows(a, b));
        let is_interval = |cell: Value| pool.as_interval(cell).is_some();
        let (intervals, points): (Vec<_>, Vec<_>) = rows.partition(|row| row.iter().copied().any(is_interval));
        let wide = (0..scales.len()).filter(|&column| intervals.iter().any(|row| is_interval(row[column]))).collect();
        OpenAnswer { position: 2 * position, scales, wide, points, lits: Vec::new(), intervals }
    }

    /// Returns the query and the query about regions. A row of the latter has the columns that are not wide, and then
    /// both ends of each wide one.
    pub fn queries(&self, query: &Query) -> [Query; 2] {
        let columns = query.variables.iter().cloned().enumerate();
        let (wide, plain): (Vec<_>, Vec<_>) = columns.partition(|(column, _)| self.wide.contains(column));
        let mut variables: Vec<Variable> = plain.into_iter().map(|(_, variable)| variable).collect();
        let mut parts = vec![query.formula.clone()];
        let mut ids = query.unused_id()..;
        for (column, variable) in &wide {
            let [low, high] = [(); 2].map(|()| Variable { id: ids.next().unwrap_or(u32::MAX), ..variable.clone() });
            let compare = |comparison, a: &Variable, b: &Variable| {
                Formula::Compare(comparison, Box::new([a, b].map(|side| Term::Variable(side.clone()))))
            };
            for (below, above) in [(&low, variable), (variable, &high)] {
                parts.push(compare(Comparison::AtMost, below, above));
                if matches!(self.scales[*column], Scale::Dense) {
                    let is_point = compare(Comparison::Equal, &low, &high);
                    parts.push(Formula::Or(vec![is_point, compare(Comparison::Less, below, above)]));
                }
            }
            variables.extend([low, high]);
        }
        let formula = match wide.is_empty() {
            true => Formula::Or(Vec::new()),
            false => {
                Formula::Exists(wide.into_iter().map(|(_, variable)| variable).collect(), Box::new(Formula::And(parts)))
            }
        };
        [query.clone(), Query::new(variables, formula, query.span)]
    }

    /// Makes a literal for each point that has none. Returns the negation of each and the literal itself, since a model
    /// is wanted for both.
    pub fn wanted(&mut self, oracle: &mut SatOracle) -> Result<Vec<Lit>, Diagnostic> {
        let start = self.lits.len();
        for row in &self.points[start..] {
            self.lits.push(oracle.search.answer_literal(self.position, row)?);
        }
        Ok(self.lits[start..].iter().flat_map(|&lit| [!lit, lit]).collect())
    }

    /// Explores the intervals, and replaces the rows of the question by what has not been refuted.
    pub fn decide(
        mut self,
        oracle: &mut SatOracle,
        pool: &Pool,
        question: &mut Question,
        budget: &mut Budget,
    ) -> Result<(), Diagnostic> {
        let mut left = Vec::new();
        for row in std::mem::take(&mut self.intervals) {
            let (regions, is_complete) = self.explore(oracle, pool, &row, budget)?;
            if !is_complete {
                let columns = self.wide.iter().map(|&column| &question.query.variables[column].name).join("`, `");
                oracle.mark_truncated(format!("`{columns}` has too many values to try each"));
            }
            let rows = |regions: Vec<Region>| Vec::from_iter(regions.iter().map(|region| self.row(pool, &row, region)));
            let points = regions.iter().filter(|region| region.iter().all(|[low, high]| low == high));
            let points = rows(points.cloned().collect());
            let regions = rows(self.joined(pool, regions));
            self.points.extend(points);
            left.extend(regions);
        }
        let listed = self.lits.len();
        let others = self.wanted(oracle)?;
        oracle.examine(others.into_iter().step_by(2))?;
        let [certain, possible] = &mut question.rows;
        let decided = || self.points.iter().zip(&self.lits);
        decided().filter(|(_, lit)| oracle.is_refuted(!**lit)).for_each(|(row, _)| certain.push(row));
        certain.sort(pool);
        *possible = certain.clone();
        let kept = decided().take(listed).filter(|(_, lit)| !oracle.is_refuted(**lit)).map(|(row, _)| row);
        kept.chain(&left).for_each(|row| possible.push(row));
        possible.sort(pool);
        Ok(())
    }

    /// Returns the regions of one row's intervals that are not refuted, and whether all of them are confirmed points.
    fn explore(
        &self,
        oracle: &mut SatOracle,
        pool: &Pool,
        row: &[Value],
        budget: &mut Budget,
    ) -> Result<(Vec<Region>, bool), Diagnostic> {
        let pieces = |&column: &usize| match (pool.as_interval(row[column]), &self.scales[column]) {
            (None, _) => vec![[row[column]; 2]],
            (Some([low, high]), Scale::Dense) => {
                let pieces = [[low; 2], [low, high], [high; 2]].into_iter();
                pieces.filter(|[low, high]| low != high || !low.is_infinite()).collect()
            }
            (Some(ends), _) => vec![ends],
        };
        let start = self.wide.iter().map(pieces).multi_cartesian_product().collect();
        let plain = (0..row.len()).filter(|column| !self.wide.contains(column)).map(|column| row[column]);
        let scales = Vec::from_iter(self.wide.iter().map(|&column| &self.scales[column]));
        Bisection { pool, scales: &scales, budget }.run(start, |region| {
            let ends = Vec::from_iter(plain.clone().chain(region.iter().flatten().copied()));
            let lit = oracle.search.answer_literal(self.position + 1, &ends)?;
            oracle.allows(&[lit])
        })
    }

    /// Joins the regions that touch in their last column, if that gives an interval which would not be written out.
    fn joined(&self, pool: &Pool, regions: Vec<Region>) -> Vec<Region> {
        let last = self.wide.len() - 1;
        let scale = &self.scales[self.wide[self.wide.len() - 1]];
        let touch = |a: &Region, b: &Region| {
            let [before, after] = [a[last][1], b[last][0]].map(|end| scale.positions(pool, [end; 2]));
            let are_neighbours = before.zip(after).is_some_and(|(before, after)| before[1] == after[0]);
            a[..last] == b[..last] && (are_neighbours || a[last][1] == b[last][0])
        };
        let join = |touching: &[Region]| {
            let piece: Piece = [touching[0][last][0], touching[touching.len() - 1][last][1]];
            match scale.positions(pool, piece) {
                Some([from, to]) if to - from <= SHORT => touching.to_vec(),
                _ => vec![[&touching[0][..last], &[piece]].concat()],
            }
        };
        regions.chunk_by(touch).flat_map(join).collect()
    }

    /// Returns `row` with the region in its wide columns.
    fn row(&self, pool: &Pool, row: &[Value], region: &Region) -> Vec<Value> {
        let mut row = row.to_vec();
        for (&column, &[low, high]) in self.wide.iter().zip(region) {
            row[column] = if low == high { low } else { pool.interval([low, high]) };
        }
        row
    }
}
