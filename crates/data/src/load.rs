//! The two entry points: loading a problem, and checking every block.

use std::sync::Arc;

use certes_base::value::{Pool, Value};
use certes_base::{Diagnostic, Error, Sources};
use certes_lang::logic::resolve::Blocks;
use certes_lang::logic::{Interpretation, Problem, Query, SymbolId, Theory, Truth};

use crate::assemble::{Assembly, assemble};
use crate::choice::{Choice, choose, merge_theories};
use crate::extract::{Extract, Written};
use crate::names::Names;
use crate::request::Request;
use crate::state;
use crate::store::Tables;
use crate::tables;
use crate::{files, lint};
use certes_source::{Dialect, Report, TableCatalog};

/// A problem, with all that is needed to query it, update it and export it.
#[derive(Clone)]
pub struct Loaded {
    pub problem: Problem,
    pub goal: Theory,
    pub sources: Sources,
    pub names: Names,
    pub extracts: Vec<Extract>,
    /// What the text lists for the targets of the extracts.
    pub written: Vec<Written>,
    pub dialect: Dialect,
    pub tables: Tables,
    /// The query that it was loaded for.
    pub query: Option<Query>,
    /// The warnings about the text and the files. They are rendered, since the text of the tables is not kept.
    pub warnings: Vec<String>,
    /// The warnings about missing values, which an update may outdate.
    pub missing: Vec<String>,
}

/// Returns the warnings about a theory and a query that depend on the present elements of their types.
pub fn warnings_with_data(input: &state::input::Input, query: Option<&Query>, sources: &Sources) -> Vec<String> {
    let problem = &input.problem;
    let values = |symbol| -> Box<dyn Iterator<Item = Value>> {
        Box::new(input.listing(symbol).rows(Truth::True).iter().filter_map(|row| row.last().copied()))
    };
    let mut diagnostics = lint::of_theory(problem, &|symbol| input.is_closed(symbol), &values);
    diagnostics.extend(query.into_iter().flat_map(|query| lint::of_query(problem, query, &values)));
    Report { sources: sources.clone(), diagnostics }.into_warnings().unwrap_or_default()
}

/// Reads the inputs and the tables, and merges the chosen blocks into one problem.
pub fn load(request: &Request) -> Result<Loaded, Error> {
    load_from(request, None)
}

/// Does the same, from sources that may be open already.
pub(crate) fn load_from(request: &Request, catalog: Option<TableCatalog>) -> Result<Loaded, Error> {
    let pool = Arc::new(Pool::rounding(request.rounds));
    let (blocks, mut report) = read_blocks(request, &pool)?;
    let choice = choose(&blocks, request)?;
    let mut names = Names::new(&blocks, &choice, report.sources.clone());
    let query = request.query.as_ref().and_then(|text| names.read_query(text, &pool, &mut report));
    report.fail_on_error()?;
    // The sources are copied before the tables are read, so that the text of the tables is not kept.
    let sources = report.sources.clone();
    if blocks.catalog.vocabulary_ids().next().is_none() {
        report.diagnostics.push(Diagnostic::warning("the input declares no vocabulary"));
    }
    let [theory, goal] = [&choice.theories, &choice.goals].map(|chosen| merge_theories(&blocks, chosen));
    let roots = query.as_ref().filter(|_| !request.reads_all).map(|query| {
        let asserted = request.literals.iter().flat_map(|literal| names.candidates(literal, &pool));
        asserted.chain(query.targets()).chain(theory.targets()).chain(goal.targets()).collect()
    });
    let mut catalog = catalog.unwrap_or_else(|| request.open_catalog(&mut report));
    report.fail_on_error()?;
    catalog.extras = request.extras.clone();
    let Assembly { mut problem, mut read, written, left_out, missing } =
        assemble(&blocks, &choice, &mut catalog, roots, &request.none, &pool, &mut report);
    report.fail_on_error()?;
    problem.theory = Arc::new(theory);
    report.diagnostics.extend(tables::warnings(&problem, query.as_ref(), &read));
    names.left_out = Arc::new(left_out);
    names.note_tables(&read, &problem.vocabulary);
    let mut missing = Report { sources: report.sources.clone(), diagnostics: missing }.into_warnings()?;
    let mut warnings = report.into_warnings()?;
    let extracts =
        read.projections.iter().map(|projection| projection.extract(&read.frames[projection.frame])).collect();
    let dialect = catalog.dialect;
    if let Some(division) = &request.division {
        let divided = std::mem::take(&mut read).divided;
        drop(catalog);
        division.combine(&mut problem, &sources, &divided)?;
        warnings = division.all_warnings(&warnings)?;
        missing = division.all_warnings(&missing)?;
    }
    let tables = Tables::new(read.frames, read.projections, written.clone());
    Ok(Loaded { problem, goal, sources, names, extracts, written, dialect, tables, query, warnings, missing })
}

