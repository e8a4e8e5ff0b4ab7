//! The sorts of a problem, and what its rules assume about their sizes.
//!
//! In a session most types are input, like any other relation. The rules then hold while each size stays within its
//! assumption, and the compiler learns about a size only through this module and `Algebra::count_up_to_two`.
//!
//! A large type of integers is not stored, but has [revisions](Revision). The rules also assume that it keeps to
//! integers, to its signs, and to having gaps or none.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;

use certes_lang::logic::{Domain, Interpretation, Part, Problem, Query, SymbolId, Term, TypeId};
use certes_rules::{ColumnId, Extent, RelationId, Revision, Sort, SortId, Universe, Var};

use crate::columns::add_columns;
use crate::mode::Mode;
use crate::tabulate::Tabulated;

#[derive(Clone)]
pub struct Shape {
    pub universe: Arc<Universe>,
    /// The closed symbols that are also stored as columns.
    pub columns: HashMap<SymbolId, ColumnId>,
    /// For each type, the sizes for which the rules hold. `None` if they hold for its present elements only.
    /// Each answer that depends on a size narrows them.
    assumptions: RefCell<Vec<Option<RangeInclusive<u128>>>>,
    large: Vec<bool>,
}

pub fn sort_of(ty: TypeId) -> SortId {
    SortId(ty.0)
}

impl Shape {
    /// Makes a sort for each type. The stored sorts and the revisions get the first relations, in order.
    pub fn new(tabulated: &Tabulated, mode: Mode) -> Shape {
        let Tabulated { problem, gaps, .. } = tabulated;
        let vocabulary = &problem.vocabulary;
        let extents = problem.extents();
        let mut limits = vec![Sort::WALKABLE; vocabulary.types.len()];
        for (_, range) in open_functions(problem) {
            limits[range.index()] = problem.tuning.small_range;
        }
        let fixed =
            if mode == Mode::Session { fixed_types(tabulated) } else { walked_types(problem, &tabulated.queries) };
        let mut sorts = Vec::new();
        let mut large = Vec::new();
        let mut relations = 0;
        let mut allocate = |count: usize| {
            relations += count as u32;
            RelationId(relations - count as u32)
        };
        for ty in vocabulary.type_ids() {
            let declared = &vocabulary[ty];
            let domain = &problem.structure.domains[ty.index()];
            let mut size = extents.size(ty);
            let is_large = size.is_none_or(|size| size > limits[ty.index()]);
            let may_change = declared.span.is_some() && declared.constructors.is_empty();
            let awaits_data = mode == Mode::Display && matches!(domain, Domain::Collected(set) if set.is_empty());
            let changes = match mode {
                Mode::Session => may_change && domain.elements().is_some_and(|set| set.len() <= Sort::WALKABLE),
                Mode::Sql => matches!(domain, Domain::Collected(_)) || gaps.iter().any(|gap| gap.ids == ty),
                _ => false,
            };
            let has_integers = domain.elements().is_some_and(|set| set.others().len() == 0);
            let is_revised = mode == Mode::Session && may_change && is_large && has_integers && !fixed[ty.index()];
            let is_stored = awaits_data || (changes && !is_revised && !fixed[ty.index()]);
            let extent = match (domain.elements(), ty) {
                _ if is_stored => Extent::Stored(allocate(1)),
                (Some(elements), _) => Extent::Listed(elements.clone()),
                _ if let Some(grid) = domain.grid() => Extent::Grid(grid),
                (None, TypeId::NAT) => Extent::Naturals,
                (None, TypeId::INT) => Extent::Integers,
                (None, TypeId::FLOAT) => Extent::Numbers,
                (None, TypeId::CHAR) => Extent::Characters,
                (None, TypeId::STRING) => Extent::Texts,
                (None, _) => {
                    let signature = |args: &[TypeId]| args.iter().copied().map(sort_of).collect();
                    Extent::Constructed(declared.constructors.iter().map(|c| (c.name, signature(&c.args))).collect())
                }
            };
            // Rules for two elements serve for one, though not the other way round.
            if awaits_data || (is_stored && mode == Mode::Sql && size == Some(1)) {
                size = Some(2);
            }
            large.push(is_large);
            let within = vocabulary.type_ids().filter(|&other| vocabulary.is_subtype(ty, other)).map(sort_of).collect();
            let mut sort = Sort::new(declared.name.clone(), extent, within, size);
            sort.revisions = is_revised.then(|| allocate(Revision::ALL.len()));
            sorts.push(sort);
        }
        let mut universe = Universe::new(problem.pool.clone(), sorts, problem.tuning);
        let columns =
            if tabulated.variant.has_columns { add_columns(tabulated, &mut universe) } else { HashMap::new() };
        let universe = Arc::new(universe);
        let assumption = |(ty, limit): (TypeId, u128)| {
            Some(match universe[sort_of(ty)].size.filter(|_| universe.is_changing(sort_of(ty)))? {
                size @ (0 | 1) => size..=size,
                size if size <= limit => 2..=limit,
                size if size <= Sort::WALKABLE => limit + 1..=Sort::WALKABLE,
                _ => Sort::WALKABLE + 1..=u128::MAX,
            })
        };
        let assumptions = RefCell::new(vocabulary.type_ids().zip(limits).map(assumption).collect());
        Shape { universe, columns, assumptions, large }
    }

