//! Many propositions, or many small predicates, as one predicate whose first argument says which is meant.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use super::{Tabulated, grouped};
use crate::logic::{Formula, Interpretation, PartMut, Problem, SymbolId, Term, Theory, Truth};
use crate::value::{Table, Value};

/// Propositions are packed if there are more of one kind than this, or if there are more sentences.
const MANY: usize = 64;
/// Predicates are packed if there are more small ones than this.
const MANY_PREDICATES: usize = 256;
/// A packed predicate has no bound of its own, so its false rows may be stored. This many cost what its rules would.
const SMALL: u128 = 1 << 10;

impl Tabulated {
    /// Symbols are of one kind if they have the same types and definitions, and are all closed or all open.
    pub(super) fn pack(&mut self, theory: &mut Theory, takes_predicates: bool) {
        let mut definitions = HashMap::<SymbolId, Vec<usize>>::new();
        for (index, definition) in theory.definitions.iter().enumerate() {
            definition.rules.iter().for_each(|rule| definitions.entry(rule.head).or_default().push(index));
        }
        definitions.values_mut().for_each(Vec::dedup);
        let Problem { vocabulary, structure, .. } = &self.problem;
        let is_closed = |symbol: SymbolId| matches!(structure.symbols[symbol.index()], Interpretation::Closed(_));
        let listed: HashSet<SymbolId> = self.stored.iter().flat_map(|(id, own)| [*id, own.of, own.complete]).collect();
        let gaps: HashSet<SymbolId> = self.gaps.iter().map(|gap| gap.rows).collect();
        let (propositions, mut predicates): (Vec<_>, Vec<_>) = (vocabulary.in_use.iter().copied())
            .filter(|symbol| !listed.contains(symbol) && !gaps.contains(symbol))
            .partition(|&symbol| vocabulary[symbol].width() == 0);
        predicates.retain(|&symbol| takes_predicates && self.is_small_predicate(symbol));
        let (is_long, are_many) =
            (theory.sentences.len() + theory.rules().count() > MANY, predicates.len() > MANY_PREDICATES);
        let symbols = propositions.into_iter().chain(predicates.into_iter().filter(|_| are_many));
        let kinds = grouped(symbols.map(|id| ((&vocabulary[id].args, is_closed(id), definitions.get(&id)), id)));
        kinds
            .into_iter()
            .filter(|kind| kind.len() > MANY || ((is_long || are_many) && kind.len() > 1))
            .for_each(|kind| self.pack_kind(kind));
        if self.packed.is_empty() {
            return;
        }
        Arc::make_mut(&mut self.problem.vocabulary).in_use.retain(|symbol| !self.packed.contains_key(symbol));
        let repack = |symbol: &mut SymbolId, args: &mut Vec<Term>| {
            if let Some(&(predicate, element)) = self.packed.get(symbol) {
                *symbol = predicate;
                args.insert(0, Term::Element(element));
            }
        };
        let mut visitor = |part: PartMut<'_>| {
            if let PartMut::Formula(Formula::Atom(symbol, args)) = part {
                repack(symbol, args);
            }
        };
        self.queries.iter_mut().for_each(|query| query.formula.visit_mut(&mut visitor));
        theory.sentences.iter_mut().for_each(|sentence| sentence.formula.visit_mut(&mut visitor));
        for rule in theory.definitions.iter_mut().flat_map(|definition| &mut definition.rules) {
            rule.visit_mut(&mut visitor);
            repack(&mut rule.head, &mut rule.args);
        }
    }

    /// It also has to list every row that is known.
    fn is_small_predicate(&self, symbol: SymbolId) -> bool {
        let (own, given) = (&self.problem.vocabulary[symbol], &self.problem.structure.symbols[symbol.index()]);
        own.output.is_none()
            && self.problem.extents().rows(own.columns()).is_some_and(|rows| rows <= SMALL)
            && matches!(given, Interpretation::Closed(_) | Interpretation::Open { rest: Truth::Unknown, .. })
    }

    fn pack_kind(&mut self, members: Vec<SymbolId>) {
        let elements: Vec<Value> = (0..members.len() as i64).map(|n| self.problem.pool.integer(n)).collect();
        let args = self.problem.vocabulary[members[0]].args.clone();
        let (mut all, mut is_closed) = (std::array::from_fn::<_, 3, _>(|_| Table::new(1 + args.len())), false);
        for (symbol, &element) in members.iter().zip(&elements) {
            let mut add = |truth: Truth, row: &[Value]| all[truth as usize].push(&[&[element], row].concat());
            match &self.problem.structure.symbols[symbol.index()] {
                Interpretation::Closed(rows) => {
                    is_closed = true;
                    rows.rows().for_each(|row| add(Truth::True, row));
                }
                // Only a proposition gets here, and its one row is the rest.
                Interpretation::Open { listed, rest: rest @ (Truth::True | Truth::False), .. }
                    if listed.iter().all(|rows| rows.is_empty()) =>
                {
                    add(*rest, &[])
                }
                Interpretation::Open { listed, .. } => {
                    for truth in [Truth::True, Truth::False] {
                        listed[truth as usize].rows().for_each(|row| add(truth, row));
                    }
                }
            }
        }
        let listed = all.map(Arc::new);
        let interpretation = match is_closed {
            true => Interpretation::Closed(listed[0].clone()),
            false => Interpretation::Open { listed, runs: Vec::new(), rest: Truth::Unknown },
        };
        let ty = self.add_type("#proposition", elements.clone());
        let predicate = self.add_symbol("#holds", [ty].into_iter().chain(args).collect_vec(), interpretation);
        self.packed.extend(members.iter().zip(elements).map(|(&symbol, element)| (symbol, (predicate, element))));
        self.members.insert(predicate, members);
    }
}
