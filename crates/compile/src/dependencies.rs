//! Finds the sentences that give an open function its values from a table with missing values.
//!
//! `!r: Val(r) = Of(Key(r))` is one, and so is every functional dependency once it has its function. Each row says
//! something of one key, so such a sentence should cost what its table does. Two relations would not keep to that: the
//! values that each key does not have, and the keys that each missing one is not. Where those are large, they are not
//! stored. See `propagators/missing_keys.rs` for what takes their place.

use certes_base::Span;
use certes_lang::logic::{Formula, Interpretation, Query, Sentence, SymbolId, Term, Truth, TypeId, Variable, rewrite};

use crate::context::Context;
use crate::mode::Mode;
use crate::shape::sort_of;
use crate::tabulate::{Gap, Tabulated};

/// Says that an open function takes the keys to the value.
pub struct Dependency {
    pub span: Span,
    pub function: SymbolId,
    stated: rewrite::Dependency,
}

/// The missing values of one gap that stand for one key of a dependency.
pub struct MissingKey {
    /// The gap's function for those values.
    pub values: SymbolId,
    /// Which argument of the dependency's function they are.
    pub position: usize,
    /// The number of each row of the gap, its other keys and its value, unless the key also occurs in those.
    pub rows: Option<Query>,
}

/// Returns the dependencies among the sentences.
pub fn dependencies(context: &Context<'_>) -> Vec<Dependency> {
    let is_ours = matches!(context.mode, Mode::Once | Mode::Incremental | Mode::Session);
    let sentences = context.problem.theory.sentences.iter().filter(|_| is_ours);
    let Tabulated { stored, dependencies, .. } = context.tabulated;
    let is_listed = |symbol: &SymbolId| stored.contains_key(symbol) || dependencies.contains_key(symbol);
    let stated_by = |Sentence { formula, span }: &Sentence| {
        let found = rewrite::Dependency::of_functions(context.problem, formula).into_iter();
        Vec::from_iter(found.map(|(function, stated)| Dependency { span: *span, function, stated }))
    };
    sentences.filter(|sentence| sentence.formula.symbols().iter().any(is_listed)).flat_map(stated_by).collect()
}

/// Returns whether a relation with a row for each pair is too large to store.
fn are_many_pairs(context: &Context<'_>, sides: [u128; 2]) -> bool {
    sides.iter().all(|&side| side > context.tuning.short_side)
        && sides[0].saturating_mul(sides[1]) > context.tuning.stored_pairs
}

impl Dependency {
    /// Returns whether there are too many keys and values to store the values that each key does not have.
    pub fn has_many_values(&self, context: &Context<'_>) -> bool {
        let declared = &context.problem.vocabulary[self.function];
        let keys = context.shape.tuples(declared.args.iter().copied().map(sort_of));
        are_many_pairs(context, [keys, context.shape.tuples(declared.output.map(|output| sort_of(output.ty)))])
    }

    /// Returns the missing keys for which there are too many candidates to store those that are ruled out.
    pub fn missing_keys(&self, context: &Context<'_>) -> Vec<MissingKey> {
        let mut found = Vec::new();
        for gap in context.tabulated.gaps.iter().filter(|gap| gap.truth == Truth::True) {
            for position in 0..self.stated.keys.len() {
                found.extend(self.missing_key(context, gap, position).filter(|key| has_many_keys(context, gap, key)));
            }
        }
        found
    }

    fn missing_key(&self, context: &Context<'_>, gap: &Gap, position: usize) -> Option<MissingKey> {
        let vocabulary = &context.problem.vocabulary;
        let mut ids = (0..).map(|n| u32::MAX / 2 + n);
        let mut variable = |ty: TypeId| Variable { id: ids.next().unwrap_or_default(), ty, name: "#cell".into() };
        let number = variable(gap.ids);
        let (mut conditions, mut bound) = (self.stated.conditions.clone(), self.stated.variables.clone());
        let (values, known, is_alone) = match &self.stated.keys[position] {
            Term::Apply(symbol, args) if *symbol == gap.symbol => ((*gap.values.last()?)?, args.clone(), true),
            key @ Term::Variable(own) => {
                let (at, cells) = conditions.iter().enumerate().find_map(|(at, condition)| match condition {
                    Formula::Atom(symbol, cells) if *symbol == gap.symbol && cells.contains(key) => Some((at, cells)),
                    _ => None,
                })?;
                let column = cells.iter().position(|cell| cell == key)?;
                let known = [&cells[..column], &cells[column + 1..]].concat();
                conditions.remove(at);
                bound.retain(|other| other != own);
                (gap.values[column]?, known, gap.values.iter().flatten().count() == 1)
            }
            _ => return None,
        };
        if !is_alone {
            return Some(MissingKey { values, position, rows: None });
        }
        conditions.push(Formula::row(vocabulary, gap.rows, [known, vec![(&number).into()]].concat()));
        let mut variables = vec![number];
        let cells = self.stated.keys.iter().chain(&self.stated.values).zip(vocabulary[self.function].columns());
        for (_, (cell, ty)) in cells.enumerate().filter(|(at, _)| *at != position) {
            let column = variable(ty);
            conditions.push(Formula::equal((&column).into(), cell.clone()));
            variables.push(column);
        }
        let formula = Formula::exists(bound, conditions);
        let is_closed = formula.free().iter().all(|free| variables.contains(free));
        Some(MissingKey { values, position, rows: is_closed.then_some(Query::new(variables, formula, self.span)) })
    }
}

fn has_many_keys(context: &Context<'_>, gap: &Gap, key: &MissingKey) -> bool {
    let Context { problem, shape, .. } = context;
    let declared = &problem.vocabulary[gap.symbol];
    // Of a type without an end, only the keys that occur are ruled out.
    let occurring = || match &problem.structure.symbols[gap.symbol.index()] {
        Interpretation::Closed(rows) if declared.output.is_none() => rows.whole_len() as u128,
        _ => shape.tuples(declared.args.iter().copied().map(sort_of)),
    };
    let candidates = shape.tuples(problem.vocabulary[key.values].output.map(|output| sort_of(output.ty)));
    let candidates = if candidates == u128::MAX { occurring() } else { candidates };
    are_many_pairs(context, [shape.magnitude(sort_of(gap.ids)), candidates])
}
