//! Puts the chosen structures and the tables together into one structure.
//!
//! The steps are: bind tables to types and symbols, read those that are relevant, expand ranges, work out the elements
//! of each type, run the procedures, and interpret each symbol.

mod domains;
mod interpret;
mod merge;
mod procedures;
mod ranges;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use rayon::prelude::*;

use certes_base::value::{Pool, Table, Value};
use certes_base::{Diagnostic, Tuning};
use certes_lang::logic::resolve::{Blocks, Given, Target};
use certes_lang::logic::{Extents, Interpretation, Problem, Structure, SymbolId, TRUTHS, TypeId, Vocabulary};

use crate::choice::Choice;
use crate::extract::Written;
use crate::lint;
use crate::row_list::RowList;
use crate::tables::{self, Planner, Projection, TableData, relevance};
use certes_source::Report;
use certes_source::{Frame, TableCatalog};

/// The result of [`assemble`]. It means nothing if an error was reported.
pub struct Assembly {
    /// The problem, with an empty theory.
    pub problem: Problem,
    pub read: TableData,
    pub written: Vec<Written>,
    pub left_out: HashSet<Target>,
    /// The warnings about missing values, which an update may outdate.
    pub missing: Vec<Diagnostic>,
}

/// Builds the structure of the chosen blocks. If there are `roots`, only the tables that they depend on are read.
pub fn assemble(
    blocks: &Blocks,
    choice: &Choice,
    catalog: &mut TableCatalog,
    roots: Option<Vec<Target>>,
    none: &[String],
    pool: &Arc<Pool>,
    report: &mut Report,
) -> Assembly {
    let earlier = std::mem::take(&mut report.diagnostics);
    let members = choice.members(blocks);
    let mut vocabulary = blocks.catalog.vocabulary_over(&members);
    let mut types = Vec::from_iter(members.types().filter(|ty| !ty.is_builtin()));
    let fixed = blocks.fixed.iter().filter(|given| matches!(given.target, Target::Type(ty) if types.contains(&ty)));
    let of_structure = |&index: &usize| blocks.structures[index].contents.iter().map(move |given| (given, index));
    let mut givens: Vec<(&Given, usize)> =
        fixed.map(|given| (given, 0)).chain(choice.structures.iter().flat_map(of_structure)).collect();
    let lines = blocks.structures.iter().flat_map(|block| &block.contents);
    let lines: Vec<_> = lines.filter_map(|given| Some((given.target, given.table.as_deref()?))).collect();
    let mut planner = Planner { members: &members, vocabulary: &vocabulary, catalog, report };
    let mut bindings = planner.bindings(&givens, &lines);
    let left_out = roots.map_or_else(HashSet::new, |roots| {
        let supplied: Vec<Target> = bindings.iter().map(|binding| binding.target).collect();
        let listed = givens.iter().map(|(given, _)| given.target).chain(supplied.iter().copied()).collect();
        relevance::left_out(&vocabulary, &members, roots, &supplied, &listed)
    });
    bindings.retain(|binding| !left_out.contains(&binding.target));
    let none = planner.none_columns(none);
    let none = planner.report.accept(none).unwrap_or_default();
    let stated = givens.iter().filter(|(given, _)| given.table.is_none() && !left_out.contains(&given.target));
    let mut stated = Vec::from_iter(stated.map(|(given, _)| given.target));
    // A procedure is asked about every element, so it needs them all.
    if givens.iter().any(|(given, _)| given.procedure.is_some()) {
        stated.extend(bindings.iter().map(|binding| binding.target));
    }
    let mut read = tables::read(&bindings, &stated, &none, &mut planner, pool);
    givens.retain(|(given, _)| given.table.is_none() && !left_out.contains(&given.target));
    types.retain(|&ty| !left_out.contains(&Target::Type(ty)));
    vocabulary.in_use.retain(|&id| !left_out.contains(&Target::Symbol(id)));

    let computed = Vec::from_iter(givens.extract_if(.., |(given, _)| given.procedure.is_some()));
    let expand = |(given, index)| report.accept(ranges::expand(given, index, &vocabulary, pool));
    let mut lists: Vec<RowList> = givens.into_iter().filter_map(expand).collect();
    let is_extracted = |list: &&RowList| read.projections.iter().any(|projection| projection.target == list.target);
    let written = lists.iter().filter(is_extracted).map(|list| written(list, pool)).collect();
    lists.append(&mut read.lists);
    if !computed.is_empty() {
        let domains = domains::domains(&vocabulary, pool, &types, &lists, &read.labels, report);
        for (given, index) in computed.into_iter().take(if report.has_errors() { 0 } else { usize::MAX }) {
            let extents = Extents { pool, vocabulary: &vocabulary, domains: &domains };
            let sources = &report.sources;
            let rows = procedures::rows(given, blocks, extents, pool, sources, catalog.deadline);
            let given = rows.map(|rows| Given::new(given.target, given.side, given.span, rows));
            lists.extend(report.accept(given.and_then(|given| ranges::expand(&given, index, &vocabulary, pool))));
        }
    }
    lists.sort_by_key(|list| (list.structure.is_none(), list.structure));
    let structure = structure(&vocabulary, &types, &lists, &read.labels, pool, report);
    let problem = Problem {
        pool: pool.clone(),
        vocabulary: Arc::new(vocabulary),
        theory: Arc::default(),
        structure,
        tuning: Tuning::DEFAULT,
    };
    let mut missing = Vec::new();
    if !report.has_errors() {
        missing = active_domain_warnings(problem.extents(), &read.projections, &lists);
        let free = choice.all_theories().flat_map(|&index| &blocks.theories[index].free);
        let warnings =
            free.filter_map(|(variable, span)| lint::mistaken_for_element(problem.extents(), variable, *span));
        report.diagnostics.extend(warnings);
    }
    report.diagnostics.splice(..0, earlier);
    Assembly { problem, read, written, left_out, missing }
}

