//! Sends the units that the solver has learnt into the dataflow, and gives the solver what the rules derive from them.
//!
//! The solver's units depend on no assumption, so they follow from the theory, and so does all that comes back.

use hashbrown::{HashMap, HashSet};

use certes_base::value::Value;
use certes_compile::Questions;
use certes_data::state::edit::{Edit, InputTable};
use certes_ground::{Grounder, Outcome};
use certes_lang::logic::{Interpretation, Problem, SymbolId, ThreeValued, Truth};
use certes_propagate::propagator::{Propagator, Settings};
use certes_propagate::round::{self, Layout, RowChange};
use certes_solver::Lit;

use crate::clauses::is_clausal;

pub struct Feedback {
    /// The problem that the bounds came from, until its dataflow fails.
    problem: Option<Problem>,
    propagator: Option<Propagator>,
    /// The units that have gone to the dataflow, or have come from it.
    shared: HashSet<(SymbolId, Lit)>,
    pub sent: u64,
    pub received: u64,
}

impl Feedback {
    pub fn new(problem: Problem) -> Feedback {
        // Of clauses, the rules derive nothing that the solver has not.
        Feedback {
            problem: Some(problem).filter(|problem| !is_clausal(problem)),
            propagator: None,
            shared: HashSet::new(),
            sent: 0,
            received: 0,
        }
    }

    /// Runs one round on the new units. It waits until the search has done work in proportion to the bounds, and a
    /// round that fails ends the feedback for good.
    pub fn exchange(&mut self, grounder: &mut Grounder, settings: Settings) -> Outcome<()> {
        let rows: usize = grounder.bounds.iter().map(|bound| bound.len()).sum();
        let is_early = (grounder.solver().conflicts() as usize) < rows / grounder.problem.tuning.rows_per_conflict;
        let Some(problem) = self.problem.take_if(|_| !is_early && grounder.truncation.is_none()) else { return Ok(()) };
        let mut edits = self.new_units(&problem, grounder);
        if edits.is_empty() {
            self.problem = Some(problem);
            return Ok(());
        }
        let started =
            || Propagator::start(&problem, Questions::SYMBOLS, settings).ok().map(|(propagator, _)| propagator);
        let Some(mut propagator) = self.propagator.take().or_else(started) else { return Ok(()) };
        let is_listed =
            |edit: &Edit| matches!(edit.source, InputTable::Rows(id, _) if propagator.layout(id) != Layout::Values);
        edits.retain(|edit| is_listed(edit) && propagator.fits(std::slice::from_ref(edit)));
        self.sent += edits.len() as u64;
        let Some(round) = (!edits.is_empty()).then(|| propagator.update(&edits).ok()).flatten() else { return Ok(()) };
        match round.outcome {
            round::Outcome::Consistent => {}
            round::Outcome::Inconsistent(_) => {
                grounder.solver_mut().add_clause(&[]);
                return Ok(());
            }
            round::Outcome::CutShort | round::Outcome::Abandoned => return Ok(()),
        }
        for (symbol, holds, row) in decided(&problem, &propagator, &round.rows) {
            let lit = grounder.literal(symbol, row)?;
            if self.shared.insert((symbol, lit)) && grounder.solver().fixed(lit) != Some(holds) {
                self.received += 1;
                grounder.solver_mut().add_clause(&[lit.signed(holds)]);
            }
        }
        self.problem = Some(problem);
        self.propagator = Some(propagator);
        Ok(())
    }

    /// Returns the units that are not yet shared, as edits. Only a symbol whose rest is unknown takes facts.
    fn new_units(&mut self, problem: &Problem, grounder: &Grounder) -> Vec<Edit> {
        let takes_facts = |id: &&SymbolId| {
            matches!(
                problem.structure.symbols[id.index()],
                Interpretation::Open(ThreeValued { rest: Truth::Unknown, .. })
            )
        };
        let mut edits = Vec::new();
        for &symbol in problem.vocabulary.in_use.iter().filter(takes_facts) {
            for (row, lit) in grounder.row_literals(symbol) {
                if let Some(holds) = grounder.solver().fixed(*lit).filter(|_| self.shared.insert((symbol, *lit))) {
                    edits.push(Edit {
                        source: InputTable::Rows(symbol, Truth::of(holds)),
                        row: row.to_vec(),
                        added: true,
                    });
                }
            }
        }
        edits
    }
}

/// Returns the rows that have got a value, in order. A row that takes the `rest` of its symbol shows only as a removal
/// from the unknown rows.
fn decided<'a>(
    problem: &Problem,
    propagator: &Propagator,
    changes: &'a [RowChange],
) -> Vec<(SymbolId, bool, &'a [Value])> {
    let listed = changes.iter().filter(|change| change.truth != Truth::Unknown);
    let listed =
        listed.flat_map(|change| change.added.rows().map(|row| ((change.symbol, row), change.truth == Truth::True)));
    let mut truths: HashMap<(SymbolId, &[Value]), bool> = listed.collect();
    for change in changes.iter().filter(|change| change.truth == Truth::Unknown) {
        let holds = propagator.layout(change.symbol) == Layout::Rows { rest: Truth::True };
        change.removed.rows().for_each(|row| _ = truths.entry((change.symbol, row)).or_insert(holds));
    }
    let mut rows = Vec::from_iter(truths.into_iter().map(|((symbol, row), holds)| (symbol, holds, row)));
    rows.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| problem.pool.compare_rows(a.2, b.2)));
    rows
}
