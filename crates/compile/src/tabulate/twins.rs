//! Lets rows that the theory cannot tell apart share one unknown for each missing value.
//!
//! Take `!r: Val(r) = Of(Key(r))`. Two rows with the same `Val` and no `Key` rule out the same keys, so it is enough to
//! store those once. The cost then follows the distinct rows, and not all blanks times all keys.
//!
//! A variable is *local* if its sentence quantifies it universally at the top, and uses it only as the sole argument of
//! closed symbols. A function with missing values is local if the theory applies it to local variables alone. *Twins* are
//! rows that agree on all the symbols that stand beside such a function, and miss only local ones. Giving every row the
//! missing values of any one of its twins keeps each instance of each sentence true. So a value is possible for a row
//! just if it is possible for all its twins at once.
//!
//! Twins are not equal in every model, and a query that compares two cells of a function would take them to be. So such a
//! function is not local either.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use certes_base::value::{Table, Value};
use certes_lang::logic::{Formula, Interpretation, Part, Problem, Query, SymbolId, Term, Truth, Variable};

/// Gives the missing values of twins the same number in [`Structure::missing`](certes_lang::logic::Structure::missing).
pub fn merge_twins(problem: &mut Problem, queries: &[Query]) {
    if problem.structure.is_divided() {
        return;
    }
    let (local, mut groups) = local_functions(problem, queries);
    while let Some(mut symbols) = groups.pop() {
        let is_linked = |own: &BTreeSet<_>, other: &BTreeSet<_>| own.intersection(other).any(|id| local.contains(id));
        while let Some(next) = groups.iter().position(|other| is_linked(&symbols, other)) {
            symbols.extend(groups.swap_remove(next));
        }
        merge_group(problem, &Vec::from_iter(symbols), &local);
    }
}

fn closed_rows(problem: &Problem, symbol: SymbolId) -> Option<&Table> {
    if let Interpretation::Closed(rows) = &problem.structure.symbols[symbol.index()] { Some(rows) } else { None }
}

/// Returns the symbol that a part applies, and its arguments.
fn application<'p>(part: &Part<'p>) -> Option<(SymbolId, &'p [Term])> {
    match *part {
        Part::Formula(Formula::Atom(symbol, args)) | Part::Term(Term::Apply(symbol, args)) => Some((*symbol, args)),
        _ => None,
    }
}

/// Returns the symbols that a formula applies to a variable, if the variable is local.
fn symbols_at(problem: &Problem, body: &Formula, variable: &Variable) -> Option<BTreeSet<SymbolId>> {
    let (mut symbols, mut occurrences) = (Vec::new(), 0);
    let is_cell = |symbol: SymbolId| {
        let declared = &problem.vocabulary[symbol];
        let has_gaps = problem.structure.missing.keys().any(|key| key.0 == symbol);
        closed_rows(problem, symbol).is_some()
            && declared.args == [variable.ty]
            && (declared.output.is_some() || !has_gaps)
    };
    body.visit(&mut |part| match application(&part) {
        Some((symbol, [Term::Variable(only)])) if only == variable && is_cell(symbol) => symbols.push(symbol),
        _ => occurrences += usize::from(matches!(part, Part::Term(Term::Variable(other)) if other == variable)),
    });
    (symbols.len() == occurrences).then(|| symbols.into_iter().collect())
}

/// Returns the local functions, and for each local variable that has one of them, all its symbols.
fn local_functions(problem: &Problem, queries: &[Query]) -> (HashSet<SymbolId>, Vec<BTreeSet<SymbolId>>) {
    let theory = &problem.theory;
    let mut local = HashSet::from_iter(problem.structure.missing.keys().map(|key| key.0));
    let mut groups = Vec::new();
    for rule in theory.rules().chain(&theory.completeness) {
        rule.reads().iter().chain([&rule.head]).for_each(|symbol| _ = local.remove(symbol));
    }
    for query in queries {
        let mut first = HashMap::new();
        query.formula.visit(&mut |part| match application(&part) {
            Some((symbol, args)) if first.entry(symbol).or_insert_with(|| args.to_vec()) != args => {
                _ = local.remove(&symbol)
            }
            _ => {}
        });
    }
    for sentence in &theory.sentences {
        let (mut body, mut variables) = (&*sentence.formula, Vec::new());
        while let Formula::Forall(bound, inner) = body {
            variables.extend(bound);
            body = inner;
        }
        variables.retain(|variable| symbols_at(problem, body, variable).map(|own| groups.push(own)).is_some());
        body.visit(&mut |part| match application(&part) {
            Some((_, [Term::Variable(only)])) if variables.contains(&only) => {}
            Some((symbol, _)) => _ = local.remove(&symbol),
            None => {}
        });
    }
    groups.retain(|symbols| symbols.iter().any(|symbol| local.contains(symbol)));
    (local, groups)
}

fn merge_group(problem: &mut Problem, symbols: &[SymbolId], local: &HashSet<SymbolId>) {
    let gap_rows = |symbol: SymbolId| problem.structure.missing.get(&(symbol, Truth::True)).into_iter();
    let gap_rows = |symbol: SymbolId| gap_rows(symbol).flat_map(|table| table.rows());
    let merged = Vec::from_iter(symbols.iter().copied().filter(|symbol| local.contains(symbol)));
    let incomplete = merged.iter().flat_map(|&symbol| gap_rows(symbol));
    let mut cells: HashMap<Value, Vec<Option<Value>>> =
        incomplete.map(|row| (row[0], vec![None; symbols.len()])).collect();
    for (column, &symbol) in symbols.iter().enumerate() {
        for row in closed_rows(problem, symbol).into_iter().flat_map(Table::rows) {
            if let Some(cells) = cells.get_mut(&row[0]) {
                cells[column] = Some(row.get(1).copied().unwrap_or(Value::ONE));
            }
        }
        for row in gap_rows(symbol) {
            match cells.get_mut(&row[0]) {
                Some(cells) if local.contains(&symbol) => cells[column] = Some(Value::MISSING),
                _ => _ = cells.remove(&row[0]),
            }
        }
    }
    let renumbered = |symbol: SymbolId| {
        let (mut numbers, mut table) = (HashMap::new(), Table::new(3));
        for row in gap_rows(symbol) {
            let number = cells.get(&row[0]).map_or(row[2], |cells| *numbers.entry(cells).or_insert(row[2]));
            table.push(&[row[0], row[1], number]);
        }
        ((symbol, Truth::True), Arc::new(table))
    };
    let tables = Vec::from_iter(merged.into_iter().map(renumbered));
    problem.structure.missing.extend(tables);
}
