//! A knowledge base, and the questions that it answers.

use std::fmt;
use std::sync::Arc;

use certes_audit::Doubts;
use certes_base::{Error, Semantics, Sources};
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_data::{Fingerprint, Names, Tables};
#[cfg(feature = "sql")]
use certes_export::query::Provenance;
use certes_lang::logic::{Problem, Theory};
use certes_propagate::derived::Derived;
use certes_solve::entail;
use certes_solve::explain::parts::Fact;
use certes_solve::explain::{self, Explainer, Suspects};
use certes_solve::options::Options;
use certes_solve::witness::{self, Claim, GoalProblem};
use certes_sql::Layout;

use crate::answer::Answer;
use crate::explanation::Explanation;
use crate::finding::Finding;
use crate::goal::Goal;
use crate::models::Models;
use crate::propagation::Propagation;
use crate::stages::{self, Format, Stage};
use crate::structure::Structure;

/// A theory together with what is known of its symbols.
#[derive(Clone)]
pub struct KnowledgeBase {
    pub(crate) input: Input,
    pub(crate) goal: Arc<Theory>,
    pub(crate) origin: Arc<Origin>,
    pub(crate) tables: Tables,
    pub(crate) layout: Arc<Layout>,
    /// Where the tables came from, or `None` if the facts are in no database, as those of a session are.
    #[cfg(feature = "sql")]
    pub(crate) provenance: Option<Provenance>,
    pub(crate) warnings: Vec<String>,
    /// If cells have been set aside in `input`: the input as it is stated, and their number.
    pub(crate) stated: Option<Arc<(Input, usize)>>,
    /// What was loaded, if a session has changed that since.
    pub(crate) loaded: Option<Arc<Loaded>>,
    pub(crate) reusable: Reusable,
}

/// What a session has found out about the same facts.
#[derive(Clone, Default)]
pub(crate) struct Reusable {
    /// The state that propagation reaches, or a more precise one.
    pub fixpoint: Option<Derived>,
    pub explainer: Option<Arc<Explainer>>,
}

/// An input as it was loaded.
pub(crate) struct Loaded {
    pub input: Input,
    pub tables: Tables,
    /// The pool holds all its elements, and those of the theory, at the positions below this.
    pub pool_size: usize,
}

impl KnowledgeBase {
    /// Wraps a problem that no loader has read.
    #[doc(hidden)]
    pub fn new(problem: Problem, goal: Theory, names: Names) -> KnowledgeBase {
        let origin = Origin { sources: names.sources().clone(), names, warnings: Vec::new() };
        KnowledgeBase {
            input: Input::new(problem),
            goal: Arc::new(goal),
            origin: Arc::new(origin),
            tables: Tables::default(),
            layout: Arc::default(),
            #[cfg(feature = "sql")]
            provenance: None,
            warnings: Vec::new(),
            stated: None,
            loaded: None,
            reusable: Reusable::default(),
        }
    }

    /// Sets the cells in doubt aside, if broken constraints are tolerated.
    pub(crate) fn with_doubts(mut self) -> Result<KnowledgeBase, Error> {
        if self.layout.declarations.tolerates {
            let doubts = Doubts::once(&self.input, &self.tables, &Options::default())
                .map_err(|error| self.origin.error(error))?;
            self.warnings.extend(doubts.warnings(&self.origin.sources));
            self.stated = Some(Arc::new((std::mem::replace(&mut self.input, doubts.input), doubts.cells)));
        }
        Ok(self)
    }

