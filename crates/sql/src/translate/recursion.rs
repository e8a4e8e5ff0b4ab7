//! A recursive `WITH` block as an inductive definition.
//!
//! Its predicate has two arguments for each column: whether that has a value, and which. With `UNION ALL` a first
//! argument spells out the rows that a row was derived from, so that equal rows stay apart.

use std::rc::Rc;
use std::sync::Arc;

use certes_base::Diagnostic;
use certes_base::value::{Function, Operator};
use certes_lang::logic::{Formula, Interpretation, Rule, Symbol, SymbolId, Term, TypeId, Variable, terms};

use super::group::Key;
use super::{Branch, Cases, Translated, Translator};
use crate::plan::{ColumnId, Recursion};
use crate::types::Type;

/// The predicate of a block.
#[derive(Clone)]
pub struct Block {
    symbol: SymbolId,
    types: Vec<Type>,
}

impl Translator<'_> {
    fn arguments(&mut self, block: &Block) -> Vec<Variable> {
        self.problem.vocabulary[block.symbol].args.clone().into_iter().map(|ty| self.variable("c", ty)).collect()
    }

    pub(super) fn block_rows(&mut self, block: &Block, ids: &[ColumnId], mut branch: Branch) -> Branch {
        let variables = self.arguments(block);
        let cells = variables[variables.len() % 2..].chunks(2);
        for ((cell, &id), &ty) in cells.zip(ids).zip(&block.types) {
            let has_value = Formula::equal((&cell[0]).into(), self.integer(1));
            branch.row.insert(id, Rc::new(Cases::new(ty, vec![(has_value, (&cell[1]).into())], true)));
        }
        let atom = Formula::Atom(block.symbol, terms(&variables));
        branch.variables.extend(variables);
        branch.filtered(atom)
    }

    /// Returns a text that differs for each branch and each tuple of its variables.
    fn derivation(&self, number: usize, variables: &[Variable]) -> Term {
        let call = |function, a, b| Term::Arithmetic(Operator::Function(function), Box::new([a, b]));
        let text = |text: &str| Term::Element(self.problem.pool.text(text));
        let digits = |number| call(Function::NumberText, number, self.integer(0));
        variables.iter().fold(text(&number.to_string()), |whole, variable| {
            let part = if variable.ty == TypeId::STRING { variable.into() } else { digits(variable.into()) };
            let length = digits(call(Function::Length, part.clone(), self.integer(0)));
            [text(","), length, text(":"), part].into_iter().fold(whole, |a, b| call(Function::Concat, a, b))
        })
    }

    /// Returns the predicate of a block, and defines it when it is first asked for. `key` names this use of the block.
    pub(super) fn block(&mut self, recursion: &Recursion, key: ColumnId) -> Translated<Block> {
        if let Some(block) = self.blocks.get(&(key, self.is_plain)) {
            return Ok(block.clone());
        }
        let types = Vec::from_iter(recursion.parts[0].1.iter().map(|value| value.ty));
        let cells = types.iter().flat_map(|ty| [TypeId::INT, ty.logical()]);
        let args = Vec::from_iter(recursion.keeps_duplicates.then_some(TypeId::STRING).into_iter().chain(cells));
        let (name, rows) =
            (format!("#with{}", self.problem.vocabulary.symbols.len()), Interpretation::unknown(args.len()));
        let symbol = self.problem.introduce(Symbol { label: name.clone(), name, span: None, args, output: None }, rows);
        let block = Block { symbol, types };
        let outer = self.open_block.replace(block.clone());
        let mut rules = Vec::new();
        for (plan, values) in &recursion.parts {
            for branch in self.relation(plan, &Branch::outermost())? {
                let head = self.arguments(&block);
                let (derivation, cells) = head.split_at(head.len() % 2);
                let derived =
                    |own: &Variable| Formula::equal(own.into(), self.derivation(rules.len(), &branch.variables));
                let mut body = Vec::from_iter(derivation.iter().map(derived).chain([branch.condition.clone()]));
                for (cell, expr) in cells.chunks(2).zip(values) {
                    let key = Key { flag: Some(cell[0].clone()), value: cell[1].clone(), ty: expr.ty, is_known: true };
                    let value = self.value(expr, &branch)?;
                    body.push(self.matches(&value, &key, false));
                }
                let body = Formula::all(body).renumbered(self.unused_id());
                self.check_rule(&body, symbol, recursion)?;
                let variables = [branch.variables, head.clone()].concat();
                rules.push(Rule { variables, head: symbol, args: terms(&head), body, span: self.problem_span });
            }
        }
        self.open_block = outer;
        Arc::make_mut(&mut self.problem.theory).definitions.push(rules.into());
        self.blocks.insert((key, self.is_plain), block.clone());
        Ok(block)
    }

    /// Checks that a rule reads only what is known, and its own block at most once, as a table of its join.
    fn check_rule(&self, body: &Formula, block: SymbolId, recursion: &Recursion) -> Translated<()> {
        let symbols = body.symbols();
        let conjuncts = if let Formula::And(parts) = body { parts } else { std::slice::from_ref(body) };
        let is_joined = conjuncts.iter().any(|part| matches!(part, Formula::Atom(symbol, _) if *symbol == block));
        let (message, advice) = if symbols.iter().filter(|&&symbol| symbol == block).count() > usize::from(is_joined) {
            (
                "this block reads itself in a way that is not supported",
                "name it once, in an inner join of its last query",
            )
        } else if !self.is_known(&symbols) {
            (
                "a recursion over missing values is not supported",
                "if a NULL means that there is no value, say so with `--none`",
            )
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(message).at(recursion.span, advice))
    }
}
