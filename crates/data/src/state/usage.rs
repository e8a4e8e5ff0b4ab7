//! Keeps reference counts for the elements of types. An element is kept in a type by a row that mentions it, or by a
//! subtype that has it.
//!
//! A row also uses the arguments of its constructed elements, each in the type that the constructor gives it.

use hashbrown::HashMap;

use certes_base::value::{Element, Value};
use certes_lang::logic::{Problem, SymbolId, TRUTHS, TypeId};

use super::edit::InputTable;
use super::input::Input;
use crate::integrity::types::Use;

pub struct Usage {
    /// For each type, how many cells of stored rows mention each element. Runs are few, and are searched instead.
    cells: Vec<HashMap<Value, u32>>,
    subtypes: Vec<Vec<TypeId>>,
    with_runs: Vec<SymbolId>,
}

/// Calls `visit` for an element and for the arguments in it, wherever their type has a list of elements.
pub fn mentions(problem: &Problem, ty: TypeId, value: Value, visit: &mut impl FnMut(TypeId, Value)) {
    if problem.structure.domains[ty.index()].elements().is_some() {
        visit(ty, value);
    } else if let Element::Compound(name, args) = problem.pool.get(value) {
        let mut constructors = problem.vocabulary[ty].constructors.iter();
        let types = constructors.find(|c| c.name == name && c.args.len() == args.len()).map(|c| &c.args);
        types.into_iter().flatten().zip(args).for_each(|(&ty, &arg)| mentions(problem, ty, arg, visit));
    }
}

fn row_mentions(problem: &Problem, symbol: SymbolId, row: &[Value], mut visit: impl FnMut(TypeId, Value)) {
    let known = problem.vocabulary[symbol].columns().zip(row).filter(|(_, value)| **value != Value::MISSING);
    known.for_each(|(ty, &value)| mentions(problem, ty, value, &mut visit));
}

fn row_uses(problem: &Problem, symbol: SymbolId, row: &[Value], element: (TypeId, Value)) -> bool {
    let mut found = false;
    row_mentions(problem, symbol, row, |ty, value| found |= (ty, value) == element);
    found
}

impl Usage {
    pub fn new(input: &Input) -> Usage {
        let problem = &input.problem;
        let vocabulary = &input.problem.vocabulary;
        let mut cells = vec![HashMap::new(); vocabulary.types.len()];
        for (symbol, listing) in input.listings() {
            for row in
                TRUTHS.into_iter().flat_map(|truth| listing.rows(truth).iter().chain(input.missing(symbol, truth)))
            {
                row_mentions(problem, symbol, row, |ty, value| *cells[ty.index()].entry(value).or_default() += 1);
            }
        }
        problem.structure.labels.iter().for_each(|&(ty, label)| *cells[ty.index()].entry(label).or_default() += 1);
        // A table that happened to be full would make the first new element pay for rehashing it.
        cells.iter_mut().for_each(|counts| counts.reserve(counts.len() / 8));
        let subtypes = |ty| vocabulary.type_ids().filter(|&sub| vocabulary[sub].parents.contains(&ty)).collect();
        let with_runs = input.listings().filter(|(_, listing)| listing.has_runs()).map(|(symbol, _)| symbol).collect();
        Usage { cells, subtypes: vocabulary.type_ids().map(subtypes).collect(), with_runs }
    }

    /// Notes that a row came or went, and adds to `to_recheck` each element that may thereby enter or leave a type.
    pub fn record(
        &mut self,
        problem: &Problem,
        source: InputTable,
        row: &[Value],
        added: bool,
        to_recheck: &mut Vec<(TypeId, Value)>,
    ) {
        match source {
            InputTable::Type(ty) => {
                to_recheck.extend(problem.vocabulary[ty].parents.iter().map(|&parent| (parent, row[0])))
            }
            InputTable::Rows(symbol, _) | InputTable::Missing(symbol, _) => {
                row_mentions(problem, symbol, row, |ty, value| {
                    let count = self.cells[ty.index()].entry(value).or_default();
                    *count = if added { *count + 1 } else { *count - 1 };
                    if *count == u32::from(added) {
                        to_recheck.push((ty, value));
                    }
                    if *count == 0 {
                        self.cells[ty.index()].remove(&value);
                    }
                })
            }
        }
    }

    /// Returns whether anything keeps `value` in `ty`.
    pub fn holds(&self, input: &Input, ty: TypeId, value: Value) -> bool {
        self.cells[ty.index()].contains_key(&value) || self.uncounted(input, ty, value).is_some()
    }

    /// Returns one thing that keeps `value` in `ty`. This searches the tables, so it is for messages only.
    pub fn find(&self, input: &Input, ty: TypeId, value: Value) -> Option<Use> {
        let tables = input.listings().flat_map(|(symbol, listing)| TRUTHS.map(|truth| (symbol, truth, listing)));
        let mut found = tables.filter_map(|(symbol, truth, listing)| {
            let uses = |row: &&[Value]| row_uses(&input.problem, symbol, row, (ty, value));
            let known = listing.rows(truth).iter().find(uses).map(|row| Use::Row {
                symbol,
                truth,
                rest: listing.rest,
                row: row.into(),
            });
            known.or_else(|| input.missing(symbol, truth).find(uses).map(|_| Use::Missing(symbol)))
        });
        self.uncounted(input, ty, value).or_else(|| found.next())
    }

    /// Returns a use that has no reference count: by a subtype or by a run.
    fn uncounted(&self, input: &Input, ty: TypeId, value: Value) -> Option<Use> {
        let problem = &input.problem;
        let in_run = |&symbol: &SymbolId| {
            let is_output = problem.vocabulary[symbol].output.is_some_and(|output| output.ty == ty);
            input.listing(symbol).runs().find_map(|(truth, args, values)| {
                let last = if row_uses(problem, symbol, args, (ty, value)) {
                    values.iter(&problem.pool).next()
                } else {
                    Some(value).filter(|_| is_output && values.contains(&problem.pool, value))
                };
                let row = args.iter().copied().chain([last?]).collect();
                Some(Use::Row { symbol, truth, rest: input.listing(symbol).rest, row })
            })
        };
        let subtype = self.subtypes[ty.index()].iter().find(|&&sub| problem.extents().contains(sub, value));
        subtype.map(|&sub| Use::Subtype(sub)).or_else(|| self.with_runs.iter().find_map(in_run))
    }
}
