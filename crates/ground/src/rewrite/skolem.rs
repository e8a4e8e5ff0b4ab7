//! Skolemisation: replaces a positive `?x` over many integers by a function of the variables around it.
//!
//! That is worthwhile only where `x` is computed with and compared: one integer of the search then stands for a
//! disjunction over the whole range. The new functions are not determined by the model, so whatever counts models must
//! leave them out.

use std::sync::Arc;

use certes_base::value::{Comparison, Operator};
use certes_lang::logic::{Formula, Interpretation, Output, Part, Problem, Symbol, SymbolId, Term, Variable};

use super::{Limits, as_variable, is_open};
use crate::block::Block;

struct Skolemiser<'a> {
    problem: &'a mut Problem,
    limits: &'a Limits,
    functions: Vec<SymbolId>,
}

/// Returns the new functions.
pub fn introduce(problem: &mut Problem, limits: &Limits) -> Vec<SymbolId> {
    let theory = problem.theory.clone();
    let mut skolemiser = Skolemiser { problem, limits, functions: Vec::new() };
    for (position, sentence) in theory.sentences.iter().enumerate() {
        let mut has_range = false;
        sentence.formula.visit(&mut |part| {
            has_range |= matches!(part, Part::Term(Term::Variable(variable)) if skolemiser.is_large(variable));
        });
        if has_range {
            let mut formula = Formula::clone(&sentence.formula);
            let before = skolemiser.functions.len();
            skolemiser.formula(&mut formula, true);
            if skolemiser.functions.len() > before {
                Arc::make_mut(&mut skolemiser.problem.theory).sentences[position].formula = formula.into();
            }
        }
    }
    skolemiser.functions
}

impl Skolemiser<'_> {
    /// Skolemises within a formula that occurs positively if `holds`, and negatively otherwise.
    fn formula(&mut self, formula: &mut Formula, holds: bool) {
        if matches!((&*formula, holds), (Formula::Exists(..), true) | (Formula::Forall(..), false)) {
            self.existential(formula);
        }
        match formula {
            Formula::Not(inner) => self.formula(inner, !holds),
            Formula::And(parts) | Formula::Or(parts) => parts.iter_mut().for_each(|part| self.formula(part, holds)),
            Formula::Forall(_, body) | Formula::Exists(_, body) => self.formula(body, holds),
            Formula::Atom(..) | Formula::Member(..) | Formula::Compare(..) | Formula::Equivalent(_) => {}
        }
    }

    fn existential(&mut self, formula: &mut Formula) {
        let free = formula.free();
        let cells = self.problem.extents().rows(free.iter().map(|variable| variable.ty));
        let Some((mut block, holds)) =
            Block::of(formula).filter(|_| cells.is_some_and(|count| count <= self.problem.tuning.introduced_cells))
        else {
            return;
        };
        let before = self.functions.len();
        while let Some(position) = block.vars.iter().position(|variable| self.is_worthwhile(&block, variable)) {
            let variable = block.vars.remove(position);
            let name = format!("?{}", variable.name);
            let args = free.iter().map(|var| var.ty).collect();
            let output = Output { ty: variable.ty, partial: false };
            let symbol =
                Symbol { name: variable.name.to_string(), label: name, span: None, args, output: Some(output) };
            let function = self.problem.introduce(symbol, Interpretation::unknown(free.len() + 1));
            let term = Term::Apply(function, free.iter().map(Term::from).collect());
            block.parts.iter_mut().for_each(|part| part.substitute(&variable, &term));
            self.functions.push(function);
        }
        if self.functions.len() > before {
            *formula = super::exists(block.vars, block.parts).signed(holds);
        }
    }

    /// Returns whether the variable ranges over many integers. Such a type is not empty, so a total function into it
    /// exists.
    fn is_large(&self, variable: &Variable) -> bool {
        let extents = self.problem.extents();
        let is_long = extents.size(variable.ty).map_or(self.limits.allows_infinite, |size| size > self.limits.numbers);
        extents.is_decimal(variable.ty) || (is_long && extents.integer_ends(variable.ty).is_some())
    }

    /// The variable must be compared with an unknown, and be used nowhere that would list its values after all. One
    /// that an equation determines needs no function.
    fn is_worthwhile(&self, block: &Block, variable: &Variable) -> bool {
        let is_determined = |part: &Formula| {
            matches!(part, Formula::Compare(Comparison::Equal, sides)
                if (0..2).any(|side| as_variable(&sides[side]) == Some(variable) && !sides[1 - side].mentions(variable)))
        };
        let mentions = |terms: &[Term]| terms.iter().any(|term| term.mentions(variable));
        let (mut meets_unknown, mut is_listed) = (false, false);
        let mut note = |part: Part<'_>| match part {
            Part::Formula(formula @ Formula::Compare(_, sides)) if mentions(&sides[..]) => {
                meets_unknown |= formula.symbols().into_iter().any(|symbol| is_open(self.problem, symbol));
            }
            Part::Formula(Formula::Atom(_, args)) => is_listed |= mentions(args),
            Part::Term(Term::Arithmetic(Operator::Add | Operator::Subtract | Operator::Multiply, _)) => {}
            Part::Term(Term::Variable(_) | Term::Abs(_) | Term::Aggregate(_)) | Part::Formula(_) => {}
            Part::Term(term) => is_listed |= term.mentions(variable),
        };
        block.parts.iter().for_each(|part| part.visit(&mut note));
        self.is_large(variable) && meets_unknown && !is_listed && !block.parts.iter().any(is_determined)
    }
}
