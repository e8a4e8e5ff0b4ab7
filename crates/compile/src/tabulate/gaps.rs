//! Missing values and local closed worlds, in terms of symbols of their own.
//!
//! The rows of a table that miss the same cells form a gap. It numbers them, and has an open function from those
//! numbers for each missing column. So a missing value is one unknown, however large its type.

use std::sync::Arc;

use certes_base::value::{Table, Value};
use certes_lang::logic::{
    Formula, Interpretation, Output, Rule, Sentence, SymbolId, Term, Theory, ThreeValued, Truth, TypeId, Variable,
};

use super::{Tabulated, grouped};

/// The rows of a table that miss the same cells.
pub struct Gap {
    pub symbol: SymbolId,
    pub truth: Truth,
    /// For each column, the function that gives its value if it is missing.
    pub values: Vec<Option<SymbolId>>,
    pub ids: TypeId,
    /// A closed symbol with the known cells of each row, and then its number. For a function's gap it is a partial
    /// function.
    pub rows: SymbolId,
}

/// What a closed symbol holds whose table has missing values, or that stands for the listed rows of an open one.
#[derive(Clone, Copy)]
pub struct Stored {
    /// The symbol whose true rows and true gaps it has.
    pub of: SymbolId,
    /// A closed symbol with the rows that miss nothing.
    pub complete: SymbolId,
}

impl Gap {
    /// Returns, for each column, whether it is missing.
    pub fn pattern(&self) -> Vec<bool> {
        self.values.iter().map(Option::is_some).collect()
    }

    /// Returns a row of [`Structure::missing`](certes_lang::logic::Structure::missing) as one of `rows`, if it is of
    /// this gap.
    pub fn accept(&self, row: &[Value]) -> Option<Vec<Value>> {
        let fits = self.values.iter().zip(row).all(|(value, &cell)| value.is_some() == (cell == Value::MISSING));
        fits.then(|| row.iter().copied().filter(|&cell| cell != Value::MISSING).collect())
    }
}

impl Tabulated {
    fn add_function(
        &mut self,
        name: String,
        args: Vec<TypeId>,
        output: Option<Output>,
        rows: Interpretation,
    ) -> SymbolId {
        let id = self.add_symbol("#", args, rows);
        let symbol = self.declaration(id);
        (symbol.label, symbol.output) = (name, output);
        id
    }

    pub(super) fn open_gaps(&mut self, theory: &mut Theory) {
        for ((symbol, truth), rows) in std::mem::take(&mut self.problem.structure.missing) {
            let pattern = |row: &[Value]| row.iter().map(|&cell| cell == Value::MISSING).collect::<Vec<_>>();
            let mut groups = grouped(rows.rows().map(|row| (pattern(row), row)));
            groups.sort_by_key(|rows| pattern(rows[0]));
            groups.iter().for_each(|rows| self.add_gap(symbol, truth, rows));
        }
        for index in 0..self.gaps.len() {
            let Gap { symbol, truth, .. } = self.gaps[index];
            if let Interpretation::Open(_) = self.problem.structure.symbols[symbol.index()] {
                theory.sentences.extend(self.listed_in(&self.gaps[index], truth == Truth::True));
            } else if !self.stored.contains_key(&symbol) {
                let complete = self.complete_rows(symbol, true);
                self.stored.insert(symbol, Stored { of: symbol, complete });
            }
        }
        for rule in std::mem::take(&mut theory.completeness) {
            theory.sentences.extend(self.closed_world(rule));
        }
    }

    fn add_gap(&mut self, symbol: SymbolId, truth: Truth, rows: &[&[Value]]) {
        let declared = self.problem.vocabulary[symbol].clone();
        let name = format!("{}.gap{}", declared.label, self.gaps.iter().filter(|gap| gap.symbol == symbol).count() + 1);
        let ids = self.add_type("#gap", rows.iter().map(|row| row[row.len() - 1]));
        // Like a user's type, it changes in a session.
        Arc::make_mut(&mut self.problem.vocabulary).types[ids.index()].span = declared.span;
        let values = declared.columns().zip(rows[0]).zip(1..).map(|((ty, &cell), column)| {
            let output = Some(Output { ty, partial: false });
            (cell == Value::MISSING).then(|| {
                self.add_function(format!("{name}.value{column}"), vec![ids], output, Interpretation::unknown(2))
            })
        });
        let mut gap = Gap { symbol, truth, values: values.collect(), ids, rows: symbol };
        let mut known: Vec<TypeId> =
            declared.columns().zip(&gap.values).filter(|(_, value)| value.is_none()).map(|(ty, _)| ty).collect();
        let mut table = Table::new(known.len() + 1);
        rows.iter().filter_map(|row| gap.accept(row)).for_each(|row| table.push(&row));
        let is_closed = matches!(self.problem.structure.symbols[symbol.index()], Interpretation::Closed(_));
        let output = declared.output.filter(|_| is_closed).map(|_| Output { ty: ids, partial: true });
        known.extend(output.is_none().then_some(ids));
        gap.rows = self.add_function(name, known, output, Interpretation::Closed(Arc::new(table)));
        self.gaps.push(gap);
    }

