//! Turns the changes to a program's outputs into changes to the user's symbols.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::value::{Direction, Element, ElementSet, Pool, Run, Table, Value};
use certes_compile::{Compiled, ConflictSite, Report, Subject, Tabulated};
use certes_data::spelling::{application, literal, name};
use certes_data::state::edit::{Candidates, Conflict};
use certes_data::state::products::{Part, Shape};
use certes_dataflow::Change;
use certes_lang::logic::{SymbolId, Truth, TypeId};
use certes_rules::{Extent, RelationId, Sort, SortId};

use crate::round::{AnswerChange, Layout, RowChange, ValueChange};

/// What the rows of an output say.
#[derive(Clone, Copy)]
enum Role {
    Rows(SymbolId, Truth),
    Part(SymbolId, Part),
    End(SymbolId, Direction),
    Holes(SymbolId),
    Defined(SymbolId),
    /// The rows are the certain (`true`) or the possible ones of the query at this position.
    Answer(usize, bool),
    /// The rows are conflicts at the site with this position.
    Conflict(usize),
}

/// What is known of a function into a large range, at one tuple of arguments.
#[derive(Default)]
struct FunctionBounds {
    /// The least and the greatest value that is left, indexed by [`Direction`].
    ends: [Option<Value>; 2],
    /// The ranges of values that are ruled out, each by its two ends.
    holes: BTreeSet<[Value; 2]>,
    /// Whether the function certainly has a value.
    defined: bool,
}

/// The meaning of each output relation of one program, and the state that it takes to translate their changes.
pub struct Outputs {
    roles: HashMap<RelationId, Vec<Role>>,
    layouts: HashMap<SymbolId, Layout>,
    shapes: HashMap<SymbolId, Vec<Shape>>,
    values: HashMap<(SymbolId, Vec<Value>), FunctionBounds>,
    conflicts: BTreeSet<(usize, Vec<Value>)>,
    ranges: HashMap<SortId, ChangingRange>,
}

/// A large range of functions, whose elements change.
#[derive(Default)]
struct ChangingRange {
    elements: ElementSet,
    /// Whether they have changed since the last round.
    has_changed: bool,
    /// The integers that have come or gone since then between two others, which moves no end.
    inner: BTreeSet<i64>,
}

impl Outputs {
    pub fn new(compiled: &Compiled) -> Outputs {
        let mut roles = HashMap::<_, Vec<_>>::new();
        let mut layouts = HashMap::new();
        let mut shapes = HashMap::<_, Vec<Shape>>::new();
        let mut ranges = HashMap::new();
        let mut assign = |relation: RelationId, role: Role| roles.entry(relation).or_default().push(role);
        for &(symbol, ref report) in &compiled.reports {
            match *report {
                Report::Rows { ref listed, ref products, rest } => {
                    for (index, product) in products.iter().enumerate() {
                        let parts = product.relations().enumerate();
                        parts.for_each(|(position, rows)| {
                            assign(rows, Role::Part(symbol, Part { product: index, position }))
                        });
                        let shape = product.factors.iter().map(|(columns, _)| columns.clone()).collect();
                        shapes.entry(symbol).or_default().push(shape);
                    }
                    listed.iter().for_each(|&(truth, relation)| assign(relation, Role::Rows(symbol, truth)));
                    layouts.insert(symbol, Layout::Rows { rest });
                }
                Report::Values { range, ends, holes, defined, .. } => {
                    if compiled.program.universe.is_changing(range) {
                        let elements = compiled.tabulated.problem.structure.domains[range.0 as usize].elements();
                        let elements = elements.cloned().unwrap_or_default();
                        ranges.insert(range, ChangingRange { elements, ..ChangingRange::default() });
                    }
                    [Direction::Down, Direction::Up]
                        .into_iter()
                        .for_each(|end| assign(ends[end as usize], Role::End(symbol, end)));
                    assign(holes, Role::Holes(symbol));
                    defined.into_iter().for_each(|defined| assign(defined, Role::Defined(symbol)));
                    layouts.insert(symbol, Layout::Values);
                }
            }
        }
        for (query, relations) in compiled.answers.iter().enumerate() {
            [false, true]
                .into_iter()
                .for_each(|certain| assign(relations[usize::from(certain)], Role::Answer(query, certain)));
        }
        compiled.sites.iter().enumerate().for_each(|(position, site)| assign(site.relation, Role::Conflict(position)));
        Outputs { roles, layouts, shapes, values: HashMap::new(), conflicts: BTreeSet::new(), ranges }
    }