    /// Returns the sizes of each type for which all answers so far hold.
    pub fn assumptions(&self) -> Vec<Option<RangeInclusive<u128>>> {
        self.assumptions.borrow().clone()
    }

    /// Returns whether a sort is too large to go through, or too large as the range of a function.
    pub fn is_large(&self, sort: SortId) -> bool {
        self.large[sort.0 as usize]
    }

    /// Returns the size rounded up to a power of four, so that few changes to a type break the assumption.
    pub fn magnitude(&self, sort: SortId) -> u128 {
        let Some(size) = self.universe[sort].size.filter(|&size| size <= Sort::WALKABLE) else { return u128::MAX };
        let magnitude = (1..).map(|exponent| 4u128.pow(exponent)).find(|&power| power >= size).unwrap_or(size);
        if let Some(sizes) = &mut self.assumptions.borrow_mut()[sort.0 as usize] {
            let least = if magnitude == 4 { 0 } else { magnitude / 4 + 1 };
            *sizes = least.max(*sizes.start())..=magnitude.min(*sizes.end());
        }
        magnitude
    }

    /// Returns whether the variables have so few values together that a row for each costs next to nothing.
    pub fn is_tiny(&self, vars: &[Var]) -> bool {
        let tiny = self.universe.tuning.tiny_rows;
        let sorts = || vars.iter().filter_map(|var| var.sort);
        let size = |sort: SortId| self.universe[sort].size.unwrap_or(u128::MAX);
        // Only a yes needs an assumption: the rules that a no leads to are good at any size.
        sorts().map(size).fold(1, u128::saturating_mul) <= tiny && self.tuples(sorts()) <= tiny * tiny
    }

    /// Returns the product of the sorts' magnitudes.
    pub fn tuples(&self, sorts: impl IntoIterator<Item = SortId>) -> u128 {
        sorts.into_iter().fold(1, |product, sort| product.saturating_mul(self.magnitude(sort)))
    }
}

/// Returns the functions that the input does not simply list, each with its range.
fn open_functions(problem: &Problem) -> impl Iterator<Item = (SymbolId, TypeId)> {
    problem.vocabulary.in_use.iter().filter_map(|&symbol| {
        let is_closed = matches!(problem.structure.symbols[symbol.index()], Interpretation::Closed(_));
        let output = problem.vocabulary[symbol].output?;
        (!is_closed || problem.theory.rules().any(|rule| rule.head == symbol)).then_some((symbol, output.ty))
    })
}

/// Returns, for each type, whether `MIN`, `MAX`, `SUCC` or `PRED` goes through its elements.
fn ordered_types(problem: &Problem, queries: &[Query]) -> Vec<bool> {
    let mut ordered = vec![false; problem.vocabulary.types.len()];
    problem.theory.visit_terms(queries, &mut |term| {
        if let Term::End(_, ty) | Term::Neighbour(_, ty, _) = term {
            ordered[ty.index()] = true;
        }
    });
    ordered
}

fn arguments(problem: &Problem, ty: TypeId) -> impl Iterator<Item = TypeId> {
    problem.vocabulary[ty].constructors.iter().flat_map(|constructor| constructor.args.iter().copied())
}

/// Returns, for each type, whether a built-in operation goes through its elements: its order, or a constructor.
fn walked_types(problem: &Problem, queries: &[Query]) -> Vec<bool> {
    let mut walked = ordered_types(problem, queries);
    problem.vocabulary.type_ids().flat_map(|ty| arguments(problem, ty)).for_each(|ty| walked[ty.index()] = true);
    walked
}

/// Returns the types that a constructed type is made from, at any depth.
fn ingredients(problem: &Problem, ty: TypeId) -> Vec<TypeId> {
    let mut found = Vec::from_iter(arguments(problem, ty).unique());
    let mut next = 0;
    while let Some(&ty) = found.get(next) {
        let new = Vec::from_iter(arguments(problem, ty).unique().filter(|ty| !found.contains(ty)));
        found.extend(new);
        next += 1;
    }
    found
}

/// Returns the types whose elements a query needs as constants: the constructed types whose order it uses.
pub fn types_to_fix(problem: &Problem, query: &Query) -> Vec<TypeId> {
    let mut types = Vec::new();
    query.formula.visit(&mut |part| {
        if let Part::Term(Term::End(_, ty) | Term::Neighbour(_, ty, _)) = part {
            types.extend(problem.vocabulary[*ty].constructors.first().map(|_| *ty));
        }
    });
    types
}

/// Returns, for each type, whether its elements have to be constants of the rules even in a session.
///
/// That is so for what a constructed type is made from if the rules cannot
/// [take that type apart](certes_rules::expand_constructed) or need its order.
fn fixed_types(Tabulated { problem, queries, fixed_types, .. }: &Tabulated) -> Vec<bool> {
    let mut fixed = vec![false; problem.vocabulary.types.len()];
    let ordered = ordered_types(problem, queries);
    for ty in problem.vocabulary.type_ids() {
        let ingredients = ingredients(problem, ty);
        let is_plain = !ingredients.contains(&ty)
            && problem.vocabulary[ty].constructors.iter().map(|constructor| constructor.name).all_unique();
        fixed[ty.index()] |= fixed_types.contains(&ty);
        if !is_plain || ordered[ty.index()] || fixed_types.contains(&ty) {
            ingredients.iter().for_each(|ty| fixed[ty.index()] = true);
        }
    }
    fixed
}
