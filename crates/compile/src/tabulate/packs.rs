//! Many propositions, small predicates or small functions as one symbol, whose first argument says which is meant.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::value::{Table, Value};
use certes_lang::logic::{
    Formula, Interpretation, PartMut, Problem, Query, SymbolId, Term, Theory, ThreeValued, Truth, TypeId,
};

use super::{Tabulated, grouped};

/// Turns an application of a packed symbol into one of its pack.
fn repack(packed: &HashMap<SymbolId, (SymbolId, Value)>, symbol: &mut SymbolId, args: &mut Vec<Term>) {
    if let Some(&(pack, element)) = packed.get(symbol) {
        *symbol = pack;
        args.insert(0, Term::Element(element));
    }
}

fn repack_part(packed: &HashMap<SymbolId, (SymbolId, Value)>, part: PartMut<'_>) {
    if let PartMut::Formula(Formula::Atom(symbol, args)) | PartMut::Term(Term::Apply(symbol, args)) = part {
        repack(packed, symbol, args);
    }
}

impl Tabulated {
    /// Packs the symbols of each kind that has many. Symbols are of one kind if they have the same types and
    /// definitions, and are all closed or all open.
    pub(super) fn pack(&mut self, theory: &mut Theory, takes_others: bool) {
        let mut definitions = HashMap::<SymbolId, Vec<usize>>::new();
        for (index, definition) in theory.definitions.iter().enumerate() {
            definition.rules.iter().for_each(|rule| definitions.entry(rule.head).or_default().push(index));
        }
        definitions.values_mut().for_each(Vec::dedup);
        let Problem { vocabulary, structure, .. } = &self.problem;
        let is_closed = |symbol: SymbolId| matches!(structure.symbols[symbol.index()], Interpretation::Closed(_));
        let twins = vocabulary.twins.iter().flat_map(|twin| [twin.symbol, twin.of]);
        let listed: HashSet<SymbolId> =
            self.stored.iter().flat_map(|(id, stored)| [*id, stored.of, stored.complete]).chain(twins).collect();
        let gaps: HashSet<SymbolId> =
            self.gaps.iter().flat_map(|gap| gap.values.iter().flatten().chain([&gap.rows])).copied().collect();
        let (propositions, mut others): (Vec<_>, Vec<_>) = (vocabulary.in_use.iter().copied())
            .filter(|symbol| {
                !listed.contains(symbol) && !gaps.contains(symbol) && !self.dependencies.contains_key(symbol)
            })
            .partition(|&symbol| vocabulary[symbol].width() == 0);
        // Defined functions that read each other would become one that is recursive, and so stored as its graph.
        let may_pack = |symbol: SymbolId| vocabulary[symbol].output.is_none() || !definitions.contains_key(&symbol);
        others.retain(|&symbol| takes_others && may_pack(symbol) && self.is_small(symbol));
        let is_long = theory.sentences.len() + theory.rules().count() > self.problem.tuning.many_propositions;
        let are_many = others.len() > self.problem.tuning.many_small_symbols;
        let symbols = propositions.into_iter().chain(others.into_iter().filter(|_| are_many));
        let kinds = grouped(
            symbols.map(|id| ((&vocabulary[id].args, vocabulary[id].output, is_closed(id), definitions.get(&id)), id)),
        );
        kinds
            .into_iter()
            .filter(|kind| {
                kind.len() > self.problem.tuning.many_propositions || ((is_long || are_many) && kind.len() > 1)
            })
            .for_each(|kind| self.pack_kind(kind));
        if self.packed.is_empty() {
            return;
        }
        Arc::make_mut(&mut self.problem.vocabulary).in_use.retain(|symbol| !self.packed.contains_key(symbol));
        let packed = &self.packed;
        self.queries.iter_mut().for_each(|query| query.formula.visit_mut(&mut |part| repack_part(packed, part)));
        for sentence in &mut theory.sentences {
            Arc::make_mut(&mut sentence.formula).visit_mut(&mut |part| repack_part(packed, part));
        }
        for rule in theory.definitions.iter_mut().flat_map(|definition| &mut definition.rules) {
            rule.visit_mut(&mut |part| repack_part(packed, part));
            repack(packed, &mut rule.head, &mut rule.args);
        }
    }

    /// Returns a query in terms of the packs.
    pub fn translate(&self, query: &Query) -> Query {
        let mut query = query.clone();
        query.formula.visit_mut(&mut |part| repack_part(&self.packed, part));
        query
    }

    /// Returns whether a symbol is small enough to pack. An integer constant is small whatever its range, since it
    /// keeps only bounds. Every known row has to be listed.
    fn is_small(&self, symbol: SymbolId) -> bool {
        let declared = &self.problem.vocabulary[symbol];
        let given = &self.problem.structure.symbols[symbol.index()];
        let is_integer = |ty| self.problem.vocabulary.is_subtype(ty, TypeId::INT);
        let is_listed = match given {
            Interpretation::Closed(_) => true,
            Interpretation::Open(ThreeValued { runs, rest, .. }) => *rest == Truth::Unknown && runs.is_empty(),
        };
        is_listed
            && (declared.args.is_empty() && declared.output.is_some_and(|output| is_integer(output.ty))
                || self
                    .problem
                    .extents()
                    .rows(declared.columns())
                    .is_some_and(|rows| rows <= self.problem.tuning.packed_rows))
    }

    fn pack_kind(&mut self, members: Vec<SymbolId>) {
        let elements: Vec<Value> = (0..members.len() as i64).map(|n| self.problem.pool.integer(n)).collect();
        let first = self.problem.vocabulary[members[0]].clone();
        let mut all = std::array::from_fn::<_, 3, _>(|_| Table::new(1 + first.width()));
        let mut is_closed = false;
        for (symbol, &element) in members.iter().zip(&elements) {
            let mut add = |truth: Truth, row: &[Value]| all[truth as usize].push(&[&[element], row].concat());
            match &self.problem.structure.symbols[symbol.index()] {
                Interpretation::Closed(rows) => {
                    is_closed = true;
                    rows.rows().for_each(|row| add(Truth::True, row));
                }
                // Only a proposition gets here, and its one row is the rest.
                Interpretation::Open(ThreeValued { listed, rest: rest @ (Truth::True | Truth::False), .. })
                    if listed.iter().all(|rows| rows.is_empty()) =>
                {
                    add(*rest, &[])
                }
                Interpretation::Open(ThreeValued { listed, .. }) => {
                    for truth in [Truth::True, Truth::False] {
                        listed[truth as usize].rows().for_each(|row| add(truth, row));
                    }
                }
            }
        }
        let listed = all.map(Arc::new);
        let interpretation = match is_closed {
            true => Interpretation::Closed(listed[0].clone()),
            false => Interpretation::Open(ThreeValued::new(listed, Truth::Unknown)),
        };
        let ty = self.add_type("#proposition", elements.clone());
        let name = if first.output.is_some() { "#value" } else { "#holds" };
        let pack = self.add_symbol(name, [ty].into_iter().chain(first.args).collect_vec(), interpretation);
        self.declaration(pack).output = first.output;
        self.packed.extend(members.iter().zip(elements).map(|(&symbol, element)| (symbol, (pack, element))));
        self.members.insert(pack, members);
    }
}
