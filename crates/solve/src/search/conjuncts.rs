//! A theory as conjuncts that propagation can take or leave one by one, ranked by how costly each looks.

use std::sync::Arc;

use hashbrown::HashSet;
use itertools::Itertools;

use certes_base::{Semantics, Span};
use certes_ground::{Bound, work};
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{
    Component, Definition, Formula, Interpretation, Loops, Problem, Query, Sentence, SymbolId, Theory, components,
    derives, row_variables, unused_id,
};

/// A sentence, or a strongly connected component of a definition.
pub enum Conjunct {
    Sentence(Sentence),
    Component(Component),
}

/// How readily propagation does without a conjunct, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// The conjunct speaks of known symbols alone, so nothing evaluates it faster than propagation.
    Computable,
    /// The conjunct is small, or it bounds one symbol by known ones.
    Cheap,
    Other,
    /// Propagation would misread the conjunct, or has refused it.
    Excluded,
}

pub struct Conjuncts(pub Vec<(Conjunct, Rank)>);

impl Conjunct {
    pub fn spans(&self) -> Vec<Span> {
        match self {
            Conjunct::Sentence(sentence) => vec![sentence.span],
            Conjunct::Component(component) => component.rules.iter().map(|rule| rule.span).collect(),
        }
    }

    pub fn symbols(&self) -> Vec<SymbolId> {
        match self {
            Conjunct::Sentence(sentence) => sentence.formula.symbols(),
            Conjunct::Component(component) => [&component.members[..], &component.params].concat(),
        }
    }

    /// Returns a sentence that takes as long to ground as this conjunct does.
    fn formula(&self, problem: &Problem) -> Formula {
        match self {
            Conjunct::Sentence(sentence) => Formula::clone(&sentence.formula),
            Conjunct::Component(component) => Formula::And(Vec::from_iter(component.rules.iter().map(|rule| {
                let row = row_variables(&problem.vocabulary, rule.head, unused_id(rule));
                !Formula::exists(row.clone(), vec![derives(rule, &row)])
            }))),
        }
    }

    fn has_huge_type(&self, problem: &Problem) -> bool {
        let query = Query::new(Vec::new(), self.formula(problem), Span::default());
        let is_huge = |ty| problem.extents().size(ty).is_some_and(|size| size > problem.tuning.huge_type);
        query.targets().into_iter().any(|target| matches!(target, Target::Type(ty) if is_huge(ty)))
    }
}

impl Conjuncts {
    /// Splits a theory. Propagation reads a definition as its well-founded model, so under another semantics it gets
    /// the completion or nothing.
    pub fn new(problem: &Problem, semantics: Semantics) -> Conjuncts {
        let mut sentences = problem.theory.sentences.clone();
        let mut conjuncts = Vec::new();
        for component in components(problem) {
            match (semantics, component.loops) {
                (Semantics::Completion, Loops::Positive | Loops::Any) => {
                    sentences.extend(component.completion(&problem.vocabulary))
                }
                (_, Loops::Any) if semantics == Semantics::Stable || component.is_stable => {
                    conjuncts.push((Conjunct::Component(component), Rank::Excluded))
                }
                _ => conjuncts.push((Conjunct::Component(component), Rank::Other)),
            }
        }
        conjuncts.extend(sentences.into_iter().map(|sentence| (Conjunct::Sentence(sentence), Rank::Other)));
        Conjuncts(conjuncts).without_approximations(problem)
    }

    /// Excludes the conjuncts that read an ∃∀ approximation. That definition holds the rules of propagation itself, and
    /// rules to propagate those would be many and would add little.
    fn without_approximations(mut self, problem: &Problem) -> Conjuncts {
        let stable = problem
            .theory
            .definitions
            .iter()
            .filter(|definition| definition.is_stable)
            .flat_map(|definition| &definition.rules);
        let mut derived: HashSet<SymbolId> = stable.map(|rule| rule.head).collect();
        if !derived.is_empty() {
            derived = &derived - &self.computable(problem, Rank::Other);
            let reading =
                self.0.iter_mut().filter(|(conjunct, _)| conjunct.symbols().iter().any(|id| derived.contains(id)));
            reading.for_each(|(_, rank)| *rank = Rank::Excluded);
        }
        self
    }