    /// Adds a closed symbol with the true rows that `symbol` lists. It is a function if `symbol` is one and
    /// `as_function`.
    fn complete_rows(&mut self, symbol: SymbolId, as_function: bool) -> SymbolId {
        let (Interpretation::Closed(rows) | Interpretation::Open(ThreeValued { listed: [rows, ..], .. })) =
            &self.problem.structure.symbols[symbol.index()];
        let declared = self.problem.vocabulary[symbol].clone();
        let rows = Interpretation::Closed(rows.clone());
        let (args, output) =
            if as_function { (declared.args.clone(), declared.output) } else { (declared.columns().collect(), None) };
        self.add_function(format!("{}.listed", declared.label), args, output, rows)
    }

    /// Returns the sentence that gives each row of an open symbol's gap its truth, whatever the missing values are.
    fn listed_in(&self, gap: &Gap, holds: bool) -> Option<Sentence> {
        let declared = &self.problem.vocabulary[gap.symbol];
        let variable = |(ty, id): (TypeId, u32)| Variable { id, ty, name: format!("x{id}").into() };
        let cells: Vec<Variable> = declared.columns().zip(1..).map(variable).collect();
        let id = Variable { name: "#row".into(), ..variable((gap.ids, 0)) };
        let row = cells.iter().zip(&gap.values).map(|(cell, value)| match value {
            Some(value) => Term::Apply(*value, vec![Term::Variable(id.clone())]),
            None => Term::Variable(cell.clone()),
        });
        let fact = Formula::row(&self.problem.vocabulary, gap.symbol, row.collect());
        let known = cells.iter().zip(&gap.values).filter(|(_, value)| value.is_none()).map(|(cell, _)| cell);
        let variables: Vec<Variable> = known.chain([&id]).cloned().collect();
        let listed = Formula::Atom(gap.rows, variables.iter().cloned().map(Term::Variable).collect());
        let body =
            Formula::Or(vec![Formula::Not(Box::new(listed)), if holds { fact } else { Formula::Not(Box::new(fact)) }]);
        Some(Sentence { formula: Formula::Forall(variables, Box::new(body)).into(), span: declared.span? })
    }

    /// Returns the sentence for a local closed world: a true row for which the body holds is a listed one. A closed
    /// symbol has no other rows, and needs none.
    fn closed_world(&mut self, Rule { variables, head, args, body, span }: Rule) -> Option<Sentence> {
        if let Interpretation::Closed(_) = self.problem.structure.symbols[head.index()] {
            return None;
        }
        let listed =
            self.stored.iter().find(|(_, stored)| stored.of == head).map(|(&listed, _)| listed).unwrap_or_else(|| {
                let [complete, listed] = [(); 2].map(|()| self.complete_rows(head, false));
                self.stored.insert(listed, Stored { of: head, complete });
                listed
            });
        let applies = Formula::And(vec![body, Formula::row(&self.problem.vocabulary, head, args.clone())]);
        let body = Formula::Or(vec![Formula::Not(Box::new(applies)), Formula::Atom(listed, args)]);
        Some(Sentence { formula: Formula::Forall(variables, Box::new(body)).into(), span })
    }

    /// Returns what the other gaps of the same rows miss, if this one misses all of that and some combination has no
    /// gap.
    pub fn narrower_gaps(&self, position: usize) -> Option<Vec<Vec<bool>>> {
        let gap = &self.gaps[position];
        let pattern = self.gaps[position].pattern();
        let siblings = self.gaps.iter().filter(|other| (other.symbol, other.truth) == (gap.symbol, gap.truth));
        let others: Vec<_> = siblings.map(Gap::pattern).filter(|other| *other != pattern).collect();
        let is_widest = others.iter().all(|other| other.iter().zip(&pattern).all(|(there, here)| there <= here));
        (is_widest && others.len() + 2 < 1 << gap.values.iter().flatten().count().min(16)).then_some(others)
    }

    /// Returns the gaps among the rows that a closed symbol holds.
    pub fn gaps_of(&self, stored: Stored) -> impl Iterator<Item = &Gap> {
        self.gaps.iter().filter(move |gap| (gap.symbol, gap.truth) == (stored.of, Truth::True))
    }
}
