//! The sets that variables range over. A sort is tested or enumerated as needed, so its size costs nothing until then.

use std::ops::{ControlFlow, Index};
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use certes_base::Tuning;
use certes_base::value::{Direction, Element, ElementSet, Grid, Number, Overflow, Pool, Run, Value};

use crate::column::Column;
use crate::ids::{ColumnId, RelationId, SortId};

/// The elements of a sort.
#[derive(Debug, Serialize, Deserialize)]
pub enum Extent {
    /// Its elements may change, so they are the rows of an input.
    Stored(RelationId),
    Listed(ElementSet),
    Grid(Grid),
    /// Constructors, each with the sorts of its arguments. If one of those changes, no rule tests or walks this sort.
    Constructed(Vec<(Value, Vec<SortId>)>),
    Naturals,
    Integers,
    Numbers,
    Characters,
    Texts,
}

/// An input that tells how a large sort of integers differs from the elements that are listed for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Revision {
    Added,
    Removed,
    /// The number of elements.
    Size,
    /// The last element in a direction.
    End(Direction),
    /// The listed elements, and the infinity, that some search in this direction found and no longer finds.
    Touched(Direction),
    /// The runs that are not listed, or that another gap leads up to. Seen in this direction, a row has the first
    /// integer of the gap, and the first and the last of the run. After the last gap, both of those are infinite.
    Cells(Direction),
}

impl Revision {
    /// All revisions, in the order of their relations.
    pub const ALL: [Revision; 9] = [
        Revision::Added,
        Revision::Removed,
        Revision::Size,
        Revision::End(Direction::Down),
        Revision::End(Direction::Up),
        Revision::Touched(Direction::Down),
        Revision::Touched(Direction::Up),
        Revision::Cells(Direction::Down),
        Revision::Cells(Direction::Up),
    ];

    /// Returns its relation, given that of the first revision.
    pub fn relation(self, first: RelationId) -> RelationId {
        RelationId(first.0 + Revision::ALL.iter().take_while(|&&other| other != self).count() as u32)
    }

