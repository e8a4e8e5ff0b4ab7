//! From the syntax tree to typed blocks: resolves names and derives types.
//!
//! Vocabularies are read first, in order, and the other blocks after them, so files may be given in any order.

mod block;
mod catalog;
mod conditional;
mod declare;
mod derive;
mod formula;
mod label;
mod lookup;
mod structure;
mod term;
mod time;
mod translate;

use std::collections::BTreeMap;

pub use self::catalog::{Catalog, Meaning, Scope, VocabularyId, VocabularyMembers};
pub use self::lookup::Lookup;
pub use self::structure::{Given, Target};
pub use self::time::LinearTime;

use certes_base::value::Pool;
use certes_base::{Diagnostic, Span};

use self::block::Resolver;
use self::declare::{VocabularyReader, declared_twice, misspelt_trait};
use super::{Formula, Query, Sentence, Term, Theory, Variable};
use crate::syntax::ast::{self, Cnf, Item, Name, Path};

/// A resolved theory, structure, term or query.
#[derive(Clone)]
pub struct Block<T> {
    /// The name includes the namespaces.
    pub name: String,
    pub vocabulary: VocabularyId,
    pub contents: T,
    /// The variables that no quantifier binds, where they first occur.
    pub free: Vec<(Variable, Span)>,
}

#[derive(Clone)]
pub struct Procedure {
    pub parameters: Vec<String>,
    /// Its Lua text, in braces.
    pub body: Span,
    pub scope: Scope,
}

/// All that the files declare.
#[derive(Clone, Default)]
pub struct Blocks {
    pub catalog: Catalog,
    /// The rows of each `type T = {…}`.
    pub fixed: Vec<Given>,
    pub theories: Vec<Block<Theory>>,
    pub structures: Vec<Block<Vec<Given>>>,
    pub terms: Vec<Block<(Term, Span)>>,
    pub queries: Vec<Block<Query>>,
    /// The procedures, under their full names.
    pub procedures: BTreeMap<String, Procedure>,
}

struct Reader<'a> {
    pool: &'a Pool,
    diagnostics: &'a mut Vec<Diagnostic>,
    blocks: &'a mut Blocks,
    pending: Vec<(Scope, Name, Box<Path>, ast::Block)>,
}

/// Resolves the items, and adds them to the blocks. What it adds means nothing if an error was added to `diagnostics`.
pub fn resolve(items: Vec<Item>, blocks: &mut Blocks, pool: &Pool, diagnostics: &mut Vec<Diagnostic>) {
    let mut reader = Reader { pool, diagnostics, blocks, pending: Vec::new() };
    reader.declare(items, Scope::default());
    // A vocabulary with a hole in it would only cause more errors that say the same.
    if !reader.diagnostics.iter().any(Diagnostic::is_error) {
        for (scope, name, over, block) in std::mem::take(&mut reader.pending) {
            let result = reader.block(scope, name, &over, block);
            reader.diagnostics.extend(result.err());
        }
    }
}

/// Resolves a query that stands in no block. The result means nothing if an error was added to `diagnostics`.
pub fn query(set: &ast::Set, lookup: Lookup, pool: &Pool, diagnostics: &mut Vec<Diagnostic>) -> Option<Query> {
    let Lookup { catalog, scope, members } = lookup;
    let procedures = &BTreeMap::new();
    Resolver { catalog, pool, members, procedures, scope: scope.clone(), diagnostics, free: Vec::new() }.query(set)
}

/// Resolves a term that stands in no block, as [`query`] does.
pub fn term(expr: &ast::Expr, lookup: Lookup, pool: &Pool, diagnostics: &mut Vec<Diagnostic>) -> Option<Term> {
    let Lookup { catalog, scope, members } = lookup;
    let procedures = &BTreeMap::new();
    Resolver { catalog, pool, members, procedures, scope: scope.clone(), diagnostics, free: Vec::new() }
        .term(expr, "an objective")
}

