//! From the syntax tree to typed blocks: resolves names and derives types.
//!
//! Vocabularies are read first, in order, and the other blocks after them, so files may be given in any order.

mod block;
mod catalog;
mod declare;
mod derive;
mod formula;
mod label;
mod lookup;
mod structure;
mod term;
mod translate;

use hashbrown::HashMap;

pub use catalog::{Catalog, Meaning, Members, Scope, VocabularyId};
pub use lookup::Lookup;
pub use structure::{Given, Target};

use self::block::Resolver;
use self::declare::{Declaring, declared_twice, misspelt_trait};
use super::{Formula, Query, Sentence, Term, Theory, Variable};
use crate::syntax::ast::{self, Cnf, Item, Name, Path};
use crate::syntax::{Diagnostic, Span};
use crate::value::Pool;

/// A resolved theory, structure, term or query.
#[derive(Clone)]
pub struct Block<T> {
    /// With its namespaces.
    pub name: String,
    pub vocabulary: VocabularyId,
    pub contents: T,
    /// What in it cannot be reasoned with yet. These are errors only if the block is chosen.
    pub unsupported: Vec<Diagnostic>,
    /// The variables that no quantifier binds, where they first occur.
    pub free: Vec<(Variable, Span)>,
}

/// All that the files declare.
#[derive(Default)]
pub struct Blocks {
    pub catalog: Catalog,
    /// The rows of each `type T = {…}`.
    pub fixed: Vec<Given>,
    pub theories: Vec<Block<Theory>>,
    pub structures: Vec<Block<Vec<Given>>>,
    pub terms: Vec<Block<(Term, Span)>>,
    pub queries: Vec<Block<Query>>,
}

struct Reader<'a> {
    pool: &'a Pool,
    diagnostics: &'a mut Vec<Diagnostic>,
    blocks: Blocks,
    procedures: HashMap<String, Span>,
    pending: Vec<(Scope, Name, Box<Path>, ast::Block)>,
}

/// The result means nothing if an error was added to `diagnostics`.
pub fn resolve(items: Vec<Item>, pool: &Pool, diagnostics: &mut Vec<Diagnostic>) -> Blocks {
    let mut reader =
        Reader { pool, diagnostics, blocks: Blocks::default(), procedures: HashMap::new(), pending: Vec::new() };
    reader.declare(items, Scope::default());
    // A vocabulary with a hole in it would only cause more errors that say the same.
    if !reader.diagnostics.iter().any(Diagnostic::is_error) {
        for (scope, name, over, block) in std::mem::take(&mut reader.pending) {
            let result = reader.block(scope, name, &over, block);
            reader.diagnostics.extend(result.err());
        }
    }
    reader.blocks
}

/// A query that stands in no block. It means nothing if an error was added to `diagnostics`.
pub fn query(set: &ast::Set, lookup: Lookup, pool: &Pool, diagnostics: &mut Vec<Diagnostic>) -> Option<Query> {
    let (Lookup { catalog, scope, members }, procedures) = (lookup, &HashMap::new());
    let (scope, unsupported, free) = (scope.clone(), Vec::new(), Vec::new());
    Resolver { catalog, pool, members, procedures, scope, diagnostics, unsupported, free }.query(set)
}

