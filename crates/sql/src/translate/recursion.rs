//! A recursive `WITH` block as an inductive definition.
//!
//! Its predicate has three arguments for each column: a tag, a value and a row. Tag 0 is NULL, and tag 1 is that value.
//! Any other tag names a column, whose cell in that row is missing. So a missing value is handed on by its place, and is
//! never multiplied out. With `UNION ALL` a first argument spells out the rows that a row was derived from, so that
//! equal rows stay apart.

use std::rc::Rc;
use std::sync::Arc;

use certes_base::Diagnostic;
use certes_base::value::{Function, Operator};
use certes_lang::logic::{Formula, Interpretation, Rule, Symbol, SymbolId, Term, TypeId, Variable, terms};

use super::{Branch, Cases, Translated, Translator};
use crate::plan::{ColumnId, Expr, Node, Recursion};
use crate::types::Type;

const ARGUMENTS: usize = 3;

/// The predicate of a block.
#[derive(Clone)]
pub struct Block {
    symbol: SymbolId,
    /// For each column, its type and the functions whose missing cells it may hold. Their tags count from 2.
    columns: Vec<(Type, Vec<SymbolId>)>,
}

fn over_missing(what: &str, recursion: &Recursion) -> Diagnostic {
    let advice = "if a NULL means that there is no value, say so with `--none`";
    Diagnostic::error(format!("{what} is not supported")).at(recursion.span, advice)
}

