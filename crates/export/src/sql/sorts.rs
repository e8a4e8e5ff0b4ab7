//! Questions to a sort that is not stored, answered by an expression in place of a table.

use itertools::Itertools;

use certes_base::value::{Comparison, Direction, ElementSet, Rounding, Run};
use certes_rules::{Extent, SortId, Universe};

use super::content::Content;
use super::term::Term;
use super::{Dialect, Inexpressible};

/// Returns the elements of a finite sort.
pub fn elements(universe: &Universe, sort: SortId) -> Result<ElementSet, Inexpressible> {
    match &universe[sort].extent {
        Extent::Listed(set) => Ok(set.clone()),
        _ if universe[sort].is_walkable() => Ok(ElementSet::from_values(&universe.pool, universe.elements(sort))),
        _ => Err("a constructed element"),
    }
}

impl Dialect {
    /// Writes a test of membership, which is not true if the term is undefined.
    pub(super) fn member(self, universe: &Universe, sort: SortId, term: Term) -> Result<String, Inexpressible> {
        let is_text = match self {
            _ if !term.content.texts => "FALSE".to_owned(),
            _ => format!("{} IS NOT NULL AND {} IS NULL", term.sql, self.number(term.clone()).sql),
        };
        Ok(match universe[sort].extent {
            Extent::Numbers => format!("{} IS NOT NULL", self.finite(term).sql),
            Extent::Integers => format!("{} IS NOT NULL", self.whole(term).sql),
            Extent::Naturals => format!("{} >= 0", self.whole(term).sql),
            Extent::Grid(grid) => {
                let number = self.finite(term);
                let [from, to] = grid.ends().map(|end| self.constant(&universe.pool, universe.pool.number(end)));
                let places = Some(i64::from(grid.places).into());
                let rounded = self.round(Rounding::Nearest, number.clone(), places)?;
                format!("{0} BETWEEN {1} AND {2} AND {0} = {3}", number.sql, from?.sql, to?.sql, rounded.sql)
            }
            Extent::Characters if term.content.texts => format!("{is_text} AND length({}) = 1", term.sql),
            Extent::Characters | Extent::Texts => is_text,
            _ => self.listed(universe, &elements(universe, sort)?, &term)?,
        })
    }

    fn listed(self, universe: &Universe, set: &ElementSet, term: &Term) -> Result<String, Inexpressible> {
        /// A disjunction is as deep as it is long, and SQLite limits the depth.
        const SPANS: usize = 100;
        let pool = &universe.pool;
        let whole = self.whole(term.clone()).sql;
        let (long, short): (Vec<Run>, Vec<Run>) = set.runs().partition(|run| run.size() > 3);
        let spans = long.chunks(SPANS).map(|runs| {
            let spans = runs.iter().map(|run| format!("{whole} BETWEEN {} AND {}", run.from, run.to)).join(" OR ");
            if long.len() > SPANS { format!("({spans})") } else { spans }
        });
        let mut single: Vec<_> = short.iter().flat_map(|run| run.from..=run.to).map(|n| pool.integer(n)).collect();
        single.extend(set.others());
        single.sort_unstable_by(|&a, &b| pool.compare(a, b));
        let content = Content::any(single.iter().map(|&value| Content::of(pool, value))).or(term.content);
        let written = single.iter().map(|&value| Ok(self.widened(&self.constant(pool, value)?, content)));
        let written = written.collect::<Result<Vec<_>, Inexpressible>>()?.join(", ");
        let list = (!single.is_empty()).then(|| format!("{} IN ({written})", self.widened(term, content)));
        Ok(if set.is_empty() { "FALSE".to_owned() } else { format!("({})", spans.chain(list).join(" OR ")) })
    }

    /// Writes the nearest element of a sort. See [`Universe::nearest`].
    pub(super) fn nearest(
        self,
        universe: &Universe,
        sort: SortId,
        start: &Term,
        direction: Direction,
        strict: bool,
    ) -> Result<Term, Inexpressible> {
        let pool = &universe.pool;
        let beyond = self.infinity(direction);
        let reaches = |end: &Term| {
            self.compare(if strict { Comparison::Less } else { Comparison::AtMost }, direction.orient([start, end]))
        };
        let mut cases = Vec::new();
        match universe[sort].extent {
            Extent::Numbers if !strict => return Ok(self.number(start.clone())),
            Extent::Grid(_) => return Err("the next element of a long range of decimals"),
            _ => {}
        }
        if let Some(span) = universe[sort].span() {
            let end = |n: i64| match n {
                i64::MIN => Ok(self.infinity(Direction::Down)),
                i64::MAX => Ok(self.infinity(Direction::Up)),
                n => self.constant(pool, pool.integer(n)),
            };
            let mut runs = universe[sort].runs(span);
            runs.sort_by_key(|run| if direction == Direction::Up { run.from } else { !run.from });
            let rounded = Term::total(self.rounded(&self.number(start.clone()), direction, strict), Content::INTEGERS);
            for run in runs {
                let [first, last] = direction.orient([end(run.from)?, end(run.to)?]);
                // An infinity is its own neighbour, and must not be rounded.
                let strictly = |end| self.compare(Comparison::Less, direction.orient([start, end]));
                match first.content.infinite {
                    true => cases.push((self.compare(Comparison::Equal, [start, &first]), first)),
                    false => cases.push((reaches(&first), first)),
                }
                let within = if last.content.infinite { strictly(&last) } else { reaches(&last) };
                cases.extend((run.from < run.to).then(|| (within, rounded.clone())));
            }
        } else {
            let mut values: Vec<_> = elements(universe, sort)?.iter(pool).collect();
            values.sort_unstable_by(
                |&a, &b| if direction == Direction::Up { pool.compare(a, b) } else { pool.compare(b, a) },
            );
            for value in values {
                let element = self.constant(pool, value)?;
                cases.push((reaches(&element), element));
            }
        }
        let content = Content::any(cases.iter().map(|(_, value)| value.content)).or(beyond.content);
        let cases = cases.iter().map(|(test, value)| format!("WHEN {test} THEN {} ", self.widened(value, content)));
        let sql = match cases.collect::<String>() {
            none if none.is_empty() => beyond.sql,
            cases => format!("CASE {cases}ELSE {} END", self.widened(&beyond, content)),
        };
        Ok(Term::strict(std::slice::from_ref(start), sql, content))
    }
}
