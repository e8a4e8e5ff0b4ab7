//! Resolves one theory, structure, fact list, term or query over its vocabulary.

use std::collections::BTreeMap;

use certes_base::value::Pool;
use certes_base::{Diagnostic, Span, suggest};

use super::Procedure;
use super::catalog::{Catalog, Meaning, Scope, VocabularyMembers};
use super::conditional::Conditionals;
use super::lookup::Lookup;
use super::structure::{Given, check_repeats};
use super::translate::Translator;
use crate::logic::{Definition, Formula, Query, Rule, Sentence, SymbolId, Term, Theory, Truth, Variable};
use crate::syntax::ast::{self, Entry, Expr, Listing, Set, Side, Statement};

pub struct Resolver<'a> {
    pub catalog: &'a Catalog,
    pub pool: &'a Pool,
    pub members: &'a VocabularyMembers,
    pub procedures: &'a BTreeMap<String, Procedure>,
    pub scope: Scope,
    pub diagnostics: &'a mut Vec<Diagnostic>,
    pub free: Vec<(Variable, Span)>,
}

fn truth(side: Side) -> Truth {
    match side {
        Side::CertainlyTrue => Truth::True,
        Side::CertainlyFalse => Truth::False,
        Side::Unknown => Truth::Unknown,
    }
}

