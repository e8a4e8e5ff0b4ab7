//! Which facts a grounding takes as final, and which are assumptions that may come and go.
//!
//! A grounding serves every input that differs from its `base` only by deciding rows that the base leaves unknown,
//! and by changes to closed predicates that have [`violations`](super::violations).
//!
//! A change to such a predicate that takes constraints away is left out. The grounding is then stronger than the theory:
//! its models still are models, but its refutations prove nothing. If one is needed, the next grounding takes the rows
//! of that predicate as assumptions too.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use certes_data::state::edit::{Edit, InputTable};
use certes_data::state::input::Input;
use certes_lang::logic::{SymbolId, Truth, Tuple};

use super::violations::Violation;
use crate::explain::parts::has_facts;

/// What the present input says beyond the base.
pub enum Premise<'a> {
    /// A row of an open symbol holds, or does not.
    Fact(SymbolId, &'a Tuple, bool),
    /// This row is no answer to the violation at this position.
    NoViolation(usize, &'a Tuple),
}

pub struct Premises {
    pub base: Input,
    /// The symbols that the grounding speaks of, in order.
    symbols: Vec<SymbolId>,
    /// Every row of those symbols in which the present input may differ from the base.
    touched: BTreeSet<(SymbolId, Tuple)>,
    pub violations: BTreeMap<SymbolId, Violation>,
    /// The closed predicates that have lost constraints which the base still has.
    pub relaxed: BTreeSet<SymbolId>,
}

impl Premises {
    /// Takes every fact as final.
    pub fn fixed(input: &Input, symbols: &[SymbolId], violations: BTreeMap<SymbolId, Violation>) -> Premises {
        Premises {
            base: input.clone(),
            symbols: symbols.to_vec(),
            touched: BTreeSet::new(),
            violations,
            relaxed: BTreeSet::new(),
        }
    }

    /// Leaves out of the base the facts about small symbols and about those that have been `edited` before, and the
    /// rows of the closed predicates that have been `relaxed` before.
    pub fn retractable(self, input: &Input, edited: &BTreeSet<SymbolId>, relaxed: &BTreeSet<SymbolId>) -> Premises {
        let mut premises = self;
        let symbols = premises.symbols.clone();
        for &symbol in relaxed.iter().filter(|symbol| premises.violations.get(symbol).is_some_and(|it| it.is_addition))
        {
            premises.base.open(symbol);
            premises.touched.extend(input.listing(symbol).rows(Truth::True).iter().map(|row| (symbol, row.into())));
        }
        for &symbol in symbols.iter().filter(|&&symbol| has_facts(input, symbol)) {
            let listing = input.listing(symbol);
            let size = input.problem.extents().rows(input.problem.vocabulary[symbol].columns());
            if listing.rest != Truth::Unknown
                || !edited.contains(&symbol) && size.is_none_or(|size| size > input.problem.tuning.premise_rows)
            {
                continue;
            }
            for truth in listing.listed() {
                for row in listing.rows(truth).iter() {
                    premises.base.set(InputTable::Rows(symbol, truth), row, false);
                    premises.touched.insert((symbol, row.into()));
                }
            }
        }
        premises
    }

    pub fn has_retractable(&self) -> bool {
        !self.touched.is_empty()
    }

    /// Returns whether the grounding may still serve after this edit.
    pub fn record_edit(&mut self, edit: &Edit) -> bool {
        match edit.source {
            InputTable::Type(_) | InputTable::Missing(..) => false,
            InputTable::Rows(symbol, _) if self.symbols.binary_search(&symbol).is_err() => true,
            InputTable::Rows(symbol, _) => {
                self.touched.insert((symbol, edit.row[..].into()));
                has_facts(&self.base, symbol) || self.violations.contains_key(&symbol)
            }
        }
    }

    /// Returns what a consistent input says beyond the base, or `None` if the grounding cannot serve it.
    pub fn of(&mut self, input: &Input) -> Option<Vec<Premise<'_>>> {
        let Premises { base, touched, violations, relaxed, .. } = self;
        relaxed.clear();
        let truths = |(symbol, row): &(SymbolId, Tuple)| {
            [&*base, input].map(|side| side.listing(*symbol).truth(&input.problem.pool, row))
        };
        touched.retain(|row| truths(row)[0] != truths(row)[1]);
        let mut premises = Vec::new();
        let mut changed = BTreeSet::new();
        for touched @ (symbol, row) in &*touched {
            premises.push(match (truths(touched), violations.get(symbol)) {
                ([Truth::Unknown, now], _) => Premise::Fact(*symbol, row, now == Truth::True),
                ([_, now], Some(violation)) if violation.is_addition == (now == Truth::True) => {
                    changed.insert(*symbol);
                    Premise::NoViolation(violations.range(..symbol).count(), row)
                }
                (_, Some(_)) => {
                    relaxed.insert(*symbol);
                    continue;
                }
                _ => return None,
            });
        }
        changed.iter().flat_map(|symbol| &violations[symbol].sentences).all_unique().then_some(premises)
    }
}