fn written(list: &RowList, pool: &Pool) -> Written {
    let mut rows = Table::new(list.columns.len());
    list.split(pool, &mut rows, &mut Table::default());
    let runs = list.runs.iter().map(|(args, run, _)| (args.clone(), *run)).collect();
    Written { target: list.target, side: list.side, rows, runs }
}

fn structure(
    vocabulary: &Vocabulary,
    types: &[TypeId],
    lists: &[RowList],
    labels: &[(TypeId, Value)],
    pool: &Pool,
    report: &mut Report,
) -> Structure {
    let mut by_width = HashMap::new();
    let unknown = |width: usize| by_width.entry(width).or_insert_with(|| Interpretation::unknown(width)).clone();
    let mut structure = Structure {
        domains: domains::domains(vocabulary, pool, types, lists, labels, report),
        labels: labels.to_vec(),
        symbols: vocabulary.symbols.iter().map(|symbol| symbol.width()).map(unknown).collect(),
        ..Structure::default()
    };
    if report.has_errors() {
        return structure;
    }
    let extents = Extents { pool, vocabulary, domains: &structure.domains };
    let mut by_target: HashMap<Target, Vec<&RowList>> = HashMap::new();
    lists.iter().for_each(|list| by_target.entry(list.target).or_default().push(list));
    let interpret = |&id: &SymbolId| {
        let lists = by_target.get(&Target::Symbol(id))?;
        Some((id, interpret::interpret(extents, &vocabulary[id], lists)))
    };
    let interpreted: Vec<_> = match lists.iter().any(|list| list.len >= Frame::LARGE) {
        true => vocabulary.in_use.par_iter().filter_map(interpret).collect(),
        false => vocabulary.in_use.iter().filter_map(interpret).collect(),
    };
    for (id, interpreted) in interpreted {
        let Some((interpretation, missing)) = report.accept(interpreted) else { continue };
        structure.symbols[id.index()] = interpretation;
        for (truth, rows) in TRUTHS.into_iter().zip(missing).filter(|(_, rows)| !rows.is_empty()) {
            structure.missing.insert((id, truth), Arc::new(rows));
        }
    }
    structure
}

/// Returns a warning for each list whose missing values can only be values that occur.
fn active_domain_warnings(extents: Extents, projections: &[Projection], lists: &[RowList]) -> Vec<Diagnostic> {
    let warning = |list: &RowList| {
        let is_active_domain =
            |&column: &usize| tables::ranges_over_active_domain(projections, extents, list.target, column);
        let mut columns = (0..list.columns.len()).filter(is_active_domain);
        let (column, row) = columns.find_map(|column| Some((column, list.columns[column].first_missing()?)))?;
        Some(list.mark(row, lint::active_domain(extents.vocabulary, list.target, column), "this row has one"))
    };
    let extracted = lists.iter().filter(|list| projections.iter().any(|projection| projection.target == list.target));
    extracted.filter(|list| matches!(list.target, Target::Symbol(_))).filter_map(warning).collect()
}