impl Translator<'_> {
    fn arguments(&mut self, block: &Block) -> Vec<Variable> {
        self.problem.vocabulary[block.symbol].args.clone().into_iter().map(|ty| self.variable("c", ty)).collect()
    }

    pub(super) fn block_rows(&mut self, block: &Block, ids: &[ColumnId], mut branch: Branch) -> Branch {
        let variables = self.arguments(block);
        let cells = variables[variables.len() % ARGUMENTS..].chunks(ARGUMENTS);
        for ((cell, &id), (ty, functions)) in cells.zip(ids).zip(&block.columns) {
            let missing = functions.iter().map(|&function| Term::Apply(function, vec![(&cell[2]).into()]));
            let values = [Term::from(&cell[1])].into_iter().chain(missing);
            let cases =
                values.zip(1..).map(|(value, tag)| (Formula::equal((&cell[0]).into(), self.integer(tag)), value));
            let cases = Vec::from_iter(cases);
            let missing = Formula::any(cases[1..].iter().map(|case| case.0.clone()));
            branch.row.insert(id, Rc::new(Cases { missing, ..Cases::new(*ty, cases, true) }));
        }
        let atom = Formula::Atom(block.symbol, terms(&variables));
        branch.variables.extend(variables);
        branch.filtered(atom)
    }

    /// Returns the rows of a block. Two missing cells may be equal, so rows that hold any are made distinct again.
    pub(super) fn recursive(
        &mut self,
        recursion: &Recursion,
        ids: &[ColumnId],
        start: &Branch,
    ) -> Translated<Vec<Branch>> {
        let block = self.block(recursion, ids[0])?;
        if block.columns.iter().all(|column| column.1.is_empty()) {
            return Ok(vec![self.block_rows(&block, ids, start.clone())]);
        }
        let keys = Vec::from_iter(
            ids.iter().zip(&block.columns).map(|(&id, column)| (id, Expr::new(column.0, Node::Column(id)))),
        );
        self.group(&|translator, start| Ok(vec![translator.block_rows(&block, ids, start.clone())]), &keys, &[], start)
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

    /// Returns where the arguments for a column hold a value, unless that is computed from a missing one. It adds to
    /// the column's functions.
    fn holds(&self, cell: &[Variable], value: &Cases, functions: &mut Vec<SymbolId>) -> Option<Formula> {
        let are = |guard: Formula, tag: usize, value: Term, row: Term| {
            let pairs = cell.iter().zip([self.integer(tag as i64), value, row]);
            Formula::all([guard].into_iter().chain(pairs.map(|(own, term)| Formula::equal(own.into(), term))))
        };
        let (nothing, no_row) = (self.placeholder(value.ty), self.integer(0));
        let mut ways = vec![are(value.has_value().negated(), 0, nothing.clone(), no_row.clone())];
        for (guard, term) in &value.cases {
            ways.push(are(guard.clone(), 1, self.naive(term), no_row.clone()));
            match term {
                _ if self.is_known(&term.symbols()) => {}
                Term::Apply(function, row) if row.len() == 1 => {
                    functions.extend((!functions.contains(function)).then_some(*function));
                    let tag = 2 + functions.iter().position(|own| own == function)?;
                    let is_missing = Formula::all([guard.clone(), self.agrees(term).negated()]);
                    ways.push(are(is_missing, tag, nothing.clone(), row[0].clone()));
                }
                _ => return None,
            }
        }
        Some(Formula::any(ways))
    }

    /// Returns the rules of a block, as far as its columns have their functions. It adds those that they lack.
    fn rules(&mut self, recursion: &Recursion, block: &mut Block) -> Translated<Vec<Rule>> {
        let outer = self.open_block.replace(block.clone());
        let mut rules = Vec::new();
        for (plan, values) in &recursion.parts {
            for branch in self.relation(plan, &Branch::outermost())? {
                let head = self.arguments(block);
                let (derivation, cells) = head.split_at(head.len() % ARGUMENTS);
                let derived =
                    |own: &Variable| Formula::equal(own.into(), self.derivation(rules.len(), &branch.variables));
                let mut body = Vec::from_iter(derivation.iter().map(derived).chain([branch.condition.clone()]));
                for ((cell, expr), (_, functions)) in cells.chunks(ARGUMENTS).zip(values).zip(&mut block.columns) {
                    let value = self.value(expr, &branch)?;
                    let error = || over_missing("a recursion that computes with missing values", recursion);
                    body.push(self.holds(cell, &value, functions).ok_or_else(error)?);
                }
                let body = Formula::all(body).renumbered(self.unused_id());
                self.check_rule(&body, block.symbol, recursion)?;
                let variables = [branch.variables, head.clone()].concat();
                rules.push(Rule { variables, head: block.symbol, args: terms(&head), body, span: self.problem_span });
            }
        }
        self.open_block = outer;
        Ok(rules)
    }

    /// Returns the predicate of a block, and defines it when it is first asked for. `key` names this use of the block.
    fn block(&mut self, recursion: &Recursion, key: ColumnId) -> Translated<Block> {
        if let Some(block) = self.blocks.get(&(key, self.is_plain)) {
            return Ok(block.clone());
        }
        let columns = Vec::from_iter(recursion.parts[0].1.iter().map(|value| (value.ty, Vec::new())));
        let cells = columns.iter().flat_map(|column| [TypeId::INT, column.0.logical(), TypeId::INT]);
        let args = Vec::from_iter(recursion.keeps_duplicates.then_some(TypeId::STRING).into_iter().chain(cells));
        let (name, rows) =
            (format!("#with{}", self.problem.vocabulary.symbols.len()), Interpretation::unknown(args.len()));
        let symbol = self.problem.introduce(Symbol { label: name.clone(), name, span: None, args, output: None }, rows);
        let mut block = Block { symbol, columns };
        let rules = loop {
            let before = block.columns.clone();
            let rules = self.rules(recursion, &mut block)?;
            if block.columns == before {
                break rules;
            }
        };
        if rules.iter().any(|rule| !self.is_known(&rule.body.symbols())) {
            self.uncertain.push(symbol);
        }
        Arc::make_mut(&mut self.problem.theory).definitions.push(rules.into());
        self.blocks.insert((key, self.is_plain), block.clone());
        Ok(block)
    }

    /// Checks that a rule reads its own block at most once, as a table of its join. Missing values may close a cycle, on
    /// which `UNION ALL` would not end.
    fn check_rule(&self, body: &Formula, block: SymbolId, recursion: &Recursion) -> Translated<()> {
        let symbols = body.symbols();
        let conjuncts = if let Formula::And(parts) = body { parts } else { std::slice::from_ref(body) };
        let is_joined = conjuncts.iter().any(|part| matches!(part, Formula::Atom(symbol, _) if *symbol == block));
        if symbols.iter().filter(|&&symbol| symbol == block).count() > usize::from(is_joined) {
            let error = Diagnostic::error("this block reads itself in a way that is not supported");
            Err(error.at(recursion.span, "name it once, in an inner join of its last query"))
        } else if recursion.keeps_duplicates && !self.is_known(&symbols) {
            let error = over_missing("a recursion with `UNION ALL` over missing values", recursion);
            Err(error.note("those may close a cycle, on which it would not end; `UNION` can follow them"))
        } else if self.has_unknown_symbol(body) {
            Err(over_missing("a recursion that computes with missing values", recursion))
        } else {
            Ok(())
        }
    }
}
