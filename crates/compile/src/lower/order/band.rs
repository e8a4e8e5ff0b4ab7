//! A join on a range (a band join), as a join on equal cells.
//!
//! Each interval gets the scale at which it meets at most two cells, and each point gets its cell at every scale in
//! use. The cells are at most four times as wide as the interval, so a join on them meets few points outside it. The
//! inequalities are still tested. Two intervals overlap just if one holds the start of the other, which is two such joins.

use itertools::Itertools;

use certes_base::value::{Comparison, Direction};
use certes_rules::cond::Cond;
use certes_rules::{Atom, Builtin, Expr, Literal, Var};

use super::link::{Link, is_total, without_abs};
use super::sides::Side;
use crate::lower::Lowering;
use crate::lower::factors::conjunction;

impl Lowering {
    /// Returns the body as a join on cells, if the rest of it limits an expression of this side in both directions.
    pub(super) fn band(&mut self, shown: &[Var], side: &Side) -> Option<Cond> {
        let algebra = self.algebra.clone();
        let atoms = side.inside.iter().chain(&side.outside).filter_map(Literal::source);
        let is_banded = |atom: &Atom| self.banded.contains(&atom.relation);
        let known = self.estimate(&side.outside).known;
        let is_joined =
            side.across.iter().flat_map(Literal::vars).all(|var| side.private.contains(&var) || known.contains(&var));
        if !is_joined || atoms.into_iter().any(is_banded) {
            return None;
        }
        let parts = side.across.iter().flat_map(|literal| {
            without_abs(&algebra, literal).unwrap_or_else(|| Cond::Literal(literal.clone())).into_parts(true)
        });
        let links = parts.filter_map(|part| match part {
            Cond::Literal(literal) => Link::of(&literal, &|var| side.private.contains(&var)),
            _ => None,
        });
        let (lower, upper): (Vec<Link>, Vec<Link>) = links.partition(|link| link.side == Direction::Up);
        if let Some((low, _)) = lower.iter().cartesian_product(&upper).find(|(low, high)| low.inner == high.inner) {
            let ends = [(&lower, Direction::Up), (&upper, Direction::Down)].map(|(links, direction)| {
                let limits = links.iter().filter(|link| link.inner == low.inner).map(|link| link.outer.clone());
                algebra.extreme(direction, limits.collect())
            });
            return self.join_on_cells(shown, side, low.inner.clone(), ends);
        }
        // The inner interval ends above the start of the outer one, and starts below its end.
        let ([end], [start]) = (&lower[..], &upper[..]) else { return None };
        let is_new = end.outer != start.outer && is_total(&end.outer) && is_total(&start.inner);
        let starts_later = algebra.compare(Comparison::AtMost, end.outer.clone(), start.inner.clone());
        let whole = conjunction([&side.inside[..], &side.outside, &side.across].concat());
        let cases = Cond::or([true, false].map(|holds| whole.with(starts_later.clone().signed(holds))));
        (is_new && !self.is_moving(&whole) && cases != whole).then_some(cases)
    }

    fn join_on_cells(&mut self, shown: &[Var], side: &Side, point: Expr, ends: [Expr; 2]) -> Option<Cond> {
        let algebra = self.algebra.clone();
        let [scale, cell] = ["scale", "cell"].map(|name| algebra.var(name, None));
        let is_cell_of = |value: Expr| algebra.equal(cell, Expr::Call(Builtin::Cell, vec![value, scale.into()]));
        let [intervals, points] = [&side.outside, &side.inside].map(|literals| {
            let columns = side.columns(literals, shown);
            let (cost, rows) = self.view(&columns, &conjunction(literals.clone()));
            (cost, Vec::from_iter(columns.iter().chain(&[scale, cell]).map(Expr::from)), rows)
        });
        let cost = Some(intervals.0.max(points.0)).filter(|cost| cost.is_sparse())?;
        let scaled = intervals.2.with(algebra.equal(scale, Expr::Call(Builtin::Scale, ends.to_vec())));
        let outer = self.relation(ends.map(|end| (intervals.1.clone(), scaled.with(is_cell_of(end)))).to_vec());
        self.banded.insert(outer);
        let outer = Cond::atom(outer, intervals.1);
        let (_, scales) = self.view(&[&side.keys[..], &[scale]].concat(), &outer);
        let inner = self.relation(vec![(points.1.clone(), Cond::and([points.2, scales, is_cell_of(point)]))]);
        self.costs[inner.index()] = cost;
        self.banded.insert(inner);
        Some(Cond::and([outer, Cond::atom(inner, points.1), conjunction(side.across.clone())]))
    }
}