    /// Ranks the conjuncts that are not excluded by their cost. `bounds` are those of the input.
    pub fn rank(&mut self, problem: &Problem, bounds: &[Bound]) {
        let is_small =
            |conjunct: &Conjunct| work(problem, bounds, &conjunct.formula(problem)) <= problem.tuning.small_statement;
        for (conjunct, rank) in self.0.iter_mut().filter(|(_, rank)| *rank != Rank::Excluded) {
            // The size of a fixpoint cannot be told in advance.
            let is_fixpoint = matches!(conjunct, Conjunct::Component(component) if component.is_recursive);
            let is_affordable = is_fixpoint || !conjunct.has_huge_type(problem) || is_small(conjunct);
            *rank = if is_affordable { Rank::Cheap } else { Rank::Other };
        }
        let known = self.computable(problem, Rank::Cheap);
        for (conjunct, rank) in self.0.iter_mut().filter(|(_, rank)| *rank == Rank::Cheap) {
            *rank = match conjunct.symbols().into_iter().filter(|symbol| !known.contains(symbol)).count() {
                0 => Rank::Computable,
                1 => Rank::Cheap,
                _ if is_small(conjunct) => Rank::Cheap,
                _ => Rank::Other,
            };
        }
    }

    /// Ranks first the definitions that read only known symbols.
    pub fn keep_computable(&mut self, problem: &Problem) {
        let known = self.computable(problem, Rank::Other);
        for (conjunct, rank) in self.0.iter_mut().filter(|entry| matches!(entry, (Conjunct::Component(_), Rank::Other)))
        {
            if conjunct.symbols().iter().all(|symbol| known.contains(symbol)) {
                *rank = Rank::Computable;
            }
        }
    }

    pub fn up_to(&self, last: Rank) -> impl Iterator<Item = &Conjunct> {
        self.0.iter().filter(move |(_, rank)| *rank <= last).map(|(conjunct, _)| conjunct)
    }

    /// Returns the symbols that are closed, or that a conjunct up to this rank defines just once, in terms of such
    /// symbols.
    pub fn computable(&self, problem: &Problem, last: Rank) -> HashSet<SymbolId> {
        let given = (0..).map(SymbolId).zip(&problem.structure.symbols);
        let closed = given.filter(|(_, given)| matches!(given, Interpretation::Closed(_)));
        let mut known: HashSet<SymbolId> = closed.map(|(symbol, _)| symbol).collect();
        let components = |last| {
            self.up_to(last).filter_map(|conjunct| match conjunct {
                Conjunct::Component(component) => Some(component),
                Conjunct::Sentence(_) => None,
            })
        };
        let definitions = components(Rank::Excluded).flat_map(|component| &component.members).counts();
        let mut waiting =
            components(last).filter(|component| component.members.iter().all(|id| definitions[id] == 1)).collect_vec();
        loop {
            let before = waiting.len();
            waiting.retain(|component| {
                let is_ready = component.params.iter().all(|param| known.contains(param));
                known.extend(component.members.iter().filter(|_| is_ready));
                !is_ready
            });
            if waiting.len() == before {
                return known;
            }
        }
    }

    /// Returns the problem with the conjuncts up to this rank, and only the symbols that they or the data constrain.
    pub fn problem(&self, whole: &Problem, last: Rank) -> Problem {
        let mut theory = Theory::default();
        theory.definitions.resize(whole.theory.definitions.len(), Definition::default());
        for conjunct in self.up_to(last) {
            match conjunct {
                Conjunct::Sentence(sentence) => theory.sentences.push(sentence.clone()),
                Conjunct::Component(component) => {
                    theory.definitions[component.definition].rules.extend_from_slice(&component.rules)
                }
            }
        }
        theory.definitions.retain(|definition| !definition.rules.is_empty());
        let mentioned = HashSet::<Target>::from_iter(theory.targets());
        let mut problem = whole.clone();
        Arc::make_mut(&mut problem.vocabulary).in_use.retain(|&symbol| {
            let declared = &whole.vocabulary[symbol];
            let has_no_value = declared.output.is_some_and(|output| whole.extents().size(output.ty) == Some(0));
            let has_facts = whole.structure.symbols[symbol.index()] != Interpretation::unknown(declared.width());
            mentioned.contains(&Target::Symbol(symbol)) || has_facts || has_no_value
        });
        Problem { theory: Arc::new(theory), ..problem }
    }

    /// Excludes the conjunct at this place, or else all up to the rank. Returns whether there was any.
    pub fn refuse(&mut self, place: Option<Span>, last: Rank) -> bool {
        let is_there =
            |conjunct: &Conjunct| conjunct.spans().iter().any(|span| place.is_some_and(|place| span.overlaps(place)));
        let is_found = self.up_to(last).any(is_there);
        let refused = self.0.iter_mut().filter(|(conjunct, rank)| *rank <= last && (!is_found || is_there(conjunct)));
        refused.map(|(_, rank)| *rank = Rank::Excluded).count() > 0
    }
}
