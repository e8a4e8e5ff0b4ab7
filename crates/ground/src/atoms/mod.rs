//! The solver's variables for the rows of a predicate and the values of a function. Each is made when it is first read.
//!
//! A row that the bounds decide is a constant. An unknown row that has no variable takes the default of its symbol, and
//! a function has no value at arguments at which it has not been read.

mod function;
mod rows;

use std::collections::VecDeque;
use std::ops::Index;

use hashbrown::HashMap;
use itertools::Itertools;

pub use self::function::{ValueBound, encode_value};

use certes_base::value::{Comparison, Pool, Table, Value};
use certes_lang::logic::{Formula, Part, Problem, SymbolId, Term, Truth, Tuple};
use certes_solver::{Int, Lit, Projection, Solver};

use self::function::{ValueVariables, exclude};
use crate::bound::Bound;
use crate::circuit::Signal;
use crate::encode::Encoder;
use crate::fault::Outcome;
use crate::input::BoundedProblem;
use crate::plan::Defaults;
use crate::term::{GroundTerm, TermBuilder};

/// The variables that have been made so far.
pub struct AtomTable {
    symbols: Vec<SymbolAtoms>,
    /// The defined rows that have a variable, and whose rules are yet to be grounded.
    pub awaiting_rules: VecDeque<(SymbolId, Tuple, Lit)>,
}

#[derive(Default)]
pub struct SymbolAtoms {
    /// A predicate's rows that its bound lists, or that have a variable.
    rows: HashMap<Tuple, (Truth, Option<Lit>)>,
    /// A function's values that are known or have been read.
    values: HashMap<Tuple, GroundTerm>,
    /// The false and unknown values that a function's bound lists for each tuple of arguments.
    listed: HashMap<Tuple, Vec<(Value, Truth)>>,
    /// Whether the bound has been copied into the three maps.
    is_loaded: bool,
    /// The unknown rows that have a variable, in the order in which they got it. A function has one for each case.
    pub literals: Vec<(Tuple, Lit)>,
    /// The arguments at which a function is an integer variable, each with whether it is defined there.
    pub ints: Vec<(Tuple, Int, Lit)>,
    /// The arguments at which a function is a decimal that no literal stands for, each with its variables.
    pub decimals: Vec<(Tuple, Projection)>,
    /// Whether some term does arithmetic with the function's values, or compares them by size.
    pub is_numeric: bool,
    /// Whether a row needs its rules once it has a variable.
    is_defined: bool,
}

/// Reads ground atoms and function values, and makes the variables that they lack.
pub struct AtomBuilder<'a> {
    pub input: BoundedProblem<'a>,
    pub defaults: &'a Defaults,
    pub table: &'a mut AtomTable,
}

impl AtomTable {
    pub fn new(problem: &Problem, defined: impl Iterator<Item = SymbolId>) -> AtomTable {
        let symbols = problem.vocabulary.symbols.iter().map(|_| SymbolAtoms::default()).collect();
        let mut table = AtomTable { symbols, awaiting_rules: VecDeque::new() };
        defined.for_each(|symbol| table.symbols[symbol.index()].is_defined = true);
        for sentence in &problem.theory.sentences {
            sentence.formula.visit(&mut |part| table.note_numeric_uses(&part));
        }
        problem.theory.rules().for_each(|rule| rule.visit(&mut |part| table.note_numeric_uses(&part)));
        table
    }

    /// Marks the functions that this part computes with. Such a function becomes an integer variable sooner.
    pub fn note_numeric_uses(&mut self, part: &Part<'_>) {
        let operands: Vec<&Term> = match part {
            Part::Formula(Formula::Compare(Comparison::Less | Comparison::AtMost, sides))
            | Part::Term(Term::Arithmetic(_, sides)) => sides.iter().collect(),
            Part::Term(Term::Abs(inner)) => vec![inner],
            Part::Term(Term::Aggregate(aggregate)) => aggregate.parts.iter().map(|part| &part.weight).collect(),
            _ => return,
        };
        for term in operands {
            if let Term::Apply(symbol, _) = term {
                self.symbols[symbol.index()].is_numeric = true;
            }
        }
    }

    fn loaded(&mut self, input: &BoundedProblem<'_>, symbol: SymbolId) -> &mut SymbolAtoms {
        let atoms = &mut self.symbols[symbol.index()];
        if !atoms.is_loaded {
            atoms.load(input.bound(symbol), input.is_function(symbol));
        }
        atoms
    }
}

impl Index<SymbolId> for AtomTable {
    type Output = SymbolAtoms;

    fn index(&self, symbol: SymbolId) -> &SymbolAtoms {
        &self.symbols[symbol.index()]
    }
}

impl SymbolAtoms {
    fn load(&mut self, bound: &Bound, is_function: bool) {
        self.is_loaded = true;
        for (row, truth) in bound.listed() {
            match row.split_last().filter(|_| is_function) {
                Some((&value, args)) if truth == Truth::True => {
                    _ = self.values.insert(args.into(), GroundTerm::Known(value))
                }
                Some((&value, args)) => self.listed.entry(Tuple::from_slice(args)).or_default().push((value, truth)),
                None => _ = self.rows.insert(row.into(), (truth, None)),
            }
        }
    }

