//! What the tables may hold, as against what they hold now.
//!
//! The compiler fits its rules to the problem that it is given. So it gets one in which each type that follows a table
//! can change, and each column that can miss a value does.

use std::sync::Arc;

use itertools::Itertools;

use certes_base::value::{ElementSet, Table, Value};
use certes_data::{Extract, ROWID, Target, Written};
use certes_lang::logic::{Domain, Interpretation, Problem, SymbolId, ThreeValued, Truth, TypeId};

/// A function keeps bounds in a type of up to this many runs of integers. The statement spells each of them out.
const MAX_RUNS: usize = 1000;
/// If more cells of a row can be missing, a gap for each combination takes more rules than one for all.
const MAX_SEPARATE_GAPS: usize = 2;

pub struct Schema<'a> {
    pub problem: &'a Problem,
    pub extracts: &'a [Extract],
    pub written: &'a [Written],
}

impl Schema<'_> {
    pub fn extracts_of(&self, target: Target) -> impl Iterator<Item = &Extract> + Clone {
        self.extracts.iter().filter(move |extract| extract.target == target)
    }

    /// Returns the types whose elements a collected type takes over.
    pub fn subtypes(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        let vocabulary = &self.problem.vocabulary;
        vocabulary.type_ids().filter(move |&sub| self.is_collected(ty) && vocabulary[sub].parents.contains(&ty))
    }

    pub fn is_collected(&self, ty: TypeId) -> bool {
        matches!(self.problem.structure.domains[ty.index()], Domain::Collected(_))
    }

    /// Returns the positions of a target's columns whose elements a type takes.
    pub fn feeding(&self, ty: TypeId, target: Target) -> Vec<usize> {
        let input_relations = target == Target::Type(ty) || self.is_collected(ty);
        target
            .columns(&self.problem.vocabulary)
            .into_iter()
            .positions(|column| input_relations && column == ty)
            .collect()
    }

    pub fn follows_tables(&self, ty: TypeId) -> bool {
        self.extracts.iter().any(|extract| !self.feeding(ty, extract.target).is_empty())
            || self.subtypes(ty).any(|sub| self.follows_tables(sub))
    }

    /// Returns the problem to compile. In it, a type is collected just if the rules are to read it from the tables.
    pub fn general(&self) -> Problem {
        let mut general = self.problem.clone();
        for (ty, domain) in self.problem.vocabulary.type_ids().zip(&mut general.structure.domains) {
            if let Some(set) = domain.elements().cloned() {
                let is_read = self.follows_tables(ty) && !self.has_bounds(ty, &set);
                *domain = if is_read { Domain::Collected(set) } else { Domain::Enumerated(set) };
            }
        }
        for extract in self.extracts {
            let Target::Symbol(symbol) = extract.target else { continue };
            let interpretation = &mut general.structure.symbols[symbol.index()];
            if let (Some(_), Interpretation::Closed(rows)) = (&extract.flag, &*interpretation) {
                let none = Arc::new(Table::new(rows.arity()));
                let listed = [rows.clone(), none.clone(), none];
                *interpretation = Interpretation::Open(ThreeValued::new(listed, Truth::False));
            }
            let truth = extract.side.unwrap_or(Truth::True);
            let width = extract.columns.len();
            if let Interpretation::Open(ThreeValued { listed, rest, .. }) = interpretation {
                if truth != *rest && listed[truth as usize].is_empty() {
                    Arc::make_mut(&mut listed[truth as usize]).push(&vec![Value::ZERO; width]);
                }
                if *rest != Truth::Unknown {
                    continue;
                }
            }
            for pattern in self.patterns(symbol, extract) {
                let rows =
                    general.structure.missing.entry((symbol, truth)).or_insert_with(|| Table::new(width + 1).into());
                let cells = pattern.iter().map(|&missing| if missing { Value::MISSING } else { Value::ZERO });
                // The numbers of real rows are not negative.
                let number = self.problem.pool.integer(-1 - rows.len() as i64);
                Arc::make_mut(rows).push(&cells.chain([number]).collect_vec());
            }
        }
        general
    }

    /// Returns whether the engine keeps bounds for unknown values in this type, which takes its elements to be fixed.
    fn has_bounds(&self, ty: TypeId, set: &ElementSet) -> bool {
        let Problem { vocabulary, structure, .. } = self.problem;
        let is_open = |id: SymbolId| matches!(structure.symbols[id.index()], Interpretation::Open(_));
        let is_range = |&id: &SymbolId| is_open(id) && vocabulary[id].output.is_some_and(|output| output.ty == ty);
        let is_missed = structure.missing.iter().any(|((id, _), rows)| {
            let mut columns = vocabulary[*id].columns().positions(|column| column == ty);
            columns.any(|column| rows.rows().any(|row| row[column] == Value::MISSING))
        });
        set.len() > self.problem.tuning.small_range
            && set.others().len() == 0
            && set.runs().len() <= MAX_RUNS
            && (is_missed || vocabulary.in_use.iter().any(is_range))
    }

    /// Returns the sets of cells that a row may miss together. The last one includes every other.
    fn patterns(&self, symbol: SymbolId, extract: &Extract) -> Vec<Vec<bool>> {
        let declared = &self.problem.vocabulary[symbol];
        let may_miss = |(position, column): (usize, &String)| {
            (declared.output.is_none() || position == declared.args.len()) && !self.is_required(&extract.table, column)
        };
        let widest: Vec<bool> = extract.columns.iter().enumerate().map(may_miss).collect();
        let optional = widest.iter().positions(|&missing| missing).collect_vec();
        let alone = optional.iter().filter(|_| optional.len() <= MAX_SEPARATE_GAPS);
        let alone = alone.map(|&position| (0..widest.len()).map(|other| other == position).collect());
        alone.chain([widest.clone()]).filter(|pattern: &Vec<bool>| pattern.contains(&true)).collect()
    }

    /// Returns whether the database or the loader refuses a missing value in the column.
    fn is_required(&self, table: &str, column: &str) -> bool {
        self.extracts.iter().filter(|extract| extract.table == table).any(|extract| {
            let is_function = extract.target.shape(&self.problem.vocabulary).arrow;
            let keys = match extract.side {
                _ if extract.flag.is_some() => 1,
                Some(Truth::Unknown) => extract.columns.len(),
                _ if is_function => extract.columns.len() - 1,
                _ => 0,
            };
            column == ROWID || extract.columns[..keys].iter().chain(&extract.declared.not_null).any(|key| key == column)
        })
    }
}