    /// Takes note that a type has gained or lost an element.
    pub fn edit_type(&mut self, compiled: &Compiled, ty: TypeId, element: Value, added: bool) {
        if let Some(ChangingRange { elements, has_changed, inner }) = self.ranges.get_mut(&SortId(ty.0)) {
            let pool = &compiled.program.universe.pool;
            *has_changed |= if added { elements.insert(pool, element) } else { elements.remove(pool, element) };
            let is_inner = |&n: &i64| {
                elements.at_or_below(i128::from(n) - 1).and(elements.at_or_above(i128::from(n) + 1)).is_some()
            };
            inner.extend(pool.as_integer(element).filter(is_inner));
        }
    }

    /// Returns the free functions whose range has changed since the last call, each with its elements.
    pub fn take_ranges(&mut self, compiled: &Compiled) -> Vec<(SymbolId, ElementSet)> {
        let mut changed = Vec::new();
        for (&sort, ChangingRange { elements, has_changed, inner }) in
            self.ranges.iter_mut().filter(|range| range.1.has_changed)
        {
            let into_it = |(_, report): &&(SymbolId, Report)| matches!(report, Report::Values { range, is_free: true, .. } if *range == sort);
            changed.extend(compiled.reports.iter().filter(into_it).map(|(symbol, _)| (*symbol, elements.clone())));
            *has_changed = false;
            inner.clear();
        }
        changed
    }

    pub fn layout(&self, symbol: SymbolId) -> Layout {
        self.layouts.get(&symbol).copied().unwrap_or(Layout::Given)
    }

    pub fn shapes(&self, symbol: SymbolId) -> Option<&[Shape]> {
        self.shapes.get(&symbol).map(Vec::as_slice)
    }

    /// Returns the changes to the answers of the queries.
    pub fn answers(&self, changes: &[Change]) -> Vec<AnswerChange> {
        let mut answers = BTreeMap::new();
        for Change { relation, added, removed } in changes {
            for &role in self.roles.get(relation).into_iter().flatten() {
                let Role::Answer(query, certain) = role else { continue };
                let empty = || AnswerChange {
                    query,
                    certain,
                    added: Table::new(added.arity()),
                    removed: Table::new(added.arity()),
                };
                let answer = answers.entry((query, certain)).or_insert_with(empty);
                answer.added.append(added);
                answer.removed.append(removed);
            }
        }
        answers.into_values().collect()
    }

    /// Returns the changes to the symbols, and keeps track of the conflicts. If it `may_take` the tables of the
    /// changes, it copies fewer.
    pub fn absorb(
        &mut self,
        compiled: &Compiled,
        changes: &mut [Change],
        may_take: bool,
    ) -> (Vec<RowChange>, Vec<ValueChange>) {
        let mut rows = BTreeMap::<_, [Table; 2]>::new();
        for Change { relation, added, removed } in changes.iter_mut().filter(|_| may_take) {
            if let Some(&[Role::Rows(symbol, truth)]) = self.roles.get(relation).map(Vec::as_slice)
                && !compiled.tabulated.members.contains_key(&symbol)
                && added.len() + removed.len() > 0
            {
                rows.entry((symbol, truth, None)).or_insert_with(|| [removed, added].map(std::mem::take));
            }
        }
        let mut touched = BTreeSet::new();
        // Removals come first, so that the removal of an old end does not erase the new one.
        let removals = changes.iter().map(|change| (change.relation, &change.removed, false));
        for (relation, table, added) in
            removals.chain(changes.iter().map(|change| (change.relation, &change.added, true)))
        {
            for &role in self.roles.get(&relation).into_iter().flatten().filter(|_| !table.is_empty()) {
                let mut gather = |symbol, truth, part, table: &Table| {
                    let empty = || [Table::new(table.arity()), Table::new(table.arity())];
                    rows.entry((symbol, truth, part)).or_insert_with(empty)[usize::from(added)].append(table);
                };
                let (symbol, width) = match role {
                    Role::Rows(symbol, truth) if compiled.tabulated.members.contains_key(&symbol) => {
                        for (member, row) in table.rows().map(|row| compiled.tabulated.unpack(symbol, row)) {
                            let mut one = Table::new(row.len());
                            one.push(row);
                            gather(member, truth, None, &one);
                        }
                        continue;
                    }
                    Role::Rows(symbol, truth) => {
                        gather(symbol, truth, None, table);
                        continue;
                    }
                    Role::Part(symbol, part) => {
                        gather(symbol, Truth::Unknown, Some(part), table);
                        continue;
                    }
                    Role::Conflict(site) => {
                        let conflicts = table.rows().map(|row| (site, row.to_vec()));
                        conflicts.for_each(|row| {
                            _ = if added { self.conflicts.insert(row) } else { self.conflicts.remove(&row) }
                        });
                        continue;
                    }
                    Role::Answer(..) => continue,
                    Role::End(symbol, _) => (symbol, 1),
                    Role::Holes(symbol) => (symbol, 2),
                    Role::Defined(symbol) => (symbol, 0),
                };
                for (args, rest) in table.rows().map(|row| row.split_at(row.len() - width)) {
                    self.values.entry((symbol, args.to_vec())).or_default().record(role, rest, added);
                    touched.insert((symbol, args.to_vec()));
                }
            }
        }
        touched.extend(self.around_inner_changes(compiled));
        let rows = rows.into_iter().map(|((symbol, truth, part), [removed, added])| RowChange {
            symbol,
            truth,
            part,
            added,
            removed,
        });
        (rows.collect(), touched.into_iter().map(|key| self.value_change(compiled, key)).collect())
    }