/// Checks every block, and returns the warnings, or else every error and warning.
///
/// A structure that is not chosen is checked on its own. So is every structure, if all were chosen by default and they
/// do not go together.
pub fn check(request: &Request) -> Result<Vec<String>, Error> {
    let pool = Arc::default();
    let (blocks, mut report) = read_blocks(request, &pool)?;
    let choice = choose(&blocks, request)?;
    let mut catalog = request.open_catalog(&mut report);
    report.fail_on_error()?;
    let has_data = !catalog.entries.is_empty();
    let first_line = |index: &usize| blocks.structures[*index].contents.iter().find_map(|given| given.table.as_ref());
    if let Some(line) = choice.structures.iter().find_map(first_line).filter(|_| !has_data) {
        let warning = Diagnostic::warning("the rows of this structure are not checked");
        report.diagnostics.push(warning.at(line.span, "give its tables with `--data`"));
    }
    let has_rows = |index: &usize| first_line(index).is_none();
    let mut unchecked: Vec<usize> = (0..blocks.structures.len()).filter(has_rows).collect();
    let mut clash = None;
    if has_data || choice.structures.iter().all(has_rows) {
        let before = report.diagnostics.len();
        let Assembly { problem, missing, .. } =
            assemble(&blocks, &choice, &mut catalog, None, &request.none, &pool, &mut report);
        report.diagnostics.extend(missing);
        if !report.has_errors() {
            let problem = Problem { theory: Arc::new(merge_theories(&blocks, &choice.theories)), ..problem };
            let has_rows = has_data || !choice.structures.is_empty();
            let is_closed =
                |symbol: SymbolId| matches!(problem.structure.symbols[symbol.index()], Interpretation::Closed(_));
            report.diagnostics.extend(
                lint::of_theory(&problem, &is_closed, &|_| Box::new(std::iter::empty()))
                    .into_iter()
                    .filter(|_| has_rows),
            );
            report.diagnostics.extend(lint::undecided(&problem));
        }
        let may_be_alternatives = request.structures.is_empty() && !has_data && unchecked.len() > 1;
        if report.has_errors() && may_be_alternatives {
            clash = report.diagnostics.drain(before..).find(Diagnostic::is_error);
        } else {
            unchecked.retain(|index| !choice.structures.contains(index));
        }
    }
    for index in unchecked {
        let choice = Choice { structures: vec![index], ..Choice::default() };
        assemble(&blocks, &choice, &mut catalog.without_tables(), None, &[], &pool, &mut report);
    }
    report.diagnostics.extend(lint::unused(&blocks));
    if let Some(clash) = clash.filter(|_| !report.has_errors()) {
        report.diagnostics.push(clash.as_warning().note("each structure is fine on its own"));
    }
    report.into_warnings()
}

fn read_blocks(request: &Request, pool: &Pool) -> Result<(Blocks, Report), Error> {
    let mut blocks = Blocks::default();
    let mut report = Report::default();
    files::declare(&request.inputs, request, &mut blocks, pool, &mut report)?;
    Ok((blocks, report))
}
