//! The models that a model expansion gives, one after another.

use std::fmt;
use std::sync::Arc;

use certes_base::{Error, Statistics, Status};
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_lang::logic::Term;
use certes_propagate::derived::Derived;
use certes_solve::expand::{Expansion, Request};
use certes_solve::options::Options;

use crate::goal::Goal;
use crate::model::{Model, ModelContext};
use crate::structure::Excerpt;

/// The models that a [`Goal`] asks for, each once. The search for one starts when it is asked for.
///
/// If time runs out on the way to an optimum, the one model that comes is the best so far. After an error none
/// comes.
pub struct Models {
    context: Arc<ModelContext>,
    expansion: Expansion,
    /// The model that [`Models::improve`] lends out.
    improved: Option<Model>,
}

impl Models {
    pub(crate) fn new(
        input: &Input,
        origin: &Arc<Origin>,
        fixpoint: Option<&Derived>,
        goal: &Goal,
        options: &Options,
    ) -> Result<Models, Error> {
        let names = &origin.names;
        let problem = &input.problem;
        let terms = goal.objectives.iter().map(|(text, _)| names.term(text, problem));
        let costs = terms.collect::<Result<Vec<Term>, _>>()?;
        let output = goal.output.as_ref().map(|name| names.vocabulary(name)).transpose()?.or(goal.shown.as_ref());
        let mut symbols = match &output {
            Some(members) => Vec::from_iter(members.symbols()),
            None => problem.vocabulary.declared().collect(),
        };
        let request = Request {
            open: symbols.iter().copied().filter(|&symbol| !input.is_given(symbol)).collect(),
            costs,
            directions: goal.objectives.iter().map(|&(_, direction)| direction).collect(),
            limit: goal.limit,
            semantics: goal.semantics,
            is_counting: goal.is_counting,
        };
        let input = Arc::new(input.clone());
        let expansion = Expansion::new(input.clone(), origin.clone(), fixpoint, request, options)
            .map_err(|diagnostic| origin.error(diagnostic))?;
        symbols.retain(|_| !goal.is_counting);
        let excerpt = Excerpt { vocabulary: output.cloned(), symbols };
        Ok(Models {
            context: Arc::new(ModelContext { input, origin: origin.clone(), excerpt }),
            expansion,
            improved: None,
        })
    }

    /// Finds a better model than the last that this call gave, unless there is none, time is up or nothing is to be
    /// optimised. It is for watching the progress: the iterator takes whatever steps are left.
    ///
    /// # Errors
    ///
    /// If the part of the theory that is ground on the way is too large, or on overflow.
    pub fn improve(&mut self) -> Result<Option<&Model>, Error> {
        let better = self.expansion.improve().map_err(|diagnostic| self.context.origin.error(diagnostic))?;
        self.improved = better.map(|solution| Model::new(&self.context, solution.clone(), "Improved"));
        Ok(self.improved.as_ref())
    }

    /// Returns how the search stands: [`Status::Ok`] once there is a model, which is optimal if that was asked for,
    /// [`Status::Inconsistent`] if there is none, and [`Status::Unknown`] until then or when time has run out.
    pub fn status(&self) -> &Status {
        self.expansion.status()
    }

    /// Returns whether it has been shown that there are no more models than those that came.
    pub fn is_exhausted(&self) -> bool {
        self.expansion.is_exhausted()
    }

    /// Returns where the work went so far.
    pub fn statistics(&self) -> Statistics {
        self.expansion.statistics()
    }
}

impl Iterator for Models {
    type Item = Result<Model, Error>;

    fn next(&mut self) -> Option<Result<Model, Error>> {
        let solution =
            self.expansion.next_solution().map_err(|diagnostic| self.context.origin.error(diagnostic)).transpose()?;
        Some(solution.map(|solution| Model::new(&self.context, solution, "Model")))
    }
}

impl fmt::Debug for Models {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Models")
            .field("status", self.status())
            .field("count", &self.expansion.count())
            .finish_non_exhaustive()
    }
}