    /// Returns the applications that have an element between their ends which their range has gained or lost.
    fn around_inner_changes(&self, compiled: &Compiled) -> Vec<(SymbolId, Vec<Value>)> {
        let pool = &compiled.program.universe.pool;
        let mut found = Vec::new();
        let reports = compiled.reports.iter().take_while(|_| self.ranges.values().any(|range| range.has_changed));
        for (symbol, report) in reports {
            let Report::Values { range, is_free: false, .. } = report else { continue };
            let Some(range) = self.ranges.get(range).filter(|range| !range.inner.is_empty()) else { continue };
            let surrounds = |bounds: &FunctionBounds| match bounds.ends.map(|end| pool.as_integer(end?)) {
                [Some(from), Some(to)] => from < to && range.inner.range(from..=to).next().is_some(),
                _ => false,
            };
            let keys = self.values.iter().filter(|(key, bounds)| key.0 == *symbol && surrounds(bounds));
            found.extend(keys.map(|(key, _)| key.clone()));
        }
        found
    }

    fn value_change(&mut self, compiled: &Compiled, key: (SymbolId, Vec<Value>)) -> ValueChange {
        let universe = &compiled.program.universe;
        let candidates = compiled.reports.iter().find_map(|(symbol, report)| match report {
            Report::Values { range, defined, .. } if *symbol == key.0 => {
                let values = &self.values[&key];
                let stored = self.ranges.get(range).map(|range| &range.elements);
                Some(Candidates {
                    values: values.remaining(&universe.pool, &universe[*range], stored)?,
                    defined: values.defined || defined.is_none(),
                })
            }
            _ => None,
        });
        if candidates.is_none() && self.values[&key].holes.is_empty() && !self.values[&key].defined {
            self.values.remove(&key);
        }
        let (symbol, args) = compiled.tabulated.unpack(key.0, &key.1);
        ValueChange { symbol, args: args.to_vec(), candidates }
    }