    pub fn width(self) -> usize {
        if matches!(self, Revision::Cells(_)) { 3 } else { 1 }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Sort {
    pub name: String,
    pub extent: Extent,
    /// The relation of the first [`Revision`], if the listed elements are only those at the start.
    pub revisions: Option<RelationId>,
    /// Every sort that always holds all its elements, itself included.
    pub within: Vec<SortId>,
    /// The number of elements, or `None` if it is infinite. For a stored sort, it is the number at the start.
    pub size: Option<u128>,
    /// Whether its elements number the rows of some [`Column`]s.
    pub is_table: bool,
    /// The elements outside its runs of integers, in order.
    #[serde(skip)]
    others: OnceLock<Vec<Value>>,
}

/// The sorts of a program, and the pool of their elements.
pub struct Universe {
    pub pool: Arc<Pool>,
    pub sorts: Vec<Sort>,
    pub columns: Vec<Column>,
    /// Whether each process of a cluster has only its own rows of the columns.
    pub is_divided: bool,
    pub tuning: &'static Tuning,
}

impl Index<ColumnId> for Universe {
    type Output = Column;

    #[inline]
    fn index(&self, id: ColumnId) -> &Column {
        &self.columns[id.0 as usize]
    }
}

impl Sort {
    /// A variable may be enumerated over a sort of up to this size. In a larger sort the formula must confine it.
    pub const WALKABLE: u128 = 1 << 24;

    pub fn new(name: String, extent: Extent, within: Vec<SortId>, size: Option<u128>) -> Sort {
        Sort { name, extent, revisions: None, within, size, is_table: false, others: OnceLock::new() }
    }

    pub fn is_walkable(&self) -> bool {
        self.is_table || self.size.is_some_and(|size| size <= Self::WALKABLE)
    }

    /// Returns the least and greatest element, if the sort is fixed and holds integers alone. An open end is that of
    /// `i64`.
    pub fn span(&self) -> Option<Run> {
        match &self.extent {
            Extent::Listed(set) if set.others().len() == 0 => {
                Some(Run { from: set.runs().next()?.from, to: set.runs().next_back()?.to })
            }
            Extent::Naturals => Some(Run { from: 0, to: i64::MAX }),
            Extent::Integers => Some(Run { from: i64::MIN, to: i64::MAX }),
            _ => None,
        }
    }

    /// Returns a number of which each element is a multiple, if the sort is fixed and has one.
    pub fn step(&self) -> Option<Number> {
        if let Extent::Grid(grid) = self.extent { Some(grid.at(1)) } else { self.span().map(|_| Number::ONE) }
    }

    /// Returns whether its elements are the fractions between two ends, which no list of runs could give.
    pub fn is_decimal(&self) -> bool {
        matches!(self.extent, Extent::Grid(_) | Extent::Numbers)
    }

    /// Returns the sort's integers between the ends of `window`.
    pub fn runs(&self, window: Run) -> Vec<Run> {
        let clip = |run: Run| Run { from: run.from.max(window.from), to: run.to.min(window.to) };
        let runs = match &self.extent {
            Extent::Listed(set) => set.runs().map(clip).collect(),
            _ => Vec::from_iter(self.span().map(clip)),
        };
        runs.into_iter().filter(|run| run.from <= run.to).collect()
    }
}

impl Index<SortId> for Universe {
    type Output = Sort;

    fn index(&self, id: SortId) -> &Sort {
        &self.sorts[id.0 as usize]
    }
}

impl Universe {
    /// Returns a universe without columns.
    pub fn new(pool: Arc<Pool>, sorts: Vec<Sort>, tuning: &'static Tuning) -> Universe {
        Universe { pool, sorts, columns: Vec::new(), is_divided: false, tuning }
    }

    pub fn is_within(&self, sub: Option<SortId>, sup: SortId) -> bool {
        sub.is_some_and(|sub| self[sub].within.contains(&sup))
    }

    /// Returns whether the elements of a sort may change: it is stored, has revisions, or is constructed from such a one.
    pub fn is_changing(&self, sort: SortId) -> bool {
        let mut seen = vec![sort];
        let mut next = 0;
        while let Some(&sort) = seen.get(next) {
            match &self[sort].extent {
                Extent::Stored(_) => return true,
                _ if self[sort].revisions.is_some() => return true,
                Extent::Constructed(constructors) => {
                    let args = constructors.iter().flat_map(|(_, args)| args);
                    let new = Vec::from_iter(args.filter(|arg| !seen.contains(arg)).copied());
                    seen.extend(new);
                }
                _ => {}
            }
            next += 1;
        }
        false
    }

    /// Returns whether a relation holds a [`Revision`] other than a size or an end.
    pub fn is_revision(&self, relation: RelationId) -> bool {
        let lists = Revision::ALL.into_iter().filter(|revision| !matches!(revision, Revision::Size | Revision::End(_)));
        let mut firsts = self.sorts.iter().filter_map(|sort| sort.revisions);
        firsts.any(|first| lists.clone().any(|revision| revision.relation(first) == relation))
    }

    /// Returns whether the sort holds `value`. The universe knows no element of a stored sort.
    pub fn contains(&self, sort: SortId, value: Value) -> bool {
        if let Extent::Listed(set) = &self[sort].extent {
            return set.contains(&self.pool, value);
        }
        match (&self[sort].extent, self.pool.get(value)) {
            (Extent::Naturals, Element::Number(n)) => n.as_integer().is_some_and(|n| n >= 0),
            (Extent::Grid(grid), Element::Number(n)) => grid.contains(n),
            (Extent::Integers, Element::Number(n)) => n.as_integer().is_some(),
            (Extent::Numbers, Element::Number(_)) | (Extent::Texts, Element::Text(_)) => true,
            (Extent::Characters, Element::Text(text)) => text.chars().count() == 1,
            (Extent::Constructed(constructors), Element::Text(_)) => constructors.contains(&(value, Vec::new())),
            (Extent::Constructed(constructors), Element::Compound(name, fields)) => constructors
                .iter()
                .filter(|(other, sorts)| *other == name && sorts.len() == fields.len())
                .any(|(_, sorts)| sorts.iter().zip(fields).all(|(&sort, &field)| self.contains(sort, field))),
            _ => false,
        }
    }

    fn others(&self, sort: SortId) -> &[Value] {
        self[sort].others.get_or_init(|| {
            let mut others: Vec<Value> = match &self[sort].extent {
                Extent::Listed(set) => set.others().collect(),
                Extent::Constructed(constructors) if self[sort].is_walkable() => {
                    constructors.iter().flat_map(|(name, sorts)| self.constructions(*name, sorts)).collect()
                }
                _ => Vec::new(),
            };
            others.sort_unstable_by(|&a, &b| self.pool.compare(a, b));
            others
        })
    }

    fn constructions(&self, name: Value, sorts: &[SortId]) -> Vec<Value> {
        if sorts.iter().any(|&sort| self[sort].size == Some(0)) {
            return Vec::new();
        }
        let rows = sorts.iter().fold(vec![Vec::new()], |rows, &sort| {
            let elements = self.elements(sort);
            rows.iter().flat_map(|row| elements.iter().map(|&element| [&row[..], &[element]].concat())).collect()
        });
        rows.iter()
            .map(|row| if row.is_empty() { name } else { self.pool.intern(Element::Compound(name, row)) })
            .collect()
    }

    /// Returns the elements of a walkable sort that is not stored.
    pub fn elements(&self, sort: SortId) -> Vec<Value> {
        let mut elements = Vec::new();
        let _ = self.walk(sort, Run { from: i64::MIN, to: i64::MAX }, |value| {
            elements.push(value);
            ControlFlow::<()>::Continue(())
        });
        elements
    }

    /// Visits the sort's integers in `window`, and all its other elements.
    pub fn walk<B>(&self, sort: SortId, window: Run, mut visit: impl FnMut(Value) -> ControlFlow<B>) -> ControlFlow<B> {
        if let Extent::Grid(grid) = self[sort].extent {
            return grid.iter().try_for_each(|number| visit(self.pool.number(number)));
        }
        for run in self[sort].runs(window) {
            (run.from..=run.to).try_for_each(|n| visit(self.pool.integer(n)))?;
        }
        self.others(sort).iter().copied().try_for_each(visit)
    }

    /// Returns the last element in a direction, if there is one.
    pub fn end(&self, sort: SortId, direction: Direction) -> Option<Value> {
        let integer = self.nearest_unlisted(sort, direction.infinity(), direction.reversed(), false).ok()?;
        let others = self.others(sort);
        let [_, other] = direction.orient([others.first(), others.last()]);
        let end = integer.into_iter().chain(other.copied()).reduce(|a, b| direction.further(&self.pool, a, b));
        end.filter(|end| !end.is_infinite())
    }

    /// Returns the first element from `start` in a direction, `start` itself included unless `strict`. If there is
    /// none, it returns the infinity in that direction.
    pub fn nearest(&self, sort: SortId, start: Value, direction: Direction, strict: bool) -> Result<Value, Overflow> {
        let others = self.others(sort);
        let equal_is_below = strict == (direction == Direction::Up);
        let split = others
            .partition_point(|&other| self.pool.compare(other, start).is_lt() || (equal_is_below && other == start));
        let [_, other] = direction.orient([others[..split].last(), others.get(split)]);
        let candidates = self.nearest_unlisted(sort, start, direction, strict)?.into_iter().chain(other.copied());
        Ok(candidates.reduce(|a, b| direction.reversed().further(&self.pool, a, b)).unwrap_or(direction.infinity()))
    }

    /// Does the same as [`Universe::nearest`] among the numbers that take no space. Of all numbers, none is the next.
    fn nearest_unlisted(
        &self,
        sort: SortId,
        start: Value,
        direction: Direction,
        strict: bool,
    ) -> Result<Option<Value>, Overflow> {
        let is_lowest = start == Value::NEG_INFINITY;
        match (&self[sort].extent, self.pool.as_number(start)) {
            (Extent::Numbers, Some(_)) => return Ok(Some(start).filter(|_| !strict)),
            (Extent::Numbers, None) if !strict => return Ok(Some(if is_lowest { start } else { Value::INFINITY })),
            (&Extent::Grid(grid), start) => {
                let start = start.unwrap_or_else(|| grid.at(if is_lowest { grid.from - 1 } else { grid.to + 1 }));
                return Ok(grid.nearest(start, direction, strict).map(|steps| self.pool.number(grid.at(steps))));
            }
            _ => {}
        }
        let from = match (self.pool.get(start), direction, strict) {
            (Element::Number(n), Direction::Up, false) => n.ceiling(),
            (Element::Number(n), Direction::Down, false) => n.floor(),
            (Element::Number(n), Direction::Up, true) => n.floor().checked_add(1).ok_or(Overflow)?,
            (Element::Number(n), Direction::Down, true) => n.ceiling() - 1,
            (Element::NegInfinity, ..) => i128::MIN,
            _ => i128::MAX,
        };
        let found = match (&self[sort].extent, direction) {
            (Extent::Listed(set), Direction::Up) => set.at_or_above(from).map(i128::from),
            (Extent::Listed(set), Direction::Down) => set.at_or_below(from).map(i128::from),
            (Extent::Naturals, Direction::Up) => Some(from.max(0)),
            (Extent::Naturals, Direction::Down) => Some(from).filter(|&n| n >= 0),
            (Extent::Integers, _) => Some(from),
            _ => None,
        };
        let value = |n: i128| match n {
            i128::MIN => Ok(Value::NEG_INFINITY),
            i128::MAX => Ok(Value::INFINITY),
            n => self.pool.wide_integer(n),
        };
        found.map(value).transpose()
    }
}