impl Resolver<'_> {
    fn lookup(&self) -> Lookup<'_> {
        Lookup { catalog: self.catalog, scope: &self.scope, members: self.members }
    }

    /// Reports the error, if there is one, so that the rest of the block is still read.
    fn report<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.diagnostics.push(error)).ok()
    }

    fn using(&mut self, using: &ast::Using) {
        let result = self.catalog.apply(using, &mut self.scope);
        self.report(result);
    }

    pub fn theory(&mut self, statements: Vec<Statement>) -> Theory {
        let mut theory = Theory::default();
        for statement in statements {
            match statement {
                Statement::Sentence(expr, span) => theory.sentences.extend(self.sentence(&expr, span)),
                Statement::Definition(rules) => {
                    let rules: Vec<_> = rules.iter().filter_map(|rule| self.rule(rule)).collect();
                    theory.definitions.push(Definition::from(self.by_cases(rules)));
                }
                Statement::Complete(rule) => {
                    let rule = self.rule(&rule);
                    theory.completeness.extend(self.by_cases(Vec::from_iter(rule)));
                }
                Statement::Using(using) => self.using(&using),
            }
        }
        theory
    }

    fn sentence(&mut self, expr: &Expr, span: Span) -> Option<Sentence> {
        let (formula, free) =
            self.report(Translator::run(self.lookup(), self.pool, |translator| translator.formula(expr)))?;
        let formula = if free.is_empty() { formula } else { Formula::Forall(self.quantify(free), Box::new(formula)) };
        Some(Sentence { formula: self.report(self.conditionals(&[], span).formula(formula, 0))?.into(), span })
    }

    fn conditionals<'s>(&'s self, defined: &'s [SymbolId], span: Span) -> Conditionals<'s> {
        Conditionals { vocabulary: &self.catalog.vocabulary, pool: self.pool, defined, span, cases: 0 }
    }

    /// Takes the conditional terms of a definition apart.
    fn by_cases(&mut self, rules: Vec<Rule>) -> Vec<Rule> {
        let defined = Vec::from_iter(rules.iter().map(|rule| rule.head));
        rules
            .into_iter()
            .filter_map(|rule| self.report(self.conditionals(&defined, rule.span).rule(rule)))
            .flatten()
            .collect()
    }

    fn rule(&mut self, rule: &ast::Rule) -> Option<Rule> {
        let (mut rule, free) =
            self.report(Translator::run(self.lookup(), self.pool, |translator| translator.rule(rule)))?;
        rule.variables.extend(self.quantify(free));
        Some(rule)
    }

    /// Takes free variables as universal, with a warning for one that looks like a misspelt constant.
    fn quantify(&mut self, free: Vec<(Variable, Span)>) -> Vec<Variable> {
        for (variable, span) in free.iter().filter(|(variable, _)| variable.name.len() > 2) {
            let is_constant = |meaning: Meaning| matches!(self.catalog.signature(meaning), (args, Some(ty)) if args.is_empty() && self.catalog.vocabulary.related(ty, variable.ty));
            let constants = self.members.iter().filter(|&(_, meaning)| is_constant(meaning)).map(|(name, _)| name);
            let label = suggest(&variable.name, constants, "");
            if !label.is_empty() {
                let message =
                    format!("`{}` is not declared, so it is a variable that stands for every element", variable.name);
                self.diagnostics.push(Diagnostic::warning(message).at(*span, label));
            }
        }
        self.free.extend(free.iter().cloned());
        free.into_iter().map(|(variable, _)| variable).collect()
    }

    pub fn structure(&mut self, entries: Vec<Entry>) -> Vec<Given> {
        let mut givens = Vec::new();
        for entry in entries {
            let (reference, side, listing) = match entry {
                Entry::Interpretation(reference, side, listing) => (reference, side.map(truth), listing),
                Entry::Using(using) => {
                    self.using(&using);
                    continue;
                }
            };
            let procedure = if let Listing::Procedure(path) = &listing { self.procedure(path) } else { None };
            let given = self.report(self.lookup().given(self.pool, &reference, side, listing));
            givens.extend(given.map(|given| Given { procedure, ..given }));
        }
        self.diagnostics.extend(check_repeats(&givens, &self.catalog.vocabulary));
        givens
    }

    /// Returns the full name of the procedure at this path, or reports that there is none.
    fn procedure(&mut self, path: &ast::Path) -> Option<String> {
        let names = path.qualifiers.iter().chain([&path.name]);
        let found = self.scope.full_names(names).find(|name| self.procedures.contains_key(name));
        self.report(found.ok_or_else(|| {
            let label = suggest(&path.name.text, self.procedures.keys().map(String::as_str), "");
            Diagnostic::error(format!("there is no procedure `{}`", path.name.text)).at(path.span(), label)
        }))
    }

    pub fn factlist(&mut self, facts: Vec<ast::Literal>, block: Span) -> Vec<Given> {
        self.report(self.lookup().facts(facts, block)).unwrap_or_default()
    }

    /// Resolves a term without free variables. `what` is its name in a message.
    pub fn term(&mut self, term: &Expr, what: &str) -> Option<Term> {
        let (typed, free) =
            self.report(Translator::run(self.lookup(), self.pool, |translator| translator.term(term)))?;
        self.require_closed(free, what);
        self.report(self.conditionals(&[], term.span).term(typed.term))
    }

    pub fn query(&mut self, set: &Set) -> Option<Query> {
        if let Some(weight) = &set.weight {
            self.diagnostics.push(Diagnostic::error("a query has no term").at(weight.span, "write `{x: formula}`"));
        }
        let ((variables, formula), free) = self.report(Translator::run(self.lookup(), self.pool, |translator| {
            translator.binding(&set.binders, |translator| translator.formula(&set.condition))
        }))?;
        self.require_closed(free, "a query");
        let span = set.binders.first().map_or(set.condition.span, |first| first.name.span.to(set.condition.span));
        let query = Query::new(variables, formula, span);
        let first = query.unused_id();
        Some(Query { formula: self.report(self.conditionals(&[], span).formula(query.formula, first))?, ..query })
    }

    fn require_closed(&mut self, free: Vec<(Variable, Span)>, block: &str) {
        for (Variable { name, .. }, span) in free {
            let label = suggest(
                &name,
                self.members.iter().map(|(name, _)| name),
                "quantify it, or quote it if it is an element",
            );
            let message = format!("`{name}` is not declared, and {block} can have no free variable");
            self.diagnostics.push(Diagnostic::error(message).at(span, label));
        }
    }
}