impl Reader<'_> {
    fn declare(&mut self, items: Vec<Item>, mut scope: Scope) {
        for item in items {
            match item {
                Item::Include(_) | Item::Library => {}
                Item::Using(using) => self.diagnostics.extend(self.blocks.catalog.apply(&using, &mut scope).err()),
                Item::Namespace(name, items) => {
                    self.blocks.catalog.namespaces.insert(format!("{}{}", scope.prefix, name.text));
                    self.declare(items, scope.enter(&name.text));
                }
                Item::Vocabulary(vocabulary) => self.vocabulary(vocabulary, &scope),
                Item::Procedure(name, parameters, body) => {
                    let parameters = parameters.into_iter().map(|name| name.text).collect();
                    let procedure = Procedure { parameters, body, scope: scope.clone() };
                    self.blocks.procedures.insert(format!("{}{}", scope.prefix, name.text), procedure);
                }
                Item::Cnf(cnf) => self.cnf(cnf, &scope),
                Item::Block(name, over, block) => {
                    // Blocks in different files may share a name, and are then chosen together.
                    let kind = std::mem::discriminant(&block);
                    let first = self.pending.iter().find(|(other_scope, other, _, other_block)| {
                        (&other_scope.prefix, &other.text, other.span.file)
                            == (&scope.prefix, &name.text, name.span.file)
                            && std::mem::discriminant(other_block) == kind
                    });
                    self.diagnostics.extend(first.map(|(_, first, ..)| declared_twice("", &name, Some(first.span))));
                    self.pending.push((scope.clone(), name, over, block));
                }
            }
        }
    }

    fn vocabulary(&mut self, ast::Vocabulary { name, linear_time, declarations }: ast::Vocabulary, scope: &Scope) {
        let Blocks { catalog, fixed, .. } = &mut *self.blocks;
        let full_name = format!("{}{}", scope.prefix, name.text);
        if let Some(first) = catalog.vocabulary_named(&full_name) {
            return self.diagnostics.push(declared_twice("vocabulary ", &name, catalog.members(first).span));
        }
        let members = VocabularyMembers::new(full_name, Some(name.span));
        let mut reader = VocabularyReader { catalog, pool: self.pool, scope: scope.clone(), members, fixed };
        self.diagnostics.extend((0..declarations.len()).filter_map(|position| misspelt_trait(&declarations, position)));
        self.diagnostics.extend(declarations.into_iter().filter_map(|declaration| reader.declare(declaration).err()));
        let members = reader.members;
        let id = catalog.add(members);
        if let Some(names) = linear_time {
            self.diagnostics.extend(catalog.project(id, &names).err());
        }
    }

    /// A DIMACS file adds to vocabulary `V` the propositions that it lacks, and is a theory `T` over it.
    fn cnf(&mut self, cnf: Cnf, scope: &Scope) {
        let Blocks { catalog, fixed, theories, .. } = &mut *self.blocks;
        let full_name = format!("{}V", scope.prefix);
        let known = catalog.vocabulary_named(&full_name);
        let vocabulary = known.unwrap_or_else(|| catalog.add(VocabularyMembers::new(full_name, Some(cnf.span))));
        let members = std::mem::take(&mut catalog.vocabularies[vocabulary.0]);
        let mut reader = VocabularyReader { catalog, pool: self.pool, scope: scope.clone(), members, fixed };
        let symbols: Vec<_> = cnf.variables.into_iter().map(|name| reader.proposition(name)).collect();
        catalog.vocabularies[vocabulary.0] = reader.members;
        let literal = |literal: i32| {
            let atom = Formula::Atom(symbols[literal.unsigned_abs() as usize - 1], Vec::new());
            if literal > 0 { atom } else { Formula::Not(Box::new(atom)) }
        };
        let sentence = |(clause, span): (Vec<i32>, Span)| Sentence {
            formula: Formula::Or(clause.into_iter().map(literal).collect()).into(),
            span,
        };
        let contents = Theory { sentences: cnf.clauses.into_iter().map(sentence).collect(), ..Theory::default() };
        theories.push(Block { name: format!("{}T", scope.prefix), vocabulary, contents, free: Vec::new() });
    }

    fn block(&mut self, scope: Scope, name: Name, over: &Path, block: ast::Block) -> Result<(), Diagnostic> {
        let Reader { pool, diagnostics, blocks, .. } = self;
        let Blocks { catalog, theories, structures, terms, queries, procedures, .. } = &mut **blocks;
        let vocabulary = catalog.find_vocabulary(&scope, &over.qualifiers, &over.name)?;
        let members = catalog.members(vocabulary);
        let full_name = format!("{}{}", scope.prefix, name.text);
        let free = Vec::new();
        let mut resolver = Resolver { catalog, pool, members, procedures, scope, diagnostics, free };
        match block {
            ast::Block::Theory(statements) => {
                theories.push(Block::new(full_name, vocabulary, resolver.theory(statements), resolver))
            }
            ast::Block::Structure(entries) => {
                structures.push(Block::new(full_name, vocabulary, resolver.structure(entries), resolver))
            }
            ast::Block::Factlist(facts) => {
                structures.push(Block::new(full_name, vocabulary, resolver.factlist(facts, name.span), resolver))
            }
            ast::Block::Term(term) => {
                let found = resolver.term(&term, "a term block");
                terms.extend(found.map(|found| Block::new(full_name, vocabulary, (found, term.span), resolver)))
            }
            ast::Block::Query(set) => {
                queries.extend(resolver.query(&set).map(|query| Block::new(full_name, vocabulary, query, resolver)))
            }
        }
        Ok(())
    }
}

impl<T> Block<T> {
    fn new(name: String, vocabulary: VocabularyId, contents: T, resolver: Resolver<'_>) -> Block<T> {
        Block { name, vocabulary, contents, free: resolver.free }
    }
}