    fn with_goal(&self) -> GoalProblem<'_> {
        GoalProblem { input: &self.input, goal: &self.goal, sources: &self.origin.sources }
    }

    /// Returns the texts that were loaded.
    #[doc(hidden)]
    pub fn sources(&self) -> &Sources {
        &self.origin.sources
    }

    /// Returns what each table held when it was read.
    #[doc(hidden)]
    pub fn fingerprints(&self) -> Vec<Fingerprint> {
        self.tables.fingerprints(&self.input.problem.pool)
    }

    /// Returns what looked suspicious in the input, ready to print.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Prints the theory at one stage of its compilation.
    ///
    /// # Errors
    ///
    /// If the theory cannot be compiled, or the format cannot express the result.
    pub fn rules(&self, stage: Stage, format: Format) -> Result<String, Error> {
        let printed = stages::print(&self.input.to_problem(), &self.origin.sources, stage, format);
        printed.map_err(|diagnostic| self.origin.error(diagnostic))
    }

    /// Derives what is certainly true and certainly false. An inconsistency is a [`Status`](crate::Status), not an
    /// error.
    ///
    /// # Errors
    ///
    /// If the theory cannot be compiled, or on overflow.
    pub fn propagate(&self, options: &Options) -> Result<Propagation, Error> {
        Propagation::new(&self.input, &self.origin, options)
    }

    /// Finds the certain and the possible rows of `{x[T]: φ}`, or of the query block with this name.
    ///
    /// # Errors
    ///
    /// If the query is malformed, and as [`KnowledgeBase::propagate`].
    pub fn query(&self, query: &str, options: &Options) -> Result<Answer, Error> {
        Answer::ask(&self.input, &self.origin, query, options)
    }

    /// Runs model expansion: propagates and grounds, and gives the models as they are asked for.
    ///
    /// # Errors
    ///
    /// If the goal names what does not exist, if the theory is too large to ground, and as
    /// [`KnowledgeBase::propagate`].
    pub fn expand(&self, goal: &Goal, options: &Options) -> Result<Models, Error> {
        Models::new(&self.input, &self.origin, self.reusable.fixpoint.as_ref(), goal, options)
    }

    /// Says why a literal holds in every model, or without one, why there is no model.
    ///
    /// # Errors
    ///
    /// If the literal is malformed, and as [`KnowledgeBase::expand`].
    pub fn explain(&self, literal: Option<&str>, options: &Options) -> Result<Explanation, Error> {
        Explanation::new(&self.input, &self.origin, literal, |goal| match &self.reusable.explainer {
            Some(explainer) => explainer.explain(&self.input, goal, options),
            None => explain::explain(&self.input, goal, Suspects::StatementsAndFacts, options),
        })
    }

    /// Says why there is no model, and takes every fact as it is.
    #[doc(hidden)]
    pub fn blame_theory(&self, options: &Options) -> Result<Explanation, Error> {
        Explanation::new(&self.input, &self.origin, None, |goal| {
            explain::explain(&self.input, goal, Suspects::Statements, options)
        })
    }

    /// Returns a minimal unsatisfiable subset (MUS) of these facts, when they are added to the knowledge base, or
    /// `None` if all of them together leave a model.
    #[doc(hidden)]
    pub fn mus(&self, facts: Vec<Fact>, options: &Options) -> Result<Option<Vec<Fact>>, Error> {
        explain::mus_of_facts(&self.input, facts, options).map_err(|diagnostic| self.origin.error(diagnostic))
    }

    /// Returns what the input says, with nothing derived.
    pub fn structure(&self) -> Structure<'_> {
        Structure { input: &self.input, derived: None, names: &self.origin.names, model: None }
    }

    /// Returns the facts about open symbols, as literals. An explanation may name these, and a repair may give them up.
    pub fn facts(&self) -> Vec<String> {
        explain::parts::facts(&self.input).iter().map(|fact| fact.spell(&self.input.problem)).collect()
    }

    /// Returns the names of the term blocks.
    pub fn terms(&self) -> impl Iterator<Item = &str> {
        let [terms, _] = self.origin.names.blocks();
        terms.into_iter()
    }

    /// Returns the names of the query blocks.
    pub fn queries(&self) -> impl Iterator<Item = &str> {
        let [_, queries] = self.origin.names.blocks();
        queries.into_iter()
    }

    /// Solves an ∃∀ problem, such as conformant planning: seeks values for the claim's symbols with which every model
    /// of the theory satisfies the [goal](crate::Loader::goal). If the claim has no symbols, it tells whether every
    /// model does.
    ///
    /// # Errors
    ///
    /// If the claim names what does not exist, and as [`KnowledgeBase::expand`].
    pub fn witness(&self, claim: &Claim, options: &Options) -> Result<Finding, Error> {
        let decision =
            witness::decide(self.with_goal(), claim, options).map_err(|diagnostic| self.origin.error(diagnostic))?;
        Ok(Finding::new(decision, &self.input, &self.origin))
    }

    /// Tells whether the theory entails the [goal](crate::Loader::goal), whatever elements the types have. Only a type
    /// that is listed, or that a closed symbol ranges over, stays as it is: see
    /// [`Loader::without_structures`](crate::Loader::without_structures).
    ///
    /// It searches small structures for a countermodel, and asks a [prover](Options::prover) for a proof.
    ///
    /// # Errors
    ///
    /// If a prover was named and cannot be run.
    pub fn entails(&self, options: &Options) -> Result<Finding, Error> {
        let decision = entail::decide(self.with_goal(), options).map_err(|diagnostic| self.origin.error(diagnostic))?;
        Ok(Finding::new(decision, &self.input, &self.origin))
    }

    /// Returns the problem that [`KnowledgeBase::entails`] gives to a prover.
    pub fn tptp(&self) -> String {
        certes_solve::prover::tptp(&self.input.problem, &self.goal)
    }

    /// Prints the definition in which [`KnowledgeBase::witness`] searches, for people to read.
    ///
    /// # Errors
    ///
    /// If the claim names what does not exist, or the theory cannot be compiled.
    pub fn approximation(&self, claim: &Claim) -> Result<String, Error> {
        witness::text(self.with_goal(), claim).map_err(|diagnostic| self.origin.error(diagnostic))
    }

    /// Prints what propagation leaves of the problem, without variables, for people or for another solver.
    ///
    /// # Errors
    ///
    /// If the format cannot express it, if time runs out, and as [`KnowledgeBase::expand`].
    pub fn ground(&self, format: Format, semantics: Semantics, options: &Options) -> Result<String, Error> {
        let printed = stages::ground(&self.input, &self.origin.sources, format, semantics, options);
        printed.map_err(|diagnostic| self.origin.error(diagnostic))
    }
}

impl fmt::Debug for KnowledgeBase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KnowledgeBase").field("warnings", &self.warnings).finish_non_exhaustive()
    }
}