    /// Returns the first of the present conflicts.
    pub fn conflict(&self, compiled: &Compiled) -> Option<Conflict> {
        let (position, row) = self.conflicts.first()?;
        let tabulated = &compiled.tabulated;
        let site = &compiled.sites[*position];
        let problem = &tabulated.problem;
        let mut span = site.span;
        let mut complaint = site.complaint.to_owned();
        let mut missing = None;
        let subject = match site.subject {
            Subject::Missing(symbol) => {
                let ids = compiled.program[site.relation].columns.first().copied().flatten();
                let gap = tabulated.gaps.iter().find(|gap| ids == Some(SortId(gap.ids.0)));
                missing = gap.zip(row.first()).map(|(gap, &id)| (symbol, gap.truth, id));
                complaint = format!("has a missing value that {complaint}");
                Some(name(problem, symbol).into_owned())
            }
            Subject::Row(symbol) | Subject::Application(symbol)
                if let Some(origin) = tabulated.dependencies.get(&symbol) =>
            {
                let cells = origin.columns.iter().zip(row);
                let mut cells = cells.map(|(term, &cell)| format!("{term} = {}", problem.pool.display(cell)));
                span = Some(origin.span);
                complaint = format!("{} for {}", ConflictSite::VIOLATED, cells.join(", "));
                None
            }
            Subject::Row(symbol) if tabulated.gates == Some(symbol) => {
                span = tabulated.sentence(row[0]);
                complaint = ConflictSite::VIOLATED.to_owned();
                None
            }
            Subject::Row(symbol) | Subject::Shadow(symbol) => {
                let (symbol, row) = tabulated.unpack(symbol, row);
                span = span.or(problem.vocabulary[symbol].span);
                Some(literal(problem, symbol, row, true))
            }
            Subject::Application(symbol) => {
                let (symbol, args) = tabulated.unpack(symbol, row);
                span = span.or(problem.vocabulary[symbol].span);
                Some(application(problem, &name(problem, symbol), args))
            }
            Subject::Sentence => {
                let mut bindings = Vec::new();
                for (&variable, &value) in site.variables.iter().zip(row) {
                    match problem.pool.get(variable) {
                        Element::Text(Tabulated::SENTENCE) => span = tabulated.sentence(value),
                        Element::Text(name) if !name.starts_with('#') => {
                            bindings.push((name, problem.pool.display(value)))
                        }
                        _ => {}
                    }
                }
                let bindings = bindings.iter().map(|(name, value)| format!("{name} = {value}")).join(", ");
                complaint.extend((!bindings.is_empty()).then(|| format!(" for {bindings}")));
                None
            }
        };
        Some(Conflict { subject, complaint, span, missing })
    }
}

impl FunctionBounds {
    fn record(&mut self, role: Role, row: &[Value], added: bool) {
        match (role, row) {
            (Role::End(_, direction), &[end]) => self.ends[direction as usize] = added.then_some(end),
            (_, &[from, to]) if added => _ = self.holes.insert([from, to]),
            (_, &[from, to]) => _ = self.holes.remove(&[from, to]),
            _ => self.defined = added,
        }
    }

    /// Returns the values between the ends and outside the holes, or `None` if the arguments have left their types.
    /// `stored` has the elements of a range that changes.
    fn remaining(&self, pool: &Pool, range: &Sort, stored: Option<&ElementSet>) -> Option<ElementSet> {
        // The ends of `i64` stand for no end, so an end beyond them is taken for the last integer before them.
        let run = |[from, to]: [Value; 2], inwards: i64| {
            let clamped = |end: Value| {
                pool.as_integer(end).unwrap_or(if pool.compare(end, Value::ZERO).is_lt() { i64::MIN } else { i64::MAX })
            };
            let is_empty = pool.compare(from, to).is_gt() || from == Value::INFINITY || to == Value::NEG_INFINITY;
            (!is_empty)
                .then(|| Run { from: clamped(from).min(i64::MAX - inwards), to: clamped(to).max(i64::MIN + inwards) })
        };
        let ends = [self.ends[0]?, self.ends[1]?];
        let mut remaining = match &range.extent {
            _ if ends[0] == ends[1] && !ends[0].is_infinite() && range.span().is_none() => {
                ElementSet::from_values(pool, [ends[0]])
            }
            _ if let Some(stored) = stored => stored.clone(),
            Extent::Listed(elements) => elements.clone(),
            _ => range.span().map(ElementSet::from_run).unwrap_or_default(),
        };
        // A range with other elements than integers is left whole or down to one.
        if range.span().is_some() {
            let Some(window) = run(ends, 1) else { return Some(ElementSet::default()) };
            if window.from == window.to {
                remaining = ElementSet::from_run(window);
            }
            window.from.checked_sub(1).into_iter().for_each(|to| remaining.remove_run(Run { from: i64::MIN, to }));
            window.to.checked_add(1).into_iter().for_each(|from| remaining.remove_run(Run { from, to: i64::MAX }));
        }
        let holes = self
            .holes
            .iter()
            .filter(|hole| hole.iter().all(|&end| end.is_infinite() || pool.as_integer(end).is_some()));
        holes.filter_map(|&hole| run(hole, 0)).for_each(|hole| remaining.remove_run(hole));
        Some(remaining)
    }
}