/// The same for a term.
pub fn term(expr: &ast::Expr, lookup: Lookup, pool: &Pool, diagnostics: &mut Vec<Diagnostic>) -> Option<Term> {
    let (Lookup { catalog, scope, members }, procedures) = (lookup, &HashMap::new());
    let (scope, unsupported, free) = (scope.clone(), Vec::new(), Vec::new());
    Resolver { catalog, pool, members, procedures, scope, diagnostics, unsupported, free }.term(expr, "an objective")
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
                Item::Procedure(name, body) => {
                    _ = self.procedures.insert(format!("{}{}", scope.prefix, name.text), body)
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
        let Blocks { catalog, fixed, .. } = &mut self.blocks;
        let full_name = format!("{}{}", scope.prefix, name.text);
        if let Some(first) = catalog.vocabulary_named(&full_name) {
            return self.diagnostics.push(declared_twice("vocabulary ", &name, catalog.members(first).span));
        }
        let members = Members::new(full_name.clone(), Some(name.span));
        let mut declaring = Declaring { catalog, pool: self.pool, scope: scope.clone(), members, fixed };
        self.diagnostics.extend((0..declarations.len()).filter_map(|position| misspelt_trait(&declarations, position)));
        self.diagnostics.extend(declarations.into_iter().filter_map(|each| declaring.declare(each).err()));
        self.diagnostics.extend(linear_time.as_ref().and_then(|names| declaring.check_linear_time(&name, names).err()));
        let members = declaring.members;
        catalog.vocabularies.push(members);
        for suffix in linear_time.map_or(&[][..], |_| &["_ss", "_bs"]) {
            let mut projection = Members::new(format!("{full_name}{suffix}"), Some(name.span));
            projection.projected = true;
            catalog.vocabularies.push(projection);
        }
    }

    /// A DIMACS file adds to vocabulary `V` the propositions that it lacks, and is a theory `T` over it.
    fn cnf(&mut self, cnf: Cnf, scope: &Scope) {
        let Blocks { catalog, fixed, theories, .. } = &mut self.blocks;
        let full_name = format!("{}V", scope.prefix);
        let vocabulary = catalog.vocabulary_named(&full_name).unwrap_or_else(|| {
            catalog.vocabularies.push(Members::new(full_name, Some(cnf.span)));
            VocabularyId(catalog.vocabularies.len() - 1)
        });
        let members = std::mem::take(&mut catalog.vocabularies[vocabulary.0]);
        let mut declaring = Declaring { catalog, pool: self.pool, scope: scope.clone(), members, fixed };
        let symbols: Vec<_> = cnf.variables.into_iter().map(|name| declaring.proposition(name)).collect();
        catalog.vocabularies[vocabulary.0] = declaring.members;
        let literal = |literal: i32| {
            let atom = Formula::Atom(symbols[literal.unsigned_abs() as usize - 1], Vec::new());
            if literal > 0 { atom } else { Formula::Not(Box::new(atom)) }
        };
        let sentence = |(clause, span): (Vec<i32>, Span)| Sentence {
            formula: Formula::Or(clause.into_iter().map(literal).collect()),
            span,
        };
        let contents = Theory { sentences: cnf.clauses.into_iter().map(sentence).collect(), ..Theory::default() };
        theories.push(Block {
            name: format!("{}T", scope.prefix),
            vocabulary,
            contents,
            unsupported: Vec::new(),
            free: Vec::new(),
        });
    }

    fn block(&mut self, scope: Scope, name: Name, over: &Path, mut block: ast::Block) -> Result<(), Diagnostic> {
        let Reader {
            pool,
            diagnostics,
            procedures,
            blocks: Blocks { catalog, theories, structures, terms, queries, .. },
            ..
        } = self;
        let vocabulary = catalog.find_vocabulary(&scope, &over.qualifiers, &over.name)?;
        let (members, full_name) = (catalog.members(vocabulary), format!("{}{}", scope.prefix, name.text));
        let (mut unsupported, free) = (Vec::new(), Vec::new());
        if members.projected {
            let instead = "use the `LTCvocabulary` itself, which is read as a plain vocabulary";
            unsupported.push(structure::not_supported_yet("the linear time calculus", over.span(), instead));
            block = match block {
                ast::Block::Theory(_) => ast::Block::Theory(Vec::new()),
                ast::Block::Structure(_) | ast::Block::Factlist(_) => ast::Block::Structure(Vec::new()),
                ast::Block::Term(_) | ast::Block::Query(_) => return Ok(()),
            };
        }
        let mut resolver = Resolver { catalog, pool, members, procedures, scope, diagnostics, unsupported, free };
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
        Block { name, vocabulary, contents, unsupported: resolver.unsupported, free: resolver.free }
    }
}
