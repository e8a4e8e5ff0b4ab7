//! Removes the quantifiers over the values of functions: `?x: F(s) = x & A(x)` is `A(F(s))`, where that is defined.
//!
//! This is the last step of function detection (De Cat, *Separating Knowledge from Computation*, chapter 6). Every step
//! holds in Kleene's three values, since no term that is substituted can be undecided. The tuning limits how large a
//! substituted term may be, and how often a block may be copied.

use certes_base::value::Comparison;
use certes_lang::logic::{Formula, Members, Part, PartMut, Problem, Rule, SymbolId, Term, TypeId, Variable};

use super::{as_variable, conjunction, exists};
use crate::block::Block;

#[derive(Clone, Copy)]
pub struct Eliminator<'a> {
    pub problem: &'a Problem,
    /// Only the quantifiers around these functions are touched.
    pub functions: &'a [SymbolId],
    /// The symbols that the statement's definition defines.
    pub undecided: &'a [SymbolId],
}

/// The state of the elimination within one statement.
struct StatementState<'a> {
    eliminator: Eliminator<'a>,
    next_id: u32,
    copies: usize,
}

impl Eliminator<'_> {
    /// New variables get no id below `unused`.
    pub fn formula(self, formula: &mut Formula, unused: u32) {
        self.run(unused.max(formula.unused_id()), |visitor| formula.visit_mut(visitor));
    }

    pub fn term(self, term: &mut Term, unused: u32) {
        let unused = unused.max(Formula::Member(TypeId::INT, term.clone()).unused_id());
        self.run(unused, |visitor| term.visit_mut(visitor));
    }

    /// The variables that are not in the head become existential in the body.
    pub fn rule(self, rule: &mut Rule) {
        let head = Formula::Atom(rule.head, rule.args.clone());
        let in_head = head.free();
        let unused = exists(rule.variables.clone(), vec![head, rule.body.clone()]).unused_id();
        let existential = rule.variables.extract_if(.., |variable| !in_head.contains(variable)).collect();
        rule.body = exists(existential, vec![rule.body.clone()]);
        self.run(unused, |visitor| rule.visit_mut(visitor));
    }

    /// A step inside can enable one further out, so the walk is repeated. Each step removes a variable.
    fn run(self, next_id: u32, mut walk: impl FnMut(&mut dyn FnMut(PartMut<'_>))) {
        let mut state = StatementState { eliminator: self, next_id, copies: 0 };
        let mut is_changed = true;
        while std::mem::take(&mut is_changed) {
            walk(&mut |part| match part {
                PartMut::Formula(formula) => is_changed |= state.quantifier(formula),
                PartMut::Term(Term::Aggregate(aggregate)) => {
                    aggregate.parts.iter_mut().for_each(|members| is_changed |= self.members(members))
                }
                PartMut::Term(_) => {}
            });
        }
    }

    fn concerns(self, symbols: Vec<SymbolId>) -> bool {
        symbols.iter().any(|symbol| self.functions.contains(symbol))
    }

    /// A member whose variable is determined by the others counts just as often without it.
    fn members(self, members: &mut Members) -> bool {
        if !self.concerns(members.condition.symbols()) {
            return false;
        }
        let mut block = Block::new(members.variables.clone(), vec![members.condition.clone()], false);
        let Some((variable, term)) = self.eliminate_one(&mut block) else { return false };
        members.weight.substitute(&variable, &term);
        (members.variables, members.condition) = (block.vars, conjunction(block.parts));
        true
    }

    /// Replaces one variable by a term that it equals.
    fn eliminate_one(self, block: &mut Block) -> Option<(Variable, Term)> {
        let options = block.vars.iter().filter_map(|variable| Some((variable, self.equation(block, variable)?)));
        let (variable, (position, term)) = options.min_by_key(|(_, (_, term))| !self.concerns(term.symbols()))?;
        let (variable, term) = (variable.clone(), term.clone());
        block.vars.retain(|other| *other != variable);
        block.parts.remove(position);
        block.parts.iter_mut().for_each(|part| part.substitute(&variable, &term));
        if !self.is_sure_to_be(&term, variable.ty) {
            block.parts.push(Formula::Member(variable.ty, term.clone()));
        }
        Some((variable, term))
    }

    /// Returns the part that equates a variable with a term, and that term. The variable or the term must involve the
    /// functions.
    fn equation<'b>(self, block: &'b Block, variable: &Variable) -> Option<(usize, &'b Term)> {
        let is_usable = |term: &Term| {
            let symbols = term.symbols();
            let mut size = 0;
            term.visit(&mut |_: Part<'_>| size += 1);
            size <= self.problem.tuning.substituted_parts
                && !term.mentions(variable)
                && !term.has_aggregate()
                && !symbols.iter().any(|symbol| self.undecided.contains(symbol))
                && (self.concerns(symbols) || self.is_value(block, variable))
        };
        block.parts.iter().enumerate().find_map(|(position, part)| {
            let Formula::Compare(Comparison::Equal, sides) = part else { return None };
            let side =
                (0..2).find(|&side| as_variable(&sides[side]) == Some(variable) && is_usable(&sides[1 - side]))?;
            Some((position, &sides[1 - side]))
        })
    }

    /// Returns whether the variable is compared with one of the functions, anywhere in the block.
    fn is_value(self, block: &Block, variable: &Variable) -> bool {
        let mut found = false;
        block.parts.iter().for_each(|formula| {
            formula.visit(&mut |part| {
                found |= matches!(part, Part::Formula(Formula::Compare(_, sides))
                    if (0..2).any(|side| sides[side].mentions(variable) && self.concerns(sides[1 - side].symbols())));
            });
        });
        found
    }

    /// Returns whether a term is always defined, and in the type.
    fn is_sure_to_be(self, term: &Term, ty: TypeId) -> bool {
        let vocabulary = &self.problem.vocabulary;
        match term {
            Term::Variable(variable) => vocabulary.is_subtype(variable.ty, ty),
            Term::Apply(function, args) => {
                let function = &vocabulary[*function];
                function.output.is_some_and(|output| !output.partial && vocabulary.is_subtype(output.ty, ty))
                    && args.iter().zip(&function.args).all(|(arg, &column)| self.is_sure_to_be(arg, column))
            }
            _ => false,
        }
    }
}

impl StatementState<'_> {
    /// Returns whether it changed the formula.
    fn quantifier(&mut self, formula: &mut Formula) -> bool {
        let Some((mut block, holds)) = Block::of(formula).filter(|_| self.eliminator.concerns(formula.symbols()))
        else {
            return false;
        };
        let steps = std::iter::from_fn(|| self.eliminator.eliminate_one(&mut block)).count();
        let Some(ways) = (steps > 0).then(|| vec![block.clone()]).or_else(|| self.cases(&block)) else { return false };
        let ways = ways.into_iter().map(|way| !exists(way.vars, way.parts));
        *formula = conjunction(ways.collect()).signed(!holds);
        true
    }

    /// Splits a block on a disjunction, if some variable can then be eliminated from every case.
    fn cases(&mut self, block: &Block) -> Option<Vec<Block>> {
        let eliminator = self.eliminator;
        let is_eliminable = |way: &Block, variable| eliminator.equation(way, variable).is_some();
        let mut ways = (0..block.parts.len()).filter_map(|position| block.distributed(position)).find(|ways| {
            self.copies + ways.len() <= self.eliminator.problem.tuning.block_copies
                && block.vars.iter().any(|variable| ways.iter().all(|way| is_eliminable(way, variable)))
        })?;
        self.copies += ways.len().max(1);
        for way in &mut ways {
            while eliminator.eliminate_one(way).is_some() {}
            let mut copy = exists(std::mem::take(&mut way.vars), std::mem::take(&mut way.parts));
            self.next_id = copy.renumber(self.next_id);
            way.parts.push(copy);
        }
        Some(ways)
    }
}
