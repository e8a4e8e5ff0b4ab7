//! The net change to an input, in the words of updates. It is what a journal's snapshot holds.

use std::collections::BTreeSet;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use certes_base::value::{ElementSet, Value};
use certes_lang::logic::{Domain, SymbolId, TRUTHS, Truth, Tuple};

use super::input::Input;
use crate::spelling::{application, literal};
use crate::store::TableChange;

/// Updates that lead from an input as it was loaded to a later one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NetChange {
    /// They are part of the first update.
    pub tables: Vec<TableChange>,
    /// The literals of each update. There is at least one.
    pub facts: Vec<Literals>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Literals {
    pub retract: Vec<String>,
    pub assert: Vec<String>,
}

impl Literals {
    /// Returns the literals in which two versions of one input differ.
    pub fn between(old: &Input, new: &Input) -> Literals {
        let problem = &new.problem;
        let mut literals = Literals::default();
        let mut add =
            |text, is_asserted| if is_asserted { &mut literals.assert } else { &mut literals.retract }.push(text);
        for ty in problem.vocabulary.type_ids() {
            let [Domain::Enumerated(before), Domain::Enumerated(after)] =
                [old, new].map(|input| &input.problem.structure.domains[ty.index()])
            else {
                continue;
            };
            for (changed, is_added) in [(before.difference(after), false), (after.difference(before), true)] {
                let name = &problem.vocabulary[ty].name;
                changed.iter(&problem.pool).for_each(|element| add(application(problem, name, &[element]), is_added));
            }
        }
        for (symbol, _) in new.listings() {
            for row in differing_rows(old, new, symbol) {
                let [before, after] = [old, new].map(|input| input.stated(symbol, &row, true));
                for side in (0..if new.is_closed(symbol) { 1 } else { 2 }).filter(|&side| before[side] != after[side]) {
                    add(literal(problem, symbol, &row, side == 0), after[side]);
                }
            }
        }
        literals
    }

    pub fn is_empty(&self) -> bool {
        self.retract.is_empty() && self.assert.is_empty()
    }
}

/// Returns the rows of a symbol that one version lists otherwise than the other. Runs only ever lose rows.
fn differing_rows(old: &Input, new: &Input, symbol: SymbolId) -> BTreeSet<Tuple> {
    let pool = &new.problem.pool;
    let [before, after] = [old, new].map(|input| input.listing(symbol));
    let listed = TRUTHS.into_iter().flat_map(|truth| before.stored(truth).differing(after.stored(truth), pool));
    let mut rows = BTreeSet::from_iter(listed.map(Tuple::from_slice));
    for (key, values) in &before.runs {
        let cut = values.difference(after.runs.get(key).unwrap_or(&ElementSet::default()));
        rows.extend(cut.iter(pool).map(|value| key.1.iter().copied().chain([value]).collect()));
    }
    rows
}

/// Returns whether two versions of one input agree in what no literal says: the elements that their types collect, and
/// their rows with missing values, whatever the ids of those.
pub fn agree_beyond_literals(old: &Input, new: &Input) -> bool {
    fn missing(input: &Input, symbol: SymbolId, truth: Truth) -> impl Iterator<Item = &[Value]> {
        input.missing(symbol, truth).map(|row| &row[..row.len() - 1])
    }
    let [before, after] = [old, new].map(|input| input.problem.structure.domains.iter().map(Domain::elements));
    let mut lists = old.lists_with_missing().chain(new.lists_with_missing()).unique();
    before.eq(after) && lists.all(|(symbol, truth)| missing(old, symbol, truth).eq(missing(new, symbol, truth)))
}