    fn value_bound<'b>(&self, bound: &'b Bound, args: &[Value]) -> ValueBound<'b> {
        let lists_possible = bound.rest != Truth::Unknown;
        let truth = if lists_possible { Truth::Unknown } else { Truth::False };
        let listed = self.listed.get(args).into_iter().flatten().filter(|row| row.1 == truth).map(|row| row.0);
        ValueBound { lists_possible, listed: listed.collect(), runs: bound.runs.get(&(truth, Tuple::from_slice(args))) }
    }

    /// Returns a function's value, if the function has been read at these arguments.
    pub fn value(&self, args: &[Value]) -> Option<&GroundTerm> {
        self.values.get(args)
    }

    pub fn project(&self, projection: &mut Projection) {
        let lits = self.literals.iter().map(|row| row.1).chain(self.ints.iter().map(|cell| cell.2));
        let decimals = || self.decimals.iter().map(|cell| &cell.1);
        let vars = lits.map(Lit::var).chain(decimals().flat_map(|own| own.vars.iter().copied()));
        projection.vars.extend(vars.filter(|&var| var != Lit::TRUE.var()).dedup());
        projection
            .ints
            .extend(self.ints.iter().map(|cell| cell.1).chain(decimals().flat_map(|own| own.ints.iter().copied())));
        projection.reals.extend(decimals().flat_map(|own| &own.reals));
    }

    /// Returns the unknown rows that differ from the default in the last model, in no order.
    pub fn exceptions(&self, pool: &Pool, solver: &Solver, width: usize, default: bool) -> Table {
        let mut rows = Table::new(width);
        self.literals.iter().filter(|row| solver.value(row.1) != default).for_each(|row| rows.push(&row.0));
        for (args, int, _) in self.ints.iter().filter(|cell| solver.value(cell.2)) {
            rows.push(&[&args[..], &[pool.integer(solver.int_value(*int))]].concat());
        }
        for (args, _) in &self.decimals {
            self.values[args]
                .in_model(pool, solver)
                .into_iter()
                .for_each(|value| rows.push(&[&args[..], &[value]].concat()));
        }
        rows
    }
}

/// The elements of every row and of all arguments must be in their types.
impl AtomBuilder<'_> {
    /// Returns whether a row is in a predicate. If it `needs_support`, even a certainly true row gets a variable.
    pub fn atom(&mut self, encoder: &mut Encoder, symbol: SymbolId, row: &[Value], needs_support: bool) -> Signal {
        let bound = self.input.bound(symbol);
        let atoms = self.table.loaded(&self.input, symbol);
        let truth = match atoms.rows.get(row).copied().unwrap_or((bound.rest, None)) {
            (Truth::False, _) => return Signal::FALSE,
            (Truth::True, _) if !needs_support => return Signal::TRUE,
            (_, Some(lit)) => return lit.into(),
            (truth, None) => truth,
        };
        let lit = encoder.fresh();
        atoms.rows.insert(row.into(), (truth, Some(lit)));
        match truth {
            Truth::True => encoder.clause([lit.into()]),
            _ => atoms.literals.push((row.into(), lit)),
        }
        if atoms.is_defined {
            self.table.awaiting_rules.push_back((symbol, row.into(), lit));
        } else if self.defaults.of(symbol, bound) {
            encoder.solver.prefer(lit);
        }
        lit.into()
    }

    /// Returns the value of a function.
    pub fn application(
        &mut self,
        terms: &mut TermBuilder<'_>,
        symbol: SymbolId,
        args: &[Value],
    ) -> Outcome<GroundTerm> {
        let atoms = self.table.loaded(&self.input, symbol);
        if let Some(known) = atoms.values.get(args) {
            return Ok(known.clone());
        }
        let bound = self.input.bound(symbol);
        if !self.input.is_function(symbol) || !bound.has(Truth::Unknown) {
            return Ok(GroundTerm::Undefined);
        }
        let values = atoms.value_bound(bound, args);
        let (term, variables) = encode_value(self.input, terms, symbol, values, atoms.is_numeric)?;
        match variables {
            ValueVariables::Direct(cases) => {
                let row = |value| args.iter().copied().chain([value]).collect();
                atoms.literals.extend(cases.into_iter().map(|(value, lit)| (row(value), lit)));
            }
            ValueVariables::Integer { int, defined } => atoms.ints.push((args.into(), int, defined)),
            ValueVariables::Decimal(variables) => atoms.decimals.push((args.into(), variables)),
        }
        atoms.values.insert(args.into(), term.clone());
        Ok(term)
    }

    /// Makes a term the value of a function into `float`, unless the function has one or the term has reals. The bound
    /// must list excluded values only.
    pub fn equate(
        &mut self,
        terms: &mut TermBuilder<'_>,
        symbol: SymbolId,
        args: &[Value],
        term: &GroundTerm,
    ) -> Outcome<()> {
        let atoms = self.table.loaded(&self.input, symbol);
        if atoms.values.contains_key(args) || term.real_sum().is_some() {
            return Ok(());
        }
        let (term, variables) = terms.as_variables(term)?;
        exclude(terms, &term, &atoms.value_bound(self.input.bound(symbol), args))?;
        if self.input.problem.vocabulary[symbol].output.is_some_and(|output| !output.partial) {
            terms.encoder.clause([term.defined()]);
        }
        atoms.decimals.push((args.into(), variables));
        atoms.values.insert(args.into(), term);
        Ok(())
    }

    /// Returns whether a row is in a predicate, or in the graph of a function.
    pub fn row(&mut self, terms: &mut TermBuilder<'_>, symbol: SymbolId, row: &[Value]) -> Outcome<Signal> {
        match row.split_last().filter(|_| self.input.is_function(symbol)) {
            Some((&value, args)) => {
                let application = self.application(terms, symbol, args)?;
                terms.has_value(&application, value)
            }
            None => Ok(self.atom(terms.encoder, symbol, row, false)),
        }
    }
}
