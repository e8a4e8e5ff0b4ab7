//! Puts the chosen structures and the tables together into one structure.

use std::cmp::Reverse;
use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::HashMap;

use super::ranges::{self, Listed};
use super::report::Report;
use super::{domains, interpret, tables};
use crate::logic::resolve::{Blocks, Members, Target, VocabularyId};
use crate::logic::{
    Domain, Extents, Formula, Interpretation, Problem, Sentence, Structure, Symbol, SymbolId, Term, Theory, TypeId,
    Variable, Vocabulary,
};
use crate::syntax::{Diagnostic, Span};
use crate::value::{Comparison, Pool};

/// Positions in [`Blocks`].
pub struct Choice {
    pub theories: Vec<usize>,
    pub structures: Vec<usize>,
    /// The vocabulary of the query block that is asked for.
    pub query: Option<VocabularyId>,
}

impl Choice {
    pub fn unsupported<'a>(&'a self, blocks: &'a Blocks) -> impl Iterator<Item = &'a Diagnostic> {
        let in_theories = self.theories.iter().flat_map(|&index| &blocks.theories[index].unsupported);
        in_theories.chain(self.structures.iter().flat_map(|&index| &blocks.structures[index].unsupported))
    }

    /// The chosen blocks' vocabularies, or all if there is no block. The largest comes first.
    pub fn vocabularies(&self, blocks: &Blocks) -> Vec<VocabularyId> {
        let of_theories = self.theories.iter().map(|&index| blocks.theories[index].vocabulary);
        let mut ids: Vec<_> =
            of_theories.chain(self.structures.iter().map(|&index| blocks.structures[index].vocabulary)).collect();
        if ids.is_empty() {
            ids.extend(blocks.catalog.vocabulary_ids());
        }
        ids.extend(self.query);
        ids.sort_by_cached_key(|&id| Reverse((blocks.catalog.members(id).iter().count(), id)));
        ids.dedup();
        ids
    }

    /// Their union, named after the largest.
    pub fn members(&self, blocks: &Blocks) -> Members {
        let vocabularies = self.vocabularies(blocks).into_iter().map(|id| blocks.catalog.members(id));
        let largest = vocabularies.clone().next();
        let mut union = Members::new(largest.map_or("std", |members| &members.name).to_owned(), None);
        vocabularies.for_each(|members| union.extend(members));
        union
    }
}

/// The problem, with only those sentences that the tables imply. It means nothing if an error was reported.
pub fn problem(blocks: &Blocks, choice: &Choice, data: &[PathBuf], pool: &Arc<Pool>, report: &mut Report) -> Problem {
    let earlier = std::mem::take(&mut report.diagnostics);
    let members = choice.members(blocks);
    let (mut vocabulary, mut theory) = (blocks.catalog.vocabulary_over(&members), Theory::default());
    let types: Vec<TypeId> = members.types().collect();
    let fixed = blocks.fixed.iter().filter(|given| matches!(given.target, Target::Type(ty) if types.contains(&ty)));
    let in_structures = choice
        .structures
        .iter()
        .flat_map(|&index| blocks.structures[index].contents.iter().map(move |given| (given, index)));
    let givens = fixed.map(|given| (given, 0)).chain(in_structures);
    let mut lists: Vec<Listed> =
        givens.filter_map(|(given, index)| report.accept(ranges::unfold(given, index, &vocabulary, pool))).collect();
    lists.extend(tables::read(data, &members, &vocabulary, pool, report));
    let domains = domains::domains(&vocabulary, pool, &types, &lists, report);
    let mut symbols: Vec<_> = vocabulary.symbols.iter().map(|symbol| Interpretation::unknown(symbol.width())).collect();
    if !report.has_errors() {
        let mut by_target: HashMap<Target, Vec<&Listed>> = HashMap::new();
        lists.iter().for_each(|list| by_target.entry(list.target).or_default().push(list));
        for id in members.symbols() {
            let Some(lists) = by_target.get(&Target::Symbol(id)) else { continue };
            let extents = Extents { pool, vocabulary: &vocabulary, domains: &domains };
            report.diagnostics.extend(doubtful_bound(extents, &vocabulary[id], lists));
            let Some((interpretation, defined_on)) =
                report.accept(interpret::interpret(extents, &vocabulary[id], lists))
            else {
                continue;
            };
            symbols[id.index()] = interpretation;
            if let Some(args) = defined_on {
                theory.sentences.extend(define_on_new_symbol(&mut vocabulary, id));
                symbols.push(Interpretation::Closed(Arc::new(args)));
            }
        }
        let extents = Extents { pool, vocabulary: &vocabulary, domains: &domains };
        let free = choice.theories.iter().flat_map(|&index| &blocks.theories[index].free);
        report.diagnostics.extend(free.filter_map(|(variable, span)| mistaken_for_element(extents, variable, *span)));
    }
    report.diagnostics.splice(..0, earlier);
    Problem {
        pool: pool.clone(),
        vocabulary: Arc::new(vocabulary),
        theory: Arc::new(theory),
        structure: Structure { domains, symbols, ..Structure::default() },
    }
}

/// Declares a predicate over a partial function's arguments, which no output shows, and says that the function has a
/// value just where that holds.
fn define_on_new_symbol(vocabulary: &mut Vocabulary, id: SymbolId) -> Option<Sentence> {
    let (function, defined) = (vocabulary[id].clone(), SymbolId(vocabulary.symbols.len() as u32));
    let variable = |(ty, id)| Variable { id, ty, name: format!("x{id}").into() };
    let mut args: Vec<Variable> = function.columns().zip(0..).map(variable).collect();
    let (name, label) = (format!("{}_listed", function.name), format!("{}_listed", function.label));
    vocabulary.symbols.push(Symbol { name, label, span: None, output: None, ..function });
    vocabulary.in_use.push(defined);
    let value = args.pop()?;
    let terms: Vec<Term> = args.iter().cloned().map(Term::Variable).collect();
    let equation =
        Formula::Compare(Comparison::Equal, Box::new([Term::Apply(id, terms.clone()), Term::Variable(value.clone())]));
    let sides = [Formula::Atom(defined, terms), Formula::Exists(vec![value], Box::new(equation))];
    Some(Sentence {
        formula: Formula::Forall(args, Box::new(Formula::Equivalent(Box::new(sides)))),
        span: function.span?,
    })
}

fn doubtful_bound(extents: Extents, symbol: &Symbol, lists: &[&Listed]) -> Option<Diagnostic> {
    let ty = symbol.output?.ty;
    let (_, span) = lists.iter().find_map(|list| list.missing.plain(symbol.args.len()).next())?;
    let is_collected = matches!(extents.domains[ty.index()], Domain::Collected(_));
    (is_collected && extents.vocabulary.is_subtype(ty, TypeId::FLOAT)).then(|| {
        let name = &extents.vocabulary[ty].name;
        Diagnostic::warning(format!(
            "a missing value of `{}` is taken to be one of the numbers that occur",
            symbol.name
        ))
        .at(span, "so the largest and the smallest of those count as certain bounds")
        .note(format!("to allow others, give the type its range: `type {name} = {{from..to}} isa int`"))
    })
}

fn mistaken_for_element(extents: Extents, variable: &Variable, span: Span) -> Option<Diagnostic> {
    let (name, elements) = (&variable.name, extents.domains[variable.ty.index()].elements()?);
    elements.contains(extents.pool, extents.pool.text(name)).then(|| {
        Diagnostic::warning(format!("`{name}` is a variable here, and stands for every element of its type"))
            .at(span, format!("write `\"{name}\"` for the element, or quantify the variable"))
    })
}
